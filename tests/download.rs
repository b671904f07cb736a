//! `download`, against servers on loopback. All replies here are synthetic, in the services' recorded shapes.

mod common;
#[path = "common/services.rs"]
mod services;

use std::collections::BTreeMap;
use std::path::Path;
use std::time::Duration;

use common::server::*;
use common::{number, rows};
use jiff::ToSpan;
use serde_json::{Value, json};
use services::*;
use tempfile::TempDir;

const PRICES: &str = "download --bidding-zone BE --source entsoe:day-ahead-prices";
const GENERATION: &str = "download --bidding-zone BE --source entsoe:generation --technology solar";
const OCTOBER: &str = "--download-from 2025-10-25 --download-to 2025-10-27";
const FILE: &str = "downloads/entsoe-day-ahead-prices-BE/2025-10.csv";
const PRICE: &str = "day_ahead_price (EUR/MWh)";

fn values(folder: &TempDir, file: &str, column: &str) -> Vec<f64> {
    rows(folder.path().join(file).to_str().unwrap()).iter().map(|row| number(row, column)).collect()
}

/// A column of all of a source's files, by the Unix second at which each period starts.
fn stored(folder: &TempDir, source: &str, column: &str) -> BTreeMap<i64, f64> {
    let files = folder.path().join("downloads").join(source).read_dir().unwrap().map(|entry| entry.unwrap().path());
    let tables = files.filter(|path| path.extension().is_some_and(|ending| ending == "csv"));
    let all = tables.flat_map(|path| rows(path.to_str().unwrap()));
    all.filter_map(|row| Some((instant(&row["time"]), row.get(column)?.parse().ok()?))).collect()
}

fn quarter_hours(start: &str, end: &str, value: fn(i64) -> f64) -> BTreeMap<i64, f64> {
    (instant(start)..instant(end)).step_by(900).map(|second| (second, value(second))).collect()
}

/// The exit status, and the codes of the alerts.
fn alerts(server: &Server, folder: &TempDir, words: &str) -> (i32, Vec<String>) {
    let output = server.command(folder.path(), &format!("{words} --json")).output().unwrap();
    let summary: Value = serde_json::from_slice(&output.stdout).unwrap_or_else(|_| panic!("{words}: {output:?}"));
    let codes = summary["alerts"].as_array().unwrap().iter().map(|alert| alert["code"].as_str().unwrap().into());
    (output.status.code().unwrap(), codes.collect())
}

fn every_text(folder: &Path) -> String {
    let each = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    each.map(|path| if path.is_dir() { every_text(&path) } else { std::fs::read_to_string(path).unwrap() }).collect()
}

fn belgian_example(server: &Server) -> TempDir {
    let folder = TempDir::new().unwrap();
    assert_eq!(server.run(folder.path(), "init --example belgium").0, 0);
    folder
}

#[test]
fn the_belgian_example_goes_from_init_to_tomorrows_bids() {
    let server = Server::at(MORNING, belgium);
    let folder = belgian_example(&server);
    let download = "download --download-from 2026-08-15";
    let (status, first) = server.run(folder.path(), download);
    assert!(status == 0 && first.contains("Elia Open Data Licence") && first.contains("CC BY 4.0. Fetched"), "{first}");

    // Three datasets of solar output and two of imbalance prices join without a seam.
    let (start, now) = ("2026-08-15T00:00+02:00", MORNING);
    assert_eq!(stored(&folder, "elia-solar", "actual_mw"), quarter_hours(start, now, solar_output));
    let prices = stored(&folder, "elia-imbalance-prices", "imbalance_price (EUR/MWh)");
    assert_eq!(prices, quarter_hours(start, now, imbalance_price));
    let mut forecast = quarter_hours(start, "2026-10-28T00:00+01:00", solar_forecast);
    forecast.extend(quarter_hours("2026-11-02T00:00+01:00", "2026-11-22T00:00+01:00", solar_forecast));
    assert_eq!(stored(&folder, "elia-solar", "forecast_mw"), forecast);

    let calls = server.calls().len();
    let (status, said) =
        server.run(folder.path(), "backtest --paths 200 --model calibrated --strategy optimal --out year");
    assert!(status == 0 && said.contains("optimal earned") && said.contains("EUR"), "{said}");
    let (status, said) = server.run(folder.path(), "bid --paths 200 --out today");
    assert!(status == 0 && said.contains("expected revenue"), "{said}");
    let bids = rows(folder.path().join("today/bids.csv").to_str().unwrap());
    assert_eq!((bids.len(), bids[0]["time"].as_str()), (96, "2026-11-21T00:00:00+01:00"));
    let midday = number(&bids[52], "bid_mw") / solar_forecast(instant(&bids[52]["time"]));
    assert!((0.8..1.2).contains(&midday), "{midday}");
    assert_eq!(server.calls().len(), calls, "no other command touches the network");

    let (status, again) = server.run(folder.path(), download);
    assert!(status == 0 && !again.contains("Licence"), "{again}");
    let history =
        server.calls().split_off(calls).into_iter().filter(|call| ["ods032", "ods209"].contains(&elia_dataset(call)));
    assert_eq!(history.map(|call| elia_span(&call).count() as i64 / DAY).sum::<i64>(), 31);
}

