//! The section that sets what `bid` promised beside what came.

use super::accounts::Accounts;
use crate::commands::bids::leading;
use crate::report::Format::{Fixed, Text};
use crate::report::chart::{Chart, INK, Shape, colour};
use crate::report::{Document, Listing, Section};

pub fn describe(document: &mut Document, accounts: &Accounts) {
    let listed = accounts.listed();
    let Some(lead) = listed.get(leading(&listed)) else { return };
    let Some(promises) = accounts.entries.get(lead.place).and_then(|entry| entry.result.promises) else { return };
    document.headline.push(format!(
        "Each morning's expected revenue came to {:.2} times what was earned, and its P10–P90 held on {:.0}% of days.",
        promises.expected_net.0 / promises.earned_net.0,
        100.0 * promises.coverage
    ));

    let (days, money) = (accounts.days(lead), &accounts.ledger.rules.currency);
    let days: Vec<_> = days.iter().filter_map(|day| Some((day.day, day.stated?, day.settled?.net().0))).collect();
    let lows = days.iter().map(|(_, stated, _)| stated.revenue_p10.0).collect();
    let expected: Vec<f64> = days.iter().map(|(_, stated, _)| stated.expected_revenue.0).collect();
    let by_day = Chart::new(money, "Delivery day", days.iter().map(|(day, ..)| day.to_string()))
        .layer("P10 to P90", "#cfe3f2", Shape::Band(lows), days.iter().map(|(_, stated, _)| stated.revenue_p90.0))
        .layer("expected", colour(0), Shape::line_of(days.len()), expected.clone())
        .layer("earned", INK, Shape::Trace, days.iter().map(|&(.., earned)| earned));
    let against = Chart::new(
        format!("Earned, {money}"),
        format!("Expected, {money}"),
        days.iter().map(|(day, ..)| day.to_string()),
    )
    .at(expected.clone())
    .layer("a day", colour(0), Shape::Dots, days.iter().map(|&(.., earned)| earned))
    .layer("as expected", INK, Shape::Trace, expected);

    let note = "What bid stated at gate closure, against what the day then brought, before monthly charges. P10–P90 should \
                hold on 80% of days, and 5% should fall below the VaR. The stated CVaR is that of all days' scenarios together.";
    let columns = [
        ("Strategy", "label", Text),
        ("Expected net", "expected_net", Fixed(0)),
        ("Earned", "earned_net", Fixed(0)),
        ("P10–P90 holds, %", "net_coverage_percent", Fixed(0)),
        ("Expected imbalance cost", "expected_imbalance_cost", Fixed(0)),
        ("Realised", "realised_imbalance_cost", Fixed(0)),
        ("Stated CVaR", "stated_cvar", Fixed(0)),
        ("Realised", "realised_cvar", Fixed(0)),
        ("Below VaR, %", "var_breach_percent", Fixed(1)),
    ];
    let section = Section::new(format!("Expected against earned, for {}", lead.label), note)
        .chart(&by_day)
        .chart(&against)
        .table(Listing::new(&accounts.strategies, "/strategies", &columns));
    document.sections.insert(1, section);
}
