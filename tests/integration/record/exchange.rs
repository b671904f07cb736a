//! The exchange's own trades.

use serde_json::{Value, json};

use super::*;

fn time(hour: usize) -> jiff::Timestamp {
    let midnight: jiff::Timestamp = format!("{DAY}T00:00+02:00").parse().unwrap();
    midnight + jiff::SignedDuration::from_hours(hour as i64)
}

/// A synthetic reply with these hourly sales, at the usual prices.
fn nord_pool(sold: &[f64], status: &str) -> Value {
    let trade = |(hour, volume): (usize, &f64)| {
        json!({
            "tradeId": format!("t{hour}"), "deliveryStart": time(hour), "deliveryEnd": time(hour + 1),
            "volume": -volume, "price": usual_price(hour), "side": "Sell", "status": status,
        })
    };
    let trades: Vec<Value> = sold.iter().enumerate().map(trade).collect();
    json!({ "auctionId": "A", "areaCode": "BE", "portfolio": "P", "currencyCode": "EUR", "trades": trades })
}

#[test]
fn a_partial_fill_that_comes_after_our_own_clearing_takes_its_place() {
    let desk = Desk::new();
    let bids = run(&desk.bid("")).rows("bids.csv");
    let ours = run(&desk.clear(PARTIES));
    let is_marginal =
        |row: &&Row| row["time"].contains("T14") && row["limit_price"].parse() == Ok(10.0);
    let unfilled = 0.75 * number(bids.iter().find(is_marginal).unwrap(), "bid_mw");
    assert!(unfilled > 0.0);
    let mut traded = sold(&bids);
    traded[14] -= unfilled;

    let file = desk.write(
        "trades.json",
        &json!([nord_pool(&traded, "Final")]).to_string(),
    );
    let theirs = run(&desk.clear(&format!("--trades {file} {PARTIES}")));
    assert!(theirs.alerts().is_empty(), "{}", theirs.stderr);
    // Only `field`, whose rows come first, has its limit at that hour's price.
    let mut expected = ours.numbers("position.csv", "sold_mw");
    expected[14] -= unfilled;
    assert_close(&theirs.numbers("position.csv", "sold_mw"), &expected);
    assert_close(
        &theirs.numbers("stops.csv", "running_share"),
        &[0.5, 0.625, 0.0],
    );
    assert_close(&theirs.schedule().concat(), &traded);
    assert_eq!(theirs.figure("/revision"), 2.0);
    let differences = theirs.rows("trade-differences.csv");
    assert!(
        differences.len() == 1
            && differences[0]["cause"] == "partial-fill"
            && differences[0]["time"].contains("T14")
    );

    let before = desk.bytes();
    for flags in [format!("--trades {file} {PARTIES}"), PARTIES.into()] {
        let again = run(&desk.clear(&flags));
        for name in ["position.csv", "trade-differences.csv", "schedule.xml"] {
            assert_eq!(again.text(name), theirs.text(name), "{name}");
        }
    }
    assert!(attempt(&desk.clear("--reclear")).stderr.contains("outrank"));
    assert!(desk.bytes() == before);
}

#[test]
fn a_table_of_trades_needs_no_other_prices_and_what_the_order_cannot_give_is_an_alert() {
    let desk = Desk::new();
    let mut traded = sold(&run(&desk.bid("")).rows("bids.csv"));
    traded[3] += 7.0;
    traded[5] = 0.0;
    let mut table = String::from("Time;sold_mw;price\n");
    for (hour, sold) in traded.iter().enumerate() {
        table += &format!("{DAY} {hour:02}:00;{sold};{}\n", usual_price(hour)).replace('.', ",");
    }
    desk.set_prices(|_| None);
    let cleared = run(&desk.clear(&format!("--trades {}", desk.write("trades.csv", &table))));
    assert_eq!(cleared.alerts(), ["trades-differ"]);
    assert_close(&totals(&cleared.rows("position.csv"), "sold_mw"), &traded);
    assert_close(
        &cleared.numbers("trade-differences.csv", "traded_mw"),
        &[traded[3], 0.0],
    );
}

