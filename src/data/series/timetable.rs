//! When decisions are due, and when each column's values become known.

use jiff::civil::{Date, Time};
use jiff::tz::TimeZone;

use super::column::Release;
use crate::base::calendar::{Calendar, Period, local_second, shift};
use crate::market::Auction;

const MINUTES_PER_DAY: u32 = 24 * 60;

/// A deadline that comes once for every delivery day, such as an auction's gate closure.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Gate {
    pub time: Time,
    /// 1 for a gate on the day before delivery, 0 for one on the delivery day itself, and 3 for
    /// Monday if it is decided on Friday.
    pub days_before: u8,
}

impl Gate {
    pub const fn day_before(time: Time) -> Self {
        Self {
            time,
            days_before: 1,
        }
    }

    /// Missing for the day-ahead auction, whose gate is a setting.
    fn of_intraday(auction: Auction) -> Option<Self> {
        auction.intraday_gate().map(|gate| Self {
            time: gate.time,
            days_before: gate.days_before,
        })
    }
}

/// The rule for when a period's value is published.
#[derive(Debug, Clone, Copy)]
pub enum Delay {
    /// A whole delivery day is known once more than `minutes` have passed since its gate.
    AfterGate { gate: Gate, minutes: u32 },
    /// Each period is known `minutes` after its end.
    AfterPeriod { minutes: u32 },
    /// A whole delivery day is known from the start of the day that is `days` later. With 1,
    /// yesterday is known all of today.
    DaysLater { days: u32 },
}

impl Delay {
    const NONE: Self = Self::AfterPeriod { minutes: 0 };

    /// The delay in days, rounded up.
    fn whole_days(self) -> u32 {
        match self {
            Self::AfterGate { minutes, .. } | Self::AfterPeriod { minutes } => {
                minutes.div_ceil(MINUTES_PER_DAY)
            }
            Self::DaysLater { days } => days,
        }
    }
}

/// How many minutes after a period's end a desk that steers has each of its figures.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct SteeringDelays {
    pub imbalance_price: u32,
    pub system_imbalance: u32,
    pub price_estimate: u32,
}

impl SteeringDelays {
    /// The same feeds, each so many minutes slower.
    pub fn later_by(self, minutes: u32) -> Self {
        Self {
            imbalance_price: self.imbalance_price + minutes,
            system_imbalance: self.system_imbalance + minutes,
            price_estimate: self.price_estimate + minutes,
        }
    }
}

/// The gate at which decisions are made, and the delay of everything that is published later.
///
/// Every other timetable is an update of [`Timetable::day_ahead`].
#[derive(Debug, Clone, Copy)]
pub struct Timetable {
    /// When the decision on a delivery day is due. That day's forecasts, drivers and outages are
    /// known from then on.
    pub gate: Gate,
    /// The clock on which the exchange states its gates. Without one, they follow the clock that
    /// defines the delivery day.
    pub gate_clock: Option<&'static TimeZone>,
    pub day_ahead_results: Delay,
    /// One for each intraday auction, in the order of their gates.
    pub intraday_results: [Delay; 3],
    pub meter: Delay,
    /// Whether a gate within the delivery day has that morning's readings.
    pub has_morning_meter: bool,
    pub imbalance_prices: Delay,
    pub system_imbalance: Delay,
    pub price_estimate: Delay,
}

impl Timetable {
    /// The timetable of day-ahead bidding. `measurement_lag` is the setting of that name: with 2, a
    /// gate knows the meter through yesterday, and with 1 up to the moment.
    ///
    /// Imbalance and intraday prices are taken to arrive with the meter. Intraday prices are really
    /// published before delivery, so this is later than need be, and never looks ahead.
    pub const fn day_ahead(
        gate_closure: Time,
        gate_clock: Option<&'static TimeZone>,
        measurement_lag: u32,
    ) -> Self {
        let gate = Gate::day_before(gate_closure);
        let measurements = match measurement_lag {
            0 | 1 => Delay::NONE,
            lag => Delay::DaysLater { days: lag - 1 },
        };
        Self {
            gate,
            gate_clock,
            day_ahead_results: Delay::AfterGate { gate, minutes: 0 },
            intraday_results: [measurements; 3],
            meter: measurements,
            has_morning_meter: measurement_lag <= 1,
            imbalance_prices: measurements,
            system_imbalance: measurements,
            price_estimate: measurements,
        }
    }

