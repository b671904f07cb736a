//! The range of weather that a learner was fitted on. Beyond it, trees stay flat and networks
//! extrapolate, and neither shows any more uncertainty.

use serde::{Deserialize, Serialize};

use super::channels::Channels;
use crate::base::calendar::Period;
use crate::base::numeric::sorted;

/// A wind is new if it exceeds this multiple of the speed that the history has reached in
/// `STRONGEST_HOURS` hours.
const WIND_MARGIN: f64 = 1.25;
const STRONGEST_HOURS: usize = 3;
/// A learner needs so many hours to learn that a storm or snow stops the plant.
const FEWEST_HOURS: usize = 24;

/// Weather that a learner has not seen enough of.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Unseen {
    Wind,
    Snow,
}

/// The extremes of the training weather. A stored model without them gets the default, with which
/// only a storm counts as new.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct LearnedRange {
    /// The [`FEWEST_HOURS`] highest hub speeds, descending.
    strongest_winds: Vec<f64>,
    lacks_snow: bool,
}

impl LearnedRange {
    /// `hours` has one period of each hour that was learned from.
    pub fn of(channels: &Channels, hours: impl Iterator<Item = Period> + Clone) -> Self {
        let speeds = sorted(
            hours
                .clone()
                .filter_map(|period| channels.hub_speed.get(period)),
        );
        Self {
            strongest_winds: speeds.into_iter().rev().take(FEWEST_HOURS).collect(),
            lacks_snow: hours.filter(|&period| channels.has_snow(period)).count() < FEWEST_HOURS,
        }
    }

    /// What is new in a period's weather, if anything is.
    pub fn unseen(&self, channels: &Channels, period: Period) -> Option<Unseen> {
        if self.lacks_snow && channels.has_snow(period) {
            return Some(Unseen::Snow);
        }
        let speed = channels.hub_speed.get(period)?;
        let reached_in = |hours: usize| self.strongest_winds.get(hours - 1).copied();
        let is_beyond =
            reached_in(STRONGEST_HOURS).is_some_and(|strongest| speed > WIND_MARGIN * strongest);
        let is_new_storm = channels.cut_out_speed.is_some_and(|cut_out| {
            speed >= cut_out && reached_in(FEWEST_HOURS).is_none_or(|seen| seen < cut_out)
        });
        (is_beyond || is_new_storm).then_some(Unseen::Wind)
    }
}
