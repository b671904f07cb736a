//! A meter that is dead, stuck, late or mis-scaled, and the real outages that look like one.

use super::*;

#[test]
fn a_faulty_meter_is_told_and_bids_as_a_blank_one_would() {
    let faults: [Fault; 5] = [
        ("meter-zero", |_| 0.0),
        ("meter-zero", |power| power / 1000.0),
        ("meter-stuck", |_| 17.3),
        // A reading of down to -2% of capacity can be an idle plant's own consumption, and may
        // stay in. These all lie below that.
        ("meter-reversed", |power| -power.max(3.0)),
        ("meter-unit", |power| power * 1000.0),
    ];
    let span = ["2025-05-12", "2026"];
    for scenario in [WIND, SOLAR] {
        let faulty = |fault: fn(f64) -> f64| {
            sample(scenario, |row| {
                between(row, span, |row| map(row, "actual_mw", fault))
            })
        };
        let blank_data = sample(scenario, |row| {
            between(row, span, |row| with(row, "actual_mw", ""))
        });
        let faulty_data = faults.map(|(code, fault)| (code, faulty(fault)));
        for_each_seed(|| {
            let blank = bid(scenario, &blank_data, "");
            assert_eq!(blank.alerts(), ["meter-late"]);
            for (code, data) in &faulty_data {
                let run = bid(scenario, data, "");
                assert_eq!(run.alerts(), [*code], "{scenario}");
                let change = bid_change(&run, &blank);
                assert!(change < 0.01, "{scenario} {code}: {change}");
            }
        });
        let only_reversed = bid(scenario, &faulty(|power| -power), "");
        assert_eq!(only_reversed.alerts(), ["meter-reversed"], "{scenario}");
    }
}

#[test]
fn a_dead_meter_says_how_to_declare_an_outage_and_screening_can_be_turned_off() {
    let dead = wind_with(|row| {
        between(row, ["2025-05-12", "2026"], |row| {
            map(row, "actual_mw", |_| 0.0)
        })
    });
    let screened = bid(WIND, &dead, "");
    let raw = bid(WIND, &dead, "--no-screening");
    assert!(
        screened.stderr.contains("available_mw")
            && screened.text("report.html").contains("<b>Alert:</b>")
    );
    assert!(bid_change(&raw, &screened) > 0.4);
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
    for_each_seed(|| {
        let morning = bid(WIND, &data, "");
        assert!(
            morning.stderr.is_empty()
                && morning.summary()["warnings"]
                    .to_string()
                    .contains("read about 0")
        );
        assert!(bid_change(&morning, &run(&format!("bid {WIND}"))) < 0.06);
    });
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
        assert!(bid_change(&run, &clean) < 0.06);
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
        assert!(run.has_alert("meter-level"), "{:?}", run.alerts());
        assert!(run.figure("/strategies/0/offered_mwh") < 0.75 * clean);
    }
}

#[test]
fn a_plants_own_stops_stay_out_of_training() {
    for_each_seed(|| {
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
            let clean = run(&format!("bid {SOLAR} {flags}"));
            let screened = bid(SOLAR, &stopped, &flags);
            let raw = bid(SOLAR, &stopped, &format!("{flags} --no-screening"));
            assert!(
                screened.alerts().is_empty()
                    && bid_change(&screened, &clean) < 0.4 * bid_change(&raw, &clean)
            );
        }
    });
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
fn a_bid_far_from_the_vendors_forecast_says_why() {
    let data = wind_with(|row| {
        between(row, ["2025-05-20", "2026"], |row| {
            map(row, "actual_mw", |power| power / 4.0)
        })
    });
    let run = bid(WIND, &data, "");
    assert!(
        run.has_alert("bid-far-from-forecast")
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
    assert!(walked.has_alert("meter-shifted"));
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
