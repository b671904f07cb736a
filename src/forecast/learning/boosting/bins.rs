//! Quantises each feature into bins that hold about equal numbers of rows.

pub const BINS: usize = 64;
/// The bins' edges are quantiles of a sample, which is thinned to no fewer rows than this.
const SAMPLE: usize = 2048;

/// A feature matrix in which each value is replaced by the index of its bin.
pub struct Binned {
    /// The number of features.
    pub width: usize,
    /// In row-major order.
    bins: Vec<u8>,
    /// For each feature, the highest value of each bin but the last.
    pub edges: Vec<Vec<f32>>,
}

impl Binned {
    /// `inputs` is in row-major order, with `width` features in a row.
    pub fn new(inputs: &[f32], width: usize) -> Self {
        // The stride shares no factor with 24, so a sample of hourly rows covers all hours.
        let stride = (inputs.len() / width / SAMPLE / 6) * 6 + 1;
        let sample = |feature: usize| inputs[feature..].iter().step_by(width * stride).copied();
        let edges: Vec<Vec<f32>> = (0..width)
            .map(|feature| edges(sample(feature).collect()))
            .collect();
        let cells = inputs.iter().zip(edges.iter().cycle());
        let bins = cells
            .map(|(value, edges)| edges.partition_point(|edge| edge < value) as u8)
            .collect();
        Self { width, bins, edges }
    }

    pub fn row(&self, row: u32) -> &[u8] {
        &self.bins[row as usize * self.width..][..self.width]
    }
}

fn edges(mut sample: Vec<f32>) -> Vec<f32> {
    sample.sort_unstable_by(f32::total_cmp);
    let mut edges: Vec<f32> = (1..BINS)
        .map(|bin| sample[bin * sample.len() / BINS])
        .collect();
    edges.dedup();
    edges
}
