//! Batteries in the stops, and bids that were made in advance and no longer fit.

use super::*;

#[test]
fn a_stopped_plant_still_makes_what_its_battery_charges_and_a_battery_alone_never_stops() {
    let desk = Desk::with(
        "[site.battery]\nmw = 5\nmwh = 10\nprice-model = 'week'\n\
         [[site]]\nname = 'depot'\ncurtailable = 1\n\
         battery = { mw = 5, mwh = 10, grid-charging = true, price-model = 'week' }",
    );
    run(&desk.bid(""));
    // No offer with a limit price is taken.
    desk.set_prices(|hour| Some(-1.0 - hour as f64));
    let cleared = run(&desk.clear("--no-screening"));
    let stops = cleared.rows("stops.csv");
    assert!(stops.iter().all(|stop| stop["site"] != "depot"));

    let mut plan = cleared.rows("battery.csv");
    plan.retain(|row| row["site"] == COAST);
    assert!(plan.iter().any(|row| number(row, "charge_mw") > 1.0));
    for row in &plan {
        let covers = |stop: &&Row| {
            let span = second(stop, "time")..second(stop, "end");
            stop["site"] == COAST && span.contains(&second(row, "time"))
        };
        let stop = stops.iter().find(covers).unwrap();
        assert_close(
            &[number(stop, "for_battery_mw")],
            &[number(row, "charge_mw")],
        );
    }
}

#[test]
fn a_new_bid_that_leaves_the_battery_elsewhere_outdates_the_next_days() {
    let desk =
        Desk::with("[battery]\nmw = 1\nmwh = 200\ngrid-charging = true\nprice-model = 'week'");
    let is_outdated = |words: String| run(&words).has_alert("bid-outdated");
    assert!(!is_outdated(desk.bid("--days 2 --battery-start-mwh 150")));
    assert!(!is_outdated(desk.bid("--battery-start-mwh 150")));
    assert!(is_outdated(desk.bid("--battery-start-mwh 50")));
    assert!(!is_outdated(desk.clear("")));
    assert!(is_outdated(desk.clear("--day 2025-05-21")));
}

#[test]
fn an_outage_declared_since_outdates_a_later_days_bid_until_that_is_made_again() {
    let desk = Desk::new();
    let is_outdated = |flags: &str| run(&desk.bid(flags)).has_alert("bid-outdated");
    assert!(!is_outdated("--days 3") && !is_outdated("--day 2025-05-21"));

    desk.write(
        "outages.csv",
        "time,end,site,available_mw,issued\n2025-05-22 00:00,2025-05-23 00:00,field,0,2025-05-20 09:00\n",
    );
    desk.edit("s.toml", |scenario| {
        scenario.replace("'prices.csv'", "'prices.csv', 'outages.csv'")
    });
    let next_morning = run(&desk.bid("--day 2025-05-21"));
    assert!(
        next_morning.has_alert("bid-outdated") && next_morning.tells("bid for 2025-05-22 again")
    );
    assert!(!is_outdated("--day 2025-05-21 --days 2") && !is_outdated("--day 2025-05-21"));
}
