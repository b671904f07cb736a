//! The options after a model's name, as in `mlp:identity:lags=24`.

use std::collections::BTreeMap;
use std::str::FromStr;

use crate::base::error::{Error, Result};

/// Taking an option removes it, so that any left over are unknown.
#[derive(Default)]
pub struct Options {
    model: String,
    given: BTreeMap<String, String>,
    offered: Vec<&'static str>,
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
            offered: Vec::new(),
        }
    }

    /// Refuses any option that the model has not taken.
    pub fn finish(mut self) -> Result<()> {
        let Some((key, value)) = self.given.pop_first() else {
            return Ok(());
        };
        let (kind, word) = (
            format!("option of {}", self.model),
            format!("{key}={value}"),
        );
        Err(Error::unknown(
            "model",
            &kind,
            word.trim_end_matches('='),
            &self.offered,
        ))
    }

    pub fn flag(&mut self, name: &'static str) -> bool {
        self.offered.push(name);
        self.given.get(name).is_some_and(String::is_empty) && self.given.remove(name).is_some()
    }

    pub fn value<T: FromStr>(
        &mut self,
        name: &'static str,
        default: T,
        is_valid: impl Fn(&T) -> bool,
        valid: &str,
    ) -> Result<T> {
        self.offered.push(name);
        let Some(text) = self.given.remove(name) else {
            return Ok(default);
        };
        text.parse().ok().filter(is_valid).ok_or_else(|| {
            Error::setting(
                "model",
                format!("`{name}` of {} must be {valid}", self.model),
            )
        })
    }

    pub fn count(
        &mut self,
        name: &'static str,
        default: usize,
        least: usize,
        most: usize,
    ) -> Result<usize> {
        self.value(
            name,
            default,
            |count| (least..=most).contains(count),
            &format!("a whole number from {least} to {most}"),
        )
    }
}
