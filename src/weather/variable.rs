//! What a column is, by the names and units that weather services use.

use std::fmt;

use crate::input::words;

const HUB_METRES: u32 = 100;

/// Heights are in metres.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Kind {
    Speed(u32),
    /// The wind's components, u and v.
    Eastward(u32),
    Northward(u32),
    /// Where the wind comes from, in degrees.
    Direction(u32),
    /// Global irradiance, on the horizontal and on the panels.
    Horizontal,
    Tilted,
    /// Any other radiation, which may also come accumulated.
    Radiation,
    Cloud,
    /// A forecast of the site's own output.
    Vendor,
    /// Anything else. It is learned from as it stands.
    Plain,
}

#[derive(Debug, Clone)]
pub struct Variable {
    pub column: String,
    pub kind: Kind,
    /// To m/s, W/m², percent or MW. Missing if the unit is in doubt, which matters only to the physical forecast.
    pub factor: Option<f64>,
    /// How many seconds after its period a value is stamped.
    pub lateness: i64,
}

/// Open-Meteo's radiation is the mean of the period before its time.
const PRECEDING: [&str; 5] =
    ["shortwaveradiation", "globaltiltedirradiance", "directradiation", "directnormalirradiance", "diffuseradiation"];

impl Variable {
    /// `name` is what the column goes by, `header` what its file calls it, and `step` its periods' seconds.
    pub fn recognise(column: &str, name: &str, header: &str, step: i64) -> Self {
        let own: Vec<String> = words(name).into_iter().take_while(|word| word != "previous").collect();
        let (key, units) = (own.concat(), Units::of(name, header));
        let kind = wind(&key).or_else(|| sky(&own, &key)).unwrap_or(match units.power() {
            Some(_) if !units.has(&["load", "demand", "consumption", "residual"]) => Kind::Vendor,
            _ => Kind::Plain,
        });

        let factor = match kind {
            // Open-Meteo's speeds are in km/h unless it is asked otherwise, so they must say which.
            Kind::Speed(_) if key.starts_with("windspeed") => units.speed(),
            Kind::Speed(_) | Kind::Eastward(_) | Kind::Northward(_) => units.speed().or(Some(1.0)),
            Kind::Horizontal | Kind::Tilted | Kind::Radiation => Some(units.irradiance(&own[0], step)),
            Kind::Cloud if own[0] == "tcc" && !units.has(&["pct", "percent"]) && !header.contains('%') => None,
            Kind::Vendor => units.power(),
            _ => Some(1.0),
        };
        let is_preceding = PRECEDING.iter().any(|start| key.starts_with(start)) && !key.contains("instant");
        Self { column: column.into(), kind, factor, lateness: if is_preceding { step } else { 0 } }
    }

    /// One that the user has named, and the reader has brought to MW.
    pub fn vendor(column: &str) -> Self {
        Self { column: column.into(), kind: Kind::Vendor, factor: Some(1.0), lateness: 0 }
    }

    pub fn is_weather(&self) -> bool {
        !matches!(self.kind, Kind::Vendor | Kind::Plain)
    }

    pub fn is_wind(&self) -> bool {
        matches!(self.kind, Kind::Speed(_) | Kind::Eastward(_) | Kind::Northward(_))
    }

    pub fn is_irradiance(&self) -> bool {
        matches!(self.kind, Kind::Horizontal | Kind::Tilted)
    }
}

impl fmt::Display for Variable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let taken_for = match self.kind {
            Kind::Speed(metres) => format!("the wind's speed at {metres} m"),
            Kind::Eastward(metres) => format!("the eastward wind at {metres} m"),
            Kind::Northward(metres) => format!("the northward wind at {metres} m"),
            Kind::Direction(metres) => format!("the wind's direction at {metres} m"),
            Kind::Horizontal => "horizontal irradiance".into(),
            Kind::Tilted => "irradiance on the panels".into(),
            Kind::Cloud => "cloud cover".into(),
            Kind::Vendor => "a vendor's forecast".into(),
            Kind::Radiation | Kind::Plain => "a plain input".into(),
        };
        let doubt = if self.factor.is_none() { ", in an unknown unit; name that with --weather" } else { "" };
        write!(f, "{} is taken for {taken_for}{doubt}", self.column)
    }
}

fn wind(key: &str) -> Option<Kind> {
    // ECMWF puts the height first, as in `100u`.
    let name = key.trim_start_matches(|c: char| c.is_ascii_digit());
    let (name, rest) = name.split_at(name.find(|c: char| c.is_ascii_digit()).unwrap_or(name.len()));
    let digits = if key.starts_with(name) { rest } else { key };
    let height = digits.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok().filter(|&metres| metres > 0);
    let starts = |names: &[&str]| names.iter().any(|start| name.starts_with(start));
    // A single letter means wind only beside a height.
    let is = |names: &[&str]| height.is_some() && names.contains(&name);

    let kind = match () {
        () if starts(&["windspeed", "wspd"]) || is(&["ws", "si", "wind", "speed"]) => Kind::Speed,
        () if starts(&["winddir", "wdir"]) || is(&["wd"]) => Kind::Direction,
        () if starts(&["windu", "uwind", "ucomponent", "mucomponent", "eastwardwind"]) || is(&["u"]) => Kind::Eastward,
        () if starts(&["windv", "vwind", "vcomponent", "mvcomponent", "northwardwind"]) || is(&["v"]) => {
            Kind::Northward
        }
        () => return None,
    };
    Some(kind(height.unwrap_or(HUB_METRES)))
}

