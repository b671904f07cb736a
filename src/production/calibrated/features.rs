//! The regression's inputs. Each row holds only what was known at its own day's gate closure.
//!
//! Stored coefficients follow this order, so a change here needs a new format of `model.json`.

use std::f64::consts::TAU;

use jiff::civil::Date;
use serde::{Deserialize, Serialize};

use super::recent::Recent;
use crate::calendar::{Period, days, shift};
use crate::numeric::{deviation, fill_gaps, mean};
use crate::production::model::is_night;
use crate::series::{Known, SiteView};
use crate::settings::Technology;

/// The first inputs are tents over these sizes of the forecast.
pub const TENTS: [f64; 9] = [0.0, 0.04, 0.12, 0.25, 0.42, 0.6, 0.76, 0.9, 1.0];
const ENVELOPE_DAYS: i64 = 21;
/// Days of errors taken in before the first row.
const WARM_UP_DAYS: i64 = 75;
const REACH_HOURS: usize = 6;
/// The penalty grows with the square of an input's doubt. One that changes only from day to day
/// has far fewer independent cases than rows, and is easily overfitted.
const SHAPE: f32 = 0.6;
const PLAIN: f32 = 1.0;
const HABIT: f32 = 2.0;
const BIAS: f32 = 4.0;

/// Turns a driver into what it adds to the point forecast, in standard deviations.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct DriverScale {
    intercept: f64,
    slope: f64,
    deviation: f64,
}

impl DriverScale {
    pub fn fit(site: SiteView, driver: Known, window_days: usize) -> Self {
        let pairs: Vec<(f64, f64)> = site
            .past(window_days)
            .filter_map(|period| Some((site.forecast().get(period)?, driver.get(period)?)))
            .collect();
        let centre = (mean(pairs.iter().map(|pair| pair.0)), mean(pairs.iter().map(|pair| pair.1)));
        let slope = mean(pairs.iter().map(|(x, y)| (x - centre.0) * (y - centre.1)))
            / mean(pairs.iter().map(|(x, _)| (x - centre.0).powi(2)));
        let intercept = centre.1 - slope * centre.0;
        let deviation = deviation(&pairs.iter().map(|(x, y)| y - intercept - slope * x).collect::<Vec<_>>());
        if deviation > 1e-9 * centre.1.abs() {
            Self { intercept, slope, deviation }
        } else {
            Self { intercept: 0.0, slope: 0.0, deviation: 0.0 }
        }
    }

