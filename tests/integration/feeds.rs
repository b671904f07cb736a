//! Forecasts that come in issues, and files that correct one another.

use std::collections::BTreeMap;

use crate::common::*;
use jiff::ToSpan;
use jiff::civil::Date;

const NAMED: &str = "--issued-in-name %Y%m%d_%H%M";
const PLAIN: &str = "--timezone Europe/Brussels --paths 500";

/// The synthetic wind sample as a vendor would send it: three days each morning, of which only the
/// first is the sample's forecast, and an update each evening that is 10 MW higher.
fn issues() -> BTreeMap<String, String> {
    let mut files = BTreeMap::<String, String>::new();
    let sample = rows("data/synthetic-wind.csv");
    for row in &sample {
        let date = day(row).parse::<Date>().unwrap();
        let forecast = number(row, "forecast_mw");
        let sent = [
            (1, "0800", forecast),
            (1, "1800", forecast + 10.0),
            (2, "0800", 0.9 * forecast),
            (3, "0800", 0.8 * forecast),
        ];
        for (days, clock, value) in sent {
            let name = format!(
                "wind_{}_{clock}.csv",
                (date - days.days()).strftime("%Y%m%d")
            );
            *files.entry(name).or_insert("time,forecast_mw\n".into()) +=
                &format!("{},{value}\n", row["time"]);
        }
    }
    files
}

/// What a desk has on the morning of 7 May, apart from forecasts.
fn history() -> File {
    wind_with(|row| {
        if day(&row) <= "2025-05-07" {
            vec![without(row, "forecast_mw")]
        } else {
            vec![]
        }
    })
}

fn bid_on(mut files: BTreeMap<String, String>, until: &str, flags: &str) -> Run {
    files.retain(|name, _| name[5..] <= *format!("{until}.csv"));
    let history = history();
    let vendor = folder(files);
    attempt(&format!(
        "bid {PLAIN} {NAMED} --data {history} --data {vendor} {flags}"
    ))
}

#[test]
fn a_folder_of_daily_issues_bids_as_the_mornings_forecast_does() {
    let plain = run(&format!(
        "bid {PLAIN} --data data/synthetic-wind.csv --day 2025-05-08"
    ));
    let morning = bid_on(issues(), "20250507_0800", "");
    assert_eq!(
        morning.rows("bids.csv"),
        plain.rows("bids.csv"),
        "{}",
        morning.stderr
    );
    assert_eq!(morning.alerts(), [""; 0]);
    assert_eq!(
        bid_on(issues(), "20250601_0800", "--day 2025-05-08").rows("bids.csv"),
        plain.rows("bids.csv")
    );
    let unnamed = folder(issues());
    assert!(refusal(&format!("bid {PLAIN} --data {unnamed}")).contains("--issued-in-name"));
}

#[test]
fn a_backtest_cannot_use_the_evenings_update_and_an_intraday_forecast_can() {
    let meter = wind_with(|row| vec![without(row, "forecast_mw")]);
    let vendor = folder(issues());
    let days = "--from 2025-05-06 --to 2025-05-09 --model empirical --strategy point";
    let issued = run(&format!(
        "backtest {PLAIN} {NAMED} --data {meter} --data {vendor} {days}"
    ));
    let plain = run(&format!(
        "backtest {PLAIN} --data data/synthetic-wind.csv {days}"
    ));
    assert_eq!(issued.rows("bids.csv"), plain.rows("bids.csv"));

    let vendors = |data: &str| {
        run(&format!("forecast {PLAIN} {data} --as-of 2025-05-08T14:00"))
            .figure("/energy/0/vendor_mwh")
    };
    let update = vendors(&format!("{NAMED} --data {meter} --data {vendor}"))
        - vendors("--data data/synthetic-wind.csv");
    assert!(
        (update - 100.0).abs() < 1e-6,
        "ten hours of 10 MW more, but {update}"
    );
}

#[test]
fn a_missing_or_refused_issue_gives_way_to_the_one_before_with_an_alert() {
    let mut files = issues();
    files.retain(|name, _| !name.ends_with("1800.csv"));
    let missing = bid_on(files.clone(), "20250506_0800", "");
    assert_eq!(
        (missing.summary()["day"].as_str(), missing.alerts()),
        (Some("2025-05-08"), vec!["forecast-old".into()])
    );

    let today = files.get_mut("wind_20250507_0800.csv").unwrap();
    *today = today
        .lines()
        .map(|line| {
            format!(
                "{}\n",
                if line.starts_with('t') {
                    line.into()
                } else {
                    format!("{},0", &line[..25])
                }
            )
        })
        .collect();
    let zeros = bid_on(files, "20250507_0800", "");
    assert!(zeros.tells("earlier issue stands in"), "{}", zeros.stderr);
    assert_eq!(zeros.rows("bids.csv"), missing.rows("bids.csv"));
}

