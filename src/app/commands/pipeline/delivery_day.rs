//! Infers the delivery day from the data, for a run without `--day`.

use jiff::civil::Date;

use crate::app::commands::findings::Findings;
use crate::app::settings::Settings;
use crate::base::calendar::{Calendar, Period, shift};
use crate::base::clock;
use crate::base::error::Result;
use crate::base::findings::AlertCode;
use crate::data::series::{Panel, column, hull};
use crate::market::Auction;

/// The last day of which a series that ends at `end` covers more than half. A file that was cut at
/// another zone's midnight has an hour or two of the next day, and that day must not count.
pub fn last_covered_day(calendar: &Calendar, end: Period) -> Date {
    calendar.date(end - 1 - 12 * calendar.per_hour() as i64)
}

/// The delivery day of a vendor's forecast: the last that it covers, unless it comes in issues.
pub fn from_vendor_forecast(settings: &Settings, panel: &Panel) -> Date {
    if let Some(day) = for_lone_batteries(panel) {
        return day;
    }
    let received = panel
        .plants()
        .iter()
        .flat_map(|site| [&site.forecast, &site.impossible.forecast, &site.issues.late]);
    let end = hull(received.map(|series| series.whole().span())).end;
    let last = last_covered_day(&panel.calendar, end);
    from_issues(settings, panel, last).unwrap_or(last)
}

/// The delivery day of a forecast that reaches days ahead, as weather does: the first day whose
/// auction neither the prices nor the meter show to be over.
///
/// With `alert_if_unsure`, a day that rests on the meter alone raises an alert.
pub fn first_open(
    settings: &Settings,
    panel: &Panel,
    alert_if_unsure: bool,
    findings: &mut Findings,
) -> Date {
    if let Some(day) = for_lone_batteries(panel) {
        return day;
    }
    let calendar = &panel.calendar;
    let received = panel.plants().iter().flat_map(|site| {
        site.drivers
            .iter()
            .chain([&site.forecast, &site.issues.late])
    });
    let end = hull(received.map(|series| series.whole().span())).end;
    let last = last_covered_day(calendar, end);
    if let Some(day) = from_issues(settings, panel, last) {
        return day;
    }

    let by_prices = first_unpriced_day(panel);
    let meter_end = panel
        .plants()
        .iter()
        .filter_map(|site| Some(site.actual.whole().span()?.end))
        .max();
    let by_meter = meter_end.map(|end| {
        shift(
            last_covered_day(calendar, end),
            settings.measurement_lag.into(),
        )
    });
    let day = by_prices.max(by_meter).map_or(last, |day| day.min(last));
    if alert_if_unsure && day < last && by_prices != Some(day) {
        let message = format!(
            "the forecasts reach {last}, and {day} is taken for the next auction by the meter \
             alone; give --day"
        );
        findings.alert(AlertCode::DayAssumed, message);
    }
    day
}

/// Forecast issues reach beyond the next auction. So this is the first day, up to `last`, whose
/// auction neither the newest issue nor the prices show to be over. It is `None` without issues.
fn from_issues(settings: &Settings, panel: &Panel, last: Date) -> Option<Date> {
    let newest_issue = panel
        .plants()
        .iter()
        .filter_map(|site| site.issues.newest)
        .max()?;
    let by_issue = next_auction(settings, &panel.calendar, newest_issue);
    let by_prices = first_unpriced_day(panel).filter(|&day| day <= last);
    let day = by_prices.map_or(by_issue, |day| day.max(by_issue));
    Some(day.min(last))
}

/// `--day`, or else the delivery day of the auction of this name that is held today.
pub fn day_on_the_clock(settings: &Settings, auction: Auction) -> Result<Date> {
    let today = settings.auction_zone()?.to_datetime(clock::now()?).date();
    let days_before = auction.intraday_gate().map_or(1, |gate| gate.days_before);
    Ok(settings.day.unwrap_or(shift(today, days_before.into())))
}

/// The delivery day of the first auction that closes at or after a Unix second.
pub fn next_auction(settings: &Settings, calendar: &Calendar, second: i64) -> Date {
    let tomorrow = shift(calendar.date_at(second), 1);
    if second <= settings.timetable().closure(calendar, tomorrow) {
        tomorrow
    } else {
        shift(tomorrow, 1)
    }
}

/// The delivery day of a run without any plant, which has only the prices to go by.
fn for_lone_batteries(panel: &Panel) -> Option<Date> {
    first_unpriced_day(panel).filter(|_| !panel.has_plant())
}

fn first_unpriced_day(panel: &Panel) -> Option<Date> {
    let priced = panel.column(column::DAY_AHEAD).span()?;
    Some(shift(last_covered_day(&panel.calendar, priced.end), 1))
}
