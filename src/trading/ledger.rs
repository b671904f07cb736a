//! The ledger: a desk's orders, trades and setpoints, and the positions that follow from them.

use std::collections::BTreeMap;
use std::ops::Range;

use jiff::civil::Date;

use super::battery::BatteryTarget;
use super::portfolio::Portfolio;
use crate::base::calendar::{Calendar, HOUR, Period};
use crate::base::units::{Money, Mw, Price};
use crate::market::{Asset, Auction, BatteryId, Order, SiteId, Trade};

/// No product lasts longer, which bounds the search for those that cover a period.
const LONGEST_PRODUCT_SECONDS: i64 = HOUR;
/// A reading of at least this share of a cap has reached it.
const NEARLY_AT_CAP: f64 = 0.95;

/// What an asset is told to do in one settlement period.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Setpoint {
    /// A site without a setpoint runs freely.
    Site {
        site: SiteId,
        curtailment: Curtailment,
    },
    /// A battery without a setpoint rests.
    Battery {
        battery: BatteryId,
        target: BatteryTarget,
    },
}

/// How far a site is held down.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Curtailment {
    /// The most that the site should make. It is zero for a stop.
    pub cap: Mw,
    /// The share of the site that cannot stop, and runs on whatever the cap.
    pub firm_share: f64,
}

impl Curtailment {
    /// Everything stops but this share of the site.
    pub fn stop(firm_share: f64) -> Self {
        Self {
            cap: Mw::ZERO,
            firm_share,
        }
    }

    pub fn is_stop(self) -> bool {
        self.cap == Mw::ZERO
    }

    /// Whether it has held down a site with this reading. A controller keeps a little below its cap.
    pub fn has_bound(self, reading: Mw) -> bool {
        self.is_stop() || reading >= self.cap * NEARLY_AT_CAP
    }

    /// What a site then makes of its possible output.
    pub fn output(self, possible: Mw) -> Mw {
        possible.min(self.cap).max(possible * self.firm_share)
    }
}

/// The sum of the trades for one settlement period. Powers are means over it.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Position {
    /// In the day-ahead auction.
    pub offered: Mw,
    /// In all the auctions together. Negative for a purchase.
    pub sold: Mw,
    /// What the day-ahead auction pays.
    pub revenue: Money,
    /// The part of `sold` that comes from the intraday auctions.
    pub sold_intraday: Mw,
    /// What those pay, after fees.
    pub intraday_revenue: Money,
}

/// Everything that a desk has sent, traded and ordered its assets to do. Entries are only ever
/// added, and each list is kept in order of delivery.
#[derive(Debug, Clone)]
pub struct Ledger {
    calendar: Calendar,
    /// Those for the day-ahead auction.
    orders: Vec<Order>,
    intraday_orders: BTreeMap<Auction, Vec<Order>>,
    trades: Vec<Trade>,
    /// What each MWh costs that is traded in an intraday auction.
    fees: BTreeMap<Auction, Price>,
    /// The share of each site that an auction has left running, where its day-ahead price does not tell.
    running: BTreeMap<(Period, Auction), Vec<f64>>,
    /// The same by the Unix second at which a product starts, where a period has several.
    running_in_products: BTreeMap<i64, Vec<f64>>,
    setpoints: Vec<(Period, Setpoint)>,
}

impl Ledger {
    /// An empty ledger, whose settlement periods are the calendar's.
    pub fn new(calendar: Calendar) -> Self {
        Self {
            calendar,
            orders: Vec::new(),
            intraday_orders: BTreeMap::new(),
            trades: Vec::new(),
            fees: BTreeMap::new(),
            running: BTreeMap::new(),
            running_in_products: BTreeMap::new(),
            setpoints: Vec::new(),
        }
    }

    pub fn add_order(&mut self, order: Order) {
        let orders = match order.auction {
            Auction::DayAhead => &mut self.orders,
            auction => self.intraday_orders.entry(auction).or_default(),
        };
        insert_sorted(orders, order, |order| order.delivery.start);
    }

    /// Sets the fee on each MWh of an intraday auction's trades.
    pub fn charge_fee(&mut self, auction: Auction, fee: Price) {
        self.fees.insert(auction, fee);
    }

    /// Notes the share of each site that an auction's result leaves running in a period.
    pub fn set_running(&mut self, auction: Auction, period: Period, shares: Vec<f64>) {
        self.running.insert((period, auction), shares);
    }

