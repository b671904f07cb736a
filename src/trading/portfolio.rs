//! What a desk trades for: sites, the grid connections that limit them, and batteries.

use jiff::civil::Date;

use super::battery::Battery;
use super::supply::OrderShape;
use crate::base::units::{Mw, Price};
use crate::market::{AuctionTerms, BatteryId, ConnectionId, SiteId, SiteTerms};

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
}

/// The assets whose imbalance is settled together.
#[derive(Debug, Clone)]
pub struct Portfolio {
    pub sites: Vec<Site>,
    pub connections: Vec<Connection>,
    pub batteries: Vec<InstalledBattery>,
}

impl Portfolio {
    /// Sites behind one connection, which they share with any battery.
    pub fn behind_one_connection(
        sites: Vec<Site>,
        limit: Option<Mw>,
        battery: Option<Battery>,
    ) -> Self {
        let connection = Connection {
            sites: (0..sites.len()).map(SiteId).collect(),
            limit: limit.unwrap_or(Mw(f64::INFINITY)),
        };
        let battery = battery.map(|battery| InstalledBattery {
            battery,
            connection: ConnectionId(0),
            site: None,
        });
        Self {
            sites,
            connections: vec![connection],
            batteries: Vec::from_iter(battery),
        }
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

    /// The most that the whole portfolio may feed in or draw.
    pub fn grid_limit(&self) -> Mw {
        self.connections
            .iter()
            .map(|connection| connection.limit)
            .sum()
    }

    /// Groups the sites by their terms.
    pub fn tranches(&self) -> Vec<Tranche> {
        let mut tranches: Vec<Tranche> = Vec::new();
        for (id, site) in self.sites() {
            match tranches
                .iter_mut()
                .find(|tranche| tranche.terms == site.terms)
            {
                Some(tranche) => tranche.sites.push(id),
                None => tranches.push(Tranche {
                    terms: site.terms,
                    sites: vec![id],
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

    /// The same portfolio with every battery's power and energy multiplied by a factor.
    pub fn with_scaled_batteries(mut self, factor: f64) -> Self {
        for installed in &mut self.batteries {
            installed.battery = installed.battery.scaled(factor);
        }
        self
    }
}
