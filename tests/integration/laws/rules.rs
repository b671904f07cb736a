//! Market rules together with growth, stops and batteries.

use crate::common::*;

const MAY: &str = "--from 2025-05-01 --to 2025-05-31 --model calibrated --scenarios 200";
const STRICT_RATES: &str =
    "absolute-rate = 40\nsquare-rate = 0\nabsolute-tolerance = 0.3\ntolerance-min = 0";

#[test]
fn a_plants_growth_leaves_the_expected_price_alone() {
    let half_until_today = solar_with(|row| {
        let halve = |row: Row, column: &str| map(row, column, |power| power / 2.0);
        let is_past = day(&row) < "2025-05-08";
        vec![if is_past {
            ["forecast_mw", "actual_mw", "capacity_mw"]
                .into_iter()
                .fold(row, halve)
        } else {
            row
        }]
    });
    let [steady, grown] = [String::new(), format!("--data {half_until_today}")].map(|data| {
        let summary = run(&format!(
            "bid {SOLAR} {data} --day 2025-05-08 --no-screening"
        ))
        .summary();
        Vec::from_iter(
            summary["products"]
                .as_array()
                .unwrap()
                .iter()
                .map(|product| product["expected_price"].clone()),
        )
    });
    assert!(steady[0].is_number());
    assert_eq!(steady, grown);
}

#[test]
fn a_commanded_stop_is_no_error_of_the_forecast() {
    let is_stopped = |row: &Row| row["day_ahead_price"].starts_with('-');
    let crps = |data: File| {
        let run = run(&format!(
            "backtest {SOLAR} --data {data} {MAY} --strategy point"
        ));
        run.figure("/forecasts/standings/0/crps")
    };
    let unmeasured = crps(solar_with(|row| {
        vec![if is_stopped(&row) {
            with(row, "actual_mw", "")
        } else {
            row
        }]
    }));
    let stop = |row: Row| {
        if is_stopped(&row) {
            with(row, "actual_mw", 0)
        } else {
            row
        }
    };
    let flagged = crps(solar_with(|row| {
        vec![with(
            stop(row.clone()),
            "curtailed",
            u8::from(is_stopped(&row)),
        )]
    }));
    let unflagged = crps(solar_with(|row| vec![stop(row)]));
    assert_eq!(flagged, unmeasured);
    assert!(
        (unflagged / unmeasured - 1.0).abs() < 0.02,
        "{unflagged} against {unmeasured}"
    );
}

#[test]
fn a_forecast_that_is_too_high_at_low_prices_is_not_taken_for_a_partial_stop() {
    let is_told = |row: &Row| {
        row["day_ahead_price"]
            .parse()
            .is_ok_and(|price: f64| price < 55.0)
    };
    let unscored_share = |share: f64, stopped: f64| {
        let data = wind_with(|row| {
            let running = if is_told(&row) { 1.0 - stopped } else { 1.0 };
            vec![map(row, "actual_mw", |power| power * running)]
        });
        let terms = format!("--curtailable {share} --marginal-cost 55 --strategy point");
        let run = run(&format!(
            "backtest {WIND} --data {data} --from 2025-04-01 --to 2025-05-31 --model empirical {terms}"
        ));
        let unscored = run
            .rows("quantiles.csv")
            .iter()
            .filter(|row| row["actual_mw"].is_empty())
            .count();
        unscored as f64
            / run
                .rows("settlement.csv")
                .iter()
                .filter(|row| is_told(row))
                .count() as f64
    };
    for share in [0.2, 0.5, 1.0] {
        let [studied, stopping] = [0.0, share].map(|stopped| unscored_share(share, stopped));
        assert!(
            studied < 0.15 && stopping > 0.85,
            "{share}: {studied} and {stopping}"
        );
    }
}

#[test]
fn output_that_cannot_stop_fills_a_grid_limit_at_any_price() {
    let battery =
        "--battery-mw 0.001 --battery-mwh 0.001 --battery-price-model arx --battery-grid-limit 20";
    let summary = run(&format!(
        "bid {WIND} {battery} --curtailable 0.5 --marginal-cost 55 --lot-size 0.1"
    ))
    .summary();
    let products = summary["products"].as_array().unwrap();
    let windy: Vec<_> = products
        .iter()
        .filter(|product| product["p10_mw"].as_f64().unwrap() > 45.0)
        .collect();
    assert!(
        !windy.is_empty() && windy.iter().all(|product| product["any_price_mw"] == 20.0),
        "{windy:?}"
    );
}

#[test]
fn a_strategy_that_leans_is_an_alert_only_where_that_is_forbidden() {
    let is_forbidden = |flags: &str| {
        run(&format!("bid {SOLAR} --model empirical {flags}")).has_alert("imbalance-forbidden")
    };
    for strategy in ["all-or-nothing", "quantile", "constant"] {
        assert!(
            is_forbidden(&format!("--bidding-zone DE-LU --strategy {strategy}")),
            "{strategy}"
        );
    }
    assert!(is_forbidden(
        "--bidding-zone BE --strategy quantile --deliberate-imbalance forbidden"
    ));
    assert!(!is_forbidden(
        "--bidding-zone DE-LU --strategy quantile --deliberate-imbalance allowed"
    ));
    assert!(!is_forbidden(
        "--bidding-zone DE-LU --strategy optimal --strategy point"
    ));
    assert!(!is_forbidden("--bidding-zone BE --strategy quantile"));
}

