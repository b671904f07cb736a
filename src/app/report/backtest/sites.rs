//! How often each site's daily energy lay within its forecast P10–P90 range.

use std::collections::BTreeMap;

use crate::app::report::render::Format::{Fixed, Text};
use crate::app::report::render::{Listing, Section};
use crate::base::numeric::mean;
use crate::base::table::Table;
use crate::base::units::{Hours, Mw};
use crate::forecast::scoring::PeriodForecast;
use crate::trading::backtest::DayResult;

/// Covers the first model, on the days that are fully measured. It is empty without `--per-site`.
pub fn table(days: &[DayResult], step: Hours) -> Table {
    // For each site and day, 1 if the range held and 0 if not.
    let mut hits: BTreeMap<&str, Vec<f64>> = BTreeMap::new();
    for site in days.iter().flat_map(|day| &day.models[0].sites) {
        let outcomes = site.forecasts.iter().map(PeriodForecast::outcome);
        let Some(power_sum) = outcomes.sum::<Option<f64>>() else {
            continue;
        };
        let energy = Mw(power_sum).over(step);
        let is_hit = (site.energy.p10..=site.energy.p90).contains(&energy);
        hits.entry(&site.name).or_default().push(is_hit.into());
    }
    Table::of(&Vec::from_iter(hits))
        .text("site", |(site, _)| site)
        .count("days", |(_, hits)| hits.len())
        .number("daily_energy_coverage_percent", |(_, hits)| {
            100.0 * mean(hits.iter().copied())
        })
        .finish()
}

pub fn section(sites: &Table) -> Option<Section> {
    let columns = [
        ("Site", "site", Text),
        ("Days", "days", Fixed(0)),
        ("In its range, %", "daily_energy_coverage_percent", Fixed(0)),
    ];
    let note = "Each site's daily energy should lie in its stated range on 80% of days.";
    (!sites.is_empty())
        .then(|| Section::new("Sites", note).table(Listing::new(sites, "/sites", &columns)))
}
