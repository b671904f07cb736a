//! Prices that are late, stuck or in the wrong unit.

use super::*;

#[test]
fn with_stale_prices_revenue_is_unknown() {
    let run = bid(
        WIND,
        &wind_with(|row| {
            between(row, ["2025-05-26", "2026"], |row| {
                with(row, "day_ahead_price", "")
            })
        }),
        "",
    );
    assert_eq!(run.alerts(), ["prices-late"]);
    assert!(
        run.summary()["strategies"][0]["expected_revenue"].is_null()
            && !run.stdout.contains("expected revenue")
    );
}

#[test]
fn faulty_prices_are_told_and_bid_as_blank_ones_would() {
    let battery = "--battery-mw 20 --battery-mwh 40 --battery-price-model arx";
    let yesterday = ["2025-06-01", "2026"];
    let blank = bid(
        WIND,
        &wind_with(|row| between(row, yesterday, |row| with(row, "day_ahead_price", ""))),
        battery,
    );
    let faults: [Fault; 3] = [
        ("price-unit", |price| 1000.0 * price),
        ("price-zero", |_| 0.0),
        ("price-reversed", |price| -price),
    ];
    for (code, fault) in faults {
        let data =
            wind_with(|row| between(row, yesterday, |row| map(row, "day_ahead_price", fault)));
        let run = bid(WIND, &data, battery);
        assert_eq!(run.alerts(), [code]);
        assert_eq!(run.rows("bids.csv"), blank.rows("bids.csv"));
        assert_eq!(run.summary()["strategies"], blank.summary()["strategies"]);
    }
}

#[test]
fn a_backtest_names_the_days_of_faulty_prices_and_does_not_settle_them() {
    let span = ["2025-05-20", "2025-05-21"];
    let data = wind_with(|row| {
        between(row, span, |row| {
            map(row, "day_ahead_price", |price| 1000.0 * price)
        })
    });
    let walked = run(&format!(
        "backtest {WIND} --data {data} --from 2025-05-19 --to 2025-05-22 --model calibrated"
    ));
    let summary = walked.summary();
    let alert = summary["alerts"]
        .as_array()
        .unwrap()
        .iter()
        .find(|alert| alert["code"] == "price-unit")
        .unwrap();
    assert_eq!(
        alert["days"],
        serde_json::json!(["2025-05-21", "2025-05-22"])
    );
    assert_eq!(walked.figure("/settled_days"), 3.0);
}

#[test]
fn check_screens_prices_that_come_alone() {
    for (factor, alerts) in [(1.0, vec![]), (1000.0, vec!["price-unit"])] {
        let data = wind_with(|row| {
            let prices = ["forecast_mw", "actual_mw", "capacity_mw"]
                .into_iter()
                .fold(row, without);
            between(prices, ["2025-06-01", "2026"], |row| {
                map(row, "day_ahead_price", |price| factor * price)
            })
        });
        assert_eq!(
            run(&format!("check --data {data} --timezone Europe/Brussels")).alerts(),
            alerts
        );
    }
}

/// Synthetic prices for 90 days, as `check` sees them. `change` is given the column, the hour and
/// the price.
fn checked_prices(change: impl Fn(&str, usize, f64) -> f64) -> Run {
    let mut text = String::from("time,day_ahead_price,up_price,down_price\n");
    let start: jiff::Timestamp = "2024-01-01T00:00Z".parse().unwrap();
    for hour in 0..90 * 24 {
        let time = hour as f64;
        let price =
            80.0 - 25.0 * (time * std::f64::consts::TAU / 12.0).cos() + 15.0 * (time / 41.0).sin();
        let spread = 12.0 + 10.0 * (1.7 * time).sin();
        let prices = [
            ("day_ahead_price", price),
            ("up_price", price + spread),
            ("down_price", price - spread),
        ];
        let cells = prices.map(|(column, price)| format!("{:.5}", change(column, hour, price)));
        text += &format!(
            "{},{}\n",
            start + jiff::SignedDuration::from_hours(hour as i64),
            cells.join(",")
        );
    }
    let data = file("prices.csv", &text);
    run(&format!("check --data {data} --timezone UTC"))
}

/// How many periods of a column are left out.
fn refused_prices(run: &Run, column: &str) -> usize {
    let summary = run.summary();
    let mut notes = summary["warnings"]
        .as_array()
        .unwrap()
        .iter()
        .map(|note| note.as_str().unwrap());
    let count = notes.find_map(|note| {
        note.strip_prefix(&format!("{column} cannot be right in "))?
            .split(' ')
            .next()
    });
    count.map_or(0, |count| count.replace(',', "").parse().unwrap())
}

#[test]
fn a_wrong_currency_is_found_again_after_a_cheap_week() {
    let run = checked_prices(|column, hour, price| {
        // The market slides to a tenth of its level by day 70, and then regains about half of it.
        let from_trough = hour as f64 / 24.0 - 70.0;
        let (level, days) = if from_trough < 0.0 {
            (1.0, 6.0)
        } else {
            (0.45, 3.0)
        };
        let market = level - (level - 0.1) * (-(from_trough / days).powi(2)).exp();
        let is_faulty = column == "day_ahead_price" && hour >= 60 * 24;
        price * market * if is_faulty { 7.46 } else { 1.0 }
    });
    assert!(
        refused_prices(&run, "day_ahead_price") > 20 * 24,
        "{}",
        run.summary()["warnings"]
    );
}

#[test]
fn some_hours_at_999_are_no_auction_result() {
    let hours = 89 * 24 + 1..89 * 24 + 6;
    let run = checked_prices(|column, hour, price| {
        if column == "day_ahead_price" && hours.contains(&hour) {
            999.0
        } else {
            price
        }
    });
    assert_eq!(
        (run.alerts(), refused_prices(&run, "day_ahead_price")),
        (vec!["price-stuck".into()], 5)
    );
}
