//! The sentences and sections of a backtest's report on what the strategies earned.

use super::accounts::{Accounts, Entry, month_table};
use super::{days, verdict};
use crate::app::report::render::Format::{Fixed, Sized, Text};
use crate::app::report::render::chart::{Chart, Shape, colour};
use crate::app::report::render::{Document, Listing, Section};
use crate::app::report::shared::bids::leading;
use crate::base::text::{Currency, amount, counted, distinct};
use crate::data::series::Panel;
use crate::market::forms::tidy;
use crate::trading::backtest::{Backtest, Gain, Verdict};
use crate::trading::policy::{Role, Strategy};

/// Adds nothing if no day was settled.
pub fn describe(document: &mut Document, panel: &Panel, accounts: &Accounts) {
    let Some(lead) = accounts.lead() else {
        return;
    };
    let backtest = &accounts.backtest;
    document.headline.extend(headline(lead, backtest));
    document.figures = verdict::figures(lead, backtest);
    document.sentences_in_figures = document.headline.len();

    let lead_row = leading(&accounts.listed());
    let sections = &mut document.sections;
    sections.push(verdict::section(lead, backtest));
    if !panel.has_plant() {
        // The other sections compare ways of bidding output.
        sections.push(months(backtest, lead, lead_row).folded());
        sections.push(details(accounts).folded());
        return;
    }
    sections.extend(days::section(panel, accounts));
    sections.push(strategies(accounts).folded());
    sections.push(months(backtest, lead, lead_row).folded());
    sections.push(details(accounts).folded());
    if accounts.frontier.is_empty() {
        sections.push(risk_of_strategies(accounts).folded());
    } else {
        sections.push(risk_of_sweep(accounts));
    }
}

fn headline(lead: &Entry, backtest: &Backtest) -> Vec<String> {
    let currency = &backtest.rules.currency;
    let gain = lead.result.gain;
    let energy = amount(backtest.energy().0);
    let days = counted(backtest.days.len(), "day");
    let opening = if backtest.energy().0 == 0.0 {
        "Over".into()
    } else {
        format!("On {energy} MWh over")
    };
    let mut sentences = vec![format!(
        "{opening} {days}, {} earned {}.",
        lead.name.label,
        currency.amount(lead.result.net.0)
    )];
    if lead.name.strategy != Strategy::Point && gain.per_mwh.0.is_finite() {
        let caveat = match lead.result.verdict() {
            Verdict::WithinNoise => ", which is within noise",
            Verdict::TooFewDays => ", on too few days to tell from noise",
            _ => "",
        };
        let way = if gain.total.0 < 0.0 { "less" } else { "more" };
        sentences.push(format!(
            "That is {} {way} than the vendor's forecast, or {:+.2} per MWh{}{caveat}.",
            currency.amount(gain.total.0.abs()),
            gain.per_mwh.0,
            in_brackets(gain.interval)
        ));
    }
    if let Some(gain) = lead.result.gain_over_sent {
        sentences.push(format!(
            "To what was really sold it would have added {}{}.",
            currency.amount(gain.total.0),
            or_per_mwh(gain)
        ));
    }
    if let Some(gain) = lead.result.limit_gain {
        sentences.push(format!(
            "The limit price, which every strategy uses, brought {:+.2} per MWh{}.",
            gain.per_mwh.0,
            in_brackets(gain.interval)
        ));
    }
    sentences
}

/// A gain for each MWh of output as an aside to a sentence, or nothing if there is no output.
pub fn or_per_mwh(gain: Gain) -> String {
    let per_mwh = gain.per_mwh.0;
    if !per_mwh.is_finite() {
        return String::new();
    }
    format!(", or {per_mwh:+.2} per MWh{}", in_brackets(gain.interval))
}

/// A 95% interval as an aside to a sentence, or nothing if there is none.
fn in_brackets(interval: Option<[f64; 2]>) -> String {
    interval.map_or(String::new(), |[low, high]| {
        format!(" (95% interval {low:.2} to {high:.2})")
    })
}

fn strategies(accounts: &Accounts) -> Section {
    let note = "Gain is per MWh, over point, which bids the forecast as it is and has the same \
                limit prices. Where the 95% interval includes zero, it may be luck. perfect bids \
                the actual output, which nobody can.";
    let net = accounts.backtest.rules.currency.label("Net");
    let columns = [
        ("Strategy", "label", Text),
        (&net, "net", Fixed(0)),
        ("Gain", "gain_per_mwh", Fixed(2)),
        ("95% interval", "gain_interval", Fixed(2)),
        ("Verdict", "verdict", Text),
    ];
    let listing = Listing::new(&accounts.strategies, "/strategies", &columns);
    Section::new("Strategies", note).key_table(listing)
}

/// The leading strategy month by month. `lead_row` is its row in the table of strategies.
fn months(backtest: &Backtest, lead: &Entry, lead_row: usize) -> Section {
    let currency = &backtest.rules.currency;
    let months = &lead.result.months;
    let has_charge = backtest.rules.greek.is_some();
    let labels = months
        .iter()
        .map(|month| month.first_day.strftime("%Y-%m").to_string());
    let gains = months.iter().map(|month| month.gain.0);
    let chart = Chart::new(currency.label("Gain over point"), "Month", labels);
    let chart = chart.layer("", colour(0), Shape::Bars, gains);

    let net = currency.label("Net");
    let mut columns = vec![
        ("Month", "month", Text),
        ("Partial", "partial", Text),
        (&net, "net", Fixed(0)),
        ("Gain", "gain", Fixed(0)),
    ];
    let mut note = "A partial month has periods that were not settled.".to_owned();
    if has_charge {
        columns.push(("Charge", "charge", Fixed(0)));
        note += " Its charge is what those settled would bring alone.";
    }
    let listing = Listing::new(
        &month_table(months),
        &format!("/strategies/{lead_row}/months"),
        &columns,
    );
    let section = Section::new(format!("Months of {}", lead.name.label), note)
        .chart(&chart)
        .table(listing);
    Section {
        is_key: has_charge,
        is_note_key: has_charge,
        ..section
    }
}

