//! The accounts: each plan's bids settled at the prices that came, and what they add up to.

use std::collections::BTreeMap;

use jiff::civil::Date;
use serde::Serialize;

use super::{DayResult, Desk, Role};
use crate::bidding::{TAIL, in_hindsight};
use crate::calendar::Period;
use crate::market::{Deviations, Offer, Prices, Rules, Settlement};
use crate::numeric::{Key, lower_tail_mean, quantile, sorted};
use crate::scoring::block_interval;
use crate::series::Dataset;
use crate::settings::Strategy;
use crate::units::{Money, Mw, Price};

/// A period that has a bid, a measurement and its prices.
#[derive(Debug, Clone, Copy)]
pub struct Outcome {
    pub period: Period,
    pub product: usize,
    pub output: Mw,
    pub prices: Prices,
}

pub struct Ledger<'a> {
    desk: &'a Desk<'a>,
    /// The days that have any such period.
    pub days: Vec<(&'a DayResult, Vec<Outcome>)>,
    slots: usize,
}

#[derive(Debug, Clone, Serialize)]
pub struct StrategyResult {
    pub label: String,
    pub strategy: Strategy,
    pub model: Option<String>,
    pub spread_model: Option<String>,
    /// The swept setting's value, on the frontier.
    pub setting: Option<f64>,
    pub day_ahead_revenue: Money,
    pub balancing_revenue: Money,
    pub subsidy_less_cost: Option<Money>,
    pub charges: Money,
    pub net: Money,
    pub net_per_mwh: f64,
    pub offered_mwh: f64,
    pub imbalance_cost_per_mwh: f64,
    pub percent_of_perfect: f64,
    pub var: f64,
    pub cvar: f64,
    pub prescriptiveness: f64,
    pub gain: f64,
    pub gain_per_mwh: f64,
    pub gain_interval: Option<[f64; 2]>,
    pub verdict: &'static str,
    pub limit_gain_per_mwh: Option<f64>,
    pub limit_gain_interval: Option<[f64; 2]>,
    pub months: Vec<MonthResult>,
    #[serde(skip)]
    pub role: Role,
    /// By day: net less that of `point`, and less that of `perfect`.
    #[serde(skip)]
    pub daily: Vec<(f64, f64)>,
}

#[derive(Debug, Clone, Default, Serialize)]
pub struct MonthResult {
    pub month: String,
    /// Not every period of it was settled, so a charge is only what those periods alone would bring.
    pub partial: bool,
    pub charge: Money,
    pub net: Money,
    pub gain: Money,
}

/// One way of bidding, settled.
struct Account {
    total: Settlement,
    /// Net, with each month's charge spread evenly over its days.
    daily: Vec<f64>,
    charges: BTreeMap<Date, Money>,
}

impl Account {
    fn net(&self) -> f64 {
        self.daily.iter().sum()
    }
}

