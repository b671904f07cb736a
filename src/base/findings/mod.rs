//! What a run has to tell its user beside its results.

mod code;

use std::fmt;
use std::ops::Range;

use jiff::civil::Date;

use crate::base::calendar::Period;
use crate::base::text::{counted, listed};
pub use code::AlertCode;

/// A sentence names so many days, and counts the rest.
const NAMED_DAYS: usize = 5;

/// An alert or a note. Its site and days stay fields until a report is made, when `Display` puts them into words.
#[derive(Debug, Clone, PartialEq)]
pub struct Finding {
    /// Set for an alert, which bears on the decision at hand. A note is old or harmless, and has none.
    pub code: Option<AlertCode>,
    pub message: String,
    /// Set only in a portfolio.
    pub site: Option<String>,
    pub periods: Option<Range<Period>>,
    /// Set where a walk over many days has gathered like findings into one.
    pub recurrence: Option<Recurrence>,
}

/// The delivery days on which a finding was made.
#[derive(Debug, Clone, PartialEq)]
pub struct Recurrence {
    pub effect: Effect,
    pub days: Vec<Date>,
}

/// What a finding did to its days.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Effect {
    /// They were decided and settled all the same.
    None,
    Skipped,
    Unsettled,
}

impl Finding {
    /// The message should say what was seen, what was done about it, and what to do.
    pub fn alert(code: AlertCode, message: impl Into<String>) -> Self {
        Self {
            code: Some(code),
            ..Self::note(message)
        }
    }

    pub fn note(message: impl Into<String>) -> Self {
        Self {
            code: None,
            message: message.into(),
            site: None,
            periods: None,
            recurrence: None,
        }
    }

    pub fn over(self, periods: Range<Period>) -> Self {
        Self {
            periods: Some(periods),
            ..self
        }
    }

    /// Makes a note of an alert that does not bear on the decision.
    pub fn alert_only_if(self, matters: bool) -> Self {
        Self {
            code: self.code.filter(|_| matters),
            ..self
        }
    }

    pub fn is_alert(&self) -> bool {
        self.code.is_some()
    }

    /// With its site and days moved into the message.
    pub fn rendered(self) -> Self {
        Self {
            message: self.to_string(),
            site: None,
            recurrence: None,
            ..self
        }
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(Recurrence { effect, days }) = &self.recurrence {
            let lead = match effect {
                Effect::None => "on",
                Effect::Skipped => "skipped",
                Effect::Unsettled => "not settled on",
            };
            write!(
                f,
                "{lead} {} ({}): ",
                counted(days.len(), "day"),
                listed(days, NAMED_DAYS)
            )?;
        }
        if let Some(site) = &self.site {
            write!(f, "{site}: ")?;
        }
        f.write_str(&self.message)
    }
}
