//! Small ordinary tables, with the values that they must give.

use proptest::prelude::*;

use super::tracks::overlap::tidy;
use super::tracks::track;
use super::*;
use crate::app::settings::{FileSettings, Settings};
use crate::base::calendar::{Calendar, instant};
use crate::base::choices::{DateOrder, Label};
use crate::base::error::Result;
use crate::testing::seeded;

pub type Change = fn(&mut Settings);

pub fn tracks(bytes: &[u8], change: impl Fn(&mut Settings)) -> Result<Vec<Track>> {
    let mut settings = Settings {
        timezone: Some("Europe/Brussels".into()),
        ..Settings::default()
    };
    change(&mut settings);
    let files = file::read(
        "f",
        bytes.to_vec(),
        &settings.read_options(&FileSettings::default(), &[])?,
    )?;
    files
        .into_iter()
        .flat_map(|(_, tracks)| tracks)
        .map(tidy)
        .collect()
}

/// A column as "month-day hour:minute in UTC/minutes=value".
pub fn read(content: impl AsRef<[u8]>, column: &str, change: Change) -> String {
    let tracks = tracks(content.as_ref(), change).unwrap();
    let readings = tracks
        .iter()
        .filter(|track| track.column == column)
        .flat_map(|track| &track.readings);
    let shown = |reading: &track::Reading| {
        format!(
            "{}/{}={}",
            instant(reading.start).strftime("%m-%d %H:%M"),
            reading.seconds / 60,
            (reading.value * 1e6).round() / 1e6
        )
    };
    readings.map(shown).collect::<Vec<_>>().join(" ")
}

pub fn refusal(content: impl AsRef<[u8]>) -> String {
    tracks(content.as_ref(), |_| {}).unwrap_err().to_string()
}

