//! What all commands share: loading the data, gathering findings, and the frame of a report.

use std::borrow::Cow;
use std::collections::BTreeMap;

use jiff::civil::Date;
use serde_json::{Value, json};

use crate::app::report::{Colophon, Document, File, Origin, Report};
use crate::app::settings::Settings;
use crate::base::calendar::{Calendar, Period, shift};
use crate::base::error::{Error, Result};
use crate::base::findings::{AlertCode, Effect, Finding, Recurrence};
use crate::base::progress::Progress;
use crate::base::table::{Summary, Table};
use crate::base::text::{Currency, counted, listed};
use crate::data::input::{self, Dataset, Fingerprint};
use crate::data::screening::{Screening, review};
use crate::data::series::{Panel, View, column, hull};
use crate::forecast::production::ModelFile;
use crate::forecast::weather::BlendedSite;
use crate::market::is_off_the_auctions_clock;

pub const SUMMARY_FORMAT_VERSION: u32 = 1;
/// Notes of one kind beyond this many are only counted.
const MOST_NOTES: usize = 12;

/// What production is forecast for.
#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    OneDay,
    Backtest,
    /// One day, without any stored model.
    Fitting,
}

/// What a command is given.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub settings: &'a Settings,
    /// In place of the files that the settings name.
    pub data: Option<&'a Dataset>,
    pub progress: &'a Progress<'a>,
    /// The Unix second of an intraday forecast.
    pub as_of: Option<i64>,
}

pub struct Run<'a> {
    pub settings: &'a Settings,
    pub progress: &'a Progress<'a>,
    pub dataset: Cow<'a, Dataset>,
    pub panel: Panel,
    pub findings: Vec<Finding>,
    /// Missing until the data is screened, or if that is turned off.
    pub screening: Option<Screening>,
    /// What `--fitted` names, until the forecaster takes it.
    pub stored: Option<ModelFile>,
    /// The sites whose forecast was made here, and the last day that it was made for.
    pub made: Vec<BlendedSite>,
    pub made_through: Option<Date>,
    /// Of the data files, and of any other file that is read.
    pub fingerprints: Vec<Fingerprint>,
}

impl<'a> Run<'a> {
    /// `target` names the columns that are forecast, where that is not production.
    pub fn load(request: Request<'a>, target: &[&str]) -> Result<Self> {
        let Request {
            settings,
            data,
            progress,
            as_of,
        } = request;
        let wanted: Vec<String> = settings
            .drivers()
            .into_iter()
            .chain(target.iter().map(|&name| name.into()))
            .collect();
        let dataset = match data {
            Some(data) => Cow::Borrowed(data),
            None => Cow::Owned(input::load(
                &settings.sources(&wanted)?,
                &settings.joining(as_of)?,
            )?),
        };
        if let Some(name) = wanted.iter().find(|name| !dataset.has(name)) {
            return Err(dataset.missing(name));
        }

        let mut findings = dataset.findings.clone();
        findings.extend(file_notes(&dataset));
        let panel = input::assemble(
            &dataset,
            &settings.assembly(target.last().copied())?,
            &mut findings,
        )?;
        let mut run = Self {
            settings,
            progress,
            fingerprints: dataset.fingerprints.clone(),
            dataset,
            panel,
            findings,
            screening: None,
            stored: None,
            made: Vec::new(),
            made_through: None,
        };
        run.mark_weather_stops();
        Ok(run)
    }

    /// Loads the data for a job on production, which needs capacities, and forecasts or what makes them.
    pub fn for_production(request: Request<'a>, purpose: Purpose) -> Result<Self> {
        let mut run = Self::load(request, &[])?;
        run.check_columns()?;
        let variables = run.variables();
        // The panel has all that is needed from here on, in less memory.
        if let Cow::Owned(dataset) = &mut run.dataset {
            dataset.tracks = Vec::new();
        }
        run.check_zone();

        if let Some(path) = run
            .settings
            .fitted
            .as_ref()
            .filter(|_| purpose != Purpose::Fitting)
        {
            let (bytes, fingerprint) = Fingerprint::read(path, run.settings.in_memory.get(path))?;
            run.stored = Some(ModelFile::parse(&fingerprint.file, &bytes, &run.panel)?);
            run.fingerprints.push(fingerprint);
        }
        if run.makes_forecasts() {
            run.make_forecasts(variables, purpose != Purpose::Backtest, request.as_of)?;
        }
        Ok(run)
    }

    fn check_columns(&self) -> Result<()> {
        let sites = &self.panel.sites;
        let may_be_new = sites.is_empty() && !self.panel.drivers.is_empty();
        let mut needed = [column::FORECAST, column::ACTUAL].into_iter();
        if let Some(name) =
            needed.find(|name| !self.dataset.has(name) && !self.makes_forecasts() && !may_be_new)
        {
            return Err(self.dataset.missing(name));
        }
        let remedy = match sites
            .iter()
            .find(|site| site.capacity.whole().span().is_none())
        {
            Some(site) if sites.len() > 1 => {
                format!("give one for {} in a [[site]] table", site.name)
            }
            None if !may_be_new => return Ok(()),
            _ => "give the capacity with --capacity MW".into(),
        };
        Err(Error::MissingColumn {
            files: self.dataset.file_names(),
            column: column::CAPACITY.into(),
            remedy,
        })
    }

