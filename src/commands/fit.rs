//! `fit`: the models that `bid` would use for a day, with their parameters.

use serde_json::{Value, json};

use super::run::{Run, report};
use crate::backtest::{Desk, Fits, Job};
use crate::error::Result;
use crate::production::{Fitted, SiteModel, Stored};
use crate::report::Format::{Fixed, Sized, Text};
use crate::report::{Document, Report, Section, Table, Writer};
use crate::series::View;
use crate::settings::Settings;

pub fn run(settings: &Settings) -> Result<Report> {
    let mut run = Run::for_production(settings)?;
    let day = run.day();
    let desk = run.desk(Job::Fit, day)?;
    let models = fitted(&desk, &run.view(day))?;
    let parameters = parameters(&models);
    if parameters.iter().any(|row| row["likelihood"].is_string() && row["theta_error"].is_null()) {
        run.warnings.push(
            "where θ₀ has no standard error the likelihood is flat in it: c is determined, but θ₀ and α are not".into(),
        );
    }
    let summary =
        run.summary("fit", json!({ "day": day, "measured_until": models[0].measured_until, "parameters": parameters }));
    let headline = format!(
        "Fitted for {day}, on measurements before {}.",
        crate::calendar::label(run.data.calendar.zone(), models[0].measured_until.as_second())
    );
    let document = Document {
        title: "Fitted models".into(),
        headline: vec![headline],
        sections: vec![Section { is_key: true, is_note_key: true, ..section(&summary) }],
    };
    let stored = Stored::new(&run.data, models);
    let file: Writer = Box::new(move |out| Ok(serde_json::to_writer(out, &stored)?));
    Ok(Report { has_page: false, ..report(document, summary, vec![("model.json", file)]) })
}

pub fn fitted(desk: &Desk, view: &View) -> Result<Vec<Fitted>> {
    let mut fits = Fits::default();
    desk.refit(view, &mut fits, &mut Vec::new())?;
    Ok((0..desk.models.len()).map(|model| fits.get(model).clone()).collect())
}

pub fn parameters(models: &[Fitted]) -> Vec<Value> {
    let mut rows = Vec::new();
    for (model, site) in models.iter().flat_map(|model| model.sites.iter().map(move |site| (model, site))) {
        let mut row = match &site.fit {
            SiteModel::Diffusion(estimate) => {
                let (diffusion, error) =
                    (estimate.diffusion, |index: usize| estimate.standard_errors.get(index).copied().flatten());
                json!({
                    "likelihood": estimate.likelihood, "theta": diffusion.theta, "theta_error": error(0), "c": diffusion.c, "c_error": error(1),
                    "alpha": diffusion.c / diffusion.theta, "noise": estimate.noise, "noise_error": error(2),
                    "observations": estimate.observations, "log_likelihood": estimate.log_likelihood, "aic": estimate.aic(), "bic": estimate.bic(),
                })
            }
            SiteModel::Calibrated(model) => json!({ "theta": model.memory.speed }),
            SiteModel::Empirical(model) => json!({ "theta": model.memory.speed }),
        };
        (row["model"], row["site"]) = (json!(model.model), json!((model.sites.len() > 1).then_some(&site.name)));
        rows.push(row);
    }
    rows
}

/// `summary` holds the rows under `parameters`.
pub fn section(summary: &Value) -> Section {
    let note = "θ₀ is how fast errors fade, per hour, and c = α·θ₀ how fast they arise; ± is one standard error. For calibrated and empirical, θ₀ \
                is that of the ranks. Lower AIC and BIC are better, but compare only fits of one likelihood on the same rows.";
    Section::new("Parameters", note).table(Table::of(
        summary,
        "/parameters",
        &[
            ("Model", "model", Text),
            ("Site", "site", Text),
            ("Likelihood", "likelihood", Text),
            ("θ₀", "theta", Sized),
            ("±", "theta_error", Fixed(4)),
            ("c", "c", Fixed(5)),
            ("±", "c_error", Fixed(5)),
            ("α", "alpha", Fixed(3)),
            ("Noise", "noise", Fixed(4)),
            ("AIC", "aic", Fixed(0)),
            ("BIC", "bic", Fixed(0)),
        ],
    ))
}
