//! A Cholesky factor that gains and loses one variable at a time, in place.

use crate::base::numeric::dot;

/// Row i of the lower triangle has i + 1 entries.
#[derive(Debug, Clone, Default)]
pub struct Factor {
    rows: Vec<Vec<f64>>,
}

impl Factor {
    fn forward(&self, values: &mut [f64]) {
        for (index, row) in self.rows.iter().enumerate() {
            values[index] = (values[index] - dot(&row[..index], values)) / row[index];
        }
    }

    /// Adds a variable, given its products with the others and with itself. One that the others
    /// already span gets a tiny pivot, and the lasso then trades it against them.
    pub fn push(&mut self, mut products: Vec<f64>, square: f64) {
        self.forward(&mut products);
        products.push(
            (square - dot(&products, &products))
                .max(1e-11 * square)
                .sqrt(),
        );
        self.rows.push(products);
    }

    /// Rotations bring the rows below back to a triangle.
    pub fn remove(&mut self, index: usize) {
        self.rows.remove(index);
        let mut rotations: Vec<(f64, f64)> = Vec::new();
        for row in &mut self.rows[index..] {
            for (at, &(cosine, sine)) in (index..).zip(&rotations) {
                (row[at], row[at + 1]) = (
                    cosine * row[at] + sine * row[at + 1],
                    cosine * row[at + 1] - sine * row[at],
                );
            }
            let (extra, last) = (row.pop().unwrap_or(0.0), row.len() - 1);
            let length = (row[last] * row[last] + extra * extra).sqrt();
            rotations.push((row[last] / length, extra / length));
            row[last] = length;
        }
    }

    pub fn solve(&self, mut values: Vec<f64>) -> Vec<f64> {
        self.forward(&mut values);
        for (index, row) in self.rows.iter().enumerate().rev() {
            let value = values[index] / row[index];
            values[..index]
                .iter_mut()
                .zip(row)
                .for_each(|(earlier, entry)| *earlier -= value * entry);
            values[index] = value;
        }
        values
    }
}
