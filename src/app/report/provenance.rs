//! The part that all reports share: the alerts, and the record of how the report was made.

use std::path::Path;

use serde_json::{Value, json};

use super::content::Content;
use super::outcome::Report;
use super::render::Colophon;
use super::render::folder::Origin;
use crate::app::record::Run;
use crate::app::settings::Settings;
use crate::base::calendar::Calendar;
use crate::base::findings::Finding;
use crate::base::table::{Summary, Table};
use crate::base::text::Currency;
use crate::data::input::Fingerprint;

const SUMMARY_FORMAT_VERSION: u32 = 1;

/// What a report was made from.
pub struct Provenance<'a> {
    pub command: &'static str,
    pub settings: &'a Settings,
    pub calendar: Calendar,
    pub currency: Currency,
    /// The hash of every file that was read.
    pub fingerprints: Vec<Fingerprint>,
}

impl Provenance<'_> {
    /// Completes a command's content to a report.
    pub fn report(self, content: Content, mut findings: Vec<Finding>) -> Report {
        findings.sort_by_key(|finding| !finding.is_alert());
        // No result depends on the number of threads or on the cache, so the summary must not either.
        let settings = Settings {
            threads: None,
            cache: None,
            no_cache: false,
            cache_mb: None,
            ..self.settings.clone()
        };
        let colophon = colophon(&settings, &self.fingerprints);
        let run = Summary::default()
            .figure("version", colophon.version)
            .figure("seed", colophon.seed)
            .figure("timezone", &colophon.timezone)
            .figure("step_minutes", self.calendar.step_minutes())
            .figure("settings", &settings)
            .figure("inputs", &self.fingerprints);
        let summary = summary_head(self.command)
            .figure("currency", self.currency.0)
            .followed_by(content.summary)
            .followed_by(findings_summary(&findings, &self.calendar))
            .group("run", Some(run));
        let input_files = self.fingerprints.iter().map(|input| Path::new(&input.file));
        Report {
            document: content.document,
            summary,
            files: content.files,
            findings: findings.into_iter().map(Finding::rendered).collect(),
            colophon: Some(colophon),
            bids: Vec::new(),
            origin: Origin::new(
                self.command,
                input_files.chain(self.settings.record.as_deref()),
            ),
            pending: None,
        }
    }

    /// What the desk's record keeps of the run.
    pub fn to_recorded_run(&self, findings: &[Finding]) -> Run {
        Run {
            command: self.command,
            settings: changed_settings(self.settings),
            inputs: self.fingerprints.clone(),
            findings: findings.to_vec(),
        }
    }
}

/// The keys that every `summary.json` starts with.
pub fn summary_head(command: &str) -> Summary {
    Summary::default()
        .figure("format_version", SUMMARY_FORMAT_VERSION)
        .figure("command", command)
}

/// The keys `alerts`, a table, and `warnings`, the messages of both alerts and notes.
pub fn findings_summary(findings: &[Finding], calendar: &Calendar) -> Summary {
    let alerts: Vec<&Finding> = findings
        .iter()
        .filter(|finding| finding.is_alert())
        .collect();
    let alert_table = Table::of(&alerts)
        .optional_text("code", |alert| alert.code)
        .text("message", |alert| alert.to_string())
        .optional_text("site", |alert| alert.site.as_ref())
        .optional_text("from", |alert| {
            Some(calendar.label(alert.periods.as_ref()?.start))
        })
        .optional_text("to", |alert| {
            Some(calendar.label(alert.periods.as_ref()?.end))
        })
        .detail("days", |alert| {
            alert.recurrence.as_ref().map(|recurrence| &recurrence.days)
        })
        .finish();
    let warnings: Vec<String> = findings.iter().map(Finding::to_string).collect();
    Summary::default()
        .table("alerts", alert_table)
        .figure("warnings", warnings)
}

fn colophon(settings: &Settings, fingerprints: &[Fingerprint]) -> Colophon {
    let timezone = settings
        .local_zone_name()
        .or(settings.auction_timezone.as_deref());
    let inputs = fingerprints
        .iter()
        .map(|input| format!("{} {}", input.file, input.sha256));
    Colophon {
        version: env!("CARGO_PKG_VERSION"),
        seed: settings.seed,
        timezone: timezone.unwrap_or("UTC").into(),
        changed: changed_settings(settings),
        inputs: inputs.collect(),
    }
}

/// Each setting that differs from its default, as in `paths = 500`.
fn changed_settings(settings: &Settings) -> Vec<String> {
    let given = json!(settings);
    let defaults = json!(Settings::default());
    let mut changed = Vec::new();
    for (key, value) in given.as_object().into_iter().flatten() {
        if *value != defaults[key] {
            changed.push(format!(
                "{key} = {}",
                without_defaults(value, &defaults[key])
            ));
        }
    }
    changed
}

/// Removes the keys that were not set from a table of settings, or from each table in a list.
fn without_defaults(value: &Value, default: &Value) -> Value {
    match value {
        Value::Object(table) => table
            .iter()
            .filter(|(key, entry)| **entry != default[key])
            .filter(|(_, entry)| !entry.as_array().is_some_and(Vec::is_empty))
            .map(|(key, entry)| (key.clone(), entry.clone()))
            .collect(),
        Value::Array(items) => items
            .iter()
            .map(|item| without_defaults(item, &Value::Null))
            .collect(),
        scalar => scalar.clone(),
    }
}
