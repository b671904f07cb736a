//! Charts that several reports show.

use std::ops::Range;

use crate::app::report::render::chart::{Chart, GREY, INK, Shape, colour};
use crate::base::calendar::Period;
use crate::base::numeric::{mean, quantile};
use crate::base::text::amount;
use crate::data::series::{Panel, SiteView};
use crate::forecast::scoring::PeriodForecast;
use crate::trading::backtest::{DayResult, ModelDay};

const SHOWN_PATHS: usize = 4;

pub const FAN_NOTE: &str = "Output should stay within the light band four times in five, and within the dark one half the time.";

pub fn fan(data: &Panel, model: &ModelDay) -> Chart {
    let outlooks: Vec<&PeriodForecast> = model.outlooks.iter().collect();
    let mut chart = Chart::new(
        "MW",
        "Local time",
        outlooks
            .iter()
            .map(|outlook| data.calendar.clock(outlook.period)),
    )
    .fan(&outlooks);
    for path in (0..SHOWN_PATHS).filter(|_| !model.ensemble.is_empty()) {
        chart = chart.layer(
            if path == 0 { "sample paths" } else { "" },
            GREY,
            Shape::Trace,
            model
                .ensemble
                .iter()
                .map(|members| members.paths[path].into()),
        );
    }
    chart = chart.layer(
        "point forecast",
        colour(0),
        Shape::Dashed,
        outlooks.iter().map(|outlook| {
            data.total()
                .deliverable_forecast(outlook.period)
                .unwrap_or(f64::NAN)
        }),
    );
    // A past day has the layer even without readings, so that all days of a backtest have the same.
    if model.ensemble.is_empty() || outlooks.iter().any(|outlook| outlook.actual.is_some()) {
        chart = chart.layer(
            "measured",
            INK,
            Shape::Line,
            outlooks
                .iter()
                .map(|outlook| outlook.actual.unwrap_or(f64::NAN)),
        );
    }
    chart
}

pub fn fan_with_bids(data: &Panel, day: &DayResult, model: &ModelDay, plan: usize) -> Chart {
    let offers = model.outlooks.iter().map(|outlook| {
        day.offer(plan, outlook.period)
            .map_or(f64::NAN, |offer| offer.total().0)
    });
    fan(data, model).layer("bid", colour(1), Shape::Line, offers)
}

/// Of ascending values. The outermost bins take in the tails.
pub fn histogram(sorted: &[f64], x_title: &str) -> Chart {
    const BINS: usize = 30;
    let low = quantile(sorted, 0.005);
    let width = ((quantile(sorted, 0.995) - low) / BINS as f64).max(1e-9);
    let mut shares = [0.0; BINS];
    sorted.iter().for_each(|value| {
        shares[(((value - low) / width) as usize).min(BINS - 1)] += 100.0 / sorted.len() as f64
    });
    Chart::new(
        "Chance, %",
        x_title,
        (0..BINS).map(|bin| amount(low + (bin as f64 + 0.5) * width)),
    )
    .layer("", colour(0), Shape::Bars, shares)
}

/// Each point is the mean of `length` periods.
pub fn meter_and_forecast(
    site: SiteView,
    periods: Range<Period>,
    length: usize,
    pattern: &str,
) -> Chart {
    let points: Vec<Range<Period>> = periods
        .step_by(length)
        .map(|start| start..start + length as i64)
        .collect();
    let [forecast, meter] = [site.forecast(), site.actual()].map(|series| {
        points
            .iter()
            .map(|point| mean(point.clone().filter_map(|period| series.get(period))))
            .collect::<Vec<_>>()
    });
    let top = forecast.iter().chain(&meter).copied().fold(0.0, f64::max);
    let marks = points.iter().map(|point| {
        if point.clone().any(|period| site.exclusion(period).is_some()) {
            top
        } else {
            f64::NAN
        }
    });

    let labels = points.iter().map(|point| {
        site.view
            .calendar()
            .local(point.start)
            .strftime(pattern)
            .to_string()
    });
    let name = if marks.clone().all(f64::is_nan) {
        ""
    } else {
        "left out"
    };
    Chart::new("Mean MW", "Local time", labels)
        .layer(name, "#f6d9c2", Shape::Marks, marks)
        .layer("forecast", colour(0), Shape::Line, forecast.clone())
        .layer("meter", INK, Shape::Line, meter.clone())
}
