//! Chooses the panel's calendar, and checks that the data fits on it.

use jiff::civil::Time;

use super::settings::PanelSettings;
use crate::base::calendar::{Calendar, DAY, HOUR, is_valid_step, shift};
use crate::base::error::{Place, Result};
use crate::base::limits;
use crate::data::input::dataset::Dataset;
use crate::data::input::tracks::track::Track;
use crate::data::series::column::{self, Owner};

const QUARTER_HOUR: i64 = HOUR / 4;

/// The length of a column's periods, and the start of one of them. Both are in seconds.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Resolution {
    seconds: i64,
    start: i64,
}

/// The calendar has the meter's step, unless imbalances are priced over longer periods. A
/// settlement also follows prices that have shorter ones.
pub fn choose_calendar(dataset: &Dataset, settings: &PanelSettings) -> Result<Calendar> {
    let of_columns = |names: &[&str]| {
        let tracks = dataset.tracks.iter();
        common_resolution(tracks.filter(|track| names.contains(&track.column.as_str())))
    };
    let preferred = match &settings.target {
        Some(name) => of_columns(&[name]),
        None => {
            let of_output = of_columns(&[column::ACTUAL]).or(of_columns(&[column::FORECAST]));
            let of_prices = of_columns(&[column::IMBALANCE, column::UP, column::DOWN]);
            match (of_output, of_prices) {
                (Some(output), Some(prices)) if settings.settles && output > prices => {
                    Some(Resolution {
                        // Prices for less than a quarter hour are a feed's, and no settlement period.
                        seconds: prices.seconds.max(QUARTER_HOUR).min(output.seconds),
                        ..output
                    })
                }
                (output, prices) => output.max(prices),
            }
        }
    };
    // Reserve is sold in blocks of hours, which say nothing of the settlement period.
    let is_of_battery = |track: &&Track| column::owner(&track.column) == Some(Owner::Battery);
    let resolution = preferred
        .or_else(|| common_resolution(dataset.tracks.iter().filter(|track| !is_of_battery(track))))
        .or_else(|| common_resolution(dataset.tracks.iter()));
    let Some(Resolution { seconds, start }) = resolution else {
        let files = Place::file(dataset.file_names());
        return Err(files.error("every value is missing", "export the data again"));
    };

    let step = settings.step.unwrap_or_else(|| supported_step(seconds));
    let aligned_to = |second| Calendar::new(settings.auction_zone.clone(), step, second);
    let mut calendar = aligned_to(start);
    if step != seconds {
        // The data's boundaries belong to another step, so the periods are counted from midnight.
        let first_day = calendar.date(calendar.containing(start));
        calendar = aligned_to(calendar.second_at(first_day, Time::midnight()));
    }
    Ok(calendar.shown_in(settings.local_zone.clone()))
}

/// A calendar with the step of the auction's products, if those are shorter than the periods of
/// `calendar` and a battery trades them. On longer periods it would see only their mean prices.
pub fn follow_products(
    calendar: &Calendar,
    dataset: &Dataset,
    settings: &PanelSettings,
) -> Option<Calendar> {
    if settings.step.is_some() || settings.target.is_some() {
        return None;
    }
    let products = settings.battery_products?;
    let last_day_of = |track: &Track| {
        let last = calendar.date_at(track.readings.last()?.end() - 1);
        match track.column.as_str() {
            column::DAY_AHEAD => Some(shift(last, 1)),
            column::FORECAST => Some(last),
            _ => None,
        }
    };
    let last_in_data = dataset.tracks.iter().filter_map(last_day_of).max();
    let minutes = products.minutes_on(settings.through.or(last_in_data)?, calendar);
    let step = calendar.step_minutes();
    (minutes < step && step.is_multiple_of(minutes)).then(|| {
        let seconds = 60 * minutes as i64;
        Calendar::new(settings.auction_zone.clone(), seconds, calendar.second(0))
            .shown_in(settings.local_zone.clone())
    })
}

/// The data's step if a calendar can have it, and otherwise a quarter hour or an hour.
fn supported_step(seconds: i64) -> i64 {
    if is_valid_step(seconds) {
        seconds
    } else if seconds < QUARTER_HOUR {
        QUARTER_HOUR
    } else {
        HOUR
    }
}

/// The finest resolution that every one of these tracks reaches.
fn common_resolution<'a>(tracks: impl Iterator<Item = &'a Track>) -> Option<Resolution> {
    let finest_of_each =
        tracks.filter_map(|track| track.readings.iter().min_by_key(|reading| reading.seconds));
    let coarsest = finest_of_each.max_by_key(|reading| reading.seconds)?;
    Some(Resolution {
        seconds: coarsest.seconds.into(),
        start: coarsest.start,
    })
}

/// Refuses daily values where finer ones are needed, and data that would take too much memory.
pub fn check_sizes(dataset: &Dataset, calendar: &Calendar) -> Result<()> {
    let mut spanned = 0;
    let mut filled = 0;
    // Outages take no room of their own: they are laid out only over their site's periods.
    for track in dataset
        .tracks
        .iter()
        .filter(|track| track.column != column::AVAILABLE)
    {
        let Some((first, last)) = track.readings.first().zip(track.readings.last()) else {
            continue;
        };
        let lengths = || {
            track
                .readings
                .iter()
                .map(|reading| i64::from(reading.seconds))
        };
        spanned += (last.end() - first.start) / calendar.step_seconds();
        filled += lengths().sum::<i64>() / calendar.step_seconds();

        let is_daily = lengths().all(|seconds| seconds >= DAY - HOUR);
        let must_be_finer = column::is_price(&track.column)
            || [column::FORECAST, column::ACTUAL].contains(&track.column.as_str());
        if is_daily && must_be_finer {
            let remedy = "export periods of 5 to 60 minutes";
            return Err(track.place(first).error("it has one value a day", remedy));
        }
    }

    if spanned > limits::SPARSE_GRID_VALUES && spanned > limits::SPARSENESS * filled {
        let problem = format!(
            "its times span {spanned} periods over all sites and columns, and fill only {filled}"
        );
        let remedy = "look for a mistyped year, or leave out stray rows";
        return Err(Place::file(dataset.file_names()).error(problem, remedy));
    }
    if spanned > limits::GRID_VALUES {
        let problem = format!(
            "more than the limit of {} values over all sites and columns",
            limits::GRID_VALUES
        );
        let remedy = "use fewer years, or a longer --step";
        return Err(Place::file(dataset.file_names()).error(problem, remedy));
    }
    Ok(())
}
