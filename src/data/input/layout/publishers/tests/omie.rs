//! OMIE's files.

use crate::base::calendar::instant;
use crate::base::error::Result;
use crate::data::input::tests::{read, refusal};
use crate::data::input::{Options, Track, read_reply};

#[test]
fn omie_has_two_countries() {
    let rows: String = (1..=24)
        .map(|hour| format!("2024;10;22;{hour};{}.5;{hour}.5;\n", 100 + hour))
        .collect();
    let file = format!("MARGINALPDBC;\n{rows}*\n");
    assert!(
        read(&file, "day_ahead_price", |settings| settings.area =
            Some("ES".into()))
        .starts_with("10-21 22:00/60=1.5 ")
    );
    assert!(
        read(&file, "day_ahead_price", |settings| settings.bidding_zone =
            Some("PT".into()))
        .starts_with("10-21 22:00/60=101.5 ")
    );
    assert!(refusal(file).contains("--area"));
}

/// An intraday file for Spain, whose price in each period is that period's number.
fn omie_intraday(
    name: &str,
    date: &str,
    periods: std::ops::Range<i32>,
    end: &str,
) -> Result<Vec<Track>> {
    let rows: String = periods
        .map(|period| format!("{date};{period};-.81;{period}.00;\n"))
        .collect();
    let options = Options {
        area: Some("ES".into()),
        ..Options::default()
    };
    read_reply(
        name,
        format!("MARGINALPIBC;\n{rows}{end}").as_bytes(),
        &options,
    )
}

#[test]
fn omies_intraday_auctions_have_their_own_columns_and_count_from_midnight() {
    let cases = [
        (
            "marginalpibc_2026020101.1",
            "2026;02;01",
            1..97,
            "ida1_price",
            "2026-01-31T23:00:00Z",
            900,
        ),
        (
            "a/marginalpibc_2026020102.2",
            "2026;02;01",
            1..97,
            "ida2_price",
            "2026-01-31T23:00:00Z",
            900,
        ),
        // The third auction starts at noon in Madrid, whatever the clocks did that night.
        (
            "marginalpibc_2026020103.1",
            "2026;02;01",
            49..97,
            "ida3_price",
            "2026-02-01T11:00:00Z",
            900,
        ),
        (
            "marginalpibc_2026032903.1",
            "2026;03;29",
            45..93,
            "ida3_price",
            "2026-03-29T10:00:00Z",
            900,
        ),
        (
            "marginalpibc_2026102503.1",
            "2026;10;25",
            53..101,
            "ida3_price",
            "2026-10-25T11:00:00Z",
            900,
        ),
        (
            "marginalpibc_2024070103.1",
            "2024;07;01",
            13..25,
            "ida3_price",
            "2024-07-01T10:00:00Z",
            3600,
        ),
    ];
    for (name, date, periods, column, start, seconds) in cases {
        let [track] = &omie_intraday(name, date, periods.clone(), "*\n").unwrap()[..] else {
            panic!("{name}")
        };
        let first = track.readings[0];
        assert_eq!(
            (&*track.column, track.readings.len()),
            (column, periods.len()),
            "{name}"
        );
        assert_eq!(instant(first.start).to_string(), start, "{name}");
        assert_eq!(
            (first.seconds, first.value),
            (seconds, periods.start.into()),
            "{name}"
        );
    }
    let without_result = omie_intraday("marginalpibc_2026081802.1", "", 0..0, "*\n").unwrap();
    assert!(
        without_result
            .iter()
            .all(|track| track.present().next().is_none())
    );

    let refused = [
        (
            "prices.txt",
            "2026;02;01",
            1..97,
            "*",
            "which intraday auction",
        ),
        (
            "marginalpibc_2024020102.1",
            "2024;02;01",
            1..25,
            "*",
            "none of the three European",
        ),
        (
            "marginalpibc_2026020101.1",
            "2026;02;01",
            1..49,
            "",
            "ends before its closing",
        ),
    ];
    for (name, date, periods, end, cause) in refused {
        assert!(
            omie_intraday(name, date, periods, end)
                .unwrap_err()
                .to_string()
                .contains(cause),
            "{name}"
        );
    }
}
