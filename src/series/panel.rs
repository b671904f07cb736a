//! All the data of a run on one calendar, hindsight included. Decisions get a view of it instead.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use jiff::civil::Date;

use super::outages::Outages;
use super::screened::{Cause, Screened};
use super::values::{Known, Series, hull};
use crate::calendar::{Calendar, Period};
use crate::choices::Technology;
use crate::findings::Finding;

/// Faults in less than this share of a portfolio are lost in the noise of its total.
const MOST_EXCLUDED_SHARE: f64 = 0.02;

/// How many signals come with a forecast that is made here. The first four say how far from it the learner
/// puts P2, P10, P90 and P98.
pub const SIGNALS: usize = 6;

/// One plant, or a portfolio's total. Power is in MW.
#[derive(Debug, Clone)]
pub struct Site {
    pub name: String,
    pub technology: Technology,
    /// Where it is inferred: what it seemed to be while forecasts were known only up to each period.
    pub seemed: Vec<(Period, Technology)>,
    pub forecast: Series,
    pub actual: Series,
    /// What can be produced: installed capacity less outages.
    pub capacity: Series,
    /// Above zero where output was held back.
    pub curtailed: Series,
    /// In the order of the `driver` setting.
    pub drivers: Vec<Series>,
    /// What a made forecast tells of its own doubt. Every site has them as soon as any is made.
    pub signals: Vec<Series>,
    /// Set if its forecast is made from weather or from several vendors.
    pub made: Option<Made>,
    pub weather_stops: WeatherStops,
    /// Capacity before outages; empty if none is declared.
    pub installed: Series,
    pub outages: Outages,
    pub impossible: Impossible,
    pub issues: IssueSeries,
    /// After this day it is retired.
    pub last_day: Option<Date>,
    pub screened: Screened,
}

#[derive(Debug, Clone, Default)]
pub struct Made {
    /// The delivery days on which the site is too new for a model.
    pub new_days: BTreeSet<Date>,
    /// The days for which an input came in a possible unit, and was refused as implausible.
    pub implausible_days: BTreeSet<Date>,
    /// On new days, and in weather that its history lacks: the most that it can make, as a share of capacity.
    pub ceilings: Series,
    /// By delivery day.
    pub findings: BTreeMap<Date, Vec<Finding>>,
}

/// The periods in which a weather driver says that a plant may stand still, by the kind of plant.
#[derive(Debug, Clone, Default)]
pub struct WeatherStops {
    /// Under snow.
    pub solar: BTreeSet<Period>,
    /// In a storm, or iced up.
    pub wind: BTreeSet<Period>,
}

/// Values that no plant of this size can have. They count as missing, and are kept to tell the cause.
#[derive(Debug, Clone, Default)]
pub struct Impossible {
    pub forecast: Series,
    pub actual: Series,
}

/// What is known of a forecast that comes in issues. Times are Unix seconds.
#[derive(Debug, Clone, Default)]
pub struct IssueSeries {
    /// When each period's forecast was issued.
    pub issued: Series,
    /// The forecast as it stood a day before, where a newer issue has replaced it.
    pub earlier: Series,
    /// For periods that no issue reached by gate closure, when the first one came.
    pub late: Series,
    pub newest: Option<i64>,
}

impl Site {
    /// Its technology, as far as the forecasts before a period show it.
    pub fn technology_before(&self, end: Period) -> Technology {
        self.seemed.iter().find(|(until, _)| end <= *until).map_or(self.technology, |&(_, seemed)| seemed)
    }

    /// The forecast, held to what is available.
    pub fn deliverable_forecast(&self, period: Period) -> Option<f64> {
        Some(self.forecast.get(period)?.min(self.capacity.get(period).unwrap_or(f64::INFINITY)))
    }

    /// Whether output was held back, as the `curtailed` column says or as screening has seen at a limit price.
    pub fn was_held_back(&self, period: Period) -> bool {
        self.is_flagged(period) || self.screened.cause(period, Period::MAX) == Some(Cause::OwnStop)
    }

    pub(super) fn is_flagged(&self, period: Period) -> bool {
        self.curtailed.get(period).is_some_and(|flag| flag > 0.0)
    }

    /// Output less forecast, where output was not held back.
    fn error(&self, period: Period) -> Option<f64> {
        Some(self.actual.get(period).filter(|_| !self.is_flagged(period))? - self.deliverable_forecast(period)?)
    }

