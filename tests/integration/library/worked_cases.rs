//! The building blocks on cases that are small enough to work out by hand.

use std::ops::Range;

use jacobid::{
    Array, Auction, Dataset, DeliberateImbalance, Ensemble, Mw, Mwh, Order, Price, PriceScenarios,
    Settings, Timestamp, Trade, clear_orders, optimise, plan_battery, settle_trades,
};

use super::{assert_close, assert_refused};

fn noon() -> Timestamp {
    "2025-06-01T12:00Z".parse().unwrap()
}

fn from_noon(minutes: i64) -> Range<Timestamp> {
    noon()..Timestamp::from_second(noon().as_second() + 60 * minutes).unwrap()
}

/// The order for one hour in which each output from 0 to 100 MW is as likely as any other.
fn order_at(
    [day_ahead, surplus, shortfall]: [f64; 3],
    change: impl FnOnce(&mut Settings),
) -> Order {
    let mut settings = Settings::default();
    change(&mut settings);
    let paths: Vec<[f64; 1]> = (0..=100).map(|output| [f64::from(output)]).collect();
    let ensemble = Ensemble::from_paths(noon(), 60, Mw(100.0), &paths).unwrap();
    let prices =
        PriceScenarios::from_paths(noon(), 60, &[[day_ahead]], &[[surplus]], &[[shortfall]])
            .unwrap();
    optimise(&ensemble, &prices, Some(&settings))
        .unwrap()
        .remove(0)
}

#[test]
fn the_best_bid_is_the_one_that_theory_gives_for_each_market() {
    let bid = |prices, change: fn(&mut Settings)| order_at(prices, change).offered().0;
    // The critical fractile is 10 / (10 + 30).
    assert_close(&[bid([50.0, 40.0, 80.0], |_| {})], &[25.0]);
    // Under a single price the bid goes to the edge of the band that the spread favours.
    assert_close(
        &[bid([50.0, 40.0, 40.0], |settings| settings.band = 0.2)],
        &[80.0],
    );
    assert_close(
        &[bid([50.0, 60.0, 60.0], |settings| settings.band = 0.2)],
        &[20.0],
    );
    // With a price impact k it is the mean plus the spread over 2k.
    assert_close(
        &[bid([50.0, 40.0, 40.0], |settings| {
            settings.price_impact = 0.5
        })],
        &[60.0],
    );
    let forbid = |settings: &mut Settings| {
        settings.deliberate_imbalance = Some(DeliberateImbalance::Forbidden)
    };
    assert_close(&[bid([50.0, 40.0, 40.0], forbid)], &[50.0]);
}

#[test]
fn a_subsidised_plant_sells_from_minus_its_subsidy_in_whole_lots() {
    let order = order_at([50.0, 40.0, 80.0], |settings| {
        settings.curtailable = 1.0;
        settings.subsidy = 30.0;
        settings.lot_size = Some(10.0);
    });
    assert_eq!(
        order,
        Order::new(from_noon(60)).sell_at_or_above(Price(-30.0), Mw(30.0))
    );
}

#[test]
fn each_path_goes_with_the_prices_of_the_same_index() {
    let ensemble = Ensemble::from_paths(noon(), 60, Mw(10.0), &[[2.0], [8.0]]).unwrap();
    let bid = |surplus: [[f64; 1]; 2], shortfall: [[f64; 1]; 2]| {
        let prices =
            PriceScenarios::from_paths(noon(), 60, &[[50.0]; 2], &surplus, &shortfall).unwrap();
        optimise(&ensemble, &prices, Some(&Settings::default())).unwrap()[0].offered()
    };
    // Between the two outputs, a bid is short on the first path and long on the second.
    assert_eq!(bid([[40.0], [40.0]], [[90.0], [51.0]]), Mw(2.0));
    assert_eq!(bid([[40.0], [40.0]], [[51.0], [90.0]]), Mw(8.0));
}

#[test]
fn faulty_paths_and_prices_are_refused() {
    let paths = |rows: &[&[f64]]| Ensemble::from_paths(noon(), 60, Mw(10.0), rows);
    assert_refused(paths(&[]), "at least one row");
    assert_refused(paths(&[&[1.0, 2.0], &[1.0]]), "row at index 1 has 1 values");
    assert_refused(
        paths(&[&[1.0, f64::NAN]]),
        "paths[0]: the value at index 1 is NaN",
    );
    assert_refused(
        paths(&[&[1.0], &[11.0]]),
        "paths[1]: the value at index 0 is 11 MW",
    );
    assert_refused(
        Ensemble::from_paths(noon(), 7, Mw(1.0), &[[1.0]]),
        "minutes",
    );
    assert_refused(paths(&[&[1.0]]).unwrap().quantile(90.0), "give 0.9 for P90");
    assert_refused(
        PriceScenarios::from_paths(noon(), 60, &[[1.0]], &[[1.0, 2.0]], &[[1.0]]),
        "same shape",
    );

    let past_midnight = [[1.0; 13]];
    let ensemble = Ensemble::from_paths(noon(), 60, Mw(10.0), &past_midnight).unwrap();
    let prices =
        PriceScenarios::from_paths(noon(), 60, &past_midnight, &past_midnight, &past_midnight)
            .unwrap();
    assert_refused(
        optimise(&ensemble, &prices, Some(&Settings::default())),
        "lies after the delivery day",
    );
}

