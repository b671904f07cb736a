//! Mornings on which a feed has gone wrong. Each is a synthetic sample with one trouble put in.

mod common;

use std::collections::VecDeque;

use common::*;

/// An alert's code, and the change of a value that should raise it.
type Fault = (&'static str, fn(f64) -> f64);

/// The samples' last day, which has a forecast only. Measurements end two days before it.
const DAY: &str = "2025-06-02";

fn bid(scenario: &str, data: &File, flags: &str) -> Run {
    run(&format!("bid {scenario} --data {data} --day {DAY} {flags}"))
}

fn between(row: Row, [from, to]: [&str; 2], change: impl FnOnce(Row) -> Row) -> Vec<Row> {
    vec![if (from..to).contains(&row["time"].as_str()) {
        change(row)
    } else {
        row
    }]
}

fn sample(scenario: &str, change: impl FnMut(Row) -> Vec<Row>) -> File {
    if scenario == SOLAR {
        solar_with(change)
    } else {
        wind_with(change)
    }
}

/// The summed change of the bids, as a share of their sum.
fn moved(run: &Run, from: &Run) -> f64 {
    let [now, before] = [run, from].map(|run| run.numbers("bids.csv", "bid_mw"));
    assert_eq!(now.len(), before.len());
    now.iter()
        .zip(&before)
        .map(|(now, before)| (now - before).abs())
        .sum::<f64>()
        / before.iter().sum::<f64>()
}

/// Gives a column the values that it had so many rows before, from a time on.
fn delayed(column: &'static str, rows: usize, from: &'static str) -> impl FnMut(Row) -> Vec<Row> {
    let mut earlier = VecDeque::from(vec![String::new(); rows]);
    move |row| {
        earlier.push_back(row[column].clone());
        let old = earlier.pop_front().unwrap();
        between(row, [from, "2026"], |row| {
            if row[column].is_empty() {
                row
            } else {
                with(row, column, old)
            }
        })
    }
}

#[test]
fn a_clean_morning_is_silent_even_when_strict() {
    for scenario in [WIND, SOLAR] {
        let run = run(&format!("bid {scenario} --strict"));
        assert_eq!((run.stderr.as_str(), run.alerts()), ("", vec![]));
    }
}

#[test]
fn a_faulty_meter_is_told_and_bids_as_a_blank_one_would() {
    let faults: [Fault; 5] = [
        ("meter-zero", |_| 0.0),
        ("meter-zero", |power| power / 1000.0),
        ("meter-stuck", |_| 17.3),
        ("meter-reversed", |power| -power),
        ("meter-unit", |power| power * 1000.0),
    ];
    let span = ["2025-05-12", "2026"];
    for scenario in [WIND, SOLAR] {
        let blank = bid(
            scenario,
            &sample(scenario, |row| {
                between(row, span, |row| with(row, "actual_mw", ""))
            }),
            "",
        );
        assert_eq!(blank.alerts(), ["meter-late"]);
        for (code, fault) in faults {
            let run = bid(
                scenario,
                &sample(scenario, |row| {
                    between(row, span, |row| map(row, "actual_mw", fault))
                }),
                "",
            );
            assert_eq!(run.alerts(), [code], "{scenario}");
            assert!(
                moved(&run, &blank) < 0.01,
                "{scenario} {code}: {}",
                moved(&run, &blank)
            );
        }
    }
}

#[test]
fn a_dead_meter_says_how_to_declare_an_outage_and_screening_can_be_turned_off() {
    let dead = wind_with(|row| {
        between(row, ["2025-05-12", "2026"], |row| {
            map(row, "actual_mw", |_| 0.0)
        })
    });
    let (screened, raw) = (bid(WIND, &dead, ""), bid(WIND, &dead, "--no-screening"));
    assert!(
        screened.stderr.contains("available_mw")
            && screened.text("report.html").contains("<b>Alert:</b>")
    );
    assert!(moved(&raw, &screened) > 0.4);
    // Longer than the training window, too.
    assert_eq!(
        bid(WIND, &dead, "--window-days 18").alerts(),
        ["meter-zero"]
    );

    let strict = attempt(&format!("bid {WIND} --data {dead} --strict"));
    assert_eq!(
        (strict.status, strict.rows("bids.csv")),
        (Some(3), screened.rows("bids.csv"))
    );
}

#[test]
fn an_outage_that_is_over_is_a_note_and_check_marks_it() {
    let data = wind_with(|row| {
        between(row, ["2025-05-05", "2025-05-26"], |row| {
            map(row, "actual_mw", |_| 0.0)
        })
    });
    let morning = bid(WIND, &data, "");
    assert!(
        morning.stderr.is_empty()
            && morning.summary()["warnings"]
                .to_string()
                .contains("read about 0")
    );
    assert!(moved(&morning, &run(&format!("bid {WIND}"))) < 0.06);

    let checked = run(&format!("check {WIND} --data {data}"));
    assert_eq!(checked.figure("/left_out/0/hours"), 21.0 * 24.0);
    assert!(checked.text("report.html").contains("left out"));
}

#[test]
fn a_meter_that_runs_late_or_repeats_itself_is_left_out() {
    let clean = run(&format!("bid {SOLAR}"));
    for (rows, code) in [(4, "meter-shifted"), (8, "meter-shifted")] {
        let run = bid(
            SOLAR,
            &solar_with(delayed("actual_mw", rows, "2025-05-20")),
            "",
        );
        assert!(
            run.alerts() == [code]
                && run
                    .stderr
                    .contains(&format!("{} minutes behind", 15 * rows)),
            "{}",
            run.stderr
        );
        assert!(moved(&run, &clean) < 0.06);
    }
    assert_eq!(
        bid(WIND, &wind_with(delayed("actual_mw", 24, "2025-05-31")), "").alerts(),
        ["meter-stuck"]
    );
}

#[test]
fn a_derating_or_an_export_limit_is_learned() {
    let clean = run(&format!("bid {WIND}")).figure("/strategies/0/offered_mwh");
    let changes: [fn(f64) -> f64; 2] = [|power| power * 0.4, |power| power.min(20.0)];
    for change in changes {
        let run = bid(
            WIND,
            &wind_with(|row| {
                between(row, ["2025-05-15", "2026"], |row| {
                    map(row, "actual_mw", change)
                })
            }),
            "",
        );
        assert!(
            run.alerts().contains(&"meter-level".into()),
            "{:?}",
            run.alerts()
        );
        assert!(run.figure("/strategies/0/offered_mwh") < 0.75 * clean);
    }
}

#[test]
fn a_plants_own_stops_stay_out_of_training() {
    for share in [1.0, 0.5] {
        let stopped = solar_with(|row| {
            let is_told = row["day_ahead_price"]
                .parse()
                .is_ok_and(|price: f64| price < 0.0);
            vec![if is_told {
                map(row, "actual_mw", |power| power * (1.0 - share))
            } else {
                row
            }]
        });
        let flags = format!("--curtailable {share}");
        let (clean, screened) = (
            run(&format!("bid {SOLAR} {flags}")),
            bid(SOLAR, &stopped, &flags),
        );
        let raw = bid(SOLAR, &stopped, &format!("{flags} --no-screening"));
        assert!(
            screened.alerts().is_empty() && moved(&screened, &clean) < 0.4 * moved(&raw, &clean)
        );
    }
}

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
    let clean = run(&format!("bid {WIND}"));
    let bridged = bid(WIND, &holed(["2025-06-02T10", "2025-06-02T12"]), "");
    assert!(bridged.stderr.contains("bridged") && moved(&bridged, &clean) < 0.03);
    assert_eq!(
        bridged.summary()["alerts"][0]["from"],
        "2025-06-02T10:00:00+02:00"
    );

    let long = holed(["2025-06-02T02", "2026"]);
    let (by_driver, by_climate) = (bid(WIND, &long, "--driver second"), bid(WIND, &long, ""));
    assert!(by_driver.stderr.contains("drivers") && by_climate.stderr.contains("climatology"));
    assert!(
        moved(&by_driver, &clean) < 0.15
            && moved(&by_driver, &clean) < 0.5 * moved(&by_climate, &clean)
    );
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
fn a_missing_site_is_told_until_it_is_retired() {
    let portfolio = |columns: &'static [&str]| {
        wind_with(move |row| {
            let lost = between(
                with(row.clone(), "site", "lost"),
                ["2025-05-01", "2026"],
                |row| {
                    columns
                        .iter()
                        .fold(row, |row, column| with(row, column, ""))
                },
            );
            [vec![with(row, "site", "kept")], lost].concat()
        })
    };
    let alone = run(&format!("bid {WIND}")).figure("/energy/0/mean_mwh");
    for (columns, is_bid) in [
        (&["forecast_mw"][..], true),
        (&["forecast_mw", "actual_mw"], false),
    ] {
        let data = portfolio(columns);
        let told = bid(WIND, &data, "");
        assert_eq!(
            (told.alerts(), &told.summary()["alerts"][0]["site"]),
            (vec!["site-missing".into()], &"lost".into())
        );
        assert_eq!(told.figure("/energy/0/mean_mwh") > 1.2 * alone, is_bid);

        let retired = file(
            "s.toml",
            "timezone = 'Europe/Brussels'\n[[site]]\nname = 'lost'\nlast-day = 2025-04-30",
        );
        assert_eq!(bid(&retired.to_string(), &data, "--paths 500").stderr, "");
    }
}

