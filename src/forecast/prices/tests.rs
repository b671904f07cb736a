//! Tests that run whole price models on synthetic data.

use std::f64::consts::TAU;

use super::*;
use crate::base::numeric::mean;
use crate::base::progress::Progress;
use crate::data::series::{Panel, column};
use crate::testing::{assert_all_near, day, noise, panel, view};

const CANDLE_MODELS: [&str; 3] = ["lstm", "gru", "cnn"];

/// Every model and option of a plain build; the slow ones are made small.
fn names() -> Vec<&'static str> {
    let plain = CATALOGUE
        .iter()
        .map(|entry| entry.name)
        .filter(|name| !CANDLE_MODELS.contains(name));
    let variants = [
        "mlp:identity",
        "mlp:fed-back:clip:hidden=8",
        "wavelet:bounded:reconciled",
        "theta:season=none",
        "naive+last",
    ];
    plain
        .map(|name| {
            if name == "forest" {
                "forest:trees=5"
            } else {
                name
            }
        })
        .chain(variants)
        .collect()
}

/// The forecast for every period, from the view of each day from `days[0]` to `days[1]`.
fn walk(name: &str, data: &Panel, target: Target, lead: usize, days: [i64; 2]) -> Vec<Vec<f64>> {
    let progress = Progress::new(&|_, _| {});
    let task = Task {
        target,
        lead,
        ..Task::new(&progress)
    };
    let last = view(data, days[1]);
    let hourly = Spec::parse(name).unwrap().walk(&task, day(days[0]), &last);
    let forecasts = hourly.by_period(&task, &last);
    let of_day = |number| {
        forecasts
            .get(day(number))
            .unwrap_or_else(|reason| panic!("{name}: {reason}"))
    };
    (days[0]..=days[1]).map(of_day).cloned().collect()
}

fn day_ahead() -> Target {
    Target::named("day-ahead")
}

fn wind(hour: usize) -> f64 {
    noise(1, hour / 24) + 0.3 * noise(2, hour)
}

fn price(hour: usize) -> f64 {
    20.0 + 15.0 * (TAU * hour as f64 / 24.0).sin() - 12.0 * wind(hour) + noise(3, hour)
}

/// Checks that a day's forecast stays the same when everything unknown at its gate closure changes.
fn assert_no_foresight(name: &str) {
    const DAY: usize = 65;
    let data = |change: f64| {
        // The change differs within the hour, so that it would also show in the quarter hours.
        let from = |days: usize, value: fn(usize) -> f64| {
            move |quarter: usize| {
                let change = if quarter >= 96 * days { change } else { 0.0 };
                value(quarter / 4) + (1.0 + change) * noise(5 + days as u64, quarter) + change
            }
        };
        let imbalance = from(DAY - 1, |hour| price(hour) + 5.0 * noise(4, hour));
        panel(
            15,
            75,
            &[
                (column::DAY_AHEAD, &from(DAY, price)),
                (column::IMBALANCE, &imbalance),
                ("wind", &from(DAY + 1, wind)),
            ],
            &["wind"],
        )
    };
    let honest = data(0.0);
    let changed = data(40.0);
    for (target, lead) in [(day_ahead(), 1), (Target::Spread, 3)] {
        // The second walk runs on for days, so its later views do hold the changes.
        let alone = walk(name, &honest, target.clone(), lead, [DAY as i64; 2]);
        let within = walk(
            name,
            &changed,
            target,
            lead,
            [DAY as i64 - 1, DAY as i64 + 3],
        );
        assert_eq!(alone[0], within[1], "{name}");
    }
}

/// The MAE on prices that depend on a driver. Ignoring the driver gives about 10, and the noise
/// alone gives 0.8.
fn error_on_a_known_function(name: &str) -> f64 {
    let data = panel(
        60,
        294,
        &[(column::DAY_AHEAD, &price), ("wind", &wind)],
        &["wind"],
    );
    let truth = |number: i64| {
        data.calendar
            .day(day(number))
            .map(|period| data.column(column::DAY_AHEAD).get(period).unwrap())
    };
    let forecasts = walk(name, &data, day_ahead(), 1, [280, 293]).concat();
    mean(
        forecasts
            .iter()
            .zip((280..=293).flat_map(truth))
            .map(|(forecast, actual)| (forecast - actual).abs()),
    )
}

