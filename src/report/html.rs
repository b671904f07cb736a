//! A document as one self-contained page. The template escapes every value.

use std::io::{self, Write};

use minijinja::Environment;
use minijinja::value::Serde;
use serde::Serialize;

use super::document::{Colophon, Document};

#[derive(Serialize)]
pub struct Page<'a> {
    pub document: &'a Document,
    pub alerts: Vec<&'a str>,
    pub notes: Vec<&'a str>,
    pub run: &'a Colophon,
}

pub fn write(page: &Page, out: &mut dyn Write) -> io::Result<()> {
    let mut environment = Environment::new();
    environment.add_template("report.html", include_str!("report.html")).map_err(io::Error::other)?;
    let page = environment
        .get_template("report.html")
        .and_then(|template| template.render(Serde(page)))
        .map_err(io::Error::other)?;
    out.write_all(page.as_bytes())
}
