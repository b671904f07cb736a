//! Outage files as people keep them, on the synthetic wind farm of 120 MW.

use crate::common::*;

const DAY: &str = "2025-05-08";
const SPANS: &str = "time,end,available_mw\n";
const NOTICES: &str = "time,end,available_mw,issued\n";
const CHANGES: &str = "time,available_mw\n";
const TIMED_CHANGES: &str = "time,available_mw,issued\n";
const IDENTIFIED: &str = "id,time,end,available_mw,version\n";

fn bid_with(outages: &str, flags: &str) -> Run {
    let outages = file("outages.csv", outages);
    run(&format!(
        "bid {WIND} --data data/synthetic-wind.csv --data {outages} --day {DAY} --strategy point {flags}"
    ))
}

fn stopped_hours(run: &Run) -> Vec<usize> {
    let bids = run.numbers("bids.csv", "bid_mw");
    assert_eq!(bids.len(), 24);
    (0..24).filter(|&hour| bids[hour] == 0.0).collect()
}

#[test]
fn each_way_of_keeping_outages_stops_the_right_hours() {
    let hour_by_hour: String = (8..16)
        .map(|hour| format!("{DAY} {hour:02}:00,0\n"))
        .collect();
    let cases = [
        (SPANS, "", 0..0),
        (SPANS, "2025-05-07 08:00,2025-05-12 00:00,0", 0..24),
        (SPANS, "2025-05-07 08:00,2025-05-08 00:00,0", 0..0),
        (SPANS, "2025-05-08 08:00,2025-05-08 15:59,0", 8..16),
        (SPANS, "2025-05-07,2025-05-12,0", 0..24),
        (SPANS, "2025-05-08,2025-05-08,0", 0..24),
        (SPANS, "2025-05-07,2025-05-08 16:00,0", 0..16),
        (
            SPANS,
            "2025-05-06,2025-05-08,0\n2025-05-08,2025-05-10,120",
            0..0,
        ),
        (SPANS, "2025-05-08 08:00,,0", 8..24),
        (SPANS, "2025-05-07 08:00,until further notice,0", 0..24),
        (SPANS, "2025-05-07 08:00,9999-12-31,0", 0..24),
        (SPANS, "2025-05-07 08:00,2099-12-31 00:00,0", 0..24),
        (SPANS, "2025-05-07 08:00,,0\n2025-05-08 16:00,,120", 0..16),
        (
            SPANS,
            "2025-05-07 08:00,,0\n2025-05-07 08:00,2025-05-08 16:00,0",
            0..16,
        ),
        (
            SPANS,
            "2025-05-07 08:00,2025-05-08 12:00,0\n2025-05-08 10:00,2025-05-08 16:00,0",
            0..16,
        ),
        (
            "start date,start time,end date,end time,available\n",
            "07.05.2025,08:00,08.05.2025,16:00,0",
            0..16,
        ),
        (
            "From,Back,Reason,Available capacity (MW)\n",
            "2025-05-08 08:00,2025-05-09,gearbox,0",
            8..24,
        ),
        (
            "time,end,available_mw,status\n",
            "2025-05-07 08:00,2025-05-12 08:00,0,Cancelled",
            0..0,
        ),
        ("date,available_mw\n", "2025-05-08,0", 0..24),
        ("date,available_mw\n", "2025-05-05,0\n2025-05-10,0", 0..0),
        (CHANGES, &hour_by_hour, 8..16),
        (
            CHANGES,
            "2025-04-02 08:07,0\n2025-04-02 09:52,120\n2025-05-08 08:00,0\n2025-05-08 16:00,120",
            8..16,
        ),
        (
            CHANGES,
            "2025-04-02 08:00,0\n2025-04-02 10:00,120\n2025-05-07 08:00,0",
            0..24,
        ),
        (CHANGES, "2025-04-02 08:00,0", 0..0),
        // A trip is reported after gate closure for its first day, and in time for the later ones.
        (
            NOTICES,
            "2025-04-02 08:00,2025-04-02 16:00,0,2025-04-02 08:05",
            0..0,
        ),
        (
            NOTICES,
            "2025-05-07 08:00,2025-05-08 16:00,0,2025-05-07 08:05",
            0..16,
        ),
        (
            NOTICES,
            "2025-05-07 13:00,2025-05-08 16:00,0,2025-05-07 13:05",
            0..0,
        ),
        // A return to service leaves a planned outage alone.
        (
            NOTICES,
            "2025-05-08 08:00,2025-05-08 16:00,0,2025-05-01 08:00\n2025-05-02 08:00,,0,2025-05-02 08:05\n\
             2025-05-02 12:00,,120,2025-05-02 12:05",
            8..16,
        ),
        (
            "date,available_mw\n",
            "2025-04-01,120\n2025-04-20,120\n2025-05-07,0",
            0..24,
        ),
        (
            "date,available_mw\n",
            "2025-04-01,0\n2025-04-02,120\n2025-05-06,0\n2025-05-07,0",
            0..24,
        ),
        (
            "time,end,available_mw,status\n",
            "2025-05-07 08:00,2025-05-12 08:00,0,restart cancelled",
            0..24,
        ),
        (
            "time,end,available_mw,issued,status\n",
            "2025-05-07 08:00,2025-05-12 08:00,0,2025-05-01 08:00,active\n\
             2025-05-07 08:00,2025-05-12 08:00,,2025-05-02 08:00,cancelled",
            0..0,
        ),
        (
            "Startdatum;Startzeit;Enddatum;Endzeit;Verfügbare Leistung (MW)\n",
            "30.04.2025;08:00;08.05.2025;16:00;0",
            0..16,
        ),
        (SPANS, "2025-05-07 08:00,bis auf Weiteres,0", 0..24),
        (
            "start,end,installed capacity,available capacity\n",
            "2025-05-07 08:10,2025-05-08 16:00,120,0",
            0..16,
        ),
        // Identifiers tell a second outage from a revision, which may move an outage to another
        // day.
        (
            IDENTIFIED,
            "T1,2025-05-08 08:00,2025-05-08 16:00,0,1\nT2,2025-05-08 08:00,2025-05-08 10:00,100,2",
            8..16,
        ),
        (
            IDENTIFIED,
            "T1,2025-05-08 08:00,2025-05-08 16:00,0,1\nT1,2025-05-10 08:00,2025-05-10 16:00,0,2",
            0..0,
        ),
        // A revision counts if it comes by gate closure.
        (
            NOTICES,
            "2025-05-07 08:00,,0,2025-05-07 08:05\n2025-05-07 08:00,2025-05-08 06:00,0,2025-05-07 11:00",
            0..6,
        ),
        (
            NOTICES,
            "2025-05-07 08:00,,0,2025-05-07 08:05\n2025-05-07 08:00,2025-05-08 06:00,0,2025-05-07 13:00",
            0..24,
        ),
    ];
    for (header, rows, hours) in cases {
        let run = bid_with(&format!("{header}{rows}"), "");
        assert_eq!(stopped_hours(&run), Vec::from_iter(hours), "{rows}");
        assert_eq!(run.alerts(), [""; 0], "{rows}");
    }
}

