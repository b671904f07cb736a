//! The building blocks give the command line's numbers.

use jacobid::{
    Dataset, Date, Ensemble, Forecaster, Mw, Order, PriceScenarios, clear, optimise, settle,
};

use super::{assert_close, assert_refused, scenario};
use crate::common::*;

const QUICK: &str = "--paths 100 --scenarios 100 --model empirical";

fn may(day: i8) -> Date {
    Date::new(2025, 5, day).unwrap()
}

fn step_powers(orders: &[Order]) -> Vec<f64> {
    let steps = orders.iter().flat_map(Order::steps);
    steps.map(|(_, power)| power.0).collect()
}

#[test]
fn a_stored_forecaster_gives_the_paths_and_the_bids_of_the_command_line() {
    let files = Dataset::default();
    for (name, risk_weight) in [
        ("wind-dual", 0.0),
        ("wind-dual", 0.5),
        ("solar-single", 0.0),
    ] {
        let mut settings = scenario(name);
        settings.risk_weight = risk_weight;
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("model.json");
        Forecaster::fit(&files, &settings, may(10))
            .unwrap()
            .save(&path)
            .unwrap();
        let ensemble = Forecaster::load(&path)
            .unwrap()
            .predict(&files, &settings, may(20))
            .unwrap();

        let flags = format!(
            "scenarios/{name}.toml {QUICK} --day 2025-05-20 --fitted {}",
            path.display()
        );
        let forecast = run(&format!("forecast {flags}"));
        let written = forecast.numbers("paths.csv", "path_1");
        assert_eq!(written.len(), ensemble.times().len());
        for (member, written) in ensemble.paths()[0].iter().zip(written) {
            assert!((member - written).abs() < 1e-3);
        }

        let prices = PriceScenarios::predict(&files, &settings, may(20)).unwrap();
        let orders = optimise(&ensemble, &prices, &settings).unwrap();
        let bid = run(&format!("bid {flags} --risk-weight {risk_weight}"));
        assert_close(&step_powers(&orders), &bid.numbers("bids.csv", "bid_mw"));
    }
}

#[test]
fn the_same_paths_give_the_same_orders_whoever_has_made_them() {
    let files = Dataset::default();
    let settings = scenario("wind-dual");
    let forecaster = Forecaster::fit(&files, &settings, may(10)).unwrap();
    let ensemble = forecaster.predict(&files, &settings, may(20)).unwrap();
    let copy = Ensemble::from_paths(ensemble.times()[0], 60, Mw(120.0), &ensemble.paths()).unwrap();
    let prices = PriceScenarios::predict(&files, &settings, may(20)).unwrap();
    assert_eq!(
        optimise(&copy, &prices, &settings).unwrap(),
        optimise(&ensemble, &prices, &settings).unwrap()
    );

    // Under dual pricing, a surplus is never paid more than a shortfall is charged.
    let sides = prices
        .surplus()
        .concat()
        .into_iter()
        .zip(prices.shortfall().concat());
    assert_eq!(
        sides
            .filter(|(surplus, shortfall)| surplus <= shortfall)
            .count(),
        24 * prices.count()
    );

    let next_day = forecaster.predict(&files, &settings, may(21)).unwrap();
    assert_refused(
        optimise(&next_day, &prices, &settings),
        "give both for the same periods",
    );
    assert_refused(
        forecaster.predict(&files, &settings, may(1)),
        "unknown at gate closure",
    );
    assert_refused(
        forecaster.predict(&files, &scenario("solar-single"), may(20)),
        "60-minute periods",
    );
    assert_refused(Forecaster::from_json("{}"), "not a fitted model");
}

#[test]
fn cleared_and_settled_orders_earn_what_the_backtest_says() {
    let backtest = run(&format!(
        "backtest scenarios/wind-dual.toml {QUICK} --strategy optimal --subsidy 7 --from 2025-05-20 --to 2025-05-21"
    ));
    let order = |row: &Row| {
        Order::new(row["time"].parse().unwrap()..row["end"].parse().unwrap())
            .sell(Mw(number(row, "bid_mw")))
    };
    let orders: Vec<Order> = backtest.rows("bids.csv").iter().map(order).collect();
    let trades = clear(
        &orders,
        &backtest.numbers("settlement.csv", "day_ahead_price"),
    )
    .unwrap();
    let mut settings = scenario("wind-dual");
    settings.subsidy = 7.0;
    let settled = settle(&trades, &Dataset::default(), &settings).unwrap();
    for name in ["sold_mwh", "balancing_revenue", "subsidy_less_cost", "net"] {
        assert_close(
            settled.numbers(name).unwrap(),
            &backtest.numbers("settlement.csv", name),
        );
    }
}
