//! What a user's policy may know at a gate closure.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use jiff::Timestamp;
use jiff::civil::Date;

use super::arguments;
use super::battery_state::BatteryState;
use super::ensemble::Ensemble;
use super::gate::Gate;
use super::order::{Order, times};
use super::price_scenarios::PriceScenarios;
use crate::app::commands::Findings;
use crate::base::calendar::{Period, instant, shift};
use crate::base::error::{Error, Result};
use crate::base::units::{Mw, Price};
use crate::data::series::{SiteView, View, column};
use crate::market::{self, Asset, Auction, PriceStep, round_down_to_lots};
use crate::trading::bidding::{AuctionForecast, ExpectedCosts};
use crate::trading::feed_in::FeedIn;
use crate::trading::product::Product;

/// A longer history is surely a mistake, and would fill the memory with missing values.
const MAX_HISTORY_DAYS: u32 = 10_000;

/// What is known at an auction's gate closure. [`Policy`](crate::Policy) has an example.
///
/// Nothing is computed or copied until it is asked for. A clone is cheap and may be kept, and it never
/// comes to know more than it did.
#[derive(Clone)]
pub struct BidContext {
    pub(super) auction: Auction,
    pub(super) gate: Arc<Gate>,
    pub(super) feed_in: Arc<FeedIn>,
    /// This and the next have a value for each of the auction's products.
    pub(super) position: Vec<f64>,
    pub(super) day_ahead_prices: Vec<f64>,
    pub(super) batteries: Vec<BatteryState>,
}

impl BidContext {
    /// The auction whose gate is closing.
    pub fn auction(&self) -> Auction {
        self.auction
    }

    /// The delivery day.
    pub fn day(&self) -> Date {
        self.view().day()
    }

    /// The instant of the decision, which is the gate closure.
    pub fn now(&self) -> Timestamp {
        instant(self.view().now())
    }

    /// The delivery period of each product that can be bid. A product without a point forecast is
    /// left out.
    pub fn products(&self) -> Vec<Range<Timestamp>> {
        self.gate
            .deliveries()
            .map(|(seconds, _)| times(&seconds))
            .collect()
    }

    /// The volume that every step of an order must be a multiple of, if the auction has one.
    pub fn lot(&self) -> Option<Mw> {
        self.gate.market.rules.auction.lot.map(Mw)
    }

    /// The price that every limit price must be a multiple of, if the auction has one.
    pub fn tick(&self) -> Option<Price> {
        self.gate.market.rules.auction.tick.map(Price)
    }

    /// Each product's point forecast in MW, which is what the strategy `point` bids.
    pub fn point_forecast(&self) -> Vec<f64> {
        self.by_product(|product| product.forecast)
    }

    /// The MW that the plants have available in each product, after outages.
    pub fn capacity(&self) -> Vec<f64> {
        self.by_product(Product::capacity)
    }

    /// Each product's quantile of output in MW, at a level such as 0.9 for P90. A product of several
    /// periods pools them, since each is settled by itself.
    ///
    /// # Errors
    ///
    /// If the level is not between 0 and 1.
    pub fn quantile(&self, level: f64) -> Result<Vec<f64>> {
        arguments::check_level(level)?;
        let auction = AuctionForecast {
            view: &self.view(),
            rules: &self.gate.market.rules,
            products: &self.gate.products,
            ensemble: &self.feed_in.total,
            is_in_random_order: self.feed_in.is_in_random_order,
            expected: &ExpectedCosts::default(),
        };
        Ok(self.by_product(|product| auction.quantile(product, level)))
    }

    /// The day's paths of output, by the first of the run's production models.
    pub fn ensemble(&self) -> Ensemble {
        Ensemble::new(self.feed_in.clone(), self.view().calendar().clone())
    }

    /// The day's price scenarios, as [`PriceScenarios::predict`] describes them.
    ///
    /// # Errors
    ///
    /// If no past day has all its prices, or this is an intraday auction.
    pub fn price_scenarios(&self) -> Result<PriceScenarios> {
        if self.auction.is_intraday() {
            let problem = "price scenarios are for the day-ahead auction, which has cleared; use `day_ahead_prices`";
            return Err(Error::setting("auction", problem));
        }
        PriceScenarios::at(self.gate.clone(), Findings::default())
    }

    /// The MW that the policy has sold so far in each product, for plants and batteries together.
    pub fn position(&self) -> &[f64] {
        &self.position
    }

    /// Each product's day-ahead price. It is NaN until that auction has cleared.
    pub fn day_ahead_prices(&self) -> &[f64] {
        &self.day_ahead_prices
    }

    /// The batteries, in the order of their sites. It is empty unless the policy
    /// [runs them](crate::Policy::runs_batteries).
    pub fn batteries(&self) -> &[BatteryState] {
        &self.batteries
    }

