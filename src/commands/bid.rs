//! `bid`: the main job.

use std::sync::Arc;

use serde_json::{Value, json};

use super::bid_rows::BidRows;
use super::forecast::{FAN_NOTE, energies, energy_table, fan, histogram, one_day};
use super::run::{Run, clock, report};
use crate::backtest::{DayResult, Desk, Job, Walk};
use crate::error::Result;
use crate::progress::Progress;
use crate::report::Format::{Fixed, Sized, Text};
use crate::report::chart::{Chart, Shape, colour};
use crate::report::{Document, Report, Section, Table};
use crate::settings::{Market, RiskBasis, Settings};
use crate::text::amount;

pub fn run(settings: &Settings, progress: &Progress) -> Result<Report> {
    settings.validate_for_bidding()?;
    let mut run = Run::for_production(settings)?;
    let day = run.day();
    let mut desk = run.desk(Job::Bid, day)?;
    desk.open_market(Walk::start(&desk, &run.data, day), &run.view(day), progress)?;
    let result = one_day(&mut run, &desk, day, None, progress)?;
    let names: Vec<String> = result.models.iter().map(|model| model.used.to_string()).collect();
    let rows = BidRows::new(&run.data.calendar, &desk, &names);
    // The report leads with the most refined strategy asked for, on the first model.
    let lead =
        desk.plans.iter().position(|plan| plan.strategy == desk.plans[desk.plans.len() - 1].strategy).unwrap_or(0);

    let strategy =
        |(index, plan, model, spread_model): &(usize, crate::backtest::Plan, Option<String>, Option<String>)| {
            let bids = &result.bids[*index];
            let energy = |(product, offer): (&crate::bidding::Product, &crate::market::Offer)| {
                offer.total().over(desk.rules.step).0 * product.periods.clone().count() as f64
            };
            json!({
                "strategy": plan.strategy, "model": model, "spread_model": spread_model,
                "offered_mwh": result.products.iter().zip(&bids.offers).map(energy).sum::<f64>(),
                "expected_revenue": bids.appraisal.as_ref().map(|appraisal| appraisal.expected_revenue),
                "expected_imbalance_cost": bids.appraisal.as_ref().map(|appraisal| appraisal.expected_imbalance_cost),
                "cvar": bids.appraisal.as_ref().map(|appraisal| appraisal.cvar),
                "reason": bids.reason,
            })
        };
    let fields = json!({
        "day": day, "market": desk.rules.market,
        "strategies": rows.plans.iter().map(strategy).collect::<Vec<_>>(),
        "energy": energies(&run.data, &result),
        "products": products(&run, &desk, &result, lead),
    });
    let summary = run.summary("bid", fields);
    let document = document(&run, &desk, &result, lead, &summary);
    let bids = rows.standard(&result);
    let days = Arc::new(vec![result]);
    let files = std::iter::once(rows.file(&days)).chain(run.quantile_files(&days, &names)).collect();
    Ok(Report { bids, ..report(document, summary, files) })
}

/// The leading plan's bids, each beside the forecast for its product's first period.
fn products(run: &Run, desk: &Desk, result: &DayResult, lead: usize) -> Vec<Value> {
    let (bids, outlooks) = (&result.bids[lead], &result.models[0].outlooks);
    let row = |(index, product): (usize, &crate::bidding::Product)| {
        let within = || outlooks.iter().filter(|outlook| product.periods.contains(&outlook.period));
        let [p10, p50, p90] =
            [1, 9, 17].map(|level| crate::numeric::mean(within().map(|outlook| outlook.quantiles[level])));
        let (offer, can_stop) = (bids.offers[index], desk.rules.curtailable > 0.0);
        json!({
            "time": run.data.calendar.label(product.periods.start), "clock": clock(&run.data.calendar, product.periods.start),
            "bid_mw": offer.total(), "limited_mw": can_stop.then_some(offer.limited), "limit_price": can_stop.then_some(desk.rules.limit),
            "vendor_mw": product.forecast, "p10_mw": p10, "p50_mw": p50, "p90_mw": p90,
            "surplus_cost": bids.costs.get(index).map(|costs| costs.0), "shortfall_cost": bids.costs.get(index).map(|costs| costs.1),
        })
    };
    result.products.iter().enumerate().map(row).collect()
}

