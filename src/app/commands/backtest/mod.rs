//! `backtest`: the walk over past days, scored and settled.

mod accounts;
mod battery;
mod days;
mod money;
mod promises;
mod sites;
mod verdict;

use std::sync::Arc;

use jiff::civil::Date;

use super::bids::{BidBook, plan_names};
use super::quantiles::{quantile_files, tail_section, tail_table};
use super::run::{Purpose, Request, Run};
use super::stages::Unnamed;
use super::{fit, quality, sources};
use crate::app::report::Format::{Fixed, Sized, Text};
use crate::app::report::{Document, Listing, Report, Section};
use crate::base::calendar::shift;
use crate::base::error::{Error, Result};
use crate::base::findings::{AlertCode, Effect, Finding};
use crate::base::table::{Summary, Table};
use crate::base::text::{amount, counted};
use crate::data::series::{Panel, View, column};
use crate::forecast::production::{FEWEST_DAYS, Forecaster};
use crate::forecast::scoring::{ForecastHistory, Leaderboard, PeriodForecast};
use crate::trading::backtest::{DayResult, Keep, LeadScore, Ledger, Walk, compare};
use crate::trading::bidding::{Bidder, Lineup, Strategy};
use accounts::Accounts;

/// Parameters are shown for portfolios of up to this many sites.
const MOST_SITES_SHOWN: usize = 10;
/// More of the energy than this without readings is an alert.
const MOST_UNMEASURED: f64 = 0.02;

/// What the league calls the point forecast.
const VENDOR: &str = "vendor";

struct Skipped {
    day: Date,
    reason: Error,
}

impl Skipped {
    /// In the same words on every day that is skipped for it.
    fn undated_reason(&self) -> String {
        match &self.reason {
            Error::ShortHistory { what, needed, .. } => {
                format!(
                    "{what} needs {needed} days of history known at gate closure; add earlier data or start later"
                )
            }
            Error::NotCovered { column, remedy, .. } => {
                format!("no {column} for the day; {remedy}")
            }
            other => other.to_string(),
        }
    }
}

pub fn run(request: Request) -> Result<Report> {
    let settings = request.settings;
    let mut run = Run::for_production(request, Purpose::Backtest)?;
    let (first, last) = span(&run)?;
    // The accounts need the verdicts on the last days too, which no decision of the run can see.
    run.screen(
        last,
        Some(run.panel.calendar.second(run.panel.calendar.day(last).end)),
    );
    let forecaster = run.forecaster(Unnamed::All)?;
    let rules = run.rules(
        first,
        last,
        "forecasts are scored but no strategy is settled",
    )?;

    // Under the Greek charge a bid depends on the month's earlier ones, so those are replayed.
    let replay_from = if rules.greek.is_some() {
        first.first_of_month()
    } else {
        first
    };
    let lineup = Lineup {
        listed: settings.strategy.clone(),
        has_schedule: run.panel.has(column::SCHEDULED),
        yardsticks: vec![Strategy::Perfect, Strategy::Point, Strategy::Sent],
        preference: settings.preference(),
        sweep: settings.sweep,
        battery: settings.battery.battery(),
    };
    let mut bidder = match rules.market {
        Some(_) => Some(run.bidder(
            rules.clone(),
            &lineup,
            forecaster.models.len(),
            replay_from,
            last,
        )?),
        None if lineup.battery.is_some() => return Err(run.dataset.missing(column::IMBALANCE)),
        None => None,
    };
    if let Some(storage) = bidder.as_mut().and_then(|bidder| bidder.storage.as_mut()) {
        (storage.first_day, storage.continues) = (first, false);
    }
    let (days, skipped) = walk(
        &mut run,
        &forecaster,
        bidder.as_ref(),
        [replay_from, first, last],
    )?;

    let models: Vec<String> = forecaster.models.iter().map(ToString::to_string).collect();
    let league = league(&mut run, &days, &models)?;
    let leads = leads(&days, &models, &settings.lead_hours);
    let shows_fits = run.panel.sites.len() <= MOST_SITES_SHOWN;
    let last_fits = if shows_fits {
        fit::fitted(&forecaster, &run.view(days[days.len() - 1].day))?
    } else {
        Vec::new()
    };
    let parameters = fit::parameters(&last_fits);

    let ledger = Arc::new(Ledger::new(
        &run.panel,
        rules,
        days.clone(),
        bidder.as_ref().map_or(&[], |bidder| &bidder.plans),
    ));
    let accounts = match &bidder {
        Some(bidder) => Accounts::new(
            &ledger,
            plan_names(bidder, &models),
            compare(&run.panel, &ledger, &bidder.plans),
        ),
        None => Accounts::new(&ledger, Vec::new(), Vec::new()),
    };

    let mut document = Document {
        title: format!("{}: backtest from {first} to {last}", run.name()),
        ..Document::default()
    };
    money::describe(&mut document, &run.panel, &accounts);
    let batteries = battery::table(&accounts);
    battery::describe(&mut document, &accounts, &batteries);
    promises::describe(&mut document, &accounts);
    let of_money = document.sections.len();
    if let Some(league) = &league {
        document.headline.push(quality::headline(league));
        document.sections.extend(quality::sections(league));
    }
    let (calendar, tails) = (&run.panel.calendar, tail_table(&days, &models));
    let periods = calendar.day(first).start..calendar.day(last).end;
    let afterwards = View::at(
        &run.panel,
        settings.timetable().with_live_meter(),
        last,
        calendar.second(periods.end),
    );
    let sources = run.sources(&afterwards, periods);
    document.sections.extend(
        sources::section(&sources, "over the backtest").map(|own| Section {
            is_key: true,
            ..own
        }),
    );
    document.sections.extend(tail_section(&tails));
    if !leads.is_empty() {
        document.sections.push(lead_section(&leads));
    }
    if !parameters.is_empty() {
        document.sections.push(Section {
            heading: "Parameters at the last refit".into(),
            ..fit::section(&parameters)
        });
    }

    let sites = sites::table(&days, run.panel.calendar.step());
    document.sections.extend(sites::section(&sites));
    // Without accounts, the league is what the page has to show.
    let open = if of_money > 0 { of_money } else { 1 };
    document
        .sections
        .iter_mut()
        .skip(open)
        .for_each(|section| section.is_folded = true);

    let mut files = Vec::new();
    if bidder.is_some() {
        review_accounts(&mut run, &ledger);
        let calendar = run.panel.calendar.clone();
        let book = BidBook {
            calendar,
            rules: ledger.rules.clone(),
            listed: accounts.listed(),
            days: days.clone(),
        };
        files.extend([
            book.file(settings.bids_format),
            accounts.settlement_file(&run.panel.calendar),
            accounts.days_file(),
        ]);
        files.extend(battery::file(&accounts, &run.panel.calendar));
    }
    files.extend(quantile_files(
        &run.panel.calendar,
        &days,
        &models,
        settings,
    ));

    let summary = Summary::default()
        .figure("from", first)
        .figure("to", last)
        .figure("days", days.len())
        .figure("market", ledger.rules.market)
        .table(
            "skipped",
            Table::of(&skipped)
                .day("day", |row| row.day)
                .text("reason", |row| &row.reason)
                .finish(),
        )
        .figure("settled_days", ledger.days.len())
        .figure("settled_mwh", ledger.energy())
        .figure("estimated_mwh", ledger.estimated_energy())
        .table("added", verdict::table(&accounts))
        .table("sites", sites)
        .table("strategies", accounts.strategies)
        .table("frontier", accounts.frontier)
        .table("battery", batteries)
        .group("forecasts", league.as_ref().map(quality::summary))
        .table("sources", sources)
        .table("tails", tails)
        .table("leads", leads)
        .table("parameters", parameters);
    Ok(run.report("backtest", summary, document, files))
}

