//! The built-in strategies by name. Each has a file of its own.

mod all_or_nothing;
mod constant;
mod method;
mod optimal;
mod point;
mod quantile;

pub use method::{Method, StrategySettings};
pub use optimal::optimal_quantities;

use crate::base::choices::choice;

choice!(
    /// How a day's bids are chosen.
    Strategy {
        /// The actual output: a yardstick that nobody can bid.
        Perfect,
        /// The vendor's forecast.
        Point,
        /// The one quantity that would have earned most over the history.
        Constant,
        /// Capacity or nothing, by the sign of the expected spread.
        AllOrNothing,
        /// A quantile of output, chosen by the expected spreads.
        Quantile,
        /// The best mix of mean and CVaR over joint scenarios.
        Optimal,
        /// What was really sold, from `scheduled_mw`.
        Sent,
        /// Your own orders, from the file that `--bids` names.
        Given,
        /// The policies that a program adds through the library.
        #[value(hide = true)]
        Custom,
    }
);

impl Strategy {
    /// Whether it bets on the imbalance price even where the market forbids that.
    pub(crate) fn always_causes_imbalance(self) -> bool {
        matches!(self, Self::Constant | Self::AllOrNothing | Self::Quantile)
    }

    /// `perfect` and `sent` have none, since they are known only afterwards. Nor have the user's own.
    pub(super) fn method(self) -> Option<Method> {
        match self {
            Self::Perfect | Self::Sent | Self::Given | Self::Custom => None,
            Self::Point => Some(point::METHOD),
            Self::Constant => Some(constant::METHOD),
            Self::AllOrNothing => Some(all_or_nothing::METHOD),
            Self::Quantile => Some(quantile::METHOD),
            Self::Optimal => Some(optimal::METHOD),
        }
    }
}