fn sky(words: &[String], key: &str) -> Option<Kind> {
    let first = words.first()?.as_str();
    let starts = |names: &[&str]| names.iter().any(|start| key.starts_with(start));
    let has = |names: &[&str]| words.iter().any(|word| names.contains(&word.as_str()));
    let horizontal = ["shortwaveradiation", "globalhorizontal", "globalradiation", "surfacesolarradiationdown"];
    match first {
        _ if has(&["clear", "clearsky"]) => None,
        "gti" | "poa" => Some(Kind::Tilted),
        _ if starts(&["globaltilted"]) => Some(Kind::Tilted),
        "ghi" | "ssrd" | "dswrf" | "irradiance" => Some(Kind::Horizontal),
        _ if starts(&horizontal) => Some(Kind::Horizontal),
        "dni" | "dhi" | "fdir" | "ssr" | "strd" | "tsr" | "tisr" => Some(Kind::Radiation),
        _ if has(&["radiation", "irradiance", "wm2", "jm2"]) => Some(Kind::Radiation),
        _ if has(&["low", "mid", "medium", "high"]) => None,
        "tcc" => Some(Kind::Cloud),
        _ => starts(&["cloudcover", "totalcloudcover"]).then_some(Kind::Cloud),
    }
}

/// The words of a name and its header, with those of a unit such as `km/h` also run together.
struct Units(Vec<String>);

impl Units {
    fn of(name: &str, header: &str) -> Self {
        let single = words(&format!("{name} {header}"));
        let pairs: Vec<String> = single.windows(2).map(|pair| pair.concat()).collect();
        Self([single, pairs].concat())
    }

    fn has(&self, names: &[&str]) -> bool {
        self.0.iter().any(|word| names.contains(&word.as_str()))
    }

    fn factor(&self, table: &[(&[&str], f64)]) -> Option<f64> {
        table.iter().find(|(names, _)| self.has(names)).map(|&(_, factor)| factor)
    }

    fn speed(&self) -> Option<f64> {
        self.factor(&[
            (&["kmh", "kph"], 1.0 / 3.6),
            (&["kn", "kt", "kts", "knots"], 1852.0 / 3600.0),
            (&["mph"], 0.447_04),
            (&["ms", "mps"], 1.0),
        ])
    }

    fn power(&self) -> Option<f64> {
        self.factor(&[(&["mw"], 1.0), (&["kw"], 1e-3), (&["gw"], 1e3)])
    }

    /// ECMWF's own names count joules over the period, unless a unit says otherwise.
    fn irradiance(&self, first_word: &str, step: i64) -> f64 {
        let joules = 1.0 / step as f64;
        let is_ecmwf = ["ssrd", "fdir", "ssr", "strd", "tsr", "tisr", "surface"].contains(&first_word);
        let stated = self.factor(&[(&["wm2"], 1.0), (&["kwm2"], 1e3), (&["jm2"], joules), (&["kjm2"], 1e3 * joules)]);
        stated.unwrap_or(if is_ecmwf { joules } else { 1.0 })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(header: &str) -> (Kind, Option<f64>) {
        let variable = Variable::recognise("column", header, header, 3600);
        (variable.kind, variable.factor)
    }

    #[test]
    fn wind_is_told_with_its_height_and_unit() {
        assert_eq!(read("u100_ms"), (Kind::Eastward(100), Some(1.0)));
        assert_eq!(read("10v"), (Kind::Northward(10), Some(1.0)));
        assert_eq!(read("100m_u_component_of_wind").0, Kind::Eastward(100));
        assert_eq!(read("wind_speed_120m_previous_day2 (km/h)"), (Kind::Speed(120), Some(1.0 / 3.6)));
        assert_eq!(read("wind_speed_80m"), (Kind::Speed(80), None));
        assert_eq!(read("Wind speed [m/s]"), (Kind::Speed(100), Some(1.0)));
        assert_eq!(read("wind_direction_10m").0, Kind::Direction(10));
    }

    #[test]
    fn radiation_comes_to_watts_and_other_columns_are_plain() {
        assert_eq!(read("ssrd"), (Kind::Horizontal, Some(1.0 / 3600.0)));
        assert_eq!(read("GHI (W/m²)"), (Kind::Horizontal, Some(1.0)));
        assert_eq!(Variable::recognise("a", "shortwave_radiation", "", 900).lateness, 900);
        assert_eq!(read("cloud_cover_pct").0, Kind::Cloud);
        assert_eq!(read("Meteo (kW)"), (Kind::Vendor, Some(1e-3)));
        for plain in ["cloud_cover_low", "load_mw", "wind_gusts_10m", "v", "uv_index", "temperature_2m", "", "7"] {
            assert_eq!(read(plain).0, Kind::Plain, "{plain}");
        }
    }
}