    /// The timetable of a desk that decides each day this many days before its auction closes.
    /// Nothing is published any sooner for that.
    pub fn earlier_by(mut self, days: u8) -> Self {
        self.gate.days_before += days;
        self
    }

    /// The timetable of a desk that decides each day at the gate of an auction.
    ///
    /// At an intraday gate the day's own day-ahead prices stay hidden, although they are published.
    /// Policies have them from their trades, and the price models then see what they saw at noon.
    /// Models learn from whole days only, so a gate within the day hides that day's readings too.
    pub fn at_gate_of(self, auction: Auction) -> Self {
        let Some(gate) = Gate::of_intraday(auction) else {
            return self;
        };
        let result = |auction| Delay::AfterGate {
            gate: Gate::of_intraday(auction).unwrap_or(gate),
            minutes: Auction::RESULT_MINUTES,
        };
        let in_whole_days = |delay| match delay {
            Delay::AfterPeriod { .. } if gate.days_before == 0 => Delay::DaysLater { days: 1 },
            other => other,
        };
        Self {
            gate,
            day_ahead_results: Delay::AfterGate { gate, minutes: 0 },
            intraday_results: Auction::INTRADAY.map(result),
            meter: in_whole_days(self.meter),
            imbalance_prices: in_whole_days(self.imbalance_prices),
            ..self
        }
    }

    /// The same timetable for a desk that may have the morning's readings, even if its history of
    /// whole days ends yesterday. A meter that lacks yesterday's is too slow for that.
    pub fn with_morning_meter(mut self, is_quick: bool) -> Self {
        self.has_morning_meter |= is_quick && self.meter.whole_days() <= 1;
        self
    }

    /// Whether the gate lies within the delivery day, and that morning's readings count.
    pub fn reads_morning(self) -> bool {
        self.gate.days_before == 0 && self.has_morning_meter
    }

    /// The same timetable with a meter that reports at once. Prices keep their delays.
    pub fn with_live_meter(self) -> Self {
        Self {
            meter: Delay::NONE,
            ..self
        }
    }

    /// The same gates, for a desk that follows the balancing market as it runs.
    pub fn for_steering(self, delays: SteeringDelays) -> Self {
        let after_period = |minutes| Delay::AfterPeriod { minutes };
        Self {
            imbalance_prices: after_period(delays.imbalance_price),
            system_imbalance: after_period(delays.system_imbalance),
            price_estimate: after_period(delays.price_estimate),
            ..self
        }
    }

    /// The same gates, with everything about a period known as soon as it ends. This is for
    /// reviewing the past, and not for decisions.
    pub fn without_delays(self) -> Self {
        Self {
            intraday_results: [Delay::NONE; 3],
            meter: Delay::NONE,
            imbalance_prices: Delay::NONE,
            system_imbalance: Delay::NONE,
            price_estimate: Delay::NONE,
            ..self
        }
    }

    /// The Unix second at which the decision on a delivery day is due.
    pub fn closure(self, calendar: &Calendar, day: Date) -> i64 {
        self.closure_of(self.gate, calendar, day)
    }

    /// The Unix second of the same time of day on the day before delivery, however early
    /// [`Self::earlier_by`] has made the decision.
    pub fn closure_on_the_eve(self, calendar: &Calendar, day: Date) -> i64 {
        self.closure_of(Gate::day_before(self.gate.time), calendar, day)
    }

