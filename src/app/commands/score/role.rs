//! Which quantile or member a column's header names.

const MEMBER_WORDS: [&str; 9] = [
    "member", "path", "scenario", "ensemble", "sample", "draw", "ens", "m", "s",
];

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Quantiles,
    Members,
}

#[derive(Debug, PartialEq)]
pub struct Role<'a> {
    /// The forecaster's name, if the header starts with one.
    pub prefix: &'a str,
    pub kind: Kind,
    /// A quantile's level, or a member's number.
    pub number: f64,
}

fn is_mark(c: char) -> bool {
    !c.is_alphanumeric()
}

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

pub fn role(header: &str) -> Option<Role<'_>> {
    let header = header.trim_end_matches(|c: char| is_mark(c) && c != '%');
    let unit = ["mwh", "kwh", "mw", "kw"]
        .iter()
        .find(|unit| header.to_ascii_lowercase().ends_with(*unit));
    let header = header[..header.len() - unit.map_or(0, |unit| unit.len())]
        .trim_end_matches(|c: char| is_mark(c) && c != '%');
    let digits = header.trim_end_matches('%');
    let stem = digits.trim_end_matches(|c: char| c.is_ascii_digit() || c == '.');
    let (text, number) = (
        &digits[stem.len()..],
        digits[stem.len()..].parse::<f64>().ok()?,
    );
    let stem = stem.trim_end_matches(is_mark);
    let name = stem.trim_end_matches(char::is_alphabetic);
    let (word, name) = (
        stem[name.len()..].to_lowercase(),
        name.trim_end_matches(is_mark),
    );
    if ["lo", "hi"].contains(&word.as_str()) {
        // The ends of a central interval, as Nixtla's libraries name them.
        let level = (100.0 + if word == "lo" { -number } else { number }) / 200.0;
        return quantile(name, level);
    }
    if word == "estimate" && ["10", "90"].contains(&text) {
        return quantile(stem, number / 100.0);
    }
    let is_fraction = text.contains('.') && number < 1.0 && !header.ends_with('%');
    if ["q", "p", "quantile", "percentile"].contains(&word.as_str())
        || (stem.is_empty() && (is_fraction || header.ends_with('%')))
    {
        let level = if is_fraction { number } else { number / 100.0 };
        return quantile(name, level);
    }
    (stem.is_empty() || MEMBER_WORDS.contains(&word.as_str())).then_some(Role {
        prefix: name,
        kind: Kind::Members,
        number,
    })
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
