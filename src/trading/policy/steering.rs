//! The setpoints that deliver what the auction has cleared.

use super::context::SteerContext;
use crate::trading::ledger::Setpoint;

/// Stops each site whose limit price was not met, and has each battery follow its plan.
pub fn follow_clearing(context: &SteerContext) -> Vec<Setpoint> {
    let mut setpoints = Vec::new();
    // With no price to go by, everything runs.
    if let Some(clearing) = context.clearing {
        for (id, site) in context.portfolio.sites() {
            let running = site.terms.running(clearing);
            if running < 1.0 {
                setpoints.push(Setpoint::Site { site: id, running });
            }
        }
    }
    for plan in context.battery_plans {
        if let Some(&target) = plan.targets.get(&context.period) {
            setpoints.push(Setpoint::Battery {
                battery: plan.battery,
                target,
            });
        }
    }
    setpoints
}
