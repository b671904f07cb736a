//! The library on arrays and slices.

use crate::common::*;
use jacobid::{Array, Command, Dataset, Drift, Jacobi, Settings, scores};

fn wind_arrays() -> Dataset {
    let rows = rows("data/synthetic-wind.csv");
    let start = rows[0]["time"].parse().unwrap();
    let arrays = rows[0].keys().filter(|name| *name != "time").map(|name| {
        Array::new(
            name,
            start,
            60,
            &rows
                .iter()
                .map(|row| row[name].parse().unwrap_or(f64::NAN))
                .collect::<Vec<_>>(),
        )
    });
    Dataset::from_arrays(arrays).unwrap()
}

#[test]
fn every_command_finds_in_arrays_what_it_finds_in_files() {
    let mut settings = Settings::from_scenario("scenarios/wind-dual.toml".as_ref(), None).unwrap();
    settings.paths = 200;
    settings.from = Some("2025-05-20".parse().unwrap());
    let data = wind_arrays();
    for (command, table, column) in [
        (Command::Bid, "bids", "bid_mw"),
        (Command::Backtest, "settlement", "net"),
        (Command::Fit, "parameters", "theta"),
        (Command::Forecast, "paths", "path_7"),
        (Command::Prices, "prices", "forecast"),
        (Command::Check, "data", "forecast_mw"),
    ] {
        let [from_arrays, from_files] = [command.run_on(&data, &settings), command.run(&settings)]
            .map(|report| {
                report
                    .unwrap()
                    .table(table)
                    .unwrap()
                    .numbers(column)
                    .unwrap()
                    .to_vec()
            });
        assert!(
            !from_arrays.is_empty() && from_arrays == from_files,
            "{command:?}"
        );
    }
}

#[test]
fn tables_have_the_types_and_the_values_of_the_files() {
    let mut settings = Settings::from_scenario("scenarios/wind-dual.toml".as_ref(), None).unwrap();
    settings.paths = 500;
    settings.from = Some("2025-05-01".parse().unwrap());
    settings.model = vec!["empirical".into()];
    let report = Command::Backtest.run(&settings).unwrap();
    let written = run(&format!(
        "backtest {WIND} --from 2025-05-01 --model empirical"
    ))
    .rows("bids.csv");

    let bids = report.table("bids").unwrap();
    let last = bids.len() - 1;
    let row = &written[written.len() - 1];
    assert_eq!(bids.len(), written.len());
    assert_eq!(
        bids.times("time").unwrap()[last],
        row["time"].parse().unwrap()
    );
    assert_eq!(
        bids.texts("strategy").unwrap()[last].as_ref(),
        Some(&row["strategy"])
    );
    assert!((bids.numbers("bid_mw").unwrap()[last] - number(row, "bid_mw")).abs() < 1e-6);
    assert!(bids.numbers("limit_price").unwrap()[last].is_nan() && bids.numbers("time").is_none());

    let strategies = report.table("strategies").unwrap();
    assert!(
        strategies.intervals("gain_interval").unwrap()[0].is_some_and(|[low, high]| low < high)
    );
    assert_eq!(
        strategies.tables("months").unwrap()[0]
            .flags("partial")
            .unwrap(),
        [false]
    );
    assert!(
        report
            .table_names()
            .iter()
            .all(|name| report.table(name).is_some())
    );
}

#[test]
fn each_day_takes_the_latest_array_that_was_issued_by_its_gate() {
    let start = "2025-06-02T00:00Z".parse().unwrap();
    let issue = |mw, time: &str| {
        Array::new("forecast_mw", start, 60, &[mw; 48]).issued(time.parse().unwrap())
    };
    let data = Dataset::from_arrays([
        issue(9.0, "2025-06-01T18:00Z"),
        issue(5.0, "2025-06-01T06:00Z"),
        issue(7.0, "2025-06-02T18:00Z"),
    ])
    .unwrap();
    // What the settings say about reading files does not apply to arrays.
    let mut settings = Settings::default();
    settings.map = vec!["forecast_mw=Vendor".into()];

    let report = Command::Check.run_on(&data, &settings).unwrap();
    let read = report.table("data").unwrap();
    assert_eq!(
        read.numbers("forecast_mw").unwrap(),
        [[5.0; 24], [9.0; 24]].concat()
    );
}

#[test]
fn a_run_on_arrays_tells_its_progress() {
    let mut settings = Settings::from_scenario("scenarios/wind-dual.toml".as_ref(), None).unwrap();
    settings.paths = 100;
    settings.model = vec!["empirical".into()];
    settings.from = Some("2025-05-28".parse().unwrap());
    let heard = std::sync::Mutex::new(Vec::new());
    let listener = |done, total| heard.lock().unwrap().push((done, total));
    Command::Backtest
        .run_with(
            &settings,
            jacobid::RunOptions::default()
                .data(&wind_arrays())
                .listener(&listener),
        )
        .unwrap();

    let (done, total) = heard.into_inner().unwrap().into_iter().max().unwrap();
    assert!(done > 0 && done == total, "{done} of {total}");
}

#[test]
fn bad_arrays_and_slices_are_refused_with_their_place() {
    let start = "2025-01-01T00:00Z".parse().unwrap();
    let meter = |minutes, values: &[f64]| Array::new("actual_mw", start, minutes, values);
    let diffusion = Jacobi::new(Drift::Reverting, 0.3, 0.1).unwrap();
    for (error, words) in [
        (
            Dataset::from_arrays([meter(60, &[1.0, f64::INFINITY])]).err(),
            "line 2, column `actual_mw`",
        ),
        (
            Dataset::from_arrays([meter(0, &[1.0])]).err(),
            "periods of 0 minutes",
        ),
        (
            Dataset::from_arrays([meter(60, &[1.0]).issued(start)]).err(),
            "cannot have an issue time",
        ),
        (
            Dataset::from_arrays([meter(60, &[1.0]), meter(60, &[2.0])]).err(),
            "is 2, but 1",
        ),
        (
            Command::Bid
                .run_on(&Dataset::default(), &Settings::default())
                .err(),
            "every value is missing",
        ),
        (
            diffusion.simulate(&[0.5, 40.0], 15, 10, 0).err(),
            "forecast[1]",
        ),
        (diffusion.simulate(&[0.5], 7, 10, 0).err(), "minutes"),
        (
            Jacobi::fit(Drift::Tracking, &[0.5; 9], &[0.4; 9], 60).err(),
            "too few periods",
        ),
        (Jacobi::new(Drift::Tracking, f64::NAN, 0.1).err(), "theta"),
    ] {
        let message = error.unwrap().to_string();
        assert!(message.contains(words), "{message}");
    }
}

#[test]
fn a_score_of_nothing_or_of_nan_is_nan() {
    for score in [
        scores::crps(&[], 1.0),
        scores::crps(&[1.0, f64::NAN], 1.0),
        scores::crps(&[1.0, 2.0], f64::NAN),
        scores::pinball(0.5, f64::NAN, 1.0),
        scores::pinball(90.0, 1.0, 1.0),
        scores::quantile_crps(&[0.5], &[], 1.0),
        scores::interval_score(0.2, 1.0, 2.0, f64::NAN),
        scores::log_score(&[], 1.0, 5.0),
        scores::energy_score(&[[1.0, 2.0]], &[1.0]),
    ] {
        assert!(score.is_nan());
    }
}
