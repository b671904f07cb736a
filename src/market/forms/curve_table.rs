//! The plain curve table: a row for each product, and a column for each price.

use super::book::{OrderBook, PriceRange, volume_at};
use crate::base::table::Table;

/// Each cell is the whole power that is sold at its column's price.
pub fn curve_table(book: &OrderBook, range: PriceRange) -> Table {
    let mut table = Table::of(&book.curves)
        .time("time", &book.local_zone, |curve| curve.delivery.start)
        .time("end", &book.local_zone, |curve| curve.delivery.end);
    for price in book.prices(range) {
        table = table.number(&format!("mw_at_{}", price.0 + 0.0), |curve| {
            volume_at(curve, price)
        });
    }
    table.finish()
}
