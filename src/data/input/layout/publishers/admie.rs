//! ADMIE's imbalance prices: Greek, but on the Central European clock.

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
    if sheet.headers[start].text != "STARTDATE" {
        return Ok(None);
    }
    let mut plan = ReadPlan::new(
        "ADMIE imbalance prices",
        Clock {
            end: Some(end),
            ..Clock::at(start)
        }
        .european(CENTRAL_EUROPE),
    );
    plan.area = Some("GR".into());
    plan.read(column::IMBALANCE, [price]);
    Ok(Some(plan))
}
