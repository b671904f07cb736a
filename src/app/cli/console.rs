//! What every command of the command line shares: its two streams, and how it fails.

use std::io::{self, Write};
use std::sync::Mutex;

use crate::base::error::Error;

/// Held while files are written, so that Ctrl-C waits until they are whole.
pub static WRITING: Mutex<()> = Mutex::new(());

/// Why a command ends with an exit status other than 0.
pub struct Failure {
    pub message: String,
    pub status: u8,
}

impl Failure {
    /// Status 1: the data, a file or a service is at fault.
    pub fn runtime(message: impl ToString) -> Self {
        Self {
            message: message.to_string(),
            status: 1,
        }
    }

    /// Status 2: a flag or a setting is at fault.
    pub fn usage(message: impl ToString) -> Self {
        Self {
            message: message.to_string(),
            status: 2,
        }
    }

    /// Status 3: a run with `--strict` has an alert.
    pub fn strict_alert() -> Self {
        Self {
            message: "the results are complete, but there is an alert and the run is strict".into(),
            status: 3,
        }
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        if error.is_usage() {
            Self::usage(error)
        } else {
            Self::runtime(error)
        }
    }
}

/// Writes to standard output. A closed pipe is no error: its reader, such as `head`, has read all
/// that it wants.
pub fn print(text: &str) -> Result<(), Failure> {
    let mut stdout = io::stdout();
    let written = stdout.write_all(text.as_bytes());
    match written.and_then(|()| stdout.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(Failure::runtime(format!(
            "cannot write the output: {error}"
        ))),
        _ => Ok(()),
    }
}

/// Writes one line to standard error. Control characters are blanked, because messages quote users'
/// files, which must not be able to steer the terminal.
pub fn log(kind: &str, message: &str) {
    let _ = writeln!(
        io::stderr(),
        "{kind}: {}",
        message.replace(char::is_control, " ")
    );
}