#[test]
fn a_bid_for_another_day_than_the_next_auctions_is_an_alert_unless_the_day_is_named() {
    let server = Server::at("2027-03-27T11:15+01:00", belgium);
    let folder = belgian_example(&server);
    assert_eq!(alerts(&server, &folder, "download --download-from 2027-02-15"), (0, vec![]));
    let bid = |now, flags: &str| {
        alerts(&Server::at(now, belgium), &folder, &format!("bid --model empirical --paths 200 --out today {flags}"))
    };
    assert_eq!(bid("2027-03-27T12:00+01:00", ""), (0, vec![]));
    assert_eq!(values(&folder, "today/bids.csv", "bid_mw").len(), 92, "the clocks go forward");
    assert_eq!(bid("2027-03-27T12:01+01:00", ""), (3, vec!["gate-passed".into()]));
    assert_eq!(bid("2027-05-01T09:00+02:00", ""), (3, vec!["gate-passed".into()]));
    assert_eq!(bid("2027-03-26T11:15+01:00", ""), (3, vec!["day-not-next".into()]));
    assert_eq!(bid("2027-05-01T09:00+02:00", "--day 2027-03-28"), (0, vec![]));
    let without_sources = "--data downloads --bidding-zone BE --strict";
    assert_eq!(bid("2027-05-01T09:00+02:00", without_sources), (0, vec![]));
}

#[test]
fn a_dataset_that_falls_silent_is_an_alert_even_beside_one_that_works() {
    let cases = [
        ("ods210", "`ods210` has no forecast_mw from 2026-11-20 on, but should reach 2026-11-22T00:00:00+01:00"),
        ("ods209", "`ods209` has no actual_mw after 2026-11-16T00:00:00+01:00"),
        ("ods162", "`ods162` has no imbalance_price from 2026-11-20 on"),
        ("ods134", "`ods134` has no imbalance_price after 2026-11-16T00:00:00+01:00"),
        ("/price", "`price` has no day_ahead_price after 2026-11-17T00:00:00+01:00"),
    ];
    for (silent, complaint) in cases {
        let server = Server::at(MORNING, move |call, now| match call.path.contains(silent) {
            true if silent == "ods210" => ok("[]"),
            true => belgium(call, now - 4 * DAY),
            false => belgium(call, now),
        });
        let folder = belgian_example(&server);
        let (status, said) = server.run(folder.path(), "download --download-from 2026-11-12 --json");
        assert!(status == 3 && said.contains(complaint), "{silent}: {said}");
        assert_eq!(said.matches("download-stale").count(), 1, "{silent}: {said}");
    }
}

#[test]
fn services_that_keep_their_schedules_raise_no_alert_at_any_hour() {
    let folder = TempDir::new().unwrap();
    let sources = "--source elia:solar --source elia:imbalance-prices --source energy-charts:day-ahead-prices";
    // Without a time zone, the scenario's days are not Elia's.
    let words = format!("download {sources}:BE --download-from 2026-10-29");
    for time in ["00:05", "00:20", "01:10", "10:59", "11:10", "12:54", "16:00", "23:59"] {
        let server = Server::at(&format!("2026-11-03T{time}+01:00"), belgium);
        assert_eq!(alerts(&server, &folder, &words), (0, vec![]), "at {time}");
    }
    let output = quarter_hours("2026-10-29T00:00+01:00", "2026-11-03T23:45+01:00", solar_output);
    assert_eq!(stored(&folder, "elia-solar", "actual_mw"), output);
}

#[test]
fn an_update_of_the_latest_prices_asks_only_for_what_is_missing() {
    let morning = Server::at(MORNING, belgium);
    let folder = belgian_example(&morning);
    assert_eq!(morning.run(folder.path(), "download --download-from 2026-11-19").0, 0);
    let update = |now| {
        let server = Server::at(now, belgium);
        assert_eq!(alerts(&server, &folder, "download --download-latest-prices"), (0, vec![]), "at {now}");
        let name = |call: &Call| if call.path == "/price" { "price".into() } else { elia_dataset(call).to_owned() };
        let mut asked: Vec<String> = server.calls().iter().map(name).collect();
        asked.sort();
        asked
    };
    assert_eq!(update("2026-11-20T11:30+01:00"), ["ods162", "price"]);
    assert_eq!(update("2026-11-20T13:00+01:00"), ["ods162", "price"]);
    assert_eq!(update("2026-11-20T23:45+01:00"), ["ods162"]);
    assert_eq!(update("2026-11-21T00:15+01:00"), ["ods134", "ods162", "price"]);
    let mut prices = quarter_hours("2026-11-19T00:00+01:00", "2026-11-21T00:15+01:00", imbalance_price);
    // Yesterday's last quarter hour has left the live dataset, and is not yet in the history.
    prices.remove(&instant("2026-11-20T23:45+01:00"));
    assert_eq!(stored(&folder, "elia-imbalance-prices", "imbalance_price (EUR/MWh)"), prices);
    assert_eq!(stored(&folder, "energy-charts-day-ahead-prices-BE", PRICE).len(), 3 * 96);

    let daily = Server::at("2026-11-21T11:15+01:00", belgium);
    assert_eq!(alerts(&daily, &folder, "download --download-from 2026-11-19"), (0, vec![]));
    let prices = quarter_hours("2026-11-19T00:00+01:00", "2026-11-21T11:15+01:00", imbalance_price);
    assert_eq!(stored(&folder, "elia-imbalance-prices", "imbalance_price (EUR/MWh)"), prices);
}

#[test]
fn a_province_keeps_its_old_name_across_elias_new_datasets() {
    let server = Server::at(MORNING, belgium);
    let folder = TempDir::new().unwrap();
    let words =
        "download --bidding-zone BE --source elia:solar:Antwerp --download-from 2026-10-25 --download-to 2026-10-26";
    assert_eq!(alerts(&server, &folder, words), (0, vec![]));
    let output = quarter_hours("2026-10-25T00:00+02:00", "2026-10-27T00:00+01:00", |at| solar_output(at) / 4.0);
    assert_eq!(stored(&folder, "elia-solar-Antwerp", "actual_mw"), output);
}

