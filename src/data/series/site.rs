//! One plant's series, hindsight included.

use std::collections::{BTreeMap, BTreeSet};

use jiff::civil::Date;

use super::given::GivenForecast;
use super::outages::Outages;
use super::screened::{Cause, Screened};
use super::values::Series;
use crate::base::calendar::Period;
use crate::base::choices::Technology;
use crate::base::findings::Finding;

/// The number of uncertainty features that come with a forecast made from weather or from several
/// vendors. The first four are the distances of the learner's P2, P10, P90 and P98 from it.
pub const SIGNALS: usize = 6;

/// One plant, or a portfolio's total. Power is in MW.
#[derive(Debug, Clone)]
pub struct Site {
    pub name: String,
    /// False for a battery that stands alone. Its capacity, forecast and output are always zero.
    pub has_plant: bool,
    pub technology: Technology,
    /// Where the technology is inferred, its earlier verdicts in ascending order. Each held while
    /// forecasts were known no further than its period.
    pub provisional_technologies: Vec<(Period, Technology)>,
    pub forecast: Series,
    pub actual: Series,
    /// The available capacity: what is installed, less outages.
    pub capacity: Series,
    /// Above zero where output was curtailed.
    pub curtailed: Series,
    /// In the order of the `driver` setting.
    pub drivers: Vec<Series>,
    /// The uncertainty features of a weather-based or blended forecast. Once any site has such a
    /// forecast, every site has [`SIGNALS`] of these series.
    pub signals: Vec<Series>,
    /// Set if the forecast is made from weather or from several vendors.
    pub made: Option<Made>,
    /// The user's own quantiles of its output.
    pub given: Option<GivenForecast>,
    pub weather_stops: WeatherStops,
    /// Marks those of the `curtailed` periods in which the desk's own steering held it down.
    pub steered: Series,
    /// The capacity before outages. It is empty if no outage is declared.
    pub installed: Series,
    pub outages: Outages,
    pub impossible: Impossible,
    pub issues: IssueSeries,
    /// After this day the site is retired.
    pub last_day: Option<Date>,
    pub screened: Screened,
}

/// What the weather stage records beside a forecast that it has made.
#[derive(Debug, Clone, Default)]
pub struct Made {
    /// The delivery days on which the site is too new for a model.
    pub new_days: BTreeSet<Date>,
    /// The days for which an input was refused as implausible, although its unit was possible.
    pub implausible_days: BTreeSet<Date>,
    /// An upper bound on output as a share of capacity, for the periods that history says nothing
    /// about: those of new days, and those with weather that the site has never seen.
    pub ceilings: Series,
    /// The alerts and notes of each delivery day.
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

/// Values that no plant of this size can have. They count as missing, and are kept so that
/// screening can name the cause.
#[derive(Debug, Clone, Default)]
pub struct Impossible {
    pub forecast: Series,
    pub actual: Series,
}

/// Where a forecast that comes in issues was taken from. Times are Unix seconds.
#[derive(Debug, Clone, Default)]
pub struct IssueSeries {
    /// When each period's forecast was issued.
    pub issued: Series,
    /// The forecast as it stood a day before, where a newer issue has replaced it.
    pub earlier: Series,
    /// For periods that no issue reached by gate closure, when the first one came.
    pub late: Series,
    /// When the newest issue in the data came, whether in time or not.
    pub newest: Option<i64>,
}

impl Site {
    /// The technology, as far as the forecasts before a period show it.
    pub fn technology_before(&self, end: Period) -> Technology {
        self.provisional_technologies
            .iter()
            .find(|(until, _)| end <= *until)
            .map_or(self.technology, |&(_, technology)| technology)
    }

    /// The forecast, capped at the available capacity.
    pub fn deliverable_forecast(&self, period: Period) -> Option<f64> {
        let forecast = self.forecast.get(period)?;
        let available = self.capacity.get(period).unwrap_or(f64::INFINITY);
        Some(forecast.min(available))
    }

    pub fn mark_steered(&mut self, period: Period) {
        self.curtailed.set(period, 1.0);
        self.steered.set(period, 1.0);
    }

    /// Whether output was held back, with hindsight.
    pub fn was_held_back(&self, period: Period) -> bool {
        self.is_known_held_back(period, Period::MAX, Period::MAX)
    }

    /// Whether output was held back, by the `curtailed` flags before `measured_until`, or by a stop
    /// at the limit price that screening found in the readings before `screened_until`.
    pub(super) fn is_known_held_back(
        &self,
        period: Period,
        measured_until: Period,
        screened_until: Period,
    ) -> bool {
        (period < measured_until && self.is_flagged(period))
            || self.screened.cause(period, screened_until) == Some(Cause::OwnStop)
    }

    /// Whether the `curtailed` column marks a period.
    pub(super) fn is_flagged(&self, period: Period) -> bool {
        self.curtailed.get(period).is_some_and(|flag| flag > 0.0)
    }

    /// Output less forecast, where output was not curtailed.
    pub(super) fn error(&self, period: Period) -> Option<f64> {
        let actual = self.actual.get(period)?;
        if self.is_flagged(period) {
            return None;
        }
        Some(actual - self.deliverable_forecast(period)?)
    }

    /// The capacity that the forecast was made for, and that models take shares of. A vendor's
    /// forecast is modelled for the whole plant, and an outage only caps the result. So declaring
    /// an outage can never raise a bid.
    pub fn modelled_capacity(&self, period: Period) -> Option<f64> {
        let available = self.capacity.get(period)?;
        let forecast_heeds_outages = self.outages.has_scaled_forecast || self.made.is_some();
        if forecast_heeds_outages && available > 0.0 {
            return Some(available);
        }
        Some(self.installed.get(period).unwrap_or(available))
    }

    /// The forecast as a share of capacity. A zero in a full outage says nothing about the weather,
    /// so it counts as missing.
    pub(super) fn load_factor(&self, period: Period) -> Option<f64> {
        let forecast = self.forecast.get(period)?;
        let reflects_weather = forecast > 0.0 || self.capacity.get(period)? > 0.0;
        let capacity = self.modelled_capacity(period)?;
        (reflects_weather && capacity > 0.0).then(|| (forecast / capacity).clamp(0.0, 1.0))
    }

    /// A site without any values.
    pub fn new(name: &str, technology: Technology) -> Self {
        Self {
            name: name.into(),
            has_plant: true,
            technology,
            provisional_technologies: Vec::new(),
            forecast: Series::default(),
            actual: Series::default(),
            capacity: Series::default(),
            curtailed: Series::default(),
            drivers: Vec::new(),
            signals: Vec::new(),
            made: None,
            given: None,
            weather_stops: WeatherStops::default(),
            steered: Series::default(),
            installed: Series::default(),
            outages: Outages::default(),
            impossible: Impossible::default(),
            issues: IssueSeries::default(),
            last_day: None,
            screened: Screened::default(),
        }
    }
}
