//! The settings that price scenarios carry with them, in a form that can be compared.

use serde_json::json;

use super::fields::Settings;
use crate::trading::policy::StatedTerms;

/// The keys of the market's rules, the sites' terms and the models of prices.
const KEYS: [&str; 17] = [
    "bidding-zone",
    "capacity",
    "curtailable",
    "deliberate-imbalance",
    "lot-size",
    "marginal-cost",
    "market",
    "no-subsidy-at-negative-prices",
    "price-cap",
    "price-floor",
    "price-impact",
    "price-tick",
    "product-minutes",
    "scenarios",
    "site",
    "spread-model",
    "subsidy",
];

impl Settings {
    /// Those of the market and the sites that differ from their defaults.
    pub(crate) fn stated_terms(&self) -> StatedTerms {
        let values = json!(self);
        let defaults = json!(Self::default());
        let stated = KEYS.into_iter().filter(|&key| values[key] != defaults[key]);
        let mut terms: StatedTerms = stated.map(|key| (key, values[key].to_string())).collect();
        let grid_limit = self.battery.grid_limit;
        terms.extend(grid_limit.map(|limit| ("battery-grid-limit", limit.to_string())));
        terms
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_key_is_a_setting() {
        let settings = json!(Settings::default());
        assert_eq!(
            KEYS.into_iter().find(|key| settings.get(key).is_none()),
            None
        );
    }
}