    /// The plants' orders for a quantity in MW in each product, made as the built-in strategies make
    /// them. Each is held to what is available and rounded to lots, and the part that can be
    /// curtailed gets its limit price.
    ///
    /// In an intraday auction, each order trades the target less the plants' position, at any price.
    /// The target is the quantity less what stops at the day-ahead price.
    ///
    /// # Errors
    ///
    /// If there is not one quantity for each product, or one is no number.
    pub fn orders(&self, quantities: &[f64]) -> Result<Vec<Order>> {
        let count = self.position.len();
        if quantities.len() != count {
            let problem = format!(
                "there are {} for {count} products; give one for each",
                quantities.len()
            );
            return Err(Error::setting("quantities", problem));
        }
        arguments::check_numbers("quantities", quantities)?;
        let mut orders = Vec::new();
        for (index, (delivery, product)) in self.gate.deliveries().enumerate() {
            let mut order = market::Order {
                auction: self.auction,
                asset: Asset::Plants,
                delivery,
                steps: product
                    .supply
                    .steps(Mw(quantities[index]), &self.gate.shape),
            };
            if self.auction.is_intraday() {
                let wanted = order.sold_at(Price(self.day_ahead_prices[index]));
                let difference = wanted - self.plants_position(index);
                let change = round_down_to_lots(difference.abs(), self.gate.shape.lot)
                    * difference.0.signum();
                order.steps = vec![PriceStep::at_any_price(change)];
            }
            orders.push(Order::in_round_numbers(order));
        }
        Ok(orders)
    }

    /// What the plants have sold so far in the product with this index.
    pub(super) fn plants_position(&self, product: usize) -> Mw {
        let of_batteries = self
            .batteries
            .iter()
            .map(|battery| battery.position[product]);
        Mw(self.position[product] - of_batteries.sum::<f64>())
    }

    /// The names of the sites.
    pub fn sites(&self) -> Vec<&str> {
        self.view().sites().iter().map(SiteView::name).collect()
    }

    /// A column's value in each settlement period of the `days` days before the delivery day, and of
    /// that day itself. A value that is missing, or not yet known, is NaN.
    ///
    /// The column is a price such as `day_ahead_price`, a driver, or the portfolio's `actual_mw`,
    /// `forecast_mw` or `capacity_mw`.
    ///
    /// # Errors
    ///
    /// If there is no such column, or `days` is above 10,000.
    pub fn history(&self, column: &str, days: u32) -> Result<Vec<f64>> {
        self.history_of(self.view().total(), column, days)
    }

    /// Like [`history`](Self::history), for one site.
    ///
    /// # Errors
    ///
    /// If there is no such site or column, or `days` is above 10,000.
    pub fn site_history(&self, site: &str, column: &str, days: u32) -> Result<Vec<f64>> {
        let found = self
            .view()
            .sites()
            .into_iter()
            .find(|known| known.name() == site);
        let site = found.ok_or_else(|| Error::unknown("site", "site", site, &self.sites()))?;
        self.history_of(site, column, days)
    }

    /// The start of each period of [`history`](Self::history).
    ///
    /// # Errors
    ///
    /// If `days` is above 10,000.
    pub fn history_times(&self, days: u32) -> Result<Vec<Timestamp>> {
        let calendar = self.view().calendar();
        Ok(self
            .past_periods(days)?
            .map(|period| calendar.start(period))
            .collect())
    }

    fn history_of(&self, site: SiteView, name: &str, days: u32) -> Result<Vec<f64>> {
        let drivers = self.gate.data.drivers();
        let driver = drivers
            .iter()
            .zip(site.drivers())
            .find(|(driver, _)| *driver == name);
        let series = match (name, driver) {
            (_, Some((_, series))) => series,
            (column::ACTUAL, _) => site.actual(),
            (column::FORECAST, _) => site.forecast(),
            (column::CAPACITY, _) => site.capacity(),
            _ if column::is_price(name) => site.view.column(name),
            _ => {
                let mut known = vec![column::ACTUAL, column::FORECAST, column::CAPACITY];
                known.extend(column::prices().chain(drivers.iter().map(String::as_str)));
                return Err(Error::unknown("column", "column", name, &known));
            }
        };
        let periods = self.past_periods(days)?;
        Ok(periods
            .map(|period| series.get(period).unwrap_or(f64::NAN))
            .collect())
    }

    fn past_periods(&self, days: u32) -> Result<Range<Period>> {
        if days > MAX_HISTORY_DAYS {
            return Err(Error::setting(
                "days",
                format!("give at most {MAX_HISTORY_DAYS}"),
            ));
        }
        let view = self.view();
        let first_day = shift(view.day(), -i64::from(days));
        Ok(view.calendar().day(first_day).start..view.periods().end)
    }

    fn by_product(&self, power: impl Fn(&Product) -> Mw) -> Vec<f64> {
        self.gate
            .deliveries()
            .map(|(_, product)| power(product).0)
            .collect()
    }

    fn view(&self) -> View<'_> {
        self.gate.data.view()
    }
}

impl fmt::Debug for BidContext {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("BidContext")
            .field("day", &self.day())
            .field("now", &self.now())
            .finish_non_exhaustive()
    }
}
