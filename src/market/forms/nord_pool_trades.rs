//! Reads a saved reply of `GET /auctions/{id}/trades` in Nord Pool's Auction API.

use std::collections::BTreeSet;
use std::ops::Range;

use jiff::Timestamp;
use serde::Deserialize;
use serde_json::Value;

use crate::base::error::{Place, Result};
use crate::base::text::{distinct, listed};
use crate::base::units::{Mw, Price};

/// A trade as an exchange reports it.
#[derive(Debug, Clone, PartialEq)]
pub struct ExchangeTrade {
    /// In Unix seconds.
    pub start: i64,
    pub end: Option<i64>,
    /// Negative for a purchase.
    pub sold: Mw,
    pub price: Option<Price>,
    pub is_final: bool,
}

/// Which of a reply's trades are the desk's.
pub struct TradeFilter<'a> {
    /// The delivery day, in Unix seconds.
    pub day: Range<i64>,
    pub portfolio: Option<&'a str>,
    pub area: Option<&'a str>,
    pub currency: Option<&'a str>,
}

/// The trades of one order.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Summary {
    auction_id: Option<String>,
    area_code: Option<String>,
    portfolio: Option<String>,
    currency_code: Option<String>,
    trades: Vec<Trade>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Trade {
    #[serde(default)]
    trade_id: Value,
    #[serde(deserialize_with = "utc_second")]
    delivery_start: i64,
    #[serde(deserialize_with = "utc_second")]
    delivery_end: i64,
    volume: f64,
    price: f64,
    side: Side,
    status: Option<Status>,
}

#[derive(Deserialize)]
enum Side {
    Buy,
    Sell,
}

#[derive(Deserialize, PartialEq)]
enum Status {
    NotAvailable,
    InitialPrice,
    PreliminaryResults,
    Final,
}

/// The API's times are in UTC, whether or not they say so.
fn utc_second<'de, D: serde::Deserializer<'de>>(deserializer: D) -> Result<i64, D::Error> {
    let text = String::deserialize(deserializer)?;
    let time = text
        .parse::<Timestamp>()
        .or_else(|_| format!("{text}Z").parse());
    time.map(Timestamp::as_second)
        .map_err(serde::de::Error::custom)
}

/// The trades that pass the filter. They must be of one auction, portfolio and area.
pub fn nord_pool_trades(
    file: &str,
    text: &str,
    filter: &TradeFilter,
) -> Result<Vec<ExchangeTrade>> {
    const SAVE_AGAIN: &str = "save the reply of GET /auctions/{id}/trades again";
    let error = |problem: String, remedy: &str| Place::file(file).error(problem, remedy);
    let mut summaries: Vec<Summary> = serde_json::from_str(text).map_err(|fault| {
        error(
            format!("not Nord Pool's list of trades ({fault})"),
            SAVE_AGAIN,
        )
    })?;
    for summary in &mut summaries {
        summary
            .trades
            .retain(|trade| filter.day.contains(&trade.delivery_start));
    }
    summaries.retain(|summary| !summary.trades.is_empty());

    let choices: [(&str, Field, Option<&str>, &str); 4] = [
        (
            "portfolio",
            |summary| &summary.portfolio,
            filter.portfolio,
            "choose with --portfolio",
        ),
        (
            "area",
            |summary| &summary.area_code,
            filter.area,
            "choose with --order-area",
        ),
        (
            "auction",
            |summary| &summary.auction_id,
            None,
            "give only one auction's",
        ),
        (
            "currency",
            |summary| &summary.currency_code,
            filter.currency,
            "nothing is converted",
        ),
    ];
    for (what, field, wanted, remedy) in choices {
        keep_one(&mut summaries, field, wanted)
            .map_err(|found| error(format!("its trades have the {what} {found}"), remedy))?;
    }

    let mut ids = BTreeSet::new();
    let mut trades = Vec::new();
    for trade in summaries.into_iter().flat_map(|summary| summary.trades) {
        if trade.status == Some(Status::NotAvailable) {
            return Err(error(
                "the auction's result is not available yet".into(),
                SAVE_AGAIN,
            ));
        }
        if !trade.trade_id.is_null()
            && !ids.insert((trade.trade_id.to_string(), trade.delivery_start))
        {
            return Err(error(
                format!("the trade {} comes twice", trade.trade_id),
                SAVE_AGAIN,
            ));
        }
        // Whether a volume has a sign is not documented, so the side alone decides.
        let volume = Mw(trade.volume.abs());
        trades.push(ExchangeTrade {
            start: trade.delivery_start,
            end: Some(trade.delivery_end),
            sold: match trade.side {
                Side::Sell => volume,
                Side::Buy => -volume,
            },
            price: Some(Price(trade.price)),
            is_final: trade.status.is_none_or(|status| status == Status::Final),
        });
    }
    Ok(trades)
}

type Field = fn(&Summary) -> &Option<String>;

/// Keeps the summaries with the `wanted` value. The error lists the values, if none is the wanted
/// one, or if there are several to choose from.
fn keep_one(
    summaries: &mut Vec<Summary>,
    field: Field,
    wanted: Option<&str>,
) -> Result<(), String> {
    let found = distinct(
        summaries
            .iter()
            .filter_map(|summary| field(summary).clone()),
    );
    let names = listed(found.iter().map(|name| format!("`{name}`")), 8);
    let Some(wanted) = wanted else {
        return if found.len() > 1 { Err(names) } else { Ok(()) };
    };
    let is_wanted = |name: &String| name.eq_ignore_ascii_case(wanted);
    if !found.is_empty() && !found.iter().any(is_wanted) {
        return Err(format!("{names}, and not `{wanted}`"));
    }
    summaries.retain(|summary| field(summary).as_ref().is_none_or(is_wanted));
    Ok(())
}
