//! Schedules and their revisions.

use super::*;

#[test]
fn each_bid_with_other_volumes_gets_the_next_revision() {
    let desk = Desk::new();
    let schedule = |flags: &str| {
        run(&desk.bid(&format!("--orders ess {PARTIES} {flags}"))).text("schedule.xml")
    };
    let first = schedule("--strategy point");
    assert!(first.contains("<revisionNumber>1<"));
    assert_eq!(schedule("--strategy point"), first);
    assert!(schedule("").contains("<revisionNumber>2<"));
    assert!(schedule("--revision 5").contains("<revisionNumber>5<"));
    let last = schedule("--strategy point");
    assert!(last.contains("<revisionNumber>6<"));
    assert_eq!(desk.count("nominations"), 4);

    // That bid knew the day's prices, so its schedule holds.
    assert_eq!(run(&desk.clear(PARTIES)).text("schedule.xml"), last);
    assert!(run(&desk.clear("")).alerts().is_empty());
}

#[test]
fn a_schedule_that_the_position_has_left_behind_is_an_alert_until_it_is_replaced() {
    let desk = Desk::new();
    let is_stale = |flags: &str| run(&desk.clear(flags)).has_alert("nomination-stale");
    desk.set_prices(|_| None);
    run(&desk.bid(&format!("--orders ess {PARTIES}")));
    desk.set_prices(|hour| Some(usual_price(hour)));
    assert!(is_stale(""));
    assert!(!is_stale(PARTIES) && !is_stale(""));

    // Other prices with the same volumes leave the schedule right.
    desk.set_prices(|hour| Some(usual_price(hour) + 1.0));
    assert!(!is_stale("--reclear"));
    desk.set_prices(|hour| Some(usual_price(hour).abs()));
    assert!(is_stale("--reclear") && is_stale(""));
    assert!(!is_stale(PARTIES) && !is_stale(""));
}
