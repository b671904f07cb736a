//! The Greek monthly charge as a price on today's deviations.
//!
//! The charge depends on sums over the whole month, of which only a part has been measured. Past
//! runs of days stand in for the remainder. Their deviations are scaled by how much today's bids
//! deviate, compared with bidding the median. The gradient of the expected charge then acts as a
//! penalty on deviation, and bids and penalty are solved for together.
//!
//! The charge on net deviation jumps at its tolerance, and so has no useful gradient. It is weighed
//! afterwards, by trying shifts that all the day's bids share.

use super::context::BidContext;
use crate::base::calendar::{Period, day_number};
use crate::base::numeric::mean;
use crate::base::units::{Money, Mw, Price};
use crate::data::price_book::PriceBook;
use crate::data::series::{View, column};
use crate::market::{Asset, Deviations, GreekCharge};
use crate::trading::bidding::{MeanCvar, Penalty, Scenarios};

/// A run of days that stands in for the month's remainder starts on each of so many past days.
const PAST_DAYS: usize = 90;
/// The penalty's size is searched for between these multiples of its first estimate.
const SEARCH_RANGE: [f64; 2] = [1e-3, 1.0];
const BISECTIONS: usize = 8;
/// The relative step of the numerical gradient.
const STEP: f64 = 0.01;
/// Against the net charge, bids move by up to so many steps of this share of their standard deviations.
const SHIFT_STEPS: i32 = 40;
const SHIFT_STEP: f64 = 0.05;

/// The month's sums of deviations: those measured so far, and scenarios of the remainder.
pub struct MonthForecast {
    pub greek: GreekCharge,
    /// The sums over the month's measured part.
    pub so_far: Deviations,
    /// Equally likely sums over its other open days, had they been bid at the vendor's forecast.
    pub remainders: Vec<Deviations>,
}

impl MonthForecast {
    pub fn new(greek: GreekCharge, context: &BidContext) -> Self {
        let view = context.view();
        let calendar = view.calendar();
        let start = calendar.day(view.day().first_of_month()).start;
        let mut so_far = Deviations::default();
        for period in start..view.measured_until() {
            if let Some((metered, sold)) = metered_and_sold(context, period) {
                so_far.record(metered.over(calendar.step()), sold.over(calendar.step()));
            }
        }

        let open_from = calendar.date(view.measured_until().max(start));
        let other_days = (day_number(view.day().last_of_month()) - day_number(open_from)) as usize;
        let days = vendor_days(view);
        let run_from = |first| {
            let run = days.iter().cycle().skip(first).take(other_days);
            run.fold(Deviations::default(), |sum, &day| sum + day)
        };
        let mut remainders: Vec<Deviations> = (0..days.len()).map(run_from).collect();
        remainders.resize(remainders.len().max(1), Deviations::default());
        Self {
            greek,
            so_far,
            remainders,
        }
    }

    /// The penalty that equals the marginal charge at the bids which it leads to. `bids_under` gives
    /// the best bids under a further penalty.
    pub fn penalty(
        &self,
        scenarios: &Scenarios,
        medians: &[Mw],
        bids_under: impl Fn(Penalty) -> Vec<Mw>,
    ) -> Penalty {
        let at_median = expected_deviations(scenarios, medians);
        let marginal_under = |penalty| {
            self.marginal_charge(
                expected_deviations(scenarios, &bids_under(penalty)),
                at_median,
            )
        };

        // Which branch of the charge binds depends on the bids, so the direction is found twice.
        let mut penalty = marginal_under(Penalty::default());
        let most = size(penalty, at_median);
        for _ in 0..2 {
            if size(penalty, at_median) <= 0.0 {
                break;
            }
            let direction = scaled(penalty, most / size(penalty, at_median));
            let [mut low, mut high] = SEARCH_RANGE;
            for _ in 0..BISECTIONS {
                let middle = (low * high).sqrt();
                if size(marginal_under(scaled(direction, middle)), at_median) > middle * most {
                    low = middle
                } else {
                    high = middle
                }
            }
            let marginal = marginal_under(scaled(direction, low));
            penalty = scaled(marginal, high * most / size(marginal, at_median).max(1e-12));
        }
        penalty
    }

    /// The bids, moved as far as it pays to keep the month's net deviation within its tolerance.
    pub fn weigh_net_charge(&self, problem: &MeanCvar, bids: Vec<Mw>) -> Vec<Mw> {
        let today = expected_deviations(problem.scenarios, &bids);
        if today.metered <= 0.0 || self.expected_net_charge(today) == Money::ZERO {
            return bids;
        }
        // The month's open days are assumed to be bid with today's bias, at the same cost per MWh.
        let days_like_today =
            1.0 + mean(self.remainders.iter().map(|remainder| remainder.metered)) / today.metered;
        let month_value = |bids: &[Mw]| {
            let charge = self.expected_net_charge(expected_deviations(problem.scenarios, bids));
            problem.objective(bids) * days_like_today - charge
        };

        // Smaller shifts come first, and stay unless a larger one is clearly better.
        let margin = self.expected_net_charge(today) * 1e-3;
        let standard_deviations = problem.standard_deviations();
        let mut best_value = month_value(&bids);
        let mut best = bids.clone();
        for steps in (1..=SHIFT_STEPS).flat_map(|steps| [steps, -steps]) {
            let shifted =
                problem.shifted(&bids, &standard_deviations, f64::from(steps) * SHIFT_STEP);
            let value = month_value(&shifted);
            if value > best_value + margin {
                best_value = value;
                best = shifted;
            }
        }
        best
    }

