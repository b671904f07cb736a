//! The commands' flags and help, and how flags override a scenario.

use std::path::PathBuf;

use clap::parser::ValueSource;
use clap::{Arg, ArgAction, ArgMatches, Args, FromArgMatches, value_parser};
use clap_complete::Shell;

use super::console::{Failure, print};
use crate::app::commands::Command;
use crate::app::settings::{Settings, json_pointer};

/// How one of the library's commands appears on the command line.
struct Subcommand {
    command: Command,
    name: &'static str,
    about: &'static str,
    /// The groups of flags that its help shows, beyond those on data.
    headings: &'static [&'static str],
    examples: &'static str,
}

const SUBCOMMANDS: &[Subcommand] = &[
    Subcommand {
        command: Command::Bid,
        name: "bid",
        about: "Bids for one delivery day, or for a weekend",
        headings: &[
            "Delivery day",
            "Weekends",
            "Gate closure",
            "Screening",
            "Model",
            "Production forecast",
            "Market",
            "Bidding",
            "Battery",
            "Intraday auctions",
            "Intraday trading",
            "Orders",
            "Record",
            "Alerts",
        ],
        examples: "jacobid bid --out today\n  jacobid bid --data meter.csv --data vendor.csv --data prices.csv \\\n    --timezone Europe/Brussels --capacity 50 --curtailable 1",
    },
    Subcommand {
        command: Command::Clear,
        name: "clear",
        about: "Turns a recorded bid into a position, stops and a nomination",
        headings: &[
            "Delivery day",
            "Intraday auctions",
            "Record",
            "Clearing",
            "Your own orders",
            "Orders",
            "Alerts",
        ],
        examples: "jacobid clear --record desk.db --out position\n  jacobid clear --record desk.db --day 2025-05-20 --trades trades.json",
    },
    Subcommand {
        command: Command::Steer,
        name: "steer",
        about: "Gives the setpoints of plants and batteries for the present period",
        headings: &["Record", "Steering", "Alerts"],
        examples: "jacobid steer --record desk.db --out now\n  jacobid steer --record desk.db --as-of 2025-05-20T13:00 --max-deviation 20",
    },
    Subcommand {
        command: Command::Settle,
        name: "settle",
        about: "Settles the record's days against meters and prices, for each site and owner",
        headings: &["Record", "Settlement", "Alerts"],
        examples: "jacobid settle --record desk.db --from 2025-06-01 --to 2025-06-30 --out june\n  jacobid settle --from 2025-06-01 --to 2025-06-30 --invoice june.csv --out june",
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
            "Intraday auctions",
            "Intraday trading",
            "Steered backtest",
            "Steering",
            "Your own orders",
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

impl Subcommand {
    /// Whether the help shows the flags under this heading. The others are accepted, but hidden.
    fn shows(&self, heading: &str) -> bool {
        match heading {
            "Data" => true,
            "Reading unusual files" => self.command != Command::Download,
            "Weather and vendors" if self.headings.contains(&"Screening") => true,
            _ => self.headings.contains(&heading),
        }
    }

    /// The flags that are no settings, followed by a flag for every setting.
    fn interface(&self) -> clap::Command {
        let scenario = path_arg(
            "scenario",
            "SCENARIO.toml",
            "Settings in a file, which flags override; jacobid.toml if no data is given",
        );
        let out = path_arg("out", "DIR", "Writes the results into this folder");
        let data_dir = path_arg(
            "data-dir",
            "DIR",
            "Where the scenario's relative paths start; its own folder if not given",
        );
        let mut command = clap::Command::new(self.name)
            .arg(scenario)
            .arg(out.long("out"))
            .arg(data_dir.long("data-dir"))
            .arg(switch("json", "Prints summary.json in place of the tables"));
        if self.command == Command::Prices {
            command = command.arg(switch("list", "Describes the price models"));
        }
        Settings::augment_args(command)
            .mut_args(|mut flag| {
                match self.command {
                    Command::Settle => flag = for_settle(flag),
                    Command::Steer => flag = for_steer(flag),
                    _ => {}
                }
                let heading = flag.get_help_heading();
                let is_hidden = heading.is_some_and(|heading| !self.shows(heading));
                flag.hide(is_hidden)
            })
            .args_override_self(true)
            .about(self.about)
            .after_help(format!("Examples:\n  {}", self.examples))
    }
}

/// `settle` takes a few flags from groups whose other flags do nothing there.
fn for_settle(flag: Arg) -> Arg {
    let flag = match flag.get_id().as_str() {
        "from" => flag.help("The first delivery day"),
        "to" => flag.help("The last delivery day, inclusive"),
        "per_site" => flag.help("Also writes each site's accounts in every period"),
        "market" | "price_impact" | "greek_charge" => flag,
        _ => return flag,
    };
    flag.help_heading("Settlement")
}

/// So does `steer`.
fn for_steer(flag: Arg) -> Arg {
    let flag = match flag.get_id().as_str() {
        "as_of" => {
            flag.help("Steers the period that holds this time; the present one if not given")
        }
        "market" | "price_impact" | "deliberate_imbalance" | "greek_charge" => flag,
        _ => return flag,
    };
    flag.help_heading("Steering")
}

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

/// The whole command line, as clap parses it.
pub fn interface() -> clap::Command {
    clap::command!()
        .max_term_width(100)
        .subcommand_required(true)
        .arg_required_else_help(true)
        .subcommands(SUBCOMMANDS.iter().map(Subcommand::interface))
        .subcommand(init_interface())
        .subcommand(completions_interface())
        .after_help("To try it:\n  jacobid init\n  jacobid bid --out today")
}

fn init_interface() -> clap::Command {
    let example = Arg::new("example")
        .long("example")
        .value_parser(["belgium"])
        .conflicts_with("bidding_zone")
        .help("Writes a scenario on real data, for `download` to fetch");
    clap::Command::new("init")
        .about("Writes a commented scenario and synthetic sample data")
        .arg(path_arg("folder", "DIR", "Where; here if not given"))
        .args(bidding_zone_flag())
        .arg(example)
}

fn completions_interface() -> clap::Command {
    let shell = Arg::new("shell")
        .required(true)
        .value_parser(value_parser!(Shell));
    clap::Command::new("completions")
        .about("Prints completions for a shell")
        .arg(shell)
}

fn path_arg(name: &'static str, value_name: &'static str, help: &'static str) -> Arg {
    Arg::new(name)
        .value_name(value_name)
        .value_parser(value_parser!(PathBuf))
        .help(help)
}

fn switch(name: &'static str, help: &'static str) -> Arg {
    Arg::new(name)
        .long(name)
        .action(ArgAction::SetTrue)
        .help(help)
}

/// The settings' `--bidding-zone`, which `init` takes too.
fn bidding_zone_flag() -> Option<Arg> {
    let all = Settings::augment_args(clap::Command::new("settings"));
    all.get_arguments()
        .find(|flag| flag.get_id() == "bidding_zone")
        .map(|flag| flag.clone().help_heading(None))
}

/// Prints the completion script for the shell that the flags name.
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

/// The scenario's settings, overridden by the flags that are on the command line.
pub fn settings(flags: &ArgMatches) -> Result<Settings, Failure> {
    let from_flags = Settings::from_arg_matches(flags).map_err(Failure::usage)?;
    let Some(path) = scenario_path(flags) else {
        return Ok(from_flags);
    };
    let data_dir = flags.get_one::<PathBuf>("data-dir").map(PathBuf::as_path);
    let scenario = Settings::from_scenario(&path, data_dir)?;

    // The two are merged as JSON, where a field can be reached by the name of its flag.
    let mut merged = serde_json::to_value(scenario).map_err(Failure::usage)?;
    let from_flags = serde_json::to_value(from_flags).map_err(Failure::usage)?;
    for id in flags.ids().filter(|id| is_given(flags, id)) {
        let key = id.as_str().replace('_', "-");
        let pointer = json_pointer(&key);
        match from_flags
            .pointer(&pointer)
            .zip(merged.pointer_mut(&pointer))
        {
            // JSON writes NaN and the infinities as null.
            Some((serde_json::Value::Null, _)) => {
                return Err(Failure::usage(format!("{key}: must be a finite number")));
            }
            Some((value, field)) => *field = value.clone(),
            None => {}
        }
    }
    serde_json::from_value(merged).map_err(Failure::usage)
}

/// Whether the user wrote this flag, as opposed to its having a default.
pub fn is_given(flags: &ArgMatches, id: &clap::Id) -> bool {
    flags.value_source(id.as_str()) == Some(ValueSource::CommandLine)
}
