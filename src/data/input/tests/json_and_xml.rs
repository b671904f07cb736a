//! Tables inside JSON and XML documents.

use proptest::prelude::*;
use serde_json::{Value, json};

use super::{read, read_all, refusal, tracks};
use crate::base::calendar::instant;
use crate::data::input::Track;
use crate::testing::seeded;

const TWO_VALUES: &str = "01-31 00:00/30=1500.5 01-31 00:30/30=2.125";

#[test]
fn json_in_many_forms() {
    let variants = [
        r#"[{"time":"2024-01-31T00:00Z","actual_mw":1500.5},{"actual_mw":2.125,"time":"2024-01-31T00:30Z"}]"#,
        "{\"time\":1706659200000,\"Production\":1500.5}\n{\"time\":1706661000000,\"Production\":2.125}\n",
        r#"{"a":{"unit":"kW","rows":[{"date":"2024-01-31 01:00","power":1500500},{"date":"2024-01-31 01:30","power":2125}]}}"#,
        r#"{"utc_offset_seconds":7200,"timezone":"Europe/Berlin","h":{"time":["2024-01-31T02:00","2024-01-31T02:30"],"actual":[1500.5,2.125]}}"#,
        r#"{"actual_mw":{"2024-01-31T00:00Z":1500.5,"2024-01-31T00:30Z":2.125}}"#,
        r#"{"columns":["time","actual_mw"],"data":[["2024-01-31T00:00Z",1500.5],["2024-01-31T00:30Z",2.125]]}"#,
        r#"[{"kind":"Generation","unit_id":"T","x":"y","time":"2024-01-31T00:00Z","actual_mw":"1500,5"},
            {"kind":"Generation","unit_id":"T","x":"y","time":"2024-01-31T00:30Z","actual_mw":"2,125"}]"#,
    ];
    for variant in variants {
        assert_eq!(read(variant, "actual_mw", |_| {}), TWO_VALUES, "{variant}");
        let wide: Vec<u8> = "\u{feff}"
            .encode_utf16()
            .chain(variant.encode_utf16())
            .flat_map(u16::to_le_bytes)
            .collect();
        assert_eq!(read(wide, "actual_mw", |_| {}), TWO_VALUES, "{variant}");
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
fn a_tree_may_describe_its_table_elsewhere() {
    let document = r#"{"data":{"P":{"2025060210":2000,"2025060211":-999.0}},
                       "header":{"fill_value":-999.0,"time_standard":"UTC"},"parameters":{"P":{"units":"kW"}}}"#;
    assert_eq!(
        read_all(document, &["--map actual_mw=P"]),
        "actual_mw 06-02 10:00/60=2"
    );
}

#[test]
fn xml_in_many_forms() {
    let variants = [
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
    for variant in variants {
        assert_eq!(
            read_all(variant, &[]),
            "actual_mw 06-02 10:00/60=2 06-02 11:00/60=3",
            "{variant}"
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
    fn records_read_back_at_any_depth(
        values in prop::collection::vec(-1e6..1e6_f64, 2..30),
        depth in 0..20,
    ) {
        let record = |(hour, value): (usize, &f64)| {
            json!({ "time": 1_706_659_200 + 3600 * hour, "actual_mw": value })
        };
        let records = Value::Array(values.iter().enumerate().map(record).collect());
        let nested = (0..depth).fold(records, |inner, _| json!({ "reply": inner, "count": 3 }));
        let tracks = tracks(nested.to_string().as_bytes(), |_| {}).unwrap();
        let found: Vec<f64> = tracks[0].readings.iter().map(|reading| reading.value).collect();
        prop_assert_eq!(found, values);
    }

    #[test]
    fn any_json_gives_ascending_readings_or_names_the_file(value in any_json()) {
        match tracks(value.to_string().as_bytes(), |_| {}) {
            Ok(tracks) => {
                for Track { readings, .. } in &tracks {
                    prop_assert!(readings.is_sorted_by(|first, next| first.end() <= next.start));
                }
            }
            Err(error) => prop_assert!(error.to_string().starts_with('f'), "{error}"),
        }
    }
}
