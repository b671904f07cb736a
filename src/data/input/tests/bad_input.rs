//! Missing values, damaged files, and errors whose suggested flags must work.

use proptest::prelude::*;

use super::{after_pasting, dataset, day_report, document, read, refusal, tracks, try_read_all};
use crate::app::settings::{FileSettings, Settings};
use crate::base::choices::DateOrder;
use crate::data::input::file;
use crate::testing::seeded;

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
    let files = file::read("f", text.as_bytes().to_vec(), &options).unwrap();
    let (summary, _) = &files[0];
    assert_eq!(summary.columns[0].missing, 2);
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
fn an_outage_list_without_rows_has_its_mapped_header() {
    let flags = ["--map available_mw=Remaining".to_owned()];
    assert!(try_read_all("start,end,Remaining\n", &flags).is_ok());
    assert!(try_read_all("start,end,Left\n", &flags).is_err());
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
    for (text, location, remedy) in cases {
        let message = refusal(text);
        assert!(
            message.contains(location) && message.contains(remedy),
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

#[test]
fn a_missing_column_is_offered_a_real_header() {
    let dataset = dataset(
        "time,forecast,Status,Net (kW)\n2025-06-02T10:00Z,1,ok,2\n",
        &[],
    )
    .unwrap();
    assert!(
        dataset
            .missing("actual_mw")
            .to_string()
            .contains(r#"--map "actual_mw=Net (kW)""#)
    );
    let numbered = "date,No.,actual\n2025-06-02,1,2\n2025-06-02,2,3\n";
    assert!(refusal(numbered).contains("--map period=No."));
}

#[test]
fn the_way_out_works_when_pasted() {
    let long_header =
        "Energy that was fed into the grid at the point of connection, as settled (MW)";
    let meters = [
        format!("A title with more words than the header,a,b,c\ntime,\"{long_header}\"\n2025-06-02T10:00Z,2\n"),
        "time,\"Fed in\n\"\"net\"\" (MW)\"\n2025-06-02T10:00Z,2\n".into(),
        "time,Meter,Meter\n2025-06-02T10:00Z,2,3\n".into(),
        "time,\n2025-06-02T10:00Z,2\n".into(),
        "time,Meter point,actual\n2025-06-02T10:00Z,North gate,2\n2025-06-02T10:00Z,South gate,3\n".into(),
        "start,end,actual\n2025-06-02T10:00Z,1900-01-01T01:00Z,2\n".into(),
        "x,actual\n1748858400,2\n".into(),
        "In MW or kW\ntime,actual\n2025-06-02T10:00Z,2\n".into(),
        r#"{"a":[{"time":"2025-06-02T10:00Z","actual":2}],"b":[{"time":"2025-06-02T10:00Z","actual":3}]}"#.into(),
    ];
    for content in meters {
        assert_eq!(
            after_pasting(&content),
            "actual_mw 06-02 10:00/60=2",
            "{content}"
        );
    }
    let late_end = "start,end,actual\n2025-06-02T10:00Z,2025-06-03T11:00Z,2\n2025-06-02T11:00Z,2025-06-02T12:00Z,3\n";
    assert_eq!(
        after_pasting(late_end),
        "actual_mw 06-02 10:00/60=2 06-02 11:00/60=3"
    );
    for report in [
        day_report("Traded 19.03.2025\nFor 20.03.2025"),
        day_report("20.03.2025").replace("Hour", "No."),
    ] {
        assert!(
            after_pasting(&report).starts_with("day_ahead_price 03-19 23:00/60=1 "),
            "{report}"
        );
    }
}

proptest! {
    #![proptest_config(seeded(256))]

    #[test]
    fn damaged_files_are_read_or_refused(
        which in 0_usize..3,
        edits in prop::collection::vec((any::<prop::sample::Index>(), any::<u8>()), 1..6),
    ) {
        let mut bytes = [
            "date,hour,site,actual\n2024-10-27,0,a,1.5\n2024-10-27,1,a,2\n".into(),
            "MTU (CET/CEST),Day-ahead Price [EUR/MWh]\n27.03.2022 01:00 - 27.03.2022 02:00,5\n".into(),
            document("A44", &[("<curveType>A03</curveType>", 0, &[(1, 50.0), (3, 60.0)])]),
        ][which].clone().into_bytes();
        // Most edits write a character that has a meaning in these formats.
        let syntax = b"0123456789,;:-. \n\"</";
        for (index, byte) in edits {
            let replacement = if byte < 200 { syntax[usize::from(byte) % 20] } else { byte };
            *index.get_mut(&mut bytes) = replacement;
        }
        match tracks(&bytes, |_| {}) {
            Ok(tracks) => {
                for reading in tracks.iter().flat_map(|track| &track.readings) {
                    prop_assert!(reading.value.is_finite() && reading.seconds > 0);
                }
            }
            Err(error) => prop_assert!(error.to_string().starts_with('f')),
        }
    }
}
