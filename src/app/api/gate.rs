//! What is known at one gate closure, in a form that borrows nothing.

use std::ops::Range;
use std::sync::Arc;

use super::order::Order;
use crate::base::units::Mw;
use crate::data::series::SharedView;
use crate::market::Asset;
use crate::trading::feed_in::FeedIn;
use crate::trading::policy::{DayForecasts, MarketModels, StatedTerms, StrategySettings};
use crate::trading::product::Product;
use crate::trading::supply::OrderShape;

/// The data and the price models at a gate closure. Both are shared, so it is cheap to make.
pub struct Gate {
    pub data: SharedView,
    pub market: Arc<MarketModels>,
    pub products: Vec<Product>,
    pub shape: OrderShape,
    /// This and the next are those of the run or the call that has made it.
    pub strategy: StrategySettings,
    pub terms: Arc<StatedTerms>,
}

impl Gate {
    /// The day's forecasts, on these paths of output if any are given.
    pub fn forecasts(&self, feed_in: Option<Arc<FeedIn>>) -> DayForecasts<'_> {
        let feed_ins = Vec::from_iter(feed_in);
        DayForecasts::new(
            self.data.view(),
            &self.market,
            self.products.clone(),
            feed_ins,
        )
    }

    /// Each of the auction's own products, in Unix seconds, with the product here that it lies in.
    /// The two differ where the auction's products are shorter than the data's periods.
    pub fn deliveries(&self) -> impl Iterator<Item = (Range<i64>, &Product)> {
        self.products.iter().flat_map(|product| {
            let orders = product.orders(Asset::Plants, Vec::new());
            orders.map(move |order| (order.delivery, product))
        })
    }
}

/// The plants' orders within a product for a quantity, as the built-in strategies make them.
pub fn plant_orders(
    product: &Product,
    quantity: Mw,
    shape: &OrderShape,
) -> impl Iterator<Item = Order> {
    let steps = product.supply.steps(quantity, shape);
    product
        .orders(Asset::Plants, steps)
        .map(Order::in_round_numbers)
}
