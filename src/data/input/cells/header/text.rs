//! Normalises a header's text into words.

use unicode_normalization::UnicodeNormalization;

use super::scale::POWER_UNITS;

/// A column's header, split into normalised words so that spelling does not matter.
#[derive(Debug, Clone)]
pub struct Header {
    pub text: String,
    /// Lower case, without accents or punctuation.
    pub words: Vec<String>,
    /// The words concatenated, for comparing headers. A unit added by `with_unit` is left out.
    pub key: String,
    /// The cells of a header that spans several rows, top down. Empty for a header of one cell.
    pub levels: Vec<String>,
}

/// A text's normalised words, concatenated.
pub fn key(text: &str) -> String {
    Header::new(text).key
}

/// A text's words in lower case, without accents or punctuation.
pub fn words(text: &str) -> Vec<String> {
    Header::new(text).words
}

impl Header {
    pub fn new(text: &str) -> Self {
        let signs = text
            .replace('€', " eur ")
            .replace('£', " gbp ")
            .replace('$', " usd ")
            .replace('ø', "o");
        let plain: String = signs
            .nfkd()
            .filter(|&c| !unicode_normalization::char::is_combining_mark(c))
            .collect();
        let words = plain
            .split(|c: char| !c.is_alphanumeric())
            .flat_map(split_camel_case);
        let words: Vec<String> = words.map(with_currency_code).collect();
        Self {
            text: text.into(),
            key: words.concat(),
            words,
            levels: Vec::new(),
        }
    }

    /// Whether the header contains any of these space-separated words.
    pub fn has(&self, words: &str) -> bool {
        self.words
            .iter()
            .any(|word| words.split(' ').any(|wanted| wanted == word))
    }
}

fn with_currency_code(word: String) -> String {
    match word.as_str() {
        "euro" => "eur".into(),
        "lei" => "ron".into(),
        "zł" => "pln".into(),
        "kc" => "czk".into(),
        _ => word,
    }
}

/// Splits a word into lower-case words, keeping a unit whole: `SpotPriceEUR` has three, `kWh` one.
fn split_camel_case(word: &str) -> Vec<String> {
    let unit_length = POWER_UNITS
        .iter()
        .filter(|(name, _)| name.len() > 1 && word.ends_with(name))
        .map(|(name, _)| name.len())
        .max()
        .unwrap_or(0);
    let (stem, unit) = word.split_at(word.len() - unit_length);
    let mut words = vec![String::new()];
    let mut after_lower = false;
    for letter in stem.chars() {
        if letter.is_uppercase() && after_lower {
            words.push(String::new());
        }
        after_lower = letter.is_lowercase();
        let last = words.len() - 1;
        words[last].extend(letter.to_lowercase());
    }
    words.push(unit.to_lowercase());
    words.retain(|word| !word.is_empty());
    words
}
