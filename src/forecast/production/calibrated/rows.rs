//! Products with a design matrix, each in one pass over its rows and without a copy of it.

use fearless_simd::{Level, dispatch};
use nalgebra::{DMatrix, DMatrixView, Dyn};

use crate::base::numeric::dot;

/// The Gram matrix is summed over blocks of this many rows, which fit the cache.
const BLOCK_ROWS: usize = 256;
/// The Gram matrix is computed in horizontal strips of this height.
const STRIP: usize = 40;

/// A borrowed design matrix X.
pub struct Rows<'a> {
    /// In row-major order.
    pub values: &'a [f32],
    pub width: usize,
}

impl Rows<'_> {
    /// X·b.
    pub fn times(&self, coefficients: &[f32]) -> Vec<f32> {
        let mut products = vec![0.0; self.values.len() / self.width];
        let rows = self.values.chunks_exact(self.width);
        dispatch!(Level::new(), _ => for (product, row) in products.iter_mut().zip(rows) {
            *product = dot(row, coefficients);
        });
        products
    }

    /// Xᵀ·w.
    pub fn weighted_sum(&self, weights: &[f32]) -> Vec<f32> {
        let mut sums = vec![0.0; self.width];
        let rows = self.values.chunks_exact(self.width);
        dispatch!(Level::new(), _ => for (row, weight) in rows.zip(weights) {
            for (sum, input) in sums.iter_mut().zip(row) {
                *sum += input * weight;
            }
        });
        sums
    }

    /// Xᵀ·diag(w)·X.
    pub fn gram(&self, weights: &[f32]) -> DMatrix<f64> {
        let width = self.width;
        let mut weighted = Vec::new();
        let mut gram = DMatrix::zeros(width, width);
        for (block, weights) in self
            .values
            .chunks(BLOCK_ROWS * width)
            .zip(weights.chunks(BLOCK_ROWS))
        {
            weighted.clear();
            for (row, weight) in block.chunks_exact(width).zip(weights) {
                weighted.extend(row.iter().map(|input| input * weight));
            }
            let count = weights.len();
            let rows = DMatrixView::from_slice_with_strides_generic(
                block,
                Dyn(count),
                Dyn(width),
                Dyn(width),
                Dyn(1),
            );
            let weighted = DMatrixView::from_slice(&weighted, width, count);
            // The Gram matrix is symmetric, so each strip stops at the diagonal.
            for top in (0..width).step_by(STRIP) {
                let end = width.min(top + STRIP);
                let mut strip = gram.view_range_mut(top..end, ..end);
                strip.gemm(
                    1.0,
                    &weighted.rows_range(top..end),
                    &rows.columns_range(..end),
                    1.0,
                );
            }
        }
        gram.fill_upper_triangle_with_lower_triangle();
        gram.cast()
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::DVector;

    use super::*;
    use crate::testing::{assert_all_near, noise};

    #[test]
    fn the_products_are_those_of_plain_matrices() {
        let random_values = |seed, count| {
            (0..count)
                .map(|index| noise(seed, index) as f32)
                .collect::<Vec<f32>>()
        };
        let to_f64 = |values: &[f32]| DVector::from_column_slice(values).cast::<f64>();
        // The last block has two rows, which nalgebra multiplies by another way.
        let values = random_values(1, 258 * 43);
        let weights = random_values(2, 258);
        let coefficients = random_values(3, 43);
        let rows = Rows {
            values: &values,
            width: 43,
        };
        let x = DMatrix::from_row_slice(258, 43, &values).cast::<f64>();

        assert_all_near(
            to_f64(&rows.times(&coefficients)).as_slice(),
            (&x * to_f64(&coefficients)).as_slice(),
            1e-4,
        );
        assert_all_near(
            to_f64(&rows.weighted_sum(&weights)).as_slice(),
            x.tr_mul(&to_f64(&weights)).as_slice(),
            1e-3,
        );
        let gram = x.transpose() * DMatrix::from_diagonal(&to_f64(&weights)) * &x;
        assert_all_near(rows.gram(&weights).as_slice(), gram.as_slice(), 1e-3);
    }
}
