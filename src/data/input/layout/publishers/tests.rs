//! Small files in each publisher's layout, with made-up values and what they must give.

use std::io::Write;

use crate::base::choices::Technology;
use crate::base::error::Result;
use crate::data::input::tests::{Change, document, read, refusal, tracks};
use crate::data::input::{Options, Track, read_reply};

#[test]
fn publishers_tables() {
    let wind: Change = |settings| settings.technology = Some(Technology::Wind);
    let elia =
        "Measured & Upscaled;Most recent forecast;Day Ahead 11AM forecast;Monitored capacity";
    let cases: [(String, &str, Change, &str); 9] = [
        ("\"MTU (CET/CEST)\",\"Day-ahead Price [EUR/MWh]\",\"Currency\",\"BZN|PL\"\n\"27.03.2022 01:00 - 27.03.2022 02:00\",\"5\",\"EUR\"\n\"27.03.2022 02:00 - 27.03.2022 03:00\",\"\",\"\"\n".into(), "day_ahead_price", |_| {}, "03-27 00:00/60=5"),
        ("MTU (CET/CEST),Area,Day-ahead (MW),Intraday (MW),Actual (MW)\n26/10/2025 02:00:00 (CET) - 26/10/2025 03:00:00,BZN|GR,7,8,N/A\n".into(), "forecast_mw", |_| {}, "10-26 01:00/60=7"),
        (format!("Datetime;Resolution code;Region;{elia}\n2024-06-01T12:00:00+02:00;PT15M;Flanders;3;0;4;9\n2024-06-01T12:00:00+02:00;PT15M;Belgium;5;0;6;12\n"), "forecast_mw", |_| {}, "06-01 10:00/15=6"),
        (format!("Datetime;Resolution code;Offshore/onshore;Region;Grid connection type;{elia}\n2024-06-01T12:00:00+02:00;PT15M;Offshore;Federal;Elia;3;0;4;9\n2024-06-01T12:00:00+02:00;PT15M;Onshore;Flanders;Dso;5;0;6;12\n"), "actual_mw", |_| {}, "06-01 10:00/15=8"),
        ("Datum von;Datum bis;Wind Offshore [MWh] Originalauflösungen;Wind Onshore [MWh] Originalauflösungen;Photovoltaik [MWh] Originalauflösungen\n31.03.2024 01:30;31.03.2024 01:45;1.000;0,25;-\n31.03.2024 01:45;30.03.2024 03:00;1;2;-\n".into(), "actual_mw", wind, "03-31 00:30/15=4001 03-31 00:45/15=12"),
        ("Datum von;Datum bis;Deutschland/Luxemburg [€/MWh] Originalauflösungen;Belgien [€/MWh] Originalauflösungen\n01.03.2024 01:00;01.03.2024 02:00;1.060,5;70\n".into(), "day_ahead_price", |settings| settings.area = Some("DE-LU".into()), "03-01 00:00/60=1060.5"),
        ("Settlement Date,Settlement Period,System Sell Price(£/MWh),System Buy Price(£/MWh)\n31/10/2021,50,7,7\n".into(), "imbalance_price", |_| {}, "10-31 23:30/30=7"),
        ("HourUTC;HourDK;PriceArea;SpotPriceDKK;SpotPriceEUR\n2024-01-01 00:00;2024-01-01 01:00;DK1;74,5;10,0\n".into(), "day_ahead_price", |settings| settings.currency = Some("dkk".into()), "01-01 00:00/60=74.5"),
        ("TARGET,BIDDING_ZONE_DESCR,DDAY,DELIVERY_DURATION,SORT,MCP\nDAM,Mainland Greece,20260429,15,5,90.5\nDAM,Mainland Greece,20260429,15,5,90.5\n".into(), "day_ahead_price", |_| {}, "04-28 23:00/15=90.5"),
    ];
    for (text, column, change, expected) in cases {
        assert_eq!(read(&text, column, change), expected, "{text}");
    }
}

