//! Where a key stands in a scenario, for messages.

use std::fmt;

use toml::de::DeValue;

/// A position in a scenario file. It displays as the file and the line.
#[derive(Clone, Copy)]
pub struct Location<'a> {
    pub file: &'a str,
    pub text: &'a str,
    /// The byte offset in `text`, and the TOML value there. It is `None` for settings that come
    /// from no file.
    pub found: Option<(usize, &'a DeValue<'a>)>,
}

impl<'a> Location<'a> {
    /// The location of settings that come from no file. It displays as `name`.
    #[cfg(feature = "binding")]
    pub fn named(name: &'a str) -> Self {
        Self {
            file: name,
            text: "",
            found: None,
        }
    }

    /// The location of a key, in any spelling, of the table here. If the table has no such key, the
    /// location stays as it is.
    pub fn key(self, key: &str) -> Self {
        let Some(table) = self.found.and_then(|(_, value)| value.as_table()) else {
            return self;
        };
        let key = normalise_key(key);
        match table
            .iter()
            .find(|(written, _)| normalise_key(written.get_ref()) == key)
        {
            Some((written, value)) => self.moved_to(written.span().start, value.get_ref()),
            None => self,
        }
    }

    /// The location of an item of the list here. If there is no such item, the location stays as it
    /// is.
    pub fn item(self, index: usize) -> Self {
        let list = self.found.and_then(|(_, value)| value.as_array());
        match list.and_then(|list| list.get(index)) {
            Some(item) => self.moved_to(item.span().start, item.get_ref()),
            None => self,
        }
    }

    fn moved_to(self, offset: usize, value: &'a DeValue<'a>) -> Self {
        Self {
            found: Some((offset, value)),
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

/// Names the line that holds a byte offset, as in `jacobid.toml, line 3`.
pub fn line_at(file: &str, text: &str, offset: usize) -> String {
    format!("{file}, line {}", text[..offset].matches('\n').count() + 1)
}

/// A key as the settings spell it: in lower case, with dashes.
pub fn normalise_key(key: &str) -> String {
    key.to_lowercase().replace('_', "-")
}
