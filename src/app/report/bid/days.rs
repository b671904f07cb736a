//! Joins the reports of several delivery days into that of one run.
//!
//! The keys of the summary and the names of the order forms go on meaning the first day. The CSV
//! files of bids, quantiles and batteries have the rows of one day after another.

use jiff::civil::Date;

use crate::app::report::content::Content;
use crate::app::report::render::Format::{Fixed, Sized, Text};
use crate::app::report::render::{Document, Figure, File, Listing, Section};
use crate::base::calendar::day_number;
use crate::base::table::{Summary, Table};
use crate::base::text::{Currency, amount, distinct};

/// One day's report, as a run for that day alone would have it.
pub struct DayContent {
    pub day: Date,
    pub content: Content,
    pub order_files: Vec<File>,
    /// The index of the leading strategy in the table `strategies`.
    pub leading: usize,
    /// Whether its bands rest on the errors of forecasts with a shorter lead time than its own.
    pub has_narrow_bands: bool,
}

impl DayContent {
    /// One of the leading strategy's figures.
    fn strategy_figure(&self, column: &str) -> f64 {
        self.number("strategies", column, self.leading)
    }

    fn energy_figure(&self, column: &str) -> f64 {
        self.number("energy", column, 0)
    }

    fn number(&self, table: &str, column: &str, row: usize) -> f64 {
        let tables = self.content.summary.tables();
        let found = tables.iter().find(|(name, _)| *name == table);
        let numbers = found.and_then(|(_, table)| table.numbers(column));
        numbers.map_or(f64::NAN, |numbers| numbers[row])
    }
}

/// The report of a run that was asked for several days, of which `later` could be bid after the first.
pub fn several_days(
    plant_name: &str,
    currency: &Currency,
    first: DayContent,
    later: Vec<DayContent>,
) -> Content {
    let all: Vec<&DayContent> = [&first].into_iter().chain(&later).collect();
    let overview = overview(&all);
    let mut document = Document {
        title: title(plant_name, first.day, later.last().map(|last| last.day)),
        assurance: first.content.document.assurance.clone(),
        figures: all.iter().map(|day| figure(day, currency)).collect(),
        sections: vec![overview_section(&overview, currency)],
        headline: headline(&all),
        sentences_in_figures: all
            .iter()
            .map(|day| day.content.document.sentences_in_figures)
            .sum(),
    };

    add_sections(&mut document, first.day, first.content.document);
    let mut files = first.content.files;
    files.extend(first.order_files);
    let mut later_summaries: Vec<Summary> = Vec::new();
    for mut day in later {
        let pointer = format!("/later_days/{}", later_summaries.len());
        mark_as_later(&mut day.content.document, &pointer);
        add_sections(&mut document, day.day, day.content.document);
        for file in day.content.files {
            append(&mut files, file);
        }
        files.extend(day.order_files.into_iter().map(|file| file.dated(day.day)));
        later_summaries.push(day.content.summary);
    }

    let summary = first
        .content
        .summary
        .table("days", overview)
        .figure("later_days", later_summaries);
    Content {
        summary,
        document,
        files,
    }
}

fn title(plant_name: &str, first: Date, last: Option<Date>) -> String {
    let until = last.map_or(String::new(), |last| format!(" to {}", with_weekday(last)));
    format!("{plant_name}: bids for {}{until}", with_weekday(first))
}

fn with_weekday(day: Date) -> String {
    day.strftime("%A %Y-%m-%d").to_string()
}

/// A row for each day, with the figures of the leading strategy and the first model.
fn overview(days: &[&DayContent]) -> Table {
    let eve = day_number(days[0].day) - 1;
    let mut table = Table::of(days)
        .day("day", |day| day.day)
        .count("days_ahead", |day| (day_number(day.day) - eve) as usize)
        .flag("bands_too_narrow", |day| day.has_narrow_bands);
    for column in [
        "offered_mwh",
        "expected_revenue",
        "revenue_p10",
        "revenue_p90",
    ] {
        table = table.number(column, |day| day.strategy_figure(column));
    }
    for column in ["p10_mwh", "p90_mwh"] {
        table = table.number(column, |day| day.energy_figure(column));
    }
    table.finish()
}

fn overview_section(overview: &Table, currency: &Currency) -> Section {
    let columns = [
        ("Day", "day", Text),
        ("Days ahead", "days_ahead", Fixed(0)),
        ("Offered, MWh", "offered_mwh", Sized),
        ("Output P10", "p10_mwh", Sized),
        ("Output P90", "p90_mwh", Sized),
        (&currency.label("Revenue"), "expected_revenue", Sized),
        ("Revenue P10", "revenue_p10", Sized),
        ("Revenue P90", "revenue_p90", Sized),
    ];
    let note = "Every day is decided from what was known at the first day's gate closure. A later \
                day's prices are forecast without those of the days between, and its price band \
                comes from past errors at that lead time.";
    Section::new("The days", note).key_table(Listing::new(overview, "/days", &columns))
}

fn figure(day: &DayContent, currency: &Currency) -> Figure {
    let revenue = day.strategy_figure("expected_revenue");
    let detail = if revenue.is_nan() {
        "The expected revenue is unknown.".into()
    } else {
        format!("The expected revenue is {}.", currency.amount(revenue))
    };
    let offered = format!("{} MWh", amount(day.strategy_figure("offered_mwh")));
    Figure::new(
        format!("Offer for {}", day.day.strftime("%A")),
        offered,
        detail,
    )
}

/// Each day's first sentences, which name their day, and then the others. One that holds for every
/// day is given once.
fn headline(days: &[&DayContent]) -> Vec<String> {
    let mut sentences = Vec::new();
    let mut remarks = Vec::new();
    for day in days {
        let document = &day.content.document;
        let (leading, others) = document.headline.split_at(document.sentences_in_figures);
        sentences.extend_from_slice(leading);
        for remark in others {
            let is_shared = days
                .iter()
                .all(|other| other.content.document.headline.contains(remark));
            remarks.push(if is_shared {
                remark.clone()
            } else {
                format!("{}: {remark}", day.day.strftime("%A"))
            });
        }
    }
    sentences.extend(distinct(remarks));
    sentences
}

/// Adds a day's sections, each under the name of its weekday.
fn add_sections(document: &mut Document, day: Date, of_day: Document) {
    for mut section in of_day.sections {
        section.heading = format!("{}: {}", day.strftime("%A"), section.heading);
        document.sections.push(section);
    }
}

/// Folds all but a later day's first section, and points its numbers to its part of the summary.
fn mark_as_later(document: &mut Document, summary_pointer: &str) {
    for section in document.sections.iter_mut().skip(1) {
        section.is_folded = true;
    }
    let listings = document
        .sections
        .iter_mut()
        .filter_map(|section| section.table.as_mut());
    let cells = listings.flat_map(|listing| listing.rows.iter_mut().flatten());
    for pointer in cells.filter_map(|cell| cell.pointer.as_mut()) {
        pointer.insert_str(0, summary_pointer);
    }
}

/// Appends a table's rows to the file of the same name, or else adds the file.
fn append(files: &mut Vec<File>, file: File) {
    let earlier = files
        .iter_mut()
        .find(|earlier| earlier.name() == file.name());
    match (earlier, file) {
        (Some(File::Table { table, .. }), File::Table { table: rows, .. }) => table.append(rows),
        (_, file) => files.push(file),
    }
}