    /// The lag of the slowest column in days, counted as the `measurement-lag` setting is.
    pub fn longest_lag(self) -> u32 {
        let delays = [self.day_ahead_results, self.meter, self.imbalance_prices]
            .into_iter()
            .chain(self.intraday_results);
        u32::from(self.gate.days_before.max(1)) + delays.map(Delay::whole_days).fold(0, u32::max)
    }

    /// How far each column is known at the Unix second `now`.
    pub(super) fn horizons(&self, calendar: &Calendar, now: i64) -> Horizons {
        let horizon = |delay| self.first_unpublished(delay, calendar, now);
        Horizons {
            forecasts: self.forecast_horizon(self.gate, calendar, now),
            day_ahead_results: horizon(self.day_ahead_results),
            intraday_results: self.intraday_results.map(horizon),
            meter: horizon(self.meter),
            telemetry: horizon(Delay::NONE),
            imbalance_prices: horizon(self.imbalance_prices),
            system_imbalance: horizon(self.system_imbalance),
            price_estimate: horizon(self.price_estimate),
        }
    }

    /// The end of the last delivery day whose `gate` has been reached at the Unix second `now`.
    pub(super) fn forecast_horizon(&self, gate: Gate, calendar: &Calendar, now: i64) -> Period {
        let day = day_with_gate_today(gate, calendar, now);
        let is_reached = now >= self.closure_of(gate, calendar, day);
        let periods = calendar.day(day);
        if is_reached {
            periods.end
        } else {
            periods.start
        }
    }

    fn first_unpublished(&self, delay: Delay, calendar: &Calendar, now: i64) -> Period {
        let minutes_ago = |minutes: u32| now - 60 * i64::from(minutes);
        match delay {
            Delay::AfterGate { gate, minutes } => {
                let then = minutes_ago(minutes);
                let day = day_with_gate_today(gate, calendar, then);
                // The comparison is strict, so that no bid can see the result of its auction.
                let is_closed = then > self.closure_of(gate, calendar, day);
                let periods = calendar.day(day);
                if is_closed {
                    periods.end
                } else {
                    periods.start
                }
            }
            Delay::AfterPeriod { minutes } => calendar.containing(minutes_ago(minutes)),
            Delay::DaysLater { days } => {
                let last_published = shift(calendar.date_at(now), -i64::from(days));
                calendar
                    .day(last_published)
                    .end
                    .min(calendar.containing(now))
            }
        }
    }

    fn closure_of(&self, gate: Gate, calendar: &Calendar, day: Date) -> i64 {
        let gate_day = shift(day, -i64::from(gate.days_before));
        match self.gate_clock {
            Some(zone) => local_second(zone, gate_day.to_datetime(gate.time)),
            None => calendar.second_at(gate_day, gate.time),
        }
    }
}

/// The delivery day whose gate falls on the same date as the Unix second `now`.
fn day_with_gate_today(gate: Gate, calendar: &Calendar, now: i64) -> Date {
    shift(calendar.date_at(now), gate.days_before.into())
}

/// For each release of data, the first period that is still unknown.
#[derive(Debug, Clone, Copy)]
pub(super) struct Horizons {
    pub forecasts: Period,
    pub day_ahead_results: Period,
    pub intraday_results: [Period; 3],
    pub meter: Period,
    pub telemetry: Period,
    pub imbalance_prices: Period,
    pub system_imbalance: Period,
    pub price_estimate: Period,
}

impl Horizons {
    pub fn of(&self, release: Release) -> Period {
        match release {
            Release::Forecast => self.forecasts,
            Release::DayAheadResult => self.day_ahead_results,
            Release::IntradayResult(auction) => self.intraday_results[auction],
            Release::Meter => self.meter,
            Release::Telemetry => self.telemetry,
            Release::ImbalancePrice => self.imbalance_prices,
            Release::SystemImbalance => self.system_imbalance,
            Release::PriceEstimate => self.price_estimate,
        }
    }
}

