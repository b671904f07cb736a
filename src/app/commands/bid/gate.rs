//! Whether the day that the data suggested is the one whose auction comes next.

use jiff::civil::Date;

use crate::app::commands::run::Run;
use crate::base::calendar::{label, shift};
use crate::base::clock;
use crate::base::error::Result;
use crate::base::findings::AlertCode;

/// Without `--day`, the delivery day is the last that the forecast covers, so a feed that has stopped gives
/// bids for an auction that is long over. Only a scenario with sources is taken to be live: other data may be
/// a sample or an archive.
pub fn check_unnamed_day(run: &mut Run, day: Date) -> Result<()> {
    if run.settings.source.is_empty() || run.settings.day.is_some() {
        return Ok(());
    }
    let now = clock::now()?.as_second();
    let calendar = &run.panel.calendar;
    let closure = |day| run.settings.timetable().closure(calendar, day);
    let tomorrow = shift(calendar.date_at(now), 1);
    let next_auction = if now <= closure(tomorrow) {
        tomorrow
    } else {
        shift(tomorrow, 1)
    };

    if day < next_auction {
        let message = format!(
            "these bids are for {day}, whose gate closed at {}; the next auction is for {next_auction}. Run `jacobid \
             download` once its forecast is published, or name the day that you mean with --day",
            label(calendar.zone(), closure(day))
        );
        run.alert(AlertCode::GatePassed, message);
    } else if day > next_auction {
        let message = format!(
            "these bids are for {day}, the last day of the forecast, but the next auction is for {next_auction}; name \
             the day that you mean with --day"
        );
        run.alert(AlertCode::DayNotNext, message);
    }
    Ok(())
}
