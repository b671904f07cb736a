//! Alerts and notes: what a run tells its user beside its results.

mod code;

use std::fmt;
use std::ops::Range;

use jiff::civil::Date;

use crate::base::calendar::Period;
use crate::base::text::{counted, listed};
pub use code::AlertCode;

/// A message lists at most this many days, and counts the rest.
const NAMED_DAYS: usize = 5;

/// An alert or a note. Its site and days stay fields until a report is made, when `Display` puts
/// them into words.
#[derive(Debug, Clone, PartialEq)]
pub struct Finding {
    /// Set for an alert, which bears on the decision at hand. A note is old or harmless, and has
    /// none.
    pub code: Option<AlertCode>,
    pub message: String,
    /// The site that it concerns, if the run has several.
    pub site: Option<String>,
    /// The periods that it concerns.
    pub periods: Option<Range<Period>>,
    /// Set when a backtest has merged the same finding from several days.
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

    /// A finding that needs no action.
    pub fn note(message: impl Into<String>) -> Self {
        Self {
            code: None,
            message: message.into(),
            site: None,
            periods: None,
            recurrence: None,
        }
    }

    /// The alert to a file without issue times. `what` names its content, as in "these bids were".
    pub fn unvouched_timing(file: &str, what: &str) -> Self {
        Self::alert(
            AlertCode::TimingUnknown,
            format!(
                "{file}: without issue times, jacobid cannot vouch that {what} known at gate closure; \
             add an `issued` column"
            ),
        )
    }

    /// Attaches the periods that the finding concerns.
    pub fn over(self, periods: Range<Period>) -> Self {
        Self {
            periods: Some(periods),
            ..self
        }
    }

    /// Downgrades an alert to a note unless it `matters` to the decision.
    pub fn alert_only_if(self, matters: bool) -> Self {
        Self {
            code: self.code.filter(|_| matters),
            ..self
        }
    }

    pub fn is_alert(&self) -> bool {
        self.code.is_some()
    }

    /// The same finding, with its site and days written into the message.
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
            let prefix = match effect {
                Effect::None => "on",
                Effect::Skipped => "skipped",
                Effect::Unsettled => "not settled on",
            };
            write!(
                f,
                "{prefix} {} ({}): ",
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
