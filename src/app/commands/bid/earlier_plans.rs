//! The batteries' plans of the days before a bid, as the record has them.

use std::collections::BTreeMap;

use jiff::civil::Date;

use crate::app::commands::pipeline::Inputs;
use crate::app::record::Record;
use crate::base::calendar::shift;
use crate::base::error::Result;
use crate::trading::backtest::Desk;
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
    let calendar = &panel.calendar;
    let mut days = record.days(shift(day, -LONGEST_CHAIN_DAYS), shift(day, -1))?;
    // A plan in periods of another length cannot be followed period by period.
    days.retain(|recorded| recorded.bid.step_seconds == calendar.step_seconds());

    for (id, installed) in desk.portfolio.batteries() {
        let site = installed.site.map(|site| panel.sites[site.0].name.as_str());
        let recorded = days.iter().flat_map(|recorded| &recorded.bid.batteries);
        let mut targets = BTreeMap::new();
        for battery in recorded.filter(|battery| battery.site.as_deref() == site) {
            let plan = battery.plan.iter();
            targets.extend(plan.map(|(&second, &target)| (calendar.containing(second), target)));
        }
        planner.earlier_plans.insert(id, targets);
    }
    Ok(())
}