/// jacobid 0.1.0 wrote the fixture from synthetic replies, with its clock at 2027-02-01. By then it had given up
/// on 26 October, which it looked for in Elia's old dataset.
fn folder_of_the_first_release() -> TempDir {
    let folder = TempDir::new().unwrap();
    for source in ["elia-solar", "open-meteo-weather"] {
        let copy = folder.path().join("downloads").join(source);
        std::fs::create_dir_all(&copy).unwrap();
        for name in [".state.json", "2026-10.csv"] {
            std::fs::copy(Path::new("tests/fixtures/downloads-1").join(source).join(name), copy.join(name)).unwrap();
        }
    }
    folder
}

#[test]
fn a_folder_of_the_first_release_is_carried_on() {
    let folder = folder_of_the_first_release();
    let server = Server::at("2027-02-02T11:15+01:00", |call, now| match call.path.as_str() {
        "/v1/forecast" => open_meteo(call),
        _ => elia(call, now),
    });
    let words = "download --bidding-zone BE --source elia:solar --source open-meteo:weather --latitude 51 --longitude 4 \
                 --download-from 2026-10-25 --download-to 2026-10-26 --strict";
    let (status, said) = server.run(folder.path(), words);
    assert!(status == 0 && said.contains("changing mix of models") && !said.contains("Licence"), "{said}");

    let mut output = quarter_hours("2026-10-25T00:00+02:00", "2026-10-26T00:00+01:00", |_| 1.0);
    output.extend(quarter_hours("2026-10-26T00:00+01:00", "2026-10-27T00:00+01:00", solar_output));
    assert_eq!(stored(&folder, "elia-solar", "actual_mw"), output);
    let wind = stored(&folder, "open-meteo-weather", "wind_speed_100m_ms");
    assert!(wind.len() == 49 && wind.iter().all(|(second, &speed)| speed == (second / HOUR % 24) as f64));

    let (status, said) = server.run(folder.path(), words);
    assert!(status == 0 && !said.contains("mix") && server.calls().len() == 2, "{said}");
}

#[test]
fn entsoe_is_asked_for_less_than_a_month_and_a_refused_range_is_halved() {
    let winter = format!("{GENERATION} --download-from 2026-01-01 --download-to 2026-03-31");
    // The limit of today; a stricter one; and that with the status of success.
    for (most, status, calls) in [(1.month(), 400, 4), (10.days(), 400, 2 + 13), (10.days(), 200, 2 + 13)] {
        let server = Server::new(move |call| entsoe_generation(call, most, status));
        let folder = TempDir::new().unwrap();
        assert_eq!(alerts(&server, &folder, &winter), (0, vec![]));
        assert_eq!(stored(&folder, "entsoe-generation-BE", "actual_mw").len(), 90 * 24 - 1);
        assert_eq!(server.calls().len(), calls);
    }
}

#[test]
fn a_stretch_that_fails_blocks_no_other_and_is_all_that_is_asked_again() {
    let winter = format!("{GENERATION} --download-from 2026-01-01 --download-to 2026-03-31");
    let faults: [fn() -> Vec<u8>; 3] = [|| reply(400, "", "no"), || ok("<html>Sorry</html>"), || reply(503, "", "")];
    for fault in faults {
        let is_bad = |call: &Call| entsoe_span(call).contains(&instant("2026-03-01T00:00Z"));
        let server =
            Server::new(move |call| if is_bad(call) { fault() } else { entsoe_generation(call, 1.month(), 400) });
        let folder = TempDir::new().unwrap();
        let (status, said) = server.run(folder.path(), &winter);
        assert!(status == 1 && said.contains("failed, 2026-02-06 to 2026-03-04"), "{said}");
        assert_eq!(stored(&folder, "entsoe-generation-BE", "actual_mw").len(), (90 - 27) * 24 - 1);

        let mended = Server::new(|call| entsoe_generation(call, 1.month(), 400));
        assert_eq!((mended.run(folder.path(), &winter).0, mended.calls().len()), (0, 1));
    }
}

#[test]
fn a_service_that_serves_nothing_gets_few_calls() {
    type Answer = fn(&Call) -> Vec<u8>;
    let hangs_up: Answer = |_| Vec::new();
    let cases: [(Answer, usize); 5] = [
        (|_| reply(401, "", ""), 1),
        (|_| reply(403, "", "quota exceeded"), 1),
        (|_| reply(400, "", "quota exceeded"), 6),
        (|_| reply(400, "", ""), 6),
        (hangs_up, 4 + 1),
    ];
    for (answer, calls) in cases {
        let server = Server::new(answer);
        let folder = TempDir::new().unwrap();
        assert_eq!(alerts(&server, &folder, GENERATION), (1, vec!["download-failed".into()]));
        assert_eq!(server.calls().len(), calls);
    }
    let (_, said) = Server::new(|_| reply(401, "", "")).run(TempDir::new().unwrap().path(), GENERATION);
    assert!(said.contains("leaves 731 days to fetch"), "{said}");
}

