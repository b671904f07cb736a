//! The first stage: reads the data and puts it on one calendar.

use std::collections::BTreeMap;

use jiff::civil::Date;

use super::given;
use super::steered_stops::mark_steered_stops;
use super::weather_variables::{mark_weather_stops, weather_variables};
use crate::app::commands::findings::Findings;
use crate::app::commands::request::Request;
use crate::app::report::Provenance;
use crate::app::settings::Settings;
use crate::base::error::Result;
use crate::base::findings::{AlertCode, Finding};
use crate::base::progress::Progress;
use crate::base::text::{Currency, counted, listed};
use crate::data::input::{self, Dataset, Fingerprint, LoadedData, PanelSettings, Track};
use crate::data::series::{Panel, View, column};
use crate::market::is_off_the_auctions_clock;

/// The settings of a run, and the data that they name.
pub struct Inputs<'a> {
    pub(super) settings: &'a Settings,
    pub(super) progress: &'a Progress<'a>,
    pub(super) dataset: Dataset,
    pub(super) panel: Panel,
    /// The hashes of the data files, and of any stored model.
    pub(super) fingerprints: Vec<Fingerprint>,
    has_early_history: bool,
}

impl<'a> Inputs<'a> {
    /// `target` names the columns to be forecast, and is empty if that is production.
    pub fn load(request: Request<'a>, target: &[&str], findings: &mut Findings) -> Result<Self> {
        let assembly = request.settings.assembly(target.last().copied())?;
        Self::load_with(request, target, &assembly, findings)
    }

    /// Like [`Self::load`], where `assembly` differs from what the settings say.
    pub fn load_with(
        request: Request<'a>,
        target: &[&str],
        assembly: &PanelSettings,
        findings: &mut Findings,
    ) -> Result<Self> {
        let settings = request.settings;
        let mut required = settings.drivers();
        required.extend(target.iter().map(|&name| name.to_owned()));
        let deadlines = settings.deadlines(request.as_of)?;
        let loaded = match request.loaded {
            Some(loaded) => loaded.clone(),
            None => Self::read_files(settings, &required)?,
        };
        request.progress.check_cancelled()?;
        let mut dataset = loaded.known_by(&deadlines)?;
        if let Some(name) = required.iter().find(|name| !dataset.has(name)) {
            return Err(dataset.missing(name));
        }

        let mut found = dataset.findings.clone();
        found.extend(file_notes(&dataset));
        let mut panel = if assembly.takes_given {
            given::assemble(&mut dataset, settings, assembly, request.as_of, &mut found)?
        } else {
            input::assemble(&dataset, assembly, &mut found)?
        };
        findings.add_all(found);

        let variables = weather_variables(settings, &dataset, &panel);
        mark_weather_stops(settings, &variables, &mut panel, findings);
        mark_steered_stops(settings, &mut panel, findings);
        Ok(Self {
            settings,
            progress: request.progress,
            fingerprints: dataset.fingerprints.clone(),
            has_early_history: has_early_history(&dataset, &panel),
            dataset,
            panel,
        })
    }

    /// Reads the files that the settings name. `required` names the columns to look for besides
    /// the usual ones.
    pub fn read_files(settings: &Settings, required: &[String]) -> Result<LoadedData> {
        input::load(&settings.sources(required)?, &settings.joining())
    }

    /// The files' content for a run that `has_several_gates`. It is read once, so that a feed which
    /// arrives meanwhile cannot set the gates apart.
    pub fn read_once(request: Request, has_several_gates: bool) -> Result<Option<LoadedData>> {
        let settings = request.settings;
        let is_needed = has_several_gates && request.loaded.is_none();
        is_needed
            .then(|| Self::read_files(settings, &settings.drivers()))
            .transpose()
    }

    /// For a day that is decided early, whether past days have forecasts of the same lead time.
    pub fn has_early_history(&self) -> bool {
        self.has_early_history
    }