#[test]
fn a_file_with_two_readings_gets_an_alert_that_names_both() {
    let cases = [
        (
            SPANS,
            "2025-05-07,2025-05-08,0",
            0..24,
            "through that day, which leaves 0",
        ),
        (
            CHANGES,
            "2025-05-08 08:00,0",
            8..9,
            "holds until further notice, only 0",
        ),
        (
            SPANS,
            "2025-05-04,2025-05-06,60\n2025-05-06,2025-05-08,0",
            0..24,
            "ends on a bare date",
        ),
        (
            SPANS,
            "2025-05-07 08:00,2025-05-12 08:00,",
            0..0,
            "has no value",
        ),
        (
            SPANS,
            "2025-05-07 08:00,2025-05-12 08:00,20000",
            0..0,
            "If it is in kW, 20",
        ),
        (
            SPANS,
            "2025-05-07 08:00,,0\n2025-05-07 20:00,,100",
            0..0,
            "still holds, only 0",
        ),
        (
            NOTICES,
            "2025-05-07 08:00,2025-05-12 08:00,0,2025-05-01 08:00\n2025-05-07 08:00,2025-05-07 12:00,100,2025-05-02 08:00",
            0..0,
            "still holds, only 0",
        ),
        // The return that shows these rows to be a log is reported only later.
        (
            TIMED_CHANGES,
            "2025-05-07 08:00,0,2025-05-07 08:05",
            0..0,
            "has no end",
        ),
        (
            TIMED_CHANGES,
            "2025-05-07 08:00,0,2025-05-07 08:05\n2025-05-20 08:00,120,2025-05-20 08:05",
            0..0,
            "has no end",
        ),
        (SPANS, "2025-04-02 08:00,,0", 0..24, "If it is over, 120"),
        (
            SPANS,
            "2025-05-07 08:00,2025-05-09 08:00,100\n2025-05-08 08:00,2025-05-08 16:00,90",
            0..0,
            "too, 70",
        ),
    ];
    for (header, rows, hours, words) in cases {
        let run = bid_with(&format!("{header}{rows}"), "--no-screening");
        assert_eq!(stopped_hours(&run), Vec::from_iter(hours), "{rows}");
        assert_eq!(run.alerts(), ["outage-ambiguous"], "{rows}");
        assert!(
            run.stderr.contains(words) && run.stderr.contains("outages.csv, line"),
            "{}",
            run.stderr
        );
    }
}

