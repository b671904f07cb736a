//! The alerts and notes on what a source delivered.

use jiff::civil::Date;

use crate::app::settings::Settings;
use crate::base::calendar::{CENTRAL_EUROPE, Calendar, label, local_second, shift, zone_named};
use crate::base::error::Result;
use crate::base::findings::{AlertCode, Finding};
use crate::base::text::{counted, listed};
use crate::data::download::{Outcome, Overdue};

/// `last` is the last day that was asked for.
pub fn of_source(
    outcome: &Outcome,
    settings: &Settings,
    calendar: &Calendar,
    last: Date,
) -> Result<Vec<Finding>> {
    let findings = [
        failure(outcome),
        missing_values(outcome, calendar),
        empty_days(outcome),
        short_sums(outcome),
        absent_columns(outcome),
        late_forecast(outcome, settings, calendar, last)?,
    ];
    Ok(findings.into_iter().flatten().collect())
}

fn failure(outcome: &Outcome) -> Option<Finding> {
    let (first, further) = outcome.failures.split_first()?;
    let others = match further.len() {
        0 => String::new(),
        count => format!(" {} failed too.", counted(count, "other call")),
    };
    let left = match outcome.days_failed {
        0 => String::new(),
        count => format!(" That leaves {} to fetch.", counted(count, "day")),
    };
    let message = format!(
        "{} failed, {first}.{others}{left} What was stored is kept; run again to go on",
        outcome.name
    );
    Some(Finding::alert(AlertCode::DownloadFailed, message))
}

/// An alert for a service that answers, but with no values or only with old ones.
fn missing_values(outcome: &Outcome, calendar: &Calendar) -> Option<Finding> {
    let name = &outcome.name;
    if outcome.is_empty() {
        let message = format!(
            "{name} has no data for the days that were asked for; check its area and dates"
        );
        return Some(Finding::alert(AlertCode::DownloadEmpty, message));
    }
    let gaps: Vec<String> = outcome
        .overdue
        .iter()
        .map(|overdue| gap(overdue, calendar))
        .collect();
    let message = format!(
        "{name} is out of date: {}. Run again later; if it lasts, the service may have replaced \
         that dataset, so look for its notice and for a newer jacobid",
        gaps.join(", and ")
    );
    outcome
        .is_stale()
        .then(|| Finding::alert(AlertCode::DownloadStale, message))
}

/// Says how far a column reaches, and how far it should.
fn gap(overdue: &Overdue, calendar: &Calendar) -> String {
    let Overdue {
        dataset, column, ..
    } = overdue;
    let since = match overdue.ends {
        Some(end) => format!("after {}", label(calendar.zone(), end)),
        None => format!("from {} on", overdue.asked_from),
    };
    let due_until = label(calendar.zone(), overdue.due_until);
    format!("`{dataset}` has no {column} {since}, but should reach {due_until}")
}

/// Days without values are only a note, since services have holes that nobody can fill.
fn empty_days(outcome: &Outcome) -> Option<Finding> {
    let days = &outcome.empty_days;
    let message = format!(
        "{} has no values for {}: {}",
        outcome.name,
        counted(days.len(), "day"),
        listed(days, 5)
    );
    (!days.is_empty()).then(|| Finding::note(message))
}

fn short_sums(outcome: &Outcome) -> Option<Finding> {
    let days = &outcome.short_days.items;
    let message = format!(
        "{} is a sum, and the service lacks a part of it, such as offshore wind or a province, on \
         {}: {}. Those sums would be too low, so the stored values are kept or a hole is left; run \
         again later",
        outcome.name,
        counted(days.len(), "day"),
        listed(days, 5)
    );
    (!days.is_empty()).then(|| {
        Finding::alert(AlertCode::DownloadIncomplete, message)
            .alert_only_if(outcome.short_days.is_new)
    })
}

fn absent_columns(outcome: &Outcome) -> Option<Finding> {
    let columns = &outcome.absent_columns.items;
    let message = format!(
        "{} has no {} for its newest day; if you need that, name another `model` in the [[source]] \
         table",
        outcome.name,
        listed(columns, 7)
    );
    let finding = Finding::alert(AlertCode::DownloadIncomplete, message)
        .alert_only_if(outcome.absent_columns.is_new);
    (!columns.is_empty()).then_some(finding)
}

/// Warns of a forecast that is published after gate closure, since a backtest on it would know more
/// than a bid could have. It is an alert on the first fetch, and a note from then on.
fn late_forecast(
    outcome: &Outcome,
    settings: &Settings,
    calendar: &Calendar,
    day: Date,
) -> Result<Option<Finding>> {
    let Some(published) = outcome.published.filter(|_| outcome.new_values > 0) else {
        return Ok(None);
    };
    let zone = zone_named("timezone", CENTRAL_EUROPE)?;
    let published_second = local_second(&zone, shift(day, -1).to_datetime(published));
    if published_second <= settings.timetable().closure(calendar, day) {
        return Ok(None);
    }
    let message = format!(
        "{} may be published as late as {} Central European time, which is after gate closure. A \
         backtest on it looks better than real bids could be; use a forecast that comes earlier",
        outcome.name,
        published.strftime("%H:%M")
    );
    let alert = Finding::alert(AlertCode::PublishedLate, message);
    Ok(Some(alert.alert_only_if(outcome.is_first_fetch)))
}
