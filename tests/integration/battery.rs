//! A battery beside the synthetic plants.

use crate::common::*;

const BATTERY: &str = "scenarios/solar-battery.toml --paths 500 --scenarios 100";
/// Fitting the default price model takes most of a run's time. Tests that do not depend on the
/// quality of the price forecast use this one.
const QUICK_PRICES: &str = "--battery-price-model arx";
/// Four days around a Monday, on which the models are refitted.
const FOUR_DAYS: &str = "--from 2025-05-17 --to 2025-05-20 --model calibrated --strategy optimal";
const MAY: &str = "--from 2025-05-10 --to 2025-05-24 --model calibrated --strategy optimal";

/// Checks every row of `battery.csv` against the scenario's ratings, and gives the last charge.
fn follow_flows(run: &Run, mut stored: f64) -> f64 {
    for row in run.rows("battery.csv") {
        let charge = number(&row, "charge_mw");
        let discharge = number(&row, "discharge_mw");
        stored += 0.25 * (charge * 0.9_f64.sqrt() - discharge / 0.9_f64.sqrt());
        assert!(
            (stored - number(&row, "stored_mwh")).abs() < 1e-3,
            "{row:?}"
        );
        assert!(
            (-1e-3..40.001).contains(&stored)
                && charge.min(discharge) >= 0.0
                && charge + discharge < 20.001
        );
    }
    stored
}

#[test]
fn a_backtest_keeps_the_physics_and_its_accounts_add_up() {
    let backtest = run(&format!("backtest {BATTERY} {MAY}"));
    follow_flows(&backtest, 0.0);
    let flows = backtest.rows("battery.csv");
    let settled = backtest.rows("settlement.csv");
    let quantiles = backtest.rows("quantiles.csv");
    assert_eq!((flows.len(), settled.len()), (15 * 96, 15 * 96));
    let mut net = 0.0;
    for ((flow, row), output) in flows.iter().zip(&settled).zip(&quantiles) {
        let sold = number(row, "sold_mwh");
        let delivered = number(row, "delivered_mwh");
        let released = number(flow, "discharge_mw") - number(flow, "charge_mw");
        assert!(
            (-1e-4..8.0001).contains(&delivered) && (0.0..8.0001).contains(&sold),
            "{row:?}"
        );
        assert!(4.0 * delivered <= number(output, "actual_mw") + released + 1e-3);
        net += sold * number(row, "day_ahead_price")
            + (delivered - sold) * number(row, "surplus_price");
        net -= 5.0 * 0.25 * number(flow, "discharge_mw");
    }
    assert!((net - backtest.figure("/strategies/0/net")).abs() < 1.0);
    // This counts the gain from trading alone, which cannot beat hindsight.
    assert!((75.0..100.0).contains(&backtest.figure("/battery/0/percent_of_hindsight")));
}

#[test]
fn the_gain_is_that_over_a_run_without_the_battery() {
    let words = format!("backtest {SOLAR} --scenarios 100 {MAY}");
    // With `arx`, both runs promise the plant's revenue at the same prices.
    let with = run(&format!(
        "{words} {QUICK_PRICES} --battery-mw 20 --battery-mwh 40 --sweep battery-size --battery-cost-per-mw 1e5 --battery-cost-per-mwh 2e5"
    ));
    let without = run(&words);
    let gain = with.figure("/strategies/0/net") - without.figure("/strategies/0/net");
    assert!(
        (gain - with.figure("/battery/0/gain")).abs() < 1e-3
            && with.figure("/battery/0/gain_interval/0") > 0.0
    );
    let promised =
        with.figure("/strategies/0/expected_net") - without.figure("/strategies/0/expected_net");
    assert!(
        (0.8..1.25).contains(&(promised / gain)),
        "{promised} {gain}"
    );
    assert!(
        [1, 2, 0, 3, 4]
            .map(|row| with.figure(&format!("/battery/{row}/gain")))
            .is_sorted()
    );

    // The sweep has two more durations, and its rows go by their sizes.
    let labels = [0, 1, 5, 6].map(|row| with.summary()["battery"][row]["label"].clone());
    assert_eq!(
        labels,
        ["optimal", "5 MW, 10 MWh", "20 MW, 20 MWh", "20 MW, 80 MWh"]
    );
    let yearly_gain = gain * 365.25 / 15.0;
    assert!((with.figure("/battery/0/gain_per_mw_year") - yearly_gain / 20.0).abs() < 0.01);
    assert!((with.figure("/battery/0/payback_years") - 10e6 / yearly_gain).abs() < 1e-6);
    assert_eq!(with.figure("/battery/6/cost"), 18e6);
}

#[test]
fn a_bid_starts_where_the_day_before_ends_and_equals_the_backtests() {
    let words = format!("{BATTERY} {QUICK_PRICES} --battery-grid-charging");
    let [today, tomorrow] =
        ["2025-05-19", "2025-05-20"].map(|day| run(&format!("bid {words} --day {day}")));
    follow_flows(
        &tomorrow,
        *today.numbers("battery.csv", "stored_mwh").last().unwrap(),
    );
    let [one, two] =
        [1, 2].map(|threads| run(&format!("backtest {words} {MAY} --threads {threads}")));
    assert_eq!(one.text("battery.csv"), two.text("battery.csv"));
    assert_eq!(
        tomorrow.rows("bids.csv"),
        one.rows("bids.csv")
            .into_iter()
            .filter(|row| day(row) == "2025-05-20")
            .collect::<Vec<_>>()
    );
    assert!(
        tomorrow
            .numbers("bids.csv", "bid_mw")
            .iter()
            .any(|&power| power < 0.0)
    );
    follow_flows(&run(&format!("bid {words} --battery-start-mwh 33")), 33.0);
}

