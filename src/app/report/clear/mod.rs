//! The report of `clear`: each site's position, the stops, and the batteries' schedules.

mod outcome;
mod stops;

use std::ops::Range;

use super::content::Content;
use super::render::chart::{Chart, Shape, colour};
use super::render::{Document, File, Format, Listing, Section};
use crate::app::record::{Clearing, RecordedAuction, RecordedBid, RecordedDay};
use crate::base::calendar::{Calendar, HOUR, Period, label};
use crate::base::table::{Summary, Table};
use crate::base::text::{amount, counted};
use crate::base::units::{Money, Mw, Mwh, Price};
use crate::market::{Asset, BatteryId, SiteId};
use crate::trading::ledger::{Ledger, Position};
use crate::trading::shares::{Party, owning_site, parties};
use stops::StopSpan;

/// How a run's clearing relates to the one that the record held before.
#[derive(Clone, Copy, PartialEq)]
pub enum Outcome {
    First,
    Repeated,
    Corrected,
}

/// A product in which the exchange's trade is not what the order gives at the data's price.
pub struct TradeDifference {
    pub delivery: Range<i64>,
    pub expected: Mw,
    pub traded: Mw,
    pub expected_price: Price,
    pub traded_price: Price,
    pub cause: Cause,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Cause {
    /// A step at the clearing price was filled in part.
    PartialFill,
    Price,
    /// The order cannot give this volume at this price.
    Volume,
}

impl Cause {
    fn name(self) -> &'static str {
        match self {
            Self::PartialFill => "partial-fill",
            Self::Price => "price",
            Self::Volume => "volume",
        }
    }
}

pub struct ClearReport<'a> {
    /// With all its auctions, so that the position is the whole one.
    pub day: &'a RecordedDay,
    /// The auction that this run has cleared.
    pub auction: &'a RecordedAuction,
    pub calendar: &'a Calendar,
    pub outcome: Outcome,
    pub differences: &'a [TradeDifference],
    /// That of the nomination, if one is written.
    pub revision: Option<u32>,
}

/// A site with its battery, or the battery that several sites share, which has no name.
struct Seller<'a> {
    name: Option<&'a str>,
    site: Option<SiteId>,
    battery: Option<BatteryId>,
}

/// One row of `position.csv`.
struct PositionRow<'a> {
    seller: &'a Seller<'a>,
    period: Period,
    plant: Position,
    battery: Position,
}

impl PositionRow<'_> {
    fn sold(&self) -> Mw {
        self.plant.sold + self.battery.sold
    }

    fn offered(&self) -> Mw {
        self.plant.offered + self.battery.offered
    }

    fn revenue(&self) -> Money {
        self.plant.revenue + self.battery.revenue
    }

    fn intraday_revenue(&self) -> Money {
        self.plant.intraday_revenue + self.battery.intraday_revenue
    }
}

