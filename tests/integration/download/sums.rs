//! Series that are sums of parts, when a reply lacks one.

use super::*;

const INCOMPLETE: &str = "download-incomplete";

#[test]
fn entsoes_wind_without_its_offshore_part_replaces_nothing() {
    for (series, column) in [("generation", "actual_mw"), ("forecast", "forecast_mw")] {
        let folder = TempDir::new().unwrap();
        let words =
            format!("download --bidding-zone BE --source entsoe:{series} --technology wind");
        let wind = || {
            stored(&folder, &format!("entsoe-{series}-BE"), column)
                .into_values()
                .collect::<Vec<_>>()
        };
        let whole = Server::new(|call| entsoe_wind(call, |_| true));
        whole.run(
            folder.path(),
            &format!("{words} --download-from 2026-11-19 --download-to 2026-11-20"),
        );

        let onshore = Server::new(|call| entsoe_wind(call, |_| false));
        let words = format!("{words} --download-from 2026-11-19");
        assert!(
            alerts(&onshore, &folder, &words)
                .1
                .contains(&INCOMPLETE.into())
        );
        assert_eq!(wind(), [9.0; 48]);
        assert!(
            !alerts(&onshore, &folder, &words)
                .1
                .contains(&INCOMPLETE.into()),
            "it has been told"
        );
        assert_eq!(alerts(&whole, &folder, &words), (0, vec![]));
        assert_eq!(wind(), [9.0; 72]);
    }
}

#[test]
fn a_part_is_needed_from_its_first_value_on_although_the_newest_days_come_first() {
    let words = "download --bidding-zone BE --source entsoe:generation --technology wind \
                 --download-from 2026-01-01 --download-to 2026-02-28";
    let [start, change, end] =
        ["01-01", "01-20", "03-01"].map(|day| instant(&format!("2026-{day}T00:00+01:00")));
    let hours = |from: i64, until: i64, power: f64| {
        (from..until).step_by(3600).map(move |hour| (hour, power))
    };

    let folder = TempDir::new().unwrap();
    let built = Server::new(move |call| entsoe_wind(call, |hour| hour >= change));
    assert_eq!(alerts(&built, &folder, words), (0, vec![]));
    let expected = hours(start, change, 7.0)
        .chain(hours(change, end, 9.0))
        .collect();
    assert_eq!(
        stored(&folder, "entsoe-generation-BE", "actual_mw"),
        expected
    );

    let folder = TempDir::new().unwrap();
    let lost = Server::new(move |call| entsoe_wind(call, |hour| hour < change));
    assert_eq!(alerts(&lost, &folder, words).1, [INCOMPLETE]);
    assert_eq!(
        stored(&folder, "entsoe-generation-BE", "actual_mw"),
        hours(start, change, 9.0).collect()
    );
    assert_eq!(alerts(&built, &folder, words), (0, vec![]));
    assert_eq!(
        stored(&folder, "entsoe-generation-BE", "actual_mw"),
        hours(start, end, 9.0).collect()
    );
}

#[test]
fn elias_wind_needs_all_its_parts() {
    let words = |area| {
        format!("download --bidding-zone BE --source elia:wind{area} --download-from 2026-11-19")
    };
    let start = "2026-11-19T00:00+01:00";
    for (area, output) in [
        ("", 31.0),
        (":Onshore", 15.0),
        (":Flanders", 12.0),
        (":Offshore", 16.0),
    ] {
        let folder = TempDir::new().unwrap();
        assert_eq!(
            alerts(&Server::at(MORNING, elia), &folder, &words(area)),
            (0, vec![]),
            "{area}"
        );
        let wind = stored(
            &folder,
            &format!("elia-wind{}", area.replace(':', "-")),
            "actual_mw",
        );
        assert_eq!(wind.into_values().collect::<Vec<_>>(), [output; 96 + 45]);
    }

    let folder = TempDir::new().unwrap();
    let without_the_sea = Server::at(MORNING, |call, now| {
        let is_kept =
            |row: &Value| elia_dataset(call) == "ods031" || row["offshoreonshore"] != "Offshore";
        changed(elia(call, now), |rows| {
            rows.as_array_mut().unwrap().retain(is_kept)
        })
    });
    assert_eq!(
        alerts(&without_the_sea, &folder, &words("")).1,
        ["download-stale", INCOMPLETE]
    );
    assert_eq!(
        stored(&folder, "elia-wind", "forecast_mw"),
        quarter_hours(start, "2026-11-20T00:00+01:00", |_| 62.0)
    );

    let stopped = Server::at("2026-11-20T18:00+01:00", |call, now| {
        elia(call, now - 6 * HOUR - 900)
    });
    assert_eq!(alerts(&stopped, &folder, &words("")).1, ["download-stale"]);
}

#[test]
fn a_region_needs_all_its_provinces() {
    let words = "download --bidding-zone BE --source elia:solar:Flanders --download-from 2026-11-10 --download-to 2026-11-11";
    let serve = |limburg: Value| {
        Server::new(move |call| {
            let row = |at: i64, province: &str| {
                let is_first_day = at < instant("2026-11-11T00:00+01:00");
                let output = if province == "Limburg" && is_first_day {
                    limburg.clone()
                } else {
                    json!(1)
                };
                json!({
                    "datetime": written(at, "%FT%TZ"), "region": province, "gridconnectiontype": "Total",
                    "measured_upscaled": output, "monitoredcapacity": 9,
                })
            };
            let provinces = [
                "Antwerpen",
                "Limburg",
                "OostVlaanderen",
                "VlaamsBrabant",
                "WestVlaanderen",
                "Namur",
            ];
            let rows = elia_span(call)
                .step_by(900)
                .flat_map(|at| provinces.map(|province| row(at, province)));
            ok(rows.collect::<Value>().to_string())
        })
    };
    let folder = TempDir::new().unwrap();
    let output = || {
        stored(&folder, "elia-solar-Flanders", "actual_mw")
            .into_values()
            .collect::<Vec<_>>()
    };
    assert_eq!(alerts(&serve(Value::Null), &folder, words).1, [INCOMPLETE]);
    assert_eq!(output(), [5.0; 96]);
    assert_eq!(alerts(&serve(json!(1)), &folder, words), (0, vec![]));
    assert_eq!(output(), [5.0; 192]);

    let (status, said) = Server::at(MORNING, elia).run(folder.path(), words);
    assert!(
        status == 1 && said.contains("no rows for Limburg"),
        "{said}"
    );
}