#[test]
fn of_two_columns_of_ends_the_user_chooses() {
    let list = "start,planned end,actual end,available_mw\n2025-05-06 08:00,2025-05-07 08:00,2025-05-08 16:00,0";
    let outages = file("outages.csv", list);
    assert!(
        refusal(&format!(
            "bid {WIND} --data data/synthetic-wind.csv --data {outages}"
        ))
        .contains("end=actual end")
    );
    assert_eq!(
        stopped_hours(&bid_with(list, "--map end=actual_end")),
        Vec::from_iter(0..16)
    );
}

#[test]
fn a_partial_outage_leaves_the_expected_price_alone() {
    let prices = |outages: &str, flags: &str| {
        let summary = bid_with(outages, &format!("--strategy optimal {flags}")).summary();
        let products = summary["products"].as_array().unwrap().iter();
        products
            .map(|product| product["expected_price"].as_f64().unwrap().round())
            .collect::<Vec<_>>()
    };
    for flags in ["", "--forecast-ignores-outages"] {
        assert_eq!(
            prices(&format!("{SPANS}{DAY},{DAY},60"), flags),
            prices(SPANS, flags),
            "{flags}"
        );
    }
}

#[test]
fn a_partial_outage_caps_the_bids_and_never_raises_them() {
    let medians =
        |outages: &str| bid_with(outages, "--day 2025-06-02").numbers("quantiles.csv", "q50");
    let capped: Vec<f64> = medians(SPANS)
        .into_iter()
        .map(|median| median.min(70.0))
        .collect();
    assert!(capped.contains(&70.0) && capped[0] < 70.0);
    assert_eq!(medians(&format!("{SPANS}2025-06-02,2025-06-02,70")), capped);
}

