//! What can be wrong with one day of a forecast feed.

use std::fmt;
use std::ops::Range;

use jiff::civil::Date;

use crate::base::calendar::Period;
use crate::base::findings::AlertCode;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum FeedFault {
    Missing,
    Hole,
    /// A forecast that is made here has lost the inputs that it needs.
    InputsRefused,
    /// Too long a hole to bridge in a weather column.
    LongHole,
    /// The peak is this multiple of the capacity.
    AboveCapacity(f64),
    Negative,
    /// Weather that does not occur on Earth.
    Impossible,
    /// A wind speed that steps up by the ratio of two units.
    UnitStep,
    /// The values are a copy of those for this day.
    Repeats(Date),
    Flat,
    /// The values are tiny but not zero, as if in a unit a thousand times larger.
    Thousandth,
    ZeroUnderSun,
    LitAtNight,
    UnusualZeros,
    /// Zeros where the other vendors have output.
    ContradictedZeros,
    FarFromOthers,
    /// Irradiance that no sky, or not the day's cloud cover, would leave.
    TooDim,
    /// Cloud cover that looks like a fraction, where the feed has sent percent.
    CloudAsFraction,
    AboveRecord,
    BelowRecord,
    JumpBeyondRecord,
}

/// A fault in some periods of a day, and whether their values are thrown out.
#[derive(Debug, Clone)]
pub struct Objection {
    pub fault: FeedFault,
    pub periods: Range<Period>,
    /// Whether the values are thrown out. If not, they are only doubted, and still used.
    pub is_refused: bool,
}

impl FeedFault {
    /// The alert's code, where the feed is a site's only vendor.
    pub fn code(self) -> AlertCode {
        match self {
            Self::Missing | Self::InputsRefused => AlertCode::ForecastMissing,
            Self::Hole | Self::LongHole => AlertCode::ForecastHole,
            Self::Repeats(_) => AlertCode::ForecastRepeated,
            _ if self.is_wrong_unit() => AlertCode::ForecastUnit,
            _ => AlertCode::ForecastImplausible,
        }
    }

    /// Whether the values cannot be a forecast at all. The day then counts as having none, and gets
    /// a stand-in only with `--fallback`.
    pub fn is_wrong_unit(self) -> bool {
        matches!(
            self,
            Self::AboveCapacity(_) | Self::Negative | Self::Impossible
        )
    }
}

/// Completes "the forecast …", or a sentence that starts with a column's name.
impl fmt::Display for FeedFault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match *self {
            Self::AboveCapacity(multiple) => {
                let hint = if multiple > 20.0 {
                    ", as if it were in kW"
                } else {
                    ""
                };
                return write!(f, "reaches {multiple:.0} times the capacity{hint}");
            }
            Self::Repeats(day) => return write!(f, "repeats that for {day}"),
            Self::Missing => "is missing",
            Self::InputsRefused => "cannot be made from the inputs that are left",
            Self::Hole => "has a hole",
            Self::LongHole => "has a hole of over three hours",
            Self::Negative => "is negative",
            Self::Impossible => "has impossible values, as if its unit had changed",
            Self::UnitStep => "has stepped far above the usual, as if its unit had changed",
            Self::Flat => "has one value all day",
            Self::Thousandth => "is a thousandth or so of the usual, as if its unit had changed",
            Self::ZeroUnderSun => "is 0 under a high sun",
            Self::LitAtNight => "is above 0 at night, as if its time zone had changed",
            Self::UnusualZeros => "is 0 for longer or more abruptly than in this feed's calms",
            Self::ContradictedZeros => {
                "is about 0 for hours in which the other vendors have output"
            }
            Self::FarFromOthers => "lies further from the other vendors than ever before",
            Self::TooDim => "is too low for the season and the clouds, as if its unit had changed",
            Self::CloudAsFraction => {
                "stays just below 1, as if it had changed from percent to a fraction"
            }
            Self::AboveRecord => "peaks far above anything before",
            Self::BelowRecord => "has dropped far below the usual, as if its unit had changed",
            Self::JumpBeyondRecord => "jumps further in one period than ever before",
        })
    }
}
