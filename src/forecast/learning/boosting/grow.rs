//! Growing one tree: the leaf that gains most is split, until there are enough.

use std::ops::Range;

use rand::{Rng, RngExt};

use super::bins::{BINS, Binned};
use super::tree::{Node, Tree};

const FEWEST_ROWS_IN_LEAF: f32 = 20.0;

/// Over some rows, the sum of their residuals and their number.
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

    fn less(self, other: Self) -> Self {
        Self {
            residual: self.residual - other.residual,
            count: self.count - other.count,
        }
    }

    /// How far fitting their mean lowers the sum of squares.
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
    /// Where its rows stand in the grower's two lists.
    drawn: Range<usize>,
    others: Range<usize>,
    /// For each of the tree's features.
    histograms: Vec<Histogram>,
    best: Option<Split>,
}

pub struct Grower<'a> {
    pub binned: &'a Binned,
    pub residuals: &'a [f32],
    pub features: &'a [usize],
    /// The rows that the tree learns from, and those that only follow it to their leaves.
    pub drawn: Vec<u32>,
    pub others: Vec<u32>,
}

impl Grower<'_> {
    /// Leaves hold `rate` times their mean residual, which is also added to each row's `fitted`.
    pub fn grow(
        mut self,
        most_leaves: usize,
        rate: f32,
        fitted: &mut [f32],
        rng: &mut impl Rng,
    ) -> Tree {
        let (drawn, others) = (0..self.drawn.len(), 0..self.others.len());
        let histograms = self.histograms(drawn.clone());
        let mut leaves = vec![Leaf {
            node: 0,
            drawn,
            others,
            best: self.best_split(&histograms, rng),
            histograms,
        }];
        let mut nodes = vec![Node::Leaf(0.0)];

        while let Some((place, split)) =
            most_gaining(&leaves).filter(|_| leaves.len() < most_leaves)
        {
            let (parent, threshold) = (
                leaves.swap_remove(place),
                self.binned.edges[split.feature][split.bin],
            );
            nodes[parent.node] = Node::Split(split.feature as u16, threshold, nodes.len() as u16);
            leaves.extend(self.children(parent, split, nodes.len(), rng));
            nodes.extend([Node::Leaf(0.0); 2]);
        }

        for leaf in leaves {
            let sums = total(&leaf.histograms[0]);
            let value = rate * sums.residual / sums.count.max(1.0);
            nodes[leaf.node] = Node::Leaf(value);
            let rows = self.drawn[leaf.drawn]
                .iter()
                .chain(&self.others[leaf.others]);
            rows.for_each(|&row| fitted[row as usize] += value);
        }
        Tree(nodes)
    }

    /// Only the smaller child's rows are counted. The other's histograms are the parent's less those.
    fn children(
        &mut self,
        parent: Leaf,
        split: Split,
        node: usize,
        rng: &mut impl Rng,
    ) -> [Leaf; 2] {
        let goes_left = |row: u32| usize::from(self.binned.row(row)[split.feature]) <= split.bin;
        let drawn = partition(&mut self.drawn, parent.drawn, goes_left);
        let others = partition(&mut self.others, parent.others, goes_left);

        let smaller = usize::from(drawn[1].len() < drawn[0].len());
        let mut histograms = [self.histograms(drawn[smaller].clone()), parent.histograms];
        let [counted, rest] = &mut histograms;
        for (rest, counted) in rest
            .as_flattened_mut()
            .iter_mut()
            .zip(counted.as_flattened())
        {
            *rest = rest.less(*counted);
        }
        histograms.rotate_left(smaller);

        [0, 1].map(|side| {
            let histograms = std::mem::take(&mut histograms[side]);
            let best = self.best_split(&histograms, rng);
            Leaf {
                node: node + side,
                drawn: drawn[side].clone(),
                others: others[side].clone(),
                histograms,
                best,
            }
        })
    }

    fn histograms(&self, rows: Range<usize>) -> Vec<Histogram> {
        let mut histograms = vec![[Sums::default(); BINS]; self.features.len()];
        for &row in &self.drawn[rows] {
            let (bins, sums) = (
                self.binned.row(row),
                Sums {
                    residual: self.residuals[row as usize],
                    count: 1.0,
                },
            );
            for (histogram, &feature) in histograms.iter_mut().zip(self.features) {
                histogram[usize::from(bins[feature]) % BINS].add(sums);
            }
        }
        histograms
    }

    /// The best of one random split point for each feature.
    fn best_split(&self, histograms: &[Histogram], rng: &mut impl Rng) -> Option<Split> {
        let (whole, mut best) = (total(&histograms[0]), None::<Split>);
        for (histogram, &feature) in histograms.iter().zip(self.features) {
            let first = histogram.iter().position(|sums| sums.count > 0.0)?;
            let last = histogram.iter().rposition(|sums| sums.count > 0.0)?;
            if first == last {
                continue;
            }
            let bin = rng.random_range(first..last);
            let left = total(&histogram[first..=bin]);
            let right = whole.less(left);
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

fn most_gaining(leaves: &[Leaf]) -> Option<(usize, Split)> {
    let splits = leaves
        .iter()
        .enumerate()
        .filter_map(|(place, leaf)| Some((place, leaf.best?)));
    splits.max_by(|a, b| a.1.gain.total_cmp(&b.1.gain))
}

/// Moves the rows that go left to the front of their range, and gives both parts. It has no branch to mispredict.
fn partition(
    rows: &mut [u32],
    range: Range<usize>,
    goes_left: impl Fn(u32) -> bool,
) -> [Range<usize>; 2] {
    let mut middle = range.start;
    for place in range.clone() {
        let is_left = goes_left(rows[place]);
        rows.swap(place, middle);
        middle += usize::from(is_left);
    }
    [range.start..middle, middle..range.end]
}
