//! ADMIE's imbalance prices: Greek, but on the Central European clock.

use super::CENTRAL_EUROPE;
use crate::error::Result;
use crate::input::options::Options;
use crate::input::plan::{Clock, Plan, Sheet};
use crate::series::column;

pub fn plan(sheet: &Sheet, _: &Options) -> Result<Option<Plan>> {
    let (Some(start), Some(end), Some(price)) =
        (sheet.find("startdate"), sheet.find("enddate"), sheet.starting("imbalanceprice"))
    else {
        return Ok(None);
    };
    if sheet.headers[start].text != "STARTDATE" {
        return Ok(None);
    }
    let mut plan =
        Plan::new("ADMIE imbalance prices", Clock { end: Some(end), ..Clock::at(start) }.european(CENTRAL_EUROPE));
    plan.read(column::IMBALANCE, [price]);
    Ok(Some(plan))
}
