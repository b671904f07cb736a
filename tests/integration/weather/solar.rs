//! Solar power forecast from the weather.

use super::*;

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
    assert!(backtest.has_alert("site-new"));
    let rows = backtest.rows("quantiles.csv");
    let width = |rows: &[Row]| {
        let sum = |column| rows.iter().map(|row| number(row, column)).sum::<f64>();
        (sum("q90") - sum("q10")) / sum("q50")
    };
    assert!(width(&rows[..10 * 96]) > 1.3 * width(&rows[38 * 96..]));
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
            "forecast --data {data} {FROM_SKY} --driver {column} --day {LAST_DAY}"
        ))
    };
    let energy = |run: &Run| run.numbers("quantiles.csv", "q50").iter().sum::<f64>();
    let bare = forecast("snow_depth", &[]);
    let spells = [
        ["2025-03-01", "2025-03-05"],
        ["2025-04-01", "2025-04-06"],
        ["2025-05-01", "2025-05-06"],
        ["2025-05-30", LAST_DAY],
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

    let first = forecast("snow_depth", &[[LAST_DAY, LAST_DAY]]);
    assert!(
        first.alerts() == ["weather-unseen"] && energy(&first) < 0.5 * energy(&bare),
        "{}",
        first.stderr
    );
}

/// A new plant of 10 MW under three days of a synthetic sky. `value` is given the hour and the
/// irradiance in W/m².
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
        assert_eq!(run.has_alert("azimuth-poleward"), is_told, "{azimuth}");
    }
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
