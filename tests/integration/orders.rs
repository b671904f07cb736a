//! Bidding zones, the terms of each site, and the orders that `bid` writes.

use crate::common::*;
use jiff::{SignedDuration, Timestamp};
use serde_json::{Value, json};

const SPRING: &str = "2026-03-29";
const AUTUMN: &str = "2025-10-26";

fn instant(text: &str) -> i64 {
    text.parse::<Timestamp>().unwrap().as_second()
}

/// A row of a sample, moved so that its 8 May falls on another day.
fn shifted_to(row: Row, day: &str) -> Row {
    let shift = instant(&format!("{day}T00:00Z")) - instant("2025-05-08T00:00Z");
    let time = row["time"].parse::<Timestamp>().unwrap() + SignedDuration::from_secs(shift);
    with(row, "time", time)
}

/// The Central European days on which the clocks change, each with its first and last Unix second.
fn auction_days() -> [(&'static str, i64, i64); 2] {
    [
        (
            SPRING,
            instant("2026-03-28T23:00Z"),
            instant("2026-03-29T22:00Z"),
        ),
        (
            AUTUMN,
            instant("2025-10-25T22:00Z"),
            instant("2025-10-26T23:00Z"),
        ),
    ]
}

#[test]
fn every_zone_bids_the_auctions_day_on_its_own_clock() {
    let zones = [
        ("GR", 900, ["T01:00:00+02:00", "T01:00:00+03:00"]),
        ("FI", 900, ["T01:00:00+02:00", "T01:00:00+03:00"]),
        ("PT", 900, ["T23:00:00+00:00", "T23:00:00+01:00"]),
        ("GB", 3600, ["T23:00:00+00:00", "T23:00:00+01:00"]),
    ];
    for (season, (day, start, end)) in auction_days().into_iter().enumerate() {
        let data = wind_with(|row| vec![shifted_to(row, day)]);
        for (zone, product, openings) in zones {
            let bid = run(&format!(
                "bid --data {data} --bidding-zone {zone} --day {day} --model empirical --paths 200"
            ));
            let bids = bid.rows("bids.csv");
            let periods: Vec<(i64, i64)> = bids
                .iter()
                .map(|row| (second(row, "time"), second(row, "end")))
                .collect();
            let expected: Vec<(i64, i64)> = (start..end)
                .step_by(product)
                .map(|from| (from, from + product as i64))
                .collect();
            assert_eq!(periods, expected, "{zone} on {day}");
            assert!(
                bids[0]["time"].ends_with(openings[season]),
                "{zone} opens at {}",
                bids[0]["time"]
            );
            assert!(bids.iter().all(|row| {
                row["bid_mw"]
                    .split_once('.')
                    .is_none_or(|(_, decimals)| decimals.len() == 1)
            }));
            assert_eq!(
                bid.summary()["currency"],
                if zone == "GB" { "GBP" } else { "EUR" }
            );
        }
    }
}

#[test]
fn no_zone_sees_a_price_of_the_auction_that_it_bids_in() {
    for (day, start, _) in auction_days() {
        let data = |changed_from: i64| {
            wind_with(|row| {
                let row = shifted_to(row, day);
                let change = |row: Row, column| map(row, column, |value| value / 2.0 + 30.0);
                let is_changed = second(&row, "time") >= changed_from;
                let columns = ["day_ahead_price", "up_price", "down_price", "actual_mw"];
                vec![if is_changed {
                    columns.into_iter().fold(row, change)
                } else {
                    row
                }]
            })
        };
        let [same, future, past] = [i64::MAX, start, start - 3600].map(data);
        for zone in ["GR", "FI", "PT", "GB"] {
            let expected = |data: &File| {
                let flags = "--model empirical --paths 200 --scenarios 100 --curtailable 1 --marginal-cost 40";
                let bid = run(&format!(
                    "bid --data {data} --bidding-zone {zone} --day {day} {flags}"
                ));
                (bid.rows("bids.csv"), bid.summary()["strategies"].clone())
            };
            assert_eq!(expected(&same), expected(&future), "{zone} on {day}");
            assert_ne!(
                expected(&same),
                expected(&past),
                "{zone} on {day}: the last hour that has cleared is seen"
            );
        }
    }
}

#[test]
fn a_time_zone_off_the_auctions_clock_is_an_alert() {
    let alerts = |flags: &str| {
        run(&format!(
            "bid {WIND} --day 2025-05-08 --model empirical {flags}"
        ))
        .alerts()
    };
    assert_eq!(alerts("--timezone Europe/Athens"), ["auction-day"]);
    assert_eq!(
        alerts("--timezone Europe/Athens --bidding-zone GR"),
        [""; 0]
    );
}

#[test]
fn a_backtest_changes_to_quarter_hours_with_the_auction() {
    let data = solar_with(|row| vec![shifted_to(row, "2025-10-01")]);
    let days = "--from 2025-09-30 --to 2025-10-01 --model empirical --strategy point --paths 200";
    let backtest = run(&format!("backtest --data {data} --bidding-zone BE {days}"));
    let bids = backtest.rows("bids.csv");
    let counts =
        ["2025-09-30", "2025-10-01"].map(|date| bids.iter().filter(|row| day(row) == date).count());
    assert_eq!(counts, [24, 96]);
    let sold: f64 = backtest.numbers("settlement.csv", "sold_mwh").iter().sum();
    assert!((sold - backtest.numbers("bids.csv", "bid_mwh").iter().sum::<f64>()).abs() < 1e-6);
}

/// Sites of 10, 20 and 40 MW on a feed-in subsidy of 50, on one of 30 that stops at negative
/// prices, and on none.
fn three_sites(data: &File) -> File {
    let terms = [
        ("old", "subsidy = 50"),
        ("new", "subsidy = 30\nno-subsidy-at-negative-prices = true"),
        ("free", "marginal-cost = 5"),
    ];
    let sites = terms
        .map(|(name, terms)| format!("[[site]]\nname = '{name}'\n{terms}\n"))
        .concat();
    let general =
        "bidding-zone = 'BE'\ncurtailable = 1\nmodel = ['empirical']\npaths = 200\nscenarios = 100";
    file(
        "sites.toml",
        &format!("data = ['{data}']\n{general}\n{sites}"),
    )
}

#[test]
fn three_subsidy_rules_settle_as_worked_by_hand() {
    let data = wind_with(|row| {
        let price = match &row["time"][11..13] {
            "10" => -60,
            "11" => -20,
            "12" => 2,
            _ => 100,
        };
        let row = with(
            with(
                without(without(row, "up_price"), "down_price"),
                "day_ahead_price",
                price,
            ),
            "imbalance_price",
            price,
        );
        let site = |(name, power)| {
            with(
                with(with(row.clone(), "site", name), "forecast_mw", power),
                "actual_mw",
                power,
            )
        };
        [("old", 10), ("new", 20), ("free", 40)].map(site).to_vec()
    });
    let day = "--from 2025-05-08 --to 2025-05-08 --strategy point --no-screening";
    let scenario = three_sites(&data);
    let backtest = run(&format!("backtest {scenario} {day}"));

    // At -60 all stop. At -20 only `old` runs, at 2 `new` joins it, and at 100 all three run.
    let full = 10.0 * 150.0 + 20.0 * 130.0 + 40.0 * 95.0;
    assert_eq!(
        backtest.numbers("settlement.csv", "delivered_mwh")[9..13],
        [70.0, 0.0, 10.0, 30.0]
    );
    assert_eq!(
        backtest.numbers("settlement.csv", "net")[9..13],
        [full, 0.0, 10.0 * 30.0, 10.0 * 52.0 + 20.0 * 32.0]
    );
    assert_eq!(
        backtest.figure("/strategies/0/net"),
        21.0 * full + 300.0 + 1160.0
    );
    let bids = backtest.rows("bids.csv");
    let steps: Vec<[&str; 2]> = bids[..4]
        .iter()
        .map(|row| [&*row["limit_price"], &*row["bid_mw"]])
        .collect();
    assert_eq!(
        steps
            .iter()
            .filter(|step| step[1] != "0")
            .take(3)
            .collect::<Vec<_>>(),
        [&["-50", "10"], &["0", "20"], &["5", "40"]]
    );
}

/// What `bids.csv` sells in each product at a price.
fn sold(bids: &[Row], price: f64) -> Vec<f64> {
    let is_taken = |row: &&Row| {
        row["limit_price"]
            .parse::<f64>()
            .ok()
            .is_none_or(|limit| limit <= price)
    };
    let volume = |steps: &[Row]| {
        steps
            .iter()
            .filter(is_taken)
            .map(|row| number(row, "bid_mw"))
            .sum()
    };
    bids.chunk_by(|a, b| a["time"] == b["time"])
        .map(volume)
        .collect()
}

/// The volume of a curve of (price, volume) points at a price. An exchange joins the points with
/// straight lines.
fn cleared(points: &[(f64, f64)], price: f64) -> f64 {
    let pair = points
        .windows(2)
        .find(|pair| pair[0].0 <= price && price <= pair[1].0)
        .unwrap();
    pair[0].1 + (pair[1].1 - pair[0].1) * (price - pair[0].0) / (pair[1].0 - pair[0].0)
}

#[track_caller]
fn assert_volumes(read: impl Iterator<Item = f64>, expected: &[f64]) {
    let read: Vec<f64> = read.collect();
    assert!(
        read.len() == expected.len()
            && read.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-9),
        "{read:?} {expected:?}"
    );
}

