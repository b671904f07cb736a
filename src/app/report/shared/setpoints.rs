//! The table of setpoints, which `steer` and a steered backtest both write.

use std::sync::Arc;

use crate::app::report::render::File;
use crate::base::calendar::{Calendar, Period};
use crate::base::table::{Builder, LongTable, Table};
use crate::base::units::Mw;
use crate::data::series::Panel;
use crate::trading::backtest::Backtest;
use crate::trading::battery::BatteryTarget;
use crate::trading::ledger::{Curtailment, Setpoint};

/// What one asset is to do.
#[derive(Debug, Clone, Copy)]
pub enum Action {
    /// A plant without a curtailment runs freely.
    Plant(Option<Curtailment>),
    Battery(BatteryTarget),
}

/// One asset in one period.
#[derive(Debug, Clone)]
pub struct SetpointRow {
    pub period: Period,
    /// Missing for the battery that all the sites share.
    pub site: Option<String>,
    pub action: Action,
}

impl Action {
    pub fn asset(self) -> &'static str {
        match self {
            Self::Plant(_) => "plant",
            Self::Battery(_) => "battery",
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Plant(None) => "run",
            Self::Plant(Some(curtailment)) if curtailment.is_stop() => "stop",
            Self::Plant(Some(_)) => "cap",
            Self::Battery(target) if target.net_power().abs() < Mw(1e-6) => "rest",
            Self::Battery(target) if target.net_power() > Mw::ZERO => "discharge",
            Self::Battery(_) => "charge",
        }
    }

    fn curtailment(self) -> Option<Curtailment> {
        match self {
            Self::Plant(curtailment) => curtailment,
            Self::Battery(_) => None,
        }
    }

    pub fn target(self) -> Option<BatteryTarget> {
        match self {
            Self::Plant(_) => None,
            Self::Battery(target) => Some(target),
        }
    }
}

/// The columns that say what is to be done, for rows that each hold a setpoint.
pub fn columns<'a, R>(
    rows: &'a [R],
    calendar: &Calendar,
    setpoint: fn(&R) -> &SetpointRow,
) -> Builder<'a, R> {
    let action = |row| setpoint(row).action;
    Table::of(rows)
        .period(calendar, |row| setpoint(row).period)
        .optional_text("site", |row| setpoint(row).site.as_ref())
        .text("asset", |row| action(row).asset())
        .text("action", |row| action(row).name())
        .number("cap_mw", |row| Some(action(row).curtailment()?.cap))
        .number("firm_share", |row| {
            Some(action(row).curtailment()?.firm_share)
        })
        .number("power_mw", |row| Some(action(row).target()?.net_power()))
}

/// The setpoints of the policy with this index. A plant that runs freely has no row.
pub fn backtest_file(backtest: &Arc<Backtest>, policy: usize, panel: &Panel) -> File {
    let backtest = backtest.clone();
    let names: Vec<String> = panel.sites.iter().map(|site| site.name.clone()).collect();
    let table = LongTable::new(backtest.results.len(), move |day| {
        let run = &backtest.runs[policy];
        let mut rows = Vec::new();
        for period in backtest.results[day].periods.clone() {
            for setpoint in run.ledger.setpoints(period) {
                let (site, action) = match setpoint {
                    Setpoint::Site { site, curtailment } => {
                        (Some(site), Action::Plant(Some(curtailment)))
                    }
                    Setpoint::Battery { battery, target } => (
                        run.portfolio.batteries[battery.0].site,
                        Action::Battery(target),
                    ),
                };
                rows.push(SetpointRow {
                    period,
                    site: site.map(|site| names[site.0].clone()),
                    action,
                });
            }
        }
        columns(&rows, &backtest.calendar, |row| row).finish()
    });
    File::table("setpoints", table)
}
