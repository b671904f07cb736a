//! The identities of what a desk trades for. Each is an index into the portfolio's list of its kind.

/// A solar or wind plant. Sites are numbered as in the panel.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SiteId(pub usize);

/// A battery.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct BatteryId(pub usize);

/// A grid connection that has a limit or a battery behind it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ConnectionId(pub usize);

/// What an order or a trade is for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Asset {
    /// Plants and batteries together, as the exchange sees them.
    Portfolio,
    /// All the plants together. Their errors partly cancel, so they are bid as one.
    Plants,
    /// One site's part of what the plants offer.
    Site(SiteId),
    Battery(BatteryId),
}
