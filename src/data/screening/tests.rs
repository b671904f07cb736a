//! Screening of synthetic sites of 100 MW in Brussels, hourly from 2024-01-01. Each test puts one
//! fault into healthy data, and checks that a similar case without the fault raises nothing.

use std::f64::consts::TAU;
use std::ops::Range;

use super::{PriceScreen, Screen, Screening, StopRule, no_forecast};
use crate::base::calendar::Period;
use crate::base::findings::AlertCode;
use crate::base::units::Price;
use crate::data::series::{Cause, Panel, Series, Site, column};
use crate::market::{AuctionTerms, Products};
use crate::testing::{TIMETABLE, assert_near, day, noise, panel, view};

/// The delivery day that is bid for. At its gate closure, the meter is known through day 58.
const TODAY: usize = 60;

/// The hours since the start that some days cover.
fn hours(days: Range<usize>) -> Range<usize> {
    24 * days.start..24 * days.end
}

fn today() -> Range<usize> {
    hours(TODAY..TODAY + 1)
}

/// A wind farm's output in MW, between 15 and 85. No day repeats another.
fn wind(hour: usize) -> f64 {
    let time = hour as f64;
    50.0 + 25.0 * (TAU * time / 17.3).sin() + 10.0 * (TAU * time / 61.7).sin()
}

fn forecast(hour: usize) -> f64 {
    wind(hour) + noise(1, hour)
}

fn meter(hour: usize) -> f64 {
    wind(hour) + 2.0 * noise(2, hour)
}

/// A panel under test. Periods are given as hours since its start.
struct Case {
    panel: Panel,
    stop_share: f64,
    fallback: bool,
}

/// A panel after screening.
struct Outcome {
    panel: Panel,
    screening: Screening,
}

fn first_period(panel: &Panel) -> Period {
    panel.calendar.day(day(0)).start
}

impl Case {
    fn healthy() -> Self {
        Self::with_driver(None)
    }

    fn with_driver(driver: Option<&dyn Fn(usize) -> f64>) -> Self {
        let price = |hour| 60.0 + 5.0 * noise(3, hour);
        let mut columns: Vec<(&str, &dyn Fn(usize) -> f64)> = vec![
            (column::FORECAST, &forecast),
            (column::ACTUAL, &meter),
            (column::DAY_AHEAD, &price),
        ];
        columns.extend(driver.map(|values| ("driver", values)));
        let drivers = Vec::from_iter(driver.map(|_| "driver"));
        Self {
            panel: panel(60, TODAY as i64 + 1, &columns, &drivers),
            stop_share: 0.0,
            fallback: false,
        }
    }

    /// Overwrites some hours of one of the first site's series.
    fn set(
        mut self,
        series: fn(&mut Site) -> &mut Series,
        hours: Range<usize>,
        value: impl Fn(usize) -> f64,
    ) -> Self {
        let first = first_period(&self.panel);
        self.panel.amend(|sites| {
            for hour in hours {
                series(&mut sites[0]).set(first + hour as i64, value(hour));
            }
        });
        self
    }

    fn meter(self, hours: Range<usize>, value: impl Fn(usize) -> f64) -> Self {
        self.set(|site| &mut site.actual, hours, value)
    }

    fn forecast(self, hours: Range<usize>, value: impl Fn(usize) -> f64) -> Self {
        self.set(|site| &mut site.forecast, hours, value)
    }

    fn capacity(self, hours: Range<usize>, megawatts: f64) -> Self {
        self.set(|site| &mut site.capacity, hours, |_| megawatts)
    }

    fn without_forecast(self, hours: Range<usize>) -> Self {
        self.forecast(hours, |_| f64::NAN)
    }

    fn with_fallback(self) -> Self {
        Self {
            fallback: true,
            ..self
        }
    }

