//! What the loop knows of a policy that a user has written.

use std::collections::BTreeMap;
use std::fmt;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use super::battery_plan::BatteryPlanner;
use super::forecasts::MarketModels;
use super::interface::Policy;
use super::strategies::StrategySettings;
use crate::base::error::Result;
use crate::data::series::{Panel, Timetable};
use crate::market::Auction;

/// A user's policy in one run. Unlike a built-in one, it keeps state and can fail.
pub trait CustomPolicy: fmt::Debug + Send + Sync {
    fn name(&self) -> &str;

    fn runs_batteries(&self) -> bool;

    /// The policy as the loop calls it.
    fn in_loop<'a>(&'a self, planner: Option<&'a BatteryPlanner>) -> Box<dyn Policy + 'a>;

    /// Fails if the policy has.
    fn check(&self) -> Result<()>;
}

/// What a user's contexts are views of. It is shared, since a context may outlive its run.
#[derive(Clone)]
pub struct RunData {
    /// For each auction of the run.
    pub gates: BTreeMap<Auction, GateData>,
    /// When each figure becomes known between the gates.
    pub steering: Timetable,
    pub strategy: StrategySettings,
    pub terms: Arc<StatedTerms>,
}

/// The settings of the market and the sites that differ from their defaults, as text by their keys.
pub type StatedTerms = BTreeMap<&'static str, String>;

/// The data as one auction's gate knows it day after day, and the price models there.
#[derive(Clone)]
pub struct GateData {
    pub panel: Arc<Panel>,
    pub market: Arc<MarketModels>,
}

type Start = dyn Fn(&str, RunData) -> Arc<dyn CustomPolicy> + Send + Sync;

/// Starts a user's policy afresh for each run.
#[derive(Clone)]
pub struct PolicyFactory {
    pub name: String,
    /// The settings hold this, and stay safe to unwind through.
    start: Arc<AssertUnwindSafe<Box<Start>>>,
}

impl PolicyFactory {
    pub fn new(
        name: &str,
        start: impl Fn(&str, RunData) -> Arc<dyn CustomPolicy> + Send + Sync + 'static,
    ) -> Self {
        Self {
            name: name.into(),
            start: Arc::new(AssertUnwindSafe(Box::new(start))),
        }
    }

    pub fn start(&self, data: RunData) -> Arc<dyn CustomPolicy> {
        (self.start.0)(&self.name, data)
    }
}

impl fmt::Debug for PolicyFactory {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)
    }
}
