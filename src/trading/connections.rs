//! What the grid connections let through of the plants' output in one period.

use super::battery::Flow;
use super::portfolio::{Connection, Portfolio};
use crate::base::units::{Mw, NEGLIGIBLE_MW};
use crate::market::ConnectionId;

/// Each site's output in one period, before any battery acts.
pub struct PlantOutput {
    /// Had nothing stopped.
    possible: Vec<Mw>,
    /// After the stops.
    running: Vec<Mw>,
}

/// What the portfolio feeds in.
pub struct PortfolioFeedIn {
    /// Through the connection of each battery.
    pub at_batteries: Vec<Mw>,
    /// From the sites that have no battery.
    pub elsewhere: Mw,
}

impl PortfolioFeedIn {
    pub fn total(&self) -> Mw {
        self.elsewhere + self.at_batteries.iter().copied().sum()
    }
}

impl PlantOutput {
    /// Applies the limits of the connections that have no battery, where an excess is simply lost.
    pub fn new(portfolio: &Portfolio, mut possible: Vec<Mw>, mut running: Vec<Mw>) -> Self {
        for (id, connection) in portfolio.connections() {
            if portfolio.battery_at(id).is_none() {
                hold_to_limit(connection, &mut possible);
                hold_to_limit(connection, &mut running);
            }
        }
        Self { possible, running }
    }

    /// What runs behind a connection, and what is stopped there.
    pub fn behind(&self, portfolio: &Portfolio, id: ConnectionId) -> (Mw, Mw) {
        let connection = portfolio.connection(id);
        let running = sum_behind(connection, &self.running);
        let stopped = sum_behind(connection, &self.possible) - running;
        (running, stopped.max(Mw::ZERO))
    }

    /// The feed-in if each battery gives this net power, which is negative while it charges.
    pub fn feed_in_with(&self, portfolio: &Portfolio, net_powers: &[Mw]) -> PortfolioFeedIn {
        let mut feed_in = PortfolioFeedIn {
            at_batteries: Vec::new(),
            elsewhere: self.running.iter().copied().sum(),
        };
        for (installed, &net) in portfolio.batteries.iter().zip(net_powers) {
            let (running, stopped) = self.behind(portfolio, installed.connection);
            let mut through = (running + net).min(portfolio.connection(installed.connection).limit);
            // A battery that may not draw on the grid restarts stopped output instead.
            if !installed.battery.grid_charging && through < Mw::ZERO {
                through = (through + stopped).min(Mw::ZERO);
            }
            feed_in.at_batteries.push(through);
            feed_in.elsewhere = feed_in.elsewhere - running;
        }
        feed_in
    }

    /// What each site produces beside batteries with these flows, or without batteries if there are none.
    pub fn produced(mut self, portfolio: &Portfolio, flows: &[Flow]) -> Vec<Mw> {
        for (id, installed) in portfolio.batteries() {
            let connection = portfolio.connection(installed.connection);
            match flows.get(id.0) {
                Some(flow) => self.share_out(connection, flow.produced),
                None => hold_to_limit(connection, &mut self.running),
            }
        }
        self.running
    }

    /// Changes the outputs of a connection's sites so that they add up to `produced`. A spill is
    /// shared in proportion to what runs, and a restart in proportion to what had stopped.
    fn share_out(&mut self, connection: &Connection, produced: Mw) {
        let running = sum_behind(connection, &self.running);
        let stopped = sum_behind(connection, &self.possible) - running;
        let change = produced - running;
        for site in &connection.sites {
            let output = &mut self.running[site.0];
            if change.0 > NEGLIGIBLE_MW {
                *output += (self.possible[site.0] - *output) * (change.0 / stopped.0);
            } else if change.0 < -NEGLIGIBLE_MW {
                *output = *output * (produced.0 / running.0);
            }
        }
    }
}

fn sum_behind(connection: &Connection, by_site: &[Mw]) -> Mw {
    connection.sites.iter().map(|site| by_site[site.0]).sum()
}

/// Cuts a connection's sites in proportion, until together they keep to its limit.
fn hold_to_limit(connection: &Connection, outputs: &mut [Mw]) {
    let sum = sum_behind(connection, outputs);
    if sum > connection.limit {
        for site in &connection.sites {
            outputs[site.0] = outputs[site.0] * (connection.limit.0 / sum.0);
        }
    }
}
