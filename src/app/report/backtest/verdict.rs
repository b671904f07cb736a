//! What the backtest's page opens with: what the bids added, and where that came from.

use super::accounts::{Accounts, Entry};
use crate::app::report::render::chart::{Chart, INK, Shape, colour};
use crate::app::report::render::{Figure, Section};
use crate::base::table::Table;
use crate::base::text::{Currency, amount};
use crate::trading::backtest::{Backtest, Gain, GainPart};

fn baseline(lead: &Entry) -> &'static str {
    if lead.result.gain_over_sent.is_some() {
        "what was really sold"
    } else {
        "selling the forecast at any price"
    }
}

/// The total first, and then its parts.
pub fn table(accounts: &Accounts) -> Table {
    let (shares, energy) = (
        accounts.lead().map_or(&[][..], |lead| &lead.result.added),
        accounts.backtest.energy().0,
    );
    Table::of(shares)
        .text("part", |share| share.name)
        .number("gain", |share| share.gain.total)
        .interval("gain_interval", |share| {
            Some(share.gain.interval?.map(|end| end * energy))
        })
        .number("gain_per_mwh", |share| share.gain.per_mwh)
        .finish()
}

pub fn figures(lead: &Entry, backtest: &Backtest) -> Vec<Figure> {
    let (money, energy) = (&backtest.rules.currency, backtest.energy().0);
    let Some((total, parts)) = lead.result.added.split_first() else {
        return Vec::new();
    };
    let figure = |label: String, gain: Gain| {
        Figure::new(label, signed(gain.total.0, money), doubt(gain, energy))
    };
    let mut figures = vec![figure(format!("Added to {}", baseline(lead)), total.gain)];
    figures.extend(
        parts
            .iter()
            .filter(|_| parts.len() > 1)
            .map(|part| figure(format!("From {}", part.name), part.gain)),
    );
    figures.push(Figure::new(
        "Earned in all",
        money.amount(lead.result.net.0),
        format!("On {} MWh, by {}.", amount(energy), lead.name.label),
    ));
    figures
}

fn signed(value: f64, money: &Currency) -> String {
    format!(
        "{}{}",
        if value > 0.0 { "+" } else { "" },
        money.amount(value)
    )
}

fn doubt(gain: Gain, energy: f64) -> String {
    let Some([low, high]) = gain.interval.map(|ends| ends.map(|end| end * energy)) else {
        return "Too few days to tell from luck.".into();
    };
    let verdict = if low > 0.0 || high < 0.0 {
        "More than luck"
    } else {
        "It may be luck"
    };
    format!(
        "{verdict}: the 95% interval is {} to {}.",
        amount(low),
        amount(high)
    )
}

pub fn section(lead: &Entry, backtest: &Backtest) -> Section {
    let days = backtest.days.iter().map(|day| day.day.to_string());
    let mut chart = Chart::new(
        backtest.rules.currency.label("Added so far"),
        "Delivery day",
        days,
    );
    let shares: &[GainPart] = if lead.result.added.len() > 2 {
        &lead.result.added
    } else {
        &lead.result.added[..1]
    };
    for (place, share) in shares.iter().enumerate().rev() {
        let sums = share.daily.iter().scan(0.0, |sum, gain| {
            *sum += gain;
            Some(*sum)
        });
        let colour = place.checked_sub(1).map_or(INK, colour);
        chart = chart.layer(
            share.name,
            colour,
            Shape::line_of(backtest.days.len()),
            sums,
        );
    }
    let note = format!(
        "Against {}. A steady climb is skill, and a few jumps are single days.",
        baseline(lead)
    );
    Section::new("What the bids added", note).chart(&chart)
}
