//! Compares the revenue and risk that `bid` stated at each gate closure with the settled results.

use super::accounts::{Accounts, Day};
use crate::app::report::render::Format::{Fixed, Text};
use crate::app::report::render::chart::{BAND, Chart, INK, Shape, colour};
use crate::app::report::render::{Document, Listing, Section};
use crate::base::text::Currency;

/// Adds a sentence and a section, if the leading strategy stated its revenue.
pub fn describe(document: &mut Document, accounts: &Accounts) {
    let Some(lead) = accounts.lead() else {
        return;
    };
    let Some(promises) = lead.result.promises else {
        return;
    };
    document.headline.push(format!(
        "Each morning's expected revenue came to {:.2} times what was earned, and its range for \
         four days in five held on {:.0}%.",
        promises.expected_net.0 / promises.earned_net.0,
        100.0 * promises.coverage
    ));

    let note = format!(
        "What bid stated at gate closure, against what the day then brought, before monthly \
         charges. The charts are for {}. Each range should hold four times in five. A bad day is \
         the mean of the worst 5%, over all days together.",
        lead.name.label
    );
    let currency = &accounts.backtest.rules.currency;
    let [by_day, scatter] = charts(&accounts.days(&accounts.unsteered(lead).name), currency);
    let section = Section::new("Did the mornings' figures come true?", note)
        .chart(&by_day)
        .chart(&scatter)
        .table(listing(accounts));
    document.sections.push(section.folded());
}

/// Expected and earned revenue over time, and the one against the other.
fn charts(days: &[Day], currency: &Currency) -> [Chart; 2] {
    let mut labels = Vec::new();
    let mut p10 = Vec::new();
    let mut p90 = Vec::new();
    let mut expected = Vec::new();
    let mut earned = Vec::new();
    for day in days {
        if let Some((stated, settled)) = day.stated.zip(day.settled) {
            labels.push(day.day.to_string());
            p10.push(stated.revenue_p10.0);
            p90.push(stated.revenue_p90.0);
            expected.push(stated.expected_revenue.0);
            earned.push(settled.net().0);
        }
    }

    let line = Shape::line_of(labels.len());
    let by_day = Chart::new(currency.label("Net"), "Delivery day", labels.clone())
        .layer("four days in five", BAND, Shape::Band(p10), p90)
        .layer("expected", colour(0), line, expected.clone())
        .layer("earned", INK, Shape::Trace, earned.clone());
    let scatter = Chart::new(currency.label("Earned"), currency.label("Expected"), labels)
        .at(expected.clone())
        .layer("a day", colour(0), Shape::Dots, earned)
        .layer("as expected", INK, Shape::Trace, expected);
    [by_day, scatter]
}

fn listing(accounts: &Accounts) -> Listing {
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
    Listing::new(&accounts.strategies, "/strategies", &columns)
}