#[test]
fn no_model_sees_past_gate_closure() {
    names().into_iter().for_each(assert_no_foresight);
}

#[test]
fn models_with_drivers_learn_a_known_function() {
    assert!(error_on_a_known_function("smoothed") > 6.0);
    for (name, most) in [
        ("lear", 1.8),
        ("arx", 1.8),
        ("shape", 1.8),
        ("dnn", 3.0),
        ("mlp", 3.0),
        ("sarimax", 1.2),
        ("harmonic", 1.2),
    ] {
        let error = error_on_a_known_function(name);
        assert!(error < most, "{name}: {error}");
    }
}

#[test]
#[cfg(feature = "networks")]
fn candle_models_see_no_future_and_learn_a_known_function() {
    for name in CANDLE_MODELS {
        assert_no_foresight(&format!("{name}:first=24:second=24"));
        let error = error_on_a_known_function(name);
        assert!(error < 5.0, "{name}: {error}");
    }
}

#[test]
fn seasons_land_on_the_right_hour_and_weekday_from_every_origin() {
    let pattern =
        |hour: usize| (hour % 24) as f64 - 5.0 + 30.0 * f64::from(hour % 168 == 2 * 24 + 18);
    let data = panel(60, 60, &[(column::DAY_AHEAD, &pattern)], &[]);
    for (name, lead) in [
        ("last:season=weekly", 1),
        ("theta", 1),
        ("trend", 5),
        ("naive", 4),
    ] {
        let expected: Vec<f64> = ((39 + lead) * 24..(46 + lead) * 24).map(pattern).collect();
        assert_all_near(
            &walk(name, &data, day_ahead(), lead, [40, 46]).concat(),
            &expected,
            1e-6,
        );
    }
}

#[test]
fn naive_repeats_last_week_around_the_weekend() {
    let data = panel(
        60,
        30,
        &[(column::DAY_AHEAD, &|hour| (hour / 24) as f64)],
        &[],
    );
    let sources: Vec<f64> = walk("naive", &data, day_ahead(), 1, [14, 20])
        .iter()
        .map(|profile| profile[0])
        .collect();
    assert_eq!(sources, [7.0, 14.0, 15.0, 16.0, 17.0, 12.0, 13.0]);
}

#[test]
fn lear_copes_with_gaps_a_dark_driver_and_a_change_to_quarter_hours() {
    // Day 90 has 23 hours. Prices are hourly until day 70, and then saw-toothed within the hour.
    let sun = |quarter: usize| {
        if (32..64).contains(&(quarter % 96)) {
            5.0 + wind(quarter / 4)
        } else {
            0.0
        }
    };
    let tooth = |quarter: usize| {
        if quarter >= 70 * 96 {
            [3.0, 1.0, -1.0, -3.0][quarter % 4]
        } else {
            0.0
        }
    };
    let prices = |quarter: usize| {
        if quarter / 96 == 60 {
            f64::NAN
        } else {
            10.0 - 4.0 * sun(quarter) + tooth(quarter) + 0.1 * noise(3, quarter / 4)
        }
    };
    let data = panel(
        15,
        92,
        &[(column::DAY_AHEAD, &prices), ("sun", &sun)],
        &["sun"],
    );
    let progress = Progress::new(&|_, _| {});
    let task = Task::new(&progress);
    let last = view(&data, 90);
    let days = period_forecasts(
        &Spec::parse("lear").unwrap().walk(&task, day(40), &last),
        &task,
        day(89),
        &last,
    );
    assert_eq!(days[&day(90)].as_ref().unwrap().len(), 92);
    let errors =
        days[&day(89)]
            .as_ref()
            .unwrap()
            .iter()
            .zip(89 * 96..)
            .map(|(forecast, quarter)| {
                assert!(forecast.quantiles.is_sorted() && forecast.quantiles.len() == 19);
                (forecast.mean - prices(quarter)).abs()
            });
    assert!(mean(errors) < 0.7);
}

/// Prices that are hourly until `switch_day`, and then saw-toothed within the hour. They repeat
/// daily.
fn saw_toothed(per_hour: usize, switch_day: usize) -> impl Fn(usize) -> f64 {
    move |period| {
        let hourly = 50.0 + 10.0 * (TAU * (period / per_hour % 24) as f64 / 24.0).sin();
        let tooth = 4.0 * ((per_hour - 1) as f64 / 2.0 - (period % per_hour) as f64);
        hourly + tooth * f64::from(period >= switch_day * 24 * per_hour)
    }
}

