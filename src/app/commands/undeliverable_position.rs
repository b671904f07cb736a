//! The alerts to a position that the plants cannot deliver after an intraday auction. Limit prices and
//! the largest trade can leave an outage sold, and a clearing that is recorded late can buy it back twice.

use std::ops::Range;

use crate::app::record::{RecordedBid, RecordedDay};
use crate::base::calendar::{Calendar, HOUR, label};
use crate::base::findings::{AlertCode, Finding};
use crate::base::text::{amount, counted};
use crate::base::units::{Hours, Mw, Mwh};
use crate::data::series::Panel;
use crate::market::{Asset, Order, SiteId};

/// A smaller gap is rounding, and no exchange would trade it.
const SMALLEST_GAP: Mw = Mw(0.1);

/// The sites' positions in the products of an intraday bid.
pub struct SitePositions<'a> {
    bid: &'a RecordedBid,
    /// For each product and each site.
    sold: Vec<Vec<Mw>>,
}

impl<'a> SitePositions<'a> {
    /// As the day's cleared auctions have left them.
    pub fn cleared(day: &RecordedDay, bid: &'a RecordedBid) -> Self {
        let of_product = |delivery: &Range<i64>| {
            let mut sold = vec![Mw::ZERO; bid.sites.len()];
            for trade in day.trades_at(delivery.start) {
                if let Asset::Site(site) = trade.asset {
                    sold[site.0] += trade.sold;
                }
            }
            sold
        };
        let products = bid.products.iter();
        Self {
            bid,
            sold: products
                .map(|product| of_product(&product.delivery))
                .collect(),
        }
    }

    /// As they will be if the bid clears at the day-ahead prices.
    pub fn expected(day: &RecordedDay, bid: &'a RecordedBid) -> Self {
        let mut positions = Self::cleared(day, bid);
        let expected_sale = |order: &Order| {
            let day_ahead = day.clearing.as_ref()?.products_over(&order.delivery);
            Some(order.sold_at(day_ahead.first()?.price))
        };
        for order in &bid.orders {
            let products = &bid.products;
            let index = products.partition_point(|one| one.delivery.start < order.delivery.start);
            if let Asset::Site(site) = order.asset {
                positions.sold[index][site.0] += expected_sale(order).unwrap_or_default();
            }
        }
        positions
    }

    /// The alert to sales beyond what sites have available, as far as the other sites' median output
    /// does not cover them. `state` says when that is so.
    pub fn alert_to_sold_outages(
        &self,
        panel: &Panel,
        least_trade: Mw,
        state: &str,
    ) -> Option<Finding> {
        let calendar = &panel.calendar;
        let in_panel = |name: &String| panel.sites.iter().find(|site| site.name == *name);
        let sites: Vec<_> = self
            .bid
            .sites
            .iter()
            .map(|site| in_panel(&site.name))
            .collect();
        let uncovered = |delivery: &Range<i64>, sold: &[Mw]| {
            let periods =
                calendar.containing(delivery.start)..=calendar.containing(delivery.end - 1);
            let mut uncovered = Mw::ZERO;
            for (index, &sold) in sold.iter().enumerate() {
                let available = |period| sites[index]?.capacity.get(period).map(Mw);
                let available = periods.clone().map(available).collect::<Option<Vec<Mw>>>();
                uncovered += available.map_or(Mw::ZERO, |mw| (sold - Mw::mean(mw)).max(Mw::ZERO));
                if let Some(forecast) = self.bid.forecasts_over(SiteId(index), delivery).first() {
                    uncovered += -(forecast.p50 - sold).max(Mw::ZERO);
                }
            }
            uncovered
        };
        let extent = self.extent(calendar, least_trade.max(SMALLEST_GAP), uncovered)?;
        let message = format!(
            "{state}, the plants have sold more than they have available, by {extent}; check \
             --largest-trade and --intraday-margin, and buy it back in a later auction or by hand"
        );
        Some(Finding::alert(AlertCode::PositionUndeliverable, message))
    }

    /// The alert to plants that have bought back more than they had sold.
    pub fn alert_to_net_purchases(&self, calendar: &Calendar) -> Option<Finding> {
        let purchase = |_: &Range<i64>, sold: &[Mw]| -sold.iter().copied().sum::<Mw>();
        let extent = self.extent(calendar, SMALLEST_GAP, purchase)?;
        let message = format!(
            "the plants have bought back more than they had sold, by {extent}; check that each \
             auction's trades are recorded once, and sell it in a later auction or by hand"
        );
        Some(Finding::alert(AlertCode::PositionUndeliverable, message))
    }

    /// The energy, the number and the first of the products whose `gap` is above `least`, in words.
    fn extent(
        &self,
        calendar: &Calendar,
        least: Mw,
        gap: impl Fn(&Range<i64>, &[Mw]) -> Mw,
    ) -> Option<String> {
        let products = self.bid.products.iter().zip(&self.sold);
        let gaps: Vec<(i64, Mw)> = products
            .map(|(product, sold)| (product.delivery.start, gap(&product.delivery, sold)))
            .filter(|&(_, gap)| gap > least)
            .collect();
        let first = label(calendar.zone(), gaps.first()?.0);
        let hours = Hours(self.bid.product_seconds() as f64 / HOUR as f64);
        let energy: Mwh = gaps.iter().map(|(_, gap)| gap.over(hours)).sum();
        let count = counted(gaps.len(), "product");
        Some(format!(
            "{} MWh in {count}, first at {first}",
            amount(energy.0)
        ))
    }
}
