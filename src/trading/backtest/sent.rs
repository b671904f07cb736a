//! `sent`: what was really sold, as a policy that a backtest can settle like any other.

use std::collections::BTreeMap;

use crate::base::calendar::Period;
use crate::base::numeric::mean;
use crate::base::units::{Mw, Mwh, Price};
use crate::data::series::{Panel, column};
use crate::market::{Asset, BatteryId, PriceStep};
use crate::trading::battery::BatteryTarget;
use crate::trading::policy::{BatteryPlan, BidContext, Bids, Policy};
use crate::trading::portfolio::{InstalledBattery, Portfolio};

/// A purchase of this share of the batteries' power is theirs. So is a sale that exceeds the plants'
/// forecast and output by as much, unless that is within `BOLD_BID_SHARE` of the plants' capacity.
const BATTERY_SIZED_SHARE: f64 = 0.5;
const BOLD_BID_SHARE: f64 = 0.25;
/// Flows count as measured if the data has them for this share of the scheduled periods.
const MEASURED_SHARE: f64 = 0.95;
/// A schedule holds a battery's trades if at least this share of its periods are like that.
const LEAST_SHARE_OF_PERIODS: f64 = 0.02;

/// What the data says of whether the real sales included the batteries.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum SentBatteries {
    /// Every battery's flows are in the data.
    Measured,
    /// Only some flows are, or the schedule shows trades that the plants cannot have made.
    Inferred,
    /// The schedule is the plants' alone, as when a battery is only being considered.
    Absent,
}

impl SentBatteries {
    pub fn of(panel: &Panel, portfolio: &Portfolio) -> Self {
        let schedule = panel.column(column::SCHEDULED);
        let coverage = |installed: &InstalledBattery| {
            let series = panel.battery(installed.site.map(|site| site.0));
            let is_measured = |period| {
                series
                    .charge
                    .get(period)
                    .and(series.discharge.get(period))
                    .is_some()
            };
            mean(
                schedule
                    .present()
                    .map(|(period, _)| f64::from(is_measured(period))),
            )
        };
        let coverages: Vec<f64> = portfolio.batteries.iter().map(coverage).collect();
        if coverages.iter().all(|&share| share >= MEASURED_SHARE) {
            Self::Measured
        } else if coverages.iter().any(|&share| share > 0.0)
            || shows_battery_trades(panel, portfolio)
        {
            Self::Inferred
        } else {
            Self::Absent
        }
    }
}

fn shows_battery_trades(panel: &Panel, portfolio: &Portfolio) -> bool {
    let margin = BATTERY_SIZED_SHARE * portfolio.battery_power().0;
    let total = panel.total();
    let is_beyond_plants = |&(period, sold): &(Period, f64)| {
        let plants = [total.forecast.get(period), total.actual.get(period)];
        let most = plants.into_iter().flatten().reduce(f64::max);
        let bold_bid = BOLD_BID_SHARE * total.capacity.get(period).unwrap_or(0.0);
        sold < -margin || most.is_some_and(|most| sold > most + margin.max(bold_bid))
    };
    let schedule = panel.column(column::SCHEDULED);
    let beyond = schedule.present().filter(is_beyond_plants).count();
    margin > 0.0 && beyond as f64 > LEAST_SHARE_OF_PERIODS * schedule.present().count() as f64
}

/// Bids what was really sold at any price, or the forecast where that is not known.
pub struct Sent<'a> {
    pub panel: &'a Panel,
}

impl Policy for Sent<'_> {
    fn bid(&self, context: &BidContext) -> Bids {
        let schedule = self.panel.column(column::SCHEDULED);
        let mut shape = context.order_shape();
        shape.has_firm_step = true;
        let mut bids = Bids::default();
        for product in context.products() {
            let sold: Option<Vec<Mw>> = product
                .periods
                .clone()
                .map(|period| schedule.get(period).map(Mw))
                .collect();
            let steps = match sold {
                Some(sold) => {
                    let mut steps = product.supply.steps(Mw::ZERO, &shape);
                    steps[0] = PriceStep::at_any_price(Mw::mean(sold));
                    steps
                }
                None => product.supply.steps(product.forecast, &shape),
            };
            bids.orders.extend(product.orders(Asset::Plants, steps));
        }
        let batteries = context.portfolio.batteries();
        bids.decision.battery_plans = batteries
            .map(|(id, _)| self.inferred_plan(context, id))
            .collect();
        bids
    }
}

impl Sent<'_> {
    /// The plan that stands in where a battery's flows were not measured. Each battery takes its
    /// share, by power, of what was sold beyond the plants' forecast.
    fn inferred_plan(&self, context: &BidContext, id: BatteryId) -> BatteryPlan {
        let installed = &context.portfolio.batteries[id.0];
        let battery = &installed.battery;
        let share = battery.power.0 / context.portfolio.battery_power().0;
        let schedule = self.panel.column(column::SCHEDULED);
        let prices = self.panel.column(column::DAY_AHEAD);
        let mut targets = BTreeMap::new();
        for product in context.products() {
            for period in product.periods.clone() {
                let running = prices
                    .get(period)
                    .map_or(1.0, |price| product.supply.running(Price(price)));
                let plants = (product.forecast * running).min(product.supply.grid_limit);
                let net = schedule
                    .get(period)
                    .map_or(Mw::ZERO, |sold| (Mw(sold) - plants) * share);
                let target = BatteryTarget {
                    charge: (-net).max(Mw::ZERO),
                    discharge: net.max(Mw::ZERO),
                    ..BatteryTarget::default()
                };
                targets.insert(period, target);
            }
        }
        let readings = self.panel.battery(installed.site.map(|site| site.0)).stored;
        let reading = readings.get(context.view().periods().start - 1).map(Mwh);
        BatteryPlan {
            battery: id,
            start: battery.start.or(reading).unwrap_or(battery.least),
            flows: Vec::new(),
            targets,
            expected_profit: Default::default(),
            is_retired: false,
        }
    }
}
