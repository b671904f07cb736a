//! One calendar, its sites, and the columns that belong to none.

use std::collections::BTreeMap;

use jiff::civil::{Date, Time};
use jiff::tz::TimeZone;

use super::site::{SiteSpec, SiteTracks};
use crate::base::calendar::{Calendar, DAY, HOUR, Period, is_valid_step, shift};
use crate::base::choices::Technology;
use crate::base::error::{Error, Place, Result};
use crate::base::findings::{AlertCode, Finding};
use crate::base::limits;
use crate::base::text::listed;
use crate::data::input::dataset::Dataset;
use crate::data::input::tracks::track::{Reading, Track};
use crate::data::series::column::{self, Owner};
use crate::data::series::{Panel, Series, hull};

/// What the data does not say of itself.
pub struct PanelSettings {
    /// Delivery days follow the first, and times are shown in the second.
    pub auction_zone: TimeZone,
    pub local_zone: TimeZone,
    /// In seconds.
    pub step: Option<i64>,
    pub drivers: Vec<String>,
    /// The drivers that are angles, and must be averaged as vectors.
    pub directions: Vec<String>,
    /// Whether even a site that has `forecast_mw` gets a forecast made from the drivers.
    pub blends: bool,
    /// The column whose step the calendar takes, where that is not the measurements.
    pub target: Option<String>,
    /// These two hold for a site that has none of its own.
    pub technology: Option<Technology>,
    pub capacity: Option<f64>,
    pub plants: Vec<SiteSpec>,
    pub forecast_ignores_outages: bool,
    /// The last delivery day asked for, which may lie beyond the data.
    pub through: Option<Date>,
}

type ByColumn<'a> = BTreeMap<&'a str, &'a Track>;

pub fn assemble(
    dataset: &Dataset,
    assembly: &PanelSettings,
    findings: &mut Vec<Finding>,
) -> Result<Panel> {
    let calendar = calendar(dataset, assembly)?.shown_in(assembly.local_zone.clone());
    check_sizes(dataset, &calendar)?;
    let mut by_site: BTreeMap<Option<&str>, ByColumn> = BTreeMap::new();
    for track in dataset
        .tracks
        .iter()
        .filter(|track| !track.readings.is_empty() || !track.doubts.is_empty())
    {
        by_site
            .entry(track.site.as_deref())
            .or_default()
            .insert(&track.column, track);
    }
    if let Some(plant) = assembly
        .plants
        .iter()
        .find(|plant| !by_site.contains_key(&Some(plant.name.as_str())))
    {
        let known: Vec<&str> = by_site.keys().flatten().copied().collect();
        return Err(Error::unknown("site", "site", &plant.name, &known));
    }

    let shared = by_site
        .get(&None)
        .into_iter()
        .flatten()
        .filter(|(name, _)| **name != column::AVAILABLE);
    let mut columns: BTreeMap<String, Series> = shared
        .map(|(&name, track)| (name.into(), assembly.series(track, &calendar)))
        .collect();
    let shared = by_site.get(&None).cloned().unwrap_or_default();
    let is_site = |name: Option<&str>, tracks: &ByColumn| {
        has_output(tracks) || name.is_some() && assembly.is_new_site(name, tracks)
    };
    let others: Vec<_> = by_site
        .extract_if(.., |&name, tracks| !is_site(name, tracks))
        .collect();
    if assembly.target.is_none() {
        let unowned_outages = others
            .iter()
            .filter_map(|(_, tracks)| tracks.get(column::AVAILABLE));
        findings
            .extend(unowned_outages.filter_map(|track| outage_of_unknown_site(track, &by_site)));
    }
    if by_site.is_empty() && assembly.is_new_site(None, &shared) {
        by_site.insert(None, shared.clone());
    }
    if by_site.len() > 1 && assembly.capacity.is_some() {
        let problem =
            "a portfolio needs one for each site: a capacity_mw column, or [[site]] tables";
        return Err(Error::setting("capacity", problem));
    }

    let output = dataset
        .tracks
        .iter()
        .filter(|track| [column::FORECAST, column::ACTUAL].contains(&track.column.as_str()));
    let (mut sites, until) = (Vec::new(), horizon(output, &calendar, assembly.through));
    for (&name, tracks) in &by_site {
        let drivers = assembly
            .drivers
            .iter()
            .filter_map(|name| tracks.get(name.as_str()).or(shared.get(name.as_str())));
        let is_made = assembly.target.is_none()
            && (assembly.blends
                || !tracks
                    .get(column::FORECAST)
                    .is_some_and(|own| has_come(own)));
        let made_from: Vec<&Track> = drivers.copied().filter(|_| is_made).collect();
        let until = until.max(horizon(
            made_from.iter().copied(),
            &calendar,
            assembly.through,
        ));
        let own = SiteTracks {
            plant: assembly.plant(name),
            tracks,
            made_from,
            calendar: &calendar,
            until,
        };
        let driver = |name: &String| match tracks.get(name.as_str()) {
            Some(track) => assembly.series(track, &calendar),
            None => columns.get(name).cloned().unwrap_or_default(),
        };
        sites.push(own.site(
            assembly.drivers.iter().map(driver).collect(),
            assembly.forecast_ignores_outages,
            findings,
        )?);
    }
    columns.extend(assembly.portfolio_columns(&by_site, &columns, &calendar));
    Ok(Panel::new(
        calendar,
        sites,
        columns,
        assembly.drivers.clone(),
    ))
}

