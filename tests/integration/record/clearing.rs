//! Bidding into the record, and clearing at the day's prices.

use super::*;

#[test]
fn the_record_holds_the_leading_strategys_orders_with_their_terms_and_forecasts() {
    let desk = Desk::new();
    let bid = run(&desk.bid("--strategy point --strategy optimal"));
    assert!(bid.tells("the record holds the bids of `optimal` alone"));
    let mut sent = bid.rows("bids.csv");
    sent.retain(|row| row["strategy"] == "optimal");

    let offered: f64 = totals(&sent, "bid_mw").iter().sum();
    assert_close(
        &[desk.value("SELECT sum(mw) FROM current_orders")],
        &[offered],
    );
    let medians: f64 = bid.numbers("quantiles.csv", "q50").iter().sum();
    let recorded: f64 =
        desk.value("SELECT sum(p50_mw) FROM current_forecasts WHERE kind = 'total'");
    assert!((recorded - medians).abs() < 0.01);
    assert_eq!(desk.count("current_forecasts WHERE kind = 'site'"), 2 * 24);
    assert_eq!(
        desk.count("sites WHERE owner = 'North' AND fee = 1.5 AND limit_price = 10"),
        1
    );
    assert_eq!(
        desk.value::<String>("SELECT name FROM assets WHERE name LIKE 'o%'"),
        COAST
    );

    let summary = bid.summary();
    let promised = summary["strategies"]
        .as_array()
        .unwrap()
        .iter()
        .find(|row| row["strategy"] == "optimal");
    assert_eq!(
        promised.unwrap()["expected_revenue"],
        desk.value::<f64>("SELECT expected_revenue FROM promises")
    );
    assert_eq!(
        summary["run"]["inputs"][0]["sha256"],
        desk.value::<String>("SELECT sha256 FROM inputs")
    );
    assert_eq!(desk.count("alerts") as usize, bid.alerts().len());
}

#[test]
fn the_last_bid_is_cleared_and_then_nothing_changes_it() {
    let desk = Desk::new();
    run(&desk.bid("--strategy point"));
    let last = run(&desk.bid(""));
    assert!(last.tells("this supersedes") && desk.count("bids") == 2);

    // Clearing needs neither forecasts nor meters.
    let plant = std::fs::read_to_string(desk.path("plant.csv")).unwrap();
    std::fs::remove_file(desk.path("plant.csv")).unwrap();
    let first = run(&desk.clear(PARTIES));
    assert!(
        first.alerts().is_empty() && first.stderr.is_empty(),
        "{}",
        first.stderr
    );
    let position = first.rows("position.csv");
    assert_eq!(position.len(), 2 * 24);
    let sold = sold(&last.rows("bids.csv"));
    assert_close(&totals(&position, "sold_mw"), &sold);
    assert_close(&first.schedule().concat(), &sold);
    let stops = first.rows("stops.csv");
    let stops = stops.iter().map(|row| {
        (
            &row["site"][..],
            &row["time"][11..16],
            &row["end"][11..16],
            number(row, "running_share"),
        )
    });
    assert_eq!(
        Vec::from_iter(stops),
        [
            ("field", "12:00", "14:00", 0.5),
            (COAST, "12:00", "14:00", 0.0)
        ]
    );

    desk.write("plant.csv", &plant);
    let before = desk.bytes();
    assert!(refusal(&desk.bid("--strategy point")).contains("this bid changes nothing"));
    let second = run(&desk.clear(PARTIES));
    assert!(second.stdout.contains("cleared before"));
    for name in ["position.csv", "stops.csv", "schedule.xml"] {
        assert_eq!(second.text(name), first.text(name), "{name}");
    }
    assert!(desk.bytes() == before);
}

#[test]
fn what_cannot_be_cleared_gets_a_clear_answer_and_leaves_the_auction_open() {
    let desk = Desk::new();
    assert!(refusal(&desk.clear("")).contains("there is no record here"));
    assert!(!std::fs::exists(desk.path("desk.db")).unwrap());
    run(&desk.bid(""));
    let before = desk.bytes();

    let other_day = refusal(&desk.clear("--day 2025-05-21"));
    assert!(
        other_day.contains("no bid for 2025-05-21") && other_day.contains(DAY),
        "{other_day}"
    );
    assert!(refusal(&desk.clear("--bidding-zone NL")).contains("was made in BE"));
    assert!(refusal(&desk.clear("--auction-timezone UTC")).contains("a day that starts at"));
    desk.set_prices(|hour| (hour < 22).then(|| usual_price(hour)));
    let lacking = refusal(&desk.clear(""));
    assert!(
        lacking.contains("2 of 24 products") && lacking.contains("T22:00"),
        "{lacking}"
    );
    desk.set_prices(|_| Some(0.0));
    assert!(refusal(&desk.clear("")).contains("cannot be right"));
    assert!(desk.bytes() == before);
}

