//! `bid` and `backtest` from end to end.

use crate::common::*;

#[test]
fn short_and_long_days_are_bid_whole() {
    assert_eq!(
        run(&format!("bid {SOLAR} --day 2025-03-30"))
            .rows("bids.csv")
            .len(),
        92
    );
    let later = |row: Row| {
        let time = row["time"].parse::<jiff::Timestamp>().unwrap()
            + jiff::SignedDuration::from_hours(24 * 200);
        vec![with(row, "time", time)]
    };
    let autumn = wind_with(later);
    let bids = run(&format!("bid {WIND} --data {autumn} --day 2025-10-26")).rows("bids.csv");
    assert_eq!(bids.len(), 25);
    assert_eq!(
        [&bids[2]["time"], &bids[3]["time"]],
        ["2025-10-26T02:00:00+02:00", "2025-10-26T02:00:00+01:00"]
    );
}

#[test]
fn a_day_has_the_same_bids_alone_in_a_backtest_and_on_any_threads() {
    for flags in [
        "",
        "--risk-weight 0.4 --scenarios 200",
        "--greek-charge --scenarios 200",
    ] {
        let alone =
            run(&format!("bid {WIND} {flags} --day 2025-05-08 --threads 1")).rows("bids.csv");
        let mut walked = run(&format!("backtest {WIND} {flags} --from 2025-05-03 --to 2025-05-09 --model calibrated --strategy optimal --threads 3")).rows("bids.csv");
        walked.retain(|row| day(row) == "2025-05-08");
        assert_eq!(alone, walked, "{flags}");
    }
}

#[test]
fn nothing_unknown_at_gate_closure_moves_a_bid() {
    let unknown_from = [
        ("actual_mw", "2025-05-07"),
        ("up_price", "2025-05-07"),
        ("down_price", "2025-05-07"),
        ("day_ahead_price", "2025-05-08"),
        ("forecast_mw", "2025-05-09"),
    ];
    let bids = |changes: &[(&str, &str)]| {
        let change = |row: Row, &(column, from): &(&str, &str)| {
            if day(&row) >= from {
                map(row, column, |value| value / 2.0 + 3.0)
            } else {
                row
            }
        };
        let data = wind_with(|row| vec![changes.iter().fold(row, change)]);
        let mut bids = run(&format!(
            "backtest {WIND} --data {data} --from 2025-05-08 --to 2025-05-10 --curtailable 0.5 --marginal-cost 40"
        ))
        .rows("bids.csv");
        bids.retain(|row| row["strategy"] != "perfect" && day(row) == "2025-05-08");
        bids
    };
    assert_eq!(bids(&[]), bids(&unknown_from));
    assert_ne!(bids(&[]), bids(&[("actual_mw", "2025-05-06")]));
}

/// Whatever is inferred from the data: the market, the technology, and the sites.
#[test]
fn no_columns_future_and_nothing_inferred_from_it_moves_a_decision() {
    let known = |row: Row| {
        let forecast = number(&row, "forecast_mw");
        let row = with(
            with(
                with(row.clone(), "up_price", &row["down_price"]),
                "site",
                "a",
            ),
            "curtailed",
            0,
        );
        with(
            with(
                with(row, "available_mw", 120),
                "scheduled_mw",
                forecast.round(),
            ),
            "wind",
            forecast.sqrt(),
        )
    };
    let unknown_from = [
        ("actual_mw", "2025-05-07"),
        ("curtailed", "2025-05-07"),
        ("up_price", "2025-05-07"),
        ("day_ahead_price", "2025-05-08"),
        ("scheduled_mw", "2025-05-08"),
        ("forecast_mw", "2025-05-09"),
        ("capacity_mw", "2025-05-09"),
        ("available_mw", "2025-05-09"),
        ("wind", "2025-05-09"),
    ];
    let same = wind_with(|row| vec![known(row)]);
    let changed = wind_with(|row| {
        let change = |row: Row, (column, from)| {
            if day(&row) >= from {
                map(row, column, |value| 0.8 * value + 7.0)
            } else {
                row
            }
        };
        let row = unknown_from.into_iter().fold(known(row), change);
        if day(&row) < "2025-05-09" {
            return vec![row];
        }
        // A solar site joins, and down prices fall away from the up ones.
        let is_night = !("06".."18").contains(&&row["time"][11..13]);
        let joined = with(
            with(row.clone(), "site", "b"),
            "forecast_mw",
            if is_night { 0 } else { 50 },
        );
        [row, joined]
            .map(|row| map(row, "down_price", |price| price - 40.0))
            .to_vec()
    });

    for flags in [
        "",
        "--greek-charge --risk-weight 0.3",
        "--curtailable 0.5 --marginal-cost 40 --spread-model sarimax",
    ] {
        let decided = |data: &File| {
            let days =
                "--from 2025-05-08 --to 2025-05-10 --model calibrated --paths 300 --scenarios 100";
            let run = run(&format!(
                "backtest --timezone Europe/Brussels --driver wind --data {data} {days} {flags}"
            ));
            let is_decided = |row: &Row| !["perfect", "sent"].contains(&row["strategy"].as_str());
            let bids = run
                .rows("bids.csv")
                .into_iter()
                .filter(|row| is_decided(row) && day(row) == "2025-05-08");
            let promises = run
                .rows("days.csv")
                .into_iter()
                .filter(|row| is_decided(row) && row["day"] == "2025-05-08");
            let promises = promises.map(|row| without(without(row, "net"), "imbalance_cost"));
            bids.chain(promises).collect::<Vec<Row>>()
        };
        assert_eq!(decided(&same), decided(&changed), "{flags}");
    }
}

