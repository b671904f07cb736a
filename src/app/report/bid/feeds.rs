//! How fresh each feed is, and a portfolio's sites one by one.

use crate::app::report::render::Format::{Fixed, Sized, Text};
use crate::app::report::render::{Listing, Section};
use crate::base::calendar::{Period, instant};
use crate::base::findings::Finding;
use crate::base::table::Table;
use crate::base::text::{distinct, listed};
use crate::data::series::{SiteView, View, column};
use crate::market::PriceBook;
use crate::trading::backtest::DayResult;

struct Feed {
    name: &'static str,
    /// The end of its last period, and where that could be.
    until: Period,
    could_be: Period,
    issued: Option<i64>,
}

pub struct Feeds<'a> {
    view: &'a View<'a>,
    all: Vec<Feed>,
}

impl<'a> Feeds<'a> {
    /// A portfolio's meter and forecast are as fresh as its freshest site's. The table of sites has each one's.
    pub fn of(view: &'a View) -> Self {
        let sites = view.sites();
        let issued = sites
            .iter()
            .filter_map(|site| site.issued(view.periods().start))
            .max();
        let ends = [
            (
                "forecast",
                sites
                    .iter()
                    .filter_map(|site| site.forecast().span())
                    .map(|own| own.end)
                    .max(),
                column::FORECAST,
            ),
            (
                "meter",
                sites
                    .iter()
                    .filter_map(|site| site.actual().span())
                    .map(|own| own.end)
                    .max(),
                column::ACTUAL,
            ),
            (
                "day-ahead prices",
                view.column(column::DAY_AHEAD).span().map(|own| own.end),
                column::DAY_AHEAD,
            ),
            (
                "imbalance prices",
                PriceBook::new(None, |name| view.column(name))
                    .imbalance_span()
                    .map(|own| own.end),
                column::IMBALANCE,
            ),
        ];
        let all = ends.into_iter().filter_map(|(name, until, column)| {
            Some(Feed {
                name,
                until: until?,
                could_be: view.known_until(column),
                issued: issued.filter(|_| column == column::FORECAST),
            })
        });
        Self {
            view,
            all: all.collect(),
        }
    }

    pub fn sentence(&self) -> String {
        let late = self.all.iter().filter(|feed| self.hours_late(feed) > 0.0);
        match late
            .map(|feed| format!("{} by {:.0} hours", feed.name, self.hours_late(feed).ceil()))
            .collect::<Vec<_>>()
        {
            none if none.is_empty() => "Every feed is up to date.".into(),
            late => format!("A little behind: {}.", listed(late, 4)),
        }
    }

    fn hours_late(&self, feed: &Feed) -> f64 {
        (feed.could_be - feed.until) as f64 * self.view.calendar().step().0
    }

    pub fn table(&self) -> Table {
        let calendar = self.view.calendar();
        Table::of(&self.all)
            .text("feed", |feed| feed.name)
            .text("until", |feed| {
                shown(self.view, calendar.second(feed.until))
            })
            .number("hours_late", |feed| self.hours_late(feed))
            .optional_text("issued", |feed| Some(shown(self.view, feed.issued?)))
            .finish()
    }
}

fn shown(view: &View, second: i64) -> String {
    view.calendar()
        .zone()
        .to_datetime(instant(second))
        .strftime("%Y-%m-%d %H:%M")
        .to_string()
}

pub fn listing(feeds: &Table) -> Listing {
    let columns = [
        ("Feed", "feed", Text),
        ("Reaches", "until", Text),
        ("Hours behind", "hours_late", Fixed(0)),
        ("Issued", "issued", Text),
    ];
    Listing::new(feeds, "/feeds", &columns)
}

/// Those that have an alert come first. A site that is not bid for has no energy.
pub fn site_table(view: &View, result: &DayResult, findings: &[Finding]) -> Table {
    let codes = |site: &SiteView| {
        distinct(
            findings
                .iter()
                .filter(|own| own.site.as_deref() == Some(site.name()))
                .filter_map(|finding| Some(finding.code?.to_string())),
        )
    };
    let energy = |site: &SiteView| {
        Some(
            result.models[0]
                .sites
                .iter()
                .find(|own| own.name == site.name())?
                .energy,
        )
    };
    let mut sites = view.sites();
    sites.retain(|site| !site.is_retired());
    sites.sort_by_cached_key(|site| codes(site).is_empty());
    Table::of(&sites)
        .text("site", |site| site.name())
        .number("mean_mwh", |site| Some(energy(site)?.mean))
        .number("p10_mwh", |site| Some(energy(site)?.p10))
        .number("p90_mwh", |site| Some(energy(site)?.p90))
        .optional_text("measured_until", |site| {
            Some(shown(
                view,
                view.calendar().second(site.actual().span()?.end),
            ))
        })
        .optional_text("issued", |site| {
            Some(shown(view, site.issued(view.periods().start)?))
        })
        .optional_text("alerts", |site| {
            Some(codes(site).join(", ")).filter(|codes| !codes.is_empty())
        })
        .finish()
}

pub fn site_section(sites: &Table) -> Section {
    let columns = [
        ("Site", "site", Text),
        ("Expected, MWh", "mean_mwh", Sized),
        ("Low", "p10_mwh", Sized),
        ("High", "p90_mwh", Sized),
        ("Alerts", "alerts", Text),
        ("Meter reaches", "measured_until", Text),
        ("Forecast issued", "issued", Text),
    ];
    Section::new(
        "Sites",
        "Each site's energy lies between low and high on four days in five.",
    )
    .table(Listing::new(sites, "/sites", &columns))
}
