//! A battery's best plan for a vector of prices.

use std::ops::Range;

use super::arguments;
use crate::app::settings::{BatterySettings, Settings};
use crate::base::calendar::{DAY, HOUR};
use crate::base::error::{Error, Result};
use crate::base::units::{Hours, Money, Mw, Mwh, Price};
use crate::trading::battery::{Battery, PlannedFlow, Programme, Reserve, Slot};
use crate::trading::supply::Supply;

/// A plan reaches its final charge if it misses it by less than this share of the battery's energy.
const END_TOLERANCE: f64 = 1e-6;

/// What a battery does in each period. It comes from [`plan_battery`].
#[derive(Debug, Clone)]
pub struct BatteryPlan {
    flows: Vec<PlannedFlow>,
    profit: Money,
}

impl BatteryPlan {
    /// The MW that it takes in each period.
    pub fn charge(&self) -> Vec<f64> {
        self.flows.iter().map(|flow| flow.charge().0).collect()
    }

    /// The MW that it gives in each period. At a negative price it may charge in the same period,
    /// by alternating.
    pub fn discharge(&self) -> Vec<f64> {
        self.flows.iter().map(|flow| flow.discharge.0).collect()
    }

    /// The MWh that it holds as each period ends.
    pub fn stored(&self) -> Vec<f64> {
        self.flows.iter().map(|flow| flow.stored.0).collect()
    }

    /// What it earns at the given prices, after wear.
    pub fn profit(&self) -> Money {
        self.profit
    }
}

/// The plan that earns most at these prices, one for each period of `minutes`. It is found by the
/// linear programme that the strategy `optimal` uses, which is meant for days and not for months.
///
/// The battery is that of `settings.battery`, and no other setting counts.
/// It stands alone, so it charges from the grid whatever `grid_charging` says. It starts at
/// `start_mwh`, or else as empty as it may be. It ends at `end_mwh`; without that, what is left over is
/// worth nothing. The limit on cycles holds for each 24 hours from the first price, or for the whole
/// of a day of 25 hours.
///
/// ```
/// let mut settings = jacobid::Settings::default();
/// settings.battery.mw = Some(1.0);
/// settings.battery.mwh = Some(1.0);
/// settings.battery.efficiency = Some(0.81);
///
/// // 1 MWh is bought at 20, and the 0.81 MWh that comes back is sold at 100.
/// let plan = jacobid::plan_battery(&settings, 60, &[20.0, 90.0, 100.0], None)?;
/// assert!((plan.profit().0 - 61.0).abs() < 1e-6);
/// # Ok::<(), jacobid::Error>(())
/// ```
///
/// # Errors
///
/// If a rating is missing or out of range, a price is missing, or `end_mwh` cannot be reached.
pub fn plan_battery(
    settings: &Settings,
    minutes: u32,
    prices: &[f64],
    end_mwh: Option<Mwh>,
) -> Result<BatteryPlan> {
    let step_seconds = arguments::step_seconds(minutes)?;
    let battery = &settings.battery;
    let ratings = ratings(battery)?;
    if prices.is_empty() {
        return Err(Error::setting("prices", "give one for each period"));
    }
    arguments::check_numbers("prices", prices)?;
    if end_mwh.is_some_and(|end| !(ratings.least..=ratings.most).contains(&end)) {
        let problem = format!("give from {} to {} MWh", ratings.least.0, ratings.most.0);
        return Err(Error::setting("end_mwh", problem));
    }

    let no_plant = Supply {
        tranches: Vec::new(),
        grid_limit: Mw(battery.grid_limit.unwrap_or(f64::INFINITY)),
    };
    let hours = Hours(step_seconds as f64 / HOUR as f64);
    let slot = |&price| {
        Slot::new(
            &ratings,
            &no_plant,
            &[Mw::ZERO],
            Reserve::default(),
            vec![Price(price)],
            hours,
        )
    };
    let slots: Vec<Slot> = prices.iter().map(slot).collect();
    let programme = Programme {
        battery: &ratings,
        slots: &slots,
        days: days(prices.len(), step_seconds),
        start: ratings.start.unwrap_or(ratings.least),
        end: end_mwh,
        risk: None,
    };
    let flows = programme
        .solve()
        .ok_or_else(|| Error::setting("prices", "the solver found no plan; check their scale"))?;

    let reached = flows[flows.len() - 1].stored;
    if end_mwh.is_some_and(|end| (end - reached).abs() > ratings.energy * END_TOLERANCE) {
        let problem = format!(
            "the battery gets no nearer than {:.3} MWh; give that, or more periods",
            reached.0
        );
        return Err(Error::setting("end_mwh", problem));
    }
    let profits = flows
        .iter()
        .zip(&slots)
        .map(|(flow, slot)| flow.profit(&ratings, slot, 0));
    Ok(BatteryPlan {
        profit: profits.sum(),
        flows,
    })
}

fn ratings(settings: &BatterySettings) -> Result<Battery> {
    let battery = settings.battery().ok_or_else(|| {
        Error::setting(
            "battery",
            "give both its power and its energy, as `mw` and `mwh`",
        )
    })?;
    settings.validate_ranges("battery-")?;
    Ok(Battery {
        grid_charging: true,
        ..battery
    })
}

/// The periods that share a limit on cycles.
fn days(periods: usize, step_seconds: i64) -> Vec<Range<usize>> {
    let is_one_day = periods as i64 * step_seconds <= DAY + HOUR;
    let length = if is_one_day {
        periods
    } else {
        (DAY / step_seconds) as usize
    };
    let starts = (0..periods).step_by(length);
    starts
        .map(|start| start..periods.min(start + length))
        .collect()
}
