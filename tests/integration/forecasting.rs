//! The production models, portfolios and `score` from end to end.

use crate::common::*;

const SPRING: &str = "--from 2025-03-15 --strategy point";
const BEST: &str = "/forecasts/standings/0";

#[test]
fn quantiles_are_ordered_and_solar_nights_are_zero() {
    let rows = run(&format!(
        "forecast {SOLAR} --model calibrated --model tracking --model reverting --model empirical"
    ))
    .rows("quantiles.csv");
    assert_eq!(rows.len(), 4 * 96);
    for row in rows {
        let quantiles: Vec<f64> = (1..20)
            .map(|level| number(&row, &format!("q{:02}", 5 * level)))
            .collect();
        assert!(quantiles.is_sorted() && quantiles[0] >= 0.0 && quantiles[18] <= 50.0);
        assert!(!row["time"].contains("T01:") || quantiles[18] == 0.0);
        assert!(!row["time"].contains("T13:") || quantiles[0] > 0.0);
    }
}

#[test]
fn calibrated_copes_with_a_biased_vendor_and_a_month_of_history() {
    let data = wind_with(|row| vec![map(row, "forecast_mw", |power| 0.7 * power)]);
    for_each_seed(|| {
        let run = run(&format!(
            "backtest {WIND} {SPRING} --data {data} --window-days 30 --model calibrated --model tracking"
        ));
        assert_eq!(
            run.summary()["forecasts"]["standings"][0]["model"],
            "calibrated"
        );
        assert!((74.0..86.0).contains(&run.figure(&format!("{BEST}/coverage_percent"))));
        assert!(
            (70.0..92.0).contains(&run.figure(&format!("{BEST}/daily_energy_coverage_percent")))
        );
    });
}

#[test]
fn calibrated_follows_an_outage_that_the_vendor_does_not_know_of() {
    let halved = |row: Row| {
        if day(&row) >= "2025-05-05" {
            map(row, "actual_mw", |power| power / 2.0)
        } else {
            row
        }
    };
    let data = wind_with(|row| vec![halved(row)]);
    let score = |model| {
        run(&format!(
            "backtest {WIND} --from 2025-05-15 --strategy point --data {data} --model {model}"
        ))
        .figure(&format!("{BEST}/score"))
    };
    assert!(score("calibrated") < 0.7 * score("empirical"));
}

#[test]
fn a_better_second_vendor_is_used_as_a_driver() {
    let second = |row: Row| {
        let value = row["actual_mw"]
            .parse()
            .map_or(String::new(), |actual: f64| {
                (actual + 0.3 * (number(&row, "day_ahead_price") * 977.0).sin()).to_string()
            });
        vec![with(row, "second", value)]
    };
    let data = wind_with(second);
    let score = |flags| {
        run(&format!(
            "backtest {WIND} {SPRING} --data {data} --model calibrated {flags}"
        ))
        .figure(&format!("{BEST}/score"))
    };
    assert!(score("--driver second") < 0.5 * score(""));
}

#[test]
fn curtailed_periods_stay_out_of_training_and_outages_cap_the_day() {
    let quantiles = |output: f64| {
        let flag = |row: Row| {
            if row["time"].contains("T12:") {
                with(with(row, "actual_mw", output), "curtailed", "yes")
            } else {
                with(row, "curtailed", "no")
            }
        };
        let outage = |row: Row| {
            if day(&row) == "2025-06-02" {
                with(row, "available_mw", 7)
            } else {
                with(row, "available_mw", "")
            }
        };
        let data = wind_with(|row| vec![outage(flag(row))]);
        let rows = run(&format!("forecast {WIND} --data {data}")).rows("quantiles.csv");
        rows.iter()
            .map(|row| [number(row, "q10"), number(row, "q95")])
            .collect::<Vec<_>>()
    };
    assert_eq!(quantiles(0.0), quantiles(90.0));
    assert!(quantiles(0.0).iter().all(|[_, high]| *high <= 7.0));
}

#[test]
fn measurements_so_far_sharpen_the_next_hour() {
    for_each_seed(|| {
        let walked = run(&format!(
            "backtest {SOLAR} --from 2025-05-10 --strategy point --model calibrated --model tracking --lead-hours 1 --lead-hours 6"
        ));
        for model in [0, 2] {
            let [near, far] =
                [model, model + 1].map(|row| walked.figure(&format!("/leads/{row}/gain_percent")));
            assert!(near > 20.0 && near > far + 10.0, "{near} {far}");
        }
    });
    let rest = |data: File| {
        let rows = run(&format!(
            "forecast {WIND} --data {data} --as-of 2025-05-08T10:00"
        ))
        .rows("quantiles.csv");
        rows.iter()
            .map(|row| number(row, "mean"))
            .collect::<Vec<_>>()
    };
    let raised_from = |time: &'static str| {
        wind_with(move |row| {
            vec![if *row["time"] >= *time {
                map(row, "actual_mw", |power| power / 2.0 + 55.0)
            } else {
                row
            }]
        })
    };
    assert_eq!(rest(raised_from("2026")).len(), 14);
    assert_eq!(
        rest(raised_from("2026")),
        rest(raised_from("2025-05-08T10"))
    );
    assert!(rest(raised_from("2026"))[0] < rest(raised_from("2025-05-08T09"))[0]);
}

