//! The commands. Each wires stages of the `pipeline` together, and hands the results to its report.

mod backtest;
mod bid;
mod bidding_zone;
mod check;
mod clear;
mod download;
mod findings;
mod fit;
mod forecast;
mod outdated_bids;
mod pipeline;
mod prices;
mod request;
mod run_options;
mod schedule;
mod score;
mod settle;
mod steer;
mod undeliverable_position;

#[cfg(test)]
mod tests;

use crate::app::report::Report;
use crate::app::settings::Settings;
use crate::base::error::{Error, Result};
use crate::base::progress::Progress;
use crate::data::input::Dataset;

pub(crate) use bid::UNRECORDED_SCHEDULE;
pub(crate) use findings::Findings;
pub(crate) use fit::fit_models;
pub(crate) use pipeline::{DefaultModels, Inputs, Models, PointForecasts, Purpose, TradingDays};
pub use prices::price_models;
pub(crate) use request::Request;
pub use run_options::RunOptions;

/// The stack size of each worker thread, in bytes.
const STACK_BYTES: usize = 16 << 20;

/// A job that jacobid can do. Each is also a command of the command line.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Command {
    /// Bids for one delivery day, or for several at once.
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
    /// Fetches public data into a folder. No other command uses the network. A source that fails
    /// gives an alert with the code `download-failed`, and the others go on.
    Download,
    /// Settles the record's days against meters and prices, for each site and owner.
    Settle,
    /// Turns a recorded bid into trades, a position and a nomination.
    Clear,
    /// Gives the setpoints of plants and batteries for the present settlement period.
    Steer,
}

impl Command {
    /// Runs the command, and adds to the desk's record if the settings name one. No other file is
    /// written until [`Report::write`].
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
    pub fn run_with_progress(
        self,
        settings: &Settings,
        listener: &(dyn Fn(usize, usize) + Sync),
    ) -> Result<Report> {
        self.prepare(settings, &Progress::new(listener))?.recorded()
    }

    /// Runs the command, but leaves the record until the report's files are written.
    pub(crate) fn prepare(self, settings: &Settings, progress: &Progress) -> Result<Report> {
        let report = self.serve(Request {
            settings,
            loaded: None,
            progress,
            as_of: None,
        });
        // A cancelled run skips work, so neither its report nor its error means anything.
        progress.check_cancelled()?;
        report
    }

    /// Runs the command on data in memory, in place of the data files that `settings` names.
    /// [`Report::table`] has an example.
    ///
    /// # Errors
    ///
    /// If a setting is wrong, or the data does not allow the job.
    pub fn run_on(self, data: &Dataset, settings: &Settings) -> Result<Report> {
        self.run(&settings.with_data(data))
    }

    /// Like [`run`](Self::run), with any of data in memory, a progress listener and a flag that
    /// stops the run. [`RunOptions`] has an example.
    ///
    /// # Errors
    ///
    /// As for [`run`](Self::run), or [`Error::Cancelled`].
    pub fn run_with(self, settings: &Settings, options: RunOptions) -> Result<Report> {
        let with_data = options.data.map(|data| settings.with_data(data));
        let settings = with_data.as_ref().unwrap_or(settings);
        self.prepare(settings, &options.progress())?.recorded()
    }

    fn serve(self, request: Request) -> Result<Report> {
        in_thread_pool(request.settings, || match self {
            Self::Bid => bid::run(request),
            Self::Backtest => backtest::run(request),
            Self::Settle => settle::run(request),
            Self::Fit => fit::run(request),
            Self::Forecast => forecast::run(request),
            Self::Score => score::run(request),
            Self::Prices => prices::run(request),
            Self::Check => check::run(request),
            Self::Clear => clear::run(request),
            Self::Steer => steer::run(request),
            Self::Download => download::run(request),
        })
    }
}

/// Validates the settings, and runs a job in a thread pool of the size that they ask for.
pub(crate) fn in_thread_pool<T: Send>(
    settings: &Settings,
    job: impl FnOnce() -> Result<T> + Send,
) -> Result<T> {
    settings.validate()?;
    // Zero means a thread for each core.
    let threads = settings.threads.unwrap_or(0);
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .stack_size(STACK_BYTES)
        .build()
        .map_err(|error| Error::setting("threads", error.to_string()))?;
    pool.install(job)
}
