//! The backtest's account of money, as sentences and sections of its report.

use super::accounts::{Accounts, Entry, month_table};
use crate::backtest::{Ledger, Verdict};
use crate::bidding::Strategy;
use crate::commands::bids::leading;
use crate::commands::charts::fan_with_bids;
use crate::numeric::order;
use crate::report::Format::{Fixed, Sized, Text};
use crate::report::chart::{Chart, Shape, colour};
use crate::report::{Document, Listing, Section};
use crate::series::Panel;
use crate::text::{amount, counted};

const WORST_DAYS: usize = 4;

pub fn describe(document: &mut Document, panel: &Panel, accounts: &Accounts) {
    let listed: Vec<&Entry> = accounts.entries.iter().filter(|entry| entry.name.is_listed).collect();
    let place = leading(&accounts.listed());
    let Some(&lead) = listed.get(place) else { return };
    let ledger = &accounts.ledger;
    document.headline.extend(headline(lead, ledger));
    document.sections.extend([
        strategies(accounts),
        cumulative_gain(ledger, &listed, lead),
        months(ledger, lead, place),
        frontier(accounts),
        worst_days(panel, ledger, lead),
        details(accounts),
    ]);
}

fn headline(lead: &Entry, ledger: &Ledger) -> Vec<String> {
    let (money, gain) = (&ledger.rules.currency, lead.result.gain);
    let (energy, days) = (amount(ledger.energy().0), counted(ledger.days.len(), "day"));
    let mut sentences =
        vec![format!("On {energy} MWh over {days}, {} earned {} {money}.", lead.name.label, amount(lead.result.net.0))];
    if lead.name.strategy != Strategy::Point && gain.per_mwh.0.is_finite() {
        let doubt = match lead.result.verdict() {
            Verdict::WithinNoise => ", which is within noise",
            Verdict::TooFewDays => ", on too few days to tell from noise",
            _ => "",
        };
        let way = if gain.total.0 < 0.0 { "less" } else { "more" };
        sentences.push(format!(
            "That is {} {money} {way} than the vendor's forecast, or {:+.2} per MWh{}{doubt}.",
            amount(gain.total.0.abs()),
            gain.per_mwh.0,
            in_brackets(gain.interval)
        ));
    }
    if let Some(gain) = lead.result.gain_over_sent {
        let (total, per_mwh, interval) = (amount(gain.total.0), gain.per_mwh.0, in_brackets(gain.interval));
        sentences.push(format!(
            "To what was really sold it would have added {total} {money}, or {per_mwh:+.2} per MWh{interval}."
        ));
    }
    if let Some(gain) = lead.result.limit_gain {
        let (per_mwh, interval) = (gain.per_mwh.0, in_brackets(gain.interval));
        sentences.push(format!("The limit price, which every strategy uses, brought {per_mwh:+.2} per MWh{interval}."));
    }
    sentences
}

fn in_brackets(interval: Option<[f64; 2]>) -> String {
    interval.map_or(String::new(), |[low, high]| format!(" (95% interval {low:.2} to {high:.2})"))
}

fn strategies(accounts: &Accounts) -> Section {
    let note = "Gain is over bidding the vendor's forecast (point), per MWh produced. Where its 95% interval includes zero, \
                it may be luck. perfect bids the actual output: nobody can, and under single pricing it is no upper bound.";
    let columns = [
        ("Strategy", "label", Text),
        (&format!("Net, {}", accounts.ledger.rules.currency), "net", Fixed(0)),
        ("Gain/MWh", "gain_per_mwh", Fixed(2)),
        ("95% interval", "gain_interval", Fixed(2)),
        ("Verdict", "verdict", Text),
        ("CVaR", "cvar", Fixed(0)),
        ("Limit gain/MWh", "limit_gain_per_mwh", Fixed(2)),
        ("Its interval", "limit_gain_interval", Fixed(2)),
    ];
    Section::new("Strategies", note).key_table(Listing::new(&accounts.strategies, "/strategies", &columns))
}

fn cumulative_gain(ledger: &Ledger, listed: &[&Entry], lead: &Entry) -> Section {
    let mut chart =
        Chart::new(&ledger.rules.currency, "Delivery day", ledger.days.iter().map(|day| day.day.to_string()));
    let charted = listed.iter().rev().filter(|entry| {
        entry.name.place == lead.name.place || entry.name.model.is_some() && entry.name.model == lead.name.model
    });
    for (index, entry) in charted.enumerate() {
        let sums = running_sums(entry.result.days.iter().map(|day| day.over_point.0));
        chart = chart.layer(&entry.name.label, colour(index), Shape::line_of(ledger.days.len()), sums);
    }
    Section::new("Cumulative gain over point", "A steady climb is skill; a few jumps are single days.").chart(&chart)
}

fn running_sums(values: impl Iterator<Item = f64>) -> impl Iterator<Item = f64> {
    values.scan(0.0, |sum, value| {
        *sum += value;
        Some(*sum)
    })
}

