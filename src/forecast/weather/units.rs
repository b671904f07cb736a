//! The unit that a column's name or header states.

use unicode_normalization::UnicodeNormalization;

use crate::data::input::words;

/// No unit is written in more words than `k`, `wh`, `m`, `2`.
const LONGEST_UNIT_WORDS: usize = 4;

/// The possible spellings of a unit in a text: every short run of its words, joined. So `kJ/m²`,
/// `kJ m-2` and `kj_per_m2` all give `kjm2`. Each method gives the factor from the stated unit to
/// the standard one.
pub struct Units {
    spellings: Vec<String>,
    text: String,
}

impl Units {
    pub fn of(text: &str) -> Self {
        let text = text.nfkd().collect::<String>().replace('%', " percent ");
        // `words` also splits at capitals, which parts `ghiWm2` rightly and `kWh` wrongly. The runs
        // mend that.
        let mut parts = words(&text);
        parts.retain(|word| word != "per");
        let runs = (1..=LONGEST_UNIT_WORDS)
            .flat_map(|length| parts.windows(length).map(<[String]>::concat));
        Self {
            spellings: runs.collect(),
            text: text.replace(' ', ""),
        }
    }

    pub fn has(&self, names: &[&str]) -> bool {
        self.spellings
            .iter()
            .any(|spelling| names.contains(&spelling.as_str()))
    }

    /// The first that matches counts, so a prefixed unit must come before the plain one.
    fn factor(&self, table: &[(&[&str], f64)]) -> Option<f64> {
        table
            .iter()
            .find(|(names, _)| self.has(names))
            .map(|&(_, factor)| factor)
    }

    /// To m/s.
    pub fn speed(&self) -> Option<f64> {
        self.factor(&[
            (&["kmh", "kmh1", "kmhr", "kph", "kmph"], 1.0 / 3.6),
            (&["kn", "kt", "kts", "knot", "knots"], 1852.0 / 3600.0),
            (&["mph", "mih"], 0.447_04),
            (&["fts", "fps"], 0.3048),
            (&["cms"], 0.01),
            (&["ms", "ms1", "mps", "msec"], 1.0),
        ])
    }

    /// To MW.
    pub fn power(&self) -> Option<f64> {
        self.factor(&[(&["mw"], 1.0), (&["kw"], 1e-3), (&["gw"], 1e3)])
    }

    /// To W/m². Energy is that of one period of so many seconds.
    pub fn irradiance(&self, seconds: i64) -> Option<f64> {
        let joule = 1.0 / seconds as f64;
        self.factor(&[
            (&["kwhm2", "kwhsqm"], 3.6e6 * joule),
            (&["whm2", "whsqm"], 3600.0 * joule),
            (&["kwm2", "kwsqm"], 1e3),
            (&["wm2", "wsqm", "wattsm2", "wattm2"], 1.0),
            (&["mjm2", "mjsqm"], 1e6 * joule),
            (&["kjm2", "kjsqm"], 1e3 * joule),
            (&["jcm2"], 1e4 * joule),
            (&["jm2", "jsqm", "wsm2"], joule),
        ])
    }

    /// To percent.
    pub fn cloud(&self) -> Option<f64> {
        let ranges = [("100", 1.0), ("10", 10.0), ("8", 12.5), ("1", 100.0)];
        let is_stated = |top: &str| {
            ["-", "–", "..", "to"]
                .iter()
                .any(|dash| self.text.contains(&format!("0{dash}{top}")))
        };
        let by_range = ranges
            .into_iter()
            .find(|(top, _)| is_stated(top))
            .map(|(_, factor)| factor);
        by_range.or(self.factor(&[
            (&["percent", "pct", "percentage"], 1.0),
            (&["okta", "oktas", "octa", "octas", "eighths"], 12.5),
            (&["tenths"], 10.0),
            (&["fraction", "frac"], 100.0),
        ]))
    }

    /// To degrees.
    pub fn angle(&self) -> Option<f64> {
        self.factor(&[(&["rad", "radian", "radians"], 1_f64.to_degrees())])
    }

    /// To metres.
    pub fn depth(&self) -> Option<f64> {
        self.factor(&[
            (&["cm"], 0.01),
            (&["mm"], 0.001),
            (&["in", "inch", "inches"], 0.0254),
        ])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_near;

    #[test]
    fn an_hour_at_500_watts_is_read_from_every_unit() {
        let cases = [
            ("ghi (W/m2)", 500.0),
            ("GHI [W m**-2]", 500.0),
            ("ghiWm2", 500.0),
            ("ghi (kW/m²)", 0.5),
            ("ghi (Wh/m^2)", 500.0),
            ("ghi (kWh/m2)", 0.5),
            ("ghi_kwh_per_m2", 0.5),
            ("ghi (kJ/m2)", 1800.0),
            ("ghi (MJ m-2)", 1.8),
            ("ghi (J/cm²)", 180.0),
            ("ssrd_jm2", 1.8e6),
        ];
        for (header, value) in cases {
            assert_near(
                value * Units::of(header).irradiance(3600).expect(header),
                500.0,
                1e-9,
            );
        }
        assert_near(
            0.125 * Units::of("kWh/m2").irradiance(900).unwrap(),
            500.0,
            1e-9,
        );
    }

    #[test]
    fn half_a_sky_of_cloud_is_read_from_every_unit() {
        let cases = [
            ("(%)", 50.0),
            ("[0-100]", 50.0),
            ("(0 - 1)", 0.5),
            ("_fraction", 0.5),
            ("(okta)", 4.0),
            ("(0-8)", 4.0),
        ];
        for (unit, value) in cases {
            assert_eq!(
                Units::of(&format!("cloud_cover{unit}"))
                    .cloud()
                    .map(|factor| factor * value),
                Some(50.0),
                "{unit}"
            );
        }
        assert_eq!(Units::of("tcc").cloud(), None);
    }
}
