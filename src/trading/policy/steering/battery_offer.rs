//! A battery's part in the merit order of one period, and the setpoint that follows from it.

use super::charge_value::ChargeValue;
use super::merit_order::Block;
use crate::base::units::{Hours, Money, Mw, Mwh, Price};
use crate::trading::battery::{Battery, BatteryTarget, ChargeRange, Reserve};

/// Two powers that differ by less than this many MW are the same.
const SAME_POWER: f64 = 1e-7;

/// A battery at the start of a period. A net power is positive while it discharges.
pub struct BatteryOffer<'a> {
    pub battery: &'a Battery,
    pub value: ChargeValue<'a>,
    pub step: Hours,
    pub stored: Mwh,
    pub discharged_today: Mwh,
    pub reserve: Reserve,
    /// Where the period must end, for this reserve and the next period's to be held.
    pub for_reserves: ChargeRange,
    /// What its connection has left for it, if the plants there make as little as they can.
    pub export_room: Mw,
}

/// A net power, with the value of the charge that it leaves, less its wear.
#[derive(Clone, Copy)]
struct Choice {
    power: Mw,
    worth: Money,
}

impl BatteryOffer<'_> {
    /// Its lowest net power, and the steps from there to its highest, by ascending cost.
    pub fn blocks(&self) -> (Mw, Vec<Block>) {
        let hull = concave_hull(self.choices());
        let block = |pair: &[Choice]| {
            let power = pair[1].power - pair[0].power;
            let cost = pair[0].worth - pair[1].worth;
            Block::new(power, Price(cost.0 / power.over(self.step).0))
        };
        (hull[0].power, hull.windows(2).map(block).collect())
    }

    /// One for each power at which its worth has a kink.
    fn choices(&self) -> Vec<Choice> {
        let battery = self.battery;
        let allowed = battery
            .range()
            .intersect(self.for_reserves)
            .including(self.stored);
        let power_to = |charge: Mwh| battery.power_for(charge - self.stored, self.step);
        let lowest = power_to(allowed.most).max(-battery.max_charge(self.reserve));
        let highest = power_to(allowed.least)
            .min(battery.max_discharge(self.reserve))
            .min(self.export_room.max(Mw::ZERO))
            .min(self.budget_after(Mw::ZERO).per(self.step));
        let between = self
            .value
            .levels()
            .map(power_to)
            .filter(|&power| lowest < power && power < highest);
        let choice = |power: Mw| {
            let wear = power.max(Mw::ZERO).over(self.step) * battery.wear;
            Choice {
                power,
                worth: self
                    .value
                    .of(self.stored_after(power), self.budget_after(power))
                    - wear,
            }
        };
        between
            .chain([lowest, Mw::ZERO, highest])
            .map(choice)
            .collect()
    }

    fn stored_after(&self, power: Mw) -> Mwh {
        self.stored + self.battery.change_at(power, self.step)
    }

    /// What the limit on cycles then still lets it discharge today. Without a limit there is no shadow
    /// price, and the budget only has to cover this period.
    fn budget_after(&self, power: Mw) -> Mwh {
        let budget = match self.battery.daily_budget() {
            Some(daily) => (daily - self.discharged_today).max(Mwh::ZERO),
            None => self.battery.power.over(self.step),
        };
        budget - power.max(Mw::ZERO).over(self.step)
    }

    /// What one more MWh in store is worth after running at this power.
    pub fn charge_value(&self, power: Mw) -> Price {
        self.value
            .marginal(self.stored_after(power), self.budget_after(power))
    }

    /// The setpoint for a net power. With a `spill_cost`, it also stores output that the grid limit
    /// spills against expectation, as long as the charge is worth what that output costs to make.
    pub fn target(&self, power: Mw, spill_cost: Option<Price>) -> BatteryTarget {
        let stored = self.stored_after(power);
        let pays_to_store = |&level: &Mwh| {
            let value = self.value.marginal(level, self.budget_after(power));
            spill_cost.is_some_and(|cost| value * self.battery.one_way() > cost)
        };
        let fuller = self.value.levels().filter(|&level| level > stored);
        BatteryTarget {
            charge: (-power).max(Mw::ZERO),
            discharge: power.max(Mw::ZERO),
            stored,
            reserve: self.reserve,
            for_reserves: self.for_reserves,
            // A battery stores a spill only as far as this range allows.
            for_later_trades: ChargeRange {
                most: fuller.take_while(pays_to_store).last().unwrap_or(stored),
                ..ChargeRange::default()
            },
            ..BatteryTarget::default()
        }
    }
}

/// The upper concave hull of worth against power. A choice below it is the best at no price.
fn concave_hull(mut choices: Vec<Choice>) -> Vec<Choice> {
    choices.sort_by(|a, b| a.power.0.total_cmp(&b.power.0));
    choices.dedup_by(|next, kept| (next.power - kept.power).0 < SAME_POWER);
    let slope = |from: &Choice, to: &Choice| (to.worth - from.worth).0 / (to.power - from.power).0;
    let mut hull: Vec<Choice> = Vec::new();
    for choice in choices {
        while let [.., before, last] = &hull[..]
            && slope(before, last) <= slope(last, &choice)
        {
            hull.pop();
        }
        hull.push(choice);
    }
    hull
}