impl PanelSettings {
    fn series(&self, track: &Track, calendar: &Calendar) -> Series {
        if self.directions.contains(&track.column) {
            track.direction_series(calendar)
        } else {
            track.series(calendar, false)
        }
    }

    fn plant(&self, name: Option<&str>) -> SiteSpec {
        let own = self
            .plants
            .iter()
            .find(|plant| Some(plant.name.as_str()) == name)
            .cloned();
        let own = own.unwrap_or_else(|| SiteSpec {
            name: name.unwrap_or("total").into(),
            ..SiteSpec::default()
        });
        SiteSpec {
            technology: own.technology.or(self.technology),
            capacity: own.capacity.or(self.capacity),
            ..own
        }
    }

    /// One with a capacity and drivers, which is all that a physical forecast needs.
    fn is_new_site(&self, name: Option<&str>, tracks: &ByColumn) -> bool {
        let has_capacity =
            tracks.contains_key(column::CAPACITY) || self.plant(name).capacity.is_some();
        self.target.is_none()
            && has_capacity
            && self
                .drivers
                .iter()
                .any(|name| tracks.contains_key(name.as_str()))
    }

    /// The sites' columns that are also wanted for the whole portfolio, each added to any `shared` one.
    fn portfolio_columns(
        &self,
        sites: &BTreeMap<Option<&str>, ByColumn>,
        shared: &BTreeMap<String, Series>,
        calendar: &Calendar,
    ) -> BTreeMap<String, Series> {
        let mut sums: BTreeMap<&str, Sum> = BTreeMap::new();
        for track in sites.values().flat_map(ByColumn::values) {
            if track.site.is_some() && self.is_summed(&track.column) {
                let start = || shared.get(&track.column).map_or_else(Sum::default, Sum::of);
                sums.entry(&track.column)
                    .or_insert_with(start)
                    .add(&track.series(calendar, false));
            }
        }
        // The price model behind a bid is told the sites' mean weather, since a sum would jump when a site joins.
        let is_weather =
            |name: &str| self.target.is_none() && column::owner(name) != Some(Owner::Portfolio);
        sums.into_iter()
            .map(|(name, sum)| {
                (
                    name.into(),
                    if is_weather(name) {
                        sum.mean()
                    } else {
                        sum.total
                    },
                )
            })
            .collect()
    }

    /// Whether the sites' values of a column are also wanted as their sum.
    fn is_summed(&self, name: &str) -> bool {
        column::owner(name) == Some(Owner::Portfolio)
            || self
                .target
                .iter()
                .chain(&self.drivers)
                .any(|own| own == name)
    }
}

fn has_output(tracks: &ByColumn) -> bool {
    tracks.contains_key(column::FORECAST) || tracks.contains_key(column::ACTUAL)
}

/// Whether a forecast has any value, even if only too late.
fn has_come(track: &Track) -> bool {
    track.issues.is_some() || track.present().next().is_some()
}

/// The end of the last day that any of these tracks reaches, or that is asked for.
fn horizon<'a>(
    tracks: impl Iterator<Item = &'a Track>,
    calendar: &Calendar,
    through: Option<Date>,
) -> Period {
    let with_late = tracks.flat_map(|track| {
        [track]
            .into_iter()
            .chain(track.issues.as_ref().map(|issues| &issues.late))
    });
    let Some(end) = with_late
        .filter_map(|track| Some(track.readings.last()?.end()))
        .max()
    else {
        return Period::MIN;
    };
    let last = calendar.date_at(end - 1);
    calendar
        .day(through.map_or(last, |day| {
            day.clamp(last, shift(last, limits::FARTHEST_DAYS))
        }))
        .end
}

fn check_sizes(dataset: &Dataset, calendar: &Calendar) -> Result<()> {
    let (mut values, mut filled) = (0, 0);
    // Outages are never laid out beyond their site's own periods.
    for track in dataset
        .tracks
        .iter()
        .filter(|track| track.column != column::AVAILABLE)
    {
        let (Some(first), Some(last)) = (track.readings.first(), track.readings.last()) else {
            continue;
        };
        values += (last.end() - first.start) / calendar.step_seconds();
        filled += track
            .readings
            .iter()
            .map(|reading| i64::from(reading.seconds))
            .sum::<i64>()
            / calendar.step_seconds();
        let is_daily = track
            .readings
            .iter()
            .all(|reading| i64::from(reading.seconds) >= DAY - HOUR);
        let must_be_finer = column::is_price(&track.column)
            || [column::FORECAST, column::ACTUAL].contains(&track.column.as_str());
        if is_daily && must_be_finer {
            return Err(track.place(first).error(
                "it has one value a day",
                "export periods of 5 to 60 minutes",
            ));
        }
    }
    if values > limits::SPARSE_GRID_VALUES && values > limits::SPARSENESS * filled {
        let problem = format!(
            "its times span {values} periods over all sites and columns, and fill only {filled}"
        );
        return Err(Place::file(dataset.file_names())
            .error(problem, "look for a mistyped year, or leave out stray rows"));
    }
    if values > limits::GRID_VALUES {
        let problem = format!(
            "more than the limit of {} values over all sites and columns",
            limits::GRID_VALUES
        );
        return Err(
            Place::file(dataset.file_names()).error(problem, "use fewer years, or a longer --step")
        );
    }
    Ok(())
}