/// The days that could be decided, of which there is at least one, and those that could not.
fn walk(
    run: &mut Run,
    forecaster: &Forecaster,
    bidder: Option<&Bidder>,
    [replay_from, first, last]: [Date; 3],
) -> Result<(Arc<[DayResult]>, Vec<Skipped>)> {
    let keep = Keep {
        paths: false,
        scores: true,
        per_site: run.settings.per_site,
        lead_hours: run.settings.lead_hours.clone(),
    };
    let (mut days, mut skipped) = (Vec::new(), Vec::new());
    for (day, result) in (Walk {
        keep,
        ..run.walk(forecaster, bidder)
    })
    .run(replay_from, first, last, run.progress)
    {
        match result {
            Ok(result) => days.push(result),
            Err(error) if error.is_usage() => return Err(error),
            Err(reason) => skipped.push(Skipped { day, reason }),
        }
    }
    if days.is_empty()
        && let Some(last) = skipped.pop()
    {
        return Err(last.reason);
    }

    run.add_skipped(skipped.iter().map(|row| (row.day, row.undated_reason())));
    let findings = days.iter().flat_map(|result| {
        result
            .findings
            .iter()
            .map(|finding| (result.day, finding.clone()))
    });
    run.add_by_day(Effect::None, findings);
    Ok((days.into(), skipped))
}

/// Tells how much of the energy the accounts lack, or only estimate.
fn review_accounts(run: &mut Run, ledger: &Ledger) {
    let unsettled = ledger
        .unsettled_days()
        .map(|day| (day, Finding::note("prices or measurements are missing")));
    run.add_by_day(Effect::Unsettled, unsettled);

    let (settled, estimated, unmeasured) = (
        ledger.energy().0,
        ledger.estimated_energy().0,
        ledger.unmeasured.0,
    );
    if estimated > 0.0 {
        run.note(format!(
            "for {} MWh of the accounts, a small site's forecast stands in for its missing readings",
            amount(estimated)
        ));
    }
    if unmeasured > MOST_UNMEASURED * (settled + unmeasured) {
        let share = 100.0 * unmeasured / (settled + unmeasured);
        let message = format!(
            "about {share:.0}% of the energy has no readings, and is left out of the accounts; add them"
        );
        run.alert(AlertCode::EnergyUnsettled, message);
    }
    let unscheduled = ledger
        .outcomes()
        .filter(|outcome| outcome.scheduled.is_none())
        .count();
    if run.panel.has(column::SCHEDULED) && unscheduled > 0 {
        let message = format!(
            "{} lack scheduled_mw, so `sent` is settled as `point` there; add it",
            counted(unscheduled, "period")
        );
        run.alert(AlertCode::ScheduleIncomplete, message);
    }
}

