//! The commands: each reads its settings, runs, and assembles a report.

mod backtest;
mod bid;
mod bid_rows;
mod check;
mod fit;
mod forecast;
mod prices;
mod run;
mod score;

use crate::error::{Error, Result};
use crate::progress::Progress;
use crate::report::Report;
use crate::settings::Settings;

pub use prices::price_models;

/// A job that jacobid can do. Each is also a command of the command line.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Command {
    /// Bids for one delivery day.
    Bid,
    /// Replays past days, scores the models and settles the strategies.
    Backtest,
    /// Fits the production models.
    Fit,
    /// Quantiles and paths for one day.
    Forecast,
    /// Ranks anybody's quantile or ensemble forecasts.
    Score,
    /// Forecasts or backtests prices.
    Prices,
    /// Says what was understood of the data.
    Check,
}

impl Command {
    /// Runs the command. Nothing is written until [`Report::write`].
    ///
    /// # Errors
    ///
    /// If a setting is wrong, a file cannot be understood, or the data does not allow the job.
    pub fn run(self, settings: &Settings) -> Result<Report> {
        self.run_with_progress(settings, &|_, _| {})
    }

    /// Like [`run`](Self::run), and tells `listener` the days done and the days known to be due.
    ///
    /// # Errors
    ///
    /// As for [`run`](Self::run).
    pub fn run_with_progress(self, settings: &Settings, listener: &(dyn Fn(usize, usize) + Sync)) -> Result<Report> {
        settings.validate()?;
        let pool =
            rayon::ThreadPoolBuilder::new().num_threads(settings.threads.unwrap_or(0)).stack_size(16 << 20).build();
        let progress = &Progress::new(listener);
        pool.map_err(|error| Error::setting("threads", error.to_string()))?.install(|| match self {
            Self::Bid => bid::run(settings, progress),
            Self::Backtest => backtest::run(settings, progress),
            Self::Fit => fit::run(settings),
            Self::Forecast => forecast::run(settings, progress),
            Self::Score => score::run(settings),
            Self::Prices => prices::run(settings, progress),
            Self::Check => check::run(settings),
        })
    }
}
