//! Claims about real data. They run where `JACOBID_REAL_DATA` names a folder with `data` and
//! `exports` in it (see docs/accuracy.md), and are ignored elsewhere.

use crate::common::*;

/// Runs the binary, with each `@` replaced by the folder of real data.
fn real(words: &str) -> Run {
    let folder = std::env::var("JACOBID_REAL_DATA")
        .expect("JACOBID_REAL_DATA names the folder of real data");
    run(&words.replace('@', &folder))
}

/// Under single pricing `optimal` must not gamble, and must earn within a share of what it
/// expected.
fn assert_keeps_its_word(run: &Run, tolerance: f64) {
    let figure = |key: &str| run.figure(&format!("/strategies/0/{key}"));
    assert!(figure("gain_per_mwh") > -0.1 && figure("gain_interval/0") > -0.7);
    assert!((figure("expected_net") / figure("earned_net") - 1.0).abs() <= tolerance);
    assert!((70.0..=90.0).contains(&figure("net_coverage_percent")));
}

#[test]
#[ignore = "needs JACOBID_REAL_DATA"]
fn a_risk_weight_lowers_the_real_cvar_and_states_it_fairly() {
    for name in ["be-wind", "dk2-wind"] {
        for_each_seed(|| {
            let [neutral, averse] = [0.0, 0.5].map(|weight| {
                let flags = format!(
                    "--model calibrated --strategy optimal --paths 1000 --risk-weight {weight}"
                );
                real(&format!(
                    "backtest scenarios/{name}.toml --data-dir @/data {flags}"
                ))
            });
            // The optimiser works on the stated CVaR. The realised one rests on few days.
            let [stated, realised] = ["stated_cvar", "realised_cvar"].map(|key| {
                let pointer = format!("/strategies/0/{key}");
                let with_weight = averse.figure(&pointer);
                let without = neutral.figure(&pointer);
                assert!(
                    with_weight > without,
                    "{name} {key}: {with_weight} against {without}"
                );
                with_weight
            });
            assert!(
                (stated / realised - 1.0).abs() <= 0.25,
                "{name}: {stated} stated, {realised} realised"
            );
        });
    }
}

#[test]
#[ignore = "needs JACOBID_REAL_DATA"]
fn calibrated_beats_elias_own_band() {
    let backtest = real(
        "backtest scenarios/be-solar.toml --data-dir @/data --model calibrated --strategy optimal --paths 1000",
    );
    assert!(
        (74.0..=86.0)
            .contains(&backtest.figure("/forecasts/standings/0/daily_energy_coverage_percent"))
    );
    assert_keeps_its_word(&backtest, 0.15);
    let both = real(&format!(
        "score scenarios/be-solar.toml --data-dir @/data --forecast @/data/be-solar.csv --forecast {}",
        backtest.path("quantiles.csv")
    ));
    let [best, other] = [0, 1].map(|rank| {
        both.figure(&format!(
            "/forecasts/standings/{rank}/pinball_p10_p90_percent"
        ))
    });
    assert_eq!(both.summary()["forecasts"]["standings"][1]["model"], "elia");
    assert!(best <= 0.9 * other, "{best} against {other}");
}

#[test]
#[ignore = "needs JACOBID_REAL_DATA"]
fn wind_paths_are_right_and_an_hour_ahead_is_sharper() {
    let wind = real(
        "backtest scenarios/be-wind.toml --data-dir @/data --model calibrated --strategy optimal --paths 1000 --lead-hours 1",
    );
    assert!(wind.figure("/leads/0/gain_percent") >= 35.0);
    assert_keeps_its_word(&wind, 0.1);
    for run in [
        wind,
        real(
            "backtest scenarios/four-farms.toml --data-dir @/data --model calibrated --paths 1000",
        ),
    ] {
        assert!(
            (74.0..=86.0)
                .contains(&run.figure("/forecasts/standings/0/daily_energy_coverage_percent"))
        );
    }
}

#[test]
#[ignore = "needs JACOBID_REAL_DATA"]
fn a_backtest_runs_straight_from_an_entsoe_download() {
    let run = real(
        "backtest --data @/exports/entsoe-solar-forecast.csv --capacity 9000 --timezone Europe/Athens --technology solar --model calibrated --paths 500",
    );
    assert!(run.figure("/days") > 340.0);
    assert!((74.0..=86.0).contains(&run.figure("/forecasts/standings/0/coverage_percent")));
}

#[test]
#[ignore = "needs JACOBID_REAL_DATA"]
fn price_models_halve_the_naive_error_on_a_slice() {
    let run = real(
        "prices scenarios/epf-de.toml --data-dir @/data --from 2017-11-01 --model lear --model ensemble",
    );
    assert!(run.figure("/standings/1/relative_mae") < 0.5);
}

