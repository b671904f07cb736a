//! `constant`: the one quantity that would have earned most over the history.

use crate::base::numeric::{quantile, sorted};
use crate::base::units::Mw;
use crate::trading::bidding::auction::Auction;
use crate::trading::bidding::brief::{Brief, Method};
use crate::trading::bidding::loss::{Bounds, Loss, Penalty, best_quantity};

pub const METHOD: Method = Method::new(bid);

fn bid(brief: &Brief) -> Vec<Mw> {
    let Auction {
        view,
        rules,
        products,
        ..
    } = brief.auction;
    let (total, book) = (view.total(), rules.price_book(|name| view.column(name)));
    let sound = total
        .past(brief.window_days)
        .filter(|&period| total.exclusion(period).is_none() && !total.is_curtailed(period));
    let measured = sound.filter_map(|period| Some((period, Mw(total.actual().get(period)?))));
    let shares = &products[products.len() / 2].shares;
    let losses: Vec<Loss> = (measured.clone())
        .filter_map(|(period, output)| {
            Some(Loss::realised(
                rules,
                output,
                shares,
                book.prices(period, period..period + 1)?,
            ))
        })
        .collect();

    // Without past prices, the quantity that would have been least out of balance.
    let median = if losses.is_empty() {
        quantile(&sorted(measured.map(|(_, output)| output.0)), 0.5).max(0.0)
    } else {
        0.0
    };
    let most = products
        .iter()
        .map(|product| product.capacity)
        .fold(Mw::ZERO, Mw::max);
    vec![
        best_quantity(
            &losses,
            Penalty::of_impact(rules),
            Bounds::up_to(most),
            Mw(median)
        );
        products.len()
    ]
}
