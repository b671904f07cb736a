//! Tables of forecasts: quantiles by period, and a day's energy.

use std::sync::Arc;

use crate::backtest::{DayResult, ModelDay};
use crate::calendar::Calendar;
use crate::numeric::{mean, quantile, sorted};
use crate::report::Format::{Sized, Text};
use crate::report::{File, Listing};
use crate::scoring::{LEVELS, Outlook};
use crate::series::{Panel, column};
use crate::table::{Builder, LongTable, Table};

/// Adds the point forecast, the quantiles and the outcome. The first and the last go by the given names.
pub fn with_quantiles<'a, R>(table: Builder<'a, R>, point: &str, outcome: &str, outlook: fn(&R) -> &Outlook) -> Table {
    let mut table = table.decimals(4).number(point, |row| outlook(row).mean);
    for (place, level) in LEVELS.iter().enumerate() {
        table = table.number(&format!("q{:02.0}", 100.0 * level), |row| outlook(row).quantiles.get(place).copied());
    }
    table.decimals(6).number(outcome, |row| outlook(row).actual).finish()
}

/// `quantiles.csv`, and `site-quantiles.csv` if it is asked for. Both run model by model, then day by day.
pub fn quantile_files(calendar: &Calendar, days: &Arc<[DayResult]>, models: &[String], per_site: bool) -> Vec<File> {
    let mut files = vec![File::table("quantiles", by_model_and_day(calendar, days, models, total_quantiles))];
    if per_site {
        files.push(File::table("site-quantiles", by_model_and_day(calendar, days, models, site_quantiles)));
    }
    files
}

fn by_model_and_day(
    calendar: &Calendar,
    days: &Arc<[DayResult]>,
    models: &[String],
    table: fn(&Calendar, &str, &ModelDay) -> Table,
) -> LongTable {
    let (calendar, days, models) = (calendar.clone(), days.clone(), models.to_vec());
    LongTable::new(models.len() * days.len(), move |batch| {
        let (model, day) = (batch / days.len(), batch % days.len());
        table(&calendar, &models[model], &days[day].models[model])
    })
}

fn total_quantiles(calendar: &Calendar, name: &str, model: &ModelDay) -> Table {
    let table = Table::of(&model.outlooks).period(calendar, |outlook| outlook.period).text("model", |_| name);
    with_quantiles(table, "mean", column::ACTUAL, |outlook| outlook)
}

fn site_quantiles(calendar: &Calendar, name: &str, model: &ModelDay) -> Table {
    let rows: Vec<(&str, &Outlook)> =
        model.sites.iter().flat_map(|site| site.outlooks.iter().map(|outlook| (site.name.as_str(), outlook))).collect();
    let table = Table::of(&rows)
        .period(calendar, |(_, outlook)| outlook.period)
        .text("site", |(site, _)| site)
        .text("model", |_| name);
    with_quantiles(table, "mean", column::ACTUAL, |(_, outlook)| outlook)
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
        let totals = (0..model.ensemble[0].paths.len())
            .map(|path| model.ensemble.iter().map(|members| f64::from(members.paths[path])).sum::<f64>() * hours);
        let vendor: f64 = model.outlooks.iter().filter_map(|outlook| panel.total().forecast.get(outlook.period)).sum();
        Self { model: model.used.name, totals: sorted(totals), vendor: vendor * hours }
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
        ("Vendor", "vendor_mwh", Sized),
    ];
    Listing::new(table, "/energy", &columns)
}
