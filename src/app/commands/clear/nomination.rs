//! The ESS schedule of what was sold and bought, with the revision that follows from the record.

use jiff::Timestamp;

use crate::app::commands::bid::schedule_parties;
use crate::app::commands::findings::Findings;
use crate::app::record::{Clearing, Nomination, Record, RecordedBid};
use crate::app::report::File;
use crate::app::settings::Settings;
use crate::base::calendar::{Calendar, instant};
use crate::base::choices::OrderForm;
use crate::base::clock;
use crate::base::error::{Error, Result};
use crate::base::units::Mw;
use crate::data::input::sha256;
use crate::market::forms::{OrderBook, schedule_document};

const FILE_NAME: &str = "schedule.xml";

/// A nomination with its document.
pub struct Schedule {
    pub nomination: Nomination,
    /// Whether the record lacks it.
    pub is_new: bool,
    document: String,
}

impl Schedule {
    pub fn file(&self) -> File {
        File::Text {
            name: FILE_NAME,
            content: self.document.clone(),
        }
    }
}

/// Missing unless the settings ask for a schedule or name its parties.
///
/// A schedule that says what the last one said is that same document again. Any other gets the next
/// revision, or `--revision` if that is higher.
pub fn schedule(
    record: &Record,
    settings: &Settings,
    bid: &RecordedBid,
    clearing: &Clearing,
    calendar: &Calendar,
    findings: &mut Findings,
) -> Result<Option<Schedule>> {
    if !settings.orders.contains(&OrderForm::Ess)
        && settings.sender.is_none()
        && settings.receiver.is_none()
    {
        return Ok(None);
    }
    let parties = schedule_parties(settings, findings)?;
    let book = OrderBook {
        product_seconds: bid.product_seconds(),
        ..OrderBook::new(bid.day, calendar, &settings.auction_terms(), &bid.orders)
    };
    let starts = bid.seconds.clone().step_by(book.product_seconds as usize);
    let volumes: Vec<Mw> = starts
        .map(|start| clearing.sold(&(start..start + book.product_seconds)))
        .collect();
    let write = |revision, created: Timestamp| {
        let document = schedule_document(&book, &volumes, &parties, revision, created);
        let document = document.map_err(Error::io("write", FILE_NAME))?;
        let nomination = Nomination {
            day: bid.day,
            revision,
            created_at: created.as_second(),
            sha256: Some(sha256(document.as_bytes())),
        };
        Ok(Schedule {
            nomination,
            is_new: true,
            document,
        })
    };

    let Some(last) = record.nomination(bid.day)? else {
        return write(settings.revision, clock::now()?).map(Some);
    };
    let repeated = write(last.revision, instant(last.created_at))?;
    if repeated.nomination == last && settings.revision <= last.revision {
        return Ok(Some(Schedule {
            is_new: false,
            ..repeated
        }));
    }
    write(settings.revision.max(last.revision + 1), clock::now()?).map(Some)
}
