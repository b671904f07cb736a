//! Settings from a TOML file.

use std::path::{Path, PathBuf};

use serde_json::{Map, Value, json};
use toml::de::{DeTable, DeValue};
use unicode_normalization::UnicodeNormalization;

use super::location::{Location, line_at, normalise_key};
use super::{FileSettings, Settings, SiteSettings, SourceSettings};
use crate::base::error::{Error, Result};
use crate::base::text;

/// The newest scenario format. A scenario without `format-version` is version 1.
const FORMAT_VERSION: i64 = 1;
/// A whole number below this in size is exact both as an `f64` and as an `i64`.
const MAX_EXACT_INTEGER: f64 = 1e15;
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
        for path in settings.paths_mut() {
            *path = base.join(&*path);
        }
        Ok(settings)
    }

    /// Every setting that names a file or a folder.
    fn paths_mut(&mut self) -> impl Iterator<Item = &mut PathBuf> {
        let of_sites = self.site.iter_mut().flat_map(|site| &mut site.data);
        let of_files = self.file.iter_mut().map(|file| &mut file.path);
        of_sites
            .chain(of_files)
            .chain(&mut self.data)
            .chain(&mut self.forecast)
            .chain(&mut self.fitted)
            .chain(&mut self.quantiles)
            .chain(&mut self.bids)
            .chain(&mut self.price_forecast)
            .chain(&mut self.cache)
            .chain(&mut self.auction_file)
            .chain(&mut self.record)
            .chain(&mut self.invoice)
            .chain(&mut self.trades)
            .chain([&mut self.download_folder])
    }

    /// Sets one key, or one flag of the battery, as a scenario would.
    #[cfg(feature = "binding")]
    pub(crate) fn with(self, key: &str, value: toml::Value) -> Result<Self> {
        let key = normalise_key(key);
        let template = template();
        let (_, value) = match key.strip_prefix("battery-") {
            Some(battery_key) => convert_entry(
                battery_key,
                value,
                &template["battery"],
                Location::named(&key),
            )?,
            None => convert_entry(&key, value, &template, Location::named("settings"))?,
        };
        let mut settings = json!(self);
        if let Some(field) = settings.pointer_mut(&json_pointer(&key)) {
            *field = value;
        }
        serde_json::from_value(settings).map_err(|error| Error::setting(key, error.to_string()))
    }
}

/// Parses a scenario's text. `file` is its name in messages.
///
/// Each key is converted to JSON and checked by itself, so that an error can name its line.
fn parse(text: &str, file: &str) -> Result<Settings> {
    let text = normalise_whitespace(text);
    let invalid = |error: toml::de::Error| {
        let location = error
            .span()
            .map_or(file.into(), |span| line_at(file, &text, span.start));
        Error::setting(location, format!("not valid TOML: {}", error.message()))
    };
    let table: toml::Table = toml::from_str(&text).map_err(invalid)?;
    // Only this second form of the document knows where its keys stand.
    let document = DeValue::Table(DeTable::parse(&text).map_err(invalid)?.into_inner());
    let root = Location {
        file,
        text: &text,
        found: Some((0, &document)),
    };

    let template = template();
    let mut entries = Map::new();
    for (key, value) in table {
        let location = root.key(&key);
        if normalise_key(&key) == "format-version" {
            check_format_version(&value, location)?;
            continue;
        }
        let (key, value) = convert_entry(&key, value, &template, root)?;
        let value = check_type(&key, value, location)?;
        if entries.insert(key.clone(), value).is_some() {
            let problem = format!("`{key}` is set twice; keep one");
            return Err(Error::setting(location.to_string(), problem));
        }
    }
    serde_json::from_value(entries.into()).map_err(|error| Error::setting(file, error.to_string()))
}

/// Unifies line endings. If the text is not valid TOML it also replaces no-break spaces, which
/// text copied from a web page can have.
fn normalise_whitespace(text: &str) -> String {
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    if DeTable::parse(&text).is_ok() {
        return text;
    }
    // A no-break space takes two bytes, so two plain spaces keep every offset.
    text.replace('\u{a0}', "  ")
}

fn check_format_version(version: &toml::Value, location: Location) -> Result<()> {
    if version
        .as_integer()
        .is_some_and(|version| version <= FORMAT_VERSION)
    {
        return Ok(());
    }
    let problem = format!("format-version {version} needs a newer jacobid");
    Err(Error::setting(location.to_string(), problem))
}

