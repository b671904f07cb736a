//! Forecasts from weather and from several vendors, on the synthetic samples.

mod common;

use common::*;

const WEATHER: &str = "scenarios/wind-weather.toml --paths 500";
const FROM_WIND: &str = "--timezone Europe/Brussels --paths 500 --driver wind_speed_100m_ms --driver wind_direction_100m";
const FROM_SKY: &str =
    "--timezone Europe/Brussels --paths 500 --driver ghi_wm2 --driver cloud_cover";
const VENDORS: &str =
    "--timezone Europe/Brussels --paths 500 --vendor good --vendor fair --vendor poor";
const SPEED: &str = "wind_speed_100m_ms";
const LAST: &str = "2025-06-02";
const MAY: &str = "--from 2025-05-01 --model calibrated --strategy optimal";

fn weather_with(mut change: impl FnMut(Row) -> Row) -> File {
    wind_with(|row| vec![change(without(row, "forecast_mw"))])
}

/// Three vendors, whose errors are waves of growing size on the sample's own forecast.
fn vendors_with(mut change: impl FnMut(Row) -> Row) -> File {
    let mut hour = 0.0_f64;
    wind_with(|mut row| {
        hour += 1.0;
        for (name, size, speed) in [
            ("good", 3.0, 0.31),
            ("fair", 10.0, 0.17),
            ("poor", 40.0, 0.11),
        ] {
            let forecast =
                (number(&row, "forecast_mw") + size * (speed * hour).sin()).clamp(0.5, 120.0);
            row = with(row, name, forecast);
        }
        vec![change(without(row, "forecast_mw"))]
    })
}

fn on_last_day(row: Row, column: &str, value: &str) -> Row {
    if day(&row) == LAST {
        with(row, column, value)
    } else {
        row
    }
}

/// How far one run's bids lie from another's, as a share of them.
fn moved(run: &Run, from: &Run) -> f64 {
    let (bids, before) = (
        run.numbers("bids.csv", "bid_mw"),
        from.numbers("bids.csv", "bid_mw"),
    );
    assert_eq!(bids.len(), before.len());
    bids.iter()
        .zip(&before)
        .map(|(a, b)| (a - b).abs())
        .sum::<f64>()
        / before.iter().sum::<f64>()
}

fn source(run: &Run, name: &str, column: &str) -> f64 {
    let summary = run.summary();
    summary["sources"]
        .as_array()
        .unwrap()
        .iter()
        .find(|row| row["source"] == name)
        .unwrap()[column]
        .as_f64()
        .unwrap()
}

#[test]
fn weather_alone_comes_near_the_vendor_and_its_tails_hold() {
    let (own, vendors) = (
        run(&format!("backtest {WEATHER} {MAY} --quantile-step 1")),
        run(&format!("backtest {WIND} {MAY}")),
    );
    let crps = |run: &Run| run.figure("/forecasts/standings/0/score_percent");
    assert!(
        (1.0..1.25).contains(&(crps(&own) / crps(&vendors))),
        "{} {}",
        crps(&own),
        crps(&vendors)
    );
    assert!((72.0..88.0).contains(&own.figure("/forecasts/standings/0/coverage_percent")));
    assert!(
        own.figure("/tails/0/below_p1_percent") + own.figure("/tails/0/above_p99_percent") < 5.0
    );
    assert!(source(&own, "learned", "weight_percent") > 99.0);
    for row in own.rows("quantiles.csv") {
        assert!(
            (1..100)
                .map(|percent| number(&row, &format!("q{percent:02}")))
                .is_sorted()
        );
    }
}

#[test]
fn a_clean_morning_is_quiet_with_every_model() {
    for model in ["calibrated", "tracking", "reverting", "empirical"] {
        assert_eq!(
            run(&format!("bid {WEATHER} --model {model} --strict"))
                .rows("bids.csv")
                .len(),
            24
        );
    }
    assert!(
        run("check scenarios/wind-weather.toml").tells("is taken for the wind's speed at 100 m")
    );
}