    /// The same for a product that is shorter than a period, by the Unix second at which it starts.
    pub fn set_running_from(&mut self, start: i64, shares: Vec<f64>) {
        self.running_in_products.insert(start, shares);
    }

    pub fn add_trade(&mut self, trade: Trade) {
        insert_sorted(&mut self.trades, trade, |trade| trade.delivery.start);
    }

    pub fn add_setpoint(&mut self, period: Period, setpoint: Setpoint) {
        insert_sorted(&mut self.setpoints, (period, setpoint), |&(period, _)| {
            period
        });
    }

    /// The day-ahead orders whose delivery starts within some periods.
    pub fn orders(&self, periods: Range<Period>) -> &[Order] {
        self.orders_in(Auction::DayAhead, periods)
    }

    /// The same for any auction.
    pub fn orders_in(&self, auction: Auction, periods: Range<Period>) -> &[Order] {
        let orders = match auction {
            Auction::DayAhead => &self.orders[..],
            _ => self
                .intraday_orders
                .get(&auction)
                .map_or(&[][..], Vec::as_slice),
        };
        let seconds = self.calendar.second(periods.start)..self.calendar.second(periods.end);
        starting_in(orders, seconds, |order| order.delivery.start)
    }

    /// The day-ahead orders whose delivery covers any part of a period.
    pub fn orders_covering(&self, period: Period) -> impl Iterator<Item = &Order> {
        covering(&self.orders, self.seconds(period), |order| &order.delivery)
    }

    /// The mean power that the day-ahead orders for a period sell if every step clears.
    pub fn offered(&self, period: Period) -> Mw {
        let seconds = self.seconds(period);
        let orders = self.orders_covering(period);
        orders
            .map(|order| order.total() * covered_share(&order.delivery, &seconds))
            .sum()
    }

    pub fn setpoints(&self, period: Period) -> impl Iterator<Item = Setpoint> {
        let entries = starting_in(&self.setpoints, period..period + 1, |&(period, _)| period);
        entries.iter().map(|&(_, setpoint)| setpoint)
    }

    /// Missing if the site runs freely.
    pub fn curtailment(&self, site: SiteId, period: Period) -> Option<Curtailment> {
        self.setpoints(period).find_map(|setpoint| match setpoint {
            Setpoint::Site {
                site: other,
                curtailment,
            } if other == site => Some(curtailment),
            _ => None,
        })
    }

    /// The same orders and trades, with nothing delivered yet.
    pub fn without_setpoints(&self) -> Self {
        Self {
            setpoints: Vec::new(),
            ..self.clone()
        }
    }

    /// An asset's position in a period. That of [`Asset::Portfolio`] includes every other asset's.
    pub fn position(&self, asset: Asset, period: Period) -> Position {
        let seconds = self.seconds(period);
        let mut position = Position::default();
        for trade in self.trades_covering(period) {
            if asset != Asset::Portfolio && asset != trade.asset {
                continue;
            }
            let share = covered_share(&trade.delivery, &seconds);
            let sold = trade.sold * share;
            let energy = sold.over(self.calendar.step());
            position.sold += sold;
            if trade.auction.is_intraday() {
                let fee = self.fees.get(&trade.auction).copied().unwrap_or_default();
                position.sold_intraday += sold;
                position.intraday_revenue += energy * trade.price - energy.abs() * fee;
            } else {
                position.offered += trade.offered * share;
                position.revenue += energy * trade.price;
            }
        }
        position
    }

    /// The mean power that an asset has sold for some Unix seconds, which need not be a whole period.
    pub fn sold_over(&self, asset: Asset, seconds: &Range<i64>) -> Mw {
        covering(&self.trades, seconds.clone(), |trade| &trade.delivery)
            .filter(|trade| asset == Asset::Portfolio || asset == trade.asset)
            .map(|trade| trade.sold * covered_share(&trade.delivery, seconds))
            .sum()
    }

    /// The mean power that an asset has sold for a period in one auction.
    pub fn sold_in(&self, auction: Auction, asset: Asset, period: Period) -> Mw {
        let seconds = self.seconds(period);
        let trades = self.trades_covering(period);
        trades
            .filter(|trade| trade.auction == auction && trade.asset == asset)
            .map(|trade| trade.sold * covered_share(&trade.delivery, &seconds))
            .sum()
    }

    /// The trades of all the auctions whose delivery covers any part of a period.
    pub fn trades_covering(&self, period: Period) -> impl Iterator<Item = &Trade> {
        covering(&self.trades, self.seconds(period), |trade| &trade.delivery)
    }

