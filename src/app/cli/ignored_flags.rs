//! Flags that a command accepts and does nothing with.
//!
//! Every command takes every flag, and released scripts may rely on that. So these get a warning
//! and no error. A command is taken to use the flags that its help shows, apart from the
//! exceptions listed here.

use clap::{Arg, ArgMatches};

use super::arguments::{self, interface, is_given};
use crate::app::commands::Command;
use crate::app::settings::Settings;
use crate::base::choices::OrderForm;

/// Screening needs these to tell a stop at a limit price from a dead meter, and a price spike from
/// a fault.
const SCREENING_FLAGS: &str = "curtailable marginal-cost subsidy no-subsidy-at-negative-prices \
    product-minutes price-tick price-floor price-cap market gate-closure measurement-lag";

/// A battery can shorten the periods, and can stand in the place of a plant.
const BATTERY_FLAGS: &str = "battery-mw battery-mwh battery-grid-charging";

/// Flags that serve only one order form.
const ORDER_FLAGS: [(&str, OrderForm); 6] = [
    ("auction-file", OrderForm::NordPool),
    ("portfolio", OrderForm::NordPool),
    ("order-area", OrderForm::NordPool),
    ("sender", OrderForm::Ess),
    ("receiver", OrderForm::Ess),
    ("revision", OrderForm::Ess),
];

/// Flags that a command uses even if its help leaves them out.
fn hidden_but_used(command: Command) -> impl Iterator<Item = &'static str> {
    let lists: &[&str] = match command {
        Command::Bid => &["holiday"],
        Command::Clear => &["no-screening price-tick price-floor price-cap threads"],
        Command::Backtest => &["holiday baseline record"],
        Command::Fit | Command::Forecast => &[SCREENING_FLAGS, BATTERY_FLAGS, "record"],
        Command::Check => &[
            SCREENING_FLAGS,
            "seed threads record window-days fitted forecast-ignores-outages quantiles price-forecast",
            "cache no-cache cache-mb",
            BATTERY_FLAGS,
        ],
        Command::Settle => &[
            "threads no-screening price-floor price-cap marginal-cost subsidy no-subsidy-at-negative-prices",
        ],
        Command::Steer => {
            &["no-screening price-floor price-cap gate-closure measurement-lag threads"]
        }
        Command::Score => &["gate-closure threads"],
        Command::Prices => &["market price-floor price-cap no-screening weather vendor"],
        Command::Download => &["gate-closure"],
    };
    lists.iter().flat_map(|list| list.split_whitespace())
}

/// Flags that a command's help shows with the rest of their group, although they do nothing there.
fn shown_but_unused(command: Command) -> impl Iterator<Item = &'static str> {
    let list = match command {
        Command::Fit => "fitted paths per-site quantile-step",
        Command::Clear => "auction-file",
        Command::Download => {
            "data name capacity driver step vendor weather tilt azimuth cut-out-speed \
             meter-includes-battery"
        }
        _ => "",
    };
    list.split_whitespace()
}

/// The order form that a flag serves, if it serves only one and `--orders` does not ask for it.
fn missing_order_form(flag: &str, settings: &Settings) -> Option<OrderForm> {
    // In a zone with several control areas this flag names the area for schedules too.
    if flag == "order-area" && settings.has_control_areas() {
        return None;
    }
    let (_, form) = ORDER_FLAGS.into_iter().find(|(name, _)| *name == flag)?;
    (!settings.orders.contains(&form)).then_some(form)
}

/// A warning for each flag on the command line that has no effect on the command called `name`.
pub fn warnings(name: &str, flags: &ArgMatches, settings: &Settings) -> Vec<String> {
    let interface = interface();
    let Some(subcommand) = interface.find_subcommand(name) else {
        return Vec::new();
    };
    let given = subcommand
        .get_arguments()
        .filter(|flag| is_given(flags, flag.get_id()));

    let mut warnings = Vec::new();
    for flag in given.filter_map(Arg::get_long) {
        if !uses(subcommand, flag) {
            let users = commands_that_use(&interface, flag).join(", ");
            warnings.push(format!("`{name}` ignores --{flag}; it is for {users}"));
        } else if let Some(form) = missing_order_form(flag, settings).filter(|_| name != "clear") {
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

/// Their names, each in backticks.
fn commands_that_use(interface: &clap::Command, flag: &str) -> Vec<String> {
    interface
        .get_subcommands()
        .filter(|subcommand| uses(subcommand, flag))
        .map(|subcommand| format!("`{}`", subcommand.get_name()))
        .collect()
}

fn uses(subcommand: &clap::Command, flag: &str) -> bool {
    let Some(command) = arguments::command(subcommand.get_name()) else {
        return false;
    };
    if find_flag(subcommand, flag).is_some_and(|arg| !arg.is_hide_set()) {
        !shown_but_unused(command).any(|unused| unused == flag)
    } else {
        hidden_but_used(command).any(|used| used == flag)
    }
}

fn find_flag<'a>(subcommand: &'a clap::Command, flag: &str) -> Option<&'a Arg> {
    subcommand
        .get_arguments()
        .find(|arg| arg.get_long() == Some(flag))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_lists_name_only_real_flags() {
        for subcommand in interface().get_subcommands() {
            let name = subcommand.get_name();
            let Some(command) = arguments::command(name) else {
                continue;
            };
            let order_flags = ORDER_FLAGS.map(|(flag, _)| flag);
            for flag in hidden_but_used(command).chain(order_flags) {
                assert!(
                    find_flag(subcommand, flag).is_some(),
                    "`{name}` has no --{flag}"
                );
            }
            for flag in shown_but_unused(command) {
                let is_shown = find_flag(subcommand, flag).is_some_and(|arg| !arg.is_hide_set());
                assert!(is_shown, "`{name}` does not show --{flag}");
            }
        }
    }
}
