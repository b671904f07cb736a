//! The crate's error type. Each message says where the problem is and how to fix it.

use std::fmt;
use std::path::PathBuf;

use jiff::civil::Date;

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a run stopped. The message names the place and the way out.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message shows what its fields are")]
pub enum Error {
    /// A setting is unknown, out of range, or at odds with another.
    #[error("{name}: {problem}")]
    #[non_exhaustive]
    Setting { name: String, problem: String },

    /// A file cannot be understood.
    #[error("{place}: {problem}; {remedy}")]
    #[non_exhaustive]
    Input {
        place: Place,
        problem: String,
        remedy: String,
    },

    /// A file cannot be read or written.
    #[error("cannot {action} {}: {source}", path.display())]
    #[non_exhaustive]
    Io {
        action: &'static str,
        path: PathBuf,
        source: std::io::Error,
    },

    /// No file supplies a column that the run needs.
    #[error("{files}: no {column} column; {remedy}")]
    #[non_exhaustive]
    MissingColumn {
        files: String,
        column: String,
        remedy: String,
    },

    /// Too few past days are known at gate closure.
    #[error(
        "{what} needs {needed} days of history known at gate closure for {day}, and has {found}; \
         add earlier data or choose a later day"
    )]
    #[non_exhaustive]
    ShortHistory {
        what: String,
        day: Date,
        needed: usize,
        found: usize,
    },

    /// A column that must cover the delivery day does not.
    #[error("no {column} for {day}; {remedy}")]
    #[non_exhaustive]
    NotCovered {
        column: String,
        day: Date,
        remedy: String,
    },

    /// The auction would not take an order.
    #[error("no valid order for {day}: {problem}")]
    #[non_exhaustive]
    Order { day: Date, problem: String },

    /// A model could not be fitted.
    #[error("{model} could not be fitted: {reason}; check the data or choose another --model")]
    #[non_exhaustive]
    Fit { model: String, reason: String },

    /// A price model has no forecast for any day asked for.
    #[error("no forecast: {reason}")]
    #[non_exhaustive]
    NoForecast { reason: String },

    /// No period has both a forecast and an outcome.
    #[error("nothing to score: {reason}")]
    #[non_exhaustive]
    NothingToScore { reason: String },

    /// A user's [`Policy`](crate::Policy) gave an invalid order, returned an error or panicked.
    #[error("the policy `{policy}` failed for {day}: {source}")]
    #[non_exhaustive]
    Policy {
        policy: String,
        day: Date,
        source: Box<dyn std::error::Error + Send + Sync>,
    },

    /// The caller stopped the run through [`RunOptions`](crate::RunOptions), as Ctrl-C does in Python.
    #[error("the run was cancelled")]
    #[non_exhaustive]
    Cancelled,
}

impl Error {
    /// Whether the fault lies in the settings rather than in the data.
    pub fn is_usage(&self) -> bool {
        matches!(self, Self::Setting { .. })
    }

    pub(crate) fn setting(name: impl Into<String>, problem: impl Into<String>) -> Self {
        Self::Setting {
            name: name.into(),
            problem: problem.into(),
        }
    }

    /// An error for a name that is not among `known`, which suggests the closest match.
    pub(crate) fn unknown(
        setting: impl Into<String>,
        kind: &str,
        given: &str,
        known: &[&str],
    ) -> Self {
        let lower = given.to_lowercase();
        let nearest = known
            .iter()
            .min_by_key(|name| strsim::damerau_levenshtein(&lower, name));
        let hint = nearest.map_or(String::new(), |name| format!("; did you mean `{name}`?"));
        Self::setting(setting, format!("unknown {kind} `{given}`{hint}"))
    }

    pub(crate) fn not_covered(column: impl Into<String>, day: Date) -> Self {
        Self::NotCovered {
            column: column.into(),
            day,
            remedy: "add it to the data or choose another day".into(),
        }
    }

    pub(crate) fn fit(model: &str, reason: impl fmt::Display) -> Self {
        Self::Fit {
            model: model.into(),
            reason: reason.to_string(),
        }
    }

    /// Makes a closure for `map_err` that adds the action and the path to an I/O error.
    pub(crate) fn io(
        action: &'static str,
        path: impl Into<PathBuf>,
    ) -> impl FnOnce(std::io::Error) -> Self {
        move |source| Self::Io {
            action,
            path: path.into(),
            source,
        }
    }
}

/// A file, and where known a line and a column in it.
#[derive(Debug, Clone)]
pub struct Place {
    file: String,
    line: Option<u32>,
    column: Option<String>,
}

impl Place {
    pub(crate) fn file(name: impl Into<String>) -> Self {
        Self {
            file: name.into(),
            line: None,
            column: None,
        }
    }

    pub(crate) fn line(self, line: u32) -> Self {
        Self {
            line: Some(line),
            ..self
        }
    }

    pub(crate) fn column(self, header: &str) -> Self {
        Self {
            column: Some(header.into()),
            ..self
        }
    }

    /// An input error at this location.
    pub(crate) fn error(self, problem: impl Into<String>, remedy: impl Into<String>) -> Error {
        Error::Input {
            place: self,
            problem: problem.into(),
            remedy: remedy.into(),
        }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.file)?;
        if let Some(line) = self.line {
            write!(f, ", line {line}")?;
        }
        if let Some(column) = &self.column {
            write!(f, ", column `{column}`")?;
        }
        Ok(())
    }
}
