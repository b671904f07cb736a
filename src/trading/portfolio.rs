//! What a desk trades for: sites, the grid connections that limit them, and batteries.

use jiff::civil::Date;

use super::battery::Battery;
use super::supply::OrderShape;
use crate::base::units::{Mw, Price};
use crate::market::{AuctionTerms, BatteryId, ConnectionId, SiteId, SiteTerms};

const UNLIMITED: Mw = Mw(f64::INFINITY);

/// A solar or wind plant.
#[derive(Debug, Clone)]
pub struct Site {
    pub terms: SiteTerms,
    /// Whom its money is due to. A site without an owner is the desk's.
    pub owner: Option<String>,
    /// What its owner pays the desk on each MWh that it produces.
    pub fee: Price,
}

/// A point at which some sites, and perhaps a battery, meet the grid.
#[derive(Debug, Clone, PartialEq)]
pub struct Connection {
    pub sites: Vec<SiteId>,
    /// The most that may be fed in or drawn. Infinite if there is no limit.
    pub limit: Mw,
}

/// A battery, and where it stands.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct InstalledBattery {
    pub battery: Battery,
    pub connection: ConnectionId,
    /// The site that it belongs to. The battery that all the sites share has none.
    pub site: Option<SiteId>,
}

/// Sites that have the same terms, and so share one step of an order.
#[derive(Debug, Clone)]
pub struct Tranche {
    pub terms: SiteTerms,
    pub sites: Vec<SiteId>,
    /// The grid limit of its only site, if that can stop in part.
    pub site_limit: Option<Mw>,
}

/// The assets whose imbalance is settled together.
#[derive(Debug, Clone)]
pub struct Portfolio {
    pub sites: Vec<Site>,
    /// Those of single sites come before one that all sites share, as power passes them first.
    connections: Vec<Connection>,
    pub batteries: Vec<InstalledBattery>,
    /// For each site, the limit of a connection that is its alone. Infinite if there is none.
    site_limits: Vec<Mw>,
}

impl Portfolio {
    /// Sites that feed in without limits.
    pub fn new(sites: Vec<Site>) -> Self {
        Self {
            site_limits: vec![UNLIMITED; sites.len()],
            sites,
            connections: Vec::new(),
            batteries: Vec::new(),
        }
    }

    /// Puts one site, or all of them if `site` is missing, behind a grid limit and beside a battery.
    /// Single sites must be connected first.
    pub fn connect(&mut self, site: Option<SiteId>, limit: Option<Mw>, battery: Option<Battery>) {
        if limit.is_none() && battery.is_none() {
            return;
        }
        let sites = site.map_or_else(
            || self.sites().map(|(id, _)| id).collect(),
            |site| vec![site],
        );
        let existing = self
            .connections
            .iter()
            .position(|connection| connection.sites == sites);
        let id = ConnectionId(existing.unwrap_or(self.connections.len()));
        if existing.is_none() {
            self.connections.push(Connection {
                sites,
                limit: UNLIMITED,
            });
        }
        let limit = self.connections[id.0].limit.min(limit.unwrap_or(UNLIMITED));
        self.connections[id.0].limit = limit;
        if let Some(site) = self.dedicated_site(id) {
            self.site_limits[site.0] = limit;
        }
        self.batteries
            .extend(battery.map(|battery| InstalledBattery {
                battery,
                connection: id,
                site,
            }));
    }

    pub fn sites(&self) -> impl Iterator<Item = (SiteId, &Site)> {
        self.sites
            .iter()
            .enumerate()
            .map(|(index, site)| (SiteId(index), site))
    }

    pub fn batteries(&self) -> impl Iterator<Item = (BatteryId, &InstalledBattery)> {
        self.batteries
            .iter()
            .enumerate()
            .map(|(index, battery)| (BatteryId(index), battery))
    }

    pub fn connections(&self) -> impl Iterator<Item = (ConnectionId, &Connection)> {
        self.connections
            .iter()
            .enumerate()
            .map(|(index, connection)| (ConnectionId(index), connection))
    }

