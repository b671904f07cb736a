//! Which quantile or member a column's header names.

const MEMBER_WORDS: [&str; 9] = [
    "member", "path", "scenario", "ensemble", "sample", "draw", "ens", "m", "s",
];

const QUANTILE_WORDS: [&str; 4] = ["q", "p", "quantile", "percentile"];
const UNITS: [&str; 4] = ["mwh", "kwh", "mw", "kw"];

/// How a forecast describes its distribution.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Quantiles,
    Members,
}

/// What a column is within a forecast.
#[derive(Debug, PartialEq)]
pub struct Role<'a> {
    /// The forecaster's name, if the header starts with one.
    pub prefix: &'a str,
    pub kind: Kind,
    /// A quantile's level, or a member's number.
    pub number: f64,
}

fn is_separator(c: char) -> bool {
    !c.is_alphanumeric()
}

/// `None` unless the level lies strictly between 0 and 1.
fn quantile(prefix: &str, level: f64) -> Option<Role<'_>> {
    (level > 0.0 && level < 1.0).then_some(Role {
        prefix,
        kind: Kind::Quantiles,
        number: level,
    })
}

/// Solcast's `pv_estimate` is the median, where `pv_estimate10` stands beside it.
pub fn median_among<'a>(
    header: &'a str,
    mut others: impl Iterator<Item = &'a str>,
) -> Option<Role<'a>> {
    let is_median = header.ends_with("estimate")
        && others.any(|other| other.strip_prefix(header) == Some("10"));
    quantile(header, 0.5).filter(|_| is_median)
}

/// Parses a header of the form name, word, number and unit, as in `elia_q10 [MW]`. Only the number
/// is required. `None` if the column is no part of a forecast.
pub fn role(header: &str) -> Option<Role<'_>> {
    let header = without_unit(header);
    let has_percent_sign = header.ends_with('%');
    let header = header.trim_end_matches('%');
    let (stem, digits) = split_off_end(header, |c| c.is_ascii_digit() || c == '.');
    let number: f64 = digits.parse().ok()?;
    let stem = stem.trim_end_matches(is_separator);
    let (name, word) = split_off_end(stem, char::is_alphabetic);
    let name = name.trim_end_matches(is_separator);

    let is_fraction = digits.contains('.') && number < 1.0 && !has_percent_sign;
    let level = if is_fraction { number } else { number / 100.0 };
    match word.to_lowercase().as_str() {
        // Nixtla's libraries name the ends of a central interval, as in `ETS-lo-80`.
        "lo" => quantile(name, (100.0 - number) / 200.0),
        "hi" => quantile(name, (100.0 + number) / 200.0),
        // Solcast has `pv_estimate10` and `pv_estimate90`.
        "estimate" if ["10", "90"].contains(&digits) => quantile(stem, level),
        word if QUANTILE_WORDS.contains(&word) => quantile(name, level),
        _ if stem.is_empty() && (is_fraction || has_percent_sign) => quantile(name, level),
        word if stem.is_empty() || MEMBER_WORDS.contains(&word) => Some(Role {
            prefix: name,
            kind: Kind::Members,
            number,
        }),
        _ => None,
    }
}

/// Removes a trailing unit of power or energy, and the brackets and spaces around it.
fn without_unit(header: &str) -> &str {
    let is_padding = |c: char| is_separator(c) && c != '%';
    // A price's unit stands in brackets, as in `q10 [EUR/MWh]`.
    let before_brackets = header
        .split_once(['[', '('])
        .filter(|(_, unit)| unit.contains('/'));
    let header = before_brackets.map_or(header, |(name, _)| name);
    let header = header.trim_end_matches(is_padding);
    let lowercase = header.to_ascii_lowercase();
    let unit = UNITS.iter().find(|unit| lowercase.ends_with(*unit));
    let end = header.len() - unit.map_or(0, |unit| unit.len());
    header[..end].trim_end_matches(is_padding)
}

/// Splits a text before its trailing run of matching characters.
fn split_off_end(text: &str, matches: impl Fn(char) -> bool) -> (&str, &str) {
    text.split_at(text.trim_end_matches(matches).len())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn headers_name_levels_and_members() {
        let headers = [
            "q05",
            "elia_q10",
            "P90 [MW]",
            "0.25",
            "97.5%",
            "member_12",
            "7",
            "actual_mw",
            "q100",
            "température 2",
        ];
        let quantile = |prefix, number| {
            Some(Role {
                prefix,
                kind: Kind::Quantiles,
                number,
            })
        };
        let member = |number| {
            Some(Role {
                prefix: "",
                kind: Kind::Members,
                number,
            })
        };
        let expected = [
            quantile("", 0.05),
            quantile("elia", 0.1),
            quantile("", 0.9),
            quantile("", 0.25),
            quantile("", 0.975),
            member(12.0),
            member(7.0),
            None,
            None,
            None,
        ];
        assert_eq!(headers.map(role), expected);

        let expected = [
            quantile("ETS", 0.1),
            quantile("ETS", 0.975),
            quantile("pv_estimate", 0.9),
            None,
        ];
        assert_eq!(
            ["ETS-lo-80", "ETS-hi-95", "pv_estimate90", "pv_estimate"].map(role),
            expected
        );
    }
}
