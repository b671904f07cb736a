//! What the desk sees of a settlement, in the terminal and on its page.

use super::results::SettleReport;
use super::tables::{self, Tables};
use crate::app::report::render::Format::{self, Fixed, Sized, Text};
use crate::app::report::render::chart::{BAND, Chart, INK, Shape, colour};
use crate::app::report::render::{Document, Figure, Listing, Section};
use crate::app::statements::{Change, InvoiceCheck, Line, PromiseScore};
use crate::base::table::Table;
use crate::base::text::{amount, counted, grouped};
use crate::base::units::Money;

/// The page lists at most this many of an invoice's differences.
const MOST_DIFFERENCES: usize = 20;

/// A column's label, its name and its format.
type Shown = (&'static str, &'static str, Format);

const SCORE_COLUMNS: [Shown; 5] = [
    ("Periods", "periods", Fixed(0)),
    ("Output, MW", "actual_mw", Sized),
    ("Bias, MW", "bias_mw", Sized),
    ("MAE, MW", "mae_mw", Sized),
    ("Within P10–P90, %", "coverage_percent", Fixed(0)),
];

pub fn document(report: &SettleReport, tables: &Tables) -> Document {
    let total = report.statement.total();
    let statement = Section::new(
        report.rules.currency.label("Statement"),
        "The payout is the auctions' revenue, the balancing revenue and the subsidy, less any monthly charge \
         and the fee. The net is the payout less running costs. What has no owner is the desk's.",
    );
    let mut site_columns = line_columns(("Site", "label", Text), &total);
    site_columns.insert(1, ("Owner", "owner", Text));
    let mut sections =
        vec![statement.key_table(Listing::new(&tables.lines, "/sites", &site_columns))];

    if !tables.owners.is_empty() {
        let mut columns = line_columns(("Owner", "owner", Text), &total);
        columns.push(("Page", "page", Text));
        let section = Section::new(
            "Owners",
            "Each has a page of its own, which shows nothing of the others.",
        );
        sections.push(section.table(Listing::new(&tables.owners, "/owners", &columns)));
    }
    sections.extend(changes_section(&tables.line_changes, Some("/site_changes")));
    sections.extend(
        report
            .invoice
            .as_ref()
            .and_then(|check| invoice_section(report, check)),
    );
    sections.push(days_section(report));
    sections.extend(score_sections(report, tables));
    Document {
        title: format!(
            "{}: settlement from {} to {}",
            report.name, report.first, report.last
        ),
        headline: headline(report),
        figures: figures(report),
        sentences_in_figures: 2,
        sections,
        ..Document::default()
    }
}

/// The columns of a table of lines, after `first`. Those that are zero in `total` are left out.
pub fn line_columns(first: Shown, total: &Line) -> Vec<Shown> {
    let money = |label, name| (label, name, Fixed(2));
    let has = |amount: Money| amount != Money::ZERO;
    let optional = [
        (money("Intraday", "intraday_revenue"), has(total.intraday)),
        (money("Balancing", "balancing_revenue"), true),
        (money("Subsidy", "subsidy"), has(total.subsidy)),
        (money("Charge", "charge"), has(total.charge)),
        (money("Fee", "fee"), has(total.fee)),
        (money("Payout", "payout"), true),
        (
            money("Net", "net"),
            has(total.marginal_cost) || has(total.wear),
        ),
        (
            ("Given up, MWh (estimate)", "given_up_mwh", Fixed(1)),
            total.estimates.given_up.0 > 0.0,
        ),
        (("Status", "status", Text), true),
    ];
    let mut columns = vec![
        first,
        ("Delivered, MWh", "delivered_mwh", Fixed(1)),
        ("Sold, MWh", "sold_mwh", Fixed(1)),
        money("Day-ahead", "day_ahead_revenue"),
    ];
    columns.extend(
        optional
            .into_iter()
            .filter_map(|(column, is_shown)| is_shown.then_some(column)),
    );
    columns
}

/// A listing of a table that is not in `summary.json`.
pub fn unlinked(table: &Table, columns: &[Shown]) -> Listing {
    let mut listing = Listing::new(table, "", columns);
    for cell in listing.rows.iter_mut().flatten() {
        cell.pointer = None;
    }
    listing
}

fn headline(report: &SettleReport) -> Vec<String> {
    let currency = &report.rules.currency;
    let total = report.statement.total();
    let mut sentences = vec![
        format!(
            "In {} the portfolio delivered {} MWh and earned {}.",
            counted(report.days.len(), "day"),
            amount(total.delivered.0),
            currency.amount((total.net() + total.fee).0)
        ),
        format!(
            "The owners are due {}, and the desk's own profit is {}.",
            currency.amount(report.payouts().0),
            currency.amount(report.statement.desk_profit().0)
        ),
    ];
    if report.status() != "measured" {
        sentences.push(format!("The statement is {}.", report.status()));
    }

    sentences.extend(change_sentences(report));
    if let Some(check) = &report.invoice {
        sentences.push(match check.differences.len() {
            0 => "The invoice agrees.".into(),
            count => format!("The invoice differs in {}.", counted(count, "period")),
        });
    }
    if let Some(score) = PromiseScore::new(&report.days) {
        sentences.push(format!(
            "On {} the bids expected {} and {} came; the net lay within its P10–P90 on {:.0}% of them.",
            counted(score.days, "measured day"),
            currency.amount(score.expected_net.0),
            currency.amount(score.earned_net.0),
            100.0 * score.coverage ));
        if report.days.iter().any(|day| day.is_steered) {
            sentences.push(
                "What came includes steering, which the bids' expectation leaves out.".into(),
            );
        }
    }
    sentences
}