#[test]
fn german_prices_come_from_the_coupled_auction_and_from_a_control_area() {
    let server = Server::new(|call| {
        let hours = || entsoe_span(call).step_by(HOUR as usize);
        if let Some(area) = call.query.get("controlArea_Domain") {
            let fields = format!("<area_Domain.mRID>{area}</area_Domain.mRID>");
            let point = "<imbalance_Price.amount>7</imbalance_Price.amount>";
            let reported = hours().filter(|_| area.starts_with("10YDE-"));
            return entsoe_document(call, reported.map(|hour| entsoe_series(hour, &fields, point)));
        }
        // The second sequence fills the first page, as if the wish for the first were ignored.
        let position = "classificationSequence_AttributeInstanceComponent.position";
        assert_eq!(call.query[position], "1");
        let sequence = |number: i32| {
            let (fields, point) =
                (format!("<{position}>{number}</{position}>"), format!("<price.amount>{number}</price.amount>"));
            hours().map(move |hour| entsoe_series(hour, &fields, &point))
        };
        entsoe_document(call, sequence(2).chain(sequence(1)))
    });
    let sources = "--source entsoe:day-ahead-prices --source entsoe:imbalance-prices";
    let words = format!("download --bidding-zone DE-LU {sources} --download-from 2026-05-01 --download-to 2026-05-05");
    for (flags, area) in [("", "10YDE-VE-------2"), ("--control-area Amprion", "10YDE-RWENET---I")] {
        let folder = TempDir::new().unwrap();
        assert_eq!(alerts(&server, &folder, &format!("{words} {flags}")), (0, vec![]));
        assert_eq!(values(&folder, "downloads/entsoe-day-ahead-prices-DE-LU/2026-05.csv", PRICE), [1.0; 120]);
        let imbalance = "downloads/entsoe-imbalance-prices-DE-LU/2026-05.csv";
        assert_eq!(values(&folder, imbalance, "imbalance_price (EUR/MWh)"), [7.0; 120]);
        assert_eq!(server.calls().last().unwrap().query["controlArea_Domain"], area);
    }
}

#[test]
fn elexons_london_days_cover_the_auctions_days() {
    let server = Server::at("2026-10-26T01:20Z", elexon);
    let folder = TempDir::new().unwrap();
    let words = "download --bidding-zone GB --source elexon:imbalance-prices";
    assert_eq!(alerts(&server, &folder, &format!("{words} --download-from 2026-10-25")), (0, vec![]));
    let prices = stored(&folder, "elexon-imbalance-prices", "imbalance_price (GBP/MWh)");
    let numbers = (1..=48).chain(1..=50).chain(1..=2).map(f64::from);
    assert_eq!(prices, (instant("2026-10-24T00:00+01:00")..).step_by(1800).zip(numbers).collect());

    // Just after midnight the day has no price yet.
    let later = Server::at("2026-10-27T00:05Z", elexon);
    assert_eq!(alerts(&later, &folder, &format!("{words} --download-latest-prices")), (0, vec![]));
    assert_eq!(later.calls().len(), 2);
    let stopped = Server::at("2026-10-27T12:00Z", |call, now| elexon(call, now - 3 * HOUR));
    assert_eq!(alerts(&stopped, &folder, &format!("{words} --download-latest-prices")).1, ["download-stale"]);
}

const OMIE: &str = "download --bidding-zone ES --source omie:day-ahead-prices --source omie:ida1-prices \
                    --source omie:ida2-prices --source omie:ida3-prices";

#[test]
fn omies_auctions_keep_their_own_columns_in_their_newest_versions() {
    let server = Server::at("2026-10-25T14:00+01:00", omie);
    let folder = TempDir::new().unwrap();
    assert_eq!(alerts(&server, &folder, &format!("{OMIE} --download-from 2026-10-23")), (0, vec![]));
    assert_eq!(server.run(folder.path(), "check --data downloads --bidding-zone ES --out clean").0, 0);

    let prices_at = |time| {
        ["day_ahead", "ida1", "ida2", "ida3"].map(|auction| {
            let source = format!("omie-{}-prices-ES", auction.replace('_', "-"));
            stored(&folder, &source, &format!("{auction}_price (EUR/MWh)")).get(&instant(time)).copied()
        })
    };
    assert_eq!(prices_at("2026-10-23T11:45+02:00"), [Some(48.2), Some(1048.2), Some(2048.2), None]);
    assert_eq!(prices_at("2026-10-24T12:00+02:00"), [Some(49.2), Some(1049.2), None, Some(3049.2)]);
    assert_eq!(prices_at("2026-10-25T12:00+01:00"), [Some(53.1), Some(1053.1), Some(2053.1), Some(3053.1)]);
    assert_eq!(prices_at("2026-10-26T00:00+01:00"), [Some(1.1), None, None, None]);

    let evening = Server::at("2026-10-25T17:00+01:00", omie);
    assert_eq!(alerts(&evening, &folder, &format!("{OMIE} --download-latest-prices")), (0, vec![]));
    assert!(evening.calls().iter().all(|call| call.query["filename"].starts_with("marginalpibc_20261026")));
    assert_eq!(prices_at("2026-10-26T00:00+01:00"), [Some(1.1), Some(1001.1), None, None]);
}

#[test]
fn an_auction_without_a_result_is_no_alert_and_one_that_is_not_published_is() {
    let folder = TempDir::new().unwrap();
    let words = "download --bidding-zone ES --source omie:ida2-prices --download-from 2026-10-23";
    assert_eq!(alerts(&Server::at("2026-10-24T09:00+02:00", omie), &folder, words), (0, vec![]));
    let stopped = Server::at("2026-10-25T09:00+01:00", |call, now| omie(call, now - DAY));
    assert_eq!(alerts(&stopped, &folder, words).1, ["download-stale"]);
}

