//! The options after a model's name, as in `mlp:identity:lags=24`.

use std::collections::BTreeMap;
use std::str::FromStr;

use crate::base::error::{Error, Result};

/// The options given to one model. Reading an option removes it, so any left over are unknown.
#[derive(Default)]
pub struct Options {
    model: String,
    given: BTreeMap<String, String>,
    /// The names that the model has asked for, from which a misspelt one is corrected.
    known: Vec<&'static str>,
}

impl Options {
    pub fn new<'a>(model: &str, words: impl Iterator<Item = &'a str>) -> Self {
        let pairs = words.map(|word| word.split_once('=').unwrap_or((word, "")));
        let given = pairs
            .map(|(key, value)| (key.into(), value.into()))
            .collect();
        Self {
            model: model.into(),
            given,
            known: Vec::new(),
        }
    }

    /// Refuses any option that the model has not taken.
    pub fn finish(mut self) -> Result<()> {
        let Some((key, value)) = self.given.pop_first() else {
            return Ok(());
        };
        let kind = format!("option of {}", self.model);
        let word = format!("{key}={value}");
        Err(Error::unknown(
            "model",
            &kind,
            word.trim_end_matches('='),
            &self.known,
        ))
    }

    /// Whether an option without a value was given.
    pub fn flag(&mut self, name: &'static str) -> bool {
        self.known.push(name);
        self.given.get(name).is_some_and(String::is_empty) && self.given.remove(name).is_some()
    }

    /// Parses an option, or gives `default`. `requirement` describes valid values in the error.
    pub fn value<T: FromStr>(
        &mut self,
        name: &'static str,
        default: T,
        is_valid: impl Fn(&T) -> bool,
        requirement: &str,
    ) -> Result<T> {
        self.known.push(name);
        let Some(text) = self.given.remove(name) else {
            return Ok(default);
        };
        text.parse().ok().filter(is_valid).ok_or_else(|| {
            Error::setting(
                "model",
                format!("`{name}` of {} must be {requirement}", self.model),
            )
        })
    }

    /// Parses a whole number from `min` to `max`.
    pub fn count(
        &mut self,
        name: &'static str,
        default: usize,
        min: usize,
        max: usize,
    ) -> Result<usize> {
        self.value(
            name,
            default,
            |count| (min..=max).contains(count),
            &format!("a whole number from {min} to {max}"),
        )
    }
}
