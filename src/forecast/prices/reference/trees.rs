//! `tree` and `forest`: smartcore's regression trees on recent hours, fed back.
//!
//! The forest is that of Breiman (2001).

use smartcore::ensemble::random_forest_regressor::{
    RandomForestRegressor, RandomForestRegressorParameters,
};
use smartcore::linalg::basic::matrix::DenseMatrix;
use smartcore::tree::decision_tree_regressor::{
    DecisionTreeRegressor, DecisionTreeRegressorParameters,
};

use super::lags;
use crate::base::numeric::Key;
use crate::forecast::prices::history::{HOURS, History};
use crate::forecast::prices::model::{Built, Failure, Fitted, PriceModel};
use crate::forecast::prices::options::Options;

const WINDOW_DAYS: usize = 91;
const MIN_LEAF_SAMPLES: usize = 5;

struct Trees {
    lags: usize,
    depth: u16,
    /// The number of trees in a forest, or `None` for a single tree on all rows and inputs.
    forest: Option<usize>,
}

pub fn tree(options: &mut Options) -> Built {
    Ok(Box::new(Trees {
        lags: options.count("lags", 24, 1, 336)?,
        depth: options.count("depth", 6, 1, 30)? as u16,
        forest: None,
    }))
}

pub fn forest(options: &mut Options) -> Built {
    let forest = Some(options.count("trees", 100, 1, 2000)?);
    Ok(Box::new(Trees {
        lags: options.count("lags", 24, 1, 336)?,
        depth: options.count("depth", 10, 1, 30)? as u16,
        forest,
    }))
}

type Predictor =
    Box<dyn Fn(&DenseMatrix<f64>) -> Result<Vec<f64>, smartcore::error::Failed> + Send>;
/// Forecasts one hour from the hours before it.
type NextHour = Box<dyn Fn(&[f64]) -> Result<f64, Failure> + Send>;

impl Trees {
    fn learn(
        &self,
        examples: Vec<(&[f64], f64)>,
        key: Key,
    ) -> Result<NextHour, smartcore::error::Failed> {
        let (rows, outcomes): (Vec<&[f64]>, Vec<f64>) = examples.into_iter().unzip();
        let inputs = DenseMatrix::from_2d_array(&rows)?;
        let seed = rand::RngExt::random(&mut key.rng());
        // smartcore counts the root as a level.
        let levels = self.depth + 1;
        let predict: Predictor = if let Some(count) = self.forest {
            let parameters = RandomForestRegressorParameters::default()
                .with_n_trees(count)
                .with_m(self.lags.div_ceil(3))
                .with_seed(seed);
            let forest = RandomForestRegressor::fit(
                &inputs,
                &outcomes,
                parameters
                    .with_max_depth(levels)
                    .with_min_samples_leaf(MIN_LEAF_SAMPLES),
            )?;
            Box::new(move |row| forest.predict(row))
        } else {
            let parameters = DecisionTreeRegressorParameters {
                seed: Some(seed),
                ..Default::default()
            };
            let tree = DecisionTreeRegressor::fit(
                &inputs,
                &outcomes,
                parameters
                    .with_max_depth(levels)
                    .with_min_samples_leaf(MIN_LEAF_SAMPLES),
            )?;
            Box::new(move |row| tree.predict(row))
        };
        Ok(Box::new(move |lags| {
            DenseMatrix::from_2d_array(&[lags])
                .and_then(|row| predict(&row))
                .map(|values| values[0])
                .map_err(|error| error.to_string())
        }))
    }
}

impl PriceModel for Trees {
    fn required_days(&self) -> usize {
        7 + self.lags.div_ceil(HOURS)
    }

    fn uses_drivers(&self) -> bool {
        false
    }

    fn refit_days(&self) -> usize {
        if self.forest.is_some() { 28 } else { 7 }
    }

    fn fit(&self, history: &History, key: Key) -> Result<Box<dyn Fitted>, Failure> {
        let examples = lags::examples(history, history.latest(WINDOW_DAYS), self.lags);
        let next = self
            .learn(examples, key)
            .map_err(|error| error.to_string())?;
        let count = self.lags;
        Ok(Box::new(move |history: &History| {
            lags::feed_back(history, count, &next)
        }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_all_near, reference};

    /// A forest's draws differ between libraries, so it agrees only roughly.
    #[test]
    fn fits_match_scikit_learn() {
        let series = reference("series");
        let examples: Vec<(&[f64], f64)> = series
            .windows(4)
            .map(|window| (&window[..3], window[3]))
            .collect();
        for (forest, name, tolerance) in [(None, "tree", 1e-9), (Some(500), "forest", 0.6)] {
            let next = Trees {
                lags: 3,
                depth: 3,
                forest,
            }
            .learn(examples.clone(), Key::new(0))
            .unwrap();
            let fitted: Vec<f64> = examples
                .iter()
                .take(24)
                .map(|(lags, _)| next(lags).unwrap())
                .collect();
            assert_all_near(&fitted, &reference(name), tolerance);
        }
    }
}
