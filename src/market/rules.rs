//! What may be bid, and in which form.

use super::greek::GreekCharge;
use crate::calendar::{Calendar, Period};
use crate::choices::Market;
use crate::error::{Error, Result};
use crate::findings::Finding;
use crate::series::{Panel, column};
use crate::units::{Hours, Mw, Price};

/// The lot where the market sets none.
const FINEST_LOT: f64 = 1e-4;

/// The market and the plant's economics, as a user states them.
#[derive(Debug, Clone, Default)]
pub struct Terms {
    pub price_impact: f64,
    pub product_minutes: Option<u32>,
    pub lot_size: Option<f64>,
    pub price_floor: Option<f64>,
    pub price_cap: Option<f64>,
    pub curtailable: f64,
    pub marginal_cost: f64,
    pub subsidy: f64,
    pub greek: Option<GreekCharge>,
    pub currency: String,
}

impl Terms {
    /// The lowest price at which it pays to run, within the auction's range.
    pub fn limit(&self) -> Price {
        let (floor, cap) = (self.price_floor.unwrap_or(f64::MIN), self.price_cap.unwrap_or(f64::MAX));
        Price((self.marginal_cost - self.subsidy).clamp(floor, cap))
    }

    /// Settlement periods in one day-ahead product.
    pub fn product_periods(&self, calendar: &Calendar) -> usize {
        self.product_minutes.map_or(1, |minutes| (minutes as usize / calendar.step_minutes()).max(1))
    }
}

#[derive(Debug, Clone)]
pub struct Rules {
    pub currency: String,
    /// Missing where the data has no imbalance prices.
    pub market: Option<Market>,
    pub impact: f64,
    pub step: Hours,
    /// Settlement periods in one day-ahead product.
    pub product: usize,
    /// A product may also be shorter than a period.
    pub product_seconds: i64,
    lot: f64,
    /// The share of the portfolio that stops when the auction clears below `limit`.
    pub curtailable: f64,
    pub limit: Price,
    /// The cost of one MWh less its subsidy.
    pub marginal_value: Price,
    pub greek: Option<GreekCharge>,
}

/// One product's bid.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Offer {
    /// Sold at any price.
    pub firm: Mw,
    /// Sold only at or above the limit price.
    pub limited: Mw,
}

impl Offer {
    pub fn total(self) -> Mw {
        self.firm + self.limited
    }
}

impl Rules {
    pub fn new(terms: &Terms, market: Option<Market>, calendar: &Calendar) -> Result<Self> {
        let minutes = calendar.step_minutes();
        let product = terms.product_minutes.map_or(minutes, |minutes| minutes as usize);
        if !product.is_multiple_of(minutes) && !minutes.is_multiple_of(product) {
            return Err(Error::setting(
                "product-minutes",
                format!("does not fit periods of {minutes} minutes; set --step too"),
            ));
        }
        if market == Some(Market::Dual) && terms.price_impact > 0.0 {
            return Err(Error::setting("price-impact", "applies to single pricing only, and this market is dual"));
        }
        let marginal_value = terms.marginal_cost - terms.subsidy;
        Ok(Self {
            market,
            currency: terms.currency.clone(),
            impact: terms.price_impact,
            step: calendar.step(),
            product: terms.product_periods(calendar),
            product_seconds: product as i64 * 60,
            lot: terms.lot_size.unwrap_or(FINEST_LOT),
            curtailable: terms.curtailable,
            limit: terms.limit(),
            marginal_value: Price(marginal_value),
            greek: terms.greek,
        })
    }

    /// The columns that price a surplus and a shortfall.
    pub fn imbalance_columns(&self) -> [&'static str; 2] {
        if self.market == Some(Market::Dual) { [column::DOWN, column::UP] } else { [column::IMBALANCE; 2] }
    }

    /// A quantity in whole lots within capacity, split by what can stop.
    pub fn offer(&self, quantity: Mw, capacity: Mw) -> Offer {
        let lots = (quantity.0 / self.lot).round().min((capacity.0 / self.lot + 1e-9).floor()).max(0.0);
        let limited = (lots * self.curtailable).round();
        Offer { firm: Mw((lots - limited) * self.lot), limited: Mw(limited * self.lot) }
    }

    /// The share of the portfolio that runs when its product clears at this price.
    pub fn running(&self, clearing: Price) -> f64 {
        if clearing < self.limit { 1.0 - self.curtailable } else { 1.0 }
    }
}

/// Dual where there are up and down prices, unless they only repeat a single price.
pub fn implied_market(data: &Panel, last_known: Period, findings: &mut Vec<Finding>) -> Option<Market> {
    let has_single = data.has(column::IMBALANCE);
    if !(data.has(column::UP) && data.has(column::DOWN)) {
        return has_single.then_some(Market::Single);
    }
    let mut sides = data.column(column::UP).before(last_known).present();
    let differ = sides.any(|(period, up)| data.column(column::DOWN).get(period).is_some_and(|down| down != up));
    if has_single && differ {
        findings.push(Finding::alert(
            "market-assumed",
            "the data has both a single and dual imbalance prices; dual pricing is assumed, and --market chooses",
        ));
    }
    Some(if has_single && !differ { Market::Single } else { Market::Dual })
}
