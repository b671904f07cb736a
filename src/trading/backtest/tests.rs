//! The loop on small synthetic panels, whose money can be worked out by hand.

use super::*;
use crate::app::settings::Settings;
use crate::base::choices::Market;
use crate::base::progress::Progress;
use crate::base::units::{Money, Mwh};
use crate::data::series::{Panel, column};
use crate::forecast::prices::Task;
use crate::forecast::production::model_named;
use crate::market::Asset;
use crate::testing::{TIMETABLE, assert_near, day, noise, panel, view};
use crate::trading::bidding::DayAheadModel;
use crate::trading::ledger::{Curtailment, Setpoint};
use crate::trading::policy::{BatteryPlanner, Detail, MarketModels, Selection, Strategy};

const FIRST_DAY: i64 = 40;
const LAST_DAY: i64 = 46;

/// A plant that is forecast at 40 MW and makes 44. The day-ahead price is −10 at noon and 50
/// otherwise, and an imbalance is settled at 30. It really sold 42 MW until the last day.
fn steady_plant() -> Panel {
    let day_ahead = |hour: usize| if hour % 24 == 12 { -10.0 } else { 50.0 };
    let scheduled = |hour: usize| {
        if hour < 24 * LAST_DAY as usize {
            42.0
        } else {
            f64::NAN
        }
    };
    // The history needs some error for a model to be fitted to it.
    let actual = |hour: usize| {
        44.0 + if hour < 24 * FIRST_DAY as usize {
            noise(1, hour)
        } else {
            0.0
        }
    };
    let columns: [(&str, &dyn Fn(usize) -> f64); 5] = [
        (column::FORECAST, &|_| 40.0),
        (column::ACTUAL, &actual),
        (column::DAY_AHEAD, &day_ahead),
        (column::IMBALANCE, &|_| 30.0),
        (column::SCHEDULED, &scheduled),
    ];
    panel(60, LAST_DAY + 1, &columns, &[])
}

fn backtest(data: &Panel, strategy: Strategy, change: impl FnOnce(&mut Settings)) -> Backtest {
    let mut settings = Settings {
        paths: 100,
        ..Settings::default()
    };
    change(&mut settings);
    let progress = Progress::new(&|_, _| {});
    let day_ahead = DayAheadModel::new(
        Some("week"),
        &Task::new(&progress),
        day(FIRST_DAY - 2),
        &view(data, LAST_DAY),
    );
    let rules = settings
        .rules(data, Some(Market::Single), Default::default())
        .unwrap();
    let portfolio = settings.portfolio(data);
    let selection = Selection {
        has_given: false,
        given_has_batteries: false,
        listed: vec![strategy],
        has_schedule: true,
        schedule_has_batteries: false,
        benchmarks: Vec::new(),
        settings: settings.strategy_settings(),
        sweep: None,
    };
    let desk = Desk {
        market: MarketModels {
            rules: rules.clone(),
            spreads: Vec::new(),
            day_ahead: day_ahead.unwrap(),
            scenario_count: 50,
        }
        .into(),
        planner: Some(BatteryPlanner {
            first_day: day(FIRST_DAY),
            has_traded_before: false,
            earlier_plans: Default::default(),
        }),
        policies: selection.policies(&portfolio, rules.market, 1, 0).unwrap(),
        portfolio,
        given_orders: Default::default(),
        detail: Detail::Promises,
    };
    let forecaster = settings.forecaster(vec![model_named("empirical").unwrap()], None);
    let forecasting = Forecasting {
        panel: data,
        timetable: TIMETABLE,
        screening: None,
        forecaster: &forecaster,
        as_of: None,
        keeps_percentiles: false,
    };
    let walk = WalkForward {
        earlier_orders: &[],
        intraday: &[],
        forecasting,
        retain: Retain::default(),
        desk: Some(&desk),
    };
    let walked = walk
        .run(day(FIRST_DAY - 2), day(FIRST_DAY), day(LAST_DAY), &progress)
        .unwrap();
    Backtest::new(&walked, rules, &data.calendar)
}

