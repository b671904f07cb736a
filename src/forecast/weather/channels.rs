//! Derives channels from a site's weather columns: the quantities that output depends on, such as
//! the wind at hub height and the clear-sky index. No value depends on a later day's weather.

use std::collections::BTreeMap;
use std::ops::Range;

use super::feed::Feed;
use super::physical::{
    Mounting, at_hub, clear_sky, on_panels, solar_output, transmittance, wind_output,
};
use super::variable::{Kind, Variable};
use crate::base::calendar::{Calendar, Period};
use crate::base::choices::Technology;
use crate::base::numeric::mean;
use crate::base::sun::Position;
use crate::data::series::Series;

const HUB_METRES: u32 = 100;
/// Without a position, the highest irradiance of so many days stands in for the clear sky.
const ENVELOPE_DAYS: i64 = 21;
/// A floor on the clear sky's irradiance, in W/m², which keeps the clear-sky index stable at dawn.
const DAWN_IRRADIANCE: f64 = 30.0;
/// This is added to the envelope, so that output can be divided by it at night.
const LEAST_ENVELOPE: f64 = 0.15;
/// Reflections from clouds can lift irradiance above a clear sky's, but not by more than this
/// factor.
const HIGHEST_CLEAR_SKY_INDEX: f64 = 1.3;
/// If no column is recognised as wind or sun, up to this many others count as leading channels.
const MOST_LEADING_COLUMNS: usize = 4;
/// The ceiling on solar output allows for this multiple of a clear sky's irradiance.
const CLEAR_SKY_HEADROOM: f64 = 1.25;
/// Without a position, the ceiling is this multiple of the physical forecast, plus the margin as a
/// share of capacity.
const FORECAST_HEADROOM: f64 = 1.6;
const FORECAST_MARGIN: f64 = 0.03;
/// It is night while the sine of the sun's elevation is below this.
const NIGHT_ELEVATION_SINE: f64 = -0.01;
/// Without a position, it is night while the irradiance is below this many W/m².
const NIGHT_IRRADIANCE: f64 = 1.0;

/// The series that are derived from one site's weather.
#[derive(Default)]
pub struct Channels {
    /// What matters most: the wind at hub height, or irradiance and its clear-sky index.
    pub leading: Vec<Series>,
    /// Lesser channels that can still carry a forecast alone, such as the wind at other heights.
    pub spare: Vec<Series>,
    /// Channels that only refine a forecast, such as the wind's direction.
    pub others: Vec<Series>,
    /// The channels that neighbouring sites get as features.
    pub shared: Vec<Series>,
    /// The physical forecast, as a share of capacity.
    pub physical: Series,
    /// For solar, the most that the site could make, as a share of capacity.
    pub ceiling: Series,
    /// For solar, the clear sky's irradiance in kW/m², plus [`LEAST_ENVELOPE`].
    pub envelope: Series,
    /// 1 where a solar site is known to be dark, and 0 where it is known not to be.
    pub dark: Series,
    /// For wind. The cut-out speed is set only if the speed's unit is known, which is then m/s.
    pub hub_speed: Series,
    pub cut_out_speed: Option<f64>,
    /// For solar, 1 where snow lies and 0 where none does.
    pub snow: Series,
}

impl Channels {
    pub fn has_snow(&self, period: Period) -> bool {
        self.snow.get(period) == Some(1.0)
    }
}

/// The wind at one height.
#[derive(Default)]
struct Wind<'a> {
    speed: Option<&'a Series>,
    eastward: Option<&'a Series>,
    northward: Option<&'a Series>,
    direction: Option<&'a Series>,
    is_unit_unknown: bool,
}

/// The wind speed at one height, given or worked out from its components.
struct SpeedAtHeight<'a> {
    metres: u32,
    wind: &'a Wind<'a>,
    speed: Series,
}

/// A site's screened weather columns, and what is known of its plant.
pub struct Weather<'a> {
    pub columns: Vec<(&'a Variable, &'a Feed)>,
    pub calendar: &'a Calendar,
    pub days: Vec<Range<Period>>,
    pub technology: Technology,
    pub position: Option<Position>,
    pub mounting: Mounting,
    pub cut_out_speed: f64,
}

