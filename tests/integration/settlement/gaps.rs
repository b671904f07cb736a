//! What a settlement says of data that is missing, revised or doubtful.

use super::*;

#[test]
fn gaps_are_marked_and_a_revision_shows_what_changed() {
    let desk = Desk::traded();
    let is_gap = |time: &str| time.starts_with("2025-05-20T1");
    desk.set_meters(|site, time, reading| (site != "coast" || !is_gap(time)).then_some(reading));
    desk.set_prices(|row| match row["time"].starts_with("2025-05-20T23") {
        true => with(row, "up_price", ""),
        false => row,
    });
    let early = desk.settle("");
    assert_eq!(early.alerts(), ["settlement-estimated"; 2]);
    assert_eq!(
        texts(&early, "days.csv", "status"),
        ["measured", "estimated"]
    );
    let coast = line(&early, "coast");
    assert_eq!(coast["estimated_meter_periods"], "10");
    assert_eq!(coast["estimated_price_periods"], "1");
    assert!(number(&coast, "estimated_mwh") > 0.0);
    assert_eq!(line(&early, "field")["estimated_meter_periods"], "0");
    let netted = number(&line(&early, "field"), "estimated_netting_periods");
    assert!((1.0..=10.0).contains(&netted));
    assert_eq!(texts(&early, "settlement.csv", "shortfall_price")[47], "");
    assert_eq!(early.figure("/promises/promised_days"), 1.0);

    desk.set_meters(|_, _, reading| Some(reading));
    desk.set_prices(|row| row);
    let revised = desk.settle("--strict");
    let changes = revised.rows("changes.csv");
    assert!(
        changes
            .iter()
            .all(|change| change["day"] == LAST && change["was_estimate"] == "true")
    );
    assert!(changes.iter().any(|change| change["site"] == "coast"));
    for change in &changes {
        let site = &change["site"];
        assert_eq!(
            change["cause"],
            if site == "coast" {
                "meter"
            } else {
                "imbalance"
            }
        );
        let difference =
            number(&line(&revised, site), "payout") - number(&line(&early, site), "payout");
        assert!((number(change, "payout_change") - difference).abs() < 0.05);
    }

    // A second look shows the same revision, and the record has it once.
    let again = desk.settle("");
    for column in ["site", "payout_change", "before_on"] {
        assert_eq!(
            texts(&again, "changes.csv", column),
            texts(&revised, "changes.csv", column)
        );
    }
    assert!(changes.iter().all(|change| change["is_new"] == "true"));
    assert!(
        again
            .rows("changes.csv")
            .iter()
            .all(|change| change["is_new"] == "false")
    );
    assert!(
        again
            .text(again.summary()["owners"][0]["page"].as_str().unwrap())
            .contains("Revised")
    );
    assert_eq!(desk.recorded_settlements(), 3);
}

#[test]
fn another_zone_is_refused_and_another_day_ahead_price_is_an_alert() {
    let desk = Desk::traded();
    let elsewhere = desk.command(
        "settle",
        &format!("--from {FIRST} --to {LAST} --bidding-zone NL"),
    );
    assert!(refusal(&elsewhere).contains("was made in BE"));

    desk.set_prices(|row| match row["time"].starts_with("2025-05-20T12") {
        true => map(row, "day_ahead_price", |price| price + 0.02),
        false => row,
    });
    assert_eq!(desk.settle("").alerts(), ["prices-changed"]);
    run(&desk.command("clear", &format!("--day {LAST} --reclear")));
    assert!(desk.settle("").alerts().is_empty());
}

#[test]
fn a_period_with_neither_a_bid_nor_a_day_ahead_price_is_an_estimate() {
    let desk = Desk::traded();
    let unpriced = "2025-05-20T12";
    desk.set_prices(|row| match row["time"].starts_with(unpriced) {
        true => with(row, "day_ahead_price", ""),
        false => row,
    });
    // The record is left as a bid without that hour would have left it.
    let record = rusqlite::Connection::open(format!("{}/desk.db", desk.folder)).unwrap();
    for table in ["trades", "stops", "prices", "orders", "products"] {
        let delete = format!("DELETE FROM {table} WHERE time = unixepoch('2025-05-20 10:00')");
        record.execute(&delete, []).unwrap();
    }

    let settled = desk.settle("");
    assert!(settled.has_alert("settlement-estimated"));
    assert_eq!(line(&settled, "field")["estimated_day_ahead_periods"], "1");
    let period = &settled.rows("settlement.csv")[36];
    assert!(period["time"].starts_with(unpriced));
    assert_eq!(period["day_ahead_price"], "");
    assert_eq!(period["status"], "estimated");
}

#[test]
fn estimates_keep_to_a_shared_grid_limit() {
    let desk = Desk::new();
    desk.edit_scenario(
        "name = 'hill'\n",
        "name = 'hill'\n[battery]\nmw = 1\nmwh = 1\ngrid-limit = 10\n",
    );
    desk.trade(19..=20);
    desk.set_meters(|site, time, reading| match site {
        _ if time < FIRST => Some(reading),
        "hill" => Some(4.0),
        _ => None,
    });
    let settled = desk.settle("");
    let delivered = settled.numbers("settlement.csv", "delivered_mwh");
    assert!((delivered.into_iter().fold(0.0, f64::max) - 10.0).abs() < 1e-6);
    assert_eq!(number(&line(&settled, "hill"), "produced_mwh"), 4.0 * 48.0);
}