#[cfg(test)]
mod tests {
    use jiff::civil::{date, time};

    use super::*;
    use crate::testing::TIMETABLE;

    fn calendar() -> Calendar {
        Calendar::new(TimeZone::get("Europe/Brussels").unwrap(), 900, 0)
    }

    /// The start of the first unknown period at a time on 2024-03-30, the eve of a 23-hour day.
    fn known_until(timetable: Timetable, release: Release, now: Time) -> String {
        let calendar = calendar();
        let now = calendar.second_at(date(2024, 3, 30), now);
        let horizon = timetable.horizons(&calendar, now).of(release);
        calendar.local(horizon).strftime("%m-%d %H:%M").to_string()
    }

    #[test]
    fn a_live_meter_reveals_no_prices() {
        let live = TIMETABLE.with_live_meter();
        let now = time(14, 20, 0, 0);
        assert_eq!(known_until(live, Release::Meter, now), "03-30 14:15");
        for prices in [Release::ImbalancePrice, Release::IntradayResult(0)] {
            assert_eq!(known_until(live, prices, now), "03-30 00:00");
            let review = TIMETABLE.without_delays();
            assert_eq!(known_until(review, prices, now), "03-30 14:15");
        }
    }

    #[test]
    fn an_imbalance_price_can_follow_its_period_by_some_minutes() {
        let steering = Timetable {
            imbalance_prices: Delay::AfterPeriod { minutes: 15 },
            ..TIMETABLE
        };
        let prices_until = |now| known_until(steering, Release::ImbalancePrice, now);
        assert_eq!(prices_until(time(14, 29, 59, 0)), "03-30 14:00");
        assert_eq!(prices_until(time(14, 30, 0, 0)), "03-30 14:15");
        let meter_until = known_until(steering, Release::Meter, time(14, 30, 0, 0));
        assert_eq!(meter_until, "03-30 00:00");
    }

    #[test]
    fn each_intraday_auctions_prices_can_follow_its_gate() {
        let gates = [
            Gate::day_before(time(15, 0, 0, 0)),
            Gate::day_before(time(22, 0, 0, 0)),
            Gate {
                time: time(10, 0, 0, 0),
                days_before: 0,
            },
        ];
        let timetable = Timetable {
            intraday_results: gates.map(|gate| Delay::AfterGate { gate, minutes: 20 }),
            ..TIMETABLE
        };
        let prices_until = |hour, minute| {
            let now = time(hour, minute, 0, 0);
            [0, 1, 2].map(|auction| known_until(timetable, Release::IntradayResult(auction), now))
        };
        let [yesterday, today, tomorrow] = ["03-30 00:00", "03-31 00:00", "04-01 00:00"];
        assert_eq!(prices_until(10, 20), [today, today, yesterday]);
        assert_eq!(prices_until(10, 21), [today, today, today]);
        assert_eq!(prices_until(15, 21), [tomorrow, today, today]);
        assert_eq!(prices_until(22, 21), [tomorrow, tomorrow, today]);
    }

    #[test]
    fn a_later_gate_delays_the_forecasts_and_not_the_day_ahead_result() {
        let evening = Timetable {
            gate: Gate::day_before(time(22, 0, 0, 0)),
            ..TIMETABLE
        };
        let until = |release, hour| known_until(evening, release, time(hour, 0, 0, 0));
        assert_eq!(until(Release::DayAheadResult, 21), "04-01 00:00");
        assert_eq!(until(Release::Forecast, 21), "03-31 00:00");
        assert_eq!(until(Release::Forecast, 22), "04-01 00:00");
    }

    #[test]
    fn the_longest_lag_of_a_day_ahead_timetable_is_its_measurement_lag() {
        for lag in [1, 2, 60] {
            let timetable = Timetable::day_ahead(time(12, 0, 0, 0), None, lag);
            assert_eq!(timetable.longest_lag(), lag);
        }
    }
}
