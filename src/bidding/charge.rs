//! The Greek monthly charge as a price on today's deviations.
//!
//! The charge falls on the month's sums, of which a part is measured and the rest is to come. Past
//! stretches of the same length stand for the rest, made larger or smaller as today's bids deviate more
//! or less than the median would. The gradient of the expected charge is then a penalty on deviation,
//! and bids and penalty are solved for together.

use super::auction::{Auction, tranche_shares};
use super::loss::Penalty;
use super::scenarios::Scenarios;
use crate::calendar::{Period, day_number};
use crate::market::{Deviations, GreekCharge, Offer};
use crate::series::{View, column};
use crate::units::{Money, Mw, Price};

/// Stretches start on each of so many past days.
const PAST_DAYS: usize = 90;
/// The penalty's size is searched for between these multiples of its first estimate.
const SEARCH_RANGE: [f64; 2] = [1e-3, 1.0];
const BISECTIONS: usize = 8;
/// The relative step of the numerical gradient.
const STEP: f64 = 0.01;

pub struct Month {
    pub greek: GreekCharge,
    /// Over its measured part.
    pub so_far: Deviations,
    /// Equally likely sums over its other open days, had they been bid at the vendor's forecast.
    pub rests: Vec<Deviations>,
}

impl Month {
    /// `own_offer` gives the bids of earlier days, for where the data has no schedule.
    pub fn new(greek: GreekCharge, auction: &Auction, own_offer: &dyn Fn(Period) -> Option<Offer>) -> Self {
        let (view, calendar) = (auction.view, auction.view.calendar());
        let start = calendar.day(view.day().first_of_month()).start;
        let mut so_far = Deviations::default();
        for period in start..view.measured_until() {
            if let Some((metered, sold)) = metered_and_sold(auction, period, own_offer) {
                so_far.record(metered.over(auction.rules.step), sold.over(auction.rules.step));
            }
        }

        let open_from = calendar.date(view.measured_until().max(start));
        let other_days = (day_number(view.day().last_of_month()) - day_number(open_from)) as usize;
        let days = vendor_days(view);
        let mut rests: Vec<Deviations> = (0..days.len())
            .map(|first| {
                days.iter().cycle().skip(first).take(other_days).fold(Deviations::default(), |sum, &day| sum + day)
            })
            .collect();
        rests.resize(rests.len().max(1), Deviations::default());
        Self { greek, so_far, rests }
    }

    /// The penalty that equals the marginal charge at the bids which it leads to. `bids_under` gives
    /// the best bids under a further penalty.
    pub fn penalty(&self, scenarios: &Scenarios, medians: &[Mw], bids_under: impl Fn(Penalty) -> Vec<Mw>) -> Penalty {
        let least = expected_deviations(scenarios, medians);
        let marginal_under =
            |penalty| self.marginal_charge(expected_deviations(scenarios, &bids_under(penalty)), least);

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

    /// What one more MWh of deviation, and one more MWh², adds to the expected charge.
    fn marginal_charge(&self, today: Deviations, least: Deviations) -> Penalty {
        let [absolute_ratio, square_ratio] = [(today.absolute, least.absolute), (today.squares, least.squares)]
            .map(|(own, least)| if least > 0.0 { own / least } else { 1.0 });
        let mut sum = Penalty::default();
        for rest in &self.rests {
            let rest =
                Deviations { absolute: rest.absolute * absolute_ratio, squares: rest.squares * square_ratio, ..*rest };
            let month = self.so_far + today + rest;
            let [by_absolute, by_squares] = [month.absolute, month.squares].map(|sum| (STEP * sum).max(1e-9));
            sum.absolute +=
                Price(self.rise(month, Deviations { absolute: by_absolute, ..Deviations::default() }).0 / by_absolute);
            sum.square += self.rise(month, Deviations { squares: by_squares, ..Deviations::default() }).0 / by_squares;
        }
        scaled(sum, 1.0 / self.rests.len() as f64)
    }

    fn rise(&self, month: Deviations, more: Deviations) -> Money {
        self.greek.charge(&(month + more)) - self.greek.charge(&month)
    }
}

fn scaled(penalty: Penalty, factor: f64) -> Penalty {
    Penalty { absolute: penalty.absolute * factor, square: penalty.square * factor }
}

/// What a penalty would take on a day's deviations.
fn size(penalty: Penalty, day: Deviations) -> f64 {
    penalty.absolute.0 * day.absolute + penalty.square * day.squares
}

fn expected_deviations(scenarios: &Scenarios, bids: &[Mw]) -> Deviations {
    let mut sums = Deviations::default();
    for (losses, bid) in scenarios.losses.iter().zip(bids) {
        losses.iter().for_each(|loss| sums.record(loss.output.over(loss.hours), bid.over(loss.hours)));
    }
    let count = scenarios.count() as f64;
    Deviations {
        metered: sums.metered / count,
        metered_squares: sums.metered_squares / count,
        absolute: sums.absolute / count,
        squares: sums.squares / count,
    }
}

fn metered_and_sold(
    auction: &Auction,
    period: Period,
    own_offer: &dyn Fn(Period) -> Option<Offer>,
) -> Option<(Mw, Mw)> {
    let Auction { view, rules, .. } = auction;
    let actual = Mw(view.total().actual().get(period)?);
    if let Some(sold) = view.column(column::SCHEDULED).get(period) {
        return Some((actual, Mw(sold)));
    }
    let clearing = Price(view.column(column::DAY_AHEAD).get(period).unwrap_or(f64::MAX));
    let running = rules.running(&tranche_shares(view, rules, period..period + 1), clearing);
    Some((actual * running, rules.sold(&own_offer(period)?, clearing)))
}

/// The sums of each recent day, had it been bid at the vendor's forecast.
fn vendor_days(view: &View) -> Vec<Deviations> {
    let (total, calendar) = (view.total(), view.calendar());
    let mut days = vec![Deviations::default(); PAST_DAYS];
    let past = total.past(PAST_DAYS);
    for seen in total.observations(past.clone()) {
        let energy = Mw(total.capacity().get(seen.period).unwrap_or(0.0)).over(calendar.step());
        if let Some(day) = days.get_mut((seen.period - past.start) as usize / calendar.slots()) {
            day.record(energy * seen.actual, energy * seen.forecast);
        }
    }
    days.retain(|day| day.metered > 0.0);
    days
}