#[test]
fn intraday_prices_neither_stand_in_for_day_ahead_ones_nor_sway_a_bid() {
    let folder = TempDir::new().unwrap();
    let server = Server::at("2025-05-09T12:00+02:00", omie);
    let words =
        "download --bidding-zone ES --source omie:ida1-prices --download-from 2025-05-07 --download-to 2025-05-08";
    assert_eq!(alerts(&server, &folder, words), (0, vec![]));
    let (status, said) = server.run(folder.path(), "prices --data downloads --bidding-zone ES");
    assert!(status == 1 && said.contains("no day_ahead_price"), "{said}");

    let bid =
        "bid scenarios/wind-dual.toml --day 2025-05-08 --model empirical --paths 200 --data data/synthetic-wind.csv";
    let with_intraday = format!("{bid} --data {}", folder.path().join("downloads").display());
    let [with, without] = [with_intraday.as_str(), bid].map(common::run);
    assert_eq!(with.text("bids.csv"), without.text("bids.csv"));
    assert_eq!(with.summary()["strategies"], without.summary()["strategies"]);
    assert!(common::attempt(&format!("{with_intraday} --driver ida1_price")).stderr.contains("is not known"));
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
        [(); 2].map(|()| scope.spawn(|| server.run(folder.path(), &words).0)).map(|run| run.join().unwrap())
    });
    assert_eq!((statuses, server.calls().len()), ([0, 0], 1));
}

#[test]
fn pages_are_joined_across_a_clock_change_and_final_days_are_not_asked_again() {
    let (server, folder) = (Server::new(|call| entsoe_prices(call, 0)), TempDir::new().unwrap());
    let words = format!("{PRICES} --download-from 2025-10-20 --download-to 2025-10-29");
    assert_eq!(server.run(folder.path(), &words).0, 0);
    assert_eq!(values(&folder, FILE, PRICE), (22..22 + 241).map(|hour| f64::from(hour % 24)).collect::<Vec<_>>());
    assert_eq!((server.run(folder.path(), &words).0, server.calls().len()), (0, 3));

    std::fs::remove_file(folder.path().join(FILE)).unwrap();
    assert_eq!((server.run(folder.path(), &words).0, values(&folder, FILE, PRICE).len()), (0, 241));
}

#[test]
fn passing_faults_are_tried_again_and_retry_after_is_kept() {
    let server = Server::new(|call| match call.number {
        0 => reply(429, "Retry-After: 2\r\n", "slow down"),
        1 => reply(500, "", ""),
        2 => {
            std::thread::sleep(Duration::from_secs(5));
            entsoe_prices(call, 1000)
        }
        _ => entsoe_prices(call, 0),
    });
    let folder = TempDir::new().unwrap();
    assert_eq!(server.run(folder.path(), &format!("{PRICES} {OCTOBER} --download-timeout 2")).0, 0);
    let calls = server.calls();
    assert!(calls.len() == 4 && calls[1].at - calls[0].at >= Duration::from_secs(2));
    assert_eq!(values(&folder, FILE, PRICE)[..3], [22.0, 23.0, 0.0]);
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
        (|call| entsoe_prices(call, 5)[..2000].into(), 1, "cut short", 4),
        (|_| ok("<html><body>Maintenance</body></html>"), 1, "it is a web page", 1),
        (|_| b"HTTP/1.1 200 OK\r\nContent-Length: 9000000000\r\n\r\n".into(), 1, "beyond the limit", 1),
        (|_| reply(429, "Retry-After: 600\r\n", ""), 1, "Retry-After of 600 s", 1),
        (|_| reply(401, "", format!("<text>Bad token {KEY}</text>")), 1, "status 401 (Bad token [key])", 1),
    ];
    for (answer, expected, cause, calls) in cases {
        let server = Server::new(answer);
        let (status, said) = server.run(folder.path(), &words);
        assert!(status == expected && said.contains(cause) && server.calls().len() == calls, "{cause}: {said}");
        assert_eq!(values(&folder, &file, PRICE), good);
    }
    Server::new(|call| entsoe_prices(call, 5)).run(folder.path(), &words);
    assert_eq!(values(&folder, &file, PRICE), good.iter().map(|price| price + 5.0).collect::<Vec<_>>());
}

#[test]
fn one_service_fails_alone() {
    let server =
        Server::new(|call| if call.path == "/api" { entsoe_prices(call, 0) } else { reply(400, "", "no such field") });
    let folder = TempDir::new().unwrap();
    let (status, said) = server.run(folder.path(), &format!("{PRICES} --source elia:wind {OCTOBER}"));
    assert!(status == 1 && said.contains("elia-wind failed") && said.contains("no such field"), "{said}");
    assert_eq!(values(&folder, FILE, PRICE).len(), 73);
}

#[test]
fn a_run_that_is_killed_goes_on_where_it_stopped() {
    let server = Server::new(|call| {
        std::thread::sleep(Duration::from_secs(if call.number == 1 { 60 } else { 0 }));
        elia(call, instant(MORNING))
    });
    let folder = TempDir::new().unwrap();
    let words = "download --bidding-zone BE --source elia:solar --download-from 2025-01-01 --download-to 2025-03-10";
    let mut child = server.command(folder.path(), words).spawn().unwrap();
    while server.calls().len() < 2 && child.try_wait().unwrap().is_none() {
        std::thread::sleep(Duration::from_millis(20));
    }
    child.kill().and_then(|()| child.wait()).unwrap();
    assert_eq!(server.run(folder.path(), words).0, 0);
    let calls = server.calls();
    assert!(calls.len() == 3 && calls[2].query == calls[1].query);
    assert_eq!(values(&folder, "downloads/elia-solar/2025-03.csv", "actual_mw").len(), 10 * 96);
}

#[test]
fn a_key_goes_to_its_own_host_and_nowhere_else() {
    let other = Server::new(|call| entsoe_prices(call, 0));
    let target = other.url.clone();
    let home = Server::new(move |call| {
        reply(302, &format!("Location: {target}{}\r\n", call.raw.split(' ').nth(1).unwrap()), "")
    });
    let folder = TempDir::new().unwrap();
    let (status, said) = home.run(
        folder.path(),
        &format!("{PRICES} --source open-meteo:weather --latitude 51 --longitude 4 {OCTOBER} --json"),
    );
    assert!(status == 1 && said.contains("a redirect would take the key to"), "{said}");
    assert!(home.calls().iter().all(|call| call.raw.contains(KEY)));
    assert!(other.calls().len() == 1 && !other.calls()[0].raw.contains(KEY));
    assert!(!said.contains(KEY) && !every_text(folder.path()).contains(KEY));

    let (status, said) =
        printed(home.command(folder.path(), PRICES).env_remove("JACOBID_ENTSOE_KEY").output().unwrap());
    assert!(status == 1 && said.contains("JACOBID_ENTSOE_KEY"), "{said}");
}