#[test]
fn an_only_issue_after_gate_closure_is_told_and_not_used() {
    let issued = |late_from: &'static str| {
        wind_with(move |row| {
            let before = day(&row).parse::<Date>().unwrap() - 1.day();
            let clock = if day(&row) >= late_from {
                "12:01"
            } else {
                "12:00"
            };
            vec![with(row, "Issue time", format!("{before} {clock}"))]
        })
    };
    let data = issued("2025-06-02");
    assert!(
        refusal(&format!("bid {PLAIN} --data {data}"))
            .contains("came only after gate closure, at 2025-06-01T12:01")
    );
    assert!(run(&format!("check {PLAIN} --data {data}")).tells("first issued after gate closure"));
    run(&format!(
        "bid {PLAIN} --data {data} --day 2025-06-02 --gate-closure 12:30"
    ));

    let data = issued("2025");
    assert!(refusal(&format!("bid {PLAIN} --data {data}")).contains("every issue"));
    run(&format!("bid {PLAIN} --data {data} --map issued="));
}

#[test]
fn issue_times_in_any_spelling_give_the_mornings_values() {
    let tables = [
        "published,time,forecast_mw\n2024-01-30T07:00Z,2024-01-31T00:00Z,1\n2024-01-30T11:30Z,2024-01-31T00:00Z,9\n",
        "Zeit;Prognose;Run date;Run hour\n31.01.2024 01:00;9,0;30.01.2024;18\n31.01.2024 01:00;1,0;30.01.2024;6\n",
        "forecast_time\tvalid_time\tforecast\n1/29/2024 6:00 AM\t1/31/2024 1:00 AM\t1\n1/30/2024 6:00 PM\t1/31/2024 1:00 AM\t9\n",
        "Issued (UTC),time,forecast_mw\n2024-01-30 11:00,2024-01-31 01:00,1\n2024-01-30 11:30,2024-01-31 01:00,9\n",
        r#"[{"issued":"2024-01-30T07:00Z","rows":[{"time":"2024-01-31T00:00Z","forecast_mw":1}]},
            {"issued":"2024-01-30T17:00Z","rows":[{"time":"2024-01-31T00:00Z","forecast_mw":9}]}]"#,
    ];
    for table in tables {
        let data = file("f.txt", table);
        let read = run(&format!("check --timezone Europe/Brussels --data {data}")).rows("data.csv");
        let read: Vec<[&str; 2]> = read
            .iter()
            .map(|row| [&*row["time"], &*row["forecast_mw"]])
            .collect();
        assert_eq!(read, [["2024-01-31T01:00:00+01:00", "1"]], "{table}");
    }
}

fn prices(values: [f64; 3]) -> String {
    let rows: String = values
        .iter()
        .enumerate()
        .map(|(hour, value)| format!("2024-01-31T0{hour}:00Z,{value}\n"))
        .collect();
    format!("time,day_ahead_price\n{rows}")
}

#[test]
fn a_later_file_wins_on_request_and_rounding_is_no_conflict() {
    let data = folder([
        ("a.csv", prices([50.0, 60.0, 70.0])),
        ("b.csv", prices([50.0, 65.0, 75.0])),
    ]);
    assert!(refusal(&format!("check --data {data}")).contains("--overlap last"));
    let corrected = run(&format!("check --data {data} --overlap last"));
    assert!(corrected.tells("later files changed 2 values"));
    assert_eq!(
        corrected.numbers("data.csv", "day_ahead_price"),
        [50.0, 65.0, 75.0]
    );
    let by_order = run(&format!(
        "check --data {data}/b.csv --data {data}/a.csv --overlap last"
    ));
    assert_eq!(
        by_order.numbers("data.csv", "day_ahead_price"),
        [50.0, 60.0, 70.0]
    );

    let rounded = |finer| {
        folder([
            ("a.csv", prices([50.1, 60.0, 70.2])),
            ("b.csv", prices(finer)),
        ])
    };
    let [near, far] = [[50.14, 59.96, 70.2], [50.16, 59.96, 70.2]].map(rounded);
    let agreed = run(&format!("check --data {near}"));
    assert_eq!(
        agreed.numbers("data.csv", "day_ahead_price"),
        [50.14, 59.96, 70.2]
    );
    assert!(refusal(&format!("check --data {far}")).contains("50.16"));
}

