//! A document as one self-contained page. The template escapes every value.

use std::io::{self, Write};

use minijinja::Environment;
use minijinja::value::Serde;
use serde_json::{Value, json};

use super::Document;
use crate::settings::Settings;

pub fn write(document: &Document, summary: &Value, out: &mut dyn Write) -> io::Result<()> {
    let defaults = json!(Settings::default());
    let settings = summary["run"]["settings"].as_object().into_iter().flatten();
    let (changed, kept): (Vec<_>, Vec<_>) =
        settings.filter(|(_, value)| !value.is_null()).partition(|(key, value)| defaults[key] != **value);
    let lines = |settings: Vec<(&String, &Value)>| {
        settings.iter().map(|(key, value)| format!("{key} = {value}")).collect::<Vec<_>>()
    };
    let context = json!({ "document": document, "warnings": summary["warnings"], "run": summary["run"], "changed": lines(changed), "kept": lines(kept) });
    let mut environment = Environment::new();
    environment.add_template("report.html", include_str!("report.html")).map_err(io::Error::other)?;
    let page = environment
        .get_template("report.html")
        .and_then(|template| template.render(Serde(&context)))
        .map_err(io::Error::other)?;
    out.write_all(page.as_bytes())
}
