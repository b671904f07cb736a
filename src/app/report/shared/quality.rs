//! The tables and sections on forecast quality, which `backtest` and `score` share.

use crate::app::report::render::Format::{Fixed, Sized, Text};
use crate::app::report::render::chart::{Chart, GREY, INK, Shape, colour};
use crate::app::report::render::{Listing, Section};
use crate::base::table::{Summary, Table};
use crate::base::text::{counted, decimals_for, grouped, listed};
use crate::forecast::scoring::{CLIMATOLOGY, ForecastScores, Leaderboard};

/// Charts show at most this many of the best forecasts.
const CHARTED: usize = 7;
/// Where `summary.json` has the table of scores.
const POINTER: &str = "/forecasts/standings";
/// A gap to the best forecast counts as real if its p-value is below this.
const SIGNIFICANCE: f64 = 0.05;

fn score_name(league: &Leaderboard) -> &'static str {
    if league.by_members {
        "CRPS"
    } else {
        "quantile CRPS"
    }
}

/// One sentence on the best forecast, and on whether its lead is significant.
pub fn headline(league: &Leaderboard) -> String {
    let best = &league.standings[0];
    let runner_up = league.standings.get(1);
    let verb = if runner_up.is_some() {
        "forecasts best, with"
    } else {
        "has"
    };
    let mut sentence = format!(
        "Over {}, {} {verb} a typical miss ({}) of {} MW",
        counted(league.days, "day"),
        best.model,
        score_name(league),
        grouped(best.score, decimals_for(best.score))
    );
    if let Some(percent) = best.score_percent {
        sentence += &format!(" ({percent:.2}% of capacity)");
    }
    if let Some(ForecastScores { model, p_value, .. }) = runner_up {
        if p_value.is_some_and(|p| p < SIGNIFICANCE) {
            sentence += &format!(", clearly ahead of {model}");
        } else {
            sentence += &format!("; its lead over {model} is within noise");
        }
    }
    sentence.push('.');
    if !league.by_members {
        sentence += &format!(" It rests on {} alone.", levels(league));
    }
    sentence
}

/// Names the quantile levels that all forecasts share.
fn levels(league: &Leaderboard) -> String {
    let names: Vec<String> = league
        .levels
        .iter()
        .map(|level| format!("P{}", (1e4 * level).round() / 100.0))
        .collect();
    match &names[..] {
        [first, .., last] if names.len() > 5 => {
            format!("{} quantiles from {first} to {last}", names.len())
        }
        _ => format!("the quantiles {}", listed(names, 5)),
    }
}

/// The group `forecasts` in `summary.json`.
pub fn summary(league: &Leaderboard) -> Summary {
    let ranked_by = if league.by_members {
        "crps"
    } else {
        "quantile_crps"
    };
    Summary::default()
        .figure("ranked_by", ranked_by)
        .figure("levels", &league.levels)
        .figure("periods", league.periods)
        .figure("days", league.days)
        .figure("baseline", &league.baseline)
        .table("standings", standings(league))
}

fn standings(league: &Leaderboard) -> Table {
    Table::of(&league.standings)
        .text("model", |standing| &standing.model)
        .number("score", |standing| standing.score)
        .number("score_percent", |standing| standing.score_percent)
        .number("skill_percent", |standing| standing.skill_percent)
        .number("p_value", |standing| standing.p_value)
        .number("crps", |standing| standing.crps)
        .number("crps_fair", |standing| standing.crps_fair)
        .number("quantile_crps", |standing| standing.quantile_crps)
        .number("pinball_p10_p90", |standing| standing.pinball_p10_p90)
        .number("pinball_p10_p90_percent", |standing| {
            standing.pinball_p10_p90_percent
        })
        .number("interval_score", |standing| standing.interval_score)
        .number("coverage_percent", |standing| standing.coverage_percent)
        .number("width", |standing| standing.width)
        .number("log_score", |standing| standing.log_score)
        .number("energy_score", |standing| standing.energy_score)
        .number("variogram_score", |standing| standing.variogram_score)
        .number("daily_energy_coverage_percent", |standing| {
            standing.daily_energy_coverage_percent
        })
        .count("idle_periods", |standing| standing.idle_periods)
        .table("reliability", |standing| {
            Table::of(&standing.reliability)
                .number("level", |score| score.level)
                .number("observed", |score| score.observed)
                .number("pinball", |score| score.pinball)
                .finish()
        })
        .detail("rank_histogram", |standing| &standing.rank_histogram)
        .detail("by_month", |standing| &standing.by_month)
        .detail("by_hour", |standing| &standing.by_hour)
        .finish()
}

pub fn sections(league: &Leaderboard) -> Vec<Section> {
    let table = standings(league);
    let mut sections = vec![
        ranking(league, &table),
        further_scores(&table),
        scores_by_time(league),
        reliability(league),
    ];
    sections.extend(rank_histograms(league));
    sections
}

/// The forecasts to chart, each with its colour. One that scores more than twice the best is left
/// out, because it would flatten the lines of the others.
fn charted(league: &Leaderboard) -> impl Iterator<Item = (&'static str, &ForecastScores)> {
    let near = league
        .standings
        .iter()
        .filter(|standing| standing.score <= 2.0 * league.standings[0].score);
    (0..CHARTED).map(colour).zip(near)
}

