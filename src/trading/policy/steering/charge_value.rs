//! What a battery's charge is worth for the periods to come, by stochastic dynamic programming.
//!
//! Each later period is expected to be steered too, at its day-ahead price plus one of three typical
//! spreads. So the value counts the battery's trades, and its room to act on the next surprise.
//!
//! A limit on cycles is handled by Lagrangian relaxation. The values are worked out for several shadow
//! prices on discharging. With a budget `b` left, a charge is then worth the least of
//! `value(shadow price) + shadow price * b`.

use super::battery_period::BatteryPeriod;
use crate::base::calendar::Period;
use crate::base::units::{Money, Mw, Mwh, Price};
use crate::forecast::prices::{ImbalanceDay, ImbalancePrices};
use crate::trading::battery::{Battery, ChargeRange};

/// The value is kept at so many evenly spaced charges.
const LEVELS: usize = 41;
/// The shadow prices on discharging, as multiples of the range of the day's prices. The last is so
/// high that the battery would hardly discharge.
const SHADOW_PRICES: [f64; 8] = [0.0, 0.03, 0.06, 0.125, 0.25, 0.5, 1.0, PROHIBITIVE];
/// Each MWh that breaks a reserve costs this multiple of that range.
const PROHIBITIVE: f64 = 100.0;
/// Each MWh beyond the limit on deviations costs this multiple. No trade of the day earns that much, yet
/// it does not have a plant stopped at any price only to bring the battery back to its plan.
const BEYOND_DEVIATION_LIMIT: f64 = 1.0;

type Curve = [f64; LEVELS];

/// A period that the battery has still to go through.
pub struct ComingPeriod<'a> {
    pub period: Period,
    pub battery: BatteryPeriod<'a>,
    pub day_ahead: Price,
    /// Where the period must end, for the reserves to be held.
    pub for_reserves: ChargeRange,
}

/// The value of one battery's charge at the end of each of today's periods, from some period on.
pub struct ChargeValues {
    periods: Vec<Period>,
    levels: Levels,
    /// For each shadow price, a curve for each period.
    by_shadow_price: Vec<(Price, Vec<Curve>)>,
}

/// The value of one battery's charge at the end of one period.
#[derive(Clone, Copy)]
pub struct ChargeValue<'a> {
    values: &'a ChargeValues,
    index: usize,
}

/// What the values of all periods rest on.
pub struct Valuation<'a> {
    pub battery: &'a Battery,
    pub today: &'a ImbalanceDay,
    /// How far each MWh of this battery's surplus lowers the price.
    pub impact: f64,
    /// This battery's part in the limit on deviations.
    pub largest_deviation: Mw,
}

/// The charges at which values are kept.
#[derive(Clone, Copy)]
struct Levels {
    least: Mwh,
    spacing: Mwh,
}

/// One net power, as the programme weighs it.
struct Move {
    /// The change in the charge, in levels.
    shift: f64,
    discharged: Mwh,
    /// What it earns at each typical spread.
    earnings: [f64; 3],
}