#[test]
fn nord_pools_yearly_table() {
    let text = b"Elspot Prices in EUR/MWh;;;\n;Hours;SYS;Troms\xf8\n28-03-2021;02\xa0-\xa003;;\n31-10-2021;02\xa0-\xa003;1,5;2,5\n31-10-2021;02\xa0-\xa003;3,5;4,5\n31-10-2021;23\xa0-\xa000;5;6\n";
    assert_eq!(
        read(text, "day_ahead_price", |settings| settings.area =
            Some("Tromsø".into())),
        "10-31 00:00/60=2.5 10-31 01:00/60=4.5 10-31 22:00/60=6"
    );
    assert!(refusal(text).ends_with("--area: SYS, Tromsø"));
}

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
fn entsoe_documents() {
    let (repeating, intraday) = (
        "<curveType>A03</curveType>",
        "<contract_MarketAgreement.type>A07</contract_MarketAgreement.type>",
    );
    let prices = document(
        "A44",
        &[
            (repeating, 0, &[(1, 50.0), (3, 60.0)]),
            (intraday, 0, &[(1, 70.0)]),
            ("", 2, &[(1, 1.0)]),
        ],
    );
    let expected =
        "01-01 00:00/15=50 01-01 00:15/15=50 01-01 00:30/15=60 01-01 00:45/15=60 01-01 02:00/15=1";
    assert_eq!(read(&prices, "day_ahead_price", |_| {}), expected);

    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    archive
        .start_file("prices.xml", zip::write::SimpleFileOptions::default())
        .unwrap();
    archive.write_all(prices.as_bytes()).unwrap();
    assert_eq!(
        read(
            archive.finish().unwrap().into_inner(),
            "day_ahead_price",
            |_| {}
        ),
        expected
    );

    let consumed =
        "<psrType>B16</psrType><outBiddingZone_Domain.mRID>X</outBiddingZone_Domain.mRID>";
    let generation = document(
        "A75",
        &[
            ("<psrType>B16</psrType>", 0, &[(1, 100.0)]),
            (consumed, 0, &[(1, 2.0)]),
            ("<psrType>B19</psrType>", 0, &[(1, 9.0)]),
        ],
    );
    assert_eq!(
        read(&generation, "actual_mw", |settings| settings.technology =
            Some(Technology::Solar)),
        "01-01 00:00/15=100"
    );
    assert!(refusal(&generation).ends_with("--technology: solar, wind or mixed"));
}

/// One period under `headers`, read for an area and for wind, as each column's value.
fn values(clock: [&str; 2], headers: &str, cells: &str, area: &str) -> Result<String> {
    let text = format!("{};{headers}\n{};{cells}\n", clock[0], clock[1]);
    let tracks = tracks(text.as_bytes(), |settings| {
        (settings.area, settings.technology) = (Some(area.into()), Some(Technology::Wind));
    })?;
    let shown: Vec<_> = tracks
        .iter()
        .map(|track| format!("{}={}", track.column, track.readings[0].value))
        .collect();
    Ok(shown.join(" "))
}

const ENTSOE: [&str; 2] = [
    "Balancing Time Unit (UTC)",
    "13.01.2021 00:00 - 13.01.2021 01:00",
];
const NORD_POOL: [&str; 2] = [
    "Delivery Start (CET);Delivery End (CET)",
    "13.01.2025 06:00:00;13.01.2025 07:00:00",
];
const SMARD: [&str; 2] = [
    "Start date;End date",
    "Jan 1, 2024 1:00 AM;Jan 1, 2024 2:00 AM",
];

#[test]
fn only_the_chosen_areas_columns_are_read() {
    let forecasts = [
        "Offshore  [MW] Day Ahead/ BZN|NL",
        "Onshore  [MW] Day Ahead/ BZN|NL",
        "Onshore  [MW] Day Ahead/ Belgium (BE)",
    ]
    .map(|name| format!("Generation - Wind {name}"))
    .join(";");
    let sides = |area| {
        format!("+ Imbalance Price [EUR/MWh] - IPA|{area};- Imbalance Price [EUR/MWh] - IPA|{area}")
    };
    let imbalance = format!("{};{}", sides("DK1"), sides("DK2"));
    let cases = [
        (ENTSOE, &*forecasts, "1;2;4", "NL", "forecast_mw=3"),
        (ENTSOE, &forecasts, "1;2;4", "BE", "forecast_mw=4"),
        (
            ENTSOE,
            &imbalance,
            "1;2;3;4",
            "DK2",
            "down_price=3 up_price=4",
        ),
        (
            NORD_POOL,
            "NO1 Price (EUR);SE3 Price (EUR)",
            "1;2",
            "SE3",
            "day_ahead_price=2",
        ),
        (
            ["Datum;Uhrzeit", "01.01.2019;01:00"],
            "Deutschland/Luxemburg[Euro/MWh]",
            "-4,5",
            "DE-LU",
            "day_ahead_price=-4.5",
        ),
        (NORD_POOL, "Price (EUR)", "1", "SYS", "day_ahead_price=1"),
        (
            SMARD,
            "Germany/Luxembourg [€/MWh];Denmark 1 [€/MWh]",
            "1,000.5;2",
            "DE",
            "day_ahead_price=1000.5",
        ),
        (
            SMARD,
            "Germany/Luxembourg [€/MWh];Denmark 1 [€/MWh]",
            "1,000.5;2",
            "DK1",
            "day_ahead_price=2",
        ),
    ];
    for (clock, headers, cells, area, expected) in cases {
        assert_eq!(
            values(clock, headers, cells, area).unwrap(),
            expected,
            "{headers}"
        );
        assert!(
            values(clock, headers, cells, "FI")
                .unwrap_err()
                .to_string()
                .contains("no area `FI`"),
            "{headers}"
        );
    }
}

