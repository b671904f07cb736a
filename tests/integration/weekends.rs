//! One run of `bid` for several days, on the synthetic samples and on synthetic older issues.

use std::fmt::Write;

use jiff::civil::Date;
use jiff::{SignedDuration, Timestamp, ToSpan};
use serde_json::json;

use crate::common::*;

const QUICK: &str = "--timezone Europe/Brussels --paths 200 --scenarios 100";
const WEEKEND: &str = "--day 2025-05-17 --days 3";
const FRIDAY: &str = "2025-05-16";
const DAYS: [&str; 3] = ["2025-05-17", "2025-05-18", "2025-05-19"];

/// The wind sample as it stands on Friday morning, with a forecast through the day `last`.
fn on_friday(last: &str) -> File {
    wind_with(|mut row| {
        if day(&row) >= FRIDAY {
            for column in ["actual_mw", "up_price", "down_price"] {
                row = with(row, column, "");
            }
        }
        if day(&row) > FRIDAY {
            row = with(row, "day_ahead_price", "");
        }
        Vec::from_iter((day(&row) <= last).then_some(row))
    })
}

/// Repeatable noise from -1 to 1.
fn noise(key: usize) -> f64 {
    ((key as f64 * 12.9898).sin() * 43_758.545).fract()
}

/// The wind sample's forecast in issues from 08:00 UTC. `days_covered` says how far a day's issue
/// reaches. Each further day ahead adds up to 20 MW of noise.
fn issues(days_covered: impl Fn(Date) -> usize) -> File {
    let mut text = String::from("time,issued,forecast_mw\n");
    for (index, row) in rows("data/synthetic-wind.csv").iter().enumerate() {
        let delivery: Date = day(row).parse().unwrap();
        for ahead in 1..=3 {
            let issued = delivery - (ahead as i64).days();
            if ahead <= days_covered(issued) {
                let error = 20.0 * (ahead - 1) as f64 * noise(3 * index + ahead);
                let forecast = (number(row, "forecast_mw") + error).clamp(0.0, 120.0);
                writeln!(text, "{},{issued}T08:00Z,{forecast:.2}", row["time"]).unwrap();
            }
        }
    }
    file("issues.csv", &text)
}

fn without_forecast() -> File {
    wind_with(|row| vec![without(row, "forecast_mw")])
}

fn rows_of(run: &Run, name: &str, date: &str) -> Vec<Row> {
    let all = run.rows(name).into_iter();
    all.filter(|row| day(row) == date).collect()
}

fn count_warnings(run: &Run, text: &str) -> usize {
    run.summary()["warnings"].to_string().matches(text).count()
}

#[test]
fn a_healthy_friday_passes_strict_and_bids_saturday_as_a_run_for_it_alone() {
    let data = on_friday(DAYS[2]);
    let weekend = run(&format!("bid --data {data} {QUICK} --days 3 --strict"));
    let saturday = run(&format!("bid --data {data} {QUICK} --day {}", DAYS[0]));
    for name in ["bids.csv", "quantiles.csv"] {
        assert_eq!(rows_of(&weekend, name, DAYS[0]), saturday.rows(name));
        assert_eq!(weekend.rows(name).len(), 72);
    }
    let summary = weekend.summary();
    for key in ["day", "strategies", "energy", "products", "feeds", "sites"] {
        assert_eq!(summary[key], saturday.summary()[key], "{key}");
    }
    assert_eq!(count_warnings(&weekend, "too narrow"), 1);
    assert!(weekend.tells("without the prices of the days between"));

    for (index, date) in DAYS.into_iter().enumerate() {
        let row = &summary["days"][index];
        assert_eq!(row["day"], date);
        assert_eq!(row["days_ahead"], index + 1);
        assert_eq!(row["bands_too_narrow"], index > 0);
        assert!(row["revenue_p10"].as_f64().unwrap() < row["revenue_p90"].as_f64().unwrap());
        let bids = rows_of(&weekend, "bids.csv", date);
        let offered: f64 = bids.iter().map(|row| number(row, "bid_mwh")).sum();
        assert!((offered - row["offered_mwh"].as_f64().unwrap()).abs() < 1e-3);
    }
    assert_eq!(summary["later_days"][1]["day"], DAYS[2]);
    assert!(
        weekend
            .text("report.html")
            .contains("Monday: Output and bids")
    );
}