impl Valuation<'_> {
    /// `coming` starts with the present period, and goes on as far as day-ahead prices are known. A
    /// period's values depend only on the periods after it.
    pub fn values(&self, coming: &[ComingPeriod]) -> ChargeValues {
        let levels = Levels::of(self.battery);
        let midnight = coming.partition_point(|coming| coming.period < self.today.periods.end);
        let (today, tomorrow) = coming.split_at(midnight);
        let budget = self.battery.daily_budget();
        let multiples = if budget.is_some() {
            &SHADOW_PRICES[..]
        } else {
            &SHADOW_PRICES[..1]
        };
        let shadow_prices: Vec<Price> = multiples
            .iter()
            .map(|&multiple| self.price_range() * multiple)
            .collect();

        let left_over = self.today.mean_day_ahead * self.battery.one_way() - self.battery.wear;
        let at_horizon: Curve = std::array::from_fn(|level| (levels.charge(level) * left_over).0);
        let mut at_midnight = [f64::INFINITY; LEVELS];
        let (_, at_day_start) = self.step_back(tomorrow, at_horizon, &shadow_prices);
        for (curve, &shadow_price) in at_day_start.iter().zip(&shadow_prices) {
            let of_budget = budget.unwrap_or_default() * shadow_price;
            for (least, value) in at_midnight.iter_mut().zip(curve) {
                *least = least.min(value + of_budget.0);
            }
        }
        let (at_period_ends, _) = self.step_back(today, at_midnight, &shadow_prices);
        ChargeValues {
            periods: today.iter().map(|coming| coming.period).collect(),
            levels,
            by_shadow_price: shadow_prices.into_iter().zip(at_period_ends).collect(),
        }
    }

    /// Goes backward through some periods from the value at their end. For each shadow price it gives
    /// the value at the end of every period, and the value at the start of the first.
    fn step_back(
        &self,
        periods: &[ComingPeriod],
        at_end: Curve,
        shadow_prices: &[Price],
    ) -> (Vec<Vec<Curve>>, Vec<Curve>) {
        let mut at_period_ends = vec![vec![at_end; periods.len()]; shadow_prices.len()];
        let mut curves = vec![at_end; shadow_prices.len()];
        for (index, period) in periods.iter().enumerate().rev() {
            let moves = self.moves(period);
            for ((curve, &shadow_price), kept) in curves
                .iter_mut()
                .zip(shadow_prices)
                .zip(&mut at_period_ends)
            {
                self.penalise_reserve_breach(curve, period.for_reserves);
                kept[index] = *curve;
                *curve = value_before(curve, &moves, shadow_price);
            }
        }
        (at_period_ends, curves)
    }

    /// The moves from one level to another, and those at which the earnings have a kink.
    fn moves(&self, period: &ComingPeriod) -> Vec<Move> {
        let battery = &period.battery;
        let spacing = Levels::of(self.battery).spacing;
        let shift_of = |power| self.battery.change_at(power, battery.step).0 / spacing.0;
        let farthest = (LEVELS - 1) as f64;
        let lowest = shift_of(battery.highest_power()).max(-farthest).ceil() as i32;
        let highest = shift_of(battery.lowest_power()).min(farthest).floor() as i32;
        let whole_shifts = (lowest..=highest).map(|shift| {
            (
                self.battery
                    .power_for(spacing * f64::from(shift), battery.step),
                f64::from(shift),
            )
        });
        let mut breakpoints: Vec<Mw> = battery
            .breakpoints()
            .into_iter()
            .filter(|&power| power != Mw::ZERO)
            .collect();
        breakpoints.sort_by(|a, b| a.0.total_cmp(&b.0));
        breakpoints.dedup();
        let powers = whole_shifts.chain(
            breakpoints
                .into_iter()
                .map(|power| (power, shift_of(power))),
        );
        let to_move = |(power, shift): (Mw, f64)| Move {
            shift,
            discharged: power.max(Mw::ZERO).over(battery.step),
            earnings: self.today.typical_spreads.map(|spreads| {
                self.earnings(battery, power, spreads.moved_by(period.day_ahead))
                    .0
            }),
        };
        powers.map(to_move).collect()
    }

    /// What a net power earns on top of the battery's trade, which is paid whatever it does.
    fn earnings(&self, battery: &BatteryPeriod, power: Mw, prices: ImbalancePrices) -> Money {
        let deviation = battery.feed_in(power) - battery.feed_in(battery.planned_power());
        let surplus = deviation.over(battery.step);
        let price = if surplus > Mwh::ZERO {
            prices.surplus
        } else {
            prices.shortfall
        };
        let beyond_limit = (deviation.abs() - self.largest_deviation).max(Mw::ZERO);
        let penalty =
            beyond_limit.over(battery.step) * (self.price_range() * BEYOND_DEVIATION_LIMIT);
        surplus * (price - Price(self.impact * surplus.0)) - battery.running_cost(power) - penalty
    }

    /// Lowers the value of each charge that would break a reserve.
    fn penalise_reserve_breach(&self, curve: &mut Curve, allowed: ChargeRange) {
        let levels = Levels::of(self.battery);
        for (level, value) in curve.iter_mut().enumerate() {
            *value -= (allowed.excess(levels.charge(level)) * (self.price_range() * PROHIBITIVE)).0;
        }
    }

    /// How far apart the prices lie at which the battery may buy and sell today.
    fn price_range(&self) -> Price {
        let [low, _, high] = self.today.typical_spreads;
        self.today.day_ahead_range + high.shortfall - low.surplus + Price(1.0)
    }
}

