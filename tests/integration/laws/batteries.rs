//! The laws of batteries, whether a random portfolio has one behind all its sites or several at them.

use std::cell::Cell;
use std::collections::BTreeMap;

use super::portfolio::{Battery, Portfolio, Site};
use super::properties::{backtest, for_each_portfolio};
use crate::common::*;

const SLACK: f64 = 1e-3;
/// The default round trip gives back 88%.
const ROUND_TRIP: f64 = 0.88;

#[test]
fn every_battery_keeps_its_physics_its_reserve_and_its_own_connection() {
    let portfolios_with_several = Cell::new(0);
    for_each_portfolio(|portfolio| {
        let count = portfolio.batteries().count();
        if count == 0 {
            return;
        }
        portfolios_with_several.set(portfolios_with_several.get() + usize::from(count > 1));
        let run = backtest(portfolio, "--strategy optimal");
        check_batteries(portfolio, &run);

        // The batteries' own gains from trading, and their joint one from deviating, are the whole gain.
        let by_battery =
            (0..count).map(|index| run.figure(&format!("/battery/0/sites/{index}/trading_gain")));
        let parts = by_battery.sum::<f64>() + run.figure("/battery/0/deviation_gain");
        assert!((parts - run.figure("/battery/0/gain")).abs() < 0.01);
        if !portfolio.has_greek_charge {
            let saving = run.figure("/battery/0/imbalance_saving");
            assert!((saving - run.figure("/battery/0/deviation_gain")).abs() < 0.01);
        }
    });
    assert!(portfolios_with_several.get() > 0);
}

/// Checks the flows of each battery in a backtest.
pub(super) fn check_batteries(portfolio: &Portfolio, run: &Run) {
    let flows = run.rows("battery.csv");
    let flows_at = |site: &str| Vec::from_iter(flows.iter().filter(|row| row["site"] == site));
    if let Some(battery) = &portfolio.battery {
        check_physics(portfolio, battery, &flows_at(""));
    }
    for site in &portfolio.sites {
        if let Some(battery) = &site.battery {
            check_physics(portfolio, battery, &flows_at(site.name));
            check_connection(portfolio, site, battery, &flows_at(site.name));
        }
    }
}

fn check_physics(portfolio: &Portfolio, battery: &Battery, flows: &[&Row]) {
    let hours = (second(flows[1], "time") - second(flows[0], "time")) as f64 / 3600.0;
    let mut stored = 0.0;
    for row in flows {
        let charge = number(row, "charge_mw");
        let discharge = number(row, "discharge_mw");
        stored += hours * (charge * ROUND_TRIP.sqrt() - discharge / ROUND_TRIP.sqrt());
        assert!(
            (stored - number(row, "stored_mwh")).abs() < SLACK,
            "{row:?}"
        );
        assert!(
            (-SLACK..battery.energy() + SLACK).contains(&stored),
            "{row:?}"
        );
        assert!(charge.min(discharge) >= 0.0 && charge + discharge < battery.power + SLACK);
        if portfolio.reserved_seconds().contains(&second(row, "time")) {
            assert!(
                charge.max(discharge) < battery.power - battery.reserve + SLACK,
                "{row:?}"
            );
        }
    }
}

/// A battery takes no more than its own site makes and its connection may draw, and gives no more
/// than that connection takes.
fn check_connection(portfolio: &Portfolio, site: &Site, battery: &Battery, flows: &[&Row]) {
    let folder = portfolio.write();
    let readings = rows(&format!("{folder}/{}.csv", site.name));
    let readings: BTreeMap<i64, &Row> = readings
        .iter()
        .map(|row| (second(row, "time"), row))
        .collect();
    let limit = site.grid_limit.unwrap_or(f64::INFINITY);
    let from_grid = if battery.charges_from_grid {
        limit
    } else {
        0.0
    };
    for row in flows {
        let (_, reading) = readings.range(..=second(row, "time")).next_back().unwrap();
        let net_charge = number(row, "charge_mw") - number(row, "discharge_mw");
        assert!(-net_charge < limit + SLACK, "{row:?}");
        // The meter of a site that has stopped does not show what it could give the battery.
        if reading["curtailed"] == "0" {
            assert!(
                net_charge < number(reading, "actual_mw") + from_grid + SLACK,
                "{row:?}"
            );
        }
    }
}
