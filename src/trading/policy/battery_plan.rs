//! A battery's part in a day's bids.
//!
//! The charge at midnight comes from a simpler plan that runs on into the next morning, so energy
//! that is left has the value of what it can then earn. That plan rests on one day's view alone, so
//! tomorrow's bid can work out where today will end.

use std::collections::BTreeMap;

use jiff::civil::Date;

use super::context::BidContext;
use super::decision::BatteryPlan;
use crate::base::calendar::{Period, shift};
use crate::base::choices::RiskBasis;
use crate::base::units::{Money, Mw, Mwh, Price};
use crate::data::series::View;
use crate::market::{Asset, Order, PriceStep};
use crate::trading::battery::{Battery, BatteryTarget, PlannedFlow, Programme, Risk, Slot};
use crate::trading::bidding::{DayAheadModel, RiskPreference, TAIL, week_before};
use crate::trading::product::Product;

/// Each period's output is taken at so many quantiles.
const OUTPUT_LEVELS: u32 = 20;
/// CVaR is measured on so many of the scenarios.
const RISK_SCENARIOS: usize = 200;

/// What the plans of a run's batteries have in common.
pub struct BatteryPlanner {
    /// A battery lives on the shape of prices, so it gets a better model than the scenarios have.
    pub prices: DayAheadModel,
    pub first_day: Date,
    /// Whether the first day's charge, unless given, follows from the day before. A backtest starts empty.
    pub continues: bool,
}

/// The plans of all the batteries for a day.
#[derive(Default)]
pub struct PlannedBatteries {
    pub plans: Vec<BatteryPlan>,
    pub orders: Vec<Order>,
    /// What they earn together in each scenario. Empty if there is no battery.
    pub profits: Vec<Money>,
}

impl BatteryPlanner {
    /// `plant_steps` has the steps of the plants' order for each product.
    pub fn plan(
        &self,
        context: &BidContext,
        risk: RiskPreference,
        plant_steps: &[Vec<PriceStep>],
    ) -> PlannedBatteries {
        let mut planned = PlannedBatteries::default();
        for (id, installed) in context.portfolio.batteries() {
            let battery = &installed.battery;
            let start = self.start(battery, context);
            let prices = self.expected_prices(context, context.view(), context.products());
            let slots = slots(battery, context, &prices);
            let programme = Programme {
                battery,
                slots: &slots,
                days: std::iter::once(0..slots.len()).collect(),
                start,
                end: Some(self.charge_at_midnight(battery, context, context.view())),
                risk: risk_term(context, risk, plant_steps),
            };
            let flows = programme.solve().unwrap_or_default();

            let profit = |scenario| {
                flows
                    .iter()
                    .zip(&slots)
                    .map(|(flow, slot)| flow.profit(battery, slot, scenario))
                    .sum()
            };
            planned.profits = (0..context.scenarios().count()).map(profit).collect();
            for (index, product) in context.products().iter().enumerate() {
                let traded = flows.get(index).map_or(Mw::ZERO, PlannedFlow::traded);
                let steps = battery_steps(
                    battery,
                    traded,
                    &plant_steps[index],
                    product,
                    context.rules().auction.lot(),
                );
                planned
                    .orders
                    .extend(product.orders(Asset::Battery(id), steps));
            }
            planned.plans.push(BatteryPlan {
                battery: id,
                start,
                targets: targets(battery, context, start, &flows),
                flows,
                prices,
                expected_profit: Money::mean(planned.profits.iter().copied()),
            });
        }
        planned
    }

    /// The state of charge as the delivery day starts.
    fn start(&self, battery: &Battery, context: &BidContext) -> Mwh {
        let view = context.view();
        match (view.day() == self.first_day, battery.start) {
            (true, Some(given)) => given,
            (true, None) if !self.continues => battery.least,
            _ => self.charge_at_midnight(battery, context, &view.earlier(shift(view.day(), -1))),
        }
    }

    /// The price of each product on the view's day. Empty unless all have one.
    fn expected_prices(
        &self,
        context: &BidContext,
        view: &View,
        products: &[Product],
    ) -> Vec<Price> {
        let has_forecast = self.prices.has_forecast(view.day());
        let model = if has_forecast {
            &self.prices
        } else {
            &context.forecasts.market.day_ahead
        };
        let start = view.periods().start;
        let by_period = model.expected(view, view.day(), view.periods());
        let product_price = |product: &Product| {
            let prices = product
                .periods
                .clone()
                .map(|period| Price(by_period[(period - start) as usize]));
            Some(Price::mean(prices)).filter(|price| price.0.is_finite())
        };
        products
            .iter()
            .map(product_price)
            .collect::<Option<_>>()
            .unwrap_or_default()
    }

    /// The state of charge with which the view's day should end.
    fn charge_at_midnight(&self, battery: &Battery, context: &BidContext, view: &View) -> Mwh {
        let rules = context.rules();
        let products = Product::all(view, rules, context.portfolio);
        let prices = self.expected_prices(context, view, &products);
        let slot = |(product, &price): (&Product, &Price)| {
            Slot::new(
                battery,
                &product.supply,
                &[product.forecast],
                vec![price],
                product.hours(rules.step),
            )
        };
        let mut slots: Vec<Slot> = products.iter().zip(&prices).map(slot).collect();
        let midnight = slots.len();
        slots.extend(
            products
                .iter()
                .zip(&next_morning(view, &products, &prices))
                .map(slot),
        );
        let programme = Programme {
            battery,
            slots: &slots,
            days: vec![0..midnight, midnight..slots.len()],
            start: battery.least,
            end: None,
            risk: None,
        };
        programme
            .solve()
            .map_or(battery.least, |flows| flows[midnight - 1].stored)
    }
}

