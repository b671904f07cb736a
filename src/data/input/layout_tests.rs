//! Headers, units, times and trees as portals and exchanges lay them out. All values are synthetic.

use super::tests::{read, refusal, tracks};
use super::*;
use crate::app::settings::{FileSettings, Settings};
use crate::base::calendar::instant;
use crate::base::error::Result;
use crate::base::findings::AlertCode;

/// What a file gives with these flags, as "column month-day hour:minute in UTC/minutes=value ...".
fn run(content: &str, flags: &[String]) -> Result<String> {
    let mut shown = Vec::new();
    for track in &dataset(content, flags)?.tracks {
        shown.push(track.column.clone());
        for reading in &track.readings {
            let start = instant(reading.start).strftime("%m-%d %H:%M");
            shown.push(format!(
                "{start}/{}={}",
                reading.seconds / 60,
                (reading.value * 1e6).round() / 1e6
            ));
        }
    }
    Ok(shown.join(" "))
}

fn notes(content: &str) -> String {
    dataset(content, &[]).unwrap().accounts[0].notes.join("; ")
}

fn dataset(content: &str, flags: &[String]) -> Result<Dataset> {
    let mut settings = Settings {
        timezone: Some("Europe/Brussels".into()),
        ..Settings::default()
    };
    for flag in flags {
        let (name, value) = flag.split_once(' ').unwrap();
        match name {
            "--map" => settings.map.push(value.into()),
            "--where" => settings.r#where.push(value.into()),
            "--driver" => settings.driver.push(value.into()),
            "--timezone" => settings.timezone = Some(value.into()),
            "--data-timezone" => settings.data_timezone = Some(value.into()),
            "--label" => settings.label = Some(serde_json::from_value(value.into()).unwrap()),
            "--unit" => settings.unit = Some(serde_json::from_value(value.into()).unwrap()),
            _ => panic!("{flag}"),
        }
    }
    let options = settings.read_options(&FileSettings::default(), &settings.driver)?;
    load(
        &[Source {
            path: "f".into(),
            content: Some(content.into()),
            options,
        }],
        &JoinSettings::default(),
    )
}

fn with(content: &str, flags: &[&str]) -> String {
    let flags: Vec<String> = flags.iter().map(|&flag| flag.into()).collect();
    run(content, &flags).unwrap_or_else(|error| format!("refused: {error}"))
}

/// What a file gives once the first flag that its refusal suggests is pasted, as a shell would unquote it.
fn after_pasting(content: &str) -> String {
    let message = run(content, &[]).unwrap_err().to_string();
    let suggestion = &message[message.find(" --").unwrap() + 1..];
    let (name, rest) = suggestion.split_once(' ').unwrap();
    let value = match rest.chars().next().unwrap() {
        quote @ ('"' | '\'') => rest[1..].split(quote).next().unwrap(),
        _ => rest.split([' ', ',', ';']).next().unwrap(),
    };
    with(content, &[&format!("{name} {value}")])
}

const NAMES_OVER_UNITS: &str = "Licence: none,,,,\nDate,Load,Wind onshore,Wind offshore,Solar\n\
                                ,Power (GW),Power (MW),Power (MW),Power (MW)\n2025-06-02T10:00Z,9,1,2,4\n";

#[test]
fn a_name_over_a_unit_is_one_header() {
    for name in ["Solar", "solar power (mw)", "Solar Power"] {
        assert_eq!(
            with(NAMES_OVER_UNITS, &[&format!("--map actual_mw={name}")]),
            "actual_mw 06-02 10:00/60=4"
        );
    }
    assert_eq!(
        with(NAMES_OVER_UNITS, &["--map actual_mw=Load"]),
        "actual_mw 06-02 10:00/60=9000"
    );
    let wind = read(NAMES_OVER_UNITS, "actual_mw", |settings| {
        settings.technology = Some(crate::base::choices::Technology::Wind)
    });
    assert_eq!(wind, "06-02 10:00/60=3");
    assert!(
        with(NAMES_OVER_UNITS, &["--map actual_mw=Power (MW)"])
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
        with(table, &flags),
        "actual_mw 06-02 09:00/60=0.002 forecast_mw 06-02 09:00/60=3"
    );
}

