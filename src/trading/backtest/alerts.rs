//! What a delivery day's report must say about its inputs and its bids.

use super::day::DayResult;
use super::desk::Desk;
use crate::base::findings::{AlertCode, Finding};
use crate::base::text::counted;
use crate::base::units::{Mw, Mwh};
use crate::data::price_book::PriceBook;
use crate::data::screening::{
    Screening, doubtful_outages, far_from_vendor, late_prices, outage_within_period,
};
use crate::data::series::View;
use crate::forecast::scoring::P50;
use crate::trading::policy::{DayForecasts, Role};

/// `uncovered` is how many of the day's periods have no forecast.
pub fn on_inputs(view: &View, screening: Option<&Screening>, uncovered: usize) -> Vec<Finding> {
    let mut findings = screening.map_or(Vec::new(), |screening| {
        screening.alerts(view.day()).to_vec()
    });
    findings.extend(
        view.sites()
            .iter()
            .flat_map(|site| site.findings())
            .cloned(),
    );
    findings.extend(doubtful_outages(view));
    if uncovered > 0 {
        let message = format!(
            "no forecast, and so no bid, for {} of the day; add it",
            counted(uncovered, "period")
        );
        findings.push(Finding::alert(AlertCode::BidsIncomplete, message));
    }
    findings
}

pub fn on_bids(
    desk: &Desk,
    forecasts: &DayForecasts,
    day: &DayResult,
    is_screened: bool,
) -> Vec<Finding> {
    let view = &forecasts.view;
    let rules = desk.rules();
    let mut findings = forecasts.findings();
    let mut battery_plans = day
        .decisions
        .iter()
        .flat_map(|decision| &decision.battery_plans);
    if battery_plans.any(|plan| plan.flows.is_empty()) {
        let message =
            "no day-ahead price can be expected, so the battery rests; add the last weeks' prices";
        findings.push(Finding::alert(AlertCode::BatteryIdle, message));
    }
    let product_minutes = rules.auction.products.minutes_on(day.day, view.calendar());
    findings.extend(outage_within_period(view, product_minutes));
    if rules.market.is_some() {
        findings.extend(late_prices(view, &PriceBook::of_view(rules.stated, view)));
    }
    let is_whole_day = day.outcomes.len() == view.periods().count();
    if is_screened && is_whole_day {
        findings.extend(far_from_forecast(desk, view, day));
    }
    findings
}

/// Compares the vendor's forecast with the bids of the last listed policy on the first model.
fn far_from_forecast(desk: &Desk, view: &View, day: &DayResult) -> Option<Finding> {
    let policy = desk
        .policies
        .iter()
        .rposition(|spec| spec.role == Role::Listed && spec.models.production == Some(0))?;
    let grid_limit = desk.portfolio.grid_limit();
    let medians = day.models[0]
        .forecasts
        .iter()
        .map(|forecast| Mw(forecast.quantiles[P50]).min(grid_limit));
    let median: Mwh = medians.map(|power| power.over(desk.rules().step)).sum();
    far_from_vendor(
        view.total(),
        grid_limit,
        median,
        day.decisions[policy].offered_by_plants,
    )
}
