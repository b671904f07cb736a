//! The library's building blocks, and users' policies in a backtest.

mod forecasts;
mod policies;
mod worked_cases;

use jacobid::{Report, Settings};

/// A sample scenario, with few paths and the quickest models.
fn scenario(name: &str) -> Settings {
    let mut settings =
        Settings::from_scenario(format!("scenarios/{name}.toml").as_ref(), None).unwrap();
    settings.paths = 100;
    settings.scenarios = 100;
    settings.model = vec!["empirical".into()];
    if settings.battery.mw.is_some() {
        settings.battery.price_model = Some("week".into());
    }
    settings
}

/// A column of a table, in the rows of one strategy.
fn column(report: &Report, table: &str, strategy: &str, name: &str) -> Vec<f64> {
    let table = report.table(table).unwrap();
    let rows = table
        .texts("strategy")
        .unwrap()
        .iter()
        .zip(table.numbers(name).unwrap());
    let of_strategy = rows.filter(|(name, _)| name.as_deref() == Some(strategy));
    of_strategy.map(|(_, &value)| value).collect()
}

#[track_caller]
fn assert_close(values: &[f64], expected: &[f64]) {
    assert!(!expected.is_empty());
    assert_eq!(values.len(), expected.len());
    for (index, (value, expected)) in values.iter().zip(expected).enumerate() {
        assert!(
            (value - expected).abs() < 1e-5,
            "{value} is not {expected}, at {index}"
        );
    }
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(result: jacobid::Result<T>, words: &str) {
    let message = result.unwrap_err().to_string();
    assert!(message.contains(words), "{message}");
}
