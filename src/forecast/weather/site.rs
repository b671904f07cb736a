//! Blends one site's sources into its point forecast, and writes that into the panel or the stored
//! model.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use jiff::civil::Date;

use super::alerts::NEW_DAYS;
use super::blend::{ErrorMoments, Source, Sources, blended};
use super::inputs::SiteInputs;
use super::learned::{Fit, LearnedForecast};
use super::physical::SNOW_FACTOR;
use super::range::Unseen;
use super::stored::{FORECAST_DAYS, SIGNAL_DAYS, StoredSeries, StoredSite};
use super::variable::Kind;
use crate::base::calendar::Period;
use crate::base::choices::Technology;
use crate::base::findings::Finding;
use crate::base::numeric::mean;
use crate::data::series::{Made, SIGNALS, Series, Site, SiteView};

/// The physical forecast is blended with the learned one for this many days. After that it only
/// fills gaps, because the learner has it as a feature.
const PHYSICAL_DAYS: i64 = 60;
/// The learner's uncertainty counts for the blend only where it has more than this weight.
const DOMINANT_WEIGHT: f64 = 0.9;
/// Except for solar, a forecast from weather stays above this share of capacity, since later stages
/// take a zero for night.
const LEAST_SHARE: f64 = 2e-4;

/// The learner's uncertainty features, for each period that has them.
type Uncertainties = BTreeMap<Period, [f64; SIGNALS - 1]>;

/// A site's point forecast, in shares of capacity, and what was found while it was made.
#[derive(Default)]
pub struct SiteForecast {
    pub sources: Sources,
    /// The forecast, and then its uncertainty features: the learner's, and last the disagreement
    /// among the sources.
    pub series: [Series; 1 + SIGNALS],
    /// The periods whose weather lies outside what the learner was fitted on.
    pub unseen: BTreeMap<Period, Unseen>,
    /// The delivery days on which the site has too little history for a production model.
    pub new_days: BTreeSet<Date>,
    /// The most that the site can make, in the periods that get wide bands for lack of history.
    pub ceilings: Series,
    pub findings: BTreeMap<Date, Vec<Finding>>,
    /// How many days have had both a forecast and a reading.
    pub measured_days: usize,
    /// The first period that has a learned forecast.
    learned_since: Option<Period>,
    fit: Option<Fit>,
}

impl SiteForecast {
    /// The point forecast for a period, as a share of capacity.
    pub fn point(&self, period: Period) -> Option<f64> {
        self.series[0].get(period)
    }
}

impl SiteInputs {
    /// Blends the vendors with the learned and the physical forecast. A stored site keeps its
    /// weights, and its past forecasts up to the day on which it was fitted.
    pub fn blend(
        &self,
        views: &[SiteView],
        learned: LearnedForecast,
        stored: Option<&StoredSite>,
    ) -> SiteForecast {
        let mut learned_shares = Series::default();
        let mut uncertainties = Uncertainties::new();
        let mut unseen = BTreeMap::new();
        let days = self.days.iter().cloned().zip(learned.predictions);
        for (period, prediction) in days.flat_map(|(periods, predictions)| periods.zip(predictions))
        {
            if let Some(weather) = prediction.unseen {
                unseen.insert(period, weather);
                // In weather that it has not seen, the learner gives way to the physical forecast.
                if self.channels.physical.get(period).is_some() {
                    continue;
                }
            }
            learned_shares.set(period, prediction.point);
            if let Some(uncertainty) = prediction.uncertainty {
                uncertainties.insert(period, uncertainty);
            }
        }

        let calendar = views[0].view.calendar();
        let learned_since = match stored {
            Some(stored) => stored
                .learned_since
                .map(|time| calendar.containing(time.as_second())),
            None => learned_shares.whole().span().map(|span| span.start),
        };
        let matured = learned_since.map_or(Period::MAX, |first| {
            first + PHYSICAL_DAYS * calendar.slots() as i64
        });
        let all = self.sources(&learned_shares, matured);
        let records = daily_error_moments(&all, views, stored);
        let sources = Sources { all, records };
        let series = self.blended_series(&sources, &uncertainties);

        let mut forecast = SiteForecast {
            sources,
            series,
            unseen,
            learned_since,
            fit: learned.last_fit,
            ..SiteForecast::default()
        };
        if let Some(stored) = stored {
            forecast.restore(stored, self.periods(), views[0]);
        }
        self.review(views, &mut forecast);
        forecast
    }

    /// The forecasts to blend. From the period `matured` on, the physical one is left out wherever
    /// there is a learned one.
    fn sources(&self, learned: &Series, matured: Period) -> Vec<Source> {
        let vendors = self
            .vendors()
            .map(|(_, feed)| self.series(|period| Some(feed.values.get(period)?.clamp(0.0, 1.0))));

        let physical = self.series(|period| {
            if period >= matured && learned.get(period).is_some() {
                return None;
            }
            let share = self.channels.physical.get(period)?;
            Some(if self.channels.has_snow(period) {
                SNOW_FACTOR * share
            } else {
                share
            })
        });
        let from_weather = [learned, &physical].map(|shares| {
            self.series(|period| Some(self.zero_only_at_night(period, shares.get(period)?)))
        });

        let names = self.source_names().into_iter();
        names
            .zip(vendors.chain(from_weather))
            .map(|(name, shares)| Source { name, shares })
            .collect()
    }

