//! Wind power forecast from the weather.

use super::*;

#[test]
fn weather_alone_comes_near_the_vendor_and_its_tails_hold() {
    for_each_seed(|| {
        let from_weather = run(&format!("backtest {WEATHER} {MAY} --quantile-step 1"));
        let from_vendor = run(&format!("backtest {WIND} {MAY}"));
        let crps = |run: &Run| run.figure("/forecasts/standings/0/score_percent");
        assert!(
            (1.0..1.25).contains(&(crps(&from_weather) / crps(&from_vendor))),
            "{} {}",
            crps(&from_weather),
            crps(&from_vendor)
        );
        assert!(
            (72.0..88.0).contains(&from_weather.figure("/forecasts/standings/0/coverage_percent"))
        );
        assert!(
            from_weather.figure("/tails/0/below_p1_percent")
                + from_weather.figure("/tails/0/above_p99_percent")
                < 5.0
        );
        assert!(source(&from_weather, "learned", "weight_percent") > 99.0);
        for row in from_weather.rows("quantiles.csv") {
            assert!(
                (1..100)
                    .map(|percent| number(&row, &format!("q{percent:02}")))
                    .is_sorted()
            );
        }
    });
}

#[test]
fn a_clean_morning_is_quiet_with_every_model() {
    for model in ["calibrated", "tracking", "reverting", "empirical"] {
        assert_eq!(
            run(&format!("bid {WEATHER} --model {model} --strict"))
                .rows("bids.csv")
                .len(),
            24
        );
    }
    assert!(
        run("check scenarios/wind-weather.toml").tells("is taken for the wind's speed at 100 m")
    );
}

#[test]
fn a_dead_meter_is_not_learned() {
    let is_dead = |row: &Row| ("2025-04-20"..="2025-05-31").contains(&day(row));
    let data = weather_with(|row| {
        if is_dead(&row) {
            with(row, "actual_mw", 0)
        } else {
            row
        }
    });
    let dead = run(&format!("bid --data {data} {FROM_WIND}"));
    assert!(bid_change(&dead, &run(&format!("bid {WEATHER}"))) < 0.15);
    assert!(dead.alerts().iter().any(|code| code.starts_with("meter")));
}

#[test]
fn a_lesser_column_may_go_missing_but_not_the_wind_itself() {
    let data = weather_with(|row| on_last_day(row, "wind_direction_100m", ""));
    let reduced = run(&format!("bid --data {data} {FROM_WIND}"));
    assert_eq!(reduced.alerts(), ["weather-missing"]);
    assert!(bid_change(&reduced, &run(&format!("bid {WEATHER}"))) < 0.15);

    for (value, cause) in [("", "has no wind_speed"), ("-999", "impossible values")] {
        let data = weather_with(|row| on_last_day(row, SPEED, value));
        assert!(
            refusal(&format!("bid --data {data} {FROM_WIND}")).contains(cause),
            "{cause}"
        );
        assert_eq!(
            run(&format!("bid --data {data} {FROM_WIND} --fallback"))
                .rows("bids.csv")
                .len(),
            24
        );
    }
}

#[test]
fn weather_that_reaches_further_does_not_move_the_day() {
    let data = wind_with(|row| {
        let later = (day(&row) == LAST_DAY).then(|| {
            with(
                row.clone(),
                "time",
                row["time"].replace(LAST_DAY, "2025-06-03"),
            )
        });
        [row]
            .into_iter()
            .chain(later)
            .map(|row| without(row, "forecast_mw"))
            .collect()
    });
    let bid = run(&format!("bid --data {data} {FROM_WIND} --strict"));
    assert_eq!(bid.summary()["day"], LAST_DAY);
}

#[test]
fn a_unit_and_a_name_can_be_given() {
    let data = weather_with(|row| {
        let speed = 3.6 * number(&row, SPEED);
        with(without(row, SPEED), "WS", speed)
    });
    let words = "--timezone Europe/Brussels --paths 500 --day 2025-04-01 --driver WS --driver wind_direction_100m";
    let named = run(&format!(
        "bid --data {data} {words} --weather WS=wind_speed_100m_kmh"
    ));
    let usual = run(&format!("bid {WEATHER} --day 2025-04-01"));
    assert!(
        (source(&named, "physical", "mae_percent") - source(&usual, "physical", "mae_percent"))
            .abs()
            < 1e-6
    );
    // An unknown column is still learned from.
    assert!(bid_change(&run(&format!("bid --data {data} {words}")), &usual) < 0.15);
    assert!(
        attempt(&format!("bid --data {data} {words} --weather WS=breeze"))
            .stderr
            .contains("a name such as")
    );
}

