//! The rows of `bids.csv`.

use std::sync::Arc;

use crate::app::report::Bid;
use crate::app::report::render::{Dialect, File};
use crate::base::calendar::{Calendar, HOUR, label};
use crate::base::choices::BidsFormat;
use crate::base::table::{LongTable, Table};
use crate::base::units::{Hours, Mwh};
use crate::market::Rules;
use crate::market::orders::{OrderBook, Step};
use crate::trading::backtest::DayResult;
use crate::trading::bidding::{Bidder, Role, Strategy};

/// A plan, with the names that it goes by.
#[derive(Debug, Clone)]
pub struct NamedStrategy {
    /// Among the run's plans.
    pub index: usize,
    pub is_listed: bool,
    pub strategy: Strategy,
    pub model: Option<String>,
    pub spread_model: Option<String>,
    /// The strategy, and whatever else tells it from the run's other plans.
    pub label: String,
}

/// One for each of the bidder's plans.
pub fn named_strategies(bidder: &Bidder, models: &[String]) -> Vec<NamedStrategy> {
    let mut names = Vec::new();
    for (index, plan) in bidder.plans.iter().enumerate() {
        let model = plan.model.map(|model| models[model].clone());
        let spread_model = plan
            .spreads
            .map(|spreads| bidder.spreads[spreads].name.clone());
        let mut parts = vec![plan.strategy.to_string()];
        parts.extend(model.clone().filter(|_| models.len() > 1));
        parts.extend(spread_model.clone().filter(|_| bidder.spreads.len() > 1));
        let (is_listed, label) = (plan.role == Role::Listed, parts.join(" / "));
        names.push(NamedStrategy {
            index,
            is_listed,
            strategy: plan.strategy,
            model,
            spread_model,
            label,
        });
    }
    names
}

/// A report leads with what `bid` would do: the most refined strategy asked for, on the first model.
pub fn leading(listed: &[NamedStrategy]) -> usize {
    let most_refined = listed
        .iter()
        .map(|name| name.strategy)
        .rfind(|&strategy| strategy != Strategy::Sent);
    listed
        .iter()
        .position(|name| Some(name.strategy) == most_refined)
        .unwrap_or(0)
}

fn energy(step: &Step) -> Mwh {
    step.power.over(Hours(
        (step.seconds.end - step.seconds.start) as f64 / HOUR as f64,
    ))
}

pub fn dialect(format: BidsFormat) -> Dialect {
    if format == BidsFormat::Local {
        Dialect::Local
    } else {
        Dialect::Standard
    }
}

pub struct BidBook {
    pub calendar: Calendar,
    pub rules: Rules,
    pub listed: Vec<NamedStrategy>,
    pub days: Arc<[DayResult]>,
}

impl BidBook {
    /// A row for each step of each product's curve.
    fn rows(&self, day: &DayResult, plan: &NamedStrategy) -> Vec<Step> {
        let (auction, mut rows) = (&self.rules.auction, Vec::new());
        let length = 60 * auction.products.minutes_on(day.day, &self.calendar) as i64;
        let limits = self.rules.limits_on(day.day);
        let has_firm_row = self.rules.has_firm_part()
            || plan.strategy == Strategy::Sent
            || day.decisions[plan.index].schedule.is_some();
        for (product, offer) in day.products.iter().zip(&day.decisions[plan.index].offers) {
            let (first, end) = (
                self.calendar.second(product.periods.start),
                self.calendar.second(product.periods.end),
            );
            for seconds in (first..end)
                .step_by(length as usize)
                .map(|start| start..end.min(start + length))
            {
                rows.extend(has_firm_row.then(|| Step {
                    seconds: seconds.clone(),
                    power: offer.firm,
                    limit_price: None,
                }));
                let steps = offer.limited.iter().zip(&limits);
                rows.extend(steps.map(|(&power, &limit)| Step {
                    seconds: seconds.clone(),
                    power,
                    limit_price: Some(limit),
                }));
            }
        }
        rows
    }

    pub fn orders(&self, day: &DayResult, plan: &NamedStrategy) -> OrderBook {
        let (auction, periods) = (&self.rules.auction, self.calendar.day(day.day));
        OrderBook {
            day: day.day,
            seconds: self.calendar.second(periods.start)..self.calendar.second(periods.end),
            product_seconds: 60 * auction.products.minutes_on(day.day, &self.calendar) as i64,
            local_zone: self.calendar.zone().clone(),
            lot: auction.lot(),
            tick: auction.tick,
            floor: auction.floor(day.day),
            cap: auction.cap,
            steps: self.rows(day, plan),
        }
    }

    pub fn bids(&self) -> Vec<Bid> {
        let mut bids = Vec::new();
        for plan in &self.listed {
            bids.extend(
                self.days
                    .iter()
                    .flat_map(|day| self.rows(day, plan))
                    .map(|row| Bid {
                        time: label(self.calendar.zone(), row.seconds.start),
                        end: label(self.calendar.zone(), row.seconds.end),
                        model: plan.model.clone(),
                        strategy: plan.strategy,
                        power: row.power,
                        energy: energy(&row),
                        limit_price: row.limit_price,
                    }),
            );
        }
        bids
    }

    pub fn file(self, format: BidsFormat) -> File {
        let days = self.days.len();
        let table = LongTable::new(self.listed.len() * days, move |batch| {
            self.table(&self.days[batch % days], &self.listed[batch / days])
        });
        File::Table {
            name: "bids",
            table,
            dialect: dialect(format),
        }
    }

    fn table(&self, day: &DayResult, plan: &NamedStrategy) -> Table {
        Table::of(&self.rows(day, plan))
            .time("time", self.calendar.zone(), |row| row.seconds.start)
            .time("end", self.calendar.zone(), |row| row.seconds.end)
            .optional_text("model", |_| plan.model.as_ref())
            .text("strategy", |_| plan.strategy)
            .number("bid_mw", |row| row.power)
            .number("bid_mwh", energy)
            .number("limit_price", |row| row.limit_price)
            .optional_text("spread_model", |_| plan.spread_model.as_ref())
            .finish()
    }
}
