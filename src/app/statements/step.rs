//! What a settlement must say where its periods are not those of its meters or its products.

use super::gaps::on_days;
use super::trading_day::TradingDay;
use crate::base::findings::{AlertCode, Effect, Finding};
use crate::base::text::listed;
use crate::base::units::Price;
use crate::data::input::{Dataset, Track};
use crate::data::series::column;

pub fn review_step(traded: &[TradingDay], dataset: &Dataset) -> Vec<Finding> {
    let message = "some periods hold products with a negative price and others without, and the \
                   subsidy goes by their mean; give the products' length, as in --step 15";
    let blurred = traded.iter().filter(|day| blurs_negative_prices(day));
    let alert = Finding::alert(AlertCode::StepTooLong, message);
    let alert = on_days(alert, Effect::None, blurred.map(|day| day.day));
    alert
        .into_iter()
        .chain(note_on_coarse_meters(traded, dataset))
        .collect()
}

/// Names the meters whose readings on the traded days span several settlement periods.
fn note_on_coarse_meters(traded: &[TradingDay], dataset: &Dataset) -> Option<Finding> {
    let calendar = &traded.first()?.panel.calendar;
    let seconds = traded.first()?.bid.seconds.start..traded.last()?.bid.seconds.end;
    let is_coarse = |track: &&Track| {
        let mut readings = track.readings.iter();
        track.column == column::ACTUAL
            && readings.any(|reading| {
                seconds.contains(&reading.start)
                    && i64::from(reading.seconds) > calendar.step_seconds()
            })
    };
    let meters = dataset.tracks.iter().filter(is_coarse);
    let names: Vec<&String> = meters
        .map(|track| track.site.as_ref().unwrap_or(&track.file))
        .collect();
    let note = format!(
        "the meter readings of {} are spread evenly over settlement periods of {} minutes",
        listed(&names, 6),
        calendar.step_minutes()
    );
    (!names.is_empty()).then(|| Finding::note(note))
}

/// Whether a site loses its subsidy at negative prices, and some period is only in part negative.
fn blurs_negative_prices(day: &TradingDay) -> bool {
    let mut terms = day.bid.sites.iter().map(|site| site.terms);
    let is_at_stake =
        terms.any(|terms| terms.no_subsidy_at_negative_prices && terms.subsidy != Price::ZERO);
    let is_mixed = |period| {
        let products = day.products(period);
        let negative = products
            .iter()
            .filter(|product| product.price < Price::ZERO);
        (1..products.len()).contains(&negative.count())
    };
    is_at_stake && day.periods.clone().any(is_mixed)
}
