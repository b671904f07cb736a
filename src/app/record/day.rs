//! A delivery day as all its recorded auctions have left it.

use std::collections::BTreeMap;
use std::ops::Range;

use super::entries::{BidStatus, Clearing, RecordedAuction, RecordedBid, RecordedForecast};
use crate::base::calendar::HOUR;
use crate::base::units::{Hours, Mw};
use crate::market::forms::tidy;
use crate::market::{Asset, Auction, BatteryId, SiteId, Trade};
use crate::trading::clearing::Stop;

/// The day-ahead auction of a delivery day, and the intraday ones that followed it. They all have the
/// same sites and batteries.
#[derive(Debug, Clone)]
pub struct RecordedDay {
    pub status: BidStatus,
    /// The day-ahead bid. Its batteries' plans are as the latest cleared auction has left them.
    pub bid: RecordedBid,
    /// That bid's clearing.
    pub clearing: Option<Clearing>,
    /// In the order of their gates.
    pub intraday: Vec<RecordedAuction>,
}

impl RecordedDay {
    /// `auctions` are of one day, in the order of their gates. Missing without the day-ahead one.
    pub fn of(auctions: impl IntoIterator<Item = RecordedAuction>) -> Option<Self> {
        let mut auctions = auctions.into_iter();
        let day_ahead = auctions
            .next()
            .filter(|first| first.bid.auction == Auction::DayAhead)?;
        let mut day = Self {
            status: day_ahead.status,
            bid: day_ahead.bid,
            clearing: day_ahead.clearing,
            intraday: auctions.collect(),
        };
        let mut earlier: Vec<&Clearing> = day.clearing.iter().collect();
        for auction in &day.intraday {
            if let Some(clearing) = auction.result() {
                revise_plans(&mut day.bid, &auction.bid, clearing, &earlier);
                earlier.push(clearing);
            }
        }
        Some(day)
    }

    /// Each bid whose auction has had a result, with that result, in the order of their gates.
    pub fn results(&self) -> impl DoubleEndedIterator<Item = (&RecordedBid, &Clearing)> {
        let day_ahead = self.clearing.iter().map(|clearing| (&self.bid, clearing));
        let intraday = self.intraday.iter();
        day_ahead.chain(intraday.filter_map(|auction| Some((&auction.bid, auction.result()?))))
    }

    /// The Unix second at which the batteries' plans were made, or last changed by an auction's result.
    pub fn plans_changed_at(&self) -> i64 {
        let with_result = self
            .intraday
            .iter()
            .filter(|auction| auction.result().is_some());
        let cleared_at = with_result.filter_map(|auction| auction.status.cleared_at);
        cleared_at.fold(self.status.recorded_at, i64::max)
    }

    /// The intraday auctions that have a bid, and of whose outcome the record knows nothing.
    pub fn uncleared_auctions(&self) -> impl Iterator<Item = Auction> {
        let uncleared = self.intraday.iter().filter(|bid| bid.clearing.is_none());
        uncleared.map(|auction| auction.bid.auction)
    }

    /// The length of the shortest products that have cleared, or else of the day-ahead ones.
    pub fn product_seconds(&self) -> i64 {
        let lengths = self.results().map(|(bid, _)| bid.product_seconds());
        lengths.min().unwrap_or(self.bid.product_seconds())
    }

    /// The trades of every auction that deliver at a Unix second.
    pub fn trades_at(&self, second: i64) -> impl Iterator<Item = &Trade> {
        self.results()
            .flat_map(move |(_, clearing)| clearing.trades_at(second))
    }

    /// What the portfolio holds in each of the day's products, bid or not, once each auction has
    /// cleared. The last list is its position.
    pub fn positions_by_auction(&self) -> Vec<Vec<Mw>> {
        let starts = self.bid.seconds.clone();
        let starts = starts.step_by(self.product_seconds() as usize);
        let mut position = vec![Mw::ZERO; starts.clone().count()];
        let mut positions = Vec::new();
        for (_, clearing) in self.results() {
            for (held, start) in position.iter_mut().zip(starts.clone()) {
                let sold = clearing.trades_at(start).iter().map(|trade| trade.sold.0);
                *held = Mw(tidy(held.0 + sold.sum::<f64>()));
            }
            positions.push(position.clone());
        }
        positions
    }

    /// The stops that hold, in order of time. In each product the last auction that cleared it decides.
    pub fn stops(&self) -> Vec<Stop> {
        let length = self.product_seconds();
        let mut by_start: BTreeMap<i64, Vec<Stop>> = BTreeMap::new();
        for (_, clearing) in self.results() {
            let starts = |delivery: &Range<i64>| delivery.clone().step_by(length as usize);
            for product in &clearing.products {
                for start in starts(&product.delivery) {
                    by_start.remove(&start);
                }
            }
            for stop in &clearing.stops {
                for start in starts(&stop.delivery) {
                    by_start.entry(start).or_default().push(Stop {
                        delivery: start..start + length,
                        ..*stop
                    });
                }
            }
        }
        by_start.into_values().flatten().collect()
    }

    /// A site's newest recorded forecast for the period that holds a Unix second.
    pub fn forecast(&self, site: SiteId, second: i64) -> Option<&RecordedForecast> {
        let newest_first = self.intraday.iter().rev().map(|auction| &auction.bid);
        newest_first
            .chain([&self.bid])
            .find_map(|bid| bid.forecasts_over(site, &(second..second + 1)).first())
    }
}

/// Puts the plans of an intraday bid in the place of the earlier ones. They take up its trades, and
/// any trades of the `earlier` auctions that were recorded too late for the bid to know them.
fn revise_plans(
    day_ahead: &mut RecordedBid,
    bid: &RecordedBid,
    clearing: &Clearing,
    earlier: &[&Clearing],
) {
    let step = Hours(bid.step_seconds as f64 / HOUR as f64);
    let sample_seconds = bid.product_seconds().min(bid.step_seconds) as usize;
    let batteries = day_ahead.batteries.iter_mut().zip(&bid.batteries);
    for (index, (current, planned)) in batteries.enumerate() {
        let asset = Asset::Battery(BatteryId(index));
        let mean_sold = |clearing: &Clearing, start: i64| {
            let seconds = (start..start + bid.step_seconds).step_by(sample_seconds);
            Mw::mean(seconds.map(|second| clearing.sold_by(asset, second)))
        };
        let ratings = &planned.ratings;
        let beyond_plan = |start: i64| {
            let position = earlier
                .iter()
                .map(|earlier| mean_sold(earlier, start))
                .sum();
            ratings.unplanned_sale(&planned.plan[&start], position) + mean_sold(clearing, start)
        };
        let revised = ratings.revised_plan(planned.start, &planned.plan, step, beyond_plan);
        current.plan.extend(revised);
    }
}
