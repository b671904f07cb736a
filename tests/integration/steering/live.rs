//! `jacobid steer`, and what the other commands make of its setpoints.

use super::*;

const NEXT_DAY: &str = "2025-05-21";

impl Farm {
    fn trade(&self, day: &str, flags: &str) {
        self.run("bid", &format!("--day {day} {QUICK} {flags}"));
        self.run("clear", &format!("--day {day}"));
    }

    /// Adds a file to the scenario's data.
    fn add_data(&self, name: &str, content: &str) {
        std::fs::write(self.path(name), content).unwrap();
        let scenario = std::fs::read_to_string(self.path("s.toml")).unwrap();
        let listed = scenario.replacen("data = [", &format!("data = ['{name}', "), 1);
        std::fs::write(self.path("s.toml"), listed).unwrap();
    }

    /// Sets the imbalance price from an hour of the delivery day on. It varies a little, as a real one does.
    fn set_price_from(&self, hours: i64, price: f64) {
        self.edit("prices.csv", "imbalance_price", |second, old| {
            if (hour(hours)..hour(24)).contains(&second) {
                (price + (second / 3600 % 7) as f64).to_string()
            } else {
                old.into()
            }
        });
    }
}

/// What the battery can give of a planned power for an hour, from this charge.
fn within_charge(planned: f64, stored: f64) -> f64 {
    let one_way = 0.88_f64.sqrt();
    planned.clamp((stored - 40.0) / one_way, stored * one_way)
}

fn actions(run: &Run) -> Vec<String> {
    run.rows("setpoints.csv")
        .into_iter()
        .map(|row| row["action"].clone())
        .collect()
}

#[test]
fn a_whole_day_of_live_setpoints_equals_the_backtest() {
    let farm = Farm::new(1, 0.7, &format!("{BATTERY}cycles = 1.5\n"));
    let steering = "--min-switch-minutes 120 --price-impact 0.3";
    let start = "--battery-start-mwh 10";
    let backtest = farm.backtest(&format!(
        "--from {DAY} --to {NEXT_DAY} --steer {start} {steering}"
    ));
    farm.trade(DAY, &format!("{start} --price-impact 0.3"));
    let before = "2025-05-19T23:00:00+02:00,2025-05-20T00:00:00+02:00,0,0,10";
    farm.add_data(
        "charges.csv",
        &format!("{}\n{before}", measured_charges(&backtest)),
    );
    for hours in 0..24 {
        if hours == 12 {
            farm.trade(NEXT_DAY, "--price-impact 0.3");
        }
        let live = farm.run("steer", &format!("{} {steering}", as_of(hour(hours) + 90)));
        assert_eq!(live.alerts(), [""; 0]);
        assert_same_setpoints(&live, &backtest);
    }
}

#[test]
fn each_setpoint_has_its_reason_and_its_expiry_in_both_forms() {
    let farm = Farm::new(1, 0.9, "");
    farm.trade(DAY, "");
    farm.set_price_from(8, -500.0);
    let now = "2025-05-20T10:00:20+02:00";
    let live = attempt_at(
        Some(now),
        &format!(
            "steer {} --record {} --strict",
            farm.path("s.toml"),
            farm.path("desk.db")
        ),
    );
    assert_eq!(
        (live.status, live.stderr.contains("alert")),
        (Some(0), false)
    );
    let row = &live.rows("setpoints.csv")[0];
    assert_eq!(
        [&row["site"], &row["action"], &row["cap_mw"]],
        ["farm", "stop", "0"]
    );
    assert_eq!(second(row, "expires"), hour(11));
    assert!(row["reason"].contains("expected at -"));
    let json: serde_json::Value = serde_json::from_str(&live.text("setpoints.json")).unwrap();
    assert_eq!(json["setpoints"][0]["reason"], row["reason"]);
    assert_eq!(json["setpoints"][0]["expires"], row["expires"]);
}

#[test]
fn without_a_cleared_position_there_are_no_setpoints() {
    let farm = Farm::new(1, 0.9, "");
    farm.run("bid", &format!("--day {DAY} {QUICK}"));
    for (hours, reason) in [
        (10, "has not been cleared"),
        (34, "no bid for it is recorded"),
    ] {
        let run = farm.attempt("steer", &as_of(hour(hours)));
        assert!(
            run.status == Some(1) && run.stderr.contains(reason) && run.wrote_nothing(),
            "{}",
            run.stderr
        );
    }
}