    /// The mean charge over the remainders, had they been bid with today's bias rather than the vendor's.
    fn expected_net_charge(&self, today: Deviations) -> Money {
        let past = self
            .remainders
            .iter()
            .fold(Deviations::default(), |sum, &remainder| sum + remainder);
        let vendor_bias = if past.metered > 0.0 {
            past.net / past.metered
        } else {
            0.0
        };
        let bias = today.net / today.metered;
        Money::mean(self.remainders.iter().map(|&remainder| {
            let remainder = Deviations {
                net: remainder.net + (bias - vendor_bias) * remainder.metered,
                ..remainder
            };
            self.greek.charge_on_net(&(self.so_far + today + remainder))
        }))
    }

    /// What one more MWh of deviation, and one more MWh², adds to the expected charge.
    fn marginal_charge(&self, today: Deviations, at_median: Deviations) -> Penalty {
        let ratio = |sum: f64, at_median: f64| {
            if at_median > 0.0 {
                sum / at_median
            } else {
                1.0
            }
        };
        let absolute_ratio = ratio(today.absolute, at_median.absolute);
        let square_ratio = ratio(today.squares, at_median.squares);
        let mut sum = Penalty::default();
        for remainder in &self.remainders {
            let remainder = Deviations {
                absolute: remainder.absolute * absolute_ratio,
                squares: remainder.squares * square_ratio,
                ..*remainder
            };
            let month = self.so_far + today + remainder;
            let [by_absolute, by_squares] =
                [month.absolute, month.squares].map(|sum| (STEP * sum).max(1e-9));
            sum.absolute += Price(
                self.rise(
                    month,
                    Deviations {
                        absolute: by_absolute,
                        ..Deviations::default()
                    },
                )
                .0 / by_absolute,
            );
            sum.square +=
                self.rise(
                    month,
                    Deviations {
                        squares: by_squares,
                        ..Deviations::default()
                    },
                )
                .0 / by_squares;
        }
        scaled(sum, 1.0 / self.remainders.len() as f64)
    }

    fn rise(&self, month: Deviations, more: Deviations) -> Money {
        self.greek.charge_on_size(&(month + more)) - self.greek.charge_on_size(&month)
    }
}

fn scaled(penalty: Penalty, factor: f64) -> Penalty {
    Penalty {
        absolute: penalty.absolute * factor,
        square: penalty.square * factor,
    }
}

/// What a penalty would take on a day's deviations.
fn size(penalty: Penalty, day: Deviations) -> f64 {
    penalty.absolute.0 * day.absolute + penalty.square * day.squares
}

/// The day's sums at these bids, averaged over the scenarios.
fn expected_deviations(scenarios: &Scenarios, bids: &[Mw]) -> Deviations {
    let mut sums = Deviations::default();
    for (losses, bid) in scenarios.losses.iter().zip(bids) {
        losses
            .iter()
            .for_each(|loss| sums.record(loss.output.over(loss.hours), bid.over(loss.hours)));
    }
    let count = scenarios.count() as f64;
    Deviations {
        metered: sums.metered / count,
        metered_squares: sums.metered_squares / count,
        absolute: sums.absolute / count,
        squares: sums.squares / count,
        net: sums.net / count,
    }
}

/// What the plant fed in and what was sold for it, without any battery's flows and trades.
fn metered_and_sold(context: &BidContext, period: Period) -> Option<(Mw, Mw)> {
    let view = context.view();
    let rules = context.rules();
    let metered = Mw(view.total().actual().get(period)?);
    // A schedule holds a battery's trades too, while the meter is the plant's alone.
    if context.portfolio.batteries.is_empty()
        && let Some(sold) = view.column(column::SCHEDULED).get(period)
    {
        return Some((metered, Mw(sold)));
    }

    let product = rules.auction.products.containing(period, view.calendar());
    // With no price to go by, everything runs.
    let clearing = PriceBook::of_view(rules.stated, view)
        .clearing(product)
        .unwrap_or(Price(f64::MAX));
    let mut fed_in = metered;
    for (id, site) in context.portfolio.sites() {
        let data = view.site(id.0);
        let Some(reading) = data
            .forecast()
            .get(period)
            .and(data.actual().get(period))
            .map(Mw)
        else {
            continue;
        };
        // The reading of a site that has really stopped is already cut.
        let running = if data.was_held_back(period) {
            1.0
        } else if let Some(revised) = context.ledger.revised_running(period) {
            revised[id.0]
        } else {
            site.terms.running(clearing)
        };
        let site_fed_in = (reading * running).min(context.portfolio.site_limits()[id.0]);
        fed_in = fed_in - (reading - site_fed_in);
    }
    let order = context
        .ledger
        .orders_covering(period)
        .find(|order| order.asset == Asset::Plants)?;
    Some((
        fed_in.min(context.portfolio.grid_limit()),
        order.sold_at(clearing) + context.ledger.position(Asset::Plants, period).sold_intraday,
    ))
}

/// The sums of each recent day, had it been bid at the vendor's forecast.
fn vendor_days(view: &View) -> Vec<Deviations> {
    let total = view.total();
    let calendar = view.calendar();
    let mut days = vec![Deviations::default(); PAST_DAYS];
    let past = total.past(PAST_DAYS);
    for seen in total.observations(past.clone()) {
        let energy = Mw(total.modelled_capacity(seen.period).unwrap_or(0.0)).over(calendar.step());
        if let Some(day) = days.get_mut((seen.period - past.start) as usize / calendar.slots()) {
            day.record(energy * seen.actual, energy * seen.forecast);
        }
    }
    days.retain(|day| day.metered > 0.0);
    days
}
