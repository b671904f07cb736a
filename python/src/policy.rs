//! A policy that is written in Python.

use std::collections::BTreeMap;
use std::sync::Arc;

use jacobid::{Mw, Policy, PolicyResult, Setpoints};
use pyo3::prelude::*;

use crate::background::Caller;
use crate::contexts::{BidContext, SteerContext};
use crate::trading::{Order, unwrap};

/// MW by the index of a site or a battery.
type Powers = BTreeMap<usize, f64>;

/// A `Running` of `_policy.py`, in a form that can go to another thread.
#[derive(Clone)]
pub struct PythonPolicy {
    running: Arc<Py<PyAny>>,
    runs_batteries: bool,
    /// If not, Python is spared a call in every settlement period.
    steers: bool,
}

impl PythonPolicy {
    pub fn of(running: Bound<PyAny>) -> PyResult<Self> {
        Ok(Self {
            runs_batteries: running.getattr("runs_batteries")?.extract()?,
            steers: running.getattr("steers")?.extract()?,
            running: running.unbind().into(),
        })
    }

    /// The policy as the core takes it. Its methods run on the caller's thread.
    pub fn called_through(self, caller: &Caller) -> impl Policy + Clone + 'static {
        RemotePolicy {
            policy: self,
            caller: caller.clone(),
        }
    }
}

#[derive(Clone)]
struct RemotePolicy {
    policy: PythonPolicy,
    caller: Caller,
}

impl RemotePolicy {
    /// An exception becomes the source of the core's error, where `from_error` finds it again.
    fn ask<T: Send + 'static>(
        &self,
        question: impl FnOnce(&Bound<PyAny>) -> PyResult<T> + Send + 'static,
    ) -> PolicyResult<T> {
        let running = self.policy.running.clone();
        let answer = self.caller.ask(move |py| question(running.bind(py)));
        Ok(answer.ok_or("the run was cancelled")??)
    }

    fn ask_for_orders(
        &self,
        method: &'static str,
        context: &jacobid::BidContext,
    ) -> PolicyResult<Vec<jacobid::Order>> {
        let context = BidContext(context.clone());
        self.ask(move |running| {
            let orders: Vec<Bound<Order>> = running.call_method1(method, (context,))?.extract()?;
            Ok(unwrap(&orders))
        })
    }
}

impl Policy for RemotePolicy {
    fn bid(&mut self, context: &jacobid::BidContext) -> PolicyResult<Vec<jacobid::Order>> {
        self.ask_for_orders("bid", context)
    }

    fn bid_intraday(&mut self, context: &jacobid::BidContext) -> PolicyResult<Vec<jacobid::Order>> {
        self.ask_for_orders("bid_intraday", context)
    }

    fn steer(&mut self, context: &jacobid::SteerContext) -> PolicyResult<Setpoints> {
        let mut setpoints = Setpoints::default();
        if !self.policy.steers {
            return Ok(setpoints);
        }
        let context = SteerContext(context.clone());
        let (caps, battery_powers): (Powers, Powers) =
            self.ask(|running| running.call_method1("steer", (context,))?.extract())?;
        for (site, cap) in caps {
            setpoints = setpoints.cap_site(site, Mw(cap));
        }
        for (battery, power) in battery_powers {
            setpoints = setpoints.run_battery(battery, Mw(power));
        }
        Ok(setpoints)
    }

    fn runs_batteries(&self) -> bool {
        self.policy.runs_batteries
    }
}
