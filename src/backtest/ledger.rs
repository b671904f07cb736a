//! The accounts: bids settled at the prices that came.

use std::collections::BTreeMap;
use std::sync::Arc;

use jiff::civil::Date;

use super::day::DayResult;
use crate::bidding::in_hindsight;
use crate::calendar::Period;
use crate::market::{Deviations, Offer, Prices, Rules, Settlement};
use crate::series::Panel;
use crate::units::{Money, Mw, Mwh};

/// A period that has a bid, a measurement and its prices.
#[derive(Debug, Clone, Copy)]
pub struct Outcome {
    pub period: Period,
    /// Its place among the day's products.
    pub product: usize,
    pub output: Mw,
    pub prices: Prices,
}

/// A day that has any such period.
pub struct SettledDay {
    pub day: Date,
    /// Its place among the walk's results.
    pub place: usize,
    pub outcomes: Vec<Outcome>,
    /// Had nothing stopped.
    pub energy: Mwh,
}

pub struct Ledger {
    pub rules: Rules,
    pub results: Arc<[DayResult]>,
    pub days: Vec<SettledDay>,
}

/// One way of bidding, settled.
#[derive(Default)]
pub struct Account {
    pub total: Settlement,
    /// Each settled day's net, with its month's charge spread evenly over the days.
    pub daily: Vec<Money>,
    /// By the month's first day.
    pub charges: BTreeMap<Date, Money>,
}

impl Account {
    pub fn net(&self) -> Money {
        self.daily.iter().copied().sum()
    }
}

impl Ledger {
    pub fn new(panel: &Panel, rules: Rules, results: Arc<[DayResult]>) -> Self {
        let mut days = Vec::new();
        for (place, result) in results.iter().enumerate() {
            let outcomes = outcomes(panel, &rules, result);
            if !outcomes.is_empty() {
                let energy = outcomes.iter().map(|outcome| outcome.output.over(rules.step)).sum();
                days.push(SettledDay { day: result.day, place, outcomes, energy });
            }
        }
        Self { rules, results, days }
    }

    pub fn energy(&self) -> Mwh {
        self.days.iter().map(|day| day.energy).sum()
    }

    pub fn unsettled_days(&self) -> impl Iterator<Item = Date> {
        let all = self.results.iter().map(|result| result.day);
        all.filter(|day| self.days.binary_search_by_key(day, |settled| settled.day).is_err())
    }

    /// A plan's bids, settled under `rules`.
    pub fn account_of(&self, plan: usize, rules: &Rules) -> Account {
        self.account(rules, |result, product| result.decisions[plan].offers[product[0].product])
    }

    /// The best bids for one who knew both output and prices.
    pub fn clairvoyant(&self) -> Account {
        self.account(&self.rules, |result, product| {
            let capacity = result.products[product[0].product].capacity;
            let known: Vec<(Mw, Prices)> = product.iter().map(|outcome| (outcome.output, outcome.prices)).collect();
            self.rules.offer(in_hindsight(&self.rules, &known, capacity), capacity)
        })
    }

    /// `offer_for` is given a day and the outcomes of one of its products.
    fn account(&self, rules: &Rules, offer_for: impl Fn(&DayResult, &[Outcome]) -> Offer) -> Account {
        let mut account = Account::default();
        for month in self.days.chunk_by(|a, b| a.day.first_of_month() == b.day.first_of_month()) {
            let (mut deviations, mut nets) = (Deviations::default(), vec![Money(0.0); month.len()]);
            for (day, net) in month.iter().zip(&mut nets) {
                for product in day.outcomes.chunk_by(|a, b| a.product == b.product) {
                    let offer = offer_for(&self.results[day.place], product);
                    for outcome in product {
                        let settlement = rules.settle(offer, outcome.output, outcome.prices);
                        deviations.add(settlement.delivered, settlement.sold);
                        account.total += settlement;
                        *net += settlement.net();
                    }
                }
            }

            let charge = rules.greek.map_or(Money(0.0), |greek| greek.charge(&deviations));
            account.daily.extend(nets.iter().map(|&net| net - Money(charge.0 / month.len() as f64)));
            account.charges.insert(month[0].day.first_of_month(), charge);
        }
        account
    }
}

fn outcomes(panel: &Panel, rules: &Rules, result: &DayResult) -> Vec<Outcome> {
    let prices_of = rules.prices(|name| panel.column(name));
    let mut outcomes = Vec::new();
    for (place, product) in result.products.iter().enumerate().filter(|_| !result.decisions.is_empty()) {
        for period in product.periods.clone() {
            if let (Some(output), Some(prices)) =
                (panel.total().actual.get(period), prices_of(period, product.periods.clone()))
            {
                outcomes.push(Outcome { period, product: place, output: Mw(output), prices });
            }
        }
    }
    outcomes
}
