//! `backtest --steer`.

use super::*;

const MAY: &str = "--from 2025-05-01 --to 2025-05-24";

/// The imbalance in each period, in MW.
fn imbalances(run: &Run) -> Vec<f64> {
    let rows = run.rows("settlement.csv");
    rows.iter()
        .map(|row| number(row, "delivered_mwh") - number(row, "sold_mwh"))
        .collect()
}

#[test]
fn it_gains_where_prices_persist_and_does_no_harm_where_they_do_not() {
    for seed in 0..5 {
        let gain = |persistence| {
            Farm::new(seed, persistence, "")
                .backtest(&format!("{MAY} --steer"))
                .figure("/steering/gain_per_mwh")
        };
        assert!(gain(0.9) > 5.0, "seed {seed}");
        assert!(gain(0.0) > -0.2, "seed {seed}");
    }
}

#[test]
fn its_figures_follow_from_the_settled_periods() {
    let farm = Farm::new(1, 0.9, "");
    let plain = farm.backtest(MAY);
    let steered = farm.backtest(&format!("{MAY} --steer"));
    let changes: Vec<f64> = imbalances(&steered)
        .iter()
        .zip(imbalances(&plain))
        .map(|(with, without)| with - without)
        .collect();
    let prices = plain.numbers("settlement.csv", "surplus_price");
    let gain: f64 = changes
        .iter()
        .zip(prices)
        .map(|(change, price)| change * price)
        .sum();
    assert!((gain - steered.figure("/steering/gain")).abs() < 1.0);
    let given_up: f64 = changes.iter().map(|change| (-change).max(0.0)).sum();
    assert!((given_up - steered.figure("/steering/given_up_mwh")).abs() < 0.01);
    let stops = changes
        .chunk_by(|a, b| (*a < -1e-5) == (*b < -1e-5))
        .filter(|run| run[0] < -1e-5)
        .count();
    assert_eq!(stops as f64, steered.figure("/steering/stops"));
    let worst = steered
        .numbers("days.csv", "steering_gain")
        .into_iter()
        .fold(f64::MAX, f64::min);
    assert!((worst - steered.figure("/steering/worst_day_gain")).abs() < 0.01);
    assert_eq!(
        steered.figure("/steering/months/0/gain"),
        steered.figure("/steering/gain")
    );
}

#[test]
fn the_gain_with_a_longer_delay_is_that_of_a_run_with_it() {
    let farm = Farm::new(2, 0.9, "");
    let quick = farm.backtest(&format!("{MAY} --steer"));
    let slow = farm.backtest(&format!("{MAY} --steer --imbalance-delay 60"));
    assert_eq!(quick.figure("/steering/variants/1/imbalance_delay"), 60.0);
    assert!(
        (quick.figure("/steering/variants/1/gain") - slow.figure("/steering/gain")).abs() < 0.01
    );
    assert!(slow.figure("/steering/gain") < quick.figure("/steering/gain"));
    assert_eq!(quick.figure("/steering/variants/4/price_impact"), 1.6);
    assert!(quick.figure("/steering/variants/4/gain") < quick.figure("/steering/gain"));
}

#[test]
fn a_batterys_trades_steered_again_in_the_same_way_gain_the_same() {
    // The impact of this run is all but one of those that are tried on its trades.
    let run =
        Farm::new(2, 0.9, BATTERY).backtest(&format!("{MAY} --steer --price-impact 0.40000000001"));
    assert_eq!(run.figure("/steering/variants/4/price_impact"), 0.4);
    assert!((run.figure("/steering/variants/4/gain") - run.figure("/steering/gain")).abs() < 0.01);
}

#[test]
fn a_plant_and_its_battery_keep_to_the_largest_deviation_together() {
    // With a perfect forecast, all of the imbalance is steering's.
    let farm = Farm::new(
        2,
        0.9,
        "[battery]\nmw = 20\nmwh = 40\nprice-model = 'week'\n",
    );
    let forecasts: BTreeMap<i64, String> = rows(&farm.path("plant.csv"))
        .iter()
        .map(|row| (second(row, "time"), row["forecast_mw"].clone()))
        .collect();
    farm.edit("plant.csv", "actual_mw", |second, old| {
        if second >= hour(0) {
            forecasts[&second].clone()
        } else {
            old.into()
        }
    });
    let days = "--from 2025-05-20 --to 2025-05-24";
    let plain = imbalances(&farm.backtest(days));
    let steered = imbalances(&farm.backtest(&format!(
        "{days} --steer --max-deviation 15 --min-switch-minutes 180"
    )));
    assert!(
        steered
            .iter()
            .filter(|imbalance| (imbalance.abs() - 15.0).abs() < 1e-3)
            .count()
            > 5
    );
    let largest = plain
        .iter()
        .fold(15.0, |largest: f64, imbalance| largest.max(imbalance.abs()));
    assert!(
        steered
            .iter()
            .all(|imbalance| imbalance.abs() < largest + 1e-3),
        "{steered:?}"
    );
}

