//! Parses numbers as people write them. The decimal mark is decided for a whole column, never for
//! a single cell.

use std::borrow::Cow;

use unicode_normalization::UnicodeNormalization;

use super::header::Scale;
use crate::base::choices::Decimal;
use crate::base::text::starts_with_digit;

const MISSING: [&str; 20] = [
    "", "-", "--", "–", "—", "?", ".", "n/a", "n/e", "na", "n.a.", "nan", "-nan", "null", "none",
    "nil", "missing", "<na>", "\\n", "k.a.",
];
const CURRENCIES: [&str; 11] = [
    "€", "£", "$", "eur", "gbp", "usd", "dkk", "sek", "nok", "pln", "chf",
];
/// A number of this size is corrupt data, and is rejected.
pub const MAX_MAGNITUDE: f64 = 1e15;

/// Whether a cell is empty, a usual marker for no value, or a spreadsheet error such as `#N/A`.
pub fn is_missing(cell: &str) -> bool {
    !starts_with_digit(cell)
        && (MISSING.iter().any(|word| word.eq_ignore_ascii_case(cell))
            || cell.starts_with('#') && cell.ends_with(['!', '?', 'A']))
}

/// Whether it reads as a number with either decimal mark.
pub fn is_number(cell: &str) -> bool {
    [Decimal::Point, Decimal::Comma]
        .into_iter()
        .any(|mark| parse(cell, mark).is_some())
}

/// A numeric cell, split into its sign, digits and unit.
struct Parts<'a> {
    negative: bool,
    digits: Cow<'a, str>,
    scale: Option<Scale>,
}

fn parts(cell: &str) -> Option<Parts<'_>> {
    // Nearly all cells are plain digits, and need no allocation.
    let unsigned = cell.strip_prefix('-').unwrap_or(cell);
    if unsigned
        .bytes()
        .all(|byte| matches!(byte, b'0'..=b'9' | b'.' | b','))
    {
        return Some(Parts {
            negative: unsigned.len() < cell.len(),
            digits: unsigned.into(),
            scale: None,
        });
    }
    let mut text = cell
        .nfkc()
        .collect::<String>()
        .to_lowercase()
        .replace(['−', '–'], "-")
        .replace('’', "'");
    if let Some(currency) = CURRENCIES.iter().find(|currency| text.contains(*currency)) {
        text = text.replace(currency, "").replace("/mwh", "");
    }
    let text = text.trim().trim_start_matches('\'');
    let number = text.trim_end_matches(|c: char| c.is_ascii_alphabetic());
    let scale = if number.len() < text.len() {
        Some(Scale::named(&text[number.len()..])?)
    } else {
        None
    };
    let number = number.trim_end();
    let bracketed = number
        .strip_prefix('(')
        .and_then(|rest| rest.strip_suffix(')'));
    let negated = bracketed
        .or(number.strip_prefix('-'))
        .or(number.strip_suffix('-'));
    let digits = negated
        .or(number.strip_prefix('+'))
        .unwrap_or(number)
        .trim();
    Some(Parts {
        negative: negated.is_some(),
        digits: digits.to_owned().into(),
        scale,
    })
}

/// A cell's value, and the unit if the cell names one.
pub fn parse(cell: &str, decimal: Decimal) -> Option<(f64, Option<Scale>)> {
    let Parts {
        negative,
        digits,
        scale,
    } = parts(cell)?;
    let value = unsigned(&digits, decimal).filter(|value| value.abs() < MAX_MAGNITUDE)?;
    // Subtracting from zero turns `-0` into positive zero, which negation would not.
    Some((if negative { 0.0 - value } else { value }, scale))
}

