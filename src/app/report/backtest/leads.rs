//! How much better intraday forecasts are than the day-ahead one, by lead time.

use crate::app::report::render::Format::{Fixed, Sized, Text};
use crate::app::report::render::{Listing, Section};
use crate::base::table::Table;
use crate::trading::backtest::{DayResult, LeadScore};

/// One model at one lead time.
struct Row<'a> {
    model: &'a str,
    hours: usize,
    /// The scores, summed over all days.
    sums: LeadScore,
}

pub fn table(days: &[DayResult], models: &[String], lead_hours: &[usize]) -> Table {
    let mut rows = Vec::new();
    for (model_index, model) in models.iter().enumerate() {
        for (lead_index, &hours) in lead_hours.iter().enumerate() {
            let sums = days.iter().fold(LeadScore::default(), |sums, day| {
                sums + day.models[model_index].leads[lead_index]
            });
            rows.push(Row { model, hours, sums });
        }
    }
    Table::of(&rows)
        .text("model", |row| row.model)
        .count("lead_hours", |row| row.hours)
        .number("crps", |row| row.sums.intraday / row.sums.periods)
        .number("crps_day_ahead", |row| {
            row.sums.day_ahead / row.sums.periods
        })
        .number("gain_percent", |row| {
            100.0 * (1.0 - row.sums.intraday / row.sums.day_ahead)
        })
        .finish()
}

pub fn section(leads: &Table) -> Option<Section> {
    if leads.is_empty() {
        return None;
    }
    let columns = [
        ("Model", "model", Text),
        ("Hours ahead", "lead_hours", Fixed(0)),
        ("CRPS, MW", "crps", Sized),
        ("At gate closure", "crps_day_ahead", Sized),
        ("Lower by, %", "gain_percent", Fixed(1)),
    ];
    let note = "Forecasts made at each full hour of the day, for the period that ends so many \
                hours later.";
    Some(
        Section::new("Intraday forecasts", note).key_table(Listing::new(leads, "/leads", &columns)),
    )
}
