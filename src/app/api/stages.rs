//! Runs the stages of the commands' pipeline for a caller of the library.

use jiff::civil::Date;

use crate::app::commands::{
    DefaultModels, Findings, Models, PointForecasts, Purpose, Request, in_thread_pool,
};
use crate::app::settings::Settings;
use crate::base::error::Result;
use crate::base::progress::Progress;
use crate::data::input::Dataset;

/// The settings of a call. Without `data`, the data files that they name stay in force.
pub fn settings_on(data: Option<&Dataset>, settings: &Settings) -> Settings {
    data.map_or_else(|| settings.clone(), |data| settings.with_data(data))
}

/// Runs a job as a command is run: on valid settings, and with the threads that they ask for.
pub fn serve<T: Send>(
    settings: &Settings,
    job: impl FnOnce(Request) -> Result<T> + Send,
) -> Result<T> {
    in_thread_pool(settings, || {
        job(Request {
            settings,
            loaded: None,
            progress: &Progress::new(&|_, _| {}),
            as_of: None,
        })
    })
}

/// The screened data and the production models for a delivery day, as `bid` has them.
pub fn models<'a>(request: Request<'a>, day: Date, findings: &mut Findings) -> Result<Models<'a>> {
    PointForecasts::load(request, Purpose::OneDay, findings)?
        .screen(day, None, findings)
        .choose_models(DefaultModels::First)
}