#[test]
fn a_proxy_in_the_environment_is_used() {
    let (server, proxy) = (Server::new(|call| entsoe_prices(call, 0)), Server::new(|_| reply(403, "", "")));
    let folder = TempDir::new().unwrap();
    let output =
        server.command(folder.path(), &format!("{PRICES} {OCTOBER}")).env("ALL_PROXY", &proxy.url).output().unwrap();
    assert!(printed(output).0 == 1 && server.calls().is_empty() && !proxy.calls().is_empty());
}

#[test]
fn weather_comes_from_runs_before_gate_closure_and_feeds_a_new_sites_bid() {
    let server = Server::new(open_meteo);
    let folder = TempDir::new().unwrap();
    let words = format!("download --bidding-zone BE --source open-meteo:weather --longitude 4 {OCTOBER}");
    let (status, said) = server.run(folder.path(), &format!("{words} --latitude 51 --gate-closure 06:00"));
    assert!(status == 0 && said.contains("NOT for commercial use") && said.contains("after gate closure"), "{said}");
    let first_hours = |column| values(&folder, "downloads/open-meteo-weather/2025-10.csv", column)[..2].to_vec();
    assert_eq!((first_hours("wind_speed_100m_ms"), first_hours("ghi_wm2")), (vec![22.0, 23.0], vec![23.0, 0.0]));
    assert!(server.run(folder.path(), &format!("{words} --latitude 52")).1.contains("remove that folder"));

    assert_eq!(server.calls()[0].query["models"], "icon_global");
    let scenario = "[[source]]\nservice = 'open-meteo'\nseries = 'weather'\nmodel = 'ecmwf_ifs025'";
    std::fs::write(folder.path().join("other.toml"), scenario).unwrap();
    let other_model = format!("download other.toml --bidding-zone BE --latitude 51 --longitude 4 {OCTOBER}");
    assert!(server.run(folder.path(), &other_model).1.contains("`icon_global`, and now `ecmwf_ifs025`"));
    assert_eq!(server.run(folder.path(), &format!("{other_model} --out other")).0, 0);
    assert_eq!(server.calls()[1].query["models"], "ecmwf_ifs025");

    let bid =
        "bid --data downloads --bidding-zone BE --capacity 9 --driver wind_speed_100m_ms --day 2025-10-26 --out today";
    assert_eq!(server.run(folder.path(), bid).0, 0);
    assert_eq!(values(&folder, "today/bids.csv", "bid_mw").len(), 100);
}

#[test]
fn energinet_is_asked_by_its_two_datasets_and_paged_within_its_rate_limit() {
    let server = Server::new(|call| {
        let [start, end] = ["start", "end"].map(|name| parsed(&call.query[name], "%FT%R"));
        let (clock, price, step) = if call.path.ends_with("Elspotprices") {
            ("HourUTC", "SpotPriceEUR", 3600)
        } else {
            ("TimeUTC", "DayAheadPriceEUR", 900)
        };
        let all = (start..end)
            .step_by(step)
            .map(|at| json!({ clock: written(at, "%FT%T"), "PriceArea": "DK2", price: 24.459999 }));
        let offset = call.query.get("offset").map_or(0, |offset| offset.parse().unwrap());
        let records: Vec<Value> = all.clone().skip(offset).take(60).collect();
        ok(json!({ "total": all.count(), "records": records }).to_string())
    });
    let folder = TempDir::new().unwrap();
    let words = "download --bidding-zone DK2 --source energinet:day-ahead-prices --download-from 2025-09-30 --download-to 2025-10-01";
    assert_eq!(server.run(folder.path(), words).0, 0);
    let counts = ["09", "10"].map(|month| {
        values(&folder, &format!("downloads/energinet-day-ahead-prices-DK2/2025-{month}.csv"), PRICE).len()
    });
    let calls = server.calls();
    assert!(counts == [24, 96] && calls.len() == 3 && calls[1].at - calls[0].at > Duration::from_millis(3333));
}

const INCOMPLETE: &str = "download-incomplete";

#[test]
fn entsoes_wind_without_its_offshore_part_replaces_nothing() {
    for (series, column) in [("generation", "actual_mw"), ("forecast", "forecast_mw")] {
        let folder = TempDir::new().unwrap();
        let words = format!("download --bidding-zone BE --source entsoe:{series} --technology wind");
        let wind = || stored(&folder, &format!("entsoe-{series}-BE"), column).into_values().collect::<Vec<_>>();
        let whole = Server::new(|call| entsoe_wind(call, |_| true));
        whole.run(folder.path(), &format!("{words} --download-from 2026-11-19 --download-to 2026-11-20"));

        let onshore = Server::new(|call| entsoe_wind(call, |_| false));
        let words = format!("{words} --download-from 2026-11-19");
        assert!(alerts(&onshore, &folder, &words).1.contains(&INCOMPLETE.into()));
        assert_eq!(wind(), [9.0; 48]);
        assert!(!alerts(&onshore, &folder, &words).1.contains(&INCOMPLETE.into()), "it has been told");
        assert_eq!(alerts(&whole, &folder, &words), (0, vec![]));
        assert_eq!(wind(), [9.0; 72]);
    }
}

