//! A desk's afternoon and evening: intraday bids from the record, their clearing and their settlement.

use super::*;

impl Desk {
    /// A desk whose day-ahead bid has cleared, with room for outages and intraday prices.
    fn in_the_afternoon() -> Self {
        let desk = Self::for_intraday("");
        run(&desk.bid(""));
        run(&desk.clear(PARTIES));
        desk
    }

    /// The same before any bid. `tables` are appended to the scenario.
    pub(super) fn for_intraday(tables: &str) -> Self {
        let desk = Self::with(tables);
        desk.edit("s.toml", |scenario| {
            scenario.replace(
                "['prices.csv']",
                "['prices.csv', 'intraday.csv', 'outages.csv']",
            )
        });
        desk.write("outages.csv", "time,end,site,available_mw,issued\n");
        desk.set_intraday_prices(usual_price);
        desk
    }

    /// Gives the quarters of each hour one price, in all three auctions.
    pub(super) fn set_intraday_prices(&self, price_at: impl Fn(usize) -> f64) {
        let mut table = String::from("time,ida1_price,ida2_price,ida3_price\n");
        for quarter in 0..96 {
            let hour = quarter / 4;
            let price = price_at(hour);
            table += &format!(
                "{DAY} {hour:02}:{:02},{price},{price},{price}\n",
                quarter % 4 * 15
            );
        }
        self.write("intraday.csv", &table);
    }

    /// `field` is out from 16:00 to 18:00.
    fn report_outage(&self, issued: &str) {
        self.edit("outages.csv", |list| {
            format!("{list}{DAY} 16:00,{DAY} 18:00,field,0,{issued}\n")
        });
    }

    /// Sets the meter readings whose times start so.
    fn set_readings(&self, time: &str, power: &str) {
        self.edit("plant.csv", |table| {
            let change = |line: &str| {
                let mut cells: Vec<&str> = line.split(',').collect();
                if line.starts_with(time) {
                    cells[2] = power;
                }
                cells.join(",") + "\n"
            };
            table.lines().map(change).collect()
        });
    }

    /// Bids in an intraday auction, and clears it.
    pub(super) fn trade(&self, auction: &str, flags: &str) -> Run {
        run(&self.bid(&format!("--auction {auction} {flags}")));
        run(&self.clear(&format!("--auction {auction} {PARTIES}")))
    }
}

/// A column of a site's rows in `position.csv`, at a time of the day.
fn position(cleared: &Run, site: &str, clock: &str, column: &str) -> f64 {
    let rows = cleared.rows("position.csv");
    let is_wanted = |row: &&Row| row["site"] == site && &row["time"][11..16] == clock;
    number(rows.iter().find(is_wanted).unwrap(), column)
}

/// The message of a run whose settings are at fault.
#[track_caller]
fn misuse(words: &str) -> String {
    let run = attempt(words);
    assert!(
        run.status == Some(2) && run.wrote_nothing(),
        "{words}: {}",
        run.stderr
    );
    run.stderr
}

#[test]
fn with_no_news_nothing_is_traded_at_the_day_ahead_prices() {
    let desk = Desk::in_the_afternoon();
    for auction in ["ida1", "ida2"] {
        let cleared = desk.trade(auction, "");
        assert_close(&cleared.numbers("position.csv", "intraday_mw"), &[0.0; 192]);
    }
}

#[test]
fn an_outage_is_bought_back_at_the_cost_of_its_own_site() {
    let desk = Desk::in_the_afternoon();
    let before = run(&desk.clear(""));
    desk.report_outage("2025-05-19 13:30");
    let cleared = desk.trade("ida1", "--intraday-fee 2");

    let sold_before = position(&before, "field", "16:00", "sold_mw");
    assert!(sold_before > 5.0);
    assert!(position(&cleared, "field", "16:30", "sold_mw") < 0.2 * sold_before);
    assert_eq!(cleared.figure("/revision"), 2.0);
    assert_close(
        &cleared.schedule()[0],
        &totals(&cleared.rows("position.csv"), "sold_mw"),
    );

    let settled = run(&desk.settle());
    let lines = settled.rows("statement.csv");
    let field = lines.iter().find(|line| line["owner"] == "North").unwrap();
    let rows = cleared.rows("position.csv");
    let revenue = |row: &Row| {
        let energy = number(row, "intraday_mw") / 4.0;
        energy * usual_price(row["time"][11..13].parse().unwrap()) - 2.0 * energy.abs()
    };
    let expected: f64 = rows
        .iter()
        .filter(|row| row["site"] == "field")
        .map(revenue)
        .sum();
    assert!((number(field, "intraday_revenue") - expected).abs() < 0.011);
    let parts = ["day_ahead_revenue", "intraday_revenue", "balancing_revenue"];
    let paid: f64 = parts.iter().map(|part| number(field, part)).sum();
    assert!((paid - number(field, "fee") - number(field, "payout")).abs() < 0.001);
}