#[test]
fn a_day_of_zero_imbalance_prices_is_an_estimate_unless_screening_is_off() {
    let desk = Desk::traded();
    desk.set_prices(|row| match day(&row) == LAST {
        true => with(with(row, "up_price", 0), "down_price", 0),
        false => row,
    });
    let screened = desk.settle("");
    assert!(screened.has_alert("price-zero") && screened.has_alert("settlement-estimated"));
    assert_eq!(line(&screened, "field")["estimated_price_periods"], "24");
    assert!(desk.settle(&format!("--to {FIRST}")).alerts().is_empty());
    assert_eq!(
        desk.settle("--no-screening").summary()["status"],
        "measured"
    );
}

#[test]
fn hourly_meters_are_settled_on_the_shorter_periods_of_the_prices() {
    let desk = Desk::new();
    desk.edit_scenario("record =", "product-minutes = 15\nrecord =");
    desk.edit_scenario(
        "subsidy = 10",
        "subsidy = 10\nno-subsidy-at-negative-prices = true",
    );
    let mut table = String::from("time,day_ahead_price,up_price,down_price\n");
    for row in sample() {
        for minute in ["00", "15", "30", "45"] {
            let time = row["time"].replacen(":00", &format!(":{minute}"), 1);
            let is_negative = time.starts_with("2025-05-20T19:15");
            let price = if is_negative {
                "-1"
            } else {
                &row["day_ahead_price"]
            };
            table += &format!("{time},{price},{},{}\n", row["up_price"], row["down_price"]);
        }
    }
    desk.write("prices.csv", &table);
    desk.trade(19..=20);
    assert_eq!(desk.settle("--step 60").alerts(), ["step-too-long"]);
    let stated = desk.settle("--step 15");
    let inferred = desk.settle("");
    assert!(!inferred.has_alert("step-too-long") && inferred.tells("spread evenly"));
    assert_eq!(inferred.figure("/run/step_minutes"), 15.0);
    assert_eq!(inferred.text("statement.csv"), stated.text("statement.csv"));
}

#[test]
fn days_that_were_never_bid_or_never_cleared_are_named() {
    let desk = Desk::traded();
    run(&desk.command("bid", &format!("--day 2025-05-21 {QUICK}")));
    let settled = desk.settle("--from 2025-05-18 --to 2025-05-21");
    assert_eq!(
        texts(&settled, "days.csv", "status"),
        ["not bid", "measured", "measured", "not cleared"]
    );
    assert_eq!(settled.alerts(), ["days-unsettled"; 2]);
    assert_eq!(settled.summary()["status"], "incomplete");

    let refused = |flags: &str| refusal(&desk.command("settle", flags));
    assert!(refused("--from 2025-05-01 --to 2025-05-02").contains("has a bid"));
    assert!(refused("--from 2025-05-21 --to 2025-05-21").contains("jacobid clear"));
    assert!(
        refused(&format!("--from {FIRST} --to {LAST} --currency GBP")).contains("was bid in EUR")
    );
    assert!(
        refused(&format!(
            "--from {FIRST} --to {LAST} --auction-timezone UTC"
        ))
        .contains("another start")
    );
    assert_eq!(
        attempt(&desk.command("settle", "--from 2025-05-19")).status,
        Some(2)
    );
}

#[test]
fn a_month_at_72_percent_is_an_alert_and_a_declared_outage_is_none() {
    let desk = Desk::new();
    desk.trade(1..=28);
    let settle = |flags: &str| desk.settle(&format!("--from 2025-05-22 --to 2025-05-28 {flags}"));
    let usual = settle("--strict");

    let is_low = |site: &str, time: &str| site == "coast" && time >= "2025-05";
    desk.set_meters(|site, time, reading| {
        Some(if is_low(site, time) {
            0.72 * reading
        } else {
            reading
        })
    });
    let fallen = settle("");
    assert_eq!(fallen.alerts(), ["output-fallen"]);
    assert_eq!(fallen.summary()["alerts"][0]["site"], "coast");
    assert_eq!(
        texts(&fallen, "scores.csv", "week")[..2],
        ["2025-05-19", "2025-05-26"]
    );
    let rise = fallen.figure("/site_scores/0/bias_mw") - usual.figure("/site_scores/0/bias_mw");
    assert!((rise - 0.28 * usual.figure("/site_scores/0/actual_mw")).abs() < 0.01);
    assert_eq!(
        fallen.summary()["site_scores"][1],
        usual.summary()["site_scores"][1]
    );

    let ahead_of_the_data = desk.settle("--from 2025-05-22 --to 2025-06-20");
    assert!(ahead_of_the_data.has_alert("output-fallen"));

    desk.set_meters(|site, time, reading| {
        Some(if is_low(site, time) {
            reading.min(20.0)
        } else {
            reading
        })
    });
    assert!(settle("").has_alert("output-fallen"));
    let outage =
        "time,end,site,available_mw\n2025-05-01T00:00+02:00,2025-06-01T00:00+02:00,coast,20\n";
    let outage = desk.write("outage.csv", outage);
    let folder = &desk.folder;
    let declared = settle(&format!(
        "--data {folder}/sites.csv --data {folder}/prices.csv --data {outage}"
    ));
    assert!(!declared.has_alert("output-fallen"));
}
