//! `constant`: the one quantity that would have earned most over the history.

use crate::bidding::auction::Auction;
use crate::bidding::brief::{Brief, Method};
use crate::bidding::loss::{Term, best_quantity, realised};
use crate::findings::Finding;
use crate::numeric::{quantile, sorted};
use crate::units::Mw;

pub const METHOD: Method = Method::new(bid);

fn bid(brief: &Brief, _: &mut Vec<Finding>) -> Vec<Mw> {
    let Auction { view, rules, products, .. } = brief.auction;
    let (total, prices) = (view.total(), rules.prices(|name| view.column(name)));
    let measured = total.past(brief.window_days).filter_map(|period| Some((period, total.actual().get(period)?)));
    let losses: Vec<Term> = (measured.clone())
        .filter_map(|(period, output)| Some(realised(rules, Mw(output), prices(period, period..period + 1)?)))
        .collect();

    // Without past prices, the quantity that would have been least out of balance.
    let median =
        if losses.is_empty() { quantile(&sorted(measured.map(|(_, output)| output)), 0.5).max(0.0) } else { 0.0 };
    let most = products.iter().map(|product| product.capacity.0).fold(0.0, f64::max);
    vec![Mw(best_quantity(&losses, [0.0, most], median)); products.len()]
}
