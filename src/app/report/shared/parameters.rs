//! The table of the production models' fitted parameters.

use crate::app::report::render::Format::{Fixed, Sized, Text};
use crate::app::report::render::{Listing, Section};
use crate::base::table::Table;
use crate::forecast::production::{Model, PortfolioModel, SiteModel};
use crate::forecast::sde::Estimate;

// The order of the parameters in `Estimate::standard_errors`.
const THETA: usize = 0;
const C: usize = 1;
const NOISE: usize = 2;

/// One model at one site.
struct Row<'a> {
    model: Model,
    /// The site's name is given only in a portfolio.
    site: Option<&'a str>,
    fit: &'a dyn SiteModel,
    /// Only a diffusion has a maximum-likelihood estimate.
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
        let is_portfolio = fitted.sites.len() > 1;
        for site in &fitted.sites {
            let fit = &*site.fit.model;
            rows.push(Row {
                model: fitted.model,
                site: is_portfolio.then_some(site.name.as_str()),
                fit,
                estimate: fit.estimate(),
            });
        }
    }
    rows
}

/// Whether some diffusion's likelihood is so flat in θ₀ that θ₀ has no standard error.
pub fn has_flat_likelihood(models: &[PortfolioModel]) -> bool {
    rows(models)
        .iter()
        .any(|row| row.estimate.is_some() && row.standard_error(THETA).is_none())
}

pub fn table(models: &[PortfolioModel]) -> Table {
    Table::of(&rows(models))
        .text("model", |row| row.model)
        .optional_text("site", |row| row.site)
        .optional_text("likelihood", |row| Some(row.estimate?.likelihood))
        .number("theta", |row| row.fit.speed())
        .number("theta_error", |row| row.standard_error(THETA))
        .number("c", |row| Some(row.estimate?.diffusion.c))
        .number("c_error", |row| row.standard_error(C))
        .number("alpha", |row| {
            Some(row.estimate?.diffusion.c / row.fit.speed())
        })
        .number("noise", |row| row.estimate?.noise)
        .number("noise_error", |row| row.standard_error(NOISE))
        .count("observations", |row| {
            row.estimate.map(|estimate| estimate.observations)
        })
        .number("log_likelihood", |row| Some(row.estimate?.log_likelihood))
        .number("aic", |row| row.estimate.map(Estimate::aic))
        .number("bic", |row| row.estimate.map(Estimate::bic))
        .finish()
}

pub fn section(parameters: &Table) -> Section {
    let note = "θ₀ is how fast errors fade, per hour, and c = α·θ₀ how fast they arise; ± is one \
                standard error. For calibrated and empirical, θ₀ is that of the ranks. Lower AIC \
                and BIC are better, but compare only fits of one likelihood on the same rows.";
    let columns = [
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
    ];
    Section::new("Parameters", note).table(Listing::new(parameters, "/parameters", &columns))
}
