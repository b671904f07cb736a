//! What a download folder keeps across runs, revisions and releases.

use super::*;

#[test]
fn a_province_keeps_its_old_name_across_elias_new_datasets() {
    let server = Server::at(MORNING, belgium);
    let folder = TempDir::new().unwrap();
    let words = "download --bidding-zone BE --source elia:solar:Antwerp --download-from 2026-10-25 --download-to 2026-10-26";
    assert_eq!(alerts(&server, &folder, words), (0, vec![]));
    let output = quarter_hours("2026-10-25T00:00+02:00", "2026-10-27T00:00+01:00", |at| {
        solar_output(at) / 4.0
    });
    assert_eq!(stored(&folder, "elia-solar-Antwerp", "actual_mw"), output);
}

/// jacobid 0.1.0 wrote the fixture from synthetic replies, with its clock at 2027-02-01. By then it
/// had given up on 26 October, which it looked for in Elia's old dataset.
fn folder_of_the_first_release() -> TempDir {
    let folder = TempDir::new().unwrap();
    for source in ["elia-solar", "open-meteo-weather"] {
        let copy = folder.path().join("downloads").join(source);
        std::fs::create_dir_all(&copy).unwrap();
        for name in [".state.json", "2026-10.csv"] {
            std::fs::copy(
                Path::new("tests/fixtures/downloads-1")
                    .join(source)
                    .join(name),
                copy.join(name),
            )
            .unwrap();
        }
    }
    folder
}

#[test]
fn a_folder_of_the_first_release_is_carried_on() {
    let folder = folder_of_the_first_release();
    let server = Server::at("2027-02-02T11:15+01:00", |call, now| {
        match call.path.as_str() {
            "/v1/forecast" => open_meteo(call),
            _ => elia(call, now),
        }
    });
    let words = "download --bidding-zone BE --source elia:solar --source open-meteo:weather --latitude 51 --longitude 4 \
                 --download-from 2026-10-25 --download-to 2026-10-26 --strict";
    let (status, said) = server.run(folder.path(), words);
    assert!(
        status == 0 && said.contains("changing mix of models") && !said.contains("Licence"),
        "{said}"
    );

    let mut output = quarter_hours("2026-10-25T00:00+02:00", "2026-10-26T00:00+01:00", |_| 1.0);
    output.extend(quarter_hours(
        "2026-10-26T00:00+01:00",
        "2026-10-27T00:00+01:00",
        solar_output,
    ));
    assert_eq!(stored(&folder, "elia-solar", "actual_mw"), output);
    let wind = stored(&folder, "open-meteo-weather", "wind_speed_100m_ms");
    assert!(
        wind.len() == 49
            && wind
                .iter()
                .all(|(second, &speed)| speed == (second / HOUR % 24) as f64)
    );

    let (status, said) = server.run(folder.path(), words);
    assert!(
        status == 0 && !said.contains("mix") && server.calls().len() == 2,
        "{said}"
    );
}

#[test]
fn a_second_download_waits_for_the_first() {
    let server = Server::new(|call| {
        std::thread::sleep(Duration::from_millis(500));
        entsoe_prices(call, 0)
    });
    let folder = TempDir::new().unwrap();
    let words = format!("{PRICES} {OCTOBER}");
    let statuses = std::thread::scope(|scope| {
        [(); 2]
            .map(|()| scope.spawn(|| server.run(folder.path(), &words).0))
            .map(|run| run.join().unwrap())
    });
    assert_eq!((statuses, server.calls().len()), ([0, 0], 1));
}

