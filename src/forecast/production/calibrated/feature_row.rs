//! The feature row: the quantile regression's inputs for one period.
//!
//! Stored coefficients follow this order, so a change here needs a new format of `model.json`.

use super::recent::ErrorMeans;
use crate::base::numeric::{deviation, mean};

/// The first features are tents, a linear B-spline basis, over these sizes of the forecast.
pub const TENTS: [f64; 9] = [0.0, 0.04, 0.12, 0.25, 0.42, 0.6, 0.76, 0.9, 1.0];
pub const REACH_HOURS: usize = 6;
/// Ridge factors: a feature's penalty grows with the square of its own. One that changes only from
/// day to day has far fewer independent cases than rows, and is easily overfitted.
const SHAPE: f32 = 0.6;
const PLAIN: f32 = 1.0;
const HABIT: f32 = 2.0;
/// A forecast that varies by less than this over seven hours is on a plateau.
const PLATEAU: f64 = 0.01;

/// What is known of one period.
#[derive(Default)]
pub struct FeatureRow<'a> {
    /// The forecast over [`REACH_HOURS`] on each side.
    pub around: &'a [f64],
    pub per_hour: usize,
    /// For solar, the highest forecast at this time of day lately; otherwise 1.
    pub envelope: f64,
    pub daily_mean: f64,
    /// The day's forecast over its envelope.
    pub daily_level: f64,
    /// The time of day.
    pub angle: f64,
    /// Recent errors at this time of day and at this size of forecast.
    pub at_this_time: ErrorMeans,
    pub at_this_size: ErrorMeans,
    pub unreliability: [f64; 2],
}

/// One for each feature.
pub fn ridge_factors(drivers: usize) -> Vec<f32> {
    let mut ridge_factors = Vec::new();
    let row = FeatureRow {
        around: &[0.0; 2 * REACH_HOURS + 1],
        per_hour: 1,
        envelope: 1.0,
        ..FeatureRow::default()
    };
    row.inputs(std::iter::repeat_n(0.0, drivers), |factor, values| {
        ridge_factors.extend(values.iter().map(|_| factor))
    });
    ridge_factors
}

fn tent(knot: usize, level: f64) -> f64 {
    let toward =
        |other: Option<&f64>| other.map_or(1.0, |other| (level - other) / (TENTS[knot] - other));
    toward(TENTS[..knot].last())
        .min(toward(TENTS.get(knot + 1)))
        .max(0.0)
}

fn extremes(shares: &[f64]) -> (f64, f64) {
    shares.iter().fold((1.0, 0.0), |(lowest, highest), share| {
        (share.min(lowest), share.max(highest))
    })
}

impl FeatureRow<'_> {
    /// How far the forecast so many hours later lies above the period's own.
    fn change(&self, hours: isize) -> f64 {
        let middle = self.around.len() / 2;
        self.around[middle.saturating_add_signed(hours * self.per_hour as isize)]
            - self.around[middle]
    }

    /// The rise from so many hours before to so many after.
    fn across(&self, hours: isize) -> f64 {
        self.change(hours) - self.change(-hours)
    }

    fn window(&self, hours: usize) -> &[f64] {
        let middle = self.around.len() / 2;
        &self.around[middle - hours * self.per_hour..=middle + hours * self.per_hour]
    }

    /// Hands over the inputs in groups, each with its ridge factor.
    pub fn inputs(&self, surprises: impl Iterator<Item = f64>, mut add: impl FnMut(f32, &[f64])) {
        let middle = self.around.len() / 2;
        let (p, envelope) = (self.around[middle], self.envelope);
        let level = (p / envelope).min(1.0);
        // Errors are largest midway between the bounds, and skewed away from the nearer one.
        let (bump, tilt) = (2.0 * (p * (1.0 - p) * envelope).sqrt(), 2.0 * level - 1.0);
        add(
            PLAIN,
            &std::array::from_fn::<_, { TENTS.len() }, _>(|knot| tent(knot, level) * envelope),
        );
        add(
            PLAIN,
            &[
                envelope,
                p,
                bump,
                envelope.sqrt(),
                envelope * envelope,
                p * envelope,
            ],
        );

        // The forecast's shape shows errors of timing, and peaks that will not come in full.
        let [near, far, wide] = [1, 3, 6].map(|hours| mean(self.window(hours).iter().copied()) - p);
        let (slope, unrest, daily) = (
            self.across(1) / 2.0,
            deviation(self.window(3)),
            (self.daily_mean - p) * envelope,
        );
        add(
            SHAPE,
            &[
                near,
                far,
                wide,
                daily,
                slope,
                slope.abs(),
                unrest,
                self.change(2),
                self.change(-2),
                self.across(3),
            ],
        );
        add(
            SHAPE,
            &[far, slope, slope.abs(), unrest].map(|input| input * tilt),
        );
        add(
            PLAIN,
            &[near, wide, daily, self.across(2)].map(|input| input * tilt),
        );
        add(
            PLAIN,
            &[
                near,
                far,
                wide,
                slope,
                unrest,
                self.across(2),
                self.daily_level - level,
            ]
            .map(|input| input * bump),
        );
        add(
            PLAIN,
            &[self.change(1), self.change(-1), far].map(|input| input * tilt * bump),
        );
        add(
            PLAIN,
            &[
                far.abs(),
                far * far.abs(),
                slope * slope.abs(),
                self.across(6),
            ],
        );
        // A plateau between the bounds, or a notch, is more often the vendor's belief about outages than weather.
        let flat = bump / (1.0 + (unrest / PLATEAU).powi(2));
        add(
            SHAPE,
            &[flat, flat * tilt, flat * bump, unrest.sqrt() * bump],
        );
        let [before, after] = [&self.around[..=middle], &self.around[middle..]].map(extremes);
        let (notch, peak) = (before.1.min(after.1) - p, before.0.max(after.0) - p);
        add(PLAIN, &[notch, peak, notch * notch, peak * peak]);
        add(
            PLAIN,
            &[self.daily_level * (1.0 - self.daily_level) * envelope],
        );

        let (sine, cosine) = self.angle.sin_cos();
        let waves = [
            sine,
            cosine,
            2.0 * sine * cosine,
            cosine * cosine - sine * sine,
            sine * tilt,
            cosine * tilt,
        ];
        add(HABIT, &waves.map(|wave| wave * bump));
        add(
            HABIT,
            &[
                self.at_this_time.bias,
                self.at_this_time.absolute,
                self.at_this_size.bias,
                self.at_this_size.absolute,
            ],
        );
        add(PLAIN, &self.unreliability.map(|size| size * bump));
        for surprise in surprises {
            add(
                PLAIN,
                &[
                    surprise * envelope,
                    surprise.abs() * envelope,
                    surprise * bump,
                ],
            );
        }
    }
}
