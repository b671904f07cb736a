//! Units that are stated in a title, a legend or a column.

use super::{dataset, one_row, read, read_all, refusal, tracks};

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
fn a_column_may_state_its_neighbours_unit() {
    let tables = [
        "Time,Production,Production Unit\n2025-06-02T10:00Z,2000000,W\n2025-06-02T11:00Z,3000000,W\n",
        "Time,Unit of production,Production\n2025-06-02T10:00Z,kW,2000\n2025-06-02T11:00Z,MW,3\n",
        "Time,Use,Unit,Production,Unit\n2025-06-02T10:00Z,1,W,2000,kWh\n2025-06-02T11:00Z,1,W,3000,kWh\n",
        "Time,Unit,Production,Unit,Use\n2025-06-02T10:00Z,kW,2000,W,1\n2025-06-02T11:00Z,kW,3000,W,1\n",
        "Time,Unit,Note,Production,Money unit\n2025-06-02T10:00Z,kilowatt,,2000,EUR\n2025-06-02T11:00Z,kilowatt,,3000,EUR\n",
        "Time,Production,\n2025-06-02T10:00Z,2000,kW\n2025-06-02T11:00Z,3,MW\n",
        "Time,Production,Production Unit\n2025-06-02T10:00Z,2,T1\n2025-06-02T11:00Z,3,T1\n",
        "Time,Production\n2025-06-02T10:00Z,2000\n2025-06-02T11:00Z,3000\nProduction: at the gate (kW)\n",
        r#"[{"time":"2025-06-02T10:00Z","use":{"value":1,"unit":"W"},"production":{"value":2000,"unit":"kW"}},
            {"time":"2025-06-02T11:00Z","use":{"value":1,"unit":"W"},"production":{"value":3000,"unit":"kW"}}]"#,
    ];
    for table in tables {
        assert_eq!(
            read_all(table, &[]),
            "actual_mw 06-02 10:00/60=2 06-02 11:00/60=3",
            "{table}"
        );
    }
    let prices =
        "Time,Price,Price unit\n2025-06-02T10:00Z,5,ct/kWh\n2025-06-02T11:00Z,60,EUR/MWh\n";
    assert_eq!(
        read_all(prices, &[]),
        "day_ahead_price 06-02 10:00/60=50 06-02 11:00/60=60"
    );
    let share = "Time,Production,Production Unit\n2025-06-02T10:00Z,20,%\n";
    assert!(read_all(share, &["--map actual_mw=Production"]).contains("convert the column to MW"));
}

#[test]
fn no_power_falls_back_to_megawatts_beside_unit_columns() {
    let both = "actual_mw=4 forecast_mw=5";
    assert_eq!(
        one_row(
            "time,Production,Forecast,Unit,Wind speed,Unit",
            "4000,5000,kW,5,m/s",
            &[]
        ),
        both
    );
    let with_price = one_row(
        "time,Production,Unit,Forecast,Price,Quality,Unit",
        "4000,kW,5000,6,ok,ct/kWh",
        &[],
    );
    assert_eq!(with_price, "actual_mw=4 day_ahead_price=60 forecast_mw=5");
    for (header, cells) in [
        ("time,Production,Production Unit,Forecast", "4000,kW,5000"),
        ("time,Forecast,Production,Unit,Use,Unit", "5000,4000,kW,1,W"),
    ] {
        assert!(
            one_row(header, cells, &[]).contains("--unit kw"),
            "{header}"
        );
        assert_eq!(one_row(header, cells, &["--unit kw"]), both);
    }
}

#[test]
fn a_name_or_a_status_is_no_unit() {
    assert_eq!(
        one_row("time,Production,Production unit", "4,KW Nord", &[]),
        "actual_mw=4"
    );
    assert_eq!(one_row("time,Production,Status", "4,W", &[]), "actual_mw=4");
    assert_eq!(
        one_row("Values in kW\ntime,Production,Sector", "4000,W", &[]),
        "actual_mw=4"
    );
    assert!(
        one_row("time,Production (MW),Production unit", "4,W", &[]).contains("has another unit")
    );
}

#[test]
fn units_may_change_by_row_and_a_zero_needs_none() {
    let table = "time,Production,Unit\n2025-06-02T10:00Z,0,\n2025-06-02T11:00Z,9,W\n2025-06-02T12:00Z,2,kW\n";
    assert_eq!(
        read_all(table, &[]),
        "actual_mw 06-02 10:00/60=0 06-02 11:00/60=0.000009 06-02 12:00/60=0.002"
    );
    assert_eq!(
        dataset(table, &[]).unwrap().summaries[0].columns[0].unit,
        "by row"
    );
    assert!(refusal(table.replace(",0,", ",1,")).contains("this row has none"));
}
