//! Grows one tree leaf-wise: the leaf whose split gains most is split, until there are enough.

use std::ops::Range;

use rand::{Rng, RngExt};

use super::bins::{BINS, Binned};
use super::tree::{Node, Tree};

const FEWEST_ROWS_IN_LEAF: f32 = 20.0;

/// The number of rows in a set, and the sum of their residuals.
#[derive(Debug, Clone, Copy, Default)]
struct Sums {
    residual: f32,
    count: f32,
}

impl Sums {
    fn add(&mut self, other: Self) {
        self.residual += other.residual;
        self.count += other.count;
    }

    fn minus(self, other: Self) -> Self {
        Self {
            residual: self.residual - other.residual,
            count: self.count - other.count,
        }
    }

    /// How much the sum of squares falls if these rows are predicted by their mean residual.
    fn explained(self) -> f32 {
        self.residual * self.residual / self.count
    }
}

type Histogram = [Sums; BINS];

#[derive(Clone, Copy)]
struct Split {
    feature: usize,
    /// The last bin on the left.
    bin: usize,
    gain: f32,
}

struct Leaf {
    node: usize,
    /// The leaf's rows, as ranges of the grower's two lists.
    in_bag: Range<usize>,
    out_of_bag: Range<usize>,
    /// One for each of the tree's features.
    histograms: Vec<Histogram>,
    best: Option<Split>,
}

/// The data from which one tree is grown.
pub struct Grower<'a> {
    pub binned: &'a Binned,
    pub residuals: &'a [f32],
    pub features: &'a [usize],
    /// The rows that the tree is fitted on.
    pub in_bag: Vec<u32>,
    /// The other rows. They are partitioned too, so that their predictions can be updated.
    pub out_of_bag: Vec<u32>,
}

impl Grower<'_> {
    /// Each leaf predicts `rate` times its mean residual. That is also added to `fitted` for its
    /// rows.
    pub fn grow(
        mut self,
        most_leaves: usize,
        rate: f32,
        fitted: &mut [f32],
        rng: &mut impl Rng,
    ) -> Tree {
        let in_bag = 0..self.in_bag.len();
        let out_of_bag = 0..self.out_of_bag.len();
        let histograms = self.histograms(in_bag.clone());
        let mut leaves = vec![Leaf {
            node: 0,
            in_bag,
            out_of_bag,
            best: self.best_split(&histograms, rng),
            histograms,
        }];
        let mut nodes = vec![Node::Leaf(0.0)];

        while let Some((index, split)) =
            best_leaf_to_split(&leaves).filter(|_| leaves.len() < most_leaves)
        {
            let parent = leaves.swap_remove(index);
            let threshold = self.binned.edges[split.feature][split.bin];
            nodes[parent.node] = Node::Split(split.feature as u16, threshold, nodes.len() as u16);
            leaves.extend(self.children(parent, split, nodes.len(), rng));
            nodes.extend([Node::Leaf(0.0); 2]);
        }

        for leaf in leaves {
            let sums = total(&leaf.histograms[0]);
            let value = rate * sums.residual / sums.count.max(1.0);
            nodes[leaf.node] = Node::Leaf(value);
            let rows = self.in_bag[leaf.in_bag]
                .iter()
                .chain(&self.out_of_bag[leaf.out_of_bag]);
            rows.for_each(|&row| fitted[row as usize] += value);
        }
        Tree(nodes)
    }

    /// Splits a leaf into the nodes `node` and `node + 1`. Only the smaller child's rows are
    /// counted, since the other's histograms are the parent's less those.
    fn children(
        &mut self,
        parent: Leaf,
        split: Split,
        node: usize,
        rng: &mut impl Rng,
    ) -> [Leaf; 2] {
        let goes_left = |row: u32| usize::from(self.binned.row(row)[split.feature]) <= split.bin;
        let in_bag = partition(&mut self.in_bag, parent.in_bag, goes_left);
        let out_of_bag = partition(&mut self.out_of_bag, parent.out_of_bag, goes_left);

        let smaller = usize::from(in_bag[1].len() < in_bag[0].len());
        let mut histograms = [self.histograms(in_bag[smaller].clone()), parent.histograms];
        let [counted, rest] = &mut histograms;
        for (rest, counted) in rest
            .as_flattened_mut()
            .iter_mut()
            .zip(counted.as_flattened())
        {
            *rest = rest.minus(*counted);
        }
        histograms.rotate_left(smaller);

        [0, 1].map(|side| {
            let histograms = std::mem::take(&mut histograms[side]);
            let best = self.best_split(&histograms, rng);
            Leaf {
                node: node + side,
                in_bag: in_bag[side].clone(),
                out_of_bag: out_of_bag[side].clone(),
                histograms,
                best,
            }
        })
    }

    fn histograms(&self, rows: Range<usize>) -> Vec<Histogram> {
        let mut histograms = vec![[Sums::default(); BINS]; self.features.len()];
        for &row in &self.in_bag[rows] {
            let bins = self.binned.row(row);
            let sums = Sums {
                residual: self.residuals[row as usize],
                count: 1.0,
            };
            for (histogram, &feature) in histograms.iter_mut().zip(self.features) {
                histogram[usize::from(bins[feature]) % BINS].add(sums);
            }
        }
        histograms
    }

    /// The best of one random split point for each feature.
    fn best_split(&self, histograms: &[Histogram], rng: &mut impl Rng) -> Option<Split> {
        let whole = total(&histograms[0]);
        let mut best = None::<Split>;
        for (histogram, &feature) in histograms.iter().zip(self.features) {
            let first = histogram.iter().position(|sums| sums.count > 0.0)?;
            let last = histogram.iter().rposition(|sums| sums.count > 0.0)?;
            if first == last {
                continue;
            }
            let bin = rng.random_range(first..last);
            let left = total(&histogram[first..=bin]);
            let right = whole.minus(left);
            let gain = left.explained() + right.explained() - whole.explained();
            if left.count.min(right.count) >= FEWEST_ROWS_IN_LEAF
                && gain > best.map_or(0.0, |best| best.gain)
            {
                best = Some(Split { feature, bin, gain });
            }
        }
        best
    }
}

fn total(bins: &[Sums]) -> Sums {
    let mut total = Sums::default();
    bins.iter().for_each(|&sums| total.add(sums));
    total
}

fn best_leaf_to_split(leaves: &[Leaf]) -> Option<(usize, Split)> {
    let splits = leaves
        .iter()
        .enumerate()
        .filter_map(|(index, leaf)| Some((index, leaf.best?)));
    splits.max_by(|a, b| a.1.gain.total_cmp(&b.1.gain))
}

/// Moves the rows that go left to the front of `range`, and returns both parts. The loop has no
/// branch to mispredict.
fn partition(
    rows: &mut [u32],
    range: Range<usize>,
    goes_left: impl Fn(u32) -> bool,
) -> [Range<usize>; 2] {
    let mut middle = range.start;
    for index in range.clone() {
        let is_left = goes_left(rows[index]);
        rows.swap(index, middle);
        middle += usize::from(is_left);
    }
    [range.start..middle, middle..range.end]
}
