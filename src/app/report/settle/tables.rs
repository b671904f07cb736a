//! The tables of a settlement.

use jiff::civil::Date;

use crate::app::record::LineKey;
use crate::app::statements::{
    Change, DaySettlement, DayStatus, ForecastScore, InvoiceDifference, Line, WeekScore,
};
use crate::base::calendar::Calendar;
use crate::base::table::{Builder, Table};
use crate::base::text::{distinct, listed};
use crate::base::units::{Money, Mwh};
use crate::trading::shares::ChargeShare;

/// The tables that both the summary and the page show.
pub struct Tables {
    pub lines: Table,
    pub owners: Table,
    pub line_changes: Table,
    pub site_scores: Table,
}

/// Takes out the binary rounding that a sum of whole cents picks up.
pub fn in_cents(amount: Money) -> Money {
    // Adding zero turns a negative zero, which would print with its sign, into a plain one.
    Money((100.0 * amount.0).round() / 100.0 + 0.0)
}

/// What a table calls a line.
pub fn label(key: &LineKey) -> &str {
    key.site.as_deref().unwrap_or("shared battery")
}

pub fn statement(lines: &[(LineKey, Line)]) -> Table {
    let table = Table::of(lines)
        .optional_text("site", |(key, _)| key.site.as_ref())
        .optional_text("owner", |(key, _)| key.owner.as_ref())
        .text("label", |(key, _)| label(key));
    with_line(table, |&(_, line)| line, in_cents)
        .number("estimated_mwh", |(_, line)| line.estimates.energy)
        .count("estimated_meter_periods", |(_, line)| {
            line.estimates.meter_periods
        })
        .count("missing_meter_periods", |(_, line)| {
            line.estimates.missing_periods
        })
        .count("estimated_battery_periods", |(_, line)| {
            line.estimates.battery_periods
        })
        .count("estimated_price_periods", |(_, line)| {
            line.estimates.price_periods
        })
        .count("estimated_day_ahead_periods", |(_, line)| {
            line.estimates.day_ahead_periods
        })
        .count("estimated_netting_periods", |(_, line)| {
            line.estimates.netting_periods
        })
        .count("provisional_charge_days", |(_, line)| {
            line.estimates.charge_days
        })
        .finish()
}

/// Adds the columns of a line. Each amount of money goes through `round`.
pub fn with_line<'a, R>(
    table: Builder<'a, R>,
    line: impl Fn(&R) -> Line,
    round: fn(Money) -> Money,
) -> Builder<'a, R> {
    table
        .number("produced_mwh", |row| line(row).produced)
        .number("charged_mwh", |row| line(row).charged)
        .number("discharged_mwh", |row| line(row).discharged)
        .number("delivered_mwh", |row| line(row).delivered)
        .number("sold_mwh", |row| line(row).sold)
        .number("imbalance_mwh", |row| line(row).delivered - line(row).sold)
        .number("day_ahead_revenue", |row| round(line(row).day_ahead))
        .number("intraday_revenue", |row| round(line(row).intraday))
        .number("balancing_revenue", |row| round(line(row).balancing))
        .number("subsidy", |row| round(line(row).subsidy))
        .number("charge", |row| round(line(row).charge))
        .number("fee", |row| round(line(row).fee))
        .number("payout", |row| round(line(row).payout()))
        .number("marginal_cost", |row| round(line(row).marginal_cost))
        .number("battery_wear", |row| round(line(row).wear))
        .number("net", |row| round(line(row).net()))
        .number("imbalance_cost", |row| round(line(row).imbalance_cost))
        .number("alone_cost", |row| round(line(row).alone_cost))
        .text("status", |row| line(row).estimates.status())
        .number("given_up_mwh", |row| line(row).estimates.given_up)
}

/// Every day that was asked for, with what its bid promised and what came.
pub fn days(statuses: &[(Date, DayStatus)], days: &[DaySettlement]) -> Table {
    let settled = |&(_, status): &(Date, DayStatus)| match status {
        DayStatus::Settled(index) => Some(&days[index]),
        DayStatus::NotBid | DayStatus::NotCleared => None,
    };
    let promise = |row| settled(row)?.promise;
    Table::of(statuses)
        .day("day", |&(day, _)| day)
        .text("status", |&(_, status)| match status {
            DayStatus::NotBid => "not bid",
            DayStatus::NotCleared => "not cleared",
            DayStatus::Settled(index) => days[index].estimates.status(),
        })
        .number("sold_mwh", |row| Some(settled(row)?.total.sold))
        .number("delivered_mwh", |row| Some(settled(row)?.total.delivered))
        .number("expected_net", |row| Some(promise(row)?.expected_revenue))
        .number("net_q10", |row| Some(promise(row)?.revenue_p10))
        .number("net_q90", |row| Some(promise(row)?.revenue_p90))
        .number("net_before_fees", |row| Some(settled(row)?.total.net()))
        .number("expected_imbalance_cost", |row| {
            Some(promise(row)?.expected_imbalance_cost)
        })
        .number("imbalance_cost", |row| {
            Some(settled(row)?.total.imbalance_cost)
        })
        .number("var", |row| Some(promise(row)?.var))
        .number("cvar", |row| Some(promise(row)?.cvar))
        .finish()
}

