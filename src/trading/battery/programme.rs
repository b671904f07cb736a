//! A battery's plan, as a linear programme. Risk enters as in Rockafellar and Uryasev (2000).

use std::ops::Range;

use good_lp::{
    Constraint, Expression, ProblemVariables, Solution, SolverModel, Variable, microlp, variable,
};

use super::asset::Battery;
use super::limits::ChargeRange;
use super::slot::{ChargeSource, Slot};
use crate::base::units::{Money, Mw, Mwh, Price};

/// The penalty on each MWh by which the plan misses its final charge. It is above any auction's cap.
const MISSED_END_PENALTY: f64 = 1e5;
/// The penalty on each MWh by which a slot ends outside its range. Reserves come before the final charge.
const OUT_OF_RANGE_PENALTY: f64 = 2.0 * MISSED_END_PENALTY;
/// A tiny cost on every MWh moved, so that of two plans that earn the same the quieter one wins.
const FRICTION: f64 = 1e-7;

/// The problem of when to charge and discharge.
pub struct Programme<'a> {
    pub battery: &'a Battery,
    pub slots: &'a [Slot],
    /// The slots of each day, which share a limit on cycles.
    pub days: Vec<Range<usize>>,
    /// The state of charge before the first slot. It may lie outside the battery's range.
    pub start: Mwh,
    /// The state of charge after the last. If it is missing, what is left over is worth nothing.
    pub end: Option<Mwh>,
    pub risk: Option<&'a Risk>,
}

/// The CVaR term of the objective, on the profit of plant and battery together.
pub struct Risk {
    pub weight: f64,
    /// The share of worst scenarios that CVaR averages.
    pub tail: f64,
    /// The scenarios on which it is measured, each with what the plant alone earns in it.
    pub plant: Vec<(usize, Money)>,
}

/// One slot of a plan.
#[derive(Debug, Clone, Default)]
pub struct PlannedFlow {
    /// What it takes from each of the slot's sources.
    pub charges: Vec<(ChargeSource, Mw)>,
    pub discharge: Mw,
    /// The state of charge at the slot's end.
    pub stored: Mwh,
}

impl PlannedFlow {
    pub fn charge(&self) -> Mw {
        self.charges.iter().map(|&(_, power)| power).sum()
    }

    /// What it takes of output beyond the grid limit.
    pub fn spill(&self) -> Mw {
        let spills = self.charges.iter().filter(|(source, _)| source.is_spill());
        spills.map(|&(_, power)| power).sum()
    }

    /// What it adds to the plant's sale. Storing a spill takes nothing away, as that was never sold.
    pub fn traded(&self) -> Mw {
        self.discharge - (self.charge() - self.spill())
    }

    /// What it earns at one scenario's price, after wear.
    pub fn profit(&self, battery: &Battery, slot: &Slot, scenario: usize) -> Money {
        let price = slot.prices[scenario];
        let costs = self
            .charges
            .iter()
            .map(|&(source, power)| power.over(slot.hours) * source.cost(price));
        self.discharge.over(slot.hours) * (price - battery.wear) - costs.sum()
    }
}

/// One slot's decision variables.
struct SlotVariables {
    charges: Vec<Variable>,
    discharge: Variable,
    stored: Variable,
}