#[test]
fn nothing_that_came_after_fridays_gate_moves_a_bid() {
    let friday: Date = FRIDAY.parse().unwrap();
    let bid = |data: &File, issues: &File, more: &str| {
        run(&format!(
            "bid --data {data} --data {issues} {more} {QUICK} {WEEKEND} --greek-charge --curtailable 1"
        ))
    };
    let late_notice = file(
        "outages.csv",
        "time,end,issued,available_mw\n2025-05-19T06:00Z,2025-05-19T12:00Z,2025-05-16T10:01Z,0\n",
    );
    let in_hindsight = bid(
        &without_forecast(),
        &issues(|_| 3),
        &format!("--data {late_notice}"),
    );

    let known = rows(&on_friday(DAYS[2]).to_string());
    let known = wind_with(|row| {
        let same_time = known.iter().filter(|known| known["time"] == row["time"]);
        same_time
            .map(|known| without(known.clone(), "forecast_mw"))
            .collect()
    });
    let on_the_day = bid(
        &known,
        &issues(|issued| if issued <= friday { 3 } else { 0 }),
        "",
    );

    assert_eq!(on_the_day.text("bids.csv"), in_hindsight.text("bids.csv"));
    assert_eq!(on_the_day.summary()["days"], in_hindsight.summary()["days"]);
    assert_eq!(on_the_day.summary()["days"].as_array().unwrap().len(), 3);
    assert_eq!(on_the_day.alerts(), [""; 0]);
}

#[test]
fn an_outage_that_is_known_on_friday_caps_monday() {
    let notice = file(
        "outages.csv",
        "time,end,issued,available_mw\n2025-05-19T06:00Z,2025-05-19T12:00Z,2025-05-16T09:59Z,0\n",
    );
    let data = on_friday(DAYS[2]);
    let bid = run(&format!(
        "bid --data {data} --data {notice} {QUICK} {WEEKEND} --model empirical"
    ));
    let monday = rows_of(&bid, "bids.csv", DAYS[2]);
    let powers: Vec<f64> = monday.iter().map(|row| number(row, "bid_mw")).collect();
    assert_eq!(powers[8..14], [0.0; 6]);
    assert!(powers.iter().sum::<f64>() > 0.0);
}

/// The share of Monday's hours that fall within P10-P90, over several weekends.
fn monday_coverage(issues: impl Fn(Date) -> File, has_history: bool) -> f64 {
    let data = without_forecast();
    let mut inside = Vec::new();
    for week in 0..6 {
        let saturday = "2025-04-19".parse::<Date>().unwrap() + week.weeks();
        let issues = issues(saturday - 1.day());
        let bid = run(&format!(
            "bid --data {data} --data {issues} {QUICK} --day {saturday} --days 3"
        ));
        assert_eq!(bid.tells("too narrow"), !has_history);
        assert!(!bid.has_alert("forecast-old"));
        for row in rows_of(&bid, "quantiles.csv", &(saturday + 2.days()).to_string()) {
            let band = number(&row, "q10")..=number(&row, "q90");
            inside.extend(
                row["actual_mw"]
                    .parse()
                    .map(|actual| f64::from(band.contains(&actual))),
            );
        }
    }
    inside.iter().sum::<f64>() / inside.len() as f64
}

#[test]
fn a_history_of_older_issues_widens_the_bands_and_the_lack_of_one_is_noted() {
    let with_history = monday_coverage(|_| issues(|_| 3), true);
    let only_today = |friday| issues(move |issued| if issued == friday { 3 } else { 1 });
    let without_history = monday_coverage(only_today, false);
    assert!((0.7..=0.9).contains(&with_history), "{with_history}");
    assert!(without_history < with_history - 0.1, "{without_history}");
}

#[test]
fn a_day_without_a_forecast_costs_the_others_nothing() {
    let data = on_friday(DAYS[1]);
    let bid = attempt(&format!(
        "bid --data {data} {QUICK} --days 3 --model empirical --strict"
    ));
    assert_eq!(bid.status, Some(3), "{}", bid.stderr);
    assert_eq!(bid.alerts(), ["days-skipped"]);
    assert!(bid.tells("nothing is bid for 2025-05-19"));
    assert_eq!(bid.rows("bids.csv").len(), 48);
    assert_eq!(bid.summary()["day"], DAYS[0]);
}

