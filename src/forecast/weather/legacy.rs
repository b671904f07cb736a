//! How columns were read for a `model.json` that keeps no factors.
//!
//! Fewer names and units were known when such a file was written. Its learners have learned from
//! the values as they were read then, rightly or not, so they must go on being given the same.

use super::variable::{IN_JOULES, Kind, Variable};
use crate::data::input::words;

const SPEED_UNITS: [(&[&str], f64); 4] = [
    (&["kmh", "kph"], 1.0 / 3.6),
    (&["kn", "kt", "kts", "knots"], 1852.0 / 3600.0),
    (&["mph"], 0.447_04),
    (&["ms", "mps"], 1.0),
];

/// The kind and the unit factor that such a model expects of a column.
pub fn reading(variable: &Variable) -> (Kind, Option<f64>) {
    let single = words(&variable.label);
    let key = single.concat();
    let pairs = single.windows(2).map(<[String]>::concat);
    let spellings: Vec<String> = single.iter().cloned().chain(pairs).collect();
    let has = |names: &[&str]| {
        spellings
            .iter()
            .any(|spelling| names.contains(&spelling.as_str()))
    };
    let stated = |table: &[(&[&str], f64)]| {
        table
            .iter()
            .find(|(names, _)| has(names))
            .map(|&(_, factor)| factor)
    };

    let kind = variable.kind;
    match kind {
        Kind::Speed(_) if key.starts_with("windspeed") => (kind, stated(&SPEED_UNITS)),
        Kind::Speed(_) | Kind::Eastward(_) | Kind::Northward(_) => {
            (kind, stated(&SPEED_UNITS).or(Some(1.0)))
        }
        Kind::Horizontal | Kind::Tilted | Kind::Radiation => {
            let joule = 1.0 / variable.seconds as f64;
            let usual = if IN_JOULES.contains(&single[0].as_str()) {
                joule
            } else {
                1.0
            };
            let unit = stated(&[
                (&["wm2"], 1.0),
                (&["kwm2"], 1e3),
                (&["jm2"], joule),
                (&["kjm2"], 1e3 * joule),
            ]);
            (kind, unit.or(Some(usual)))
        }
        Kind::Cloud if single[0] == "tcc" => (
            kind,
            (has(&["pct", "percent"]) || variable.label.contains('%')).then_some(1.0),
        ),
        Kind::Cloud if !key.starts_with("cloudcover") && !key.starts_with("totalcloudcover") => {
            (Kind::Plain, Some(1.0))
        }
        Kind::Vendor => (kind, variable.factor),
        _ => (kind, Some(1.0)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_and_units_that_were_unknown_are_not_heeded() {
        let cases = [
            ("ghi (kJ/m2)", Kind::Horizontal, Some(1.0 / 3600.0)),
            ("ghi_kjm2", Kind::Horizontal, Some(1e3 * (1.0 / 3600.0))),
            ("cloud_cover (okta)", Kind::Cloud, Some(1.0)),
            ("tcc", Kind::Cloud, None),
            ("clct", Kind::Plain, Some(1.0)),
            ("wd100 (rad)", Kind::Direction(100), Some(1.0)),
            ("wind_speed_80m (ft/s)", Kind::Speed(80), None),
            ("ws100 (km/h)", Kind::Speed(100), Some(1.0 / 3.6)),
        ];
        for (header, kind, factor) in cases {
            assert_eq!(
                reading(&Variable::recognise(header, header, header, 3600)),
                (kind, factor),
                "{header}"
            );
        }
    }
}