#[test]
fn a_changed_capacity_is_told_and_an_incredible_one_is_not_believed() {
    let clean = run(&format!("bid {WIND}"));
    for factor in [1.5, 1000.0] {
        let data = wind_with(|row| {
            between(row, [DAY, "2026"], |row| {
                map(row, "capacity_mw", |power| power * factor)
            })
        });
        let run = bid(WIND, &data, "");
        assert_eq!(run.alerts()[0], "capacity-changed");
        assert!(factor < 3.0 || moved(&run, &clean) == 0.0);
    }
}

#[test]
fn a_declared_outage_is_no_fault() {
    let data = wind_with(|row| {
        between(
            with(row, "available_mw", ""),
            ["2025-05-25", "2026"],
            |row| with(map(row, "actual_mw", |_| 0.0), "available_mw", 0),
        )
    });
    let run = bid(WIND, &data, "");
    assert_eq!(
        (
            run.summary()["warnings"].to_string(),
            run.figure("/strategies/0/offered_mwh")
        ),
        ("[]".into(), 0.0)
    );
}

#[test]
fn with_stale_prices_revenue_is_unknown() {
    let run = bid(
        WIND,
        &wind_with(|row| {
            between(row, ["2025-05-26", "2026"], |row| {
                with(row, "day_ahead_price", "")
            })
        }),
        "",
    );
    assert_eq!(run.alerts(), ["prices-late"]);
    assert!(
        run.summary()["strategies"][0]["expected_revenue"].is_null()
            && !run.stdout.contains("expected revenue")
    );
}