/// Returns the value if the setting `key` can take it. A number or a boolean that the user has put
/// in quotes is returned without them.
fn check_type(key: &str, value: Value, location: Location) -> Result<Value> {
    let deserialise = |value: &Value| serde_json::from_value::<Settings>(json!({ key: value }));
    let Err(error) = deserialise(&value) else {
        return Ok(value);
    };
    if let Some(unquoted) = value.as_str().and_then(|text| text.parse::<Value>().ok())
        && deserialise(&unquoted).is_ok()
    {
        return Ok(unquoted);
    }
    let inner_entry = first_wrong_entry(&value, location, &|part| deserialise(part).is_err());
    let (location, key) = inner_entry.unwrap_or((location, key));
    Err(Error::setting(
        format!("{location}, `{key}`"),
        error.to_string(),
    ))
}

/// Within a table or a list of tables, the first key whose value `is_wrong` even when it stands
/// alone.
fn first_wrong_entry<'a, 'v>(
    value: &'v Value,
    location: Location<'a>,
    is_wrong: &dyn Fn(&Value) -> bool,
) -> Option<(Location<'a>, &'v str)> {
    match value {
        Value::Array(tables) => tables.iter().enumerate().find_map(|(index, table)| {
            first_wrong_entry(table, location.item(index), &|part| {
                is_wrong(&json!([part]))
            })
        }),
        Value::Object(table) => {
            let (key, entry) = table
                .iter()
                .find(|&(key, value)| is_wrong(&json!({ key: value })))?;
            let location = location.key(key);
            let inner = first_wrong_entry(entry, location, &|part| is_wrong(&json!({ key: part })));
            Some(inner.unwrap_or((location, key)))
        }
        _ => None,
    }
}

/// Settings in which every key is present, even those of `[[site]]` and its like. It shows which
/// keys exist, and which of them take lists.
fn template() -> Value {
    let mut template = json!(Settings::default());
    template["site"] = json!([SiteSettings::default()]);
    template["site"][0]["battery"] = template["battery"].clone();
    template["file"] = json!([FileSettings::default()]);
    template["source"] = json!([SourceSettings::default()]);
    template
}

/// The JSON pointer to a flag's value in serialised settings: `battery-mw` gives `/battery/mw`.
pub fn json_pointer(flag: &str) -> String {
    format!("/{}", flag.replace("battery-", "battery/"))
}

/// Normalises a key of the table at `table`, and converts its value to JSON. A key that `template`
/// lacks is refused.
fn convert_entry(
    key: &str,
    value: toml::Value,
    template: &Value,
    table: Location,
) -> Result<(String, Value)> {
    let location = table.key(key);
    let key = normalise_key(key);
    let Some(expected) = template.get(&key) else {
        let known: Vec<&str> = template
            .as_object()
            .into_iter()
            .flat_map(Map::keys)
            .map(String::as_str)
            .collect();
        return Err(Error::unknown(location.to_string(), "key", &key, &known));
    };
    let value = convert(&key, value, expected, location)?;
    Ok((key, value))
}

/// Converts a value to JSON, and forgives what people write: a single value for a list of one, a
/// keyword in capitals, and `3.0` for a count. `expected` is the key's value in the template.
fn convert(key: &str, value: toml::Value, expected: &Value, location: Location) -> Result<Value> {
    use toml::Value as Toml;
    Ok(match value {
        Toml::Array(items) => {
            let items = items.into_iter().enumerate();
            items
                .map(|(index, item)| convert(key, item, &expected[0], location.item(index)))
                .collect::<Result<_>>()?
        }
        single if expected.is_array() => json!([convert(key, single, &expected[0], location)?]),
        Toml::Table(table) => Value::Object(
            table
                .into_iter()
                .map(|(key, value)| convert_entry(&key, value, expected, location))
                .collect::<Result<_>>()?,
        ),
        Toml::Datetime(time) => time.to_string().into(),
        Toml::String(word) if KEYWORDS.contains(&key) => {
            word.trim().nfkc().collect::<String>().to_lowercase().into()
        }
        Toml::String(text) => text.trim().into(),
        Toml::Float(number) if !number.is_finite() => {
            return Err(Error::setting(
                format!("{location}, `{key}`"),
                "must be a finite number",
            ));
        }
        Toml::Float(number) if number.fract() == 0.0 && number.abs() < MAX_EXACT_INTEGER => {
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
        let battery = format!("{sites}[site.battery]\nmw = 1\n");
        assert!(refusal(&format!("{battery}mhw = 2")).starts_with("s.toml, line 8: unknown key"));
        assert!(refusal(&format!("{battery}mwh = 'x'")).starts_with("s.toml, line 8, `mwh`"));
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
