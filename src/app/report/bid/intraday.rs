//! The report of `bid --auction`: the change in the position that the orders ask for.

use crate::app::report::content::Content;
use crate::app::report::render::chart::{Chart, Shape, colour};
use crate::app::report::render::{Document, File, Section};
use crate::app::report::shared::bids::BidBook;
use crate::app::report::shared::quantiles::{model_names, quantile_files};
use crate::app::settings::Settings;
use crate::base::table::{Summary, Table};
use crate::base::text::{Currency, amount, counted};
use crate::base::units::{Money, Mw, Mwh, Price};
use crate::market::forms::volume_at;
use crate::market::{Asset, Auction, Order};

/// What `bid` decided for an intraday auction.
pub struct IntradayReport<'a> {
    pub settings: &'a Settings,
    pub plant_name: String,
    pub currency: &'a Currency,
    /// It lists one strategy, whose ledger has the position.
    pub book: BidBook,
}

/// One product's order, beside the position that it changes.
struct Change {
    curve: Order,
    position: Mw,
    day_ahead_price: Price,
}

impl Change {
    /// What it sells if the auction clears at the day-ahead price.
    fn expected(&self) -> Mw {
        volume_at(&self.curve, self.day_ahead_price)
    }

    fn expected_energy(&self) -> Mwh {
        self.expected().over(self.curve.hours())
    }

    fn at_lowest_price(&self) -> Mw {
        volume_at(&self.curve, Price(f64::MIN))
    }

    fn at_highest_price(&self) -> Mw {
        volume_at(&self.curve, Price(f64::MAX))
    }
}

/// The sums over the day, if the auction clears at the day-ahead prices.
struct Totals {
    sale: Mwh,
    purchase: Mwh,
    revenue: Money,
}

impl IntradayReport<'_> {
    pub fn content(self) -> Content {
        let book = &self.book;
        let day = book.days[0].day;
        let changes = self.changes();
        let totals = self.totals(&changes);
        let table = self.table(&changes);
        let document = Document {
            title: format!("{}: orders in {} for {day}", self.plant_name, book.auction),
            headline: self.headline(&changes, &totals),
            sections: vec![self.section(&changes)],
            ..Document::default()
        };
        let summary = Summary::default()
            .figure("day", day)
            .figure("auction", book.auction.name())
            .figure("strategy", book.listed[0].strategy.to_string())
            .figure("expected_sale_mwh", totals.sale)
            .figure("expected_purchase_mwh", totals.purchase)
            .figure("expected_intraday_revenue", totals.revenue)
            .table("products", table.clone());

        let models = model_names(&book.days[0]);
        let quantiles = quantile_files(&book.calendar, &book.days, &models, self.settings);
        let mut files = vec![
            self.book.file(self.settings.bids_format),
            File::whole("change", table),
        ];
        files.extend(quantiles);
        Content {
            summary,
            document,
            files,
        }
    }

    fn changes(&self) -> Vec<Change> {
        let book = &self.book;
        let ledger = &book.runs[book.listed[0].index].ledger;
        let change = |curve: Order| {
            let price = ledger.price_over(Auction::DayAhead, &curve.delivery);
            Change {
                position: ledger.sold_over(Asset::Portfolio, &curve.delivery),
                day_ahead_price: price.unwrap_or_default(),
                curve,
            }
        };
        let orders = book.orders(book.days[0].day, &book.listed[0]);
        orders.curves.into_iter().map(change).collect()
    }

    fn totals(&self, changes: &[Change]) -> Totals {
        let fee = self.settings.intraday_terms().fee;
        let energies = changes.iter().map(Change::expected_energy);
        let revenue = |change: &Change| {
            let energy = change.expected_energy();
            energy * change.day_ahead_price - energy.abs() * fee
        };
        Totals {
            sale: energies.clone().map(|energy| energy.max(Mwh::ZERO)).sum(),
            purchase: energies.map(|energy| (-energy).max(Mwh::ZERO)).sum(),
            revenue: changes.iter().map(revenue).sum(),
        }
    }

    fn headline(&self, changes: &[Change], totals: &Totals) -> Vec<String> {
        let day = self.book.days[0].day;
        let auction = self.book.auction;
        let has_order = |change: &&Change| {
            change.at_lowest_price() != Mw::ZERO || change.at_highest_price() != Mw::ZERO
        };
        let orders = changes.iter().filter(has_order).count();
        if orders == 0 {
            return vec![format!("There is nothing to trade in {auction} for {day}.")];
        }
        let worth = if totals.revenue < Money::ZERO {
            "costs"
        } else {
            "brings"
        };
        vec![
            format!(
                "Send orders for {} to {auction} for {day}.",
                counted(orders, "product")
            ),
            format!(
                "At the day-ahead prices they would buy {} MWh and sell {} MWh, which {worth} {}.",
                amount(totals.purchase.0),
                amount(totals.sale.0),
                self.currency.amount(totals.revenue.0.abs())
            ),
        ]
    }

    fn table(&self, changes: &[Change]) -> Table {
        let zone = self.book.calendar.zone();
        Table::of(changes)
            .time("time", zone, |change| change.curve.delivery.start)
            .time("end", zone, |change| change.curve.delivery.end)
            .number("position_mw", |change| change.position)
            .number("day_ahead_price", |change| change.day_ahead_price)
            .number("expected_change_mw", Change::expected)
            .number("least_change_mw", Change::at_lowest_price)
            .number("most_change_mw", Change::at_highest_price)
            .finish()
    }

    fn section(&self, changes: &[Change]) -> Section {
        let calendar = &self.book.calendar;
        let clock =
            |change: &Change| calendar.clock(calendar.containing(change.curve.delivery.start));
        let held = changes.iter().map(|change| change.position.0);
        let wanted = changes
            .iter()
            .map(|change| (change.position + change.expected()).0);
        let chart = Chart::new("MW", "Local time", changes.iter().map(clock))
            .layer("sold so far", colour(0), Shape::Bars, held)
            .layer("after this auction", colour(1), Shape::Line, wanted);
        let note = "The line is the position if the auction clears at the day-ahead prices. Far from \
                    those, the limit prices let less be traded, or stop a plant.";
        Section::new("The position", note).chart(&chart)
    }
}
