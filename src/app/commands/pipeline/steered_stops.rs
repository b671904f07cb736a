//! Tells the data of the stops and caps in the record, so that they are not taken for weather or
//! for a faulty meter.

use std::collections::HashMap;

use crate::app::commands::findings::Findings;
use crate::app::record::{Record, SteeredPeriod};
use crate::app::settings::Settings;
use crate::base::error::Result;
use crate::base::findings::AlertCode;
use crate::base::units::Mw;
use crate::data::series::{Panel, Site};

/// Marks the readings that steering or an intraday auction has held down. A record that cannot be read gives only an alert,
/// since a forecast is still possible without it.
pub fn mark_steered_stops(settings: &Settings, panel: &mut Panel, findings: &mut Findings) {
    if !panel.has_plant() {
        return;
    }
    match read(settings) {
        Ok(steered)
            if steered
                .iter()
                .any(|period| period.all_curtailments().next().is_some()) =>
        {
            mark(&steered, panel)
        }
        Ok(_) => {}
        Err(error) => {
            let message = format!(
                "any stops that `steer` or an intraday auction has recorded are taken for the plants' own output, since {error}"
            );
            findings.alert(AlertCode::StopsUnread, message);
        }
    }
}

/// Where a period was steered, its setpoints outrank the auction's stops.
fn read(settings: &Settings) -> Result<Vec<SteeredPeriod>> {
    let Some(record) = Record::open_if_named(settings.record.as_deref())? else {
        return Ok(Vec::new());
    };
    let steered = record.steered_periods(i64::MIN..i64::MAX)?;
    let mut periods = record.intraday_stops()?;
    periods.retain(|stopped| steered.at(stopped.seconds.start).is_none());
    periods.extend(steered.iter().cloned());
    Ok(periods)
}

fn mark(steered: &[SteeredPeriod], panel: &mut Panel) {
    let calendar = panel.calendar.clone();
    panel.amend(|sites| {
        let mut by_name: HashMap<String, &mut Site> = sites
            .iter_mut()
            .map(|site| (site.name.clone(), site))
            .collect();
        for steered in steered {
            let periods = calendar.containing(steered.seconds.start)
                ..=calendar.containing(steered.seconds.end - 1);
            // A reading that spans more than the setpoint cannot show whether a cap was reached.
            let is_finer = steered.seconds.end - steered.seconds.start < calendar.step_seconds();
            for (name, curtailment) in steered.all_curtailments() {
                let Some(site) = by_name.get_mut(name) else {
                    continue;
                };
                for period in periods.clone() {
                    let reading = site.actual.get(period).map(Mw);
                    if reading.is_some_and(|reading| is_finer || curtailment.has_bound(reading)) {
                        site.mark_steered(period);
                    }
                }
            }
        }
    });
}