/// A synthetic reply of Nord Pool's, with a contract for each quarter hour between two Unix
/// seconds.
fn saved_auction(area: &str, start: i64, end: i64) -> File {
    let time = |second| Timestamp::from_second(second).unwrap();
    let contract = |from| json!({ "id": format!("c{from}"), "deliveryStart": time(from), "deliveryEnd": time(from + 900) });
    let contracts: Vec<Value> = (start..end)
        .rev()
        .filter(|from| from % 900 == 0)
        .map(contract)
        .collect();
    let currencies = json!([{ "currencyCode": "EUR", "minPrice": -500, "maxPrice": 4000 }]);
    let auction = json!({ "id": "A-1", "currencies": currencies, "contracts": [{ "areaCode": area, "contracts": contracts }] });
    file("auction.json", &auction.to_string())
}

#[test]
fn each_form_of_order_clears_to_the_volumes_of_the_bids() {
    let ordinary = (
        "2025-11-12",
        instant("2025-11-11T23:00Z"),
        instant("2025-11-12T23:00Z"),
    );
    for (day, start, end) in auction_days().into_iter().chain([ordinary]) {
        let prices = [-500.0, -50.01, -50.0, -0.01, 0.0, 4.99, 5.0, 4000.0];
        let data = solar_with(|row| {
            let row = shifted_to(row, day);
            let price = prices[second(&row, "time") as usize / 900 % prices.len()];
            let row = if second(&row, "time") >= start {
                with(row, "day_ahead_price", price)
            } else {
                row
            };
            ["old", "new", "free"]
                .map(|name| with(row.clone(), "site", name))
                .to_vec()
        });
        let scenario = three_sites(&data);
        let auction = saved_auction("BE", start, end);
        let forms = "--orders curve --orders nord-pool --orders ess --portfolio P --sender 11XSENDER------1 --receiver 10XRECEIVER----2";
        let bid = run(&format!(
            "bid {scenario} --day {day} {forms} --auction-file {auction}"
        ));
        let bids = bid.rows("bids.csv");
        assert!(sold(&bids, 5.0) > sold(&bids, 0.0) && sold(&bids, 0.0) > sold(&bids, -50.0));

        let order: Value = serde_json::from_str(&bid.text("nord-pool-order.json")).unwrap();
        let curves = order["curves"].as_array().unwrap();
        assert_eq!(curves[1]["contractId"], format!("c{}", start + 900));
        for price in prices.into_iter().chain([-77.0, 2.5, 90.0]) {
            let by_json = |curve: &Value| {
                let point = |point: &Value| {
                    (
                        point["price"].as_f64().unwrap(),
                        -point["volume"].as_f64().unwrap(),
                    )
                };
                cleared(
                    &curve["curvePoints"]
                        .as_array()
                        .unwrap()
                        .iter()
                        .map(point)
                        .collect::<Vec<_>>(),
                    price,
                )
            };
            let by_table = |row: &Row| {
                let point = |name: &String| {
                    Some((
                        name.strip_prefix("mw_at_")?.parse().unwrap(),
                        number(row, name),
                    ))
                };
                let mut points: Vec<(f64, f64)> = row.keys().filter_map(point).collect();
                points.sort_by(|a, b| a.0.total_cmp(&b.0));
                cleared(&points, price)
            };
            assert_volumes(curves.iter().map(by_json), &sold(&bids, price));
            assert_volumes(
                bid.rows("curve.csv").iter().map(by_table),
                &sold(&bids, price),
            );
        }

        let taken = |(product, from): (usize, i64)| {
            sold(&bids, prices[from as usize / 900 % prices.len()])[product]
        };
        let schedule = bid.text("schedule.xml");
        let quantities = schedule
            .split("<quantity>")
            .skip(1)
            .map(|rest| rest.split('<').next().unwrap().parse().unwrap());
        assert_volumes(
            quantities,
            &(start..end)
                .step_by(900)
                .enumerate()
                .map(taken)
                .collect::<Vec<_>>(),
        );

        let yesterdays = saved_auction("BE", start - 86_400, start);
        assert!(
            refusal(&format!(
                "bid {scenario} --day {day} {forms} --auction-file {yesterdays}"
            ))
            .contains("no contract")
        );
    }
}

