//! `fit`: the models that `bid` would use for a day, with their parameters.

use super::run::{Purpose, Request, Run};
use super::stages::{Unnamed, models};
use crate::app::report::Format::{Fixed, Sized, Text};
use crate::app::report::{Document, File, Listing, Report, Section};
use crate::base::calendar::label;
use crate::base::error::{Error, Result};
use crate::base::table::{Summary, Table};
use crate::data::series::View;
use crate::forecast::production::{
    Forecaster, MODELS, Model, ModelFile, PortfolioModel, SiteModel,
};
use crate::forecast::sde::Estimate;

pub fn run(request: Request) -> Result<Report> {
    let mut run = Run::for_production(request, Purpose::Fitting)?;
    let day = run.day();
    run.screen(day, None);
    let models = models(run.settings, MODELS, Unnamed::All)?;
    let fitted = fitted(
        &Forecaster {
            falls_back: false,
            ..run.settings.forecaster(models, None)
        },
        &run.view(day),
    )?;
    let mut headline = Vec::new();
    if rows(&fitted)
        .iter()
        .any(|row| row.estimate.is_some() && row.standard_error(0).is_none())
    {
        run.note("where θ₀ has no standard error the likelihood is flat in it: c is determined, but θ₀ and α are not");
        headline
            .push("Where θ₀ has no standard error, c is determined, but θ₀ and α are not.".into());
    }

    let (parameters, measured_until) = (parameters(&fitted), fitted[0].measured_until);
    let until = label(run.panel.calendar.zone(), measured_until.as_second());
    headline.insert(
        0,
        format!("Fitted for {day}, on measurements before {until}."),
    );
    let document = Document {
        title: "Fitted models".into(),
        headline,
        sections: vec![Section {
            is_key: true,
            is_note_key: true,
            ..section(&parameters)
        }],
        ..Document::default()
    };
    let summary = Summary::default()
        .figure("day", day)
        .figure("measured_until", measured_until)
        .table("parameters", parameters);
    let weather = run.made.iter().map(|site| site.stored.clone()).collect();
    let content = serde_json::to_string(&ModelFile::new(&run.panel, fitted, weather))
        .map_err(|error| Error::fit("a model", error))?;
    Ok(Report {
        colophon: None,
        ..run.report(
            "fit",
            summary,
            document,
            vec![File::Text {
                name: "model.json",
                content,
            }],
        )
    })
}

pub fn fitted(forecaster: &Forecaster, view: &View) -> Result<Vec<PortfolioModel>> {
    let mut fits = Vec::new();
    forecaster.refit(view, &mut fits)?;
    Ok(fits.into_iter().map(|fit| fit.fitted).collect())
}

/// One model at one site.
struct Row<'a> {
    model: Model,
    /// Named only in a portfolio.
    site: Option<&'a str>,
    fit: &'a dyn SiteModel,
    estimate: Option<&'a Estimate>,
}

impl Row<'_> {
    fn standard_error(&self, parameter: usize) -> Option<f64> {
        *self.estimate?.standard_errors.get(parameter)?
    }
}

fn rows(models: &[PortfolioModel]) -> Vec<Row<'_>> {
    let mut rows = Vec::new();
    for fitted in models {
        for site in &fitted.sites {
            let (name, fit) = (
                (fitted.sites.len() > 1).then_some(site.name.as_str()),
                &*site.fit.model,
            );
            rows.push(Row {
                model: fitted.model,
                site: name,
                fit,
                estimate: fit.estimate(),
            });
        }
    }
    rows
}

pub fn parameters(models: &[PortfolioModel]) -> Table {
    Table::of(&rows(models))
        .text("model", |row| row.model)
        .optional_text("site", |row| row.site)
        .optional_text("likelihood", |row| Some(row.estimate?.likelihood))
        .number("theta", |row| row.fit.speed())
        .number("theta_error", |row| row.standard_error(0))
        .number("c", |row| Some(row.estimate?.diffusion.c))
        .number("c_error", |row| row.standard_error(1))
        .number("alpha", |row| {
            Some(row.estimate?.diffusion.c / row.fit.speed())
        })
        .number("noise", |row| row.estimate?.noise)
        .number("noise_error", |row| row.standard_error(2))
        .count("observations", |row| {
            row.estimate.map(|estimate| estimate.observations)
        })
        .number("log_likelihood", |row| Some(row.estimate?.log_likelihood))
        .number("aic", |row| row.estimate.map(Estimate::aic))
        .number("bic", |row| row.estimate.map(Estimate::bic))
        .finish()
}

pub fn section(parameters: &Table) -> Section {
    let note = "θ₀ is how fast errors fade, per hour, and c = α·θ₀ how fast they arise; ± is one standard error. For calibrated and empirical, θ₀ \
                is that of the ranks. Lower AIC and BIC are better, but compare only fits of one likelihood on the same rows.";
    Section::new("Parameters", note).table(Listing::new(
        parameters,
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
