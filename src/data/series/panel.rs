//! All the data of a run on one calendar, hindsight included. Decisions get a view of it instead.

use std::collections::BTreeMap;

use super::site::Site;
use super::total::{Members, mean_load_factor};
use super::values::{Known, Series};
use crate::base::calendar::{Calendar, Period};

#[derive(Debug, Clone)]
pub struct Panel {
    pub calendar: Calendar,
    pub sites: Vec<Site>,
    /// The sum of the sites, where there are several.
    total: Option<Site>,
    /// The total's error over the sites that are measured, as a share of their capacity.
    measured_error: Series,
    /// The mean of the sites' forecasts as shares of their capacities.
    load_factor: Series,
    /// Prices, and every other column that belongs to no site.
    columns: BTreeMap<String, Series>,
    /// The prices that screening has taken out of those.
    refused: BTreeMap<String, Series>,
    pub drivers: Vec<String>,
    /// Whether the price models are told the drivers too.
    pub drives_prices: bool,
}

impl Panel {
    pub fn new(
        calendar: Calendar,
        sites: Vec<Site>,
        columns: BTreeMap<String, Series>,
        drivers: Vec<String>,
    ) -> Self {
        let mut panel = Self {
            calendar,
            sites,
            total: None,
            measured_error: Series::default(),
            load_factor: Series::default(),
            columns,
            refused: BTreeMap::new(),
            drivers,
            drives_prices: true,
        };
        panel.amend(|_| {});
        panel
    }

    /// Lets `change` amend the sites, and adds them up again.
    pub fn amend(&mut self, change: impl FnOnce(&mut [Site])) {
        change(&mut self.sites);
        self.load_factor = mean_load_factor(&self.sites);
        if self.sites.len() != 1 {
            let members = Members::of(&self.sites);
            (self.total, self.measured_error) = (
                Some(members.total(self.drivers.len())),
                members.measured_error(),
            );
        }
    }

    pub(super) fn measured_error(&self) -> Known<'_> {
        self.measured_error.whole()
    }

    pub(super) fn load_factor(&self) -> Known<'_> {
        self.load_factor.whole()
    }

    /// The whole portfolio as one site.
    pub fn total(&self) -> &Site {
        self.total.as_ref().unwrap_or_else(|| &self.sites[0])
    }

    /// A column by name; empty if there is none.
    pub fn column(&self, name: &str) -> Known<'_> {
        self.columns
            .get(name)
            .map(Series::whole)
            .unwrap_or_default()
    }

    /// Makes some of a column's values missing, and keeps them aside.
    pub fn refuse(&mut self, name: &str, periods: impl Iterator<Item = Period>) {
        let Some(column) = self.columns.get_mut(name) else {
            return;
        };
        let refused = self.refused.entry(name.into()).or_default();
        for period in periods {
            refused.set(period, column.get(period).unwrap_or(f64::NAN));
            column.set(period, f64::NAN);
        }
    }

    pub fn refused(&self, name: &str) -> Known<'_> {
        self.refused
            .get(name)
            .map(Series::whole)
            .unwrap_or_default()
    }

    pub fn has(&self, name: &str) -> bool {
        self.column(name).span().is_some()
    }
}
