//! The days after the first in a run that bids for several, as a Friday's does for the weekend.
//!
//! Each is decided at the first day's gate closure, by a timetable whose gate lies that many days
//! earlier for past days too. So the models of output and prices learn the errors of that lead
//! time, and data that cannot exist yet is not overdue.
//!
//! Whatever goes wrong with a later day is an alert, since the first day's auction must not be missed.

use jiff::civil::Date;

use super::day::DayBids;
use super::orders::OrderFiles;
use crate::app::commands::findings::Findings;
use crate::app::commands::pipeline::{PointForecasts, Purpose};
use crate::app::commands::request::Request;
use crate::app::settings::Settings;
use crate::base::calendar::shift;
use crate::base::error::Result;
use crate::base::findings::{AlertCode, Effect, Finding};
use crate::base::text::listed;
use crate::data::input::Fingerprint;

/// The settings of each day after `first`.
pub fn settings(settings: &Settings, first: Date) -> Vec<Settings> {
    let of_day = |days_early: u8| Settings {
        day: Some(shift(first, days_early.into())),
        days_early,
        ..settings.clone()
    };
    (1..settings.days).map(of_day).collect()
}

/// Adds the later days that can be bid to `days`, which starts with the first.
pub fn decide<'a>(
    request: Request<'a>,
    later_settings: &'a [Settings],
    days: &mut Vec<DayBids<'a>>,
    findings: &mut Findings,
) {
    let mut of_days = Vec::new();
    for settings in later_settings {
        let day = shift(days[0].day, settings.days_early.into());
        let mut on_data = Findings::default();
        match decide_day(
            Request {
                settings,
                ..request
            },
            day,
            days.last(),
            &mut on_data,
        ) {
            Ok(bids) => {
                // The notes on the data as a whole have been given for the first day.
                let alerts = on_data.into_vec().into_iter().filter(Finding::is_alert);
                let alerts = alerts.filter(|alert| !findings.as_slice().contains(alert));
                let found = alerts.chain(bids.findings().iter().cloned());
                let news = found.filter(|finding| is_news(finding, &days[0]));
                of_days.extend(news.map(|finding| (day, finding)));
                days.push(bids);
            }
            Err(error) => {
                let message = format!("nothing is bid for {day}: {error}");
                let periods = days[0].book.calendar.day(day);
                findings.add_all([Finding::alert(AlertCode::DaysSkipped, message).over(periods)]);
            }
        }
    }
    findings.add_by_day(Effect::None, of_days.into_iter());
    findings.add_all(note_on_lead(days));
    findings.add_all(note_on_narrow_bands(days));
}

fn decide_day<'a>(
    request: Request<'a>,
    day: Date,
    earlier: Option<&DayBids>,
    findings: &mut Findings,
) -> Result<DayBids<'a>> {
    let forecasts = PointForecasts::load(request, Purpose::OneDay, findings)?;
    DayBids::decide(forecasts, day, earlier, findings)
}

/// Whether a later day's finding tells what the first day's do not. All days have the same
/// readings and prices, which are judged once, against the newest forecasts.
fn is_news(finding: &Finding, first: &DayBids) -> bool {
    use AlertCode as Code;
    match finding.code {
        // Its message names no period, so an equal one is still about other periods.
        Some(Code::BidsIncomplete) => true,
        _ if first.findings().contains(finding) => false,
        None => true,
        Some(code) => !matches!(
            code,
            Code::HistoryScaled
                | Code::HistoryShifted
                | Code::MeterLate
                | Code::MeterLevel
                | Code::MeterReversed
                | Code::MeterRunningTotal
                | Code::MeterShifted
                | Code::MeterStuck
                | Code::MeterUnit
                | Code::MeterZero
                | Code::ImbalancePricesLate
                | Code::PriceOutOfRange
                | Code::PricePlaceholder
                | Code::PriceReversed
                | Code::PriceStuck
                | Code::PriceUnit
                | Code::PriceZero
                | Code::PricesLate
        ),
    }
}

fn note_on_lead(days: &[DayBids]) -> Option<Finding> {
    let later = listed(days[1..].iter().map(|bids| bids.day), 6);
    let message = format!(
        "the bids for {later} rest on what was known at gate closure for {}, so their expected \
         prices and revenue do without the prices of the days between",
        days[0].day
    );
    (days.len() > 1).then(|| Finding::note(message))
}

fn note_on_narrow_bands(days: &[DayBids]) -> Option<Finding> {
    let narrow: Vec<Date> = days
        .iter()
        .filter(|bids| bids.has_narrow_bands())
        .map(|bids| bids.day)
        .collect();
    let cause = if days[0].inputs().settings().fitted.is_some() {
        "the stored model was fitted on day-ahead forecasts; leave out --fitted"
    } else {
        "the history has few or no forecasts that were issued as far ahead; keep the vendor's \
         older issues, with their issue times"
    };
    let message = format!(
        "the bands of output and revenue for {} are too narrow, since {cause}",
        listed(&narrow, 6)
    );
    (!narrow.is_empty()).then(|| Finding::note(message))
}

/// A later day's order forms. If one cannot be made there are none, and an alert says why.
pub fn order_files(
    bids: &DayBids,
    findings: &mut Findings,
    fingerprints: &mut Vec<Fingerprint>,
) -> OrderFiles {
    let mut on_orders = Findings::default();
    let files = bids.order_files(&mut on_orders, fingerprints);
    if let Err(error) = &files {
        let message = format!("no order form is written, but bids.csv has the day: {error}");
        on_orders.alert(AlertCode::OrderInvalid, message);
    }
    let mut found = on_orders.into_vec();
    found.retain(|finding| !findings.as_slice().contains(finding));
    findings.add_by_day(
        Effect::None,
        found.into_iter().map(|finding| (bids.day, finding)),
    );
    files.unwrap_or_default()
}
