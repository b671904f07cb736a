//! The `optimal` strategy: closed forms where they are exact, and the programme elsewhere.

use crate::bidding::allowance::Allowance;
use crate::bidding::auction::{Auction, Preference, Product};
use crate::bidding::brief::{Brief, Method};
use crate::bidding::loss::best_quantity;
use crate::bidding::programme::Programme;
use crate::bidding::scenarios::Scenarios;
use crate::choices::Market;
use crate::findings::Finding;
use crate::market::Deviations;
use crate::numeric::mean;
use crate::units::Mw;

pub const METHOD: Method = Method { uses_model: true, uses_spreads: true, explain: Some(explain), ..Method::new(bid) };

fn bid(brief: &Brief, findings: &mut Vec<Finding>) -> Vec<Mw> {
    let mut warnings = Vec::new();
    let bids = brief.auction.optimal(brief.scenarios(), brief.preference, brief.month(), &mut warnings);
    findings.extend(warnings.into_iter().map(|message| Finding::alert("optimiser", message)));
    bids
}

fn explain(brief: &Brief, bids: &[Mw]) -> String {
    brief.auction.reason(bids, brief.preference, &brief.auction.rules.currency)
}

impl Auction<'_> {
    /// `month` holds the Greek charge's sums so far, and the days that are still open.
    pub fn optimal(
        &self,
        scenarios: &Scenarios,
        preference: Preference,
        month: (Deviations, usize),
        warnings: &mut Vec<String>,
    ) -> Vec<Mw> {
        let ranges: Vec<[f64; 2]> = self.products.iter().map(|product| self.range(product, preference.band)).collect();
        let medians: Vec<f64> = self.products.iter().map(|product| self.quantile(product, 0.5).0).collect();
        let closed: Vec<f64> = scenarios
            .terms
            .iter()
            .zip(&ranges)
            .zip(&medians)
            .map(|((terms, &range), &median)| best_quantity(terms, range, median))
            .collect();
        let allowance =
            self.rules.greek.map(|greek| Allowance::new(&greek, &month.0, month.1, scenarios, self.rules.step.0));
        let admits = |bids: &[f64]| allowance.is_none_or(|allowance| allowance.admits(scenarios, bids));
        let bids = if preference.risk_weight == 0.0 && admits(&closed) {
            closed
        } else {
            // The median has the least absolute deviation, and the mean the least squared one.
            let means = scenarios
                .terms
                .iter()
                .zip(&ranges)
                .map(|(terms, &[low, high])| mean(terms.iter().map(|term| term.output)).clamp(low, high));
            let safe = [medians.clone(), means.collect()].into_iter().find(|bids| admits(bids));
            let (offsets, risk_weight) = (scenarios.offsets(preference.basis), preference.risk_weight);
            let programme = safe.map(|safe| Programme {
                scenarios,
                offsets,
                ranges,
                risk_weight,
                allowance: allowance.map(|allowance| (allowance, safe)),
            });
            match programme.map(|programme| programme.solve(&closed)) {
                Some(Ok(bids)) => bids,
                Some(Err(cause)) => {
                    warnings.push(format!(
                        "the optimiser failed ({cause}), so the closed-form bid, which ignores risk, stands in"
                    ));
                    closed
                }
                None => {
                    warnings.push("no bid keeps the expected deviation within the Greek tolerance, so the median, which deviates least, stands in".into());
                    medians
                }
            }
        };
        bids.into_iter().map(Mw).collect()
    }

    /// Under plain single pricing the loss is linear, so only a band keeps a bid from a bound. On
    /// the side that the spread favours, the band opens as far as the spread's skill.
    fn range(&self, product: &Product, band: f64) -> [f64; 2] {
        if self.rules.market == Some(Market::Dual) || self.rules.impact > 0.0 {
            return [0.0, product.capacity.0];
        }
        let (reach, spread) = (0.5 - band, self.costs(product).0 * self.expected.skill);
        let opened = |is_favoured: bool| if is_favoured { reach * self.expected.skill } else { reach };
        [0.5 - opened(spread < 0.0), 0.5 + opened(spread > 0.0)].map(|level| self.quantile(product, level).0)
    }

    /// Why `optimal` leans as it does, in a sentence.
    pub fn reason(&self, bids: &[Mw], preference: Preference, currency: &str) -> String {
        let medians: Vec<f64> = self.products.iter().map(|product| self.quantile(product, 0.5).0).collect();
        let median: f64 = medians.iter().sum();
        let lean = 100.0 * (bids.iter().map(|bid| bid.0).sum::<f64>() - median) / median.max(1e-9);
        let average = |part: fn((f64, f64)) -> f64| {
            self.products.iter().zip(&medians).map(|(product, weight)| part(self.costs(product)) * weight).sum::<f64>()
                / median.max(1e-9)
        };
        let (surplus, shortfall) = (average(|costs| costs.0), average(|costs| costs.1));
        let why = match self.rules.market {
            None => "without imbalance prices there is no side to favour".into(),
            Some(Market::Dual) => {
                format!("a surplus is expected to cost {surplus:.2} {currency} per MWh and a shortfall {shortfall:.2}")
            }
            _ if self.rules.impact > 0.0 => {
                format!("an expected spread of {surplus:.2} {currency} per MWh is weighed against the price impact")
            }
            _ if self.expected.skill == 0.0 => "forecasts of the spread's sign have shown no clear skill".into(),
            _ => format!(
                "the spread is expected at {surplus:.2} {currency} per MWh, and its record opens {:.0}% of the band",
                100.0 * self.expected.skill
            ),
        };
        let place = match lean {
            -0.05..0.05 => "at".into(),
            _ => format!("{:.1}% {}", lean.abs(), if lean > 0.0 { "above" } else { "below" }),
        };
        let risk = if preference.risk_weight > 0.0 {
            format!(", and the worst days weigh {}", preference.risk_weight)
        } else {
            String::new()
        };
        format!("The bids lie {place} the median forecast: {why}{risk}.")
    }
}
