//! The features of one period, which are the inputs of the quantile regression.
//!
//! Stored coefficients follow their order, so a change here needs a new format of `model.json`.

use super::recent::ErrorMeans;
use crate::base::numeric::{deviation, mean};

/// The knots of the linear B-spline basis, in the size of the forecast, that makes the first
/// features.
pub const SPLINE_KNOTS: [f64; 9] = [0.0, 0.04, 0.12, 0.25, 0.42, 0.6, 0.76, 0.9, 1.0];
/// Features look at the forecast this far before and after their period.
pub const REACH_HOURS: usize = 6;
/// A feature's ridge penalty is multiplied by the square of one of these scales. A feature that
/// changes only from day to day has far fewer independent cases than there are rows, so it is
/// easily overfitted and gets the strong penalty.
const WEAK_PENALTY: f32 = 0.6;
const USUAL_PENALTY: f32 = 1.0;
const STRONG_PENALTY: f32 = 2.0;
/// A forecast whose standard deviation within three hours of a period is below this is on a
/// plateau.
const PLATEAU: f64 = 0.01;

/// What is known about one period at gate closure. Forecasts are shares of capacity.
#[derive(Default)]
pub struct PeriodContext<'a> {
    /// The period's forecast in the middle, with [`REACH_HOURS`] of forecasts on each side.
    pub around: &'a [f64],
    pub per_hour: usize,
    /// For solar, the highest recent forecast at this time of day. Otherwise it is 1.
    pub envelope: f64,
    pub daily_mean: f64,
    /// The day's mean forecast over its mean envelope.
    pub daily_level: f64,
    /// The time of day, in radians.
    pub angle: f64,
    /// The recent errors at this time of day.
    pub errors_at_time: ErrorMeans,
    /// The recent errors at this size of forecast.
    pub errors_at_size: ErrorMeans,
    /// The recent MAE over the mean forecast, in the short and the long term.
    pub relative_mae: [f64; 2],
}

/// Where a forecast lies between its bounds. Many features are multiplied by `spread` or `skew`,
/// because errors are largest midway between the bounds, and skewed away from the nearer one.
#[derive(Clone, Copy)]
struct Position {
    forecast: f64,
    /// The forecast as a share of its envelope.
    level: f64,
    /// 0 at zero and at capacity, and largest midway.
    spread: f64,
    /// From −1 at zero to 1 at the envelope.
    skew: f64,
}

/// The scale of each feature's ridge penalty, for a site with this many drivers.
pub fn penalty_scales(drivers: usize) -> Vec<f32> {
    let mut penalty_scales = Vec::new();
    let context = PeriodContext {
        around: &[0.0; 2 * REACH_HOURS + 1],
        per_hour: 1,
        envelope: 1.0,
        ..PeriodContext::default()
    };
    context.features(std::iter::repeat_n(0.0, drivers), |scale, values| {
        penalty_scales.extend(values.iter().map(|_| scale))
    });
    penalty_scales
}

/// The linear B-spline that is 1 at `knot`, and falls to 0 at the knots on both sides.
fn spline_basis(knot: usize, level: f64) -> f64 {
    let ramp_from = |other: &f64| (level - other) / (SPLINE_KNOTS[knot] - other);
    let rising = SPLINE_KNOTS[..knot].last().map_or(1.0, ramp_from);
    let falling = SPLINE_KNOTS.get(knot + 1).map_or(1.0, ramp_from);
    rising.min(falling).max(0.0)
}

/// The lowest and the highest of some shares.
fn extremes(shares: &[f64]) -> (f64, f64) {
    shares.iter().fold((1.0, 0.0), |(lowest, highest), share| {
        (share.min(lowest), share.max(highest))
    })
}

