//! Plans how to read a table of orders, which has a row for each step of each product's curve.

use super::plan::ReadPlan;
use super::sheet::Sheet;
use crate::base::error::Result;
use crate::data::input::options::{BATTERY_MW, BID_MW, BID_MWH, LIMIT_PRICE, position};
use crate::market::Auction;

/// Adds the columns of volumes and limit prices. If the table names auctions, only this one's rows
/// are read.
pub fn add_columns(plan: &mut ReadPlan, sheet: &Sheet, auction: Auction) -> Result<()> {
    for name in [BID_MW, BID_MWH] {
        let mut headers = sheet.headers.iter();
        plan.set_output(
            name,
            headers.position(|header| header.text.eq_ignore_ascii_case(name)),
        );
    }
    if plan.outputs.is_empty() {
        let remedy = "give the layout of bids.csv, with time, end, bid_mw and limit_price";
        return Err(sheet.header_place().error("no column `bid_mw`", remedy));
    }
    if let Some(site) = plan.site {
        let location = sheet.header_place().column(&sheet.headers[site].text);
        let remedy = "add the sites' rows up, and leave that column out";
        return Err(location.error("bids are for the whole portfolio, and name no site", remedy));
    }
    let named = |key: &str| {
        sheet
            .headers
            .iter()
            .position(|header| header.key_without_unit() == key)
    };
    plan.set_output(
        LIMIT_PRICE,
        ["limitprice", "limit", "price"].into_iter().find_map(named),
    );
    plan.set_output(BATTERY_MW, position(&sheet.headers, BATTERY_MW));
    if let Some(column) = position(&sheet.headers, "auction") {
        let auctions = sheet.distinct(column);
        if !auctions.iter().any(|name| name == auction.name()) {
            let location = sheet.header_place().column(&sheet.headers[column].text);
            let problem = format!("no row is for the auction {}", auction.name());
            return Err(location.error(problem, "give that auction's orders"));
        }
        if auctions.len() > 1 {
            plan.notes
                .push(format!("only its rows for {} are read", auction.name()));
        }
        plan.keep_rows(column, vec![auction.name().into()]);
    }
    Ok(())
}
