//! What a run will add to the record, once its files are ready.

use std::path::{Path, PathBuf};

use super::entries::Run;
use super::file::Record;
use super::write::Writer;
use crate::base::error::Result;

type Write = dyn Fn(&Writer) -> Result<()> + Send + Sync;
type Check = dyn Fn(&Record) -> Result<()> + Send + Sync;

/// One transaction that has not begun.
pub struct Pending {
    path: PathBuf,
    task: Task,
}

enum Task {
    Add(Run, Box<Write>),
    Check(Box<Check>),
}

impl Pending {
    pub fn new(
        path: &Path,
        run: Run,
        write: impl Fn(&Writer) -> Result<()> + Send + Sync + 'static,
    ) -> Self {
        Self {
            path: path.into(),
            task: Task::Add(run, Box::new(write)),
        }
    }

    /// For a run that adds nothing, but whose files must still agree with the record.
    pub fn check_only(
        path: &Path,
        check: impl Fn(&Record) -> Result<()> + Send + Sync + 'static,
    ) -> Self {
        Self {
            path: path.into(),
            task: Task::Check(Box::new(check)),
        }
    }

    /// Adds everything or nothing. `when_certain` is called just before the commit, when the
    /// record is locked, has accepted every row, and has found room for them on the disk.
    pub fn commit<T>(&self, when_certain: impl FnOnce() -> Result<T>) -> Result<T> {
        match &self.task {
            Task::Check(check) => {
                check(&Record::open(&self.path)?)?;
                when_certain()
            }
            Task::Add(run, write) => {
                let writer = Writer::new(Record::begin(&self.path)?, run)?;
                write(&writer)?;
                let record = writer.record;
                record.checked(record.connection.cache_flush())?;
                let value = when_certain()?;
                record.commit()?;
                Ok(value)
            }
        }
    }
}
