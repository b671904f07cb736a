//! The report of `prices`.

use serde_json::Value;

use super::Entry;
use super::league::Standing;
use crate::commands::run::Run;
use crate::prices::Target;
use crate::report::Format::{Fixed, Sized, Text};
use crate::report::chart::{Chart, INK, Shape, colour};
use crate::report::{Document, Section, Table};
use crate::scoring::Outlook;
use crate::series::column;
use crate::text::{counted, grouped};

const SHOWN_DAYS: usize = 7;
const CHARTED_MODELS: usize = 7;

pub fn document(run: &Run, target: &Target, entries: &[Entry], standings: &[Standing], summary: &Value) -> Document {
    let is_price = target.columns().iter().all(|name| column::is_price(name));
    let (unit, suffix) = if is_price {
        (format!("{} per MWh", run.currency()), format!(" {} per MWh", run.currency()))
    } else {
        (target.to_string(), String::new())
    };
    let first_day = &summary["days"][0];
    let best = standings.iter().find(|standing| entries.iter().any(|entry| entry.model == standing.model));
    let name = best.filter(|_| first_day.is_null()).map_or(&entries[0].model, |best| &best.model);
    let (from, to) = (summary["from"].as_str().unwrap_or(""), summary["to"].as_str().unwrap_or(""));
    let target = target.to_string().replace("day_ahead", "day-ahead").replace('_', " ");
    let mut document = Document { title: format!("Forecast of {target} for {from}"), ..Document::default() };

    let own = entries.iter().filter(|entry| entry.model == *name && (entry.lead == 1 || !first_day.is_null()));
    let days: Vec<&Vec<Outlook>> = own.flat_map(|entry| entry.days.values()).collect();
    let shown: Vec<&Outlook> = days[days.len().saturating_sub(SHOWN_DAYS)..].iter().copied().flatten().collect();
    let pattern = if days.len() > 1 { "%d %b %H:%M" } else { "%H:%M" };
    let labels = shown.iter().map(|outlook| run.data.calendar.local(outlook.period).strftime(pattern).to_string());
    let mut chart = Chart::new(&unit, "Local time", labels).fan(&shown).layer(
        name,
        colour(0),
        Shape::Line,
        shown.iter().map(|outlook| outlook.mean),
    );
    if shown.iter().any(|outlook| outlook.actual.is_some()) {
        chart = chart.layer("actual", INK, Shape::Line, shown.iter().map(|outlook| outlook.actual.unwrap_or(f64::NAN)));
    }
    let note = "The bands come from the model's own recent errors; the light one should hold four values in five.";
    let forecast = Section::new(if first_day.is_null() { "The last days" } else { "Forecast" }, note).chart(&chart);
    if first_day.is_null() {
        document.title = format!("Forecasts of {target} from {from} to {to}");
        document.sections.push(forecast);
    } else {
        let figure = |field: &str| grouped(first_day[field].as_f64().unwrap_or(0.0), 2);
        document.headline.push(format!(
            "For {from}, {name} expects a mean of {}{suffix}, from {} to {} over the day.",
            figure("mean"),
            figure("lowest"),
            figure("highest")
        ));
        let columns = [
            ("Model", "model", Text),
            ("Day", "day", Text),
            ("Mean", "mean", Fixed(2)),
            ("Lowest", "lowest", Fixed(2)),
            ("Highest", "highest", Fixed(2)),
        ];
        document.sections.push(forecast.key_table(Table::of(summary, "/days", &columns)));
    }
    let Some(best) = best else { return document };
    document.headline.push(format!(
        "Over {}, {} missed by {}{suffix} on average, {:.2} times as much as naive.",
        counted(best.days, "day"),
        best.model,
        grouped(best.mae, 2),
        best.relative_mae
    ));
    let note = "Lower is better. Relative MAE under 1 beats naive. A p-value under 0.05 means a real gap to the best at that lead. P10–P90 should cover 80%.";
    document.sections.insert(
        usize::from(!first_day.is_null()),
        Section::new("League", note).key_table(Table::of(
            summary,
            "/standings",
            &[
                ("Model", "model", Text),
                ("Lead", "days_ahead", Fixed(0)),
                ("MAE", "mae", Sized),
                ("Relative", "relative_mae", Fixed(3)),
                ("RMSE", "rmse", Sized),
                ("sMAPE, %", "smape_percent", Fixed(1)),
                ("CRPS", "crps", Sized),
                ("Covers, %", "coverage_percent", Fixed(1)),
                ("p-value", "p_value", Fixed(3)),
                ("s/day", "seconds_per_day", Fixed(3)),
            ],
        )),
    );
    let mut by_hour =
        Chart::new(format!("MAE, {unit}"), "Hour of the day", (0..24).map(|hour| format!("{hour:02}:00")));
    for (index, standing) in
        standings.iter().filter(|standing| standing.days_ahead == 1).take(CHARTED_MODELS).enumerate()
    {
        by_hour = by_hour.layer(&standing.model, colour(index), Shape::Line, standing.mae_by_hour.clone());
    }
    document
        .sections
        .push(Section::new("Errors by time of day", "The mean absolute error one day ahead.").chart(&by_hour));
    document
}
