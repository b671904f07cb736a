//! Users' policies in a backtest.

use std::sync::{Arc, Mutex};

use jacobid::{
    Auction, BidContext, Command, Error, Mw, Mwh, Order, Policy, PolicyResult, Price, Report,
    Setpoints, Settings, SteerContext, Strategy, optimise,
};

use super::{assert_close, assert_refused, column, scenario};
use crate::common::*;

type Bid = Arc<dyn Fn(&BidContext) -> PolicyResult<Vec<Order>> + Send + Sync>;
type Steer = Arc<dyn Fn(&SteerContext) -> PolicyResult<Setpoints> + Send + Sync>;

/// A policy made of closures. `bid` serves every auction.
#[derive(Clone)]
struct Closures {
    bid: Bid,
    steer: Steer,
}

impl Policy for Closures {
    fn bid(&mut self, context: &BidContext) -> PolicyResult<Vec<Order>> {
        (self.bid)(context)
    }

    fn bid_intraday(&mut self, context: &BidContext) -> PolicyResult<Vec<Order>> {
        (self.bid)(context)
    }

    fn steer(&mut self, context: &SteerContext) -> PolicyResult<Setpoints> {
        (self.steer)(context)
    }

    fn runs_batteries(&self) -> bool {
        true
    }
}

fn bidding(
    bid: impl Fn(&BidContext) -> PolicyResult<Vec<Order>> + Send + Sync + 'static,
) -> Closures {
    Closures {
        bid: Arc::new(bid),
        steer: Arc::new(|_| Ok(Setpoints::default())),
    }
}

fn steering(
    steer: impl Fn(&SteerContext) -> PolicyResult<Setpoints> + Send + Sync + 'static,
) -> Closures {
    Closures {
        steer: Arc::new(steer),
        ..bidding(|context| Point.bid(context))
    }
}

/// It leaves every other method at its default.
#[derive(Clone)]
struct Point;

impl Policy for Point {
    fn bid(&mut self, context: &BidContext) -> PolicyResult<Vec<Order>> {
        Ok(context.orders(&context.point_forecast())?)
    }
}

fn three_days(name: &str) -> Settings {
    let mut settings = scenario(name);
    settings.from = Some("2025-05-19".parse().unwrap());
    settings.to = Some("2025-05-21".parse().unwrap());
    settings.strategy = vec![Strategy::Point, Strategy::Optimal];
    settings
}

fn backtest(
    mut settings: Settings,
    policy: impl Policy + Clone + 'static,
) -> jacobid::Result<Report> {
    settings.add_policy("mine", policy)?;
    Command::Backtest.run(&settings)
}

/// The solar sample with prices of the first intraday auction, which lie 10 above the day-ahead ones.
fn with_intraday(mut settings: Settings) -> (Settings, File) {
    let data = solar_with(|row| {
        let price = row["day_ahead_price"]
            .parse()
            .map_or(String::new(), |price: f64| (price + 10.0).to_string());
        vec![with(row, "ida1_price", price)]
    });
    settings.data = vec![data.to_string().into()];
    settings.auction = vec![Auction::Ida1];
    (settings, data)
}

#[test]
fn a_copy_of_a_built_in_strategy_earns_the_same_under_its_own_name() {
    for name in ["wind-dual", "solar-single", "solar-battery"] {
        let mut settings = three_days(name);
        let has_battery = settings.battery.mw.is_some();
        settings.risk_weight = if name == "wind-dual" { 0.5 } else { 0.0 };
        let optimal = |context: &BidContext| {
            Ok(optimise(
                &context.ensemble(),
                &context.price_scenarios()?,
                None,
            )?)
        };
        settings
            .add_policy("<best>, \"quoted\"", bidding(optimal))
            .unwrap();
        let report = backtest(settings, Point).unwrap();

        let nets = |strategy| column(&report, "settlement", strategy, "net");
        assert_close(&nets("mine"), &nets("point"));
        if !has_battery {
            assert_close(&nets("<best>, \"quoted\""), &nets("optimal"));
        }
        for table in report.table_names() {
            let table = report.table(table).unwrap();
            let names = table.texts("strategy").unwrap_or_default();
            assert!(!names.contains(&Some("custom".into())));
        }
        assert_eq!(column(&report, "strategies", "mine", "net").len(), 1);
        let folder = tempfile::tempdir().unwrap();
        report.write(folder.path()).unwrap();
        let page = std::fs::read_to_string(folder.path().join("report.html")).unwrap();
        assert!(page.contains("&lt;best&gt;") && !page.contains("<best>"));
    }
}

