//! The report of `forecast`.

use std::sync::Arc;

use super::content::Content;
use super::render::{Document, File, Section};
use super::shared::charts::{FAN_NOTE, fan, histogram};
use super::shared::quantiles::{Energy, energy_listing, energy_table, model_names, quantile_files};
use super::shared::sources;
use crate::app::settings::Settings;
use crate::base::calendar::{Calendar, Period};
use crate::base::table::{LongTable, Summary, Table};
use crate::base::text::amount;
use crate::data::series::Panel;
use crate::trading::backtest::DayResult;

/// A batch of `paths.csv` holds about this many values.
const BATCH_VALUES: usize = 1 << 20;

/// What `forecast` found.
pub struct ForecastReport<'a> {
    pub settings: &'a Settings,
    pub plant_name: String,
    pub panel: &'a Panel,
    /// The period in which an intraday forecast was made.
    pub as_of: Option<Period>,
    /// The recent record of the point forecast's sources.
    pub sources: Table,
    /// The one day that was forecast.
    pub days: Arc<[DayResult]>,
}

impl ForecastReport<'_> {
    pub fn content(self) -> Content {
        let calendar = &self.panel.calendar;
        let energies: Vec<Energy> = self.days[0]
            .models
            .iter()
            .map(|model| Energy::of(self.panel, model))
            .collect();
        let energy = energy_table(&energies);
        let document = self.document(&energies[0], &energy);
        let summary = Summary::default()
            .figure("day", self.days[0].day)
            .figure("as_of", self.as_of.map(|period| calendar.label(period)))
            .table("energy", energy)
            .table("sources", self.sources);

        let models = model_names(&self.days[0]);
        let days = self.days;
        let mut files = quantile_files(calendar, &days, &models, self.settings);
        let paths = path_table(calendar.clone(), days, self.settings.paths);
        files.push(File::table("paths", paths));
        Content {
            summary,
            document,
            files,
        }
    }

    /// The headline speaks of the first model, whose energy is `first_energy`.
    fn document(&self, first_energy: &Energy, energy_table: &Table) -> Document {
        let day = self.days[0].day;
        let when = match self.as_of {
            Some(period) => format!("From {} on {day}", self.panel.calendar.clock(period)),
            None => format!("On {day}"),
        };
        let headline = format!(
            "{when}, expect {} MWh, with an 80% chance of {} to {} MWh. The point forecast is {} \
             MWh.",
            amount(first_energy.mean()),
            amount(first_energy.quantile(0.1)),
            amount(first_energy.quantile(0.9)),
            amount(first_energy.vendor)
        );

        let mut sections = Vec::new();
        for model in &self.days[0].models {
            let heading = format!("Output by {}", model.used);
            sections.push(Section::new(heading, FAN_NOTE).chart(&fan(self.panel, model)));
        }
        let note = "Each path adds up to one total, so errors that persist widen this.";
        let energy_section = Section::new("The day's energy", note)
            .chart(&histogram(&first_energy.totals, "Energy, MWh"))
            .key_table(energy_listing(energy_table));
        sections.push(energy_section);
        sections.extend(sources::section(&self.sources, sources::RECENT));
        Document {
            title: format!("{}: forecast for {day}", self.plant_name),
            assurance: Some("No alerts.".into()),
            headline: vec![headline],
            sections,
            ..Document::default()
        }
    }
}

/// `paths.csv`, for the only day in `days`: a row for each model and period, a column for each
/// path.
fn path_table(calendar: Calendar, days: Arc<[DayResult]>, paths: usize) -> LongTable {
    let rows_per_batch = BATCH_VALUES.div_ceil(paths);
    let batches_per_model = days[0].models[0].ensemble.len().div_ceil(rows_per_batch);
    LongTable::new(days[0].models.len() * batches_per_model, move |batch| {
        let model = &days[0].models[batch / batches_per_model];
        let rows = model
            .ensemble
            .chunks(rows_per_batch)
            .nth(batch % batches_per_model)
            .unwrap_or_default();
        let mut table = Table::of(rows)
            .period(&calendar, |members| members.period)
            .text("model", |_| model.used)
            .decimals(4);
        for path in 0..paths {
            table = table.number(&format!("path_{}", path + 1), |members| {
                f64::from(members.paths[path]).min(members.capacity.0)
            });
        }
        table.finish()
    })
}