fn greek_scenario(rates: &str) -> File {
    file(
        "s.toml",
        &format!(
            "timezone = 'Europe/Brussels'\npaths = 500\ngreek-charge = true\n[greek]\n{rates}"
        ),
    )
}

#[test]
fn optimal_keeps_the_months_net_deviation_within_its_tolerance_where_that_pays() {
    // A shortfall is dear, so bids lie low all month.
    let data = wind_with(|row| vec![map(row, "up_price", |price| price + 40.0)]);
    for_each_seed(|| {
        let [unrated, rated] = ["", "net-rate = 50"].map(|rate| {
            let scenario = greek_scenario(&format!("absolute-rate = 0\nsquare-rate = 0\n{rate}"));
            run(&format!(
                "backtest {scenario} --data {data} {MAY} --strategy quantile --strategy optimal"
            ))
        });
        assert!(unrated.tells("net-rate") && !rated.tells("net-rate"));
        assert_eq!(unrated.figure("/strategies/0/charges"), 0.0);

        let mut settled = rated.rows("settlement.csv");
        settled.retain(|row| row["strategy"] == "quantile");
        let [delivered, sold] = ["delivered_mwh", "sold_mwh"]
            .map(|name| settled.iter().map(|row| number(row, name)).sum::<f64>());
        let tolerance = 0.27 - 0.0109 * delivered.powf(0.28);
        let by_hand = 50.0 * (delivered - sold) * (1.0 - tolerance);
        assert!((rated.figure("/strategies/0/charges") - by_hand).abs() < 1.0);
        assert_eq!(rated.figure("/strategies/1/charges"), 0.0);
        assert!(
            rated.figure("/strategies/1/net") > unrated.figure("/strategies/1/net") - 0.5 * by_hand
        );
    });
}

/// The plant's bids under a charge so dear that the month's deviations steer them, with the
/// battery's trades taken out.
fn plant_bids_in_greece(data: &File, flags: &str) -> Vec<f64> {
    let scenario = greek_scenario(STRICT_RATES);
    let run = run(&format!(
        "bid {scenario} --data {data} --day 2025-05-28 --scenarios 200 --model empirical {flags}"
    ));
    let mut bids: Vec<f64> = run.summary()["products"]
        .as_array()
        .unwrap()
        .iter()
        .map(|row| row["bid_mw"].as_f64().unwrap())
        .collect();
    if flags.contains("battery") {
        assert!(
            run.numbers("battery.csv", "discharge_mw")
                .iter()
                .sum::<f64>()
                > 50.0
        );
        for (bid, plan) in bids.iter_mut().zip(run.rows("battery.csv")) {
            *bid -= number(&plan, "discharge_mw") - number(&plan, "charge_mw");
        }
    }
    bids
}

fn largest_gap(one: &[f64], other: &[f64]) -> f64 {
    one.iter()
        .zip(other)
        .map(|(a, b)| (a - b).abs())
        .fold(0.0, f64::max)
}

#[test]
fn a_batterys_trades_are_no_deviations() {
    let data = wind_with(|row| vec![map(row, "up_price", |price| price + 40.0)]);
    let battery =
        "--battery-mw 100 --battery-mwh 200 --battery-grid-charging --battery-price-model arx";
    let plant_alone = plant_bids_in_greece(&data, "");
    assert!(largest_gap(&plant_alone, &plant_bids_in_greece(&data, battery)) < 1e-3);
    // The month's deviations do steer these bids.
    let unscheduled = wind_with(|row| {
        vec![with(
            map(row, "up_price", |price| price + 40.0),
            "scheduled_mw",
            0,
        )]
    });
    assert!(largest_gap(&plant_alone, &plant_bids_in_greece(&unscheduled, "")) > 0.1);
}

#[test]
fn a_stopped_plants_reading_is_cut_only_once() {
    // Half of the plant stops below a price of 80, and its meter shows that.
    let data = wind_with(|row| {
        let is_stopped = row["day_ahead_price"]
            .parse()
            .is_ok_and(|price: f64| price < 80.0)
            && day(&row) >= "2025-05";
        let row = map(
            with(row, "curtailed", u8::from(is_stopped)),
            "up_price",
            |price| price + 40.0,
        );
        vec![if is_stopped {
            map(row, "actual_mw", |power| power / 2.0)
        } else {
            row
        }]
    });
    let terms = "--curtailable 0.5 --marginal-cost 80";
    let scenario = greek_scenario(STRICT_RATES);
    let month = run(&format!(
        "backtest {scenario} --data {data} {terms} --from 2025-05-01 --to 2025-05-27 --strategy optimal --scenarios 200 --model empirical"
    ));
    let sold: std::collections::BTreeMap<String, String> = month
        .rows("settlement.csv")
        .into_iter()
        .map(|row| (row["time"][..16].into(), row["sold_mwh"].clone()))
        .collect();

    // With the month's sales given as a schedule, the readings are taken as they are, and the bids
    // must not differ.
    let schedule: String = sold
        .iter()
        .map(|(time, sold)| format!("{time},{sold}\n"))
        .collect();
    let schedule = file("schedule.csv", &format!("time,scheduled_mw\n{schedule}"));
    let replayed = plant_bids_in_greece(&data, terms);
    let given = plant_bids_in_greece(&data, &format!("{terms} --data {schedule}"));
    assert!(largest_gap(&replayed, &given) < 1e-3);
}