#[test]
fn twin_sites_are_as_uncertain_as_one_of_twice_the_size() {
    let twins = wind_with(|row| {
        ["a", "b"]
            .map(|site| with(row.clone(), "site", site))
            .to_vec()
    });
    for_each_seed(|| {
        for model in ["tracking", "calibrated"] {
            let width =
                |run: Run| run.figure("/energy/0/p90_mwh") - run.figure("/energy/0/p10_mwh");
            let ratio = width(run(&format!(
                "forecast {WIND} --data {twins} --model {model} --paths 4000"
            ))) / width(run(&format!(
                "forecast {WIND} --model {model} --paths 4000"
            )));
            assert!((1.88..2.1).contains(&ratio), "{model}: {ratio}");
        }
    });
}

#[test]
fn sites_join_and_leave() {
    let members = |row: Row| {
        let present = [
            ("old", day(&row) < "2025-04-01"),
            ("steady", true),
            ("new", day(&row) >= "2025-05-28"),
        ];
        present
            .into_iter()
            .filter(|(_, is_in)| *is_in)
            .map(|(site, _)| with(row.clone(), "site", site))
            .collect()
    };
    let data = wind_with(members);
    let run = run(&format!("forecast {WIND} --data {data} --per-site"));
    let sites = run.rows("site-quantiles.csv");
    assert_eq!(
        [
            &sites[0]["site"],
            &sites[47]["site"],
            &sites.len().to_string()
        ],
        ["new", "steady", "48"]
    );
    assert!(
        run.stderr
            .contains("new: it has no fitted model of its own yet")
    );
    assert!(
        (number(&sites[0], "mean") + number(&sites[24], "mean")
            - number(&run.rows("quantiles.csv")[0], "mean"))
        .abs()
            < 0.01
    );
}

#[test]
fn a_scenario_can_list_sites_of_both_technologies() {
    let run = run("forecast tests/fixtures/scenario-1.toml");
    let sites = run.rows("site-quantiles.csv");
    let at_night = |site: &str| {
        sites
            .iter()
            .find(|row| row["site"] == site)
            .map(|row| number(row, "q95"))
            .unwrap()
    };
    assert!(at_night("roof") == 0.0 && at_night("coast") > 0.0);
}

#[test]
fn a_stored_model_bids_as_a_fresh_fit_does() {
    let fitted = run(&format!("fit {WIND} --day 2025-05-08"));
    let stored = format!("--fitted {}", fitted.path("model.json"));
    for model in ["calibrated", "tracking", "reverting", "empirical"] {
        let bids = |flags: &str| {
            run(&format!(
                "bid {WIND} --day 2025-05-08 --model {model} {flags}"
            ))
            .rows("bids.csv")
        };
        assert_eq!(bids(&stored), bids(""));
    }
    assert!(
        attempt(&format!("bid {WIND} --day 2025-04-20 {stored}"))
            .stderr
            .contains("unknown at gate closure")
    );
}

#[test]
fn a_stored_model_with_smoothed_paths_gives_the_days_energy_that_it_gave() {
    let forecast = run(&format!(
        "forecast {WIND} --fitted tests/fixtures/model-1-smoothed.json"
    ));
    for (key, then) in [("p10_mwh", 1434.1), ("p90_mwh", 2076.3)] {
        assert!(
            (forecast.figure(&format!("/energy/0/{key}")) - then).abs() < 1.0,
            "{key}"
        );
    }
}

#[test]
fn the_first_format_of_model_json_gives_the_forecast_that_it_gave() {
    let flags = "--fitted tests/fixtures/model-1.json --model calibrated --model tracking --model reverting --model empirical";
    let now = run(&format!("forecast {WIND} {flags}")).rows("quantiles.csv");
    let then = rows("tests/fixtures/model-1-quantiles.csv");
    assert_eq!(now.len(), then.len());
    for (now, then) in now.iter().zip(&then) {
        assert!(
            ["q10", "q50", "q90"]
                .iter()
                .all(|level| (number(now, level) - number(then, level)).abs() < 0.05),
            "{now:?}"
        );
    }
}

