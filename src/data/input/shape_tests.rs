//! JSON, matrices, long tables and numbered periods, with the values that they must give.

use proptest::prelude::*;
use serde_json::{Value, json};

use super::tests::{read, refusal, tracks};
use crate::base::choices::{Label, Technology, Unit};
use crate::testing::seeded;

const TWO_VALUES: &str = "01-31 00:00/30=1500.5 01-31 00:30/30=2.125";

fn first_and_last(shown: &str) -> [&str; 2] {
    [
        shown.split_at(shown.match_indices(' ').nth(1).unwrap().0).0,
        &shown[shown.rmatch_indices(' ').nth(1).unwrap().0 + 1..],
    ]
}

#[test]
fn json_in_many_dresses() {
    let dresses = [
        r#"[{"time":"2024-01-31T00:00Z","actual_mw":1500.5},{"actual_mw":2.125,"time":"2024-01-31T00:30Z"}]"#,
        "{\"time\":1706659200000,\"Production\":1500.5}\n{\"time\":1706661000000,\"Production\":2.125}\n",
        r#"{"a":{"unit":"kW","rows":[{"date":"2024-01-31 01:00","power":1500500},{"date":"2024-01-31 01:30","power":2125}]}}"#,
        r#"{"utc_offset_seconds":7200,"timezone":"Europe/Berlin","h":{"time":["2024-01-31T02:00","2024-01-31T02:30"],"actual":[1500.5,2.125]}}"#,
        r#"{"actual_mw":{"2024-01-31T00:00Z":1500.5,"2024-01-31T00:30Z":2.125}}"#,
        r#"{"columns":["time","actual_mw"],"data":[["2024-01-31T00:00Z",1500.5],["2024-01-31T00:30Z",2.125]]}"#,
        r#"[{"kind":"Generation","unit_id":"T","x":"y","time":"2024-01-31T00:00Z","actual_mw":"1500,5"},
            {"kind":"Generation","unit_id":"T","x":"y","time":"2024-01-31T00:30Z","actual_mw":"2,125"}]"#,
    ];
    for dress in dresses {
        assert_eq!(read(dress, "actual_mw", |_| {}), TWO_VALUES, "{dress}");
        let wide: Vec<u8> = "\u{feff}"
            .encode_utf16()
            .chain(dress.encode_utf16())
            .flat_map(u16::to_le_bytes)
            .collect();
        assert_eq!(read(wide, "actual_mw", |_| {}), TWO_VALUES, "{dress}");
    }
}

