//! One site's forecast: its feeds read, its sources blended, and what must be said of each day.

use std::collections::BTreeMap;
use std::ops::Range;

use jiff::civil::Date;

use super::blend::{Record, Source, Sources, blended};
use super::channels::{Channels, Weather};
use super::features::smoothed;
use super::feed::{Feed, compare_vendors};
use super::learned::{Fit, Predictions};
use super::physical::Mounting;
use super::stored::{FORECAST_DAYS, SIGNAL_DAYS, StoredSite, Stretch};
use super::sun::Position;
use super::variable::{Kind, Variable};
use crate::calendar::Period;
use crate::choices::Technology;
use crate::findings::Finding;
use crate::numeric::mean;
use crate::series::{Known, Made, SIGNALS, Series, Site, SiteView, column};
use crate::text::{counted, listed};

/// A site is new until so many of its days have both a forecast and a reading.
const NEW_DAYS: usize = 21;
/// The learner is told the physical forecast, so after this many days that only stands in for it.
const PHYSICAL_DAYS: i64 = 60;
/// A column that has been gone for longer is no news.
const MISSED_DAYS: i64 = 7;
/// A missing vendor is an alert if it had this much of the weight.
const MATERIAL_WEIGHT: f64 = 0.25;
const CARRYING_WEIGHT: f64 = 0.9;
/// A forecast from weather stays above this unless it is dark, since screening doubts a run of zeros.
const LEAST_SHARE: f64 = 2e-4;

/// What is said of a site apart from its data.
#[derive(Debug, Clone, Copy, Default)]
pub struct Plant {
    pub technology: Option<Technology>,
    pub position: Option<Position>,
    pub mounting: Mounting,
}

/// A site's inputs over all its days.
pub struct Inputs {
    /// Among the panel's sites.
    pub place: usize,
    pub dates: Range<usize>,
    pub days: Vec<Range<Period>>,
    pub technology: Technology,
    /// One for each driver, and then one for `forecast_mw`.
    pub feeds: Vec<(Variable, Feed)>,
    pub channels: Channels,
}

/// A site's forecast, in shares of capacity.
pub struct Outcome {
    pub sources: Sources,
    /// The forecast, and then its signals.
    series: [Series; 1 + SIGNALS],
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
        let all = variables.iter().cloned().chain([Variable::vendor(column::FORECAST)]);
        let mut feeds: Vec<(Variable, Feed)> = all.map(|variable| (variable, Feed::default())).collect();
        for &site in mornings {
            let columns: Vec<Known> = site.drivers().chain([site.forecast()]).collect();
            feeds.iter_mut().zip(columns).for_each(|((variable, feed), column)| feed.read(variable, site, column));
            let vendors = feeds.iter_mut().filter(|(variable, _)| variable.kind == Kind::Vendor);
            compare_vendors(&mut vendors.map(|(_, feed)| feed).collect::<Vec<_>>(), site);
        }

