//! The commands' flags and help, and how flags override a scenario.

use std::path::PathBuf;

use crate::app::commands::Command;
use crate::app::settings::Settings;
use clap::parser::ValueSource;
use clap::{Arg, ArgAction, ArgMatches, Args, FromArgMatches, value_parser};
use clap_complete::Shell;

use super::console::{Failure, print};
use crate::app::settings::pointer;

struct Subcommand {
    command: Command,
    name: &'static str,
    about: &'static str,
    /// The groups of flags that its help shows, beyond those on data.
    headings: &'static [&'static str],
    examples: &'static str,
}

const SUBCOMMANDS: [Subcommand; 8] = [
    Subcommand {
        command: Command::Bid,
        name: "bid",
        about: "Bids for one delivery day",
        headings: &[
            "Delivery day",
            "Gate closure",
            "Screening",
            "Model",
            "Production forecast",
            "Market",
            "Bidding",
            "Battery",
            "Orders",
            "Alerts",
        ],
        examples: "jacobid bid --out today\n  jacobid bid --data meter.csv --data vendor.csv --data prices.csv \\\n    --timezone Europe/Brussels --capacity 50 --curtailable 1",
    },
    Subcommand {
        command: Command::Backtest,
        name: "backtest",
        about: "Replays past days, scores the models and settles the strategies",
        headings: &[
            "Backtest",
            "Gate closure",
            "Screening",
            "Model",
            "Production forecast",
            "Intraday scores",
            "Market",
            "Bidding",
            "Battery",
            "Frontier",
        ],
        examples: "jacobid backtest --from 2025-03-01 --out year\n  jacobid backtest --model calibrated --strategy optimal --sweep risk-weight",
    },
    Subcommand {
        command: Command::Fit,
        name: "fit",
        about: "Fits the production models and prints their parameters",
        headings: &[
            "Delivery day",
            "Gate closure",
            "Screening",
            "Model",
            "Production forecast",
        ],
        examples: "jacobid fit --out models\n  jacobid bid --fitted models/model.json",
    },
    Subcommand {
        command: Command::Forecast,
        name: "forecast",
        about: "Quantiles and paths of output for one day",
        headings: &[
            "Delivery day",
            "Gate closure",
            "Screening",
            "Model",
            "Production forecast",
            "Intraday",
            "Alerts",
        ],
        examples: "jacobid forecast --out today\n  jacobid forecast --as-of 2025-05-20T10:00",
    },
    Subcommand {
        command: Command::Score,
        name: "score",
        about: "Ranks anybody's quantile or ensemble forecasts",
        headings: &["Backtest", "Scoring"],
        examples: "jacobid score --data meter.csv --forecast vendor.csv --forecast year/quantiles.csv",
    },
    Subcommand {
        command: Command::Prices,
        name: "prices",
        about: "Forecasts prices for one day, or backtests price models from --from",
        headings: &[
            "Delivery day",
            "Backtest",
            "Gate closure",
            "Model",
            "Price forecast",
        ],
        examples: "jacobid prices --data prices.csv --timezone Europe/Berlin\n  jacobid prices --from 2025-04-01 --model lear --model theta:season=weekly",
    },
    Subcommand {
        command: Command::Check,
        name: "check",
        about: "Says what it understood of the data, and what screening finds in it",
        headings: &["Delivery day", "Screening", "Alerts"],
        examples: "jacobid check --data meter.xlsx --timezone Europe/Athens --map actual_mw=Export --out clean",
    },
    Subcommand {
        command: Command::Download,
        name: "download",
        about: "Fetches forecasts, output, prices and weather from public services",
        headings: &["Download", "Weather and vendors", "Alerts"],
        examples: "jacobid init --example belgium && jacobid download\n  jacobid download --bidding-zone DK1 --source energinet:day-ahead-prices",
    },
];

/// Read when a command is given neither a scenario nor data.
pub const DEFAULT_SCENARIO: &str = "jacobid.toml";

/// A command by its name.
pub fn command(name: &str) -> Option<Command> {
    SUBCOMMANDS
        .iter()
        .find(|subcommand| subcommand.name == name)
        .map(|subcommand| subcommand.command)
}

/// Alerts on past days need no action, so only the commands for a single morning can be strict.
pub fn can_be_strict(command: Command) -> bool {
    SUBCOMMANDS
        .iter()
        .any(|subcommand| subcommand.command == command && subcommand.headings.contains(&"Alerts"))
}