#[test]
fn a_notice_counts_from_the_first_gate_after_it() {
    let desk = Desk::in_the_afternoon();
    desk.report_outage("2025-05-19 15:01");
    assert_eq!(
        position(&desk.trade("ida1", ""), "field", "16:00", "intraday_mw"),
        0.0
    );
    assert!(position(&desk.trade("ida2", ""), "field", "16:00", "intraday_mw") < -5.0);
}

#[test]
fn a_plant_stops_below_its_limit_and_starts_above_it() {
    let desk = Desk::in_the_afternoon();
    // The day-ahead auction has stopped both sites at noon, and left them running at 09:00.
    desk.set_intraday_prices(|hour| match hour {
        9 => -1.0,
        12 => 30.0,
        _ => usual_price(hour),
    });
    let cleared = desk.trade("ida1", "");
    assert!(position(&cleared, COAST, "09:00", "sold_mw").abs() < 0.1);
    assert!(position(&cleared, COAST, "12:00", "sold_mw") > 1.0);
    let stops = cleared.rows("stops.csv");
    let of_coast = stops.iter().filter(|stop| stop["site"] == COAST);
    let spans: Vec<_> = of_coast
        .map(|stop| (&stop["time"][11..16], &stop["end"][11..16]))
        .collect();
    assert_eq!(spans, [("09:00", "10:00"), ("13:00", "14:00")]);
}

#[test]
fn an_auction_without_a_result_leaves_the_difference_to_the_next() {
    let desk = Desk::in_the_afternoon();
    desk.report_outage("2025-05-19 13:30");
    let first = run(&desk.bid("--auction ida1"));
    assert!(run(&desk.bid("--auction ida2")).has_alert("auction-uncleared"));
    assert!(run(&desk.settle()).has_alert("auction-uncleared"));

    let cleared = run(&desk.clear(&format!("--auction ida1 --no-result {PARTIES}")));
    assert_eq!(cleared.figure("/intraday_revenue"), 0.0);
    assert_eq!(cleared.figure("/revision"), 1.0);
    let second = run(&desk.bid("--auction ida2"));
    assert!(!second.has_alert("auction-uncleared"));
    assert_eq!(first.text("change.csv"), second.text("change.csv"));
    assert!(second.figure("/expected_purchase_mwh") > 10.0);
}

#[test]
fn orders_keep_to_the_least_trade_the_largest_and_the_margin() {
    let desk = Desk::in_the_afternoon();
    desk.report_outage("2025-05-19 13:30");
    let bids = run(&desk.bid("--auction ida1 --least-trade 2 --largest-trade 4 --orders curve"));
    for column in ["least_change_mw", "most_change_mw"] {
        let mut sizes = bids.numbers("change.csv", column).into_iter().map(f64::abs);
        assert!(sizes.all(|size| size == 0.0 || (2.0..=4.0).contains(&size)));
    }
    assert_eq!(bids.figure("/expected_purchase_mwh"), 8.0);
    assert_eq!(bids.numbers("curve.csv", "mw_at_9999"), [0.0; 96]);

    desk.set_intraday_prices(|hour| usual_price(hour) + if hour == 16 { 10.0 } else { 9.99 });
    let cleared = desk.trade("ida1", "--intraday-margin 10");
    assert_eq!(position(&cleared, "field", "16:00", "intraday_mw"), 0.0);
    assert!(position(&cleared, "field", "17:00", "intraday_mw") < -5.0);
}

#[test]
fn the_third_auction_trades_from_noon_and_heeds_the_mornings_meter() {
    let desk = Desk::in_the_afternoon();
    let with_morning_at = |power: &str| {
        desk.set_readings(&format!("{DAY}T09"), power);
        run(&desk.bid("--auction ida3"))
    };
    let [low, high] = ["2.5", "110.5"].map(with_morning_at);
    let changes = low.rows("change.csv");
    assert_eq!((changes.len(), &changes[0]["time"][11..16]), (48, "12:00"));
    let first_change = |bids: &Run| bids.numbers("change.csv", "most_change_mw")[0];
    assert!(first_change(&low) < first_change(&high));
}

