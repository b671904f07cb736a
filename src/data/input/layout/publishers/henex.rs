//! The day-ahead results of HEnEx, the Greek exchange. Each period's price is repeated over many
//! rows, and periods are numbered in Central European time.

use crate::base::calendar::CENTRAL_EUROPE;
use crate::base::error::Result;
use crate::data::input::layout::choose::keep_area;
use crate::data::input::layout::plan::{Clock, ReadPlan, WithinDay};
use crate::data::input::layout::sheet::Sheet;
use crate::data::input::options::Options;
use crate::data::series::column;

pub fn plan(sheet: &Sheet, options: &Options) -> Result<Option<ReadPlan>> {
    let (Some(date), Some(number), Some(price)) =
        (sheet.find("dday"), sheet.find("sort"), sheet.find("mcp"))
    else {
        return Ok(None);
    };
    let clock = Clock {
        within_day: WithinDay::Number(number, None),
        length: sheet.find("deliveryduration"),
        ..Clock::at(date)
    };
    let mut plan = ReadPlan {
        currency: Some("EUR".into()),
        ..ReadPlan::new("HEnEx results", clock.european(CENTRAL_EUROPE))
    };
    if let Some(target) = sheet.find("target") {
        if !sheet.distinct(target).contains(&"DAM".into()) {
            return Err(sheet.header_place().error(
                "these are not day-ahead results",
                "download the DAM results",
            ));
        }
        plan.keep_rows(target, vec!["DAM".into()]);
    }
    // The file names its zones in words, so `--area GR` falls back on the mainland.
    let options = Options {
        area: options
            .area
            .clone()
            .filter(|area| !area.eq_ignore_ascii_case("GR")),
        ..options.clone()
    };
    keep_area(
        &mut plan,
        sheet,
        &options,
        sheet.find("biddingzonedescr"),
        Some("Mainland Greece"),
    )?;
    plan.area = Some("GR".into());
    plan.set_output(column::DAY_AHEAD, [price]);
    Ok(Some(plan))
}
