//! Infers from a weather column's first weeks what its unit is, if none is stated, and whether its
//! values are accumulated over time.

use std::ops::{Range, RangeInclusive};

use super::physical::{at_hub, clear_sky};
use super::variable::{Kind, Variable};
use crate::base::calendar::{Calendar, Period};
use crate::base::numeric::{quantile, sorted};
use crate::base::sun::Position;
use crate::data::series::{Known, Site};

/// A feed that changes its unit later than this is screened, day by day.
const FIRST_DAYS: usize = 60;
/// Clearness is the peak of a column's brighter days, as a share of the clear sky's. It usually
/// lies in this range.
const USUAL_CLEARNESS: [f64; 2] = [0.4, 1.4];
/// It lies in this one at worst.
const POSSIBLE_CLEARNESS: [f64; 2] = [0.1, 1.6];
/// Without a position, 1,000 W/m² stands for the clear sky, of which a northern winter has very
/// little.
const CLEARNESS_WITHOUT_POSITION: [f64; 2] = [0.02, 1.4];
/// A stated unit is refused only outside this range.
const STATED_CLEARNESS: [f64; 2] = [0.005, 2.0];
/// In W/m². The clear-sky model is too rough for days with less.
const LEAST_CLEAR_PEAK: f64 = 50.0;
/// No site's median wind is above this, in m/s.
const HIGHEST_MEDIAN_SPEED: f64 = 18.0;

/// Turbines of every make reach half their output within this range of hub speeds, in m/s.
const HALF_OUTPUT_SPEEDS: RangeInclusive<f64> = 5.5..=11.5;
const FEWEST_HALF_OUTPUT_HOURS: usize = 12;
/// The shares of capacity that count as half output.
const HALF_OUTPUT_SHARES: Range<f64> = 0.35..0.65;
/// One km/h and one mile per hour, in m/s.
const KILOMETRE_PER_HOUR: f64 = 1.0 / 3.6;
const MILE_PER_HOUR: f64 = 0.447;
/// A value of this or less, such as -999, marks a missing one, and says nothing of the unit.
const HIGHEST_MISSING_MARK: f64 = -90.0;
/// The sun is well below the horizon while the sine of its elevation is below this.
const DEEP_NIGHT_SINE: f64 = -0.2;

/// Why a column cannot be read.
pub struct Unreadable {
    pub problem: &'static str,
    pub remedy: &'static str,
}

/// What a column's values say about its unit.
#[derive(Debug, PartialEq)]
pub enum Inference {
    /// The values give no reason to leave the stated unit, or the usual one for the name.
    Confirmed,
    /// The values fit only this unit, which has this factor.
    Found(&'static str, f64),
    /// The values rule out the stated or usual unit, and show no other.
    Contradicted,
    /// The usual unit could be right, and so could another.
    Doubtful,
}

/// A column's first weeks.
pub struct FirstWeeks<'a> {
    values: Vec<(Period, f64)>,
    variable: &'a Variable,
    calendar: &'a Calendar,
    position: Option<Position>,
}

impl<'a> FirstWeeks<'a> {
    pub fn new(
        variable: &'a Variable,
        column: Known,
        calendar: &'a Calendar,
        position: Option<Position>,
    ) -> Self {
        let present = column.present().take(FIRST_DAYS * calendar.slots());
        Self {
            values: present
                .filter(|&(_, value)| value > HIGHEST_MISSING_MARK)
                .collect(),
            variable,
            calendar,
            position,
        }
    }

    fn days(&self) -> impl Iterator<Item = &[(Period, f64)]> {
        self.values
            .chunk_by(|a, b| self.calendar.date(a.0) == self.calendar.date(b.0))
    }

    /// Refuses radiation that is summed or averaged since the start of its weather run.
    pub fn refuse_cumulative(&self) -> Result<(), Unreadable> {
        if !self.variable.is_irradiance() && self.variable.kind != Kind::Radiation {
            return Ok(());
        }
        if self.is_accumulated() {
            return Err(Unreadable {
                problem: "this radiation is accumulated, since it hardly ever falls",
                remedy: "give each period's own, which is its value less the one before",
            });
        }
        if self.variable.is_irradiance() && self.is_running_mean() {
            return Err(Unreadable {
                problem: "this irradiance fades slowly through the night, like a mean since the start of its weather run",
                remedy: "give each period's own, which for the run's nth period is n times its value less n - 1 times \
                         the one before",
            });
        }
        if self.variable.is_irradiance() && self.is_bright_at_night() {
            return Err(Unreadable {
                problem: "this irradiance is high while the sun is well below the horizon",
                remedy: "check the site's position and the file's time zone, and give each period's own value, not a \
                         mean since the start of its weather run",
            });
        }
        Ok(())
    }

