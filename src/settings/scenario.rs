//! Settings from a TOML file.

use std::collections::BTreeMap;
use std::path::Path;

use serde_json::{Map, Value, json};
use toml::Spanned;
use unicode_normalization::UnicodeNormalization;

use super::{FileSettings, Settings, SiteSettings, SourceSettings};
use crate::error::{Error, Result};
use crate::text;

/// The newest scenario format. A scenario without `format-version` is version 1.
const FORMAT_VERSION: i64 = 1;
/// Keys whose values are words from a fixed list, in which letter case means nothing.
const KEYWORDS: [&str; 16] = [
    "service",
    "series",
    "technology",
    "market",
    "strategy",
    "model",
    "spread-model",
    "likelihood",
    "unit",
    "label",
    "date-order",
    "decimal",
    "risk-basis",
    "bids-format",
    "orders",
    "overlap",
];

impl Settings {
    /// Reads a scenario. Its relative paths start at `data_dir`, or else at the file's own folder.
    ///
    /// # Errors
    ///
    /// If the file cannot be read, is not TOML, or has an unknown key or a value of the wrong kind.
    pub fn from_scenario(path: &Path, data_dir: Option<&Path>) -> Result<Self> {
        let bytes = std::fs::read(path).map_err(Error::io("read", path))?;
        let mut settings = parse(&text::decode(&bytes).0, &path.display().to_string())?;
        let base = data_dir.or(path.parent()).unwrap_or(Path::new(""));
        let sites = settings.site.iter_mut().flat_map(|site| &mut site.data);
        let files = settings.file.iter_mut().map(|file| &mut file.path);
        let rest = settings
            .data
            .iter_mut()
            .chain(&mut settings.forecast)
            .chain(&mut settings.fitted)
            .chain(&mut settings.auction_file)
            .chain([&mut settings.download_folder]);
        for path in sites.chain(files).chain(rest) {
            *path = base.join(&*path);
        }
        Ok(settings)
    }

    /// Sets one key, or one flag of the battery, as a scenario would.
    #[cfg(feature = "binding")]
    pub(crate) fn with(self, key: &str, value: toml::Value) -> Result<Self> {
        let (key, template, mut all) = (spelling(key), template(), json!(self));
        let (key, value) = match key.strip_prefix("battery-") {
            Some(own) => (key.clone(), entry(own, value, &template["battery"], &key)?.1),
            None => entry(&key, value, &template, "settings")?,
        };
        all.pointer_mut(&pointer(&key)).into_iter().for_each(|place| *place = value.clone());
        serde_json::from_value(all).map_err(|error| Error::setting(key, error.to_string()))
    }
}

fn parse(text: &str, file: &str) -> Result<Settings> {
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    let place = |offset: usize| format!("{file}, line {}", text[..offset].matches('\n').count() + 1);
    // Text copied from a web page can have no-break spaces; two plain ones keep every offset.
    let read = toml::from_str(&text).or_else(|_| toml::from_str(&text.replace('\u{a0}', "  ")));
    let table: BTreeMap<Spanned<String>, toml::Value> = read.map_err(|error| {
        let place = error.span().map_or(file.into(), |span| place(span.start));
        Error::setting(place, format!("not valid TOML: {}", error.message()))
    })?;

    let (template, mut merged) = (template(), Map::new());
    for (key, value) in table {
        let place = place(key.span().start);
        if spelling(key.get_ref()) == "format-version" {
            if value.as_integer().is_none_or(|version| version > FORMAT_VERSION) {
                return Err(Error::setting(place, format!("format-version {value} needs a newer jacobid")));
            }
            continue;
        }
        let (key, value) = entry(key.get_ref(), value, &template, &place)?;
        let check = |value: &Value| serde_json::from_value::<Settings>(json!({ &key: value })).map(drop);
        let unquoted = value.as_str().and_then(|text| text.parse::<Value>().ok());
        let value = unquoted.filter(|number| check(&value).is_err() && check(number).is_ok()).unwrap_or(value);
        check(&value).map_err(|error| Error::setting(format!("{place}, `{key}`"), error.to_string()))?;
        if merged.insert(key.clone(), value).is_some() {
            return Err(Error::setting(place, format!("`{key}` is set twice; keep one")));
        }
    }
    serde_json::from_value(merged.into()).map_err(|error| Error::setting(file, error.to_string()))
}

