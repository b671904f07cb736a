//! The command line: flags, scenario, progress and exit status. No part of the public API.

mod arguments;
mod cache_folder;
mod console;
mod ignored_flags;
mod init;

use std::ffi::OsString;
use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use clap::ArgMatches;
use indicatif::{ProgressBar, ProgressStyle};

use crate::app::commands::{Command, UNRECORDED_SCHEDULE};
use crate::app::report::Report;
use crate::app::settings::Settings;
use crate::base::choices::OrderForm;
use crate::base::error::Error;
use crate::base::progress::Progress;
pub use arguments::{can_be_strict, command};
use console::{Failure, WRITING, log, print};

/// The exit status that shells report for a process ended by Ctrl-C.
const INTERRUPTED: i32 = 130;

/// Runs a command line, whose first word is the program's name, and returns the exit status.
pub fn main(words: Vec<OsString>) -> u8 {
    let matches = arguments::interface().get_matches_from(words);
    // Under `nohup` a signal is ignored, and must stay so: then no handler is set. Ctrl-C still
    // works without one, and at worst leaves a hidden draft behind.
    let _ = ctrlc::try_set_handler(|| {
        let _writing = WRITING.lock();
        std::process::exit(INTERRUPTED)
    });
    match dispatch(&matches) {
        Ok(()) => 0,
        Err(failure) => {
            log("error", &failure.message);
            failure.status
        }
    }
}

fn dispatch(matches: &ArgMatches) -> Result<(), Failure> {
    match matches.subcommand() {
        Some(("init", flags)) => {
            let folder = flags.get_one::<PathBuf>("folder");
            let folder = folder.map_or(Path::new("."), PathBuf::as_path);
            let zone = flags.get_one::<String>("bidding_zone").map(String::as_str);
            init::run(folder, zone, flags.contains_id("example"))
        }
        Some(("completions", flags)) => arguments::completions(flags),
        Some(("prices", flags)) if flags.get_flag("list") => print(&price_model_list()),
        Some((name, flags)) => {
            arguments::command(name).map_or(Ok(()), |command| run(command, name, flags))
        }
        None => Ok(()),
    }
}

/// Runs one of the library's commands, writes its files and prints its report.
fn run(command: Command, name: &str, flags: &ArgMatches) -> Result<(), Failure> {
    let mut settings = arguments::settings(flags)?;
    for warning in ignored_flags::warnings(name, flags, &settings) {
        log("warning", &warning);
    }
    settings.cache = settings.cache.or_else(cache_folder::default);
    let mut out = flags.get_one::<PathBuf>("out");
    // `download` writes no report, so there `--out` names the folder for the data.
    if let Some(folder) = out.take_if(|_| command == Command::Download) {
        settings.download_folder.clone_from(folder);
    }
    let mut report = run_with_progress_bar(command, &settings)?;
    if out.is_none() {
        report = report.recorded()?;
    }

    // The files are written before anything is printed, so that a slow or closed pipe cannot hold
    // them up. If they fail, the report is still printed before the error.
    let published = out.map(|folder| {
        let _writing = WRITING.lock();
        report.publish(folder)
    });
    print(&if flags.get_flag("json") {
        report.json()
    } else {
        text(&report)
    })?;
    log_findings(command, &report);
    if command == Command::Bid && settings.orders.contains(&OrderForm::Ess) {
        log("warning", UNRECORDED_SCHEDULE);
    }
    if let Some(published) = published.transpose()? {
        log_files(&published.written, &published.edited);
    }

    if has_failed_source(&report) {
        return Err(Failure::runtime("not every source could be fetched"));
    }
    if settings.strict && arguments::can_be_strict(command) && !report.alerts().is_empty() {
        return Err(Failure::strict_alert());
    }
    Ok(())
}

/// The bar is drawn only if standard error is a terminal.
fn run_with_progress_bar(command: Command, settings: &Settings) -> Result<Report, Error> {
    let bar = if io::stderr().is_terminal() {
        ProgressBar::new(0)
    } else {
        ProgressBar::hidden()
    };
    let style = ProgressStyle::with_template("{bar:40} {pos}/{len} days, {elapsed}");
    bar.set_style(style.unwrap_or(ProgressStyle::default_bar()));
    let show = |done: usize, total: usize| {
        bar.update(|state| {
            state.set_len(total as u64);
            state.set_pos(done as u64);
        });
    };
    let report = command.prepare(settings, &Progress::new(&show));
    bar.finish_and_clear();
    report
}

/// Logs the alerts, and for `check` the notes too.
fn log_findings(command: Command, report: &Report) {
    let alerts = report.alerts();
    for alert in &alerts {
        log("alert", alert);
    }
    if command == Command::Check {
        // The warnings are the alerts followed by the notes.
        for note in &report.warnings()[alerts.len()..] {
            log("note", note);
        }
    }
}

/// Logs the files that were written, and those of an earlier run that the user has edited.
fn log_files(written: &[PathBuf], edited: &[PathBuf]) {
    for path in edited {
        let path = path.display();
        log(
            "warning",
            &format!("{path} is from an earlier run, and stays because it was edited"),
        );
    }
    // Cron mails whatever comes on standard error, so a clean run says nothing there.
    if io::stderr().is_terminal() {
        let paths: Vec<String> = written
            .iter()
            .map(|path| path.display().to_string())
            .collect();
        log("wrote", &paths.join(", "));
    }
}

/// Whether this is the report of a `download` that could not fetch one of its sources.
fn has_failed_source(report: &Report) -> bool {
    let Some(sources) = report.table("sources") else {
        return false;
    };
    sources
        .flags("failed")
        .is_some_and(|failed| failed.contains(&true))
}

/// A terminal gets one screen, with the headline last. A pipe gets every row.
fn text(report: &Report) -> String {
    match terminal_size::terminal_size_of(io::stdout()) {
        Some((width, _)) => report.brief(width.0.into()),
        None => report.to_string(),
    }
}

/// What `prices --list` prints.
fn price_model_list() -> String {
    let mut list = String::new();
    for [name, about, options] in crate::price_models() {
        list += &format!("{name:10}{about}\n");
        if !options.is_empty() {
            list += &format!("{:12}options: {options}\n", "");
        }
    }
    list + "\nOptions follow a colon, as in mlp:identity:lags=24. A plus takes the mean, as in lear+theta.\n"
}