#[test]
fn other_prices_do_not_pass_for_day_ahead_ones() {
    let balance =
        "FI Accepted Up Volume (MW);FI Down Price (EUR);FI Imbalance Price (EUR);FI Up Price (EUR)";
    let balancing = "Volume (+) [MWh] Original resolutions;Price [€/MWh];Net income [€]";
    let sides = [
        "Consumption / +",
        "Consumption / -",
        "Generation / +",
        "Generation / -",
    ]
    .map(|side| format!("{side} Imbalance price [EUR/MWh] - MBA|FI"))
    .join(";");
    let cases = [
        (NORD_POOL, balance, "9;1;2;3", "imbalance_price=2"),
        (
            NORD_POOL,
            "Spot price;Metered",
            "1;2",
            "actual_mw=2 day_ahead_price=1",
        ),
        (SMARD, balancing, "1;2;3", "imbalance_price=2"),
        (ENTSOE, &sides, "1;2;3;4", "down_price=3 up_price=4"),
        (
            ENTSOE,
            "-Imbalance Price (EUR/MWh);+Imbalance Price (EUR/MWh)",
            "1;2",
            "down_price=2 up_price=1",
        ),
    ];
    for (clock, headers, cells, expected) in cases {
        assert_eq!(
            values(clock, headers, cells, "FI").unwrap(),
            expected,
            "{headers}"
        );
    }
    let refused = [
        (
            NORD_POOL,
            "FI High Price (EUR/MWh);FI Average Price (EUR/MWh)",
            "intraday",
        ),
        (
            SMARD,
            "Volume activated (+) [MWh] Original resolutions;Activation price (+) [€/MWh]",
            "no known column",
        ),
        (
            SMARD,
            "Wind onshore [MWh] Original resolutions;Wind onshore [MWh] Original resolutions",
            "twice",
        ),
    ];
    for (clock, headers, cause) in refused {
        assert!(
            values(clock, headers, "1;2", "FI")
                .unwrap_err()
                .to_string()
                .contains(cause),
            "{headers}"
        );
    }
}

#[test]
fn nord_pools_areas_may_stand_above_their_columns() {
    let text = "Delivery Start (CET);Delivery End (CET);DK1;;DK2;\n\
                ;;Up Price (EUR);Imbalance Price (EUR);Up Price (EUR);Imbalance Price (EUR)\n\
                13.01.2025 00:00:00;13.01.2025 01:00:00;1;2;3;4\n";
    assert_eq!(
        read(text, "imbalance_price", |settings| settings.area =
            Some("DK2".into())),
        "01-12 23:00/60=4"
    );
    assert!(refusal(text).ends_with("--area: DK1, DK2"));
}

#[test]
fn elias_api_gives_the_forecast_from_before_the_auction() {
    let text = "datetime;resolutioncode;region;measured;dayaheadforecast;dayahead11hforecast;monitoredcapacity\n\
                2024-06-01T10:00:00+00:00;PT15M;Flanders;1;2;3;9\n\
                2024-06-01T10:00:00+00:00;PT15M;Belgium;4;5;6;12\n";
    assert_eq!(read(text, "forecast_mw", |_| {}), "06-01 10:00/15=6");
}

/// Two quarter hours of Elia's new solar dataset, with a row for each area, connection type and output.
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
    let files = crate::data::input::file::read(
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
        assert_eq!(
            crate::base::calendar::instant(first.start).to_string(),
            start,
            "{name}"
        );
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

#[test]
fn entsoes_other_auctions_do_not_pass_for_the_day_ahead_one() {
    let series = |contract: &str, sequence: u8| {
        let position = "classificationSequence_AttributeInstanceComponent.position";
        format!(
            "<contract_MarketAgreement.type>{contract}</contract_MarketAgreement.type>\
             <{position}>{sequence}</{position}>"
        )
    };
    let second_sequence = document("A44", &[(&series("A01", 2), 0, &[(1, 70.0)])]);
    assert!(
        tracks(second_sequence.as_bytes(), |_| {})
            .unwrap()
            .is_empty()
    );

    let intraday = document(
        "A44",
        &[
            (&series("A07", 1), 0, &[(1, 10.0)]),
            (&series("A07", 3), 0, &[(1, 30.0)]),
        ],
    );
    let columns = ["day_ahead_price", "ida1_price", "ida2_price", "ida3_price"];
    let values = columns.map(|column| read(&intraday, column, |_| {}));
    assert_eq!(values, ["", "01-01 00:00/15=10", "", "01-01 00:00/15=30"]);
}

#[test]
fn energinets_wind_forecast_is_onshore_plus_offshore() {
    let rows = ["Solar;1,5", "Onshore Wind;2,5", "Offshore Wind;4,0"]
        .map(|row| format!("2024-01-01 05:00;DK1;{row};9\n2024-01-01 06:00;DK1;{row};9\n"));
    let text = format!(
        "HourUTC;PriceArea;ForecastType;ForecastDayAhead;ForecastIntraday\n{}",
        rows.concat()
    );
    assert_eq!(
        read(text, "forecast_mw", |settings| settings.technology =
            Some(Technology::Wind)),
        "01-01 05:00/60=6.5 01-01 06:00/60=6.5"
    );
}
