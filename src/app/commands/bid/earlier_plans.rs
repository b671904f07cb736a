//! The batteries' plans of the days before a bid, as the record has them.

use std::collections::BTreeMap;

use jiff::civil::Date;

use crate::app::commands::pipeline::Inputs;
use crate::app::record::{Record, RecordedDay};
use crate::base::calendar::{Calendar, Period, shift};
use crate::base::error::Result;
use crate::trading::backtest::Desk;
use crate::trading::battery::BatteryTarget;
use crate::trading::bidding::LONGEST_CHAIN_DAYS;

/// Tells the desk's planner what its batteries have been committed to before `day`.
pub fn restore(desk: &mut Desk, inputs: &Inputs, day: Date) -> Result<()> {
    let Some((planner, path)) = desk
        .planner
        .as_mut()
        .zip(inputs.settings().record.as_deref())
    else {
        return Ok(());
    };
    let Some(record) = Record::open_if_present(path)? else {
        return Ok(());
    };
    let panel = inputs.panel();
    let days = record.days(shift(day, -LONGEST_CHAIN_DAYS), shift(day, -1))?;
    for (id, installed) in desk.portfolio.batteries() {
        let site = installed.site.map(|site| panel.sites[site.0].name.as_str());
        let targets = recorded_targets(&days, site, &panel.calendar);
        planner.earlier_plans.insert(id, targets);
    }
    Ok(())
}

/// The plans of the battery at a site, or of the shared one, over some days.
pub fn recorded_targets(
    days: &[RecordedDay],
    site: Option<&str>,
    calendar: &Calendar,
) -> BTreeMap<Period, BatteryTarget> {
    // A plan in periods of another length cannot be followed period by period.
    let days = days
        .iter()
        .filter(|day| day.bid.step_seconds == calendar.step_seconds());
    let batteries = days.flat_map(|day| &day.bid.batteries);
    batteries
        .filter(|battery| battery.site.as_deref() == site)
        .flat_map(|battery| &battery.plan)
        .map(|(&second, &target)| (calendar.containing(second), target))
        .collect()
}
