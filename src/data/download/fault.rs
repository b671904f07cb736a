//! Why a call brought nothing, and what that means for the calls after it.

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

pub struct Fault {
    pub kind: FaultKind,
    pub cause: String,
}

#[derive(Clone, Copy, PartialEq)]
pub enum FaultKind {
    /// Fewer days at a time may be served.
    RangeTooLong,
    /// Other days may be served.
    RangeFailed,
    /// No whole reply came. The service may be down, and finding that out takes a time-out for each call.
    NoReply,
    /// No call is going to be served for now, as with a bad key.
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
    /// For a reply that is no data. ENTSO-E refuses some calls with status 200, so the words decide.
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