    /// The mean price at which an auction cleared the plants' orders for a period, if it did.
    pub fn price(&self, auction: Auction, period: Period) -> Option<Price> {
        self.price_over(auction, &self.seconds(period))
    }

    /// The same for any Unix seconds.
    pub fn price_over(&self, auction: Auction, seconds: &Range<i64>) -> Option<Price> {
        let trades = covering(&self.trades, seconds.clone(), |trade| &trade.delivery);
        let cleared =
            trades.filter(|trade| trade.auction == auction && trade.asset == Asset::Plants);
        Some(Price::mean(cleared.map(|trade| trade.price))).filter(|price| price.0.is_finite())
    }

    /// The share of each site that the auctions so far have left running in a period.
    pub fn running(&self, portfolio: &Portfolio, period: Period) -> Vec<f64> {
        self.running_after(Auction::LAST, portfolio, period)
    }

    /// The same in the product that starts at a Unix second.
    pub fn running_from(&self, portfolio: &Portfolio, start: i64) -> Vec<f64> {
        let of_product = self.running_in_products.get(&start).cloned();
        of_product.unwrap_or_else(|| self.running(portfolio, self.calendar.containing(start)))
    }

    /// The running shares of a period as they stood after one auction. With no price to go by, everything runs.
    pub fn running_after(
        &self,
        auction: Auction,
        portfolio: &Portfolio,
        period: Period,
    ) -> Vec<f64> {
        if let Some(shares) = self.noted_running(auction, period) {
            return shares.to_vec();
        }
        let clearing = self.price(Auction::DayAhead, period);
        let sites = portfolio.sites.iter();
        sites
            .map(|site| clearing.map_or(1.0, |price| site.terms.running(price)))
            .collect()
    }

    /// The running shares of a period, if they are not simply those of its day-ahead price.
    pub fn revised_running(&self, period: Period) -> Option<&[f64]> {
        self.noted_running(Auction::LAST, period)
    }

    fn noted_running(&self, up_to: Auction, period: Period) -> Option<&[f64]> {
        let mut noted = self
            .running
            .range((period, Auction::DayAhead)..=(period, up_to));
        noted.next_back().map(|(_, shares)| shares.as_slice())
    }

    /// Adds the plants' intraday trades in another ledger, with the fees and the stops that go with them.
    pub fn copy_plants_intraday(&mut self, other: &Self, periods: Range<Period>) {
        let seconds = self.calendar.second(periods.start)..self.calendar.second(periods.end);
        for trade in starting_in(&other.trades, seconds, |trade| trade.delivery.start) {
            if trade.auction.is_intraday() && trade.asset == Asset::Plants {
                self.add_trade(trade.clone());
            }
        }
        let noted = (periods.start, Auction::DayAhead)..(periods.end, Auction::DayAhead);
        for (&key, shares) in other.running.range(noted) {
            self.running.insert(key, shares.clone());
        }
        self.fees.extend(&other.fees);
    }

    /// Whether any order was sent to an intraday auction.
    pub fn has_intraday_orders(&self) -> bool {
        !self.intraday_orders.is_empty()
    }

    /// The delivery day of a period.
    pub fn day(&self, period: Period) -> Date {
        self.calendar.date(period)
    }

    /// A period's span in Unix seconds.
    pub fn seconds(&self, period: Period) -> Range<i64> {
        self.calendar.second(period)..self.calendar.second(period + 1)
    }
}

/// The share of a period that a delivery covers. Both are in Unix seconds.
fn covered_share(delivery: &Range<i64>, period: &Range<i64>) -> f64 {
    let overlap = delivery.end.min(period.end) - delivery.start.max(period.start);
    overlap as f64 / (period.end - period.start) as f64
}

/// Entries with the same start stay in the order in which they were added.
fn insert_sorted<T>(entries: &mut Vec<T>, entry: T, start: impl Fn(&T) -> i64) {
    // New entries belong at or near the end, so the search starts there.
    let later = entries
        .iter()
        .rev()
        .take_while(|other| start(other) > start(&entry))
        .count();
    entries.insert(entries.len() - later, entry);
}

fn starting_in<T>(entries: &[T], range: Range<i64>, start: impl Fn(&T) -> i64) -> &[T] {
    let first = entries.partition_point(|entry| start(entry) < range.start);
    let count = entries[first..]
        .iter()
        .take_while(|entry| start(entry) < range.end)
        .count();
    &entries[first..first + count]
}

