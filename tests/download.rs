//! `download`, against servers on loopback. All replies here are synthetic, in the services' recorded shapes.

mod common;

use std::ops::Range;
use std::path::Path;
use std::time::Duration;

use common::server::*;
use common::{number, rows};
use jiff::Timestamp;
use jiff::civil::DateTime;
use serde_json::{Value, json};
use tempfile::TempDir;

const PRICES: &str = "download --bidding-zone BE --source entsoe:day-ahead-prices";
const OCTOBER: &str = "--download-from 2025-10-25 --download-to 2025-10-27";
const FILE: &str = "downloads/entsoe-day-ahead-prices-BE/2025-10.csv";
const PRICE: &str = "day_ahead_price (EUR/MWh)";
const NO_DATA: &str = "<Acknowledgement_MarketDocument><Reason><code>999</code><text>No matching data found</text></Reason></Acknowledgement_MarketDocument>";

fn second(text: &str, pattern: &str) -> i64 {
    DateTime::strptime(pattern, text).unwrap().in_tz("UTC").unwrap().timestamp().as_second()
}

fn written(second: i64, pattern: &str) -> String {
    Timestamp::from_second(second).unwrap().strftime(pattern).to_string()
}

/// A wave with a period that is no whole number of days.
fn wave(second: i64, hours: f64) -> f64 {
    (second as f64 / 3600.0 / hours).sin()
}

fn sun(second: i64) -> f64 {
    (-(std::f64::consts::TAU * (second % 86_400) as f64 / 86_400.0).cos()).max(0.0)
}

/// One series for each hour, whose price is its hour of the UTC day, plus `extra`.
fn entsoe(call: &Call, extra: i64) -> Vec<u8> {
    let [start, end] = ["periodStart", "periodEnd"].map(|name| second(&call.query[name], "%Y%m%d%H%M"));
    let offset = call.query.get("offset").map_or(0, |offset| offset.parse().unwrap());
    let series = (start..end).step_by(3600).skip(offset).take(100).map(|hour| {
        let ([start, end], price) = ([hour, hour + 3600].map(|own| written(own, "%FT%RZ")), hour / 3600 % 24 + extra);
        format!(
            "<TimeSeries><in_Domain.mRID>10YBE----------2</in_Domain.mRID><currency_Unit.name>EUR</currency_Unit.name><Period>\
             <timeInterval><start>{start}</start><end>{end}</end></timeInterval><resolution>PT60M</resolution>\
             <Point><position>1</position><price.amount>{price}</price.amount></Point></Period></TimeSeries>"
        )
    });
    match series.collect::<String>() {
        none if none.is_empty() => ok(NO_DATA),
        series => ok(format!("<Publication_MarketDocument><type>A44</type>{series}</Publication_MarketDocument>")),
    }
}

fn elia_span(call: &Call) -> Range<i64> {
    let parts: Vec<&str> = call.query["where"].split('\'').collect();
    second(parts[1], "%FT%TZ")..second(parts[3], "%FT%TZ")
}

/// Elia and Energy-Charts, as they would answer now.
fn belgium(call: &Call) -> Vec<u8> {
    let now = Timestamp::now().as_second();
    if call.path == "/price" {
        let [start, end] = ["start", "end"].map(|name| call.query[name].parse::<i64>().unwrap());
        let times: Vec<i64> = (start..end - 86_400).step_by(900).collect();
        let prices: Vec<f64> = times.iter().map(|&at| (90.0 - 70.0 * sun(at) + 20.0 * wave(at, 7.0)).round()).collect();
        return ok(json!({ "license_info": "CC BY 4.0", "unix_seconds": times, "price": prices, "unit": "EUR / MWh" })
            .to_string());
    }
    let row = |at: i64| {
        let mut row = json!({ "datetime": written(at, "%FT%T+00:00"), "resolutioncode": "PT15M" });
        let forecast = 6000.0 * sun(at) * (0.7 + 0.2 * wave(at, 13.0));
        let measured = (at < now).then(|| (forecast * (1.0 + 0.15 * wave(at, 1.7))).round());
        if call.path.contains("ods134") {
            row["imbalanceprice"] = json!((70.0 + 60.0 * wave(at, 0.9)).round());
        } else {
            row[if call.path.contains("ods087") { "realtime" } else { "measured" }] = json!(measured);
            (row["region"], row["monitoredcapacity"]) = (json!("Belgium"), json!(10_000));
            (row["dayahead11hforecast"], row["dayaheadforecast"]) = (json!(forecast.round()), json!(1));
        }
        row
    };
    ok(Value::from_iter(elia_span(call).step_by(900).map(row).collect::<Vec<_>>().into_iter().rev()).to_string())
}