/// Parses digits that may have an exponent or thousands separators. Irregular groups are rejected.
fn unsigned(digits: &str, decimal: Decimal) -> Option<f64> {
    if !digits.starts_with(|c: char| c.is_ascii_digit() || c == '.' || c == ',') {
        return None;
    }
    if digits.contains('e') {
        return digits.replace(',', ".").parse().ok();
    }
    let mark = if decimal == Decimal::Point { '.' } else { ',' };
    let grouping = if decimal == Decimal::Point { ',' } else { '.' };
    let (whole, fraction) = digits.split_once(mark).unwrap_or((digits, ""));
    let is_group_mark = |c: char| c == grouping || c == ' ' || c == '\'';
    if !whole.contains(is_group_mark) {
        return if mark == '.' {
            digits.parse().ok()
        } else {
            digits.replacen(',', ".", 1).parse().ok()
        };
    }
    let groups: Vec<&str> = whole.split(is_group_mark).collect();
    let [lead, middle @ .., last] = groups.as_slice() else {
        return None;
    };
    // Indian grouping has pairs of digits in the middle.
    let regular =
        middle.iter().all(|group| group.len() == 3) || middle.iter().all(|group| group.len() == 2);
    let grouped =
        (1..=3).contains(&lead.len()) && !lead.starts_with('0') && regular && last.len() == 3;
    grouped.then(|| format!("{}.{fraction}", groups.concat()).parse().ok())?
}

/// What one cell shows of its column's decimal mark.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Evidence {
    Nothing,
    /// The cell is a number only with this decimal mark.
    Mark(Decimal),
    /// As in `1.234`: this is the decimal mark, or else it groups thousands.
    Doubt(Decimal),
}

pub fn evidence(cell: &str) -> Evidence {
    if !cell.contains(['.', ',', '．', '，']) {
        return Evidence::Nothing;
    }
    match (parse(cell, Decimal::Point), parse(cell, Decimal::Comma)) {
        (Some(_), None) => Evidence::Mark(Decimal::Point),
        (None, Some(_)) => Evidence::Mark(Decimal::Comma),
        (Some((point, _)), Some((comma, _))) if point.abs() < comma.abs() => {
            Evidence::Doubt(Decimal::Point)
        }
        (Some((point, _)), Some((comma, _))) if point.abs() > comma.abs() => {
            Evidence::Doubt(Decimal::Comma)
        }
        _ => Evidence::Nothing,
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::base::text::grouped;
    use crate::testing::seeded;

    #[test]
    fn spellings_of_a_number() {
        let value = |cell| parse(cell, Decimal::Point).map(|(value, _)| value);
        for cell in [
            "-1234.5",
            "−1,234.50",
            "(1 234.5)",
            "1'234.5-",
            "-1.2345E3",
            "-€1234.5",
            "-１２３４．５",
        ] {
            assert_eq!(value(cell), Some(-1234.5), "{cell}");
        }
        for cell in [
            "1,23",
            "12%",
            "inf",
            "1e999",
            "--1",
            "1.2.3",
            "0x10",
            "1 2",
            "12 apples",
            "0,123",
        ] {
            assert_eq!(value(cell), None, "{cell}");
        }
    }

    #[test]
    fn three_decimals_prove_nothing_unless_the_number_starts_with_zero() {
        assert_eq!(evidence("1.459"), Evidence::Doubt(Decimal::Point));
        assert_eq!(evidence("0.673"), Evidence::Mark(Decimal::Point));
        assert_eq!(evidence("1.459,75"), Evidence::Mark(Decimal::Comma));
    }

    proptest! {
        #![proptest_config(seeded(512))]

        #[test]
        fn written_numbers_read_back(cents in -10_i64.pow(12)..10_i64.pow(12)) {
            let value = cents as f64 / 100.0;
            let english = grouped(value, 2);
            let german = english.replace(',', "_").replace('.', ",").replace('_', ".");
            prop_assert_eq!(parse(&english, Decimal::Point).unwrap().0, value);
            prop_assert_eq!(parse(&german, Decimal::Comma).unwrap().0, value);
            prop_assert_eq!(evidence(&german), Evidence::Mark(Decimal::Comma));
        }

        #[test]
        fn any_text_is_finite_or_refused(cell in "[-+0-9.,' e()€kwh]{0,12}|\\PC{0,6}") {
            prop_assert!(parse(&cell, Decimal::Comma).is_none_or(|(value, _)| value.is_finite()));
        }
    }
}