#[test]
#[ignore = "needs JACOBID_REAL_DATA"]
fn a_danish_farms_battery_earns_by_trading_and_cuts_imbalance_where_it_does_not_trade() {
    let words = "backtest scenarios/dk2-wind.toml --data-dir @/data --model calibrated --strategy optimal \
                 --paths 1000 --battery-mw 20.7 --battery-mwh 41.4";
    assert!(real(words).figure("/battery/0/trading_gain_interval/0") > 0.0);
    // With such losses it hardly trades, so its charge and its room are free for imbalances.
    let idle = real(&format!("{words} --battery-efficiency 0.4"));
    assert!(idle.figure("/battery/0/imbalance_saving_interval/0") > 0.0);
}

/// A server on loopback plays each recording back. The sums were worked out from the files with
/// Python's own parsers.
#[test]
#[ignore = "needs JACOBID_REAL_DATA"]
fn recorded_replies_are_downloaded_right() {
    let cases = [
        (
            "entsoe/a44-nl.xml",
            "entsoe:day-ahead-prices:NL",
            ["2024-09-01", "2024-09-02"],
            "day_ahead_price",
            2766.26,
        ),
        (
            "entsoe/a44-es.xml",
            "entsoe:day-ahead-prices:ES",
            ["2025-09-28", "2025-10-02"],
            "day_ahead_price",
            7562.972,
        ),
        (
            "entsoe/a44-at-sequence-1.xml",
            "entsoe:day-ahead-prices:AT",
            ["2024-07-27", "2024-07-28"],
            "day_ahead_price",
            1111.51,
        ),
        (
            "entsoe/a69-be-solar.xml",
            "entsoe:forecast:BE --technology solar",
            ["2023-08-15", "2023-08-16"],
            "forecast_mw",
            30894.338,
        ),
        (
            "entsoe/a69-nl.xml",
            "entsoe:forecast:NL --technology wind",
            ["2024-09-01", "2024-09-02"],
            "forecast_mw",
            19245.0,
        ),
        (
            "entsoe/a75-nl.xml",
            "entsoe:generation:NL --technology wind",
            ["2024-09-01", "2024-09-02"],
            "actual_mw",
            25233.685,
        ),
        (
            "entsoe/a85.zip",
            "entsoe:imbalance-prices:AT",
            ["2024-01-01", "2024-01-04"],
            "down_price",
            720.668,
        ),
        (
            "energy-charts/price.json",
            "energy-charts:day-ahead-prices:DE-LU",
            ["2024-12-09", "2024-12-11"],
            "day_ahead_price",
            9995.35,
        ),
        (
            "energinet/imbalance-price.excerpt.json",
            "energinet:imbalance-prices:DK1",
            ["2025-03-13", "2025-03-13"],
            "imbalance_price",
            22.75,
        ),
        (
            "energinet/day-ahead-prices.records.json",
            "energinet:day-ahead-prices:DK1",
            ["2025-10-26", "2025-10-26"],
            "day_ahead_price",
            14.202,
        ),
        (
            "open-meteo/previous-runs.json",
            "open-meteo:weather --latitude 52 --longitude 7",
            ["2026-10-02", "2026-10-02"],
            "temperature_c",
            42.0,
        ),
    ];
    for (file, source, [first, last], column, integral) in cases {
        let body = std::fs::read(format!(
            "{}/replies/{file}",
            std::env::var("JACOBID_REAL_DATA").unwrap()
        ))
        .unwrap();
        let nothing = r#"{"total": 0, "records": []}"#;
        let server = server::Server::new(move |call| {
            if call.number == 0 {
                server::ok(&body)
            } else {
                server::ok(nothing)
            }
        });
        let folder = tempfile::TempDir::new().unwrap();
        let (status, said) = server.run(
            folder.path(),
            &format!("download --source {source} --download-from {first} --download-to {last}"),
        );
        assert_eq!(status, 0, "{file}: {said}");

        let driver = if column == "temperature_c" {
            "--driver temperature_c"
        } else {
            ""
        };
        let read = run(&format!(
            "check --data {}/downloads --timezone UTC {driver}",
            folder.path().display()
        ));
        let hours = |row: &Row| {
            ["end", "time"].map(|name| {
                row[name].parse::<jiff::Timestamp>().unwrap().as_second() as f64 / 3600.0
            })
        };
        let present = read
            .rows("data.csv")
            .into_iter()
            .filter(|row| !row[column].is_empty());
        let found: f64 = present
            .map(|row| number(&row, column) * (hours(&row)[0] - hours(&row)[1]))
            .sum();
        assert!((found - integral).abs() < 0.01, "{file}: {found}");
    }
}
