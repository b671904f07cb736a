//! Runs a user's policy in the loop: makes its contexts, checks its answers, and keeps its failure.

use std::any::Any;
use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use clap::ValueEnum;
use jiff::civil::Date;

use super::context::{BatteryState, BidContext};
use super::custom_orders;
use super::gate::Gate;
use super::policy::{Policy, PolicyResult};
use crate::app::settings::Settings;
use crate::base::error::{Error, Result};
use crate::data::series::SharedView;
use crate::market::Asset;
use crate::trading::policy::{
    self as inner, BatteryPlanner, Bids, CustomPolicy, PolicyFactory, RunData, Strategy,
};

impl Settings {
    /// Adds your own policy to every backtest that is run with these settings. It has this name in
    /// the column `strategy` of every table. [`Policy`] has an example.
    ///
    /// Each backtest starts with a fresh clone of `policy`, so that no run learns from another. The
    /// built-in strategies run as well. To leave them out, set `strategy` to [`Strategy::Custom`].
    ///
    /// # Errors
    ///
    /// If the name is empty, or is that of a built-in strategy or of another policy.
    pub fn add_policy(&mut self, name: &str, policy: impl Policy + Clone + 'static) -> Result<()> {
        let is_taken = Strategy::from_str(name, true).is_ok()
            || self.policies.iter().any(|other| other.name == name);
        if is_taken {
            return Err(Error::setting(
                "policy",
                format!("the name `{name}` is taken; choose another"),
            ));
        }
        if name.is_empty() || name.trim() != name || name.contains(char::is_control) {
            let problem =
                format!("{name:?} is no name; give one line of text, without spaces around it");
            return Err(Error::setting("policy", problem));
        }
        let original = Mutex::new(policy);
        self.policies
            .push(PolicyFactory::new(name, move |name, data| {
                let policy = lock(&original).clone();
                Arc::new(RunningPolicy {
                    name: name.into(),
                    runs_batteries: policy.runs_batteries(),
                    data,
                    state: Mutex::new(State::Trading(Box::new(policy))),
                })
            }));
        Ok(())
    }
}

/// A user's policy in one backtest.
struct RunningPolicy {
    name: String,
    runs_batteries: bool,
    data: RunData,
    state: Mutex<State>,
}

enum State {
    Trading(Box<dyn Policy>),
    /// It is not called again. The error is kept until the loop asks for it.
    Failed(Option<Error>),
}

impl RunningPolicy {
    /// Calls the policy. The answer is missing if it fails, or has failed before.
    fn call<T>(
        &self,
        day: Date,
        question: impl FnOnce(&mut dyn Policy) -> PolicyResult<T>,
    ) -> Option<T> {
        let mut state = lock(&self.state);
        let State::Trading(policy) = &mut *state else {
            return None;
        };
        let answer = catch_unwind(AssertUnwindSafe(|| question(policy.as_mut())));
        match answer.unwrap_or_else(|panic| Err(panic_message(&*panic).into())) {
            Ok(answer) => Some(answer),
            Err(source) => {
                *state = State::Failed(Some(Error::Policy {
                    policy: self.name.clone(),
                    day,
                    source,
                }));
                None
            }
        }
    }
}

impl CustomPolicy for RunningPolicy {
    fn name(&self) -> &str {
        &self.name
    }

    fn runs_batteries(&self) -> bool {
        self.runs_batteries
    }

    fn in_loop<'a>(&'a self, planner: Option<&'a BatteryPlanner>) -> Box<dyn inner::Policy + 'a> {
        Box::new(Adapter {
            running: self,
            planner,
        })
    }

    fn check(&self) -> Result<()> {
        match &mut *lock(&self.state) {
            State::Failed(error) => error.take().map_or(Ok(()), Err),
            State::Trading(_) => Ok(()),
        }
    }
}

impl fmt::Debug for RunningPolicy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)
    }
}

/// Answers the loop's questions by asking the user's policy.
struct Adapter<'a> {
    running: &'a RunningPolicy,
    /// Missing if the run has no battery.
    planner: Option<&'a BatteryPlanner>,
}

impl inner::Policy for Adapter<'_> {
    fn bid(&self, context: &inner::BidContext) -> Bids {
        let public = self.public_context(context);
        let bids = self.running.call(context.view().day(), |policy| {
            let orders = policy.bid(&public)?;
            Ok(custom_orders::bids(
                &public.gate,
                context,
                self.planner,
                orders,
            )?)
        });
        // A policy that has failed rests until the loop stops.
        let resting = || custom_orders::bids(&public.gate, context, self.planner, Vec::new());
        bids.unwrap_or_else(|| resting().unwrap_or_default())
    }
}

impl Adapter<'_> {
    fn public_context(&self, context: &inner::BidContext) -> BidContext {
        let data = &self.running.data;
        let gate = Gate {
            known: SharedView::new(context.view(), data.panel.clone()),
            market: data.market.clone(),
            products: context.products().to_vec(),
            shape: context.order_shape(),
        };
        let position = gate.deliveries().map(|(_, product)| {
            context
                .ledger
                .position(Asset::Portfolio, product.periods.start)
                .sold
                .0
        });
        BidContext {
            position: position.collect(),
            gate: gate.into(),
            feed_in: context.forecasts.feed_in(context.models).clone(),
            batteries: self.batteries(context),
        }
    }

    fn batteries(&self, context: &inner::BidContext) -> Vec<BatteryState> {
        let Some(planner) = self.planner else {
            return Vec::new();
        };
        let mut batteries = Vec::new();
        for (id, installed) in context.portfolio.batteries() {
            let expected = planner.expected_start(context, id);
            batteries.push(BatteryState {
                site: installed
                    .site
                    .map(|site| context.view().site(site.0).name().into()),
                stored: context
                    .batteries
                    .get(id.0)
                    .map_or(expected, |state| state.stored),
                expected,
            });
        }
        batteries
    }
}

/// A panic in the user's code leaves nothing half-changed that is used again.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn panic_message(panic: &(dyn Any + Send)) -> String {
    let literal = panic.downcast_ref::<&str>().copied();
    match literal.or(panic.downcast_ref::<String>().map(String::as_str)) {
        Some(message) => format!("it panicked: {message}"),
        None => "it panicked".into(),
    }
}