/// False for a point forecast, whose rank histogram has two bins: below it and above it.
fn has_spread(standing: &ForecastScores) -> bool {
    standing.rank_histogram.len() != 2
}

fn ranking(league: &Leaderboard, table: &Table) -> Section {
    let name = score_name(league);
    let basis = if league.by_members {
        "the whole distribution".into()
    } else {
        format!("{}, which all share", levels(league))
    };
    let baseline = match league.baseline.as_str() {
        CLIMATOLOGY => "climatology, which knows only how output spreads at each hour of the day",
        other => other,
    };
    let note = format!(
        "The miss is the {name}, taken over {basis}; lower is better. Skill is the gain over \
         {baseline}. A p-value under 0.05 means a real gap to the best. The range from P10 to P90 \
         should hold 80% of outcomes. All are scored on the same {}.",
        counted(league.periods, "period")
    );
    let columns = [
        ("Model", "model", Text),
        ("Miss, MW", "score", Sized),
        ("% of capacity", "score_percent", Fixed(3)),
        ("Skill, %", "skill_percent", Fixed(1)),
        ("p-value", "p_value", Fixed(3)),
        ("In its range, %", "coverage_percent", Fixed(1)),
    ];
    Section::new("Forecast league", note).key_table(Listing::new(table, POINTER, &columns))
}

fn further_scores(table: &Table) -> Section {
    let note = "Lower is better, but for coverage. Energy and variogram scores, which need paths, \
                judge whole days.";
    let columns = [
        ("Model", "model", Text),
        ("Fair CRPS, MW", "crps_fair", Sized),
        ("Pinball at P10 and P90, MW", "pinball_p10_p90", Sized),
        ("Interval score, MW", "interval_score", Sized),
        ("P10–P90 width, MW", "width", Sized),
        ("Log score", "log_score", Fixed(3)),
        ("Energy score", "energy_score", Sized),
        ("Variogram score", "variogram_score", Sized),
        (
            "Daily energy in P10–P90, %",
            "daily_energy_coverage_percent",
            Fixed(1),
        ),
    ];
    Section::new("Further scores", note).table(Listing::new(table, POINTER, &columns))
}

fn scores_by_time(league: &Leaderboard) -> Section {
    let best = &league.standings[0];
    let unit = format!("{}, MW", score_name(league));
    let hours = best.by_hour.keys().map(|hour| format!("{hour:02}:00"));
    let mut by_hour = Chart::new(&unit, "Hour of the day", hours);
    let mut by_month = Chart::new(&unit, "Month", best.by_month.keys().cloned());
    for (colour, standing) in charted(league) {
        let hourly = standing.by_hour.values().copied();
        let shape = Shape::line_of(hourly.len());
        by_hour = by_hour.layer(&standing.model, colour, shape, hourly);

        let monthly = standing.by_month.values().copied();
        let shape = Shape::line_of(monthly.len());
        by_month = by_month.layer(&standing.model, colour, shape, monthly);
    }
    let note = "The same score by local time of day and by month, for those within twice the best.";
    Section::new("When forecasts miss", note)
        .chart(&by_hour)
        .chart(&by_month)
}

fn reliability(league: &Leaderboard) -> Section {
    let percents: Vec<f64> = league.levels.iter().map(|level| 100.0 * level).collect();
    let labels = percents.iter().map(|level| format!("P{level:.0}"));
    let y_title = "Outcomes below the quantile, %";
    let mut chart = Chart::new(y_title, "Quantile level, %", labels)
        .at(percents.clone())
        .layer("ideal", GREY, Shape::Dashed, percents);
    let shape = if league.levels.len() < 5 {
        Shape::Dots
    } else {
        Shape::Line
    };
    for (colour, standing) in charted(league).filter(|(_, standing)| has_spread(standing)) {
        let observed = standing
            .reliability
            .iter()
            .filter(|score| league.levels.contains(&score.level))
            .map(|score| 100.0 * score.observed);
        chart = chart.layer(&standing.model, colour, shape.clone(), observed);
    }
    let note = format!(
        "On the dashed line, each quantile is exceeded as often as it says. \
         {} with nothing forecast and nothing produced are left out.",
        counted(league.standings[0].idle_periods, "period")
    );
    Section::new("Reliability", note).chart(&chart)
}

/// `None` if no forecast is an ensemble.
fn rank_histograms(league: &Leaderboard) -> Option<Section> {
    let note = "Where outcomes fell among the members. Flat is right; high ends mean too narrow, \
                and a slope means bias.";
    let mut section = Section::new("Rank histogram", note);
    for (colour, standing) in charted(league) {
        let bins = standing.rank_histogram.len();
        if bins <= 2 {
            continue;
        }
        let ranks = (1..=bins).map(|rank| rank.to_string());
        let percents = standing.rank_histogram.iter().map(|share| 100.0 * share);
        let chart = Chart::new("Outcomes, %", "Rank, from lowest to highest", ranks)
            .titled(standing.model.clone())
            .layer("", colour, Shape::Bars, percents)
            .layer("ideal", INK, Shape::Dashed, vec![100.0 / bins as f64; bins]);
        section = section.chart(&chart);
    }
    (!section.charts.is_empty()).then_some(section)
}
