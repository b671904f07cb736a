//! Splits an ensemble whose marginals are known into stratified samples.
//!
//! With four samples, the first has every fourth of a period's quantiles, the second has the ones
//! after those, and so on. Each sample's paths are ranked among themselves. So each is a Latin
//! hypercube sample of the day (McKay, Beckman and Conover 1979), and is the same whether or not the
//! later ones are simulated.

use std::ops::Range;

use crate::forecast::scoring::ranking;

/// The most paths in one sample.
pub const SAMPLE_PATHS: usize = 2500;

/// How a period's members are dealt to the paths.
#[derive(Debug, Clone, Copy)]
pub struct Strata {
    members: usize,
    samples: usize,
    /// How many of the samples are simulated.
    simulated: usize,
}

impl Strata {
    /// All the members as one sample.
    pub fn whole(members: usize) -> Self {
        Self {
            members,
            samples: 1,
            simulated: 1,
        }
    }

    /// As few samples are simulated as hold the first `wanted_paths` paths.
    pub fn new(members: usize, wanted_paths: usize) -> Self {
        let samples = members.div_ceil(SAMPLE_PATHS);
        let all = Self {
            members,
            samples,
            simulated: samples,
        };
        let wanted = all.path_ranges().filter(|paths| paths.start < wanted_paths);
        Self {
            simulated: wanted.count(),
            ..all
        }
    }

    /// How many paths are simulated.
    pub fn paths(self) -> usize {
        self.path_ranges().last().map_or(0, |paths| paths.end)
    }

    /// How many paths are ranked together.
    pub fn sample_size(self) -> usize {
        self.members.div_ceil(self.samples)
    }

    /// Gives each path the member of its rank in its sample. `levels` has a value for each simulated
    /// path, of which only the order counts.
    pub fn deal(self, sorted: &[f32], levels: &[f32]) -> Vec<f32> {
        let mut dealt = vec![0.0; levels.len()];
        for (sample, paths) in self.path_ranges().enumerate() {
            let members = sorted[sample..].iter().step_by(self.samples);
            for (path, &member) in ranking(&levels[paths.clone()]).into_iter().zip(members) {
                dealt[paths.start + path as usize] = member;
            }
        }
        dealt
    }

    /// The paths of each simulated sample.
    fn path_ranges(self) -> impl Iterator<Item = Range<usize>> {
        let start = move |sample: usize| {
            sample * (self.members / self.samples) + sample.min(self.members % self.samples)
        };
        (0..self.simulated).map(move |sample| start(sample)..start(sample + 1))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::forecast::scoring::ascending;

    #[test]
    fn each_member_is_dealt_once_and_the_first_sample_stands_alone() {
        for count in [100, 2500, 2501, 7502, 10_000] {
            let sorted: Vec<f32> = (0..count).map(|rank| rank as f32).collect();
            let levels: Vec<f32> = (0..count)
                .map(|path| (path * 7919 % count) as f32)
                .collect();
            let all = Strata::new(count, count);
            assert_eq!(all.paths(), count);
            let dealt = all.deal(&sorted, &levels);
            assert_eq!(ascending(&dealt), sorted);

            let first = Strata::new(count, 1);
            let size = first.paths();
            assert_eq!(size, all.sample_size());
            assert_eq!(first.deal(&sorted, &levels[..size]), dealt[..size]);
            let mut ranked: Vec<usize> = (0..size).collect();
            ranked.sort_by_key(|&path| levels[path] as usize);
            for (rank, path) in ranked.into_iter().enumerate() {
                assert_eq!(dealt[path], sorted[rank * all.samples]);
            }
        }
    }
}
