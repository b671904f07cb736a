//! Claims about real data. They run where `JACOBID_REAL_DATA` names a folder with `data` and
//! `exports` in it (see docs/accuracy.md), and are ignored elsewhere.

mod common;

use common::*;

fn real(words: &str) -> Run {
    let folder = std::env::var("JACOBID_REAL_DATA").expect("JACOBID_REAL_DATA names the folder of real data");
    run(&words.replace('@', &folder))
}

/// Under single pricing `optimal` must not gamble, and must earn within a share of what it expected.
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
        let [neutral, averse] = [0.0, 0.5].map(|weight| {
            let flags = format!("--model calibrated --strategy optimal --paths 1000 --risk-weight {weight}");
            let run = real(&format!("backtest scenarios/{name}.toml --data-dir @/data {flags}"));
            ["stated_cvar", "realised_cvar"].map(|key| run.figure(&format!("/strategies/0/{key}")))
        });
        assert!(averse[1] > neutral[1], "{name}: {averse:?} against {neutral:?}");
        assert!((averse[0] / averse[1] - 1.0).abs() <= 0.25, "{name}: {averse:?}");
    }
}

#[test]
#[ignore = "needs JACOBID_REAL_DATA"]
fn calibrated_beats_elias_own_band() {
    let own =
        real("backtest scenarios/be-solar.toml --data-dir @/data --model calibrated --strategy optimal --paths 1000");
    assert!((74.0..=86.0).contains(&own.figure("/forecasts/standings/0/daily_energy_coverage_percent")));
    assert_keeps_its_word(&own, 0.15);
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
    assert_keeps_its_word(&wind, 0.1);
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
