//! Settles one cleared day, period by period, and keeps count of what had to be estimated.

use jiff::civil::Date;

use super::delivery::Meters;
use super::estimates::Estimates;
use super::trading_day::TradingDay;
use crate::app::record::{LineKey, Promise, RecordedBid};
use crate::base::calendar::Period;
use crate::base::units::Price;
use crate::data::price_book::PriceBook;
use crate::market::{Asset, Deviations, Prices, Rules};
use crate::trading::portfolio::Portfolio;
use crate::trading::settlement::{Settlement, settle};
use crate::trading::shares::{Party, Positions, Share, allocate_settlement, parties};

/// The portfolio in one settlement period.
pub struct PeriodSettlement {
    pub period: Period,
    pub prices: Prices,
    pub total: Settlement,
    pub estimates: Estimates,
    /// For each of the day's parties. Empty unless they are asked for.
    pub parties: Vec<(Share, Estimates)>,
}

impl PeriodSettlement {
    /// Missing if it is not known.
    pub fn day_ahead_price(&self) -> Option<Price> {
        (self.estimates.day_ahead_periods == 0).then_some(self.prices.day_ahead)
    }

    /// Missing if the imbalance price is not known.
    pub fn published_prices(&self) -> Option<Prices> {
        (self.estimates.price_periods == 0).then_some(self.prices)
    }
}

/// One party's sums over a day.
#[derive(Clone)]
pub struct PartyDay {
    pub key: LineKey,
    pub share: Share,
    pub deviations: Deviations,
    pub estimates: Estimates,
}

/// One day, before any monthly charge.
pub struct DaySettlement {
    pub day: Date,
    pub total: Settlement,
    pub deviations: Deviations,
    pub estimates: Estimates,
    pub periods: Vec<PeriodSettlement>,
    pub parties: Vec<PartyDay>,
    pub promise: Option<Promise>,
    /// Whether `steer` ran on it, which its promise leaves out.
    pub is_steered: bool,
}

impl DaySettlement {
    /// Settles every period of the day, bid or not, on the terms that were recorded with the bid.
    pub fn new(day: &TradingDay, rules: &Rules, keeps_party_periods: bool) -> Self {
        let settler = Settler {
            day,
            rules,
            portfolio: day.bid.portfolio(),
            book: PriceBook::of_panel(rules.stated, day.panel),
        };
        let party_days = parties(&settler.portfolio)
            .into_iter()
            .map(|party| PartyDay {
                key: line_key(day.bid, party),
                share: Share::default(),
                deviations: Deviations::default(),
                estimates: Estimates::default(),
            });
        let mut settled = Self {
            day: day.day,
            total: Settlement::default(),
            deviations: Deviations::default(),
            estimates: Estimates::default(),
            periods: Vec::new(),
            parties: party_days.collect(),
            promise: day.bid.promise,
            is_steered: day.is_steered(),
        };
        for period in day.periods.clone() {
            let mut period = settler.settle(period);
            settled.add(&period);
            if !keeps_party_periods {
                period.parties = Vec::new();
            }
            settled.periods.push(period);
        }
        settled
    }

    fn add(&mut self, period: &PeriodSettlement) {
        self.total += period.total;
        self.deviations
            .record(period.total.delivered, period.total.sold);
        self.estimates += period.estimates;
        for (sums, &(share, estimates)) in self.parties.iter_mut().zip(&period.parties) {
            sums.share += share;
            sums.deviations
                .record(share.settlement.delivered, share.settlement.sold);
            sums.estimates += estimates;
        }
    }
}

fn line_key(bid: &RecordedBid, party: Party) -> LineKey {
    let site = match party {
        Party::Site(id) => Some(&bid.sites[id.0]),
        Party::Battery(_) => None,
    };
    LineKey {
        site: site.map(|site| site.name.clone()),
        owner: site.and_then(|site| site.owner.clone()),
    }
}

struct Settler<'a> {
    day: &'a TradingDay<'a>,
    rules: &'a Rules,
    portfolio: Portfolio,
    book: PriceBook<'a>,
}

impl Settler<'_> {
    fn settle(&self, period: Period) -> PeriodSettlement {
        let portfolio = &self.portfolio;
        let position = |asset| self.day.ledger.position(asset, period);
        let sites = portfolio.sites().map(|(id, _)| position(Asset::Site(id)));
        let batteries = portfolio
            .batteries()
            .map(|(id, _)| position(Asset::Battery(id)));
        let positions = Positions {
            sites: sites.collect(),
            batteries: batteries.collect(),
        };
        let meters = Meters {
            day: self.day,
            portfolio,
            positions: &positions,
            period,
        };
        let (delivery, mut party_estimates) = meters.delivery();
        let day_ahead = self
            .day
            .clearing_price(period)
            .or(self.day.price_in_data(period));
        let published = self.book.imbalance_prices(period);
        let prices = with_stand_ins(day_ahead, published);

        let mut estimates = Estimates::default();
        for &of_party in &party_estimates {
            estimates += of_party;
        }
        estimates.price_periods = usize::from(published.is_none());
        estimates.day_ahead_periods = usize::from(day_ahead.is_none());
        // Under a single price that the portfolio does not move, no party's money depends on another's.
        let is_netted = prices.surplus != prices.shortfall
            || self.rules.impact > 0.0
            || self.rules.greek.is_some();
        for of_party in &mut party_estimates {
            of_party.price_periods = estimates.price_periods;
            of_party.day_ahead_periods = estimates.day_ahead_periods;
            of_party.netting_periods = usize::from(is_netted && estimates.lacks_volume());
        }

        let shares = allocate_settlement(&positions, &delivery, prices, portfolio, self.rules);
        PeriodSettlement {
            period,
            prices,
            total: settle(
                position(Asset::Portfolio),
                &delivery,
                prices,
                portfolio,
                self.rules,
            ),
            estimates,
            parties: shares.into_iter().zip(party_estimates).collect(),
        }
    }
}

/// Where either the day-ahead price or the imbalance prices are unknown, the other stands in.
fn with_stand_ins(day_ahead: Option<Price>, imbalance: Option<(Price, Price)>) -> Prices {
    let middle = imbalance.map(|(surplus, shortfall)| (surplus + shortfall) / 2.0);
    let day_ahead = day_ahead.or(middle).unwrap_or(Price::ZERO);
    let (surplus, shortfall) = imbalance.unwrap_or((day_ahead, day_ahead));
    Prices {
        day_ahead,
        surplus,
        shortfall,
    }
}
