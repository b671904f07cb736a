//! The alerts on what a settlement lacks: days, sites, readings and prices.

use std::collections::BTreeMap;

use jiff::civil::Date;

use super::day::DaySettlement;
use super::estimates::Estimates;
use super::lines::Statement;
use super::trading_day::TradingDay;
use crate::base::findings::{AlertCode, Effect, Finding, Recurrence};
use crate::base::text::{amount, counted, distinct, listed};
use crate::base::units::{Mw, Mwh};

/// How far a day has come.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum DayStatus {
    NotBid,
    NotCleared,
    /// With its index among the settled days.
    Settled(usize),
}

/// `statuses` has every day that was asked for. `settled` has one entry for each of `traded`.
pub fn review_gaps(
    statuses: &[(Date, DayStatus)],
    traded: &[TradingDay],
    settled: &[DaySettlement],
    statement: &Statement,
) -> Vec<Finding> {
    let mut findings = unsettled_days(statuses);
    findings.extend(unrecorded_sites(traded));
    findings.extend(estimated_volumes(statement));

    findings.extend(estimated_prices(settled));
    findings.extend(changed_prices(traded));

    let uncleared = traded
        .iter()
        .filter(|day| day.recorded.uncleared_auctions().next().is_some());
    let alert = Finding::alert(
        AlertCode::AuctionUncleared,
        "an intraday bid was never cleared, and counts as not traded; run `jacobid clear --auction` \
         for it, with --no-result if that is so, and settle again",
    );
    findings.extend(on_days(alert, Effect::None, uncleared.map(|day| day.day)));

    let preliminary = traded.iter().filter(|day| day.is_preliminary());
    let alert = Finding::alert(
        AlertCode::TradesPreliminary,
        "the recorded trades are not final; give `jacobid clear --trades` the final ones, and settle again",
    );
    findings.extend(on_days(alert, Effect::None, preliminary.map(|day| day.day)));

    let step = traded
        .iter()
        .filter(|day| day.bid.step_seconds != day.panel.calendar.step_seconds());
    let note = Finding::note(
        "the bid was made for another settlement period than the data now has; --step chooses",
    );
    findings.extend(on_days(note, Effect::None, step.map(|day| day.day)));
    findings.extend(provisional_charges(statement));
    findings
}

/// Missing if there are no such days.
pub(super) fn on_days(
    finding: Finding,
    effect: Effect,
    days: impl Iterator<Item = Date>,
) -> Option<Finding> {
    let days: Vec<Date> = days.collect();
    (!days.is_empty()).then_some(Finding {
        recurrence: Some(Recurrence { effect, days }),
        ..finding
    })
}

fn unsettled_days(statuses: &[(Date, DayStatus)]) -> Vec<Finding> {
    let reasons = [
        (
            DayStatus::NotBid,
            "the record has no bid, so the output is in no statement; account for it by hand",
        ),
        (
            DayStatus::NotCleared,
            "the bid was never cleared; run `jacobid clear --day` for each, and settle again",
        ),
    ];
    let alerts = reasons.into_iter().filter_map(|(wanted, reason)| {
        let days = statuses.iter().filter(|(_, status)| *status == wanted);
        let alert = Finding::alert(AlertCode::DaysUnsettled, reason);
        on_days(alert, Effect::Unsettled, days.map(|&(day, _)| day))
    });
    alerts.collect()
}

/// Sites that have output on days whose bid does not know them.
fn unrecorded_sites(traded: &[TradingDay]) -> Vec<Finding> {
    let mut energies: BTreeMap<&str, Vec<(Date, Mwh)>> = BTreeMap::new();
    for day in traded {
        let is_recorded = |name: &str| day.bid.sites.iter().any(|site| site.name == name);
        for site in day
            .panel
            .sites
            .iter()
            .filter(|site| !is_recorded(&site.name))
        {
            let readings = day
                .periods
                .clone()
                .filter_map(|period| site.actual.get(period));
            let energy = Mw(readings.sum()).over(day.panel.calendar.step());
            if energy != Mwh::ZERO {
                energies
                    .entry(&site.name)
                    .or_default()
                    .push((day.day, energy));
            }
        }
    }
    let alerts = energies.into_iter().filter_map(|(site, days)| {
        let energy: Mwh = days.iter().map(|&(_, energy)| energy).sum();
        let message = format!(
            "it metered {} MWh but is not in the recorded bid, so it is left out of the statement and of \
             the portfolio's imbalance; if it was renamed, give it its recorded name",
            amount(energy.0)
        );
        let alert = Finding {
            site: Some(site.into()),
            ..Finding::alert(AlertCode::SiteUnrecorded, message)
        };
        on_days(alert, Effect::Unsettled, days.iter().map(|&(day, _)| day))
    });
    alerts.collect()
}