/// `place` is the leading plan's among the listed ones.
fn months(ledger: &Ledger, lead: &Entry, place: usize) -> Section {
    let (money, months, has_charge) = (&ledger.rules.currency, &lead.result.months, ledger.rules.greek.is_some());
    let labels = months.iter().map(|month| month.first_day.strftime("%Y-%m").to_string());
    let chart = Chart::new(format!("Gain over point, {money}"), "Month", labels).layer(
        "",
        colour(0),
        Shape::Bars,
        months.iter().map(|month| month.gain.0),
    );

    let net = format!("Net, {money}");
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
    let listing = Listing::new(&month_table(months), &format!("/strategies/{place}/months"), &columns);
    let section = Section::new(format!("Months of {}", lead.name.label), note).chart(&chart).table(listing);
    Section { is_key: has_charge, is_note_key: has_charge, ..section }
}

/// The sweep if there was one, and otherwise the strategies that a seller might really follow.
fn frontier(accounts: &Accounts) -> Section {
    let (money, is_swept) = (&accounts.ledger.rules.currency, !accounts.frontier.is_empty());
    let points: Vec<&Entry> = (accounts.entries.iter())
        .filter(|entry| match is_swept {
            true => entry.setting().is_some(),
            false => entry.name.strategy == Strategy::Point || entry.name.model.is_some(),
        })
        .collect();
    let labels = points.iter().map(|entry| {
        format!("{}, CVaR {}", swept_name(entry).unwrap_or(entry.name.label.clone()), amount(entry.result.cvar.0))
    });
    let mut chart = Chart::new(format!("Gain over point, {money} per MWh"), format!("CVaR of a day, {money}"), labels)
        .at(points.iter().map(|entry| entry.result.cvar.0).collect());

    let groups: Vec<String> =
        points.iter().map(|entry| swept_name(entry).unwrap_or(entry.name.strategy.to_string())).collect();
    for (index, name) in groups.chunk_by(|a, b| a == b).map(|same| &same[0]).enumerate() {
        let gains = (points.iter().zip(&groups))
            .map(|(entry, group)| if group == name { entry.result.gain.per_mwh.0 } else { f64::NAN });
        chart = chart.layer(name, colour(index), Shape::Dots, gains);
    }

    let note = "Higher earns more; further right loses less on the worst 5% of days. Both are what the days brought, out of sample.";
    if !is_swept {
        let note = format!("{note} Each dot is one model. The sweep setting traces the whole frontier.");
        return Section::new("Return against risk", note).chart(&chart);
    }
    let columns = [
        ("Setting", "setting", Fixed(2)),
        ("Gain/MWh", "gain_per_mwh", Fixed(2)),
        ("95% interval", "gain_interval", Fixed(2)),
        ("CVaR", "cvar", Fixed(0)),
        ("Stated CVaR", "stated_cvar", Fixed(0)),
        ("Realised", "realised_cvar", Fixed(0)),
    ];
    Section::new("Return against risk", note).chart(&chart).key_table(Listing::new(
        &accounts.frontier,
        "/frontier",
        &columns,
    ))
}

fn swept_name(entry: &Entry) -> Option<String> {
    Some(format!("{} = {}", if entry.name.strategy == Strategy::Quantile { "a" } else { "w" }, entry.setting()?))
}

fn worst_days(panel: &Panel, ledger: &Ledger, lead: &Entry) -> Section {
    let note = "The days that lost most against selling the actual output day-ahead.";
    let mut section = Section::new(format!("Worst days of {}", lead.name.label), note);
    let results: Vec<f64> = lead.result.days.iter().map(|day| day.over_perfect.0).collect();
    for index in order(&results).into_iter().take(WORST_DAYS) {
        let day = &ledger.results[ledger.days[index].place];
        let model = &day.models[lead.result.plan.model.unwrap_or(0)];
        let title = format!("{}: {} {}", day.day, amount(results[index]), ledger.rules.currency);
        section = section.chart(&fan_with_bids(panel, day, model, lead.name.place).titled(title));
    }
    section
}

fn details(accounts: &Accounts) -> Section {
    let note = "VaR and CVaR are the 5% worst daily results against perfect, and their mean. \
                Prescriptiveness is the share won of what knowing the prices would gain.";
    let columns = [
        ("Strategy", "label", Text),
        ("Day-ahead", "day_ahead_revenue", Fixed(0)),
        ("Balancing", "balancing_revenue", Fixed(0)),
        ("Subsidy less cost", "subsidy_less_cost", Fixed(0)),
        ("Charges", "charges", Fixed(0)),
        ("Net per MWh", "net_per_mwh", Fixed(2)),
        ("Offered, MWh", "offered_mwh", Sized),
        ("Imbalance cost per MWh", "imbalance_cost_per_mwh", Fixed(2)),
        ("% of perfect", "percent_of_perfect", Fixed(1)),
        ("VaR", "var", Fixed(0)),
        ("Prescriptiveness", "prescriptiveness", Fixed(3)),
    ];
    let heading = format!("Accounts, in {}", accounts.ledger.rules.currency);
    Section::new(heading, note).table(Listing::new(&accounts.strategies, "/strategies", &columns))
}