#[test]
fn german_orders_and_schedules_name_a_control_area() {
    let (day, start, end) = auction_days()[0];
    let data = solar_with(|row| vec![shifted_to(row, day)]);
    let auction = saved_auction("TTG", start, end);
    let bid =
        format!("bid --data {data} --bidding-zone DE-LU --day {day} --model empirical --paths 200");
    let nord_pool = format!("--orders nord-pool --portfolio P --auction-file {auction}");
    let ess = "--orders ess --sender 11XSENDER------1 --receiver 10XRECEIVER----2";

    for area in [
        "--control-area tennet",
        "--control-area TTG --order-area TenneT",
    ] {
        let written = run(&format!("{bid} {nord_pool} {ess} {area}"));
        assert!(
            written
                .text("nord-pool-order.json")
                .contains(r#""areaCode": "TTG""#)
        );
        let schedule = written.text("schedule.xml");
        assert_eq!(
            schedule.matches(">10YDE-EON------1<").count(),
            2,
            "the document's domain and the series'"
        );
        assert!(!schedule.contains("10Y1001A1001A82H"));
        assert!(!written.has_alert("control-area-missing"));
    }

    // Without the setting, the files are those of jacobid 0.1.0.
    let zone_auction = saved_auction("DE-LU", start, end);
    let for_the_zone = format!("--orders nord-pool --portfolio P --auction-file {zone_auction}");
    let released = [
        (ess.to_owned(), "schedule.xml", ">10Y1001A1001A82H<", true),
        (
            format!("{ess} --order-area TTG"),
            "schedule.xml",
            ">10Y1001A1001A82H<",
            true,
        ),
        (
            for_the_zone,
            "nord-pool-order.json",
            r#""areaCode": "DE-LU""#,
            true,
        ),
        (
            format!("{nord_pool} --order-area TTG"),
            "nord-pool-order.json",
            r#""areaCode": "TTG""#,
            false,
        ),
    ];
    for (flags, name, area, is_alert) in released {
        let written = run(&format!("{bid} {flags}"));
        assert!(written.text(name).contains(area), "{flags}");
        assert_eq!(
            written.has_alert("control-area-missing"),
            is_alert,
            "{flags}"
        );
        assert_eq!(written.tells("set --control-area"), is_alert, "{flags}");
    }
    let refused = [
        (
            "--control-area Amprion --order-area TTG",
            "order-area names TenneT",
        ),
        (
            "--control-area TenneT --bidding-zone NL",
            "only the bidding zone DE-LU",
        ),
        ("--control-area Bavaria", "unknown control area"),
    ];
    for (flags, cause) in refused {
        let failed = attempt(&format!("{bid} {flags}"));
        assert!(
            failed.status == Some(2) && failed.stderr.contains(cause),
            "{flags}: {}",
            failed.stderr
        );
    }
}

#[test]
fn a_british_curve_reaches_the_cap_of_4000() {
    let bid = run(&format!(
        "bid {WIND} --bidding-zone GB --currency GBP --day 2025-05-08 --model empirical --orders curve"
    ));
    assert!(
        bid.text("curve.csv")
            .starts_with("time,end,mw_at_-500,mw_at_4000\n")
    );
}

#[test]
fn init_writes_a_scenario_for_a_zone() {
    let folder = tempfile::TempDir::new().unwrap();
    let jacobid = |words: &[&str]| {
        assert_cmd::cargo::cargo_bin_cmd!("jacobid")
            .current_dir(folder.path())
            .args(words)
            .assert()
            .success();
    };
    jacobid(&["init", "--bidding-zone", "gr"]);
    jacobid(&["bid", "jacobid.toml", "--orders", "curve", "--out", "out"]);
    assert!(
        rows(&folder.path().join("out/curve.csv").display().to_string())[0]["time"]
            .ends_with("T01:00:00+03:00")
    );
}