#[test]
fn the_meter_shows_the_unit_of_a_speed_that_states_none() {
    for (factor, unit) in [(1.0, "are in m/s"), (3.6, "are in km/h")] {
        let data = weather_with(|row| {
            let speed = factor * number(&row, SPEED);
            with(without(row, SPEED), "wind_speed_100m", speed)
        });
        let words =
            "--timezone Europe/Brussels --paths 100 --day 2025-03-15 --driver wind_speed_100m";
        assert!(
            run(&format!("forecast --data {data} {words}")).tells(unit),
            "{unit}"
        );
    }
}

#[test]
fn implausible_wind_gives_way_to_climatology() {
    let cases = [
        (weather_with(stale(SPEED)), "repeats"),
        (
            weather_with(|row| scaled_on_last_day(row, SPEED, 0.001)),
            "a thousandth",
        ),
        (
            weather_with(|row| on_last_day(row, SPEED, "7.5")),
            "one value all day",
        ),
        (
            weather_with(|row| on_last_day(row, SPEED, "0")),
            "is 0 for longer",
        ),
    ];
    for (data, cause) in cases {
        let bid = run(&format!("bid --data {data} {FROM_WIND}"));
        assert!(
            bid.has_alert("weather-refused") && bid.tells(cause),
            "{cause}: {}",
            bid.stderr
        );
        assert!(bid.tells("climatology") && bid.rows("bids.csv").len() == 24);
    }
}

#[test]
fn a_storm_that_the_history_lacks_goes_by_the_cut_out_speed() {
    let mut hour = 0.0_f64;
    let storm = weather_with(|row| {
        hour += 1.0;
        on_last_day(row, SPEED, &format!("{:.2}", 33.0 + 5.0 * hour.sin()))
    });
    let [stopped, running] = ["", "--cut-out-speed 45"]
        .map(|flag| run(&format!("forecast --data {storm} {FROM_WIND} {flag}")));
    assert!(
        stopped.has_alert("weather-unseen") && !stopped.tells("left out"),
        "{}",
        stopped.stderr
    );

    // The farm has 120 MW, and the physical curve tops out at 93% of it.
    let noon = |run: &Run, level| run.numbers("quantiles.csv", level)[12];
    assert!(noon(&stopped, "q50") < 6.0 && noon(&stopped, "q90") > 20.0);
    assert!((noon(&running, "q50") - 111.6).abs() < 1.0 && noon(&running, "q10") < 90.0);
}

#[test]
fn a_thousandth_of_the_wind_is_refused_without_a_record() {
    const EARLY: &str = "2025-02-13";
    let data = weather_with(|row| {
        if day(&row) == EARLY {
            map(row, SPEED, |speed| speed / 1000.0)
        } else {
            row
        }
    });
    let forecast = run(&format!("forecast --data {data} {FROM_WIND} --day {EARLY}"));
    assert!(
        forecast.stderr.contains("a thousandth") && forecast.tells("climatology"),
        "{}",
        forecast.stderr
    );
}

#[test]
fn a_storm_that_comes_with_a_front_at_midnight_is_believed() {
    let mut hour = 0.0_f64;
    let data = weather_with(|row| {
        if day(&row) != LAST_DAY {
            return if row["time"].starts_with("2025-06-01T23") {
                with(row, SPEED, 9)
            } else {
                row
            };
        }
        hour += 1.0;
        with(row, SPEED, 17.0 + 14.0 * ((hour - 1.0) / 7.4).sin())
    });
    let forecast = run(&format!("forecast --data {data} {FROM_WIND}"));
    assert!(
        forecast.has_alert("weather-unseen") && !forecast.tells("left out"),
        "{}",
        forecast.stderr
    );
    assert!(forecast.numbers("quantiles.csv", "q50")[12] < 6.0);
}