#[test]
fn a_context_knows_nothing_after_its_gate_even_when_it_is_kept() {
    let kept = Arc::new(Mutex::new(Vec::new()));
    let contexts = kept.clone();
    let keep = move |context: &BidContext| {
        contexts.lock().unwrap().push(context.clone());
        Ok(Vec::new())
    };
    backtest(three_days("wind-dual"), bidding(keep)).unwrap();

    let context = kept.lock().unwrap().remove(0);
    assert_eq!(context.now().to_string(), "2025-05-18T10:00:00Z");
    let known_hours = |name| {
        context
            .history(name, 2)
            .unwrap()
            .iter()
            .filter(|value| !value.is_nan())
            .count()
    };
    // The history has 17, 18 and 19 May, and the gate closes on the 18th.
    let columns = ["actual_mw", "up_price", "day_ahead_price", "forecast_mw"];
    assert_eq!(columns.map(known_hours), [24, 24, 48, 72]);
    assert_eq!(
        context.history_times(2).unwrap()[0].to_string(),
        "2025-05-16T22:00:00Z"
    );
    assert!(
        context
            .day_ahead_prices()
            .iter()
            .all(|price| price.is_nan())
    );
    assert_refused(context.history("actual", 2), "did you mean `actual_mw`");
}

#[test]
fn a_failure_names_the_policy_and_the_day() {
    type Fault = fn(&BidContext, Order) -> PolicyResult<Vec<Order>>;
    let faults: [(Fault, &str); 8] = [
        (|_, _| Err("no signal".into()), "no signal"),
        (
            |_, _| panic!("out of {}", "bounds"),
            "it panicked: out of bounds",
        ),
        (
            |_, order| Ok(vec![order.sell(Mw(f64::NAN))]),
            "from 2025-05-20T00:00:00+02:00 has a power",
        ),
        (
            |_, order| Ok(vec![order.sell(Mw(70.0)); 2]),
            "120.000 MW available",
        ),
        (|_, order| Ok(vec![order.buy(Mw(1.0))]), "can only sell"),
        (
            |_, order| Ok(vec![order.sell(Mw(0.25))]),
            "not in lots of 0.1",
        ),
        (
            |_, order| Ok(vec![order.sell(Mw(1.0)).for_battery(0)]),
            "unknown battery",
        ),
        (
            |context, order| Ok(vec![Order::new(context.now()..order.end())]),
            "none of the auction's products",
        ),
    ];
    let mut settings = three_days("wind-dual");
    settings.strategy = vec![Strategy::Custom];
    settings.lot_size = Some(0.1);
    for (fault, words) in faults {
        let policy = bidding(move |context| match context.day().day() {
            20 => fault(context, Order::new(context.products().remove(0))),
            _ => Ok(Vec::new()),
        });
        let error = backtest(settings.clone(), policy).unwrap_err();
        let message = error.to_string();
        assert!(matches!(error, Error::Policy { .. }));
        assert!(
            message.starts_with("the policy `mine` failed for 2025-05-20")
                && message.contains(words),
            "{message}"
        );
    }
    let cap = steering(|_| Ok(Setpoints::default().cap_site(0, Mw(1.0))));
    assert_refused(
        backtest(settings, cap),
        "2025-05-19T00:00:00+02:00 cap a site that cannot be curtailed",
    );
}

#[test]
fn a_policy_needs_a_name_of_its_own_and_a_backtest() {
    let mut settings = three_days("wind-dual");
    settings.add_policy("mine", Point).unwrap();
    for name in ["mine", "Optimal"] {
        assert_refused(settings.add_policy(name, Point), "is taken");
    }
    assert_refused(settings.add_policy("", Point), "is no name");
    assert_refused(Command::Bid.run(&settings), "only in `backtest`");
}

