//! Mocks of the data services, after their own documents. Every value is synthetic.
//!
//! Each answers as the service would at the Unix second `now`.

use std::ops::Range;

use jiff::civil::{Date, DateTime, date};
use jiff::tz::TimeZone;
use jiff::{Timestamp, ToSpan};
use serde_json::{Value, json};

use crate::common::server::{Call, ok, reply};

pub const HOUR: i64 = 3600;
pub const DAY: i64 = 24 * HOUR;
pub const NO_DATA: &str = "<Acknowledgement_MarketDocument><Reason><code>999</code><text>No matching data found</text></Reason></Acknowledgement_MarketDocument>";
const BRUSSELS: &str = "Europe/Brussels";

pub fn instant(text: &str) -> i64 {
    text.parse::<Timestamp>().unwrap().as_second()
}

pub fn parsed(text: &str, pattern: &str) -> i64 {
    on_clock("UTC", DateTime::strptime(pattern, text).unwrap())
}

pub fn written(second: i64, pattern: &str) -> String {
    Timestamp::from_second(second)
        .unwrap()
        .strftime(pattern)
        .to_string()
}

fn on_clock(zone: &str, time: DateTime) -> i64 {
    TimeZone::get(zone)
        .unwrap()
        .to_timestamp(time)
        .unwrap()
        .as_second()
}

fn day_in(zone: &str, day: Date) -> Range<i64> {
    on_clock(zone, day.into())..on_clock(zone, (day + 1.day()).into())
}

fn brussels_date(second: i64) -> Date {
    TimeZone::get(BRUSSELS)
        .unwrap()
        .to_datetime(Timestamp::from_second(second).unwrap())
        .date()
}

/// The end of the last day that is out, where each is published at this time on the day before.
fn published_until(now: i64, hour: i8, minute: i8) -> i64 {
    let today = brussels_date(now);
    let is_tomorrow_out = now >= on_clock(BRUSSELS, today.at(hour, minute, 0, 0));
    day_in(BRUSSELS, today + i32::from(is_tomorrow_out).days()).end
}

/// A wave with a period that is no whole number of days.
fn wave(second: i64, hours: f64) -> f64 {
    (second as f64 / 3600.0 / hours).sin()
}

fn sun(second: i64) -> f64 {
    (-(std::f64::consts::TAU * (second % DAY) as f64 / DAY as f64).cos()).max(0.0)
}

pub fn solar_forecast(second: i64) -> f64 {
    (6000.0 * sun(second) * (0.7 + 0.2 * wave(second, 13.0))).round()
}

pub fn solar_output(second: i64) -> f64 {
    (8.0 * solar_forecast(second) * (1.0 + 0.15 * wave(second, 1.7))).round() / 8.0
}

/// With two waves, so that no day is a copy of another.
fn day_ahead_price(second: i64) -> f64 {
    (90.0 - 70.0 * sun(second) + 20.0 * wave(second, 7.0) + 10.0 * wave(second, 31.3)).round()
}

pub fn imbalance_price(second: i64) -> f64 {
    (70.0 + 60.0 * wave(second, 0.9)).round()
}

/// The services of the Belgian example.
pub fn belgium(call: &Call, now: i64) -> Vec<u8> {
    if call.path == "/price" {
        energy_charts(call, now)
    } else {
        elia(call, now)
    }
}

fn energy_charts(call: &Call, now: i64) -> Vec<u8> {
    let [start, end] = ["start", "end"].map(|name| call.query[name].parse::<i64>().unwrap());
    let times: Vec<i64> = (start..published_until(now, 12, 55).min(end + 1))
        .step_by(900)
        .collect();
    if times.is_empty() {
        return reply(404, "", "no content available");
    }
    let prices: Vec<f64> = times.iter().map(|&at| day_ahead_price(at)).collect();
    ok(json!({ "license_info": "CC BY 4.0", "unix_seconds": times, "price": prices, "unit": "EUR / MWh" }).to_string())
}

pub fn elia_dataset(call: &Call) -> &str {
    call.path
        .split('/')
        .find(|part| part.starts_with("ods"))
        .unwrap_or_default()
}

