//! How much more one product of an auction may trade.

use crate::base::units::{Mw, NEGLIGIBLE_MW};
use crate::market::{PriceStep, total_power};

/// What may still be sold and bought. Any order may be filled without the others, so a sale makes no
/// room for a purchase.
#[derive(Debug, Clone, Copy)]
pub struct TradeRoom {
    pub to_sell: Mw,
    pub to_buy: Mw,
}

impl TradeRoom {
    pub fn of(largest_trade: Mw) -> Self {
        Self {
            to_sell: largest_trade,
            to_buy: largest_trade,
        }
    }

    /// The room beside an order, the first of whose `steps` is at any price.
    pub fn beside(self, steps: &[PriceStep]) -> Self {
        self.after_sale(steps[0].power.min(Mw::ZERO))
            .after_sale(total_power(steps).max(Mw::ZERO))
    }

    /// `sold` is negative for a purchase.
    pub fn after_sale(self, sold: Mw) -> Self {
        Self {
            to_sell: self.to_sell - sold.max(Mw::ZERO),
            to_buy: self.to_buy + sold.min(Mw::ZERO),
        }
    }

    /// The room that both leave.
    pub fn intersect(self, other: Self) -> Self {
        Self {
            to_sell: self.to_sell.min(other.to_sell),
            to_buy: self.to_buy.min(other.to_buy),
        }
    }

    pub fn is_exceeded(self) -> bool {
        self.to_sell.min(self.to_buy).0 < -NEGLIGIBLE_MW
    }
}