#[test]
fn bids_respect_products_lots_and_price_limits() {
    let flags =
        "--product-minutes 60 --lot-size 0.5 --curtailable 0.6 --subsidy 700 --price-floor -500";
    let bids = run(&format!("bid {SOLAR} {flags}")).rows("bids.csv");
    assert_eq!(bids.len(), 48);
    for pair in bids.chunks(2) {
        assert_eq!(
            [&pair[0]["limit_price"], &pair[1]["limit_price"]],
            ["", "-500"]
        );
        assert!(
            pair.iter()
                .all(|row| number(row, "bid_mw") % 0.5 == 0.0 && row["bid_mw"] == row["bid_mwh"])
        );
    }
    assert!(number(&bids[27], "bid_mw") > number(&bids[26], "bid_mw"));
    let local = run(&format!(
        "bid {WIND} --bids-format local --product-minutes 15"
    ))
    .text("bids.csv");
    let first = local.lines().nth(1).unwrap();
    assert!(
        first.starts_with("2025-06-02 00:00;2025-06-02 00:15;calibrated;optimal;")
            && first.contains(',')
            && !first.contains('.'),
        "{first}"
    );
}

#[test]
fn an_hour_and_its_quarters_settle_as_worked_by_hand() {
    let flat = wind_with(|row| {
        vec![
            with(with(row, "forecast_mw", 1), "actual_mw", 1)
                .into_iter()
                .filter(|(name, _)| !name.contains("price"))
                .collect(),
        ]
    });
    let spans = [
        ("10:00", "11:00", 100),
        ("11:00", "11:15", 80),
        ("11:15", "11:30", 90),
        ("11:30", "11:45", 110),
        ("11:45", "12:00", 120),
    ];
    let prices: String = spans
        .map(|(from, to, price)| format!("2025-05-08T{from}Z,2025-05-08T{to}Z,{price},0\n"))
        .concat();
    let prices = file(
        "prices.csv",
        &format!("time,end,day_ahead_price,imbalance_price\n{prices}"),
    );
    let run = run(&format!(
        "backtest --data {flat} --data {prices} --from 2025-05-08 --to 2025-05-08 --strategy point --model empirical"
    ));
    assert_eq!(
        (run.figure("/settled_mwh"), run.figure("/strategies/0/net")),
        (2.0, 200.0)
    );
}

#[test]
fn the_summary_adds_up_from_the_settlement_file() {
    let run = run(&format!(
        "backtest {SOLAR} --from 2025-04-01 --model empirical --strategy point --strategy quantile --sweep band"
    ));
    let settled = run.rows("settlement.csv");
    let net = |strategy: &str| {
        settled
            .iter()
            .filter(|row| row["strategy"] == strategy)
            .map(|row| number(row, "net"))
            .sum::<f64>()
    };
    assert!((net("quantile") - net("point") - run.figure("/strategies/1/gain")).abs() < 0.01);
    assert!(
        settled
            .iter()
            .filter(|row| number(row, "day_ahead_price") < 0.0)
            .all(|row| row["delivered_mwh"] == "0" && row["sold_mwh"] == "0")
    );
    assert_eq!(
        [0, 2].map(|point| run.figure(&format!("/frontier/{point}/gain"))
            == run.figure("/strategies/1/gain")),
        [false, true]
    );
    assert_eq!(run.summary()["strategies"][1]["months"][0]["partial"], true);
    assert_eq!(
        run.summary()["strategies"][1]["months"][1]["partial"],
        false
    );
}

