//! `forecast`: quantiles and paths for one day, or for the rest of it after `--as-of`.

use super::findings::Findings;
use super::pipeline::{DefaultModels, PointForecasts, Purpose};
use super::request::Request;
use crate::app::report::Report;
use crate::app::report::forecast::ForecastReport;
use crate::app::report::shared::sources;
use crate::base::error::{Error, Result};
use crate::base::findings::AlertCode;
use crate::data::series::{View, column};

pub fn run(request: Request) -> Result<Report> {
    let settings = request.settings;
    let as_of = settings.as_of_second()?;
    let mut findings = Findings::default();
    let forecasts =
        PointForecasts::load(Request { as_of, ..request }, Purpose::OneDay, &mut findings)?;
    forecasts.require_plant()?;

    let calendar = &forecasts.inputs().panel().calendar;
    let as_of_period = as_of.map(|second| calendar.containing(second));
    let as_of_day = as_of_period.map(|period| calendar.date(period));
    let day = settings
        .day
        .or(as_of_day)
        .unwrap_or_else(|| forecasts.delivery_day());
    if as_of_day.is_some_and(|as_of_day| as_of_day != day) {
        let problem = format!("must lie within the delivery day, {day}");
        return Err(Error::setting("as-of", problem));
    }

    let screened = forecasts.screen(day, as_of, &mut findings);
    if let Some(second) = as_of {
        check_latest_reading(&screened.inputs().live_view(day, second), &mut findings);
    }
    let models = screened.choose_models(DefaultModels::First)?;
    let mut walk = models.walk(None);
    walk.forecasting.as_of = as_of;
    let days = walk.run(day, day, day, request.progress)?.days;
    let result = &days[0];
    findings.add_capped(result.findings.clone());
    if result.models[0].forecasts.is_empty() {
        let lacking = format!("{} after --as-of", column::FORECAST);
        return Err(Error::not_covered(lacking, day));
    }

    let inputs = models.inputs();
    let report = ForecastReport {
        settings,
        plant_name: inputs.plant_name(),
        panel: inputs.panel(),
        as_of: as_of_period,
        sources: sources::recent_table(models.made_sites(), &inputs.view(day), settings.market),
        days,
    };
    Ok(inputs
        .provenance("forecast")
        .report(report.content(), findings.into_vec()))
}

/// An intraday forecast gains most from the latest reading, so its absence is an alert.
fn check_latest_reading(view: &View, findings: &mut Findings) {
    let latest = view.measured_until() - 1;
    if view.total().actual_share(latest).is_none() {
        let message = "the period before --as-of has no usable measurement, so the forecast gains \
                       little or nothing from it; update the meter's file";
        findings.alert(AlertCode::MeterLate, message);
    }
}
