//! Checks that a delivery day which was inferred from the data is the one whose auction comes next.

use jiff::civil::Date;

use crate::app::commands::findings::Findings;
use crate::app::commands::pipeline::{Inputs, next_auction};
use crate::base::calendar::label;
use crate::base::clock;
use crate::base::error::Result;
use crate::base::findings::AlertCode;

/// Without `--day`, the delivery day is the last that the forecast covers, so a feed that has
/// stopped would give bids for an auction that is long over. Only a scenario with download sources
/// is checked against the clock, since other data may be a sample or an archive.
pub fn check_inferred_day(inputs: &Inputs, day: Date, findings: &mut Findings) -> Result<()> {
    let settings = inputs.settings();
    if settings.source.is_empty() || settings.day.is_some() {
        return Ok(());
    }
    let calendar = &inputs.panel().calendar;
    let next_auction = next_auction(settings, calendar, clock::now()?.as_second());

    if day < next_auction {
        let closed_at = label(calendar.zone(), settings.timetable().closure(calendar, day));
        let message = format!(
            "these bids are for {day}, whose gate closed at {closed_at}; the next auction is for \
             {next_auction}. Run `jacobid download` once its forecast is published, or name the \
             day that you mean with --day"
        );
        findings.alert(AlertCode::GatePassed, message);
    } else if day > next_auction {
        let message = format!(
            "these bids are for {day}, the last day of the forecast, but the next auction is for \
             {next_auction}; name the day that you mean with --day"
        );
        findings.alert(AlertCode::DayNotNext, message);
    }
    Ok(())
}
