//! Timestamps, period numbers, end labels and clock changes.

use jiff::tz::TimeZone;
use proptest::prelude::*;

use super::{read, read_all, refusal, tracks};
use crate::base::calendar::instant;
use crate::base::choices::Label;
use crate::testing::seeded;

#[test]
fn the_repeated_hour_is_settled_by_row_order() {
    let rows =
        ["01:00,1", "02:00,2", "02:00,3", "03:00,4"].map(|row| format!("2024-10-27 {row}\n"));
    let expected = "10-26 23:00/60=1 10-27 00:00/60=2 10-27 01:00/60=3 10-27 02:00/60=4";
    assert_eq!(
        read(
            format!("time,actual\n{}", rows.concat()),
            "actual_mw",
            |_| {}
        ),
        expected
    );
    assert_eq!(
        read(
            format!(
                "time,actual\n{}",
                rows.iter().rev().cloned().collect::<String>()
            ),
            "actual_mw",
            |_| {}
        ),
        expected
    );
    for ends in [["02", "02", "03", "04"], ["02", "03", "03", "04"]] {
        let rows: String = ends
            .iter()
            .zip(1..)
            .map(|(hour, value)| format!("2024-10-27 {hour}:00,{value}\n"))
            .collect();
        assert_eq!(
            read(format!("time,actual\n{rows}"), "actual_mw", |settings| {
                settings.label = Some(Label::End)
            }),
            expected
        );
    }
}

#[test]
fn a_column_of_zones_settles_the_repeated_hour_in_any_order() {
    let table = "Datum;Zeitzone;von;bis;Ist\n27.10.2024;CET;02:00;02:15;3\n27.10.2024;CEST;02:45;02:00;2\n\
                 27.10.2024;CEST;02:30;02:45;1\n";
    assert_eq!(
        read(table, "actual_mw", |_| {}),
        "10-27 00:30/15=1 10-27 00:45/15=2 10-27 01:00/15=3"
    );
}

#[test]
fn a_day_that_closes_with_midnight_is_labelled_by_period_end() {
    let expected = "01-31 20:00/60=1 01-31 21:00/60=2 01-31 22:00/60=3 01-31 23:00/60=4";
    for midnight in ["24:00", "00:00"] {
        let mut rows = [
            "31.01.2024;22:00;1".to_owned(),
            "31.01.2024;23:00;2".into(),
            format!("31.01.2024;{midnight};3"),
            "01.02.2024;01:00;4".into(),
        ];
        for _ in 0..2 {
            assert_eq!(
                read(
                    format!("Date;Time;Actual\n{}", rows.join("\n")),
                    "actual_mw",
                    |_| {}
                ),
                expected
            );
            rows.reverse();
        }
    }
}

#[test]
fn whole_days_from_a_quarter_past_midnight_are_labelled_by_their_ends() {
    let row = |end: u32| {
        format!(
            "2024-01-{} {:02}:{:02},{end}\n",
            30 + end / 96,
            end / 4 % 24,
            end % 4 * 15
        )
    };
    let table = format!("Timestamp,Meter\n{}", (1..=96).map(row).collect::<String>());
    assert!(read(&table, "actual_mw", |_| {}).starts_with("01-29 23:00/15=1 "));
    assert!(
        read(&table, "actual_mw", |settings| settings.label =
            Some(Label::Start))
        .starts_with("01-29 23:15/15=1 ")
    );
    let year_end = "Period,Price\n31.12.2023 23:00 - 31.12.2023 00:00,5\n";
    assert_eq!(
        read(year_end, "day_ahead_price", |_| {}),
        "12-31 22:00/60=5"
    );
}

#[test]
fn numbered_hours_may_count_on_or_follow_the_clock() {
    for hours in [
        (1..=23).collect::<Vec<_>>(),
        [1, 2].into_iter().chain(4..=24).collect(),
    ] {
        let rows: String = hours
            .iter()
            .zip(0..)
            .map(|(hour, value)| format!("2024-03-31,{hour},{value}\n"))
            .collect();
        let read = read(
            format!("date,hour,price\n2024-03-30,24,\n{rows}"),
            "day_ahead_price",
            |_| {},
        );
        assert!(
            read.contains("03-31 00:00/60=1 03-31 01:00/60=2")
                && read.ends_with("03-31 21:00/60=22"),
            "{read}"
        );
    }
}

/// Reads a day whose hours are numbered by `labels` and then by `rest`. The prices count from 0.
fn hours_of(day: &str, labels: &str, rest: std::ops::RangeInclusive<u32>) -> String {
    let labels = labels
        .split(' ')
        .map(String::from)
        .chain(rest.map(|hour| hour.to_string()));
    let rows: String = labels
        .zip(0..)
        .map(|(label, value)| format!("{day};{label};{value}\n"))
        .collect();
    read_all(&format!("date;hour;price\n{rows}"), &[])
}

