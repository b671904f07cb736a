//! A battery's part in a day's bids.
//!
//! The charge at midnight comes from a plain plan that runs on into the next morning, so energy that
//! is left has the value of what it can then earn. That plan rests on one day's view alone. So
//! tomorrow's bid can work out where today will end, and days can be bid in any order.

use std::ops::Range;

use jiff::civil::Date;

use super::auction::Product;
use super::brief::Brief;
use super::day_ahead::{DayAhead, week_before};
use super::scenarios::TAIL;
use crate::base::calendar::shift;
use crate::base::choices::RiskBasis;
use crate::base::units::{Hours, Money, Mw, Mwh, Price};
use crate::data::series::View;
use crate::market::{Offer, Rules};
use crate::trading::battery::{Battery, Move, Programme, Risk, Slot};

/// Each period's output is taken at so many levels.
const OUTPUT_LEVELS: u32 = 20;
/// CVaR is measured on so many of the scenarios.
const RISK_SCENARIOS: usize = 200;

/// What the battery's plans have in common.
pub struct Storage {
    /// A battery lives on the shape of prices, so it gets a better model than the scenarios have.
    pub prices: DayAhead,
    pub first_day: Date,
    /// Whether the first day's charge, unless told, follows from the day before. A backtest starts empty.
    pub continues: bool,
}

#[derive(Debug, Clone)]
pub struct Schedule {
    /// What the plant would offer without the battery.
    pub plant_offers: Vec<Offer>,
    pub start: Mwh,
    /// These two for each product. They are empty if no price can be expected, and the battery then rests.
    pub moves: Vec<Move>,
    pub prices: Vec<Price>,
    pub expected_profit: Money,
    /// Whether deviations carry a premium or a charge, which the battery then absorbs.
    pub absorbs: bool,
}

fn hours(product: &Product, rules: &Rules) -> Hours {
    Hours(rules.step.0 * product.periods.clone().count() as f64)
}

impl Storage {
    /// Also gives the battery's profit in each scenario.
    pub fn schedule(
        &self,
        battery: &Battery,
        brief: &Brief,
        plant_offers: Vec<Offer>,
    ) -> (Schedule, Vec<Money>) {
        let (view, rules) = (brief.auction.view, brief.auction.rules);
        let start = match (view.day() == self.first_day, battery.start) {
            (true, Some(told)) => told,
            (true, None) if !self.continues => battery.least,
            _ => self.at_midnight(
                battery,
                &view.earlier(shift(view.day(), -1)),
                rules,
                brief.day_ahead,
            ),
        };
        let prices = self.expected(view, brief.auction.products, brief.day_ahead);
        let slots = slots(battery, brief, &prices);
        let programme = Programme {
            battery,
            slots: &slots,
            days: std::iter::once(0..slots.len()).collect(),
            start,
            end: Some(self.at_midnight(battery, view, rules, brief.day_ahead)),
            risk: risk(brief, &plant_offers),
        };
        let moves = programme.solve().unwrap_or_default();

        let profit = |scenario| {
            moves
                .iter()
                .zip(&slots)
                .map(|(own, slot)| own.profit(battery, slot, scenario))
                .sum()
        };
        let profits: Vec<Money> = (0..brief.scenarios().count()).map(profit).collect();
        let absorbs = brief.auction.expected.is_dual || rules.greek.is_some() || rules.impact > 0.0;
        let expected_profit = Money::mean(profits.iter().copied());
        (
            Schedule {
                plant_offers,
                start,
                moves,
                prices,
                expected_profit,
                absorbs,
            },
            profits,
        )
    }

    /// Each product's price; none unless all have one.
    fn expected(&self, view: &View, products: &[Product], plainer: &DayAhead) -> Vec<Price> {
        let model = if self.prices.is_modelled(view.day()) {
            &self.prices
        } else {
            plainer
        };
        let (start, prices) = (
            view.periods().start,
            model.expected(view, view.day(), view.periods()),
        );
        let mean = |product: &Product| {
            Price::mean(
                product
                    .periods
                    .clone()
                    .map(|at| Price(prices[(at - start) as usize])),
            )
        };
        let prices: Option<Vec<Price>> = products
            .iter()
            .map(|product| Some(mean(product)).filter(|own| own.0.is_finite()))
            .collect();
        prices.unwrap_or_default()
    }

