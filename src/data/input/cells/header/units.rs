//! Finds the unit of power, energy or price in a header, and the factor that converts it.

use super::scale::Scale;
use super::text::Header;

const CURRENCIES: [&str; 12] = [
    "eur", "gbp", "usd", "dkk", "sek", "nok", "pln", "chf", "czk", "huf", "ron", "aud",
];
const CENTS: [&str; 6] = ["ct", "cent", "cents", "c", "p", "ore"];
/// Units of neither power nor money, with their words run together.
const OTHER_UNITS: &str =
    "ms kmh kn mph wm2 whm2 kwm2 kwhm2 jm2 kjm2 deg degc hpa kvar kvarh mvar mvarh kva kvah mva";

impl Header {
    pub(super) fn is_unit(word: &str) -> bool {
        Scale::named(word).is_some() || CURRENCIES.contains(&word) || CENTS.contains(&word)
    }

    /// Whether it is only a unit, such as `kW`, `EUR per MWh` or `m/s`.
    pub fn is_only_unit(&self) -> bool {
        let is_part = |(index, word): (usize, &String)| {
            Self::is_unit(word) || index > 0 && (word == "per" || word == "h")
        };
        self.words.iter().enumerate().all(is_part)
            || OTHER_UNITS.split(' ').any(|unit| unit == self.key)
    }

    /// Its key without any unit, so `limitprice` for `Limit price (EUR/MWh)`.
    pub fn key_without_unit(&self) -> String {
        let is_name = |word: &&String| !Self::is_unit(word) && *word != "per" && *word != "in";
        self.words
            .iter()
            .filter(is_name)
            .map(String::as_str)
            .collect()
    }

    /// The last unit of power or energy in the header.
    pub fn power_scale(&self) -> Option<Scale> {
        (0..self.words.len())
            .rev()
            .find_map(|index| self.scale_at(index))
    }

    /// The unit of power or energy that the word at `index` names. MWh/h counts as MW.
    pub fn scale_at(&self, index: usize) -> Option<Scale> {
        let word = &self.words[index];
        let next = self.words.get(index + 1).map_or("", String::as_str);
        let scale = match spelled_out(word) {
            Some(unit) if next.starts_with("hour") => Scale::named(&format!("{unit}h"))?,
            Some(unit) => Scale::named(unit)?,
            None => Scale::named(word)?,
        };
        let is_hourly = next == "h";
        Some(if is_hourly { scale.as_power() } else { scale })
    }

    /// Whether the unit is a percentage or a ratio, such as kWh/kWp, and so cannot be power. A
    /// percent sign after a number, as in `90%`, names a quantile instead.
    pub fn is_relative(&self) -> bool {
        let is_percent = |(offset, _): (usize, &str)| {
            !self.text[..offset]
                .trim_end()
                .ends_with(|c: char| c.is_ascii_digit())
        };
        let is_ratio = |pair: &[String]| {
            pair == ["p", "u"]
                || Scale::named(&pair[0]).is_some()
                    && ["kwp", "mwp", "m2"].contains(&pair[1].as_str())
        };
        self.words.windows(2).any(is_ratio)
            || self.power_scale().is_none()
                && (self.has("percent pu") || self.text.match_indices('%').any(is_percent))
    }

    /// The price unit that ends with the word at `index`, as in `ct/kWh` or `EUR per MWh`.
    pub fn price_scale_at(&self, index: usize) -> Option<Scale> {
        let before = self.words[..index].last()?.as_str();
        let is_price = before == "per" || CURRENCIES.contains(&before) || CENTS.contains(&before);
        let first = index.saturating_sub(if before == "per" { 2 } else { 1 });
        (is_price && self.scale_at(index).is_some())
            .then(|| Self::new(&self.words[first..=index].join(" ")).price_scale())
    }

    pub fn is_price_unit(&self) -> bool {
        (0..self.words.len()).any(|index| self.price_scale_at(index).is_some())
    }

    /// The conversion to a price per MWh, which is also assumed if the header names no unit.
    pub fn price_scale(&self) -> Scale {
        let in_cents = self.words.iter().any(|word| CENTS.contains(&word.as_str()));
        match (self.has("kwh"), in_cents) {
            (true, true) => Scale {
                name: "cents per kWh",
                factor: 10.0,
                is_energy: false,
            },
            (true, false) => Scale {
                name: "per kWh",
                factor: 1e3,
                is_energy: false,
            },
            _ => Scale {
                name: "per MWh",
                ..Scale::AS_GIVEN
            },
        }
    }

    /// The ISO code of the first currency in the header.
    pub fn currency(&self) -> Option<String> {
        self.words
            .iter()
            .find(|word| CURRENCIES.contains(&word.as_str()))
            .map(|word| word.to_uppercase())
    }
}

/// The symbol of a unit of power that is written in full.
fn spelled_out(word: &str) -> Option<&'static str> {
    match word.trim_end_matches('s') {
        "watt" => Some("W"),
        "kilowatt" => Some("kW"),
        "megawatt" => Some("MW"),
        _ => None,
    }
}
