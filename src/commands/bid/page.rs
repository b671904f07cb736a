//! The report of `bid`.

use super::tables::Tables;
use crate::backtest::DayResult;
use crate::bidding::{Bidder, Decision};
use crate::choices::RiskBasis;
use crate::commands::bids::PlanName;
use crate::commands::charts::{FAN_NOTE, fan_with_bids, histogram};
use crate::commands::quantiles::energy_listing;
use crate::market::Rules;
use crate::report::Format::{Fixed, Sized, Text};
use crate::report::chart::{Chart, Shape, colour};
use crate::report::{Document, Listing, Section};
use crate::series::Panel;
use crate::table::Table;
use crate::text::amount;

pub fn document(panel: &Panel, bidder: &Bidder, result: &DayResult, lead: &PlanName, tables: &Tables) -> Document {
    let (rules, decision, day) = (&bidder.rules, &result.decisions[lead.place], result.day);
    let (offered, money) = (amount(decision.offered(&result.products, rules.step).0), &rules.currency);
    let mut headline = vec![match &decision.appraisal {
        Some(appraisal) => format!(
            "Offer {offered} MWh for {day}, for an expected revenue of {} {money} after {} {money} of imbalance cost. \
             Four days in five like it earn from {} to {}.",
            amount(appraisal.expected_revenue.0),
            amount(appraisal.expected_imbalance_cost.0),
            amount(appraisal.revenue_p10.0),
            amount(appraisal.revenue_p90.0)
        ),
        None => format!("Offer {offered} MWh for {day}."),
    }];
    headline.extend(decision.reason.clone());

    let fan = fan_with_bids(panel, result, &result.models[0], lead.place);
    let mut sections =
        vec![Section::new("Output and bids", FAN_NOTE).chart(&fan).table(energy_listing(&tables.energy))];
    if !decision.costs.is_empty() {
        sections.push(spreads(panel, rules, result, decision));
    }
    sections.push(results(money, bidder.plans[lead.place].preference.basis, decision, &tables.strategies));
    sections.push(bids(lead, &tables.products));
    Document { title: format!("Bids for {day}"), headline, sections }
}

fn spreads(panel: &Panel, rules: &Rules, result: &DayResult, decision: &Decision) -> Section {
    let clocks = result.products.iter().map(|product| panel.calendar.clock(product.periods.start));
    let chart = Chart::new(format!("{} per MWh", rules.currency), "Local time", clocks);
    let (surplus, shortfall) = (
        decision.costs.iter().map(|costs| costs.of_surplus().0),
        decision.costs.iter().map(|costs| costs.of_shortfall().0),
    );
    if decision.costs.iter().any(|costs| costs.premiums().0 > 0.0) {
        let note = "What each MWh out of balance should cost against the day-ahead price. Bids lean away from the dearer side.";
        let chart = chart.layer("surplus", colour(0), Shape::Line, surplus).layer(
            "shortfall",
            colour(1),
            Shape::Dashed,
            shortfall,
        );
        return Section::new("Expected spreads", note).chart(&chart);
    }
    let note = "The day-ahead price less the imbalance price. \
                Above zero it pays to sell more than is produced, if the forecast is right.";
    Section::new("Expected spreads", note).chart(&chart.layer("", colour(0), Shape::Bars, surplus))
}

fn results(money: &str, basis: RiskBasis, decision: &Decision, strategies: &Table) -> Section {
    let basis = if basis == RiskBasis::Total { "Profit" } else { "Result against selling the actual output day-ahead" };
    let mut section =
        Section::new("The day's result", format!("{basis}, over the scenarios. CVaR is the mean of its worst 5%."));
    if let Some(appraisal) = &decision.appraisal {
        section = section.chart(&histogram(&appraisal.results, &format!("Result, {money}")));
    }
    let columns = [
        ("Strategy", "strategy", Text),
        ("Model", "model", Text),
        ("Spreads", "spread_model", Text),
        ("Offered, MWh", "offered_mwh", Sized),
        (&format!("Revenue, {money}"), "expected_revenue", Sized),
        ("Imbalance cost", "expected_imbalance_cost", Sized),
        ("CVaR", "cvar", Sized),
    ];
    section.key_table(Listing::new(strategies, "/strategies", &columns))
}

fn bids(lead: &PlanName, products: &Table) -> Section {
    let columns = [
        ("Time", "clock", Text),
        ("Bid, MW", "bid_mw", Sized),
        ("Of it limited", "limited_mw", Sized),
        ("Limit price", "limit_price", Fixed(2)),
        ("Vendor", "vendor_mw", Sized),
        ("P10", "p10_mw", Sized),
        ("P50", "p50_mw", Sized),
        ("P90", "p90_mw", Sized),
    ];
    Section::new(format!("Bids by {}", lead.strategy), "Mean power over each product, beside the forecast.")
        .key_table(Listing::new(products, "/products", &columns))
}
