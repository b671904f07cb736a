//! The same charts for each of many days, of which the reader picks one. The page holds only their
//! values, as small whole numbers, so that a year's charts keep it small. Its script draws them.

use serde::Serialize;

use super::chart::Chart;
use super::drawing::Frame;

/// The days to pick from. The page's script reads it as JSON.
#[derive(Debug, Default, Serialize)]
pub struct DayPicker {
    /// The distinct lists of time labels. Most days share one, and a clock change needs another.
    clocks: Vec<Vec<String>>,
    pub(super) days: Vec<PickedDay>,
    /// The index of the day that the page opens on.
    #[serde(skip)]
    pub shown: usize,
}

#[derive(Debug, Serialize)]
pub struct PickedDay {
    #[serde(skip)]
    pub name: String,
    /// A sentence on how the day went.
    pub result: String,
    /// An index into `DayPicker::clocks`.
    clock: usize,
    /// One for each chart.
    frames: Vec<Frame>,
}

impl DayPicker {
    /// Every day must have the same charts with the same layers. All layers must be lines or bands,
    /// and all of a day's charts must share their time labels.
    pub fn add(&mut self, name: String, result: String, charts: &[Chart]) {
        let labels = &charts[0].labels;
        let known = self.clocks.iter().position(|clock| clock == labels);
        let clock = known.unwrap_or(self.clocks.len());
        if known.is_none() {
            self.clocks.push(labels.clone());
        }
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