#[test]
fn no_bid_sees_later_weather_vendors_or_readings() {
    let words = format!(
        "{VENDORS} --driver {SPEED} --from 2025-05-05 --to 2025-05-20 --model calibrated --strategy optimal"
    );
    let plain = vendors_with(|row| row);
    let changed = vendors_with(|mut row| {
        for (column, from) in [
            (SPEED, "2025-05-13"),
            ("good", "2025-05-13"),
            ("poor", "2025-05-13"),
            ("actual_mw", "2025-05-11"),
        ] {
            if day(&row) >= from {
                row = map(row, column, |value| 0.7 * value + 1.0);
            }
        }
        row
    });
    let [before, after] = [(plain, 1), (changed, 2)].map(|(data, threads)| {
        run(&format!(
            "backtest --data {data} {words} --threads {threads}"
        ))
        .rows("bids.csv")
    });
    assert_eq!(before[..8 * 24], after[..8 * 24]);
    assert_ne!(before[8 * 24..9 * 24], after[8 * 24..9 * 24]);

    let data = vendors_with(|row| row);
    let one_day = run(&format!(
        "bid --data {data} {VENDORS} --driver {SPEED} --day 2025-05-12"
    ));
    assert_eq!(one_day.rows("bids.csv"), before[7 * 24..8 * 24]);
}

#[test]
fn a_dead_meter_is_not_learned() {
    let is_dead = |row: &Row| ("2025-04-20"..="2025-05-31").contains(&day(row));
    let data = weather_with(|row| {
        if is_dead(&row) {
            with(row, "actual_mw", 0)
        } else {
            row
        }
    });
    let dead = run(&format!("bid --data {data} {FROM_WIND}"));
    assert!(moved(&dead, &run(&format!("bid {WEATHER}"))) < 0.15);
    assert!(dead.alerts().iter().any(|code| code.starts_with("meter")));
}

#[test]
fn a_lesser_column_may_go_missing_but_not_the_wind_itself() {
    let data = weather_with(|row| on_last_day(row, "wind_direction_100m", ""));
    let reduced = run(&format!("bid --data {data} {FROM_WIND}"));
    assert_eq!(reduced.alerts(), ["weather-missing"]);
    assert!(moved(&reduced, &run(&format!("bid {WEATHER}"))) < 0.15);

    for (value, cause) in [("", "has no wind_speed"), ("-999", "impossible values")] {
        let data = weather_with(|row| on_last_day(row, SPEED, value));
        assert!(
            refusal(&format!("bid --data {data} {FROM_WIND}")).contains(cause),
            "{cause}"
        );
        assert_eq!(
            run(&format!("bid --data {data} {FROM_WIND} --fallback"))
                .rows("bids.csv")
                .len(),
            24
        );
    }
}

#[test]
fn weather_that_reaches_further_does_not_move_the_day() {
    let data = wind_with(|row| {
        let later = (day(&row) == LAST)
            .then(|| with(row.clone(), "time", row["time"].replace(LAST, "2025-06-03")));
        [row]
            .into_iter()
            .chain(later)
            .map(|row| without(row, "forecast_mw"))
            .collect()
    });
    let bid = run(&format!("bid --data {data} {FROM_WIND} --strict"));
    assert_eq!(bid.summary()["day"], LAST);
}

#[test]
fn a_unit_and_a_name_can_be_given() {
    let data = weather_with(|row| {
        let speed = 3.6 * number(&row, SPEED);
        with(without(row, SPEED), "WS", speed)
    });
    let words = "--timezone Europe/Brussels --paths 500 --day 2025-04-01 --driver WS --driver wind_direction_100m";
    let (named, usual) = (
        run(&format!(
            "bid --data {data} {words} --weather WS=wind_speed_100m_kmh"
        )),
        run(&format!("bid {WEATHER} --day 2025-04-01")),
    );
    assert!(
        (source(&named, "physical", "mae_percent") - source(&usual, "physical", "mae_percent"))
            .abs()
            < 1e-6
    );
    // An unknown column is still learned from.
    assert!(moved(&run(&format!("bid --data {data} {words}")), &usual) < 0.15);
    assert!(
        attempt(&format!("bid --data {data} {words} --weather WS=breeze"))
            .stderr
            .contains("a name such as")
    );
}