    fn screen(mut self) -> Outcome {
        let stop_rule = StopRule {
            share: self.stop_share,
            limit: Price::ZERO,
            products: Products::default(),
        };
        let screen = Screen {
            timetable: TIMETABLE,
            prices: PriceScreen {
                timetable: TIMETABLE,
                auction: AuctionTerms::default(),
            },
            stops: vec![stop_rule; self.panel.sites.len()],
            fallback: self.fallback,
        };
        let screening = screen.run(&mut self.panel, day(TODAY as i64), None);
        Outcome {
            panel: self.panel,
            screening,
        }
    }
}

impl Outcome {
    fn period(&self, hour: usize) -> Period {
        first_period(&self.panel) + hour as i64
    }

    fn site(&self) -> &Site {
        &self.panel.sites[0]
    }

    fn forecast(&self, hour: usize) -> f64 {
        self.site().forecast.get(self.period(hour)).unwrap()
    }

    fn codes_on(&self, number: usize) -> Vec<AlertCode> {
        let alerts = self.screening.alerts(day(number as i64));
        alerts.iter().filter_map(|alert| alert.code).collect()
    }

    /// The first site's excluded hours, with adjacent hours of one cause joined.
    fn exclusions(&self) -> Vec<(Cause, Range<usize>)> {
        let mut runs: Vec<(Cause, Range<usize>)> = Vec::new();
        for hour in hours(0..TODAY + 1) {
            let Some(cause) = self.site().screened.cause(self.period(hour), Period::MAX) else {
                continue;
            };
            match runs.last_mut() {
                Some((last_cause, run)) if *last_cause == cause && run.end == hour => run.end += 1,
                _ => runs.push((cause, hour..hour + 1)),
            }
        }
        runs
    }

    /// Asserts that today has exactly one alert, with this code and span, and these words in it.
    #[track_caller]
    fn assert_alert(&self, code: AlertCode, hours: Range<usize>, words: &str) {
        let alerts = self.screening.alerts(day(TODAY as i64));
        let [alert] = alerts else {
            panic!("expected one alert: {alerts:?}")
        };
        assert_eq!(alert.code, Some(code), "{alert:?}");
        assert_eq!(
            alert.periods,
            Some(self.period(hours.start)..self.period(hours.end))
        );
        assert!(alert.message.contains(words), "{alert:?}");
    }

    /// Asserts that nothing is excluded, and that no day has an alert or a note.
    #[track_caller]
    fn assert_clean(&self) {
        assert_eq!(self.exclusions(), []);
        for number in 0..=TODAY {
            assert_eq!(
                self.screening.alerts(day(number as i64)),
                [],
                "day {number}"
            );
        }
    }
}

mod meter_faults {
    use super::*;

    #[test]
    fn a_dead_meter_is_excluded_but_a_forecast_calm_is_not() {
        let dead = 24 * 57 + 5..24 * 59;
        let outcome = Case::healthy().meter(dead.clone(), |_| 0.0).screen();
        assert_eq!(outcome.exclusions(), [(Cause::Dead, dead.clone())]);
        outcome.assert_alert(AlertCode::MeterZero, dead, "since 2024-02-27 05:00");

        let calm = 24 * 50 + 12..24 * 51;
        Case::healthy()
            .meter(calm.clone(), |_| 0.0)
            .forecast(calm, |hour| forecast(hour) / 10.0)
            .screen()
            .assert_clean();
    }

    #[test]
    fn zeros_that_are_declared_as_curtailed_are_no_fault() {
        Case::healthy()
            .meter(hours(57..59), |_| 0.0)
            .set(|site| &mut site.curtailed, hours(57..59), |_| 1.0)
            .screen()
            .assert_clean();
    }

    #[test]
    fn a_stuck_meter_is_excluded_but_a_plateau_of_five_hours_is_not() {
        let stuck = 24 * 57 + 12..24 * 59;
        let outcome = Case::healthy().meter(stuck.clone(), |_| 42.0).screen();
        assert_eq!(outcome.exclusions(), [(Cause::Stuck, stuck.clone())]);
        outcome.assert_alert(AlertCode::MeterStuck, stuck, "stuck");

        Case::healthy()
            .meter(24 * 59 - 5..24 * 59, |_| 42.0)
            .screen()
            .assert_clean();
    }

