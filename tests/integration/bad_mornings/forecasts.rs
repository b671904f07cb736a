//! A vendor's forecast that is implausible, incomplete or missing.

use super::*;

#[test]
fn an_implausible_forecast_gives_way_to_climatology_with_wide_bands() {
    let faults: [Fault; 4] = [
        (DAY, |_| 0.0),
        ("2025-06-02T12", |_| 0.0),
        (DAY, |power| power / 1000.0),
        (DAY, |_| 12.5),
    ];
    for scenario in [WIND, SOLAR] {
        let clean = run(&format!("bid {scenario}"));
        for (from, fault) in faults {
            let data = sample(scenario, |row| {
                between(row, [from, "2026"], |row| map(row, "forecast_mw", fault))
            });
            for model in ["calibrated", "tracking"] {
                let run = bid(scenario, &data, &format!("--model {model}"));
                assert!(
                    run.alerts() == ["forecast-implausible"] && run.stderr.contains("climatology"),
                    "{}",
                    run.stderr
                );
                assert_eq!(run.rows("bids.csv").len(), clean.rows("bids.csv").len());
                let [wide, usual] = [&run, &clean].map(|run| {
                    let afternoon = run
                        .rows("quantiles.csv")
                        .into_iter()
                        .find(|row| row["time"].contains("T14:"))
                        .unwrap();
                    number(&afternoon, "q90") - number(&afternoon, "q10")
                });
                assert!(
                    wide > 1.3 * usual,
                    "{scenario} {from}: {wide} against {usual}"
                );
            }
        }
    }
    assert_eq!(
        bid(WIND, &wind_with(delayed("forecast_mw", 48, DAY)), "").alerts(),
        ["forecast-repeated"]
    );
    assert!(
        bid(SOLAR, &solar_with(delayed("forecast_mw", 8, DAY)), "")
            .stderr
            .contains("time zone")
    );
}

#[test]
fn a_short_hole_is_bridged_and_a_long_one_goes_to_a_second_vendor() {
    let holed = |span| {
        wind_with(move |row| {
            let second = row["forecast_mw"].clone();
            between(with(row, "second", second), span, |row| {
                with(row, "forecast_mw", "")
            })
        })
    };
    for_each_seed(|| {
        let clean = run(&format!("bid {WIND}"));
        let bridged = bid(WIND, &holed(["2025-06-02T10", "2025-06-02T12"]), "");
        assert!(bridged.stderr.contains("bridged") && bid_change(&bridged, &clean) < 0.03);
        assert_eq!(
            bridged.summary()["alerts"][0]["from"],
            "2025-06-02T10:00:00+02:00"
        );

        let long = holed(["2025-06-02T02", "2026"]);
        let by_driver = bid(WIND, &long, "--driver second");
        let by_climate = bid(WIND, &long, "");
        assert!(by_driver.stderr.contains("drivers") && by_climate.stderr.contains("climatology"));
        assert!(
            bid_change(&by_driver, &clean) < 0.15
                && bid_change(&by_driver, &clean) < 0.5 * bid_change(&by_climate, &clean)
        );
    });
}

#[test]
fn with_no_forecast_at_all_only_fallback_bids() {
    let in_kilowatts = wind_with(|row| {
        between(row, [DAY, "2026"], |row| {
            map(row, "forecast_mw", |power| power * 1000.0)
        })
    });
    let absent = wind_with(|row| if day(&row) == DAY { vec![] } else { vec![row] });
    for (data, cause) in [(in_kilowatts, "kW"), (absent, "no forecast_mw")] {
        let refused = attempt(&format!("bid {WIND} --data {data} --day {DAY}"));
        assert!(
            refused.status == Some(1)
                && refused.stderr.contains(cause)
                && refused.stderr.contains("--fallback")
        );
        let fallen_back = bid(WIND, &data, "--fallback");
        assert!(
            fallen_back.rows("bids.csv").len() == 24 && fallen_back.stderr.contains("climatology")
        );
    }
}

#[test]
fn neither_a_hole_nor_a_short_outage_hides_a_faulty_forecast() {
    for value in [0.0, 12.5] {
        for (column, cell) in [("forecast_mw", ""), ("available_mw", "5")] {
            let data = wind_with(|row| {
                between(with(row, "available_mw", 120), [DAY, "2026"], |row| {
                    let row = with(row, "forecast_mw", value);
                    if row["time"].contains("T11:") {
                        with(row, column, cell)
                    } else {
                        row
                    }
                })
            });
            assert_eq!(
                bid(WIND, &data, "").alerts(),
                ["forecast-implausible"],
                "{value} {column}"
            );
        }
    }
}

#[test]
fn a_vendor_that_is_steadily_low_or_a_grid_limit_is_no_alert() {
    let low = solar_with(|row| vec![map(row, "forecast_mw", |power| 0.5 * power)]);
    let morning = bid(SOLAR, &low, "");
    assert!(
        morning.alerts().is_empty() && morning.tells("times the forecast"),
        "{}",
        morning.stderr
    );
    let limited = "--battery-mw 1 --battery-mwh 2 --battery-price-model arx --battery-grid-limit 8";
    assert_eq!(run(&format!("bid {SOLAR} {limited}")).stderr, "");
}

#[test]
fn a_vendor_may_say_zero_at_sunrise_or_nothing_at_night() {
    let late_riser = solar_with(|row| {
        vec![map(row, "forecast_mw", |power| {
            if power < 4.0 { 0.0 } else { power }
        })]
    });
    // At 06:00 the plant has lately made from 0.3 to 1 MW.
    let dawn = 6 * 4;
    for model in ["calibrated", "tracking", "empirical"] {
        let medians = run(&format!(
            "forecast {SOLAR} --data {late_riser} --model {model}"
        ))
        .numbers("quantiles.csv", "q50");
        assert!(
            (0.3..1.0).contains(&medians[dawn]) && medians[4] == 0.0,
            "{model}: {}",
            medians[dawn]
        );
    }

    let by_day = solar_with(|row| {
        vec![if number(&row, "forecast_mw") == 0.0 {
            with(row, "forecast_mw", "")
        } else {
            row
        }]
    });
    let run = bid(SOLAR, &by_day, "");
    assert_eq!((run.stderr.as_str(), run.rows("bids.csv").len()), ("", 96));
}

#[test]
fn snow_does_not_hide_a_repeated_forecast() {
    let mut repeated = delayed("forecast_mw", 2 * 96, DAY);
    let data = solar_with(|row| {
        let depth = if day(&row) == DAY { 0.2 } else { 0.0 };
        repeated(with(row, "snow_depth", depth))
    });
    assert_eq!(
        bid(SOLAR, &data, "--driver snow_depth").alerts(),
        ["forecast-repeated"]
    );
}
