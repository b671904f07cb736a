//! Any one day of a backtest: its bands, bids, prices and result.

use super::accounts::{Accounts, Day};
use crate::app::report::render::chart::{Chart, INK, Shape, colour};
use crate::app::report::render::{DayPicker, Section};
use crate::app::report::shared::charts::fan_with_bids;
use crate::base::text::{Currency, amount};
use crate::data::price_book::PriceBook;
use crate::data::series::Panel;
use crate::market::Rules;
use crate::trading::backtest::DayResult;
use crate::trading::ledger::Ledger;

/// It opens on the day whose imbalance cost most.
pub fn section(panel: &Panel, accounts: &Accounts) -> Option<Section> {
    let (lead, backtest) = (accounts.lead()?, &accounts.backtest);
    let (days, model) = (
        accounts.days(&lead.name),
        lead.result.policy.models.production.unwrap_or(0),
    );
    let charts = |place: usize| {
        charts(
            panel,
            &backtest.rules,
            &backtest.results[place],
            &backtest.runs[lead.name.index].ledger,
            model,
        )
    };

    let mut picker = DayPicker::default();
    for (place, day) in days.iter().enumerate() {
        picker.add(
            day.day.strftime("%Y-%m-%d, %a").to_string(),
            result(day, &backtest.rules.currency),
            &charts(place),
        );
    }
    let cost = |place: &usize| {
        days[*place]
            .settled
            .map_or(f64::MIN, |settled| settled.imbalance_cost.0)
    };
    picker.shown = (0..days.len()).max_by(|a, b| cost(a).total_cmp(&cost(b)))?;

    let note = "Pick any day. It opens on the one whose imbalance cost most. Output should stay within the light band four times in five.";
    let section = charts(picker.shown)
        .iter()
        .fold(Section::new("Day by day", note), Section::chart);
    Some(Section {
        picker: Some(picker),
        ..section
    })
}

fn charts(
    panel: &Panel,
    rules: &Rules,
    day: &DayResult,
    ledger: &Ledger,
    model: usize,
) -> [Chart; 2] {
    let (model, book) = (&day.models[model], PriceBook::of_panel(rules.stated, panel));
    let periods = || model.forecasts.iter().map(|outlook| outlook.period);
    let imbalance = || periods().map(|period| book.prices(period, period..period + 1));
    let mut prices = Chart::new(
        rules.currency.per_mwh(),
        "Local time",
        periods().map(|period| panel.calendar.clock(period)),
    );
    let is_dual = rules.market == Some(crate::base::choices::Market::Dual);
    let surplus = imbalance().map(|own| own.map_or(f64::NAN, |own| own.surplus.0));
    prices = prices.layer(
        if is_dual {
            "paid for a surplus"
        } else {
            "imbalance price"
        },
        colour(1),
        Shape::Line,
        surplus,
    );
    if is_dual {
        let shortfall = imbalance().map(|own| own.map_or(f64::NAN, |own| own.shortfall.0));
        prices = prices.layer("charged for a shortfall", colour(2), Shape::Line, shortfall);
    }
    let day_ahead = periods().map(|period| {
        book.clearing(period..period + 1)
            .map_or(f64::NAN, |price| price.0)
    });
    [
        fan_with_bids(panel, model, ledger),
        prices.layer("day-ahead price", INK, Shape::Line, day_ahead),
    ]
}

fn result(day: &Day, money: &Currency) -> String {
    let earned = day.settled.map_or(
        "It lacks some readings or prices, and has no whole result.".into(),
        |settled| {
            format!(
                "It earned {}, after {} of imbalance cost.",
                money.amount(settled.net().0),
                amount(settled.imbalance_cost.0)
            )
        },
    );
    let Some(stated) = day.stated else {
        return earned;
    };
    let [expected, low, high] = [
        stated.expected_revenue,
        stated.revenue_p10,
        stated.revenue_p90,
    ]
    .map(|own| amount(own.0));
    format!(
        "{earned} The morning before, {expected} was expected, and {low} to {high} on four days in five."
    )
}
