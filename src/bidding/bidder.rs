//! A day's bids by every plan of a run.

use std::cell::OnceCell;

use super::auction::{Auction, Product};
use super::brief::{Brief, Method};
use super::plan::Plan;
use super::scenarios::Appraisal;
use super::spreads::{Expectations, Spreads};
use crate::calendar::Period;
use crate::findings::Finding;
use crate::market::{Offer, Rules};
use crate::production::Ensemble;
use crate::screening::are_prices_stale;
use crate::series::View;
use crate::units::{Hours, Mwh};

pub struct Bidder {
    pub rules: Rules,
    pub spreads: Vec<Spreads>,
    pub plans: Vec<Plan>,
    pub scenario_count: usize,
    pub window_days: usize,
    /// Whether to say what the bids should earn, and why they lie where they do.
    pub explains: bool,
}

/// One plan's bids for a day.
#[derive(Debug, Clone, Default)]
pub struct Decision {
    /// For each product.
    pub offers: Vec<Offer>,
    pub appraisal: Option<Appraisal>,
    pub reason: Option<String>,
    /// The expected costs of a surplus and a shortfall, for each product.
    pub costs: Vec<(f64, f64)>,
}

impl Decision {
    pub fn offered(&self, products: &[Product], step: Hours) -> Mwh {
        let offers = products.iter().zip(&self.offers);
        offers.map(|(product, offer)| offer.total().over(step) * product.periods.clone().count() as f64).sum()
    }
}

impl Bidder {
    /// One for each plan; that of `perfect` is left empty. `ensembles` has one for each model, and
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
        if self.explains
            && self.rules.market.is_some()
            && past.get_or_init(|| super::past::PastPrices::new(view, &self.rules)).days.is_empty()
        {
            findings.push(Finding::alert(
                "prices-missing",
                "no day of the last year has all its prices, so revenue and risk are unknown",
            ));
        }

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
                past: &past,
                scenarios: &scenarios[plan.model.unwrap_or(0)][plan.spreads.unwrap_or(0)],
            };
            decisions
                .push(plan.strategy.method().map(|method| self.follow(method, &brief, findings)).unwrap_or_default());
        }
        decisions
    }

    fn follow(&self, method: Method, brief: &Brief, findings: &mut Vec<Finding>) -> Decision {
        let (quantities, products) = ((method.bid)(brief, findings), brief.auction.products);
        let offers: Vec<Offer> = quantities
            .iter()
            .zip(products)
            .map(|(&quantity, product)| self.rules.offer(quantity, product.capacity))
            .collect();
        let mut decision = Decision { offers, ..Decision::default() };
        if !self.explains {
            return decision;
        }

        if method.uses_model && !brief.past().days.is_empty() && !are_prices_stale(brief.auction.view) {
            let totals: Vec<f64> = decision.offers.iter().map(|offer| offer.total().0).collect();
            decision.appraisal = Some(brief.scenarios().appraise(&totals, brief.preference.basis));
        }
        if method.uses_spreads && !self.spreads.is_empty() {
            decision.costs = products.iter().map(|product| brief.auction.costs(product)).collect();
        }
        decision.reason = method.explain.map(|explain| explain(brief, &quantities));
        decision
    }
}
