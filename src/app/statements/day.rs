//! Settles one cleared day, period by period, and keeps count of what had to be estimated.

use std::ops::AddAssign;

use jiff::civil::Date;

use super::trading_day::TradingDay;
use crate::app::record::{LineKey, Promise, RecordedBid};
use crate::base::calendar::Period;
use crate::base::units::{Mw, Mwh, Price};
use crate::data::price_book::PriceBook;
use crate::data::series::column;
use crate::market::{Asset, BatteryId, Deviations, Prices, Rules, SiteId};
use crate::trading::ledger::Position;
use crate::trading::portfolio::Portfolio;
use crate::trading::settlement::{BatteryDelivery, Delivery, Settlement, settle};
use crate::trading::shares::{Party, Positions, Share, allocate, owning_site, parties};

/// How much of an account does not rest on measurements and published prices.
#[derive(Debug, Clone, Copy, Default)]
pub struct Estimates {
    /// The periods in which a site's forecast stands in for its reading.
    pub meter_periods: usize,
    /// What those forecasts came to.
    pub energy: Mwh,
    /// The periods with neither a reading nor a forecast, for which no output is counted.
    pub missing_periods: usize,
    /// The periods in which a battery's cleared schedule stands in for its measured flows.
    pub battery_periods: usize,
    /// The periods in which the day-ahead price stands in for the imbalance price.
    pub price_periods: usize,
    /// The periods in which the imbalance is priced on a portfolio's total that is itself an estimate.
    pub netting_periods: usize,
}

impl Estimates {
    fn lacks_volume(&self) -> bool {
        self.meter_periods + self.missing_periods + self.battery_periods > 0
    }

    pub fn is_estimate(&self) -> bool {
        self.lacks_volume() || self.price_periods + self.netting_periods > 0
    }

    pub fn status(&self) -> &'static str {
        if self.missing_periods > 0 {
            "incomplete"
        } else if self.is_estimate() {
            "estimated"
        } else {
            "measured"
        }
    }
}

impl AddAssign for Estimates {
    fn add_assign(&mut self, other: Self) {
        self.meter_periods += other.meter_periods;
        self.energy += other.energy;
        self.missing_periods += other.missing_periods;
        self.battery_periods += other.battery_periods;
        self.price_periods += other.price_periods;
        self.netting_periods += other.netting_periods;
    }
}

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
        let (delivery, mut party_estimates) = self.delivery(period, &positions);
        let published = self.book.imbalance_prices(period);
        let prices = self.prices(period, published);

        let mut estimates = Estimates::default();
        for &of_party in &party_estimates {
            estimates += of_party;
        }
        estimates.price_periods = usize::from(published.is_none());
        // Under a single price that the portfolio does not move, no party's money depends on another's.
        let is_netted = prices.surplus != prices.shortfall
            || self.rules.impact > 0.0
            || self.rules.greek.is_some();
        for of_party in &mut party_estimates {
            of_party.price_periods = estimates.price_periods;
            of_party.netting_periods = usize::from(is_netted && estimates.lacks_volume());
        }

        let shares = allocate(&positions, &delivery, prices, portfolio, self.rules);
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

    /// The recorded clearing price outranks the data's. Where either the day-ahead price or the imbalance
    /// prices are unknown, the other stands in.
    fn prices(&self, period: Period, imbalance: Option<(Price, Price)>) -> Prices {
        let in_data = self
            .day
            .panel
            .column(column::DAY_AHEAD)
            .get(period)
            .map(Price);
        let middle = imbalance.map(|(surplus, shortfall)| (surplus + shortfall) / 2.0);
        let day_ahead = self.day.clearing_price(period).or(in_data).or(middle);
        let day_ahead = day_ahead.unwrap_or(Price::ZERO);
        let (surplus, shortfall) = imbalance.unwrap_or((day_ahead, day_ahead));
        Prices {
            day_ahead,
            surplus,
            shortfall,
        }
    }

    /// What the assets did, and for each party how much of that is estimated.
    fn delivery(&self, period: Period, positions: &Positions) -> (Delivery, Vec<Estimates>) {
        let mut delivery = Delivery::default();
        let mut estimates = Vec::new();
        for site in self.day.sites() {
            let (output, of_site) = self.output(site, period);
            delivery.sites.push(output);
            estimates.push(of_site);
        }
        for (id, installed) in self.portfolio.batteries() {
            let measured = self.measured_flows(id, period);
            let scheduled = || scheduled_flows(positions.batteries[id.0]);
            delivery.batteries.push(measured.unwrap_or_else(scheduled));
            let of_battery = Estimates {
                battery_periods: usize::from(measured.is_none()),
                ..Estimates::default()
            };
            match owning_site(&self.portfolio, installed) {
                Some(site) => estimates[site.0] += of_battery,
                None => estimates.push(of_battery),
            }
        }
        (delivery, estimates)
    }

    /// A site's reading, or else what its recorded forecast leaves after stops and within its connection.
    fn output(&self, site: SiteId, period: Period) -> (Mw, Estimates) {
        let mut estimates = Estimates::default();
        if let Some(reading) = self.day.reading(site, period) {
            return (reading, estimates);
        }
        let Some(forecast) = self.day.forecast(site, period) else {
            estimates.missing_periods = usize::from(self.is_in_service(site, period));
            return (Mw::ZERO, estimates);
        };
        let running = forecast.p50 * self.day.running(site, period);
        let limit = self.day.bid.sites[site.0].grid_limit;
        let output = limit.map_or(running, |limit| running.min(limit));
        estimates.meter_periods = 1;
        estimates.energy = output.over(self.rules.step);
        (output, estimates)
    }

    /// False before a site has joined, and after it has been retired.
    fn is_in_service(&self, site: SiteId, period: Period) -> bool {
        let has_capacity = self.day.data(site).is_some_and(|data| {
            let is_retired = data.last_day.is_some_and(|last| last < self.day.day);
            data.has_plant
                && !is_retired
                && data
                    .capacity
                    .get(period)
                    .is_some_and(|capacity| capacity > 0.0)
        });
        has_capacity || !self.day.bid.sites[site.0].forecasts.is_empty()
    }

    fn measured_flows(&self, battery: BatteryId, period: Period) -> Option<BatteryDelivery> {
        let data = self.day.battery_data(battery);
        Some(BatteryDelivery {
            charge: Mw(data.charge.get(period)?),
            discharge: Mw(data.discharge.get(period)?),
        })
    }
}

/// The flows of a battery that does just what it has traded.
fn scheduled_flows(position: Position) -> BatteryDelivery {
    BatteryDelivery {
        charge: (-position.sold).max(Mw::ZERO),
        discharge: position.sold.max(Mw::ZERO),
    }
}
