//! Settings from a TOML file.

use std::path::Path;

use serde_json::{Map, Value, json};
use toml::de::{DeTable, DeValue};
use unicode_normalization::UnicodeNormalization;

use super::location::{Location, line_at, spelling};
use super::{FileSettings, Settings, SiteSettings, SourceSettings};
use crate::base::error::{Error, Result};
use crate::base::text;

/// The newest scenario format. A scenario without `format-version` is version 1.
const FORMAT_VERSION: i64 = 1;
/// Keys whose values are words from a fixed list, in which letter case means nothing.
const KEYWORDS: [&str; 17] = [
    "deliberate-imbalance",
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
            Some(own) => (
                key.clone(),
                entry(own, value, &template["battery"], Location::named(&key))?.1,
            ),
            None => entry(&key, value, &template, Location::named("settings"))?,
        };
        all.pointer_mut(&pointer(&key))
            .into_iter()
            .for_each(|place| *place = value.clone());
        serde_json::from_value(all).map_err(|error| Error::setting(key, error.to_string()))
    }
}

fn parse(text: &str, file: &str) -> Result<Settings> {
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    // Text copied from a web page can have no-break spaces; two plain ones keep every offset.
    let text = if DeTable::parse(&text).is_ok() {
        text
    } else {
        text.replace('\u{a0}', "  ")
    };
    let invalid = |error: toml::de::Error| {
        let place = error
            .span()
            .map_or(file.into(), |span| line_at(file, &text, span.start));
        Error::setting(place, format!("not valid TOML: {}", error.message()))
    };
    let table: toml::Table = toml::from_str(&text).map_err(invalid)?;
    let document = DeValue::Table(DeTable::parse(&text).map_err(invalid)?.into_inner());
    let top = Location {
        file,
        text: &text,
        found: Some((0, &document)),
    };

    let (template, mut merged) = (template(), Map::new());
    for (key, value) in table {
        let place = top.key(&key);
        if spelling(&key) == "format-version" {
            if value
                .as_integer()
                .is_none_or(|version| version > FORMAT_VERSION)
            {
                return Err(Error::setting(
                    place.to_string(),
                    format!("format-version {value} needs a newer jacobid"),
                ));
            }
            continue;
        }
        let (key, value) = entry(&key, value, &template, top)?;
        let check =
            |value: &Value| serde_json::from_value::<Settings>(json!({ &key: value })).map(drop);
        let unquoted = value.as_str().and_then(|text| text.parse::<Value>().ok());
        let value = unquoted
            .filter(|number| check(&value).is_err() && check(number).is_ok())
            .unwrap_or(value);
        if let Err(error) = check(&value) {
            let (place, key) = first_wrong_entry(&value, place, &|part| check(part).is_err())
                .unwrap_or((place, &key));
            return Err(Error::setting(
                format!("{place}, `{key}`"),
                error.to_string(),
            ));
        }
        if merged.insert(key.clone(), value).is_some() {
            return Err(Error::setting(
                place.to_string(),
                format!("`{key}` is set twice; keep one"),
            ));
        }
    }
    serde_json::from_value(merged.into()).map_err(|error| Error::setting(file, error.to_string()))
}

/// Within a table or a list of tables, the first key whose value `is_wrong` even when it stands alone.
fn first_wrong_entry<'a, 'v>(
    value: &'v Value,
    place: Location<'a>,
    is_wrong: &dyn Fn(&Value) -> bool,
) -> Option<(Location<'a>, &'v str)> {
    match value {
        Value::Array(tables) => tables.iter().enumerate().find_map(|(index, table)| {
            first_wrong_entry(table, place.item(index), &|part| is_wrong(&json!([part])))
        }),
        Value::Object(table) => {
            let (key, _) = table
                .iter()
                .find(|&(key, value)| is_wrong(&json!({ key: value })))?;
            Some((place.key(key), key))
        }
        _ => None,
    }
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

/// Checks a key of the table at `table` against those of `template`, and converts its value.
fn entry(
    key: &str,
    value: toml::Value,
    template: &Value,
    table: Location,
) -> Result<(String, Value)> {
    let place = table.key(key);
    let key = spelling(key);
    let Some(expected) = template.get(&key) else {
        let known: Vec<&str> = template
            .as_object()
            .into_iter()
            .flat_map(Map::keys)
            .map(String::as_str)
            .collect();
        return Err(Error::unknown(place.to_string(), "key", &key, &known));
    };
    let value = convert(&key, value, expected, place)?;
    Ok((key, value))
}

/// Converts to JSON, letting one value stand for a list of one.
fn convert(key: &str, value: toml::Value, expected: &Value, place: Location) -> Result<Value> {
    use toml::Value as Toml;
    Ok(match value {
        Toml::Array(items) => {
            let items = items.into_iter().enumerate();
            items
                .map(|(index, item)| convert(key, item, &expected[0], place.item(index)))
                .collect::<Result<_>>()?
        }
        single if expected.is_array() => json!([convert(key, single, &expected[0], place)?]),
        Toml::Table(table) => Value::Object(
            table
                .into_iter()
                .map(|(key, value)| entry(&key, value, expected, place))
                .collect::<Result<_>>()?,
        ),
        Toml::Datetime(time) => time.to_string().into(),
        Toml::String(word) if KEYWORDS.contains(&key) => {
            word.trim().nfkc().collect::<String>().to_lowercase().into()
        }
        Toml::String(text) => text.trim().into(),
        Toml::Float(number) if !number.is_finite() => {
            return Err(Error::setting(
                format!("{place}, `{key}`"),
                "must be a finite number",
            ));
        }
        Toml::Float(number) if number.fract() == 0.0 && number.abs() < 1e15 => {
            (number as i64).into()
        }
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
        let settings = parse(
            "data = 'a.csv'\nfrom = 2024-01-02\nprice_impact\u{a0}= '1'\nmarket = 'Dual'",
            "s",
        )
        .unwrap();
        assert_eq!(settings.data, [Path::new("a.csv")]);
        assert_eq!(settings.from, Some(jiff::civil::date(2024, 1, 2)));
        assert_eq!(
            (settings.price_impact, settings.market),
            (1.0, Some(crate::Market::Dual))
        );
    }

    #[test]
    fn an_unknown_key_suggests_the_nearest() {
        assert_eq!(
            refusal("\ncapcity = 3"),
            "s.toml, line 2: unknown key `capcity`; did you mean `capacity`?"
        );
        assert!(refusal("[[site]]\nnam = 'a'").ends_with("did you mean `name`?"));
    }

    #[test]
    fn a_fault_in_a_table_is_reported_at_its_own_line() {
        let sites = "[[site]]\nname = 'a'\n\n[[site]]\nname = 'b'\n";
        assert!(
            refusal(&format!("{sites}subsidi = 3"))
                .starts_with("s.toml, line 6: unknown key `subsidi`")
        );
        assert!(
            refusal(&format!("{sites}Subsidy = 'high'"))
                .starts_with("s.toml, line 6, `subsidy`: invalid type")
        );
        assert!(
            refusal(&format!("{sites}capacity = inf")).starts_with("s.toml, line 6, `capacity`")
        );
        assert!(
            refusal("[battery]\nmw = 1\nmhw = 2").starts_with("s.toml, line 3: unknown key `mhw`")
        );
    }

    #[test]
    fn wrong_values_name_their_key() {
        assert!(refusal("paths = 'many'").starts_with("s.toml, line 1, `paths`: invalid type"));
        assert!(refusal("capacity = nan").contains("finite"));
        assert!(refusal("format-version = 2").contains("newer jacobid"));
    }
}
