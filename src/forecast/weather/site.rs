//! One site's forecast: its feeds read, its sources blended, and what must be said of each day.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use jiff::civil::Date;

use super::agreement::{compare_vendors, compare_with_cloud};
use super::alerts::{self, MATERIAL_WEIGHT, NEW_DAYS};
use super::blend::{Record, Source, Sources, blended};
use super::channels::{Channels, Weather};
use super::features::smoothed;
use super::feed::Feed;
use super::learned::{Fit, Predictions};
use super::physical::{Mounting, SNOW_FACTOR};
use super::range::Unseen;
use super::stored::{FORECAST_DAYS, SIGNAL_DAYS, StoredSite, Stretch};
use super::variable::{Kind, Variable};
use crate::base::calendar::Period;
use crate::base::choices::Technology;
use crate::base::findings::Finding;
use crate::base::numeric::mean;
use crate::base::sun::Position;
use crate::data::series::{Made, SIGNALS, Series, Site, SiteView, column};

/// The learner is told the physical forecast, so after this many days that only stands in for it.
const PHYSICAL_DAYS: i64 = 60;
const CARRYING_WEIGHT: f64 = 0.9;
/// A forecast from weather stays above this unless it is dark, since later stages take a zero for
/// night.
const LEAST_SHARE: f64 = 2e-4;
/// What the two forecasts from weather are called among the sources.
const LEARNED: &str = "learned";
const PHYSICAL: &str = "physical";

/// What is said of a site apart from its data.
#[derive(Debug, Clone, Copy)]
pub struct Plant {
    pub technology: Option<Technology>,
    pub position: Option<Position>,
    pub mounting: Mounting,
    /// In m/s at the hub.
    pub cut_out_speed: f64,
}

/// A site's inputs over all its days.
pub struct Inputs {
    /// Among the panel's sites.
    pub place: usize,
    pub dates: Range<usize>,
    pub days: Vec<Range<Period>>,
    pub technology: Technology,
    plant: Plant,
    /// One for each driver, and then one for `forecast_mw`.
    pub feeds: Vec<(Variable, Feed)>,
    pub channels: Channels,
}

/// A site's forecast, in shares of capacity.
#[derive(Default)]
pub struct Outcome {
    pub sources: Sources,
    /// The forecast, and then its signals.
    series: [Series; 1 + SIGNALS],
    /// The periods whose weather lies outside what was learned from.
    unseen: BTreeMap<Period, Unseen>,
    new_days: BTreeSet<Date>,
    ceilings: Series,
    findings: BTreeMap<Date, Vec<Finding>>,
    measured_days: usize,
    learned_since: Option<Period>,
    fit: Option<Fit>,
}

impl Inputs {
    /// `dates` is where `mornings` stand among all the run's.
    pub fn read(
        place: usize,
        dates: Range<usize>,
        mornings: &[SiteView],
        variables: &[Variable],
        plant: Plant,
    ) -> Self {
        let all = variables
            .iter()
            .cloned()
            .chain([Variable::vendor(column::FORECAST)]);
        let mut feeds: Vec<(Variable, Feed)> =
            all.map(|variable| (variable, Feed::default())).collect();
        for &site in mornings {
            let mut drivers = site.drivers();
            for (variable, feed) in &mut feeds {
                match drivers.next() {
                    Some(driver) => feed.read(variable, site, |period| driver.get(period)),
                    None => feed.read(variable, site, |period| site.sent_forecast(period)),
                }
            }
            let vendors = feeds
                .iter_mut()
                .filter(|(variable, _)| variable.kind == Kind::Vendor);
            compare_vendors(&mut vendors.map(|(_, feed)| feed).collect::<Vec<_>>(), site);

            let (irradiances, others): (Vec<_>, Vec<_>) = feeds
                .iter_mut()
                .partition(|(variable, _)| variable.is_irradiance());
            let cloud = others
                .iter()
                .find(|(variable, _)| variable.kind == Kind::Cloud)
                .map(|(_, feed)| feed);
            irradiances
                .into_iter()
                .for_each(|(_, irradiance)| compare_with_cloud(irradiance, cloud, site));
        }

        let (calendar, technology) = (mornings[0].view.calendar(), mornings[0].technology());
        let days: Vec<Range<Period>> = mornings.iter().map(|site| site.view.periods()).collect();
        let columns = feeds
            .iter()
            .filter(|(variable, _)| variable.kind != Kind::Vendor);
        let weather = Weather {
            columns: columns.map(|(variable, feed)| (variable, feed)).collect(),
            calendar,
            days: days.clone(),
            technology,
            position: plant.position,
            mounting: plant.mounting,
            cut_out_speed: plant.cut_out_speed,
        };
        let mut channels = if weather.columns.is_empty() {
            Channels::default()
        } else {
            weather.channels()
        };
        channels.shared = channels
            .shared
            .iter()
            .map(|channel| smoothed(channel, &days, calendar))
            .collect();
        Self {
            place,
            dates,
            days,
            technology,
            plant,
            feeds,
            channels,
        }
    }

