//! A cleared day from the record, joined to today's data by the names of its sites.

use std::ops::Range;

use jiff::civil::Date;

use crate::app::record::{
    ClearedProduct, Clearing, ClearingSource, RecordedBid, RecordedDay, RecordedForecast,
    SteeredPeriod, SteeredPeriods,
};
use crate::base::calendar::Period;
use crate::base::units::{Mw, Price};
use crate::data::series::{self, BatterySeries, Panel, column};
use crate::market::{BatteryId, SiteId};
use crate::trading::ledger::{Curtailment, Ledger};

/// Prices that differ by less are the same to the cent.
const PRICE_ROUNDING: Price = Price(0.0051);

/// A day whose auction has cleared. Its ids are those of its bid.
pub struct TradingDay<'a> {
    pub day: Date,
    pub recorded: &'a RecordedDay,
    pub bid: &'a RecordedBid,
    pub panel: &'a Panel,
    pub periods: Range<Period>,
    pub ledger: Ledger,
    clearing: &'a Clearing,
    /// For each of the bid's sites, its index in the panel.
    panel_indices: Vec<Option<usize>>,
    /// The setpoints of `steer`, which outrank the auctions' results.
    steered: &'a SteeredPeriods,
}

impl<'a> TradingDay<'a> {
    /// Missing if the day has not been cleared.
    pub fn new(
        recorded: &'a RecordedDay,
        steered: &'a SteeredPeriods,
        panel: &'a Panel,
    ) -> Option<Self> {
        let bid = &recorded.bid;
        let clearing = recorded.clearing.as_ref()?;
        let calendar = &panel.calendar;
        let periods = calendar.day(bid.day);
        let ledger = recorded.ledger(calendar);
        let index_of = |name: &String| panel.sites.iter().position(|site| site.name == *name);
        Some(Self {
            day: bid.day,
            steered,
            panel_indices: bid.sites.iter().map(|site| index_of(&site.name)).collect(),
            recorded,
            bid,
            panel,
            periods,
            ledger,
            clearing,
        })
    }

    /// Whether its trades are the exchange's preliminary ones.
    pub fn is_preliminary(&self) -> bool {
        let mut results = self.recorded.results();
        results.any(|(_, clearing)| clearing.source == ClearingSource::ExchangePreliminary)
    }

    pub fn sites(&self) -> impl Iterator<Item = SiteId> + use<> {
        (0..self.bid.sites.len()).map(SiteId)
    }