/// The portfolio in each period of a day. A price that is not known is left empty.
pub fn periods(calendar: &Calendar, day: &DaySettlement) -> Table {
    Table::of(&day.periods)
        .period(calendar, |row| row.period)
        .number("offered_mwh", |row| row.total.offered)
        .number("sold_mwh", |row| row.total.sold)
        .number("delivered_mwh", |row| row.total.delivered)
        .number("day_ahead_price", |row| row.day_ahead_price())
        .number("surplus_price", |row| Some(row.published_prices()?.surplus))
        .number("shortfall_price", |row| {
            Some(row.published_prices()?.shortfall)
        })
        .number("day_ahead_revenue", |row| row.total.day_ahead)
        .number("balancing_revenue", |row| row.total.balancing)
        .number("subsidy_less_cost", |row| row.total.production)
        .number("net", |row| row.total.net())
        .number("battery_wear", |row| row.total.wear)
        .number("intraday_revenue", |row| row.total.intraday)
        .text("status", |row| row.estimates.status())
        .finish()
}

/// Each line in each period of a day, before any monthly charge.
pub fn site_periods(calendar: &Calendar, day: &DaySettlement) -> Table {
    let mut rows = Vec::new();
    for settled in &day.periods {
        for (party, (share, estimates)) in day.parties.iter().zip(&settled.parties) {
            let line = Line::new(share, ChargeShare::default(), *estimates);
            rows.push((settled.period, &party.key, line));
        }
    }
    let table = Table::of(&rows)
        .period(calendar, |&(period, ..)| period)
        .optional_text("site", |(_, key, _)| key.site.as_ref())
        .optional_text("owner", |(_, key, _)| key.owner.as_ref());
    with_line(table, |&(.., line)| line, |amount| amount).finish()
}

/// A row for each line and day that has changed.
pub fn changes(changes: &[Change]) -> Table {
    Table::of(changes)
        .day("day", |change| change.now.day)
        .optional_text("site", |change| change.now.key.site.as_ref())
        .optional_text("owner", |change| change.now.key.owner.as_ref())
        .text("cause", |change| change.cause)
        .flag("was_estimate", |change| change.before.is_estimate)
        .number("delivered_mwh_before", |change| change.before.delivered)
        .number("delivered_mwh", |change| change.now.delivered)
        .number("payout_before", |change| change.before.payout())
        .number("payout", |change| change.now.payout())
        .number("payout_change", Change::payout)
        .day("before_on", |change| change.revision.before_on)
        .day("revised_on", |change| change.revision.revised_on)
        .flag("is_new", |change| change.revision.is_new)
        .finish()
}

/// A row for each line that has changed, and for each time that it did.
pub fn line_changes(changes: &[Change]) -> Table {
    let mut sorted: Vec<&Change> = changes.iter().collect();
    let row_of = |change: &Change| (change.now.key.clone(), change.revision);
    sorted.sort_by_cached_key(|change| row_of(change));
    let lines: Vec<&[&Change]> = sorted.chunk_by(|a, b| row_of(a) == row_of(b)).collect();
    Table::of(&lines)
        .optional_text("site", |line| line[0].now.key.site.as_ref())
        .optional_text("owner", |line| line[0].now.key.owner.as_ref())
        .text("label", |line| label(&line[0].now.key))
        .day("before_on", |line| line[0].revision.before_on)
        .day("revised_on", |line| line[0].revision.revised_on)
        .count("days", |line| line.len())
        .number("delivered_mwh_change", |line| {
            line.iter().map(|change| change.delivered()).sum::<Mwh>()
        })
        .number("payout_change", |line| {
            in_cents(line.iter().map(|change| change.payout()).sum())
        })
        .text("causes", |line| {
            listed(distinct(line.iter().map(|change| change.cause)), 6)
        })
        .finish()
}

pub fn weekly_scores(weeks: &[WeekScore]) -> Table {
    let table = Table::of(weeks)
        .text("site", |week| &week.site)
        .day("week", |week| week.monday);
    with_score(table, |week| week.score)
}

/// Each site's score over all its weeks.
pub fn site_scores(weeks: &[WeekScore]) -> Table {
    let sites: Vec<&[WeekScore]> = weeks.chunk_by(|a, b| a.site == b.site).collect();
    let table = Table::of(&sites).text("site", |weeks| &weeks[0].site);
    with_score(table, |weeks| {
        let mut sum = ForecastScore::default();
        for week in *weeks {
            sum += week.score;
        }
        sum
    })
}

fn with_score<R>(table: Builder<'_, R>, score: impl Fn(&R) -> ForecastScore) -> Table {
    table
        .count("periods", |row| score(row).periods)
        .number("actual_mw", |row| score(row).mean_output())
        .number("bias_mw", |row| score(row).bias())
        .number("mae_mw", |row| score(row).mae())
        .number("coverage_percent", |row| 100.0 * score(row).coverage())
        .finish()
}

pub fn differences(calendar: &Calendar, differences: &[InvoiceDifference]) -> Table {
    Table::of(differences)
        .time("time", calendar.zone(), |row| {
            calendar.second(row.periods.start)
        })
        .time("end", calendar.zone(), |row| {
            calendar.second(row.periods.end)
        })
        .text("cause", |row| row.cause.name())
        .number("imbalance_mwh", |row| row.imbalance)
        .number("invoiced_mwh", |row| Some(row.invoiced?.0))
        .decimals(2)
        .number("amount", |row| row.amount)
        .number("invoiced_amount", |row| Some(row.invoiced?.1))
        .number("difference", |row| row.from_volume + row.from_price)
        .number("from_volume", |row| row.from_volume)
        .number("from_price", |row| row.from_price)
        .flag("is_estimate", |row| row.is_estimate)
        .finish()
}
