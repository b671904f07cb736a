//! A policy that plans a battery on the mean of the price scenarios, beside a synthetic solar plant.

use jacobid::{
    BidContext, Command, Mw, Order, Policy, PolicyResult, Settings, Strategy, plan_battery,
};

#[derive(Clone)]
struct Arbitrage {
    settings: Settings,
}

impl Policy for Arbitrage {
    fn bid(&mut self, context: &BidContext) -> PolicyResult<Vec<Order>> {
        let scenarios = context.price_scenarios()?;
        let prices = mean_path(&scenarios.day_ahead());
        self.settings.battery.start_mwh = Some(context.batteries()[0].stored_at_start().0);
        let plan = plan_battery(&self.settings, scenarios.minutes(), &prices, None)?;

        // In this sample each product is one settlement period.
        let mut orders = context.orders(&context.point_forecast())?;
        let flows = plan.discharge().into_iter().zip(plan.charge());
        for (product, (discharge, charge)) in context.products().into_iter().zip(flows) {
            let sale = in_lots(Mw(discharge - charge), context.lot());
            orders.push(Order::new(product).sell(sale).for_battery(0));
        }
        Ok(orders)
    }

    fn runs_batteries(&self) -> bool {
        true
    }
}

fn mean_path(paths: &[Vec<f64>]) -> Vec<f64> {
    let total = |period: usize| paths.iter().map(|path| path[period]).sum::<f64>();
    (0..paths[0].len())
        .map(|period| total(period) / paths.len() as f64)
        .collect()
}

fn in_lots(power: Mw, lot: Option<Mw>) -> Mw {
    lot.map_or(power, |lot| lot * (power.0 / lot.0).trunc())
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut settings = Settings::from_scenario("scenarios/solar-battery.toml".as_ref(), None)?;
    settings.from = Some("2025-05-19".parse()?);
    settings.to = Some("2025-05-25".parse()?);
    settings.paths = 200;
    settings.model = vec!["empirical".into()];
    settings.strategy = vec![Strategy::Point, Strategy::Optimal];
    settings.battery.grid_charging = true;
    settings.battery.price_model = Some("week".into());
    let policy = Arbitrage {
        settings: settings.clone(),
    };
    settings.add_policy("arbitrage", policy)?;
    println!("{}", Command::Backtest.run(&settings)?);
    Ok(())
}