    pub fn settings(&self) -> &'a Settings {
        self.settings
    }

    pub fn progress(&self) -> &'a Progress<'a> {
        self.progress
    }

    pub fn dataset(&self) -> &Dataset {
        &self.dataset
    }

    pub fn panel(&self) -> &Panel {
        &self.panel
    }

    /// The values as they were read, before they were put on the calendar.
    pub fn into_tracks(self) -> Vec<Track> {
        self.dataset.tracks
    }

    /// What is known at the gate closure for a delivery day.
    pub fn view(&self, day: Date) -> View<'_> {
        View::at_gate_closure(&self.panel, self.settings.timetable(), day)
    }

    /// What is known at a Unix second, if meters and prices arrive without delay.
    pub fn live_view(&self, day: Date, second: i64) -> View<'_> {
        View::at(
            &self.panel,
            self.settings.timetable().without_delays(),
            day,
            second,
        )
    }

    /// The currency that the data states, or else the one that the settings imply.
    pub fn currency(&self) -> Currency {
        let stated = self.dataset.currency.clone();
        Currency(stated.or(self.settings.currency_code()))
    }

    /// What reports call the plant: `--name`, or else the name of its site or of its first file.
    pub fn plant_name(&self) -> String {
        if let Some(name) = &self.settings.name {
            return name.clone();
        }
        match &self.panel.sites[..] {
            [only] if only.name == "total" && !only.has_plant => "The battery".into(),
            [only] if only.name == "total" => {
                let stem = self.settings.data.first().and_then(|path| path.file_stem());
                stem.map_or("The plant".into(), |stem| {
                    stem.to_string_lossy().into_owned()
                })
            }
            [only] => only.name.clone(),
            sites => counted(sites.len(), "site"),
        }
    }

    /// What a report records of how it was made.
    pub fn provenance(&self, command: &'static str) -> Provenance<'a> {
        Provenance {
            command,
            settings: self.settings,
            calendar: self.panel.calendar.clone(),
            currency: self.currency(),
            fingerprints: self.fingerprints.clone(),
        }
    }

    /// Alerts if the delivery days may not start when the auction's days do.
    pub fn check_timezone(&self, findings: &mut Findings) {
        let settings = self.settings;
        if settings.bidding_zone.is_some() || settings.auction_timezone.is_some() {
            return;
        }
        match settings.timezone.as_deref() {
            None => {
                let message = "no --timezone is given, so delivery days run from midnight UTC; \
                               give it, or --bidding-zone";
                findings.alert(AlertCode::NoTimezone, message);
            }
            Some(name) if is_off_the_auctions_clock(name) => {
                let message = format!(
                    "delivery days run from midnight in {name}, but the day-ahead auction's day \
                     there is the Central European one; give --bidding-zone, or else \
                     --auction-timezone"
                );
                findings.alert(AlertCode::AuctionDay, message);
            }
            Some(_) => {}
        }
    }
}

/// Whether every column that the point forecasts rest on has a history of early issues.
fn has_early_history(dataset: &Dataset, panel: &Panel) -> bool {
    let uses_drivers = panel.sites.iter().any(|site| site.made.is_some());
    let is_source = |track: &&Track| {
        track.column == column::FORECAST || (uses_drivers && panel.drivers.contains(&track.column))
    };
    let mut sources = dataset.tracks.iter().filter(is_source);
    sources.all(|track| {
        track
            .issues
            .as_ref()
            .is_some_and(|issues| issues.has_early_history)
    })
}

/// The reader's notes on the files. A note that several files share is given once.
fn file_notes(dataset: &Dataset) -> Vec<Finding> {
    let mut files_by_note: BTreeMap<&str, Vec<&str>> = BTreeMap::new();
    for summary in &dataset.summaries {
        for note in &summary.notes {
            files_by_note.entry(note).or_default().push(&summary.file);
        }
    }
    files_by_note
        .into_iter()
        .map(|(note, files)| Finding::note(format!("{}: {note}", listed(files, 3))))
        .collect()
}