#[test]
fn optimal_weighs_the_greek_charge_by_its_rates() {
    // A shortfall is dear, so bids lie low, and the month's deviations pass the tolerance.
    let data = wind_with(|row| vec![map(row, "up_price", |price| price + 40.0)]);
    let backtest = |flags: &str| {
        let days =
            "--from 2025-05-01 --to 2025-05-31 --model calibrated --scenarios 200 --paths 500";
        run(&format!(
            "backtest {flags} --timezone Europe/Brussels --data {data} {days} --strategy quantile --strategy optimal"
        ))
    };
    let [dear, free] = [[100, 2100], [0, 0]].map(|[absolute, square]| {
        file(
            "s.toml",
            &format!("[greek]\nabsolute-rate = {absolute}\nsquare-rate = {square}\n"),
        )
    });
    for_each_seed(|| {
        let plain = backtest("");
        let charged = backtest(&format!("{dear} --greek-charge"));
        assert_eq!(
            backtest(&format!("{free} --greek-charge")).rows("bids.csv"),
            plain.rows("bids.csv")
        );

        let figure = |run: &Run, strategy: &str, key: &str| {
            let summary = run.summary();
            summary["strategies"]
                .as_array()
                .unwrap()
                .iter()
                .find(|row| row["strategy"] == strategy)
                .unwrap()[key]
                .as_f64()
                .unwrap()
        };
        assert!(
            figure(&charged, "optimal", "charges") < 0.5 * figure(&charged, "quantile", "charges")
        );
        assert!(figure(&charged, "optimal", "net") > figure(&charged, "quantile", "net"));
        assert!(
            figure(&charged, "optimal", "offered_mwh")
                > 1.05 * figure(&plain, "optimal", "offered_mwh")
        );
    });
}

#[test]
fn days_csv_holds_what_bid_promised_and_what_the_day_earned() {
    let backtest = run(&format!(
        "backtest {WIND} --from 2025-05-08 --to 2025-05-08 --model calibrated --strategy optimal"
    ));
    let day = backtest
        .rows("days.csv")
        .into_iter()
        .find(|row| row["strategy"] == "optimal")
        .unwrap();
    let promised =
        run(&format!("bid {WIND} --day 2025-05-08")).figure("/strategies/0/expected_revenue");
    assert!((number(&day, "expected_net") - promised).abs() < 0.01);
    assert!(
        (number(&day, "net")
            - backtest
                .numbers("settlement.csv", "net")
                .iter()
                .sum::<f64>())
        .abs()
            < 0.01
    );
}

#[test]
fn sent_settles_what_was_really_sold() {
    let data = wind_with(|row| vec![with(row, "scheduled_mw", 30)]);
    let backtest = run(&format!(
        "backtest {WIND} --data {data} --from 2025-05-08 --to 2025-05-08 --model empirical --strategy sent"
    ));
    let by_hand = |row: &Row| {
        let surplus = number(row, "actual_mw") - 30.0;
        30.0 * number(row, "day_ahead_price")
            + surplus
                * number(
                    row,
                    if surplus > 0.0 {
                        "down_price"
                    } else {
                        "up_price"
                    },
                )
    };
    let net: f64 = rows("data/synthetic-wind.csv")
        .iter()
        .filter(|row| day(row) == "2025-05-08")
        .map(by_hand)
        .sum();
    assert!((backtest.figure("/strategies/0/net") - net).abs() < 0.01);
}

#[test]
fn a_small_site_without_a_meter_takes_nothing_out_of_the_accounts() {
    let data = wind_with(|row| {
        let small = with(
            with(with(row.clone(), "site", "small"), "capacity_mw", 1.2),
            "actual_mw",
            "",
        );
        vec![
            with(row, "site", "large"),
            map(small, "forecast_mw", |power| power / 100.0),
        ]
    });
    let days = "--from 2025-05-01 --to 2025-05-10 --model calibrated --strategy optimal";
    for_each_seed(|| {
        let [alone, both] = [String::new(), format!("--data {data}")]
            .map(|data| run(&format!("backtest {WIND} {data} {days}")));
        assert!(
            (1.005..1.015).contains(&(both.figure("/settled_mwh") / alone.figure("/settled_mwh")))
        );
        let cost = |run: &Run| run.figure("/strategies/0/expected_imbalance_cost");
        assert!((0.9..1.1).contains(&(cost(&both) / cost(&alone))));
    });
}