    #[test]
    fn a_copied_day_is_excluded_but_a_similar_day_is_not() {
        let copied = Case::healthy()
            .meter(hours(58..59), |hour| meter(hour - 72))
            .screen();
        assert_eq!(copied.exclusions(), [(Cause::Stuck, hours(58..59))]);
        copied.assert_alert(AlertCode::MeterStuck, hours(58..59), "repeated");

        Case::healthy()
            .meter(hours(58..59), |hour| meter(hour - 72) + 0.5)
            .screen()
            .assert_clean();
    }

    #[test]
    fn a_reversed_meter_is_excluded_but_standby_consumption_is_not() {
        let outcome = Case::healthy()
            .meter(hours(57..59), |hour| -meter(hour))
            .screen();
        assert_eq!(outcome.exclusions(), [(Cause::Reversed, hours(57..59))]);
        outcome.assert_alert(AlertCode::MeterReversed, hours(57..59), "below 0");

        Case::healthy()
            .meter(24 * 59 - 1..24 * 59, |_| -1.0)
            .screen()
            .assert_clean();
    }

    #[test]
    fn a_meter_in_kilowatts_is_excluded_but_slight_overproduction_is_not() {
        let outcome = Case::healthy()
            .meter(hours(58..59), |hour| 1000.0 * meter(hour))
            .screen();
        assert_eq!(outcome.exclusions(), [(Cause::WrongUnit, hours(58..59))]);
        outcome.assert_alert(AlertCode::MeterUnit, hours(58..59), "kW");

        Case::healthy()
            .meter(24 * 59 - 3..24 * 59, |_| 104.0)
            .screen()
            .assert_clean();
    }

    #[test]
    fn a_placeholder_costs_only_its_hour() {
        let hour = 24 * 58 + 7;
        let outcome = Case::healthy().meter(hour..hour + 1, |_| -999.0).screen();
        assert_eq!(outcome.exclusions(), [(Cause::Reversed, hour..hour + 1)]);
        assert_eq!(outcome.codes_on(TODAY), []);
    }

    #[test]
    fn readings_are_late_after_three_days_but_not_after_two() {
        let outcome = Case::healthy().meter(hours(56..61), |_| f64::NAN).screen();
        outcome.assert_alert(AlertCode::MeterLate, hours(56..59), "3 days");

        Case::healthy()
            .meter(hours(57..61), |_| f64::NAN)
            .screen()
            .assert_clean();
    }
}

mod capacity {
    use super::*;

    #[test]
    fn a_change_is_an_alert_for_three_days_but_small_growth_is_none() {
        let outcome = Case::healthy().capacity(hours(55..61), 130.0).screen();
        let alerted: Vec<usize> = (0..=TODAY)
            .filter(|&number| outcome.codes_on(number) == [AlertCode::CapacityChanged])
            .collect();
        assert_eq!(alerted, [55, 56, 57]);
        assert_eq!(
            outcome.site().capacity.get(outcome.period(today().start)),
            Some(130.0)
        );

        Case::healthy()
            .capacity(hours(55..61), 110.0)
            .screen()
            .assert_clean();
    }

    #[test]
    fn an_incredible_rise_is_held_back_unless_the_forecast_follows_it() {
        let outcome = Case::healthy().capacity(hours(50..61), 1000.0).screen();
        outcome.assert_alert(AlertCode::CapacityChanged, today(), "within 100");
        for hour in hours(50..61) {
            assert_eq!(
                outcome.site().capacity.get(outcome.period(hour)),
                Some(100.0)
            );
        }

        let followed = Case::healthy()
            .capacity(hours(50..61), 1000.0)
            .forecast(hours(50..61), |hour| 10.0 * forecast(hour))
            .meter(hours(50..61), |hour| 10.0 * meter(hour))
            .screen();
        followed.assert_clean();
        assert_eq!(
            followed.site().capacity.get(followed.period(today().start)),
            Some(1000.0)
        );
    }
}

mod level {
    use super::*;

    fn scaled(days: Range<usize>, factor: f64) -> Outcome {
        Case::healthy()
            .meter(hours(days), |hour| factor * meter(hour))
            .screen()
    }