    /// Radiation falls about as often as it rises. A running total falls only where it starts
    /// again.
    fn is_accumulated(&self) -> bool {
        let first_days = &self.values[..self.values.len().min(3 * self.calendar.slots())];
        let rises = first_days
            .windows(2)
            .filter(|pair| pair[1].1 > pair[0].1)
            .count();
        let falls = first_days
            .windows(2)
            .filter(|pair| pair[1].1 < pair[0].1)
            .count();
        rises >= 6 && rises > 3 * falls
    }

    /// After sunset a running mean is a fixed sum over a growing time, so its inverse rises in a
    /// straight line.
    fn is_running_mean(&self) -> bool {
        self.holds_on_most_days(|day, peak| {
            let hourly: Vec<f64> = day
                .iter()
                .step_by(self.calendar.per_hour())
                .map(|&(_, value)| value)
                .collect();
            hourly.windows(4).any(|hours| {
                let rises: Vec<f64> = hours
                    .windows(2)
                    .map(|pair| 1.0 / pair[1] - 1.0 / pair[0])
                    .collect();
                let is_straight = rises
                    .iter()
                    .all(|rise| *rise > 0.0 && (rise / rises[0] - 1.0).abs() < 0.1);
                // Real light at dusk is dimmer than this, and fades faster.
                let fades_slowly = hours[3] > 0.2 * peak && hours[3] > 0.7 * hours[0];
                is_straight && fades_slowly
            })
        })
    }

    fn is_bright_at_night(&self) -> bool {
        let Some(position) = self.position else {
            return false;
        };
        let is_night =
            |period: Period| position.sun(self.calendar.second(period)).up < DEEP_NIGHT_SINE;
        self.holds_on_most_days(|day, peak| {
            day.iter()
                .any(|&(period, value)| value > 0.4 * peak && is_night(period))
        })
    }

    /// Whether `test` holds on over two thirds of the days that have any light. It is given each
    /// day's values and their peak.
    fn holds_on_most_days(&self, test: impl Fn(&[(Period, f64)], f64) -> bool) -> bool {
        let lit = self
            .days()
            .filter(|day| peak(day) > 0.0 && 2 * day.len() > self.calendar.slots());
        let verdicts: Vec<bool> = lit.map(|day| test(day, peak(day))).collect();
        3 * verdicts.iter().filter(|&&holds| holds).count() > 2 * verdicts.len()
    }

    /// Infers the column's unit. Readings from `measured_until` on are not looked at.
    pub fn unit(&self, site: &Site, measured_until: Period) -> Inference {
        match self.variable.kind {
            _ if self.values.is_empty() => Inference::Confirmed,
            Kind::Horizontal | Kind::Tilted => self.irradiance_unit(),
            Kind::Cloud if !self.variable.is_unit_stated => self.cloud_unit(),
            Kind::Speed(metres) if self.variable.factor.is_none() => {
                self.speed_unit_by_meter(metres, site, measured_until)
            }
            Kind::Speed(_) if !self.variable.is_unit_stated => self.speed_unit(),
            _ => Inference::Confirmed,
        }
    }