/// Every key, with a value of its shape.
fn template() -> Value {
    let mut template = json!(Settings::default());
    template["site"] = json!([SiteSettings::default()]);
    template["file"] = json!([FileSettings::default()]);
    template["source"] = json!([SourceSettings::default()]);
    template
}

/// Where a flag's value stands among the keys, as a JSON pointer.
pub fn pointer(flag: &str) -> String {
    format!("/{}", flag.replace("battery-", "battery/"))
}

fn spelling(key: &str) -> String {
    key.to_lowercase().replace('_', "-")
}

/// Checks a key against those of `template`, and converts its value.
fn entry(key: &str, value: toml::Value, template: &Value, place: &str) -> Result<(String, Value)> {
    let key = spelling(key);
    let Some(expected) = template.get(&key) else {
        let known: Vec<&str> = template.as_object().into_iter().flat_map(Map::keys).map(String::as_str).collect();
        return Err(Error::unknown(place, "key", &key, &known));
    };
    let value = convert(&key, value, expected, place)?;
    Ok((key, value))
}

/// Converts to JSON, letting one value stand for a list of one.
fn convert(key: &str, value: toml::Value, expected: &Value, place: &str) -> Result<Value> {
    use toml::Value as Toml;
    Ok(match value {
        Toml::Array(items) => {
            items.into_iter().map(|item| convert(key, item, &expected[0], place)).collect::<Result<_>>()?
        }
        single if expected.is_array() => json!([convert(key, single, &expected[0], place)?]),
        Toml::Table(table) => Value::Object(
            table.into_iter().map(|(key, value)| entry(&key, value, expected, place)).collect::<Result<_>>()?,
        ),
        Toml::Datetime(time) => time.to_string().into(),
        Toml::String(word) if KEYWORDS.contains(&key) => word.trim().nfkc().collect::<String>().to_lowercase().into(),
        Toml::String(text) => text.trim().into(),
        Toml::Float(number) if !number.is_finite() => {
            return Err(Error::setting(format!("{place}, `{key}`"), "must be a finite number"));
        }
        Toml::Float(number) if number.fract() == 0.0 && number.abs() < 1e15 => (number as i64).into(),
        plain => json!(plain),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn refusal(text: &str) -> String {
        parse(text, "s.toml").unwrap_err().to_string()
    }

    #[test]
    fn values_are_taken_as_people_write_them() {
        let settings =
            parse("data = 'a.csv'\nfrom = 2024-01-02\nprice_impact\u{a0}= '1'\nmarket = 'Dual'", "s").unwrap();
        assert_eq!(settings.data, [Path::new("a.csv")]);
        assert_eq!(settings.from, Some(jiff::civil::date(2024, 1, 2)));
        assert_eq!((settings.price_impact, settings.market), (1.0, Some(crate::Market::Dual)));
    }

    #[test]
    fn an_unknown_key_suggests_the_nearest() {
        assert_eq!(refusal("\ncapcity = 3"), "s.toml, line 2: unknown key `capcity`; did you mean `capacity`?");
        assert!(refusal("[[site]]\nnam = 'a'").ends_with("did you mean `name`?"));
    }

    #[test]
    fn wrong_values_name_their_key() {
        assert!(refusal("paths = 'many'").starts_with("s.toml, line 1, `paths`: invalid type"));
        assert!(refusal("capacity = nan").contains("finite"));
        assert!(refusal("format-version = 2").contains("newer jacobid"));
    }
}
