//! Headers of several rows, repeated headers, and columns that could be mistaken for others.

use super::{dataset, notes, one_row, read, read_all, refusal};
use crate::base::choices::Technology;

#[test]
fn ordinary_tables_in_many_forms() {
    let variants = [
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
    for variant in variants {
        assert_eq!(
            read(variant, "actual_mw", |_| {}),
            "01-31 00:00/30=1500.5 01-31 00:30/30=2",
            "{variant}"
        );
    }
}

const NAMES_OVER_UNITS: &str = "Licence: none,,,,\nDate,Load,Wind onshore,Wind offshore,Solar\n\
                                ,Power (GW),Power (MW),Power (MW),Power (MW)\n2025-06-02T10:00Z,9,1,2,4\n";

#[test]
fn a_name_over_a_unit_is_one_header() {
    for name in ["Solar", "solar power (mw)", "Solar Power"] {
        assert_eq!(
            read_all(NAMES_OVER_UNITS, &[&format!("--map actual_mw={name}")]),
            "actual_mw 06-02 10:00/60=4"
        );
    }
    assert_eq!(
        read_all(NAMES_OVER_UNITS, &["--map actual_mw=Load"]),
        "actual_mw 06-02 10:00/60=9000"
    );
    let wind = read(NAMES_OVER_UNITS, "actual_mw", |settings| {
        settings.technology = Some(Technology::Wind)
    });
    assert_eq!(wind, "06-02 10:00/60=3");
    assert!(
        read_all(NAMES_OVER_UNITS, &["--map actual_mw=Power (MW)"])
            .contains("could be any of `Wind onshore")
    );
}

#[test]
fn a_bare_quantity_does_not_say_what_stands_over_it() {
    assert!(refusal("Date,Load\n,Power (MW)\n2025-06-02T10:00Z,9\n").contains("no known column"));
    assert!(
        refusal("Date,Gas\n,Price (EUR/MWh)\n2025-06-02T10:00Z,9\n").contains("no known column")
    );
}

#[test]
fn a_merged_cell_heads_all_the_columns_under_it() {
    let table = ",Hill,,Dale,\nTime,Forecast,Actual,Forecast,Actual\n(UTC+1),kW,kW,MW,MW\n2025-06-02 10:00,1,2,3,4\n";
    let flags = [
        "--map actual_mw=Hill Actual",
        "--map forecast_mw=Dale Forecast",
    ];
    assert_eq!(
        read_all(table, &flags),
        "actual_mw 06-02 09:00/60=0.002 forecast_mw 06-02 09:00/60=3"
    );
}

#[test]
fn equal_headers_are_told_apart_by_their_count() {
    let table = "time,P,P\n2025-06-02T10:00Z,1,2\n";
    assert!(read_all(table, &["--map actual_mw=P"]).contains("`P#1`, `P#2`"));
    assert_eq!(
        read_all(table, &["--map actual_mw=P#2"]),
        "actual_mw 06-02 10:00/60=2"
    );
}

#[test]
fn a_header_in_a_legacy_code_page_goes_by_its_true_spelling() {
    let (table, ..) =
        encoding_rs::WINDOWS_1250.encode("time,Moc źródeł,Moc źródła\n2025-06-02T10:00Z,1,2\n");
    assert_eq!(
        read(table, "actual_mw", |settings| settings.map =
            vec!["actual_mw=Moc źródeł".into()]),
        "06-02 10:00/60=1"
    );
}

#[test]
fn a_lone_power_or_price_is_read_under_any_name() {
    let headers = [
        "Time,Hill Farm,Nord Pool\n,Power (MW),Price (EUR/MWh)",
        "Time,Hill Farm,Spot\n,Power (MW),Price (EUR/MWh)",
        "Export,Meter 1,Customer,Acme\n,Production,Price",
        "Plant,Hill,Meter,A7,Owner\ntime,Production,Price,Status,Status",
        "Time,Power (MW),Price",
    ];
    for header in headers {
        assert_eq!(
            one_row(header, "4,50", &[]),
            "actual_mw=4 day_ahead_price=50",
            "{header}"
        );
    }
    let under_title = dataset("Plant:,Hill\n,Production\n2025-06-02T10:00Z,1\n", &[]).unwrap();
    assert_eq!(under_title.tracks[0].site, None);
    let two_prices = "Time,Nord Pool,Imbalance\n,Price,Price\n2025-06-02T10:00Z,1,2\n";
    assert!(notes(two_prices).contains("`Nord Pool Price` is not read"));
}

#[test]
fn other_columns_do_not_hide_the_meter() {
    assert_eq!(
        one_row(
            "time,Production,Power onshore,Power offshore",
            "11,10,1",
            &[]
        ),
        "actual_mw=11"
    );
    assert_eq!(
        one_row("time,Out,Out", "4,4", &["--map actual_mw=Out"]),
        "actual_mw=4"
    );
    assert_eq!(
        one_row("time,Export,Import,Volume,Price", "4,1,3,50", &[]),
        "actual_mw=4 day_ahead_price=50"
    );
}
