//! The backtest's account of money: its sections of the report, and `settlement.csv`.

use serde_json::Value;

use crate::backtest::{Desk, Ledger, Role, StrategyResult};
use crate::calendar::Calendar;
use crate::commands::bid_rows::BidRows;
use crate::commands::forecast::fan;
use crate::report::Format::{Fixed, Sized, Text};
use crate::report::chart::{Chart, Shape, colour};
use crate::report::files::Csv;
use crate::report::{Document, Section, Table, Writer};
use crate::series::Dataset;
use crate::settings::Strategy;
use crate::text::{amount, counted};

const WORST_DAYS: usize = 4;

pub fn settlement_file(calendar: &Calendar, ledger: &Ledger, rows: &BidRows) -> (&'static str, Writer) {
    let (calendar, rules, plans) = (calendar.clone(), ledger.rules().clone(), rows.plans.clone());
    let outcomes: Vec<_> = ledger.days.iter().flat_map(|(_, outcomes)| outcomes.clone()).collect();
    let offers_of = |plan: usize| {
        ledger
            .days
            .iter()
            .flat_map(|(day, outcomes)| outcomes.iter().map(move |outcome| day.bids[plan].offers[outcome.product]))
            .collect::<Vec<_>>()
    };
    let offers: Vec<_> = plans.iter().map(|(plan, ..)| offers_of(*plan)).collect();
    let header = "time end model strategy spread_model offered_mwh sold_mwh delivered_mwh day_ahead_price surplus_price shortfall_price day_ahead_revenue balancing_revenue subsidy_less_cost net";
    let write = move |out: &mut dyn std::io::Write| {
        let mut csv = Csv::new(out, false, header.split(' '))?;
        for ((_, plan, model, spread_model), offers) in plans.iter().zip(&offers) {
            let strategy = plan.strategy.to_string();
            for (outcome, &offer) in outcomes.iter().zip(offers) {
                let (settled, prices) = (rules.settle(offer, outcome.output, outcome.prices), outcome.prices);
                csv.span(&calendar, outcome.period)?
                    .text(model.as_deref().unwrap_or(""))?
                    .text(&strategy)?
                    .text(spread_model.as_deref().unwrap_or(""))?;
                let energies = [settled.offered, settled.sold, settled.delivered].map(|energy| energy.0);
                let money =
                    [settled.day_ahead, settled.balancing, settled.production, settled.net()].map(|money| money.0);
                for value in
                    energies.into_iter().chain([prices.day_ahead.0, prices.surplus.0, prices.shortfall.0]).chain(money)
                {
                    csv.number(value, 6)?;
                }
                csv.end_row()?;
            }
        }
        csv.finish()
    };
    ("settlement.csv", Box::new(write))
}

pub fn describe(
    document: &mut Document,
    data: &Dataset,
    desk: &Desk,
    ledger: &Ledger,
    results: &[StrategyResult],
    summary: &Value,
) {
    let listed: Vec<(usize, &StrategyResult)> =
        results.iter().enumerate().filter(|(_, result)| result.role == Role::Listed).collect();
    let Some(&(_, last)) = listed.last() else { return };
    // The report leads with what `bid` would do, not with whichever strategy happened to win.
    let place = listed.iter().position(|(_, result)| result.strategy == last.strategy).unwrap_or(0);
    let ((plan, lead), money) = (listed[place], &desk.currency);
    document.headline.extend(headline(lead, money, ledger));

    let table = |columns: &[(&str, &str, crate::report::Format)]| Table::of(summary, "/strategies", columns);
    let note = "Gain is over bidding the vendor's forecast (point), per MWh produced. Where its 95% interval includes zero, it may be luck. \
                perfect bids the actual output: nobody can, and under single pricing it is no upper bound.";
    document.sections.push(Section::new("Strategies", note).key_table(table(&[
        ("Strategy", "label", Text),
        (&format!("Net, {money}"), "net", Fixed(0)),
        ("Gain/MWh", "gain_per_mwh", Fixed(2)),
        ("95% interval", "gain_interval", Fixed(2)),
        ("Verdict", "verdict", Text),
        ("CVaR", "cvar", Fixed(0)),
        ("Limit gain/MWh", "limit_gain_per_mwh", Fixed(2)),
        ("Its interval", "limit_gain_interval", Fixed(2)),
    ])));

    let is_charted = |result: &&StrategyResult| {
        [Strategy::Quantile, Strategy::Optimal].contains(&result.strategy) && result.model == lead.model
            || result.label == lead.label
    };
    let mut cumulative = Chart::new(money, "Delivery day", ledger.days.iter().map(|(day, _)| day.day.to_string()));
    for (index, result) in listed.iter().rev().map(|&(_, result)| result).filter(is_charted).enumerate() {
        let sums = result.daily.iter().scan(0.0, |sum, day| Some(*sum + day.0).inspect(|next| *sum = *next));
        cumulative = cumulative.layer(
            &result.label,
            colour(index),
            if ledger.days.len() > 1 { Shape::Line } else { Shape::Dots },
            sums,
        );
    }
    document.sections.push(
        Section::new("Cumulative gain over point", "A steady climb is skill; a few jumps are single days.")
            .chart(&cumulative),
    );
    let months =
        Chart::new(format!("Gain over point, {money}"), "Month", lead.months.iter().map(|month| month.month.clone()));
    let columns = [
        ("Month", "month", Text),
        ("Partial", "partial", Text),
        (&format!("Net, {money}")[..], "net", Fixed(0)),
        ("Gain", "gain", Fixed(0)),
        ("Charge", "charge", Fixed(0)),
    ];
    let has_charge = desk.rules.greek.is_some();
    let note = "A partial month has periods that were not settled.".to_owned()
        + if has_charge { " Its charge is what those settled would bring alone." } else { "" };
    document.sections.push(
        Section {
            is_key: has_charge,
            is_note_key: has_charge,
            ..Section::new(format!("Months of {}", lead.label), note)
        }
        .chart(&months.layer("", colour(0), Shape::Bars, lead.months.iter().map(|month| month.gain.0)))
        .table(Table::of(
            summary,
            &format!("/strategies/{place}/months"),
            &columns[..4 + usize::from(has_charge)],
        )),
    );
    document.sections.push(frontier(results, money, summary));

    let mut worst = Section::new(
        format!("Worst days of {}", lead.label),
        "The days that lost most against selling the actual output day-ahead.",
    );
    for index in
        crate::numeric::order(&lead.daily.iter().map(|day| day.1).collect::<Vec<_>>()).into_iter().take(WORST_DAYS)
    {
        let day = ledger.days[index].0;
        let model = &day.models[desk.plans[plan].model.unwrap_or(0)];
        let offers = model
            .outlooks
            .iter()
            .map(|outlook| day.offer(plan, outlook.period).map_or(f64::NAN, |offer| offer.total().0));
        worst = worst.chart(&fan(data, model).layer("bid", colour(1), Shape::Line, offers).titled(format!(
            "{}: {} {money}",
            day.day,
            amount(lead.daily[index].1)
        )));
    }
    document.sections.push(worst);
    let note = "VaR and CVaR are the 5% worst daily results against perfect, and their mean. Prescriptiveness is the share won of what knowing the prices would gain.";
    document.sections.push(Section::new(format!("Accounts, in {money}"), note).table(table(&[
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
    ])));
}

