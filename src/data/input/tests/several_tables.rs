//! Files with several tables, not all of which are wanted.

use super::{dataset, read, read_all};
use crate::base::findings::AlertCode;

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
            read_all(content, &["--map actual_mw=out"]),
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
    assert!(read_all(&broken_limit, &["--map actual_mw=out"]).contains("--where sheet=a"));
    assert_eq!(
        read_all(&broken_limit, &["--map actual_mw=out", "--where sheet=a"]),
        expected
    );
}
