//! The state of charge at the two midnights of a delivery day.
//!
//! A day ends where a simpler plan does that runs on into the next morning, so energy that is left
//! has the value of what it can then earn. That plan rests on point forecasts alone. So a bid that
//! has no record of earlier plans can work them out again, and knows where today will end.

use std::collections::BTreeMap;

use super::alerts;
use super::task::PlanningTask;
use crate::base::calendar::{Period, days, shift};
use crate::base::findings::Finding;
use crate::base::units::{Mwh, Price};
use crate::data::series::View;
use crate::trading::battery::{Battery, BatteryTarget, PlannedFlow, Programme, Slot};
use crate::trading::bidding::{LONGEST_CHAIN_DAYS, week_before};
use crate::trading::product::Product;

/// The last so much of a day's products count as its evening.
const EVENING_SHARE: f64 = 0.125;
/// A charge that is stuck behind a full connection is traced back for at most so many days.
const LONGEST_STANDSTILL_DAYS: i64 = 28;
/// Two charges that differ by less than this share of the battery's energy count as the same.
const SAME_CHARGE: f64 = 1e-6;
/// A battery whose charge has changed by less than this share of its energy has been resting.
const RESTING_SHARE: f64 = 0.02;

/// A day's plan on the point forecasts of output and prices.
pub struct SimplePlan {
    /// For each product, and then for those of the next morning.
    pub flows: Vec<PlannedFlow>,
    targets: BTreeMap<Period, BatteryTarget>,
    /// The state of charge as the day ends.
    pub end: Mwh,
}

/// The plan for the view's day. Missing if the day has no forecast of output or of prices.
pub fn simple_plan(task: &PlanningTask, view: &View, start: Mwh) -> Option<SimplePlan> {
    let context = task.context;
    let products = Product::all(view, context.rules(), context.portfolio);
    let prices = product_prices(
        view,
        &products,
        &context.forecasts.market.day_ahead.expected(view),
    )?;
    let slot = |(product, &price): (&Product, &Price)| {
        let output = product.forecast_behind(context.portfolio, task.connection);
        task.slot(view, product, &[output], vec![price])
    };
    let mut slots: Vec<Slot> = products.iter().zip(&prices).map(slot).collect();
    let midnight = slots.len();
    // The next morning's output and reserves are not known yet, so this morning's stand in.
    slots.extend(
        products
            .iter()
            .zip(&next_morning(view, &products, &prices))
            .map(slot),
    );

    let days = vec![0..midnight, midnight..slots.len()];
    let programme = Programme {
        battery: task.battery,
        slots: &slots,
        days,
        start,
        end: None,
        risk: None,
    };
    let flows = programme.solve()?;
    Some(SimplePlan {
        end: flows[midnight - 1].stored,
        targets: task.targets(view, &products, start, &flows),
        flows,
    })
}

/// Each product's mean of the day's prices by period. Missing unless all have one.
fn product_prices(view: &View, products: &[Product], by_period: &[f64]) -> Option<Vec<Price>> {
    let start = view.periods().start;
    let product_price = |product: &Product| {
        let prices = product
            .periods
            .clone()
            .map(|period| Price(by_period[(period - start) as usize]));
        Some(Price::mean(prices)).filter(|price| price.0.is_finite())
    };
    products.iter().map(product_price).collect()
}

/// The prices of the first half of the next day: last week's, moved by as much as this evening's are.
fn next_morning(view: &View, products: &[Product], prices: &[Price]) -> Vec<Price> {
    let usual =
        product_prices(view, products, &week_before(view, view.periods())).unwrap_or_default();
    let before_evening = ((1.0 - EVENING_SHARE) * prices.len() as f64) as usize;
    let evening = prices.iter().zip(&usual).skip(before_evening);
    let rise = Price::mean(evening.map(|(&price, &usual)| price - usual));
    usual
        .iter()
        .take(prices.len() / 2)
        .map(|&usual| usual + rise)
        .collect()
}

