//! Each strategy's financial results in a backtest, and the tables and files that list them.

use std::sync::Arc;

use jiff::civil::Date;

use crate::app::report::render::File;
use crate::app::report::shared::bids::{NamedStrategy, leading};
use crate::app::report::shared::settlement::settlement_columns;
use crate::base::calendar::Calendar;
use crate::base::table::{Builder, LongTable, Table};
use crate::base::units::Money;
use crate::trading::backtest::{Backtest, MonthResult, SteeringResult, StrategyResult};
use crate::trading::bidding::RevenueForecast;
use crate::trading::policy::Role;
use crate::trading::settlement::Settlement;

/// One policy's result, with its names.
pub struct Entry {
    pub name: NamedStrategy,
    pub result: StrategyResult,
}

impl Entry {
    /// The value that `--sweep` gave this policy's setting. `None` if it is no part of a sweep.
    pub fn swept_value(&self) -> Option<f64> {
        match self.result.policy.role {
            Role::Swept(value) => Some(value),
            _ => None,
        }
    }
}

/// One policy on one delivery day.
pub struct Day<'a> {
    pub day: Date,
    /// The revenue that was forecast at gate closure.
    pub stated: Option<&'a RevenueForecast>,
    /// `None` unless every period of the day could be settled.
    pub settled: Option<Settlement>,
    /// The part of its net that steering added, which the forecast revenue leaves out.
    pub steering_gain: Option<Money>,
}

/// The results of all policies.
pub struct Accounts {
    pub backtest: Arc<Backtest>,
    names: Vec<NamedStrategy>,
    /// One for each policy, or none if nothing was settled.
    pub entries: Vec<Entry>,
    /// The table of the strategies that were asked for.
    pub strategies: Table,
    /// The same table for the policies of a sweep.
    pub frontier: Table,
}

impl Accounts {
    pub fn new(
        backtest: &Arc<Backtest>,
        names: Vec<NamedStrategy>,
        results: Vec<StrategyResult>,
    ) -> Self {
        let entries: Vec<Entry> = names
            .iter()
            .cloned()
            .zip(results)
            .map(|(name, result)| Entry { name, result })
            .collect();
        let listed: Vec<&Entry> = entries
            .iter()
            .filter(|entry| entry.name.is_listed)
            .collect();
        let swept: Vec<&Entry> = entries
            .iter()
            .filter(|entry| entry.swept_value().is_some())
            .collect();
        let strategies = strategy_table(backtest, &listed);
        let frontier = strategy_table(backtest, &swept);
        Self {
            backtest: backtest.clone(),
            names,
            entries,
            strategies,
            frontier,
        }
    }

    /// The strategies that were asked for, without the benchmarks and the sweep.
    pub fn listed(&self) -> Vec<NamedStrategy> {
        self.names
            .iter()
            .filter(|name| name.is_listed)
            .cloned()
            .collect()
    }

    /// The strategy that the headline speaks of. `None` if nothing was settled.
    pub fn lead(&self) -> Option<&Entry> {
        let listed = self.listed();
        let lead = listed.get(leading(&listed))?;
        self.entries.get(lead.index)
    }

    /// The first listed strategy that steers, with what that did.
    pub fn first_steered(&self) -> Option<(&Entry, &SteeringResult)> {
        let mut listed = self.entries.iter().filter(|entry| entry.name.is_listed);
        listed.find_map(|entry| Some((entry, entry.result.steering.as_ref()?)))
    }

    /// The policy that an entry's promises are scored on: itself, without any steering.
    pub fn unsteered<'a>(&'a self, entry: &'a Entry) -> &'a Entry {
        let steering = entry.result.steering.as_ref();
        steering.map_or(entry, |steering| &self.entries[steering.unsteered])
    }