impl Weather<'_> {
    pub fn channels(&self) -> Channels {
        let mut channels = Channels::default();
        let unused_columns = self.add_wind(&mut channels);
        if self.technology != Technology::Wind {
            self.add_sun(&mut channels);
        }
        if self.technology == Technology::Mixed {
            // These describe a plant of one technology only.
            channels.physical = Series::default();
            channels.ceiling = Series::default();
            channels.envelope = Series::default();
            channels.dark = Series::default();
        }
        // Of unknown columns, any may be the one that matters.
        let list = if channels.leading.is_empty() && unused_columns.len() <= MOST_LEADING_COLUMNS {
            &mut channels.leading
        } else {
            &mut channels.others
        };
        list.extend(unused_columns);
        channels
    }

    fn series(&self, value: impl FnMut(Period) -> Option<f64>) -> Series {
        let start = self.days.first().map_or(0, |day| day.start);
        let end = self.days.last().map_or(0, |day| day.end);
        Series::from_fn(start..end, value)
    }

    fn first_of(&self, kind: Kind) -> Option<(&Variable, &Series)> {
        self.columns
            .iter()
            .find(|(variable, _)| variable.kind == kind)
            .map(|(variable, feed)| (*variable, &feed.values))
    }

    /// Adds the wind's channels, and returns the columns that it did not use.
    fn add_wind(&self, channels: &mut Channels) -> Vec<Series> {
        let mut heights = BTreeMap::<u32, Wind>::new();
        let mut rest = Vec::new();
        for (variable, feed) in &self.columns {
            let slot = match variable.kind {
                Kind::Speed(height) => {
                    let wind = heights.entry(height).or_default();
                    wind.is_unit_unknown |= variable.factor.is_none();
                    &mut wind.speed
                }
                Kind::Eastward(height) => &mut heights.entry(height).or_default().eastward,
                Kind::Northward(height) => &mut heights.entry(height).or_default().northward,
                Kind::Direction(height) => &mut heights.entry(height).or_default().direction,
                _ => {
                    rest.push(feed.values.clone());
                    continue;
                }
            };
            // A second column for the same part of the wind is left unused here.
            match slot {
                Some(_) => rest.push(feed.values.clone()),
                None => *slot = Some(&feed.values),
            }
        }

        let mut speeds: Vec<SpeedAtHeight> = Vec::new();
        for (&height, wind) in &heights {
            if wind.speed.is_some() || wind.eastward.and(wind.northward).is_some() {
                let speed = self.series(|period| wind.speed(period));
                speeds.push(SpeedAtHeight {
                    metres: height,
                    wind,
                    speed,
                });
            } else {
                rest.extend(wind.eastward.or(wind.northward).cloned());
            }
            if wind.direction.is_some() || wind.eastward.and(wind.northward).is_some() {
                channels.others.extend(
                    [f64::sin, f64::cos]
                        .map(|part| self.series(|period| wind.bearing(period).map(part))),
                );
            }
        }
        speeds.sort_by_key(|level| level.metres.abs_diff(HUB_METRES));
        if self.technology == Technology::Solar {
            channels
                .others
                .extend(speeds.into_iter().map(|level| level.speed));
        } else {
            self.add_speeds(channels, speeds);
        }
        rest
    }

    /// `speeds` starts with the height nearest the hub.
    fn add_speeds(&self, channels: &mut Channels, speeds: Vec<SpeedAtHeight>) {
        let mut in_known_unit: Vec<_> = speeds
            .iter()
            .filter(|level| !level.wind.is_unit_unknown)
            .collect();
        // The height nearest the hub is used, and the next one fills its gaps.
        in_known_unit.truncate(2);
        if in_known_unit.is_empty() {
            channels.hub_speed = speeds
                .first()
                .map(|level| level.speed.clone())
                .unwrap_or_default();
        } else {
            channels.hub_speed = self.series(|period| {
                in_known_unit
                    .iter()
                    .find_map(|level| Some(at_hub(level.speed.get(period)?, level.metres)))
            });
            channels.physical = self.series(|period| {
                Some(wind_output(
                    channels.hub_speed.get(period)?,
                    self.cut_out_speed,
                ))
            });
            channels.cut_out_speed = Some(self.cut_out_speed);
        }

        let mut speeds = speeds.into_iter();
        let Some(SpeedAtHeight {
            wind, speed: hub, ..
        }) = speeds.next()
        else {
            return;
        };
        for SpeedAtHeight { speed, .. } in speeds {
            // Adding 1 to both speeds keeps their ratio finite in a calm.
            let shear = self.series(|period| {
                Some(((hub.get(period)? + 1.0) / (speed.get(period)? + 1.0)).ln())
            });
            channels.others.push(shear);
            channels.spare.push(speed);
        }
        channels.shared.push(hub.clone());

        channels.shared.extend([f64::sin, f64::cos].map(|part| {
            self.series(|period| Some(hub.get(period)? * part(wind.bearing(period)?)))
        }));
        channels.leading.push(hub);
    }

    /// Adds the solar channels, and the physical forecast of a solar plant.
    fn add_sun(&self, channels: &mut Channels) {
        let [horizontal, tilted, cloud] =
            [Kind::Horizontal, Kind::Tilted, Kind::Cloud].map(|kind| self.first_of(kind));
        let irradiance = horizontal.or(tilted).map(|(_, series)| series);
        let clear = match self.position {
            Some(position) => {
                self.series(|period| Some(clear_sky(position.sun(self.middle(period)))))
            }
            None => self.series(|period| self.envelope(irradiance?, period)),
        };
        channels.dark = self.darkness(irradiance);
        channels.snow = self.snow();

        let index = match (irradiance, cloud) {
            (Some(irradiance), _) => self.clear_sky_index(irradiance, &clear),
            (None, Some((variable, cover))) if variable.factor.is_some() => {
                self.series(|period| cover.get(period).map(transmittance))
            }
            (None, _) => Series::default(),
        };
        channels.physical = self.series(|period| {
            let by_position = || self.transposed(index.get(period)? * clear.get(period)?, period);
            let given = |column: Option<(_, &Series)>| column?.1.get(period);
            given(tilted)
                .or_else(by_position)
                .or(given(horizontal))
                .map(solar_output)
        });
        channels.ceiling =
            self.series(|period| match self.transposed(clear.get(period)?, period) {
                Some(clear) => Some(solar_output(CLEAR_SKY_HEADROOM * clear + DAWN_IRRADIANCE)),
                None => {
                    let physical = channels.physical.get(period)?;
                    Some((FORECAST_HEADROOM * physical + FORECAST_MARGIN).min(1.0))
                }
            });

        channels.envelope =
            self.series(|period| Some(clear.get(period)?.max(0.0) / 1000.0 + LEAST_ENVELOPE));
        channels.others.push(clear);
        channels.shared.push(index.clone());
        channels
            .shared
            .extend(cloud.map(|(_, cover)| cover.clone()));
        channels.spare.extend(cloud.map(|(_, cover)| cover.clone()));
        channels.leading.extend(irradiance.cloned());
        if irradiance.is_some() || cloud.is_some() {
            channels.leading.push(index);
        }
    }

    fn snow(&self) -> Series {
        let lying = self
            .columns
            .iter()
            .find_map(|(variable, feed)| match variable.kind {
                Kind::Snow { least } => {
                    Some(self.series(|period| Some(f64::from(feed.values.get(period)? >= least))))
                }
                _ => None,
            });
        lying.unwrap_or_default()
    }

    /// The Unix second in the middle of a period.
    fn middle(&self, period: Period) -> i64 {
        self.calendar.second(period) + self.calendar.step_seconds() / 2
    }

    /// The irradiance on the panels for a horizontal one, if the position is known.
    fn transposed(&self, horizontal: f64, period: Period) -> Option<f64> {
        let position = self.position?;
        Some(on_panels(
            horizontal,
            position.sun(self.middle(period)),
            self.mounting.normal(position),
        ))
    }

    /// The highest irradiance at this time of day over the last weeks.
    fn envelope(&self, irradiance: &Series, period: Period) -> Option<f64> {
        let slots = self.calendar.slots() as i64;
        (0..ENVELOPE_DAYS)
            .filter_map(|back| irradiance.get(period - back * slots))
            .reduce(f64::max)
    }

    /// The periods within `reach` of one, but not beyond the end of its day.
    fn around(&self, period: Period, reach: usize) -> Range<Period> {
        let end = self.days[self.days.partition_point(|day| day.end <= period)].end;
        period - reach as i64..end.min(period + reach as i64 + 1)
    }

    /// Irradiance over that of a clear sky. Both are averaged over about an hour, since hourly
    /// weather comes in steps on shorter periods.
    fn clear_sky_index(&self, irradiance: &Series, clear: &Series) -> Series {
        self.series(|period| {
            irradiance.get(period)?;
            let hour = self.around(period, self.calendar.per_hour() / 2);
            let [given, clear] = [irradiance, clear]
                .map(|series| mean(hour.clone().filter_map(|other| series.get(other))));
            Some((given.max(0.0) / clear.max(DAWN_IRRADIANCE)).min(HIGHEST_CLEAR_SKY_INDEX))
        })
    }

    /// 1 at night and 0 by day: by the sun if the position is known, and otherwise by the
    /// irradiance, with an hour's margin for errors in its timing.
    fn darkness(&self, irradiance: Option<&Series>) -> Series {
        self.series(|period| {
            let is_dark = match self.position {
                Some(position) => [period, period + 1].iter().all(|&other| {
                    position.sun(self.calendar.second(other)).up < NIGHT_ELEVATION_SINE
                }),
                None => {
                    let hours = self.around(period, self.calendar.per_hour());
                    irradiance?.get(period)?;
                    hours
                        .filter_map(|other| irradiance?.get(other))
                        .all(|value| value < NIGHT_IRRADIANCE)
                }
            };
            Some(f64::from(is_dark))
        })
    }
}

impl Wind<'_> {
    fn components(&self, period: Period) -> Option<(f64, f64)> {
        self.eastward?.get(period).zip(self.northward?.get(period))
    }

    fn speed(&self, period: Period) -> Option<f64> {
        let given = self.speed.and_then(|speed| speed.get(period));
        given.or_else(|| {
            self.components(period)
                .map(|(east, north)| east.hypot(north))
        })
    }

    /// Where it comes from, in radians clockwise from north.
    fn bearing(&self, period: Period) -> Option<f64> {
        let given = self
            .direction
            .and_then(|direction| direction.get(period))
            .map(f64::to_radians);
        given.or_else(|| {
            self.components(period)
                .map(|(east, north)| (-east).atan2(-north))
        })
    }
}
