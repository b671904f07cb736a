//! All the data of a run on one calendar, hindsight included.

use std::collections::BTreeMap;

use super::battery::{BatteryData, BatterySeries};
use super::given::GivenForecast;
use super::site::Site;
use super::timetable::Gate;
use super::total::{Members, mean_load_factor};
use super::values::{Known, Series};
use crate::base::calendar::{Calendar, Period};

/// Every site's series and the market's prices. Models and strategies get a view of it instead, so
/// that they cannot look ahead.
#[derive(Debug, Clone)]
pub struct Panel {
    pub calendar: Calendar,
    /// The sites with a plant come first, and then the batteries that stand alone.
    pub sites: Vec<Site>,
    /// The batteries' columns, by the index of their site. The battery of `[battery]` has none.
    pub batteries: BTreeMap<Option<usize>, BatteryData>,
    /// The sum of the plants, where there are several.
    total: Option<Site>,
    /// The forecast error of the sites that have a reading, as a share of their capacity.
    measured_error: Series,
    /// The mean of the sites' forecasts as shares of their capacities.
    load_factor: Series,
    /// Prices, and every other column that belongs to no site.
    columns: BTreeMap<String, Series>,
    /// The prices that screening has taken out of `columns`.
    refused: BTreeMap<String, Series>,
    /// The user's own forecast of the day-ahead price.
    pub given_prices: Option<GivenForecast>,
    /// The names of the extra forecast columns, such as wind speed, that models may use.
    pub drivers: Vec<String>,
    /// Whether the price models use the drivers too.
    pub drives_prices: bool,
    /// The gate for which the forecast issues and outage notices were chosen. No view shows a day's
    /// forecasts before it, whatever that view's timetable says.
    pub issue_gate: Option<Gate>,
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
            batteries: BTreeMap::new(),
            total: None,
            measured_error: Series::default(),
            load_factor: Series::default(),
            columns,
            refused: BTreeMap::new(),
            given_prices: None,
            drivers,
            drives_prices: true,
            issue_gate: None,
        };
        panel.add_up_sites();
        panel
    }

    /// Lets `change` amend the sites, and adds them up again.
    pub fn amend(&mut self, change: impl FnOnce(&mut [Site])) {
        change(&mut self.sites);
        self.add_up_sites();
    }

    fn add_up_sites(&mut self) {
        self.load_factor = mean_load_factor(self.plants());
        if self.plants().len() > 1 || self.sites.is_empty() {
            let members = Members::of(self.plants());
            let mut total = members.total(self.drivers.len());
            self.measured_error = members.measured_error();
            total.given = self.total.take().and_then(|earlier| earlier.given);
            self.total = Some(total);
        }
    }

    /// Gives the user's quantiles to the site with this index, or else to the total.
    pub fn set_given_output(&mut self, site: Option<usize>, given: GivenForecast) {
        let owner = match (site, &mut self.total) {
            (None, Some(total)) => total,
            _ => &mut self.sites[site.unwrap_or(0)],
        };
        owner.given = Some(given);
    }

    /// The user's quantiles of output, of the total and of each site that has any.
    pub fn given_outputs(&self) -> impl Iterator<Item = &GivenForecast> {
        let sites = self.total.iter().chain(&self.sites);
        sites.filter_map(|site| site.given.as_ref())
    }

    /// The sites that have a plant. Each has the same index here as among all sites.
    pub fn plants(&self) -> &[Site] {
        &self.sites[..self.sites.partition_point(|site| site.has_plant)]
    }

    /// Whether any site has a plant. If none has, there is nothing to forecast or to score.
    pub fn has_plant(&self) -> bool {
        !self.plants().is_empty()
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

    /// The columns of the battery at the site with this index. `None` is the battery of
    /// `[battery]`.
    pub fn battery(&self, site: Option<usize>) -> BatterySeries<'_> {
        let data = self.batteries.get(&site);
        data.map(BatteryData::whole).unwrap_or_default()
    }

    /// A column by name; empty if there is none.
    pub fn column(&self, name: &str) -> Known<'_> {
        self.columns
            .get(name)
            .map(Series::whole)
            .unwrap_or_default()
    }

    /// Makes some of a column's values missing, and keeps them for [`Self::refused`].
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

    /// The values that screening has taken out of a column.
    pub fn refused(&self, name: &str) -> Known<'_> {
        self.refused
            .get(name)
            .map(Series::whole)
            .unwrap_or_default()
    }

    /// Whether a column has any value.
    pub fn has(&self, name: &str) -> bool {
        self.column(name).span().is_some()
    }
}
