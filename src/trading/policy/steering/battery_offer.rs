//! A battery's part in the merit order of one period, and the setpoint that follows from it.

use super::battery_period::BatteryPeriod;
use super::charge_value::ChargeValue;
use super::merit_order::Block;
use crate::base::units::{Money, Mw, Mwh, Price};
use crate::trading::battery::{BatteryTarget, ChargeRange};

/// Two feed-ins that differ by less than this many MW are the same.
const SAME_FEED_IN: f64 = 1e-7;

/// What a battery can do now, and what each choice is worth to it.
pub struct BatteryOffer<'a> {
    period: BatteryPeriod<'a>,
    value: ChargeValue<'a>,
    stored: Mwh,
    /// What the limit on cycles still lets it discharge today.
    budget: Mwh,
    for_reserves: ChargeRange,
    /// The choices that some price would make the best, by ascending feed-in. There is at least one.
    choices: Vec<Choice>,
}

#[derive(Clone, Copy)]
struct Choice {
    power: Mw,
    feed_in: Mw,
    /// The value of the charge that is left, less the running cost.
    worth: Money,
}

impl<'a> BatteryOffer<'a> {
    pub fn new(
        period: BatteryPeriod<'a>,
        value: ChargeValue<'a>,
        stored: Mwh,
        discharged_today: Mwh,
        for_reserves: ChargeRange,
    ) -> Self {
        let battery = period.battery;
        let daily_budget = battery.daily_budget();
        let mut offer = Self {
            period,
            value,
            stored,
            // Without a limit on cycles there is no shadow price, and the budget only has to be ample.
            budget: daily_budget.map_or(battery.power.over(period.step), |budget| {
                (budget - discharged_today).max(Mwh::ZERO)
            }),
            for_reserves,
            choices: Vec::new(),
        };
        offer.choices = concave_hull(offer.all_choices());
        offer
    }

    /// One for each power at which its worth has a kink.
    fn all_choices(&self) -> Vec<Choice> {
        let period = &self.period;
        let allowed = period
            .battery
            .range()
            .intersect(self.for_reserves)
            .including(self.stored);
        let lowest = period
            .lowest_power()
            .max(period.power_for(allowed.most - self.stored));
        let highest = period
            .highest_power()
            .min(period.power_for(allowed.least - self.stored))
            .min(self.budget.per(period.step));
        let to_levels = self
            .value
            .levels()
            .map(|level| period.power_for(level - self.stored));
        let between = to_levels.filter(|&power| lowest < power && power < highest);
        let notable = period
            .notable_powers()
            .map(|power| power.max(lowest).min(highest));
        let choice = |power| Choice {
            power,
            feed_in: period.feed_in(power),
            worth: self.value.of(
                self.stored + period.stored_change(power),
                self.budget_after(power),
            ) - period.running_cost(power),
        };
        between.chain(notable).map(choice).collect()
    }

    fn budget_after(&self, power: Mw) -> Mwh {
        self.budget - power.max(Mw::ZERO).over(self.period.step)
    }

    pub fn least_feed_in(&self) -> Mw {
        self.choices[0].feed_in
    }

    /// The feed-in of its plan, as far as it can follow that.
    pub fn scheduled_feed_in(&self) -> Mw {
        let most = self.choices[self.choices.len() - 1].feed_in;
        self.period
            .feed_in(self.period.planned_power())
            .max(self.least_feed_in())
            .min(most)
    }

    /// The steps from each choice to the next, by ascending cost.
    pub fn blocks(&self) -> impl Iterator<Item = Block> {
        self.choices.windows(2).map(|pair| {
            let power = pair[1].feed_in - pair[0].feed_in;
            let cost = pair[0].worth - pair[1].worth;
            Block {
                power,
                cost: Price(cost.0 / power.over(self.period.step).0),
            }
        })
    }

    pub fn block_count(&self) -> usize {
        self.choices.len() - 1
    }

    /// Its net power if these shares of its blocks are used.
    pub fn power(&self, shares: &[f64]) -> Mw {
        let full = shares.iter().take_while(|&&share| share == 1.0).count();
        let from = self.choices[full].power;
        match shares.get(full) {
            Some(&share) => from + (self.choices[full + 1].power - from) * share,
            None => from,
        }
    }

    /// What one more MWh in store is worth after running at this power.
    pub fn charge_value(&self, power: Mw) -> Price {
        self.value.marginal(
            self.stored + self.period.stored_change(power),
            self.budget_after(power),
        )
    }

    /// The setpoint for a net power.
    pub fn target(&self, power: Mw) -> BatteryTarget {
        let stored = self.stored + self.period.stored_change(power);
        BatteryTarget {
            charge: (-power).max(Mw::ZERO),
            discharge: power.max(Mw::ZERO),
            stored,
            reserve: self.period.plan.reserve,
            for_reserves: self.for_reserves,
            for_later_trades: ChargeRange {
                most: self.fullest_on_spill(stored),
                ..ChargeRange::default()
            },
            ..BatteryTarget::default()
        }
    }

    /// Up to which charge it is worth storing output that the grid limit spills against expectation.
    fn fullest_on_spill(&self, stored: Mwh) -> Mwh {
        let plants = &self.period.plants;
        if plants.grid_limit.0.is_infinite() {
            return stored;
        }
        let pays = |&level: &Mwh| {
            self.value.marginal(level, self.budget) * self.period.battery.one_way() > plants.cost
        };
        let fuller = self.value.levels().filter(|&level| level > stored);
        fuller.take_while(pays).last().unwrap_or(stored)
    }
}

/// The upper concave hull of worth against feed-in. A choice below it is the best at no price.
fn concave_hull(mut choices: Vec<Choice>) -> Vec<Choice> {
    choices.sort_by(|a, b| a.feed_in.0.total_cmp(&b.feed_in.0));
    let slope =
        |from: &Choice, to: &Choice| (to.worth - from.worth).0 / (to.feed_in - from.feed_in).0;
    let mut hull: Vec<Choice> = Vec::new();
    for alike in choices.chunk_by(|a, b| (b.feed_in - a.feed_in).0 < SAME_FEED_IN) {
        let best = alike.iter().fold(alike[0], |best, &choice| {
            if choice.worth > best.worth {
                choice
            } else {
                best
            }
        });
        while let [.., before, last] = &hull[..]
            && slope(before, last) <= slope(last, &best)
        {
            hull.pop();
        }
        hull.push(best);
    }
    hull
}