#[test]
fn a_part_is_needed_from_its_first_value_on_although_the_newest_days_come_first() {
    let words = "download --bidding-zone BE --source entsoe:generation --technology wind \
                 --download-from 2026-01-01 --download-to 2026-02-28";
    let [start, change, end] = ["01-01", "01-20", "03-01"].map(|day| instant(&format!("2026-{day}T00:00+01:00")));
    let hours = |from: i64, until: i64, power: f64| (from..until).step_by(3600).map(move |hour| (hour, power));

    let folder = TempDir::new().unwrap();
    let built = Server::new(move |call| entsoe_wind(call, |hour| hour >= change));
    assert_eq!(alerts(&built, &folder, words), (0, vec![]));
    let expected = hours(start, change, 7.0).chain(hours(change, end, 9.0)).collect();
    assert_eq!(stored(&folder, "entsoe-generation-BE", "actual_mw"), expected);

    let folder = TempDir::new().unwrap();
    let lost = Server::new(move |call| entsoe_wind(call, |hour| hour < change));
    assert_eq!(alerts(&lost, &folder, words).1, [INCOMPLETE]);
    assert_eq!(stored(&folder, "entsoe-generation-BE", "actual_mw"), hours(start, change, 9.0).collect());
    assert_eq!(alerts(&built, &folder, words), (0, vec![]));
    assert_eq!(stored(&folder, "entsoe-generation-BE", "actual_mw"), hours(start, end, 9.0).collect());
}

#[test]
fn elias_wind_needs_all_its_parts() {
    let words = |area| format!("download --bidding-zone BE --source elia:wind{area} --download-from 2026-11-19");
    let start = "2026-11-19T00:00+01:00";
    for (area, output) in [("", 31.0), (":Onshore", 15.0), (":Flanders", 12.0), (":Offshore", 16.0)] {
        let folder = TempDir::new().unwrap();
        assert_eq!(alerts(&Server::at(MORNING, elia), &folder, &words(area)), (0, vec![]), "{area}");
        let wind = stored(&folder, &format!("elia-wind{}", area.replace(':', "-")), "actual_mw");
        assert_eq!(wind.into_values().collect::<Vec<_>>(), [output; 96 + 45]);
    }

    let folder = TempDir::new().unwrap();
    let without_the_sea = Server::at(MORNING, |call, now| {
        let is_kept = |row: &Value| elia_dataset(call) == "ods031" || row["offshoreonshore"] != "Offshore";
        changed(elia(call, now), |rows| rows.as_array_mut().unwrap().retain(is_kept))
    });
    assert_eq!(alerts(&without_the_sea, &folder, &words("")).1, ["download-stale", INCOMPLETE]);
    assert_eq!(stored(&folder, "elia-wind", "forecast_mw"), quarter_hours(start, "2026-11-20T00:00+01:00", |_| 62.0));

    let stopped = Server::at("2026-11-20T18:00+01:00", |call, now| elia(call, now - 6 * HOUR - 900));
    assert_eq!(alerts(&stopped, &folder, &words("")).1, ["download-stale"]);
}

#[test]
fn a_region_needs_all_its_provinces() {
    let words =
        "download --bidding-zone BE --source elia:solar:Flanders --download-from 2026-11-10 --download-to 2026-11-11";
    let serve = |limburg: Value| {
        Server::new(move |call| {
            let row = |at: i64, province: &str| {
                let is_first_day = at < instant("2026-11-11T00:00+01:00");
                let output = if province == "Limburg" && is_first_day { limburg.clone() } else { json!(1) };
                json!({
                    "datetime": written(at, "%FT%TZ"), "region": province, "gridconnectiontype": "Total",
                    "measured_upscaled": output, "monitoredcapacity": 9,
                })
            };
            let provinces = ["Antwerpen", "Limburg", "OostVlaanderen", "VlaamsBrabant", "WestVlaanderen", "Namur"];
            let rows = elia_span(call).step_by(900).flat_map(|at| provinces.map(|province| row(at, province)));
            ok(rows.collect::<Value>().to_string())
        })
    };
    let folder = TempDir::new().unwrap();
    let output = || stored(&folder, "elia-solar-Flanders", "actual_mw").into_values().collect::<Vec<_>>();
    assert_eq!(alerts(&serve(Value::Null), &folder, words).1, [INCOMPLETE]);
    assert_eq!(output(), [5.0; 96]);
    assert_eq!(alerts(&serve(json!(1)), &folder, words), (0, vec![]));
    assert_eq!(output(), [5.0; 192]);

    let (status, said) = Server::at(MORNING, elia).run(folder.path(), words);
    assert!(status == 1 && said.contains("no rows for Limburg"), "{said}");
}

#[test]
fn a_forecast_that_comes_after_the_gate_is_an_alert_only_at_first() {
    let (server, folder) = (Server::new(|call| entsoe_wind(call, |_| true)), TempDir::new().unwrap());
    let words =
        "download --bidding-zone BE --source entsoe:forecast --technology wind --strict --download-from 2026-11-18";
    assert_eq!(
        alerts(&server, &folder, &format!("{words} --download-to 2026-11-20")),
        (3, vec!["published-late".into()])
    );
    let (status, said) = server.run(folder.path(), words);
    assert!(status == 0 && said.contains("after gate closure"), "{said}");
}

