//! Minimises (1 − w)·mean + w·CVaR of the day's loss by cutting planes over the bids.
//!
//! The textbook programme has a variable for every period and scenario. Here a small linear
//! programme holds tangents to each product's mean loss and to the worst scenarios' losses. Its
//! optimum bounds the true one from below, and a line search toward it gives the next tangents.

use good_lp::{Expression, ProblemVariables, Solution, SolverModel, Variable, clarabel, variable};

use super::allowance::{Allowance, MEASURES, Measure};
use super::loss::Term;
use super::scenarios::{Scenarios, TAIL};
use crate::numeric::{lower_tail_mean, mean, order, sorted};

const MOST_ROUNDS: usize = 60;
const MOST_IDLE_ROUNDS: usize = 2;
/// Rounds end when the bounds are this close, as a share of the size of the starting losses.
const GAP: f64 = 1e-3;

pub struct Programme<'a> {
    pub scenarios: &'a Scenarios,
    /// Added to each scenario's imbalance cost before risk is measured.
    pub offsets: Vec<f64>,
    pub ranges: Vec<[f64; 2]>,
    pub risk_weight: f64,
    /// With bids that are known to keep within it.
    pub allowance: Option<(Allowance, Vec<f64>)>,
}

/// A tangent, in bids scaled to the unit interval and losses scaled to about 1.
struct Cut {
    bounds: Bound,
    constant: f64,
    slopes: Vec<(usize, f64)>,
    /// Rounds since it last held with equality.
    idle: usize,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Bound {
    MeanLoss(usize),
    Scenario(usize),
    /// A measure of deviation, and a product.
    Deviation(usize, usize),
}

fn between(from: &[f64], to: &[f64], share: f64) -> Vec<f64> {
    from.iter().zip(to).map(|(from, to)| from + share * (to - from)).collect()
}

impl Programme<'_> {
    fn risks(&self, bids: &[f64]) -> Vec<f64> {
        self.scenarios.losses(bids).into_iter().zip(&self.offsets).map(|(loss, offset)| loss + offset).collect()
    }

    pub fn objective(&self, bids: &[f64]) -> f64 {
        let gains = sorted(self.risks(bids).into_iter().map(|risk| -risk));
        -(1.0 - self.risk_weight) * mean(gains.iter().copied()) - self.risk_weight * lower_tail_mean(&gains, TAIL)
    }

    /// The nearest bids within the allowance on the way to the safe ones.
    fn admissible(&self, bids: &[f64]) -> Vec<f64> {
        let Some((allowance, safe)) =
            self.allowance.as_ref().filter(|(allowance, _)| !allowance.admits(self.scenarios, bids))
        else {
            return bids.to_vec();
        };
        let mut share = 0.0;
        for halving in 1..=12 {
            let further = share + 0.5_f64.powi(halving);
            share = if allowance.admits(self.scenarios, &between(safe, bids, further)) { further } else { share };
        }
        between(safe, bids, share)
    }

    /// Never worse than `start`, once that is within the allowance.
    pub fn solve(&self, start: &[f64]) -> Result<Vec<f64>, String> {
        let mut best = self.admissible(start);
        let scale = mean(self.scenarios.losses(start).into_iter().map(f64::abs));
        if scale < 1e-12 {
            return Ok(best);
        }
        let (mut least, mut cuts) = (self.objective(&best), Vec::new());
        for share in [0.0, 0.15, 0.4] {
            for side in 0..2 {
                let ends: Vec<f64> = self.ranges.iter().map(|range| range[side]).collect();
                self.cut_products(&between(&best, &ends, share + 0.02), scale, &mut cuts);
            }
        }
        self.cut_scenarios(&best, scale, &mut cuts);
        for _ in 0..MOST_ROUNDS {
            let (proposal, bound) = self.relax(&mut cuts, scale)?;
            let target = self.admissible(&proposal);
            let (share, value) = self.line_search(&best, &target, least);
            // Tangents from a little beyond the best point cut off the proposal too.
            let probe = between(&best, &proposal, (share + 0.1).min(1.0));
            (best, least) = (between(&best, &target, share), value);
            if least / scale - bound <= GAP {
                break;
            }
            self.cut_products(&probe, scale, &mut cuts);
            self.cut_scenarios(&probe, scale, &mut cuts);
        }
        Ok(best)
    }

    /// The best share of the way, by halving steps on a convex function, and its value.
    fn line_search(&self, from: &[f64], to: &[f64], at_start: f64) -> (f64, f64) {
        let at = |share: f64| (share, self.objective(&between(from, to, share)));
        let (mut best, mut reach) =
            ([(0.0, at_start), at(0.5), at(1.0)].into_iter().fold((0.0, at_start), lower), 0.25);
        for _ in 0..5 {
            let tries = [best.0 - reach, best.0 + reach].into_iter().filter(|share| (0.0..=1.0).contains(share));
            (best, reach) = (tries.map(at).fold(best, lower), reach / 2.0);
        }
        best
    }

    fn tangent(
        &self,
        bounds: Bound,
        bids: &[f64],
        scale: f64,
        parts: impl Iterator<Item = (usize, (f64, f64))>,
    ) -> Cut {
        let mut cut = Cut { bounds, constant: 0.0, slopes: Vec::new(), idle: 0 };
        for (product, (value, slope)) in parts {
            let [low, high] = self.ranges[product];
            cut.constant += (value + slope * (low - bids[product])) / scale;
            cut.slopes.extend((slope != 0.0 && high > low).then_some((product, slope * (high - low) / scale)));
        }
        cut
    }