#[test]
fn a_sale_that_misses_its_limit_price_stops_the_curtailable_part() {
    let data = steady_plant();
    let backtest = backtest(&data, Strategy::Point, |settings| {
        settings.curtailable = 0.75
    });
    let run = &backtest.runs[0];
    let account = backtest.account(run);
    // In 23 hours, 40 MWh sell at 50 and 4 at 30. At noon, 10 sell at −10 and 1 at 30.
    for day in &account.days {
        assert_near(day.net().0, 23.0 * 2120.0 - 70.0, 1e-6);
    }
    assert_eq!(account.days.len(), 7);

    let noon = data.calendar.day(day(FIRST_DAY)).start + 12;
    assert!(matches!(
        run.ledger.setpoints(noon).next(),
        Some(Setpoint::Site { curtailment, .. }) if curtailment == Curtailment::stop(0.25)
    ));
    assert_eq!(run.ledger.setpoints(noon + 1).count(), 0);
    // At any price, noon would bring 40 × −10 + 4 × 30.
    assert_near(
        backtest.account_at_any_price(run).days[0].net().0,
        23.0 * 2120.0 - 280.0,
        1e-6,
    );
}

#[test]
fn replayed_days_are_bid_but_neither_traded_nor_reported() {
    let data = steady_plant();
    let backtest = backtest(&data, Strategy::Point, |_| {});
    let ledger = &backtest.runs[0].ledger;
    let replayed = data.calendar.day(day(FIRST_DAY - 1));
    assert_eq!(ledger.orders(replayed.clone()).len(), 24);
    assert_eq!(
        ledger.position(Asset::Portfolio, replayed.start).revenue,
        Money::ZERO
    );
    assert_eq!(backtest.results[0].day, day(FIRST_DAY));
}

#[test]
fn what_was_really_sold_is_settled_against_the_meter() {
    let backtest = backtest(&steady_plant(), Strategy::Sent, |settings| {
        settings.curtailable = 1.0
    });
    let days = backtest.account(&backtest.runs[0]).days;
    // The plant did not stop at noon: 42 MWh sell in every hour, and 2 are surplus.
    assert_near(
        days[0].net().0,
        42.0 * (23.0 * 50.0 - 10.0) + 24.0 * 60.0,
        1e-6,
    );
    // The last day has no schedule, so its forecast is bid with the limit price.
    assert_near(days[6].net().0, 23.0 * 2120.0, 1e-6);
}

#[test]
fn a_battery_trades_in_its_own_name_and_carries_its_charge_over() {
    let data = steady_plant();
    let backtest = backtest(&data, Strategy::Optimal, |settings| {
        settings.battery.mw = Some(10.0);
        settings.battery.mwh = Some(10.0);
        settings.battery.efficiency = Some(0.81);
        settings.battery.grid_charging = true;
    });
    let run = &backtest.runs[0];
    let mut stored = Mwh::ZERO;
    for flow in run.battery_flows[0].values() {
        stored += Mwh(0.9 * flow.charge.0 - flow.discharge.0 / 0.9);
        assert_near(flow.stored.0, stored.0, 1e-6);
    }
    // Each noon it is paid 100 for 10 MWh, of which 8.1 come back and sell at 50.
    let gain = backtest.account(run).net() - backtest.account_of_plants(run).net();
    assert_near(gain.0 + stored.0 * 0.9 * 50.0, 7.0 * 505.0, 0.1);
}

#[test]
fn the_ledger_does_not_depend_on_how_many_days_are_forecast_at_once() {
    let data = steady_plant();
    let orders_with = |threads| {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap();
        let backtest = pool.install(|| {
            backtest(&data, Strategy::Optimal, |settings| {
                settings.greek_charge = true
            })
        });
        backtest.runs[0]
            .ledger
            .orders(0..i64::from(i32::MAX))
            .to_vec()
    };
    let one_at_a_time = orders_with(1);
    assert_eq!(one_at_a_time.len(), 9 * 24);
    assert_eq!(one_at_a_time, orders_with(4));
}