#[test]
fn trades_that_could_be_misread_are_refused() {
    let desk = Desk::new();
    let traded = sold(&run(&desk.bid("")).rows("bids.csv"));
    let ours = nord_pool(&traded, "PreliminaryResults");
    let changed = |key: &str, value: &str| {
        let mut order = ours.clone();
        order[key] = value.into();
        order
    };
    let two_portfolios = json!([changed("portfolio", "Q"), ours]).to_string();
    let cases = [
        (two_portfolios.clone(), "choose with --portfolio"),
        (
            json!([changed("areaCode", "NL")]).to_string(),
            "and not `BE`",
        ),
        (
            json!([changed("currencyCode", "GBP")]).to_string(),
            "nothing is converted",
        ),
        (
            json!([changed("auctionId", "B"), ours]).to_string(),
            "only one auction's",
        ),
        (json!([ours, ours]).to_string(), "comes twice"),
        (
            json!([nord_pool(&traded, "NotAvailable")]).to_string(),
            "not available yet",
        ),
        ("{\"error\": 401}".into(), "not Nord Pool's list of trades"),
        (
            "time,sold_mw\n2025-05-21 03:00,1\n".into(),
            "no trade is for 2025-05-20",
        ),
        (
            format!("time,sold_mw\n{DAY} 03:15,1\n"),
            "none of the recorded products",
        ),
        (
            format!("time,sold_mw\n{DAY} 03:00,1\n{DAY} 03:00,1\n"),
            "line 3",
        ),
        (
            trades_table(DAY, &traded[..20]),
            "no row for 2025-05-20T20:00",
        ),
        (format!("time,sold_mw\n{DAY} 03:00,NaN\n"), "is no number"),
        (
            format!("time,volume\n{DAY} 03:00,1\n"),
            "needs `time` and `sold_mw`",
        ),
    ];
    for (content, complaint) in cases {
        let message = refusal(&desk.clear(&format!("--trades {}", desk.write("trades", &content))));
        assert!(message.contains(complaint), "{complaint}: {message}");
    }
    assert_eq!(desk.count("clearings"), 0);

    let chosen = run(&desk.clear(&format!(
        "--portfolio P --trades {}",
        desk.write("trades", &two_portfolios)
    )));
    assert_eq!(chosen.alerts(), ["trades-preliminary"]);
    assert_close(&totals(&chosen.rows("position.csv"), "sold_mw"), &traded);
}

#[test]
fn an_hourly_table_is_refused_for_quarter_hour_products() {
    let desk = Desk::new();
    run(&desk.bid("--product-minutes 15"));
    let mut table = String::from("time,sold_mw,price\n");
    for hour in 0..24 {
        table += &format!("{},50,40\n", time(hour));
    }
    let message = refusal(&desk.clear(&format!("--trades {}", desk.write("trades.csv", &table))));
    assert!(message.contains("no row for 2025-05-20T00:15"), "{message}");
    assert_eq!(desk.count("clearings"), 0);
}

#[test]
fn preliminary_trades_stay_an_alert_until_the_final_ones_are_given() {
    let desk = Desk::new();
    let traded = sold(&run(&desk.bid("")).rows("bids.csv"));
    let clear_by = |status| {
        let reply = json!([nord_pool(&traded, status)]).to_string();
        desk.clear(&format!("--trades {}", desk.write("trades.json", &reply)))
    };
    for (status, is_alert) in [("PreliminaryResults", true), ("Final", false)] {
        for words in [clear_by(status), desk.clear(""), desk.settle()] {
            assert_eq!(
                run(&words).has_alert("trades-preliminary"),
                is_alert,
                "{words}"
            );
        }
    }
    assert!(refusal(&clear_by("PreliminaryResults")).contains("the record has the final ones"));
}

#[test]
fn a_site_whose_limit_price_was_raised_to_the_days_floor_stops_by_a_partial_fill_there() {
    let desk = Desk::with("subsidy = 900\n");
    let bids = run(&desk.bid("")).rows("bids.csv");
    let at_noon = |limit: &str| {
        let is_wanted = |row: &&Row| row["time"].contains("T12") && row["limit_price"] == limit;
        number(bids.iter().find(is_wanted).unwrap(), "bid_mw")
    };
    let mut traded = sold(&bids);
    traded[12] = at_noon("") + 0.25 * at_noon("-500");
    desk.set_prices(|hour| {
        Some(if hour == 12 {
            -500.0
        } else {
            usual_price(hour)
        })
    });

    let trades = desk.write("trades.csv", &trades_table(DAY, &traded));
    let cleared = run(&desk.clear(&format!("--no-screening --trades {trades}")));
    assert_close(&cleared.numbers("stops.csv", "running_share"), &[0.5, 0.25]);
}