    /// The capacity that the forecast was made for, and that models take shares of. A vendor's forecast is modelled
    /// for the whole plant, and an outage only caps the result. So declaring one can never raise a bid.
    pub fn modelled_capacity(&self, period: Period) -> Option<f64> {
        let available = self.capacity.get(period)?;
        let is_made_for_available = available > 0.0 && (self.outages.has_scaled_forecast || self.made.is_some());
        Some(self.installed.get(period).filter(|_| !is_made_for_available).unwrap_or(available))
    }

    /// The forecast as a share of capacity. Missing if it only says that the plant is out.
    fn load_factor(&self, period: Period) -> Option<f64> {
        let forecast = self.forecast.get(period)?;
        let tells_weather = forecast > 0.0 || self.capacity.get(period)? > 0.0;
        let capacity = self.modelled_capacity(period).filter(|&capacity| capacity > 0.0 && tells_weather)?;
        Some((forecast / capacity).clamp(0.0, 1.0))
    }

    /// With no values yet.
    pub fn new(name: &str, technology: Technology) -> Self {
        Self {
            name: name.into(),
            technology,
            seemed: Vec::new(),
            forecast: Series::default(),
            actual: Series::default(),
            capacity: Series::default(),
            curtailed: Series::default(),
            drivers: Vec::new(),
            signals: Vec::new(),
            made: None,
            weather_stops: WeatherStops::default(),
            installed: Series::default(),
            outages: Outages::default(),
            impossible: Impossible::default(),
            issues: IssueSeries::default(),
            last_day: None,
            screened: Screened::default(),
        }
    }
}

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
    pub fn new(calendar: Calendar, sites: Vec<Site>, columns: BTreeMap<String, Series>, drivers: Vec<String>) -> Self {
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
            (self.total, self.measured_error) = (Some(members.total(self.drivers.len())), members.measured_error());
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
        self.columns.get(name).map(Series::whole).unwrap_or_default()
    }

    /// Makes some of a column's values missing, and keeps them aside.
    pub fn refuse(&mut self, name: &str, periods: impl Iterator<Item = Period>) {
        let Some(column) = self.columns.get_mut(name) else { return };
        let refused = self.refused.entry(name.into()).or_default();
        for period in periods {
            refused.set(period, column.get(period).unwrap_or(f64::NAN));
            column.set(period, f64::NAN);
        }
    }

    pub fn refused(&self, name: &str) -> Known<'_> {
        self.refused.get(name).map(Series::whole).unwrap_or_default()
    }

    pub fn has(&self, name: &str) -> bool {
        self.column(name).span().is_some()
    }
}

/// Every site counts alike, so that no site's growth can move it.
fn mean_load_factor(sites: &[Site]) -> Series {
    let periods = hull(sites.iter().map(|site| site.forecast.whole().span()));
    let mut sums = vec![0.0; periods.clone().count()];
    let mut counts = sums.clone();
    for site in sites {
        for (period, _) in site.forecast.whole().present() {
            if let Some(load_factor) = site.load_factor(period) {
                sums[(period - periods.start) as usize] += load_factor;
                counts[(period - periods.start) as usize] += 1.0;
            }
        }
    }
    Series::new(periods.start, sums.iter().zip(counts).map(|(sum, count)| sum / count).collect())
}

/// A site belongs to the portfolio in the periods for which it has a forecast, so sites can join and leave.
struct Members<'a> {
    sites: &'a [Site],
    /// For each site, a series that has a value wherever it is a member.
    membership: Vec<Known<'a>>,
    /// Each site's first period as a member.
    joined: Vec<Period>,
    periods: Range<Period>,
}

impl<'a> Members<'a> {
    fn of(sites: &'a [Site]) -> Self {
        // `score` needs no point forecast, and then goes by the measurements.
        let has_forecasts = sites.iter().any(|site| site.forecast.whole().span().is_some());
        let membership: Vec<Known> =
            sites.iter().map(|site| if has_forecasts { site.forecast.whole() } else { site.actual.whole() }).collect();
        let joined = membership.iter().map(|series| series.span().map_or(Period::MAX, |span| span.start)).collect();
        Self { sites, joined, periods: hull(membership.iter().map(|series| series.span())), membership }
    }

