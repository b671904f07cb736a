//! A battery's real state: its measured charge, its range, its reserves, and what was really sold.

use crate::common::*;

const QUICK: &str = "--paths 200 --scenarios 100 --model calibrated --battery-price-model arx";
const BATTERY: &str = "scenarios/solar-single.toml --battery-mw 20 --battery-mwh 40 \
                       --battery-efficiency 0.81 --battery-grid-charging";
const SOLAR_FILE: &str = "--data data/synthetic-solar.csv";

fn bid(flags: &str) -> Run {
    run(&format!("bid {BATTERY} {QUICK} --day 2025-05-20 {flags}"))
}

/// The charge with which a plan starts, worked back from its first quarter hour.
fn start(run: &Run) -> f64 {
    let first = &run.rows("battery.csv")[0];
    let gain = 0.9 * number(first, "charge_mw") - number(first, "discharge_mw") / 0.9;
    number(first, "stored_mwh") - 0.25 * gain
}

fn end(run: &Run) -> f64 {
    *run.numbers("battery.csv", "stored_mwh").last().unwrap()
}

/// A file with these columns of some rows.
fn table(rows: &[Row], columns: &[&str]) -> File {
    let mut text = columns.join(",");
    for row in rows {
        let cells: Vec<&str> = columns.iter().map(|&column| row[column].as_str()).collect();
        text += &format!("\n{}", cells.join(","));
    }
    file("table.csv", &text)
}

#[test]
fn a_reading_is_carried_to_midnight_by_the_rest_of_todays_plan() {
    let today = run(&format!(
        "bid {BATTERY} {QUICK} --day 2025-05-19 --battery-start-mwh 40"
    ));
    let plan = today.rows("battery.csv");
    let as_planned = table(&plan, &["time", "stored_mwh"]);
    let followed = bid(&format!("{SOLAR_FILE} --data {as_planned}"));
    assert!((start(&followed) - end(&today)).abs() < 0.5);
    assert!(followed.tells("at 2025-05-19T12:00:00+02:00") && followed.alerts().is_empty());

    // A battery that has stood still all morning is not following any plan. Its readings after the
    // gate are not known yet.
    let standing = plan
        .iter()
        .enumerate()
        .map(|(index, row)| with(row.clone(), "stored_mwh", if index < 48 { 27 } else { 3 }));
    let standing = table(&standing.collect::<Vec<_>>(), &["time", "stored_mwh"]);
    assert!((start(&bid(&format!("{SOLAR_FILE} --data {standing}"))) - 27.0).abs() < 1e-3);
}

#[test]
fn a_charge_outside_the_range_gives_an_alert_and_a_plan_that_returns() {
    for given in [7.0, 34.0] {
        let run = bid(&format!(
            "--battery-least-mwh 10 --battery-most-mwh 30 --battery-start-mwh {given}"
        ));
        assert!(run.has_alert("battery-out-of-range") && (start(&run) - given).abs() < 1e-3);
        let stored = run.numbers("battery.csv", "stored_mwh");
        assert!(stored.iter().all(|stored| (9.999..30.001).contains(stored)));
    }
}

#[test]
fn a_reading_beyond_the_batterys_size_is_quoted_in_an_alert() {
    let percents = file(
        "charge.csv",
        "time,stored_mwh\n2025-05-19T11:30+02:00,80\n2025-05-19T11:45+02:00,85",
    );
    let run = bid(&format!("{SOLAR_FILE} --data {percents}"));
    assert!(run.has_alert("battery-out-of-range") && run.tells("holds 85"));
}

#[test]
fn a_reserve_that_cannot_be_held_is_an_alert() {
    let alerts = |first_hour: u32, up_mw: u32| {
        let hours = (first_hour..24).map(|hour| format!("\n2025-05-20T{hour:02}:00+02:00,{up_mw}"));
        let sold = file(
            "sold.csv",
            &format!("time,reserved_up_mw{}", String::from_iter(hours)),
        );
        bid(&format!(
            "{SOLAR_FILE} --data {sold} --battery-start-mwh 0 --battery-reserve-minutes 60"
        ))
        .alerts()
    };
    assert!(alerts(3, 18).is_empty());
    // It is empty when this one starts, and has less power than the next.
    assert_eq!(alerts(0, 18), ["reserve-unheld"]);
    assert_eq!(alerts(3, 21), ["reserve-unheld"]);
}

const DAYS: &str = "--from 2025-05-10 --to 2025-05-20";

#[test]
fn beside_a_plant_that_stops_it_delivers_its_trades_and_sent_earns_the_same() {
    let words = format!("backtest {BATTERY} {QUICK} {DAYS} --strategy optimal");
    let traded = run(&words);
    let gain = traded.figure("/battery/0/gain");
    assert!(traded.figure("/battery/0/deviation_gain").abs() < 0.01 * gain);
    assert!(traded.figure("/battery/0/percent_of_hindsight") < 100.0);

    // Without stops, the meter is what the backtest's plant made.
    let traded = run(&format!("{words} --curtailable 0"));
    let sold = traded.rows("settlement.csv").into_iter().map(|row| {
        let power = 4.0 * number(&row, "sold_mwh");
        with(row, "scheduled_mw", power)
    });
    let schedule = table(&sold.collect::<Vec<_>>(), &["time", "scheduled_mw"]);
    let flows = table(
        &traded.rows("battery.csv"),
        &["time", "charge_mw", "discharge_mw"],
    );
    let with_schedule =
        format!("{words} --curtailable 0 --strategy sent {SOLAR_FILE} --data {schedule}");
    let measured = run(&format!("{with_schedule} --data {flows}"));
    let net = traded.figure("/strategies/0/net");
    assert!((measured.figure("/strategies/1/net") - net).abs() < 1.0);
    assert!((0..3).all(|part| measured.figure(&format!("/added/{part}/gain")).abs() < 0.01 * gain));

    let inferred = run(&with_schedule);
    assert!(inferred.has_alert("schedule-incomplete"));
    assert!((inferred.figure("/strategies/1/net") - net).abs() < 0.15 * gain);
}

#[test]
fn behind_a_full_connection_each_plan_starts_where_the_last_one_ended() {
    let words = format!(
        "bid scenarios/wind-dual.toml {QUICK} --battery-mw 20 --battery-mwh 100 \
                         --battery-efficiency 0.81 --battery-grid-limit 12 --step 15"
    );
    let plans: Vec<Run> = (14..18)
        .map(|day| run(&format!("{words} --day 2025-05-{day}")))
        .collect();
    assert!(plans.iter().any(|plan| end(plan) > 20.0));
    for pair in plans.windows(2) {
        let gap = (start(&pair[1]) - end(&pair[0])).abs();
        assert!(gap < 1.0, "{} then {}", end(&pair[0]), start(&pair[1]));
    }
}

#[test]
fn a_small_battery_runs_just_what_it_trades_in_whole_lots() {
    let small = run(&format!(
        "backtest scenarios/solar-single.toml {QUICK} {DAYS} --strategy optimal --lot-size 1 \
         --curtailable 0 --battery-mw 1.5 --battery-mwh 3 --battery-grid-charging"
    ));
    let discharges = small.numbers("battery.csv", "discharge_mw");
    let flows = [small.numbers("battery.csv", "charge_mw"), discharges].concat();
    assert!(flows.contains(&1.0) && flows.iter().all(|&power| power == 0.0 || power == 1.0));
    assert!(small.figure("/battery/0/deviation_gain").abs() < 0.01);
}
