//! Elia's files.

use crate::data::input::tests::{Change, read, refusal, tracks};
use crate::data::input::{Options, file};

#[test]
fn a_workbook_with_title_rows_and_real_dates() {
    let mut workbook = rust_xlsxwriter::Workbook::new();
    let sheet = workbook.add_worksheet();
    let format = rust_xlsxwriter::Format::new().set_num_format("dd/mm/yyyy hh:mm");
    sheet.write(0, 0, "Wind power forecast").unwrap();
    sheet
        .write_row(
            5,
            0,
            [
                "DateTime",
                "Day-ahead forecast [MW]",
                "Day-ahead forecast (11h00) [MW]",
                "Measured & upscaled [MW]",
            ],
        )
        .unwrap();
    for row in 0..2 {
        sheet
            .write_with_format(6 + row, 0, 45322.5 + f64::from(row) / 96.0, &format)
            .unwrap();
        sheet.write_row(6 + row, 1, [9.0, 1.234, 5.0]).unwrap();
    }
    sheet.write_row(8, 1, [0.0; 3]).unwrap();
    assert_eq!(
        read(workbook.save_to_buffer().unwrap(), "forecast_mw", |_| {}),
        "01-31 11:00/15=1.234 01-31 11:15/15=1.234"
    );
}

#[test]
fn elias_api_gives_the_forecast_from_before_the_auction() {
    let text = "datetime;resolutioncode;region;measured;dayaheadforecast;dayahead11hforecast;monitoredcapacity\n\
                2024-06-01T10:00:00+00:00;PT15M;Flanders;1;2;3;9\n\
                2024-06-01T10:00:00+00:00;PT15M;Belgium;4;5;6;12\n";
    assert_eq!(read(text, "forecast_mw", |_| {}), "06-01 10:00/15=6");
}

/// Two quarter hours of Elia's new solar dataset, with a row for each area, connection type and
/// output.
fn new_solar(rows: &[(&str, &str, &str)]) -> String {
    let at = |time| {
        let row = |(area, connection, output): &(&str, &str, &str)| {
            format!("2026-11-12T{time}:00+00:00;{area};{connection};{output};7.5;100.25\n")
        };
        rows.iter().map(row).collect::<String>()
    };
    let header = "datetime;region;gridconnectiontype;measured_upscaled;dayahead11hforecast;monitoredcapacity";
    format!("{header}\n{}{}", at("10:00"), at("10:15"))
}

#[test]
fn elias_new_solar_rows_are_counted_once() {
    let mut rows = vec![
        ("Belgium", "TSO", "1"),
        ("Belgium", "Total", "40"),
        ("Belgium", "DSO", "39"),
    ];
    let flemish = [
        "Antwerpen",
        "Limburg",
        "OostVlaanderen",
        "VlaamsBrabant",
        "WestVlaanderen",
    ];
    for (province, output) in flemish.into_iter().zip(["1", "2", "4", "8", "16"]) {
        rows.extend([(province, "Total", output), (province, "DSO", "1")]);
    }
    let cases: [(&[_], Change, i32); 6] = [
        (&rows, |_| {}, 40),
        (
            &rows,
            |settings| settings.area = Some("OostVlaanderen".into()),
            4,
        ),
        (
            &rows,
            |settings| settings.area = Some("West-Flanders".into()),
            16,
        ),
        (
            &rows,
            |settings| settings.area = Some("Flanders".into()),
            31,
        ),
        (
            &rows,
            |settings| settings.r#where = vec!["gridconnectiontype=DSO".into()],
            39,
        ),
        (&[rows[0], rows[2]], |_| {}, 40),
    ];
    for (rows, change, output) in cases {
        let expected = format!("11-12 10:00/15={output} 11-12 10:15/15={output}");
        assert_eq!(read(new_solar(rows), "actual_mw", change), expected);
    }
    let mut with_an_empty_province = rows.clone();
    with_an_empty_province[3].2 = "";
    let options = Options {
        area: Some("Flanders".into()),
        ..Options::default()
    };
    let files = file::read(
        "solar.csv",
        new_solar(&with_an_empty_province).into_bytes(),
        &options,
    )
    .unwrap();
    assert!(
        files[0]
            .0
            .notes
            .iter()
            .any(|note| note.contains("a sum of 5 parts, and leaves out 1"))
    );

    let without_a_province = new_solar(&rows[..rows.len() - 2]);
    let refused = tracks(without_a_province.as_bytes(), |settings| {
        settings.area = Some("Flanders".into())
    });
    assert!(
        refused
            .unwrap_err()
            .to_string()
            .contains("no rows for WestVlaanderen")
    );
}

#[test]
fn elias_decimal_comma_never_groups_thousands() {
    let record = |(time, output)| {
        format!(
            r#"{{"datetime":"2026-11-12T{time}:00+00:00","region":"Belgium","gridconnectiontype":"Total",
            "measured_upscaled":{output},"monitoredcapacity":12000.125,"dayahead11hforecast":20.5}}"#
        )
    };
    let json = format!(
        "[{}]",
        [("10:00", r#""1,234""#), ("10:15", "2.345"), ("10:30", "3")]
            .map(record)
            .join(",")
    );
    assert_eq!(
        read(json, "actual_mw", |_| {}),
        "11-12 10:00/15=1.234 11-12 10:15/15=2.345 11-12 10:30/15=3"
    );

    let table = |output| new_solar(&[("Belgium", "Total", output)]);
    assert_eq!(
        read(table("8,25"), "actual_mw", |_| {}),
        "11-12 10:00/15=8.25 11-12 10:15/15=8.25"
    );
    assert_eq!(
        read(table("8,25"), "capacity_mw", |_| {}),
        "11-12 10:00/15=100.25 11-12 10:15/15=100.25"
    );
    assert!(refusal(table("1,234")).contains("decimal comma among numbers with a point"));
}

#[test]
fn elias_estimates_by_the_minute_are_no_imbalance_prices() {
    let text = "datetime;quarterhour;systemimbalance;imbalanceprice\n\
                2026-01-05T10:01:00+00:00;2026-01-05T10:00:00+00:00;5;70\n\
                2026-01-05T10:02:00+00:00;2026-01-05T10:00:00+00:00;6;80\n";
    assert!(refusal(text).contains("running estimates"));
}
