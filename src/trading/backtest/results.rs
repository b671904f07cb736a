//! Each policy's account, measured against bidding the forecast and against perfect foresight.

use std::fmt;

use jiff::civil::Date;
use rayon::prelude::*;

use super::accounts::{Account, Backtest};
use super::battery_results::{hindsight_profits, trading_gains};
use super::gain::{Gain, GainPart, daily_differences};
use super::promises::Promises;
use super::steering::{SteeringResult, steered_days};
use crate::base::calendar::HOUR;
use crate::base::numeric::{lower_tail_mean, quantile, sorted};
use crate::base::units::{Money, Mwh};
use crate::trading::bidding::TAIL;
use crate::trading::policy::{PolicySpec, Role, Strategy};
use crate::trading::portfolio::InstalledBattery;
use crate::trading::settlement::Settlement;

/// What one policy earned over a backtest.
pub struct StrategyResult {
    pub policy: PolicySpec,
    pub total: Settlement,
    /// The monthly charges.
    pub charges: Money,
    pub net: Money,
    pub percent_of_perfect: f64,
    /// The VaR of a day's net less that of `perfect`.
    pub var: Money,
    /// The CVaR of the same.
    pub cvar: Money,
    /// The gain as a share of what a bidder who knew output and prices would gain. This is the
    /// coefficient of prescriptiveness of Bertsimas and Kallus (2020).
    pub prescriptiveness: f64,
    /// The gain over `point`.
    pub gain: Gain,
    /// The gain over the same volumes at any price, if the plants can stop.
    pub limit_gain: Option<Gain>,
    /// The gain over what was really sold, where that is known.
    pub gain_over_sent: Option<Gain>,
    /// The gain over what was sold, or else over the forecast at any price. The total comes first,
    /// and then the parts that add up to it.
    pub added: Vec<GainPart>,
    pub battery: Option<BatteryResult>,
    /// If the policy steers, then `battery` and `promises` leave that out.
    pub steering: Option<SteeringResult>,
    pub promises: Option<Promises>,
    pub months: Vec<MonthResult>,
    /// Each settled day, before the monthly charge.
    pub days: Vec<Settlement>,
}

/// What a policy's batteries added to the same policy without them.
pub struct BatteryResult {
    /// The sum of the next two.
    pub gain: Gain,
    /// What their flows were worth at the day-ahead price, after wear.
    pub trading_gain: Gain,
    /// By how much they lowered the cost of imbalance and any monthly charge. They did that by
    /// deviating from their trades, on purpose or not.
    pub deviation_gain: Gain,
    /// The part of `deviation_gain` that is no monthly charge.
    pub imbalance_saving: Gain,
    pub batteries: Vec<BatteryPart>,
}

/// One battery's part in that.
pub struct BatteryPart {
    pub installed: InstalledBattery,
    pub trading_gain: Money,
    /// What day-ahead trading with true prices and output would have earned.
    pub hindsight: Money,
    /// What was taken out of store.
    pub throughput: Mwh,
}

/// One calendar month of an account.
#[derive(Debug, Clone)]
pub struct MonthResult {
    pub first_day: Date,
    /// Not every period of it was settled, so a charge is only what those periods alone would bring.
    pub partial: bool,
    pub charge: Money,
    pub net: Money,
    pub gain: Money,
}

/// Whether a policy's gain over `point` is more than noise.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Verdict {
    Benchmark,
    Baseline,
    TooFewDays,
    Better,
    Worse,
    WithinNoise,
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Benchmark => "yardstick",
            Self::Baseline => "baseline",
            Self::TooFewDays => "too few days",
            Self::Better => "better",
            Self::Worse => "worse",
            Self::WithinNoise => "within noise",
        })
    }
}

impl StrategyResult {
    pub fn verdict(&self) -> Verdict {
        match (self.policy.strategy, self.gain.total_interval) {
            (Strategy::Perfect, _) => Verdict::Benchmark,
            (Strategy::Point, _) => Verdict::Baseline,
            (_, None) => Verdict::TooFewDays,
            (_, Some([low, _])) if low > 0.0 => Verdict::Better,
            (_, Some([_, high])) if high < 0.0 => Verdict::Worse,
            _ => Verdict::WithinNoise,
        }
    }
}

/// One for each policy. There are none if nothing could be settled, or if `point` or `perfect` is
/// not among the policies.
pub fn compare(backtest: &Backtest, policies: &[PolicySpec]) -> Vec<StrategyResult> {
    let Some(benchmarks) = Benchmarks::new(backtest, policies) else {
        return Vec::new();
    };
    let numbered = policies.par_iter().enumerate();
    let mut results: Vec<StrategyResult> = numbered
        .map(|(index, policy)| benchmarks.measure(index, policy))
        .collect();
    split_off_steering(backtest, &mut results);
    results
}