#[test]
fn an_outage_over_the_autumn_clock_change_lasts_its_real_hours() {
    let moved = |row: Row| {
        let time = row["time"].parse::<jiff::Timestamp>().unwrap()
            + jiff::SignedDuration::from_hours(24 * 200);
        vec![with(row, "time", time)]
    };
    let data = wind_with(moved);
    for (start, end, hours) in [
        ("01:00", "03:00", 1..4),
        ("00:00", "02:00", 0..2),
        ("00:00", "05:00", 0..6),
    ] {
        let outages = file(
            "outages.csv",
            &format!("{SPANS}2025-10-26 {start},2025-10-26 {end},0"),
        );
        let run = run(&format!(
            "bid {WIND} --data {data} --data {outages} --day 2025-10-26 --strategy point"
        ));
        let bids = run.numbers("bids.csv", "bid_mw");
        assert_eq!(
            Vec::from_iter((0..25).filter(|&hour| bids[hour] == 0.0)),
            Vec::from_iter(hours),
            "{start}"
        );
    }
}

#[test]
fn an_outage_of_a_quarter_hour_takes_a_quarter_of_its_hour() {
    let outage = format!("{SPANS}{DAY} 10:15,{DAY} 10:30,0");
    let whole = bid_with(SPANS, "").numbers("bids.csv", "bid_mw");
    for flags in ["", "--step 15 --product-minutes 60"] {
        let bids = bid_with(&outage, flags).numbers("bids.csv", "bid_mw");
        assert!(
            (bids[10] / whole[10] - 0.75).abs() < 0.02,
            "{flags}: {} of {}",
            bids[10],
            whole[10]
        );
    }
    assert_eq!(
        bid_with(&outage, "--product-minutes 15").alerts(),
        ["outage-within-period"]
    );
    let quarters = bid_with(&outage, "--step 15").numbers("bids.csv", "bid_mw");
    assert!(quarters[40] > 0.0 && quarters[41] == 0.0 && quarters[42] > 0.0);
}

#[test]
fn the_hours_around_an_outage_are_bid_as_if_there_were_none() {
    let outage = format!("{SPANS}{DAY} 08:00,{DAY} 16:00,0");
    for model in ["calibrated", "tracking"] {
        let medians = |outages: &str| {
            bid_with(outages, &format!("--model {model}")).numbers("quantiles.csv", "q50")
        };
        let with = medians(&outage);
        let without = medians(SPANS);
        assert_eq!([with[7], with[16]], [without[7], without[16]], "{model}");
    }
}

#[test]
fn a_plant_that_is_out_needs_no_forecast() {
    let data = wind_with(|row| {
        vec![if day(&row) == DAY {
            with(row, "forecast_mw", "")
        } else {
            row
        }]
    });
    let outages = file("outages.csv", &format!("{SPANS}{DAY},{DAY},0"));
    let run = run(&format!(
        "bid {WIND} --data {data} --data {outages} --day {DAY}"
    ));
    assert_eq!(stopped_hours(&run).len(), 24);
    assert_eq!(run.alerts(), [""; 0]);
}

#[test]
fn an_outage_of_a_misspelt_site_is_an_alert() {
    let data = wind_with(|row| {
        ["a", "b"]
            .map(|site| with(row.clone(), "site", site))
            .to_vec()
    });
    let outages = file(
        "outages.csv",
        "time,end,site,available_mw\n2025-06-01 08:00,,B,0",
    );
    assert_eq!(
        run(&format!("bid {WIND} --data {data} --data {outages}")).alerts(),
        ["outage-unknown-site"]
    );
}

#[test]
fn a_site_that_joins_at_noon_leaves_the_others_morning_alone() {
    let data = wind_with(|row| {
        let has_joined = row["time"] >= format!("{DAY}T12");
        let sites = if has_joined {
            &["old", "new"][..]
        } else {
            &["old"]
        };
        sites
            .iter()
            .map(|site| with(row.clone(), "site", site))
            .collect()
    });
    let [alone, both] = [String::new(), format!("--data {data}")].map(|data| {
        run(&format!("bid {WIND} {data} --day {DAY} --strategy point"))
            .numbers("bids.csv", "bid_mw")
    });
    assert_eq!(both[..12], alone[..12]);
    assert!((12..24).all(|hour| (both[hour] - 2.0 * alone[hour]).abs() < 0.11));
}
