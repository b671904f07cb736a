//! Each feature's values, sorted into equally full bins.

pub const BINS: usize = 64;
/// The edges are taken from about so many rows.
const SAMPLE: usize = 2048;

pub struct Binned {
    pub width: usize,
    /// Row after row.
    bins: Vec<u8>,
    /// For each feature, the highest value of each bin but the last.
    pub edges: Vec<Vec<f32>>,
}

impl Binned {
    /// `inputs` runs row after row.
    pub fn new(inputs: &[f32], width: usize) -> Self {
        // An odd stride, so that hourly rows are not all taken at the same hours.
        let stride = (inputs.len() / width / SAMPLE / 6) * 6 + 1;
        let edges: Vec<Vec<f32>> = (0..width)
            .map(|feature| {
                edges(
                    inputs[feature..]
                        .iter()
                        .step_by(width * stride)
                        .copied()
                        .collect(),
                )
            })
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