/// The charge with which the delivery day will start: the last reading, moved on by the trades that
/// are still to be delivered. `kept` has the plans behind those trades, where they have been kept.
/// The battery then rests on any day that has none.
pub fn expected_charge(
    task: &PlanningTask,
    kept: Option<&BTreeMap<Period, BatteryTarget>>,
    findings: &mut Vec<Finding>,
) -> Mwh {
    let view = task.context.view();
    let calendar = view.calendar();
    let midnight = view.periods().start;
    let readings = task.series(view).stored.before(midnight);
    let kept = kept.filter(|kept| !kept.is_empty());
    if kept.is_some_and(|kept| !kept.contains_key(&(midnight - 1))) {
        findings.push(alerts::unrecorded_day(task));
    }
    let planned_end = || match kept.and_then(|kept| kept.last_key_value()) {
        Some((_, last)) => last.stored,
        None => planned_start(task, view, LONGEST_STANDSTILL_DAYS),
    };
    let Some((read_in, reading)) = readings.present().next_back() else {
        return planned_end();
    };
    let read_on = calendar.date(read_in);
    if read_on < shift(view.day(), -LONGEST_CHAIN_DAYS) {
        findings.push(alerts::stale_reading(task, read_in));
        return planned_end();
    }
    let reading = Mwh(reading);
    findings.extend(alerts::reading_out_of_range(task, read_in, reading));
    let held = task.battery.within_capacity(reading);

    let stored = match kept {
        Some(kept) => task.follow(held, kept.range(read_in + 1..).map(|(_, target)| target)),
        None => follow_simple_plans(task, read_in, held),
    };
    findings.push(alerts::start_from_reading(task, read_in, reading, stored));
    stored
}

/// Carries the reading of a period to the delivery day, by the plans that earlier bids would have had.
fn follow_simple_plans(task: &PlanningTask, read_in: Period, reading: Mwh) -> Mwh {
    let view = task.context.view();
    let read_on = view.calendar().date(read_in);
    let mut stored = reading;
    for day in days(read_on, shift(view.day(), -1)) {
        let earlier = view.earlier(day);
        let midnight = earlier.periods().start;
        let around_midnight = (midnight - 1..midnight + view.calendar().per_hour() as i64)
            .find_map(|period| task.series(view).stored.get(period));
        let start = match around_midnight {
            Some(measured) => task.battery.within_capacity(Mwh(measured)),
            None => planned_start(task, &earlier, LONGEST_STANDSTILL_DAYS),
        };
        let Some(plan) = simple_plan(task, &earlier, start) else {
            continue;
        };
        if day == read_on && is_resting(task, read_in, &plan) {
            break;
        }
        stored = task.follow(
            stored,
            plan.targets.range(read_in + 1..).map(|(_, target)| target),
        );
    }
    stored
}

/// Whether the readings up to `until` have stood still for a whole day, or all the while that a plan
/// would have moved the charge. The battery is then not being traded, and will not follow that plan.
fn is_resting(task: &PlanningTask, until: Period, plan: &SimplePlan) -> bool {
    let view = task.context.view();
    let readings = task.series(view).stored;
    let has_moved = |charges: &[f64]| {
        let tolerance = RESTING_SHARE * task.battery.energy.0;
        charges
            .iter()
            .any(|charge| (charge - charges[0]).abs() > tolerance)
    };
    let last_day = until + 1 - view.calendar().slots() as i64..=until;
    let whole_day: Option<Vec<f64>> = last_day.map(|period| readings.get(period)).collect();
    if whole_day.is_some_and(|charges| !has_moved(&charges)) {
        return true;
    }

    let mut measured = Vec::new();
    let mut planned = Vec::new();
    for (&period, target) in plan.targets.range(..=until) {
        if let Some(reading) = readings.get(period) {
            measured.push(reading);
            planned.push(target.stored.0);
        }
    }
    has_moved(&planned) && !has_moved(&measured)
}

/// Where the simple plan of the day before the view's ends.
///
/// Most days end at the same charge however they start. One that does not, such as a windy day
/// behind a full connection, needs the day before it too, and so on for at most `depth` days.
fn planned_start(task: &PlanningTask, view: &View, depth: i64) -> Mwh {
    let battery = task.battery;
    let day_before = view.earlier(shift(view.day(), -1));
    let end_from = |start| simple_plan(task, &day_before, start).map(|plan| plan.end);
    let Some((from_empty, from_full)) = end_from(battery.least).zip(end_from(battery.most)) else {
        return battery.least;
    };
    if depth <= 1 || is_same_charge(battery, from_empty, from_full) {
        return from_empty;
    }
    end_from(planned_start(task, &day_before, depth - 1)).unwrap_or(from_empty)
}

pub fn is_same_charge(battery: &Battery, one: Mwh, other: Mwh) -> bool {
    (one - other).abs() <= battery.energy * SAME_CHARGE
}
