//! What the caller gives a command.

use crate::app::settings::Settings;
use crate::base::progress::Progress;
use crate::data::input::LoadedData;

/// The arguments of one run of a command.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub settings: &'a Settings,
    /// The files that the settings name, if they are already read.
    pub loaded: Option<&'a LoadedData>,
    pub progress: &'a Progress<'a>,
    /// The Unix second at which an intraday forecast is made.
    pub as_of: Option<i64>,
}
