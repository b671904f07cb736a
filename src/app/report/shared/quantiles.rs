//! Tables of forecasts: quantiles by period, and a day's energy.

use std::sync::Arc;

use crate::app::report::render::Format::{Fixed, Sized, Text};
use crate::app::report::render::{File, Listing, Section};
use crate::app::settings::Settings;
use crate::base::calendar::Calendar;
use crate::base::numeric::{mean, quantile, sorted};
use crate::base::table::{Builder, LongTable, Table};
use crate::data::series::{Panel, column};
use crate::forecast::scoring::PeriodForecast;
use crate::trading::backtest::{DayResult, ModelDay};

/// The distance in percent between the quantile levels that every forecast has.
pub const USUAL_STEP: usize = 5;

/// The models that a day was really forecast with, which may be stand-ins for those asked for.
pub fn model_names(day: &DayResult) -> Vec<String> {
    day.models
        .iter()
        .map(|model| model.used.to_string())
        .collect()
}

/// Finishes a table with the columns of a forecast: its mean, a quantile at every `step` percent,
/// and the outcome. `forecast_of` finds the forecast in a row.
pub fn with_quantiles<'a, R>(
    table: Builder<'a, R>,
    [mean_column, outcome_column]: [&str; 2],
    step: usize,
    forecast_of: fn(&R) -> &PeriodForecast,
) -> Table {
    let mut table = table
        .decimals(4)
        .number(mean_column, |row| forecast_of(row).mean);
    for percent in (step..100).step_by(step) {
        let name = format!("q{percent:02}");
        table = table.number(&name, |row| forecast_of(row).percentile(percent));
    }
    table
        .decimals(6)
        .number(outcome_column, |row| forecast_of(row).actual)
        .finish()
}

/// `quantiles.csv`, and with `--per-site` also `site-quantiles.csv`. Both are in order of model and
/// then of day.
pub fn quantile_files(
    calendar: &Calendar,
    days: &Arc<[DayResult]>,
    models: &[String],
    settings: &Settings,
) -> Vec<File> {
    let step = settings.quantile_step;
    let file = |name, table: fn(&Calendar, &str, &ModelDay, usize) -> Table| {
        let calendar = calendar.clone();
        let days = days.clone();
        let models = models.to_vec();
        let batches = LongTable::new(models.len() * days.len(), move |batch| {
            let model = batch / days.len();
            let day = &days[batch % days.len()];
            table(&calendar, &models[model], &day.models[model], step)
        });
        File::table(name, batches)
    };
    let mut files = vec![file("quantiles", total_quantiles)];
    if settings.per_site {
        files.push(file("site-quantiles", site_quantiles));
    }
    files
}

fn total_quantiles(calendar: &Calendar, name: &str, model: &ModelDay, step: usize) -> Table {
    let table = Table::of(&model.forecasts)
        .period(calendar, |forecast| forecast.period)
        .text("model", |_| name);
    with_quantiles(table, ["mean", column::ACTUAL], step, |forecast| forecast)
}

fn site_quantiles(calendar: &Calendar, name: &str, model: &ModelDay, step: usize) -> Table {
    let mut rows: Vec<(&str, &PeriodForecast)> = Vec::new();
    for site in &model.sites {
        for forecast in &site.forecasts {
            rows.push((&site.name, forecast));
        }
    }
    let table = Table::of(&rows)
        .period(calendar, |(_, forecast)| forecast.period)
        .text("site", |(site, _)| site)
        .text("model", |_| name);
    with_quantiles(table, ["mean", column::ACTUAL], step, |(_, forecast)| {
        forecast
    })
}

/// Whether one period's outcome fell outside its outermost percentiles.
struct TailBreach {
    below_p1: bool,
    above_p99: bool,
}

impl TailBreach {
    /// `None` if the period is not measured, or if its percentiles were not kept.
    fn of(forecast: &PeriodForecast) -> Option<Self> {
        const TOLERANCE_MW: f64 = 1e-6;
        let outcome = forecast.outcome()?;
        Some(Self {
            below_p1: forecast.percentile(1)? > outcome + TOLERANCE_MW,
            above_p99: outcome > forecast.percentile(99)? + TOLERANCE_MW,
        })
    }
}

/// How often output fell below P1 and above P99. Idle periods, such as a solar plant's nights, do
/// not count. The table is empty unless percentiles were kept.
pub fn tail_table(days: &[DayResult], models: &[String]) -> Table {
    let mut rows = Vec::new();
    for (model_index, model) in models.iter().enumerate() {
        let periods: Vec<TailBreach> = days
            .iter()
            .flat_map(|day| &day.models[model_index].forecasts)
            .filter(|forecast| !forecast.is_idle())
            .filter_map(TailBreach::of)
            .collect();
        if !periods.is_empty() {
            rows.push((model, periods));
        }
    }
    Table::of(&rows)
        .text("model", |(model, _)| model)
        .number("below_p1_percent", |(_, periods)| {
            100.0 * mean(periods.iter().map(|period| f64::from(period.below_p1)))
        })
        .number("above_p99_percent", |(_, periods)| {
            100.0 * mean(periods.iter().map(|period| f64::from(period.above_p99)))
        })
        .finish()
}

pub fn tail_section(tails: &Table) -> Option<Section> {
    if tails.is_empty() {
        return None;
    }
    let columns = [
        ("Model", "model", Text),
        ("Below P1, %", "below_p1_percent", Fixed(2)),
        ("Above P99, %", "above_p99_percent", Fixed(2)),
    ];
    let note =
        "How often output fell outside the outermost quantiles. About 1% on each side is right.";
    Some(Section::new("Tails", note).key_table(Listing::new(tails, "/tails", &columns)))
}

/// One model's forecast of a day's energy, in MWh.
pub struct Energy {
    model: &'static str,
    /// Each path's total, in ascending order.
    pub totals: Vec<f64>,
    /// The point forecast's total.
    pub vendor: f64,
}

impl Energy {
    pub fn of(panel: &Panel, model: &ModelDay) -> Self {
        let hours = panel.calendar.step().0;
        let totals = (0..model.ensemble[0].paths.len()).map(|path| {
            let powers = model
                .ensemble
                .iter()
                .map(|members| f64::from(members.paths[path]));
            powers.sum::<f64>() * hours
        });
        let vendor: f64 = model
            .forecasts
            .iter()
            .filter_map(|forecast| panel.total().deliverable_forecast(forecast.period))
            .sum();
        Self {
            model: model.used.name,
            totals: sorted(totals),
            vendor: vendor * hours,
        }
    }

    pub fn mean(&self) -> f64 {
        mean(self.totals.iter().copied())
    }

    pub fn quantile(&self, level: f64) -> f64 {
        quantile(&self.totals, level)
    }
}

pub fn energy_table(energies: &[Energy]) -> Table {
    Table::of(energies)
        .text("model", |energy| energy.model)
        .number("mean_mwh", Energy::mean)
        .number("p10_mwh", |energy| energy.quantile(0.1))
        .number("p50_mwh", |energy| energy.quantile(0.5))
        .number("p90_mwh", |energy| energy.quantile(0.9))
        .number("vendor_mwh", |energy| energy.vendor)
        .finish()
}

pub fn energy_listing(table: &Table) -> Listing {
    let columns = [
        ("Model", "model", Text),
        ("Mean, MWh", "mean_mwh", Sized),
        ("P10", "p10_mwh", Sized),
        ("P50", "p50_mwh", Sized),
        ("P90", "p90_mwh", Sized),
        ("Point forecast", "vendor_mwh", Sized),
    ];
    Listing::new(table, "/energy", &columns)
}