#[test]
fn the_exchanges_own_intraday_trades_count() {
    let desk = Desk::in_the_afternoon();
    desk.report_outage("2025-05-19 13:30");
    let bids = run(&desk.bid("--auction ida1 --largest-trade 4"));
    let mut table = String::from("time,sold_mw\n");
    for row in bids.rows("change.csv") {
        table += &format!(
            "{},{}\n",
            row["time"],
            number(&row, "expected_change_mw") / 2.0
        );
    }
    let trades = desk.write("trades.csv", &table);
    let cleared = run(&desk.clear(&format!("--auction ida1 --trades {trades}")));
    assert!(cleared.has_alert("trades-differ") && cleared.has_alert("nomination-stale"));
    assert_close(
        &[position(&cleared, "field", "17:45", "intraday_mw")],
        &[-2.0],
    );
}

#[test]
fn an_intraday_bid_needs_a_cleared_position_that_is_still_open_to_it() {
    let desk = Desk::new();
    run(&desk.bid(""));
    assert!(refusal(&desk.bid("--auction ida1")).contains("has not been cleared"));
    assert!(misuse(&desk.clear("--no-result")).contains("only an intraday auction"));
    run(&desk.clear(""));
    for (flags, complaint) in [
        (
            "--auction ida1 --auction ida2",
            "only `backtest` takes several",
        ),
        (
            "--auction ida1 --strategy constant",
            "sends no intraday orders",
        ),
        (
            "--auction ida1 --gate-closure 16:00",
            "between two day-ahead gates",
        ),
    ] {
        assert!(misuse(&desk.bid(flags)).contains(complaint), "{flags}");
    }

    let with_battery = desk.bid("--auction ida1 --battery-mw 5 --battery-mwh 10");
    assert!(refusal(&with_battery).contains("other batteries"));

    run(&desk.bid("--auction ida2"));
    assert!(refusal(&desk.clear("--auction ida2")).contains("ida2_price"));
    run(&desk.clear("--auction ida2 --no-result"));
    assert!(refusal(&desk.bid("--auction ida1")).contains("is over"));
}

#[test]
fn a_backtest_names_the_prices_that_it_lacks() {
    let words = format!("backtest {WIND} --from {DAY} --to {DAY} --model empirical --auction ida2");
    assert!(refusal(&words).contains("ida2_price"));
}

#[test]
fn a_backtest_reads_the_morning_only_if_the_meter_is_said_to_be_quick() {
    let desk = Desk::for_intraday("");
    let scenario = desk.path("s.toml");
    let heeds_morning = |flags: &str| {
        let [low, high] = ["2.5", "110.5"].map(|power| {
            desk.set_readings(&format!("{DAY}T09"), power);
            let days = format!("--from {DAY} --to {DAY} --strategy optimal --auction ida3");
            run(&format!("backtest {scenario} {days} {QUICK} {flags}")).text("trades.csv")
        });
        low != high
    };
    assert!(!heeds_morning("") && heeds_morning("--morning-meter"));
}

#[test]
fn a_site_neither_stops_nor_starts_without_its_trade() {
    let desk = Desk::in_the_afternoon();
    let before = run(&desk.clear(""));
    desk.set_intraday_prices(|hour| if hour == 9 { -1.0 } else { 30.0 });
    let cleared = desk.trade("ida1", "--least-trade 500");
    let spans = |cleared: &Run| -> Vec<String> {
        let stops = cleared.rows("stops.csv");
        let span = |stop: &Row| format!("{} {} {}", stop["site"], stop["time"], stop["end"]);
        stops.iter().map(span).collect()
    };
    assert_eq!((spans(&cleared), spans(&before).len()), (spans(&before), 2));
}

#[test]
fn each_quarter_of_an_hour_is_traded_from_its_own_position() {
    let desk = Desk::in_the_afternoon();
    let hourly = totals(&run(&desk.clear("")).rows("position.csv"), "sold_mw");
    desk.edit("intraday.csv", |table| {
        table.replace("09:00,48,48,48", "09:00,-1,48,-1")
    });
    let nine_to_ten =
        |cleared: Run| totals(&cleared.rows("position.csv"), "sold_mw")[36..40].to_vec();
    let after_stop = nine_to_ten(desk.trade("ida1", ""));
    assert!(after_stop[0] < 0.3 * hourly[9]);
    assert_close(&after_stop[1..], &[hourly[9]; 3]);
    assert_close(&nine_to_ten(desk.trade("ida2", "")), &[hourly[9]; 4]);
}

