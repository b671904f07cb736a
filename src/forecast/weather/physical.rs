//! A plain physical forecast, which needs no history: a generic wind farm, or a generic panel.
//!
//! The clear sky is that of Haurwitz (1945), clouds dim it as in Kasten and Czeplak (1980), the
//! diffuse part is from Erbs, Klein and Duffie (1982), and the sky is isotropic (Liu and Jordan
//! 1963).

use crate::base::numeric::interpolate;
use crate::base::sun::{Direction, Position};

/// A generic power curve for a farm of modern turbines, with its losses and its spread of speeds:
/// `OUTPUTS` as shares of capacity at these hub speeds in m/s. It is fitted to no data.
const SPEEDS: [f64; 11] = [0.0, 2.5, 4.0, 5.0, 6.0, 8.0, 10.0, 11.0, 12.0, 13.5, 50.0];
const OUTPUTS: [f64; 11] = [
    0.0, 0.0, 0.05, 0.12, 0.22, 0.49, 0.76, 0.85, 0.9, 0.93, 0.93,
];
/// In m/s. Gusts and forecast errors spread a farm's stop over this much on each side of its
/// cut-out speed.
pub const CUT_OUT_SPREAD: f64 = 3.0;
/// In m/s. No forecast of the mean wind is higher.
pub const HIGHEST_SPEED: f64 = 75.0;
/// Snow on the ground may or may not lie on the panels. This share of their output is a judgement.
pub const SNOW_FACTOR: f64 = 0.3;
/// The exponent of the wind's rise with height, over open land.
const SHEAR: f64 = 1.0 / 7.0;
const HUB_METRES: f64 = 100.0;

/// In W/m².
const SOLAR_CONSTANT: f64 = 1361.0;
const RATED_IRRADIANCE: f64 = 1000.0;
const PERFORMANCE_RATIO: f64 = 0.85;
const ALBEDO: f64 = 0.2;
/// The cosine of the zenith angle is held above this, where dividing by it would blow up.
const LOW_SUN: f64 = 0.065;

/// The speed at the hub, from that at some height.
pub fn at_hub(speed: f64, metres: u32) -> f64 {
    speed * (HUB_METRES / f64::from(metres)).powf(SHEAR)
}

/// As a share of capacity, from m/s at the hub.
pub fn wind_output(speed: f64, cut_out_speed: f64) -> f64 {
    let running =
        ((cut_out_speed + CUT_OUT_SPREAD - speed) / (2.0 * CUT_OUT_SPREAD)).clamp(0.0, 1.0);
    running * interpolate(&SPEEDS, &OUTPUTS, speed).max(0.0)
}

/// As a share of capacity, from the irradiance on the panels.
pub fn solar_output(irradiance: f64) -> f64 {
    (PERFORMANCE_RATIO * irradiance / RATED_IRRADIANCE).clamp(0.0, 1.0)
}

/// Horizontal irradiance under a clear sky.
pub fn clear_sky(sun: Direction) -> f64 {
    if sun.up > 0.0 {
        1098.0 * sun.up * (-0.059 / sun.up).exp()
    } else {
        0.0
    }
}

/// The share of the clear sky's irradiance that a cloud cover lets through.
pub fn transmittance(cloud_percent: f64) -> f64 {
    1.0 - 0.75 * (cloud_percent / 100.0).clamp(0.0, 1.0).powf(3.4)
}

/// How panels are mounted, in degrees: the tilt from the horizontal, and the azimuth clockwise from
/// north.
#[derive(Debug, Clone, Copy, Default)]
pub struct Mounting {
    pub tilt: Option<f64>,
    pub azimuth: Option<f64>,
}

impl Mounting {
    /// The direction that the panels face. By default they face the equator at a usual tilt.
    pub fn normal(self, position: Position) -> Direction {
        let equator = if position.latitude < 0.0 { 0.0 } else { 180.0 };
        Direction::new(
            self.tilt
                .unwrap_or((0.76 * position.latitude.abs()).min(30.0)),
            self.azimuth.unwrap_or(equator),
        )
    }
}

/// Horizontal irradiance, transposed to a plane.
pub fn on_panels(horizontal: f64, sun: Direction, normal: Direction) -> f64 {
    let height = sun.up.max(LOW_SUN);
    let diffuse = horizontal * diffuse_fraction(horizontal / (SOLAR_CONSTANT * height));
    let beam = (horizontal - diffuse) / height * sun.along(normal).max(0.0);
    beam + diffuse * (1.0 + normal.up) / 2.0 + horizontal * ALBEDO * (1.0 - normal.up) / 2.0
}

/// The diffuse share of horizontal irradiance, by the correlation of Erbs, Klein and Duffie.
fn diffuse_fraction(clearness: f64) -> f64 {
    match clearness {
        ..0.22 => 1.0 - 0.09 * clearness,
        0.22..0.8 => [12.336, -16.638, 4.388, -0.1604, 0.9511]
            .iter()
            .fold(0.0, |sum, term| sum * clearness + term),
        _ => 0.165,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_near, reference};

    #[test]
    fn the_clear_sky_and_the_panels_agree_with_pvlib() {
        for case in reference("panels").chunks(5) {
            let sun = Direction::new(case[0], case[1]);
            let normal = Direction::new(35.0, 200.0);
            assert_near(clear_sky(sun), case[3], 0.01);
            assert_near(on_panels(case[2], sun, normal), case[4], 0.005 * case[4]);
        }
    }

    #[test]
    fn a_farm_starts_levels_off_and_stops_in_a_storm() {
        assert_eq!(
            [2.0, 15.0, 35.0].map(|speed| wind_output(speed, 25.0)),
            [0.0, 0.93, 0.0]
        );
        assert_eq!(
            [20.0, 34.0].map(|cut_out| wind_output(24.0, cut_out)),
            [0.0, 0.93]
        );
        assert_near(
            wind_output(at_hub(8.0 / 10_f64.powf(SHEAR), 10), 25.0),
            0.49,
            1e-9,
        );
    }
}
