//! Recognises what a column holds, from the names and units that weather services use.

use std::fmt;

use super::units::Units;
use crate::base::calendar::HOUR;
use crate::data::input::words;

const HUB_METRES: u32 = 100;
/// Less snow than this, in metres, covers no panel.
const LEAST_SNOW: f64 = 0.01;
/// Nor does snow on less than this much of the ground.
const LEAST_SNOW_PERCENT: f64 = 50.0;
const SNOW_WORDS: [&str; 7] = [
    "snow",
    "snowdepth",
    "snowcover",
    "snowc",
    "sde",
    "snod",
    "hsnow",
];
/// Beside one of these, a word for snow does not mean snow on the ground.
const NOT_LYING_SNOW_WORDS: [&str; 7] = [
    "fall", "line", "level", "limit", "density", "albedo", "free",
];

/// What a column holds. Heights are in metres.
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
    /// Snow that lies. From the value `least` on, in the column's own unit, it can cover panels.
    Snow {
        least: f64,
    },
    /// Above zero where turbines may ice up.
    Icing,
    /// A forecast of the site's own output.
    Vendor,
    /// Anything else. It is learned from as it stands.
    Plain,
}

/// A driver column, with what its name and header say about it.
#[derive(Debug, Clone)]
pub struct Variable {
    pub column: String,
    /// The name that the user gave it, or else its own name and its header.
    pub label: String,
    /// Set where this holds for one site only, whose file has a header of its own.
    pub site: Option<String>,
    pub file: Option<String>,
    pub kind: Kind,
    /// Converts the values to m/s, W/m², percent or MW. It is missing if the unit is in doubt,
    /// which matters only to the physical forecast.
    pub factor: Option<f64>,
    /// Whether the name or header states a unit. If not, `factor` is that of the usual unit for the
    /// name.
    pub is_unit_stated: bool,
    pub is_beaufort: bool,
    /// The length of its periods in its file.
    pub seconds: i64,
    /// How many seconds after its period a value is stamped.
    pub lateness: i64,
}

/// Open-Meteo's radiation is the mean of the period before its time.
const STAMPED_AT_END: [&str; 5] = [
    "shortwaveradiation",
    "globaltiltedirradiance",
    "directradiation",
    "directnormalirradiance",
    "diffuseradiation",
];

/// ECMWF's own names count joules over the period, unless a unit says otherwise.
pub const IN_JOULES: [&str; 7] = ["ssrd", "fdir", "ssr", "strd", "tsr", "tisr", "surface"];

impl Variable {
    /// `name` is what the column goes by, `header` what its file calls it, and `seconds` the length
    /// of its periods. A unit in the name comes before one in the header.
    pub fn recognise(column: &str, name: &str, header: &str, seconds: i64) -> Self {
        let parts: Vec<String> = words(name)
            .into_iter()
            .take_while(|word| word != "previous")
            .collect();
        let key = parts.concat();
        let texts = [name, header].map(Units::of);
        let stated = |unit: &dyn Fn(&Units) -> Option<f64>| texts.iter().find_map(unit);
        let says = |names: &[&str]| texts.iter().any(|text| text.has(names));

        let is_vendor = name != "plain"
            && stated(&Units::power).is_some()
            && !says(&["load", "demand", "consumption", "residual"])
            && stated(&|text| text.irradiance(seconds)).is_none();
        let kind = wind_kind(&key)
            .or_else(|| sky_kind(&parts, &key))
            .or_else(|| {
                snow_or_icing_kind(&parts, &key, stated(&Units::depth), stated(&Units::cloud))
            })
            .unwrap_or(if is_vendor { Kind::Vendor } else { Kind::Plain });

        let (stated, usual) = match kind {
            // Open-Meteo's speeds are in km/h unless it is asked otherwise, so they must say which.
            Kind::Speed(_) if key.starts_with("windspeed") => (stated(&Units::speed), None),
            Kind::Speed(_) | Kind::Eastward(_) | Kind::Northward(_) => {
                (stated(&Units::speed), Some(1.0))
            }
            Kind::Direction(_) => (stated(&Units::angle), Some(1.0)),
            Kind::Horizontal | Kind::Tilted | Kind::Radiation => {
                let usual = if IN_JOULES.contains(&parts[0].as_str()) {
                    1.0 / seconds as f64
                } else {
                    1.0
                };
                (stated(&|text| text.irradiance(seconds)), Some(usual))
            }
            Kind::Cloud => (stated(&Units::cloud), Some(1.0)),
            Kind::Vendor => (stated(&Units::power), None),
            Kind::Snow { .. } | Kind::Icing | Kind::Plain => (None, Some(1.0)),
        };
        let is_stamped_at_end =
            STAMPED_AT_END.iter().any(|start| key.starts_with(start)) && !key.contains("instant");
        Self {
            label: if name == column {
                format!("{name} {header}")
            } else {
                name.into()
            },
            kind,
            factor: stated.or(usual),
            is_unit_stated: stated.is_some(),
            is_beaufort: matches!(kind, Kind::Speed(_))
                && stated.is_none()
                && says(&["bft", "beaufort"]),
            seconds,
            lateness: if is_stamped_at_end { seconds } else { 0 },
            ..Self::vendor(column)
        }
    }

