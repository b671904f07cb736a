//! What the backtest's page opens with: what the bids added, and where that came from.

use super::accounts::{Accounts, Entry};
use crate::app::report::render::chart::{Chart, INK, Shape, colour};
use crate::app::report::render::{Figure, Section};
use crate::base::table::Table;
use crate::base::text::amount;
use crate::trading::backtest::{Backtest, Gain, GainPart};

/// What the gain is measured against, in words.
fn baseline(lead: &Entry) -> &'static str {
    if lead.result.gain_over_sent.is_some() {
        "what was really sold"
    } else if lead.result.gain.per_mwh.0.is_nan() {
        "leaving the battery idle"
    } else {
        "selling the forecast at any price"
    }
}

/// The leading strategy's total gain, and then the parts that it is made of.
pub fn table(accounts: &Accounts) -> Table {
    let parts = accounts.lead().map_or(&[][..], |lead| &lead.result.added);
    Table::of(parts)
        .text("part", |part| part.name)
        .number("gain", |part| part.gain.total)
        .interval("gain_interval", |part| part.gain.total_interval)
        .number("gain_per_mwh", |part| part.gain.per_mwh)
        .finish()
}

/// The key figures: the gain, its parts if there are several, and the net revenue.
pub fn figures(lead: &Entry, backtest: &Backtest) -> Vec<Figure> {
    let currency = &backtest.rules.currency;
    let energy = backtest.energy().0;
    let Some((total, parts)) = lead.result.added.split_first() else {
        return Vec::new();
    };
    let figure = |label: String, gain: Gain| {
        let sign = if gain.total.0 > 0.0 { "+" } else { "" };
        let value = format!("{sign}{}", currency.amount(gain.total.0));
        Figure::new(label, value, significance(gain))
    };

    if energy == 0.0 && lead.result.gain_over_sent.is_none() {
        let label = format!("Added to {}", baseline(lead));
        return vec![figure(label, total.gain)];
    }
    let mut figures = vec![figure(format!("Added to {}", baseline(lead)), total.gain)];
    if parts.len() > 1 {
        for part in parts {
            figures.push(figure(format!("From {}", part.name), part.gain));
        }
    }
    figures.push(Figure::new(
        "Earned in all",
        currency.amount(lead.result.net.0),
        format!("On {} MWh, by {}.", amount(energy), lead.name.label),
    ));
    figures
}

/// Says whether a gain's interval excludes zero.
fn significance(gain: Gain) -> String {
    let Some([low, high]) = gain.total_interval else {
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

/// A chart of the cumulative gain, and of its parts if there are several.
pub fn section(lead: &Entry, backtest: &Backtest) -> Section {
    let days = backtest.days.iter().map(|day| day.day.to_string());
    let y_title = backtest.rules.currency.label("Added so far");
    let mut chart = Chart::new(y_title, "Delivery day", days);
    let total_and_parts = &lead.result.added;
    let has_several_parts = total_and_parts.len() > 2 && backtest.energy().0 != 0.0;
    let lines: &[GainPart] = if has_several_parts {
        total_and_parts
    } else {
        &total_and_parts[..1]
    };
    // The total comes first in the list, but is drawn last, on top.
    for (index, line) in lines.iter().enumerate().rev() {
        let cumulative = line.daily.iter().scan(0.0, |sum, gain| {
            *sum += gain;
            Some(*sum)
        });
        let colour = if index == 0 { INK } else { colour(index - 1) };
        let shape = Shape::line_of(backtest.days.len());
        chart = chart.layer(line.name, colour, shape, cumulative);
    }
    let note = format!(
        "Against {}. A steady climb is skill, and a few jumps are single days.",
        baseline(lead)
    );
    Section::new("What the bids added", note).chart(&chart)
}