    /// Where the view's day should end.
    fn at_midnight(
        &self,
        battery: &Battery,
        view: &View,
        rules: &Rules,
        plainer: &DayAhead,
    ) -> Mwh {
        let products = Product::all(view, rules);
        let prices = self.expected(view, &products, plainer);
        let slot = |(own, &price): (&Product, &Price)| {
            Slot::new(
                battery,
                rules,
                &own.shares,
                &[own.forecast],
                vec![price],
                hours(own, rules),
            )
        };
        let mut slots: Vec<Slot> = products.iter().zip(&prices).map(slot).collect();
        let today: Range<usize> = 0..slots.len();
        slots.extend(
            products
                .iter()
                .zip(&next_morning(view, &products, &prices))
                .map(slot),
        );
        let days = vec![today.clone(), today.end..slots.len()];
        let programme = Programme {
            battery,
            slots: &slots,
            days,
            start: battery.least,
            end: None,
            risk: None,
        };
        programme
            .solve()
            .map_or(battery.least, |moves| moves[today.end - 1].stored)
    }
}

/// The prices of the first half of the next day: last week's, moved by as much as this evening's are.
fn next_morning(view: &View, products: &[Product], prices: &[Price]) -> Vec<Price> {
    let (start, week) = (view.periods().start, week_before(view, view.periods()));
    let usual: Vec<Price> = products
        .iter()
        .map(|product| Price(week[(product.periods.start - start) as usize]))
        .collect();
    let evening = prices.iter().zip(&usual).skip(prices.len() * 7 / 8);
    let rise = Price::mean(evening.map(|(&price, &usual)| price - usual));
    usual
        .iter()
        .take(prices.len() / 2)
        .map(|&usual| usual + rise)
        .take_while(|price| price.0.is_finite())
        .collect()
}

/// Each scenario's price is its own departure from the scenarios' mean, put on the battery's forecast.
fn slots(battery: &Battery, brief: &Brief, prices: &[Price]) -> Vec<Slot> {
    let (auction, mut slots) = (&brief.auction, Vec::new());
    for ((product, &expected), drawn) in auction
        .products
        .iter()
        .zip(prices)
        .zip(&brief.scenarios().clearing)
    {
        let centre = Price::mean(drawn.iter().copied());
        let prices = drawn.iter().map(|&price| {
            if centre.0.is_nan() {
                expected
            } else {
                expected + price - centre
            }
        });
        let levels =
            (0..OUTPUT_LEVELS).map(|rank| (f64::from(rank) + 0.5) / f64::from(OUTPUT_LEVELS));
        let outputs: Vec<Mw> = auction
            .members(product)
            .iter()
            .flat_map(|own| levels.clone().map(|level| own.quantile(level)))
            .collect();
        slots.push(Slot::new(
            battery,
            auction.rules,
            &product.shares,
            &outputs,
            prices.collect(),
            hours(product, auction.rules),
        ));
    }
    slots
}

/// A plan that is followed leaves the imbalance as it is, so only risk on the total can move it.
fn risk(brief: &Brief, plant_offers: &[Offer]) -> Option<Risk> {
    let (scenarios, weight) = (brief.scenarios(), brief.preference.risk_weight);
    (weight > 0.0 && brief.preference.basis == RiskBasis::Total).then(|| {
        let bids: Vec<Mw> = plant_offers.iter().map(Offer::total).collect();
        let costs = scenarios.imbalance_costs(&bids, scenarios.impact);
        let chosen = (0..scenarios.count()).step_by(scenarios.count().div_ceil(RISK_SCENARIOS));
        Risk {
            weight,
            tail: TAIL,
            plant: chosen
                .map(|at| (at, scenarios.revenue[at] - costs[at]))
                .collect(),
        }
    })
}

impl Schedule {
    /// The plant's offers with the battery's trades. Without the grid, what it charges comes out of them.
    pub fn offers(&self, battery: &Battery, rules: &Rules) -> Vec<Offer> {
        let (lot, mut offers) = (rules.auction.lot(), self.plant_offers.clone());
        for (offer, own) in offers.iter_mut().zip(&self.moves) {
            let room = ((rules.grid_limit() - offer.total()).0 / lot + 1e-6).floor();
            offer.firm += Mw((own.traded().0 / lot).round().min(room) * lot);
            offer.firm = offer
                .firm
                .max(-Mw((rules.grid_limit().0 / lot + 1e-6).floor() * lot));
            if !battery.grid_charging {
                for step in &mut offer.limited {
                    let taken = (-offer.firm).max(Mw::ZERO).min(*step);
                    (*step, offer.firm) = (*step - taken, offer.firm + taken);
                }
                offer.firm = offer.firm.max(Mw::ZERO);
            }
        }
        offers
    }
}