#[test]
fn ordinary_tables_in_many_dresses() {
    let dresses = [
        "time,actual_mw\n2024-01-31T00:00Z,1500.5\n2024-01-31T00:30Z,2\n",
        "sep=;\nMeter report;\n\nZeit;Erzeugung [kW]\n31.01.2024 01:30;2.000\n31.01.2024 01:00;1.500.500,0\nSumme;1.502.500\n",
        "Date\tPeriod ending\tMetered (MWh)\n1/31/2024\t1:30 AM\t750.25\n1/31/2024\t2:00 AM\t1\n",
        "Timestamp (UTC),Production,Note\n,kW,\n45322,\"1,500,500.0\",a\n45322.0208333,2000,\"b, c\"\n",
        "Period end (UTC),Meter 7,\n,Actual [kW],Note\n2024-01-31 00:30,1500500,\n2024-01-31 01:00,2000,\n",
        "Hill farm, 50 MW\nTime zone;UTC\nValues in kW\nTime;Production\n31.01.2024 00:00;1500500\n31.01.2024 00:30;2000\n",
        "Exported 2024-02-01 09:00 UTC\nTime,Production,Unit\n2024-01-31 01:00,750250,kWh\n2024-01-31 01:30,1000,kWh\n",
        "Datum;Zeitzone;von;Erzeugung (MWh/h);Unit\n31.01.2024;UTC;00:00;1500,5;T1\n31.01.2024;UTC;00:30;2;T1\n",
        "Year,Month,Day,Hour,Minute,Power\r2024,1,31,1,0,1500.5\r2024,1,31,1,30,2000 kW\r",
        "\"from,to,\"\"Actual\"\"\"\n\"2024-01-31 01:00,2024-01-31 01:29,1500.5\"\n\"2024-01-31 01:30,2024-01-31 01:59,2\"\n",
    ];
    for dress in dresses {
        assert_eq!(
            read(dress, "actual_mw", |_| {}),
            "01-31 00:00/30=1500.5 01-31 00:30/30=2",
            "{dress}"
        );
    }
}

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
fn prices_take_a_stated_unit_and_shares_are_not_power() {
    let prices = "Spot prices in ct/kWh\ntime,price,actual\n2024-01-01 01:00,7.5,2\n";
    assert_eq!(read(prices, "day_ahead_price", |_| {}), "01-01 00:00/60=75");
    assert_eq!(read(prices, "actual_mw", |_| {}), "01-01 00:00/60=2");
    let both = "Production in kWh and prices in EUR per MWh\ntime,price,actual\n2024-01-01 01:00,7.5,2000\n";
    assert_eq!(
        ["day_ahead_price", "actual_mw"].map(|column| read(both, column, |_| {})),
        ["01-01 00:00/60=7.5", "01-01 00:00/60=2"]
    );
    let share = tracks(b"time,LF (%)\n2024-01-01 01:00,7\n", |settings| {
        settings.map = vec!["actual_mw=LF (%)".into()]
    });
    assert!(
        share
            .unwrap_err()
            .to_string()
            .contains("convert the column to MW")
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

#[test]
fn missing_cells_are_counted_and_never_zero() {
    let text = "time,actual\n2024-01-01 01:00,10\n2024-01-01 02:00,N/A\n2024-01-01 03:00,n/e\n2024-01-01 04:00,0\n";
    assert_eq!(
        read(text, "actual_mw", |_| {}),
        "01-01 00:00/60=10 01-01 03:00/60=0"
    );
    let options = Settings {
        timezone: Some("UTC".into()),
        ..Settings::default()
    }
    .read_options(&FileSettings::default(), &[])
    .unwrap();
    assert_eq!(
        file::read("f", text.as_bytes().to_vec(), &options).unwrap()[0]
            .0
            .columns[0]
            .missing,
        2
    );
    assert_eq!(
        read(
            "Zeit;Preis\n1.1.2024 01:00;-\n1.1.2024 02:00;-0,05\n",
            "day_ahead_price",
            |_| {}
        ),
        "01-01 01:00/60=-0.05"
    );
    assert!(
        read(
            "time;actual\n2024-01-01 01:00;1.673\n2024-01-01 02:00;0.62\n",
            "actual_mw",
            |_| {}
        )
        .contains("=1.673 ")
    );
}

#[test]
fn doubt_is_refused_with_its_place_and_the_way_out() {
    let cases = [
        (
            "time,actual\n01/02/2024 00:00,1\n01/02/2024 01:00,1\n",
            "line 2, column `time`",
            "--date-order",
        ),
        (
            "time;actual\n2024-01-01 00:00;1.234\n2024-01-01 01:00;7\n",
            "line 2, column `actual`",
            "--decimal",
        ),
        (
            "time,actual\n2024-01-01 00:00,1\n\n2024-01-01 01:00,one\n",
            "line 4, column `actual`",
            "not a number",
        ),
        (
            "time,actual\n2024-01-01 00:00,1\n2024-01-01 00:00,2\n",
            "line 3",
            "but 1 at f, line 2",
        ),
        (
            "time,actual\n2024-01-01 00:00,1,5\n2024-01-01 01:00,2,5\n",
            "line 2",
            "3 cells",
        ),
        (
            "time,actual\n2024-03-31 01:00,1\n2024-03-31 02:00,2\n",
            "line 3",
            "--data-timezone",
        ),
        (
            "time,actual\n2024-01-01 00:00,1\n2024-01-32 00:00,2\n2024-02-01 00:00,2\n",
            "line 3",
            "not a time",
        ),
        (
            "time,meter,measured\n2024-01-01 00:00,1,2\n",
            "line 1",
            "--map actual_mw=",
        ),
        (
            "date,hour,actual\n2024-01-01,7,1\n2024-01-01,8,1\n",
            "line 2",
            "--label",
        ),
        (
            "Imbalance prices\ntime,price\n2024-01-01 00:00,1\n",
            "line 2",
            "--map imbalance_price=",
        ),
        (
            "In kW or MW\ntime,actual\n2024-01-01 00:00,1\n",
            "line 2",
            "several units: kW, MW",
        ),
        (
            "time,actual,unit\n2024-01-01 00:00,1,kW\n2024-01-01 01:00,1,kvar\n",
            "line 3",
            "--where unit=kW",
        ),
        (
            ",Long,Short\n2024-01-01 00:00,1,2\n",
            "line 1",
            "no known column",
        ),
        (
            "time,foo\n2024-01-01 00:00,1\n",
            "line 1",
            "no known column",
        ),
        ("time,actual\n", "line 1", "no rows"),
        (
            "HourUTC;PriceArea;SpotPriceEUR\n2024-01-01 00:00;DK1;1,5\n2024-01-01 00:00;DK2;2,5\n",
            "f:",
            "--area: DK1, DK2",
        ),
        (&"<a>".repeat(100), "line 1", "limit of 64"),
        (
            &format!("time{}\n1,2\n", ",a".repeat(200_000)),
            "line 1",
            "limit of 200000 columns",
        ),
    ];
    for (text, place, way_out) in cases {
        let message = refusal(text);
        assert!(
            message.contains(place) && message.contains(way_out),
            "{message}"
        );
    }
    let month_first = read(
        "time,actual\n01/02/2024 01:00,1\n",
        "actual_mw",
        |settings| settings.date_order = Some(DateOrder::MonthFirst),
    );
    assert_eq!(month_first, "01-02 00:00/60=1");
}

/// Its fields, its hour, and its points.
pub type Series<'a> = (&'a str, usize, &'a [(usize, f64)]);

pub fn document(kind: &str, series: &[Series]) -> String {
    let one = |&(fields, hour, points): &Series| {
        let points: String = points
            .iter()
            .map(|(at, value)| {
                format!("<Point><position>{at}</position><quantity>{value}</quantity></Point>")
            })
            .collect();
        let interval = format!(
            "<start>2024-01-01T{hour:02}:00Z</start><end>2024-01-01T{:02}:00Z</end>",
            hour + 1
        );
        format!(
            "<TimeSeries>{fields}<Period><timeInterval>{interval}</timeInterval><resolution>PT15M</resolution>{points}</Period></TimeSeries>"
        )
    };
    format!(
        "<?xml version=\"1.0\"?><Document><type>{kind}</type>{}</Document>",
        series.iter().map(one).collect::<String>()
    )
}

fn aligned(values: &[f64], minutes: i64, onto: i64, interpolate: bool) -> Vec<f64> {
    let reading = |(index, &value): (usize, &f64)| track::Reading {
        start: index as i64 * minutes * 60,
        seconds: minutes as u32 * 60,
        line: 0,
        value,
    };
    let track = tidy(Track {
        readings: values.iter().enumerate().map(reading).collect(),
        ..Track::default()
    })
    .unwrap();
    track
        .series(
            &Calendar::new(jiff::tz::TimeZone::UTC, onto * 60, 0),
            interpolate,
        )
        .whole()
        .present()
        .map(|(_, value)| value)
        .collect()
}

#[test]
fn steps_align() {
    assert_eq!(
        aligned(
            &[1.0, 2.0, 3.0, 4.0, 5.0, f64::NAN, 5.0, 5.0],
            15,
            60,
            false
        ),
        [2.5]
    );
    assert_eq!(
        aligned(&[100.0, 80.0], 60, 30, false),
        [100.0, 100.0, 80.0, 80.0]
    );
    assert_eq!(
        aligned(&[0.0, 4.0, 8.0], 60, 30, true),
        [0.0, 0.0, 3.0, 5.0, 8.0, 8.0]
    );
}

proptest! {
    #![proptest_config(seeded(256))]

    #[test]
    fn interpolation_keeps_energy_and_sign(hours in prop::collection::vec(prop_oneof![Just(0.0), 0.0..50.0], 1..60)) {
        for (quarters, hour) in aligned(&hours, 60, 15, true).chunks(4).zip(&hours) {
            prop_assert!((quarters.iter().sum::<f64>() / 4.0 - hour).abs() < 1e-9 && quarters.iter().all(|&value| value >= 0.0));
        }
    }

    #[test]
    fn local_tables_read_back(first in 473_000_i64..482_000, values in prop::collection::vec(0..2_000_000, 320), separator in "[;\t]", reversed: bool) {
        let zone = jiff::tz::TimeZone::get("Europe/Brussels").unwrap();
        let row = |(value, hour): (&i32, i64)| format!("{}{separator}{value},5\n", zone.to_datetime(instant(hour * 3600)).strftime("%d/%m/%Y %H:%M"));
        let mut rows: Vec<String> = values.iter().zip(first..).map(row).collect();
        if reversed {
            rows.reverse();
        }
        let tracks = tracks(format!("Time{separator}Forecast\n{}", rows.concat()).as_bytes(), |_| {}).unwrap();
        let read: Vec<(i64, f64)> = tracks[0].readings.iter().map(|reading| (reading.start / 3600, reading.value - 0.5)).collect();
        prop_assert_eq!(read, (first..).zip(values.iter().map(|&value| f64::from(value))).collect::<Vec<_>>());
    }

    #[test]
    fn damaged_files_are_read_or_refused(which in 0_usize..3, edits in prop::collection::vec((any::<prop::sample::Index>(), any::<u8>()), 1..6)) {
        let mut bytes = [
            "date,hour,site,actual\n2024-10-27,0,a,1.5\n2024-10-27,1,a,2\n".into(),
            "MTU (CET/CEST),Day-ahead Price [EUR/MWh]\n27.03.2022 01:00 - 27.03.2022 02:00,5\n".into(),
            document("A44", &[("<curveType>A03</curveType>", 0, &[(1, 50.0), (3, 60.0)])]),
        ][which].clone().into_bytes();
        for (at, byte) in edits {
            *at.get_mut(&mut bytes) = if byte < 200 { b"0123456789,;:-. \n\"</"[usize::from(byte) % 20] } else { byte };
        }
        match tracks(&bytes, |_| {}) {
            Ok(tracks) => prop_assert!(tracks.iter().flat_map(|track| &track.readings).all(|reading| reading.value.is_finite() && reading.seconds > 0)),
            Err(error) => prop_assert!(error.to_string().starts_with('f')),
        }
    }
}