fn document(area: &str, status: &str, price: f64) -> String {
    format!(
        "<D><type>A85</type><docStatus><value>{status}</value></docStatus><area_Domain.mRID>{area}</area_Domain.mRID>\
         <TimeSeries><Period><start>2024-01-31T00:00Z</start><end>2024-01-31T01:00Z</end><resolution>PT60M</resolution>\
         <Point><position>1</position><imbalance_Price.amount>{price}</imbalance_Price.amount></Point></Period></TimeSeries></D>"
    )
}

#[test]
fn final_documents_win_and_those_of_another_area_are_refused() {
    let dutch = "10YNL----------L";
    let belgian = "10YBE----------2";
    let data = folder([
        ("1.xml", document(dutch, "A02", 10.0)),
        ("2.xml", document(dutch, "A01", 20.0)),
        ("3.xml", document(dutch, "A13", 30.0)),
        (
            "4.xml",
            "<A><Reason><text>No matching data found</text></Reason></A>".into(),
        ),
        ("5.json", r#"{"total": 0, "records": []}"#.into()),
    ]);
    let read = run(&format!("check --data {data} --overlap last --strict"));
    assert_eq!(read.numbers("data.csv", "imbalance_price"), [10.0]);
    assert!(read.tells("withdrawn") && read.tells("4.xml: it says that there is no data"));

    assert!(refusal(&format!("check --data {data} --area BE")).contains("NL"));
    assert!(refusal(&format!("check --data {data} --bidding-zone BE")).contains("NL"));
    let other = file("be.xml", &document(belgian, "A02", 10.0));
    assert!(refusal(&format!("check --data {data} --data {other}")).contains("one area"));
}

#[test]
fn a_few_rows_over_many_years_are_refused_at_once() {
    let rows = (0..80).flat_map(|site| {
        ["1950", "2025"].map(|year| format!("{year}-01-01T00:00Z,{year}-01-01T00:05Z,s{site},1\n"))
    });
    let data = file(
        "f.csv",
        &format!("time,end,site,actual_mw\n{}", rows.collect::<String>()),
    );
    assert!(refusal(&format!("check --data {data}")).contains("mistyped year"));
}

#[test]
fn score_reads_percentiles_under_their_usual_names() {
    let pinball = |headers: [&'static str; 3]| {
        let data = wind_with(|row| {
            let forecast = number(&row, "forecast_mw");
            vec![
                headers
                    .iter()
                    .zip([0.6, 1.0, 1.3])
                    .fold(row, |row, (header, share)| {
                        with(row, header, share * forecast)
                    }),
            ]
        });
        attempt(&format!("score --data {data}"))
    };
    let standing = |headers| {
        let scored = pinball(headers);
        assert_eq!(scored.status, Some(0), "{}", scored.stderr);
        let mut standing = scored.summary()["forecasts"]["standings"][0].clone();
        standing["model"].take();
        standing
    };
    let named = standing(["q10", "q50", "q90"]);
    for headers in [
        ["10", "50", "90"],
        ["pv_estimate10", "pv_estimate", "pv_estimate90"],
        ["m-lo-80", "m-q50", "m-hi-80"],
    ] {
        assert_eq!(standing(headers), named, "{headers:?}");
    }
    assert!(
        pinball(["50", "90", "10"])
            .stderr
            .contains("could be percentiles")
    );

    let slipped = wind_with(|row| {
        let name = if row["time"].starts_with("2025-03-01T05") {
            "vendr"
        } else {
            "vendor"
        };
        vec![with(with(with(row, "model", name), "q10", 1), "q90", 90)]
    });
    assert!(
        refusal(&format!("score --data {slipped}"))
            .contains("line 679: `vendr` names the model in only 1 row")
    );
}

#[test]
fn check_sums_up_files_that_are_alike() {
    let report = |day: u32| {
        let rows: String = (1..=24)
            .map(|hour| format!("{hour},{}\n", 50 + hour))
            .collect();
        (
            format!("{day:02}.csv"),
            format!("Results for 2024-01-{day:02}\nHour,Price\n{rows}"),
        )
    };
    let files = folder((1..=30).filter(|&day| day != 12).map(report));
    let checked = run(&format!("check --data {files} --timezone UTC"));
    assert_eq!(checked.summary()["files"].as_array().unwrap().len(), 29);
    assert_eq!(
        checked.figure("/file_kinds/0/columns/0/values"),
        29.0 * 24.0
    );
    assert_eq!(checked.figure("/file_kinds/0/columns/0/gaps"), 1.0);
    assert_eq!(checked.stdout.matches("Layout:").count(), 1);
    assert!(checked.stdout.contains("01.csv and 28 more like it"));
}
