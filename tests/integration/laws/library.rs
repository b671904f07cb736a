//! The laws of the library: it agrees with the commands, and a user's policy cannot look ahead.

use std::sync::{Arc, Mutex};

use jacobid::{
    BidContext, Command, Forecaster, Order, Policy, PolicyResult, PriceScenarios, Settings,
    Strategy, optimise,
};

use super::portfolio::Portfolio;
use super::properties::{assert_all_within, for_each_portfolio};
use crate::common::*;

fn settings(folder: &File) -> Settings {
    Settings::from_scenario(format!("{folder}/s.toml").as_ref(), None).unwrap()
}

/// Bids the point forecast, and notes everything that it is shown.
#[derive(Clone, Default)]
struct Observer(Arc<Mutex<Vec<String>>>);

impl Policy for Observer {
    fn bid(&mut self, context: &BidContext) -> PolicyResult<Vec<Order>> {
        let mut seen = context.ensemble().paths();
        seen.push(context.capacity());
        seen.extend(context.price_scenarios()?.surplus());
        for name in [
            "actual_mw",
            "forecast_mw",
            "capacity_mw",
            "day_ahead_price",
            "imbalance_price",
            "up_price",
        ] {
            seen.push(context.history(name, 3)?);
            for site in context.sites() {
                seen.push(context.site_history(site, name, 3)?);
            }
        }
        self.0.lock().unwrap().push(format!("{seen:?}"));
        Ok(context.orders(&context.point_forecast())?)
    }
}

#[test]
fn a_copy_of_point_earns_the_same_and_sees_nothing_of_the_future() {
    let observe = |portfolio: &Portfolio| {
        let folder = portfolio.write();
        let mut settings = settings(&folder);
        settings.from = Some(portfolio.day);
        settings.to = Some(portfolio.day);
        settings.strategy = vec![Strategy::Point, Strategy::Custom];
        let observer = Observer::default();
        settings.add_policy("copy", observer.clone()).unwrap();
        let results = Command::Backtest
            .run(&settings)
            .unwrap()
            .table("strategies")
            .unwrap();
        let nets = results.numbers("net").unwrap();
        assert_all_within([nets[1]], [nets[0]], 1e-6);
        observer.0.lock().unwrap().pop().unwrap()
    };
    for_each_portfolio(|portfolio| {
        let with_other_future = Portfolio {
            has_other_future: true,
            ..portfolio.clone()
        };
        assert!(observe(portfolio) == observe(&with_other_future));
    });
}

#[test]
fn the_building_blocks_give_the_orders_of_bid() {
    for_each_portfolio(|portfolio| {
        let plants = Portfolio {
            has_greek_charge: false,
            ..portfolio.with_batteries(|_| None)
        };
        let folder = plants.write();
        let mut settings = settings(&folder);
        settings.day = Some(plants.day);
        let forecaster = Forecaster::fit(None, &settings, plants.day).unwrap();
        let ensemble = forecaster.predict(None, &settings, plants.day).unwrap();
        let prices = PriceScenarios::predict(None, &settings, plants.day).unwrap();
        let orders = optimise(&ensemble, &prices, Some(&settings)).unwrap();

        let steps = orders.iter().flat_map(Order::steps);
        let report = Command::Bid.run(&settings).unwrap();
        let bids = report.bids().iter().map(|bid| bid.power.0);
        assert_all_within(steps.map(|step| step.power().0), bids, 1e-9);
    });
}