    pub fn note(&mut self, message: impl Into<String>) {
        self.findings.push(Finding::note(message));
    }

    pub fn alert(&mut self, code: AlertCode, message: impl Into<String>) {
        self.findings.push(Finding::alert(code, message));
    }

    /// Tells if delivery days may not be the auction's.
    pub fn check_zone(&mut self) {
        let settings = self.settings;
        if settings.bidding_zone.is_some() || settings.auction_timezone.is_some() {
            return;
        }
        match settings.timezone.as_deref() {
            None => {
                let message = "no --timezone is given, so delivery days run from midnight UTC; give it, or --bidding-zone";
                self.alert(AlertCode::NoTimezone, message);
            }
            Some(name) if is_off_the_auctions_clock(name) => {
                let message = format!(
                    "delivery days run from midnight in {name}, but the day-ahead auction's day there is the Central \
                     European one; give --bidding-zone, or else --auction-timezone"
                );
                self.alert(AlertCode::AuctionDay, message);
            }
            Some(_) => {}
        }
    }

    /// Screens the mornings through that for `last`, and reviews the history as it stood then.
    pub fn screen(&mut self, last: Date, as_of: Option<i64>) {
        self.screening = self
            .settings
            .screen(&self.panel)
            .map(|screen| screen.run(&mut self.panel, last, as_of));
        self.add(review(&self.view(last)));
    }

    /// Adds every alert, and a few of the notes.
    pub fn add(&mut self, findings: Vec<Finding>) {
        let (alerts, notes): (Vec<_>, Vec<_>) = findings.into_iter().partition(Finding::is_alert);
        let more = notes.len().saturating_sub(MOST_NOTES);
        self.findings
            .extend(alerts.into_iter().chain(notes.into_iter().take(MOST_NOTES)));
        if more > 0 {
            self.note(format!(
                "and {more} more notes like these; `jacobid check` has them all"
            ));
        }
    }

    /// Gathers findings of many days. Alerts of one code and site become one, in the words of the first.
    /// Notes, and the reasons for skipping, stay apart unless their words are the same.
    pub fn add_by_day(&mut self, effect: Effect, findings: impl Iterator<Item = (Date, Finding)>) {
        let mut groups: BTreeMap<_, (Finding, Vec<Date>)> = BTreeMap::new();
        for (day, finding) in findings {
            let wording =
                (!finding.is_alert() || effect == Effect::Skipped).then(|| finding.message.clone());
            let key = (finding.code, finding.site.clone(), wording);
            let (first, days) = groups.entry(key).or_insert((finding.clone(), Vec::new()));
            first.periods = Some(hull([first.periods.take(), finding.periods]))
                .filter(|periods| !periods.is_empty());
            days.push(day);
        }
        let gathered = groups.into_values().map(|(first, mut days)| {
            days.sort_unstable();
            days.dedup();
            Finding {
                recurrence: Some(Recurrence { effect, days }),
                ..first
            }
        });
        self.add(gathered.collect());
    }

    /// Tells of the days that had to be left out. A reason names no day, so that like ones can be gathered.
    pub fn add_skipped(&mut self, skipped: impl Iterator<Item = (Date, String)>) {
        self.add_by_day(
            Effect::Skipped,
            skipped.map(|(day, reason)| (day, Finding::alert(AlertCode::DaysSkipped, reason))),
        );
    }

