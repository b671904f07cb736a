//! Meters against forecasts, with what screening left out.

use std::cmp::Reverse;
use std::ops::Range;

use crate::app::report::render::Format::{Fixed, Text};
use crate::app::report::render::{Listing, Section};
use crate::app::report::shared::charts::meter_and_forecast;
use crate::base::calendar::Period;
use crate::base::table::Table;
use crate::data::screening::describe;
use crate::data::series::{Cause, SiteView, View, hull};

/// At most this many sites are plotted: those of which screening left out most.
const PLOTTED_SITES: usize = 8;
const RECENT_DAYS: i64 = 14;
/// The chart of the whole history averages days together to stay within this many points.
const MAX_POINTS: usize = 750;
/// The page lists this many of the latest stretches. The summary has them all.
const LISTED_STRETCHES: usize = 30;

/// Consecutive periods of one site that were left out for the same cause.
struct Stretch<'a> {
    site: &'a str,
    periods: Range<Period>,
    cause: Cause,
}

fn stretches(site: SiteView<'_>) -> Vec<Stretch<'_>> {
    let mut stretches: Vec<Stretch> = Vec::new();
    for period in site.actual().span().unwrap_or(0..0) {
        let Some(cause) = site.exclusion(period) else {
            continue;
        };
        match stretches.last_mut() {
            Some(last) if last.periods.end == period && last.cause == cause => {
                last.periods.end += 1
            }
            _ => stretches.push(Stretch {
                site: site.name(),
                periods: period..period + 1,
                cause,
            }),
        }
    }
    stretches
}

/// The stretches that stay out of training, the latest first.
pub fn left_out(view: &View) -> Table {
    let mut stretches: Vec<Stretch> = view.plants().into_iter().flat_map(stretches).collect();
    stretches.sort_by_key(|stretch| Reverse(stretch.periods.end));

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
    let mut sites = view.plants();
    sites.retain(|site| site.actual().span().is_some());
    sites.sort_by_cached_key(|site| {
        let readings = site.actual().present();
        let left_out = readings.filter(|&(period, _)| site.exclusion(period).is_some());
        Reverse(left_out.count())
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
            "These periods stay out of training, recalibration and scenarios. At most the last \
             {LISTED_STRETCHES} are shown."
        );
        sections.push(Section::new("Left out", note).table(listing));
    }
    sections
}

fn plots(site: SiteView) -> Section {
    let calendar = site.view.calendar();
    let periods_per_day = calendar.slots();
    let all = hull([site.actual().span(), site.forecast().span()]);
    let recent = all
        .start
        .max(all.end - RECENT_DAYS * periods_per_day as i64)..all.end;
    let days_per_point = all.clone().count().div_ceil(periods_per_day * MAX_POINTS);

    let history = meter_and_forecast(site, all, days_per_point * periods_per_day, "%Y-%m-%d");
    let recent = meter_and_forecast(site, recent, calendar.per_hour(), "%d %b %H:%M");
    let note = "The meter should follow the forecast. Bars mark what screening left out.";
    Section::new(format!("Meter and forecast of {}", site.name()), note)
        .chart(&history.titled("The whole history".into()))
        .chart(&recent.titled("The last two weeks".into()))
}