/// One alert for each kind of gap, however many sites have it.
fn estimated_volumes(statement: &Statement) -> Vec<Finding> {
    let total = statement.total().estimates;
    let stand_in = format!(
        "lack a usable reading, so the recorded forecast stands in with {} MWh",
        amount(total.energy.0)
    );
    let alert = |count: fn(&Estimates) -> usize, what: &str| {
        let lacking = statement
            .lines
            .iter()
            .filter(|(_, line)| count(&line.estimates) > 0);
        let names = lacking.map(|(key, _)| key.site.as_deref().unwrap_or("the shared battery"));
        let message = format!(
            "periods of {} ({} in all) {what}; add or correct the readings, and settle again",
            listed(names, 5),
            count(&total)
        );
        let day_lines = statement.day_lines.iter();
        let lacking_days = day_lines.filter(|day| count(&day.line.estimates) > 0);
        let mut days: Vec<Date> = lacking_days.map(|day| day.day).collect();
        days.dedup();
        let alert = Finding::alert(AlertCode::SettlementEstimated, message);
        on_days(alert, Effect::None, days.into_iter())
    };
    let alerts = [
        alert(|estimates| estimates.meter_periods, &stand_in),
        alert(
            |estimates| estimates.missing_periods,
            "have neither a reading nor a forecast, so no output is counted",
        ),
        alert(
            |estimates| estimates.battery_periods,
            "lack charge_mw or discharge_mw, so the battery is taken to have followed its setpoints, or else what it traded and planned",
        ),
    ];
    alerts.into_iter().flatten().collect()
}

fn estimated_prices(settled: &[DaySettlement]) -> Vec<Finding> {
    let alert = |count: fn(&Estimates) -> usize, missing: &str, stand_in: &str| {
        let periods: usize = settled.iter().map(|day| count(&day.estimates)).sum();
        let message = format!(
            "the {missing} price is missing or faulty in {}, so the {stand_in} price stands in; supply it and settle again",
            counted(periods, "period")
        );
        let unpriced = settled.iter().filter(|day| count(&day.estimates) > 0);
        let alert = Finding::alert(AlertCode::SettlementEstimated, message);
        on_days(alert, Effect::None, unpriced.map(|day| day.day))
    };
    let alerts = [
        alert(
            |estimates| estimates.price_periods,
            "imbalance",
            "day-ahead",
        ),
        alert(
            |estimates| estimates.day_ahead_periods,
            "day-ahead",
            "imbalance",
        ),
    ];
    alerts.into_iter().flatten().collect()
}

fn changed_prices(traded: &[TradingDay]) -> Option<Finding> {
    let products: usize = traded.iter().map(TradingDay::repriced_products).sum();
    let message = format!(
        "the data's day-ahead prices differ from those that were cleared in {}. The recorded sales stand; \
         if the new prices are right, run `jacobid clear --reclear --day` for each day, and settle again",
        counted(products, "product")
    );
    let repriced = traded.iter().filter(|day| day.repriced_products() > 0);
    let alert = Finding::alert(AlertCode::PricesChanged, message);
    on_days(alert, Effect::None, repriced.map(|day| day.day))
}

fn provisional_charges(statement: &Statement) -> Vec<Finding> {
    let day_lines = statement.day_lines.iter();
    let provisional = day_lines.filter(|day| day.line.estimates.charge_days > 0);
    let months = distinct(provisional.map(|day| day.day.first_of_month()));
    let alerts = months.into_iter().map(|month| {
        let message = format!(
            "the Greek charge for {} is provisional; settle again when each of that month's days has cleared \
             and has its readings",
            month.strftime("%Y-%m")
        );
        Finding::alert(AlertCode::SettlementEstimated, message)
    });
    alerts.collect()
}
