//! The sections on forecast quality, which `backtest` and `score` share.

use serde_json::Value;

use super::Format::{Fixed, Sized, Text};
use super::chart::{Chart, GREY, Shape, colour};
use super::{Section, Table};
use crate::scoring::{League, Standing};
use crate::text::{counted, grouped};

/// Charts show the best so many forecasts.
const CHARTED: usize = 7;

fn score_name(league: &League) -> &'static str {
    if league.ranked_by == "crps" { "CRPS" } else { "quantile CRPS" }
}

pub fn headline(league: &League) -> String {
    let best = &league.standings[0];
    let share = best.score_percent.map_or(String::new(), |percent| format!(" ({percent:.2}% of capacity)"));
    let lead = match league.standings.get(1) {
        Some(Standing { model, p_value: Some(p), .. }) if *p < 0.05 => format!(", clearly ahead of {model}"),
        Some(Standing { model, .. }) => format!("; its lead over {model} is within noise"),
        None => String::new(),
    };
    let verb = if league.standings.len() > 1 { "forecasts best, with" } else { "has" };
    let score = grouped(best.score, super::table::decimals_for(best.score));
    format!(
        "Over {}, {} {verb} a {} of {score} MW{share}{lead}.",
        counted(league.days, "day"),
        best.model,
        score_name(league)
    )
}

/// `summary` holds the league under `forecasts`.
pub fn sections(league: &League, summary: &Value) -> Vec<Section> {
    let name = score_name(league);
    let table = |columns: &[(&str, &str, super::Format)]| Table::of(summary, "/forecasts/standings", columns);
    let charted = || league.standings.iter().take(CHARTED).enumerate();
    let lines = |chart: Chart, values: fn(&Standing) -> Vec<f64>| {
        let shape = |standing| if values(standing).len() < 2 { Shape::Dots } else { Shape::Line };
        charted().fold(chart, |chart, (index, standing)| {
            chart.layer(&standing.model, colour(index), shape(standing), values(standing))
        })
    };
    let (first, unit) = (&league.standings[0], format!("{name}, MW"));
    let by_hour = lines(
        Chart::new(&unit, "Hour of the day", first.by_hour.keys().map(|hour| format!("{hour:02}:00"))),
        |standing| standing.by_hour.values().copied().collect(),
    );
    let by_month = lines(Chart::new(&unit, "Month", first.by_month.keys().cloned()), |standing| {
        standing.by_month.values().copied().collect()
    });

    let percents: Vec<f64> = league.levels.iter().map(|level| 100.0 * level).collect();
    let mut reliability = Chart::new(
        "Outcomes below the quantile, %",
        "Quantile level, %",
        percents.iter().map(|level| format!("P{level:.0}")),
    )
    .at(percents.clone())
    .layer("ideal", GREY, Shape::Dashed, percents);
    for (index, standing) in charted() {
        let shared = standing.reliability.iter().filter(|score| league.levels.contains(&score.level));
        reliability = reliability.layer(
            &standing.model,
            colour(index),
            if league.levels.len() < 5 { Shape::Dots } else { Shape::Line },
            shared.map(|score| 100.0 * score.observed),
        );
    }
    let mut ranks = Section::new(
        "Rank histogram",
        "Where outcomes fell among the members. Flat is right; high ends mean too narrow, and a slope means bias.",
    );
    for (index, standing) in charted().filter(|(_, standing)| !standing.rank_histogram.is_empty()) {
        let bins = standing.rank_histogram.len();
        let chart = Chart::new("Outcomes, %", "Rank, from lowest to highest", (1..=bins).map(|bin| bin.to_string()))
            .titled(standing.model.clone());
        let bars =
            chart.layer("", colour(index), Shape::Bars, standing.rank_histogram.iter().map(|share| 100.0 * share));
        ranks = ranks.chart(&bars.layer("ideal", super::chart::INK, Shape::Dashed, vec![100.0 / bins as f64; bins]));
    }
    let note = format!(
        "The {name} is the typical miss of the whole distribution; lower is better. Skill is the gain over {}. A p-value under 0.05 means a real gap \
         to the best. P10–P90 should cover 80%. All are scored on the same {}.",
        league.baseline,
        counted(league.periods, "period")
    );
    let mut sections = vec![
        Section::new("Forecast league", note).key_table(table(&[
            ("Model", "model", Text),
            (&unit, "score", Sized),
            ("% of capacity", "score_percent", Fixed(3)),
            ("Skill, %", "skill_percent", Fixed(1)),
            ("p-value", "p_value", Fixed(3)),
            ("P10–P90 covers, %", "coverage_percent", Fixed(1)),
        ])),
        Section::new("Further scores", "Lower is better, but for coverage. Energy and variogram scores, which need paths, judge whole days.").table(table(&[
            ("Model", "model", Text),
            ("Fair CRPS, MW", "crps_fair", Sized),
            ("Pinball at P10 and P90, MW", "pinball_p10_p90", Sized),
            ("Interval score, MW", "interval_score", Sized),
            ("P10–P90 width, MW", "width", Sized),
            ("Log score", "log_score", Fixed(3)),
            ("Energy score", "energy_score", Sized),
            ("Variogram score", "variogram_score", Sized),
            ("Daily energy in P10–P90, %", "daily_energy_coverage_percent", Fixed(1)),
        ])),
        Section::new("When forecasts miss", "The same score by local time of day and by month.").chart(&by_hour).chart(&by_month),
        Section::new("Reliability", format!("On the dashed line, each quantile is exceeded as often as it says. {} with nothing forecast and nothing produced are left out.", counted(first.idle_periods, "period"))).chart(&reliability),
    ];
    sections.extend((!ranks.charts.is_empty()).then_some(ranks));
    sections
}
