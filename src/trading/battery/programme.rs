//! The battery's plan, as a linear programme. Risk enters as in Rockafellar and Uryasev (2000).

use std::ops::Range;

use good_lp::{Expression, ProblemVariables, Solution, SolverModel, Variable, microlp, variable};

use super::asset::Battery;
use super::slot::{Origin, Slot};
use crate::base::units::{Money, Mw, Mwh, Price};

/// The price of missing the charge that the day should end with. It is above any auction's cap.
const MISSED_END: f64 = 1e5;
/// A cost on every MWh moved, so that of plans that earn the same the quietest wins.
const FRICTION: f64 = 1e-7;

pub struct Programme<'a> {
    pub battery: &'a Battery,
    pub slots: &'a [Slot],
    /// The slots of each day, which share a limit on cycles.
    pub days: Vec<Range<usize>>,
    pub start: Mwh,
    /// If missing, what is left over is worth nothing.
    pub end: Option<Mwh>,
    pub risk: Option<Risk>,
}

pub struct Risk {
    pub weight: f64,
    /// The share of worst scenarios that CVaR averages.
    pub tail: f64,
    /// Some scenarios, each with what the plant alone earns in it.
    pub plant: Vec<(usize, Money)>,
}

/// One slot of a plan.
#[derive(Debug, Clone, Default)]
pub struct Move {
    /// From each of the slot's supplies.
    pub charges: Vec<(Origin, Mw)>,
    pub discharge: Mw,
    /// At the slot's end.
    pub stored: Mwh,
}

impl Move {
    pub fn charge(&self) -> Mw {
        self.charges.iter().map(|&(_, power)| power).sum()
    }

    /// What it adds to the plant's sale. Spilled output would never have been sold.
    pub fn traded(&self) -> Mw {
        let bought = self
            .charges
            .iter()
            .filter(|(origin, _)| !matches!(origin, Origin::Spill(_)));
        self.discharge - bought.map(|&(_, power)| power).sum()
    }

    pub fn profit(&self, battery: &Battery, slot: &Slot, scenario: usize) -> Money {
        let price = slot.prices[scenario];
        let costs = self
            .charges
            .iter()
            .map(|&(origin, power)| power.over(slot.hours) * origin.cost(price));
        self.discharge.over(slot.hours) * (price - battery.wear) - costs.sum()
    }
}

/// One slot's unknowns.
struct Unknowns {
    charges: Vec<Variable>,
    discharge: Variable,
    stored: Variable,
}

impl Programme<'_> {
    /// A move for each slot. Resting is always possible, so only a fault of the solver gives none.
    pub fn solve(&self) -> Option<Vec<Move>> {
        let mut variables = ProblemVariables::new();
        let unknowns: Vec<Unknowns> = self
            .slots
            .iter()
            .map(|slot| self.unknowns(slot, &mut variables))
            .collect();
        let mut constraints = self.physics(&unknowns);

        let all: Vec<usize> = (0..self.slots.first()?.prices.len()).collect();
        let mut objective = self.profit(&unknowns, &all);
        if let Some(risk) = &self.risk {
            let threshold = variables.add(variable());
            let mut cvar = Expression::from(threshold);
            for &(scenario, plant) in &risk.plant {
                let shortfall = variables.add(variable().min(0));
                constraints.push(
                    (self.profit(&unknowns, &[scenario]) + shortfall - threshold).geq(-plant.0),
                );
                cvar -= shortfall * (1.0 / (risk.tail * risk.plant.len() as f64));
            }
            objective = objective * (1.0 - risk.weight) + cvar * risk.weight;
        }
        if let Some(end) = self.end {
            let [over, under] = [(); 2].map(|()| variables.add(variable().min(0)));
            constraints.push((unknowns.last()?.stored - over + under).eq(end.0));
            objective -= (over + under) * MISSED_END;
        }

        let solution = variables
            .maximise(objective)
            .using(microlp)
            .with_all(constraints)
            .solve()
            .ok()?;
        let power = |variable: Variable| Mw(solution.value(variable).max(0.0));
        let moves = self.slots.iter().zip(unknowns).map(|(slot, own)| Move {
            charges: slot
                .supplies
                .iter()
                .zip(own.charges)
                .map(|(supply, own)| (supply.origin, power(own)))
                .collect(),
            discharge: power(own.discharge),
            stored: Mwh(solution.value(own.stored))
                .max(self.battery.least)
                .min(self.battery.most),
        });
        Some(moves.collect())
    }

    fn unknowns(&self, slot: &Slot, variables: &mut ProblemVariables) -> Unknowns {
        Unknowns {
            charges: slot
                .supplies
                .iter()
                .map(|supply| variables.add(variable().min(0).max(supply.power.0)))
                .collect(),
            discharge: variables.add(variable().min(0).max(slot.outlet.0)),
            stored: variables.add(
                variable()
                    .min(self.battery.least.0)
                    .max(self.battery.most.0),
            ),
        }
    }

    fn physics(&self, unknowns: &[Unknowns]) -> Vec<good_lp::Constraint> {
        let (mut constraints, mut before, one_way) = (
            Vec::new(),
            Expression::from(self.start.0),
            self.battery.one_way(),
        );
        for (slot, own) in self.slots.iter().zip(unknowns) {
            let charge: Expression = own.charges.iter().sum();
            let gain = (charge.clone() * one_way - own.discharge * (1.0 / one_way)) * slot.hours.0;
            constraints.push((before + gain - own.stored).eq(0));
            constraints.push((charge + own.discharge).leq(self.battery.power.0));
            before = own.stored.into();
        }
        for (day, budget) in self
            .days
            .iter()
            .filter_map(|day| Some((day, self.battery.daily_budget()?)))
        {
            let discharged: Expression = day
                .clone()
                .map(|at| unknowns[at].discharge * self.slots[at].hours.0)
                .sum();
            constraints.push(discharged.leq(budget.0));
        }
        constraints
    }

    /// The mean over some scenarios.
    fn profit(&self, unknowns: &[Unknowns], scenarios: &[usize]) -> Expression {
        let mut profit = Expression::default();
        for (slot, own) in self.slots.iter().zip(unknowns) {
            let mean = |origin: Origin| {
                Price::mean(scenarios.iter().map(|&at| origin.cost(slot.prices[at]))).0
            };
            profit.add_mul(
                (mean(Origin::Market) - self.battery.wear.0 - FRICTION) * slot.hours.0,
                own.discharge,
            );
            for (supply, &charge) in slot.supplies.iter().zip(&own.charges) {
                profit.add_mul(-(mean(supply.origin) + FRICTION) * slot.hours.0, charge);
            }
        }
        profit
    }
}