#[test]
fn changed_prices_alter_the_position_only_when_that_is_asked_for() {
    let desk = Desk::new();
    desk.set_prices(|_| None);
    let bid = run(&desk.bid(&format!("--orders ess {PARTIES}")));
    desk.set_prices(|hour| Some(usual_price(hour)));
    assert!(bid.stderr.contains("not taken from a record") && bid.tells("not taken from a record"));
    let first = run(&desk.clear(PARTIES));
    assert_eq!(first.figure("/revision"), 2.0);

    desk.set_prices(|hour| Some(usual_price(hour).abs()));
    let second = run(&desk.clear(PARTIES));
    assert!(second.has_alert("prices-changed"));
    assert_eq!(second.text("position.csv"), first.text("position.csv"));
    let third = run(&desk.clear(&format!("--reclear {PARTIES}")));
    assert!(
        third.figure("/sold_mwh") > first.figure("/sold_mwh") && third.rows("stops.csv").is_empty()
    );
    assert!(third.text("schedule.xml").contains("<revisionNumber>3<"));
    assert_eq!(
        run(&desk.clear(&format!("--revision 7 {PARTIES}"))).figure("/revision"),
        7.0
    );
    assert_eq!(desk.count("clearings"), 2);
}

#[test]
fn quarter_hour_products_on_hourly_data_clear_at_their_own_prices() {
    let desk = Desk::new();
    let bid = run(&desk.bid("--product-minutes 15"));
    assert!(
        refusal(&desk.clear("")).contains("the prices are for 60 minutes, but the products for 15")
    );

    // Only the first quarter of each hour is below the limit prices, and no hour's mean is.
    let mut prices = String::from("time,day_ahead_price\n");
    for quarter in 0..96 {
        let price = if quarter % 4 == 0 {
            -1 - quarter / 8
        } else {
            30 + quarter
        };
        prices += &format!(
            "{DAY}T{:02}:{:02}+02:00,{price}\n",
            quarter / 4,
            quarter % 4 * 15
        );
    }
    let cleared = run(&desk.clear(&format!(
        "--data {} {PARTIES}",
        desk.write("quarters.csv", &prices)
    )));
    let mut bids = bid.rows("bids.csv");
    bids.retain(|row| row["limit_price"].is_empty() || &row["time"][14..16] != "00");
    let by_quarter = totals(&bids, "bid_mw");
    assert_close(&cleared.schedule().concat(), &by_quarter);
    assert_close(
        &totals(&cleared.rows("position.csv"), "sold_mw"),
        &by_quarter,
    );
}

#[test]
fn a_batterys_plan_is_kept_and_its_purchases_are_nominated() {
    let desk =
        Desk::with("[battery]\nmw = 300\nmwh = 600\ngrid-charging = true\nprice-model = 'week'");
    let bid = run(&desk.bid(""));
    let cleared = run(&desk.clear(PARTIES));
    for column in ["charge_mw", "discharge_mw", "stored_mwh"] {
        assert_close(
            &cleared.numbers("battery.csv", column),
            &bid.numbers("battery.csv", column),
        );
    }
    let sold = sold(&bid.rows("bids.csv"));
    assert_close(&totals(&cleared.rows("position.csv"), "sold_mw"), &sold);

    let [production, consumption] = &cleared.schedule()[..] else {
        panic!("two series are due");
    };
    assert!(consumption.iter().any(|&power| power > 0.0));
    assert_close(
        production,
        &Vec::from_iter(sold.iter().map(|power| power.max(0.0))),
    );
    assert_close(
        consumption,
        &Vec::from_iter(sold.iter().map(|power| -power.min(0.0))),
    );
}

#[test]
fn a_weekends_days_are_recorded_together_and_cleared_one_by_one() {
    let desk = Desk::new();
    run(&desk.bid("--days 3"));
    assert_eq!((desk.count("runs"), desk.count("current_bids")), (1, 3));
    run(&desk.clear("--day 2025-05-21"));
    // The second day has cleared, so the first is not bid again either.
    assert!(refusal(&desk.bid("--days 3")).contains("2025-05-21 was cleared"));
    run(&desk.bid("--day 2025-05-22"));
    assert_eq!((desk.count("bids"), desk.count("current_bids")), (4, 3));
}