/// The Bellman step: at each level and each typical spread, the best of the moves.
fn value_before(after: &Curve, moves: &[Move], shadow_price: Price) -> Curve {
    let mut best = [[f64::NEG_INFINITY; LEVELS]; 3];
    for step in moves {
        let reached = shifted(after, step.shift);
        let toll = (step.discharged * shadow_price).0;
        for (best, earnings) in best.iter_mut().zip(step.earnings) {
            for (best, value) in best.iter_mut().zip(&reached) {
                let total = value + (earnings - toll);
                // Unlike `f64::max`, this comparison is vectorised.
                *best = if total > *best { total } else { *best };
            }
        }
    }
    std::array::from_fn(|level| (best[0][level] + best[1][level] + best[2][level]) / 3.0)
}

/// For each level, the value so many levels higher. It is minus infinity beyond empty and full.
fn shifted(curve: &Curve, shift: f64) -> Curve {
    let mut reached = [f64::NEG_INFINITY; LEVELS];
    if shift.abs() > (LEVELS - 1) as f64 {
        return reached;
    }
    let below = shift.floor() as isize;
    let above = shift.ceil() as isize;
    let weight = shift - shift.floor();
    let first = (-below).max(0);
    let lower = &curve[(first + below) as usize..];
    let upper = &curve[(first + above) as usize..];
    for ((value, lower), upper) in reached[first as usize..].iter_mut().zip(lower).zip(upper) {
        *value = lower + weight * (upper - lower);
    }
    reached
}

impl Levels {
    fn of(battery: &Battery) -> Self {
        Self {
            least: battery.least,
            spacing: (battery.most - battery.least).max(Mwh(1e-9)) / (LEVELS - 1) as f64,
        }
    }

    fn charge(self, level: usize) -> Mwh {
        self.least + self.spacing * level as f64
    }

    /// Interpolates between two levels, and extrapolates for a charge outside the allowed range.
    fn value(self, curve: &Curve, stored: Mwh) -> Money {
        let position = (stored - self.least).0 / self.spacing.0;
        let below = (position.max(0.0) as usize).min(LEVELS - 2);
        Money(curve[below] + (position - below as f64) * (curve[below + 1] - curve[below]))
    }
}

impl ChargeValues {
    pub fn at_end_of(&self, period: Period) -> ChargeValue<'_> {
        ChargeValue {
            values: self,
            index: self.periods.partition_point(|&earlier| earlier < period),
        }
    }
}

impl ChargeValue<'_> {
    /// `budget` is what the limit on cycles then still lets the battery discharge today.
    pub fn of(&self, stored: Mwh, budget: Mwh) -> Money {
        let values = self.values;
        let bounds = values.by_shadow_price.iter().map(|(shadow_price, curves)| {
            values.levels.value(&curves[self.index], stored) + budget * *shadow_price
        });
        bounds.fold(Money(f64::INFINITY), Money::min)
    }

    /// The charges at which the value's slope changes, ascending.
    pub fn levels(&self) -> impl Iterator<Item = Mwh> + use<> {
        let levels = self.values.levels;
        (0..LEVELS).map(move |level| levels.charge(level))
    }

    /// What one more MWh in store is worth at this charge.
    pub fn marginal(&self, stored: Mwh, budget: Mwh) -> Price {
        let half_level = self.values.levels.spacing / 2.0;
        let rise = self.of(stored + half_level, budget) - self.of(stored - half_level, budget);
        Price(rise.0 / self.values.levels.spacing.0)
    }
}