    /// Missing wherever a member's value is.
    fn sum(&self, value: impl Fn(&Site, Period) -> Option<f64>) -> Series {
        let first = self.periods.start;
        let mut sums: Vec<Option<f64>> = vec![None; self.periods.clone().count()];
        for (site, membership) in self.sites.iter().zip(&self.membership) {
            for (period, _) in membership.present() {
                *sums[(period - first) as usize].get_or_insert(0.0) += value(site, period).unwrap_or(f64::NAN);
            }
        }
        Series::from_fn(self.periods.clone(), |period| sums[(period - first) as usize])
    }

    fn measured_error(&self) -> Series {
        let errors = self.sum(|site, period| Some(site.error(period).unwrap_or(0.0)));
        let capacity = self.sum(|site, period| Some(site.error(period).and(site.capacity.get(period)).unwrap_or(0.0)));
        Series::from_fn(self.periods.clone(), |period| {
            Some(errors.get(period)? / capacity.get(period)?).filter(|share| share.is_finite())
        })
    }

    /// A driver's mean, weighted by capacity.
    fn mean_driver(&self, driver: usize, capacity: &Series) -> Series {
        let sums = self.sum(|site, period| Some(site.drivers[driver].get(period)? * site.capacity.get(period)?));
        Series::from_fn(self.periods.clone(), |period| Some(sums.get(period)? / capacity.get(period)?))
    }

    /// That of the sites which have joined before a period.
    fn technology(&self, end: Period) -> Technology {
        let joined = self.sites.iter().zip(&self.joined).filter(|(_, start)| **start < end);
        let mut each = joined.map(|(site, _)| site.technology_before(end));
        each.next().filter(|&first| each.all(|other| other == first)).unwrap_or(Technology::Mixed)
    }

    fn seemed(&self) -> Vec<(Period, Technology)> {
        let verdicts = self.sites.iter().flat_map(|site| site.seemed.iter().map(|&(until, _)| until));
        let changes: BTreeSet<Period> = self.joined.iter().copied().chain(verdicts).collect();
        changes.into_iter().map(|until| (until, self.technology(until))).collect()
    }

    fn total(&self, drivers: usize) -> Site {
        let capacity = self.sum(|site, period| site.capacity.get(period));
        Site {
            forecast: self.sum(Site::deliverable_forecast),
            actual: self.sum(|site, period| site.actual.get(period)),
            curtailed: self.curtailed(&capacity),
            drivers: (0..drivers).map(|driver| self.mean_driver(driver, &capacity)).collect(),
            signals: (0..self.sites.first().map_or(0, |site| site.signals.len()))
                .map(|signal| self.sum(|site, period| Some(site.signals[signal].get(period).unwrap_or(0.0))))
                .collect(),
            screened: self.screened(&capacity),
            capacity,
            seemed: self.seemed(),
            ..Site::new("total", self.technology(Period::MAX))
        }
    }

    /// The total is flagged as soon as more than a small share of its capacity is.
    fn curtailed(&self, capacity: &Series) -> Series {
        let flagged_capacity = |site: &Site, period| site.capacity.get(period).filter(|_| site.is_flagged(period));
        let flagged = self.sum(|site, period| Some(flagged_capacity(site, period).unwrap_or(0.0)));
        // `score` needs no capacities, and then any flag counts.
        let flags = self.sum(|site, period| Some(site.is_flagged(period).into()));
        Series::from_fn(self.periods.clone(), |period| match capacity.get(period) {
            Some(whole) => Some((flagged.get(period)? > MOST_EXCLUDED_SHARE * whole).into()),
            None => flags.get(period),
        })
    }

    /// The total is excluded as soon as more than a small share of its capacity is.
    fn screened(&self, capacity: &Series) -> Screened {
        let mut exclusions: Vec<_> =
            self.sites.iter().flat_map(|site| site.screened.exclusions().iter().map(move |own| (site, own))).collect();
        exclusions.sort_by_key(|(_, exclusion)| exclusion.known_from);

        let (mut screened, mut excluded) = (Screened::default(), Series::default());
        for (site, exclusion) in exclusions {
            for period in exclusion.periods.clone().filter(|&period| site.forecast.get(period).is_some()) {
                let sum = excluded.get(period).unwrap_or(0.0) + site.capacity.get(period).unwrap_or(0.0);
                excluded.set(period, sum);
                if capacity.get(period).is_some_and(|whole| sum > MOST_EXCLUDED_SHARE * whole) {
                    screened.exclude([period], exclusion.cause, exclusion.known_from);
                }
            }
        }
        screened
    }
}
