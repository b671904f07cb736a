//! Where a key stands in a scenario, for messages.

use std::fmt;

use toml::de::DeValue;

/// It displays as the file and the line.
#[derive(Clone, Copy)]
pub struct Location<'a> {
    pub file: &'a str,
    pub text: &'a str,
    /// The offset in the text, and the value there. Missing for settings that come from no file.
    pub found: Option<(usize, &'a DeValue<'a>)>,
}

impl<'a> Location<'a> {
    #[cfg(feature = "binding")]
    pub fn named(name: &'a str) -> Self {
        Self {
            file: name,
            text: "",
            found: None,
        }
    }

    /// That of a key in the table here, in any spelling. Without one, this stays where it is.
    pub fn key(self, key: &str) -> Self {
        let mut entries = self
            .found
            .and_then(|(_, value)| value.as_table())
            .into_iter()
            .flatten();
        let entry = entries.find(|(written, _)| spelling(written.get_ref()) == spelling(key));
        Self {
            found: entry
                .map(|(written, value)| (written.span().start, value.get_ref()))
                .or(self.found),
            ..self
        }
    }

    /// Likewise that of an item in the list here.
    pub fn item(self, index: usize) -> Self {
        let item = self
            .found
            .and_then(|(_, value)| value.as_array()?.get(index));
        Self {
            found: item
                .map(|item| (item.span().start, item.get_ref()))
                .or(self.found),
            ..self
        }
    }
}

impl fmt::Display for Location<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.found {
            Some((offset, _)) => f.write_str(&line_at(self.file, self.text, offset)),
            None => f.write_str(self.file),
        }
    }
}

pub fn line_at(file: &str, text: &str, offset: usize) -> String {
    format!("{file}, line {}", text[..offset].matches('\n').count() + 1)
}

/// A key as the settings spell it.
pub fn spelling(key: &str) -> String {
    key.to_lowercase().replace('_', "-")
}
