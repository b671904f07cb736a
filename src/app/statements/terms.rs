//! Holds the sites' recorded owners, fees, subsidies and costs against those of the settings.

use std::collections::BTreeMap;

use jiff::civil::Date;

use super::gaps::on_days;
use crate::app::record::{RecordedDay, RecordedSite};
use crate::base::findings::{AlertCode, Effect, Finding};
use crate::base::text::{distinct, listed};
use crate::base::units::Price;
use crate::data::series::Panel;
use crate::trading::portfolio::{Portfolio, Site};

/// The terms that the settings give each site of the data.
pub struct CurrentTerms<'a> {
    sites: BTreeMap<&'a str, &'a Site>,
}

/// A day on which a site was bid on other terms than it has now.
pub struct ChangedTerms {
    pub day: Date,
    site: String,
    /// The keys of the settings that differ.
    keys: Vec<&'static str>,
}

impl<'a> CurrentTerms<'a> {
    pub fn new(panel: &'a Panel, portfolio: &'a Portfolio) -> Self {
        let names = panel.sites.iter().map(|site| site.name.as_str());
        Self {
            sites: names.zip(&portfolio.sites).collect(),
        }
    }

    /// False if no site has any, as in a run that is given only the record and the data.
    pub fn are_stated(&self) -> bool {
        self.sites.values().any(|site| {
            let amounts = [site.fee, site.terms.subsidy, site.terms.marginal_cost];
            site.owner.is_some() || amounts != [Price::ZERO; 3]
        })
    }

    /// In order of day. Days that have not cleared are left out.
    pub fn changes(&self, days: &[RecordedDay]) -> Vec<ChangedTerms> {
        let mut changes = Vec::new();
        for day in days.iter().filter(|day| day.clearing.is_some()) {
            for recorded in &day.bid.sites {
                let current = self.sites.get(recorded.name.as_str());
                let keys = current.map_or(Vec::new(), |site| differing_keys(recorded, site));
                if !keys.is_empty() {
                    changes.push(ChangedTerms {
                        day: day.bid.day,
                        site: recorded.name.clone(),
                        keys,
                    });
                }
            }
        }
        changes
    }

    /// Puts these terms in the place of the recorded ones. Limit prices stay, since they were bid.
    pub fn correct(&self, days: &mut [RecordedDay]) {
        for recorded in days.iter_mut().flat_map(|day| &mut day.bid.sites) {
            let Some(site) = self.sites.get(recorded.name.as_str()) else {
                continue;
            };
            recorded.owner = site.owner.clone();
            recorded.fee = site.fee;
            recorded.terms.subsidy = site.terms.subsidy;
            recorded.terms.no_subsidy_at_negative_prices = site.terms.no_subsidy_at_negative_prices;
            recorded.terms.marginal_cost = site.terms.marginal_cost;
        }
    }
}

fn differing_keys(recorded: &RecordedSite, site: &Site) -> Vec<&'static str> {
    let then = &recorded.terms;
    let now = &site.terms;
    let keys = [
        ("owner", recorded.owner != site.owner),
        ("fee", recorded.fee != site.fee),
        ("subsidy", then.subsidy != now.subsidy),
        (
            "no-subsidy-at-negative-prices",
            then.no_subsidy_at_negative_prices != now.no_subsidy_at_negative_prices,
        ),
        ("marginal-cost", then.marginal_cost != now.marginal_cost),
    ];
    keys.into_iter()
        .filter_map(|(key, differs)| differs.then_some(key))
        .collect()
}

/// One alert, however many sites have changed. Missing if none has.
pub fn changed_terms_alert(changes: &[ChangedTerms]) -> Option<Finding> {
    let keys = distinct(
        changes
            .iter()
            .flat_map(|change| change.keys.iter().copied()),
    );
    let sites = distinct(changes.iter().map(|change| change.site.as_str()));
    let message = format!(
        "the settings differ from the bid in {} for {}, and the bid's terms are taken; give --terms current \
         if those were a mistake, or --terms bid if they held then",
        listed(keys, 5),
        listed(sites, 5)
    );
    let days = distinct(changes.iter().map(|change| change.day));
    on_days(
        Finding::alert(AlertCode::TermsChanged, message),
        Effect::None,
        days.into_iter(),
    )
}
