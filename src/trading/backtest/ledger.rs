//! The accounts: bids settled at the prices that came.

use std::collections::BTreeMap;
use std::sync::Arc;

use jiff::civil::Date;

use super::day::DayResult;
use super::hindsight::{Output, shares};
use super::operation::Operation;
use crate::base::calendar::Period;
use crate::base::units::{Money, Mw, Mwh};
use crate::data::series::{Panel, column};
use crate::market::{Deviations, Offer, Prices, Rules, Settlement};
use crate::trading::bidding::{Plan, Strategy, in_hindsight};

/// A period that has a bid, a measurement and its prices.
#[derive(Debug, Clone)]
pub struct Outcome {
    pub period: Period,
    /// Its place among the day's products.
    pub product: usize,
    pub output: Output,
    pub prices: Prices,
    /// What was really sold.
    pub scheduled: Option<Mw>,
}

/// A day that has any such period.
pub struct SettledDay {
    pub day: Date,
    /// Its place among the walk's results.
    pub place: usize,
    pub outcomes: Vec<Outcome>,
    /// Had nothing stopped.
    pub energy: Mwh,
    /// Whether every period that was bid is settled.
    pub is_whole: bool,
}

pub struct Ledger {
    pub rules: Rules,
    pub results: Arc<[DayResult]>,
    pub days: Vec<SettledDay>,
    /// For each plan, how its battery ran.
    pub operations: Vec<Option<Operation>>,
    /// The forecast for the periods that have their prices, and too few readings to be settled.
    pub unmeasured: Mwh,
}

/// One way of bidding, settled.
#[derive(Default)]
pub struct Account {
    pub total: Settlement,
    /// Each settled day, before the monthly charge.
    pub days: Vec<Settlement>,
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
    pub fn new(panel: &Panel, rules: Rules, results: Arc<[DayResult]>, plans: &[Plan]) -> Self {
        let each = plans.iter().enumerate();
        let operations = each
            .map(|(place, plan)| {
                Some(Operation::run(
                    plan.battery?,
                    place,
                    panel,
                    &rules,
                    &results,
                ))
            })
            .collect();
        let mut ledger = Self {
            rules,
            operations,
            results: results.clone(),
            days: Vec::new(),
            unmeasured: Mwh::ZERO,
        };
        for (place, result) in results.iter().enumerate() {
            ledger.add(panel, place, result);
        }
        ledger
    }

    fn add(&mut self, panel: &Panel, place: usize, result: &DayResult) {
        let (book, mut outcomes, mut periods) = (
            self.rules.price_book(|name| panel.column(name)),
            Vec::new(),
            0,
        );
        for (index, product) in result.products.iter().enumerate() {
            for period in product.periods.clone() {
                periods += 1;
                let Some(prices) = book.prices(period, product.periods.clone()) else {
                    continue;
                };
                let scheduled = panel.column(column::SCHEDULED).get(period).map(Mw);
                match Output::of(panel, &self.rules, period) {
                    Some(output) => outcomes.push(Outcome {
                        period,
                        product: index,
                        output,
                        prices,
                        scheduled,
                    }),
                    None => self.unmeasured += product.forecast.over(self.rules.step),
                }
            }
        }
        if !outcomes.is_empty() {
            let energy = outcomes
                .iter()
                .map(|outcome| outcome.output.total().over(self.rules.step))
                .sum();
            self.days.push(SettledDay {
                day: result.day,
                place,
                is_whole: outcomes.len() == periods,
                outcomes,
                energy,
            });
        }
    }

    pub fn energy(&self) -> Mwh {
        self.days.iter().map(|day| day.energy).sum()
    }

    pub fn outcomes(&self) -> impl Iterator<Item = &Outcome> {
        self.days.iter().flat_map(|day| &day.outcomes)
    }

    /// The energy for which a forecast stands in for a reading.
    pub fn estimated_energy(&self) -> Mwh {
        self.outcomes()
            .map(|outcome| outcome.output.estimated.over(self.rules.step))
            .sum()
    }

    pub fn unsettled_days(&self) -> impl Iterator<Item = Date> {
        let all = self.results.iter().map(|result| result.day);
        all.filter(|day| {
            self.days
                .binary_search_by_key(day, |settled| settled.day)
                .is_err()
        })
    }

