//! Classifies failed requests, so that a job knows whether to shorten its range, go on or stop.

/// How services say that a range is too long. None has a code for it.
const TOO_LONG: [&str; 12] = [
    "too long",
    "too large",
    "too wide",
    "too big",
    "too many",
    "too much",
    "larger than",
    "longer than",
    "more than",
    "exceed",
    "maximum",
    "at most",
];

/// A failed request.
pub struct Fault {
    pub kind: FaultKind,
    pub cause: String,
}

#[derive(Clone, Copy, PartialEq)]
pub enum FaultKind {
    /// The service may accept fewer days at a time.
    RangeTooLong,
    /// These days failed, but others may succeed.
    RangeFailed,
    /// No complete reply came. The service may be down, and each further call may cost a timeout.
    NoReply,
    /// No request can succeed for now, as with a bad key.
    Blocked,
}

impl FaultKind {
    pub fn because(self, cause: impl ToString) -> Fault {
        Fault {
            kind: self,
            cause: cause.to_string(),
        }
    }
}

impl Fault {
    /// Classifies a refusal by its words, because ENTSO-E refuses some requests with status 200.
    pub fn of_refusal(cause: impl ToString) -> Self {
        let words = cause.to_string().to_lowercase();
        let is_too_long = TOO_LONG.iter().any(|phrase| words.contains(phrase));
        let kind = if is_too_long {
            FaultKind::RangeTooLong
        } else {
            FaultKind::RangeFailed
        };
        kind.because(cause)
    }
}
