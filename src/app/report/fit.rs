//! The report of `fit`.

use jiff::civil::Date;

use super::content::Content;
use super::render::{Document, Section};
use super::shared::parameters;
use crate::base::calendar::{Calendar, label};
use crate::base::findings::Finding;
use crate::base::table::Summary;
use crate::forecast::production::PortfolioModel;

pub fn content(calendar: &Calendar, day: Date, models: &[PortfolioModel]) -> Content {
    let measured_until = models[0].measured_until;
    let until = label(calendar.zone(), measured_until.as_second());
    let mut headline = vec![format!("Fitted for {day}, on measurements before {until}.")];
    if parameters::has_flat_likelihood(models) {
        headline
            .push("Where θ₀ has no standard error, c is determined, but θ₀ and α are not.".into());
    }

    let table = parameters::table(models);
    let section = Section {
        is_key: true,
        is_note_key: true,
        ..parameters::section(&table)
    };
    Content {
        summary: Summary::default()
            .figure("day", day)
            .figure("measured_until", measured_until)
            .table("parameters", table),
        document: Document {
            title: "Fitted models".into(),
            headline,
            sections: vec![section],
            ..Document::default()
        },
        files: Vec::new(),
    }
}

/// Explains why a standard error is missing from the table, if one is.
pub fn flat_likelihood_note(models: &[PortfolioModel]) -> Option<Finding> {
    let message = "where θ₀ has no standard error the likelihood is flat in it: c is determined, \
                   but θ₀ and α are not";
    parameters::has_flat_likelihood(models).then(|| Finding::note(message))
}