    fn zero_only_at_night(&self, period: Period, share: f64) -> f64 {
        if self.is_dark(period) {
            0.0
        } else if self.technology == Technology::Solar {
            share
        } else {
            share.max(LEAST_SHARE)
        }
    }

    /// The blend and its uncertainty features, in the order of [`SiteForecast::series`].
    fn blended_series(
        &self,
        sources: &Sources,
        uncertainties: &Uncertainties,
    ) -> [Series; 1 + SIGNALS] {
        let mut series = <[Series; 1 + SIGNALS]>::default();
        let mut blender = sources.blender(None);
        let learned_index = self.vendors().count();
        for period in self.periods() {
            let parts = blender.parts(period);
            let Some(share) = blended(&parts) else {
                continue;
            };
            series[0].set(period, rounded(share));

            let learner_dominates = parts
                .iter()
                .any(|part| part.source == learned_index && part.weight > DOMINANT_WEIGHT);
            if learner_dominates && let Some(uncertainty) = uncertainties.get(&period) {
                for (signal, &value) in series[1..].iter_mut().zip(uncertainty) {
                    signal.set(period, rounded(value));
                }
            }
            if parts.len() > 1 {
                let variance = mean(parts.iter().map(|part| (part.share - share).powi(2)));
                series[SIGNALS].set(period, rounded(variance.sqrt()));
            }
        }
        series
    }

    /// Puts the forecast into the site, as if a vendor had sent it.
    pub fn write(&self, made: &SiteForecast, site: &mut Site) {
        let in_mw = |shares: &Series| {
            self.series(|period| Some(shares.get(period)? * site.capacity.get(period)?))
        };
        let forecast = in_mw(&made.series[0]);
        let signals = made.series[1..].iter().map(in_mw).collect();
        // The production models see the weather only through the uncertainty features, and each
        // vendor only where screening accepted it.
        let driver_feeds = &self.feeds[..site.drivers.len()];
        let drivers = driver_feeds
            .iter()
            .map(|(variable, feed)| match variable.kind {
                Kind::Vendor => in_mw(&feed.values),
                _ => Series::default(),
            })
            .collect();

        site.forecast = forecast;
        site.signals = signals;
        site.drivers = drivers;
        site.impossible.forecast = Series::default();
        site.issues.earlier = Series::default();
        site.made = Some(Made {
            new_days: made.new_days.clone(),
            implausible_days: self.implausible_days(),
            ceilings: made.ceilings.clone(),
            findings: made.findings.clone(),
        });
    }

    /// What `model.json` keeps of the site. `last` is its view for the last day.
    pub fn store(&self, made: &SiteForecast, last: SiteView) -> StoredSite {
        let calendar = last.view.calendar();
        let start = last.view.periods().start;
        let days = [FORECAST_DAYS].into_iter().chain([SIGNAL_DAYS; SIGNALS]);
        let stored_series = |(series, days)| {
            StoredSeries::new(
                series,
                start - days * calendar.slots() as i64..start,
                calendar,
            )
        };
        StoredSite {
            name: last.name().into(),
            technology: self.technology,
            day: last.view.day(),
            sources: self.source_names(),
            factors: self
                .feeds
                .iter()
                .map(|(variable, _)| variable.factor)
                .collect(),
            fit: made.fit.clone(),
            record: made.sources.records[&start].clone(),
            measured_days: made.measured_days,
            learned_since: made.learned_since.map(|period| calendar.start(period)),
            history: made.series.iter().zip(days).map(stored_series).collect(),
        }
    }
}

/// The sources' error moments as known at each gate closure, by the delivery day's first period.
fn daily_error_moments(
    sources: &[Source],
    views: &[SiteView],
    stored: Option<&StoredSite>,
) -> BTreeMap<Period, ErrorMoments> {
    let by_day = match stored {
        Some(stored) => vec![stored.record.clone(); views.len()],
        None => ErrorMoments::daily(sources, views),
    };
    let first_periods = views.iter().map(|site| site.view.periods().start);
    first_periods.zip(by_day).collect()
}

impl SiteForecast {
    /// Replaces the forecasts before the stored model's first day with those that were stored.
    fn restore(&mut self, stored: &StoredSite, periods: Range<Period>, site: SiteView) {
        let calendar = site.view.calendar();
        for period in periods.start..periods.end.min(calendar.day(stored.day).start) {
            for (series, stored_series) in self.series.iter_mut().zip(&stored.history) {
                series.set(
                    period,
                    stored_series.get(period, calendar).unwrap_or(f64::NAN),
                );
            }
        }
        self.measured_days = if stored.measured_days < NEW_DAYS {
            0
        } else {
            stored.measured_days
        };
    }
}

/// Rounds to a hundred-thousandth of capacity, so that stored forecasts are short and read back
/// exactly.
fn rounded(share: f64) -> f64 {
    (share * 1e5).round() / 1e5
}