fn change_sentences(report: &SettleReport) -> Vec<String> {
    let changes = &report.changes;
    let before = counted(changes.days_settled_before, "day");
    let sum = |changes: Vec<&Change>| {
        let payout: Money = changes.into_iter().map(Change::payout).sum();
        report.rules.currency.amount(payout.0)
    };
    let (new, known): (Vec<&Change>, Vec<&Change>) = changes
        .changes
        .iter()
        .partition(|change| change.revision.is_new);
    let mut sentences = Vec::new();
    if !new.is_empty() {
        sentences.push(format!(
            "For the {before} settled before, the payouts have changed by {}.",
            sum(new)
        ));
    } else if changes.changes.is_empty() && changes.days_settled_before > 0 {
        sentences.push(format!(
            "Nothing has changed for the {before} settled before."
        ));
    }
    if let Some(latest) = known.iter().map(|change| change.revision.revised_on).max() {
        sentences.push(format!(
            "Revisions that were recorded up to {latest} had changed the payouts by {}.",
            sum(known)
        ));
    }
    sentences
}

fn figures(report: &SettleReport) -> Vec<Figure> {
    let currency = &report.rules.currency;
    let statement = &report.statement;
    let total = statement.total();
    let figure = |label, value: Money, detail| {
        Figure::new(currency.label(label), grouped(value.0, 2), detail)
    };
    let energy = format!(
        "after running costs, on {} MWh in {}",
        amount(total.delivered.0),
        counted(report.days.len(), "day")
    );
    vec![
        figure("Portfolio's net", total.net() + total.fee, energy),
        figure(
            "Due to owners",
            report.payouts(),
            counted(statement.owners().len(), "owner"),
        ),
        figure(
            "Desk's profit",
            statement.desk_profit(),
            format!("{} of it in fees", grouped(total.fee.0, 2)),
        ),
    ]
}

/// `pointer` says where the table is in `summary.json`. Missing if nothing has changed.
pub fn changes_section(line_changes: &Table, pointer: Option<&str>) -> Option<Section> {
    let columns = [
        ("Site", "label", Text),
        ("Settled", "before_on", Text),
        ("Revised", "revised_on", Text),
        ("Days", "days", Fixed(0)),
        ("Delivered, MWh", "delivered_mwh_change", Fixed(3)),
        ("Payout", "payout_change", Fixed(2)),
        ("Cause", "causes", Text),
    ];
    let listing = match pointer {
        Some(pointer) => Listing::new(line_changes, pointer, &columns),
        None => unlinked(line_changes, &columns),
    };
    let section = Section::new(
        "Changes",
        "Each day's figures now, less those of its last settlement that differed.",
    );
    (!line_changes.is_empty()).then(|| section.key_table(listing))
}

fn invoice_section(report: &SettleReport, check: &InvoiceCheck) -> Option<Section> {
    let columns = [
        ("From", "time", Text),
        ("Cause", "cause", Text),
        ("Our MWh", "imbalance_mwh", Fixed(3)),
        ("Invoiced MWh", "invoiced_mwh", Fixed(3)),
        ("Our amount", "amount", Fixed(2)),
        ("Invoiced", "invoiced_amount", Fixed(2)),
    ];
    let shown = &check.differences[..check.differences.len().min(MOST_DIFFERENCES)];
    let heading = match shown.len() < check.differences.len() {
        true => format!("The invoice's first {MOST_DIFFERENCES} differences"),
        false => "The invoice's differences".into(),
    };
    let note = "A surplus is positive, and so is what is paid to us. differences.csv has them all.";
    let listing = unlinked(&tables::differences(report.calendar, shown), &columns);
    (!shown.is_empty()).then(|| Section::new(heading, note).key_table(listing))
}

fn days_section(report: &SettleReport) -> Section {
    let table = tables::days(&report.statuses, &report.days);
    let values = |name| table.numbers(name).unwrap_or_default().to_vec();
    let labels = report.statuses.iter().map(|(day, _)| day.to_string());
    let chart = Chart::new(report.rules.currency.label("Net"), "Delivery day", labels)
        .layer(
            "P10–P90",
            BAND,
            Shape::Band(values("net_q10")),
            values("net_q90"),
        )
        .layer(
            "expected",
            colour(0),
            Shape::line_of(table.len()),
            values("expected_net"),
        )
        .layer("earned", INK, Shape::Dots, values("net_before_fees"));
    let columns = [
        ("Day", "day", Text),
        ("Status", "status", Text),
        ("Delivered, MWh", "delivered_mwh", Sized),
        ("Expected net", "expected_net", Sized),
        ("Net before fees", "net_before_fees", Sized),
        ("Expected imbalance cost", "expected_imbalance_cost", Sized),
        ("Imbalance cost", "imbalance_cost", Sized),
    ];
    let note = "What each bid promised, and what came, before fees and monthly charges.";
    Section::new("Days", note)
        .chart(&chart)
        .table(unlinked(&table, &columns))
}

fn score_sections(report: &SettleReport, tables: &Tables) -> Vec<Section> {
    if report.scores.is_empty() {
        return Vec::new();
    }
    let site = ("Site", "site", Text);
    let by_site = [&[site][..], &SCORE_COLUMNS].concat();
    let by_week = [&[site, ("Week from", "week", Text)][..], &SCORE_COLUMNS].concat();
    let note = "The recorded forecasts against the meters, without stops and nights. A positive bias is a \
                forecast that was too high. Output should lie within P10–P90 in 80% of periods.";
    vec![
        Section::new("Forecasts", note).key_table(Listing::new(
            &tables.site_scores,
            "/site_scores",
            &by_site,
        )),
        Section::new("Forecasts by week", note)
            .table(unlinked(&tables::weekly_scores(&report.scores), &by_week))
            .folded(),
    ]
}