/// A day that is not measured yet can still be bid, so there may be no league.
fn league(run: &mut Run, days: &[DayResult], models: &[String]) -> Result<Option<Leaderboard>> {
    let usual_baseline = models
        .iter()
        .map(String::as_str)
        .find(|&name| name == "empirical")
        .or(Some(VENDOR));
    let mut records = records(days, models);
    records.push(point_record(&run.panel, &records[0]));
    match Leaderboard::new(
        &records,
        &run.panel.calendar,
        run.settings.baseline.as_deref().or(usual_baseline),
    ) {
        Err(error @ Error::NothingToScore { .. }) => {
            run.note(error.to_string());
            Ok(None)
        }
        league => league.map(Some),
    }
}

/// `--from` and `--to`, or else the days that have enough history and a measurement.
fn span(run: &Run) -> Result<(Date, Date)> {
    let (calendar, total, settings) = (&run.panel.calendar, run.panel.total(), run.settings);
    let is_measured = |period| {
        run.panel
            .sites
            .iter()
            .any(|site| site.actual.get(period).is_some())
    };
    let is_whole = total.actual.whole().span().is_some();
    // A portfolio with a site that has no meter has no measured total, and can still be settled.
    let mut paired = (total.forecast.whole().present())
        .filter(|&(period, _)| {
            if is_whole {
                total.actual.get(period).is_some()
            } else {
                is_measured(period)
            }
        })
        .map(|(period, _)| calendar.date(period));
    let nothing = || Error::NothingToScore {
        reason: "no period has both a forecast and a measurement; check the files' dates".into(),
    };
    let start = paired.next().ok_or_else(nothing)?;
    let last = settings.to.unwrap_or(
        paired
            .next_back()
            .unwrap_or(start)
            .max(settings.from.unwrap_or(start)),
    );
    Ok((
        settings.from.unwrap_or(
            shift(
                start,
                FEWEST_DAYS as i64 + i64::from(settings.measurement_lag),
            )
            .min(last),
        ),
        last,
    ))
}

fn records(days: &[DayResult], names: &[String]) -> Vec<ForecastHistory> {
    (names.iter().enumerate())
        .map(|(place, name)| ForecastHistory {
            name: name.clone(),
            levels: crate::forecast::scoring::LEVELS.to_vec(),
            periods: days
                .iter()
                .flat_map(|day| day.models[place].outlooks.clone())
                .collect(),
            days: days
                .iter()
                .filter_map(|day| day.models[place].paths)
                .collect(),
        })
        .collect()
}

/// The point forecast, as a single member on the periods of another record. Its CRPS is its absolute error.
fn point_record(panel: &Panel, like: &ForecastHistory) -> ForecastHistory {
    let periods = like.periods.iter().map(|own| {
        let forecast = panel
            .total()
            .forecast
            .get(own.period)
            .unwrap_or(own.mean)
            .clamp(0.0, own.capacity.unwrap_or(f64::MAX));
        PeriodForecast::of_members(
            own.period,
            &[forecast],
            &like.levels,
            own.actual,
            own.capacity,
        )
    });
    ForecastHistory {
        name: VENDOR.into(),
        levels: like.levels.clone(),
        periods: periods.collect(),
        days: Vec::new(),
    }
}

struct Lead<'a> {
    model: &'a str,
    hours: usize,
    sums: LeadScore,
}

fn leads(days: &[DayResult], models: &[String], lead_hours: &[usize]) -> Table {
    let mut rows = Vec::new();
    for (place, model) in models.iter().enumerate() {
        for (lead, &hours) in lead_hours.iter().enumerate() {
            let sums = days.iter().fold(LeadScore::default(), |sums, day| {
                sums + day.models[place].leads[lead]
            });
            rows.push(Lead { model, hours, sums });
        }
    }
    Table::of(&rows)
        .text("model", |lead| lead.model)
        .count("lead_hours", |lead| lead.hours)
        .number("crps", |lead| lead.sums.intraday / lead.sums.periods)
        .number("crps_day_ahead", |lead| {
            lead.sums.day_ahead / lead.sums.periods
        })
        .number("gain_percent", |lead| {
            100.0 * (1.0 - lead.sums.intraday / lead.sums.day_ahead)
        })
        .finish()
}

fn lead_section(leads: &Table) -> Section {
    let columns = [
        ("Model", "model", Text),
        ("Hours ahead", "lead_hours", Fixed(0)),
        ("CRPS, MW", "crps", Sized),
        ("At gate closure", "crps_day_ahead", Sized),
        ("Lower by, %", "gain_percent", Fixed(1)),
    ];
    let note = "Forecasts made at each full hour of the day, for the period that ends so many hours later.";
    Section::new("Intraday forecasts", note).key_table(Listing::new(leads, "/leads", &columns))
}