pub fn elia_span(call: &Call) -> Range<i64> {
    let parts: Vec<&str> = call.query["where"].split('\'').collect();
    instant(parts[1])..instant(parts[3])
}

pub fn elia(call: &Call, now: i64) -> Vec<u8> {
    let dataset = elia_dataset(call);
    let today = day_in(BRUSSELS, brussels_date(now));
    let replaced = day_in(BRUSSELS, date(2026, 10, 26)).start;
    // Elia does not say when yesterday joins the history, so here it takes until six in the
    // morning.
    let history_end = day_in(BRUSSELS, brussels_date(now - 6 * HOUR)).start;
    let held = match dataset {
        "ods031" => 0..history_end,
        "ods086" => today.start..today.end + 7 * DAY,
        "ods032" => 0..replaced,
        "ods209" => replaced..today.end + 9 * DAY,
        "ods210" => today.start..today.end + 10 * DAY,
        "ods134" => 0..history_end,
        "ods162" => today.start..now - 899,
        _ => return reply(404, "", r#"{"error_code": "NotFoundResource"}"#),
    };
    let asked = elia_span(call);
    let times = (asked.start..asked.end.min(held.end))
        .step_by(900)
        .filter(|at| held.contains(at));
    let mut rows: Vec<Value> = times
        .flat_map(|at| elia_rows(dataset, at, now, history_end))
        .collect();

    for condition in call.query["where"].split(" and ").skip(2) {
        let (field, value) = condition.split_once(" = ").unwrap();
        if rows.iter().any(|row| row.get(field).is_none()) {
            return reply(
                400,
                "",
                format!(r#"{{"error_code": "ODSQLError", "message": "Unknown field: {field}"}}"#),
            );
        }
        rows.retain(|row| row[field] == value.trim_matches('\''));
    }
    rows.reverse();
    ok(Value::from(rows).to_string())
}

/// Each with its output, which is half its forecast.
const WIND_PARTS: [(&str, &str, &str, i32); 5] = [
    ("Offshore", "Federal", "Elia", 16),
    ("Onshore", "Flanders", "Elia", 8),
    ("Onshore", "Flanders", "Dso", 4),
    ("Onshore", "Wallonia", "Elia", 2),
    ("Onshore", "Wallonia", "Dso", 1),
];

/// A reply in JSON, after a change to its body.
pub fn changed(reply: Vec<u8>, change: impl FnOnce(&mut Value)) -> Vec<u8> {
    let text = String::from_utf8(reply).unwrap();
    let mut body = serde_json::from_str(text.split_once("\r\n\r\n").unwrap().1).unwrap();
    change(&mut body);
    ok(body.to_string())
}

fn elia_rows(dataset: &str, at: i64, now: i64, history_end: i64) -> Vec<Value> {
    let time = written(at, "%FT%T+00:00");
    if ["ods134", "ods162"].contains(&dataset) {
        return vec![
            json!({ "datetime": time, "resolutioncode": "PT15M", "imbalanceprice": imbalance_price(at) }),
        ];
    }
    let is_lost = (date(2026, 10, 28)..=date(2026, 11, 1)).contains(&brussels_date(at));
    let has_forecast = at < published_until(now, 11, 0) && !is_lost;
    let is_measured = at + 900
        <= if ["ods210", "ods086"].contains(&dataset) {
            now
        } else {
            history_end
        };
    if ["ods031", "ods086"].contains(&dataset) {
        let output = if dataset == "ods031" {
            "measured"
        } else {
            "realtime"
        };
        let row = |(shore, region, connection, power): (&str, &str, &str, i32)| {
            json!({
                "datetime": time, "resolutioncode": "PT15M", "offshoreonshore": shore, "region": region,
                "gridconnectiontype": connection, output: is_measured.then_some(power),
                "dayahead11hforecast": has_forecast.then_some(2 * power), "monitoredcapacity": 100,
            })
        };
        return WIND_PARTS.map(row).into();
    }
    let row = |region: &str, connection: &str, share: f64| {
        let output = is_measured.then(|| share * solar_output(at));
        let mut row = json!({
            "datetime": time,
            "region": region,
            "dayahead11hforecast": has_forecast.then(|| share * solar_forecast(at)),
            "dayaheadforecast": 1,
            "monitoredcapacity": share * 10_000.5,
        });
        if dataset == "ods209" {
            let as_text = output
                .filter(|_| at / DAY % 3 == 0)
                .map(|output| output.to_string().replace('.', ","));
            row["measured_upscaled"] = as_text.map_or(json!(output), Value::from);
        } else {
            row["measured"] = json!(output);
            row["resolutioncode"] = json!("PT15M");
        }
        if dataset != "ods032" {
            row["gridconnectiontype"] = json!(connection);
        }
        row
    };
    match dataset {
        "ods032" => vec![row("Belgium", "", 1.0), row("Antwerp", "", 0.25)],
        _ => vec![
            row("Belgium", "TSO", 0.5),
            row("Belgium", "DSO", 0.5),
            row("Belgium", "Total", 1.0),
            row("Antwerpen", "Total", 0.25),
        ],
    }
}

pub fn entsoe_span(call: &Call) -> Range<i64> {
    parsed(&call.query["periodStart"], "%Y%m%d%H%M")..parsed(&call.query["periodEnd"], "%Y%m%d%H%M")
}

/// A series of one hour, with the fields of the series and those of its point.
pub fn entsoe_series(hour: i64, fields: &str, point: &str) -> String {
    let [start, end] = [hour, hour + HOUR].map(|second| written(second, "%FT%RZ"));
    format!(
        "<TimeSeries>{fields}<Period><timeInterval><start>{start}</start><end>{end}</end></timeInterval>\
         <resolution>PT60M</resolution><Point><position>1</position>{point}</Point></Period></TimeSeries>"
    )
}

pub fn entsoe_document(call: &Call, series: impl Iterator<Item = String>) -> Vec<u8> {
    let kind = &call.query["documentType"];
    let offset = call
        .query
        .get("offset")
        .map_or(0, |offset| offset.parse().unwrap());
    let page = if kind == "A44" { 100 } else { usize::MAX };
    match series.skip(offset).take(page).collect::<String>() {
        none if none.is_empty() => ok(NO_DATA),
        series => ok(format!(
            "<MarketDocument><type>{kind}</type>{series}</MarketDocument>"
        )),
    }
}

/// Each hour's price is its hour of the UTC day, plus `extra`.
pub fn entsoe_prices(call: &Call, extra: i64) -> Vec<u8> {
    let fields = "<in_Domain.mRID>10YBE----------2</in_Domain.mRID><currency_Unit.name>EUR</currency_Unit.name>";
    let series = |hour| {
        entsoe_series(
            hour,
            fields,
            &format!("<price.amount>{}</price.amount>", hour / HOUR % 24 + extra),
        )
    };
    entsoe_document(call, entsoe_span(call).step_by(HOUR as usize).map(series))
}

/// Solar output, for a range of up to `most`.
pub fn entsoe_generation(call: &Call, most: jiff::Span, refusal_status: u16) -> Vec<u8> {
    let span = entsoe_span(call);
    let start = TimeZone::UTC.to_datetime(Timestamp::from_second(span.start).unwrap());
    if span.end > on_clock("UTC", start + most) {
        let text = format!(
            "Provided time interval is larger than maximum allowed period '{most}' for this export."
        );
        return reply(
            refusal_status,
            "",
            NO_DATA.replace("No matching data found", &text),
        );
    }
    let series = |hour| entsoe_series(hour, "<psrType>B16</psrType>", "<quantity>5</quantity>");
    entsoe_document(call, span.step_by(HOUR as usize).map(series))
}

/// 7 MW onshore, and 2 MW offshore in the hours that `has_offshore`.
pub fn entsoe_wind(call: &Call, has_offshore: impl Fn(i64) -> bool) -> Vec<u8> {
    let series = |hour, kind, power| {
        entsoe_series(
            hour,
            &format!("<psrType>{kind}</psrType>"),
            &format!("<quantity>{power}</quantity>"),
        )
    };
    let hours = entsoe_span(call).step_by(HOUR as usize);
    let offshore = hours
        .clone()
        .filter(|&hour| has_offshore(hour))
        .map(|hour| series(hour, "B18", 2));
    entsoe_document(
        call,
        hours.map(|hour| series(hour, "B19", 7)).chain(offshore),
    )
}

/// Each half hour's price is its number in the London day.
pub fn elexon(call: &Call, now: i64) -> Vec<u8> {
    let day: Date = call
        .path
        .strip_prefix("/balancing/settlement/system-prices/")
        .unwrap()
        .parse()
        .unwrap();
    let published = day_in("Europe/London", day)
        .step_by(1800)
        .take_while(|start| start + 1800 + 900 <= now);
    let row = |(start, number): (i64, i32)| {
        json!({
            "settlementDate": day, "settlementPeriod": number, "startTime": written(start, "%FT%TZ"),
            "createdDateTime": written(now, "%FT%TZ"), "systemSellPrice": number, "systemBuyPrice": number,
        })
    };
    let rows: Vec<Value> = published.zip(1..).map(row).collect();
    ok(json!({ "metadata": { "datasets": ["DISEBSP"] }, "data": rows }).to_string())
}

/// Spain's price is the period's number, plus 1000 times the intraday auction's, plus a tenth of
/// the file's version. 23 October 2026 exists only as version 2, the 22nd as 1 and 3, and the 24th
/// as 1 and 2. On the 24th the second auction has no result.
pub fn omie(call: &Call, now: i64) -> Vec<u8> {
    let (kind, rest) = call.query["filename"].split_once('_').unwrap();
    assert_eq!(
        (call.path.as_str(), call.query["parents"].as_str()),
        ("/es/file-download", kind)
    );
    let (digits, version) = rest.split_once('.').unwrap();
    let day = Date::strptime("%Y%m%d", &digits[..8]).unwrap();
    let auction: usize = digits[8..].parse().unwrap_or(0);
    let eve = day - 1.day();
    let results = [
        eve.at(12, 55, 0, 0),
        eve.at(15, 20, 0, 0),
        eve.at(22, 20, 0, 0),
        day.at(10, 20, 0, 0),
    ];
    let versions: &[&str] = match day.to_string().as_str() {
        "2026-10-23" => &["2"],
        "2026-10-24" => &["1", "2"],
        "2026-10-22" => &["1", "3"],
        _ => &["1"],
    };
    if now < on_clock(BRUSSELS, results[auction]) || !versions.contains(&version) {
        return reply(404, "", "");
    }
    let periods = day_in(BRUSSELS, day).step_by(900).count();
    let first = match auction {
        2 if day == date(2026, 10, 24) => periods + 1,
        3 => periods - 47,
        _ => 1,
    };
    let row = |period| {
        format!(
            "{};{period};-.81;{}.{version};\r\n",
            day.strftime("%Y;%m;%d"),
            1000 * auction + period
        )
    };
    ok(format!(
        "{};\r\n{}*\r\n",
        kind.to_uppercase(),
        (first..=periods).map(row).collect::<String>()
    ))
}

/// Every variable is the hour of the UTC day.
pub fn open_meteo(call: &Call) -> Vec<u8> {
    let [first, last] =
        ["start_date", "end_date"].map(|name| parsed(&format!("{} 00", call.query[name]), "%F %H"));
    let hours: Vec<i64> = (first..last + DAY).step_by(HOUR as usize).collect();
    let times: Vec<String> = hours.iter().map(|&at| written(at, "%FT%R")).collect();
    let mut body = json!({ "utc_offset_seconds": 0, "hourly_units": { "time": "iso8601" }, "hourly": { "time": times } });
    for (name, unit) in call.query["hourly"]
        .split(',')
        .zip(["°C", "m/s", "°", "m/s", "W/m²", "W/m²", "%"])
    {
        assert!(name.ends_with("_previous_day2"));
        body["hourly_units"][name] = json!(unit);
        body["hourly"][name] = hours.iter().map(|at| at / HOUR % 24).collect();
    }
    ok(body.to_string())
}
