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
    plan.set_output(LIMIT_PRICE, sheet.find("limitprice limit price"));
    plan.set_output(BATTERY_MW, position(&sheet.headers, BATTERY_MW));
    if let Some(column) = position(&sheet.headers, "auction") {
        if sheet
            .distinct(column)
            .iter()
            .any(|name| name != auction.name())
        {
            plan.notes
                .push(format!("only its rows for {} are read", auction.name()));
        }
        plan.keep_rows(column, vec![auction.name().into()]);
    }
    Ok(())
}
