//! The building blocks give the command line's numbers.

use jacobid::{
    Date, Ensemble, Forecaster, Mw, Order, PriceScenarios, clear_orders, optimise, settle_trades,
};

use super::{assert_close, assert_refused, scenario};
use crate::common::*;

const QUICK: &str = "--paths 100 --scenarios 100 --model empirical";

fn may(day: i8) -> Date {
    Date::new(2025, 5, day).unwrap()
}

fn step_powers(orders: &[Order]) -> Vec<f64> {
    let steps = orders.iter().flat_map(Order::steps);
    steps.map(|step| step.power().0).collect()
}

#[test]
fn a_stored_forecaster_gives_the_paths_and_the_bids_of_the_command_line() {
    for (name, risk_weight) in [
        ("wind-dual", 0.0),
        ("wind-dual", 0.5),
        ("solar-single", 0.0),
    ] {
        let mut settings = scenario(name);
        settings.risk_weight = risk_weight;
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("model.json");
        Forecaster::fit(None, &settings, may(10))
            .unwrap()
            .save(&path)
            .unwrap();
        let ensemble = Forecaster::load(&path)
            .unwrap()
            .predict(None, &settings, may(20))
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

        let prices = PriceScenarios::predict(None, &settings, may(20)).unwrap();
        let orders = optimise(&ensemble, &prices, Some(&settings)).unwrap();
        let bid = run(&format!("bid {flags} --risk-weight {risk_weight}"));
        assert_close(&step_powers(&orders), &bid.numbers("bids.csv", "bid_mw"));
    }
}

#[test]
fn the_same_paths_give_the_same_orders_whoever_has_made_them() {
    let settings = scenario("wind-dual");
    let forecaster = Forecaster::fit(None, &settings, may(10)).unwrap();
    let ensemble = forecaster.predict(None, &settings, may(20)).unwrap();
    let copy = Ensemble::from_paths(ensemble.times()[0], 60, Mw(120.0), &ensemble.paths()).unwrap();
    let prices = PriceScenarios::predict(None, &settings, may(20)).unwrap();
    assert_eq!(
        optimise(&copy, &prices, Some(&settings)).unwrap(),
        optimise(&ensemble, &prices, Some(&settings)).unwrap()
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
        24 * prices.scenario_count()
    );

    let next_day = forecaster.predict(None, &settings, may(21)).unwrap();
    assert_refused(
        optimise(&next_day, &prices, Some(&settings)),
        "give both for the same periods",
    );
    assert_refused(
        forecaster.predict(None, &settings, may(1)),
        "unknown at gate closure",
    );
    assert_refused(
        forecaster.predict(None, &scenario("solar-single"), may(20)),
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
    let trades = clear_orders(
        &orders,
        &backtest.numbers("settlement.csv", "day_ahead_price"),
    )
    .unwrap();
    let mut settings = scenario("wind-dual");
    settings.subsidy = 7.0;
    let settled = settle_trades(&trades, None, &settings).unwrap();
    for name in ["sold_mwh", "balancing_revenue", "subsidy_less_cost", "net"] {
        assert_close(
            settled.numbers(name).unwrap(),
            &backtest.numbers("settlement.csv", name),
        );
    }
}

#[test]
fn jacobids_scenarios_bring_their_settings_and_refuse_other_terms() {
    let mut settings = scenario("wind-dual");
    settings.risk_weight = 0.5;
    settings.lot_size = Some(0.1);
    let forecaster = Forecaster::fit(None, &settings, may(10)).unwrap();
    let ensemble = forecaster.predict(None, &settings, may(20)).unwrap();
    let prices = PriceScenarios::predict(None, &settings, may(20)).unwrap();
    let orders = optimise(&ensemble, &prices, None).unwrap();
    assert_eq!(
        orders,
        optimise(&ensemble, &prices, Some(&settings)).unwrap()
    );
    assert!(
        step_powers(&orders)
            .iter()
            .all(|power| power.to_string().len() <= 5)
    );

    settings.risk_weight = 0.0;
    assert_ne!(
        orders,
        optimise(&ensemble, &prices, Some(&settings)).unwrap()
    );
    settings.curtailable = 1.0;
    assert_refused(optimise(&ensemble, &prices, Some(&settings)), "curtailable");
}

#[test]
fn a_fit_takes_the_users_quantiles_and_keeps_its_alerts() {
    let quantiles = wind_with(|row| {
        let time = Row::from([("time".into(), row["time"].clone())]);
        vec![with(with(with(time, "q10", 10), "q50", 20), "q90", 30)]
    });
    let mut settings = scenario("wind-dual");
    settings.timezone = None;
    settings.bidding_zone = None;
    settings.model.clear();
    settings.quantiles = Some(quantiles.to_string().into());
    let forecaster = Forecaster::fit(None, &settings, may(20)).unwrap();
    assert!(
        forecaster
            .alerts()
            .iter()
            .any(|alert| alert.code() == "no-timezone")
    );
    let ensemble = forecaster.predict(None, &settings, may(20)).unwrap();
    assert!(
        ensemble
            .quantile(0.5)
            .unwrap()
            .iter()
            .all(|median| (median - 20.0).abs() < 1.0)
    );
}

#[test]
fn an_empty_dataset_does_not_stand_for_the_files() {
    let nothing = jacobid::Dataset::default();
    assert!(Forecaster::fit(Some(&nothing), &scenario("wind-dual"), may(10)).is_err());
}