#[test]
fn the_meter_shows_the_unit_of_a_speed_that_states_none() {
    for (factor, unit) in [(1.0, "are in m/s"), (3.6, "are in km/h")] {
        let data = weather_with(|row| {
            let speed = factor * number(&row, SPEED);
            with(without(row, SPEED), "wind_speed_100m", speed)
        });
        let words =
            "--timezone Europe/Brussels --paths 100 --day 2025-03-15 --driver wind_speed_100m";
        assert!(
            run(&format!("forecast --data {data} {words}")).tells(unit),
            "{unit}"
        );
    }
}

#[test]
fn accumulated_radiation_is_refused() {
    let mut total = 0.0;
    let data = solar_with(|row| {
        total = if row["time"].contains("T00:00") {
            0.0
        } else {
            total + 900.0 * number(&row, "ghi_wm2")
        };
        vec![with(without(row, "forecast_mw"), "ssrd", total)]
    });
    assert!(
        refusal(&format!("bid --data {data} --timezone UTC --driver ssrd"))
            .contains("is accumulated")
    );
}

#[test]
fn a_new_solar_site_gets_a_physical_forecast_from_open_meteos_json() {
    let hours: Vec<String> = (0..24)
        .map(|hour| format!("\"2025-06-21T{hour:02}:00\""))
        .collect();
    // Each is the mean of the hour before, around a solar noon of 12:00 UTC.
    let sun = (0..24).map(|hour| {
        (800.0 * ((f64::from(hour) - 12.5) / 5.2).cos())
            .max(0.0)
            .round()
            .to_string()
    });
    let reply = format!(
        r#"{{"utc_offset_seconds": 0, "hourly_units": {{"time": "iso8601", "shortwave_radiation": "W/m²"}},
            "hourly": {{"time": [{}], "shortwave_radiation": [{}]}}}}"#,
        hours.join(","),
        sun.collect::<Vec<_>>().join(",")
    );
    let data = file("weather.json", &reply);
    let words = format!(
        "forecast --data {data} --timezone UTC --driver shortwave_radiation --capacity 10 --latitude 50 --longitude 0"
    );
    let [flat, east] =
        ["--tilt 0", "--tilt 40 --azimuth 90"].map(|mounting| run(&format!("{words} {mounting}")));
    assert_eq!(flat.alerts(), ["site-new"]);

    let [low, median, high] =
        ["q10", "q50", "q90"].map(|level| flat.numbers("quantiles.csv", level));
    // 796 W/m² on 10 MW, at a performance ratio of 0.85.
    assert!(
        (median[11] - 6.77).abs() < 0.05 && (median[12] - 6.77).abs() < 0.05,
        "{median:?}"
    );
    assert!(high[11] - low[11] > 4.0 && high[1] == 0.0);
    let tilted = east.numbers("quantiles.csv", "q50");
    assert!(tilted[7] > 1.3 * median[7] && tilted[16] < 0.7 * median[16]);
}

#[test]
fn a_new_sites_bands_narrow_as_its_history_grows() {
    let data = solar_with(|row| vec![without(row, "forecast_mw")]);
    let words = "--latitude 50.9 --longitude 6 --from 2025-02-01 --to 2025-03-20 --model calibrated --strategy optimal";
    let backtest = run(&format!("backtest --data {data} {FROM_SKY} {words}"));
    assert_eq!(backtest.figure("/days"), 48.0);
    assert!(backtest.alerts().contains(&"site-new".into()));
    let rows = backtest.rows("quantiles.csv");
    let width = |rows: &[Row]| {
        let sum = |column| rows.iter().map(|row| number(row, column)).sum::<f64>();
        (sum("q90") - sum("q10")) / sum("q50")
    };
    assert!(width(&rows[..10 * 96]) > 1.3 * width(&rows[38 * 96..]));
}