    #[test]
    fn five_days_at_half_the_forecast_are_an_alert_and_stay_in_use() {
        let outcome = scaled(54..59, 0.5);
        outcome.assert_alert(AlertCode::MeterLevel, hours(54..59), "0.50 times");
        assert_eq!(outcome.exclusions(), []);
    }

    #[test]
    fn a_mild_a_short_or_a_lifelong_shortfall_raises_nothing() {
        scaled(54..59, 0.8).assert_clean();
        scaled(55..59, 0.3).assert_clean();
        scaled(0..59, 0.5).assert_clean();
    }
}

mod shift {
    use super::*;

    fn delayed(days: Range<usize>, lag_hours: isize) -> Outcome {
        let value =
            |hour: usize| wind(hour.saturating_add_signed(-lag_hours)) + 2.0 * noise(2, hour);
        Case::healthy().meter(hours(days), value).screen()
    }

    #[test]
    fn a_shift_is_excluded_from_its_first_day_with_its_size_and_direction() {
        for (lag_hours, words) in [(2, "120 minutes behind"), (-1, "60 minutes ahead of")] {
            let outcome = delayed(52..59, lag_hours);
            assert_eq!(outcome.exclusions(), [(Cause::Shifted, hours(52..59))]);
            outcome.assert_alert(AlertCode::MeterShifted, hours(52..59), words);
        }
    }

    #[test]
    fn two_shifted_days_or_a_lifelong_lag_raise_nothing() {
        delayed(57..59, 2).assert_clean();
        delayed(0..59, 2).assert_clean();
    }
}

mod stand_ins {
    use super::*;

    fn hours_with_distribution(outcome: &Outcome) -> Vec<usize> {
        let periods = outcome.site().screened.stand_ins.keys();
        periods
            .map(|period| (period - outcome.period(0)) as usize)
            .collect()
    }

    fn hole(length: usize) -> Range<usize> {
        today().start + 10..today().start + 10 + length
    }

    #[test]
    fn a_hole_of_three_hours_is_interpolated() {
        let hole = hole(3);
        let outcome = Case::healthy().without_forecast(hole.clone()).screen();
        outcome.assert_alert(AlertCode::ForecastHole, hole.clone(), "bridged");
        assert_eq!(outcome.exclusions(), [(Cause::NoForecast, hole.clone())]);
        assert!(hours_with_distribution(&outcome).is_empty());

        let before = forecast(hole.start - 1);
        let after = forecast(hole.end);
        for (hour, weight) in hole.zip([0.25, 0.5, 0.75]) {
            assert_near(
                outcome.forecast(hour),
                before + weight * (after - before),
                1e-9,
            );
        }
    }

    #[test]
    fn a_longer_hole_takes_the_earlier_issue_and_the_rest_of_the_day_does_not() {
        let hole = hole(4);
        let outcome = Case::healthy()
            .without_forecast(hole.clone())
            .set(|site| &mut site.issues.earlier, today(), |_| 33.0)
            .screen();
        outcome.assert_alert(AlertCode::ForecastHole, hole.clone(), "earlier issue");
        for hour in today() {
            let expected = if hole.contains(&hour) {
                33.0
            } else {
                forecast(hour)
            };
            assert_near(outcome.forecast(hour), expected, 1e-9);
        }
    }

    #[test]
    fn without_an_earlier_issue_a_skilful_driver_stands_in() {
        let outcome = Case::with_driver(Some(&|hour| wind(hour) / 7.0))
            .without_forecast(hole(8))
            .screen();
        outcome.assert_alert(AlertCode::ForecastHole, hole(8), "regression");
        assert_eq!(hours_with_distribution(&outcome), Vec::from_iter(hole(8)));
        for hour in hole(8) {
            assert_near(outcome.forecast(hour), wind(hour), 1.0);
        }
    }

