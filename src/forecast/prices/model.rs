//! The traits that every price model implements.

use super::history::{History, Profile};
use crate::base::numeric::Key;

/// The reason why a model has no forecast for a day, as a message for the user.
pub type Failure = String;

/// The failure of a model whose lags or drivers are missing for the delivery day.
pub const INCOMPLETE_INPUTS: &str = "the day's inputs are incomplete";

/// A model made from its options, or the error in those options.
pub type Built = crate::base::error::Result<Box<dyn PriceModel>>;

/// A forecasting method with its options, before it has seen any data.
pub trait PriceModel: Send + Sync {
    /// The fewest days of history that it can be fitted on.
    fn required_days(&self) -> usize;

    /// Whether it needs the price drivers, such as load and wind forecasts, for the delivery day.
    fn uses_drivers(&self) -> bool;

    /// Days between refits, unless the user says otherwise.
    fn refit_days(&self) -> usize {
        1
    }

    /// Days between fits from scratch. In between, the model is updated by [`Fitted::refit`].
    fn restart_days(&self) -> usize {
        1
    }

    /// Fits from scratch. `key` seeds any random draws.
    fn fit(&self, history: &History, key: Key) -> Result<Box<dyn Fitted>, Failure>;
}

/// A model that has been fitted, and can forecast.
pub trait Fitted: Send {
    /// Updates the fit with the days that were added to `history` since the last call.
    fn refit(&mut self, _history: &History) {}

    /// Forecasts the day `history.today`.
    fn predict(&self, history: &History) -> Result<Profile, Failure>;
}

/// A closure is a fitted model that needs no more state than it captures.
impl<F: Fn(&History) -> Result<Profile, Failure> + Send> Fitted for F {
    fn predict(&self, history: &History) -> Result<Profile, Failure> {
        self(history)
    }
}