    /// Missing if the data has no site of that name.
    pub fn data(&self, site: SiteId) -> Option<&'a series::Site> {
        Some(&self.panel.sites[self.panel_indices[site.0]?])
    }

    pub fn battery_data(&self, battery: BatteryId) -> BatterySeries<'a> {
        let Some(name) = &self.bid.batteries[battery.0].site else {
            return self.panel.battery(None);
        };
        let index = self.panel.sites.iter().position(|site| site.name == *name);
        index.map_or_else(BatterySeries::default, |index| {
            self.panel.battery(Some(index))
        })
    }

    pub fn reading(&self, site: SiteId, period: Period) -> Option<Mw> {
        self.data(site)?.actual.get(period).map(Mw)
    }

    /// How far a site was to be held down. Missing if it was to run freely.
    pub fn curtailment(&self, site: SiteId, period: Period) -> Option<Curtailment> {
        match self.steered_period(period) {
            Some(steered) => steered
                .curtailments
                .get(&self.bid.sites[site.0].name)
                .copied(),
            None => self.ledger.curtailment(site, period),
        }
    }

    /// The net power that `steer` gave a battery, if it ran in that period.
    pub fn steered_power(&self, battery: BatteryId, period: Period) -> Option<Mw> {
        self.steered_period(period)?
            .battery_power(self.bid.batteries[battery.0].site.as_deref())
    }

    pub fn is_steered(&self) -> bool {
        self.periods
            .clone()
            .any(|period| self.steered_period(period).is_some())
    }

    fn steered_period(&self, period: Period) -> Option<&'a SteeredPeriod> {
        self.steered.at(self.panel.calendar.second(period))
    }

    /// An estimate of what steering took from a site that made `output`: what its recorded forecast
    /// would have fed in on the cleared schedule, less that output.
    pub fn given_up(&self, site: SiteId, period: Period, output: Mw) -> Mw {
        let curtailment = self
            .steered_period(period)
            .and_then(|_| self.curtailment(site, period));
        let Some(curtailment) = curtailment.filter(|curtailment| curtailment.has_bound(output))
        else {
            return Mw::ZERO;
        };
        let scheduled = self.scheduled_feed_in(site, period);
        let median = self
            .forecast(site, period)
            .map_or(Mw::ZERO, |forecast| forecast.p50);
        if curtailment.output(median) >= scheduled {
            return Mw::ZERO;
        }
        let of_all: Mw = self
            .sites()
            .map(|site| self.scheduled_feed_in(site, period))
            .sum();
        let let_through = self
            .bid
            .grid_limit
            .map_or(1.0, |limit| (limit.0 / of_all.0).min(1.0));
        (scheduled * let_through - output.max(Mw::ZERO)).max(Mw::ZERO)
    }

    /// A site's median forecast, after the schedule's stops and within its own grid limit.
    fn scheduled_feed_in(&self, site: SiteId, period: Period) -> Mw {
        let median = self
            .forecast(site, period)
            .map_or(Mw::ZERO, |forecast| forecast.p50);
        let output = self
            .ledger
            .curtailment(site, period)
            .map_or(median, |stop| stop.output(median));
        output.min(self.bid.sites[site.0].grid_limit.unwrap_or(output))
    }

    /// The newest recorded forecast that covers the start of a period.
    pub fn forecast(&self, site: SiteId, period: Period) -> Option<&'a RecordedForecast> {
        self.recorded
            .forecast(site, self.panel.calendar.second(period))
    }

    /// The cleared products that overlap a period.
    pub fn products(&self, period: Period) -> &'a [ClearedProduct] {
        self.clearing.products_over(&self.ledger.seconds(period))
    }

    /// The price that the auction cleared at, as a mean over a period. Missing if nothing was bid.
    pub fn clearing_price(&self, period: Period) -> Option<Price> {
        self.clearing.price_over(&self.ledger.seconds(period))
    }

    pub fn price_in_data(&self, period: Period) -> Option<Price> {
        self.panel.column(column::DAY_AHEAD).get(period).map(Price)
    }

    /// How many products were cleared at another price than the data has now. The exchange's own trades
    /// outrank the data, and so have none.
    pub fn repriced_products(&self) -> usize {
        if self.clearing.source != ClearingSource::Prices {
            return 0;
        }
        let calendar = &self.panel.calendar;
        let mean_change = |delivery: &Range<i64>| {
            let periods =
                calendar.containing(delivery.start)..=calendar.containing(delivery.end - 1);
            let change = |period| Some(self.price_in_data(period)? - self.clearing_price(period)?);
            let changes: Option<Vec<Price>> = periods.map(change).collect();
            Some(Price::mean(changes?))
        };
        let products = self.clearing.products.iter();
        let changes = products.filter_map(|product| mean_change(&product.delivery));
        changes
            .filter(|change| change.abs() > PRICE_ROUNDING)
            .count()
    }

    /// What a battery was to charge, be it bought or taken from output that is spilled or stopped.
    pub fn planned_charge(&self, battery: BatteryId, period: Period) -> Mw {
        let second = self.panel.calendar.second(period);
        let plan = &self.bid.batteries[battery.0].plan;
        let mut covering = plan.range(second - self.bid.step_seconds + 1..=second);
        covering
            .next()
            .map_or(Mw::ZERO, |(_, target)| target.charge)
    }

    /// The periods of today's calendar that one of the bid's forecasts covers.
    pub fn periods_of(&self, forecast: &RecordedForecast) -> Range<Period> {
        let calendar = &self.panel.calendar;
        let last = calendar.containing(forecast.time + self.bid.step_seconds - 1);
        calendar.containing(forecast.time)..last + 1
    }

    /// A site's mean reading over the span of a forecast. It is missing where it does not show what the
    /// site could have made: in a stop, or where a grid limit may have held it down.
    pub fn free_output(&self, site: SiteId, forecast: &RecordedForecast) -> Option<Mw> {
        let data = self.data(site)?;
        let site_limit = self.bid.sites[site.0].grid_limit;
        if site_limit.is_some_and(|limit| forecast.p90 > limit) || self.is_congested(forecast.time)
        {
            return None;
        }
        let periods = self.periods_of(forecast);
        let mut sum = Mw::ZERO;
        for period in periods.clone() {
            let reading = self.reading(site, period)?;
            let is_held_down = self
                .curtailment(site, period)
                .is_some_and(|curtailment| curtailment.has_bound(reading));
            if is_held_down || data.was_held_back(period) {
                return None;
            }
            sum += reading;
        }
        Some(sum / periods.count() as f64)
    }

    /// Whether the sites together may have filled a connection that they share.
    fn is_congested(&self, time: i64) -> bool {
        self.bid.grid_limit.is_some_and(|limit| {
            let totals = &self.bid.forecasts;
            let index = totals.binary_search_by_key(&time, |total| total.time);
            index.is_ok_and(|index| totals[index].p90 > limit)
        })
    }
}
