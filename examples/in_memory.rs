//! Bids from arrays in memory, read back as typed columns. The plant is synthetic.

use jacobid::{Array, Command, Dataset, Drift, Jacobi, Settings};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let forecast: Vec<f64> = (0..40 * 24)
        .map(|hour| 0.5 + 0.3 * (f64::from(hour) / 11.0).sin())
        .collect();
    let output = Jacobi::new(Drift::Tracking, 0.3, 0.05)?
        .simulate(&forecast, 60, 1, 0)?
        .remove(0);

    // A plant of 1 MW, with a forecast for two days more than it has measured.
    let start = "2025-01-01T00:00Z".parse()?;
    let data = Dataset::from_arrays([
        Array::new("forecast_mw", start, 60, &forecast),
        Array::new("actual_mw", start, 60, &output[..38 * 24]),
    ])?;
    let mut settings = Settings::default();
    settings.capacity = Some(1.0);

    let bids = Command::Bid
        .run_on(&data, &settings)?
        .table("bids")
        .ok_or("no bids")?;
    let (times, powers) = bids
        .times("time")
        .zip(bids.numbers("bid_mw"))
        .ok_or("no such column")?;
    assert_eq!(times.len(), 24);
    for (time, power) in times.iter().zip(powers) {
        println!("{time} {power:.3} MW");
    }
    Ok(())
}