#[test]
fn vendors_are_weighed_by_their_worth() {
    let data = vendors_with(|row| row);
    let backtest = run(&format!("backtest --data {data} {VENDORS} {MAY}"));
    let of = |column| ["poor", "fair", "good"].map(|name| source(&backtest, name, column));
    assert!(of("weight_percent").is_sorted() && of("mae_percent").map(|error| -error).is_sorted());
    assert!((of("weight_percent").iter().sum::<f64>() - 100.0).abs() < 1e-6);
    assert!(
        source(&backtest, "good", "extra_error_percent") > 5.0
            && source(&backtest, "good", "extra_cost") > 0.0
    );
    assert!(source(&backtest, "poor", "extra_error_percent").abs() < 3.0);
}

#[test]
fn any_vendor_may_fail_on_a_day() {
    let clean = vendors_with(|row| row);
    let day = "--day 2025-06-02";
    let clean = run(&format!("bid --data {clean} {VENDORS} {day}"));
    let cases = [
        ("poor", "", None),
        ("good", "", Some("vendor-missing")),
        ("good", "0", Some("vendor-refused")),
        ("good", "9000", Some("vendor-refused")),
    ];
    for (vendor, value, alert) in cases {
        let data = vendors_with(|row| on_last_day(row, vendor, value));
        let bid = run(&format!("bid --data {data} {VENDORS} {day}"));
        assert_eq!(bid.alerts(), Vec::from_iter(alert), "{vendor} {value}");
        assert!(moved(&bid, &clean) < 0.3);
    }
}

#[test]
fn a_stored_weather_model_bids_as_a_fresh_one_does() {
    let fit = run(&format!("fit {WEATHER} --model calibrated"));
    let stored = run(&format!(
        "bid {WEATHER} --fitted {}",
        fit.path("model.json")
    ));
    assert!(moved(&stored, &run(&format!("bid {WEATHER}"))) < 1e-3);
    assert!(
        refusal(&format!(
            "bid {WIND} {FROM_WIND} --fitted {}",
            fit.path("model.json")
        ))
        .contains("was fitted on weather")
    );

    let damaged = file(
        "model.json",
        &fit.text("model.json")
            .replacen("\"features\":[0,", "\"features\":[900,", 1),
    );
    assert!(
        attempt(&format!("bid {WEATHER} --fitted {damaged}"))
            .stderr
            .contains("does not suit")
    );
}

#[test]
fn a_model_of_format_2_gives_the_quantiles_that_it_always_has() {
    let forecast = run(&format!(
        "forecast {WEATHER} --day 2025-03-20 --fitted tests/fixtures/model-2.json"
    ));
    for (row, kept) in forecast
        .rows("quantiles.csv")
        .iter()
        .zip(rows("tests/fixtures/model-2-quantiles.csv"))
    {
        assert!(
            ["q10", "q50", "q90"]
                .iter()
                .all(|level| (number(row, level) - number(&kept, level)).abs() < 0.05)
        );
    }
}

/// Gives a column, on the last day, the values of two days before.
fn stale(column: &'static str) -> impl FnMut(Row) -> Row {
    let mut sent = Vec::new();
    move |row| {
        sent.push(row[column].clone());
        let old = sent[sent.len().saturating_sub(49)].clone();
        on_last_day(row, column, &old)
    }
}

fn scaled_on_last_day(row: Row, column: &str, factor: f64) -> Row {
    if day(&row) == LAST {
        map(row, column, |value| factor * value)
    } else {
        row
    }
}

#[test]
fn one_vendor_of_three_gets_the_tests_of_a_lone_one() {
    let flat_with_a_hole = |row: Row| {
        let value = if row["time"].contains("T11:") {
            ""
        } else {
            "37"
        };
        on_last_day(row, "good", value)
    };
    let absent = vendors_with(|row| on_last_day(row, "good", ""));
    let absent = run(&format!("bid --data {absent} {VENDORS} --day {LAST}"));
    for (data, cause) in [
        (vendors_with(stale("good")), "repeats"),
        (vendors_with(flat_with_a_hole), "one value"),
    ] {
        let bid = run(&format!("bid --data {data} {VENDORS} --day {LAST}"));
        assert!(
            bid.alerts() == ["vendor-refused"] && bid.tells(cause),
            "{}",
            bid.stderr
        );
        assert_eq!(moved(&bid, &absent), 0.0);
    }
}