#[test]
fn the_library_records_without_writing_files() {
    let desk = Desk::new();
    let mut settings =
        jacobid::Settings::from_scenario(desk.path("s.toml").as_ref(), None).unwrap();
    settings.day = Some(DAY.parse().unwrap());
    settings.model = vec!["empirical".into()];
    settings.paths = 100;
    settings.scenarios = 100;
    let bid = jacobid::Command::Bid.run(&settings).unwrap();
    bid.write(desk.path("out").as_ref()).unwrap();
    assert_eq!(desk.count("bids"), 1);

    let prices: Vec<f64> = (0..24).map(usual_price).collect();
    let start = format!("{DAY}T00:00+02:00").parse().unwrap();
    let data =
        jacobid::Dataset::from_arrays([jacobid::Array::new("day_ahead_price", start, 60, &prices)])
            .unwrap();
    let cleared = jacobid::Command::Clear.run_on(&data, &settings).unwrap();
    let position: f64 = cleared
        .table("position")
        .unwrap()
        .numbers("sold_mw")
        .unwrap()
        .iter()
        .sum();
    assert_close(
        &[position],
        &[sold(&rows(&desk.path("out/bids.csv"))).iter().sum()],
    );
    assert_eq!(desk.count("clearings"), 1);
}

#[test]
fn other_orders_after_the_gate_are_an_alert_each_time_and_again_when_they_are_cleared() {
    let desk = Desk::new();
    let alerts_at = |clock: &str, words: String| {
        let run = attempt_at(Some(&format!("2025-05-19T{clock}+02:00")), &words);
        assert_eq!(run.status, Some(0), "{}", run.stderr);
        run.has_alert("bid-superseded")
    };
    assert!(!alerts_at("11:00", desk.bid("--strategy point")));
    assert!(!alerts_at("11:30", desk.bid("")));
    assert!(alerts_at("12:10", desk.bid("--strategy point")));
    assert!(!alerts_at("12:15", desk.bid("")));
    assert!(alerts_at("12:20", desk.bid("--strategy point")));
    assert!(alerts_at("12:25", desk.bid("--strategy point")));
    assert!(alerts_at("13:00", desk.clear("")));

    let trades = desk.write("trades.csv", &trades_table(DAY, &[1.0; 24]));
    assert!(!alerts_at(
        "13:10",
        desk.clear(&format!("--trades {trades}"))
    ));
}

#[test]
fn the_battery_of_a_portfolio_of_one_site_is_that_sites_in_the_position_and_the_statement() {
    let desk = Desk::new();
    desk.edit("s.toml", |scenario| {
        let (first_site, _) = scenario.rsplit_once("[[site]]").unwrap();
        format!(
            "{first_site}[battery]\nmw = 30\nmwh = 60\ngrid-charging = true\nprice-model = 'week'"
        )
    });
    run(&desk.bid(""));
    let cleared = run(&desk.clear(""));
    let traded = cleared.numbers("position.csv", "battery_mw");
    assert!(traded.len() == 24 && traded.iter().any(|&power| power != 0.0));

    let lines = run(&desk.settle()).rows("statement.csv");
    assert!(lines.len() == 1 && lines[0]["owner"] == "North");
    let revenue = cleared.figure("/day_ahead_revenue");
    assert!((number(&lines[0], "day_ahead_revenue") - revenue).abs() < 0.011);
}

#[test]
fn the_greek_charge_is_weighed_on_what_the_record_says_was_sold() {
    let desk = Desk::new();
    let bid_for = |day: &str, flags: &str| {
        let bid = run(&desk.bid(&format!("--greek-charge --day {day} {flags}")));
        bid.numbers("bids.csv", "bid_mw")
    };
    let replayed = bid_for("2025-05-03", "");
    bid_for("2025-05-01", "");
    assert_close(&bid_for("2025-05-03", ""), &replayed);
    run(&desk.clear("--day 2025-05-01"));
    assert_close(&bid_for("2025-05-03", ""), &replayed);

    let trades = desk.write("trades.csv", &trades_table("2025-05-01", &[240.0; 24]));
    run(&desk.clear(&format!("--day 2025-05-01 --trades {trades}")));
    assert_ne!(bid_for("2025-05-03", ""), replayed);
}

#[test]
fn a_site_with_nothing_to_stop_is_not_told_to() {
    let desk = Desk::new();
    desk.edit("plant.csv", |plant| {
        let out_at_noon = |line: &str| match line.split_once(',') {
            Some((time, _)) if time.starts_with(&format!("{DAY}T12")) => format!("{time},0,0,0\n"),
            _ => format!("{line}\n"),
        };
        plant.lines().map(out_at_noon).collect()
    });
    run(&desk.bid(""));
    let stops = run(&desk.clear("")).rows("stops.csv");
    assert_eq!(stops.len(), 2);
    assert!(stops.iter().all(|stop| stop["time"].contains("T13")));
}

#[test]
fn a_repeated_clearing_says_that_it_could_not_read_the_prices() {
    let desk = Desk::new();
    run(&desk.bid(""));
    let first = run(&desk.clear(""));
    std::fs::remove_file(desk.path("prices.csv")).unwrap();
    let second = run(&desk.clear(""));
    assert!(second.tells("was not checked against") && second.tells("prices.csv"));
    assert_eq!(second.text("position.csv"), first.text("position.csv"));
}
