//! The correlation between sites' errors as a few common factors, at a cost linear in the sites.

use nalgebra::{DMatrix, DVector};

use super::copula::COPULA_DAYS;
use crate::base::numeric::{normal_score, order};
use crate::data::series::SiteView;

const MOST_FACTORS: usize = 3;
const ITERATIONS: usize = 60;
/// The common factors explain at most this share of a site's variance.
const MOST_COMMON_VARIANCE: f64 = 0.98;
/// The first guess at the share of a site's variance that no common factor explains.
const INITIAL_UNIQUE_SHARE: f64 = 0.3;

/// Each site's loadings in a Gaussian factor copula, fitted to the normal scores of its recent
/// errors, one per hour.
pub fn loadings(sites: &[SiteView]) -> Vec<Vec<f64>> {
    // A row for each hour of age, and a column for each site. Columns are scaled to about unit
    // length, so that their dot products are correlations.
    let mut scores = DMatrix::zeros(24 * COPULA_DAYS, sites.len());
    let mut day_counts = Vec::new();
    for (column, &site) in sites.iter().enumerate() {
        let (mut ages, errors) = hourly_errors(site);
        let count = errors.len() as f64;
        for (rank, index) in order(&errors).into_iter().enumerate() {
            scores[(ages[index], column)] =
                normal_score((rank as f64 + 0.5) / count) / count.sqrt();
        }
        ages.dedup_by_key(|hours| *hours / 24);
        day_counts.push(ages.len() as f64);
    }

    let factors = principal_axes(&scores, MOST_FACTORS.min(sites.len() - 1));
    let longest = day_counts.iter().copied().fold(1.0, f64::max);
    let mut by_site = Vec::new();
    for (row, days) in factors.row_iter().zip(day_counts) {
        // A short history overlaps the others only in part, which shrinks its correlations.
        let loadings = row * (longest / days.max(1.0)).sqrt();
        let shrink = (MOST_COMMON_VARIANCE / loadings.norm_squared())
            .sqrt()
            .min(1.0);
        by_site.push(loadings.iter().map(|loading| loading * shrink).collect());
    }
    by_site
}

/// The ages in hours of a site's recent errors, and those errors.
fn hourly_errors(site: SiteView) -> (Vec<usize>, Vec<f64>) {
    let per_hour = site.view.calendar().per_hour() as i64;
    let last = site.view.measured_until() - 1;
    let mut ages = Vec::new();
    let mut errors = Vec::new();
    for observation in site.observations(site.past(COPULA_DAYS)) {
        let periods_ago = last - observation.period;
        // The matrix of scores has no row for an older error.
        let fits_matrix = periods_ago < 24 * COPULA_DAYS as i64 * per_hour;
        if fits_matrix && periods_ago % per_hour == 0 && !site.is_night(observation.forecast) {
            ages.push((periods_ago / per_hour) as usize);
            errors.push(observation.error());
        }
    }
    (ages, errors)
}

/// Iterated principal-axis factoring (Harman 1976), with a column of `scores` for each site. The
/// axes are found by subspace iteration, so the correlation matrix is never formed.
fn principal_axes(scores: &DMatrix<f64>, factors: usize) -> DMatrix<f64> {
    let sites = scores.ncols();
    let transposed = scores.transpose();
    let variances = DVector::from_fn(sites, |site, _| scores.column(site).norm_squared());
    let mut unique_variances = &variances * INITIAL_UNIQUE_SHARE;
    // Any start will do whose columns are independent. This one needs no random numbers.
    let mut axes = DMatrix::from_fn(sites, factors, |site, factor| {
        (factor as f64 * (site as f64 + 0.5) * 2.4).cos()
    });
    let mut loadings = axes.clone();
    for _ in 0..ITERATIONS {
        axes = axes.qr().q();
        // The correlation matrix times the axes.
        let mut image = &transposed * (scores * &axes);
        for factor in 0..factors {
            let reduced =
                image.column(factor) - unique_variances.component_mul(&axes.column(factor));
            let eigenvalue = reduced.dot(&axes.column(factor)).max(0.0);
            loadings.set_column(factor, &(axes.column(factor) * eigenvalue.sqrt()));
            // Adding the axis keeps negative eigenvalues from taking over.
            image.set_column(factor, &(reduced + axes.column(factor)));
        }
        unique_variances = DVector::from_fn(sites, |site, _| {
            (variances[site] - loadings.row(site).norm_squared()).max(0.0)
        });
        axes = image;
    }
    loadings
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_two_factor_correlation_is_recovered() {
        let truth = DMatrix::from_row_slice(
            6,
            2,
            &[
                0.8, 0.3, 0.7, 0.4, 0.6, 0.5, 0.7, -0.4, 0.6, -0.5, 0.2, -0.6,
            ],
        );
        let mut correlation = &truth * truth.transpose();
        correlation.fill_diagonal(1.0);
        let loadings = principal_axes(&correlation.clone().cholesky().unwrap().l().transpose(), 2);
        let mut implied = &loadings * loadings.transpose();
        implied.fill_diagonal(1.0);
        assert!((implied - correlation).amax() < 0.005);
    }
}