#[test]
fn no_setpoint_moves_before_a_changed_price_is_known() {
    let days = "--from 2025-05-19 --to 2025-05-21 --steer";
    let before = Farm::new(3, 0.9, BATTERY).backtest(days);
    let first_moved = |farm: &Farm| {
        let after = farm.backtest(days);
        (-24..48)
            .find(|&hours| setpoints_at(&before, hour(hours)) != setpoints_at(&after, hour(hours)))
    };

    let with_prices_moved_by = |change: f64| {
        let farm = Farm::new(3, 0.9, BATTERY);
        farm.edit("prices.csv", "imbalance_price", |second, price| {
            (price.parse::<f64>().unwrap() + change * f64::from(second >= hour(9))).to_string()
        });
        first_moved(&farm).unwrap()
    };
    assert_eq!(
        with_prices_moved_by(-400.0).min(with_prices_moved_by(400.0)),
        10
    );

    // The next day's auction closes at noon, and its results are out within the hour.
    let with_next_night_moved_by = |change: f64| {
        let farm = Farm::new(3, 0.9, BATTERY);
        farm.edit("prices.csv", "day_ahead_price", |second, price| {
            let is_next_night = (hour(24)..hour(30)).contains(&second);
            (price.parse::<f64>().unwrap() + change * f64::from(is_next_night)).to_string()
        });
        first_moved(&farm).unwrap()
    };
    let moved = with_next_night_moved_by(-300.0).min(with_next_night_moved_by(300.0));
    assert!((13..24).contains(&moved), "{moved}");
}

#[test]
fn it_keeps_to_the_largest_deviation() {
    let farm = Farm::new(4, 0.9, "");
    let plain = imbalances(&farm.backtest(MAY));
    let limited = imbalances(&farm.backtest(&format!("{MAY} --steer --max-deviation 10")));
    let moved: Vec<f64> = limited
        .iter()
        .zip(&plain)
        .filter(|(with, without)| with < without)
        .map(|(with, _)| *with)
        .collect();
    assert!(
        moved
            .iter()
            .any(|imbalance| (imbalance + 10.0).abs() < 1e-3)
    );
    // A forecast that lay further below the position than that is not made up for.
    assert!(
        moved
            .iter()
            .filter(|&&imbalance| imbalance < -10.001)
            .count()
            * 20
            < moved.len()
    );
}

#[test]
fn a_site_rests_between_switches() {
    let farm = Farm::new(4, 0.6, "");
    let shortest_spell = |flags: &str| {
        let run = farm.backtest(&format!("{MAY} --steer {flags}"));
        let stopped: Vec<i64> = run
            .rows("setpoints.csv")
            .iter()
            .map(|row| second(row, "time"))
            .collect();
        let states: Vec<bool> = (hour(-18 * 24)..hour(5 * 24))
            .step_by(3600)
            .map(|start| stopped.contains(&start))
            .collect();
        let spells: Vec<usize> = states.chunk_by(|a, b| a == b).map(<[bool]>::len).collect();
        spells[1..spells.len() - 1].iter().copied().min().unwrap()
    };
    assert_eq!(shortest_spell(""), 1);
    assert_eq!(shortest_spell("--min-switch-minutes 150"), 3);
}

#[test]
fn a_battery_keeps_to_its_cycles_and_still_gains() {
    let farm = Farm::new(0, 0.9, &format!("{BATTERY}cycles = 1\n"));
    let run = farm.backtest(&format!("{MAY} --steer"));
    let mut discharged = BTreeMap::<String, f64>::new();
    for row in run.rows("battery.csv") {
        *discharged.entry(day(&row).into()).or_default() += number(&row, "discharge_mw");
    }
    let most = discharged.into_values().fold(0.0, f64::max);
    assert!((most - 40.0 * 0.88_f64.sqrt()).abs() < 1e-3, "{most}");
    let of_plant = Farm::new(0, 0.9, "").backtest(&format!("{MAY} --steer"));
    assert!(run.figure("/steering/gain") > of_plant.figure("/steering/gain") + 10_000.0);
}

#[test]
fn it_says_where_its_gain_is_forbidden_and_where_nobody_knows() {
    let farm = Farm::new(1, 0.9, "");
    let steered = |flags: &str| farm.backtest(&format!("--from {DAY} --to {DAY} --steer {flags}"));
    assert!(!steered("").tells("on purpose"));
    let forbidden = steered("--bidding-zone DE-LU");
    assert!(
        forbidden.has_alert("imbalance-forbidden") && forbidden.tells("cannot lawfully be had")
    );
    assert_eq!(
        forbidden.summary()["steering"]["variants"][5]["aim"],
        "own surplus only"
    );
    assert!(steered("--bidding-zone FR").tells("whether FR allows that is not known"));
}

#[test]
fn it_is_refused_where_it_could_do_nothing() {
    for (flags, reason) in [
        ("--strategy optimal", "nothing can be steered"),
        (
            "--curtailable 1 --strategy point",
            "only `optimal` is steered",
        ),
    ] {
        let run = attempt(&format!(
            "backtest {WIND} --model empirical --steer {flags}"
        ));
        assert!(
            run.status == Some(2) && run.stderr.contains(reason),
            "{}",
            run.stderr
        );
    }
}
