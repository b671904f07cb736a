//! The control area that a German plant lies in.

use super::Settings;
use crate::base::error::{Error, Result};
use crate::market::ControlArea;

impl Settings {
    /// The control area that is named, if any. It must lie in the bidding zone, and agree with
    /// `order-area`.
    pub(crate) fn control_area(&self) -> Result<Option<&'static ControlArea>> {
        let Some(name) = &self.control_area else {
            return Ok(None);
        };
        let area = ControlArea::named(name)?;
        if !self.has_control_areas() {
            let problem = format!(
                "only the bidding zone {} has several; give that, or leave it out",
                ControlArea::ZONE
            );
            return Err(Error::setting("control-area", problem));
        }
        let order_area = self.order_area.as_deref().and_then(ControlArea::find);
        match order_area.filter(|&other| other != area) {
            Some(other) => {
                let problem = format!(
                    "it is {}, but order-area names {}; leave out one of them",
                    area.name, other.name
                );
                Err(Error::setting("control-area", problem))
            }
            None => Ok(Some(area)),
        }
    }

    /// Whether the bidding zone is split into several control areas.
    pub(crate) fn has_control_areas(&self) -> bool {
        self.zone()
            .is_some_and(|zone| zone.name == ControlArea::ZONE)
    }
}
