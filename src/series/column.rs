//! The canonical column names, and how each behaves.

pub const FORECAST: &str = "forecast_mw";
pub const ACTUAL: &str = "actual_mw";
pub const CAPACITY: &str = "capacity_mw";
pub const AVAILABLE: &str = "available_mw";
pub const SCHEDULED: &str = "scheduled_mw";
pub const CURTAILED: &str = "curtailed";
pub const DAY_AHEAD: &str = "day_ahead_price";
pub const IMBALANCE: &str = "imbalance_price";
pub const UP: &str = "up_price";
pub const DOWN: &str = "down_price";

pub const POWER: [&str; 5] = [FORECAST, ACTUAL, CAPACITY, AVAILABLE, SCHEDULED];
pub const PRICES: [&str; 4] = [DAY_AHEAD, IMBALANCE, UP, DOWN];
pub const ALL: [&str; 10] =
    [FORECAST, ACTUAL, CAPACITY, AVAILABLE, SCHEDULED, CURTAILED, DAY_AHEAD, IMBALANCE, UP, DOWN];

/// Whether a column describes the market rather than a site.
pub fn is_price(name: &str) -> bool {
    PRICES.contains(&name)
}

/// Whether a canonical column is known for the delivery day before the auction.
pub fn is_known_ahead(name: &str) -> bool {
    [FORECAST, CAPACITY, AVAILABLE].contains(&name)
}
