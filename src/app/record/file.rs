//! Opens the record's file, tells it from other files, and explains SQLite's errors.

use std::path::{Path, PathBuf};
use std::time::Duration;

use rusqlite::config::DbConfig;
use rusqlite::{Connection, ErrorCode, OpenFlags};

use crate::base::error::{Error, Place, Result};

/// The letters JBID, which mark the file as a record in SQLite's header.
const APPLICATION_ID: i32 = 0x4A42_4944;
const FORMAT_VERSION: i32 = 1;
const SCHEMA: &[&str] = &[
    include_str!("schema.sql"),
    include_str!("settlements.sql"),
    include_str!("setpoints.sql"),
];

/// How long a run waits for another one, or for a reader, to let go of the file.
const LOCK_TIMEOUT: Duration = Duration::from_secs(60);

/// An open record. It holds no lock between calls.
pub struct Record {
    pub(super) connection: Connection,
    path: PathBuf,
}

impl Record {
    /// Opens a record that must exist.
    pub fn open(path: &Path) -> Result<Self> {
        Self::open_if_present(path)?.ok_or_else(|| {
            let remedy = "check the path; `jacobid bid --record` starts one";
            Place::file(path.display().to_string()).error("there is no record here", remedy)
        })
    }

    /// Missing if there is no file, or an empty one.
    pub fn open_if_present(path: &Path) -> Result<Option<Self>> {
        if !path.try_exists().map_err(Error::io("read", path))? {
            return Ok(None);
        }
        let record = Self::connect(path, OpenFlags::empty())?;
        let snapshot = record.checked(record.connection.unchecked_transaction())?;
        let has_tables = record.has_tables()?;
        drop(snapshot);
        Ok(has_tables.then_some(record))
    }

    /// Missing too if no path is given.
    pub fn open_if_named(path: Option<&Path>) -> Result<Option<Self>> {
        path.map_or(Ok(None), Self::open_if_present)
    }

    /// Opens or creates the file, and takes its write lock. Dropping the record before
    /// [`commit`](Self::commit) undoes all that was written.
    pub(super) fn begin(path: &Path) -> Result<Self> {
        let record = Self::connect(path, OpenFlags::SQLITE_OPEN_CREATE)?;
        // EXTRA makes a commit outlast a power cut that comes just after it.
        record.execute("PRAGMA synchronous = EXTRA; BEGIN IMMEDIATE")?;
        if !record.has_tables()? {
            record.execute(&SCHEMA.concat())?;
            record.execute(&format!(
                "PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {FORMAT_VERSION}"
            ))?;
        }
        Ok(record)
    }

    pub(super) fn commit(self) -> Result<()> {
        self.execute("COMMIT")
    }

    fn connect(path: &Path, flags: OpenFlags) -> Result<Self> {
        // SQLite gives a meaning of its own to relative names such as `:memory:` and `file:x`.
        let absolute = std::path::absolute(path).map_err(Error::io("open", path))?;
        let flags = flags | OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_NO_MUTEX;
        let connect = || {
            let connection = Connection::open_with_flags(absolute, flags)?;
            connection.busy_timeout(LOCK_TIMEOUT)?;
            // Closing another program's database would otherwise move its log into it.
            connection.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true)?;
            Ok(connection)
        };
        Ok(Self {
            connection: connect().map_err(|error| explain(path, &error))?,
            path: path.into(),
        })
    }

    /// False for an empty file. Anything else but a record of a known version is an error.
    fn has_tables(&self) -> Result<bool> {
        let pragma = |name| {
            self.checked(
                self.connection
                    .pragma_query_value(None, name, |row| row.get::<_, i32>(0)),
            )
        };
        let version = pragma("user_version")?;
        if pragma("application_id")? != APPLICATION_ID {
            let metadata = std::fs::metadata(&self.path).map_err(Error::io("read", &self.path))?;
            return match metadata.len() {
                0 => Ok(false),
                _ => Err(foreign_file(&self.path)),
            };
        }
        if version != FORMAT_VERSION {
            return Err(self.error(
                format!("the record has format version {version}, and this jacobid knows {FORMAT_VERSION}"),
                "upgrade jacobid; the file was left as it is",
            ));
        }
        Ok(true)
    }

    fn execute(&self, statements: &str) -> Result<()> {
        self.checked(self.connection.execute_batch(statements))
    }

    /// Turns SQLite's error into one that names the file and the way out.
    pub(super) fn checked<T>(&self, result: rusqlite::Result<T>) -> Result<T> {
        result.map_err(|error| explain(&self.path, &error))
    }

    /// An error about this record.
    pub fn error(&self, problem: impl Into<String>, remedy: impl Into<String>) -> Error {
        Place::file(self.path.display().to_string()).error(problem, remedy)
    }
}

fn foreign_file(path: &Path) -> Error {
    let remedy = "give --record another name; the file was left as it is";
    Place::file(path.display().to_string()).error("this is not a jacobid record", remedy)
}

fn explain(path: &Path, error: &rusqlite::Error) -> Error {
    let remedy = match error.sqlite_error_code() {
        Some(ErrorCode::NotADatabase) => return foreign_file(path),
        Some(ErrorCode::DatabaseBusy | ErrorCode::DatabaseLocked) => {
            "close the program that holds it open, and run again"
        }
        Some(ErrorCode::DiskFull | ErrorCode::SystemIoFailure) => {
            "check that its disk has room, and run again"
        }
        Some(ErrorCode::CannotOpen | ErrorCode::ReadOnly | ErrorCode::PermissionDenied) => {
            "name a file in a folder that exists, and check that both may be written"
        }
        _ => "if it was damaged or edited, restore it from a copy",
    };
    Place::file(path.display().to_string()).error(
        format!("the record cannot be used ({error}), and this run added nothing to it"),
        remedy,
    )
}
