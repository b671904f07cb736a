//! What every command of the command line shares: its two streams, and how it fails.

use std::io::{self, Write};
use std::sync::Mutex;

use crate::base::error::Error;

/// Held while files are written, so that Ctrl-C waits until they are whole.
pub static WRITING: Mutex<()> = Mutex::new(());

/// A message and an exit status.
pub struct Failure(pub String, pub u8);

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self(error.to_string(), if error.is_usage() { 2 } else { 1 })
    }
}

/// A reader that has closed the pipe has all it wants.
pub fn print(text: &str) -> Result<(), Failure> {
    match io::stdout()
        .write_all(text.as_bytes())
        .and_then(|()| io::stdout().flush())
    {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Failure(format!("cannot write the output: {error}"), 1))
        }
        _ => Ok(()),
    }
}

/// Messages quote users' files, whose control characters must not steer the terminal.
pub fn tell(kind: &str, message: &str) {
    let _ = writeln!(
        io::stderr(),
        "{kind}: {}",
        message.replace(char::is_control, " ")
    );
}
