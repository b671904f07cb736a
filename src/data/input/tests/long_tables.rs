//! Tables with several rows for each period, which `--where` chooses among or adds up.

use super::{read, read_all, refusal, tracks};

#[test]
fn rows_of_a_long_table_are_chosen_or_added_up() {
    let table = "time,kind,forecast_mw\n2024-01-31T00:00Z,On,1\n2024-01-31T00:00Z,Off,2\n2024-01-31T00:00Z,Sun,4\n";
    assert!(refusal(table).contains("--where"));
    assert_eq!(
        read(table, "forecast_mw", |settings| settings.r#where =
            vec!["kind=sun".into()]),
        "01-31 00:00/60=4"
    );
    let both = read(table, "forecast_mw", |settings| {
        settings.r#where = vec!["kind=On".into(), "kind=Off".into()]
    });
    assert_eq!(both, "01-31 00:00/60=3");
    let unknown = tracks(table.as_bytes(), |settings| {
        settings.r#where = vec!["kind=Moon".into()]
    })
    .unwrap_err();
    assert!(unknown.to_string().contains("On, Off"));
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
        assert_eq!(read_all(&table, &flags), format!("actual_mw{expected}"));
    }
    let table = format!(
        "time,kind,actual\n{}",
        (0..72).map(plain).collect::<String>()
    );
    assert!(
        read_all(&table, &["--where kind=Day", "--where kind=Nigth"])
            .contains("only Night, Day, Peak")
    );
}

#[test]
fn parts_that_run_side_by_side_still_need_each_other() {
    let table = "time,kind,actual\n2025-06-02T10:00Z,On,1\n2025-06-02T10:00Z,Off,2\n2025-06-02T11:00Z,On,1\n\
                 2025-06-02T12:00Z,On,1\n2025-06-02T12:00Z,Off,2\n2025-06-02T11:00Z,Off,\n";
    assert_eq!(
        read_all(table, &["--where kind=On", "--where kind=Off"]),
        "actual_mw 06-02 10:00/60=3 06-02 12:00/60=3"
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
        read_all(&table, &["--where kind=On", "--where kind=Off"]),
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
    assert!(read_all(table, &flags[..2]).contains(flags[2]));
    assert_eq!(read_all(table, &flags), "actual_mw 06-02 10:00/60=3");
}