    fn irradiance_unit(&self) -> Inference {
        let shares = sorted(
            self.days()
                .filter_map(|day| Some(peak(day) / self.clear_peak(day)?)),
        );
        let bright_day = quantile(&shares, 0.8);
        if shares.is_empty() || bright_day <= 0.0 {
            return Inference::Confirmed;
        }
        let [usual, possible] = if self.has_clear_sky() {
            [USUAL_CLEARNESS, POSSIBLE_CLEARNESS]
        } else {
            [CLEARNESS_WITHOUT_POSITION; 2]
        };
        let fits =
            |factor: f64, [least, most]: [f64; 2]| (least..=most).contains(&(factor * bright_day));

        let assumed = self.variable.factor.unwrap_or(1.0);
        if self.variable.is_unit_stated {
            return if fits(assumed, STATED_CLEARNESS) {
                Inference::Confirmed
            } else {
                Inference::Contradicted
            };
        }
        if fits(assumed, usual) {
            return Inference::Confirmed;
        }
        if fits(assumed, possible) {
            return Inference::Doubtful;
        }
        let joule = 1.0 / self.variable.seconds as f64;
        let units = [
            ("W/m²", 1.0),
            ("kW/m²", 1e3),
            ("J/m²", joule),
            ("kJ/m²", 1e3 * joule),
            ("MJ/m²", 1e6 * joule),
            ("J/cm²", 1e4 * joule),
        ];
        let fitting: Vec<_> = units
            .into_iter()
            .filter(|&(_, factor)| fits(factor, usual))
            .collect();
        match fitting[..] {
            [(name, factor)] => Inference::Found(name, factor),
            _ => Inference::Contradicted,
        }
    }

    /// Whether the values can be compared with the clear sky at the site. Tilted irradiance cannot:
    /// panels that face a low sun get several times what the ground does.
    fn has_clear_sky(&self) -> bool {
        self.position.is_some() && self.variable.kind == Kind::Horizontal
    }

    /// The clear sky's highest irradiance on a day, in W/m², unless it is too low to compare with.
    fn clear_peak(&self, day: &[(Period, f64)]) -> Option<f64> {
        let Some(position) = self.position.filter(|_| self.has_clear_sky()) else {
            return Some(1000.0);
        };
        let clear = day
            .iter()
            .map(|&(period, _)| clear_sky(position.sun(self.calendar.second(period))));
        clear
            .reduce(f64::max)
            .filter(|&peak| peak >= LEAST_CLEAR_PEAK)
    }

    /// Within a few days nearly every sky is overcast at some time, so the highest values show the
    /// scale.
    fn cloud_unit(&self) -> Inference {
        let values = sorted(
            self.values
                .iter()
                .map(|&(_, value)| value)
                .filter(|&value| value <= 101.0),
        );
        let highest = quantile(&values, 0.99);
        let has_fractions = values.iter().any(|value| value.fract() != 0.0);
        let is_long = self.days().count() >= 14;
        match highest {
            _ if highest > 10.0 || highest == 0.0 => Inference::Confirmed,
            0.3..=1.001 if has_fractions => Inference::Found("fractions of 1", 100.0),
            // Observers write 9 where fog hides the sky.
            7.5..=9.0 if is_long => Inference::Found("oktas", 12.5),
            _ => Inference::Doubtful,
        }
    }

    /// Infers the unit of a speed from its values while the plant made about half its capacity.
    /// Knots and miles per hour lie too near each other to be told apart.
    fn speed_unit_by_meter(&self, metres: u32, site: &Site, measured_until: Period) -> Inference {
        let readings = site.actual.whole().before(measured_until);
        let share = |period| Some(readings.get(period)? / site.capacity.get(period)?);
        let at_half = self.values.iter().filter(|(period, _)| {
            share(*period).is_some_and(|share| HALF_OUTPUT_SHARES.contains(&share))
        });
        let speeds = sorted(at_half.map(|&(_, speed)| at_hub(speed, metres)));
        let median = quantile(&speeds, 0.5);
        let fits = |factor: f64| HALF_OUTPUT_SPEEDS.contains(&(factor * median));
        if speeds.len() < FEWEST_HALF_OUTPUT_HOURS * self.calendar.per_hour() {
            Inference::Confirmed
        } else if fits(1.0) {
            Inference::Found("m/s", 1.0)
        } else if fits(KILOMETRE_PER_HOUR) && !fits(MILE_PER_HOUR) {
            Inference::Found("km/h", KILOMETRE_PER_HOUR)
        } else {
            Inference::Confirmed
        }
    }

    fn speed_unit(&self) -> Inference {
        let median = quantile(&sorted(self.values.iter().map(|&(_, value)| value)), 0.5);
        if self.days().count() >= 3 && median > HIGHEST_MEDIAN_SPEED {
            Inference::Contradicted
        } else {
            Inference::Confirmed
        }
    }
}

fn peak(day: &[(Period, f64)]) -> f64 {
    day.iter().map(|&(_, value)| value).fold(0.0, f64::max)
}
