//! The sun's position, by the low-precision formulas of the Astronomical Almanac (Michalsky 1988).

/// Noon of 2000-01-01, in Unix seconds.
const J2000: f64 = 946_728_000.0;

/// A point on Earth, in degrees north and east.
#[derive(Debug, Clone, Copy)]
pub struct Position {
    pub latitude: f64,
    pub longitude: f64,
}

/// A unit vector in a site's local frame: east, north and up.
#[derive(Debug, Clone, Copy)]
pub struct Direction {
    east: f64,
    north: f64,
    /// The cosine of the zenith angle.
    pub up: f64,
}

impl Direction {
    /// From degrees off the vertical, and clockwise from north.
    pub fn new(zenith: f64, azimuth: f64) -> Self {
        let (horizontal, up) = zenith.to_radians().sin_cos();
        let (east, north) = azimuth.to_radians().sin_cos();
        Self {
            east: horizontal * east,
            north: horizontal * north,
            up,
        }
    }

    /// The cosine of the angle between the two.
    pub fn along(self, other: Self) -> f64 {
        self.east * other.east + self.north * other.north + self.up * other.up
    }
}

impl Position {
    /// The direction of the sun at a Unix second, without refraction.
    pub fn sun(self, second: i64) -> Direction {
        let days = (second as f64 - J2000) / 86_400.0;
        let anomaly = (357.528 + 0.985_600_3 * days).to_radians();
        let ecliptic_longitude =
            (280.460 + 0.985_647_4 * days + 1.915 * anomaly.sin() + 0.020 * (2.0 * anomaly).sin())
                .to_radians();
        let obliquity = (23.439 - 4e-7 * days).to_radians();
        let right_ascension =
            (obliquity.cos() * ecliptic_longitude.sin()).atan2(ecliptic_longitude.cos());
        let declination = (obliquity.sin() * ecliptic_longitude.sin()).asin();

        let sidereal_time =
            (280.460_618_37 + 360.985_647_366_29 * days + self.longitude).to_radians();
        let hour_angle = sidereal_time - right_ascension;
        let latitude = self.latitude.to_radians();
        let toward_meridian = declination.cos() * hour_angle.cos();
        Direction {
            east: -declination.cos() * hour_angle.sin(),
            north: latitude.cos() * declination.sin() - latitude.sin() * toward_meridian,
            up: latitude.sin() * declination.sin() + latitude.cos() * toward_meridian,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::reference;

    #[test]
    fn the_sun_stands_within_a_twentieth_of_a_degree_of_pvlibs() {
        let cases = reference("sun");
        assert_eq!(cases.len(), 5 * 200);
        for case in cases.chunks(5) {
            let sun = Position {
                latitude: case[0],
                longitude: case[1],
            }
            .sun(case[2] as i64);
            let apart = sun
                .along(Direction::new(case[3], case[4]))
                .min(1.0)
                .acos()
                .to_degrees();
            assert!(apart < 0.05, "{case:?}: {apart}");
        }
    }
}
