//! The imbalance prices of ADMIE, the Greek grid operator. Its times are Central European.

use crate::base::calendar::CENTRAL_EUROPE;
use crate::base::error::Result;
use crate::data::input::layout::plan::{Clock, ReadPlan};
use crate::data::input::layout::sheet::Sheet;
use crate::data::input::options::Options;
use crate::data::series::column;

pub fn plan(sheet: &Sheet, _: &Options) -> Result<Option<ReadPlan>> {
    let (Some(start), Some(end), Some(price)) = (
        sheet.find("startdate"),
        sheet.find("enddate"),
        sheet.starting("imbalanceprice"),
    ) else {
        return Ok(None);
    };
    // These headers are common. Only the capitals mark the table as ADMIE's.
    if sheet.headers[start].text != "STARTDATE" {
        return Ok(None);
    }
    let clock = Clock::between(start, Some(end)).european(CENTRAL_EUROPE);
    let mut plan = ReadPlan::new("ADMIE imbalance prices", clock);
    plan.area = Some("GR".into());
    plan.set_output(column::IMBALANCE, [price]);
    Ok(Some(plan))
}
