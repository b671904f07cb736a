//! A policy that bids the point forecast, and stops a synthetic solar plant while a surplus is charged.

use jacobid::{
    BidContext, Command, Mw, Order, Policy, PolicyResult, Setpoints, Settings, SteerContext,
    Strategy,
};

#[derive(Clone)]
struct StopWhenNegative;

impl Policy for StopWhenNegative {
    fn bid(&mut self, context: &BidContext) -> PolicyResult<Vec<Order>> {
        Ok(context.orders(&context.point_forecast())?)
    }

    fn steer(&mut self, context: &SteerContext) -> PolicyResult<Setpoints> {
        let recent = context.recent("imbalance_price", 4)?;
        let newest = recent.into_iter().rfind(|price| !price.is_nan());
        let mut setpoints = Setpoints::default();
        if newest.is_some_and(|price| price < 0.0) {
            setpoints = setpoints.cap_site(0, Mw(0.0));
        }
        Ok(setpoints)
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut settings = Settings::from_scenario("scenarios/solar-single.toml".as_ref(), None)?;
    settings.from = Some("2025-05-01".parse()?);
    settings.paths = 1000;
    settings.model = vec!["empirical".into()];
    settings.strategy = vec![Strategy::Point];
    settings.add_policy("stop-when-negative", StopWhenNegative)?;
    println!("{}", Command::Backtest.run(&settings)?);
    Ok(())
}
