//! The command line: flags, scenario, progress and exit status. No part of the public API.

mod arguments;
mod console;
mod ignored_flags;
mod init;

use std::ffi::OsString;
use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use crate::app::commands::Command;
pub use arguments::command;
use clap::ArgMatches;
use console::{Failure, WRITING, print, tell};
use indicatif::{ProgressBar, ProgressStyle};

/// Gives the exit status.
pub fn main(words: Vec<OsString>) -> u8 {
    let matches = arguments::interface().get_matches_from(words);
    // Under `nohup` a signal is ignored, and must stay so: then no handler is set. Ctrl-C still works
    // without one, and at worst leaves a hidden draft behind.
    let _ = ctrlc::try_set_handler(|| {
        let _whole = WRITING.lock();
        std::process::exit(130)
    });
    let outcome = match matches.subcommand() {
        Some(("init", flags)) => init::run(
            flags
                .get_one::<PathBuf>("folder")
                .map_or(Path::new("."), PathBuf::as_path),
            flags.get_one::<String>("bidding_zone").map(String::as_str),
            flags.contains_id("example"),
        ),
        Some(("completions", flags)) => arguments::completions(flags),
        Some(("prices", flags)) if flags.get_flag("list") => print(&model_list()),
        Some((name, flags)) => {
            arguments::command(name).map_or(Ok(()), |command| run(command, name, flags))
        }
        None => Ok(()),
    };
    outcome.map_or_else(
        |Failure(message, status)| {
            tell("error", &message);
            status
        },
        |()| 0,
    )
}

fn run(command: Command, name: &str, flags: &ArgMatches) -> Result<(), Failure> {
    let (mut settings, mut out) = (arguments::settings(flags)?, flags.get_one::<PathBuf>("out"));
    ignored_flags::warnings(name, flags, &settings)
        .iter()
        .for_each(|warning| tell("warning", warning));
    // The files of `download` are the data itself.
    if let Some(folder) = out.take_if(|_| command == Command::Download) {
        settings.download_folder.clone_from(folder);
    }
    let bar = if io::stderr().is_terminal() {
        ProgressBar::new(0)
    } else {
        ProgressBar::hidden()
    };
    bar.set_style(
        ProgressStyle::with_template("{bar:40} {pos}/{len} days, {elapsed}")
            .unwrap_or(ProgressStyle::default_bar()),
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
    let written = out.map(|folder| {
        let _whole = WRITING.lock();
        report.publish(folder)
    });
    print(&if flags.get_flag("json") {
        report.json()
    } else {
        text(&report)
    })?;
    let alerts = report.alerts();
    alerts.iter().for_each(|alert| tell("alert", alert));
    if command == Command::Check {
        report.warnings()[alerts.len()..]
            .iter()
            .for_each(|note| tell("note", note));
    }
    if let Some(published) = written.transpose()? {
        for path in &published.edited {
            tell(
                "warning",
                &format!(
                    "{} is from an earlier run, and stays because it was edited",
                    path.display()
                ),
            );
        }
        // Cron mails whatever comes on standard error, so a clean run says nothing there.
        if io::stderr().is_terminal() {
            let paths: Vec<String> = published
                .written
                .iter()
                .map(|path| path.display().to_string())
                .collect();
            tell("wrote", &paths.join(", "));
        }
    }
    if report.table("sources").is_some_and(|sources| {
        sources
            .flags("failed")
            .is_some_and(|own| own.contains(&true))
    }) {
        return Err(Failure("not every source could be fetched".into(), 1));
    }
    if settings.strict && arguments::can_be_strict(command) && !alerts.is_empty() {
        return Err(Failure(
            "the results are complete, but there is an alert and the run is strict".into(),
            3,
        ));
    }
    Ok(())
}

/// A terminal gets one screen, with the headline last. A pipe gets every row.
fn text(report: &crate::Report) -> String {
    match terminal_size::terminal_size_of(io::stdout()) {
        Some((width, _)) => report.brief(width.0.into()),
        None => report.to_string(),
    }
}

fn model_list() -> String {
    let line = |[name, about, options]: [&str; 3]| {
        format!("{name:10}{about}\n")
            + &if options.is_empty() {
                String::new()
            } else {
                format!("{:12}options: {options}\n", "")
            }
    };
    crate::price_models().map(line).collect::<String>()
        + "\nOptions follow a colon, as in mlp:identity:lags=24. A plus takes the mean, as in lear+theta.\n"
}