#[test]
fn a_revision_replaces_a_value_and_no_bad_reply_does() {
    let folder = TempDir::new().unwrap();
    let words = format!("{PRICES} --download-from 2026-11-21");
    let file = FILE.replace("2025-10", "2026-11");
    Server::new(|call| entsoe_prices(call, 0)).run(folder.path(), &words);
    let good = values(&folder, &file, PRICE);

    type Answer = fn(&Call) -> Vec<u8>;
    let cases: [(Answer, i32, &str, usize); 7] = [
        (|_| ok(NO_DATA), 0, "Fetched 1 of 1", 1),
        (|_| ok(""), 1, "an empty reply", 4),
        (
            |call| entsoe_prices(call, 5)[..2000].into(),
            1,
            "cut short",
            4,
        ),
        (
            |_| ok("<html><body>Maintenance</body></html>"),
            1,
            "it is a web page",
            1,
        ),
        (
            |_| b"HTTP/1.1 200 OK\r\nContent-Length: 9000000000\r\n\r\n".into(),
            1,
            "beyond the limit",
            1,
        ),
        (
            |_| reply(429, "Retry-After: 600\r\n", ""),
            1,
            "Retry-After of 600 s",
            1,
        ),
        (
            |_| reply(401, "", format!("<text>Bad token {KEY}</text>")),
            1,
            "status 401 (Bad token [key])",
            1,
        ),
    ];
    for (answer, expected, cause, calls) in cases {
        let server = Server::new(answer);
        let (status, said) = server.run(folder.path(), &words);
        assert!(
            status == expected && said.contains(cause) && server.calls().len() == calls,
            "{cause}: {said}"
        );
        assert_eq!(values(&folder, &file, PRICE), good);
    }
    Server::new(|call| entsoe_prices(call, 5)).run(folder.path(), &words);
    assert_eq!(
        values(&folder, &file, PRICE),
        good.iter().map(|price| price + 5.0).collect::<Vec<_>>()
    );
}

#[test]
fn mixed_weather_goes_only_where_a_model_answers_and_then_in_every_column() {
    let folder = folder_of_the_first_release();
    let source = |model: &str| {
        let scenario =
            format!("[[source]]\nservice = 'open-meteo'\nseries = 'weather'\nmodel = '{model}'");
        std::fs::write(folder.path().join("weather.toml"), scenario).unwrap();
    };
    let words = |day: &str| {
        format!(
            "download weather.toml --bidding-zone BE --latitude 51 --longitude 4 --strict --download-from {day} --download-to {day}"
        )
    };
    source("ecmwf_ifs25");
    let (status, said) =
        Server::new(|_| reply(400, "", "")).run(folder.path(), &words("2026-10-25"));
    assert!(status == 1 && !said.contains("is replaced"), "{said}");

    source("ecmwf_ifs025");
    let without_wind = Server::new(|call| {
        changed(open_meteo(call), |body| {
            body["hourly"]["wind_speed_100m_previous_day2"]
                .as_array_mut()
                .unwrap()
                .fill(Value::Null);
        })
    });
    let (status, said) = without_wind.run(folder.path(), &words("2026-10-28"));
    assert!(
        status == 3
            && said.contains("has no wind_speed_100m_ms")
            && said.contains("still comes from"),
        "{said}"
    );

    let (status, said) = without_wind.run(folder.path(), &words("2026-10-25"));
    assert!(
        status == 0 && said.contains("has no wind_speed_100m_ms") && said.contains("is replaced"),
        "{said}"
    );
    let wind = stored(&folder, "open-meteo-weather", "wind_speed_100m_ms");
    assert_eq!(wind.range(..instant("2026-10-26T00:00+01:00")).count(), 0);
}

#[test]
fn a_removed_month_comes_back_with_the_hour_of_the_services_day_before() {
    let server = Server::at(MORNING, elexon);
    let folder = TempDir::new().unwrap();
    let words = "download --bidding-zone GB --source elexon:imbalance-prices --download-from 2025-10-31 --download-to 2025-11-01";
    let prices = || {
        stored(
            &folder,
            "elexon-imbalance-prices",
            "imbalance_price (GBP/MWh)",
        )
    };
    assert_eq!(alerts(&server, &folder, words), (0, vec![]));
    let whole = prices();
    std::fs::remove_file(
        folder
            .path()
            .join("downloads/elexon-imbalance-prices/2025-11.csv"),
    )
    .unwrap();
    assert_eq!(alerts(&server, &folder, words), (0, vec![]));
    assert_eq!(prices(), whole);
}

#[test]
fn a_rehearsal_in_the_future_is_told_and_makes_no_day_final() {
    let server = Server::at("2190-06-01T12:00Z", |call, _| entsoe_prices(call, 0));
    let folder = TempDir::new().unwrap();
    for calls in [1, 2] {
        let (status, said) = server.run(
            folder.path(),
            &format!("{PRICES} --download-from 2190-01-01 --download-to 2190-01-01"),
        );
        assert!(
            status == 0 && said.contains("JACOBID_NOW is set") && server.calls().len() == calls,
            "{said}"
        );
    }
}
