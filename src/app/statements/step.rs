//! The alerts on a settlement whose periods are longer than its prices', as one hourly meter can make them.

use super::gaps::on_days;
use super::trading_day::TradingDay;
use crate::base::calendar::HOUR;
use crate::base::findings::{AlertCode, Effect, Finding};
use crate::base::units::Price;
use crate::data::input::Dataset;
use crate::data::series::column;

const QUARTER_HOUR: i64 = HOUR / 4;

/// If the user has stated the step, it is taken to be the one that the grid operator settles on.
pub fn review_step(traded: &[TradingDay], dataset: &Dataset, is_stated: bool) -> Vec<Finding> {
    let alert = |message: &str, applies: &dyn Fn(&TradingDay) -> bool| {
        let days = traded.iter().filter(|day| applies(day));
        let alert = Finding::alert(AlertCode::StepTooLong, message);
        on_days(alert, Effect::None, days.map(|day| day.day))
    };
    let alerts = [
        alert(
            "a meter has longer periods than the imbalance prices, so all sites are settled on those, at mean \
             prices; give the grid operator's settlement period, as in --step 15",
            &|day| !is_stated && has_shorter_imbalance_prices(day, dataset),
        ),
        alert(
            "some periods hold products with a negative price and others without, and the subsidy goes by \
             their mean; give the products' length, as in --step 15",
            &blurs_negative_prices,
        ),
    ];
    alerts.into_iter().flatten().collect()
}

fn has_shorter_imbalance_prices(day: &TradingDay, dataset: &Dataset) -> bool {
    let names = [column::IMBALANCE, column::UP, column::DOWN];
    let step = day.panel.calendar.step_seconds();
    let mut prices = dataset
        .tracks
        .iter()
        .filter(|track| names.contains(&track.column.as_str()));
    prices.any(|track| {
        let mut readings = track.readings.iter();
        // Prices for less than a quarter hour are a feed's, and no market's settlement period.
        readings.any(|reading| {
            day.bid.seconds.contains(&reading.start)
                && (reading.end() - reading.start).max(QUARTER_HOUR) < step
        })
    })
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