#[test]
fn the_pattern_within_the_hour_is_followed_from_the_day_after_it_starts() {
    for per_hour in [2, 4] {
        let prices = saw_toothed(per_hour, 20);
        let data = panel(
            60 / per_hour as i64,
            30,
            &[(column::DAY_AHEAD, &prices)],
            &[],
        );
        let actual = |day: usize| -> Vec<f64> {
            (day * 24 * per_hour..(day + 1) * 24 * per_hour)
                .map(&prices)
                .collect()
        };
        let forecasts = walk("week", &data, day_ahead(), 1, [20, 28]);
        assert_all_near(&forecasts[0], &actual(19), 1e-9);
        for (forecast, day) in forecasts[1..].iter().zip(21..) {
            assert_all_near(forecast, &actual(day), 0.5);
        }
    }
}

#[test]
fn quarter_hours_follow_the_clock_on_short_and_long_days() {
    let prices = saw_toothed(4, 0);
    let data = panel(15, 302, &[(column::DAY_AHEAD, &prices)], &[]);
    for (number, length) in [(90, 92), (300, 100)] {
        let forecast = &walk("week", &data, day_ahead(), 1, [number; 2])[0];
        assert_eq!(forecast.len(), length);
        let periods = data.calendar.day(day(number));
        // In summer time, the clock is four quarter hours ahead of the function of periods.
        let shift = if number == 300 { 92 } else { 0 };
        let expected: Vec<f64> = periods
            .map(|period| prices(data.calendar.slot(period) + shift))
            .collect();
        assert_all_near(forecast, &expected, 0.5);
    }
}

#[test]
fn hourly_prices_stay_flat_within_the_hour_after_a_clock_change() {
    let data = panel(
        15,
        305,
        &[(column::DAY_AHEAD, &|quarter| price(quarter / 4))],
        &[],
    );
    for forecast in walk("week", &data, day_ahead(), 1, [300, 303]) {
        assert!(forecast.chunks(4).all(|hour| hour == [hour[0]; 4]));
    }
}

#[test]
fn quarter_hours_average_to_their_hour_wherever_the_walk_starts() {
    let prices = |quarter: usize| price(quarter / 4) + 3.0 * noise(6, quarter);
    let data = panel(15, 150, &[(column::DAY_AHEAD, &prices)], &[]);
    let alone = &walk("week", &data, day_ahead(), 1, [145; 2])[0];
    assert_eq!(alone, &walk("week", &data, day_ahead(), 1, [10, 145])[135]);

    let progress = Progress::new(&|_, _| {});
    let hourly =
        Spec::parse("week")
            .unwrap()
            .walk(&Task::new(&progress), day(145), &view(&data, 145));
    let means: Vec<f64> = alone.chunks(4).map(|hour| mean(hour.to_vec())).collect();
    assert_all_near(&means, hourly.get(day(145)).unwrap(), 1e-9);
}

#[test]
fn shape_forecasts_a_constant_price() {
    let data = panel(60, 40, &[(column::DAY_AHEAD, &|_| 30.0)], &[]);
    assert_all_near(
        &walk("shape", &data, day_ahead(), 1, [35; 2])[0],
        &[30.0; 24],
        1e-6,
    );
}

#[test]
fn wrong_names_and_short_histories_say_the_way_out() {
    let refusal = |name| Spec::parse(name).err().unwrap().to_string();
    assert!(refusal("leer").ends_with("did you mean `lear`?"));
    assert!(refusal("mlp:lag=3").ends_with("did you mean `lags`?"));
    assert!(refusal("holt:season=yearly").ends_with("none, daily, weekly or double"));
    for build in [
        reference::absent::lstm,
        reference::absent::gru,
        reference::absent::cnn,
    ] {
        assert!(
            build(&mut options::Options::default())
                .is_err_and(|error| error.to_string().contains("--features networks"))
        );
    }
    let data = panel(60, 20, &[(column::DAY_AHEAD, &price)], &[]);
    let progress = Progress::new(&|_, _| {});
    let table = Spec::parse("lear")
        .unwrap()
        .walk(&Task::new(&progress), day(19), &view(&data, 19));
    assert!(table.get(day(19)).unwrap_err().contains("needs 28 days"));
}