#[test]
fn faulty_prices_are_told_and_bid_as_blank_ones_would() {
    let battery = "--battery-mw 20 --battery-mwh 40 --battery-price-model arx";
    let yesterday = ["2025-06-01", "2026"];
    let blank = bid(
        WIND,
        &wind_with(|row| between(row, yesterday, |row| with(row, "day_ahead_price", ""))),
        battery,
    );
    let faults: [Fault; 3] = [
        ("price-unit", |price| 1000.0 * price),
        ("price-zero", |_| 0.0),
        ("price-reversed", |price| -price),
    ];
    for (code, fault) in faults {
        let data =
            wind_with(|row| between(row, yesterday, |row| map(row, "day_ahead_price", fault)));
        let run = bid(WIND, &data, battery);
        assert_eq!(run.alerts(), [code]);
        assert_eq!(run.rows("bids.csv"), blank.rows("bids.csv"));
        assert_eq!(run.summary()["strategies"], blank.summary()["strategies"]);
    }
}

#[test]
fn a_backtest_names_the_days_of_faulty_prices_and_does_not_settle_them() {
    let span = ["2025-05-20", "2025-05-21"];
    let data = wind_with(|row| {
        between(row, span, |row| {
            map(row, "day_ahead_price", |price| 1000.0 * price)
        })
    });
    let walked = run(&format!(
        "backtest {WIND} --data {data} --from 2025-05-19 --to 2025-05-22 --model calibrated"
    ));
    let summary = walked.summary();
    let alert = summary["alerts"]
        .as_array()
        .unwrap()
        .iter()
        .find(|alert| alert["code"] == "price-unit")
        .unwrap();
    assert_eq!(
        alert["days"],
        serde_json::json!(["2025-05-21", "2025-05-22"])
    );
    assert_eq!(walked.figure("/settled_days"), 3.0);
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
fn a_doubt_about_a_small_part_of_a_portfolio_is_a_note() {
    for (size, is_alert) in [(0.5, true), (0.02, false)] {
        let data = wind_with(|row| {
            let columns = ["forecast_mw", "actual_mw", "capacity_mw"];
            let second = columns.iter().fold(row.clone(), |row, column| {
                map(row, column, |power| size * power)
            });
            let second = with(second, "site", "second");
            let derated = between(second, ["2025-05-15", "2026"], |row| {
                map(row, "actual_mw", |power| 0.4 * power)
            });
            [vec![with(row, "site", "first")], derated].concat()
        });
        let morning = bid(WIND, &data, "");
        assert!(morning.tells("second: over the last 5 measured days"));
        assert_eq!(morning.alerts().contains(&"meter-level".into()), is_alert);
    }
}

#[test]
fn a_bid_far_from_the_vendors_forecast_says_why() {
    let data = wind_with(|row| {
        between(row, ["2025-05-20", "2026"], |row| {
            map(row, "actual_mw", |power| power / 4.0)
        })
    });
    let run = bid(WIND, &data, "");
    assert!(
        run.alerts().contains(&"bid-far-from-forecast".into())
            && run.stderr.contains("lately the meter has read 0.")
    );
}

#[test]
fn a_backtest_lives_through_what_bid_would_have() {
    // The shift is found only after the Monday on which the models are refitted.
    let data = solar_with(delayed("actual_mw", 4, "2025-05-22"));
    let walked = run(&format!(
        "backtest {SOLAR} --data {data} --from 2025-05-24 --model calibrated --strategy optimal --to 2025-05-30"
    ));
    assert!(walked.alerts().contains(&"meter-shifted".into()));
    for date in ["2025-05-26", "2025-05-27", "2025-05-30"] {
        let mut within = walked.rows("bids.csv");
        within.retain(|row| day(row) == date);
        assert_eq!(
            within,
            run(&format!("bid {SOLAR} --data {data} --day {date}")).rows("bids.csv"),
            "{date}"
        );
    }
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
fn notes_in_a_data_folder_do_not_stop_the_run() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::copy("data/synthetic-wind.csv", folder.path().join("wind.csv")).unwrap();
    std::fs::write(
        folder.path().join("notes.txt"),
        "Meter changed on 2025-03-01, see the log.\nAsk the vendor.",
    )
    .unwrap();
    let words = format!("bid {WIND} --data {}", folder.path().display());
    assert!(
        run(&words).stderr.is_empty()
            && run(&words).summary()["warnings"]
                .to_string()
                .contains("notes.txt")
    );

    std::fs::write(folder.path().join("today.csv"), "").unwrap();
    assert_eq!(run(&words).alerts(), ["file-unread"]);
}

#[cfg(unix)]
#[test]
fn a_hang_up_that_is_ignored_does_not_end_the_run() {
    let script = format!(
        "trap '' HUP; \"$0\" backtest {WIND} & pid=$!; while kill -HUP $pid 2>/dev/null && [ $((n += 1)) -lt 20 ]; \
         do sleep 0.02; done; wait $pid"
    );
    let output = std::process::Command::new("sh")
        .args(["-c", &script, env!("CARGO_BIN_EXE_jacobid")])
        .output()
        .unwrap();
    assert_eq!(output.status.code(), Some(0));
}

#[test]
fn check_screens_prices_that_come_alone() {
    for (factor, alerts) in [(1.0, vec![]), (1000.0, vec!["price-unit"])] {
        let data = wind_with(|row| {
            let prices = ["forecast_mw", "actual_mw", "capacity_mw"]
                .into_iter()
                .fold(row, without);
            between(prices, ["2025-06-01", "2026"], |row| {
                map(row, "day_ahead_price", |price| factor * price)
            })
        });
        assert_eq!(
            run(&format!("check --data {data} --timezone Europe/Brussels")).alerts(),
            alerts
        );
    }
}

/// Synthetic prices for 90 days, as `check` sees them. `change` is given the column, the hour and the price.
fn checked_prices(change: impl Fn(&str, usize, f64) -> f64) -> Run {
    let mut text = String::from("time,day_ahead_price,up_price,down_price\n");
    let start: jiff::Timestamp = "2024-01-01T00:00Z".parse().unwrap();
    for hour in 0..90 * 24 {
        let time = hour as f64;
        let price =
            80.0 - 25.0 * (time * std::f64::consts::TAU / 12.0).cos() + 15.0 * (time / 41.0).sin();
        let spread = 12.0 + 10.0 * (1.7 * time).sin();
        let prices = [
            ("day_ahead_price", price),
            ("up_price", price + spread),
            ("down_price", price - spread),
        ];
        let cells = prices.map(|(column, price)| format!("{:.5}", change(column, hour, price)));
        text += &format!(
            "{},{}\n",
            start + jiff::SignedDuration::from_hours(hour as i64),
            cells.join(",")
        );
    }
    let data = file("prices.csv", &text);
    run(&format!("check --data {data} --timezone UTC"))
}

/// How many periods of a column are left out.
fn refused_prices(run: &Run, column: &str) -> usize {
    let summary = run.summary();
    let mut notes = summary["warnings"]
        .as_array()
        .unwrap()
        .iter()
        .map(|note| note.as_str().unwrap());
    let count = notes.find_map(|note| {
        note.strip_prefix(&format!("{column} cannot be right in "))?
            .split(' ')
            .next()
    });
    count.map_or(0, |count| count.replace(',', "").parse().unwrap())
}

#[test]
fn a_wrong_currency_is_found_again_after_a_cheap_week() {
    let run = checked_prices(|column, hour, price| {
        // The market slides to a tenth of its level by day 70, and then regains about half of it.
        let from_trough = hour as f64 / 24.0 - 70.0;
        let (level, days) = if from_trough < 0.0 {
            (1.0, 6.0)
        } else {
            (0.45, 3.0)
        };
        let market = level - (level - 0.1) * (-(from_trough / days).powi(2)).exp();
        let is_faulty = column == "day_ahead_price" && hour >= 60 * 24;
        price * market * if is_faulty { 7.46 } else { 1.0 }
    });
    assert!(
        refused_prices(&run, "day_ahead_price") > 20 * 24,
        "{}",
        run.summary()["warnings"]
    );
}

#[test]
fn some_hours_at_999_are_no_auction_result() {
    let hours = 89 * 24 + 1..89 * 24 + 6;
    let run = checked_prices(|column, hour, price| {
        if column == "day_ahead_price" && hours.contains(&hour) {
            999.0
        } else {
            price
        }
    });
    assert_eq!(
        (run.alerts(), refused_prices(&run, "day_ahead_price")),
        (vec!["price-stuck".into()], 5)
    );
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

#[test]
fn a_wind_in_another_unit_is_no_storm_that_excuses_a_dead_meter() {
    let data = wind_with(|row| {
        let speed = 3.6 * number(&row, "wind_speed_100m_ms");
        between(with(row, "ws100", speed), ["2025-05-25", "2026"], |row| {
            map(row, "actual_mw", |_| 0.0)
        })
    });
    let left_out =
        |flags| run(&format!("check {WIND} --data {data} {flags}")).figure("/left_out/0/hours");
    assert_eq!(left_out("--driver ws100"), left_out(""));
}
