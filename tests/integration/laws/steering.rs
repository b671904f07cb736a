//! The laws of steering, on random portfolios.

use std::cell::Cell;

use super::batteries::check_batteries;
use super::portfolio::{Battery, HOUR, Portfolio, time};
use super::properties::{backtest, for_each_portfolio};
use crate::common::*;
use crate::steering::{assert_same_setpoints, measured_charges};

const QUICK: &str = "--model empirical --paths 100 --scenarios 100 --strategy optimal";

/// Tries a law on each portfolio that has something to steer. Its plants break even near the usual
/// price, so that they are often held down.
fn for_each_steerable(law: impl Fn(&Portfolio)) {
    for_each_portfolio(|drawn| {
        let mut portfolio = drawn.clone();
        portfolio.sites[0].subsidy -= 25.0;
        if portfolio.seed.is_multiple_of(4) {
            portfolio.price_impact = 0.5;
        }
        let can_stop = portfolio.sites.iter().any(|site| site.curtailable > 0.0);
        if can_stop || portfolio.batteries().next().is_some() {
            law(&portfolio);
        }
    });
}

#[test]
fn steering_keeps_every_limit_and_its_gain_is_the_difference_to_a_run_without_it() {
    let total_gain = Cell::new(0.0);
    for_each_steerable(|portfolio| {
        let plain = backtest(portfolio, QUICK);
        let steered = backtest(portfolio, &format!("{QUICK} --steer"));
        let gain = steered.figure("/steering/gain");
        total_gain.set(total_gain.get() + gain);
        let difference = steered.figure("/strategies/0/net") - plain.figure("/strategies/0/net");
        assert!(
            (gain - difference).abs() < 0.01,
            "{gain} against {difference}"
        );
        let summary = steered.summary();
        let parts = summary["added"]
            .as_array()
            .unwrap()
            .iter()
            .map(|part| part["gain"].as_f64().unwrap());
        assert!((parts.skip(1).sum::<f64>() - steered.figure("/added/0/gain")).abs() < 0.01);
        // The promised revenue leaves steering out, and so is scored without it.
        assert_eq!(
            summary["strategies"][0]["earned_net"],
            plain.summary()["strategies"][0]["earned_net"]
        );

        if portfolio.batteries().next().is_none() {
            return assert_eq!(steered.text("bids.csv"), plain.text("bids.csv"));
        }
        check_batteries(portfolio, &steered);
    });
    // The synthetic spreads persist.
    assert!(total_gain.get() > 0.0);
}

#[test]
fn live_setpoints_equal_the_backtests() {
    let departures = Cell::new(0);
    for_each_steerable(|drawn| {
        let mut portfolio = drawn.with_batteries(|battery| {
            Some(Battery {
                start_share: Some(0.5),
                ..battery
            })
        });
        // `clear` needs each product's own price.
        if portfolio.step_minutes == 60 {
            portfolio.product_minutes = Some(60);
        }
        // Where it is forbidden, the backtest shows what the live command will not do.
        portfolio.forbids_imbalance = false;
        let allowed = if portfolio.zone == Some("DE-LU") {
            "--deliberate-imbalance allowed"
        } else {
            ""
        };
        let limit = ["", "--max-deviation 5"][portfolio.seed as usize % 2];

        let folder = portfolio.write();
        let day = portfolio.day;
        let scenario = format!("{folder}/s.toml {allowed}");
        let backtest = run(&format!(
            "backtest {scenario} --from {day} --to {day} {QUICK} --steer {limit}"
        ));
        let desk = format!("{scenario} --record {folder}/desk.db");
        run(&format!("bid {desk} --day {day} {QUICK}"));
        run(&format!("clear {desk} --day {day}"));
        let mut data = format!("--data {folder}/prices.csv");
        if portfolio.batteries().next().is_some() {
            std::fs::write(format!("{folder}/charges.csv"), measured_charges(&backtest)).unwrap();
            data += &format!(" --data {folder}/charges.csv");
        }
        for hour in [3, 11, 12, 19] {
            let now = time(portfolio.day_start() + hour * HOUR);
            let live = run(&format!("steer {desk} {data} --as-of {now} {limit}"));
            assert_eq!(live.alerts(), [""; 0]);
            assert_same_setpoints(&live, &backtest);
            let setpoints = live.rows("setpoints.csv");
            departures.set(
                departures.get()
                    + setpoints
                        .iter()
                        .filter(|row| row["action"] == "cap")
                        .count(),
            );
        }
    });
    assert!(departures.get() > 0);
}
