//! Flags that a command accepts and does nothing with.
//!
//! Every command takes every flag, and released scripts may rely on that. So these get a warning and no error.

use clap::ArgMatches;
use clap::parser::ValueSource;

use super::arguments::{self, interface};
use crate::app::commands::Command;
use crate::app::settings::Settings;
use crate::base::choices::OrderForm;

/// Screening needs these to tell a stop at a limit price from a dead meter, and a price spike from a fault.
const OF_SCREENING: &str = "curtailable marginal-cost subsidy no-subsidy-at-negative-prices product-minutes \
                            price-tick price-floor price-cap market gate-closure measurement-lag";

/// Flags that a command uses although its help leaves them out.
fn is_used_unlisted(command: Command, flag: &str) -> bool {
    let lists: &[&str] = match command {
        Command::Bid => &["holiday"],
        Command::Backtest => &["holiday baseline"],
        Command::Fit | Command::Forecast => &[OF_SCREENING],
        Command::Check => &[
            OF_SCREENING,
            "seed threads window-days fitted forecast-ignores-outages",
        ],
        Command::Score => &["gate-closure threads"],
        Command::Prices => &["market price-floor price-cap no-screening weather vendor"],
        Command::Download => &["gate-closure"],
    };
    lists.iter().any(|list| is_among(flag, list))
}

/// Flags that a command's help shows with the rest of their group, although they do nothing there.
fn is_listed_unused(command: Command, flag: &str) -> bool {
    let list = match command {
        Command::Fit => "fitted paths per-site quantile-step",
        Command::Download => {
            "data name capacity driver step vendor weather tilt azimuth cut-out-speed"
        }
        _ => "",
    };
    is_among(flag, list)
}

fn is_among(flag: &str, list: &str) -> bool {
    list.split_whitespace().any(|listed| listed == flag)
}

/// The order form that a flag serves, if it serves only one.
fn order_form(flag: &str, settings: &Settings) -> Option<OrderForm> {
    match flag {
        // There it names the control area, for schedules too.
        "order-area" if settings.has_control_areas() => None,
        "auction-file" | "portfolio" | "order-area" => Some(OrderForm::NordPool),
        "sender" | "receiver" | "revision" => Some(OrderForm::Ess),
        _ => None,
    }
}

/// One for each flag on the command line that has no effect.
pub fn warnings(name: &str, flags: &ArgMatches, settings: &Settings) -> Vec<String> {
    let interface = interface();
    let Some(subcommand) = interface.find_subcommand(name) else {
        return Vec::new();
    };
    let given = subcommand.get_arguments().filter(|flag| {
        flags.value_source(flag.get_id().as_str()) == Some(ValueSource::CommandLine)
    });

    let mut warnings = Vec::new();
    for flag in given.filter_map(clap::Arg::get_long) {
        if !uses(subcommand, flag) {
            let others = interface
                .get_subcommands()
                .filter(|other| uses(other, flag));
            let others: Vec<String> = others
                .map(|other| format!("`{}`", other.get_name()))
                .collect();
            warnings.push(format!(
                "`{name}` ignores --{flag}; it is for {}",
                others.join(", ")
            ));
        } else if let Some(form) =
            order_form(flag, settings).filter(|form| !settings.orders.contains(form))
        {
            warnings.push(format!("--{flag} is ignored without --orders {form}"));
        } else if flag == "data-dir" && arguments::scenario_path(flags).is_none() {
            warnings.push(
                "--data-dir is ignored without a scenario, and --data starts at the current folder"
                    .into(),
            );
        }
    }
    warnings
}

fn uses(subcommand: &clap::Command, flag: &str) -> bool {
    let Some(command) = arguments::command(subcommand.get_name()) else {
        return false;
    };
    let is_listed = subcommand
        .get_arguments()
        .any(|known| known.get_long() == Some(flag) && !known.is_hide_set());
    if is_listed {
        !is_listed_unused(command, flag)
    } else {
        is_used_unlisted(command, flag)
    }
}
