//! What a run has to tell its user beside its results.

use std::ops::Range;

use crate::calendar::Period;

#[derive(Debug, Clone, PartialEq)]
pub struct Finding {
    /// Set for an alert, which bears on the decision at hand. A note is old or harmless, and has none.
    pub code: Option<&'static str>,
    pub message: String,
    pub site: Option<String>,
    pub periods: Option<Range<Period>>,
}

impl Finding {
    /// The message should say what was seen, what was done about it, and what to do.
    pub fn alert(code: &'static str, message: impl Into<String>) -> Self {
        Self { code: Some(code), ..Self::note(message) }
    }

    pub fn note(message: impl Into<String>) -> Self {
        Self { code: None, message: message.into(), site: None, periods: None }
    }

    pub fn over(self, periods: Range<Period>) -> Self {
        Self { periods: Some(periods), ..self }
    }

    pub fn is_alert(&self) -> bool {
        self.code.is_some()
    }
}