#[test]
fn bad_json_is_refused_with_its_cause() {
    assert!(
        refusal(r#"[{"time":"2024-01-31T00:00Z","actual_mw":1},{"ti"#).contains("damaged JSON")
    );
    assert!(
        refusal(r#"[{"time":"2024-01-31T00:00Z","actual_mw":1,"actual_mw":2}]"#).contains("twice")
    );
    assert!(refusal("[".repeat(70) + &"]".repeat(70)).contains("limit of 64"));
    assert!(refusal("[".repeat(100_000)).contains("JSON"));
}

#[test]
fn a_matrix_has_a_row_for_each_day() {
    let ends: String = (1..=96)
        .map(|end| format!(";{:02}:{:02}", end / 4, end % 4 * 15))
        .collect();
    let values: String = (1..=96).map(|value| format!(";{value}")).collect();
    let meter = read(
        format!("Day{ends}\n31.01.2024{values}\n"),
        "actual_mw",
        |own| own.unit = Some(Unit::Kwh),
    );
    assert_eq!(
        first_and_last(&meter),
        ["01-30 23:00/15=0.004", "01-31 22:45/15=0.384"]
    );

    let hours: String = (1..=25).map(|hour| format!(",{hour}")).collect();
    let table = format!("date{hours}\n2024-10-27{hours}\n");
    let prices = read(&table, "day_ahead_price", |own| {
        own.map = vec!["day_ahead_price=value".into()]
    });
    assert_eq!(
        first_and_last(&prices),
        ["10-26 22:00/60=1", "10-27 22:00/60=25"]
    );
    assert!(refusal(table).contains("--map actual_mw=value"));
}

#[test]
fn rows_of_a_long_table_are_chosen_or_added_up() {
    let table = "time,kind,forecast_mw\n2024-01-31T00:00Z,On,1\n2024-01-31T00:00Z,Off,2\n2024-01-31T00:00Z,Sun,4\n";
    assert!(refusal(table).contains("--where"));
    assert_eq!(
        read(table, "forecast_mw", |own| own.r#where =
            vec!["kind=sun".into()]),
        "01-31 00:00/60=4"
    );
    let both = read(table, "forecast_mw", |own| {
        own.r#where = vec!["kind=On".into(), "kind=Off".into()]
    });
    assert_eq!(both, "01-31 00:00/60=3");
    let unknown = tracks(table.as_bytes(), |own| {
        own.r#where = vec!["kind=Moon".into()]
    })
    .unwrap_err();
    assert!(unknown.to_string().contains("On, Off"));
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
        read(&table, "actual_mw", |own| own.label = Some(Label::Start))
            .starts_with("01-29 23:15/15=1 ")
    );
    let year_end = "Period,Price\n31.12.2023 23:00 - 31.12.2023 00:00,5\n";
    assert_eq!(
        read(year_end, "day_ahead_price", |_| {}),
        "12-31 22:00/60=5"
    );
}

#[test]
fn omie_has_two_countries() {
    let rows: String = (1..=24)
        .map(|hour| format!("2024;10;22;{hour};{}.5;{hour}.5;\n", 100 + hour))
        .collect();
    let file = format!("MARGINALPDBC;\n{rows}*\n");
    assert!(
        read(&file, "day_ahead_price", |own| own.area = Some("ES".into()))
            .starts_with("10-21 22:00/60=1.5 ")
    );
    assert!(
        read(&file, "day_ahead_price", |own| own.bidding_zone =
            Some("PT".into()))
        .starts_with("10-21 22:00/60=101.5 ")
    );
    assert!(refusal(file).contains("--area"));
}

#[test]
fn energinet_is_read_as_it_describes_itself() {
    let production = "Minutes5UTC,PriceArea,OffshoreWindPower,OnshoreWindPower,SolarPower\n\
                      2025-02-20T12:00,DK1,,1,50\n2025-02-21T12:00,DK1,2,1,50\n2025-02-21T12:05,DK1,2,1,50\n";
    let wind = read(production, "actual_mw", |own| {
        own.technology = Some(Technology::Wind)
    });
    assert_eq!(wind, "02-20 12:00/5=1 02-21 12:00/5=3 02-21 12:05/5=3");

    let regulating = "HourUTC,PriceArea,ImbalancePriceEUR,BalancingPowerPriceUpEUR,BalancingPowerPriceDownEUR\n\
                      2021-10-31T22:00,DK2,5,9,5\n2021-10-31T23:00,DK2,6,9,6\n";
    assert_eq!(read(regulating, "up_price", |_| {}), "10-31 22:00/60=9");
    assert_eq!(
        read(regulating, "imbalance_price", |_| {}),
        "10-31 22:00/60=5 10-31 23:00/60=6"
    );

    let imbalance = "TimeUTC,PriceArea,ImbalancePriceEUR,ImbalancePriceDKK,SpotPriceEUR\n2025-10-01T00:00,DK2,10,75,9\n";
    let kroner = tracks(imbalance.as_bytes(), |own| {
        own.currency = Some("DKK".into())
    })
    .unwrap();
    assert_eq!(
        kroner
            .iter()
            .map(|track| track.readings[0].value)
            .collect::<Vec<_>>(),
        [75.0]
    );
}

#[test]
fn elexon_is_read_as_it_describes_itself() {
    let index = "startTime,dataProvider,settlementDate,settlementPeriod,price\n2025-01-01T00:00Z,APXMIDP,2025-01-01,1,70\n";
    assert!(refusal(index).contains("within-day"));
    let metered = "dataset,psrType,bmUnit,settlementDate,settlementPeriod,halfHourEndTime,quantity\n\
                   B1610,Generation,T_X,2025-08-01,3,2025-08-01T00:30:00,4\nB1610,Generation,T_X,2025-08-01,4,2025-08-01T01:00:00,5\n";
    assert_eq!(
        read(metered, "actual_mw", |_| {}),
        "08-01 00:00/30=8 08-01 00:30/30=10"
    );
    let cut: String = (5..=48)
        .map(|period| format!("2025-10-26,{period},{period},{period}\n"))
        .collect();
    let long_day = format!("SettlementDate,SettlementPeriod,SystemSellPrice,SystemBuyPrice\n{cut}");
    assert!(read(long_day, "imbalance_price", |_| {}).starts_with("10-26 01:00/30=5 "));
}

fn any_json() -> impl Strategy<Value = Value> {
    let key = prop::sample::select(vec![
        "time",
        "actual_mw",
        "data",
        "columns",
        "unit",
        "issued",
        "2024-01-31T00:00Z",
    ]);
    let leaf = prop_oneof![
        Just(Value::Null),
        any::<i32>().prop_map(Value::from),
        key.clone().prop_map(Value::from)
    ];
    leaf.prop_recursive(4, 40, 5, move |inner| {
        let fields =
            prop::collection::vec((key.clone().prop_map(String::from), inner.clone()), 0..5);
        prop_oneof![
            prop::collection::vec(inner, 0..5).prop_map(Value::Array),
            fields.prop_map(|fields| Value::Object(fields.into_iter().collect())),
        ]
    })
}

proptest! {
    #![proptest_config(seeded(256))]

    #[test]
    fn records_read_back_at_any_depth(values in prop::collection::vec(-1e6..1e6_f64, 2..30), depth in 0..20) {
        let record = |(hour, value): (usize, &f64)| json!({ "time": 1_706_659_200 + 3600 * hour, "actual_mw": value });
        let records = Value::Array(values.iter().enumerate().map(record).collect());
        let nested = (0..depth).fold(records, |inner, _| json!({ "reply": inner, "count": 3 }));
        let read = tracks(nested.to_string().as_bytes(), |_| {}).unwrap();
        prop_assert_eq!(read[0].readings.iter().map(|reading| reading.value).collect::<Vec<_>>(), values);
    }

    #[test]
    fn any_json_gives_ascending_readings_or_names_the_file(value in any_json()) {
        match tracks(value.to_string().as_bytes(), |_| {}) {
            Ok(read) => prop_assert!(read.iter().all(|track| track.readings.is_sorted_by(|a, b| a.end() <= b.start))),
            Err(error) => prop_assert!(error.to_string().starts_with('f'), "{error}"),
        }
    }

    #[test]
    fn a_matrix_of_any_day_fills_that_day(day in 0..730_i64, per_hour in prop::sample::select(vec![1_i64, 2, 4])) {
        let calendar = crate::base::calendar::Calendar::new(jiff::tz::TimeZone::get("Europe/Brussels").unwrap(), 3600 / per_hour, 0);
        // Every other case is a day on which the clocks change.
        let changes = [jiff::civil::date(2024, 3, 31), jiff::civil::date(2024, 10, 27)];
        let day = changes.get(day as usize % 4).copied().unwrap_or(crate::base::calendar::shift(changes[0], day));
        let numbers = |count: i64| (1..=count).map(|number| format!(",{number}")).collect::<String>();
        let table = format!("Meter (MW){}\n{day}{}\n", numbers(25 * per_hour), numbers(calendar.day(day).count() as i64));
        let starts: Vec<i64> = tracks(table.as_bytes(), |_| {}).unwrap()[0].readings.iter().map(|reading| reading.start).collect();
        prop_assert_eq!(starts, calendar.day(day).map(|period| calendar.second(period)).collect::<Vec<_>>());
    }
}