fn document(run: &Run, desk: &Desk, result: &DayResult, lead: usize, summary: &Value) -> Document {
    let (bids, money, day) = (&result.bids[lead], &desk.currency, result.day);
    let offered = amount(summary["strategies"][lead]["offered_mwh"].as_f64().unwrap_or(0.0));
    let mut headline = vec![match &bids.appraisal {
        Some(appraisal) => format!(
            "Offer {offered} MWh for {day}, for an expected revenue of {} {money} after {} {money} of imbalance cost.",
            amount(appraisal.expected_revenue),
            amount(appraisal.expected_imbalance_cost)
        ),
        None => format!("Offer {offered} MWh for {day}."),
    }];
    headline.extend(bids.reason.clone());

    let model = &result.models[0];
    let offers = model
        .outlooks
        .iter()
        .map(|outlook| result.offer(lead, outlook.period).map_or(f64::NAN, |offer| offer.total().0));
    let mut sections = vec![
        Section::new("Output and bids", FAN_NOTE)
            .chart(&fan(&run.data, model).layer("bid", colour(1), Shape::Line, offers))
            .table(energy_table(summary)),
    ];
    if !bids.costs.is_empty() {
        let chart = Chart::new(
            format!("{money} per MWh"),
            "Local time",
            result.products.iter().map(|product| clock(&run.data.calendar, product.periods.start)),
        );
        let (surplus, shortfall) = (bids.costs.iter().map(|costs| costs.0), bids.costs.iter().map(|costs| costs.1));
        sections.push(if desk.rules.market == Some(Market::Dual) {
            Section::new("Expected spreads", "What each MWh out of balance should cost against the day-ahead price. Bids lean away from the dearer side.")
                .chart(&chart.layer("surplus", colour(0), Shape::Line, surplus).layer("shortfall", colour(1), Shape::Dashed, shortfall))
        } else {
            Section::new("Expected spreads", "The day-ahead price less the imbalance price. Above zero it pays to sell more than is produced, if the forecast is right.")
                .chart(&chart.layer("", colour(0), Shape::Bars, surplus))
        });
    }
    let basis = if run.settings.risk_basis == RiskBasis::Total {
        "Profit"
    } else {
        "Result against selling the actual output day-ahead"
    };
    let mut results =
        Section::new("The day's result", format!("{basis}, over the scenarios. CVaR is the mean of its worst 5%."));
    if let Some(appraisal) = &bids.appraisal {
        results = results.chart(&histogram(&appraisal.results, &format!("Result, {money}")));
    }
    let bid_table = [
        ("Time", "clock", Text),
        ("Bid, MW", "bid_mw", Sized),
        ("Of it limited", "limited_mw", Sized),
        ("Limit price", "limit_price", Fixed(2)),
        ("Vendor", "vendor_mw", Sized),
        ("P10", "p10_mw", Sized),
        ("P50", "p50_mw", Sized),
        ("P90", "p90_mw", Sized),
    ];
    let bid_table = Table::of(summary, "/products", &bid_table);
    sections.push(results.key_table(Table::of(
        summary,
        "/strategies",
        &[
            ("Strategy", "strategy", Text),
            ("Model", "model", Text),
            ("Spreads", "spread_model", Text),
            ("Offered, MWh", "offered_mwh", Sized),
            (&format!("Revenue, {money}"), "expected_revenue", Sized),
            ("Imbalance cost", "expected_imbalance_cost", Sized),
            ("CVaR", "cvar", Sized),
        ],
    )));
    sections.push(
        Section::new(
            format!("Bids by {}", desk.plans[lead].strategy),
            "Mean power over each product, beside the forecast.",
        )
        .key_table(bid_table),
    );
    Document { title: format!("Bids for {day}"), headline, sections }
}
