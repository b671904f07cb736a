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
    for (spec, decision) in desk.policies.iter().zip(&day.decisions) {
        // A swept battery of another size need not suit the real one's charge or reserves.
        if spec.role == Role::Listed {
            findings.extend(decision.findings.iter().cloned());
        }
    }
    let product_minutes = rules.auction.products.minutes_on(day.day, view.calendar());
    findings.extend(outage_within_period(view, product_minutes));
    if rules.market.is_some() {
        findings.extend(late_prices(view, &PriceBook::of_view(rules.stated, view)));
    }
    let is_whole_day = day.outcomes.len() == view.periods().count();
    if is_screened && is_whole_day {
        findings.extend(far_from_forecast(desk, forecasts, day));
    }
    findings
}

/// Compares the vendor's forecast with the bids of the last listed policy on the first model.
fn far_from_forecast(desk: &Desk, forecasts: &DayForecasts, day: &DayResult) -> Option<Finding> {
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
    let mut offered = day.decisions[policy].offered_by_plants;
    if desk.portfolio.has_site_limits() {
        // The vendor's forecast is of the output before the sites' limits, so their spill is added back.
        let medians = forecasts.feed_ins[0]
            .total
            .iter()
            .map(|members| members.quantile(0.5).min(grid_limit));
        offered += median - medians.sum::<Mw>().over(desk.rules().step);
    }
    far_from_vendor(forecasts.view.total(), grid_limit, median, offered)
}
