//! What all commands share: loading the data, choosing days, and the summary's frame.

use std::collections::BTreeMap;
use std::sync::Arc;

use jiff::civil::Date;
use serde_json::{Value, json};

use crate::backtest::{DayResult, Desk, Job};
use crate::calendar::Calendar;
use crate::error::{Error, Result};
use crate::input::{self, Fingerprint, Inputs};
use crate::market::Rules;
use crate::production::Stored;
use crate::report::{Document, Report, Writer, files};
use crate::series::{Dataset, Gate, View, column};
use crate::settings::Settings;
use crate::text::{counted, listed};

const SUMMARY_FORMAT_VERSION: u32 = 1;
/// Warnings of one kind beyond this many are only counted.
const MOST_WARNINGS: usize = 12;

pub struct Run<'a> {
    pub settings: &'a Settings,
    pub inputs: Inputs,
    pub data: Dataset,
    pub warnings: Vec<String>,
}

impl<'a> Run<'a> {
    /// `target` names the columns that are forecast, where that is not production.
    pub fn load(settings: &'a Settings, target: &[&str]) -> Result<Self> {
        let wanted: Vec<String> =
            settings.driver.iter().cloned().chain(target.iter().map(|&name| name.into())).collect();
        let inputs = input::load(settings, &wanted)?;
        let mut warnings: Vec<String> = inputs
            .accounts
            .iter()
            .flat_map(|file| file.notes.iter().map(|note| format!("{}: {note}", file.file)))
            .collect();
        let data = input::assemble(&inputs, settings, target.last().copied(), &mut warnings)?;
        Ok(Self { settings, inputs, data, warnings })
    }

    /// Loads the data for a job on production, which needs forecasts, measurements and capacities.
    pub fn for_production(settings: &'a Settings) -> Result<Self> {
        let mut run = Self::load(settings, &[])?;
        if let Some(name) = [column::FORECAST, column::ACTUAL].into_iter().find(|name| !run.inputs.has(name)) {
            return Err(run.inputs.missing(name));
        }
        if let Some(site) = run.data.sites.iter().find(|site| site.capacity.whole().span().is_none()) {
            let remedy = if run.data.sites.len() > 1 {
                format!("give one for {} in a [[site]] table", site.name)
            } else {
                "give the capacity with --capacity MW".into()
            };
            return Err(Error::MissingColumn {
                files: run.inputs.file_names(),
                column: column::CAPACITY.into(),
                remedy,
            });
        }
        run.inputs.tracks = Vec::new();
        run.warn_of_zone();
        run.warn_all(input::suspects(&run.data));
        Ok(run)
    }

    pub fn warn_of_zone(&mut self) {
        self.warnings.extend(
            self.settings
                .timezone
                .is_none()
                .then(|| "no --timezone is given, so delivery days run from midnight UTC".into()),
        );
    }

    pub fn warn_all(&mut self, warnings: Vec<String>) {
        let more = warnings.len().saturating_sub(MOST_WARNINGS);
        self.warnings.extend(
            warnings.into_iter().take(MOST_WARNINGS).chain((more > 0).then(|| format!("and {more} more like these"))),
        );
    }

    /// Each different message once, with the days that it concerns.
    pub fn warn_by_day(&mut self, lead: &str, messages: impl Iterator<Item = (Date, String)>) {
        let mut days: BTreeMap<String, Vec<Date>> = BTreeMap::new();
        for (day, message) in messages {
            let general = message.replace(&day.to_string(), "the day");
            days.entry(general.split_once(", and has ").map_or(general.clone(), |(need, _)| need.into()))
                .or_default()
                .push(day);
        }
        self.warn_all(
            days.into_iter()
                .map(|(message, days)| format!("{lead}{} ({}): {message}", counted(days.len(), "day"), listed(days, 5)))
                .collect(),
        );
    }