impl ClearReport<'_> {
    pub fn content(&self) -> Content {
        let bid = &self.day.bid;
        let clearing = self
            .auction
            .clearing
            .as_ref()
            .expect("only a cleared day is reported");
        let ledger = self.day.ledger(self.calendar);
        let sellers = sellers(bid);
        let positions = self.positions(&sellers, &ledger);
        let stops = stops::spans(self.day);

        let sites = self.sites_table(&positions, &stops);
        let stops_table = self.stops_table(&stops);
        let differences = self.differences_table();
        let sold: Mwh = positions
            .iter()
            .map(|row| row.sold().over(self.calendar.step()))
            .sum();
        let revenue: Money = positions.iter().map(PositionRow::revenue).sum();
        let intraday_revenue: Money = positions.iter().map(PositionRow::intraday_revenue).sum();
        let has_intraday = !self.day.intraday.is_empty();
        let mut sections = vec![
            self.position_section(&ledger),
            sites_section(&sites, has_intraday),
        ];
        sections.extend((!stops.is_empty()).then(|| stops_section(&stops_table)));
        sections.extend((!differences.is_empty()).then(|| differences_section(&differences)));
        let document = Document {
            title: format!("Position for {}", bid.day),
            headline: self.headline(clearing, sold, &stops),
            sections,
            ..Document::default()
        };

        let mut files = vec![
            File::whole("position", self.position_table(&positions)),
            File::whole("stops", stops_table.clone()),
        ];
        if !bid.batteries.is_empty() {
            files.push(File::whole(
                "battery",
                self.battery_table(&sellers, &ledger),
            ));
        }
        if clearing.source.is_exchange() {
            files.push(File::whole("trade-differences", differences.clone()));
        }
        let summary = Summary::default()
            .figure("day", bid.day)
            .figure("bid", self.auction.status.bid)
            .figure(
                "bid_recorded_at",
                label(self.calendar.zone(), self.auction.status.recorded_at),
            )
            .figure("auction", self.auction.bid.auction.name())
            .figure("strategy", &self.auction.bid.strategy)
            .figure("source", clearing.source.name())
            .figure("repeated", self.outcome == Outcome::Repeated)
            .figure("sold_mwh", sold)
            .figure("day_ahead_revenue", revenue)
            .figure("intraday_revenue", intraday_revenue)
            .figure("revision", self.revision)
            .table("sites", sites)
            .table("stop_spans", stops_table)
            .table("differences", differences);
        Content {
            summary,
            document,
            files,
        }
    }

    /// `held` is the energy of the whole position.
    fn headline(&self, clearing: &Clearing, held: Mwh, stops: &[StopSpan]) -> Vec<String> {
        let mut headline = vec![outcome::in_words(&self.auction.bid, clearing)];
        if self.auction.bid.is_changed_by_hand() {
            headline.push("The orders that were sent differ from those that `bid` wrote.".into());
        }
        if !self.day.intraday.is_empty() {
            headline.push(format!("The position is now {} MWh.", amount(held.0)));
        }
        headline.push(match stops.chunk_by(|a, b| a.site == b.site).count() {
            0 => "No site must stop.".into(),
            sites => format!(
                "{} must stop at times, in whole or in part.",
                counted(sites, "site")
            ),
        });
        if stops.iter().any(|stop| stop.for_battery > Mw::ZERO) {
            headline.push("A stopped plant must still make what its battery is to charge.".into());
        }
        match self.outcome {
            Outcome::First => {}
            Outcome::Repeated => headline
                .push("The day had been cleared before, and its position is the same.".into()),
            Outcome::Corrected => {
                headline.push("This takes the place of the day's earlier clearing.".into())
            }
        }
        headline.extend(
            self.revision
                .map(|revision| format!("The nomination is revision {revision}.")),
        );
        headline
    }

    /// Seller by seller, a row for every period of the day.
    fn positions<'s>(&self, sellers: &'s [Seller], ledger: &Ledger) -> Vec<PositionRow<'s>> {
        let mut rows = Vec::new();
        for seller in sellers {
            for period in self.calendar.day(self.day.bid.day) {
                let position = |asset: Option<Asset>| {
                    asset.map_or(Position::default(), |asset| ledger.position(asset, period))
                };
                rows.push(PositionRow {
                    seller,
                    period,
                    plant: position(seller.site.map(Asset::Site)),
                    battery: position(seller.battery.map(Asset::Battery)),
                });
            }
        }
        rows
    }

    fn position_table(&self, positions: &[PositionRow]) -> Table {
        Table::of(positions)
            .period(self.calendar, |row| row.period)
            .optional_text("site", |row| row.seller.name)
            .number("sold_mw", PositionRow::sold)
            .number("offered_mw", PositionRow::offered)
            .number("battery_mw", |row| {
                row.seller.battery.map(|_| row.battery.sold)
            })
            .number("day_ahead_revenue", PositionRow::revenue)
            .number("intraday_mw", |row| {
                row.plant.sold_intraday + row.battery.sold_intraday
            })
            .number("intraday_revenue", PositionRow::intraday_revenue)
            .finish()
    }

    fn sites_table(&self, positions: &[PositionRow], stops: &[StopSpan]) -> Table {
        let by_seller: Vec<&[PositionRow]> = positions
            .chunk_by(|a, b| a.seller.name == b.seller.name)
            .collect();
        let energy = |rows: &[PositionRow], power: fn(&PositionRow) -> Mw| {
            rows.iter()
                .map(power)
                .sum::<Mw>()
                .over(self.calendar.step())
        };
        let stopped_hours = |site: SiteId| {
            let of_site = stops.iter().filter(|stop| stop.site == site);
            of_site
                .map(|stop| stop.seconds.end - stop.seconds.start)
                .sum::<i64>() as f64
                / HOUR as f64
        };
        Table::of(&by_seller)
            .text("site", |rows| {
                rows[0].seller.name.unwrap_or("shared battery")
            })
            .number("offered_mwh", |rows| energy(rows, |row| row.offered()))
            .number("sold_mwh", |rows| energy(rows, |row| row.sold()))
            .number("day_ahead_revenue", |rows| {
                rows.iter().map(PositionRow::revenue).sum::<Money>()
            })
            .number("intraday_revenue", |rows| {
                rows.iter()
                    .map(PositionRow::intraday_revenue)
                    .sum::<Money>()
            })
            .number("stopped_hours", |rows| {
                rows[0].seller.site.map(stopped_hours)
            })
            .finish()
    }

    fn stops_table(&self, stops: &[StopSpan]) -> Table {
        let zone = self.calendar.zone();
        Table::of(stops)
            .time("time", zone, |stop| stop.seconds.start)
            .time("end", zone, |stop| stop.seconds.end)
            .text("site", |stop| &self.day.bid.sites[stop.site.0].name)
            .number("running_share", |stop| stop.running)
            .number("for_battery_mw", |stop| stop.for_battery)
            .finish()
    }

    fn battery_table(&self, sellers: &[Seller], ledger: &Ledger) -> Table {
        let mut rows = Vec::new();
        for seller in sellers {
            let Some(battery) = seller.battery else {
                continue;
            };
            for period in self.calendar.day(self.day.bid.day) {
                let Some(target) = self.day.bid.target(battery, self.calendar.second(period))
                else {
                    continue;
                };
                let sold = ledger.position(Asset::Battery(battery), period).sold;
                rows.push((period, seller.name, target, sold));
            }
        }
        Table::of(&rows)
            .period(self.calendar, |&(period, ..)| period)
            .optional_text("site", |&(_, site, ..)| site)
            .number("charge_mw", |(_, _, target, _)| target.charge)
            .number("discharge_mw", |(_, _, target, _)| target.discharge)
            .number("stored_mwh", |(_, _, target, _)| target.stored)
            .number("sold_mw", |&(.., sold)| sold)
            .finish()
    }

    fn differences_table(&self) -> Table {
        let zone = self.calendar.zone();
        Table::of(self.differences)
            .time("time", zone, |row| row.delivery.start)
            .time("end", zone, |row| row.delivery.end)
            .number("expected_mw", |row| row.expected)
            .number("traded_mw", |row| row.traded)
            .number("expected_price", |row| row.expected_price)
            .number("traded_price", |row| row.traded_price)
            .text("cause", |row| row.cause.name())
            .finish()
    }

    fn position_section(&self, ledger: &Ledger) -> Section {
        let periods = self.calendar.day(self.day.bid.day);
        let totals: Vec<Position> = periods
            .clone()
            .map(|period| ledger.position(Asset::Portfolio, period))
            .collect();
        let chart = Chart::new(
            "MW",
            "Local time",
            periods.map(|period| self.calendar.clock(period)),
        )
        .layer(
            "sold",
            colour(0),
            Shape::Bars,
            totals.iter().map(|total| total.sold.0),
        )
        .layer(
            "offered",
            colour(1),
            Shape::Line,
            totals.iter().map(|total| total.offered.0),
        );
        Section::new(
            "The position",
            "What was offered and not sold had a limit above the price. Purchases lie below zero.",
        )
        .chart(&chart)
    }
}

