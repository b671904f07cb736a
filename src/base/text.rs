//! Decoding of text files, and formatting of numbers, lists and flags for messages.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// Decodes by the byte-order mark, else as UTF-16, UTF-8 or Windows-1252; also names the encoding.
/// Digits and separators are the same in all legacy code pages, so the guess cannot alter a value.
pub fn decode(bytes: &[u8]) -> (Cow<'_, str>, &'static str) {
    let head = &bytes[..bytes.len().min(1024)];
    // ASCII text in UTF-16 has a zero in every other byte.
    let mostly_zero = |offset| {
        let alternate_bytes = head.iter().skip(offset).step_by(2);
        let zeros = alternate_bytes.filter(|&&byte| byte == 0).count();
        zeros * 4 > head.len()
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
    let plural = if count == 1 { "" } else { "s" };
    format!("{} {noun}{plural}", grouped(count as f64, 0))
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
    let is_shell_safe = |c: char| c.is_alphanumeric() || "_-.=/+:".contains(c);
    if value.chars().all(is_shell_safe) {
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
    // A negative value that rounds to zero is shown without its sign.
    let is_negative = value < 0.0 && digits.contains(|c| ('1'..='9').contains(&c));
    let mut text = String::from(if is_negative { "-" } else { "" });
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
    let decimals = match value.abs() {
        ..10.0 => 2,
        ..100.0 => 1,
        _ => 0,
    };
    grouped(value, decimals)
}

/// The currency code, if the data or the settings name one. Without it, amounts have no unit.
#[derive(Debug, Clone, Default)]
pub struct Currency(pub Option<String>);

impl Currency {
    /// As in "1,250 EUR".
    pub fn amount(&self, value: f64) -> String {
        self.append_code(amount(value), " ")
    }

    /// As in "Net, EUR".
    pub fn label(&self, what: &str) -> String {
        self.append_code(what.into(), ", ")
    }

    /// The unit of prices, as in "EUR per MWh".
    pub fn per_mwh(&self) -> String {
        format!("{} per MWh", self.0.as_deref().unwrap_or("Price"))
    }

    /// As in "3.50 EUR per MWh".
    pub fn price(&self, value: f64) -> String {
        self.append_code(grouped(value, 2), " ") + " per MWh"
    }

    fn append_code(&self, text: String, separator: &str) -> String {
        match &self.0 {
            Some(code) => text + separator + code,
            None => text,
        }
    }
}

pub fn starts_with_digit(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_digit())
}

/// Each item once, in order of appearance. For short lists.
pub fn distinct<T: PartialEq>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut seen = Vec::new();
    for item in items {
        if !seen.contains(&item) {
            seen.push(item);
        }
    }
    seen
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
