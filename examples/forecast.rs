//! Fits a model once, stores it, and bids three later days with it. The wind farm is synthetic.

use jacobid::{Date, Forecaster, PriceScenarios, Settings, optimise};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let settings = Settings::from_scenario("scenarios/wind-dual.toml".as_ref(), None)?;
    // `None` stands for the scenario's files. `Dataset::from_arrays` takes data in memory.
    let data = None;
    let first_day: Date = "2025-05-20".parse()?;

    let stored = Forecaster::fit(data, &settings, first_day)?
        .json()
        .to_owned();
    let forecaster = Forecaster::from_json(&stored)?;

    for day in ["2025-05-20", "2025-05-21", "2025-05-22"] {
        let ensemble = forecaster.predict(data, &settings, day.parse()?)?;
        for alert in ensemble.alerts() {
            eprintln!("{}: {alert}", alert.code());
        }
        let prices = PriceScenarios::predict(data, &settings, day.parse()?)?;
        let orders = optimise(&ensemble, &prices, Some(&settings))?;
        println!(
            "{day} at noon: P10-P90 {:.1}-{:.1} MW, bid {:.1} MW",
            ensemble.quantile(0.1)?[12],
            ensemble.quantile(0.9)?[12],
            orders[12].offered().0
        );
    }
    Ok(())
}
