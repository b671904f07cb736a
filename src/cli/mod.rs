//! The command line: flags, scenario, progress and exit status.

mod arguments;
mod init;

use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Mutex;

use clap::ArgMatches;
use indicatif::{ProgressBar, ProgressStyle};
use jacobid::Command;

/// Held while files are written, so that Ctrl-C waits until they are whole.
static WRITING: Mutex<()> = Mutex::new(());

/// A message and an exit status.
struct Failure(String, u8);

impl From<jacobid::Error> for Failure {
    fn from(error: jacobid::Error) -> Self {
        Self(error.to_string(), if error.is_usage() { 2 } else { 1 })
    }
}

pub fn main() -> ExitCode {
    let matches = arguments::interface().get_matches();
    // Under `nohup` a signal is ignored, and must stay so: then no handler is set. Ctrl-C still works
    // without one, and at worst leaves a hidden draft behind.
    let _ = ctrlc::try_set_handler(|| {
        let _whole = WRITING.lock();
        std::process::exit(130)
    });
    let outcome = match matches.subcommand() {
        Some(("init", flags)) => init::run(
            flags.get_one::<PathBuf>("folder").map_or(Path::new("."), PathBuf::as_path),
            flags.get_one::<String>("bidding_zone").map(String::as_str),
        ),
        Some(("completions", flags)) => arguments::completions(flags),
        Some(("prices", flags)) if flags.get_flag("list") => print(&model_list()),
        Some((name, flags)) => arguments::command(name).map_or(Ok(()), |command| run(command, flags)),
        None => Ok(()),
    };
    outcome.map_or_else(
        |Failure(message, status)| {
            tell("error", &message);
            ExitCode::from(status)
        },
        |()| ExitCode::SUCCESS,
    )
}

fn run(command: Command, flags: &ArgMatches) -> Result<(), Failure> {
    let settings = arguments::settings(flags)?;
    let bar = if io::stderr().is_terminal() { ProgressBar::new(0) } else { ProgressBar::hidden() };
    bar.set_style(
        ProgressStyle::with_template("{bar:40} {pos}/{len} days, {elapsed}").unwrap_or(ProgressStyle::default_bar()),
    );
    let report = command.run_with_progress(&settings, &|done, total| {
        bar.update(|state| {
            state.set_len(total as u64);
            state.set_pos(done as u64);
        });
    });
    bar.finish_and_clear();
    let report = report?;
    // Files come first: they must not depend on who reads the output.
    let written = flags.get_one::<PathBuf>("out").map(|folder| {
        let _whole = WRITING.lock();
        report.write(folder)
    });
    print(&if flags.get_flag("json") { report.json() } else { report.to_string() })?;
    let alerts = report.alerts();
    alerts.iter().for_each(|alert| tell("alert", alert));
    if command == Command::Check {
        report.warnings()[alerts.len()..].iter().for_each(|note| tell("note", note));
    }
    // Cron mails whatever comes on standard error, so a clean run says nothing there.
    if let Some(paths) = written.transpose()?.filter(|_| io::stderr().is_terminal()) {
        tell("wrote", &paths.iter().map(|path| path.display().to_string()).collect::<Vec<_>>().join(", "));
    }
    if settings.strict && arguments::can_be_strict(command) && !alerts.is_empty() {
        return Err(Failure("the results are complete, but there is an alert and the run is strict".into(), 3));
    }
    Ok(())
}

fn model_list() -> String {
    let line = |[name, about, options]: [&str; 3]| {
        format!("{name:10}{about}\n")
            + &if options.is_empty() { String::new() } else { format!("{:12}options: {options}\n", "") }
    };
    jacobid::price_models().map(line).collect::<String>()
        + "\nOptions follow a colon, as in mlp:identity:lags=24. A plus takes the mean, as in lear+theta.\n"
}

/// A reader that has closed the pipe has all it wants.
fn print(text: &str) -> Result<(), Failure> {
    match io::stdout().write_all(text.as_bytes()).and_then(|()| io::stdout().flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Failure(format!("cannot write the output: {error}"), 1))
        }
        _ => Ok(()),
    }
}

/// Messages quote users' files, whose control characters must not steer the terminal.
fn tell(kind: &str, message: &str) {
    let _ = writeln!(io::stderr(), "{kind}: {}", message.replace(char::is_control, " "));
}
