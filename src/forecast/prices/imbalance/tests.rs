//! The forecast on synthetic spreads whose best forecast is known exactly.

use super::*;
use crate::base::numeric::correlation;
use crate::data::series::{Panel, column};
use crate::testing::{TIMETABLE, assert_near, day, noise, panel};

const DAYS: i64 = 60;
const PERIODS: usize = 96 * DAYS as usize;
const DAY_AHEAD: f64 = 80.0;
const DELAYS: SteeringDelays = SteeringDelays {
    imbalance_price: 15,
    system_imbalance: 0,
    price_estimate: 0,
};

/// An autoregressive spread, each of whose values keeps this share of the one before.
fn spreads(seed: u64, persistence: f64) -> Vec<f64> {
    let next = |spread: &mut f64, index| {
        *spread = persistence * *spread + 60.0 * noise(seed, index);
        Some(*spread)
    };
    (0..PERIODS).scan(0.0, next).collect()
}

fn single_priced(spreads: &[f64], further: &[(&str, &dyn Fn(usize) -> f64)]) -> Panel {
    let imbalance = |index: usize| DAY_AHEAD + spreads[index];
    let mut columns: Vec<(&str, &dyn Fn(usize) -> f64)> = vec![
        (column::DAY_AHEAD, &|_| DAY_AHEAD),
        (column::IMBALANCE, &imbalance),
    ];
    columns.extend(further);
    panel(15, DAYS, &columns, &[])
}

/// The forecast of every period, as seen from the start of the period with the index `seen_from`.
fn forecasts(data: &Panel, seen_from: usize) -> Vec<Result<ImbalancePrices, NoForecast>> {
    let now = data
        .calendar
        .second(data.calendar.day(day(0)).start + seen_from as i64);
    let view = View::at(
        data,
        TIMETABLE.for_steering(DELAYS),
        data.calendar.date_at(now),
        now,
    );
    let task = ImbalanceTask {
        stated: None,
        delays: DELAYS,
        screening_days: 2,
    };
    task.forecast(&view, day(0))
        .into_iter()
        .flat_map(|day| day.expected)
        .map(|forecast| Ok(forecast?.prices))
        .collect()
}

/// The expected spread in each period of the last twenty days, with that period's index.
fn late_forecasts(data: &Panel) -> Vec<(usize, f64)> {
    let all = forecasts(data, PERIODS - 1)
        .into_iter()
        .enumerate()
        .skip(96 * 40);
    all.map(|(index, prices)| (index, prices.unwrap().surplus.0 - DAY_AHEAD))
        .collect()
}

#[test]
fn it_finds_the_best_forecast_of_an_autoregressive_spread_two_periods_ahead() {
    for seed in 0..5 {
        let spreads = spreads(seed, 0.8);
        let late = late_forecasts(&single_priced(&spreads, &[]));
        let pairs: Vec<(f64, f64)> = late
            .iter()
            .map(|&(index, forecast)| (0.64 * spreads[index - 2], forecast))
            .collect();
        let slope = mean(pairs.iter().map(|(best, forecast)| best * forecast))
            / mean(pairs.iter().map(|(best, _)| best * best));
        assert!(correlation(&pairs) > 0.97);
        assert_near(slope, 1.0, 0.12);
    }
}

#[test]
fn it_hardly_moves_where_spreads_do_not_persist() {
    for seed in 0..5 {
        let spreads = spreads(seed, 0.0);
        let late = late_forecasts(&single_priced(&spreads, &[]));
        let size = mean(late.iter().map(|(_, forecast)| forecast.abs()));
        assert!(
            size < 0.04 * mean(spreads.iter().map(|spread| spread.abs())),
            "{size}"
        );
    }
}

#[test]
fn a_forecast_is_the_same_when_it_is_made_as_when_it_is_looked_back_on() {
    let spreads = spreads(1, 0.8);
    let data = single_priced(
        &spreads,
        &[(column::SYSTEM_IMBALANCE, &|index| -spreads[index])],
    );
    let afterwards = forecasts(&data, PERIODS - 1);
    for index in [96 * 30, 96 * 30 + 1, 96 * 41 + 50, 96 * 50 - 1] {
        assert!(afterwards[index].is_ok());
        assert_eq!(forecasts(&data, index)[index], afterwards[index]);
    }
}

#[test]
fn a_quicker_feed_is_used_while_it_comes_and_the_price_alone_when_it_stops() {
    let spreads = spreads(2, 0.8);
    let stops_at = 96 * 55;
    let plain = late_forecasts(&single_priced(&spreads, &[]));
    let until_it_stops = |index: usize, value: f64| if index < stops_at { value } else { f64::NAN };
    let feeds: [(&str, &dyn Fn(usize) -> f64); 2] = [
        (column::SYSTEM_IMBALANCE, &|index| {
            until_it_stops(index, -3.0 * spreads[index])
        }),
        (column::PRICE_ESTIMATE, &|index| {
            until_it_stops(index, DAY_AHEAD + spreads[index])
        }),
    ];
    for feed in feeds {
        let informed = late_forecasts(&single_priced(&spreads, &[feed]));
        let last_informed = informed.partition_point(|&(index, _)| index <= stops_at);
        let squared_error = |forecasts: &[(usize, f64)]| {
            mean(
                forecasts[..last_informed]
                    .iter()
                    .map(|&(index, forecast)| (forecast - spreads[index]).powi(2)),
            )
        };
        // One period ahead the error's variance is 1, and two periods ahead it is 1 + 0.8².
        assert_near(
            squared_error(&informed) / squared_error(&plain),
            1.0 / 1.64,
            0.07,
        );
        assert_eq!(informed[last_informed..], plain[last_informed..]);
    }
}

