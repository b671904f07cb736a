//! A Cholesky factor that gains and loses one variable at a time, in place.

use crate::base::numeric::dot;

/// The lower triangle L of a Gram matrix G = LLᵀ. Row i has i + 1 entries.
#[derive(Debug, Clone, Default)]
pub struct Factor {
    rows: Vec<Vec<f64>>,
}

impl Factor {
    /// Solves Lx = `values` in place, by forward substitution.
    fn forward(&self, values: &mut [f64]) {
        for (index, row) in self.rows.iter().enumerate() {
            values[index] = (values[index] - dot(&row[..index], values)) / row[index];
        }
    }

    /// Adds a variable, given its products with the others and with itself. One that the others
    /// already span gets a tiny pivot, and the lasso then trades it against them.
    pub fn push(&mut self, mut products: Vec<f64>, square: f64) {
        self.forward(&mut products);
        let pivot = (square - dot(&products, &products)).max(1e-11 * square);
        products.push(pivot.sqrt());
        self.rows.push(products);
    }

    /// Removes a variable. Givens rotations make the rows below it triangular again.
    pub fn remove(&mut self, index: usize) {
        self.rows.remove(index);
        let mut rotations: Vec<(f64, f64)> = Vec::new();
        for row in &mut self.rows[index..] {
            for (column, &(cosine, sine)) in (index..).zip(&rotations) {
                let left = row[column];
                let right = row[column + 1];
                row[column] = cosine * left + sine * right;
                row[column + 1] = cosine * right - sine * left;
            }
            // A new rotation folds the entry beyond the diagonal into the diagonal.
            let extra = row.pop().unwrap_or(0.0);
            let last = row.len() - 1;
            let length = (row[last] * row[last] + extra * extra).sqrt();
            rotations.push((row[last] / length, extra / length));
            row[last] = length;
        }
    }

    /// Solves Gx = `values`.
    pub fn solve(&self, mut values: Vec<f64>) -> Vec<f64> {
        self.forward(&mut values);
        for (index, row) in self.rows.iter().enumerate().rev() {
            let value = values[index] / row[index];
            for (earlier, entry) in values[..index].iter_mut().zip(row) {
                *earlier -= value * entry;
            }
            values[index] = value;
        }
        values
    }
}
