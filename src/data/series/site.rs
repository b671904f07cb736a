//! One plant's series, hindsight included.

use std::collections::{BTreeMap, BTreeSet};

use jiff::civil::Date;

use super::outages::Outages;
use super::screened::{Cause, Screened};
use super::values::Series;
use crate::base::calendar::Period;
use crate::base::choices::Technology;
use crate::base::findings::Finding;

/// How many signals come with a forecast that is made here. The first four say how far from it the learner
/// puts P2, P10, P90 and P98.
pub const SIGNALS: usize = 6;

/// One plant, or a portfolio's total. Power is in MW.
#[derive(Debug, Clone)]
pub struct Site {
    pub name: String,
    pub technology: Technology,
    /// Where it is inferred: what it seemed to be while forecasts were known only up to each period.
    pub provisional_technologies: Vec<(Period, Technology)>,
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
        self.provisional_technologies
            .iter()
            .find(|(until, _)| end <= *until)
            .map_or(self.technology, |&(_, provisional_technologies)| {
                provisional_technologies
            })
    }

    /// The forecast, held to what is available.
    pub fn deliverable_forecast(&self, period: Period) -> Option<f64> {
        Some(
            self.forecast
                .get(period)?
                .min(self.capacity.get(period).unwrap_or(f64::INFINITY)),
        )
    }

    /// Whether output was held back, as the `curtailed` column says or as screening has seen at a limit price.
    pub fn was_held_back(&self, period: Period) -> bool {
        self.is_flagged(period) || self.screened.cause(period, Period::MAX) == Some(Cause::OwnStop)
    }

    pub(super) fn is_flagged(&self, period: Period) -> bool {
        self.curtailed.get(period).is_some_and(|flag| flag > 0.0)
    }

    /// Output less forecast, where output was not held back.
    pub(super) fn error(&self, period: Period) -> Option<f64> {
        Some(
            self.actual
                .get(period)
                .filter(|_| !self.is_flagged(period))?
                - self.deliverable_forecast(period)?,
        )
    }

    /// The capacity that the forecast was made for, and that models take shares of. A vendor's forecast is modelled
    /// for the whole plant, and an outage only caps the result. So declaring one can never raise a bid.
    pub fn modelled_capacity(&self, period: Period) -> Option<f64> {
        let available = self.capacity.get(period)?;
        let is_made_for_available =
            available > 0.0 && (self.outages.has_scaled_forecast || self.made.is_some());
        Some(
            self.installed
                .get(period)
                .filter(|_| !is_made_for_available)
                .unwrap_or(available),
        )
    }

    /// The forecast as a share of capacity. Missing if it only says that the plant is out.
    pub(super) fn load_factor(&self, period: Period) -> Option<f64> {
        let forecast = self.forecast.get(period)?;
        let tells_weather = forecast > 0.0 || self.capacity.get(period)? > 0.0;
        let capacity = self
            .modelled_capacity(period)
            .filter(|&capacity| capacity > 0.0 && tells_weather)?;
        Some((forecast / capacity).clamp(0.0, 1.0))
    }

    /// With no values yet.
    pub fn new(name: &str, technology: Technology) -> Self {
        Self {
            name: name.into(),
            technology,
            provisional_technologies: Vec::new(),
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
