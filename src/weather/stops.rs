//! The periods in which a site's drivers say that snow, ice or a storm may stop it.

use super::physical::{CUT_OUT_SPREAD, at_hub};
use super::variable::{Kind, Variable};
use crate::series::{Series, WeatherStops};

/// `drivers` are in the order of `variables`. `cut_out_speed` is in m/s.
pub fn weather_stops(variables: &[Variable], drivers: &[Series], cut_out_speed: f64) -> WeatherStops {
    let columns = || variables.iter().zip(drivers);
    let is_storm = |speed: f64, metres| at_hub(speed, metres) >= cut_out_speed - CUT_OUT_SPREAD;
    let mut stops = WeatherStops::default();
    for (variable, column) in columns() {
        let Some(factor) = variable.factor else { continue };
        let periods_with = |test: &dyn Fn(i64, f64) -> bool| -> Vec<i64> {
            column.whole().present().filter(|&(period, value)| test(period, value)).map(|(period, _)| period).collect()
        };
        match variable.kind {
            Kind::Snow { least } => stops.solar.extend(periods_with(&|_, depth| depth >= least)),
            Kind::Icing => stops.wind.extend(periods_with(&|_, icing| icing > 0.0)),
            Kind::Speed(metres) => stops.wind.extend(periods_with(&|_, speed| is_storm(factor * speed, metres))),
            Kind::Eastward(metres) => {
                let Some((_, northward)) = columns().find(|(other, _)| other.kind == Kind::Northward(metres)) else {
                    continue;
                };
                stops.wind.extend(periods_with(&|period, east| {
                    northward.get(period).is_some_and(|north| is_storm(factor * east.hypot(north), metres))
                }));
            }
            _ => {}
        }
    }
    stops
}