    fn cut_products(&self, bids: &[f64], scale: f64, cuts: &mut Vec<Cut>) {
        for (product, terms) in self.scenarios.terms.iter().enumerate() {
            let mut cut = |bounds, measure: Measure, scale: f64| {
                let sums = add_up(terms.iter().map(|term| measure(term, bids[product])));
                cuts.push(self.tangent(
                    bounds,
                    bids,
                    scale * self.scenarios.count as f64,
                    [(product, sums)].into_iter(),
                ));
            };
            if self.risk_weight < 1.0 {
                cut(Bound::MeanLoss(product), Term::at, scale);
            }
            for (index, limit) in self.allowance.iter().flat_map(|(allowance, _)| allowance.0).enumerate() {
                cut(Bound::Deviation(index, product), MEASURES[index], limit.max(1e-12));
            }
        }
    }

    fn cut_scenarios(&self, bids: &[f64], scale: f64, cuts: &mut Vec<Cut>) {
        let count = self.scenarios.count;
        let worst = if self.risk_weight > 0.0 { (1.3 * TAIL * count as f64).ceil() as usize + 1 } else { 0 };
        for scenario in order(&self.risks(bids)).into_iter().rev().take(worst) {
            let of_product = |(terms, &bid): (&Vec<Term>, &f64)| {
                add_up(terms.iter().skip(scenario).step_by(count).map(|term| term.at(bid)))
            };
            let mut cut = self.tangent(
                Bound::Scenario(scenario),
                bids,
                scale,
                self.scenarios.terms.iter().zip(bids).map(of_product).enumerate(),
            );
            cut.constant += (self.offsets[scenario] - mean(self.offsets.iter().copied())) / scale;
            cuts.push(cut);
        }
    }

    /// Solves the linear programme, and drops tangents that have long been slack.
    fn relax(&self, cuts: &mut Vec<Cut>, scale: f64) -> Result<(Vec<f64>, f64), String> {
        let mut variables = ProblemVariables::new();
        let bids = variables.add_vector(variable().clamp(0, 1), self.ranges.len());
        let threshold = variables.add(if self.risk_weight > 0.0 { variable() } else { variable().clamp(0, 1) });
        let mut objective: Expression = self.risk_weight * threshold;
        let mut deviations = [Expression::default(), Expression::default()];
        let mut epigraphs = std::collections::BTreeMap::<Bound, Variable>::new();
        for cut in cuts.iter() {
            epigraphs.entry(cut.bounds).or_insert_with(|| {
                let above =
                    variables.add(if let Bound::Scenario(_) = cut.bounds { variable().min(0) } else { variable() });
                match cut.bounds {
                    Bound::MeanLoss(_) => objective.add_mul(1.0 - self.risk_weight, above),
                    Bound::Scenario(_) => {
                        objective.add_mul(self.risk_weight / (TAIL * self.scenarios.count as f64), above)
                    }
                    Bound::Deviation(measure, _) => deviations[measure] += above,
                }
                above
            });
        }
        let excess = |cut: &Cut| {
            let mut excess = Expression::from(cut.constant) - epigraphs[&cut.bounds];
            cut.slopes.iter().for_each(|&(product, slope)| excess.add_mul(slope, bids[product]));
            if let Bound::Scenario(_) = cut.bounds { excess - threshold } else { excess }
        };
        let mut model = variables.minimise(&objective).using(clarabel);
        model.settings().tol_gap_abs(1e-5).tol_gap_rel(1e-5).tol_feas(1e-6).iterative_refinement_enable(false);
        for cut in cuts.iter() {
            model.add_constraint(excess(cut).leq(0));
        }
        for deviation in deviations.into_iter().filter(|_| self.allowance.is_some()) {
            model.add_constraint(deviation.leq(1));
        }
        let solution = model.solve().map_err(|error| error.to_string())?;
        let value = |cut: &Cut| {
            cut.constant + cut.slopes.iter().map(|&(product, slope)| slope * solution.value(bids[product])).sum::<f64>()
        };
        cuts.retain_mut(|cut| {
            let Bound::Scenario(_) = cut.bounds else { return true };
            let is_slack = value(cut) < solution.value(epigraphs[&cut.bounds]) + solution.value(threshold) - GAP;
            cut.idle = if is_slack { cut.idle + 1 } else { 0 };
            cut.idle < MOST_IDLE_ROUNDS
        });
        let proposal: Vec<f64> = bids
            .iter()
            .zip(&self.ranges)
            .map(|(&bid, [low, high])| low + solution.value(bid).clamp(0.0, 1.0) * (high - low))
            .collect();
        let bound = solution.inner().obj_val + mean(self.offsets.iter().copied()) / scale;
        if bound.is_finite() && proposal.iter().all(|bid| bid.is_finite()) {
            Ok((proposal, bound))
        } else {
            Err("the solver gave no numbers".into())
        }
    }
}

fn lower(a: (f64, f64), b: (f64, f64)) -> (f64, f64) {
    if b.1 < a.1 { b } else { a }
}

fn add_up(pairs: impl Iterator<Item = (f64, f64)>) -> (f64, f64) {
    pairs.fold((0.0, 0.0), |sum, pair| (sum.0 + pair.0, sum.1 + pair.1))
}