    /// `sent` is settled as it happened: what was sold, against what was metered.
    pub fn settle(
        &self,
        plan: usize,
        strategy: Strategy,
        offer: &Offer,
        outcome: &Outcome,
    ) -> Settlement {
        let (rules, Outcome { output, prices, .. }) = (&self.rules, outcome);
        match (
            outcome.scheduled.filter(|_| strategy == Strategy::Sent),
            &self.operations[plan],
        ) {
            (Some(sold), _) => {
                rules.settle_sale(sold, output.metered.iter().copied(), Mw::ZERO, *prices)
            }
            (None, None) => rules.settle(offer, &output.possible, *prices),
            (None, Some(operation)) => {
                let flow = operation.flows[&outcome.period];
                let settled = rules.settle_beside_battery(
                    offer,
                    &output.possible,
                    flow.produced,
                    flow.discharge - flow.charge,
                    *prices,
                );
                Settlement {
                    wear: flow.discharge.over(rules.step) * operation.battery.wear,
                    ..settled
                }
            }
        }
    }

    pub fn account_of(&self, plan: usize, strategy: Strategy) -> Account {
        self.account(|result, product| {
            let offer = &result.decisions[plan].offers[product[0].product];
            product
                .iter()
                .map(|outcome| self.settle(plan, strategy, offer, outcome))
                .collect()
        })
    }

    /// A plan's bids, had there been no battery.
    pub fn account_of_plant(&self, plan: usize) -> Account {
        self.account(|result, product| {
            let offer = &result.decisions[plan].plant_offers()[product[0].product];
            product
                .iter()
                .map(|outcome| {
                    self.rules
                        .settle(offer, &outcome.output.possible, outcome.prices)
                })
                .collect()
        })
    }

    /// The plant's quantities, had they been offered at any price.
    pub fn account_at_any_price(&self, plan: usize) -> Account {
        let rules = self.rules.at_any_price();
        self.account(|result, product| {
            let offer = Offer {
                firm: result.decisions[plan].plant_offers()[product[0].product].total(),
                limited: Vec::new(),
            };
            product
                .iter()
                .map(|outcome| rules.settle(&offer, &outcome.output.possible, outcome.prices))
                .collect()
        })
    }

    /// The best bids for one who knew both output and prices.
    pub fn clairvoyant(&self) -> Account {
        self.account(|result, outcomes| {
            let product = &result.products[outcomes[0].product];
            let known: Vec<(Mw, Prices)> = outcomes
                .iter()
                .map(|outcome| (outcome.output.total(), outcome.prices))
                .collect();
            let shares = shares(outcomes.iter().map(|outcome| &outcome.output), product);
            let offer = self.rules.offer(
                in_hindsight(&self.rules, &known, &shares, product.capacity),
                &product.tranche_capacities,
                &shares,
            );
            outcomes
                .iter()
                .map(|outcome| {
                    self.rules
                        .settle(&offer, &outcome.output.possible, outcome.prices)
                })
                .collect()
        })
    }

    /// `settle` is given a day and the outcomes of one of its products.
    fn account(&self, settle: impl Fn(&DayResult, &[Outcome]) -> Vec<Settlement>) -> Account {
        let mut account = Account::default();
        for month in self
            .days
            .chunk_by(|a, b| a.day.first_of_month() == b.day.first_of_month())
        {
            let (mut deviations, mut sums) = (
                Deviations::default(),
                vec![Settlement::default(); month.len()],
            );
            for (day, sum) in month.iter().zip(&mut sums) {
                let products = day.outcomes.chunk_by(|a, b| a.product == b.product);
                for settlement in
                    products.flat_map(|product| settle(&self.results[day.place], product))
                {
                    deviations.record(settlement.delivered, settlement.sold);
                    *sum += settlement;
                }
                account.total += *sum;
            }

            let charge = self
                .rules
                .greek
                .map_or(Money::ZERO, |greek| greek.charge(&deviations));
            account.daily.extend(
                sums.iter()
                    .map(|sum| sum.net() - charge / month.len() as f64),
            );
            account.days.extend(sums);
            account
                .charges
                .insert(month[0].day.first_of_month(), charge);
        }
        account
    }
}