#[test]
fn price_models_can_supply_the_spreads() {
    // A driver gives away which side is dear. Only a price model can read it.
    let told = wind_with(|row| {
        let short = day(&row).bytes().map(u32::from).sum::<u32>() % 3 == 0;
        let price = row["day_ahead_price"].parse::<f64>().ok();
        let moved = |by: f64| {
            price
                .map(|price| (price + by).to_string())
                .unwrap_or_default()
        };
        let (up, down) = if short {
            (moved(20.0), moved(0.0))
        } else {
            (moved(0.0), moved(-20.0))
        };
        vec![with(
            with(with(row, "up_price", up), "down_price", down),
            "tightness",
            u8::from(short),
        )]
    });
    let run = run(&format!(
        "backtest {WIND} --data {told} --driver tightness --from 2025-05-20 --model tracking --strategy quantile \
         --spread-model smoothed --spread-model lear"
    ));
    assert_eq!(run.summary()["strategies"][1]["label"], "quantile / lear");
    let [smoothed, lear] = [0, 1]
        .map(|strategy| run.figure(&format!("/strategies/{strategy}/imbalance_cost_per_mwh")));
    assert!(lear < 0.5 * smoothed, "{lear} against {smoothed}");
}

#[test]
fn a_failed_fit_still_bids_and_says_so() {
    let run = run(&format!(
        "bid {WIND} --model tracking --drop-error-above 0.01"
    ));
    assert!(
        run.stderr
            .contains("FALLBACK: `tracking` could not be fitted")
    );
    assert!(
        run.rows("bids.csv")
            .iter()
            .all(|row| row["model"] == "empirical")
    );
}

#[test]
fn days_that_cannot_be_decided_are_skipped_counted_and_named() {
    let data = wind_with(|row| {
        vec![if day(&row) == "2025-02-20" {
            with(row, "forecast_mw", "")
        } else {
            row
        }]
    });
    let run = run(&format!(
        "backtest {WIND} --data {data} --from 2025-02-15 --to 2025-02-22 --model empirical"
    ));
    assert_eq!(run.figure("/days"), 6.0);
    assert!(
        run.stderr
            .contains("skipped 1 day (2025-02-20): no forecast_mw")
            && run
                .stderr
                .contains("skipped 1 day (2025-02-15): `empirical` needs 14 days")
    );
}

#[test]
fn without_skill_at_the_spread_a_plant_that_can_stop_bids_its_median() {
    for share in [0.5, 1.0] {
        let run = run(&format!(
            "bid {SOLAR} --curtailable {share} --marginal-cost 20"
        ));
        assert!(run.stdout.contains("lie at the median"), "{}", run.stdout);
        for product in run.summary()["products"].as_array().unwrap() {
            assert!(
                (product["bid_mw"].as_f64().unwrap() - product["p50_mw"].as_f64().unwrap()).abs()
                    < 1e-3
            );
        }
    }
}

#[test]
fn the_gain_from_limit_prices_is_what_a_plant_that_cannot_stop_loses() {
    let words = format!("backtest {SOLAR} --from 2025-04-01 --model empirical --strategy point");
    let stopping = run(&words);
    let running = run(&format!("{words} --curtailable 0"));
    let gain = stopping.figure("/strategies/0/net") - running.figure("/strategies/0/net");
    assert!(gain > 0.0);
    assert!(
        (gain / stopping.figure("/settled_mwh")
            - stopping.figure("/strategies/0/limit_gain_per_mwh"))
        .abs()
            < 1e-6
    );
}

#[test]
fn a_backtest_that_simulates_only_its_first_paths_bids_as_with_all() {
    let usual = "scenarios/solar-single.toml --paths 6000 --model empirical --strategy optimal --risk-weight 0.5 --scenarios 100";
    let day = "2025-05-20";
    let backtest = format!("backtest {usual} --from {day} --to {day}");
    let with_first_paths = run(&backtest);
    // Each site's daily energy needs every path.
    let with_all_paths = run(&format!("{backtest} --per-site"));
    for name in ["bids.csv", "days.csv", "quantiles.csv"] {
        assert_eq!(with_first_paths.text(name), with_all_paths.text(name));
    }
    assert_eq!(
        with_first_paths.summary()["forecasts"],
        with_all_paths.summary()["forecasts"]
    );
    let morning = run(&format!("bid {usual} --day {day}"));
    assert_eq!(morning.text("bids.csv"), with_first_paths.text("bids.csv"));
}
