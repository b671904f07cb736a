//! The settings and data of batteries: at sites, alone, behind a plant's meter, and beside an hourly
//! one.

use crate::common::*;

const QUICK: &str = "--model empirical --paths 100 --scenarios 100";
const BATTERY: &str =
    "--battery-mw 20 --battery-mwh 40 --battery-grid-charging --battery-price-model week";
const BRUSSELS: &str = "--timezone Europe/Brussels";
const AT_SITE: &str = "[site.battery]\nmw = 20\nmwh = 40\ngrid-charging = true\n";
const DEPOT: &str = "[[site]]\nname = 'depot'\n";

/// The solar sample's prices, without its plant.
fn prices_alone() -> File {
    solar_with(|mut row| {
        row.retain(|name, _| name == "time" || name.ends_with("_price"));
        vec![row]
    })
}

fn total(run: &Run, file: &str, column: &str) -> f64 {
    run.numbers(file, column).iter().sum()
}

#[test]
fn contradictory_battery_settings_are_refused_with_a_way_out() {
    let other = format!("price-model = 'arx'\n[[site]]\nname = 'b'\n{AT_SITE}price-model = 'week'");
    for (keys, flags, expected) in [
        ("efficiency = 2", "", "site `depot`, battery.efficiency"),
        ("start-mwh = 41", "", "from 0 to 40"),
        ("cost-per-mw = -1", "", "battery.cost-per-mw"),
        ("", "--battery-mw 1 --battery-mwh 2", "move this one"),
        ("", "--battery-grid-limit 5", "give each [[site]] its"),
        ("", "--battery-wear 5", "move all keys"),
        (
            "price-model = 'arx'",
            "--battery-price-model week",
            "one price",
        ),
        (&other, "", "one price forecast"),
        (&format!("{DEPOT}grid-limit = 5"), "", "two [[site]] tables"),
    ] {
        let scenario = file("s.toml", &format!("{DEPOT}{AT_SITE}{keys}"));
        let refused = attempt(&format!("bid {scenario} --data none.csv {flags}"));
        assert!(refused.stderr.contains(expected), "{}", refused.stderr);
    }
}

#[test]
fn a_battery_with_only_prices_bids_for_the_next_auction() {
    let prices = prices_alone();
    let bid = run(&format!("bid --data {prices} {BRUSSELS} {QUICK} {BATTERY}"));
    assert_eq!(bid.summary()["day"], "2025-06-02");
    assert_eq!(bid.alerts(), [""; 0]);
    assert!(total(&bid, "battery.csv", "discharge_mw") > 0.0);
    assert!(bid.numbers("bids.csv", "bid_mw").iter().any(|mw| *mw < 0.0));

    let words = format!("--data {prices} {BRUSSELS} {BATTERY}");
    assert_eq!(run(&format!("check {words}")).alerts(), [""; 0]);
    assert!(refusal(&format!("fit {words}")).contains("no forecast_mw"));
    let words = words.replace("--battery-grid-charging", "");
    assert!(refusal(&format!("bid {words}")).contains("--battery-grid-charging"));
}

#[test]
fn the_reports_of_a_lone_battery_say_nothing_of_a_plant() {
    let prices = prices_alone();
    let words = format!("--data {prices} {BRUSSELS} {QUICK} {BATTERY}");
    let backtest = run(&format!(
        "backtest {words} --from 2025-05-25 --to 2025-05-31"
    ));
    assert_eq!(backtest.alerts(), [""; 0]);
    assert_eq!(backtest.figure("/settled_days"), 7.0);
    assert!(backtest.figure("/battery/0/gain") > 0.0);
    for report in [backtest, run(&format!("bid {words}"))] {
        let text = report.stdout.clone() + &report.text("report.html");
        for unwanted in ["NaN", " inf ", "vendor", "On 0", "Output"] {
            assert!(!text.contains(unwanted), "{unwanted}: {}", report.stdout);
        }
    }
}