impl Programme<'_> {
    /// The flows of each slot. Resting is always feasible, so only a fault of the solver gives none.
    pub fn solve(&self) -> Option<Vec<PlannedFlow>> {
        let mut problem = ProblemVariables::new();
        let variables: Vec<SlotVariables> = self
            .slots
            .iter()
            .map(|slot| self.variables(slot, &mut problem))
            .collect();
        let mut constraints = self.physics(&variables);

        let all_scenarios: Vec<usize> = (0..self.slots.first()?.prices.len()).collect();
        let mut objective = self.profit(&variables, &all_scenarios);
        if let Some(risk) = self.risk {
            let value_at_risk = problem.add(variable());
            let mut cvar = Expression::from(value_at_risk);
            for &(scenario, plant) in &risk.plant {
                let shortfall = problem.add(variable().min(0));
                let profit = self.profit(&variables, &[scenario]);
                constraints.push((profit + shortfall - value_at_risk).geq(-plant.0));
                cvar -= shortfall * (1.0 / (risk.tail * risk.plant.len() as f64));
            }
            objective = objective * (1.0 - risk.weight) + cvar * risk.weight;
        }
        if let Some(end) = self.end {
            let over = problem.add(variable().min(0));
            let under = problem.add(variable().min(0));
            constraints.push((variables.last()?.stored - over + under).eq(end.0));
            objective -= (over + under) * MISSED_END_PENALTY;
        }

        objective -= self.range_violations(&variables, &mut problem, &mut constraints)
            * OUT_OF_RANGE_PENALTY;

        let solution = problem
            .maximise(objective)
            .using(microlp)
            .with_all(constraints)
            .solve()
            .ok()?;
        let slots = self.slots.iter().zip(&variables);
        Some(
            slots
                .map(|(slot, variables)| self.read(&solution, slot, variables))
                .collect(),
        )
    }

    fn variables(&self, slot: &Slot, problem: &mut ProblemVariables) -> SlotVariables {
        let mut between = |low: f64, high: f64| problem.add(variable().min(low).max(high));
        SlotVariables {
            charges: slot
                .sources
                .iter()
                .map(|(_, power)| between(0.0, power.0))
                .collect(),
            discharge: between(0.0, slot.export_room.0),
            stored: between(self.hard_range().least.0, self.hard_range().most.0),
        }
    }

    /// A battery that starts outside its range may stay there, but not stray further.
    fn hard_range(&self) -> ChargeRange {
        self.battery.range().including(self.start)
    }

    /// The MWh by which the slots end outside the range that the battery and its reserves need. These
    /// bounds cannot always be met, so they are penalised and not imposed.
    fn range_violations(
        &self,
        variables: &[SlotVariables],
        problem: &mut ProblemVariables,
        constraints: &mut Vec<Constraint>,
    ) -> Expression {
        let hard = self.hard_range();
        let mut violations = Expression::default();
        for (index, slot) in self.slots.iter().enumerate() {
            // A slot's end is the next one's start, when that one's reserve may already be called.
            let next = self.slots.get(index + 1).unwrap_or(slot);
            let needed = self
                .battery
                .range_holding(slot.reserve)
                .intersect(self.battery.range_holding(next.reserve));
            let stored = variables[index].stored;
            if needed.least > hard.least {
                let below = problem.add(variable().min(0));
                constraints.push((stored + below).geq(needed.least.0));
                violations += below;
            }
            if needed.most < hard.most {
                let above = problem.add(variable().min(0));
                constraints.push((stored - above).leq(needed.most.0));
                violations += above;
            }
        }
        violations
    }

    /// The energy balance and the power of each slot, and each day's limit on cycles.
    fn physics(&self, variables: &[SlotVariables]) -> Vec<Constraint> {
        let one_way = self.battery.one_way();
        let mut constraints = Vec::new();
        let mut stored_before = Expression::from(self.start.0);
        for (slot, variables) in self.slots.iter().zip(variables) {
            let charge: Expression = variables.charges.iter().sum();
            let gain =
                (charge.clone() * one_way - variables.discharge * (1.0 / one_way)) * slot.hours.0;
            constraints.push((stored_before + gain - variables.stored).eq(0));
            if slot.reserve.down > Mw::ZERO {
                constraints.push(charge.clone().leq(self.battery.max_charge(slot.reserve).0));
            }
            constraints.push((charge + variables.discharge).leq(self.battery.power.0));
            stored_before = variables.stored.into();
        }
        if let Some(budget) = self.battery.daily_budget() {
            for day in &self.days {
                let energies = day
                    .clone()
                    .map(|slot| variables[slot].discharge * self.slots[slot].hours.0);
                constraints.push(energies.sum::<Expression>().leq(budget.0));
            }
        }
        constraints
    }

    /// The mean profit over some scenarios.
    fn profit(&self, variables: &[SlotVariables], scenarios: &[usize]) -> Expression {
        let mut profit = Expression::default();
        for (slot, variables) in self.slots.iter().zip(variables) {
            let mean_cost = |source: ChargeSource| {
                Price::mean(
                    scenarios
                        .iter()
                        .map(|&scenario| source.cost(slot.prices[scenario])),
                )
                .0
            };
            let margin = mean_cost(ChargeSource::Market) - self.battery.wear.0 - FRICTION;
            profit.add_mul(margin * slot.hours.0, variables.discharge);
            for (&(source, _), &charge) in slot.sources.iter().zip(&variables.charges) {
                profit.add_mul(-(mean_cost(source) + FRICTION) * slot.hours.0, charge);
            }
        }
        profit
    }

    /// One slot's flows in the solution, with the solver's rounding held to the bounds.
    fn read(
        &self,
        solution: &impl Solution,
        slot: &Slot,
        variables: &SlotVariables,
    ) -> PlannedFlow {
        let power = |variable: Variable| Mw(solution.value(variable).max(0.0));
        let charges = slot.sources.iter().zip(&variables.charges);
        PlannedFlow {
            charges: charges
                .map(|(&(source, _), &charge)| (source, power(charge)))
                .collect(),
            discharge: power(variables.discharge),
            stored: self
                .hard_range()
                .clamp(Mwh(solution.value(variables.stored))),
        }
    }
}
