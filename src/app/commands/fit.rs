//! `fit`: fits the models that `bid` would use for a day, and stores them.

use super::findings::Findings;
use super::pipeline::{DefaultModels, PointForecasts, Purpose};
use super::request::Request;
use crate::app::report::{self, Report};
use crate::base::error::{Error, Result};
use crate::forecast::production::ModelFile;

pub fn run(request: Request) -> Result<Report> {
    fit_models(request, DefaultModels::All)
}

/// `default` chooses the models if the settings name none.
pub fn fit_models(request: Request, default: DefaultModels) -> Result<Report> {
    let mut findings = Findings::default();
    let forecasts = PointForecasts::load(request, Purpose::Fitting, &mut findings)?;
    forecasts.require_plant()?;
    let day = forecasts.delivery_day();
    let screened = forecasts.screen(day, None, &mut findings);
    let models = screened.choose_models(default)?.without_fallback();
    let fitted = models.fit(day)?;
    findings.add_all(report::fit::flat_likelihood_note(&fitted));

    let inputs = models.inputs();
    let mut content = report::fit::content(&inputs.panel().calendar, day, &fitted);
    let weather = models.made_sites().iter().map(|site| site.stored.clone());
    let stored = ModelFile::new(inputs.panel(), fitted, weather.collect());
    let json = serde_json::to_string(&stored).map_err(|error| Error::fit("a model", error))?;
    content.files.push(report::File::Text {
        name: "model.json",
        content: json,
    });

    let report = inputs
        .provenance("fit")
        .report(content, findings.into_vec());
    Ok(report.without_page())
}
