//! `--price-forecast`.

use super::*;

/// A bid, with the mean, P10 and P90 of each product's price as the record has them.
struct PricedBid {
    run: Run,
    means: Vec<f64>,
    lows: Vec<f64>,
    highs: Vec<f64>,
}

fn bid(forecast: impl Fn(&Row, f64) -> Option<Row>) -> PricedBid {
    let file = wind_with(|row| {
        let price = row["day_ahead_price"].parse().ok();
        Vec::from_iter(price.and_then(|price| forecast(&row, price)))
    });
    let run = run(&format!(
        "bid --data {WIND_FILE} {QUICK} --model empirical --day {DAY} --price-forecast {file} \
         --scenarios 1000 --record {file}.db"
    ));
    let record = rusqlite::Connection::open(format!("{file}.db")).unwrap();
    let column = |name: &str| {
        let sql = format!("SELECT {name} FROM products ORDER BY time");
        let mut query = record.prepare(&sql).unwrap();
        let values = query.query_map([], |row| row.get(0)).unwrap();
        values.map(Result::unwrap).collect()
    };
    PricedBid {
        run,
        means: column("expected_price"),
        lows: column("price_p10"),
        highs: column("price_p90"),
    }
}

fn widths(bid: &PricedBid) -> Vec<f64> {
    let bands = bid.lows.iter().zip(&bid.highs);
    bands.map(|(low, high)| high - low).collect()
}

#[test]
fn the_bands_of_a_point_forecast_are_its_own_past_errors() {
    // It is 3 too high on one day and 3 too low on the next, and right on the day of the bid.
    let bid = bid(|row, price| {
        let is_even = day(row).ends_with(['0', '2', '4', '6', '8']);
        let error = if is_even { 3.0 } else { -3.0 } * f64::from(day(row) != DAY);
        Some(timed(row, &[("forecast", price + error)]))
    });
    assert_close(&widths(&bid), &[6.0; 24], 0.01);
    assert_close(&bid.means, &of_day("day_ahead_price"), 0.5);
    assert!(bid.run.tells("cannot vouch") && bid.run.alerts().is_empty());
}

#[test]
fn the_scenarios_have_the_given_quantiles_in_the_unit_of_their_headers() {
    let bid = bid(|row, _| {
        let quantiles = [
            ("q10 [EUR/kWh]", 0.02),
            ("q50 [EUR/kWh]", 0.05),
            ("q90 [EUR/kWh]", 0.06),
        ];
        (day(row) == DAY).then(|| timed(row, &quantiles))
    });
    assert_close(&bid.lows, &[20.0; 24], 1.5);
    assert_close(&bid.highs, &[60.0; 24], 1.0);
}

#[test]
fn a_hole_and_a_wrong_unit_get_alerts() {
    let with_hole = bid(|row, price| {
        let is_kept = !row["time"].starts_with("2025-05-20T07");
        is_kept.then(|| timed(row, &[("forecast", price)]))
    });
    assert!(with_hole.run.has_alert("price-forecast-missing"));
    assert!(widths(&with_hole).iter().all(|&width| width > 1.0));

    let in_cents = bid(|row, price| Some(timed(row, &[("forecast", price / 10.0)])));
    assert!(in_cents.run.has_alert("price-forecast-unit"));
}

#[test]
fn a_battery_trades_on_the_given_prices() {
    let forecast = wind_with(|row| {
        let price = match &row["time"][11..13] {
            "19" => 1.0,
            "22" => 200.0,
            _ => 50.0,
        };
        Vec::from_iter((day(&row) == DAY).then(|| timed(&row, &[("price", price)])))
    });
    let bid = run(&format!(
        "bid --data {WIND_FILE} {QUICK} --model empirical --day {DAY} --price-forecast {forecast} \
         --battery-mw 10 --battery-mwh 8 --battery-grid-charging"
    ));
    assert!(bid.numbers("battery.csv", "charge_mw")[19] > 7.0);
    assert!(bid.numbers("battery.csv", "discharge_mw")[22] > 7.0);
}

#[test]
fn a_placeholder_at_any_level_is_a_hole() {
    let is_evening = |row: &Row| row["time"].starts_with("2025-05-20T18");
    let point = bid(|row, price| {
        Some(timed(
            row,
            &[("forecast", if is_evening(row) { 9999.0 } else { price })],
        ))
    });
    let quantiles = bid(|row, _| {
        let high = if is_evening(row) { 99999.0 } else { 90.0 };
        Some(timed(row, &[("q10", 50.0), ("q50", 80.0), ("q90", high)]))
    });
    for bid in [point, quantiles] {
        assert!(
            bid.run.has_alert("price-forecast-missing") && bid.run.tells("first at 2025-05-20T18")
        );
        assert!(bid.highs[18] < 500.0);
    }
}

#[test]
fn a_lone_quantile_must_be_the_median() {
    let high = wind_with(|row| vec![timed(&row, &[("q90", 90.0)])]);
    let message = refusal(&format!(
        "bid --data {WIND_FILE} {QUICK} --day {DAY} --price-forecast {high}"
    ));
    assert!(message.contains("other than the median"), "{message}");
    let median = bid(|row, price| Some(timed(row, &[("q50", price)])));
    assert_close(&median.means, &of_day("day_ahead_price"), 0.5);
}

#[test]
fn a_column_in_mw_is_never_the_price() {
    let output = wind_with(|row| vec![timed(&row, &[("forecast_mw", 50.0)])]);
    for file in [WIND_FILE.to_string(), output.to_string()] {
        let message = refusal(&format!(
            "bid --data {WIND_FILE} {QUICK} --day {DAY} --price-forecast {file}"
        ));
        assert!(message.contains("forecast_mw"), "{message}");
    }
    let both = bid(|row, price| {
        Some(timed(
            row,
            &[("forecast_mw", 500.0), ("price_forecast", price)],
        ))
    });
    assert_close(&both.means, &of_day("day_ahead_price"), 0.5);
}

#[test]
fn a_point_forecast_keeps_its_level_whatever_its_past_errors() {
    let raised: Vec<f64> = of_day("day_ahead_price")
        .iter()
        .map(|price| price + 30.0)
        .collect();
    for has_past in [true, false] {
        let bid = bid(|row, price| {
            (has_past || day(row) == DAY).then(|| timed(row, &[("forecast", price + 30.0)]))
        });
        assert_close(&bid.means, &raised, 0.5);
    }
}