fn covering<T>(
    entries: &[T],
    seconds: Range<i64>,
    delivery: fn(&T) -> &Range<i64>,
) -> impl Iterator<Item = &T> {
    let starts = seconds.start - LONGEST_PRODUCT_SECONDS + 1..seconds.end;
    let candidates = starting_in(entries, starts, |entry| delivery(entry).start);
    candidates
        .iter()
        .filter(move |entry| delivery(entry).end > seconds.start)
}

#[cfg(test)]
mod tests {
    use jiff::tz::TimeZone;
    use proptest::prelude::*;

    use super::*;
    use crate::base::units::Price;
    use crate::market::clear;
    use crate::testing::{order, seeded};

    const BATTERY: Asset = Asset::Battery(BatteryId(0));

    fn ledger(step_minutes: i64) -> Ledger {
        Ledger::new(Calendar::new(TimeZone::UTC, 60 * step_minutes, 0))
    }

    fn trade(asset: Asset, delivery: Range<i64>, power: f64, price: f64) -> Trade {
        Trade {
            asset,
            ..clear(&order(delivery, &[(None, power)]), Price(price))
        }
    }

    #[test]
    fn an_hourly_trade_holds_in_each_of_its_quarter_hours_and_no_other() {
        let mut ledger = ledger(15);
        ledger.add_trade(trade(Asset::Plants, 3600..7200, 8.0, 50.0));
        let sold: Vec<f64> = (3..9)
            .map(|period| ledger.position(Asset::Portfolio, period).sold.0)
            .collect();
        assert_eq!(sold, [0.0, 8.0, 8.0, 8.0, 8.0, 0.0]);
        assert_eq!(ledger.position(Asset::Portfolio, 7).revenue, Money(100.0));
    }

    #[test]
    fn quarter_hour_trades_within_an_hour_are_each_paid_their_own_price() {
        let mut ledger = ledger(60);
        ledger.add_trade(trade(BATTERY, 2700..3600, 4.0, 90.0));
        ledger.add_trade(trade(BATTERY, 0..900, -4.0, 10.0));
        ledger.add_trade(trade(Asset::Plants, 0..3600, 5.0, 40.0));
        let battery = ledger.position(BATTERY, 0);
        assert_eq!((battery.sold, battery.revenue), (Mw(0.0), Money(80.0)));
        let portfolio = ledger.position(Asset::Portfolio, 0);
        assert_eq!((portfolio.sold, portfolio.revenue), (Mw(5.0), Money(280.0)));
    }

    #[test]
    fn orders_and_setpoints_are_found_by_period() {
        let mut ledger = ledger(15);
        for start in [3600, 0, 7200] {
            ledger.add_order(order(start..start + 3600, &[(None, 1.0)]));
        }
        let starts: Vec<i64> = ledger
            .orders(0..8)
            .iter()
            .map(|order| order.delivery.start)
            .collect();
        assert_eq!(starts, [0, 3600]);
        let covering: Vec<i64> = ledger
            .orders_covering(7)
            .map(|order| order.delivery.start)
            .collect();
        assert_eq!(covering, [3600]);

        let stop = Setpoint::Site {
            site: SiteId(1),
            curtailment: Curtailment::stop(0.25),
        };
        ledger.add_setpoint(5, stop);
        assert_eq!(Vec::from_iter(ledger.setpoints(5)), [stop]);
        assert_eq!(ledger.setpoints(4).chain(ledger.setpoints(6)).count(), 0);
    }

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn positions_add_up_to_the_trades_at_every_step_and_in_any_order(
            trades in prop::collection::vec((0..8_i64, 0..3_u32, -9.0..9.0, -50.0..200.0), 0..20),
            step_minutes in prop::sample::select(vec![5, 15, 30, 60]),
        ) {
            let mut ledger = ledger(step_minutes);
            let mut worth = 0.0;
            for (index, doublings, power, price) in trades {
                let length = 900 << doublings;
                ledger.add_trade(trade(Asset::Plants, index * length..(index + 1) * length, power, price));
                worth += power * price * length as f64 / 3600.0;
            }
            let periods = 0..8 * 60 / step_minutes;
            let revenue: Money = periods.map(|period| ledger.position(Asset::Portfolio, period).revenue).sum();
            prop_assert!((revenue.0 - worth).abs() < 1e-6);
        }
    }
}
