//! Adds a user's policy to the settings of a backtest.

use std::sync::{Arc, Mutex};

use clap::ValueEnum;

use super::policy::Policy;
use super::running_policy::{RunningPolicy, lock};
use crate::app::settings::Settings;
use crate::base::error::{Error, Result};
use crate::trading::policy::{PolicyFactory, Strategy};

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
                let start = || -> Box<dyn Policy> { Box::new(lock(&original).clone()) };
                Arc::new(RunningPolicy::new(name, start, data))
            }));
        Ok(())
    }
}
