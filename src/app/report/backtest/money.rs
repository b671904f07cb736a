//! The backtest's account of money, as sentences and sections of its report.

use super::accounts::{Accounts, Entry, month_table};
use super::{days, verdict};
use crate::app::report::render::Format::{Fixed, Sized, Text};
use crate::app::report::render::chart::{Chart, Shape, colour};
use crate::app::report::render::{Document, Listing, Section};
use crate::app::report::shared::bids::leading;
use crate::base::text::{amount, counted};
use crate::data::series::Panel;
use crate::trading::backtest::{Backtest, Verdict};
use crate::trading::policy::Strategy;

pub fn describe(document: &mut Document, panel: &Panel, accounts: &Accounts) {
    let (Some(lead), backtest) = (accounts.lead(), &accounts.backtest) else {
        return;
    };
    document.headline.extend(headline(lead, backtest));
    (document.figures, document.sentences_in_figures) =
        (verdict::figures(lead, backtest), document.headline.len());
    document.sections.push(verdict::section(lead, backtest));
    document.sections.extend(days::section(panel, accounts));
    let months = months(backtest, lead, leading(&accounts.listed()));
    document
        .sections
        .extend([strategies(accounts), months, details(accounts)].map(Section::folded));
    document.sections.push(Section {
        is_folded: accounts.frontier.is_empty(),
        ..frontier(accounts)
    });
}

fn headline(lead: &Entry, backtest: &Backtest) -> Vec<String> {
    let (money, gain) = (&backtest.rules.currency, lead.result.gain);
    let (energy, days) = (
        amount(backtest.energy().0),
        counted(backtest.days.len(), "day"),
    );
    let mut sentences = vec![format!(
        "On {energy} MWh over {days}, {} earned {}.",
        lead.name.label,
        money.amount(lead.result.net.0)
    )];
    if lead.name.strategy != Strategy::Point && gain.per_mwh.0.is_finite() {
        let doubt = match lead.result.verdict() {
            Verdict::WithinNoise => ", which is within noise",
            Verdict::TooFewDays => ", on too few days to tell from noise",
            _ => "",
        };
        let way = if gain.total.0 < 0.0 { "less" } else { "more" };
        sentences.push(format!(
            "That is {} {way} than the vendor's forecast, or {:+.2} per MWh{}{doubt}.",
            money.amount(gain.total.0.abs()),
            gain.per_mwh.0,
            in_brackets(gain.interval)
        ));
    }
    if let Some(gain) = lead.result.gain_over_sent {
        let (total, per_mwh, interval) = (
            money.amount(gain.total.0),
            gain.per_mwh.0,
            in_brackets(gain.interval),
        );
        sentences
            .push(format!("To what was really sold it would have added {total}, or {per_mwh:+.2} per MWh{interval}."));
    }
    if let Some(gain) = lead.result.limit_gain {
        let (per_mwh, interval) = (gain.per_mwh.0, in_brackets(gain.interval));
        sentences.push(format!(
            "The limit price, which every strategy uses, brought {per_mwh:+.2} per MWh{interval}."
        ));
    }
    sentences
}

pub fn in_brackets(interval: Option<[f64; 2]>) -> String {
    interval.map_or(String::new(), |[low, high]| {
        format!(" (95% interval {low:.2} to {high:.2})")
    })
}

fn strategies(accounts: &Accounts) -> Section {
    let note = "Gain is per MWh, over point, which bids the forecast as it is and has the same limit prices. Where the 95% \
                interval includes zero, it may be luck. perfect bids the actual output, which nobody can.";
    let columns = [
        ("Strategy", "label", Text),
        (
            &accounts.backtest.rules.currency.label("Net"),
            "net",
            Fixed(0),
        ),
        ("Gain", "gain_per_mwh", Fixed(2)),
        ("95% interval", "gain_interval", Fixed(2)),
        ("Verdict", "verdict", Text),
    ];
    Section::new("Strategies", note).key_table(Listing::new(
        &accounts.strategies,
        "/strategies",
        &columns,
    ))
}

