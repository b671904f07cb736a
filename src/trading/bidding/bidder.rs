//! A day's bids by every plan of a run.

use std::cell::OnceCell;

use super::auction::{Auction, Product};
use super::brief::{Brief, Method, SharedScenarios};
use super::day_ahead::DayAhead;
use super::past::PastPrices;
use super::plan::Plan;
use super::scenarios::{Appraisal, PriceOutlook};
use super::spreads::{Expectations, Spreads};
use super::storage::{Schedule, Storage};
use crate::base::calendar::Period;
use crate::base::findings::{AlertCode, Finding};
use crate::base::numeric::mean;
use crate::base::units::{Hours, Money, Mw, Mwh};
use crate::data::screening::are_prices_stale;
use crate::data::series::View;
use crate::forecast::production::Ensemble;
use crate::market::{Costs, Offer, Rules};

/// Without `explains`, the results of an appraisal are thinned to so many means.
const KEPT_RESULTS: usize = 100;

pub struct Bidder {
    pub rules: Rules,
    pub spreads: Vec<Spreads>,
    pub day_ahead: DayAhead,
    pub storage: Option<Storage>,
    pub plans: Vec<Plan>,
    pub scenario_count: usize,
    pub window_days: usize,
    /// Whether to say why the bids lie where they do, and to keep every scenario's result.
    pub explains: bool,
}

/// One plan's bids for a day.
#[derive(Debug, Clone, Default)]
pub struct Decision {
    /// For each product.
    pub offers: Vec<Offer>,
    pub appraisal: Option<Appraisal>,
    /// For each product. A backtest keeps them only for the first model.
    pub prices: Vec<PriceOutlook>,
    pub reason: Option<String>,
    /// Expected, for each product.
    pub costs: Vec<Costs>,
    /// The battery's, whose trades are part of the offers.
    pub schedule: Option<Schedule>,
}

impl Decision {
    pub fn offered(&self, products: &[Product], step: Hours) -> Mwh {
        energy(&self.offers, products, step)
    }

    /// The offers less any battery's trades.
    pub fn plant_offers(&self) -> &[Offer] {
        self.schedule
            .as_ref()
            .map_or(&self.offers, |schedule| &schedule.plant_offers)
    }

    pub fn offered_by_plant(&self, products: &[Product], step: Hours) -> Mwh {
        energy(self.plant_offers(), products, step)
    }
}

fn energy(offers: &[Offer], products: &[Product], step: Hours) -> Mwh {
    let each = products.iter().zip(offers);
    each.map(|(product, offer)| offer.total().over(step) * product.periods.clone().count() as f64)
        .sum()
}

impl Bidder {
    /// One for each plan; those of `perfect` and `sent` are left empty. `ensembles` has one for each model, and
    /// `earlier_offer` gives a plan's own bids of the days before.
    pub fn decide(
        &self,
        view: &View,
        products: &[Product],
        ensembles: &[Ensemble],
        earlier_offer: &dyn Fn(usize, Period) -> Option<Offer>,
        findings: &mut Vec<Finding>,
    ) -> Vec<Decision> {
        let expectations: Vec<Expectations> = self
            .spreads
            .iter()
            .map(|spreads| spreads.expect(view))
            .collect();
        findings.extend(
            expectations
                .iter()
                .filter_map(|expected| expected.warning.clone())
                .map(|message| Finding::alert(AlertCode::SpreadFallback, message)),
        );
        let (neutral, past) = (Expectations::default(), OnceCell::new());
        let scenarios =
            vec![vec![SharedScenarios::default(); self.spreads.len().max(1)]; ensembles.len()];

        let mut decisions = Vec::new();
        for (index, plan) in self.plans.iter().enumerate() {
            let auction = Auction {
                view,
                rules: &self.rules,
                products,
                ensemble: plan.model.map_or(&[][..], |model| &ensembles[model]),
                expected: plan
                    .spreads
                    .map_or(&neutral, |spreads| &expectations[spreads]),
            };
            let brief = Brief {
                auction,
                preference: plan.preference,
                window_days: self.window_days,
                has_battery: plan.battery.is_some(),
                own_offer: &|period| earlier_offer(index, period),
                scenario_count: self.scenario_count,
                day_ahead: &self.day_ahead,
                past: &past,
                scenarios: &scenarios[plan.model.unwrap_or(0)][plan.spreads.unwrap_or(0)],
            };
            decisions.push(
                plan.strategy
                    .method()
                    .map(|method| self.follow(method, plan, &brief))
                    .unwrap_or_default(),
            );
        }
        if let Some(past) = past
            .get()
            .filter(|_| self.rules.market.is_some() && !are_prices_stale(view))
        {
            findings.extend(self.price_finding(view, past));
        }
        if decisions
            .iter()
            .filter_map(|decision| decision.schedule.as_ref())
            .any(|schedule| schedule.moves.is_empty())
        {
            let message = "no day-ahead price can be expected, so the battery rests; add the last weeks' prices";
            findings.push(Finding::alert(AlertCode::BatteryIdle, message));
        }
        decisions
    }

