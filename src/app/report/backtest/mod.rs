//! The report of `backtest`.

mod accounts;
mod battery;
mod days;
mod intraday;
mod leads;
mod money;
mod promises;
mod site_costs;
mod sites;
mod steering;
mod verdict;

use std::sync::Arc;

use jiff::civil::Date;

use super::content::Content;
use super::render::{Document, File, Section};
use super::shared::bids::BidBook;
use super::shared::quantiles::{quantile_files, tail_section, tail_table};
use super::shared::{parameters, quality, sources};
use crate::app::settings::Settings;
use crate::market::Auction;

use crate::base::table::{Summary, Table};
use crate::data::series::Panel;
use crate::forecast::production::PortfolioModel;
use crate::forecast::scoring::Leaderboard;
use crate::trading::backtest::{DayResult, SkippedDay};
pub use accounts::Accounts;
use steering::SteeringReport;
pub use steering::SteeringVariant;

/// What `backtest` found.
pub struct BacktestReport<'a> {
    pub settings: &'a Settings,
    pub plant_name: String,
    pub panel: &'a Panel,
    pub first: Date,
    pub last: Date,
    pub days: Arc<[DayResult]>,
    pub skipped: Vec<SkippedDay>,
    pub model_names: Vec<String>,
    /// `None` if no day is measured.
    pub league: Option<Leaderboard>,
    /// The models as they were fitted for the last day. Empty for a large portfolio.
    pub last_fits: Vec<PortfolioModel>,
    /// The record of the point forecast's sources.
    pub sources: Table,
    /// Without prices, forecasts are scored but nothing is bid.
    pub has_bids: bool,
    pub accounts: Accounts,
    /// Empty unless a policy was steered.
    pub steering_variants: Vec<SteeringVariant>,
}

/// The tables that both the summary and the page show.
struct Tables {
    auctions: Table,
    battery: Table,
    tails: Table,
    leads: Table,
    parameters: Table,
    sites: Table,
    site_costs: Table,
}

impl BacktestReport<'_> {
    pub fn content(self) -> Content {
        let tables = Tables {
            auctions: intraday::table(&self.accounts, &self.settings.intraday_auctions()),
            battery: battery::table(&self.accounts, self.panel),
            tails: tail_table(&self.days, &self.model_names),
            leads: leads::table(&self.days, &self.model_names, &self.settings.lead_hours),
            parameters: parameters::table(&self.last_fits),
            site_costs: site_costs::table(&self.accounts, self.panel),
            sites: sites::table(&self.days, self.panel.calendar.step()),
        };
        Content {
            document: self.document(&tables),
            files: self.files(),
            summary: self.summary(tables),
        }
    }

    fn document(&self, tables: &Tables) -> Document {
        let mut document = Document {
            title: format!(
                "{}: backtest from {} to {}",
                self.plant_name, self.first, self.last
            ),
            ..Document::default()
        };
        money::describe(&mut document, self.panel, &self.accounts);
        intraday::describe(&mut document, &self.accounts, &tables.auctions);
        if let Some(steering) = self.steering() {
            steering.describe(&mut document);
        }
        battery::describe(&mut document, &self.accounts, self.panel, &tables.battery);
        if self.panel.has_plant() {
            site_costs::describe(&mut document, &self.accounts, &tables.site_costs);
        }
        promises::describe(&mut document, &self.accounts);
        document
            .headline
            .extend(self.league.as_ref().map(quality::headline));

        // The page is about money, and folds the rest away. Without accounts, the league stays
        // open.
        for section in self.forecast_sections(tables) {
            let is_first = document.sections.is_empty();
            document
                .sections
                .push(if is_first { section } else { section.folded() });
        }
        document
    }

    fn steering(&self) -> Option<SteeringReport<'_>> {
        SteeringReport::new(&self.accounts, &self.steering_variants)
    }

    fn forecast_sections(&self, tables: &Tables) -> Vec<Section> {
        let mut sections = self.league.as_ref().map_or(Vec::new(), quality::sections);
        if let Some(section) = sources::section(&self.sources, "over the backtest") {
            sections.push(Section {
                is_key: true,
                ..section
            });
        }
        sections.extend(tail_section(&tables.tails));
        sections.extend(leads::section(&tables.leads));
        if !tables.parameters.is_empty() {
            sections.push(Section {
                heading: "Parameters at the last refit".into(),
                ..parameters::section(&tables.parameters)
            });
        }
        sections.extend(sites::section(&tables.sites));
        sections
    }

    fn files(&self) -> Vec<File> {
        let calendar = &self.panel.calendar;
        let mut files = Vec::new();
        if self.has_bids {
            let book = BidBook {
                calendar: calendar.clone(),
                auction: Auction::DayAhead,
                terms: self.accounts.backtest.rules.auction.clone(),
                runs: self.accounts.backtest.runs.clone(),
                listed: self.accounts.listed(),
                days: self.days.clone(),
            };
            files.push(book.file(self.settings.bids_format));
            files.push(self.accounts.settlement_file(calendar));
            files.push(self.accounts.days_file());
            if !self.settings.intraday_auctions().is_empty() {
                files.push(intraday::trades_file(&self.accounts));
            }
            files.extend(battery::file(&self.accounts, self.panel));
            files.extend(self.steering().map(|steering| steering.file(self.panel)));
        }
        files.extend(quantile_files(
            calendar,
            &self.days,
            &self.model_names,
            self.settings,
        ));
        files
    }

    fn summary(self, tables: Tables) -> Summary {
        let backtest = &self.accounts.backtest;
        let steering = self.steering().map(|steering| steering.summary());
        let skipped = Table::of(&self.skipped)
            .day("day", |skip| skip.day)
            .text("reason", |skip| &skip.reason)
            .finish();
        Summary::default()
            .figure("from", self.first)
            .figure("to", self.last)
            .figure("days", self.days.len())
            .figure("market", backtest.rules.market)
            .table("skipped", skipped)
            .figure("settled_days", backtest.days.len())
            .figure("settled_mwh", backtest.energy())
            .figure("estimated_mwh", backtest.estimated_energy())
            .table("added", verdict::table(&self.accounts))
            .table("sites", tables.sites)
            .table("site_costs", tables.site_costs)
            .table("strategies", self.accounts.strategies)
            .table("frontier", self.accounts.frontier)
            .table("auctions", tables.auctions)
            .table("battery", tables.battery)
            .group("steering", steering)
            .group("forecasts", self.league.as_ref().map(quality::summary))
            .table("sources", self.sources)
            .table("tails", tables.tails)
            .table("leads", tables.leads)
            .table("parameters", tables.parameters)
    }
}