fn values(folder: &TempDir, file: &str, column: &str) -> Vec<f64> {
    rows(folder.path().join(file).to_str().unwrap()).iter().map(|row| number(row, column)).collect()
}

fn days_ago(days: i64) -> String {
    written(Timestamp::now().as_second() - 86_400 * days, "%F")
}

fn every_text(folder: &Path) -> String {
    let each = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    each.map(|path| if path.is_dir() { every_text(&path) } else { std::fs::read_to_string(path).unwrap() }).collect()
}

#[test]
fn the_belgian_example_goes_from_init_to_bids() {
    let (server, folder) = (Server::new(belgium), TempDir::new().unwrap());
    assert_eq!(server.run(folder.path(), "init --example belgium").0, 0);
    let download = format!("download --download-from {}", days_ago(100));
    let (status, first) = server.run(folder.path(), &download);
    assert!(status == 0 && first.contains("Elia Open Data Licence") && first.contains("CC BY 4.0. Fetched"), "{first}");

    let calls = server.calls().len();
    let (status, said) =
        server.run(folder.path(), "backtest --paths 200 --model calibrated --strategy optimal --out year");
    assert!(status == 0 && said.contains("optimal earned") && said.contains("EUR"), "{said}");
    let (status, said) = server.run(folder.path(), "bid --paths 200 --out today");
    assert!(status == 0 && said.contains("expected revenue"), "{said}");
    assert_eq!(server.calls().len(), calls, "no other command touches the network");

    let (status, again) = server.run(folder.path(), &download);
    assert!(status == 0 && !again.contains("Licence"), "{again}");
    let asked_again = server.calls().split_off(calls).into_iter().filter(|call| call.path.contains("ods032"));
    assert_eq!(asked_again.map(|call| (elia_span(&call).count() + 3600) / 86_400).sum::<usize>(), 31);
}

#[test]
fn pages_are_joined_across_a_clock_change_and_final_days_are_not_asked_again() {
    let (server, folder) = (Server::new(|call| entsoe(call, 0)), TempDir::new().unwrap());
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
            entsoe(call, 1000)
        }
        _ => entsoe(call, 0),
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
    let words = format!("{PRICES} --download-from {0} --download-to {0}", days_ago(-1));
    let file = format!("downloads/entsoe-day-ahead-prices-BE/{}.csv", &days_ago(-1)[..7]);
    Server::new(|call| entsoe(call, 0)).run(folder.path(), &words);
    let good = values(&folder, &file, PRICE);

    type Answer = fn(&Call) -> Vec<u8>;
    let cases: [(Answer, i32, &str, usize); 7] = [
        (|_| ok(NO_DATA), 0, "Fetched 1 of 1", 1),
        (|_| ok(""), 1, "an empty reply", 4),
        (|call| entsoe(call, 5)[..2000].into(), 1, "cut short", 4),
        (|_| ok("<html><body>Maintenance</body></html>"), 1, "not an ENTSO-E document", 1),
        (|_| b"HTTP/1.1 200 OK\r\nContent-Length: 9000000000\r\n\r\n".into(), 1, "beyond the limit", 1),
        (|_| reply(429, "Retry-After: 600\r\n", ""), 1, "for 600 seconds", 1),
        (|_| reply(401, "", format!("<text>Bad token {KEY}</text>")), 1, "status 401 (Bad token [key])", 1),
    ];
    for (answer, expected, cause, calls) in cases {
        let server = Server::new(answer);
        let (status, said) = server.run(folder.path(), &words);
        assert!(status == expected && said.contains(cause) && server.calls().len() == calls, "{cause}: {said}");
        assert_eq!(values(&folder, &file, PRICE), good);
    }
    Server::new(|call| entsoe(call, 5)).run(folder.path(), &words);
    assert_eq!(values(&folder, &file, PRICE), good.iter().map(|price| price + 5.0).collect::<Vec<_>>());
}

