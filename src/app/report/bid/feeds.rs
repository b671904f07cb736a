//! How fresh each feed is, and a portfolio's sites one by one.

use std::ops::Range;

use crate::app::report::render::Format::{Fixed, Sized, Text};
use crate::app::report::render::{Listing, Section};
use crate::base::calendar::{Period, instant};
use crate::base::findings::Finding;
use crate::base::table::Table;
use crate::base::text::{distinct, listed};
use crate::data::price_book::PriceBook;
use crate::data::series::{SiteView, View, column};
use crate::trading::backtest::DayResult;

/// One kind of input, and how far it reached at gate closure.
struct Feed {
    name: &'static str,
    /// The end of its last period.
    until: Period,
    /// How far it would reach if it were up to date.
    due_until: Period,
    /// The Unix second at which a forecast was issued.
    issued: Option<i64>,
}

/// The feeds that the data has.
pub struct Feeds<'a> {
    view: &'a View<'a>,
    all: Vec<Feed>,
}

impl<'a> Feeds<'a> {
    /// A portfolio's meter and forecast count as being as fresh as those of its freshest site.
    pub fn of(view: &'a View) -> Self {
        let sites = view.plants();
        let issued = sites
            .iter()
            .filter_map(|site| site.issued(view.periods().start))
            .max();
        let forecast = sites
            .iter()
            .filter_map(|site| site.forecast().span())
            .max_by_key(|span| span.end);
        let meter = sites
            .iter()
            .filter_map(|site| site.actual().span())
            .max_by_key(|span| span.end);
        let day_ahead = view.column(column::DAY_AHEAD).span();
        let imbalance = PriceBook::new(None, |name| view.column(name)).imbalance_span();

        let feed = |name, column, span: Option<Range<Period>>| {
            Some(Feed {
                name,
                until: span?.end,
                due_until: view.known_until(column),
                issued: issued.filter(|_| column == column::FORECAST),
            })
        };
        let all = [
            feed("forecast", column::FORECAST, forecast),
            feed("meter", column::ACTUAL, meter),
            feed("day-ahead prices", column::DAY_AHEAD, day_ahead),
            feed("imbalance prices", column::IMBALANCE, imbalance),
        ];
        Self {
            view,
            all: all.into_iter().flatten().collect(),
        }
    }

    /// Says which feeds are late, if any.
    pub fn sentence(&self) -> String {
        let mut late = Vec::new();
        for feed in &self.all {
            let hours = self.hours_late(feed);
            if hours > 0.0 {
                late.push(format!("{} by {:.0} hours", feed.name, hours.ceil()));
            }
        }
        if late.is_empty() {
            "Every feed is up to date.".into()
        } else {
            format!("A little behind: {}.", listed(late, 4))
        }
    }

    fn hours_late(&self, feed: &Feed) -> f64 {
        (feed.due_until - feed.until) as f64 * self.view.calendar().step().0
    }

    pub fn table(&self) -> Table {
        let calendar = self.view.calendar();
        Table::of(&self.all)
            .text("feed", |feed| feed.name)
            .text("until", |feed| {
                local_time(self.view, calendar.second(feed.until))
            })
            .number("hours_late", |feed| self.hours_late(feed))
            .optional_text("issued", |feed| Some(local_time(self.view, feed.issued?)))
            .finish()
    }
}

fn local_time(view: &View, second: i64) -> String {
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

/// A row for each site, those with an alert first. A site that is not bid for has no energy.
pub fn site_table(view: &View, result: &DayResult, findings: &[Finding]) -> Table {
    let alert_codes = |site: &SiteView| {
        let of_site = findings
            .iter()
            .filter(|finding| finding.site.as_deref() == Some(site.name()));
        distinct(of_site.filter_map(|finding| Some(finding.code?.to_string())))
    };
    let energy = |site: &SiteView| {
        let mut forecasts = result.models[0].sites.iter();
        let forecast = forecasts.find(|forecast| forecast.name == site.name())?;
        Some(forecast.energy)
    };
    let mut sites = view.plants();
    sites.retain(|site| !site.is_retired());
    sites.sort_by_cached_key(|site| alert_codes(site).is_empty());
    Table::of(&sites)
        .text("site", |site| site.name())
        .number("mean_mwh", |site| Some(energy(site)?.mean))
        .number("p10_mwh", |site| Some(energy(site)?.p10))
        .number("p90_mwh", |site| Some(energy(site)?.p90))
        .optional_text("measured_until", |site| {
            let end = site.actual().span()?.end;
            Some(local_time(view, view.calendar().second(end)))
        })
        .optional_text("issued", |site| {
            Some(local_time(view, site.issued(view.periods().start)?))
        })
        .optional_text("alerts", |site| {
            let codes = alert_codes(site);
            (!codes.is_empty()).then(|| codes.join(", "))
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
    let note = "Each site's energy lies between low and high on four days in five.";
    Section::new("Sites", note).table(Listing::new(sites, "/sites", &columns))
}
