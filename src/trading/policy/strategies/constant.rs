//! `constant`: the one quantity that would have earned most over the history.

use super::method::{Method, StrategySettings};
use crate::base::calendar::Period;
use crate::base::numeric::{quantile, sorted};
use crate::base::units::Mw;
use crate::data::price_book::PriceBook;
use crate::trading::bidding::{Bounds, Loss, Penalty, best_quantity};
use crate::trading::policy::context::BidContext;
use crate::trading::product::Product;

pub const METHOD: Method = Method::new(quantities);

fn quantities(context: &BidContext, settings: &StrategySettings) -> Vec<Mw> {
    let rules = context.rules();
    let products = context.products();
    let total = context.view().total();
    let book = PriceBook::of_view(rules.stated, context.view());

    let is_sound =
        |&period: &Period| total.exclusion(period).is_none() && !total.is_curtailed(period);
    let history = total.past(settings.window_days);
    let sound_periods = history.clone().filter(is_sound);
    let measured =
        sound_periods.filter_map(|period| Some((period, Mw(total.actual().get(period)?))));
    // The midday product's mix of sites stands for that of the whole history.
    let supply = &products[products.len() / 2].supply;
    let loss = |(period, output)| {
        Some(Loss::realised(
            rules,
            output,
            supply,
            book.prices(period, period..period + 1)?,
        ))
    };
    let mut losses = Vec::with_capacity(history.clone().count());
    losses.extend(measured.clone().filter_map(loss));

    // Without past prices, the median would have been least out of balance.
    let mut fallback = Mw::ZERO;
    if losses.is_empty() {
        let outputs = sorted(measured.map(|(_, output)| output.0));
        fallback = Mw(quantile(&outputs, 0.5).max(0.0));
    }
    let capacity = products
        .iter()
        .map(Product::capacity)
        .fold(Mw::ZERO, Mw::max);
    let best = best_quantity(
        &losses,
        Penalty::of_impact(rules),
        Bounds::up_to(capacity),
        fallback,
    );
    vec![best; products.len()]
}