    pub fn has_weather(&self) -> bool {
        self.feeds
            .iter()
            .any(|(variable, _)| variable.kind != Kind::Vendor)
    }

    fn periods(&self) -> Range<Period> {
        self.days[0].start..self.days[self.days.len() - 1].end
    }

    /// Each vendor, and then the learned and the physical forecast.
    pub fn source_names(&self) -> Vec<String> {
        let vendors = self.vendors().map(|(variable, _)| variable.column.clone());
        vendors.chain([LEARNED.into(), PHYSICAL.into()]).collect()
    }

    fn vendors(&self) -> impl Iterator<Item = &(Variable, Feed)> {
        self.feeds
            .iter()
            .filter(|(variable, _)| variable.kind == Kind::Vendor)
    }

    /// From the period `matured` on, the physical forecast only stands in for the learned one.
    fn sources(&self, learned: &Series, matured: Period) -> Vec<Source> {
        let vendors = self
            .vendors()
            .map(|(_, feed)| self.series(|period| Some(feed.values.get(period)?.clamp(0.0, 1.0))));

        let is_needed = |&period: &Period| period < matured || learned.get(period).is_none();
        let physical = self.series(|period| {
            let share = self
                .channels
                .physical
                .get(Some(period).filter(is_needed)?)?;
            Some(if self.channels.has_snow(period) {
                SNOW_FACTOR * share
            } else {
                share
            })
        });
        let own = [learned, &physical].map(|shares| {
            self.series(|period| {
                let (share, is_solar) = (shares.get(period)?, self.technology == Technology::Solar);
                Some(if self.is_dark(period) {
                    0.0
                } else if is_solar {
                    share
                } else {
                    share.max(LEAST_SHARE)
                })
            })
        });
        self.source_names()
            .into_iter()
            .zip(vendors.chain(own))
            .map(|(name, shares)| Source { name, shares })
            .collect()
    }

    fn series(&self, value: impl FnMut(Period) -> Option<f64>) -> Series {
        let series = Series::from_fn(self.periods(), value);
        if series.whole().span().is_some() {
            series
        } else {
            Series::default()
        }
    }

    fn is_dark(&self, period: Period) -> bool {
        self.channels.dark.get(period) == Some(1.0)
    }