        let (calendar, technology) = (mornings[0].view.calendar(), mornings[0].technology());
        let days: Vec<Range<Period>> = mornings.iter().map(|site| site.view.periods()).collect();
        let columns = feeds.iter().filter(|(variable, _)| variable.kind != Kind::Vendor);
        let weather = Weather {
            columns: columns.map(|(variable, feed)| (variable, feed)).collect(),
            calendar,
            days: days.clone(),
            technology,
            position: plant.position,
            mounting: plant.mounting,
        };
        let mut channels = if weather.columns.is_empty() { Channels::default() } else { weather.channels() };
        channels.shared = channels.shared.iter().map(|channel| smoothed(channel, &days, calendar)).collect();
        Self { place, dates, days, technology, feeds, channels }
    }

    pub fn has_weather(&self) -> bool {
        self.feeds.iter().any(|(variable, _)| variable.kind != Kind::Vendor)
    }

    fn periods(&self) -> Range<Period> {
        self.days[0].start..self.days[self.days.len() - 1].end
    }

    /// Each vendor, and then the learned and the physical forecast.
    pub fn source_names(&self) -> Vec<String> {
        let vendors = self.vendors().map(|(variable, _)| variable.column.clone());
        vendors.chain(["learned".into(), "physical".into()]).collect()
    }

    fn vendors(&self) -> impl Iterator<Item = &(Variable, Feed)> {
        self.feeds.iter().filter(|(variable, _)| variable.kind == Kind::Vendor)
    }

    /// From the period `matured` on, the physical forecast only stands in for the learned one.
    fn sources(&self, learned: &Series, matured: Period) -> Vec<Source> {
        let vendors =
            self.vendors().map(|(_, feed)| self.series(|period| Some(feed.values.get(period)?.clamp(0.0, 1.0))));

        let is_needed = |&period: &Period| period < matured || learned.get(period).is_none();
        let physical = self.series(|period| self.channels.physical.get(Some(period).filter(is_needed)?));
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
        self.source_names().into_iter().zip(vendors.chain(own)).map(|(name, shares)| Source { name, shares }).collect()
    }

    fn series(&self, value: impl FnMut(Period) -> Option<f64>) -> Series {
        let series = Series::from_fn(self.periods(), value);
        if series.whole().span().is_some() { series } else { Series::default() }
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
        let (mut learned, mut doubts) = (Series::default(), BTreeMap::new());
        for (period, prediction) in self.days.iter().cloned().zip(predictions).flat_map(|(day, own)| day.zip(own)) {
            learned.set(period, prediction.point);
            doubts.extend(prediction.doubts.map(|own| (period, own)));
        }

        let calendar = mornings[0].view.calendar();
        let learned_since = match stored {
            Some(stored) => stored.learned_since.map(|time| calendar.containing(time.as_second())),
            None => learned.whole().span().map(|span| span.start),
        };
        let matured = learned_since.map_or(Period::MAX, |first| first + PHYSICAL_DAYS * calendar.slots() as i64);
        let mut sources = Sources { all: self.sources(&learned, matured), records: BTreeMap::new() };
        let mut record = Record::default();
        for &site in mornings {
            record = stored.map_or_else(|| record.next(&sources.all, site), |stored| stored.record.clone());
            sources.records.insert(site.view.periods().start, record.clone());
        }
        let series = self.blended(&sources, &doubts);
        let (ceilings, findings) = Default::default();
        let mut outcome = Outcome { sources, series, ceilings, findings, measured_days: 0, learned_since, fit };
        if let Some(stored) = stored {
            outcome.restore(stored, self.periods(), mornings[0]);
        }
        self.review(mornings, &mut outcome);
        outcome
    }

    /// The blend, and then its signals: the learner's doubts where it carries the blend, and the sources' deviation.
    fn blended(&self, sources: &Sources, doubts: &BTreeMap<Period, [f64; SIGNALS - 1]>) -> [Series; 1 + SIGNALS] {
        let (mut series, mut blender) = (<[Series; 1 + SIGNALS]>::default(), sources.blender(None));
        let learned = self.vendors().count();
        for period in self.periods() {
            let parts = blender.parts(period);
            let Some(share) = blended(&parts) else { continue };
            series[0].set(period, rounded(share));
            if parts.iter().any(|part| part.source == learned && part.weight > CARRYING_WEIGHT) {
                let own = series[1..].iter_mut().zip(doubts.get(&period).into_iter().flatten());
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
        let mut counted_days = 0;
        for &site in mornings {
            while self.days.get(counted_days).is_some_and(|day| day.end <= site.view.measured_until()) {
                let has_both = |period| outcome.series[0].get(period).and(site.actual_share(period)).is_some();
                outcome.measured_days += usize::from(self.days[counted_days].clone().any(has_both));
                counted_days += 1;
            }
            let mut findings = self.faults(site, &outcome.sources);
            let has_forecast = site.view.periods().any(|period| outcome.series[0].get(period).is_some());
            if outcome.measured_days < NEW_DAYS && has_forecast {
                for period in site.view.periods() {
                    outcome.ceilings.set(period, self.channels.ceiling.get(period).unwrap_or(1.0));
                }
                findings.push(new_site(outcome.measured_days));
            }
            let findings = findings.into_iter().map(|finding| site.own(finding.over(site.view.periods())));
            outcome.findings.insert(site.view.day(), findings.collect());
        }
    }

    /// The columns that the day has to do without.
    fn faults(&self, site: SiteView, sources: &Sources) -> Vec<Finding> {
        let (periods, slots) = (site.view.periods(), site.view.calendar().slots() as i64);
        let (mut findings, mut weather, mut vendors) = (Vec::new(), Vec::new(), Vec::new());
        for (variable, feed) in &self.feeds {
            let (name, is_vendor) = (variable.column.as_str(), variable.kind == Kind::Vendor);
            let has_any = |periods: Range<Period>| periods.rev().any(|period| feed.values.get(period).is_some());
            if let Ok(place) = feed.refusals.binary_search_by_key(&site.view.day(), |(day, _)| *day) {
                let message =
                    format!("{name} {}; it is left out for the day. Correct it and run again", feed.refusals[place].1);
                findings.push(Finding::alert(if is_vendor { "vendor-refused" } else { "weather-refused" }, message));
            } else if !has_any(periods.clone()) && has_any(periods.start - MISSED_DAYS * slots..periods.start) {
                if is_vendor { vendors.push(name) } else { weather.push(name) }
            }
        }

        let message =
            |names: &[&str]| format!("the day has no {}, and is forecast from the rest, if any", listed(names, 6));
        if !weather.is_empty() {
            findings.push(Finding::alert("weather-missing", format!("{}. Add it and run again", message(&weather))));
        }
        if !vendors.is_empty() {
            findings.push(match sources.highest_weight(&vendors, periods.start - MISSED_DAYS * slots..periods.start) {
                MATERIAL_WEIGHT.. => {
                    Finding::alert("vendor-missing", format!("{}. Add it and run again", message(&vendors)))
                }
                _ => Finding::note(message(&vendors)),
            });
        }
        findings
    }

    /// Puts the forecast into the site, as if a vendor had sent it.
    pub fn write(&self, outcome: &Outcome, site: &mut Site) {
        let in_mw = |shares: &Series| self.series(|period| Some(shares.get(period)? * site.capacity.get(period)?));
        let (forecast, signals) = (in_mw(&outcome.series[0]), outcome.series[1..].iter().map(in_mw).collect());
        // The production models hear of the weather through the signals, and of each vendor as far as it is trusted.
        let drivers = self.feeds[..site.drivers.len()].iter().map(|(variable, feed)| match variable.kind {
            Kind::Vendor => in_mw(&feed.values),

            _ => Series::default(),
        });
        (site.forecast, site.signals, site.drivers) = (forecast, signals, drivers.collect());
        (site.impossible.forecast, site.issues.earlier) = Default::default();
        site.made = Some(Made { ceilings: outcome.ceilings.clone(), findings: outcome.findings.clone() });
    }

    /// `last` is the view of the last day.
    pub fn store(&self, outcome: &Outcome, last: SiteView) -> StoredSite {
        let (calendar, start) = (last.view.calendar(), last.view.periods().start);
        let days = [FORECAST_DAYS].into_iter().chain([SIGNAL_DAYS; SIGNALS]);
        let stretch = |(series, days)| Stretch::new(series, start - days * calendar.slots() as i64..start, calendar);
        StoredSite {
            name: last.name().into(),
            technology: self.technology,
            day: last.view.day(),
            sources: self.source_names(),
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
        self.measured_days = if stored.measured_days < NEW_DAYS { 0 } else { stored.measured_days };
    }
}

fn new_site(measured_days: usize) -> Finding {
    let message = format!(
        "the site is new, with {} of readings beside its forecast where {NEW_DAYS} are needed, so it is bid on a plain \
         forecast with wide bands. Add its history if there is any",
        counted(measured_days, "day")
    );
    Finding::alert("site-new", message)
}

/// To a hundred-thousandth of capacity, which keeps a stored history short and exact.
fn rounded(share: f64) -> f64 {
    (share * 1e5).round() / 1e5
}