#[test]
fn every_backtest_starts_with_a_fresh_policy() {
    #[derive(Clone)]
    struct Counting(f64);

    impl Policy for Counting {
        fn bid(&mut self, context: &BidContext) -> PolicyResult<Vec<Order>> {
            self.0 += 1.0;
            Ok(vec![
                Order::new(context.products().remove(0)).sell(Mw(self.0)),
            ])
        }
    }

    let mut settings = three_days("wind-dual");
    settings.add_policy("mine", Counting(0.0)).unwrap();
    for _ in 0..2 {
        let bids = column(
            &Command::Backtest.run(&settings).unwrap(),
            "bids",
            "mine",
            "bid_mw",
        );
        assert_close(
            &Vec::from_iter(bids.into_iter().step_by(24)),
            &[1.0, 2.0, 3.0],
        );
    }
}

#[test]
fn a_battery_delivers_its_trades_of_every_auction_and_carries_its_charge_over() {
    let (mut settings, _data) = with_intraday(three_days("solar-battery"));
    settings.battery.grid_charging = true;
    settings.battery.efficiency = Some(1.0);
    settings.battery.grid_limit = None;
    settings.curtailable = 0.0;
    let seen = Arc::new(Mutex::new(Vec::new()));
    let charges = seen.clone();
    // Each day it buys 2 MWh in the first quarter hour, and then sells 1 MWh in the second.
    let policy = bidding(move |context| {
        let battery = &context.batteries()[0];
        let order = |product: usize| Order::new(context.products().remove(product)).for_battery(0);
        if context.auction() == Auction::DayAhead {
            charges.lock().unwrap().push(battery.stored_at_start());
            return Ok(vec![order(0).buy(Mw(8.0))]);
        }
        assert_eq!(battery.position()[..2], [-8.0, 0.0]);
        Ok(vec![
            order(1).sell_at_or_above(Price(-400.0), Mw(4.0)),
            order(2).sell_at_or_above(Price(3000.0), Mw(4.0)),
        ])
    });
    let report = backtest(settings, policy).unwrap();
    assert_eq!(*seen.lock().unwrap(), [Mwh(0.0), Mwh(1.0), Mwh(2.0)]);
    assert_close(
        &column(&report, "battery", "mine", "stored_mwh")[..3],
        &[2.0, 1.0, 1.0],
    );
    assert_close(
        &column(&report, "trades", "mine", "sold_mw")[..2],
        &[-8.0, 4.0],
    );
}

#[test]
fn intraday_orders_move_the_position_and_leave_the_stops() {
    let (mut settings, _data) = with_intraday(three_days("solar-single"));
    // At this cost the plant stops in some sunny hours, and runs in others.
    settings.marginal_cost = 40.0;
    settings.add_policy("passive", Point).unwrap();
    let halving = bidding(|context| {
        let mut quantities = context.point_forecast();
        if context.auction() == Auction::Ida1 {
            quantities.iter_mut().for_each(|quantity| *quantity /= 2.0);
        }
        let mut orders = context.orders(&quantities)?;
        let never_filled = |product| Order::new(product).sell_at_or_above(Price(3000.0), Mw(0.1));
        if context.auction() == Auction::Ida1 {
            orders.extend(context.products().into_iter().map(never_filled));
        }
        Ok(orders)
    });
    let report = backtest(settings, halving).unwrap();

    let settled = |strategy, name| column(&report, "settlement", strategy, name);
    let day_ahead = settled("passive", "sold_mwh");
    let is_stopped = |(offered, sold): (&f64, &f64)| *offered > 1.0 && *sold == 0.0;
    assert!(
        settled("passive", "offered_mwh")
            .iter()
            .zip(&day_ahead)
            .any(is_stopped)
    );
    assert!(day_ahead.iter().any(|&sold| sold > 1.0));
    for (sold, whole) in settled("mine", "sold_mwh").iter().zip(day_ahead) {
        assert!((sold - whole / 2.0).abs() < 1e-3);
    }
    assert_close(
        &settled("mine", "delivered_mwh"),
        &settled("passive", "delivered_mwh"),
    );
}

