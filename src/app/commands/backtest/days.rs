//! Chooses the days of a backtest, and walks over them.

use jiff::civil::Date;

use crate::app::commands::findings::Findings;
use crate::app::commands::pipeline::{Inputs, Models, TradingDays};

use crate::base::calendar::shift;
use crate::base::error::{Error, Result};
use crate::base::findings::Effect;
use crate::data::series::{column, hull};
use crate::forecast::production::FEWEST_DAYS;
use crate::forecast::production::SAMPLE_PATHS;
use crate::trading::backtest::{Desk, IntradayAuction, Retain, WalkForward, WalkResult};

/// `--from` and `--to`. By default, the first day with enough history and the last that is
/// measured, within the days of any given quantiles.
pub fn first_and_last(inputs: &Inputs) -> Result<(Date, Date)> {
    let settings = inputs.settings();
    let panel = inputs.panel();
    let total = panel.total();
    // A portfolio with an unmetered site has no measured total, but can still be settled.
    let has_measured_total = total.actual.whole().span().is_some();
    let is_measured = |period| {
        if !panel.has_plant() {
            panel.column(column::DAY_AHEAD).get(period).is_some()
        } else if has_measured_total {
            total.actual.get(period).is_some()
        } else {
            panel
                .plants()
                .iter()
                .any(|site| site.actual.get(period).is_some())
        }
    };
    let mut usable_days = total
        .forecast
        .whole()
        .present()
        .filter(|&(period, _)| is_measured(period))
        .map(|(period, _)| panel.calendar.date(period));
    let earliest = usable_days.next().ok_or_else(|| Error::NothingToScore {
        reason: "no period has both a forecast and a measurement; check the files' dates".into(),
    })?;
    let mut latest = usable_days.next_back().unwrap_or(earliest);

    let given = hull(
        panel
            .given_outputs()
            .map(|given| given.point.whole().span()),
    );
    let mut first_usable = shift(
        earliest,
        FEWEST_DAYS as i64 + i64::from(settings.measurement_lag),
    );
    if !given.is_empty() {
        first_usable = first_usable.max(panel.calendar.date(given.start));
        latest = latest.min(panel.calendar.date(given.end - 1));
    }

    let last = settings
        .to
        .unwrap_or(latest.max(settings.from.unwrap_or(earliest)));
    let first = settings.from.unwrap_or(first_usable.min(last));
    Ok((first, last))
}

/// Walks over the days, and reports their findings and those that had to be skipped.
pub fn walk(
    models: &Models,
    desk: Option<&Desk>,
    intraday: &[IntradayAuction],
    days: TradingDays,
    findings: &mut Findings,
) -> Result<WalkResult> {
    let settings = models.inputs().settings();
    let retain = Retain {
        paths: false,
        scores: models.inputs().panel().has_plant(),
        per_site: settings.per_site,
        lead_hours: settings.lead_hours.clone(),
        first_paths: desk.map_or(Some(SAMPLE_PATHS), Desk::paths_needed),
    };
    let walk = WalkForward {
        retain,
        intraday,
        ..models.walk(desk)
    };
    let walked = walk.run(
        days.replay_from,
        days.first,
        days.last,
        models.inputs().progress(),
    )?;

    findings.add_skipped(
        walked
            .skipped
            .iter()
            .map(|skip| (skip.day, without_date(&skip.reason))),
    );
    let daily_findings = walked.days.iter().flat_map(|result| {
        let of_day = result.findings.iter();
        of_day.map(|finding| (result.day, finding.clone()))
    });
    findings.add_by_day(Effect::None, daily_findings);
    Ok(walked)
}

/// Words a reason for skipping a day so that it reads the same on every such day.
fn without_date(reason: &Error) -> String {
    match reason {
        Error::ShortHistory { what, needed, .. } => format!(
            "{what} needs {needed} days of history known at gate closure; add earlier data or \
             start later"
        ),
        Error::NotCovered { column, remedy, .. } => format!("no {column} for the day; {remedy}"),
        other => other.to_string(),
    }
}
