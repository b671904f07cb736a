//! Charts that several reports show.

use std::ops::Range;

use crate::app::report::render::chart::{Chart, GREY, INK, Shape, colour};
use crate::base::calendar::{Calendar, Period};
use crate::base::numeric::{mean, quantile};
use crate::base::text::amount;
use crate::data::series::{Panel, SiteView};
use crate::forecast::scoring::PeriodForecast;
use crate::trading::backtest::{DayResult, ModelDay};
use crate::trading::ledger::Ledger;

const SHOWN_PATHS: usize = 4;
const HISTOGRAM_BINS: usize = 30;
const LEFT_OUT_COLOUR: &str = "#f6d9c2";

pub const FAN_NOTE: &str = "Output should stay within the light band four times in five, and \
                            within the dark one half the time.";

/// One model's forecast of a day: its bands, a few paths, the point forecast, and any readings.
pub fn fan(panel: &Panel, model: &ModelDay) -> Chart {
    let forecasts: Vec<&PeriodForecast> = model.forecasts.iter().collect();
    let periods = forecasts.iter().map(|forecast| forecast.period);
    let times = periods.clone().map(|period| panel.calendar.clock(period));
    let mut chart = Chart::new("MW", "Local time", times).fan(&forecasts);

    let has_paths = !model.ensemble.is_empty();
    if has_paths {
        for path in 0..SHOWN_PATHS {
            let name = if path == 0 { "sample paths" } else { "" };
            let values = model
                .ensemble
                .iter()
                .map(|members| members.paths[path].into());
            chart = chart.layer(name, GREY, Shape::Trace, values);
        }
    }

    let point = periods.map(|period| {
        panel
            .total()
            .deliverable_forecast(period)
            .unwrap_or(f64::NAN)
    });
    chart = chart.layer("point forecast", colour(0), Shape::Dashed, point);

    // The days of a backtest, which keeps no paths, have this layer even if it is empty, because
    // the day picker needs the same layers on every day.
    if !has_paths || forecasts.iter().any(|forecast| forecast.actual.is_some()) {
        let measured = forecasts
            .iter()
            .map(|forecast| forecast.actual.unwrap_or(f64::NAN));
        chart = chart.layer("measured", INK, Shape::Line, measured);
    }
    chart
}

/// The same chart with what the ledger's orders offer in each period.
/// An empty chart with a point for each of a day's auction products.
pub fn by_product(unit: &str, day: &DayResult, calendar: &Calendar) -> Chart {
    let starts = day.products.iter().map(|product| product.periods.start);
    Chart::new(
        unit,
        "Local time",
        starts.map(|start| calendar.clock(start)),
    )
}

/// The fan chart, with a line for the volume that a ledger's orders offer.
pub fn fan_with_bids(panel: &Panel, model: &ModelDay, ledger: &Ledger) -> Chart {
    let offered = |period| match ledger.orders_covering(period).next() {
        Some(_) => ledger.offered(period).0,
        None => f64::NAN,
    };
    let bids = model
        .forecasts
        .iter()
        .map(|forecast| offered(forecast.period));
    fan(panel, model).layer("bid", colour(1), Shape::Line, bids)
}

/// A histogram of ascending values. It spans P0.5 to P99.5, and its outer bins take in the tails.
pub fn histogram(sorted: &[f64], x_title: &str) -> Chart {
    let low = quantile(sorted, 0.005);
    let high = quantile(sorted, 0.995);
    let width = ((high - low) / HISTOGRAM_BINS as f64).max(1e-9);
    let mut percents = [0.0; HISTOGRAM_BINS];
    for value in sorted {
        let bin = (((value - low) / width) as usize).min(HISTOGRAM_BINS - 1);
        percents[bin] += 100.0 / sorted.len() as f64;
    }
    let centres = (0..HISTOGRAM_BINS).map(|bin| amount(low + (bin as f64 + 0.5) * width));
    Chart::new("Chance, %", x_title, centres).layer("", colour(0), Shape::Bars, percents)
}

/// A site's readings against its point forecast, with marks where screening left readings out.
/// `time_format` is the `strftime` pattern of the labels.
pub fn meter_and_forecast(
    site: SiteView,
    periods: Range<Period>,
    periods_per_point: usize,
    time_format: &str,
) -> Chart {
    let points: Vec<Range<Period>> = periods
        .step_by(periods_per_point)
        .map(|start| start..start + periods_per_point as i64)
        .collect();
    let [forecast, meter] = [site.forecast(), site.actual()].map(|series| {
        points
            .iter()
            .map(|point| mean(point.clone().filter_map(|period| series.get(period))))
            .collect::<Vec<_>>()
    });

    let top = forecast.iter().chain(&meter).copied().fold(0.0, f64::max);
    let mut marks = Vec::new();
    for point in &points {
        let is_left_out = point.clone().any(|period| site.exclusion(period).is_some());
        marks.push(if is_left_out { top } else { f64::NAN });
    }
    let has_marks = marks.iter().any(|mark| !mark.is_nan());
    let marks_name = if has_marks { "left out" } else { "" };

    let calendar = site.view.calendar();
    let labels = points.iter().map(|point| {
        calendar
            .local(point.start)
            .strftime(time_format)
            .to_string()
    });
    Chart::new("Mean MW", "Local time", labels)
        .layer(marks_name, LEFT_OUT_COLOUR, Shape::Marks, marks)
        .layer("forecast", colour(0), Shape::Line, forecast)
        .layer("meter", INK, Shape::Line, meter)
}