#[test]
fn implausible_wind_gives_way_to_climatology() {
    let cases = [
        (weather_with(stale(SPEED)), "repeats"),
        (
            weather_with(|row| scaled_on_last_day(row, SPEED, 0.001)),
            "a thousandth",
        ),
        (
            weather_with(|row| on_last_day(row, SPEED, "7.5")),
            "one value all day",
        ),
        (
            weather_with(|row| on_last_day(row, SPEED, "0")),
            "is 0 for longer",
        ),
    ];
    for (data, cause) in cases {
        let bid = run(&format!("bid --data {data} {FROM_WIND}"));
        assert!(
            bid.alerts().contains(&"weather-refused".into()) && bid.tells(cause),
            "{cause}: {}",
            bid.stderr
        );
        assert!(bid.tells("climatology") && bid.rows("bids.csv").len() == 24);
    }
}

#[test]
fn a_storm_that_the_history_lacks_goes_by_the_cut_out_speed() {
    let mut hour = 0.0_f64;
    let storm = weather_with(|row| {
        hour += 1.0;
        on_last_day(row, SPEED, &format!("{:.2}", 33.0 + 5.0 * hour.sin()))
    });
    let [stopped, running] = ["", "--cut-out-speed 45"]
        .map(|flag| run(&format!("forecast --data {storm} {FROM_WIND} {flag}")));
    assert!(
        stopped.alerts().contains(&"weather-unseen".into()) && !stopped.tells("left out"),
        "{}",
        stopped.stderr
    );

    // The farm has 120 MW, and the physical curve tops out at 93% of it.
    let noon = |run: &Run, level| run.numbers("quantiles.csv", level)[12];
    assert!(noon(&stopped, "q50") < 6.0 && noon(&stopped, "q90") > 20.0);
    assert!((noon(&running, "q50") - 111.6).abs() < 1.0 && noon(&running, "q10") < 90.0);
}

#[test]
fn zeros_under_snow_are_learned_and_are_no_fault_of_the_meter() {
    let forecast = |column: &str, spells: &[[&str; 2]]| {
        let data = solar_with(|row| {
            let is_covered = spells
                .iter()
                .any(|[from, to]| (*from..=*to).contains(&day(&row)));
            let row = with(
                without(row, "forecast_mw"),
                column,
                if is_covered { 0.2 } else { 0.0 },
            );
            vec![if is_covered {
                map(row, "actual_mw", |_| 0.0)
            } else {
                row
            }]
        });
        run(&format!(
            "forecast --data {data} {FROM_SKY} --driver {column} --day {LAST}"
        ))
    };
    let energy = |run: &Run| run.numbers("quantiles.csv", "q50").iter().sum::<f64>();
    let bare = forecast("snow_depth", &[]);
    let spells = [
        ["2025-03-01", "2025-03-05"],
        ["2025-04-01", "2025-04-06"],
        ["2025-05-01", "2025-05-06"],
        ["2025-05-30", LAST],
    ];
    // What a column of an unknown name does to the plant is seen in the first spell.
    for column in ["snow_depth", "covered"] {
        let known = forecast(column, &spells);
        assert!(
            known.alerts().is_empty() && energy(&known) < 0.25 * energy(&bare),
            "{column}: {}",
            known.stderr
        );
    }

    let first = forecast("snow_depth", &[[LAST, LAST]]);
    assert!(
        first.alerts() == ["weather-unseen"] && energy(&first) < 0.5 * energy(&bare),
        "{}",
        first.stderr
    );
}

/// A new plant of 10 MW under three days of a synthetic sky. `value` is given the hour and the irradiance in W/m².
fn new_solar_site(header: &str, flags: &str, mut value: impl FnMut(f64, f64) -> f64) -> Run {
    let mut text = format!("time,{header}\n");
    for (date, hour) in (19..22).flat_map(|date| (0..24).map(move |hour| (date, hour))) {
        let watts = (f64::from(30 * date) * ((f64::from(hour) - 11.5) / 5.0).cos()).max(0.0);
        text += &format!(
            "2025-06-{date}T{hour:02}:00Z,{}\n",
            value(hour.into(), watts)
        );
    }
    let data = file("sky.csv", &text);
    let site = "--technology solar --capacity 10 --latitude 50 --longitude 0 --day 2025-06-21";
    attempt(&format!(
        "forecast --data {data} --timezone UTC {site} --driver {header} {flags}"
    ))
}