#[test]
fn missing_days_are_named_on_every_run_and_raise_no_alert() {
    let server = Server::at(MORNING, |call, now| match call.query["filename"].contains("_2026101") {
        true => reply(404, "", ""),
        false => omie(call, now),
    });
    let folder = TempDir::new().unwrap();
    let words = "download --bidding-zone ES --source omie:day-ahead-prices --download-from 2026-10-16 \
                 --download-to 2026-10-22 --strict";
    for _ in 0..2 {
        let (status, said) = server.run(folder.path(), words);
        assert!(status == 0 && said.contains("no values for 4 days: 2026-10-16, 2026-10-17"), "{said}");
    }
    let prices = stored(&folder, "omie-day-ahead-prices-ES", PRICE);
    assert_eq!(prices[&instant("2026-10-22T00:00+02:00")], 1.3, "the third version, although there is no second");
}

#[test]
fn mixed_weather_goes_only_where_a_model_answers_and_then_in_every_column() {
    let folder = folder_of_the_first_release();
    let source = |model: &str| {
        let scenario = format!("[[source]]\nservice = 'open-meteo'\nseries = 'weather'\nmodel = '{model}'");
        std::fs::write(folder.path().join("weather.toml"), scenario).unwrap();
    };
    let words = |day: &str| {
        format!(
            "download weather.toml --bidding-zone BE --latitude 51 --longitude 4 --strict --download-from {day} --download-to {day}"
        )
    };
    source("ecmwf_ifs25");
    let (status, said) = Server::new(|_| reply(400, "", "")).run(folder.path(), &words("2026-10-25"));
    assert!(status == 1 && !said.contains("is replaced"), "{said}");

    source("ecmwf_ifs025");
    let without_wind = Server::new(|call| {
        changed(open_meteo(call), |body| {
            body["hourly"]["wind_speed_100m_previous_day2"].as_array_mut().unwrap().fill(Value::Null);
        })
    });
    let (status, said) = without_wind.run(folder.path(), &words("2026-10-28"));
    assert!(status == 3 && said.contains("has no wind_speed_100m_ms") && said.contains("still comes from"), "{said}");

    let (status, said) = without_wind.run(folder.path(), &words("2026-10-25"));
    assert!(status == 0 && said.contains("has no wind_speed_100m_ms") && said.contains("is replaced"), "{said}");
    let wind = stored(&folder, "open-meteo-weather", "wind_speed_100m_ms");
    assert_eq!(wind.range(..instant("2026-10-26T00:00+01:00")).count(), 0);
}

#[test]
fn a_second_attempt_keeps_to_the_rate_limit() {
    let (server, folder) = (Server::new(|_| reply(503, "", "")), TempDir::new().unwrap());
    let words = "download --bidding-zone DK1 --source energy-charts:day-ahead-prices \
                 --source energinet:day-ahead-prices --download-from 2025-09-01 --download-to 2025-09-01";
    let mut child = server.command(folder.path(), words).spawn().unwrap();
    while server.calls().len() < 2 && child.try_wait().unwrap().is_none() {
        std::thread::sleep(Duration::from_millis(20));
    }
    // This is longer than the pause of Energinet's other datasets.
    std::thread::sleep(Duration::from_secs(4));
    child.kill().and_then(|()| child.wait()).unwrap();
    assert_eq!(server.calls().len(), 2);
}

#[test]
fn a_range_that_gets_no_reply_is_halved() {
    let server = Server::new(|call| match entsoe_span(call).count() as i64 > 14 * DAY {
        true => Vec::new(),
        false => entsoe_generation(call, 1.month(), 400),
    });
    let folder = TempDir::new().unwrap();
    let words = format!("{GENERATION} --download-from 2026-01-01 --download-to 2026-02-28");
    assert_eq!(alerts(&server, &folder, &words), (0, vec![]));
    assert_eq!(stored(&folder, "entsoe-generation-BE", "actual_mw").len(), 59 * 24);
}

#[test]
fn the_last_day_is_whole_on_the_scenarios_clock() {
    let folder = TempDir::new().unwrap();
    let words = "download --source elia:solar --download-from 2026-11-03 --download-to 2026-11-04";
    assert_eq!(alerts(&Server::at(MORNING, elia), &folder, words), (0, vec![]));
    assert!(stored(&folder, "elia-solar", "actual_mw").contains_key(&instant("2026-11-04T23:45Z")));
}

#[test]
fn a_removed_month_comes_back_with_the_hour_of_the_services_day_before() {
    let (server, folder) = (Server::at(MORNING, elexon), TempDir::new().unwrap());
    let words = "download --bidding-zone GB --source elexon:imbalance-prices --download-from 2025-10-31 --download-to 2025-11-01";
    let prices = || stored(&folder, "elexon-imbalance-prices", "imbalance_price (GBP/MWh)");
    assert_eq!(alerts(&server, &folder, words), (0, vec![]));
    let whole = prices();
    std::fs::remove_file(folder.path().join("downloads/elexon-imbalance-prices/2025-11.csv")).unwrap();
    assert_eq!(alerts(&server, &folder, words), (0, vec![]));
    assert_eq!(prices(), whole);
}

#[test]
fn a_rehearsal_in_the_future_is_told_and_makes_no_day_final() {
    let server = Server::at("2190-06-01T12:00Z", |call, _| entsoe_prices(call, 0));
    let folder = TempDir::new().unwrap();
    for calls in [1, 2] {
        let (status, said) =
            server.run(folder.path(), &format!("{PRICES} --download-from 2190-01-01 --download-to 2190-01-01"));
        assert!(status == 0 && said.contains("JACOBID_NOW is set") && server.calls().len() == calls, "{said}");
    }
}

#[test]
fn a_dutch_scenario_gets_no_german_prices_by_the_name_of_tennet() {
    let server = Server::new(|_| ok(NO_DATA));
    let words = "download --bidding-zone NL --source entsoe:imbalance-prices:TenneT";
    let (status, said) = server.run(TempDir::new().unwrap().path(), words);
    assert!(status == 2 && said.contains("German control area") && server.calls().is_empty(), "{said}");
}