impl PeriodContext<'_> {
    /// The forecast `hours` later, less the period's own.
    fn change(&self, hours: isize) -> f64 {
        let middle = self.around.len() / 2;
        self.around[middle.saturating_add_signed(hours * self.per_hour as isize)]
            - self.around[middle]
    }

    /// The forecast `hours` later, less the forecast `hours` earlier.
    fn across(&self, hours: isize) -> f64 {
        self.change(hours) - self.change(-hours)
    }

    /// The forecasts within `hours` of the period.
    fn window(&self, hours: usize) -> &[f64] {
        let middle = self.around.len() / 2;
        &self.around[middle - hours * self.per_hour..=middle + hours * self.per_hour]
    }

    /// Passes the features to `add` in groups, each with the scale of its penalty.
    pub fn features(
        &self,
        driver_residuals: impl Iterator<Item = f64>,
        mut add: impl FnMut(f32, &[f64]),
    ) {
        let position = self.position();
        self.size_features(position, &mut add);
        self.shape_features(position, &mut add);
        self.time_and_error_features(position, &mut add);
        for residual in driver_residuals {
            let features = [
                residual * self.envelope,
                residual.abs() * self.envelope,
                residual * position.spread,
            ];
            add(USUAL_PENALTY, &features);
        }
    }

    fn position(&self) -> Position {
        let forecast = self.around[self.around.len() / 2];
        let level = (forecast / self.envelope).min(1.0);
        Position {
            forecast,
            level,
            spread: 2.0 * (forecast * (1.0 - forecast) * self.envelope).sqrt(),
            skew: 2.0 * level - 1.0,
        }
    }

    /// The size of the forecast and of its envelope.
    fn size_features(&self, position: Position, add: &mut impl FnMut(f32, &[f64])) {
        let Position {
            forecast,
            level,
            spread,
            ..
        } = position;
        let envelope = self.envelope;
        let splines: [f64; SPLINE_KNOTS.len()] =
            std::array::from_fn(|knot| spline_basis(knot, level) * envelope);
        add(USUAL_PENALTY, &splines);
        add(USUAL_PENALTY, &[envelope, forecast, spread]);
        add(
            USUAL_PENALTY,
            &[envelope.sqrt(), envelope * envelope, forecast * envelope],
        );
    }

    /// The shape of the forecast around the period, which reveals errors of timing, and peaks that
    /// will not come in full.
    fn shape_features(&self, position: Position, add: &mut impl FnMut(f32, &[f64])) {
        let Position {
            forecast,
            level,
            spread,
            skew,
        } = position;
        // How far the mean forecast within 1, 3 and 6 hours, and over the day, lies above this one.
        let [gap_1h, gap_3h, gap_6h] =
            [1, 3, 6].map(|hours| mean(self.window(hours).iter().copied()) - forecast);
        let gap_day = (self.daily_mean - forecast) * self.envelope;
        let level_gap = self.daily_level - level;
        let slope = self.across(1) / 2.0;
        let variability = deviation(self.window(3));
        let skewed = |feature: f64| feature * skew;
        let scaled = |feature: f64| feature * spread;

        add(WEAK_PENALTY, &[gap_1h, gap_3h, gap_6h, gap_day]);
        add(WEAK_PENALTY, &[slope, slope.abs(), variability]);
        add(
            WEAK_PENALTY,
            &[self.change(2), self.change(-2), self.across(3)],
        );
        add(
            WEAK_PENALTY,
            &[gap_3h, slope, slope.abs(), variability].map(skewed),
        );
        add(
            USUAL_PENALTY,
            &[gap_1h, gap_6h, gap_day, self.across(2)].map(skewed),
        );
        add(USUAL_PENALTY, &[gap_1h, gap_3h, gap_6h].map(scaled));
        add(
            USUAL_PENALTY,
            &[slope, variability, self.across(2), level_gap].map(scaled),
        );
        let neighbours = [self.change(1), self.change(-1), gap_3h];
        add(USUAL_PENALTY, &neighbours.map(skewed).map(scaled));
        add(USUAL_PENALTY, &[gap_3h.abs(), gap_3h * gap_3h.abs()]);
        add(USUAL_PENALTY, &[slope * slope.abs(), self.across(6)]);

        // A plateau between the bounds, or a notch, is more often an outage that the vendor expects
        // than it is weather.
        let flatness = spread / (1.0 + (variability / PLATEAU).powi(2));
        add(
            WEAK_PENALTY,
            &[flatness, skewed(flatness), scaled(flatness)],
        );
        add(WEAK_PENALTY, &[scaled(variability.sqrt())]);
        let middle = self.around.len() / 2;
        let (lowest_before, highest_before) = extremes(&self.around[..=middle]);
        let (lowest_after, highest_after) = extremes(&self.around[middle..]);
        let notch = highest_before.min(highest_after) - forecast;
        let peak = lowest_before.max(lowest_after) - forecast;
        add(USUAL_PENALTY, &[notch, peak, notch * notch, peak * peak]);

        let daily_spread = self.daily_level * (1.0 - self.daily_level) * self.envelope;
        add(USUAL_PENALTY, &[daily_spread]);
    }

    /// Harmonics of the time of day, and the forecast's recent errors.
    fn time_and_error_features(&self, position: Position, add: &mut impl FnMut(f32, &[f64])) {
        let Position { spread, skew, .. } = position;
        let (sine, cosine) = self.angle.sin_cos();
        let harmonics = [
            sine,
            cosine,
            2.0 * sine * cosine,
            cosine * cosine - sine * sine,
            sine * skew,
            cosine * skew,
        ];
        add(STRONG_PENALTY, &harmonics.map(|wave| wave * spread));
        for errors in [self.errors_at_time, self.errors_at_size] {
            add(STRONG_PENALTY, &[errors.bias, errors.mae]);
        }
        add(USUAL_PENALTY, &self.relative_mae.map(|mae| mae * spread));
    }
}
