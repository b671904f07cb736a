//! The report of `bid`.

mod days;
mod feeds;
mod intraday;
mod page;
mod tables;

use super::content::Content;
use super::render::Section;
use super::shared::battery::{self, BatteryRows};
use super::shared::bids::{BidBook, leading};
use super::shared::quantiles::{model_names, quantile_files};
use super::shared::sources;
use crate::app::settings::Settings;
use crate::base::findings::Finding;
use crate::base::table::{Summary, Table};
use crate::data::series::{Panel, View};
use crate::trading::backtest::Desk;
pub use days::{DayContent, several_days};
pub use intraday::IntradayReport;
use page::Page;
use tables::Tables;

/// What `bid` decided.
pub struct BidReport<'a> {
    pub settings: &'a Settings,
    pub plant_name: String,
    pub panel: &'a Panel,
    /// What was known at gate closure.
    pub view: &'a View<'a>,
    pub desk: &'a Desk,
    /// The table of sites shows each site's alerts.
    pub findings: &'a [Finding],
    /// The recent record of the point forecast's sources.
    pub sources: Table,
    /// Every strategy's bids for the one delivery day.
    pub book: BidBook,
}

impl BidReport<'_> {
    pub fn content(self) -> Content {
        let calendar = &self.panel.calendar;
        let rules = self.desk.rules();
        let result = &self.book.days[0];
        let strategies = &self.book.listed;
        let lead = &strategies[leading(strategies)];

        let tables = Tables::new(
            self.panel,
            self.view,
            self.findings,
            self.desk,
            &self.book,
            lead,
        );
        let page = Page {
            plant_name: &self.plant_name,
            panel: self.panel,
            view: self.view,
            desk: self.desk,
            book: &self.book,
            lead,
            tables: &tables,
        };
        let mut document = page.document();
        let sources_section = sources::section(&self.sources, sources::RECENT);
        document
            .sections
            .extend(sources_section.map(Section::folded));

        let mut battery_rows = Vec::new();
        for strategy in strategies {
            let portfolio = &self.desk.policies[strategy.index].portfolio;
            let decision = &result.decisions[strategy.index];
            battery_rows.extend(decision.battery_plans.iter().map(|plan| BatteryRows {
                strategy: strategy.clone(),
                site: battery::site_name(self.panel, &portfolio.batteries[plan.battery.0]),
                rows: battery::planned(plan),
            }));
            if strategy.index == lead.index {
                battery::describe(
                    &mut document,
                    decision,
                    portfolio,
                    result,
                    self.panel,
                    &rules.currency,
                );
            }
        }

        let summary = Summary::default()
            .figure("day", result.day)
            .figure("market", rules.market)
            .table("strategies", tables.strategies)
            .table("energy", tables.energy)
            .table("products", tables.products)
            .table("feeds", tables.feeds)
            .table("sites", tables.sites)
            .table("sources", self.sources);

        let quantiles = quantile_files(
            calendar,
            &self.book.days,
            &model_names(result),
            self.settings,
        );
        let mut files = vec![self.book.file(self.settings.bids_format)];
        files.extend(quantiles);
        files.extend(battery::file(calendar, battery_rows));
        Content {
            summary,
            document,
            files,
        }
    }
}
