//! The Greek monthly charge as a price on today's deviations.
//!
//! The charge falls on the month's sums, of which a part is measured and the rest is to come. Past
//! stretches of the same length stand for the rest, made larger or smaller as today's bids deviate more
//! or less than the median would. The gradient of the expected charge is then a penalty on deviation,
//! and bids and penalty are solved for together.
//!
//! The charge on net deviation jumps at its tolerance, and so has no useful gradient. It is weighed
//! afterwards, by trying shifts that all the day's bids share.

use super::brief::Brief;
use super::loss::Penalty;
use super::risk::MeanCvar;
use super::scenarios::Scenarios;
use crate::base::calendar::{Period, day_number};
use crate::base::numeric::mean;
use crate::base::units::{Money, Mw, Price};
use crate::data::series::{View, column};
use crate::market::{Deviations, GreekCharge};

/// Stretches start on each of so many past days.
const PAST_DAYS: usize = 90;
/// The penalty's size is searched for between these multiples of its first estimate.
const SEARCH_RANGE: [f64; 2] = [1e-3, 1.0];
const BISECTIONS: usize = 8;
/// The relative step of the numerical gradient.
const STEP: f64 = 0.01;
/// Against the net charge, bids move by up to so many steps of this share of their standard deviations.
const SHIFT_STEPS: i32 = 40;
const SHIFT_STEP: f64 = 0.05;

pub struct Month {
    pub greek: GreekCharge,
    /// Over its measured part.
    pub so_far: Deviations,
    /// Equally likely sums over its other open days, had they been bid at the vendor's forecast.
    pub rests: Vec<Deviations>,
}

impl Month {
    pub fn new(greek: GreekCharge, brief: &Brief) -> Self {
        let view = brief.auction.view;
        let calendar = view.calendar();
        let start = calendar.day(view.day().first_of_month()).start;
        let mut so_far = Deviations::default();
        for period in start..view.measured_until() {
            if let Some((metered, sold)) = metered_and_sold(brief, period) {
                so_far.record(metered.over(calendar.step()), sold.over(calendar.step()));
            }
        }

        let open_from = calendar.date(view.measured_until().max(start));
        let other_days = (day_number(view.day().last_of_month()) - day_number(open_from)) as usize;
        let days = vendor_days(view);
        let mut rests: Vec<Deviations> = (0..days.len())
            .map(|first| {
                days.iter()
                    .cycle()
                    .skip(first)
                    .take(other_days)
                    .fold(Deviations::default(), |sum, &day| sum + day)
            })
            .collect();
        rests.resize(rests.len().max(1), Deviations::default());
        Self {
            greek,
            so_far,
            rests,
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
        let least = expected_deviations(scenarios, medians);
        let marginal_under = |penalty| {
            self.marginal_charge(expected_deviations(scenarios, &bids_under(penalty)), least)
        };

        // Which branch of the charge binds depends on the bids, so the direction is found twice.
        let mut penalty = marginal_under(Penalty::default());
        let most = size(penalty, least);
        for _ in 0..2 {
            if size(penalty, least) <= 0.0 {
                break;
            }
            let direction = scaled(penalty, most / size(penalty, least));
            let [mut low, mut high] = SEARCH_RANGE;
            for _ in 0..BISECTIONS {
                let middle = (low * high).sqrt();
                if size(marginal_under(scaled(direction, middle)), least) > middle * most {
                    low = middle
                } else {
                    high = middle
                }
            }
            let marginal = marginal_under(scaled(direction, low));
            penalty = scaled(marginal, high * most / size(marginal, least).max(1e-12));
        }
        penalty
    }

    /// The bids, moved as far as it pays to keep the month's net deviation within its tolerance.
    pub fn weigh_net_charge(&self, problem: &MeanCvar, bids: Vec<Mw>) -> Vec<Mw> {
        let today = expected_deviations(problem.scenarios, &bids);
        if today.metered <= 0.0 || self.expected_net_charge(today) == Money::ZERO {
            return bids;
        }
        // The month's open days are taken to lean as today does, and to pay as much for it on each MWh.
        let days_like_today =
            1.0 + mean(self.rests.iter().map(|rest| rest.metered)) / today.metered;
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

    /// The mean over the past stretches, with the vendor's bias in each replaced by today's net deviation per MWh.
    fn expected_net_charge(&self, today: Deviations) -> Money {
        let past = self
            .rests
            .iter()
            .fold(Deviations::default(), |sum, &rest| sum + rest);
        let vendor_bias = if past.metered > 0.0 {
            past.net / past.metered
        } else {
            0.0
        };
        let lean = today.net / today.metered;
        Money::mean(self.rests.iter().map(|&rest| {
            let rest = Deviations {
                net: rest.net + (lean - vendor_bias) * rest.metered,
                ..rest
            };
            self.greek.charge_on_net(&(self.so_far + today + rest))
        }))
    }

    /// What one more MWh of deviation, and one more MWh², adds to the expected charge.
    fn marginal_charge(&self, today: Deviations, least: Deviations) -> Penalty {
        let [absolute_ratio, square_ratio] = [
            (today.absolute, least.absolute),
            (today.squares, least.squares),
        ]
        .map(|(own, least)| if least > 0.0 { own / least } else { 1.0 });
        let mut sum = Penalty::default();
        for rest in &self.rests {
            let rest = Deviations {
                absolute: rest.absolute * absolute_ratio,
                squares: rest.squares * square_ratio,
                ..*rest
            };
            let month = self.so_far + today + rest;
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
        scaled(sum, 1.0 / self.rests.len() as f64)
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
fn metered_and_sold(brief: &Brief, period: Period) -> Option<(Mw, Mw)> {
    let view = brief.auction.view;
    let rules = brief.auction.rules;
    let metered = Mw(view.total().actual().get(period)?);
    // A schedule holds the battery's trades too, while the meter is the plant's alone.
    if let Some(sold) = view
        .column(column::SCHEDULED)
        .get(period)
        .filter(|_| !brief.has_battery)
    {
        return Some((metered, Mw(sold)));
    }

    let clearing = rules.clearing(view.calendar(), period, |name| view.column(name));
    let mut fed_in = metered;
    for tranche in rules
        .tranches
        .iter()
        .filter(|tranche| tranche.running(clearing) < 1.0)
    {
        // The reading of a site that has really stopped is already cut.
        let running_sites = tranche
            .sites
            .iter()
            .map(|&site| view.site(site))
            .filter(|site| !site.was_held_back(period));
        let readings = running_sites
            .filter_map(|site| site.forecast().get(period).and(site.actual().get(period)));
        fed_in = fed_in - Mw(readings.sum()) * (1.0 - tranche.running(clearing));
    }
    Some((
        fed_in.min(rules.grid_limit()),
        rules.sold(&(brief.own_offer)(period)?, clearing),
    ))
}

/// The sums of each recent day, had it been bid at the vendor's forecast.
fn vendor_days(view: &View) -> Vec<Deviations> {
    let (total, calendar) = (view.total(), view.calendar());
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
