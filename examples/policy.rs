//! A policy of your own in a backtest, beside two built-in strategies. The wind farm is synthetic.

use jacobid::{BidContext, Command, Order, Policy, PolicyResult, Settings, Strategy};

/// Bids the quantile at which a surplus and a shortfall have lately cost the same.
#[derive(Clone)]
struct Newsvendor {
    days: u32,
}

impl Policy for Newsvendor {
    fn bid(&mut self, context: &BidContext) -> PolicyResult<Vec<Order>> {
        let day_ahead = context.history("day_ahead_price", self.days)?;
        let surplus_cost = total_gap(&day_ahead, &context.history("down_price", self.days)?);
        let shortfall_cost = total_gap(&context.history("up_price", self.days)?, &day_ahead);
        let level = surplus_cost / (surplus_cost + shortfall_cost);
        Ok(context.orders(&context.quantile(level)?)?)
    }
}

/// By how much one price lay above another. Prices that are not yet known are NaN.
fn total_gap(higher: &[f64], lower: &[f64]) -> f64 {
    let gaps = higher.iter().zip(lower).map(|(high, low)| high - low);
    gaps.filter(|gap| !gap.is_nan()).sum()
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut settings = Settings::from_scenario("scenarios/wind-dual.toml".as_ref(), None)?;
    settings.from = Some("2025-04-01".parse()?);
    settings.paths = 1000;
    settings.model = vec!["calibrated".into()];
    settings.strategy = vec![Strategy::Point, Strategy::Optimal];
    settings.add_policy("newsvendor", Newsvendor { days: 28 })?;

    let report = Command::Backtest.run(&settings)?;
    let results = report.table("strategies").ok_or("nothing was settled")?;
    let names = results.texts("strategy").ok_or("no such column")?;
    let nets = results.numbers("net").ok_or("no such column")?;
    for (name, net) in names.iter().zip(nets) {
        println!("{:<10} {net:.0} EUR", name.as_deref().unwrap_or_default());
    }
    Ok(())
}