    /// A column that the user has named as a vendor's forecast. The reader has converted it to MW.
    pub fn vendor(column: &str) -> Self {
        Self {
            column: column.into(),
            label: column.into(),
            site: None,
            file: None,
            kind: Kind::Vendor,
            factor: Some(1.0),
            is_unit_stated: true,
            is_beaufort: false,
            seconds: HOUR,
            lateness: 0,
        }
    }

    /// Of a run's variables, those that hold for a site: one for each driver, in their order.
    pub fn of_site(all: &[Self], site: &str) -> Vec<Self> {
        let of_site = |general: &Self| {
            all.iter()
                .find(|other| other.column == general.column && other.site.as_deref() == Some(site))
                .cloned()
        };
        let general = all.iter().filter(|variable| variable.site.is_none());
        general
            .map(|general| of_site(general).unwrap_or_else(|| general.clone()))
            .collect()
    }

    pub fn is_direction(&self) -> bool {
        matches!(self.kind, Kind::Direction(_))
    }

    pub fn is_weather(&self) -> bool {
        !matches!(self.kind, Kind::Vendor | Kind::Plain)
    }

    pub fn is_wind(&self) -> bool {
        matches!(
            self.kind,
            Kind::Speed(_) | Kind::Eastward(_) | Kind::Northward(_)
        )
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
            Kind::Snow { .. } => "snow that lies".into(),
            Kind::Icing => "icing".into(),
            Kind::Vendor => "a vendor's forecast".into(),
            Kind::Radiation | Kind::Plain => "a plain input".into(),
        };
        let doubt = if self.factor.is_none() {
            ", in an unknown unit; name that with --weather"
        } else {
            ""
        };
        if let Some(site) = &self.site {
            write!(f, "{site}: ")?;
        }
        write!(f, "{} is taken for {taken_for}{doubt}", self.column)
    }
}

/// Recognises a wind column by its name in lower case, without separators.
fn wind_kind(key: &str) -> Option<Kind> {
    // ECMWF puts the height first, as in `100u`. The 1 of `m s-1` is no height.
    let name = key.trim_start_matches(|c: char| c.is_ascii_digit());
    let (name, rest) = name.split_at(
        name.find(|c: char| c.is_ascii_digit())
            .unwrap_or(name.len()),
    );
    let digits = if key.starts_with(name) { rest } else { key };
    let height = digits
        .split(|c: char| !c.is_ascii_digit())
        .next()?
        .parse()
        .ok()
        .filter(|&metres| metres > 1);
    let starts = |names: &[&str]| names.iter().any(|start| name.starts_with(start));
    // A single letter means wind only beside a height.
    let is_beside_height = |names: &[&str]| height.is_some() && names.contains(&name);

    let eastward = [
        "windu",
        "uwind",
        "ucomponent",
        "mucomponent",
        "eastwardwind",
    ];
    let northward = [
        "windv",
        "vwind",
        "vcomponent",
        "mvcomponent",
        "northwardwind",
    ];
    let kind = if starts(&["windspeed", "wspd"]) || is_beside_height(&["ws", "si", "wind", "speed"])
    {
        Kind::Speed
    } else if starts(&["winddir", "wdir"]) || is_beside_height(&["wd"]) {
        Kind::Direction
    } else if starts(&eastward) || is_beside_height(&["u"]) {
        Kind::Eastward
    } else if starts(&northward) || is_beside_height(&["v"]) {
        Kind::Northward
    } else {
        return None;
    };
    Some(kind(height.unwrap_or(HUB_METRES)))
}

