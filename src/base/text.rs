//! Bytes to text, and wording shared by messages.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// Decodes by the byte-order mark, else as UTF-16, UTF-8 or Windows-1252; also names the encoding.
/// Digits and separators are the same in all legacy code pages, so the guess cannot alter a value.
pub fn decode(bytes: &[u8]) -> (Cow<'_, str>, &'static str) {
    let head = &bytes[..bytes.len().min(1024)];
    let mostly_zero = |offset| {
        head.iter()
            .skip(offset)
            .step_by(2)
            .filter(|&&byte| byte == 0)
            .count()
            * 4
            > head.len()
    };
    let guess: &Encoding = if mostly_zero(1) {
        UTF_16LE
    } else if mostly_zero(0) {
        UTF_16BE
    } else if std::str::from_utf8(bytes).is_ok() {
        UTF_8
    } else {
        WINDOWS_1252
    };
    let (text, encoding, _) = guess.decode(bytes);
    (text, encoding.name())
}

/// A count with its noun: "1 day", "2 days".
pub fn counted(count: usize, noun: &str) -> String {
    format!(
        "{} {noun}{}",
        grouped(count as f64, 0),
        if count == 1 { "" } else { "s" }
    )
}

/// A list cut to `most` items, saying how many more there are.
pub fn listed(items: impl IntoIterator<Item = impl ToString>, most: usize) -> String {
    let mut items = items.into_iter();
    let shown: Vec<String> = items
        .by_ref()
        .take(most)
        .map(|item| item.to_string())
        .collect();
    match items.count() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

/// A flag with its value, quoted so that it can be pasted into a shell.
pub fn flag(name: &str, value: &str) -> String {
    if value
        .chars()
        .all(|c| c.is_alphanumeric() || "_-.=/+:".contains(c))
    {
        format!("--{name} {value}")
    } else if value.contains(['"', '$', '`', '\\', '!']) {
        format!("--{name} '{}'", value.replace('\'', r"'\''"))
    } else {
        // Double quotes also work on Windows.
        format!("--{name} \"{value}\"")
    }
}

/// A number with thousands commas.
pub fn grouped(value: f64, decimals: usize) -> String {
    let digits = format!("{:.decimals$}", value.abs());
    let whole = digits.find('.').unwrap_or(digits.len());
    let mut text = String::from(
        if value < 0.0 && digits.contains(|c| ('1'..='9').contains(&c)) {
            "-"
        } else {
            ""
        },
    );
    for (index, digit) in digits.char_indices() {
        if index > 0 && index < whole && (whole - index) % 3 == 0 {
            text.push(',');
        }
        text.push(digit);
    }
    text
}

/// The decimals that give a value of this size about four significant digits.
pub fn decimals_for(largest: f64) -> usize {
    if largest > 0.0 {
        (3.0 - largest.log10().floor()).clamp(0.0, 8.0) as usize
    } else {
        0
    }
}

/// An amount of money or energy for a sentence: whole if large, with decimals if small.
pub fn amount(value: f64) -> String {
    grouped(
        value,
        [100.0, 10.0]
            .iter()
            .filter(|&&limit| value.abs() < limit)
            .count(),
    )
}

/// Its code, if the data or the settings name one. Otherwise amounts are shown bare.
#[derive(Debug, Clone, Default)]
pub struct Currency(pub Option<String>);

impl Currency {
    pub fn amount(&self, value: f64) -> String {
        self.after(amount(value), " ")
    }

    /// As in "Net, EUR".
    pub fn label(&self, what: &str) -> String {
        self.after(what.into(), ", ")
    }

    pub fn per_mwh(&self) -> String {
        format!("{} per MWh", self.0.as_deref().unwrap_or("Price"))
    }

    /// As in "3.50 EUR per MWh".
    pub fn price(&self, value: f64) -> String {
        self.after(grouped(value, 2), " ") + " per MWh"
    }

    fn after(&self, text: String, separator: &str) -> String {
        self.0
            .iter()
            .fold(text, |text, code| text + separator + code)
    }
}

pub fn starts_with_digit(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_digit())
}

/// Each item once, in order of appearance. For short lists.
pub fn distinct<T: PartialEq>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    items.into_iter().fold(Vec::new(), |mut seen, item| {
        if !seen.contains(&item) {
            seen.push(item);
        }
        seen
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn encodings_are_told_apart() {
        assert_eq!(decode(b"\xef\xbb\xbfa").0, "a");
        assert_eq!(decode(b"a\0,\0b\0"), ("a,b".into(), "UTF-16LE"));
        assert_eq!(decode(b"\xfe\xff\0a").0, "a");
        assert_eq!(decode(b"Troms\xf8").0, "Tromsø");
    }

    #[test]
    fn numbers_are_grouped() {
        assert_eq!(grouped(-1234567.891, 2), "-1,234,567.89");
        assert_eq!(grouped(-0.001, 1), "0.0");
    }
}
