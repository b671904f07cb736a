//! The sentence that says what one auction made of a bid.

use crate::app::record::{Clearing, ClearingSource, RecordedBid};
use crate::base::text::{Currency, amount};
use crate::base::units::{Money, Mwh};

pub fn in_words(bid: &RecordedBid, clearing: &Clearing) -> String {
    let RecordedBid { day, auction, .. } = bid;
    let basis = match clearing.source {
        ClearingSource::Prices if auction.is_intraday() => "At its prices",
        ClearingSource::Prices => "At the day's prices",
        ClearingSource::Exchange => "By the exchange's trades",
        ClearingSource::ExchangePreliminary => "By the exchange's preliminary trades",
        ClearingSource::NoResult => return format!("There was no result in {auction} for {day}."),
    };
    let mut sold = Mwh::ZERO;
    let mut bought = Mwh::ZERO;
    let mut revenue = Money::ZERO;
    for trades in clearing.trades.chunk_by(|a, b| a.delivery == b.delivery) {
        let net: Mwh = trades.iter().map(|trade| trade.energy()).sum();
        let gross: Mwh = trades.iter().map(|trade| trade.energy().abs()).sum();
        sold += net.max(Mwh::ZERO);
        bought += (-net).max(Mwh::ZERO);
        revenue += net * trades[0].price - gross * bid.fee;
    }

    let currency = Currency(bid.currency.clone());
    if !auction.is_intraday() {
        let energy = amount((sold - bought).0);
        let money = currency.amount(revenue.0);
        return format!("{basis}, the bid for {day} sold {energy} MWh for {money}.");
    }
    format!(
        "{basis}, {auction} for {day} bought {} MWh and sold {} MWh, which {} {}.",
        amount(bought.0),
        amount(sold.0),
        if revenue < Money::ZERO {
            "cost"
        } else {
            "brought"
        },
        currency.amount(revenue.0.abs())
    )
}