fn median_energy(run: &Run) -> f64 {
    assert_eq!(run.status, Some(0), "{}", run.stderr);
    run.numbers("quantiles.csv", "q50").iter().sum()
}

#[test]
fn a_unit_is_heeded_or_inferred_and_otherwise_the_column_is_refused() {
    let right = median_energy(&new_solar_site("ghi_wm2", "", |_, watts| watts));
    let units = [
        ("ghi(J/cm2)", 0.36),
        ("ghi(MJ/m²)", 0.0036),
        ("ghi", 3.6),
        ("ghi", 0.001),
        ("ssrd", 1.0),
    ];
    for (header, factor) in units {
        let energy = median_energy(&new_solar_site(header, "", |_, watts| factor * watts));
        assert!(
            (energy / right - 1.0).abs() < 1e-3,
            "{header} {factor}: {energy}"
        );
    }

    let cloud = |header, scale: f64| {
        new_solar_site(header, "", move |hour, _| scale * (0.7 + hour / 100.0))
    };
    let right = median_energy(&cloud("cloud_cover_pct", 100.0));
    for (header, scale) in [
        ("cloud_cover(okta)", 8.0),
        ("cloud_cover", 1.0),
        ("tcc", 100.0),
        ("tcc", 1.0),
    ] {
        assert!(
            (median_energy(&cloud(header, scale)) / right - 1.0).abs() < 1e-3,
            "{header} {scale}"
        );
    }

    let mut sum = 0.0;
    let running_mean = new_solar_site("ghi", "", |hour, watts| {
        sum = if hour == 0.0 { watts } else { sum + watts };
        sum / (hour + 1.0)
    });
    let refused = [
        (running_mean, "a mean since"),
        (
            new_solar_site("ghi", "", |_, watts| 0.36 * watts),
            "in doubt",
        ),
        (cloud("cloud_cover", 8.0), "in doubt"),
        (
            new_solar_site("ghi_wm2", "", |_, watts| watts / 1000.0),
            "stated unit",
        ),
    ];
    for (run, cause) in refused {
        assert!(
            run.status == Some(1) && run.stderr.contains(cause) && run.stderr.contains("column `"),
            "{}",
            run.stderr
        );
    }
}

#[test]
fn panels_that_face_the_pole_are_told() {
    for (azimuth, is_told) in [(0, true), (330, true), (90, false), (180, false)] {
        let run = new_solar_site("ghi", &format!("--azimuth {azimuth}"), |_, watts| watts);
        assert_eq!(
            run.alerts().contains(&"azimuth-poleward".into()),
            is_told,
            "{azimuth}"
        );
    }
}

#[test]
fn a_model_that_keeps_no_factors_reads_its_columns_as_when_it_was_fitted() {
    const OKTAS: &str = "cloud_cover(okta)";
    let data = solar_with(|row| {
        let oktas = 0.08 * number(&row, "cloud_cover");
        vec![with(
            without(without(row, "forecast_mw"), "cloud_cover"),
            OKTAS,
            oktas,
        )]
    });
    let words = format!(
        "--data {data} --timezone Europe/Brussels --day 2025-03-20 --driver ghi_wm2 --driver {OKTAS}"
    );
    // Oktas were once taken for percent.
    let unheeded = format!("--weather {OKTAS}=cloud_cover_pct");
    let fit = run(&format!("fit {words} {unheeded} --model calibrated"));
    let mut model: serde_json::Value = serde_json::from_str(&fit.text("model.json")).unwrap();
    model["weather"][0]
        .as_object_mut()
        .unwrap()
        .remove("factors")
        .unwrap();
    let old_model = file("model.json", &model.to_string());

    let as_fitted = run(&format!(
        "forecast {words} {unheeded} --fitted {}",
        fit.path("model.json")
    ));
    let today = run(&format!("forecast {words} --fitted {old_model}"));
    assert_eq!(today.rows("quantiles.csv"), as_fitted.rows("quantiles.csv"));
    assert!(today.tells("without heeding the unit"));
}