    fn price_finding(&self, view: &View, past: &PastPrices) -> Option<Finding> {
        if !past.is_complete {
            let message = "no day of the last year has all its prices, so revenue and risk are unknown; add them";
            return Some(Finding::alert(AlertCode::PricesMissing, message));
        }
        let note = "the price model has too little history or lacks a driver, so revenue rests on last week's mean prices";
        (!self.day_ahead.is_modelled(view.day())).then(|| Finding::note(note))
    }

    fn follow(&self, method: Method, plan: &Plan, brief: &Brief) -> Decision {
        let (quantities, products) = ((method.bid)(brief), brief.auction.products);
        let offers: Vec<Offer> = (quantities.iter().zip(products))
            .map(|(&quantity, product)| {
                let quantity = if method.uses_model {
                    brief.auction.before_grid_limit(quantity, product)
                } else {
                    quantity
                };
                self.rules
                    .offer(quantity, &product.tranche_capacities, &product.shares)
            })
            .collect();

        let (mut decision, mut profits) = (
            Decision {
                offers,
                ..Decision::default()
            },
            Vec::new(),
        );
        if let Some((storage, battery)) = self.storage.as_ref().zip(plan.battery.as_ref()) {
            let (schedule, own) = storage.schedule(battery, brief, decision.offers);
            (decision.offers, profits) = (schedule.offers(battery, &self.rules), own);
            decision.schedule = Some(schedule);
        }
        if method.uses_model {
            decision.appraisal = self.appraise(brief, decision.plant_offers(), &profits);
        }
        if decision.appraisal.is_some() && (self.explains || plan.model == Some(0)) {
            decision.prices = brief
                .scenarios()
                .clearing
                .iter()
                .map(|prices| PriceOutlook::of(prices))
                .collect();
        }
        if self.explains {
            if method.uses_spreads && !self.spreads.is_empty() {
                decision.costs = products
                    .iter()
                    .map(|product| brief.auction.costs(product))
                    .collect();
            }
            decision.reason = method.explain.map(|explain| explain(brief, &quantities));
        }
        decision
    }

    fn appraise(&self, brief: &Brief, offers: &[Offer], beside: &[Money]) -> Option<Appraisal> {
        if !brief.past().is_complete || are_prices_stale(brief.auction.view) {
            return None;
        }
        let totals: Vec<Mw> = offers.iter().map(Offer::total).collect();
        let mut appraisal = brief
            .scenarios()
            .appraise(&totals, brief.preference.basis, beside);
        if !self.explains {
            let (all, count) = (&appraisal.results, appraisal.results.len());
            let parts = (0..KEPT_RESULTS)
                .map(|part| &all[part * count / KEPT_RESULTS..(part + 1) * count / KEPT_RESULTS]);
            appraisal.results = parts.map(|part| mean(part.iter().copied())).collect();
        }
        Some(appraisal)
    }
}