/// Gives each steered policy its gain from steering. Its other parts, its batteries' trading and its
/// promises are those of the same policy without steering.
fn split_off_steering(backtest: &Backtest, results: &mut [StrategyResult]) {
    for unsteered in 0..results.len() {
        let Role::Unsteered(steered) = results[unsteered].policy.role else {
            continue;
        };
        let Ok([result, plain]) = results.get_disjoint_mut([steered, unsteered]) else {
            continue;
        };
        let Some(steering) = &result.policy.steering else {
            continue;
        };
        let totals = result.added[0].daily.iter().zip(&plain.added[0].daily);
        let daily: Vec<f64> = totals.map(|(with, without)| with - without).collect();
        let gain = Gain::of(backtest, &daily);
        let run = &backtest.runs[steered];
        result.steering = Some(SteeringResult {
            unsteered,
            gain,
            days: steered_days(backtest, steering, [run, &backtest.runs[unsteered]], &daily),
            throughput: run
                .portfolio
                .batteries()
                .map(|(id, _)| run.throughput(id))
                .sum(),
        });
        result.added.truncate(1);
        result.added.extend(plain.added.drain(1..));
        result.added.push(GainPart {
            name: "steering",
            gain,
            daily,
        });
        result.limit_gain = plain.limit_gain;
        result.battery = plain.battery.take();
        result.promises = plain.promises;
    }
}

/// The accounts that every policy is measured against.
struct Benchmarks<'a> {
    backtest: &'a Backtest,
    point: Account,
    point_at_any_price: Account,
    perfect: Account,
    sent: Option<Account>,
    clairvoyant: Account,
    /// What the real batteries earned by trading on each settled day. It is part of `sent`.
    sent_batteries: Vec<f64>,
    /// For each set of batteries, what each would have earned with true prices and output.
    hindsight: Vec<(&'a [InstalledBattery], Vec<Money>)>,
}

impl<'a> Benchmarks<'a> {
    fn new(backtest: &'a Backtest, policies: &[PolicySpec]) -> Option<Self> {
        if backtest.days.is_empty() {
            return None;
        }
        let run_of = |strategy| {
            let index = policies
                .iter()
                .position(|policy| policy.strategy == strategy)?;
            Some(&backtest.runs[index])
        };
        let point = run_of(Strategy::Point)?;
        let mut distinct_batteries: Vec<usize> = Vec::new();
        let batteries_of = |index: usize| &backtest.runs[index].portfolio.batteries[..];
        for (index, policy) in policies.iter().enumerate() {
            let is_new = distinct_batteries
                .iter()
                .all(|&other| batteries_of(other) != batteries_of(index));
            if matches!(policy.strategy, Strategy::Optimal | Strategy::Custom) && is_new {
                distinct_batteries.push(index);
            }
        }
        let in_hindsight = |index| (batteries_of(index), hindsight_profits(backtest, index));
        let sent_gains =
            run_of(Strategy::Sent).map_or(Vec::new(), |run| trading_gains(backtest, run));
        Some(Self {
            backtest,
            point: backtest.account(point),
            point_at_any_price: backtest.account_at_any_price(point),
            perfect: backtest.account(run_of(Strategy::Perfect)?),
            sent: run_of(Strategy::Sent).map(|run| backtest.account(run)),
            clairvoyant: backtest.clairvoyant_account(&point.portfolio),
            sent_batteries: daily_sums(&sent_gains, backtest.days.len()),
            hindsight: distinct_batteries
                .into_par_iter()
                .map(in_hindsight)
                .collect(),
        })
    }

    fn measure(&self, index: usize, policy: &PolicySpec) -> StrategyResult {
        let backtest = self.backtest;
        let run = &backtest.runs[index];
        let account = backtest.account(run);
        let is_sent = policy.strategy == Strategy::Sent;
        let without_battery =
            (policy.has_battery() && !is_sent).then(|| backtest.account_of_plants(run));
        let plants = without_battery.as_ref().unwrap_or(&account);
        let has_limits = policy.portfolio.is_curtailable() && !is_sent;
        let at_any_price = has_limits.then(|| backtest.account_at_any_price(run));

        let has_intraday = run.ledger.has_intraday_orders();
        let day_ahead_only = has_intraday.then(|| backtest.day_ahead_account_of_plants(run));
        let day_ahead_plants = day_ahead_only.as_ref().unwrap_or(plants);

        let added = self.parts(
            &account,
            without_battery.as_ref(),
            day_ahead_only.as_ref(),
            at_any_price.as_ref(),
        );

        let against_perfect = sorted(daily_differences(&account, &self.perfect));
        let mut gain = self.gain(&account, &self.point);
        if policy.strategy == Strategy::Point {
            gain.interval = None;
            gain.total_interval = None;
        }
        let sent = self.sent.as_ref().filter(|_| !is_sent);
        let months = account
            .charges
            .keys()
            .map(|&first_day| self.month(first_day, &account));
        StrategyResult {
            policy: policy.clone(),
            total: account.total,
            charges: account.charges.values().copied().sum(),
            net: account.net(),
            percent_of_perfect: 100.0 * account.net().0 / self.perfect.net().0,
            var: Money(quantile(&against_perfect, TAIL)),
            cvar: Money(lower_tail_mean(&against_perfect, TAIL)),
            prescriptiveness: gain.total.0 / (self.clairvoyant.net() - self.point.net()).0,
            gain,
            limit_gain: at_any_price.map(|other| self.gain(day_ahead_plants, &other)),
            gain_over_sent: sent.map(|sent| self.gain(&account, sent)),
            added,
            battery: without_battery
                .as_ref()
                .map(|plants| self.battery(index, plants, &account)),
            steering: None,
            promises: Promises::score(backtest, index, policy.settings.risk.basis, &account),
            months: months.collect(),
            days: account.days,
        }
    }