/// Recognises a column of radiation or cloud cover.
fn sky_kind(words: &[String], key: &str) -> Option<Kind> {
    let first = words.first()?.as_str();
    let starts = |names: &[&str]| names.iter().any(|start| key.starts_with(start));
    let has = |names: &[&str]| words.iter().any(|word| names.contains(&word.as_str()));
    let horizontal = [
        "shortwaveradiation",
        "globalhorizontal",
        "globalradiation",
        "surfacesolarradiationdown",
    ];
    match first {
        _ if has(&["clear", "clearsky"]) => None,
        "gti" | "poa" => Some(Kind::Tilted),
        _ if starts(&["globaltilted"]) => Some(Kind::Tilted),
        "ghi" | "ssrd" | "dswrf" | "irradiance" => Some(Kind::Horizontal),
        _ if starts(&horizontal) => Some(Kind::Horizontal),
        "dni" | "dhi" | "fdir" | "ssr" | "strd" | "tsr" | "tisr" => Some(Kind::Radiation),
        _ if has(&["radiation", "irradiance", "wm2", "jm2"]) => Some(Kind::Radiation),
        _ if has(&["low", "mid", "medium", "high"]) => None,
        "tcc" | "clct" | "cloudiness" => Some(Kind::Cloud),
        _ => starts(&["cloudcover", "totalcloud", "cloudfraction", "cloudamount"])
            .then_some(Kind::Cloud),
    }
}

/// Recognises a column of snow or icing. `metres` and `percent` are the factors of its unit, if it
/// states a length or a share.
fn snow_or_icing_kind(
    words: &[String],
    key: &str,
    metres: Option<f64>,
    percent: Option<f64>,
) -> Option<Kind> {
    let has = |names: &[&str]| words.iter().any(|word| names.contains(&word.as_str()));
    let mentions_snow = has(&SNOW_WORDS) || key == "sd" || key.starts_with("schnee");
    if mentions_snow && !has(&NOT_LYING_SNOW_WORDS) {
        // ECMWF's `snowc` is in percent. Any other cover that states no unit is taken for a
        // fraction.
        let usual_percent = if has(&["snowc"]) {
            Some(1.0)
        } else {
            has(&["cover", "snowcover"]).then_some(100.0)
        };
        let least = match (metres, percent.or(usual_percent)) {
            (None, Some(percent)) => LEAST_SNOW_PERCENT / percent,
            _ => LEAST_SNOW / metres.unwrap_or(1.0),
        };
        return Some(Kind::Snow { least });
    }
    has(&["icing", "iced"]).then_some(Kind::Icing)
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
        assert_eq!(
            read("wind_speed_120m_previous_day2 (km/h)"),
            (Kind::Speed(120), Some(1.0 / 3.6))
        );
        assert_eq!(read("wind_speed_80m"), (Kind::Speed(80), None));
        assert_eq!(read("Wind speed [m/s]"), (Kind::Speed(100), Some(1.0)));
        assert_eq!(read("wind speed (m s-1)"), (Kind::Speed(100), Some(1.0)));
        assert_eq!(read("wind_direction_10m").0, Kind::Direction(10));
    }

    #[test]
    fn radiation_comes_to_watts_and_other_columns_are_plain() {
        assert_eq!(read("ssrd"), (Kind::Horizontal, Some(1.0 / 3600.0)));
        assert_eq!(read("GHI (W/m²)"), (Kind::Horizontal, Some(1.0)));
        assert_eq!(
            Variable::recognise("a", "shortwave_radiation", "", 900).lateness,
            900
        );
        assert_eq!(read("cloud_cover_pct").0, Kind::Cloud);
        assert_eq!(read("snow_depth (cm)").0, Kind::Snow { least: 1.0 });
        assert_eq!(read("Meteo (kW)"), (Kind::Vendor, Some(1e-3)));
        for plain in [
            "cloud_cover_low",
            "load_mw",
            "wind_gusts_10m",
            "v",
            "uv_index",
            "temperature_2m",
            "",
            "7",
        ] {
            assert_eq!(read(plain).0, Kind::Plain, "{plain}");
        }
    }
}
