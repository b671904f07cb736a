//! `bid`: the day-ahead bids for one delivery day or for several, or those for an intraday auction.

mod day;
mod deliverable;
mod earlier_plans;
mod earlier_sales;
mod gate;
mod intraday;
mod later_days;
mod orders;
mod recording;

use super::findings::Findings;
use super::pipeline::{Inputs, PointForecasts, Purpose};
use super::request::Request;
use crate::app::report::Report;
use crate::app::report::bid::several_days;
use crate::base::error::Result;
use day::DayBids;
pub use orders::{UNRECORDED_SCHEDULE, schedule_parties};

pub fn run(request: Request) -> Result<Report> {
    let settings = request.settings;
    settings.validate_for_bidding()?;
    let auction = settings.single_auction()?;
    if auction.is_intraday() {
        return intraday::run(request, auction);
    }
    orders::validate(settings)?;
    let loaded = Inputs::read_once(request, settings.days > 1)?;
    let request = Request {
        loaded: loaded.as_ref().or(request.loaded),
        ..request
    };

    let mut findings = Findings::default();
    let first = first_day(request, &mut findings)?;
    let mut provenance = first.inputs().provenance("bid");
    let mut order_files = vec![first.order_files(&mut findings, &mut provenance.fingerprints)?];

    let later_settings = later_days::settings(settings, first.day);
    let mut days = vec![first];
    later_days::decide(request, &later_settings, &mut days, &mut findings);
    for day in &days[1..] {
        let files = later_days::order_files(day, &mut findings, &mut provenance.fingerprints);
        order_files.push(files);
    }

    let schedules = order_files
        .iter_mut()
        .filter_map(|files| files.schedule.take());
    let pending = recording::pending(&days, schedules.collect(), &provenance, &mut findings)?;

    let bids = days.iter().flat_map(|day| day.book.bids()).collect();
    let plant_name = days[0].inputs().plant_name();
    let mut contents = Vec::new();
    for (day, orders) in days.into_iter().zip(order_files) {
        contents.push(day.content(orders.files, findings.as_slice()));
    }
    let mut first = contents.remove(0);
    let content = if settings.days > 1 {
        several_days(&plant_name, &provenance.currency, first, contents)
    } else {
        first.content.files.extend(first.order_files);
        first.content
    };
    let mut report = provenance.report(content, findings.into_vec());
    report.bids = bids;
    report.pending = pending;
    Ok(report)
}

fn first_day<'a>(request: Request<'a>, findings: &mut Findings) -> Result<DayBids<'a>> {
    let forecasts = PointForecasts::load(request, Purpose::OneDay, findings)?;
    let day = if request.settings.days > 1 {
        forecasts.first_open_day(findings)
    } else {
        forecasts.delivery_day()
    };
    recording::check_open(request.settings, day)?;
    gate::check_inferred_day(forecasts.inputs(), day, findings)?;
    let bids = DayBids::decide(forecasts, day, None, findings)?;
    findings.add_capped(bids.findings().to_vec());
    Ok(bids)
}
