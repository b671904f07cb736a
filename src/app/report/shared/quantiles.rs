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

/// The percents between the usual levels.
pub const USUAL_STEP: usize = 5;

/// The models that a day was really forecast with, which may be stand-ins for those asked for.
pub fn model_names(day: &DayResult) -> Vec<String> {
    day.models
        .iter()
        .map(|model| model.used.to_string())
        .collect()
}

/// Adds the point forecast, the quantiles at every `step` percent, and the outcome. `names` has those of the
/// first and the last.
pub fn with_quantiles<'a, R>(
    table: Builder<'a, R>,
    names: [&str; 2],
    step: usize,
    outlook: fn(&R) -> &PeriodForecast,
) -> Table {
    let mut table = table.decimals(4).number(names[0], |row| outlook(row).mean);
    for percent in (step..100).step_by(step) {
        table = table.number(&format!("q{percent:02}"), |row| {
            outlook(row).percentile(percent)
        });
    }
    table
        .decimals(6)
        .number(names[1], |row| outlook(row).actual)
        .finish()
}

/// `quantiles.csv`, and `site-quantiles.csv` if it is asked for. Both run model by model, then day by day.
pub fn quantile_files(
    calendar: &Calendar,
    days: &Arc<[DayResult]>,
    models: &[String],
    settings: &Settings,
) -> Vec<File> {
    let file = |name, table: fn(&Calendar, &str, &ModelDay, usize) -> Table| {
        let (calendar, days, models, step) = (
            calendar.clone(),
            days.clone(),
            models.to_vec(),
            settings.quantile_step,
        );
        let batches = LongTable::new(models.len() * days.len(), move |batch| {
            let (model, day) = (batch / days.len(), batch % days.len());
            table(&calendar, &models[model], &days[day].models[model], step)
        });
        File::table(name, batches)
    };
    let mut files = vec![file("quantiles", total_quantiles)];
    files.extend(
        settings
            .per_site
            .then(|| file("site-quantiles", site_quantiles)),
    );
    files
}

fn total_quantiles(calendar: &Calendar, name: &str, model: &ModelDay, step: usize) -> Table {
    let table = Table::of(&model.outlooks)
        .period(calendar, |outlook| outlook.period)
        .text("model", |_| name);
    with_quantiles(table, ["mean", column::ACTUAL], step, |outlook| outlook)
}

fn site_quantiles(calendar: &Calendar, name: &str, model: &ModelDay, step: usize) -> Table {
    let rows: Vec<(&str, &PeriodForecast)> = model
        .sites
        .iter()
        .flat_map(|site| {
            site.outlooks
                .iter()
                .map(|outlook| (site.name.as_str(), outlook))
        })
        .collect();
    let table = Table::of(&rows)
        .period(calendar, |(_, outlook)| outlook.period)
        .text("site", |(site, _)| site)
        .text("model", |_| name);
    with_quantiles(table, ["mean", column::ACTUAL], step, |(_, outlook)| {
        outlook
    })
}

/// How often output passed P1 and P99, nights aside. It is empty unless percentiles are kept.
pub fn tail_table(days: &[DayResult], models: &[String]) -> Table {
    let mut rows = Vec::new();
    for (place, model) in models.iter().enumerate() {
        let lit = days
            .iter()
            .flat_map(|day| &day.models[place].outlooks)
            .filter(|outlook| !outlook.is_idle());
        let cases: Vec<[f64; 3]> = lit
            .filter_map(|own| Some([own.percentile(1)?, own.outcome()?, own.percentile(99)?]))
            .collect();
        rows.extend((!cases.is_empty()).then_some((model, cases)));
    }
    let percent_falling = |cases: &[[f64; 3]], from: usize| {
        100.0
            * mean(
                cases
                    .iter()
                    .map(|case| f64::from(case[from] > case[from + 1] + 1e-6)),
            )
    };
    Table::of(&rows)
        .text("model", |(model, _)| model)
        .number("below_p1_percent", |(_, cases)| percent_falling(cases, 0))
        .number("above_p99_percent", |(_, cases)| percent_falling(cases, 1))
        .finish()
}

pub fn tail_section(tails: &Table) -> Option<Section> {
    let columns = [
        ("Model", "model", Text),
        ("Below P1, %", "below_p1_percent", Fixed(2)),
        ("Above P99, %", "above_p99_percent", Fixed(2)),
    ];
    let note =
        "How often output fell outside the outermost quantiles. About 1% on each side is right.";
    (!tails.is_empty())
        .then(|| Section::new("Tails", note).key_table(Listing::new(tails, "/tails", &columns)))
}

/// One model's forecast of a day's energy, in MWh.
pub struct Energy {
    model: &'static str,
    /// Each path's, ascending.
    pub totals: Vec<f64>,
    pub vendor: f64,
}

impl Energy {
    pub fn of(panel: &Panel, model: &ModelDay) -> Self {
        let hours = panel.calendar.step().0;
        let totals = (0..model.ensemble[0].paths.len()).map(|path| {
            model
                .ensemble
                .iter()
                .map(|members| f64::from(members.paths[path]))
                .sum::<f64>()
                * hours
        });
        let vendor: f64 = model
            .outlooks
            .iter()
            .filter_map(|outlook| panel.total().deliverable_forecast(outlook.period))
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