#[test]
fn whatever_it_cannot_trust_gives_the_cleared_schedule_and_an_alert() {
    let charge = |stored: &str| {
        format!("time,end,stored_mwh\n2025-05-20T09:00+02:00,2025-05-20T10:00+02:00,{stored}\n")
    };
    let farm = Farm::new(1, 0.9, BATTERY);
    let bid = farm.run("bid", &format!("--day {DAY} {QUICK} --battery-start-mwh 0"));
    farm.run("clear", &format!("--day {DAY}"));
    let plan = bid
        .rows("battery.csv")
        .into_iter()
        .find(|row| second(row, "time") == hour(10))
        .unwrap();
    let planned = number(&plan, "discharge_mw") - number(&plan, "charge_mw");
    farm.set_price_from(8, -500.0);
    farm.add_data("charge.csv", &charge("5"));
    let steer = || farm.run("steer", &as_of(hour(10)));
    assert_eq!(actions(&steer()), ["stop", "charge"]);

    let assert_on_schedule = |code: &str, power: f64| {
        let run = steer();
        assert_eq!(run.alerts(), [code]);
        let rows = run.rows("setpoints.csv");
        assert_eq!(rows[0]["action"], "run");
        assert!((number(&rows[1], "power_mw") - power).abs() < 1e-4);
        assert!(
            rows.iter()
                .all(|row| row["reason"].starts_with("the cleared schedule, since"))
        );
    };
    for stored in ["", "55", "-3"] {
        std::fs::write(
            farm.path("charge.csv"),
            charge(stored) + "2025-05-20T08:00+02:00,2025-05-20T09:00+02:00,5",
        )
        .unwrap();
        assert_on_schedule("steering-charge-unknown", planned);
    }
    std::fs::write(farm.path("charge.csv"), charge("5")).unwrap();
    for (price, code) in [
        ("", "steering-prices-stale"),
        ("-9999", "steering-prices-implausible"),
    ] {
        farm.edit("prices.csv", "imbalance_price", |second, old| {
            if second == hour(9) { price } else { old }.into()
        });
        assert_on_schedule(code, within_charge(planned, 5.0));
    }
    // A battery that is known to be full or empty is not told to go further.
    for stored in [0.0, 40.0] {
        std::fs::write(farm.path("charge.csv"), charge(&stored.to_string())).unwrap();
        assert_on_schedule(
            "steering-prices-implausible",
            within_charge(planned, stored),
        );
    }
    std::fs::remove_file(farm.path("prices.csv")).unwrap();
    assert_on_schedule("steering-data-unusable", planned);
}

#[test]
fn where_imbalance_is_forbidden_it_only_cuts_its_own_surplus() {
    let farm = Farm::new(1, 0.9, BATTERY);
    let bid = farm.run("bid", &format!("--day {DAY} {QUICK} --battery-start-mwh 0"));
    farm.run("clear", &format!("--day {DAY}"));
    farm.set_price_from(8, -500.0);
    farm.add_data(
        "charge.csv",
        "time,end,stored_mwh\n2025-05-20T09:00+02:00,2025-05-20T10:00+02:00,5\n",
    );
    let live = farm.run(
        "steer",
        &format!("{} --deliberate-imbalance forbidden", as_of(hour(10))),
    );
    assert!(live.alerts().is_empty() && live.tells("only cuts the portfolio's own surplus"));
    let plan = bid
        .rows("battery.csv")
        .into_iter()
        .find(|row| second(row, "time") == hour(10))
        .unwrap();
    let rows = live.rows("setpoints.csv");
    let power = number(&rows[1], "power_mw");
    let planned = number(&plan, "discharge_mw") - number(&plan, "charge_mw");
    assert!((power - within_charge(planned, 5.0)).abs() < 1e-4);
    assert!((number(&rows[0], "cap_mw") + power - live.figure("/position_mw")).abs() < 1e-4);
}

#[test]
fn recorded_stops_are_neither_learned_nor_blamed_on_the_meter() {
    let farm = Farm::new(1, 0.9, "");
    farm.trade(DAY, "");
    farm.set_price_from(0, -500.0);
    let stopped = hour(3)..hour(24);
    for start in stopped.clone().step_by(3600) {
        assert_eq!(actions(&farm.run("steer", &as_of(start))), ["stop"]);
    }
    let set_readings = |reading: &'static str| {
        farm.edit("plant.csv", "actual_mw", |second, old| {
            if stopped.contains(&second) {
                reading
            } else {
                old
            }
            .into()
        });
    };
    let forecast = "--day 2025-05-22 --model empirical --paths 100";

    set_readings("0");
    let unaware = run(&format!("forecast {} {forecast}", farm.path("s.toml")));
    assert!(unaware.has_alert("meter-zero"), "{:?}", unaware.alerts());
    let aware = farm.run("forecast", forecast);
    assert!(!aware.has_alert("meter-zero"));
    // Screening would take a whole day at such a price for a flipped sign.
    let days = format!("--from {DAY} --to {DAY} --no-screening");
    let settled = farm.run("settle", &days);
    let medians: f64 = {
        let record = rusqlite::Connection::open(farm.path("desk.db")).unwrap();
        let query = "SELECT sum(p50_mw) FROM current_forecasts WHERE kind = 'site' AND time >= ? AND time NOT IN (SELECT time FROM stops)";
        record
            .query_row(query, [stopped.start], |row| row.get(0))
            .unwrap()
    };
    let line = &settled.rows("statement.csv")[0];
    assert!(medians > 100.0 && (number(line, "given_up_mwh") - medians).abs() < 0.01);
    assert_eq!(line["status"], "measured");

    // Whatever the meter shows in a stop, the model is the same. Where it shows nothing, the stop stands in.
    set_readings("3");
    assert_eq!(
        farm.run("forecast", forecast).text("quantiles.csv"),
        aware.text("quantiles.csv")
    );
    set_readings("");
    let estimated = &farm.run("settle", &days).rows("statement.csv")[0];
    assert_eq!(estimated["balancing_revenue"], line["balancing_revenue"]);
}