    /// One policy's forecast revenue and settled result on every day that was bid.
    pub fn days(&self, name: &NamedStrategy) -> Vec<Day<'_>> {
        let mut days = Vec::new();
        for result in self.backtest.results.iter() {
            days.push(Day {
                day: result.day,
                stated: result.decisions[name.index].revenue.as_ref(),
                settled: None,
                steering_gain: None,
            });
        }
        if let Some(entry) = self.entries.get(name.index) {
            let steering = entry.result.steering.as_ref();
            for (index, day) in self.backtest.days.iter().enumerate() {
                if day.is_whole {
                    days[day.index].settled = Some(entry.result.days[index]);
                }
                days[day.index].steering_gain = steering.map(|steering| steering.days[index].gain);
            }
        }
        days
    }

    /// `days.csv`.
    pub fn days_file(&self) -> File {
        let tables: Vec<Table> = self
            .listed()
            .iter()
            .map(|name| day_table(name, &self.days(name)))
            .collect();
        let table = LongTable::new(tables.len(), move |batch| tables[batch].clone());
        File::table("days", table)
    }

    /// `settlement.csv`.
    pub fn settlement_file(&self, calendar: &Calendar) -> File {
        let calendar = calendar.clone();
        let backtest = self.backtest.clone();
        let listed = self.listed();
        // Even without a settled day there is one batch, so that the file gets its header.
        let days = backtest.days.len().max(1);
        let table = LongTable::new(listed.len() * days, move |batch| {
            settlement_table(&calendar, &backtest, &listed[batch / days], batch % days)
        });
        File::table("settlement", table)
    }
}

fn strategy_table(backtest: &Backtest, entries: &[&Entry]) -> Table {
    let energy = backtest.energy().0;
    let mut sites = entries
        .iter()
        .flat_map(|entry| &entry.result.policy.portfolio.sites);
    let has_production_value =
        sites.any(|site| site.terms.subsidy.0 != 0.0 || site.terms.marginal_cost.0 != 0.0);
    let mut runs = backtest.runs.iter();
    let has_intraday = runs.any(|run| run.ledger.has_intraday_orders());
    let table = Table::of(entries)
        .text("label", |entry| &entry.name.label)
        .text("strategy", |entry| &entry.name.name)
        .optional_text("model", |entry| entry.name.model.as_ref())
        .optional_text("spread_model", |entry| entry.name.spread_model.as_ref())
        .number("setting", |entry| entry.swept_value())
        .number("day_ahead_revenue", |entry| entry.result.total.day_ahead)
        .number("intraday_revenue", |entry| {
            has_intraday.then_some(entry.result.total.intraday)
        })
        .number("balancing_revenue", |entry| entry.result.total.balancing)
        .number("subsidy_less_cost", |entry| {
            has_production_value.then_some(entry.result.total.production)
        })
        .number("battery_wear", |entry| {
            let has_battery = entry.result.policy.has_battery();
            has_battery.then_some(entry.result.total.wear)
        })
        .number("charges", |entry| entry.result.charges)
        .number("net", |entry| entry.result.net)
        .number("net_per_mwh", |entry| entry.result.net.0 / energy)
        .number("offered_mwh", |entry| entry.result.total.offered)
        .number("imbalance_cost_per_mwh", |entry| {
            entry.result.total.imbalance_cost.0 / energy
        })
        .number("percent_of_perfect", |entry| {
            entry.result.percent_of_perfect
        })
        .number("var", |entry| entry.result.var)
        .number("cvar", |entry| entry.result.cvar)
        .number("prescriptiveness", |entry| entry.result.prescriptiveness);
    with_promises(with_gains(table))
        .table("months", |entry| month_table(&entry.result.months))
        .finish()
}

/// Adds the gains over `point`, over bids without limit prices, and over what was really sold.
fn with_gains<'a, 'e>(table: Builder<'a, &'e Entry>) -> Builder<'a, &'e Entry> {
    table
        .number("gain", |entry| entry.result.gain.total)
        .number("gain_per_mwh", |entry| entry.result.gain.per_mwh)
        .interval("gain_interval", |entry| entry.result.gain.interval)
        .text("verdict", |entry| entry.result.verdict())
        .number("steering_gain", |entry| {
            Some(entry.result.steering.as_ref()?.gain.total)
        })
        .number("limit_gain_per_mwh", |entry| {
            Some(entry.result.limit_gain?.per_mwh)
        })
        .interval("limit_gain_interval", |entry| {
            entry.result.limit_gain?.interval
        })
        .number("gain_over_sent_per_mwh", |entry| {
            Some(entry.result.gain_over_sent?.per_mwh)
        })
        .interval("gain_over_sent_interval", |entry| {
            entry.result.gain_over_sent?.interval
        })
}

