//! The section in which the reader picks any day of a backtest, and sees its forecast, bids, prices
//! and result.

use super::accounts::{Accounts, Day};
use crate::app::report::render::chart::{Chart, INK, Shape, colour};
use crate::app::report::render::{DayPicker, Section};
use crate::app::report::shared::charts::fan_with_bids;
use crate::base::choices::Market;
use crate::base::text::{Currency, amount};
use crate::data::price_book::PriceBook;
use crate::data::series::Panel;
use crate::market::Rules;
use crate::trading::backtest::ModelDay;

/// Shows the leading strategy, and opens on the day whose imbalance cost most.
pub fn section(panel: &Panel, accounts: &Accounts) -> Option<Section> {
    let lead = accounts.lead()?;
    let backtest = &accounts.backtest;
    let ledger = &backtest.runs[lead.name.index].ledger;
    let model_index = lead.result.policy.models.production.unwrap_or(0);
    let charts = |day_index: usize| {
        let model = &backtest.results[day_index].models[model_index];
        [
            fan_with_bids(panel, model, ledger),
            price_chart(panel, &backtest.rules, model),
        ]
    };

    let days = accounts.days(&lead.name);
    let mut picker = DayPicker::default();
    for (index, day) in days.iter().enumerate() {
        let name = day.day.strftime("%Y-%m-%d, %a").to_string();
        let result = result_in_words(day, &backtest.rules.currency);
        picker.add(name, result, &charts(index));
    }
    let imbalance_cost = |index: usize| {
        let settled = days[index].settled;
        settled.map_or(f64::MIN, |settled| settled.imbalance_cost.0)
    };
    picker.shown =
        (0..days.len()).max_by(|&a, &b| imbalance_cost(a).total_cmp(&imbalance_cost(b)))?;

    let note = "Pick any day. It opens on the one whose imbalance cost most. Output should stay \
                within the light band four times in five.";
    let [output, prices] = charts(picker.shown);
    let mut section = Section::new("Day by day", note)
        .chart(&output)
        .chart(&prices);
    section.picker = Some(picker);
    Some(section)
}

/// The imbalance and day-ahead prices in the periods that a model forecast.
fn price_chart(panel: &Panel, rules: &Rules, model: &ModelDay) -> Chart {
    let book = PriceBook::of_panel(rules.stated, panel);
    let mut times = Vec::new();
    let mut surplus = Vec::new();
    let mut shortfall = Vec::new();
    let mut day_ahead = Vec::new();
    for period in model.forecasts.iter().map(|forecast| forecast.period) {
        times.push(panel.calendar.clock(period));
        let prices = book.prices(period, period..period + 1);
        surplus.push(prices.map_or(f64::NAN, |prices| prices.surplus.0));
        shortfall.push(prices.map_or(f64::NAN, |prices| prices.shortfall.0));
        let clearing = book.clearing(period..period + 1);
        day_ahead.push(clearing.map_or(f64::NAN, |price| price.0));
    }

    let chart = Chart::new(rules.currency.per_mwh(), "Local time", times);
    let chart = if rules.market == Some(Market::Dual) {
        chart
            .layer("paid for a surplus", colour(1), Shape::Line, surplus)
            .layer("charged for a shortfall", colour(2), Shape::Line, shortfall)
    } else {
        chart.layer("imbalance price", colour(1), Shape::Line, surplus)
    };
    chart.layer("day-ahead price", INK, Shape::Line, day_ahead)
}

fn result_in_words(day: &Day, currency: &Currency) -> String {
    let earned = match day.settled {
        Some(settled) => format!(
            "It earned {}, after {} of imbalance cost.",
            currency.amount(settled.net().0),
            amount(settled.imbalance_cost.0)
        ),
        None => "It lacks some readings or prices, and has no whole result.".into(),
    };
    let Some(stated) = day.stated else {
        return earned;
    };
    format!(
        "{earned} The morning before, {} was expected, and {} to {} on four days in five.",
        amount(stated.expected_revenue.0),
        amount(stated.revenue_p10.0),
        amount(stated.revenue_p90.0)
    )
}