pub fn interface() -> clap::Command {
    let path = |name: &'static str, value: &'static str, help: &'static str| {
        Arg::new(name)
            .value_name(value)
            .value_parser(value_parser!(PathBuf))
            .help(help)
    };
    let switch = |name: &'static str, help: &'static str| {
        Arg::new(name)
            .long(name)
            .action(ArgAction::SetTrue)
            .help(help)
    };
    let build = |subcommand: &Subcommand| {
        let is_shown = |heading: &str| match heading {
            "Data" => true,
            "Reading unusual files" => subcommand.command != Command::Download,
            "Weather and vendors" if subcommand.headings.contains(&"Screening") => true,
            _ => subcommand.headings.contains(&heading),
        };
        let own = clap::Command::new(subcommand.name)
            .arg(path(
                "scenario",
                "SCENARIO.toml",
                "Settings in a file, which flags override; jacobid.toml if no data is given",
            ))
            .arg(path("out", "DIR", "Writes the results into this folder").long("out"))
            .arg(
                path(
                    "data-dir",
                    "DIR",
                    "Where the scenario's relative paths start; its own folder if not given",
                )
                .long("data-dir"),
            )
            .arg(switch("json", "Prints summary.json in place of the tables"))
            .args(
                (subcommand.command == Command::Prices)
                    .then(|| switch("list", "Describes the price models")),
            );
        Settings::augment_args(own)
            .mut_args(|flag| {
                let is_hidden = flag
                    .get_help_heading()
                    .is_some_and(|heading| !is_shown(heading));
                flag.hide(is_hidden)
            })
            .args_override_self(true)
            .about(subcommand.about)
            .after_help(format!("Examples:\n  {}", subcommand.examples))
    };
    clap::command!()
        .max_term_width(100)
        .subcommand_required(true)
        .arg_required_else_help(true)
        .subcommands(SUBCOMMANDS.iter().map(build))
        .subcommand(
            clap::Command::new("init")
                .about("Writes a commented scenario and synthetic sample data")
                .arg(path("folder", "DIR", "Where; here if not given"))
                .args(bidding_zone_flag())
                .arg(
                    Arg::new("example")
                        .long("example")
                        .value_parser(["belgium"])
                        .conflicts_with("bidding_zone")
                        .help("Writes a scenario on real data, for `download` to fetch"),
                ),
        )
        .subcommand(
            clap::Command::new("completions")
                .about("Prints completions for a shell")
                .arg(
                    Arg::new("shell")
                        .required(true)
                        .value_parser(value_parser!(Shell)),
                ),
        )
        .after_help("To try it:\n  jacobid init\n  jacobid bid --out today")
}

fn bidding_zone_flag() -> Option<Arg> {
    let all = Settings::augment_args(clap::Command::new("settings"));
    all.get_arguments()
        .find(|flag| flag.get_id() == "bidding_zone")
        .map(|flag| flag.clone().help_heading(None))
}

pub fn completions(flags: &ArgMatches) -> Result<(), Failure> {
    let mut script = Vec::new();
    clap_complete::generate(
        flags.get_one("shell").copied().unwrap_or(Shell::Bash),
        &mut interface(),
        "jacobid",
        &mut script,
    );
    print(&String::from_utf8_lossy(&script))
}

/// The scenario that is named, or else the default one, unless flags give the data.
pub fn scenario_path(flags: &ArgMatches) -> Option<PathBuf> {
    let has_data = ["data", "source", "forecast"]
        .into_iter()
        .any(|id| flags.contains_id(id));
    let default = Some(PathBuf::from(DEFAULT_SCENARIO)).filter(|path| !has_data && path.exists());
    flags.get_one::<PathBuf>("scenario").cloned().or(default)
}

pub fn settings(flags: &ArgMatches) -> Result<Settings, Failure> {
    let usage = |error: &dyn std::fmt::Display| Failure(error.to_string(), 2);
    let given = Settings::from_arg_matches(flags).map_err(|error| usage(&error))?;
    let Some(path) = scenario_path(flags) else {
        return Ok(given);
    };
    let scenario = Settings::from_scenario(
        &path,
        flags.get_one::<PathBuf>("data-dir").map(PathBuf::as_path),
    )?;
    let (mut merged, given) = (
        serde_json::to_value(scenario).map_err(|error| usage(&error))?,
        serde_json::to_value(given).map_err(|error| usage(&error))?,
    );
    for id in flags
        .ids()
        .filter(|id| flags.value_source(id.as_str()) == Some(ValueSource::CommandLine))
    {
        let key = id.as_str().replace('_', "-");
        let pointer = pointer(&key);
        match given.pointer(&pointer).zip(merged.pointer_mut(&pointer)) {
            Some((serde_json::Value::Null, _)) => {
                return Err(usage(&format!("{key}: must be a finite number")));
            }
            Some((value, place)) => *place = value.clone(),
            None => {}
        }
    }
    serde_json::from_value(merged).map_err(|error| usage(&error))
}