#[test]
fn late_and_implausible_prices_leave_a_period_without_a_forecast() {
    let start = 96 * 50;
    let with_prices = |count: usize, price: &dyn Fn(usize) -> f64| {
        let mut spreads = spreads(3, 0.8);
        for (index, spread) in spreads.iter_mut().enumerate().skip(start).take(count) {
            *spread = price(index) - DAY_AHEAD;
        }
        let data = single_priced(&spreads, &[]);
        let all = forecasts(&data, PERIODS - 1);
        assert!(all[start + 1].is_ok() && all[start + count + 2].is_ok());
        all[start + count + 1].unwrap_err()
    };
    assert!(matches!(
        with_prices(1, &|_| f64::NAN),
        NoForecast::Stale(_)
    ));
    assert_eq!(
        with_prices(1, &|_| -9999.0),
        NoForecast::Implausible(PriceFault::Placeholder(-9999.0))
    );
    assert_eq!(
        with_prices(1, &|_| 85_000.0),
        NoForecast::Implausible(PriceFault::OutOfRange(85_000.0))
    );
    assert_eq!(
        with_prices(16, &|_| -300.0),
        NoForecast::Implausible(PriceFault::Stuck(-300.0))
    );
    assert_eq!(
        with_prices(8, &|_| 0.0),
        NoForecast::Implausible(PriceFault::Zeros)
    );
    let per_kwh = with_prices(8, &|index| 0.08 + 1e-6 * index as f64);
    assert!(matches!(
        per_kwh,
        NoForecast::Implausible(PriceFault::OffAuction(_))
    ));

    let first_days = forecasts(&single_priced(&spreads(3, 0.8), &[]), 96 * 10);
    assert_eq!(first_days[96 * 10], Err(NoForecast::ShortHistory));
}

#[test]
fn under_two_prices_neither_side_is_expected_to_beat_the_day_ahead_price() {
    let spreads = spreads(4, 0.9);
    let columns: [(&str, &dyn Fn(usize) -> f64); 3] = [
        (column::DAY_AHEAD, &|_| DAY_AHEAD),
        (column::DOWN, &|index| DAY_AHEAD + spreads[index].min(0.0)),
        (column::UP, &|index| DAY_AHEAD + spreads[index].max(0.0)),
    ];
    let all = forecasts(&panel(15, DAYS, &columns, &[]), PERIODS - 1);
    let late: Vec<ImbalancePrices> = all[96 * 20..]
        .iter()
        .map(|prices| prices.unwrap())
        .collect();
    assert!(
        late.iter()
            .all(|prices| prices.surplus.0 <= DAY_AHEAD && DAY_AHEAD <= prices.shortfall.0)
    );
    assert!(late.iter().any(|prices| prices.surplus.0 < 0.0));
}

#[test]
fn a_new_feed_does_not_displace_a_better_model_and_its_placeholders_count_as_missing() {
    let spreads = spreads(5, 0.8);
    let plain = late_forecasts(&single_priced(&spreads, &[]));
    let error = |forecasts: &[(usize, f64)]| {
        mean(
            forecasts
                .iter()
                .map(|&(index, forecast)| (forecast - spreads[index]).powi(2)),
        )
    };
    let useless = |index: usize| {
        if index < 96 * 32 {
            f64::NAN
        } else {
            noise(9, index)
        }
    };
    let with_useless = late_forecasts(&single_priced(
        &spreads,
        &[(column::SYSTEM_IMBALANCE, &useless)],
    ));
    assert_near(error(&with_useless) / error(&plain), 1.0, 0.02);

    let faulty_at = 96 * 50;
    let faulty = |index: usize| {
        if index == faulty_at {
            99999.0
        } else {
            -3.0 * spreads[index]
        }
    };
    let with_fault = late_forecasts(&single_priced(
        &spreads,
        &[(column::SYSTEM_IMBALANCE, &faulty)],
    ));
    let next = faulty_at + 1 - 96 * 40;
    assert_eq!(with_fault[next], plain[next]);
}

#[test]
fn one_bad_afternoon_is_no_evidence_of_a_mean_spread() {
    let mut spreads = spreads(6, 0.0);
    for index in (96 * 38..96 * 39).step_by(3) {
        spreads[index] = -1000.0;
    }
    let late = late_forecasts(&single_priced(&spreads, &[]));
    assert!(mean(spreads[..96 * 50].iter().copied()) < -5.0);
    assert!(mean(late.iter().map(|&(_, forecast)| forecast)).abs() < 2.0);
}
