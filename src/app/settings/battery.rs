//! The `[battery]` table with its flags, and the `[site.battery]` tables, which have the same keys.

use clap::Args;
use serde::{Deserialize, Serialize};

use crate::base::units::{Hours, Money, Mw, Mwh, Price};
use crate::trading::battery::{Battery, BuildCost};

/// The round-trip efficiency of a usual lithium-ion battery.
const DEFAULT_EFFICIENCY: f64 = 0.88;
/// The usual time for which a battery must be able to deliver the reserve that it has sold.
const DEFAULT_RESERVE_MINUTES: f64 = 15.0;

/// A `[battery]` or `[site.battery]` table. In `[battery]`, the key `wear` is the flag `--battery-wear`.
#[derive(Debug, Clone, Default, PartialEq, Args, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
#[command(about = None, long_about = None, next_help_heading = "Battery")]
#[non_exhaustive]
pub struct BatterySettings {
    /// The power of a battery beside the plant, which the strategy `optimal` then plans
    #[arg(id = "battery-mw", long = "battery-mw", value_name = "MW")]
    pub mw: Option<f64>,
    /// The energy that it holds
    #[arg(id = "battery-mwh", long = "battery-mwh", value_name = "MWH")]
    pub mwh: Option<f64>,
    /// The share that a round trip gives back; 0.88 if not given
    #[arg(
        id = "battery-efficiency",
        long = "battery-efficiency",
        value_name = "SHARE"
    )]
    pub efficiency: Option<f64>,
    /// The cost of each MWh discharged; 0 if not given
    #[arg(id = "battery-wear", long = "battery-wear", value_name = "PRICE")]
    pub wear: Option<f64>,
    /// Lets it charge from the grid, and not only from the plant
    #[arg(id = "battery-grid-charging", long = "battery-grid-charging")]
    pub grid_charging: bool,
    /// The most that plant and battery together may feed in or draw
    #[arg(
        id = "battery-grid-limit",
        long = "battery-grid-limit",
        value_name = "MW"
    )]
    pub grid_limit: Option<f64>,
    /// The least charge to keep; 0 if not given
    #[arg(
        id = "battery-least-mwh",
        long = "battery-least-mwh",
        value_name = "MWH"
    )]
    pub least_mwh: Option<f64>,
    /// The most charge to hold; all of its energy if not given
    #[arg(id = "battery-most-mwh", long = "battery-most-mwh", value_name = "MWH")]
    pub most_mwh: Option<f64>,
    /// The most full cycles in a day; no limit if not given
    #[arg(id = "battery-cycles", long = "battery-cycles", value_name = "COUNT")]
    pub cycles: Option<f64>,
    /// The charge as the delivery day starts; worked out from its readings and today's plan if not given
    #[arg(
        id = "battery-start-mwh",
        long = "battery-start-mwh",
        value_name = "MWH"
    )]
    pub start_mwh: Option<f64>,
    /// How long it must be able to hold the reserve that is sold; 15 if not given
    #[arg(
        id = "battery-reserve-minutes",
        long = "battery-reserve-minutes",
        value_name = "MINUTES"
    )]
    pub reserve_minutes: Option<f64>,
    /// What it costs to build, for the payback; the next two are added to it
    #[arg(id = "battery-cost", long = "battery-cost", value_name = "AMOUNT")]
    pub cost: Option<f64>,
    /// What each MW of its power costs to build
    #[arg(
        id = "battery-cost-per-mw",
        long = "battery-cost-per-mw",
        value_name = "AMOUNT"
    )]
    pub cost_per_mw: Option<f64>,
    /// What each MWh of its energy costs to build
    #[arg(
        id = "battery-cost-per-mwh",
        long = "battery-cost-per-mwh",
        value_name = "AMOUNT"
    )]
    pub cost_per_mwh: Option<f64>,
    /// The price model that it is planned on; shape+lear if not given
    #[arg(
        id = "battery-price-model",
        long = "battery-price-model",
        value_name = "NAME"
    )]
    pub price_model: Option<String>,
}

impl BatterySettings {
    /// The battery, if both its power and its energy are given.
    pub(crate) fn battery(&self) -> Option<Battery> {
        let energy = Mwh(self.mwh?);
        Some(Battery {
            power: Mw(self.mw?),
            energy,
            efficiency: self.efficiency.unwrap_or(DEFAULT_EFFICIENCY),
            wear: Price(self.wear.unwrap_or(0.0)),
            grid_charging: self.grid_charging,
            least: Mwh(self.least_mwh.unwrap_or(0.0)),
            most: self.most_mwh.map_or(energy, Mwh),
            cycles: self.cycles,
            start: self.start_mwh.map(Mwh),
            reserve_time: Hours(self.reserve_minutes.unwrap_or(DEFAULT_RESERVE_MINUTES) / 60.0),
            cost: BuildCost {
                lump_sum: self.cost.map(Money),
                per_mw: self.cost_per_mw,
                per_mwh: self.cost_per_mwh,
            },
        })
    }
}
