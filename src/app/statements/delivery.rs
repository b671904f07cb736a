//! What the sites and batteries did in a period: their readings, and estimates where those are missing.

use super::estimates::Estimates;
use super::trading_day::TradingDay;
use crate::base::calendar::Period;
use crate::base::units::Mw;
use crate::market::{BatteryId, ConnectionId, SiteId};
use crate::trading::portfolio::Portfolio;
use crate::trading::settlement::{BatteryDelivery, Delivery};
use crate::trading::shares::{Positions, owning_site};

/// The meters of a portfolio in one period.
pub struct Meters<'a> {
    pub day: &'a TradingDay<'a>,
    pub portfolio: &'a Portfolio,
    pub positions: &'a Positions,
    pub period: Period,
}

impl Meters<'_> {
    /// What the assets did, and for each party how much of that is estimated.
    pub fn delivery(&self) -> (Delivery, Vec<Estimates>) {
        let mut delivery = Delivery {
            sites: self.day.sites().map(|site| self.output(site)).collect(),
            batteries: vec![BatteryDelivery::default(); self.portfolio.batteries.len()],
        };
        for (id, connection) in self.portfolio.connections() {
            if let Some(battery) = self.portfolio.battery_at(id) {
                let output = connection
                    .sites
                    .iter()
                    .map(|site| delivery.sites[site.0])
                    .sum();
                delivery.batteries[battery.0] = self.flows(battery, output);
            }
            self.hold_estimates_to_limit(id, &mut delivery);
        }
        let estimates = self.estimates(&delivery);
        (delivery, estimates)
    }

    /// A site's reading, or else what its recorded forecast leaves after stops.
    fn output(&self, site: SiteId) -> Mw {
        let forecast = || {
            let median = self.day.forecast(site, self.period)?.p50;
            let curtailment = self.day.curtailment(site, self.period);
            Some(curtailment.map_or(median, |curtailment| curtailment.output(median)))
        };
        let reading = self.day.reading(site, self.period);
        reading.or_else(forecast).unwrap_or(Mw::ZERO)
    }

    /// A flow that was not measured is what `steer` asked for, or else what the battery traded.
    /// Its sales also count on charging that was
    /// planned but not bought, so it takes that from the `output` at its connection, as far as there is any.
    fn flows(&self, battery: BatteryId, output: Mw) -> BatteryDelivery {
        let traded = self.positions.batteries[battery.0].sold;
        let steered = self.day.steered_power(battery, self.period);
        let can_draw = self.portfolio.batteries[battery.0].battery.grid_charging;
        let most_charge = if can_draw {
            Mw(f64::INFINITY)
        } else {
            output.max(Mw::ZERO)
        };
        let sold = steered.map_or(traded, |power| power.max(-most_charge));
        let planned_charge = || {
            let from_output = steered.map_or(
                self.day.planned_charge(battery, self.period).min(output),
                |_| Mw::ZERO,
            );
            from_output.max(-sold).max(Mw::ZERO)
        };
        let data = self.day.battery_data(battery);
        BatteryDelivery {
            charge: data.charge.get(self.period).map_or_else(planned_charge, Mw),
            discharge: data
                .discharge
                .get(self.period)
                .map_or(sold.max(Mw::ZERO), Mw),
        }
    }

    /// How far the feed-in through a connection lies above its limit.
    fn excess(&self, id: ConnectionId, delivery: &Delivery) -> Mw {
        let connection = self.portfolio.connection(id);
        let is_shared = self.portfolio.dedicated_site(id).is_none();
        let mut feed_in: Mw = connection
            .sites
            .iter()
            .map(|site| delivery.sites[site.0])
            .sum();
        for (installed, flows) in self.portfolio.batteries.iter().zip(&delivery.batteries) {
            if is_shared || installed.connection == id {
                feed_in += flows.discharge - flows.charge;
            }
        }
        feed_in - connection.limit
    }

    /// Cuts the sites that have no reading, in proportion. Readings stay as they are billed.
    fn hold_estimates_to_limit(&self, id: ConnectionId, delivery: &mut Delivery) {
        let sites = self.portfolio.connection(id).sites.iter();
        let unmetered = sites.filter(|&&site| self.day.reading(site, self.period).is_none());
        let estimated: Mw = unmetered.clone().map(|site| delivery.sites[site.0]).sum();
        if estimated <= Mw::ZERO {
            return;
        }
        let cut = (self.excess(id, delivery).0 / estimated.0).clamp(0.0, 1.0);
        for site in unmetered {
            delivery.sites[site.0] = delivery.sites[site.0] * (1.0 - cut);
        }
    }

    /// One for each of the portfolio's parties.
    fn estimates(&self, delivery: &Delivery) -> Vec<Estimates> {
        let of_site = |site: SiteId| self.site_estimates(site, delivery.sites[site.0]);
        let mut estimates: Vec<Estimates> = self.day.sites().map(of_site).collect();
        for (id, installed) in self.portfolio.batteries() {
            let data = self.day.battery_data(id);
            let readings = data
                .charge
                .get(self.period)
                .zip(data.discharge.get(self.period));
            let of_battery = Estimates {
                battery_periods: usize::from(readings.is_none()),
                ..Estimates::default()
            };
            match owning_site(self.portfolio, installed) {
                Some(site) => estimates[site.0] += of_battery,
                None => estimates.push(of_battery),
            }
        }
        estimates
    }

    fn site_estimates(&self, site: SiteId, output: Mw) -> Estimates {
        let mut estimates = Estimates {
            given_up: self
                .day
                .given_up(site, self.period, output)
                .over(self.day.panel.calendar.step()),
            ..Estimates::default()
        };
        if self.day.reading(site, self.period).is_some() {
            return estimates;
        }
        if self.day.forecast(site, self.period).is_some() {
            estimates.meter_periods = 1;
            estimates.energy = output.over(self.day.panel.calendar.step());
        } else {
            estimates.missing_periods = usize::from(self.is_in_service(site));
        }
        estimates
    }

    /// False before a site has joined, and after it has been retired.
    fn is_in_service(&self, site: SiteId) -> bool {
        let has_capacity = self.day.data(site).is_some_and(|data| {
            let is_retired = data.last_day.is_some_and(|last| last < self.day.day);
            data.has_plant
                && !is_retired
                && data
                    .capacity
                    .get(self.period)
                    .is_some_and(|capacity| capacity > 0.0)
        });
        has_capacity || !self.day.bid.sites[site.0].forecasts.is_empty()
    }
}
