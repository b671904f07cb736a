//! The columns that say how a period was settled.

use crate::base::table::Builder;
use crate::market::Prices;
use crate::trading::settlement::Settlement;

/// Adds the energy, the prices and the money of each row's period.
pub fn settlement_columns<R>(
    table: Builder<'_, R>,
    of_row: impl Fn(&R) -> (Prices, Settlement),
) -> Builder<'_, R> {
    let prices = |row: &R| of_row(row).0;
    let settled = |row: &R| of_row(row).1;
    table
        .number("offered_mwh", |row| settled(row).offered)
        .number("sold_mwh", |row| settled(row).sold)
        .number("delivered_mwh", |row| settled(row).delivered)
        .number("day_ahead_price", |row| prices(row).day_ahead)
        .number("surplus_price", |row| prices(row).surplus)
        .number("shortfall_price", |row| prices(row).shortfall)
        .number("day_ahead_revenue", |row| settled(row).day_ahead)
        .number("balancing_revenue", |row| settled(row).balancing)
        .number("subsidy_less_cost", |row| settled(row).production)
        .number("net", |row| settled(row).net())
        .number("battery_wear", |row| settled(row).wear)
        .number("intraday_revenue", |row| settled(row).intraday)
}
