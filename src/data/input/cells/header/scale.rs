//! The units of power and energy, and their factors to MW and MWh.

use crate::base::choices::Unit;

/// How a column's numbers become MW, or prices per MWh.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Scale {
    pub name: &'static str,
    pub factor: f64,
    /// Energy in a period rather than mean power.
    pub is_energy: bool,
}

/// Each unit of power or energy, with its size in MW or MWh.
pub(super) const POWER_UNITS: [(&str, f64); 11] = [
    ("MW", 1.0),
    ("MWh", 1.0),
    ("MWp", 1.0),
    ("kW", 1e-3),
    ("kWh", 1e-3),
    ("kWp", 1e-3),
    ("GW", 1e3),
    ("GWh", 1e3),
    ("GWp", 1e3),
    ("W", 1e-6),
    ("Wh", 1e-6),
];

impl Scale {
    /// Leaves the numbers unchanged.
    pub const AS_GIVEN: Self = Self {
        name: "",
        factor: 1.0,
        is_energy: false,
    };

    /// The unit of power or energy with this symbol, in any case.
    pub fn named(word: &str) -> Option<Self> {
        let &(name, factor) = POWER_UNITS
            .iter()
            .find(|(name, _)| name.eq_ignore_ascii_case(word))?;
        Some(Self {
            name,
            factor,
            is_energy: name.ends_with('h'),
        })
    }

    pub fn of(unit: Unit) -> Self {
        Self::named(&unit.to_string()).unwrap_or(Self::AS_GIVEN)
    }

    /// The unit of power of the same size: kW for kWh.
    pub fn as_power(self) -> Self {
        Self {
            name: self.name.trim_end_matches('h'),
            is_energy: false,
            ..self
        }
    }
}