#[test]
fn real_faults_are_still_alerts_and_each_is_given_once() {
    let data = wind_with(|row| match day(&row) {
        "2025-05-18" => vec![map(row, "forecast_mw", |forecast| 1000.0 * forecast)],
        date if date > "2025-05-08" => vec![with(row, "actual_mw", "")],
        _ => vec![row],
    });
    let bid = run(&format!(
        "bid --data {data} {QUICK} {WEEKEND} --model empirical --fallback"
    ));
    let alerts = bid.alerts();
    for code in ["meter-late", "forecast-unit"] {
        assert_eq!(
            alerts.iter().filter(|alert| *alert == code).count(),
            1,
            "{alerts:?}"
        );
    }
    assert!(bid.tells("on 1 day (2025-05-18)"));
}

#[test]
fn a_battery_starts_each_day_where_the_day_before_ends() {
    let bid = run(&format!(
        "bid scenarios/solar-battery.toml --paths 200 --scenarios 100 --model empirical \
         --battery-price-model arx --battery-start-mwh 30 {WEEKEND}"
    ));
    let flows = bid.rows("battery.csv");
    assert_eq!(flows.len(), 3 * 96);
    let one_way = 0.9_f64.sqrt();
    let mut stored = 30.0;
    for row in &flows {
        stored +=
            0.25 * (number(row, "charge_mw") * one_way - number(row, "discharge_mw") / one_way);
        assert!((stored - number(row, "stored_mwh")).abs() < 1e-3, "{row:?}");
    }
    assert!(
        flows[2 * 96..]
            .iter()
            .any(|row| number(row, "discharge_mw") > 0.0)
    );
}

/// Nord Pool's auction of the quarter hours from `start` to `end`.
fn auction(id: &str, start: &str, end: &str) -> String {
    let quarter = SignedDuration::from_mins(15);
    let end: Timestamp = end.parse().unwrap();
    let starts = start.parse::<Timestamp>().unwrap().series(15.minutes());
    let contracts: Vec<_> = starts
        .take_while(|&start| start < end)
        .map(|start| json!({ "id": start.to_string(), "deliveryStart": start.to_string(), "deliveryEnd": (start + quarter).to_string() }))
        .collect();
    let currencies = [json!({ "currencyCode": "EUR", "minPrice": -500, "maxPrice": 4000 })];
    json!({ "id": id, "currencies": currencies, "contracts": contracts }).to_string()
}

#[test]
fn each_day_has_its_own_order_forms_across_a_clock_change() {
    // The sample's 17 May becomes Saturday 25 October, the eve of a day of 25 hours.
    let data = wind_with(|row| {
        let time = row["time"].parse::<Timestamp>().unwrap() + SignedDuration::from_hours(24 * 161);
        vec![with(row, "time", time)]
    });
    let auctions = folder([
        (
            "2025-10-25.json",
            auction("saturday", "2025-10-24T22:00Z", "2025-10-25T22:00Z"),
        ),
        (
            "2025-10-26.json",
            auction("sunday", "2025-10-25T22:00Z", "2025-10-26T23:00Z"),
        ),
    ]);
    let words = format!(
        "bid --data {data} --bidding-zone DK1 --day 2025-10-25 --days 3 --model empirical --paths 200 \
         --scenarios 100 --orders curve --orders ess --orders nord-pool --portfolio wind \
         --sender 11XJACOBID-TEST1 --receiver 10X1001A1001A248 --auction-file {auctions}"
    );
    let one_auction = attempt(&format!("{words}/2025-10-25.json"));
    assert!(
        one_auction.wrote_nothing() && one_auction.stderr.contains("each day has its own auction")
    );

    let bid = run(&format!("{words}/{{day}}.json"));
    assert_eq!(bid.rows("bids.csv").len(), 96 + 100 + 96);
    assert!(bid.text("nord-pool-order.json").contains("saturday"));
    assert!(
        bid.text("nord-pool-order-2025-10-26.json")
            .contains("sunday")
    );
    assert!(
        bid.text("schedule-2025-10-26.xml")
            .contains("2025-10-26T23:00Z")
    );
    assert!(!bid.text("schedule.xml").contains("2025-10-26T23:00Z"));
    assert_eq!(bid.rows("curve.csv").len(), 96);
    assert_eq!(bid.rows("curve-2025-10-26.csv").len(), 100);
    // Monday's auction was not saved.
    assert!(bid.has_alert("order-invalid") && bid.tells("2025-10-27.json"));
}