    pub fn view(&self, day: Date) -> View<'_> {
        View::at_gate_closure(&self.panel, self.settings.timetable(), day)
    }

    fn currency_code(&self) -> Option<String> {
        self.dataset
            .currency
            .clone()
            .or(self.settings.currency_code())
    }

    pub fn currency(&self) -> Currency {
        Currency(self.currency_code())
    }

    /// What reports call the plant: as it is told, or else by its site or its first file.
    pub fn name(&self) -> String {
        let file = || {
            Some(
                self.settings
                    .data
                    .first()?
                    .file_stem()?
                    .to_string_lossy()
                    .into_owned(),
            )
        };
        self.settings
            .name
            .clone()
            .unwrap_or_else(|| match &self.panel.sites[..] {
                [only] if only.name == "total" => file().unwrap_or("The plant".into()),
                [only] => only.name.clone(),
                sites => counted(sites.len(), "site"),
            })
    }

    /// `--day`, or else the last day that the forecast covers.
    pub fn day(&self) -> Date {
        self.settings.day.or(self.made_through).unwrap_or_else(|| {
            let sites = self.panel.sites.iter();
            let sent = sites
                .flat_map(|site| [&site.forecast, &site.impossible.forecast, &site.issues.late]);
            self.first_open_day(self.last_day(hull(sent.map(|series| series.whole().span())).end))
        })
    }

    /// A file cut at another zone's midnight has an hour or two of the day after.
    pub fn last_day(&self, end: Period) -> Date {
        self.panel
            .calendar
            .date(end - 1 - 12 * self.panel.calendar.per_hour() as i64)
    }

    /// Issues reach further than the next auction, so with them the day is the first, up to `last`, that
    /// neither the newest issue nor the prices show to be closed.
    pub fn first_open_day(&self, last: Date) -> Date {
        let calendar = &self.panel.calendar;
        let Some(newest) = self
            .panel
            .sites
            .iter()
            .filter_map(|site| site.issues.newest)
            .max()
        else {
            return last;
        };
        let next = shift(calendar.date_at(newest), 1);
        let open = if newest <= self.settings.timetable().closure(calendar, next) {
            next
        } else {
            shift(next, 1)
        };
        let unpriced = self
            .panel
            .column(column::DAY_AHEAD)
            .span()
            .map(|span| shift(self.last_day(span.end), 1));
        unpriced
            .filter(|&day| day <= last)
            .map_or(open, |day| day.max(open))
            .min(last)
    }

    /// Puts the frame that every summary has around the command's own part.
    pub fn report(
        mut self,
        command: &str,
        own: Summary,
        document: Document,
        files: Vec<File>,
    ) -> Report {
        self.findings.sort_by_key(|finding| !finding.is_alert());
        // No result depends on the number of threads, so neither does the summary.
        let settings = Settings {
            threads: None,
            ..self.settings.clone()
        };
        let colophon = colophon(&settings, &self.fingerprints);
        let run = Summary::default()
            .figure("version", colophon.version)
            .figure("seed", colophon.seed)
            .figure("timezone", &colophon.timezone)
            .figure("step_minutes", self.panel.calendar.step_minutes())
            .figure("settings", &settings)
            .figure("inputs", &self.fingerprints);
        let summary = Summary::default()
            .figure("format_version", SUMMARY_FORMAT_VERSION)
            .figure("command", command)
            .figure("currency", self.currency_code())
            .followed_by(own)
            .table("alerts", alert_table(&self.findings, &self.panel.calendar))
            .figure(
                "warnings",
                self.findings
                    .iter()
                    .map(Finding::to_string)
                    .collect::<Vec<_>>(),
            )
            .group("run", Some(run));
        let origin = Origin::new(command, self.fingerprints.iter().map(|input| &input.file));
        let findings = self.findings.into_iter().map(Finding::rendered).collect();
        Report {
            document,
            summary,
            files,
            findings,
            colophon: Some(colophon),
            bids: Vec::new(),
            origin,
        }
    }
}

/// A note that many files share is given once.
fn file_notes(dataset: &Dataset) -> Vec<Finding> {
    let mut files_by_note: BTreeMap<&str, Vec<&str>> = BTreeMap::new();
    for account in &dataset.accounts {
        account
            .notes
            .iter()
            .for_each(|note| files_by_note.entry(note).or_default().push(&account.file));
    }
    files_by_note
        .into_iter()
        .map(|(note, files)| Finding::note(format!("{}: {note}", listed(files, 3))))
        .collect()
}

pub fn alert_table(findings: &[Finding], calendar: &Calendar) -> Table {
    let alerts: Vec<&Finding> = findings
        .iter()
        .filter(|finding| finding.is_alert())
        .collect();
    Table::of(&alerts)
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
        .finish()
}

fn colophon(settings: &Settings, fingerprints: &[Fingerprint]) -> Colophon {
    let (own, defaults) = (json!(settings), json!(Settings::default()));
    let differing = own
        .as_object()
        .into_iter()
        .flatten()
        .filter(|(key, value)| defaults[key] != **value);
    let changed = differing
        .map(|(key, value)| format!("{key} = {}", without_defaults(value, &defaults[key])));
    Colophon {
        version: env!("CARGO_PKG_VERSION"),
        seed: settings.seed,
        timezone: settings
            .local_zone_name()
            .or(settings.auction_timezone.as_deref())
            .unwrap_or("UTC")
            .into(),
        changed: changed.collect(),
        inputs: fingerprints
            .iter()
            .map(|input| format!("{} {}", input.file, input.sha256))
            .collect(),
    }
}

/// A table shows only the keys that were set.
fn without_defaults(value: &Value, default: &Value) -> Value {
    let is_unset =
        |own: &Value, default: &Value| own == default || own.as_array().is_some_and(Vec::is_empty);
    match value {
        Value::Object(table) => table
            .iter()
            .filter(|(key, own)| !is_unset(own, &default[key]))
            .map(|(key, own)| (key.clone(), own.clone()))
            .collect(),
        Value::Array(items) => items
            .iter()
            .map(|item| without_defaults(item, &Value::Null))
            .collect(),
        plain => plain.clone(),
    }
}
