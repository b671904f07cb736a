//! `clear --bids`: orders that were changed by hand before they were sent.

use super::*;

impl Desk {
    /// Writes a file of orders, and gives the flag that names it.
    fn sent(&self, rows: &[Row]) -> String {
        let mut writer = csv::Writer::from_writer(Vec::new());
        writer.write_record(rows[0].keys()).unwrap();
        for row in rows {
            writer.write_record(row.values()).unwrap();
        }
        let text = String::from_utf8(writer.into_inner().unwrap()).unwrap();
        format!("--bids {}", self.write("sent.csv", &text))
    }
}

fn is_at(row: &Row, hour: &str) -> bool {
    &row["time"][11..13] == hour
}

/// At 08:00 the sale at any price is 5 MW larger. At 09:00 the limits are raised beyond the price.
fn changed(row: Row) -> Row {
    if is_at(&row, "08") && row["limit_price"].is_empty() {
        map(row, "bid_mw", |power| power + 5.0)
    } else if is_at(&row, "09") {
        map(row, "limit_price", |limit| limit + 100.0)
    } else {
        row
    }
}

#[test]
fn the_record_the_position_and_the_stops_follow_what_was_sent() {
    let desk = Desk::new();
    let bids = run(&desk.bid("")).rows("bids.csv");
    let sent: Vec<Row> = bids.into_iter().map(changed).collect();
    let cleared = run(&desk.clear(&desk.sent(&sent)));
    assert!(cleared.tells("in 2 products") && cleared.alerts().is_empty());
    assert_close(
        &totals(&cleared.rows("position.csv"), "sold_mw"),
        &sold(&sent),
    );
    let stops = cleared.rows("stops.csv");
    assert_eq!(stops.iter().filter(|stop| is_at(stop, "09")).count(), 2);

    let recorded: f64 = desk.value("SELECT sum(mw) FROM current_orders");
    assert_close(&[recorded], &[totals(&sent, "bid_mw").iter().sum()]);
    assert_eq!(
        desk.value::<String>("SELECT strategy FROM current_bids"),
        "given"
    );
    assert_eq!(desk.count("bids"), 2);

    // With or without the file, a second run finds nothing new.
    let before = desk.bytes();
    for flags in [desk.sent(&sent), "--reclear".into()] {
        let again = run(&desk.clear(&flags));
        assert_eq!(again.text("stops.csv"), cleared.text("stops.csv"));
        assert!(again.alerts().is_empty() && desk.bytes() == before);
    }
    let statement = run(&desk.settle()).rows("statement.csv");
    let field_and_coast = statement
        .iter()
        .filter(|row| ["field", COAST].contains(&&*row["site"]));
    let settled: f64 = field_and_coast.map(|row| number(row, "sold_mwh")).sum();
    assert!((settled - sold(&sent).iter().sum::<f64>()).abs() < 0.01);
}

#[test]
fn a_day_that_has_cleared_takes_other_orders_only_with_reclear() {
    let desk = Desk::new();
    let bids = run(&desk.bid("")).rows("bids.csv");
    assert!(run(&desk.clear(&desk.sent(&bids))).tells("it has the recorded orders"));
    assert_eq!(desk.count("bids"), 1);

    let sent: Vec<Row> = bids.into_iter().map(changed).collect();
    let clear = desk.clear(&desk.sent(&sent));
    assert!(refusal(&clear).contains("--reclear"));
    let corrected = run(&format!("{clear} --reclear"));
    assert_close(
        &totals(&corrected.rows("position.csv"), "sold_mw"),
        &sold(&sent),
    );
}

#[test]
fn a_file_that_is_cut_short_is_refused() {
    let desk = Desk::new();
    let mut bids = run(&desk.bid("")).rows("bids.csv");
    bids.retain(|row| !is_at(row, "23"));
    assert!(refusal(&desk.clear(&desk.sent(&bids))).contains("no row for 2025-05-20T23:00"));
    assert_eq!(desk.count("clearings"), 0);
}

#[test]
fn a_change_to_the_energy_alone_is_refused() {
    let desk = Desk::new();
    let mut bids = run(&desk.bid("")).rows("bids.csv");
    bids[3] = map(bids[3].clone(), "bid_mwh", |energy| energy + 1.0);
    let message = refusal(&desk.clear(&desk.sent(&bids)));
    assert!(
        message.contains("line 5") && message.contains("change bid_mw too"),
        "{message}"
    );
}

#[test]
fn a_battery_follows_its_changed_trades_and_alerts_if_it_cannot() {
    let desk =
        Desk::with("[battery]\nmw = 5\nmwh = 10\ngrid-charging = true\nprice-model = 'week'");
    let sell_all_day = |row: Row| {
        if !row["limit_price"].is_empty() {
            return row;
        }
        let added = 5.0 - number(&row, "battery_mw");
        with(map(row, "bid_mw", |power| power + added), "battery_mw", 5)
    };
    let bids = run(&desk.bid("")).rows("bids.csv");
    let sent: Vec<Row> = bids.into_iter().map(sell_all_day).collect();
    let cleared = run(&desk.clear(&desk.sent(&sent)));
    assert_close(&cleared.numbers("battery.csv", "discharge_mw"), &[5.0; 24]);
    assert!(cleared.has_alert("given-bids-too-large"));
}

#[test]
fn an_intraday_bid_keeps_the_changes() {
    let desk = Desk::new();
    let bids = run(&desk.bid("")).rows("bids.csv");
    let sent: Vec<Row> = bids.into_iter().map(changed).collect();
    run(&desk.clear(&desk.sent(&sent)));
    let intraday = run(&desk.bid("--auction ida1"));
    assert!(intraday.tells("changed by hand in 2 products"));
    let changes = intraday.numbers("change.csv", "expected_change_mw");
    assert_close(&changes, &[0.0; 96]);
}

#[test]
fn a_sale_far_beyond_the_forecast_and_a_purchase_get_an_alert() {
    for (power, words) in [(5400, "they sell 54"), (-30, "they buy 30.0 MW")] {
        let desk = Desk::new();
        let mut bids = run(&desk.bid("")).rows("bids.csv");
        bids.retain(|row| !is_at(row, "00") || row["limit_price"].is_empty());
        bids[0] = with(bids[0].clone(), "bid_mw", power);
        let cleared = run(&desk.clear(&desk.sent(&bids)));
        assert!(cleared.has_alert("given-bids-too-large") && cleared.tells(words));
    }
}

#[test]
fn a_batterys_trade_is_refused_where_there_is_no_battery() {
    let desk = Desk::new();
    let bids = run(&desk.bid("")).rows("bids.csv");
    let sent: Vec<Row> = bids
        .into_iter()
        .map(|row| with(row, "battery_mw", 1))
        .collect();
    assert!(refusal(&desk.clear(&desk.sent(&sent))).contains("a battery trades"));
}

#[test]
fn a_limit_price_that_the_exchange_would_refuse_is_refused() {
    let desk = Desk::new();
    let mut bids = run(&desk.bid("")).rows("bids.csv");
    bids[1] = with(bids[1].clone(), "limit_price", 30_000);
    let message = refusal(&desk.clear(&desk.sent(&bids)));
    assert!(message.contains("line 3") && message.contains("outside the auction's range"));
}