impl<'a> Ledger<'a> {
    pub fn new(data: &'a Dataset, desk: &'a Desk, results: &'a [DayResult]) -> Self {
        let prices = desk.rules.prices(|name| data.column(name));
        let outcomes = |result: &'a DayResult| {
            let periods = result
                .products
                .iter()
                .enumerate()
                .flat_map(|(index, product)| product.periods.clone().map(move |period| (index, period)));
            let outcome = |(product, period): (usize, Period)| {
                Some(Outcome {
                    period,
                    product,
                    output: Mw(data.total().actual.get(period)?),
                    prices: prices(period, result.products[product].periods.clone())?,
                })
            };
            (result, periods.filter_map(outcome).collect::<Vec<_>>())
        };
        let days = results
            .iter()
            .filter(|_| !desk.plans.is_empty())
            .map(outcomes)
            .filter(|(_, outcomes)| !outcomes.is_empty())
            .collect();
        Self { desk, days, slots: data.calendar.slots() }
    }

    pub fn rules(&self) -> &Rules {
        &self.desk.rules
    }

    /// Each day's energy, had nothing stopped.
    pub fn energies(&self) -> Vec<f64> {
        self.days
            .iter()
            .map(|(_, outcomes)| outcomes.iter().map(|outcome| outcome.output.over(self.desk.rules.step).0).sum())
            .collect()
    }

    fn account(&self, rules: &Rules, offer: impl Fn(&DayResult, &[Outcome]) -> Offer) -> Account {
        let mut account = Account { total: Settlement::default(), daily: Vec::new(), charges: BTreeMap::new() };
        for month in self.days.chunk_by(|a, b| a.0.day.first_of_month() == b.0.day.first_of_month()) {
            let (mut deviations, mut nets) = (Deviations::default(), vec![0.0; month.len()]);
            for ((result, outcomes), net) in month.iter().zip(&mut nets) {
                for product in outcomes.chunk_by(|a, b| a.product == b.product) {
                    let offer = offer(result, product);
                    for settlement in product.iter().map(|outcome| rules.settle(offer, outcome.output, outcome.prices))
                    {
                        deviations.add(settlement.delivered, settlement.sold);
                        account.total += settlement;
                        *net += settlement.net().0;
                    }
                }
            }
            let charge = rules.greek.map_or(Money(0.0), |greek| greek.charge(&deviations));
            account.daily.extend(nets.iter().map(|net| net - charge.0 / month.len() as f64));
            account.charges.insert(month[0].0.day.first_of_month(), charge);
        }
        account
    }

    /// One for each plan; none if nothing could be settled.
    pub fn results(&self) -> Vec<StrategyResult> {
        let (desk, rules) = (self.desk, &self.desk.rules);
        let of_plan = |rules: &Rules, plan: usize| {
            self.account(rules, |result, product| result.bids[plan].offers[product[0].product])
        };
        let yardstick =
            |strategy| desk.plans.iter().position(|plan| plan.strategy == strategy).map(|plan| of_plan(rules, plan));
        let (Some(point), Some(perfect), false) =
            (yardstick(Strategy::Point), yardstick(Strategy::Perfect), self.days.is_empty())
        else {
            return Vec::new();
        };
        let clairvoyant = self.account(rules, |result, product| {
            let capacity = result.products[product[0].product].capacity;
            rules.offer(
                in_hindsight(
                    rules,
                    &product.iter().map(|outcome| (outcome.output, outcome.prices)).collect::<Vec<_>>(),
                    capacity,
                ),
                capacity,
            )
        });
        let mut any_price = rules.clone();
        any_price.limit = Price(f64::MIN);
        let energies = self.energies();
        let energy: f64 = energies.iter().sum();
        let interval = |own: &Account, other: &Account| {
            let days: Vec<(f64, f64)> = own
                .daily
                .iter()
                .zip(&other.daily)
                .zip(&energies)
                .map(|((own, other), &energy)| (own - other, energy))
                .collect();
            block_interval(&days, Key::new(desk.settings.seed).named("bootstrap"))
        };
        let result = |(index, plan): (usize, &super::Plan)| {
            let own = of_plan(rules, index);
            let unlimited = (rules.curtailable > 0.0).then(|| of_plan(&any_price, index));
            let daily: Vec<(f64, f64)> = (0..self.days.len())
                .map(|day| (own.daily[day] - point.daily[day], own.daily[day] - perfect.daily[day]))
                .collect();
            let against_perfect = sorted(daily.iter().map(|day| day.1));
            let (gain, gain_interval) =
                (own.net() - point.net(), interval(&own, &point).filter(|_| plan.strategy != Strategy::Point));
            let model = plan.model.map(|model| desk.models[model].to_string());
            let spread_model = plan.spreads.map(|spreads| desk.spreads[spreads].name.clone());
            let telling = [
                Some(plan.strategy.to_string()),
                model.clone().filter(|_| desk.models.len() > 1),
                spread_model.clone().filter(|_| desk.spreads.len() > 1),
            ];
            StrategyResult {
                label: telling.into_iter().flatten().collect::<Vec<_>>().join(" / "),
                strategy: plan.strategy,
                setting: if let Role::Frontier(value) = plan.role { Some(value) } else { None },
                day_ahead_revenue: own.total.day_ahead,
                balancing_revenue: own.total.balancing,
                subsidy_less_cost: (rules.marginal_value.0 != 0.0).then_some(own.total.production),
                charges: own.charges.values().copied().sum(),
                net: Money(own.net()),
                net_per_mwh: own.net() / energy,
                offered_mwh: own.total.offered.0,
                imbalance_cost_per_mwh: own.total.imbalance_cost.0 / energy,
                percent_of_perfect: 100.0 * own.net() / perfect.net(),
                var: quantile(&against_perfect, TAIL),
                cvar: lower_tail_mean(&against_perfect, TAIL),
                prescriptiveness: gain / (clairvoyant.net() - point.net()),
                gain_per_mwh: gain / energy,
                verdict: verdict(plan.strategy, gain_interval),
                limit_gain_per_mwh: unlimited.as_ref().map(|unlimited| (own.net() - unlimited.net()) / energy),
                limit_gain_interval: unlimited.as_ref().and_then(|unlimited| interval(&own, unlimited)),
                months: self.months(&own, &daily),
                role: plan.role,
                model,
                spread_model,
                gain,
                gain_interval,
                daily,
            }
        };
        desk.plans.iter().enumerate().map(result).collect()
    }

    fn months(&self, own: &Account, daily: &[(f64, f64)]) -> Vec<MonthResult> {
        let month = |(&first, &charge): (&Date, &Money)| {
            let days = || (0..self.days.len()).filter(move |&day| self.days[day].0.day.first_of_month() == first);
            // A spring month is an hour short.
            let whole = first.days_in_month() as usize * self.slots - self.slots / 24;
            MonthResult {
                month: first.strftime("%Y-%m").to_string(),
                partial: days().map(|day| self.days[day].1.len()).sum::<usize>() < whole,
                net: Money(days().map(|day| own.daily[day]).sum()),
                gain: Money(days().map(|day| daily[day].0).sum()),
                charge,
            }
        };
        own.charges.iter().map(month).collect()
    }
}

fn verdict(strategy: Strategy, interval: Option<[f64; 2]>) -> &'static str {
    match (strategy, interval) {
        (Strategy::Perfect, _) => "yardstick",
        (Strategy::Point, _) => "baseline",
        (_, None) => "too few days",
        (_, Some([low, _])) if low > 0.0 => "better",
        (_, Some([_, high])) if high < 0.0 => "worse",
        _ => "within noise",
    }
}