/// The prices of the first half of the next day: last week's, moved by as much as this evening's are.
fn next_morning(view: &View, products: &[Product], prices: &[Price]) -> Vec<Price> {
    let start = view.periods().start;
    let last_week = week_before(view, view.periods());
    let usual: Vec<Price> = products
        .iter()
        .map(|product| Price(last_week[(product.periods.start - start) as usize]))
        .collect();
    let evening = prices.iter().zip(&usual).skip(prices.len() * 7 / 8);
    let rise = Price::mean(evening.map(|(&price, &usual)| price - usual));
    let morning = usual
        .iter()
        .take(prices.len() / 2)
        .map(|&usual| usual + rise);
    morning.take_while(|price| price.0.is_finite()).collect()
}

/// A slot for each product, whose prices are the scenarios' own, centred on the battery's forecast.
fn slots(battery: &Battery, context: &BidContext, prices: &[Price]) -> Vec<Slot> {
    let auction = context.auction();
    let levels = (0..OUTPUT_LEVELS).map(|rank| (f64::from(rank) + 0.5) / f64::from(OUTPUT_LEVELS));
    let mut slots = Vec::new();
    for ((product, &expected), drawn) in auction
        .products
        .iter()
        .zip(prices)
        .zip(&context.scenarios().clearing)
    {
        let centre = Price::mean(drawn.iter().copied());
        let prices = drawn.iter().map(|&price| {
            if centre.0.is_nan() {
                expected
            } else {
                expected + price - centre
            }
        });
        let periods = auction.members(product).iter();
        let outputs: Vec<Mw> = periods
            .flat_map(|members| levels.clone().map(|level| members.quantile(level)))
            .collect();
        let hours = product.hours(auction.rules.step);
        slots.push(Slot::new(
            battery,
            &product.supply,
            &outputs,
            prices.collect(),
            hours,
        ));
    }
    slots
}

/// A plan that is followed leaves the imbalance as it is, so only risk on the total can move it.
fn risk_term(
    context: &BidContext,
    risk: RiskPreference,
    plant_steps: &[Vec<PriceStep>],
) -> Option<Risk> {
    if risk.weight == 0.0 || risk.basis != RiskBasis::Total {
        return None;
    }
    let scenarios = context.scenarios();
    let bids: Vec<Mw> = plant_steps.iter().map(|steps| total(steps)).collect();
    let costs = scenarios.imbalance_costs(&bids, scenarios.impact);
    let chosen = (0..scenarios.count()).step_by(scenarios.count().div_ceil(RISK_SCENARIOS));
    let plant = chosen.map(|scenario| (scenario, scenarios.revenue[scenario] - costs[scenario]));
    Some(Risk {
        weight: risk.weight,
        tail: TAIL,
        plant: plant.collect(),
    })
}

fn total(steps: &[PriceStep]) -> Mw {
    steps.iter().map(|step| step.power).sum()
}

/// The steps of the battery's order for one product, in whole lots and within the grid limit.
/// Without the grid, what it charges comes out of the plants' steps, cheapest first.
fn battery_steps(
    battery: &Battery,
    traded: Mw,
    plant_steps: &[PriceStep],
    product: &Product,
    lot: f64,
) -> Vec<PriceStep> {
    let whole_lots = |power: Mw| Mw((power.0 / lot + 1e-6).floor() * lot);
    let grid_limit = product.supply.grid_limit;
    let plant_firm = plant_steps
        .iter()
        .find(|step| step.limit.is_none())
        .map_or(Mw::ZERO, |step| step.power);
    let sale = Mw((traded.0 / lot).round() * lot)
        .min(whole_lots(grid_limit - total(plant_steps)))
        .max(-whole_lots(grid_limit) - plant_firm);
    if battery.grid_charging || sale >= Mw::ZERO {
        return vec![PriceStep::at_any_price(sale)];
    }

    let from_firm = (-sale).min(plant_firm);
    let mut steps = vec![PriceStep::at_any_price(-from_firm)];
    let mut lacking = -sale - from_firm;
    for step in plant_steps.iter().filter(|step| step.limit.is_some()) {
        let taken = lacking.min(step.power);
        steps.push(PriceStep {
            limit: step.limit,
            power: -taken,
        });
        lacking = lacking - taken;
    }
    steps
}

/// The plan period by period.
fn targets(
    battery: &Battery,
    context: &BidContext,
    start: Mwh,
    flows: &[PlannedFlow],
) -> BTreeMap<Period, BatteryTarget> {
    let rules = context.rules();
    let absorbs_imbalance =
        context.auction().expected.is_dual || rules.greek.is_some() || rules.impact > 0.0;
    let resting = PlannedFlow::default();
    let mut targets = BTreeMap::new();
    let mut stored = start;
    for (index, product) in context.products().iter().enumerate() {
        let flow = flows.get(index).unwrap_or(&resting);
        for period in product.periods.clone() {
            stored += battery.gain(flow.charge(), flow.discharge, rules.step);
            let target = BatteryTarget {
                charge: flow.charge(),
                discharge: flow.discharge,
                stored,
                absorbs_imbalance,
            };
            targets.insert(period, target);
        }
    }
    targets
}
