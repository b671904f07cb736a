//! From your own paths and prices to an order, a trade and its money, for one synthetic hour.

use jacobid::{
    Array, Dataset, Ensemble, Mw, PriceScenarios, Settings, clear_orders, optimise, settle_trades,
};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let settings = Settings::default();
    let noon = "2025-06-01T12:00Z".parse()?;
    let paths = [[2.0], [4.0], [6.0], [8.0], [10.0]];
    let ensemble = Ensemble::from_paths(noon, 60, Mw(10.0), &paths)?;

    // A surplus loses 10 against the auction, and a shortfall 30. So the best bid is the quantile
    // at 10 / (10 + 30), which is the second of the five paths.
    let prices = PriceScenarios::from_paths(noon, 60, &[[50.0]], &[[40.0]], &[[80.0]])?;
    let orders = optimise(&ensemble, &prices, Some(&settings))?;
    assert_eq!(orders[0].offered(), Mw(4.0));

    // The auction clears at 55, and the plant makes 7 MWh: 4 are paid 55, and 3 are paid 45.
    let trades = clear_orders(&orders, &[55.0])?;
    let outcome = Dataset::from_arrays([
        Array::new("actual_mw", noon, 60, &[7.0]),
        Array::new("day_ahead_price", noon, 60, &[55.0]),
        Array::new("down_price", noon, 60, &[45.0]),
        Array::new("up_price", noon, 60, &[70.0]),
    ])?;
    let settled = settle_trades(&trades, Some(&outcome), &settings)?;
    assert_eq!(settled.numbers("net"), Some(&[355.0][..]));
    println!("sold {} MW at {}", trades[0].sold().0, trades[0].price().0);
    Ok(())
}