#[test]
fn a_lone_battery_changes_nothing_for_the_plants() {
    let data = wind_with(|row| {
        let inland = map(row.clone(), "actual_mw", |power| 0.9 * power);
        vec![with(row, "site", "coast"), with(inland, "site", "inland")]
    });
    // A plant that can stop is left out: its bids follow the price forecast, which in a run with a
    // battery is the battery's.
    let plants = "[[site]]\nname = 'coast'\nsubsidy = 10\n";
    let bid = |scenario: &str| {
        let scenario = file("s.toml", scenario);
        let flags = "--model calibrated --paths 100 --scenarios 100";
        run(&format!("bid {scenario} --data {data} {BRUSSELS} {flags}"))
    };
    let without = bid(plants);
    let with = bid(&format!("{plants}{DEPOT}{AT_SITE}price-model = 'week'"));
    assert_eq!(with.alerts(), without.alerts());
    assert_eq!(with.text("quantiles.csv"), without.text("quantiles.csv"));

    let offered = |run: &Run| {
        let mut by_time = std::collections::BTreeMap::new();
        for row in run.rows("bids.csv") {
            *by_time.entry(row["time"].clone()).or_insert(0.0) += number(&row, "bid_mw");
        }
        by_time
    };
    let of_all = offered(&with);
    let of_plants = offered(&without);
    let plan = with.rows("battery.csv");
    assert_eq!(plan.len(), of_plants.len());
    for row in plan {
        let released = number(&row, "discharge_mw") - number(&row, "charge_mw");
        let added = of_all[&row["time"]] - of_plants[&row["time"]];
        assert!((added - released).abs() < 1e-3, "{added}: {row:?}");
    }
}

#[test]
fn a_meter_that_includes_the_battery_gives_the_plants_own_forecast() {
    let shared = wind_with(|row| {
        let charge = if &row["time"][11..13] == "03" {
            16.0
        } else {
            0.0
        };
        let discharge = if &row["time"][11..13] == "18" {
            8.0
        } else {
            0.0
        };
        let row = map(row, "actual_mw", |power| power + discharge - charge);
        vec![with(
            with(row, "charge_mw", charge),
            "discharge_mw",
            discharge,
        )]
    });
    let words = format!("forecast {BRUSSELS} --model calibrated --paths 100");
    let apart = run(&format!("{words} --data data/synthetic-wind.csv"));
    let together = run(&format!("{words} --data {shared} --meter-includes-battery"));
    assert_eq!(together.alerts(), [""; 0]);
    assert_eq!(together.text("quantiles.csv"), apart.text("quantiles.csv"));
}

#[test]
fn a_backtests_battery_file_can_be_read_as_data() {
    let words = format!("--data data/synthetic-wind.csv {BRUSSELS} {BATTERY}");
    let days = "--from 2025-05-25 --to 2025-05-26 --strategy optimal";
    let backtest = run(&format!("backtest {words} {QUICK} {days}"));
    let check = run(&format!(
        "check {words} --data {}",
        backtest.path("battery.csv")
    ));
    let rows = check.rows("data.csv");
    let read = rows.iter().filter_map(|row| row["stored_mwh"].parse().ok());
    assert_eq!(
        read.collect::<Vec<f64>>(),
        backtest.numbers("battery.csv", "stored_mwh")
    );
}

#[test]
fn beside_an_hourly_meter_the_battery_trades_quarter_hours() {
    // Every hour has the same mean price, so on hourly means there is nothing to earn.
    let prices = wind_with(|row| {
        let quarter = |(minute, price): (&str, f64)| {
            let time = row["time"].replacen(":00:", minute, 1);
            // Days differ, or screening would take them for copies.
            let price = price + row["time"][8..10].parse::<f64>().unwrap() / 10.0;
            let known = !row["day_ahead_price"].is_empty();
            let price = if known {
                price.to_string()
            } else {
                String::new()
            };
            Row::from([("time".into(), time), ("day_ahead_price".into(), price)])
        };
        let quarters = [
            (":00:", 20.0),
            (":15:", 60.0),
            (":30:", 100.0),
            (":45:", 140.0),
        ];
        quarters.map(quarter).into()
    });
    let plant = wind_with(|row| vec![without(row, "day_ahead_price")]);
    let words =
        format!("bid --data {plant} --data {prices} {BRUSSELS} {QUICK} --product-minutes 15");

    let quarterly = run(&format!("{words} {BATTERY}"));
    assert_eq!(quarterly.figure("/run/step_minutes"), 15.0);
    assert_eq!(quarterly.rows("battery.csv").len(), 96);
    assert_eq!(quarterly.alerts(), [""; 0]);
    assert!(!quarterly.tells("stuck"));
    for hour in quarterly.numbers("quantiles.csv", "q50").chunks(4) {
        assert!((hour[0] - hour[3]).abs() < 3.0, "{hour:?}");
    }

    let hourly = run(&format!("{words} {BATTERY} --step 60"));
    assert!(hourly.has_alert("battery-on-means"));
    assert_eq!(total(&hourly, "battery.csv", "discharge_mw"), 0.0);
    assert!(total(&quarterly, "battery.csv", "discharge_mw") > 0.0);
    assert_eq!(run(&words).figure("/run/step_minutes"), 60.0);

    let fit = run(&format!("fit --data {plant} {BRUSSELS} --model empirical"));
    let stored = run(&format!(
        "{words} {BATTERY} --fitted {}",
        fit.path("model.json")
    ));
    assert!(stored.has_alert("battery-on-means"));
}