#[test]
fn equal_headers_are_told_apart_by_their_count() {
    let table = "time,P,P\n2025-06-02T10:00Z,1,2\n";
    assert!(with(table, &["--map actual_mw=P"]).contains("`P#1`, `P#2`"));
    assert_eq!(
        with(table, &["--map actual_mw=P#2"]),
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
            with(table, &[]),
            "actual_mw 06-02 10:00/60=2 06-02 11:00/60=3",
            "{table}"
        );
    }
    let prices =
        "Time,Price,Price unit\n2025-06-02T10:00Z,5,ct/kWh\n2025-06-02T11:00Z,60,EUR/MWh\n";
    assert_eq!(
        with(prices, &[]),
        "day_ahead_price 06-02 10:00/60=50 06-02 11:00/60=60"
    );
    let share = "Time,Production,Production Unit\n2025-06-02T10:00Z,20,%\n";
    assert!(with(share, &["--map actual_mw=Production"]).contains("convert the column to MW"));
}

#[test]
fn registers_that_take_turns_are_one_series() {
    let flags = [
        "--where kind=Day",
        "--where kind=Night",
        "--where kind=Peak",
    ];
    let kind = |hour: u32| match hour % 24 {
        18 => "Peak",
        7..22 => "Day",
        _ => "Night",
    };
    let row = |hour: u32, kind: &str, value: &str| {
        format!(
            "2025-06-{:02}T{:02}:00Z,{kind},{value}\n",
            1 + hour / 24,
            hour % 24
        )
    };
    let plain = |hour: u32| row(hour, kind(hour), "2");
    let with_blanks = |hour: u32| {
        ["Day", "Night", "Peak"]
            .map(|name| row(hour, name, if name == kind(hour) { "2" } else { "" }))
            .concat()
    };
    let with_handover = |hour: u32| {
        if hour % 24 == 7 {
            row(hour, "Night", "0.5") + &row(hour, "Day", "1.5")
        } else {
            plain(hour)
        }
    };
    let expected: String = (0..72)
        .map(|hour| format!(" 06-{:02} {:02}:00/60=2", 1 + hour / 24, hour % 24))
        .collect();
    for rows in [
        &plain as &dyn Fn(u32) -> String,
        &with_blanks,
        &with_handover,
    ] {
        let table = format!(
            "time,kind,actual\n{}",
            (0..72).map(rows).collect::<String>()
        );
        assert_eq!(with(&table, &flags), format!("actual_mw{expected}"));
    }
    let table = format!(
        "time,kind,actual\n{}",
        (0..72).map(plain).collect::<String>()
    );
    assert!(
        with(&table, &["--where kind=Day", "--where kind=Nigth"]).contains("only Night, Day, Peak")
    );
}

#[test]
fn parts_that_run_side_by_side_still_need_each_other() {
    let table = "time,kind,actual\n2025-06-02T10:00Z,On,1\n2025-06-02T10:00Z,Off,2\n2025-06-02T11:00Z,On,1\n\
                 2025-06-02T12:00Z,On,1\n2025-06-02T12:00Z,Off,2\n2025-06-02T11:00Z,Off,\n";
    assert_eq!(
        with(table, &["--where kind=On", "--where kind=Off"]),
        "actual_mw 06-02 10:00/60=3 06-02 12:00/60=3"
    );
}

#[test]
fn a_time_may_be_spread_over_columns() {
    let parts = "Hourly values in UTC\nValue for missing data: -999\nYR,MO,DY,HR,actual\n2025,3,1,0,5\n2025,3,1,1,-999.0\n";
    assert_eq!(with(parts, &[]), "actual_mw 03-01 00:00/60=5");
    let quarters = "date,hour,quarter,price\n2025-01-31,1,4,5\n2025-01-31,2,1,6\n";
    assert_eq!(
        with(quarters, &[]),
        "day_ahead_price 01-30 23:45/15=5 01-31 00:00/15=6"
    );
}

