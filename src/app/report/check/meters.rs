//! Meters against forecasts, with what screening left out.

use std::ops::Range;

use crate::app::report::render::Format::{Fixed, Text};
use crate::app::report::render::{Listing, Section};
use crate::app::report::shared::charts::meter_and_forecast;
use crate::base::calendar::Period;
use crate::base::table::Table;
use crate::data::screening::describe;
use crate::data::series::{Cause, SiteView, View};

/// The sites with most left out are plotted, up to so many.
const PLOTTED_SITES: usize = 8;
const RECENT_DAYS: i64 = 14;
const MOST_POINTS: usize = 750;
/// The page lists so many stretches, the latest first. The summary has them all.
const LISTED_STRETCHES: usize = 30;

struct Stretch<'a> {
    site: &'a str,
    periods: Range<Period>,
    cause: Cause,
}

/// The stretches that stay out of training, the latest first.
pub fn left_out(view: &View) -> Table {
    let mut stretches: Vec<Stretch> = Vec::new();
    for site in view.sites() {
        let measured = site.actual().span().unwrap_or(0..0);
        for (period, cause) in measured.filter_map(|period| Some((period, site.exclusion(period)?)))
        {
            match stretches.last_mut() {
                Some(last)
                    if (last.site, last.periods.end, last.cause)
                        == (site.name(), period, cause) =>
                {
                    last.periods.end += 1
                }
                _ => stretches.push(Stretch {
                    site: site.name(),
                    periods: period..period + 1,
                    cause,
                }),
            }
        }
    }
    stretches.sort_by_key(|stretch| -stretch.periods.end);

    let calendar = view.calendar();
    Table::of(&stretches)
        .text("site", |stretch| stretch.site)
        .time("from", calendar.zone(), |stretch| {
            calendar.second(stretch.periods.start)
        })
        .time("to", calendar.zone(), |stretch| {
            calendar.second(stretch.periods.end)
        })
        .number("hours", |stretch| {
            stretch.periods.clone().count() as f64 * calendar.step().0
        })
        .text("cause", |stretch| describe(stretch.cause))
        .finish()
}

pub fn sections(view: &View, left_out: &Table) -> Vec<Section> {
    let mut sites = view.sites();
    sites.retain(|site| site.actual().span().is_some());
    sites.sort_by_cached_key(|site| {
        std::cmp::Reverse(
            site.actual()
                .present()
                .filter(|&(period, _)| site.exclusion(period).is_some())
                .count(),
        )
    });
    let mut sections: Vec<Section> = sites
        .iter()
        .take(PLOTTED_SITES)
        .map(|&site| plots(site))
        .collect();

    if !left_out.is_empty() {
        let columns = [
            ("Site", "site", Text),
            ("From", "from", Text),
            ("To", "to", Text),
            ("Hours", "hours", Fixed(1)),
            ("Why", "cause", Text),
        ];
        let mut listing = Listing::new(left_out, "/left_out", &columns);
        listing.rows.truncate(LISTED_STRETCHES);
        let note = format!(
            "These periods stay out of training, recalibration and scenarios. At most the last {LISTED_STRETCHES} are shown."
        );
        sections.push(Section::new("Left out", note).table(listing));
    }
    sections
}

fn plots(site: SiteView) -> Section {
    let all = crate::data::series::hull([site.actual().span(), site.forecast().span()]);
    let slots = site.view.calendar().slots();
    let recent = all.start.max(all.end - RECENT_DAYS * slots as i64)..all.end;
    let days_per_point = all.clone().count().div_ceil(slots * MOST_POINTS);

    let note = "The meter should follow the forecast. Bars mark what screening left out.";
    Section::new(format!("Meter and forecast of {}", site.name()), note)
        .chart(
            &meter_and_forecast(site, all, days_per_point * slots, "%Y-%m-%d")
                .titled("The whole history".into()),
        )
        .chart(
            &meter_and_forecast(site, recent, site.view.calendar().per_hour(), "%d %b %H:%M")
                .titled("The last two weeks".into()),
        )
}