/// Adds the columns that compare the figures stated at gate closure with the outcomes.
fn with_promises<'a, 'e>(table: Builder<'a, &'e Entry>) -> Builder<'a, &'e Entry> {
    table
        .count("promised_days", |entry| {
            entry.result.promises.map(|promises| promises.days)
        })
        .number("expected_net", |entry| {
            Some(entry.result.promises?.expected_net)
        })
        .number("earned_net", |entry| {
            Some(entry.result.promises?.earned_net)
        })
        .number("net_coverage_percent", |entry| {
            Some(100.0 * entry.result.promises?.coverage)
        })
        .number("expected_imbalance_cost", |entry| {
            Some(entry.result.promises?.expected_imbalance_cost)
        })
        .number("realised_imbalance_cost", |entry| {
            Some(entry.result.promises?.imbalance_cost)
        })
        .number("stated_cvar", |entry| {
            Some(entry.result.promises?.stated_cvar)
        })
        .number("mean_daily_cvar", |entry| {
            Some(entry.result.promises?.mean_daily_cvar)
        })
        .number("realised_cvar", |entry| {
            Some(entry.result.promises?.realised_cvar)
        })
        .number("var_breach_percent", |entry| {
            Some(100.0 * entry.result.promises?.var_breaches)
        })
        .number("price_coverage_percent", |entry| {
            Some(100.0 * entry.result.promises?.price_coverage)
        })
        .number("expected_negative_price_percent", |entry| {
            Some(100.0 * entry.result.promises?.expected_negative)
        })
        .number("negative_price_percent", |entry| {
            Some(100.0 * entry.result.promises?.negative)
        })
}

fn day_table(name: &NamedStrategy, days: &[Day]) -> Table {
    Table::of(days)
        .day("day", |day| day.day)
        .optional_text("model", |_| name.model.as_ref())
        .text("strategy", |_| &name.name)
        .optional_text("spread_model", |_| name.spread_model.as_ref())
        .number("expected_net", |day| Some(day.stated?.expected_revenue))
        .number("net_q10", |day| Some(day.stated?.revenue_p10))
        .number("net_q90", |day| Some(day.stated?.revenue_p90))
        .number("net", |day| Some(day.settled?.net()))
        .number("expected_imbalance_cost", |day| {
            Some(day.stated?.expected_imbalance_cost)
        })
        .number("imbalance_cost", |day| Some(day.settled?.imbalance_cost))
        .number("var", |day| Some(day.stated?.var))
        .number("cvar", |day| Some(day.stated?.cvar))
        .number("steering_gain", |day| day.steering_gain)
        .finish()
}

pub fn month_table(months: &[MonthResult]) -> Table {
    Table::of(months)
        .text("month", |month| month.first_day.strftime("%Y-%m"))
        .flag("partial", |month| month.partial)
        .number("charge", |month| month.charge)
        .number("net", |month| month.net)
        .number("gain", |month| month.gain)
        .finish()
}

/// One policy's periods on the settled day with this index.
fn settlement_table(
    calendar: &Calendar,
    backtest: &Backtest,
    name: &NamedStrategy,
    day: usize,
) -> Table {
    let mut rows = Vec::new();
    if let Some(day) = backtest.days.get(day) {
        let run = &backtest.runs[name.index];
        for outcome in backtest.results[day.index].settled_periods() {
            rows.push((outcome, run.settle(&outcome, &backtest.rules)));
        }
    }
    let table = Table::of(&rows)
        .period(calendar, |(outcome, _)| outcome.period)
        .optional_text("model", |_| name.model.as_ref())
        .text("strategy", |_| &name.name)
        .optional_text("spread_model", |_| name.spread_model.as_ref());
    settlement_columns(table, |(outcome, settled)| (outcome.prices, *settled)).finish()
}