fn hours_of(day: &str, labels: &str, rest: std::ops::RangeInclusive<u32>) -> String {
    let labels = labels
        .split(' ')
        .map(String::from)
        .chain(rest.map(|hour| hour.to_string()));
    let rows: String = labels
        .zip(0..)
        .map(|(label, value)| format!("{day};{label};{value}\n"))
        .collect();
    with(&format!("date;hour;price\n{rows}"), &[])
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
fn odd_times_come_onto_the_clock_with_their_energy() {
    let sampled = "time,actual\n20200601:1010,1\n20200601:1110,2\n";
    assert_eq!(
        with(sampled, &[]),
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
        with(&format!("time,forecast (MWh)\n{rows}"), &["--label end"])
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
    assert_eq!(with(&format!("time,actual\n{logger}"), &[]), averaged);
    assert!(refusal(format!("time,price\n{logger}")).contains("out of step"));
}

fn day_report(title: &str) -> String {
    let rows: String = (1..=24)
        .map(|hour| format!("{hour},{hour},900,3,4\n"))
        .collect();
    format!("{title}\nHour,Price,Volume,Export,Import\n{rows}Base (1-24),12.5,,,\n")
}

#[test]
fn the_day_may_stand_in_the_title() {
    let titles = [
        "Results - 20.03.2025",
        "Published 19.03.2025\nResults for 20 March 2025",
        "Report of 19/03/2025 13:05,2025-03-20",
        "Delivery day: 20/03/2025\nTrading day: 19/03/2025",
    ];
    for title in titles {
        let prices = with(&day_report(title), &[]);
        assert!(
            prices.starts_with("day_ahead_price 03-19 23:00/60=1 "),
            "{title}: {prices}"
        );
        assert!(prices.ends_with("03-20 22:00/60=24"), "{title}: {prices}");
    }
    let greek = with(&day_report(titles[0]), &["--timezone Europe/Athens"]);
    assert!(
        greek.starts_with("day_ahead_price 03-19 23:00/60=1 "),
        "the auction counts from Central Europe's midnight"
    );
    assert!(refusal(day_report("Exported 21.03.2025")).contains("--map date=Exported"));
    let on_own_clock = with(
        &day_report(titles[0]),
        &["--timezone Europe/Athens", "--data-timezone Europe/Athens"],
    );
    assert!(on_own_clock.starts_with("day_ahead_price 03-19 22:00/60=1 "));
}

#[test]
fn a_date_that_may_be_of_something_else_must_be_named() {
    let labels = [
        "In service since",
        "Auction date",
        "Trading day",
        "Prices as of",
        "Hill farm",
        "Created:",
    ];
    let titles = labels.map(|label| format!("{label} 20.03.2025"));
    for title in titles
        .iter()
        .map(String::as_str)
        .chain(["Issued 20.03.2025 09:00"])
    {
        assert!(
            after_pasting(&day_report(title)).starts_with("day_ahead_price 03-19 23:00/60=1 "),
            "{title}"
        );
    }
    let findings = |flag: &str| {
        dataset(&day_report("Prices 20.03.2025"), &[flag.into()])
            .unwrap()
            .findings
    };
    assert!(
        findings("--map date=Delivery day")[0]
            .message
            .contains("no file has a header `Delivery day`")
    );
    assert!(findings("--map date=Prices").is_empty());

    let above_real_times =
        "From 01.06.2025 to 02.06.2025\nInterval,hourly\ntime,actual\n2025-06-02T10:00Z,2\n";
    assert_eq!(with(above_real_times, &[]), "actual_mw 06-02 10:00/60=2");
}

#[test]
fn a_second_day_does_not_land_on_the_titles() {
    let hours: String = (6..30)
        .map(|hour| format!("{:02}:00,1\n", hour % 24))
        .collect();
    assert!(
        refusal(format!("Prices 15.06.2024\nTime,Price\n{hours}"))
            .contains("may be the next day's")
    );
    let pasted = "Prices 15.06.2024\nHour,Price\n1,1\n2,1\nPrices 16.06.2024\nHour,Price\n3,1\n";
    assert!(refusal(pasted).contains("a second day's title"));
}

#[test]
fn an_issue_time_in_the_title_is_pointed_out() {
    let report = day_report("Issued: 20.03.2025 15:00\nDelivery day: 20.03.2025")
        .replace("Price", "Forecast");
    assert!(notes(&report).contains("the issue time in its title is not read"));
}

#[test]
fn a_summary_sheet_is_no_second_meter() {
    // Two hours alone could not be read at all.
    for hours in [24, 2] {
        let mut workbook = rust_xlsxwriter::Workbook::new();
        let meter = workbook.add_worksheet();
        meter
            .write_row_matrix(0, 0, [["Time", "Production"], ["2025-06-02T10:00Z", "2"]])
            .unwrap();
        let summary = workbook.add_worksheet();
        summary
            .write_row_matrix(0, 0, [["Report 20.03.2025", ""], ["Hour", "Production"]])
            .unwrap();
        summary
            .write_row_matrix(2, 0, (1..=hours).map(|hour| [hour, 3]))
            .unwrap();
        assert_eq!(
            read(workbook.save_to_buffer().unwrap(), "actual_mw", |_| {}),
            "06-02 10:00/60=2"
        );
    }
}

/// The values of a table of one row, as "column=value ...", or its refusal.
fn one_row(header: &str, cells: &str, flags: &[&str]) -> String {
    with(&format!("{header}\n2025-06-02 12:00,{cells}\n"), flags).replace(" 06-02 10:00/60", "")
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
        with(table, &[]),
        "actual_mw 06-02 10:00/60=0 06-02 11:00/60=0.000009 06-02 12:00/60=0.002"
    );
    assert_eq!(
        dataset(table, &[]).unwrap().accounts[0].columns[0].unit,
        "by row"
    );
    assert!(refusal(table.replace(",0,", ",1,")).contains("this row has none"));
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

#[test]
fn a_title_speaks_of_other_times_and_numbers_too() {
    for title in [
        "Data in local time; export time in UTC",
        "Report time in UTC",
        "Missing values: 0  Lowest price: -5",
    ] {
        assert_eq!(
            one_row(&format!("{title}\ntime,Price"), "-5", &[]),
            "day_ahead_price=-5",
            "{title}"
        );
    }
    let solar_time = "Dates in LST\ntime,actual\n2025-06-02 11:00,2\n";
    assert_eq!(after_pasting(solar_time), "actual_mw 06-02 10:00/60=2");
}

#[test]
fn a_tree_may_describe_its_table_elsewhere() {
    let document = r#"{"data":{"P":{"2025060210":2000,"2025060211":-999.0}},
                       "header":{"fill_value":-999.0,"time_standard":"UTC"},"parameters":{"P":{"units":"kW"}}}"#;
    assert_eq!(
        with(document, &["--map actual_mw=P"]),
        "actual_mw 06-02 10:00/60=2"
    );
}

#[test]
fn parts_that_overlap_only_at_their_ends_do_not_take_turns() {
    let rows = |kind: &str, hours: std::ops::Range<u32>| -> String {
        hours
            .map(|hour| format!("2025-06-02T{hour:02}:00Z,{kind},1\n"))
            .collect()
    };
    let table = format!(
        "time,kind,actual\n{}{}",
        rows("On", 0..12),
        rows("Off", 10..24)
    );
    assert_eq!(
        with(&table, &["--where kind=On", "--where kind=Off"]),
        "actual_mw 06-02 10:00/60=2 06-02 11:00/60=2"
    );
}

#[test]
fn a_sum_beside_a_price_has_a_way_out() {
    let table = "time,kind,actual,price\n2025-06-02T10:00Z,On,1,50\n2025-06-02T10:00Z,Off,2,50\n";
    let flags = [
        "--where kind=On",
        "--where kind=Off",
        "--map day_ahead_price=",
    ];
    assert!(with(table, &flags[..2]).contains(flags[2]));
    assert_eq!(with(table, &flags), "actual_mw 06-02 10:00/60=3");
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
fn a_matrix_of_one_day_has_a_row_for_each_series() {
    let hours: String = (1..=24).map(|hour| format!(",{hour}")).collect();
    let row = |name: &str, value: u32| format!("{name}{},99\n", format!(",{value}").repeat(24));
    let rows = [
        "Volume\n".into(),
        row("Main", 1),
        "Clearing price\n".into(),
        row("Main (MCP)", 2),
        row("Main (index)", 3),
    ];
    let table = format!(
        "2025-03-03{hours},Total\n{}Sources / MTU{hours}\n{}",
        rows.concat(),
        row("Wind", 4)
    );
    assert!(
        with(&table, &["--map day_ahead_price=value"])
            .starts_with("day_ahead_price 03-02 23:00/60=2 ")
    );
    assert!(with(&table, &["--map actual_mw=Sources / MTU Wind"]).ends_with("03-03 22:00/60=4"));

    let short_day = format!(
        "2025-03-30{hours}\nPrice{},\nVolume{},0\n",
        ",5".repeat(23),
        ",1".repeat(23)
    );
    assert!(with(&short_day, &[]).ends_with("03-30 21:00/60=5"));
}

#[test]
fn xml_in_many_dresses() {
    let dresses = [
        "<a><r><time>2025-06-02T10:00Z</time><actual>2</actual></r><r><time>2025-06-02T11:00Z</time><actual>3</actual></r></a>",
        "<a><r><time>2025-06-02T10:00Z</time><actual>2</actual><type>Actual</type></r>\
            <r><time>2025-06-02T11:00Z</time><actual>3</actual><Reason>none</Reason></r></a>",
        r#"<a unit="kW"><r time="2025-06-02T10:00Z" actual="2000"/><r time="2025-06-02T11:00Z" actual="3000"/></a>"#,
        r#"<a><actual time="2025-06-02T10:00Z">2</actual><actual time="2025-06-02T11:00Z"><![CDATA[3]]></actual></a>"#,
        r#"<a><day date="2025-06-02"><r time="12:00" actual="2"/><r time="13:00" actual="3"/></day></a>"#,
        r#"<a><r><time>2025-06-02T10:00Z</time><f name="actual" unit="kW">2000</f><f name="R&amp;D">1</f></r>
              <r><time>2025-06-02T11:00Z</time><f name="actual" unit="MW">3</f></r></a>"#,
        r#"<x:a xmlns:x="urn:x"><x:steps><x:t>2025-06-02T10:00Z</x:t><x:t>2025-06-02T11:00Z</x:t></x:steps>
              <x:place><x:series x:elementName="actual"><x:value> 2.0  3.0</x:value></x:series></x:place></x:a>"#,
    ];
    for dress in dresses {
        assert_eq!(
            with(dress, &[]),
            "actual_mw 06-02 10:00/60=2 06-02 11:00/60=3",
            "{dress}"
        );
    }
    assert!(refusal("<a><r><time>2025-06-02T10:00Z</time></r>").contains("ends too early"));
    assert!(refusal("<!DOCTYPE html><html><body>Log in</body></html>").contains("web page"));
}

#[test]
fn a_time_axis_brings_its_issue_time_along() {
    let document = r#"{"about":{"issueTime":"2025-06-01T03:00Z","steps":["2025-06-02T10:00Z","2025-06-02T11:00Z"]},
                       "places":[{"name":"A","forecast":[1,2]},{"name":"B","forecast":[3,4]}]}"#;
    let read = tracks(document.as_bytes(), |settings| {
        settings.r#where = vec!["name=B".into()]
    })
    .unwrap();
    assert_eq!(
        read[0]
            .issued
            .map(|second| instant(second).to_string())
            .unwrap(),
        "2025-06-01T03:00:00Z"
    );
    assert_eq!(
        read[0]
            .readings
            .iter()
            .map(|reading| reading.value)
            .collect::<Vec<_>>(),
        [3.0, 4.0]
    );
}

#[test]
fn what_nobody_asked_for_does_not_stop_the_run() {
    let expected = "actual_mw 06-02 10:00/60=2";
    let beside =
        |other: &str| format!(r#"{{"a":[{{"time":"2025-06-02T10:00Z","out":2}}],"b":[{other}]}}"#);
    let doubtful_times =
        beside(r#"{"first":"2025-03-01T01:00Z","last":"2025-03-04T01:00Z","id":1}"#);
    let broken_prices =
        beside(r#"{"time":"2025-06-02T10:00Z","price":1},{"time":"noon","price":2}"#);
    let inner_list =
        r#"[{"time":"2025-06-02T10:00Z","out":2,"strings":[{"power":1},{"power":1}]}]"#;
    let doubtful_columns =
        "time,out,forecast,prediction,schedule\n2025-06-02T10:00Z,2,3,4,weekly\n";
    for content in [
        &doubtful_times,
        &broken_prices,
        inner_list,
        doubtful_columns,
    ] {
        assert_eq!(
            with(content, &["--map actual_mw=out"]),
            expected,
            "{content}"
        );
    }

    let findings = dataset(&broken_prices, &["--map actual_mw=out".into()])
        .unwrap()
        .findings;
    assert_eq!(
        findings[0].code,
        Some(AlertCode::FileUnread),
        "a run that loses its prices must say so"
    );

    let broken_limit = beside(r#"{"time":"2025-06-02T10:00Z","capacity_mw":"half"}"#);
    assert!(with(&broken_limit, &["--map actual_mw=out"]).contains("--where sheet=a"));
    assert_eq!(
        with(&broken_limit, &["--map actual_mw=out", "--where sheet=a"]),
        expected
    );
}

#[test]
fn an_outage_list_without_rows_has_its_mapped_header() {
    let flags = ["--map available_mw=Remaining".to_owned()];
    assert!(run("start,end,Remaining\n", &flags).is_ok());
    assert!(run("start,end,Left\n", &flags).is_err());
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