#[test]
fn every_way_to_number_a_clock_change_gives_the_same_hours() {
    let autumn = hours_of("2024-10-27", "1", 2..=25);
    assert!(autumn.ends_with("10-27 22:00/60=24"));
    assert_eq!(hours_of("2024-10-27", "1 2 2A", 3..=24), autumn);
    assert_eq!(hours_of("2024-10-27", "1 2 3A 3B", 4..=24), autumn);
    assert_eq!(hours_of("2024-10-27", "0 1 2 2*", 3..=23), autumn);
    let spring = hours_of("2024-03-31", "1", 2..=23);
    assert!(spring.ends_with("03-31 21:00/60=22"));
    assert_eq!(hours_of("2024-03-31", "1 2", 4..=24), spring);
    assert_eq!(hours_of("2024-03-31", "1", 3..=24), spring);
}

#[test]
fn each_day_has_its_own_count_of_periods() {
    let day = |date: &str, count: u32| {
        (1..=count)
            .map(|number| format!("{date},{number},{number}\n"))
            .collect::<String>()
    };
    let table = format!(
        "date,period,price\n{}{}{}",
        day("30/09/2025", 24),
        day("01/10/2025", 96),
        day("02/10/2025", 24)
    );
    let prices = read(table, "day_ahead_price", |_| {});
    assert!(prices.contains("09-30 21:00/60=24 09-30 22:00/15=1"));
    assert!(
        prices.ends_with("10-02 03:45/15=24"),
        "a day that is cut short keeps the quarters"
    );

    let quarters = read(
        "date,period,price\n2025-10-01,H1Q4,1\n2025-10-01,H2Q1,2\n",
        "day_ahead_price",
        |_| {},
    );
    assert_eq!(quarters, "09-30 22:45/15=1 09-30 23:00/15=2");
    let unbroken = format!(
        "date,period,price\n{}{}",
        day("01/10/2025", 96),
        day("02/10/2025", 96)
    );
    assert!(read(unbroken, "day_ahead_price", |_| {}).ends_with("10-02 21:45/15=96"));
}

#[test]
fn a_time_may_be_spread_over_columns() {
    let parts = "Hourly values in UTC\nValue for missing data: -999\nYR,MO,DY,HR,actual\n2025,3,1,0,5\n2025,3,1,1,-999.0\n";
    assert_eq!(read_all(parts, &[]), "actual_mw 03-01 00:00/60=5");
    let quarters = "date,hour,quarter,price\n2025-01-31,1,4,5\n2025-01-31,2,1,6\n";
    assert_eq!(
        read_all(quarters, &[]),
        "day_ahead_price 01-30 23:45/15=5 01-31 00:00/15=6"
    );
}

#[test]
fn odd_times_come_onto_the_clock_with_their_energy() {
    let sampled = "time,actual\n20200601:1010,1\n20200601:1110,2\n";
    assert_eq!(
        read_all(sampled, &[]),
        "actual_mw 06-01 08:00/60=1 06-01 09:00/60=2"
    );

    let daylight = |sunrise: &str, sunset: &str| {
        let rows = [
            (sunrise, 0),
            ("09:00:00", 1),
            ("10:00:00", 4),
            ("11:00:00", 6),
            ("12:00:00", 3),
            (sunset, 2),
        ];
        let rows: String = rows
            .map(|(clock, energy)| format!("2025-12-10T{clock}Z,{energy}\n"))
            .concat();
        read_all(&format!("time,forecast (MWh)\n{rows}"), &["--label end"])
    };
    let hours = "forecast_mw 12-10 08:00/60=1 12-10 09:00/60=4 12-10 10:00/60=6 12-10 11:00/60=3 12-10 12:00/60=2";
    for (sunrise, sunset) in [
        ("08:31:10", "12:48:20"),
        ("08:59:45", "12:30:00"),
        ("08:10:00", "12:00:20"),
    ] {
        assert_eq!(daylight(sunrise, sunset), hours, "{sunrise}");
    }

    let logger: String = [(1, 5), (6, 10), (12, 20), (17, 20)]
        .map(|(minute, power)| format!("2025-06-02T10:{minute:02}Z,{power}\n"))
        .concat();
    let averaged = "actual_mw 06-02 10:00/5=5 06-02 10:05/5=9 06-02 10:10/5=16 06-02 10:15/5=20";
    assert_eq!(read_all(&format!("time,actual\n{logger}"), &[]), averaged);
    assert!(refusal(format!("time,price\n{logger}")).contains("out of step"));
}

proptest! {
    #![proptest_config(seeded(256))]

    #[test]
    fn local_tables_read_back(
        first_hour in 473_000_i64..482_000,
        values in prop::collection::vec(0..2_000_000, 320),
        separator in "[;\t]",
        reversed: bool,
    ) {
        let zone = TimeZone::get("Europe/Brussels").unwrap();
        let row = |(value, hour): (&i32, i64)| {
            let time = zone.to_datetime(instant(hour * 3600)).strftime("%d/%m/%Y %H:%M");
            format!("{time}{separator}{value},5\n")
        };
        let mut rows: Vec<String> = values.iter().zip(first_hour..).map(row).collect();
        if reversed {
            rows.reverse();
        }
        let table = format!("Time{separator}Forecast\n{}", rows.concat());
        let tracks = tracks(table.as_bytes(), |_| {}).unwrap();
        let found: Vec<(i64, f64)> = tracks[0]
            .readings
            .iter()
            .map(|reading| (reading.start / 3600, reading.value - 0.5))
            .collect();
        let expected: Vec<_> = (first_hour..).zip(values.into_iter().map(f64::from)).collect();
        prop_assert_eq!(found, expected);
    }
}