fn headline(lead: &StrategyResult, money: &str, ledger: &Ledger) -> Vec<String> {
    let range = |interval: Option<[f64; 2]>| {
        interval.map_or(String::new(), |[low, high]| format!(" (95% interval {low:.2} to {high:.2})"))
    };
    let (energy, days) = (amount(ledger.energies().iter().sum()), counted(ledger.days.len(), "day"));
    let mut sentences =
        vec![format!("On {energy} MWh over {days}, {} earned {} {money}.", lead.label, amount(lead.net.0))];
    if lead.strategy != Strategy::Point && lead.gain_per_mwh.is_finite() {
        let doubt = match lead.verdict {
            "within noise" => ", which is within noise",
            "too few days" => ", on too few days to tell from noise",
            _ => "",
        };
        let way = if lead.gain < 0.0 { "less" } else { "more" };
        sentences.push(format!(
            "That is {} {money} {way} than the vendor's forecast, or {:+.2} per MWh{}{doubt}.",
            amount(lead.gain.abs()),
            lead.gain_per_mwh,
            range(lead.gain_interval)
        ));
    }
    sentences.extend(lead.limit_gain_per_mwh.map(|gain| {
        format!(
            "The limit price, which every strategy uses, brought {gain:+.2} per MWh{}.",
            range(lead.limit_gain_interval)
        )
    }));
    sentences
}

/// The sweep if there was one, and otherwise the strategies that a seller might really follow.
fn frontier(results: &[StrategyResult], money: &str, summary: &Value) -> Section {
    let is_swept = results.iter().any(|result| result.setting.is_some());
    let is_sensible =
        |result: &StrategyResult| [Strategy::Point, Strategy::Quantile, Strategy::Optimal].contains(&result.strategy);
    let points: Vec<&StrategyResult> =
        results.iter().filter(|result| if is_swept { result.setting.is_some() } else { is_sensible(result) }).collect();
    let name = |result: &StrategyResult| {
        result.setting.map_or(result.label.clone(), |value| {
            format!("{} = {value}", if result.strategy == Strategy::Quantile { "a" } else { "w" })
        })
    };
    let group = |result: &StrategyResult| if is_swept { name(result) } else { result.strategy.to_string() };
    let labels = points.iter().map(|result| format!("{}, CVaR {}", name(result), amount(result.cvar)));
    let mut chart = Chart::new(format!("Gain over point, {money} per MWh"), format!("CVaR of a day, {money}"), labels)
        .at(points.iter().map(|result| result.cvar).collect());
    let mut groups: Vec<String> = points.iter().map(|result| group(result)).collect();
    groups.dedup();
    for (index, name) in groups.iter().enumerate() {
        chart = chart.layer(
            name,
            colour(index),
            Shape::Dots,
            points.iter().map(|result| if group(result) == *name { result.gain_per_mwh } else { f64::NAN }),
        );
    }
    let note = "Higher earns more; further right loses less on the worst 5% of days.".to_owned()
        + if is_swept { "" } else { " Each dot is one model. The sweep setting traces the whole frontier." };
    let section = Section::new("Return against risk", note).chart(&chart);
    let columns = [
        ("Setting", "setting", Fixed(2)),
        ("Gain/MWh", "gain_per_mwh", Fixed(2)),
        ("95% interval", "gain_interval", Fixed(2)),
        ("CVaR", "cvar", Fixed(0)),
    ];
    if is_swept { section.key_table(Table::of(summary, "/frontier", &columns)) } else { section }
}
