//! The names of areas, as publishers and users write them.

use super::header;
use crate::market::{BiddingZone, is_eic};

/// EIC codes that do not show their country: Germany, and Germany with Austria until 2018.
const GERMAN_CODES: [&str; 2] = ["10Y1001A1001A83F", "10Y1001A1001A63L"];

/// The short code in a name: `NL` for `BZN|NL`, `Netherlands (NL)` and `10YNL----------L`.
pub fn code(name: &str) -> Option<String> {
    if is_eic(name) {
        let known = BiddingZone::with_eic(name)
            .map(|zone| zone.name)
            .or(GERMAN_CODES.contains(&name).then_some("DE"));
        return known.map(String::from).or_else(|| country_in(name));
    }
    name.split(['|', '(', ')'])
        .map(|part| part.trim().to_ascii_uppercase().replace('_', "-"))
        .find_map(|part| match part.as_bytes() {
            b"DE-LU" | b"DE-AT-LU" => Some("DE-LU".into()),
            b"UK" => Some("GB".into()),
            [b'A'..=b'Z', b'A'..=b'Z'] | [b'A'..=b'Z', b'A'..=b'Z', b'1'..=b'9'] => Some(part),
            _ => None,
        })
}

/// The country or zone that an EIC code spells, as in `10YCH-SWISSGRIDZ` and `10YNO-1--------2`.
fn country_in(eic: &str) -> Option<String> {
    match eic.strip_prefix("10Y")?.as_bytes() {
        [b'A'..=b'Z', b'A'..=b'Z', b'-', b'1'..=b'9', b'-', ..] => Some(eic[3..7].replace('-', "")),
        [b'A'..=b'Z', b'A'..=b'Z', b'-', ..] => Some(eic[3..5].into()),
        _ => None,
    }
}

/// Whether `wanted` refers to `area`. `GR` refers to `BZN|GR`, and `DE` to `Germany (DE)`.
pub fn is_named(area: &str, wanted: &str) -> bool {
    let key = header::key(wanted);
    header::key(area) == key
        || area
            .split(['|', '(', ')'])
            .any(|part| header::key(part) == key)
        || code(area).is_some_and(|area_code| Some(area_code) == code(wanted))
}

/// Whether two names surely mean different areas. A country does not differ from its zones.
pub fn differ(one: &str, other: &str) -> bool {
    match (code(one), code(other)) {
        (Some(one), Some(other)) => !one.starts_with(&other) && !other.starts_with(&one),
        (None, None) => is_eic(one) && is_eic(other) && one != other,
        _ => false,
    }
}

/// A name as messages show it: an EIC code is preceded by its short code.
pub fn shown(name: &str) -> String {
    code(name)
        .filter(|_| is_eic(name))
        .map_or(name.into(), |code| format!("{code} ({name})"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_sure_differences_count() {
        for (one, other) in [
            ("10YNL----------L", "be"),
            ("10YNO-1--------2", "BZN|NO2"),
            ("DK1", "DK2"),
        ] {
            assert!(differ(one, other), "{one}");
        }
        for (one, other) in [
            ("10YDE-VE-------2", "DE-LU"),
            ("DK", "DK2"),
            ("Flanders", "BE"),
            ("UK", "GB"),
        ] {
            assert!(!differ(one, other), "{one}");
        }
    }
}
