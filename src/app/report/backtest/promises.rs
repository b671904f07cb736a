//! The section that sets what `bid` promised beside what came.

use super::accounts::Accounts;
use crate::app::report::render::Format::{Fixed, Text};
use crate::app::report::render::chart::{BAND, Chart, INK, Shape, colour};
use crate::app::report::render::{Document, Listing, Section};

pub fn describe(document: &mut Document, accounts: &Accounts) {
    let Some((lead, promises)) = accounts
        .lead()
        .and_then(|lead| Some((&lead.name, lead.result.promises?)))
    else {
        return;
    };
    document.headline.push(format!(
        "Each morning's expected revenue came to {:.2} times what was earned, and its range for four days in five held on {:.0}%.",
        promises.expected_net.0 / promises.earned_net.0,
        100.0 * promises.coverage
    ));

    let (days, money) = (accounts.days(lead), &accounts.backtest.rules.currency);
    let days: Vec<_> = days
        .iter()
        .filter_map(|day| Some((day.day, day.stated?, day.settled?.net().0)))
        .collect();
    let lows = days
        .iter()
        .map(|(_, stated, _)| stated.revenue_p10.0)
        .collect();
    let expected: Vec<f64> = days
        .iter()
        .map(|(_, stated, _)| stated.expected_revenue.0)
        .collect();
    let by_day = Chart::new(
        money.label("Net"),
        "Delivery day",
        days.iter().map(|(day, ..)| day.to_string()),
    )
    .layer(
        "four days in five",
        BAND,
        Shape::Band(lows),
        days.iter().map(|(_, stated, _)| stated.revenue_p90.0),
    )
    .layer(
        "expected",
        colour(0),
        Shape::line_of(days.len()),
        expected.clone(),
    )
    .layer(
        "earned",
        INK,
        Shape::Trace,
        days.iter().map(|&(.., earned)| earned),
    );
    let against = Chart::new(
        money.label("Earned"),
        money.label("Expected"),
        days.iter().map(|(day, ..)| day.to_string()),
    )
    .at(expected.clone())
    .layer(
        "a day",
        colour(0),
        Shape::Dots,
        days.iter().map(|&(.., earned)| earned),
    )
    .layer("as expected", INK, Shape::Trace, expected);

    let note = format!(
        "What bid stated at gate closure, against what the day then brought, before monthly charges. The charts are for {}. \
         Each range should hold four times in five. A bad day is the mean of the worst 5%, over all days together.",
        lead.label
    );
    let columns = [
        ("Strategy", "label", Text),
        ("Expected net", "expected_net", Fixed(0)),
        ("Earned", "earned_net", Fixed(0)),
        ("In its range, %", "net_coverage_percent", Fixed(0)),
        (
            "Expected imbalance cost",
            "expected_imbalance_cost",
            Fixed(0),
        ),
        ("Realised", "realised_imbalance_cost", Fixed(0)),
        ("Stated bad day", "stated_cvar", Fixed(0)),
        ("Realised", "realised_cvar", Fixed(0)),
        (
            "Among the stated worst 5%, %",
            "var_breach_percent",
            Fixed(1),
        ),
        ("Price in its range, %", "price_coverage_percent", Fixed(0)),
        (
            "Negative prices expected, %",
            "expected_negative_price_percent",
            Fixed(1),
        ),
        ("Realised", "negative_price_percent", Fixed(1)),
    ];
    let section = Section::new("Did the mornings' figures come true?", note)
        .chart(&by_day)
        .chart(&against)
        .table(Listing::new(&accounts.strategies, "/strategies", &columns));
    document.sections.push(section.folded());
}
