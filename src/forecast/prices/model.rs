//! What a price model must do.

use super::history::{History, Profile};
use crate::base::numeric::Key;

/// Why a model has no answer.
pub type Failure = String;

/// A model made from its options.
pub type Built = crate::base::error::Result<Box<dyn PriceModel>>;

pub trait PriceModel: Send + Sync {
    /// The days of history that it needs.
    fn required_days(&self) -> usize;

    fn uses_drivers(&self) -> bool;

    /// Days between refits, unless the user says otherwise.
    fn refit_days(&self) -> usize {
        1
    }

    /// For a model that [refits](Fitted::refit) from where it stands: days between fits from scratch.
    fn restart_days(&self) -> usize {
        1
    }

    fn fit(&self, history: &History, key: Key) -> Result<Box<dyn Fitted>, Failure>;
}

pub trait Fitted: Send {
    fn refit(&mut self, _history: &History) {}

    /// The history's delivery day.
    fn predict(&self, history: &History) -> Result<Profile, Failure>;
}

/// A closure is a fitted model that needs no more state than it captures.
impl<F: Fn(&History) -> Result<Profile, Failure> + Send> Fitted for F {
    fn predict(&self, history: &History) -> Result<Profile, Failure> {
        self(history)
    }
}