/// Series added up, period by period, over those that have a value.
#[derive(Default)]
struct Sum {
    total: Series,
    terms: Series,
}

impl Sum {
    fn of(first: &Series) -> Self {
        let mut sum = Self::default();
        sum.add(first);
        sum
    }

    fn add(&mut self, part: &Series) {
        for (period, value) in part.whole().present() {
            self.total
                .set(period, self.total.get(period).unwrap_or(0.0) + value);
            self.terms
                .set(period, self.terms.get(period).unwrap_or(0.0) + 1.0);
        }
    }

    fn mean(&self) -> Series {
        let periods = hull([self.total.whole().span()]);
        Series::from_fn(periods, |period| {
            Some(self.total.get(period)? / self.terms.get(period)?)
        })
    }
}

/// A misspelt name would leave the real site sold in full. An outage that is over by the last reading is only noted.
fn outage_of_unknown_site(
    outages: &Track,
    sites: &BTreeMap<Option<&str>, ByColumn>,
) -> Option<Finding> {
    let name = outages.site.as_deref().filter(|_| !sites.is_empty())?;
    let last = outages.readings.last()?;
    let message = format!(
        "{}: `{name}` has outages, but is none of the sites ({}), so they are not heeded; correct the name, or choose \
         rows with --where",
        outages.place(last),
        listed(sites.keys().flatten(), 6)
    );
    let meters = sites
        .values()
        .filter_map(|tracks| tracks.get(column::ACTUAL)?.readings.last());
    let is_over = meters
        .map(Reading::end)
        .max()
        .is_some_and(|measured_until| last.end() <= measured_until);
    Some(if is_over {
        Finding::note(message)
    } else {
        Finding::alert(AlertCode::OutageUnknownSite, message)
    })
}

/// The step is the measurements', unless imbalances are priced over longer periods.
fn calendar(dataset: &Dataset, assembly: &PanelSettings) -> Result<Calendar> {
    let leading = match &assembly.target {
        Some(name) => cadence(dataset, &[name]),
        None => {
            let measured =
                cadence(dataset, &[column::ACTUAL]).or(cadence(dataset, &[column::FORECAST]));
            measured.max(cadence(
                dataset,
                &[column::IMBALANCE, column::UP, column::DOWN],
            ))
        }
    };
    let Some(Cadence { seconds, start }) = leading.or(cadence(dataset, &[])) else {
        return Err(Place::file(dataset.file_names())
            .error("every value is missing", "export the data again"));
    };
    let natural = [seconds, if seconds < 900 { 900 } else { HOUR }]
        .into_iter()
        .find(|&step| is_valid_step(step));
    let step = assembly.step.or(natural).unwrap_or(HOUR);

    let calendar = Calendar::new(assembly.auction_zone.clone(), step, start);
    let midnight = calendar.second_at(calendar.date(calendar.containing(start)), Time::midnight());
    Ok(if step == seconds {
        calendar
    } else {
        Calendar::new(assembly.auction_zone.clone(), step, midnight)
    })
}

/// A length of period, and the start of one such.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Cadence {
    seconds: i64,
    start: i64,
}

/// The finest that all these columns reach; with no names, that all columns do.
fn cadence(dataset: &Dataset, names: &[&str]) -> Option<Cadence> {
    let tracks = dataset
        .tracks
        .iter()
        .filter(|track| names.is_empty() || names.contains(&track.column.as_str()));
    let finest =
        tracks.filter_map(|track| track.readings.iter().min_by_key(|reading| reading.seconds));
    let coarsest = finest.max_by_key(|reading| reading.seconds)?;
    Some(Cadence {
        seconds: coarsest.seconds.into(),
        start: coarsest.start,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::app::settings::Settings;
    use crate::data::input::Array;

    #[test]
    fn capacity_ends_with_the_data_before_1970_too() {
        let start = "1925-01-01T00:00Z".parse().unwrap();
        let arrays = [column::FORECAST, column::CAPACITY]
            .map(|name| Array::new(name, start, 60, &[5.0; 48]));
        let (dataset, assembly) = (
            Dataset::from_arrays(arrays).unwrap(),
            Settings::default().assembly(None).unwrap(),
        );
        let panel = assemble(&dataset, &assembly, &mut Vec::new()).unwrap();
        assert_eq!(panel.sites[0].capacity.whole().present().count(), 48);
    }
}