    #[test]
    fn with_a_useless_driver_the_climatology_stands_in() {
        let outcome = Case::with_driver(Some(&|hour| noise(4, hour)))
            .without_forecast(hole(8))
            .screen();
        outcome.assert_alert(AlertCode::ForecastHole, hole(8), "climatology");
        assert_eq!(hours_with_distribution(&outcome), Vec::from_iter(hole(8)));

        let mut measured: Vec<f64> = hours(0..59).map(meter).collect();
        measured.sort_by(f64::total_cmp);
        let middle = measured.len() / 2;
        let median = (measured[middle - 1] + measured[middle]) / 2.0;
        for hour in hole(8) {
            assert_near(outcome.forecast(hour), median, 1e-9);
        }
    }

    #[test]
    fn a_day_without_any_forecast_is_filled_only_with_fallback() {
        let left = Case::healthy().without_forecast(today()).screen();
        assert!(today().all(|hour| left.site().forecast.get(left.period(hour)).is_none()));

        let filled = Case::healthy()
            .without_forecast(today())
            .with_fallback()
            .screen();
        filled.assert_alert(AlertCode::ForecastMissing, today(), "climatology");
        assert_eq!(hours_with_distribution(&filled), Vec::from_iter(today()));
    }
}

mod stage {
    use super::*;

    #[test]
    fn healthy_data_is_left_as_it_is() {
        let outcome = Case::healthy().screen();
        outcome.assert_clean();
        assert!(hours(0..TODAY + 1).all(|hour| outcome.forecast(hour) == forecast(hour)));
    }

    #[test]
    fn a_fault_is_known_only_once_it_is_measured_and_is_an_alert_only_while_it_lasts() {
        let outcome = Case::healthy().meter(hours(40..42), |_| 0.0).screen();
        assert_eq!(outcome.exclusions(), [(Cause::Dead, hours(40..42))]);
        let alerted: Vec<usize> = (0..=TODAY)
            .filter(|&number| !outcome.codes_on(number).is_empty())
            .collect();
        assert_eq!(alerted, [42, 43]);

        let first_dead = outcome.period(24 * 40);
        let cause_on = |number| view(&outcome.panel, number).site(0).exclusion(first_dead);
        assert_eq!([41, 42].map(cause_on), [None, Some(Cause::Dead)]);
    }

    #[test]
    fn a_forecast_that_copies_an_earlier_day_is_replaced() {
        let outcome = Case::healthy()
            .forecast(today(), |hour| forecast(hour - 48))
            .screen();
        outcome.assert_alert(AlertCode::ForecastRepeated, today(), "2024-02-28");
        assert_eq!(outcome.exclusions(), [(Cause::NoForecast, today())]);
    }

    #[test]
    fn a_forecast_in_kilowatts_is_removed_and_the_error_says_why() {
        let outcome = Case::healthy()
            .forecast(today(), |hour| 1000.0 * forecast(hour))
            .screen();
        assert_eq!(
            outcome.site().forecast.get(outcome.period(today().start)),
            None
        );
        let error = no_forecast(
            &view(&outcome.panel, TODAY as i64),
            Some(&outcome.screening),
        );
        assert!(error.to_string().contains("as if it were in kW"), "{error}");
    }

    #[test]
    fn a_stop_at_negative_prices_is_excluded_only_if_the_plant_really_stopped() {
        let negative = 24 * 58 + 11..24 * 58 + 15;
        let price = |hour| if negative.contains(&hour) { -5.0 } else { 60.0 } + noise(3, hour);
        let curtailable = || {
            let columns: [(&str, &dyn Fn(usize) -> f64); 3] = [
                (column::FORECAST, &forecast),
                (column::ACTUAL, &meter),
                (column::DAY_AHEAD, &price),
            ];
            Case {
                panel: panel(60, TODAY as i64 + 1, &columns, &[]),
                stop_share: 1.0,
                fallback: false,
            }
        };
        let stopped = curtailable().meter(negative.clone(), |_| 0.0).screen();
        assert_eq!(stopped.exclusions(), [(Cause::OwnStop, negative.clone())]);
        assert_eq!(stopped.codes_on(TODAY), []);

        curtailable().screen().assert_clean();
    }
}
