//! Blends of several vendors, and what happens when one of them fails.

use super::*;

#[test]
fn no_bid_sees_later_weather_vendors_or_readings() {
    let words = format!(
        "{VENDORS} --driver {SPEED} --from 2025-05-05 --to 2025-05-20 --model calibrated --strategy optimal"
    );
    let plain = vendors_with(|row| row);
    let changed = vendors_with(|mut row| {
        for (column, from) in [
            (SPEED, "2025-05-13"),
            ("good", "2025-05-13"),
            ("poor", "2025-05-13"),
            ("actual_mw", "2025-05-11"),
        ] {
            if day(&row) >= from {
                row = map(row, column, |value| 0.7 * value + 1.0);
            }
        }
        row
    });
    let [before, after] = [(plain, 1), (changed, 2)].map(|(data, threads)| {
        run(&format!(
            "backtest --data {data} {words} --threads {threads}"
        ))
        .rows("bids.csv")
    });
    assert_eq!(before[..8 * 24], after[..8 * 24]);
    assert_ne!(before[8 * 24..9 * 24], after[8 * 24..9 * 24]);

    let data = vendors_with(|row| row);
    let one_day = run(&format!(
        "bid --data {data} {VENDORS} --driver {SPEED} --day 2025-05-12"
    ));
    assert_eq!(one_day.rows("bids.csv"), before[7 * 24..8 * 24]);
}

#[test]
fn vendors_are_weighed_by_their_worth() {
    let data = vendors_with(|row| row);
    let backtest = run(&format!("backtest --data {data} {VENDORS} {MAY}"));
    let of = |column| ["poor", "fair", "good"].map(|name| source(&backtest, name, column));
    assert!(of("weight_percent").is_sorted() && of("mae_percent").map(|error| -error).is_sorted());
    assert!((of("weight_percent").iter().sum::<f64>() - 100.0).abs() < 1e-6);
    assert!(
        source(&backtest, "good", "extra_error_percent") > 5.0
            && source(&backtest, "good", "extra_cost") > 0.0
    );
    assert!(source(&backtest, "poor", "extra_error_percent").abs() < 3.0);
}

#[test]
fn any_vendor_may_fail_on_a_day() {
    let clean = vendors_with(|row| row);
    let day = "--day 2025-06-02";
    let clean = run(&format!("bid --data {clean} {VENDORS} {day}"));
    let cases = [
        ("poor", "", None),
        ("good", "", Some("vendor-missing")),
        ("good", "0", Some("vendor-refused")),
        ("good", "9000", Some("vendor-refused")),
    ];
    for (vendor, value, alert) in cases {
        let data = vendors_with(|row| on_last_day(row, vendor, value));
        let bid = run(&format!("bid --data {data} {VENDORS} {day}"));
        assert_eq!(bid.alerts(), Vec::from_iter(alert), "{vendor} {value}");
        assert!(bid_change(&bid, &clean) < 0.3);
    }
}

#[test]
fn one_vendor_of_three_gets_the_tests_of_a_lone_one() {
    let flat_with_a_hole = |row: Row| {
        let value = if row["time"].contains("T11:") {
            ""
        } else {
            "37"
        };
        on_last_day(row, "good", value)
    };
    let absent = vendors_with(|row| on_last_day(row, "good", ""));
    let absent = run(&format!("bid --data {absent} {VENDORS} --day {LAST_DAY}"));
    for (data, cause) in [
        (vendors_with(stale("good")), "repeats"),
        (vendors_with(flat_with_a_hole), "one value"),
    ] {
        let bid = run(&format!("bid --data {data} {VENDORS} --day {LAST_DAY}"));
        assert!(
            bid.alerts() == ["vendor-refused"] && bid.tells(cause),
            "{}",
            bid.stderr
        );
        assert_eq!(bid_change(&bid, &absent), 0.0);
    }
}

#[test]
fn a_vendor_far_from_two_that_agree_is_told() {
    let data = vendors_with(|row| scaled_on_last_day(row, "good", 0.4));
    let bid = run(&format!("bid --data {data} {VENDORS} --day {LAST_DAY}"));
    assert!(
        bid.stderr
            .contains("good lies further from the other vendors"),
        "{}",
        bid.stderr
    );
}

#[test]
fn a_vendor_is_not_credited_at_a_site_that_it_does_not_forecast() {
    let both = vendors_with(|row| row);
    let lacking = vendors_with(|row| without(row, "good"));
    let sites = format!(
        "[[site]]\nname = 'a'\ndata = ['{both}']\n[[site]]\nname = 'b'\ndata = ['{lacking}']"
    );
    let scenario = file("s.toml", &sites);
    let bid = run(&format!(
        "bid {scenario} {VENDORS} --model empirical --day {LAST_DAY}"
    ));
    assert!((source(&bid, "good", "present_percent") - 50.0).abs() < 1.0);
    let weights = ["poor", "fair", "good"].map(|name| source(&bid, name, "weight_percent"));
    assert!((weights.iter().sum::<f64>() - 100.0).abs() < 1e-6);
}
