//! Claims about real data. They run where `JACOBID_REAL_DATA` names a folder with `data` and
//! `exports` in it (see docs/accuracy.md), and are ignored elsewhere.

mod common;

use common::*;

fn real(words: &str) -> Run {
    let folder = std::env::var("JACOBID_REAL_DATA").expect("JACOBID_REAL_DATA names the folder of real data");
    run(&words.replace('@', &folder))
}

#[test]
#[ignore = "needs JACOBID_REAL_DATA"]
fn calibrated_beats_elias_own_band() {
    let own =
        real("backtest scenarios/be-solar.toml --data-dir @/data --model calibrated --strategy optimal --paths 1000");
    assert!((74.0..=86.0).contains(&own.figure("/forecasts/standings/0/daily_energy_coverage_percent")));
    assert!(own.figure("/strategies/0/gain_interval/1") > 0.0);
    let both = real(&format!(
        "score scenarios/be-solar.toml --data-dir @/data --forecast @/data/be-solar.csv --forecast {}",
        own.path("quantiles.csv")
    ));
    let [best, other] =
        [0, 1].map(|place| both.figure(&format!("/forecasts/standings/{place}/pinball_p10_p90_percent")));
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
    assert!(wind.figure("/strategies/0/gain_interval/1") > 0.0);
    for run in [wind, real("backtest scenarios/four-farms.toml --data-dir @/data --model calibrated --paths 1000")] {
        assert!((74.0..=86.0).contains(&run.figure("/forecasts/standings/0/daily_energy_coverage_percent")));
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
    let run = real("prices scenarios/epf-de.toml --data-dir @/data --from 2017-11-01 --model lear --model ensemble");
    assert!(run.figure("/standings/1/relative_mae") < 0.5);
}
