//! `lear`: one lasso for each hour, averaged over training windows of several lengths.
//!
//! The Lasso-estimated autoregression of Lago, Marcjasz, De Schutter and Weron, Applied Energy 293
//! (2021).

mod cholesky;
mod lasso;
mod window;

use self::window::Window;
use super::history::{History, Profile};
use super::inputs::{examples, inputs};
use super::model::{Built, Failure, Fitted, INCOMPLETE_INPUTS, PriceModel};
use super::options::Options;
use crate::base::numeric::{Key, mean};

const WINDOW_DAYS: [usize; 4] = [56, 84, 1092, 1456];
/// A window's first week only supplies lags.
const LAG_DAYS: usize = 7;
const MIN_EXAMPLES: usize = 14;

struct Lear;

pub fn build(_: &mut Options) -> Built {
    Ok(Box::new(Lear))
}

impl PriceModel for Lear {
    fn required_days(&self) -> usize {
        28
    }

    fn uses_drivers(&self) -> bool {
        true
    }

    fn restart_days(&self) -> usize {
        14
    }

    fn fit(&self, history: &History, _: Key) -> Result<Box<dyn Fitted>, Failure> {
        let examples = examples(history, WINDOW_DAYS[3] - LAG_DAYS);
        if examples.len() < MIN_EXAMPLES {
            return Err("`lear` has under 14 days with the target, its lags and every driver; add earlier data".into());
        }
        Ok(Box::new(Windows(WINDOW_DAYS.map(|days| {
            Window::new(history, &examples, days - LAG_DAYS)
        }))))
    }
}

/// The fitted state: one set of lassos for each of [`WINDOW_DAYS`].
struct Windows([Window; 4]);

impl Fitted for Windows {
    fn refit(&mut self, history: &History) {
        self.0.iter_mut().for_each(|window| window.slide(history));
    }

    fn predict(&self, history: &History) -> Result<Profile, Failure> {
        let inputs = inputs(history, history.today).ok_or(INCOMPLETE_INPUTS)?;
        let forecasts = self.0.each_ref().map(|window| window.predict(&inputs));
        Ok(std::array::from_fn(|hour| {
            mean(forecasts.iter().map(|profile| profile[hour]))
        }))
    }
}