#[cfg(test)]
mod tests {
    use super::super::battery_period::LocalPlants;
    use super::*;
    use crate::base::units::Hours;
    use crate::testing::{assert_near, day};
    use crate::trading::battery::{BatteryTarget, BuildCost};

    /// It has no losses, and fills in an hour.
    const BATTERY: Battery = Battery {
        power: Mw(10.0),
        energy: Mwh(10.0),
        efficiency: 1.0,
        wear: Price(5.0),
        grid_charging: true,
        least: Mwh::ZERO,
        most: Mwh(10.0),
        cycles: None,
        start: None,
        reserve_time: Hours(0.0),
        cost: BuildCost {
            lump_sum: None,
            per_mw: None,
            per_mwh: None,
        },
    };

    /// What the battery is worth when empty, with these hours to come and no trades. Their imbalance
    /// prices will lie `swing` above or below, or at, these prices. What is left at the end is worthless.
    fn value_when_empty(battery: &Battery, prices: &[f64], swing: f64, impact: f64) -> f64 {
        let hours = 0..prices.len() as i64 + 1;
        let spreads =
            [-swing, 0.0, swing].map(|spread| ImbalancePrices::default().moved_by(Price(spread)));
        let today = ImbalanceDay::without_forecasts(
            day(0),
            hours.clone(),
            spreads,
            battery.wear,
            Price(79.0),
        );
        let plan = BatteryTarget::default();
        let plants = LocalPlants {
            running: Mw::ZERO,
            stopped: Mw::ZERO,
            grid_limit: Mw(f64::INFINITY),
            cost: Price::ZERO,
        };
        let coming_period = |(period, &price)| ComingPeriod {
            period,
            battery: BatteryPeriod {
                battery,
                plants,
                plan: &plan,
                step: Hours(1.0),
            },
            day_ahead: Price(price),
            for_reserves: ChargeRange::default(),
        };
        let coming: Vec<ComingPeriod> = hours
            .zip([0.0].iter().chain(prices))
            .map(coming_period)
            .collect();
        let valuation = Valuation {
            battery,
            today: &today,
            impact,
            largest_deviation: Mw(f64::INFINITY),
        };
        let budget = battery.daily_budget().unwrap_or_default();
        valuation
            .values(&coming)
            .at_end_of(0)
            .of(Mwh::ZERO, budget)
            .0
    }

    #[test]
    fn at_certain_prices_it_is_the_best_arbitrage() {
        assert_near(
            value_when_empty(&BATTERY, &[20.0, 100.0, 40.0, 60.0], 0.0, 0.0),
            750.0 + 150.0,
            1e-9,
        );
    }

    #[test]
    fn price_impact_stops_it_halfway() {
        // Moving x MWh earns 75x - 2 * 7.5x², which is best at 2.5.
        assert_near(
            value_when_empty(&BATTERY, &[20.0, 100.0], 0.0, 7.5),
            93.75,
            1e-9,
        );
    }

    #[test]
    fn a_limit_on_cycles_leaves_it_the_best_of_them() {
        let limited = Battery {
            cycles: Some(1.0),
            ..BATTERY
        };
        assert_near(
            value_when_empty(&limited, &[20.0, 100.0, 40.0, 60.0], 0.0, 0.0),
            750.0,
            1e-9,
        );
    }

    #[test]
    fn surprises_give_it_a_value_even_at_flat_prices() {
        // It buys at 20 in one case of three, and then sells at a mean of 50, less 5 for wear.
        assert_near(
            value_when_empty(&BATTERY, &[50.0, 50.0], 30.0, 0.0),
            250.0 / 3.0,
            1e-9,
        );
        assert_near(
            value_when_empty(&BATTERY, &[50.0, 50.0], 0.0, 0.0),
            0.0,
            1e-9,
        );
    }
}