#[test]
fn the_margin_does_not_cut_what_a_stop_buys_back() {
    let desk = Desk::in_the_afternoon();
    // The sites start at noon, where the day-ahead price was -17. Then `field` trips.
    desk.set_intraday_prices(|hour| if hour == 12 { 30.0 } else { usual_price(hour) });
    desk.trade("ida1", "");
    desk.edit("outages.csv", |list| {
        format!("{list}{DAY} 12:00,{DAY} 13:00,field,0,2025-05-19 18:00\n")
    });
    desk.set_intraday_prices(|hour| if hour == 12 { -5.0 } else { usual_price(hour) });
    let cleared = desk.trade("ida2", "--intraday-margin 5");
    assert_close(
        &totals(&cleared.rows("position.csv"), "sold_mw")[48..52],
        &[0.0; 4],
    );
}

#[test]
fn a_placeholder_is_no_intraday_price() {
    let desk = Desk::in_the_afternoon();
    desk.set_intraday_prices(|hour| if hour == 9 { -9999.0 } else { 40.0 });
    run(&desk.bid("--auction ida1"));
    assert!(refusal(&desk.clear("--auction ida1")).contains("is -9999"));
    run(&desk.clear("--auction ida1 --no-screening"));
}

#[test]
fn a_stop_after_an_intraday_auction_is_no_dead_meter() {
    let desk = Desk::in_the_afternoon();
    desk.set_readings(DAY, "0");
    let looks_dead = || {
        let flags = "--day 2025-05-22 --model empirical --paths 100";
        run(&format!("forecast {} {flags}", desk.path("s.toml"))).has_alert("meter-zero")
    };
    desk.set_intraday_prices(|_| -1.0);
    desk.trade("ida1", "");
    assert!(!looks_dead());
    // The next auction starts the sites again.
    desk.set_intraday_prices(usual_price);
    desk.trade("ida2", "");
    assert!(looks_dead());
}

#[test]
fn an_intraday_auctions_trades_do_not_replace_the_day_ahead_sale_by_mistake() {
    let desk = Desk::in_the_afternoon();
    run(&desk.bid("--auction ida1"));
    let before = run(&desk.clear("")).numbers("position.csv", "sold_mw");
    let trades = desk.write("trades.csv", &trades_table(DAY, &[-1.0; 24]));
    let clear = desk.clear(&format!("--trades {trades}"));
    assert!(misuse(&clear).contains("give --auction ida1"));

    let replaced = run(&format!("{clear} --reclear"));
    assert_close(
        &totals(&replaced.rows("position.csv"), "sold_mw"),
        &[-1.0; 96],
    );
    let restored = run(&desk.clear("--discard-trades"));
    assert_close(&restored.numbers("position.csv", "sold_mw"), &before);
}

#[test]
fn an_outage_that_stays_sold_is_an_alert() {
    const CODE: &str = "position-undeliverable";
    let desk = Desk::in_the_afternoon();
    desk.report_outage("2025-05-19 13:30");
    let cut = run(&desk.bid("--auction ida1 --largest-trade 1"));
    assert!(cut.has_alert(CODE) && cut.tells("in 8 products, first at 2025-05-20"));
    assert!(!run(&desk.bid("--auction ida1")).has_alert(CODE));

    desk.set_intraday_prices(|hour| if hour == 17 { 500.0 } else { usual_price(hour) });
    let unfilled = run(&desk.clear("--auction ida1"));
    assert!(unfilled.has_alert(CODE) && unfilled.tells("in 4 products"));
    desk.set_intraday_prices(usual_price);
    assert!(!desk.trade("ida2", "").has_alert(CODE));
}

#[test]
fn a_late_result_is_an_alert_and_so_is_a_sale_that_is_bought_back_twice() {
    let desk = Desk::in_the_afternoon();
    desk.set_intraday_prices(|hour| if hour == 9 { -1.0 } else { usual_price(hour) });
    run(&desk.bid("--auction ida1"));
    assert!(run(&desk.clear("--auction ida1 --no-result")).has_alert("prices-changed"));
    run(&desk.bid("--auction ida2"));
    assert!(run(&desk.clear("--auction ida1")).has_alert("prices-changed"));
    assert!(!run(&desk.clear("--auction ida1 --reclear")).has_alert("prices-changed"));
    let twice = run(&desk.clear("--auction ida2"));
    assert!(twice.has_alert("position-undeliverable") && twice.tells("bought back more"));
}
