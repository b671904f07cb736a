//! Columns that are given by site, and are also wanted for the whole portfolio.

use std::collections::BTreeMap;

use super::settings::PanelSettings;
use crate::base::calendar::Calendar;
use crate::data::input::tracks::track::Track;
use crate::data::series::column::{self, Owner};
use crate::data::series::{Series, hull};

/// Combines the sites' schedules, targets and drivers. A `shared` column of the same name counts
/// as one more site.
pub fn portfolio_columns<'a>(
    site_tracks: impl Iterator<Item = &'a Track>,
    shared: &BTreeMap<String, Series>,
    settings: &PanelSettings,
    calendar: &Calendar,
) -> BTreeMap<String, Series> {
    let is_schedule = |name: &str| column::owner(name) == Some(Owner::Portfolio);
    let is_wanted = |name: &String| {
        is_schedule(name)
            || settings.target.as_ref() == Some(name)
            || settings.drivers.contains(name)
    };
    let mut sums: BTreeMap<&str, RunningSum> = BTreeMap::new();
    for track in site_tracks.filter(|track| track.site.is_some() && is_wanted(&track.column)) {
        let start = || {
            shared
                .get(&track.column)
                .map_or_else(RunningSum::default, RunningSum::of)
        };
        let sum = sums.entry(&track.column).or_insert_with(start);
        sum.add(&track.series(calendar, false));
    }

    let mut columns = BTreeMap::new();
    for (name, sum) in sums {
        // The price model behind a bid gets the sites' mean weather, because a sum would jump when
        // a site joins.
        let is_weather = settings.target.is_none() && !is_schedule(name);
        let series = if is_weather { sum.mean() } else { sum.total };
        columns.insert(name.into(), series);
    }
    columns
}

/// Series added up period by period, over those that have a value.
#[derive(Default)]
struct RunningSum {
    total: Series,
    count: Series,
}

impl RunningSum {
    fn of(first: &Series) -> Self {
        let mut sum = Self::default();
        sum.add(first);
        sum
    }

    fn add(&mut self, part: &Series) {
        for (period, value) in part.whole().present() {
            let total = self.total.get(period).unwrap_or(0.0);
            let count = self.count.get(period).unwrap_or(0.0);
            self.total.set(period, total + value);
            self.count.set(period, count + 1.0);
        }
    }

    fn mean(&self) -> Series {
        let periods = hull([self.total.whole().span()]);
        Series::from_fn(periods, |period| {
            Some(self.total.get(period)? / self.count.get(period)?)
        })
    }
}