/// `place` is the leading plan's among the listed ones.
fn months(backtest: &Backtest, lead: &Entry, place: usize) -> Section {
    let (money, months, has_charge) = (
        &backtest.rules.currency,
        &lead.result.months,
        backtest.rules.greek.is_some(),
    );
    let labels = months
        .iter()
        .map(|month| month.first_day.strftime("%Y-%m").to_string());
    let chart = Chart::new(money.label("Gain over point"), "Month", labels).layer(
        "",
        colour(0),
        Shape::Bars,
        months.iter().map(|month| month.gain.0),
    );

    let net = money.label("Net");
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
        &format!("/strategies/{place}/months"),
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

/// The sweep if there was one, and otherwise the strategies that a seller might really follow.
fn frontier(accounts: &Accounts) -> Section {
    let (money, is_swept) = (
        &accounts.backtest.rules.currency,
        !accounts.frontier.is_empty(),
    );
    let points: Vec<&Entry> = (accounts.entries.iter())
        .filter(|entry| match is_swept {
            true => entry.setting().is_some(),
            false => entry.name.strategy == Strategy::Point || entry.name.model.is_some(),
        })
        .collect();
    let labels = points.iter().map(|entry| {
        format!(
            "{}, a bad day {}",
            swept_name(entry).unwrap_or(entry.name.label.clone()),
            amount(entry.result.cvar.0)
        )
    });
    let mut chart = Chart::new(
        money.label("Gain per MWh"),
        money.label("A bad day"),
        labels,
    )
    .at(points.iter().map(|entry| entry.result.cvar.0).collect());

    let groups: Vec<String> = points
        .iter()
        .map(|entry| swept_name(entry).unwrap_or(entry.name.strategy.to_string()))
        .collect();
    for (index, name) in groups
        .chunk_by(|a, b| a == b)
        .map(|same| &same[0])
        .enumerate()
    {
        let gains = (points.iter().zip(&groups)).map(|(entry, group)| {
            if group == name {
                entry.result.gain.per_mwh.0
            } else {
                f64::NAN
            }
        });
        chart = chart.layer(name, colour(index), Shape::Dots, gains);
    }

    let note = "Higher earns more; further right loses less on the worst 5% of days. Both are what the days brought, out of sample.";
    if !is_swept {
        let note =
            format!("{note} Each dot is one model. The sweep setting traces the whole frontier.");
        return Section::new("Return against risk", note).chart(&chart);
    }
    let columns = [
        ("Setting", "setting", Fixed(2)),
        ("Gain/MWh", "gain_per_mwh", Fixed(2)),
        ("95% interval", "gain_interval", Fixed(2)),
        ("A bad day", "cvar", Fixed(0)),
        ("As stated", "stated_cvar", Fixed(0)),
        ("As realised", "realised_cvar", Fixed(0)),
    ];
    Section::new("Return against risk", note)
        .chart(&chart)
        .key_table(Listing::new(&accounts.frontier, "/frontier", &columns))
}

fn swept_name(entry: &Entry) -> Option<String> {
    Some(format!("setting {}", entry.setting()?))
}

fn details(accounts: &Accounts) -> Section {
    let note = "A bad day is the mean of the worst 5% of days against perfect, also called CVaR. The last column, known as \
                prescriptiveness, is the gain as a share of what knowing both output and prices would gain.";
    let columns = [
        ("Strategy", "label", Text),
        ("Day-ahead", "day_ahead_revenue", Fixed(0)),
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
        (
            "GainPart of the possible gain",
            "prescriptiveness",
            Fixed(3),
        ),
    ];
    let heading = accounts.backtest.rules.currency.label("Accounts");
    Section::new(heading, note).table(Listing::new(&accounts.strategies, "/strategies", &columns))
}