#[test]
fn neither_bids_nor_flows_see_the_future() {
    let data = solar_with(|mut row| {
        for column in ["actual_mw", "day_ahead_price", "imbalance_price"] {
            if row["time"].as_str() >= "2025-05-18T12" {
                row = map(row, column, |value| 0.6 * value);
            }
        }
        vec![row]
    });
    // The two runs differ in their threads too, which must not matter to the default price model.
    let plain = run(&format!("backtest {BATTERY} {FOUR_DAYS} --threads 1"));
    let changed = run(&format!(
        "backtest {BATTERY} {FOUR_DAYS} --threads 2 --data {data}"
    ));
    // The bids of two days, at two steps in each quarter hour, and the flows of a day and a half.
    for (name, known) in [("bids.csv", 2 * 2 * 96), ("battery.csv", 96 + 48)] {
        assert_eq!(plain.rows(name)[..known], changed.rows(name)[..known]);
        assert_ne!(plain.rows(name), changed.rows(name));
    }
}

#[test]
fn under_dual_prices_it_absorbs_deviations_with_what_its_trades_leave() {
    let words = format!(
        "backtest {WIND} --from 2025-04-15 --model calibrated --strategy optimal --battery-mw 12 \
         --battery-mwh 24 {QUICK_PRICES}"
    );
    // With such losses it hardly trades.
    let idle = run(&format!("{words} --battery-efficiency 0.3"));
    assert!(idle.figure("/battery/0/imbalance_saving_interval/0") > 0.0);
    assert!(run(&words).figure("/battery/0/percent_of_hindsight") > 65.0);
}

#[test]
fn orders_with_a_battery_pass_the_auctions_checks_on_a_short_day() {
    let bid = run(&format!(
        "bid {BATTERY} {QUICK_PRICES} --battery-grid-charging --bidding-zone BE --day 2025-03-30 --orders curve --risk-weight 0.5 --risk-basis total"
    ));
    assert_eq!(
        (bid.rows("battery.csv").len(), bid.rows("curve.csv").len()),
        (92, 23)
    );
}

#[test]
fn without_recent_prices_the_battery_rests_and_says_so() {
    let data = solar_with(|row| {
        vec![if day(&row) > "2025-04-20" {
            with(row, "day_ahead_price", "")
        } else {
            row
        }]
    });
    let bid = run(&format!("bid {BATTERY} --data {data}"));
    assert!(bid.has_alert("battery-idle"));
    assert!(
        bid.numbers("battery.csv", "discharge_mw")
            .iter()
            .all(|&power| power == 0.0)
    );
}

#[test]
fn impossible_ratings_are_refused() {
    let cases = [
        (
            format!("{SOLAR} --battery-mw 5"),
            "both its power and its energy",
        ),
        (
            format!("{BATTERY} --battery-efficiency 90"),
            "battery-efficiency: 90 is out of range",
        ),
        (format!("{BATTERY} --battery-start-mwh 41"), "from 0 to 40"),
        (
            format!("{BATTERY} --battery-least-mwh 30 --battery-most-mwh 20"),
            "battery-least-mwh",
        ),
        (
            format!("{BATTERY} --strategy point"),
            "only `optimal` runs the battery",
        ),
    ];
    for (words, complaint) in cases {
        let bid = attempt(&format!("bid {words}"));
        assert!(
            bid.status == Some(2) && bid.stderr.contains(complaint),
            "{words}: {}",
            bid.stderr
        );
    }
}

#[test]
fn the_parts_of_the_gain_add_up_to_that_over_the_plain_forecast() {
    let words = format!("backtest {SOLAR} --scenarios 100 {MAY}");
    let with_battery = run(&format!(
        "{words} --battery-mw 20 --battery-mwh 40 {QUICK_PRICES}"
    ));
    let plain = run(&format!(
        "{} --curtailable 0",
        words.replace("optimal", "point")
    ));
    let [total, volumes, limits, battery] =
        [0, 1, 2, 3].map(|part| with_battery.figure(&format!("/added/{part}/gain")));
    assert!(
        (with_battery.figure("/strategies/0/net") - plain.figure("/strategies/0/net") - total)
            .abs()
            < 1.0
    );
    assert!(
        (volumes + limits + battery - total).abs() < 1e-6
            && battery == with_battery.figure("/battery/0/gain")
    );
}

#[test]
fn the_chart_of_a_sweep_names_each_battery_by_its_size() {
    let sweep = run(&format!(
        "backtest {BATTERY} --battery-price-model week --model empirical --strategy optimal \
         --from 2025-05-20 --to 2025-05-20 --sweep battery-size"
    ));
    let page = sweep.text("report.html");
    for size in ["20 MW, 20 MWh", "20 MW, 80 MWh", "40 MW, 80 MWh"] {
        assert!(page.contains(&format!("{size}, a bad day")), "{size}");
    }
    assert!(!page.contains("setting 1"));
}
