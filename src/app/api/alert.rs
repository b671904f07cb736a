//! An alert, as the library's building blocks give it.

use std::fmt;

use crate::base::findings::Finding;

/// Something that needs a look before a result is relied on, such as a stuck meter. It displays as
/// its message. [`Forecaster`](crate::Forecaster) has an example.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Alert {
    code: String,
    message: String,
}

impl Alert {
    /// The alerts among some findings.
    pub(super) fn among(findings: &[Finding]) -> Vec<Self> {
        let alert = |finding: &Finding| {
            Some(Self {
                code: finding.code?.to_string(),
                message: finding.to_string(),
            })
        };
        findings.iter().filter_map(alert).collect()
    }

    /// Its code, such as `meter-stuck`. A code stays the same from one release to the next.
    pub fn code(&self) -> &str {
        &self.code
    }

    /// What was seen, what was done about it, and what to do. The wording may change.
    pub fn message(&self) -> &str {
        &self.message
    }
}

impl fmt::Display for Alert {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}