    /// A missing driver adds nothing.
    fn surprise(&self, forecast: f64, driver: Option<f64>) -> f64 {
        let driver = driver.filter(|_| self.deviation > 0.0);
        driver
            .map_or(0.0, |driver| ((driver - self.intercept - self.slope * forecast) / self.deviation).clamp(-5.0, 5.0))
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Row {
    pub period: Period,
    pub forecast: f64,
    pub actual: Option<f64>,
}

#[derive(Debug, Default)]
pub struct Design {
    pub rows: Vec<Row>,
    /// Row after row.
    pub inputs: Vec<f32>,
}

/// One for each input.
pub fn doubts(drivers: usize) -> Vec<f32> {
    let mut doubts = Vec::new();
    Moment {
        around: &[0.0; 2 * REACH_HOURS + 1],
        per_hour: 1,
        envelope: 1.0,
        daily_mean: 0.0,
        daily_level: 0.0,
        angle: 0.0,
        at_this_time: (0.0, 0.0),
        at_this_size: (0.0, 0.0),
        relative: Default::default(),
    }
    .inputs(std::iter::repeat_n(0.0, drivers), |doubt, values| doubts.extend(values.iter().map(|_| doubt)));
    doubts
}

/// Rows for the wanted periods from day `first` through the view's day, less nights.
pub fn design(
    site: SiteView,
    technology: Technology,
    drivers: &[DriverScale],
    first: Date,
    wanted: impl Fn(Period) -> bool,
) -> Design {
    let calendar = site.view.calendar();
    let (per_hour, slots) = (calendar.per_hour(), calendar.slots() as i64);
    let reach = REACH_HOURS * per_hour;
    let start = calendar.day(first).start - ENVELOPE_DAYS * slots;
    let shares: Vec<f64> =
        (start..site.view.periods().end).map(|period| site.forecast_share(period).unwrap_or(f64::NAN)).collect();
    let share = |period: Period| shares[(period - start) as usize];
    let envelope = |period: Period| match technology {
        Technology::Solar => (0..ENVELOPE_DAYS).map(|back| share(period - back * slots)).fold(0.0, f64::max),
        _ => 1.0,
    };
    let mut recent = Recent::new(site, calendar.day(shift(first, -WARM_UP_DAYS)).start);
    let mut design = Design::default();
    for day in days(first, site.view.day()) {
        let known = site.earlier(day);
        recent.catch_up(known);
        let periods = known.view.periods();
        // The next day's forecast is not yet issued, so the day's last value is held.
        let mut padded: Vec<f64> =
            (periods.start - reach as i64..periods.end).map(share).chain(vec![f64::NAN; reach]).collect();
        fill_gaps(&mut padded);
        let daily_mean = mean(padded[reach..padded.len() - reach].iter().copied());
        let daily_level = daily_mean / mean(periods.clone().step_by(per_hour).map(envelope)).max(1e-6);
        for (offset, period) in periods.enumerate().filter(|&(_, period)| wanted(period) && !share(period).is_nan()) {
            let envelope = envelope(period);
            if is_night(site, share(period)) && (envelope < 0.02 || technology != Technology::Solar) {
                continue;
            }
            let slot = calendar.sun_slot(period);
            let moment = Moment {
                around: &padded[offset..=offset + 2 * reach],
                per_hour,
                envelope: envelope.max(1e-6),
                daily_mean,
                daily_level: daily_level.min(1.5),
                angle: TAU * (slot as f64 + 0.5) / slots as f64,
                at_this_time: recent.at(slot),
                at_this_size: recent.at_size(share(period)),
                relative: recent.relative(),
            };
            let power = site.forecast().get(period).unwrap_or(0.0);
            let surprises =
                drivers.iter().zip(known.drivers()).map(|(scale, driver)| scale.surprise(power, driver.get(period)));
            moment.inputs(surprises, |_, values| design.inputs.extend(values.iter().map(|&value| value as f32)));
            design.rows.push(Row { period, forecast: share(period), actual: site.actual_share(period) });
        }
    }
    design
}

/// What is known of one period.
struct Moment<'a> {
    /// The forecast, with this period in the middle.
    around: &'a [f64],
    per_hour: usize,
    /// For solar, the highest forecast at this time of day lately; otherwise 1.
    envelope: f64,
    daily_mean: f64,
    /// The day's forecast over its envelope.
    daily_level: f64,
    angle: f64,
    at_this_time: (f64, f64),
    at_this_size: (f64, f64),
    relative: [(f64, f64); 2],
}

impl Moment<'_> {
    /// Hands over the inputs in groups, each with how much its coefficients are doubted.
    fn inputs(&self, surprises: impl Iterator<Item = f64>, mut add: impl FnMut(f32, &[f64])) {
        let middle = self.around.len() / 2;
        let (p, envelope) = (self.around[middle], self.envelope);
        let level = (p / envelope).min(1.0);
        let tent = |knot: usize| {
            let toward = |other: Option<&f64>| other.map_or(1.0, |other| (level - other) / (TENTS[knot] - other));
            toward(knot.checked_sub(1).map(|before| &TENTS[before])).min(toward(TENTS.get(knot + 1))).max(0.0)
                * envelope
        };
        add(PLAIN, &std::array::from_fn::<_, { TENTS.len() }, _>(tent));
        // Errors are largest midway between the bounds.
        let bump = 2.0 * (p * (1.0 - p)).sqrt() * envelope.sqrt();
        add(PLAIN, &[envelope, p, bump]);
        add(PLAIN, &[envelope.sqrt(), envelope * envelope, p * envelope]);

        let at = |hours: isize| self.around[middle.saturating_add_signed(hours * self.per_hour as isize)];
        let window = |hours: usize| &self.around[middle - hours * self.per_hour..=middle + hours * self.per_hour];
        let [near, far, wide] = [1, 3, 6].map(|hours| mean(window(hours).iter().copied()) - p);
        let (slope, unrest) = ((at(1) - at(-1)) / 2.0, deviation(window(3)));
        add(SHAPE, &[near, far, slope, slope.abs(), unrest, (self.daily_mean - p) * envelope]);
        add(SHAPE, &[at(2) - p, at(-2) - p, at(3) - at(-3), wide]);
        let tilt = 2.0 * level - 1.0;
        add(SHAPE, &[far * tilt, slope * tilt, unrest * tilt, slope.abs() * tilt]);
        add(PLAIN, &[(self.daily_level - level) * bump, self.daily_level * (1.0 - self.daily_level) * envelope]);

        let (sine, cosine) = self.angle.sin_cos();
        add(HABIT, &[sine, cosine, 2.0 * sine * cosine, cosine * cosine - sine * sine].map(|wave| wave * bump));
        add(HABIT, &[sine * bump * tilt, cosine * bump * tilt]);
        let (error, size) = self.at_this_time;
        add(HABIT, &[error, size]);
        add(HABIT, &[error * level, size * level]);
        let [(bias, size), (long_bias, long_size)] = self.relative;
        add(BIAS, &[bias * p, long_bias * p]);
        add(BIAS, &[bias * bump, long_bias * bump]);
        add(PLAIN, &[size * bump, long_size * bump]);
        add(HABIT, &[self.at_this_size.0, self.at_this_size.1]);
        add(PLAIN, &[near * bump, far * bump, slope * bump, unrest * bump, near * tilt]);
        add(
            PLAIN,
            &[
                wide * tilt,
                (at(2) - at(-2)) * tilt,
                (at(2) - at(-2)) * bump,
                at(6) - at(-6),
                (self.daily_mean - p) * tilt * envelope,
            ],
        );
        for surprise in surprises {
            add(PLAIN, &[surprise * envelope, surprise.abs() * envelope, surprise * bump]);
        }
    }
}