#[test]
fn score_ranks_files_on_their_common_periods() {
    let truth = file(
        "truth.csv",
        "time,actual_mw\n2024-01-01T00:00Z,10\n2024-01-01T01:00Z,20\n2024-01-01T02:00Z,5\n",
    );
    let members = file(
        "pair.csv",
        "time,member_1,member_2\n2024-01-01T00:00Z,1,8\n2024-01-01T01:00Z,8,1\n2024-01-01T02:00Z,4,\n",
    );
    let band = file(
        "band.csv",
        "time,P10,P90\n2024-01-01T00:00Z,8,12\n2024-01-01T01:00Z,8,12\n2024-01-01T02:00Z,0,1\n",
    );
    let alone = run(&format!("score --data {truth} --forecast {members}"));
    assert_eq!(alone.figure(&format!("{BEST}/crps")), (3.75 + 13.75) / 2.0);
    assert!(
        alone
            .stderr
            .contains("pair: a member or quantile is missing in 1 period")
    );
    // The band's pinball losses are 0.2 and 0.2, then 1.2 and 7.2.
    let both = run(&format!(
        "score --data {truth} --forecast {members} --forecast {band}"
    ));
    assert_eq!(both.summary()["forecasts"]["standings"][0]["model"], "band");
    assert!((both.figure(&format!("{BEST}/pinball_p10_p90")) - 2.2).abs() < 1e-12);
}

#[test]
fn score_agrees_with_backtest_on_its_own_files() {
    let walked = run(&format!(
        "backtest {WIND} --from 2025-05-08 --to 2025-05-08 --model tracking"
    ));
    let forecast = run(&format!(
        "forecast {WIND} --day 2025-05-08 --model tracking"
    ));
    for (name, figure) in [("paths.csv", "crps"), ("quantiles.csv", "quantile_crps")] {
        let scored = run(&format!("score {WIND} --forecast {}", forecast.path(name)));
        assert!(
            (scored.figure(&format!("{BEST}/{figure}"))
                - walked.figure(&format!("{BEST}/{figure}")))
            .abs()
                < 1e-3
        );
    }
}

#[test]
fn paths_ramp_as_the_history_does_however_few_they_are() {
    let sample = rows("data/synthetic-wind.csv");
    let ramps = |errors: &[f64]| {
        errors
            .windows(2)
            .map(|pair| (pair[1] - pair[0]).abs())
            .collect::<Vec<_>>()
    };
    let mean = |values: &[f64]| values.iter().sum::<f64>() / values.len() as f64;
    for paths in [100, 2000] {
        let mut real = Vec::new();
        let mut simulated = Vec::new();
        for date in (1..=30).map(|date| format!("2025-05-{date:02}")) {
            let truth: Vec<&Row> = sample.iter().filter(|row| day(row) == date).collect();
            let errors = |rows: &[&Row], column: &str| -> Vec<f64> {
                rows.iter()
                    .zip(&truth)
                    .map(|(row, truth)| number(row, column) - number(truth, "forecast_mw"))
                    .collect()
            };
            let drawn = run(&format!(
                "forecast scenarios/wind-dual.toml --day {date} --paths {paths}"
            ))
            .rows("paths.csv");
            let drawn: Vec<&Row> = drawn.iter().collect();
            real.extend(ramps(&errors(&truth, "actual_mw")));
            simulated
                .extend((1..=100).flat_map(|path| ramps(&errors(&drawn, &format!("path_{path}")))));
        }
        let ratio = mean(&simulated) / mean(&real);
        assert!((0.87..1.13).contains(&ratio), "{ratio} on {paths} paths");
    }
}

#[test]
fn skill_is_measured_against_climatology_and_the_levels_are_named() {
    // At each hour the outcomes are 0 and 10, so climatology's P10 and P90 are 1 and 9, and its
    // score is 1.8.
    let rows = (0..48).map(|hour| {
        let actual = 10 * (hour / 24);
        format!(
            "2025-06-0{}T{:02}:00Z,{actual},{},{}\n",
            1 + hour / 24,
            hour % 24,
            actual - 1,
            actual + 1
        )
    });
    let data = file(
        "vendor.csv",
        &format!("time,actual_mw,q10,q90\n{}", rows.collect::<String>()),
    );
    let scored = run(&format!("score --data {data} --timezone UTC"));
    assert!(
        (scored.figure("/forecasts/standings/0/skill_percent") - 100.0 * (1.0 - 0.2 / 1.8)).abs()
            < 1e-6
    );
    assert!(
        scored.stdout.contains("P10, P90") && scored.stdout.contains("climatology"),
        "{}",
        scored.stdout
    );
}
