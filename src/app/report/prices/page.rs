//! What the terminal and the page show of `prices`.

use super::forecasts::{DayPrices, DeliveryDays, ModelForecasts};
use super::league::{self, Standing};
use crate::app::report::render::Format::{Fixed, Sized, Text};
use crate::app::report::render::chart::{Chart, INK, Shape, colour};
use crate::app::report::render::{Document, Listing, Section};
use crate::base::calendar::Calendar;
use crate::base::text::{Currency, counted, grouped};
use crate::data::series::column;
use crate::forecast::prices::Target;

const CHARTED_DAYS: usize = 7;
const CHARTED_MODELS: usize = 7;
const BAND_NOTE: &str = "The bands come from the model's own recent errors; the light one should \
                         hold four values in five.";

pub struct Page<'a> {
    pub target: Target,
    pub calendar: &'a Calendar,
    pub currency: &'a Currency,
    pub days: DeliveryDays,
    pub forecasts: &'a [ModelForecasts],
    /// Empty in a backtest.
    pub day_prices: &'a [DayPrices<'a>],
    pub standings: &'a [Standing],
}

impl Page<'_> {
    pub fn document(&self) -> Document {
        let was_asked_for = |standing: &&Standing| {
            self.forecasts
                .iter()
                .any(|forecasts| forecasts.model == standing.model)
        };
        let best = self.standings.iter().find(was_asked_for);
        let charted_model = match best {
            Some(best) if self.days.is_backtest => &best.model,
            _ => &self.forecasts[0].model,
        };

        let mut document = self.opening(charted_model);
        if let Some(best) = best {
            document.headline.push(format!(
                "Over {}, {} missed by {}{} on average, {:.2} times as much as naive.",
                counted(best.days, "day"),
                best.model,
                grouped(best.mae, 2),
                self.unit_suffix(),
                best.relative_mae
            ));
            let position = if self.days.is_backtest { 0 } else { 1 };
            document
                .sections
                .insert(position, league_section(self.standings));
            document
                .sections
                .push(errors_by_hour(self.standings, &self.unit()));
        }
        document
    }

    /// The title, and a section with one model's forecasts.
    fn opening(&self, model: &str) -> Document {
        let DeliveryDays { first, last, .. } = self.days;
        let subject = self
            .target
            .to_string()
            .replace("day_ahead", "day-ahead")
            .replace('_', " ");
        let chart = self.latest_days(model);
        let Some(day) = self.day_prices.first() else {
            return Document {
                title: format!("Forecasts of {subject} from {first} to {last}"),
                sections: vec![Section::new("The last days", BAND_NOTE).chart(&chart)],
                ..Document::default()
            };
        };

        let headline = format!(
            "For {first}, {model} expects a mean of {}{}, from {} to {} over the day.",
            grouped(day.mean, 2),
            self.unit_suffix(),
            grouped(day.lowest, 2),
            grouped(day.highest, 2)
        );
        let section = Section::new("Forecast", BAND_NOTE)
            .chart(&chart)
            .key_table(day_listing(self.day_prices));
        Document {
            title: format!("Forecast of {subject} for {first}"),
            headline: vec![headline],
            sections: vec![section],
            ..Document::default()
        }
    }

    /// The target may also be a column such as the load.
    fn is_price(&self) -> bool {
        self.target
            .columns()
            .iter()
            .all(|name| column::is_price(name))
    }

    /// The label of a chart's axis.
    fn unit(&self) -> String {
        if self.is_price() {
            self.currency.per_mwh()
        } else {
            self.target.to_string()
        }
    }

    /// What follows a value in a sentence.
    fn unit_suffix(&self) -> String {
        if self.is_price() {
            format!(" {}", self.unit().trim_start_matches("Price "))
        } else {
            String::new()
        }
    }

    /// A fan chart of a model's last days. A backtest shows the forecasts made one day ahead.
    fn latest_days(&self, model: &str) -> Chart {
        let days: Vec<_> = self
            .forecasts
            .iter()
            .filter(|forecasts| forecasts.model == model)
            .filter(|forecasts| forecasts.lead == 1 || !self.days.is_backtest)
            .flat_map(|forecasts| forecasts.days.values())
            .collect();
        let latest = &days[days.len().saturating_sub(CHARTED_DAYS)..];
        let periods: Vec<_> = latest.iter().copied().flatten().collect();

        let time_format = if days.len() > 1 {
            "%d %b %H:%M"
        } else {
            "%H:%M"
        };
        let labels = periods.iter().map(|forecast| {
            self.calendar
                .local(forecast.period)
                .strftime(time_format)
                .to_string()
        });
        let means = periods.iter().map(|forecast| forecast.mean);
        let chart = Chart::new(self.unit(), "Local time", labels)
            .fan(&periods)
            .layer(model, colour(0), Shape::Line, means);
        if periods.iter().all(|forecast| forecast.actual.is_none()) {
            return chart;
        }
        let actuals = periods
            .iter()
            .map(|forecast| forecast.actual.unwrap_or(f64::NAN));
        chart.layer("actual", INK, Shape::Line, actuals)
    }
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
    let note = "Lower is better. Relative MAE under 1 beats naive. A p-value under 0.05 means a \
                real gap to the best at that lead. P10–P90 should cover 80%.";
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
    let listing = Listing::new(&league::table(standings), "/standings", &columns);
    Section::new("League", note).key_table(listing)
}

fn errors_by_hour(standings: &[Standing], unit: &str) -> Section {
    let hours = (0..24).map(|hour| format!("{hour:02}:00"));
    let mut chart = Chart::new(format!("MAE, {unit}"), "Hour of the day", hours);
    let day_ahead = standings.iter().filter(|standing| standing.days_ahead == 1);
    for (index, standing) in day_ahead.take(CHARTED_MODELS).enumerate() {
        let errors = standing.mae_by_hour.clone();
        chart = chart.layer(&standing.model, colour(index), Shape::Line, errors);
    }
    let note = "The mean absolute error one day ahead.";
    Section::new("Errors by time of day", note).chart(&chart)
}