    /// A stored site keeps its record, and its history up to its own day.
    pub fn blend(
        &self,
        mornings: &[SiteView],
        (predictions, fit): (Predictions, Option<Fit>),
        stored: Option<&StoredSite>,
    ) -> Outcome {
        let mut learned = Series::default();
        let mut doubts = BTreeMap::new();
        let mut unseen = BTreeMap::new();
        for (period, prediction) in self
            .days
            .iter()
            .cloned()
            .zip(predictions)
            .flat_map(|(day, own)| day.zip(own))
        {
            unseen.extend(prediction.unseen.map(|weather| (period, weather)));
            if prediction.unseen.is_some() && self.channels.physical.get(period).is_some() {
                continue;
            }
            learned.set(period, prediction.point);
            doubts.extend(prediction.doubts.map(|own| (period, own)));
        }

        let calendar = mornings[0].view.calendar();
        let learned_since = match stored {
            Some(stored) => stored
                .learned_since
                .map(|time| calendar.containing(time.as_second())),
            None => learned.whole().span().map(|span| span.start),
        };
        let matured = learned_since.map_or(Period::MAX, |first| {
            first + PHYSICAL_DAYS * calendar.slots() as i64
        });
        let mut sources = Sources {
            all: self.sources(&learned, matured),
            records: BTreeMap::new(),
        };
        let mut record = Record::default();
        for &site in mornings {
            record = stored.map_or_else(
                || record.next(&sources.all, site),
                |stored| stored.record.clone(),
            );
            sources
                .records
                .insert(site.view.periods().start, record.clone());
        }
        let series = self.blended(&sources, &doubts);
        let mut outcome = Outcome {
            sources,
            series,
            unseen,
            learned_since,
            fit,
            ..Outcome::default()
        };
        if let Some(stored) = stored {
            outcome.restore(stored, self.periods(), mornings[0]);
        }
        self.review(mornings, &mut outcome);
        outcome
    }

    /// The blend, and then its signals: the learner's doubts where it carries the blend, and the
    /// sources' deviation.
    fn blended(
        &self,
        sources: &Sources,
        doubts: &BTreeMap<Period, [f64; SIGNALS - 1]>,
    ) -> [Series; 1 + SIGNALS] {
        let (mut series, mut blender) = (<[Series; 1 + SIGNALS]>::default(), sources.blender(None));
        let learned = self.vendors().count();
        for period in self.periods() {
            let parts = blender.parts(period);
            let Some(share) = blended(&parts) else {
                continue;
            };
            series[0].set(period, rounded(share));
            if parts
                .iter()
                .any(|part| part.source == learned && part.weight > CARRYING_WEIGHT)
            {
                let own = series[1..]
                    .iter_mut()
                    .zip(doubts.get(&period).into_iter().flatten());
                own.for_each(|(signal, &doubt)| signal.set(period, rounded(doubt)));
            }
            if parts.len() > 1 {
                let variance = mean(parts.iter().map(|part| (part.share - share).powi(2)));
                series[SIGNALS].set(period, rounded(variance.sqrt()));
            }
        }
        series
    }

    fn review(&self, mornings: &[SiteView], outcome: &mut Outcome) {
        let implausible_days = self.implausible_days();
        let mut counted_days = 0;
        for &site in mornings {
            while self
                .days
                .get(counted_days)
                .is_some_and(|day| day.end <= site.view.measured_until())
            {
                let has_both = |period| {
                    outcome.series[0]
                        .get(period)
                        .and(site.actual_share(period))
                        .is_some()
                };
                outcome.measured_days += usize::from(self.days[counted_days].clone().any(has_both));
                counted_days += 1;
            }
            let periods = site.view.periods();
            let mut findings = alerts::faults(&self.feeds, site, &outcome.sources);
            let has_forecast = periods
                .clone()
                .any(|period| outcome.series[0].get(period).is_some());
            // Something else will stand in for implausible inputs.
            let is_bid = has_forecast || implausible_days.contains(&site.view.day());
            if outcome.measured_days < NEW_DAYS && is_bid {
                periods
                    .clone()
                    .for_each(|period| self.widen(period, outcome));
                outcome.new_days.insert(site.view.day());
                findings.push(alerts::new_site(outcome.measured_days));
            }
            findings.extend(self.widen_in_unseen_weather(periods.clone(), outcome));
            if let Some(alert) = alerts::facing_the_pole(self.plant.mounting, self.plant.position) {
                // Only the physical forecast goes by the azimuth. The learners go by the meter.
                let weight = outcome.sources.highest_weight(&[PHYSICAL], periods.clone());
                let is_solar = self.technology == Technology::Solar;
                findings.extend(is_solar.then(|| alert.alert_only_if(weight >= MATERIAL_WEIGHT)));
            }

            let dated = |finding: Finding| Finding {
                periods: finding.periods.or(Some(periods.clone())),
                ..finding
            };
            outcome.findings.insert(
                site.view.day(),
                findings
                    .into_iter()
                    .map(|finding| site.attribute(dated(finding)))
                    .collect(),
            );
        }
    }

