//! A site's installed capacity over time, from its data and its settings.

/// The installed capacity in MW as a step function of time, which may be counted in periods or in
/// seconds. Each value in the data holds until the next. Before the first, the setting holds, and
/// without a setting that first value does.
pub struct InstalledCapacity {
    /// Each time at which the data's value changes, with the new value.
    changes: Vec<(i64, f64)>,
    initial: Option<f64>,
}

impl InstalledCapacity {
    /// `stated` has the data's times and values in ascending order of time.
    pub fn new(stated: impl Iterator<Item = (i64, f64)>, setting: Option<f64>) -> Self {
        let mut changes: Vec<(i64, f64)> = stated.collect();
        changes.dedup_by_key(|&mut (_, capacity)| capacity.to_bits());
        let first_stated = changes.first().map(|&(_, capacity)| capacity);
        Self {
            changes,
            initial: setting.or(first_stated),
        }
    }

    pub fn at(&self, time: i64) -> Option<f64> {
        let count = self.changes.partition_point(|&(start, _)| start <= time);
        let latest = self.changes[..count].last();
        latest.map(|&(_, capacity)| capacity).or(self.initial)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_data_outranks_the_setting_from_its_first_value_on() {
        let stated = [(10, 5.0), (11, 5.0), (20, 8.0)];
        let capacities = |setting| {
            let installed = InstalledCapacity::new(stated.into_iter(), setting);
            [9, 10, 19, 20, 99].map(|time| installed.at(time).unwrap())
        };
        assert_eq!(capacities(Some(3.0)), [3.0, 5.0, 5.0, 8.0, 8.0]);
        assert_eq!(capacities(None), [5.0, 5.0, 5.0, 8.0, 8.0]);
        assert_eq!(InstalledCapacity::new(std::iter::empty(), None).at(0), None);
    }
}
