//! A battery in the intraday auctions: its plan follows its position, across auctions and days.

use super::*;

const SMALL: &str = "[battery]\nmw = 5\nmwh = 10\ngrid-charging = true\nprice-model = 'week'";
/// It always has energy and room to spare.
const DEEP: &str = "[battery]\nmw = 1\nmwh = 200\ngrid-charging = true\nprice-model = 'week'";
const NEXT_DAY: &str = "--day 2025-05-21";

impl Desk {
    /// A desk whose day-ahead bid has cleared, and whose battery's intraday purchases will all be filled.
    fn with_battery(battery: &str, bid_flags: &str) -> Self {
        let desk = Self::for_intraday(battery);
        desk.set_intraday_prices(|_| -200.0);
        run(&desk.bid(bid_flags));
        run(&desk.clear(""));
        desk
    }

    /// The MWh that the battery has sold, less those that it has bought.
    fn battery_position(&self) -> f64 {
        self.value(
            "SELECT sum(sold_mw * (end - time)) / 3600 FROM current_trades WHERE kind = 'battery'",
        )
    }

    /// The same by the plan behind the bid in an auction.
    fn planned_sale(&self, auction: &str) -> f64 {
        self.value(&format!(
            "SELECT sum(discharge_mw - charge_mw) FROM battery_plans
             JOIN current_bids ON current_bids.id = bid WHERE auction = '{auction}'"
        ))
    }

    /// The charge from which the latest bid planned the battery.
    fn latest_start(&self) -> f64 {
        self.value("SELECT start_mwh FROM batteries ORDER BY bid DESC")
    }
}

#[test]
fn a_battery_is_planned_from_what_the_exchange_really_traded() {
    let desk = Desk::for_intraday(SMALL);
    run(&desk.bid("--battery-start-mwh 5"));
    let trades = desk.write("trades.csv", &trades_table(DAY, &[0.0; 24]));
    run(&desk.clear(&format!("--trades {trades}")));
    run(&desk.bid("--auction ida1"));
    assert!((desk.planned_sale("day-ahead") - desk.battery_position()).abs() > 2.0);
    assert!((desk.planned_sale("ida1") - desk.battery_position()).abs() < 0.1);
}

#[test]
fn a_late_clearing_stays_in_the_batterys_plan() {
    let desk = Desk::with_battery(DEEP, "--battery-start-mwh 100");
    run(&desk.bid("--auction ida1"));
    desk.trade("ida2", "--least-trade 500");
    let before = desk.battery_position();
    let cleared = run(&desk.clear("--auction ida1"));
    let sale = |row: &Row| {
        let hours = (second(row, "end") - second(row, "time")) as f64 / 3600.0;
        (number(row, "discharge_mw") - number(row, "charge_mw")) * hours
    };
    let planned: f64 = cleared.rows("battery.csv").iter().map(sale).sum();
    assert!(desk.battery_position() < before - 5.0);
    assert!((planned - desk.battery_position()).abs() < 0.1);
}

#[test]
fn a_trade_changes_the_charge_of_a_day_that_was_bid_in_advance() {
    let desk = Desk::with_battery(DEEP, "--days 2 --battery-start-mwh 100");
    run(&desk.clear(NEXT_DAY));
    let at_midnight = |cleared: Run| cleared.numbers("battery.csv", "stored_mwh").pop().unwrap();
    let at_next_noon = || {
        run(&desk.bid(&format!("--auction ida3 {NEXT_DAY}")));
        desk.latest_start()
    };
    let before = at_next_noon() - at_midnight(run(&desk.clear("")));
    let planned = at_midnight(run(&desk.clear("")));
    let traded = at_midnight(desk.trade("ida3", ""));
    assert!(traded > planned + 4.0);
    assert!((at_next_noon() - traded - before).abs() < 0.01);
}

#[test]
fn a_day_ahead_bid_beside_open_battery_orders_has_an_alert_before_and_after_their_clearing() {
    let desk = Desk::with_battery(DEEP, "--battery-start-mwh 100");
    run(&desk.bid("--auction ida3"));
    assert!(run(&desk.bid(NEXT_DAY)).has_alert("auction-uncleared"));
    assert!(run(&desk.clear("--auction ida3")).has_alert("bid-outdated"));
    assert!(!run(&desk.bid(NEXT_DAY)).has_alert("auction-uncleared"));
}

#[test]
fn a_repair_has_a_wide_limit_and_goes_before_a_stop() {
    // A new reserve takes all the power of an hour that the battery has sold.
    let desk = Desk::with_battery(SMALL, "--battery-start-mwh 5");
    desk.edit("s.toml", |scenario| {
        scenario.replace("'outages.csv'", "'outages.csv', 'reserve.csv'")
    });
    let (time, sold): (i64, f64) = desk
        .open()
        .query_row(
            "SELECT time, sold_mw FROM current_trades WHERE kind = 'battery' AND price > 20
             ORDER BY sold_mw DESC",
            [],
            |row| row.try_into(),
        )
        .unwrap();
    let of_hour = |columns: &str, table: &str, filter: &str| -> f64 {
        desk.value(&format!(
            "SELECT {columns} FROM {table} WHERE time = {time} AND {filter}"
        ))
    };
    let [from, to] =
        [time, time + 3600].map(|second| jiff::Timestamp::from_second(second).unwrap());
    desk.write(
        "reserve.csv",
        &format!("time,end,reserved_up_mw\n{from},{to},5\n"),
    );

    // The largest trade is just what the plants' stop would buy.
    run(&desk.bid("--auction ida1"));
    let plants = "auction = 'ida1' AND kind = 'site' AND limit_price IS NULL";
    let stop = -of_hour("total(mw)", "current_orders", plants);
    assert!(stop > sold && sold > 1.0);
    run(&desk.bid(&format!(
        "--auction ida1 --repair-margin 300 --largest-trade {}",
        stop + 0.05
    )));
    assert_close(&[of_hour("total(mw)", "current_orders", plants)], &[0.0]);

    let repair = "auction = 'ida1' AND kind = 'battery' AND limit_price IS NOT NULL";
    assert!(of_hour("mw", "current_orders", repair) > sold - 0.1);
    let limit = of_hour("limit_price", "current_orders", repair);
    assert_close(
        &[limit - of_hour("price", "current_trades", "kind = 'battery'")],
        &[300.0],
    );
}

#[test]
fn a_battery_moves_its_trades_to_the_prices_that_came_if_it_may() {
    let desk = Desk::with_battery(SMALL, "--battery-start-mwh 5");
    let revenue = |flags: &str| {
        let bids = run(&desk.bid(&format!("--auction ida1 {flags}")));
        assert!(!bids.has_alert("battery-off-schedule"));
        bids.figure("/expected_intraday_revenue")
    };
    assert_eq!(revenue("--least-move-gain 1000"), revenue(""));
    assert!(revenue("--least-move-gain 5") > revenue("") + 10.0);
}

#[test]
fn a_backtest_has_one_row_for_a_strategys_battery() {
    let desk = Desk::for_intraday(SMALL);
    let days = format!("--from {DAY} --to {DAY} --strategy optimal --auction ida1 --auction ida2");
    let summary = run(&format!("backtest {} {days} {QUICK}", desk.path("s.toml"))).summary();
    assert_eq!(summary["battery"].as_array().unwrap().len(), 1);
}