#[test]
fn steering_sees_only_published_prices_and_moves_the_assets() {
    let mut settings = three_days("solar-battery");
    settings.battery.grid_charging = true;
    settings.battery.efficiency = Some(1.0);
    settings.imbalance_delay = 30;
    let policy = steering(|context| {
        let known = context
            .recent("imbalance_price", 3)?
            .into_iter()
            .map(f64::is_finite);
        assert_eq!(Vec::from_iter(known), [true, false, false]);
        let power = if context.batteries()[0].stored() < Mwh(0.5) {
            -4.0
        } else {
            4.0
        };
        Ok(Setpoints::default()
            .cap_site(0, Mw(0.0))
            .run_battery(0, Mw(power)))
    });
    let report = backtest(settings, policy).unwrap();
    let delivered = column(&report, "settlement", "mine", "delivered_mwh");
    assert_close(&delivered, &[-1.0, 1.0].repeat(3 * 48));
}

#[test]
fn a_panic_before_the_first_day_names_the_policy_too() {
    #[derive(Clone)]
    struct Undecided;

    impl Policy for Undecided {
        fn bid(&mut self, _: &BidContext) -> PolicyResult<Vec<Order>> {
            Ok(Vec::new())
        }

        fn runs_batteries(&self) -> bool {
            panic!("not decided")
        }
    }

    assert_refused(
        backtest(three_days("wind-dual"), Undecided),
        "the policy `mine` failed for 2025-05-19: it panicked: not decided",
    );
}

#[test]
fn what_a_limit_price_leaves_untaken_stops_as_it_does_with_a_file_of_bids() {
    let mut settings = three_days("wind-dual");
    settings.curtailable = 1.0;
    let bids = file(
        "bids.csv",
        "time,end,bid_mw,limit_price\n\
         2025-05-19 00:00,2025-05-20 00:00,10,\n2025-05-19 00:00,2025-05-20 00:00,30,3000\n",
    );
    settings.to = settings.from;
    settings.bids = Some(bids.to_string().into());
    settings.strategy.push(Strategy::Given);
    let policy = bidding(|context| {
        let order = |product| {
            Order::new(product)
                .sell(Mw(10.0))
                .sell_at_or_above(Price(3000.0), Mw(30.0))
        };
        Ok(context.products().into_iter().map(order).collect())
    });
    let report = backtest(settings, policy).unwrap();
    let settled = |strategy, name| column(&report, "settlement", strategy, name);
    assert_close(&settled("mine", "net"), &settled("given", "net"));
    let sample = rows("data/synthetic-wind.csv");
    let of_day = sample.iter().filter(|row| day(row) == "2025-05-19");
    let quarters: Vec<f64> = of_day.map(|row| number(row, "actual_mw") / 4.0).collect();
    assert_close(&settled("mine", "delivered_mwh"), &quarters);
}

#[test]
fn a_position_is_that_of_its_product_where_the_data_has_longer_periods() {
    let data = wind_with(|row| vec![with(row.clone(), "ida1_price", &row["day_ahead_price"])]);
    let mut settings = three_days("wind-dual");
    settings.data = vec![data.to_string().into()];
    settings.auction = vec![Auction::Ida1];
    settings.product_minutes = Some(15);
    settings.strategy = vec![Strategy::Custom];
    let seen = Arc::new(Mutex::new(Vec::new()));
    let positions = seen.clone();
    let policy = bidding(move |context| {
        if context.auction() == Auction::DayAhead {
            return Ok(vec![Order::new(context.products().remove(1)).sell(Mw(8.0))]);
        }
        *positions.lock().unwrap() = context.position()[..4].to_vec();
        Ok(Vec::new())
    });
    backtest(settings, policy).unwrap();
    assert_eq!(*seen.lock().unwrap(), [0.0, 8.0, 0.0, 0.0]);
}
