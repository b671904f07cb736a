//! All the data of a run, hindsight included. Decisions get a [`View`](super::View) instead.

use std::collections::BTreeMap;
use std::ops::Range;

use super::{Known, Series};
use crate::calendar::{Calendar, Period};
use crate::settings::Technology;

/// One plant, or a portfolio's total. Power is in MW.
#[derive(Debug, Clone)]
pub struct Site {
    pub name: String,
    pub technology: Technology,
    pub forecast: Series,
    pub actual: Series,
    /// What can be produced: installed capacity less outages.
    pub capacity: Series,
    /// Above zero where output was held back.
    pub curtailed: Series,
    /// In the order of the `driver` setting.
    pub drivers: Vec<Series>,
}

#[derive(Debug)]
pub struct Dataset {
    pub calendar: Calendar,
    pub sites: Vec<Site>,
    /// The sum of the sites, where there are several.
    total: Option<Site>,
    /// Prices, and every other column that belongs to no site.
    columns: BTreeMap<String, Series>,
    pub drivers: Vec<String>,
}

impl Dataset {
    pub fn new(calendar: Calendar, sites: Vec<Site>, columns: BTreeMap<String, Series>, drivers: Vec<String>) -> Self {
        let total = (sites.len() != 1).then(|| sum(&sites, drivers.len()));
        Self { calendar, sites, total, columns, drivers }
    }

    /// The whole portfolio as one site.
    pub fn total(&self) -> &Site {
        self.total.as_ref().unwrap_or_else(|| &self.sites[0])
    }

    /// A column by name; empty if there is none.
    pub fn column(&self, name: &str) -> Known<'_> {
        self.columns.get(name).map(Series::whole).unwrap_or_default()
    }

    pub fn has(&self, name: &str) -> bool {
        self.column(name).span().is_some()
    }
}

/// A site belongs to the portfolio in the periods for which it has a forecast, so sites can join
/// and leave. The total is measured only where every member is.
fn sum(sites: &[Site], drivers: usize) -> Site {
    // `score` needs no point forecast, and then goes by the measurements.
    let has_forecasts = sites.iter().any(|site| site.forecast.whole().span().is_some());
    let membership =
        |site: usize| if has_forecasts { sites[site].forecast.whole() } else { sites[site].actual.whole() };
    let spans = (0..sites.len()).filter_map(|site| membership(site).span());
    let periods: Range<Period> = spans.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)).unwrap_or(0..0);
    let over_members = |value: &dyn Fn(&Site, Period) -> Option<f64>| {
        let mut sums: Vec<Option<f64>> = vec![None; periods.clone().count()];
        for (index, site) in sites.iter().enumerate() {
            for (period, _) in membership(index).present() {
                *sums[(period - periods.start) as usize].get_or_insert(0.0) += value(site, period).unwrap_or(f64::NAN);
            }
        }
        Series::from_fn(periods.clone(), |period| sums[(period - periods.start) as usize])
    };
    let capacity = over_members(&|site, period| site.capacity.get(period));
    let weighted_mean = |driver: usize| {
        let sums = over_members(&|site, period| Some(site.drivers[driver].get(period)? * site.capacity.get(period)?));
        Series::from_fn(periods.clone(), |period| Some(sums.get(period)? / capacity.get(period)?))
    };
    let shared =
        sites.first().map(|site| site.technology).filter(|&one| sites.iter().all(|site| site.technology == one));
    Site {
        name: "total".into(),
        technology: shared.unwrap_or(Technology::Mixed),
        forecast: over_members(&|site, period| site.forecast.get(period)),
        actual: over_members(&|site, period| site.actual.get(period)),
        curtailed: over_members(&|site, period| Some(site.curtailed.get(period).unwrap_or(0.0))),
        drivers: (0..drivers).map(weighted_mean).collect(),
        capacity,
    }
}
