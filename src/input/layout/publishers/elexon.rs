//! Elexon's system prices: half hours numbered from midnight in London.

use crate::error::Result;
use crate::input::layout::plan::{Clock, Plan, WithinDay};
use crate::input::layout::sheet::Sheet;
use crate::input::options::Options;
use crate::series::column;

pub fn plan(sheet: &Sheet, _: &Options) -> Result<Option<Plan>> {
    let (Some(date), Some(period)) = (sheet.find("settlementdate"), sheet.find("settlementperiod")) else {
        return Ok(None);
    };
    let (Some(sell), Some(buy)) = (sheet.starting("systemsellprice"), sheet.starting("systembuyprice")) else {
        return Ok(None);
    };
    let clock =
        Clock { within_day: WithinDay::Number(period, Some(1800)), ..Clock::at(date) }.european("Europe/London");
    let mut plan = Plan { two_sided: true, currency: Some("GBP".into()), ..Plan::new("Elexon system prices", clock) };
    plan.read(column::DOWN, [sell]);
    plan.read(column::UP, [buy]);
    Ok(Some(plan))
}
