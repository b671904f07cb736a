//! The report of `score`.

use super::content::Content;
use super::render::Document;
use super::shared::quality;
use crate::base::table::Summary;
use crate::forecast::scoring::Leaderboard;

pub fn content(league: &Leaderboard) -> Content {
    let mut sections = quality::sections(league);
    sections[0].is_note_key = true;
    Content {
        summary: Summary::default().group("forecasts", Some(quality::summary(league))),
        document: Document {
            title: "Forecast scores".into(),
            headline: vec![quality::headline(league)],
            sections,
            ..Document::default()
        },
        files: Vec::new(),
    }
}
