//! The tables and sections on forecast quality, which `backtest` and `score` share.

use crate::app::report::render::Format::{Fixed, Sized, Text};
use crate::app::report::render::chart::{Chart, GREY, INK, Shape, colour};
use crate::app::report::render::{Listing, Section};
use crate::base::table::{Summary, Table};
use crate::base::text::{counted, decimals_for, grouped, listed};
use crate::forecast::scoring::{CLIMATOLOGY, ForecastScores, Leaderboard};

/// Charts show the best so many forecasts.
const CHARTED: usize = 7;
const POINTER: &str = "/forecasts/standings";

fn score_name(league: &Leaderboard) -> &'static str {
    if league.by_members {
        "CRPS"
    } else {
        "quantile CRPS"
    }
}

pub fn headline(league: &Leaderboard) -> String {
    let best = &league.standings[0];
    let share = best.score_percent.map_or(String::new(), |percent| {
        format!(" ({percent:.2}% of capacity)")
    });
    let lead = match league.standings.get(1) {
        Some(ForecastScores {
            model,
            p_value: Some(p),
            ..
        }) if *p < 0.05 => format!(", clearly ahead of {model}"),
        Some(ForecastScores { model, .. }) => format!("; its lead over {model} is within noise"),
        None => String::new(),
    };
    let verb = if league.standings.len() > 1 {
        "forecasts best, with"
    } else {
        "has"
    };
    let score = grouped(best.score, decimals_for(best.score));
    let levels = if league.by_members {
        String::new()
    } else {
        format!(" It rests on {} alone.", levels(league))
    };
    format!(
        "Over {}, {} {verb} a typical miss ({}) of {score} MW{share}{lead}.{levels}",
        counted(league.days, "day"),
        best.model,
        score_name(league)
    )
}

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

/// The summary's `forecasts`.
pub fn summary(league: &Leaderboard) -> Summary {
    Summary::default()
        .figure(
            "ranked_by",
            if league.by_members {
                "crps"
            } else {
                "quantile_crps"
            },
        )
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
        misses(league),
        reliability(league),
    ];
    sections.extend(Some(rank_histograms(league)).filter(|section| !section.charts.is_empty()));
    sections
}

/// One that misses by far more than the best would flatten all the others.
fn charted(league: &Leaderboard) -> impl Iterator<Item = (&'static str, &ForecastScores)> {
    let near = league
        .standings
        .iter()
        .filter(|standing| standing.score <= 2.0 * league.standings[0].score);
    (0..CHARTED).map(colour).zip(near)
}

/// A single member has two ranks.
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
        "The miss is the {name}, taken over {basis}; lower is better. Skill is the gain over {baseline}. A p-value under \
         0.05 means a real gap to the best. The range from P10 to P90 should hold 80% of outcomes. All are scored on the same {}.",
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
    let note = "Lower is better, but for coverage. Energy and variogram scores, which need paths, judge whole days.";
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

fn misses(league: &Leaderboard) -> Section {
    let (first, unit) = (&league.standings[0], format!("{}, MW", score_name(league)));
    let mut by_hour = Chart::new(
        &unit,
        "Hour of the day",
        first.by_hour.keys().map(|hour| format!("{hour:02}:00")),
    );
    let mut by_month = Chart::new(&unit, "Month", first.by_month.keys().cloned());
    for (colour, standing) in charted(league) {
        let (hours, months) = (standing.by_hour.values(), standing.by_month.values());
        by_hour = by_hour.layer(
            &standing.model,
            colour,
            Shape::line_of(hours.len()),
            hours.copied(),
        );
        by_month = by_month.layer(
            &standing.model,
            colour,
            Shape::line_of(months.len()),
            months.copied(),
        );
    }
    Section::new(
        "When forecasts miss",
        "The same score by local time of day and by month, for those within twice the best.",
    )
    .chart(&by_hour)
    .chart(&by_month)
}

fn reliability(league: &Leaderboard) -> Section {
    let percents: Vec<f64> = league.levels.iter().map(|level| 100.0 * level).collect();
    let labels = percents.iter().map(|level| format!("P{level:.0}"));
    let mut chart = Chart::new(
        "Outcomes below the quantile, %",
        "Quantile level, %",
        labels,
    )
    .at(percents.clone())
    .layer("ideal", GREY, Shape::Dashed, percents);
    for (colour, standing) in charted(league).filter(|(_, standing)| has_spread(standing)) {
        let shared = standing
            .reliability
            .iter()
            .filter(|score| league.levels.contains(&score.level));
        let shape = if league.levels.len() < 5 {
            Shape::Dots
        } else {
            Shape::Line
        };
        chart = chart.layer(
            &standing.model,
            colour,
            shape,
            shared.map(|score| 100.0 * score.observed),
        );
    }
    let note = format!(
        "On the dashed line, each quantile is exceeded as often as it says. \
         {} with nothing forecast and nothing produced are left out.",
        counted(league.standings[0].idle_periods, "period")
    );
    Section::new("Reliability", note).chart(&chart)
}

fn rank_histograms(league: &Leaderboard) -> Section {
    let note = "Where outcomes fell among the members. Flat is right; high ends mean too narrow, and a slope means bias.";
    let mut section = Section::new("Rank histogram", note);
    for (colour, standing) in
        charted(league).filter(|(_, standing)| standing.rank_histogram.len() > 2)
    {
        let bins = standing.rank_histogram.len();
        let chart = Chart::new(
            "Outcomes, %",
            "Rank, from lowest to highest",
            (1..=bins).map(|bin| bin.to_string()),
        )
        .titled(standing.model.clone())
        .layer(
            "",
            colour,
            Shape::Bars,
            standing.rank_histogram.iter().map(|share| 100.0 * share),
        )
        .layer("ideal", INK, Shape::Dashed, vec![100.0 / bins as f64; bins]);
        section = section.chart(&chart);
    }
    section
}
