//! Germany's four control areas. They share a bidding zone, but orders, schedules and imbalance prices name one of them.

use crate::base::error::{Error, Result};

#[derive(Debug, PartialEq)]
pub struct ControlArea {
    /// That of its grid operator.
    pub name: &'static str,
    /// Its Energy Identification Code.
    pub eic: &'static str,
    pub nord_pool_code: &'static str,
}

impl ControlArea {
    /// The bidding zone that they make up.
    pub const ZONE: &str = "DE-LU";
    pub const ALL: &[Self] = &[
        Self {
            name: "50Hertz",
            eic: "10YDE-VE-------2",
            nord_pool_code: "50Hz",
        },
        Self {
            name: "Amprion",
            eic: "10YDE-RWENET---I",
            nord_pool_code: "AMP",
        },
        Self {
            name: "TenneT",
            eic: "10YDE-EON------1",
            nord_pool_code: "TTG",
        },
        Self {
            name: "TransnetBW",
            eic: "10YDE-ENBW-----N",
            nord_pool_code: "TBW",
        },
    ];

    /// By its name or either of its codes.
    pub fn find(text: &str) -> Option<&'static Self> {
        let is_named = |area: &&Self| {
            [area.name, area.eic, area.nord_pool_code]
                .iter()
                .any(|name| name.eq_ignore_ascii_case(text))
        };
        Self::ALL.iter().find(is_named)
    }

    pub fn named(text: &str) -> Result<&'static Self> {
        let unknown = || {
            format!(
                "unknown control area `{text}`; choose among {}",
                Self::names()
            )
        };
        Self::find(text).ok_or_else(|| Error::setting("control-area", unknown()))
    }

    /// The choices, for a message.
    pub fn names() -> String {
        Self::ALL
            .iter()
            .map(|area| area.name)
            .collect::<Vec<_>>()
            .join(", ")
    }
}