/// One for each of the parties that `settle` gives a line.
fn sellers(bid: &RecordedBid) -> Vec<Seller<'_>> {
    let portfolio = bid.portfolio();
    let battery_of = |site| {
        let mut batteries = portfolio.batteries();
        let found =
            batteries.find(|(_, installed)| owning_site(&portfolio, installed) == Some(site));
        found.map(|(id, _)| id)
    };
    let seller = |party| match party {
        Party::Site(site) => Seller {
            name: Some(&bid.sites[site.0].name),
            site: Some(site),
            battery: battery_of(site),
        },
        Party::Battery(battery) => Seller {
            name: None,
            site: None,
            battery: Some(battery),
        },
    };
    parties(&portfolio).into_iter().map(seller).collect()
}

fn sites_section(table: &Table, has_intraday: bool) -> Section {
    let mut shown = vec![
        ("site", "site", Format::Text),
        ("offered, MWh", "offered_mwh", Format::Sized),
        ("sold, MWh", "sold_mwh", Format::Sized),
        ("revenue", "day_ahead_revenue", Format::Fixed(2)),
        ("hours stopped", "stopped_hours", Format::Fixed(2)),
    ];
    if has_intraday {
        shown.insert(4, ("intraday", "intraday_revenue", Format::Fixed(2)));
    }
    Section::new(
        "Sites",
        "A site's figures include the trades of its battery.",
    )
    .key_table(Listing::new(table, "/sites", &shown))
}

fn stops_section(table: &Table) -> Section {
    let shown = [
        ("site", "site", Format::Text),
        ("from", "time", Format::Text),
        ("to", "end", Format::Text),
        ("share that runs", "running_share", Format::Fixed(2)),
        ("for battery, MW", "for_battery_mw", Format::Sized),
    ];
    Section::new(
        "Stops",
        "These sites' offers were not taken, so what they fed in then would be an imbalance.",
    )
    .key_table(Listing::new(table, "/stop_spans", &shown))
}

fn differences_section(table: &Table) -> Section {
    let shown = [
        ("from", "time", Format::Text),
        ("expected, MW", "expected_mw", Format::Sized),
        ("traded, MW", "traded_mw", Format::Sized),
        ("expected price", "expected_price", Format::Fixed(2)),
        ("traded price", "traded_price", Format::Fixed(2)),
        ("cause", "cause", Format::Text),
    ];
    Section::new("Where the exchange differs", "Expected is what the recorded order gives at the data's price. The exchange's trades count.")
        .key_table(Listing::new(table, "/differences", &shown))
}