    pub fn view(&self, day: Date) -> View<'_> {
        View::new(&self.data, Gate::new(self.settings), day)
    }

    pub fn currency(&self) -> String {
        self.inputs.currency.clone().unwrap_or("¤".into())
    }

    pub fn desk(&mut self, job: Job, first: Date) -> Result<Desk<'a>> {
        let mut stored = None;
        if let Some(path) = self.settings.fitted.as_ref().filter(|_| job != Job::Fit) {
            let (bytes, fingerprint) = Fingerprint::read(path)?;
            stored = Some(Stored::parse(&fingerprint.file, &bytes, &self.data)?);
            self.inputs.fingerprints.push(fingerprint);
        }
        let (trades, mut warnings) = ([Job::Bid, Job::Backtest].contains(&job), Vec::new());
        let known = if job == Job::Bid { self.view(first).measured_until() } else { i64::MAX / 2 };
        let mut rules = Rules::new(self.settings, &self.data, known, &mut warnings)?;
        if trades {
            self.warnings.extend(warnings);
            let lacking =
                rules.imbalance_columns().into_iter().chain([column::DAY_AHEAD]).find(|name| !self.data.has(name));
            match lacking {
                Some(name) if self.settings.market.is_some() || self.settings.price_impact > 0.0 => {
                    return Err(self.inputs.missing(name));
                }
                Some(name) => {
                    rules.market = None;
                    let effect = if job == Job::Bid {
                        "no spread is expected and revenue is unknown"
                    } else {
                        "forecasts are scored but no strategy is settled"
                    };
                    self.warnings.push(format!("the data has no {name}, so {effect}"));
                }
                None => {}
            }
        }
        Desk::new(self.settings, job, rules, self.currency(), stored)
    }

    /// `--day`, or else the last day whose forecast reaches past noon. A file cut at another zone's
    /// midnight has an hour or two of the day after.
    pub fn day(&self) -> Date {
        let (calendar, last) =
            (&self.data.calendar, self.data.total().forecast.whole().span().map_or(0, |span| span.end - 1));
        self.settings.day.unwrap_or_else(|| calendar.date(last - 12 * calendar.per_hour() as i64))
    }

    /// Warns where the latest measurement that a day's models could use is old.
    pub fn warn_if_stale(&mut self, day: Date) {
        let view = self.view(day);
        let age = view
            .total()
            .actual()
            .span()
            .map_or(0, |span| (view.measured_until() - span.end) as usize / view.calendar().slots());
        self.warnings.extend(
            (age >= 3)
                .then(|| format!("the measurements end {} earlier than they could; update them", counted(age, "day"))),
        );
    }

    /// The summary: a frame around the command's own fields.
    pub fn summary(&self, command: &str, fields: Value) -> Value {
        let mut summary =
            json!({ "format_version": SUMMARY_FORMAT_VERSION, "command": command, "currency": self.inputs.currency });
        fields.as_object().into_iter().flatten().for_each(|(key, value)| summary[key] = value.clone());
        summary["warnings"] = json!(self.warnings);
        let mut settings = self.settings.clone();
        settings.threads = None;
        summary["run"] = json!({
            "version": env!("CARGO_PKG_VERSION"),
            "seed": settings.seed,
            "timezone": settings.timezone.as_deref().unwrap_or("UTC"),
            "step_minutes": self.data.calendar.step_minutes(),
            "settings": serde_json::to_value(&settings).unwrap_or_default(),
            "inputs": self.inputs.fingerprints,
        });
        summary
    }

    /// `quantiles.csv`, and `site-quantiles.csv` if it was asked for.
    pub fn quantile_files(&self, days: &Arc<Vec<DayResult>>, names: &[String]) -> Vec<(&'static str, Writer)> {
        let writer = |per_site: bool| -> Writer {
            let (calendar, days, names) = (self.data.calendar.clone(), days.clone(), names.to_vec());
            Box::new(move |out| {
                let models = names
                    .iter()
                    .enumerate()
                    .flat_map(|(index, name)| days.iter().map(move |day| (name, &day.models[index])));
                if per_site {
                    let rows = models.flat_map(|(name, model)| {
                        model.sites.iter().map(|(site, outlooks)| (vec![site.clone(), name.clone()], &outlooks[..]))
                    });
                    return files::quantiles(out, &calendar, (&["site", "model"], "mean", column::ACTUAL), rows);
                }
                files::quantiles(
                    out,
                    &calendar,
                    (&["model"], "mean", column::ACTUAL),
                    models.map(|(name, model)| (vec![name.clone()], &model.outlooks[..])),
                )
            })
        };
        [("quantiles.csv", writer(false))]
            .into_iter()
            .chain(self.settings.per_site.then(|| ("site-quantiles.csv", writer(true))))
            .collect()
    }
}

pub fn report(document: Document, summary: Value, files: Vec<(&'static str, Writer)>) -> Report {
    Report { document, summary, files, has_page: true, bids: Vec::new() }
}

/// A period's start on the market's clock, as hours and minutes.
pub fn clock(calendar: &Calendar, period: i64) -> String {
    calendar.local(period).strftime("%H:%M").to_string()
}