    /// Gives a period the wide bands of a site without history.
    fn widen(&self, period: Period, outcome: &mut Outcome) {
        outcome
            .ceilings
            .set(period, self.channels.ceiling.get(period).unwrap_or(1.0));
    }

    /// Where vendors carry the blend, it is for them to know of a storm or of snow.
    fn widen_in_unseen_weather(
        &self,
        day: Range<Period>,
        outcome: &mut Outcome,
    ) -> Option<Finding> {
        let rests_on_weather = |period| {
            outcome
                .sources
                .highest_weight(&[LEARNED, PHYSICAL], period..period + 1)
                >= MATERIAL_WEIGHT
        };
        let periods: Vec<Period> = outcome
            .unseen
            .range(day)
            .map(|(&period, _)| period)
            .filter(|&period| rests_on_weather(period))
            .collect();
        let span = *periods.first()?..*periods.last()? + 1;
        periods
            .iter()
            .for_each(|&period| self.widen(period, outcome));
        let has_physical = self.channels.physical.get(span.start).is_some();
        Some(
            alerts::unseen_weather(outcome.unseen[&span.start], periods.len(), has_physical)
                .over(span),
        )
    }

    /// Puts the forecast into the site, as if a vendor had sent it.
    pub fn write(&self, outcome: &Outcome, site: &mut Site) {
        let in_mw = |shares: &Series| {
            self.series(|period| Some(shares.get(period)? * site.capacity.get(period)?))
        };
        let (forecast, signals) = (
            in_mw(&outcome.series[0]),
            outcome.series[1..].iter().map(in_mw).collect(),
        );
        // The production models hear of the weather through the signals, and of each vendor as far
        // as it is trusted.
        let drivers =
            self.feeds[..site.drivers.len()]
                .iter()
                .map(|(variable, feed)| match variable.kind {
                    Kind::Vendor => in_mw(&feed.values),

                    _ => Series::default(),
                });
        (site.forecast, site.signals, site.drivers) = (forecast, signals, drivers.collect());
        (site.impossible.forecast, site.issues.earlier) = Default::default();
        site.made = Some(Made {
            new_days: outcome.new_days.clone(),
            implausible_days: self.implausible_days(),
            ceilings: outcome.ceilings.clone(),
            findings: outcome.findings.clone(),
        });
    }

    fn implausible_days(&self) -> BTreeSet<Date> {
        let objections = self.feeds.iter().flat_map(|(_, feed)| &feed.objections);
        let implausible = objections
            .filter(|(_, objection)| objection.is_refused && !objection.fault.is_wrong_unit());
        implausible.map(|(&day, _)| day).collect()
    }

    /// `last` is the view of the last day.
    pub fn store(&self, outcome: &Outcome, last: SiteView) -> StoredSite {
        let (calendar, start) = (last.view.calendar(), last.view.periods().start);
        let days = [FORECAST_DAYS].into_iter().chain([SIGNAL_DAYS; SIGNALS]);
        let stretch = |(series, days)| {
            Stretch::new(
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
            fit: outcome.fit.clone(),
            record: outcome.sources.records[&start].clone(),
            measured_days: outcome.measured_days,
            learned_since: outcome.learned_since.map(|period| calendar.start(period)),
            history: outcome.series.iter().zip(days).map(stretch).collect(),
        }
    }
}

impl Outcome {
    fn restore(&mut self, stored: &StoredSite, periods: Range<Period>, site: SiteView) {
        let calendar = site.view.calendar();
        for period in periods.start..periods.end.min(calendar.day(stored.day).start) {
            for (series, stretch) in self.series.iter_mut().zip(&stored.history) {
                series.set(period, stretch.get(period, calendar).unwrap_or(f64::NAN));
            }
        }
        self.measured_days = if stored.measured_days < NEW_DAYS {
            0
        } else {
            stored.measured_days
        };
    }
}

/// To a hundred-thousandth of capacity, which keeps a stored history short and exact.
fn rounded(share: f64) -> f64 {
    (share * 1e5).round() / 1e5
}
