//! An ESS schedule, with the revision that follows from the day's earlier ones.

use jiff::Timestamp;

use crate::app::record::Nomination;
use crate::app::report::File;
use crate::base::calendar::instant;
use crate::base::clock;
use crate::base::error::{Error, Result};
use crate::base::units::Mw;
use crate::data::input::sha256;
use crate::market::forms::{OrderBook, Parties, schedule_document};

const FILE_NAME: &str = "schedule.xml";

/// A nomination with its document.
pub struct Schedule {
    pub nomination: Nomination,
    /// The day's last nomination in the record, when this one was made.
    pub last: Option<Nomination>,
    document: String,
}

impl Schedule {
    /// A schedule that says what the `last` one said is that same document again. Any other gets the
    /// next revision, or `least_revision` if that is higher.
    pub fn new(
        book: &OrderBook,
        volumes: &[Mw],
        parties: &Parties,
        least_revision: u32,
        last: Option<Nomination>,
    ) -> Result<Self> {
        let write = |revision, created: Timestamp| {
            let document = schedule_document(book, volumes, parties, revision, created);
            let document = document.map_err(Error::io("write", FILE_NAME))?;
            let nomination = Nomination {
                day: book.day,
                revision,
                created_at: created.as_second(),
                sha256: sha256(document.as_bytes()),
            };
            Ok(Self {
                nomination,
                last: last.clone(),
                document,
            })
        };
        let Some(last) = &last else {
            return write(least_revision, clock::now()?);
        };
        let repeated: Self = write(last.revision, instant(last.created_at))?;
        if !repeated.is_new() && least_revision <= last.revision {
            return Ok(repeated);
        }
        write(least_revision.max(last.revision + 1), clock::now()?)
    }

    /// Whether the record lacks it.
    pub fn is_new(&self) -> bool {
        self.last.as_ref() != Some(&self.nomination)
    }

    pub fn file(&self) -> File {
        File::Text {
            name: FILE_NAME,
            content: self.document.clone(),
        }
    }
}
