//! A day's bids by every plan of a run.

use std::cell::OnceCell;

use super::auction::{Auction, Product};
use super::brief::{Brief, Method};
use super::day_ahead::DayAhead;
use super::past::PastPrices;
use super::plan::Plan;
use super::scenarios::Appraisal;
use super::spreads::{Expectations, Spreads};
use crate::calendar::Period;
use crate::findings::Finding;
use crate::market::{Costs, Offer, Rules};
use crate::numeric::mean;
use crate::production::Ensemble;
use crate::screening::are_prices_stale;
use crate::series::View;
use crate::units::{Hours, Mw, Mwh};

/// Without `explains`, the results of an appraisal are thinned to so many means.
const KEPT_RESULTS: usize = 100;

pub struct Bidder {
    pub rules: Rules,
    pub spreads: Vec<Spreads>,
    pub day_ahead: DayAhead,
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
    pub reason: Option<String>,
    /// Expected, for each product.
    pub costs: Vec<Costs>,
}

impl Decision {
    pub fn offered(&self, products: &[Product], step: Hours) -> Mwh {
        let offers = products.iter().zip(&self.offers);
        offers.map(|(product, offer)| offer.total().over(step) * product.periods.clone().count() as f64).sum()
    }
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
        let expectations: Vec<Expectations> = self.spreads.iter().map(|spreads| spreads.expect(view)).collect();
        findings.extend(
            expectations
                .iter()
                .filter_map(|expected| expected.warning.clone())
                .map(|message| Finding::alert("spread-fallback", message)),
        );
        let (neutral, past) = (Expectations::default(), OnceCell::new());
        let scenarios = vec![vec![OnceCell::new(); self.spreads.len().max(1)]; ensembles.len()];

        let mut decisions = Vec::new();
        for (index, plan) in self.plans.iter().enumerate() {
            let auction = Auction {
                view,
                rules: &self.rules,
                products,
                ensemble: plan.model.map_or(&[][..], |model| &ensembles[model]),
                expected: plan.spreads.map_or(&neutral, |spreads| &expectations[spreads]),
            };
            let brief = Brief {
                auction,
                preference: plan.preference,
                window_days: self.window_days,
                own_offer: &|period| earlier_offer(index, period),
                scenario_count: self.scenario_count,
                day_ahead: &self.day_ahead,
                past: &past,
                scenarios: &scenarios[plan.model.unwrap_or(0)][plan.spreads.unwrap_or(0)],
            };
            decisions.push(plan.strategy.method().map(|method| self.follow(method, &brief)).unwrap_or_default());
        }
        if let Some(past) = past.get().filter(|_| self.rules.market.is_some() && !are_prices_stale(view)) {
            findings.extend(self.price_finding(view, past));
        }
        decisions
    }

    fn price_finding(&self, view: &View, past: &PastPrices) -> Option<Finding> {
        if !past.is_complete() {
            let message = "no day of the last year has all its prices, so revenue and risk are unknown; add them";
            return Some(Finding::alert("prices-missing", message));
        }
        let note =
            "the price model has too little history or lacks a driver, so revenue rests on last week's mean prices";
        (!self.day_ahead.is_modelled(view.day())).then(|| Finding::note(note))
    }

    fn follow(&self, method: Method, brief: &Brief) -> Decision {
        let (quantities, products) = ((method.bid)(brief), brief.auction.products);
        let offers: Vec<Offer> = (quantities.iter().zip(products))
            .map(|(&quantity, product)| self.rules.offer(quantity, product.capacity, &product.shares))
            .collect();
        let appraisal = if method.uses_model { self.appraise(brief, &offers) } else { None };

        let mut decision = Decision { offers, appraisal, ..Decision::default() };
        if self.explains {
            if method.uses_spreads && !self.spreads.is_empty() {
                decision.costs = products.iter().map(|product| brief.auction.costs(product)).collect();
            }
            decision.reason = method.explain.map(|explain| explain(brief, &quantities));
        }
        decision
    }

    fn appraise(&self, brief: &Brief, offers: &[Offer]) -> Option<Appraisal> {
        if !brief.past().is_complete() || are_prices_stale(brief.auction.view) {
            return None;
        }
        let totals: Vec<Mw> = offers.iter().map(Offer::total).collect();
        let mut appraisal = brief.scenarios().appraise(&totals, brief.preference.basis);
        if !self.explains {
            let (all, count) = (&appraisal.results, appraisal.results.len());
            let parts =
                (0..KEPT_RESULTS).map(|part| &all[part * count / KEPT_RESULTS..(part + 1) * count / KEPT_RESULTS]);
            appraisal.results = parts.map(|part| mean(part.iter().copied())).collect();
        }
        Some(appraisal)
    }
}
