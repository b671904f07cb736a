//! The report of `prices`.

use super::entry::{DayPrices, Entry, Span};
use super::league::{self, Standing};
use crate::app::commands::run::Run;
use crate::app::report::Format::{Fixed, Sized, Text};
use crate::app::report::chart::{Chart, INK, Shape, colour};
use crate::app::report::{Document, Listing, Section};
use crate::base::calendar::Calendar;
use crate::base::text::{counted, grouped};
use crate::data::series::column;
use crate::forecast::prices::Target;
use crate::forecast::scoring::PeriodForecast;

const SHOWN_DAYS: usize = 7;
const CHARTED_MODELS: usize = 7;
const BAND_NOTE: &str = "The bands come from the model's own recent errors; the light one should hold four values in five.";

/// `days` is empty in a backtest.
pub fn document(
    run: &Run,
    span: Span,
    entries: &[Entry],
    days: &[DayPrices],
    standings: &[Standing],
) -> Document {
    let target = Target::named(&run.settings.target);
    let is_price = target.columns().iter().all(|name| column::is_price(name));
    let unit = if is_price {
        run.currency().per_mwh()
    } else {
        target.to_string()
    };
    let suffix = if is_price {
        format!(" {}", unit.trim_start_matches("Price "))
    } else {
        String::new()
    };
    let subject = target
        .to_string()
        .replace("day_ahead", "day-ahead")
        .replace('_', " ");

    let best = standings
        .iter()
        .find(|standing| entries.iter().any(|entry| entry.model == standing.model));
    let name = best
        .filter(|_| span.is_backtest)
        .map_or(&entries[0].model, |best| &best.model);
    let own = entries
        .iter()
        .filter(|entry| entry.model == *name && (entry.lead == 1 || !span.is_backtest));
    let chart = latest_days(
        &run.panel.calendar,
        name,
        &unit,
        &own.flat_map(|entry| entry.days.values())
            .collect::<Vec<_>>(),
    );

    let Span { first, last, .. } = span;
    let mut document = match days.first() {
        None => Document {
            title: format!("Forecasts of {subject} from {first} to {last}"),
            headline: Vec::new(),
            sections: vec![Section::new("The last days", BAND_NOTE).chart(&chart)],
            ..Document::default()
        },
        Some(day) => {
            let [mean, lowest, highest] =
                [day.mean, day.lowest, day.highest].map(|price| grouped(price, 2));
            Document {
                title: format!("Forecast of {subject} for {first}"),
                headline: vec![format!(
                    "For {first}, {name} expects a mean of {mean}{suffix}, from {lowest} to {highest} over the day."
                )],
                sections: vec![
                    Section::new("Forecast", BAND_NOTE)
                        .chart(&chart)
                        .key_table(day_listing(days)),
                ],
                ..Document::default()
            }
        }
    };
    if let Some(best) = best {
        document.headline.push(format!(
            "Over {}, {} missed by {}{suffix} on average, {:.2} times as much as naive.",
            counted(best.days, "day"),
            best.model,
            grouped(best.mae, 2),
            best.relative_mae
        ));
        document
            .sections
            .insert(usize::from(!span.is_backtest), league_section(standings));
        document.sections.push(errors_by_hour(standings, &unit));
    }
    document
}

fn latest_days(
    calendar: &Calendar,
    name: &str,
    unit: &str,
    days: &[&Vec<PeriodForecast>],
) -> Chart {
    let shown: Vec<&PeriodForecast> = days[days.len().saturating_sub(SHOWN_DAYS)..]
        .iter()
        .copied()
        .flatten()
        .collect();
    let pattern = if days.len() > 1 {
        "%d %b %H:%M"
    } else {
        "%H:%M"
    };
    let labels = shown
        .iter()
        .map(|outlook| calendar.local(outlook.period).strftime(pattern).to_string());
    let chart = Chart::new(unit, "Local time", labels).fan(&shown);
    let chart = chart.layer(
        name,
        colour(0),
        Shape::Line,
        shown.iter().map(|outlook| outlook.mean),
    );
    if shown.iter().all(|outlook| outlook.actual.is_none()) {
        return chart;
    }
    chart.layer(
        "actual",
        INK,
        Shape::Line,
        shown
            .iter()
            .map(|outlook| outlook.actual.unwrap_or(f64::NAN)),
    )
}

fn day_listing(days: &[DayPrices]) -> Listing {
    let columns = [
        ("Model", "model", Text),
        ("Day", "day", Text),
        ("Mean", "mean", Fixed(2)),
        ("Lowest", "lowest", Fixed(2)),
        ("Highest", "highest", Fixed(2)),
    ];
    Listing::new(&DayPrices::table(days), "/days", &columns)
}

fn league_section(standings: &[Standing]) -> Section {
    let note = "Lower is better. Relative MAE under 1 beats naive. \
                A p-value under 0.05 means a real gap to the best at that lead. P10–P90 should cover 80%.";
    let columns = [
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
    ];
    Section::new("League", note).key_table(Listing::new(
        &league::table(standings),
        "/standings",
        &columns,
    ))
}

fn errors_by_hour(standings: &[Standing], unit: &str) -> Section {
    let mut chart = Chart::new(
        format!("MAE, {unit}"),
        "Hour of the day",
        (0..24).map(|hour| format!("{hour:02}:00")),
    );
    for (index, standing) in standings
        .iter()
        .filter(|standing| standing.days_ahead == 1)
        .take(CHARTED_MODELS)
        .enumerate()
    {
        chart = chart.layer(
            &standing.model,
            colour(index),
            Shape::Line,
            standing.mae_by_hour.clone(),
        );
    }
    Section::new(
        "Errors by time of day",
        "The mean absolute error one day ahead.",
    )
    .chart(&chart)
}