#[test]
fn one_service_fails_alone() {
    let server =
        Server::new(|call| if call.path == "/api" { entsoe(call, 0) } else { reply(400, "", "no such field") });
    let folder = TempDir::new().unwrap();
    let (status, said) = server.run(folder.path(), &format!("{PRICES} --source elia:wind {OCTOBER}"));
    assert!(status == 1 && said.contains("elia-wind failed") && said.contains("no such field"), "{said}");
    assert_eq!(values(&folder, FILE, PRICE).len(), 73);
}

#[test]
fn a_run_that_is_killed_goes_on_where_it_stopped() {
    let server = Server::new(|call| {
        std::thread::sleep(Duration::from_secs(if call.number == 1 { 60 } else { 0 }));
        belgium(call)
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
    let other = Server::new(|call| entsoe(call, 0));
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
    let (server, proxy) = (Server::new(|call| entsoe(call, 0)), Server::new(|_| reply(403, "", "")));
    let folder = TempDir::new().unwrap();
    let output =
        server.command(folder.path(), &format!("{PRICES} {OCTOBER}")).env("ALL_PROXY", &proxy.url).output().unwrap();
    assert!(printed(output).0 == 1 && server.calls().is_empty() && !proxy.calls().is_empty());
}

#[test]
fn weather_comes_from_runs_before_gate_closure_and_feeds_a_new_sites_bid() {
    let server = Server::new(|call| {
        let [first, last] = ["start_date", "end_date"].map(|name| second(&format!("{} 00", call.query[name]), "%F %H"));
        let hours: Vec<i64> = (first..last + 86_400).step_by(3600).collect();
        let times: Vec<String> = hours.iter().map(|&at| written(at, "%FT%R")).collect();
        let mut reply =
            json!({ "utc_offset_seconds": 0, "hourly_units": { "time": "iso8601" }, "hourly": { "time": times } });
        for (name, unit) in call.query["hourly"].split(',').zip(["°C", "m/s", "°", "m/s", "W/m²", "W/m²", "%"]) {
            assert!(name.ends_with("_previous_day2"));
            (reply["hourly_units"][name], reply["hourly"][name]) =
                (json!(unit), hours.iter().map(|at| at / 3600 % 24).collect());
        }
        ok(reply.to_string())
    });
    let folder = TempDir::new().unwrap();
    let words = format!("download --bidding-zone BE --source open-meteo:weather --longitude 4 {OCTOBER}");
    let (status, said) = server.run(folder.path(), &format!("{words} --latitude 51 --gate-closure 06:00"));
    assert!(status == 0 && said.contains("NOT for commercial use") && said.contains("after gate closure"), "{said}");
    let first_hours = |column| values(&folder, "downloads/open-meteo-weather/2025-10.csv", column)[..2].to_vec();
    assert_eq!((first_hours("wind_speed_100m_ms"), first_hours("ghi_wm2")), (vec![22.0, 23.0], vec![23.0, 0.0]));
    assert!(server.run(folder.path(), &format!("{words} --latitude 52")).1.contains("remove that folder"));

    let bid =
        "bid --data downloads --bidding-zone BE --capacity 9 --driver wind_speed_100m_ms --day 2025-10-26 --out today";
    assert_eq!(server.run(folder.path(), bid).0, 0);
    assert_eq!(values(&folder, "today/bids.csv", "bid_mw").len(), 100);
}

#[test]
fn energinet_is_asked_by_its_two_datasets_and_paged_within_its_rate_limit() {
    let server = Server::new(|call| {
        let [start, end] = ["start", "end"].map(|name| second(&call.query[name], "%FT%R"));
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
    assert!(counts == [24, 96] && calls[1].at - calls[0].at > Duration::from_millis(3333));
}
