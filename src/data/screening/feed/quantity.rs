//! The kinds of quantity that a feed can forecast, which decide the tests that it gets.

use crate::base::choices::Technology;

/// What a feed forecasts.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Quantity {
    Output(Technology),
    Irradiance,
    WindSpeed {
        is_unit_known: bool,
    },
    /// The size of the wind's eastward or northward part, which may stay near zero for a day.
    WindComponent,
    Cloud,
    /// Anything that may rightly be zero or level for days, such as snow.
    Other,
}

impl Quantity {
    /// The value that counts as 1: in W/m², m/s or percent. Output comes as a share already.
    pub fn full_scale(self) -> f64 {
        match self {
            Self::Irradiance => 1000.0,
            Self::WindSpeed { .. } | Self::WindComponent => 25.0,
            Self::Cloud => 100.0,
            Self::Output(_) | Self::Other => 1.0,
        }
    }

    pub(super) fn follows_the_sun(self) -> bool {
        matches!(self, Self::Irradiance | Self::Output(Technology::Solar))
    }

    pub(super) fn is_output(self) -> bool {
        matches!(self, Self::Output(_))
    }
}