#[test]
fn a_vendor_far_from_two_that_agree_is_told() {
    let data = vendors_with(|row| scaled_on_last_day(row, "good", 0.4));
    let bid = run(&format!("bid --data {data} {VENDORS} --day {LAST}"));
    assert!(
        bid.stderr
            .contains("good lies further from the other vendors"),
        "{}",
        bid.stderr
    );
}

#[test]
fn a_sky_that_changes_its_unit_later_is_told() {
    type Change = fn(f64) -> f64;
    let cases: [(Change, f64, &str); 4] = [
        (|cloud| 0.9 + cloud / 1000.0, 1.0, "to a fraction"),
        (|_| 37.0, 1.0, "one value all day"),
        (
            |cloud| cloud / 3.0,
            0.25,
            "too low for the season and the clouds",
        ),
        (|_| 100.0, 0.012, "too low for the season and the clouds"),
    ];
    for (cloud, factor, cause) in cases {
        let data = solar_with(|row| {
            let row = if day(&row) == "2025-03-20" {
                map(map(row, "cloud_cover", cloud), "ghi_wm2", |watts| {
                    factor * watts
                })
            } else {
                row
            };
            vec![without(row, "forecast_mw")]
        });
        let forecast = run(&format!(
            "forecast --data {data} {FROM_SKY} --day 2025-03-20"
        ));
        assert!(
            forecast.stderr.contains(cause),
            "{cause}: {}",
            forecast.stderr
        );
    }
}

#[test]
fn irradiance_in_a_smaller_unit_does_not_become_its_own_yardstick() {
    let data = solar_with(|row| {
        let row = without(row, "forecast_mw");
        let is_faulty = day(&row) >= "2025-03-11";
        vec![if is_faulty {
            map(
                map(row, "cloud_cover", |cloud| cloud / 3.0),
                "ghi_wm2",
                |watts| watts / 5.0,
            )
        } else {
            row
        }]
    });
    assert!(
        run(&format!(
            "forecast --data {data} {FROM_SKY} --day 2025-03-20"
        ))
        .stderr
        .contains("too low for the season")
    );
}

#[test]
fn a_thousandth_of_the_wind_is_refused_without_a_record() {
    const EARLY: &str = "2025-02-13";
    let data = weather_with(|row| {
        if day(&row) == EARLY {
            map(row, SPEED, |speed| speed / 1000.0)
        } else {
            row
        }
    });
    let forecast = run(&format!("forecast --data {data} {FROM_WIND} --day {EARLY}"));
    assert!(
        forecast.stderr.contains("a thousandth") && forecast.tells("climatology"),
        "{}",
        forecast.stderr
    );
}

#[test]
fn a_storm_that_comes_with_a_front_at_midnight_is_believed() {
    let mut hour = 0.0_f64;
    let data = weather_with(|row| {
        if day(&row) != LAST {
            return if row["time"].starts_with("2025-06-01T23") {
                with(row, SPEED, 9)
            } else {
                row
            };
        }
        hour += 1.0;
        with(row, SPEED, 17.0 + 14.0 * ((hour - 1.0) / 7.4).sin())
    });
    let forecast = run(&format!("forecast --data {data} {FROM_WIND}"));
    assert!(
        forecast.alerts().contains(&"weather-unseen".into()) && !forecast.tells("left out"),
        "{}",
        forecast.stderr
    );
    assert!(forecast.numbers("quantiles.csv", "q50")[12] < 6.0);
}

#[test]
fn snow_cover_is_a_share_of_the_ground() {
    for (percent, alerts) in [(1, vec![]), (90, vec!["weather-unseen"])] {
        let data = solar_with(|row| {
            let cover = if day(&row) == "2025-03-20" {
                percent
            } else {
                0
            };
            vec![with(without(row, "forecast_mw"), "snow_cover_pct", cover)]
        });
        let forecast = run(&format!(
            "forecast --data {data} {FROM_SKY} --driver snow_cover_pct --day 2025-03-20"
        ));
        assert_eq!(forecast.alerts(), alerts);
    }
}
