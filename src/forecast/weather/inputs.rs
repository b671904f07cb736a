//! Reads one site's weather and vendor columns day by day, and screens them on the way.

use std::collections::BTreeSet;
use std::ops::Range;

use jiff::civil::Date;

use super::agreement::{compare_vendors, compare_with_cloud};
use super::channels::{Channels, Weather};
use super::digests::WeatherDigests;
use super::features::smoothed;
use super::feed::Feed;
use super::physical::Mounting;
use super::variable::{Kind, Variable};
use crate::base::calendar::Period;
use crate::base::choices::Technology;
use crate::base::sun::Position;
use crate::data::series::{Series, SiteView, column};

/// The names of the two forecasts from weather among a site's sources.
pub const LEARNED: &str = "learned";
pub const PHYSICAL: &str = "physical";

/// What the settings say about a site's plant.
#[derive(Debug, Clone, Copy)]
pub struct Plant {
    pub technology: Option<Technology>,
    pub position: Option<Position>,
    pub mounting: Mounting,
    /// In m/s at the hub.
    pub cut_out_speed: f64,
}

/// A site's screened inputs over all its days.
pub struct SiteInputs {
    pub site_index: usize,
    /// The indices of the site's days among all the days of the run.
    pub day_indices: Range<usize>,
    /// The periods of each of those days.
    pub days: Vec<Range<Period>>,
    pub technology: Technology,
    pub plant: Plant,
    /// One for each driver, and then one for `forecast_mw`.
    pub feeds: Vec<(Variable, Feed)>,
    pub channels: Channels,
    /// Empty unless there is a cache.
    pub digests: WeatherDigests,
}

impl SiteInputs {
    /// `views` has the site's view at the gate closure for each of its days, and is not empty.
    pub fn read(
        site_index: usize,
        day_indices: Range<usize>,
        views: &[SiteView],
        variables: &[Variable],
        plant: Plant,
    ) -> Self {
        let all_variables = variables
            .iter()
            .cloned()
            .chain([Variable::vendor(column::FORECAST)]);
        let mut feeds: Vec<(Variable, Feed)> = all_variables
            .map(|variable| (variable, Feed::default()))
            .collect();
        for &site in views {
            read_day(&mut feeds, site);
        }

        let calendar = views[0].view.calendar();
        let technology = views[0].technology();
        let days: Vec<Range<Period>> = views.iter().map(|site| site.view.periods()).collect();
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
        for channel in &mut channels.shared {
            *channel = smoothed(channel, &days, calendar);
        }
        Self {
            site_index,
            day_indices,
            days,
            technology,
            plant,
            feeds,
            channels,
            digests: WeatherDigests::default(),
        }
    }

    pub fn has_weather(&self) -> bool {
        self.feeds
            .iter()
            .any(|(variable, _)| variable.kind != Kind::Vendor)
    }

    pub fn periods(&self) -> Range<Period> {
        self.days[0].start..self.days[self.days.len() - 1].end
    }

    /// The names of the forecasts that are blended: each vendor, then the learned and the physical
    /// one.
    pub fn source_names(&self) -> Vec<String> {
        let vendors = self.vendors().map(|(variable, _)| variable.column.clone());
        vendors.chain([LEARNED.into(), PHYSICAL.into()]).collect()
    }

    pub fn vendors(&self) -> impl Iterator<Item = &(Variable, Feed)> {
        self.feeds
            .iter()
            .filter(|(variable, _)| variable.kind == Kind::Vendor)
    }

    /// A series over the site's days, which is empty if it has no value at all.
    pub fn series(&self, value: impl FnMut(Period) -> Option<f64>) -> Series {
        let series = Series::from_fn(self.periods(), value);
        if series.whole().span().is_some() {
            series
        } else {
            Series::default()
        }
    }

    pub fn is_dark(&self, period: Period) -> bool {
        self.channels.dark.get(period) == Some(1.0)
    }

    /// The days on which an input came in a possible unit, but was refused as implausible.
    pub fn implausible_days(&self) -> BTreeSet<Date> {
        let objections = self.feeds.iter().flat_map(|(_, feed)| &feed.objections);
        let implausible = objections
            .filter(|(_, objection)| objection.is_refused && !objection.fault.is_wrong_unit());
        implausible.map(|(&day, _)| day).collect()
    }
}

/// Reads the view's delivery day into each feed, and then checks the feeds against each other.
fn read_day(feeds: &mut [(Variable, Feed)], site: SiteView) {
    let mut drivers = site.drivers();
    for (variable, feed) in feeds.iter_mut() {
        match drivers.next() {
            Some(driver) => feed.read(variable, site, |period| driver.get(period)),
            None => feed.read(variable, site, |period| site.sent_forecast(period)),
        }
    }

    let mut vendors: Vec<&mut Feed> = feeds
        .iter_mut()
        .filter(|(variable, _)| variable.kind == Kind::Vendor)
        .map(|(_, feed)| feed)
        .collect();
    compare_vendors(&mut vendors, site);

    let (irradiances, others): (Vec<_>, Vec<_>) = feeds
        .iter_mut()
        .partition(|(variable, _)| variable.is_irradiance());
    let cloud = others
        .iter()
        .find(|(variable, _)| variable.kind == Kind::Cloud)
        .map(|(_, feed)| feed);
    for (_, irradiance) in irradiances {
        compare_with_cloud(irradiance, cloud, site);
    }
}