    fn gain(&self, account: &Account, other: &Account) -> Gain {
        Gain::of(self.backtest, &daily_differences(account, other))
    }

    /// The gain over the baseline, and then its parts. `without_battery` is the account of the plants'
    /// orders alone, `day_ahead_only` that of their day-ahead orders, and `at_any_price` that of the same
    /// volumes without their limit prices.
    fn parts(
        &self,
        account: &Account,
        without_battery: Option<&Account>,
        day_ahead_only: Option<&Account>,
        at_any_price: Option<&Account>,
    ) -> Vec<GainPart> {
        let baseline = self.sent.as_ref().unwrap_or(&self.point_at_any_price);
        let plants = without_battery.unwrap_or(account);
        let day_ahead = day_ahead_only.unwrap_or(plants);
        let mut volumes = daily_differences(at_any_price.unwrap_or(day_ahead), baseline);
        let mut battery = without_battery.map(|plants| daily_differences(account, plants));
        // Where the real sales had batteries too, plants are compared with plants and batteries with batteries.
        for (day, &sent) in self.sent_batteries.iter().enumerate() {
            if let Some(battery) = &mut battery {
                volumes[day] += sent;
                battery[day] -= sent;
            }
        }

        let parts = [
            ("in all", Some(daily_differences(account, baseline))),
            ("better volumes", Some(volumes)),
            (
                "limit prices",
                at_any_price.map(|other| daily_differences(day_ahead, other)),
            ),
            (
                "the plants' intraday trades",
                day_ahead_only.map(|other| daily_differences(plants, other)),
            ),
            ("the battery", battery),
        ];
        let part = |(name, daily): (_, Option<Vec<f64>>)| {
            daily.map(|daily| GainPart {
                name,
                gain: Gain::of(self.backtest, &daily),
                daily,
            })
        };
        parts.into_iter().filter_map(part).collect()
    }

    fn battery(&self, policy: usize, plants: &Account, account: &Account) -> BatteryResult {
        let run = &self.backtest.runs[policy];
        let by_battery = trading_gains(self.backtest, run);
        let trading = daily_sums(&by_battery, self.backtest.days.len());
        let gains = daily_differences(account, plants);
        let deviating: Vec<f64> = gains
            .iter()
            .zip(&trading)
            .map(|(gain, trading)| gain - trading)
            .collect();
        let days = plants.days.iter().zip(&account.days);
        let savings: Vec<f64> = days
            .map(|(without, with)| (without.imbalance_cost - with.imbalance_cost).0)
            .collect();

        let hindsight = self
            .hindsight
            .iter()
            .find(|(batteries, _)| *batteries == run.portfolio.batteries);
        let batteries = run
            .portfolio
            .batteries()
            .map(|(id, &installed)| BatteryPart {
                installed,
                trading_gain: by_battery[id.0].iter().copied().sum(),
                hindsight: hindsight.map_or(Money(f64::NAN), |(_, profits)| profits[id.0]),
                throughput: run.throughput(id),
            });
        BatteryResult {
            gain: Gain::of(self.backtest, &gains),
            trading_gain: Gain::of(self.backtest, &trading),
            deviation_gain: Gain::of(self.backtest, &deviating),
            imbalance_saving: Gain::of(self.backtest, &savings),
            batteries: batteries.collect(),
        }
    }

    fn month(&self, first_day: Date, account: &Account) -> MonthResult {
        let settled = &self.backtest.days;
        let start = settled.partition_point(|day| day.day < first_day);
        let end = settled.partition_point(|day| day.day <= first_day.last_of_month());
        let periods: usize = settled[start..end].iter().map(|day| day.periods).sum();
        // The month in which the clocks go forward is an hour short.
        let whole_hours = f64::from(first_day.days_in_month()) * 24.0 - 1.0;
        MonthResult {
            first_day,
            partial: periods as f64 * self.backtest.rules.step.0 < whole_hours - 1.0 / HOUR as f64,
            charge: account.charges[&first_day],
            net: account.daily[start..end].iter().copied().sum(),
            gain: (start..end)
                .map(|day| account.daily[day] - self.point.daily[day])
                .sum(),
        }
    }
}

/// Each day's sum over some lists of daily amounts.
fn daily_sums(lists: &[Vec<Money>], days: usize) -> Vec<f64> {
    (0..days)
        .map(|day| lists.iter().map(|daily| daily[day].0).sum())
        .collect()
}
