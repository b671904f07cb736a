//! A page for each owner. It is made from that owner's lines alone, and has none of the run's alerts,
//! settings or file names, since those tell of the others.

use std::collections::BTreeMap;

use jiff::civil::Date;
use sha2::{Digest, Sha256};

use super::page::{changes_section, line_columns, unlinked};
use super::results::SettleReport;
use super::tables::{self, in_cents};
use crate::app::report::render::Format::Text;
use crate::app::report::render::{Colophon, Document, Figure, File, Section, html};
use crate::app::statements::{Change, DayStatus, Estimates, Line, Statement};
use crate::base::table::Table;
use crate::base::text::{amount, counted, grouped, listed};

/// A file's name has at most this many characters of its owner's.
const LONGEST_NAME: usize = 40;

/// Each owner's sums, and the name of its page.
pub fn table(statement: &Statement) -> Table {
    let owners = statement.owners().into_iter();
    let rows: Vec<(&str, Line)> = owners
        .map(|owner| (owner, statement.total_of(Some(owner))))
        .collect();
    let table = Table::of(&rows)
        .text("owner", |(owner, _)| owner)
        .text("page", |(owner, _)| file_name(owner));
    tables::with_line(table, |&(_, line)| line, in_cents).finish()
}

pub fn pages(report: &SettleReport) -> Vec<File> {
    let colophon = Colophon {
        version: env!("CARGO_PKG_VERSION"),
        seed: 0,
        timezone: report.calendar.zone().iana_name().unwrap_or("UTC").into(),
        changed: Vec::new(),
        inputs: Vec::new(),
    };
    let page = |owner: &str| {
        let cautions = cautions(report, &report.statement.total_of(Some(owner)).estimates);
        let page = html::Page {
            document: &document(report, owner),
            alerts: cautions.iter().map(String::as_str).collect(),
            notes: Vec::new(),
            colophon: &colophon,
        };
        File::Renamed {
            name: file_name(owner),
            file: Box::new(File::Text {
                name: "owner.html",
                content: page.to_string(),
            }),
        }
    };
    report.statement.owners().into_iter().map(page).collect()
}

/// The name is safe on every file system. Its hash tells apart owners whose names differ only in case or
/// in signs, and keeps a page's name the same whoever else is in the portfolio.
fn file_name(owner: &str) -> String {
    let words = owner.split(|c: char| !c.is_ascii_alphanumeric());
    let words: Vec<&str> = words.filter(|word| !word.is_empty()).collect();
    let mut readable = words.join("-").to_ascii_lowercase();
    readable.truncate(LONGEST_NAME);
    let hash = Sha256::digest(owner);
    let hash: String = hash[..6].iter().map(|byte| format!("{byte:02x}")).collect();
    format!("owner-{readable}-{hash}.html").replace("--", "-")
}

fn document(report: &SettleReport, owner: &str) -> Document {
    let currency = &report.rules.currency;
    let lines = report.statement.lines_of(Some(owner));
    let total = report.statement.total_of(Some(owner));
    let mut sections = vec![
        Section::new(
            "Your sites",
            "The payout is the auctions' revenue, the balancing revenue and the subsidy, less any monthly \
             charge and the fee. A net is the payout less your own running costs. Your imbalance is settled \
             at the price that the whole portfolio got.",
        )
        .table(unlinked(&tables::statement(&lines), &line_columns(("Site", "label", Text), &total))),
        Section::new("By day", "Days are rounded one by one, so their sum may differ by some cents.")
            .table(unlinked(&day_table(report, owner), &line_columns(("Day", "day", Text), &total))),
    ];
    let is_theirs = |change: &&Change| change.now.key.owner.as_deref() == Some(owner);
    let changes: Vec<Change> = report
        .changes
        .changes
        .iter()
        .filter(is_theirs)
        .cloned()
        .collect();
    sections.extend(changes_section(&tables::line_changes(&changes), None));

    let given_up = total.estimates.given_up.0;
    let on_steering = format!(
        "Steering held your plants back by about {} MWh, where a very low imbalance price was expected. That is an estimate from the forecast, and no payment rests on it. What those stops earned or lost is in the balancing revenue, and they earn no subsidy.",
        amount(given_up)
    );
    Document {
        headline: Vec::from_iter((given_up > 0.0).then_some(on_steering)),
        title: format!(
            "{owner}: statement from {} to {}",
            report.first, report.last
        ),
        figures: vec![
            Figure::new(
                currency.label("Payout"),
                grouped(total.payout().0, 2),
                "after the fee",
            ),
            Figure::new(
                "Produced, MWh",
                amount(total.produced.0),
                counted(lines.len(), "site"),
            ),
            Figure::new(
                currency.label("Imbalance cost"),
                grouped(total.imbalance_cost.0, 2),
                format!(
                    "{} if each site were settled alone",
                    grouped(total.alone_cost.0, 2)
                ),
            ),
        ],
        sections,
        ..Document::default()
    }
}

fn day_table(report: &SettleReport, owner: &str) -> Table {
    let mut days: BTreeMap<Date, Line> = BTreeMap::new();
    for day_line in &report.statement.day_lines {
        if day_line.key.owner.as_deref() == Some(owner) {
            *days.entry(day_line.day).or_default() += day_line.line;
        }
    }
    let rows = Vec::from_iter(days);
    let table = Table::of(&rows).day("day", |&(day, _)| day);
    tables::with_line(table, |&(_, line)| line, in_cents).finish()
}

/// What the owner must know of the gaps in its statement.
fn cautions(report: &SettleReport, estimates: &Estimates) -> Vec<String> {
    let gaps = [
        (
            estimates.meter_periods,
            "a forecast stands in for a meter reading",
        ),
        (
            estimates.missing_periods,
            "a meter reading is missing, and no output is counted",
        ),
        (
            estimates.battery_periods,
            "a battery's schedule stands in for its measured flows",
        ),
        (
            estimates.price_periods,
            "the day-ahead price stands in for the imbalance price",
        ),
        (
            estimates.day_ahead_periods,
            "the imbalance price stands in for the day-ahead price",
        ),
        (
            estimates.netting_periods,
            "the portfolio's imbalance, which sets the price of yours, is an estimate",
        ),
    ];
    let gaps = gaps.into_iter().filter(|&(periods, _)| periods > 0);
    let mut cautions: Vec<String> = gaps
        .map(|(periods, gap)| format!("in {}, counted by site, {gap}", counted(periods, "period")))
        .collect();

    let unsettled = report
        .statuses
        .iter()
        .filter(|(_, status)| !matches!(status, DayStatus::Settled(_)));
    let unsettled: Vec<Date> = unsettled.map(|&(day, _)| day).collect();
    if !unsettled.is_empty() {
        cautions.push(format!(
            "this statement leaves out {}",
            listed(unsettled, 10)
        ));
    }
    if estimates.charge_days > 0 {
        cautions.push(
            "the monthly charge is provisional, since its month lacks a day or a reading".into(),
        );
    }
    cautions
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::text::distinct;

    #[test]
    fn file_names_are_plain_and_distinct() {
        let long = "x".repeat(300);
        let owners = [
            "North",
            "north",
            "North ",
            "../north",
            "C:\\north",
            "Βοριάς",
            "Νότος",
            &long,
        ];
        let names = owners.map(file_name);
        assert_eq!(distinct(&names).len(), owners.len());
        assert!(names[0].starts_with("owner-north-"));
        for name in names {
            let stem = name.strip_suffix(".html").unwrap();
            let is_plain = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit() || c == '-';
            assert!(stem.chars().all(is_plain) && stem.len() < 64, "{name}");
        }
    }
}
