//! The decision for one period. The backtest and the live command both make it here.

use std::sync::{Arc, Mutex};

use super::battery_period::{BatteryPeriod, LocalPlants};
use super::charge_value::{ChargeValues, ComingPeriod, Valuation};
use super::dispatch::Dispatch;
use super::instruction::Instructions;
use super::setup::{Steering, SteeringDay};
use crate::base::calendar::Period;
use crate::market::BatteryId;
use crate::trading::policy::context::SteerContext;

/// Steers one portfolio through consecutive periods.
pub struct Steerer {
    steering: Steering,
    /// The values are costly, and hold until midnight or until an auction has cleared.
    charge_values: Mutex<Option<(CacheKey, Arc<[ChargeValues]>)>>,
}

/// What the values of the charges depend on.
#[derive(Clone, Copy, PartialEq)]
struct CacheKey {
    today_ends: Period,
    knows_next_day: bool,
    revision: usize,
}

impl Steerer {
    pub fn new(steering: Steering) -> Self {
        Self {
            steering,
            charge_values: Mutex::new(None),
        }
    }

    /// Without a forecast of the period's imbalance prices, this is the cleared schedule.
    pub fn decide(&self, context: &SteerContext) -> Instructions {
        let now = context.now();
        let day = self.steering.day_of(now.period);
        let mut schedule = Instructions::of_schedule(context);
        for (id, _) in context.portfolio.batteries() {
            schedule.keep_to_charge(context, id);
        }
        let Some((forecast, clearing)) = day.forecast.at(now.period).ok().zip(now.clearing) else {
            return schedule;
        };
        let values = self.charge_values(context, day);
        Dispatch::new(
            context,
            &self.steering,
            &schedule,
            forecast.prices,
            clearing,
            &values,
        )
        .solve()
    }

    /// One for each battery that is steered.
    fn charge_values(&self, context: &SteerContext, day: &SteeringDay) -> Arc<[ChargeValues]> {
        if self.steering.settings.only_reduces_imbalance {
            return Arc::default();
        }
        let key = CacheKey {
            today_ends: day.forecast.periods.end,
            knows_next_day: context.now().period >= day.knows_next_day_from,
            revision: context.revision,
        };
        let mut kept = self
            .charge_values
            .lock()
            .expect("no thread panics while it holds the lock");
        if let Some((kept_for, values)) = &*kept
            && *kept_for == key
        {
            return values.clone();
        }
        let coming = context.coming.iter();
        let known = coming
            .take_while(|coming| key.knows_next_day || coming.period < key.today_ends)
            .count();
        let batteries = context.portfolio.batteries();
        let values: Arc<[ChargeValues]> = batteries
            .map(|(id, _)| self.value_charge(context, id, day, known))
            .collect();
        *kept = Some((key, values.clone()));
        values
    }

    /// Only the first `known` of the coming periods count.
    fn value_charge(
        &self,
        context: &SteerContext,
        id: BatteryId,
        day: &SteeringDay,
        known: usize,
    ) -> ChargeValues {
        let portfolio = context.portfolio;
        let battery = &portfolio.batteries[id.0].battery;
        let coming_period = |index: usize| {
            let coming = &context.coming[index];
            let day_ahead = coming.clearing.unwrap_or(day.forecast.mean_day_ahead);
            ComingPeriod {
                period: coming.period,
                battery: BatteryPeriod {
                    battery,
                    plants: LocalPlants::of(portfolio, id, &coming.forecasts, day_ahead),
                    plan: &context.batteries[id.0].remaining[index],
                    step: context.step,
                },
                day_ahead,
                for_reserves: context.range_for_reserves(id, index..known.min(index + 2)),
            }
        };
        // The batteries follow the same prices, so they are taken to deviate together.
        let share = battery.power.0 / portfolio.battery_power().0;
        let valuation = Valuation {
            battery,
            today: &day.forecast,
            impact: self.steering.impact / share,
            largest_deviation: self.steering.settings.largest_deviation * share,
        };
        valuation.values(&Vec::from_iter((0..known).map(coming_period)))
    }
}
