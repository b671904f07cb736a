//! The same charts for each of many days, of which the reader picks one. Only their values go into the
//! page, as small whole numbers, so that a year stays light.

use serde::Serialize;

use super::chart::Chart;
use super::drawing::Frame;

#[derive(Debug, Default, Serialize)]
pub struct DayPicker {
    /// The distinct lists of times. Days with a clock change have their own.
    clocks: Vec<Vec<String>>,
    pub(super) days: Vec<PickedDay>,
    /// The day that the page opens on.
    #[serde(skip)]
    pub shown: usize,
}

#[derive(Debug, Serialize)]
pub struct PickedDay {
    #[serde(skip)]
    pub name: String,
    pub result: String,
    clock: usize,
    frames: Vec<Frame>,
}

impl DayPicker {
    /// Every day must have the same charts with the same layers, all of them lines or bands over one list of times.
    pub fn add(&mut self, name: String, result: String, charts: &[Chart]) {
        let labels = &charts[0].labels;
        let clock = self
            .clocks
            .iter()
            .position(|known| known == labels)
            .unwrap_or_else(|| {
                self.clocks.push(labels.clone());
                self.clocks.len() - 1
            });
        self.days.push(PickedDay {
            name,
            result,
            clock,
            frames: charts.iter().map(Frame::of).collect(),
        });
    }

    pub(super) fn json(&self) -> String {
        serde_json::to_string(self).unwrap_or_default()
    }
}