#[test]
fn a_battery_buys_low_and_sells_high_within_its_limits() {
    let mut settings = Settings::default();
    settings.battery.mw = Some(1.0);
    settings.battery.mwh = Some(1.0);
    settings.battery.efficiency = Some(1.0);
    settings.battery.wear = Some(5.0);
    let prices = [10.0, 50.0, 20.0, 100.0];
    let plan = plan_battery(&settings, 60, &prices, None).unwrap();
    assert_close(&plan.charge(), &[1.0, 0.0, 1.0, 0.0]);
    assert_close(&plan.discharge(), &[0.0, 1.0, 0.0, 1.0]);
    assert_close(&[plan.profit().0], &[35.0 + 75.0]);

    let ending_full = plan_battery(&settings, 60, &prices, Some(Mwh(1.0))).unwrap();
    assert_close(&ending_full.stored(), &[1.0, 0.0, 1.0, 1.0]);
    settings.battery.cycles = Some(1.0);
    assert_close(
        &[plan_battery(&settings, 60, &prices, None)
            .unwrap()
            .profit()
            .0],
        &[85.0],
    );

    assert_refused(
        plan_battery(&settings, 15, &[10.0], Some(Mwh(1.0))),
        "no nearer than 0.250 MWh",
    );
    assert_refused(
        plan_battery(&settings, 60, &[f64::NAN], None),
        "index 0 is NaN",
    );
    assert_refused(
        plan_battery(&Settings::default(), 60, &prices, None),
        "its power and its energy",
    );
}

#[test]
fn a_purchase_with_a_limit_clears_below_it() {
    let order = Order::new(from_noon(60))
        .buy_below(Price(20.0), Mw(3.0))
        .sell_at_or_above(Price(80.0), Mw(5.0));
    let trades = clear_orders(&vec![order.clone(); 3], &[19.9, 20.0, 80.0]).unwrap();
    assert_eq!(
        Vec::from_iter(trades.iter().map(Trade::sold)),
        [Mw(-3.0), Mw(0.0), Mw(5.0)]
    );
    assert_refused(clear_orders(&[order], &[]), "give one for each");
    assert_refused(
        clear_orders(&[Order::new(from_noon(60)).sell(Mw(f64::NAN))], &[1.0]),
        "no usable number",
    );
}

#[test]
fn an_hourly_trade_is_settled_in_each_quarter_hour_and_needs_every_reading() {
    let settled = |meter: &[f64]| {
        let data = Dataset::from_arrays([
            Array::new("actual_mw", noon(), 15, meter),
            Array::new("day_ahead_price", noon(), 60, &[50.0]),
            Array::new("down_price", noon(), 15, &[30.0; 4]),
            Array::new("up_price", noon(), 15, &[80.0; 4]),
        ]);
        let sale = Trade::new(from_noon(60), Mw(8.0), Price(50.0));
        settle_trades(&[sale], Some(&data.unwrap()), &Settings::default())
    };
    // Each quarter hour sells 2 MWh at 50. The second has 1 MWh over at 30, and the third 1 MWh short at 80.
    let table = settled(&[8.0, 12.0, 4.0, 8.0]).unwrap();
    assert_close(table.numbers("net").unwrap(), &[100.0, 130.0, 20.0, 100.0]);
    assert_refused(settled(&[8.0, f64::NAN, 4.0, 8.0]), "from 2025-06-01T12:15");
}

#[test]
fn an_intraday_trade_is_charged_its_fee() {
    let data = Dataset::from_arrays([
        Array::new("actual_mw", noon(), 60, &[6.0]),
        Array::new("day_ahead_price", noon(), 60, &[50.0]),
        Array::new("imbalance_price", noon(), 60, &[90.0]),
    ]);
    let purchase = Order::new(from_noon(60))
        .buy(Mw(4.0))
        .in_auction(Auction::Ida1);
    let mut trades = clear_orders(&[purchase], &[60.0]).unwrap();
    trades.push(Trade::new(from_noon(60), Mw(10.0), Price(50.0)));
    let mut settings = Settings::default();
    settings.intraday_fee = 0.5;
    let table = settle_trades(&trades, Some(&data.unwrap()), &settings).unwrap();
    assert_close(table.numbers("net").unwrap(), &[10.0 * 50.0 - 4.0 * 60.5]);
}