    /// A connection has at most one battery.
    pub fn battery_at(&self, connection: ConnectionId) -> Option<BatteryId> {
        let index = self
            .batteries
            .iter()
            .position(|installed| installed.connection == connection);
        index.map(BatteryId)
    }

    pub fn connection(&self, id: ConnectionId) -> &Connection {
        &self.connections[id.0]
    }

    /// The one site behind a connection. Missing if that connection carries the whole portfolio.
    pub fn dedicated_site(&self, id: ConnectionId) -> Option<SiteId> {
        let sites = &self.connection(id).sites;
        sites
            .first()
            .copied()
            .filter(|_| sites.len() < self.sites.len())
    }

    /// The limit of a connection that carries the whole portfolio. Infinite if there is none.
    pub fn grid_limit(&self) -> Mw {
        let shared = self
            .connections()
            .find(|&(id, _)| self.dedicated_site(id).is_none());
        shared.map_or(UNLIMITED, |(_, connection)| connection.limit)
    }

    /// For each site, the limit that binds it and no other. Infinite if there is none.
    pub fn site_limits(&self) -> &[Mw] {
        &self.site_limits
    }

    pub fn has_site_limits(&self) -> bool {
        self.site_limits.iter().any(|limit| limit.0.is_finite())
    }

    /// The power of all the batteries together.
    pub fn battery_power(&self) -> Mw {
        self.batteries
            .iter()
            .map(|installed| installed.battery.power)
            .sum()
    }

    /// Groups the sites by their terms. A site that can stop in part behind its own limit stays alone,
    /// since the limit changes how much a stop takes off its feed-in.
    pub fn tranches(&self) -> Vec<Tranche> {
        let mut tranches: Vec<Tranche> = Vec::new();
        for (id, site) in self.sites() {
            let stops_in_part = site.terms.curtailable > 0.0 && site.terms.curtailable < 1.0;
            let site_limit =
                Some(self.site_limits[id.0]).filter(|limit| stops_in_part && limit.0.is_finite());
            let is_alike = |tranche: &&mut Tranche| {
                tranche.terms == site.terms && tranche.site_limit.or(site_limit).is_none()
            };
            match tranches.iter_mut().find(is_alike) {
                Some(tranche) => tranche.sites.push(id),
                None => tranches.push(Tranche {
                    terms: site.terms,
                    sites: vec![id],
                    site_limit,
                }),
            }
        }
        tranches
    }

    /// Whether any site stops at a low price.
    pub fn is_curtailable(&self) -> bool {
        self.sites.iter().any(|site| site.terms.curtailable > 0.0)
    }

    /// The steps that the plants' orders have on a day.
    pub fn order_shape(&self, auction: &AuctionTerms, day: Date) -> OrderShape {
        OrderShape {
            lot: auction.lot(),
            has_firm_step: self.sites.iter().any(|site| site.terms.curtailable < 1.0),
            limit_prices: self.limit_prices(auction, day),
        }
    }

    /// The limit prices of a day's orders, ascending. None lies below that day's floor.
    pub fn limit_prices(&self, auction: &AuctionTerms, day: Date) -> Vec<Price> {
        let floor = auction.floor(day).unwrap_or(Price(f64::MIN));
        let curtailable = self
            .sites
            .iter()
            .filter(|site| site.terms.curtailable > 0.0);
        // Adding zero turns a negative zero, which would print with its sign, into a plain one.
        let mut limits: Vec<Price> = curtailable
            .map(|site| site.terms.limit_price.max(floor) + Price::ZERO)
            .collect();
        limits.sort_by(|a, b| a.0.total_cmp(&b.0));
        limits.dedup();
        limits
    }

    /// The same plants behind the same connections.
    pub fn without_batteries(&self) -> Self {
        Self {
            batteries: Vec::new(),
            ..self.clone()
        }
    }

    /// The same portfolio with plants that never stop.
    pub fn without_curtailment(mut self) -> Self {
        for site in &mut self.sites {
            site.terms.curtailable = 0.0;
        }
        self
    }

    /// The same portfolio with each battery replaced by another.
    pub fn with_batteries(mut self, replace: impl Fn(Battery) -> Battery) -> Self {
        for installed in &mut self.batteries {
            installed.battery = replace(installed.battery);
        }
        self
    }
}