const RISK_HEADING: &str = "Return against risk";
const RISK_NOTE: &str = "Higher earns more; further right loses less on the worst 5% of days. Both \
                         are what the days brought, out of sample.";

/// Gain against CVaR for `point` and the strategies that use a model: those that a seller can
/// follow.
fn risk_of_strategies(accounts: &Accounts) -> Section {
    let entries: Vec<&Entry> = accounts
        .entries
        .iter()
        .filter(|entry| entry.name.strategy == Strategy::Point || entry.name.model.is_some())
        .filter(|entry| !matches!(entry.result.policy.role, Role::Unsteered(_)))
        .collect();
    let note =
        format!("{RISK_NOTE} Each dot is one model. The sweep setting traces the whole frontier.");
    let chart = risk_chart(&entries, &accounts.backtest.rules.currency);
    Section::new(RISK_HEADING, note).chart(&chart)
}

/// Gain against CVaR for each value of the swept setting.
fn risk_of_sweep(accounts: &Accounts) -> Section {
    let entries: Vec<&Entry> = accounts
        .entries
        .iter()
        .filter(|entry| entry.swept_value().is_some())
        .collect();
    let columns = [
        ("Setting", "setting", Fixed(2)),
        ("Gain/MWh", "gain_per_mwh", Fixed(2)),
        ("95% interval", "gain_interval", Fixed(2)),
        ("A bad day", "cvar", Fixed(0)),
        ("As stated", "stated_cvar", Fixed(0)),
        ("As realised", "realised_cvar", Fixed(0)),
    ];
    Section::new(RISK_HEADING, RISK_NOTE)
        .chart(&risk_chart(&entries, &accounts.backtest.rules.currency))
        .key_table(Listing::new(&accounts.frontier, "/frontier", &columns))
}

/// A dot for each entry, coloured by its swept value or else by its strategy.
fn risk_chart(entries: &[&Entry], currency: &Currency) -> Chart {
    let sizes = distinct(entries.iter().map(|entry| battery_size(entry)));
    let swept_name = |entry: &Entry| {
        let value = entry.swept_value()?;
        Some(match sizes.len() {
            1 => format!("setting {value}"),
            _ => battery_size(entry),
        })
    };
    let labels = entries.iter().map(|entry| {
        let name = swept_name(entry).unwrap_or(entry.name.label.clone());
        format!("{name}, a bad day {}", amount(entry.result.cvar.0))
    });
    let cvars = entries.iter().map(|entry| entry.result.cvar.0).collect();
    let y_title = currency.label("Gain per MWh");
    let mut chart = Chart::new(y_title, currency.label("A bad day"), labels).at(cvars);

    let groups: Vec<String> = entries
        .iter()
        .map(|entry| swept_name(entry).unwrap_or(entry.name.name.clone()))
        .collect();
    let mut legend = groups.clone();
    legend.dedup();
    for (index, name) in legend.iter().enumerate() {
        let gains = entries.iter().zip(&groups).map(|(entry, group)| {
            if group == name {
                entry.result.gain.per_mwh.0
            } else {
                f64::NAN
            }
        });
        chart = chart.layer(name, colour(index), Shape::Dots, gains);
    }
    chart
}

/// The power and the energy of all the entry's batteries, as in "20 MW, 40 MWh".
fn battery_size(entry: &Entry) -> String {
    let portfolio = &entry.result.policy.portfolio;
    let batteries = portfolio.batteries.iter();
    let energy: f64 = batteries.map(|installed| installed.battery.energy.0).sum();
    format!(
        "{} MW, {} MWh",
        tidy(portfolio.battery_power().0),
        tidy(energy)
    )
}

fn details(accounts: &Accounts) -> Section {
    let note = "A bad day is the mean of the worst 5% of days against perfect, also called CVaR. \
                The last column, known as prescriptiveness, is the gain as a share of what knowing \
                both output and prices would gain.";
    let columns = [
        ("Strategy", "label", Text),
        ("Day-ahead", "day_ahead_revenue", Fixed(0)),
        ("Intraday", "intraday_revenue", Fixed(0)),
        ("Balancing", "balancing_revenue", Fixed(0)),
        ("Subsidy less cost", "subsidy_less_cost", Fixed(0)),
        ("Battery wear", "battery_wear", Fixed(0)),
        ("Charges", "charges", Fixed(0)),
        ("Net per MWh", "net_per_mwh", Fixed(2)),
        ("Offered, MWh", "offered_mwh", Sized),
        ("Imbalance cost per MWh", "imbalance_cost_per_mwh", Fixed(2)),
        ("% of perfect", "percent_of_perfect", Fixed(1)),
        (
            "Gain from limit prices, per MWh",
            "limit_gain_per_mwh",
            Fixed(2),
        ),
        ("A bad day", "cvar", Fixed(0)),
        ("Share of the possible gain", "prescriptiveness", Fixed(3)),
    ];
    let heading = accounts.backtest.rules.currency.label("Accounts");
    Section::new(heading, note).table(Listing::new(&accounts.strategies, "/strategies", &columns))
}
