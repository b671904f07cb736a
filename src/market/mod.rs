//! The market: zones, auctions, orders and their forms, clearing, and the prices of an imbalance.

mod assets;
mod auction;
mod balancing_duty;
mod control_areas;
pub mod forms;
mod greek;
mod order;
mod pricing;
mod rules;
mod terms;
mod zones;

pub use assets::{Asset, BatteryId, ConnectionId, SiteId};
pub use auction::{Auction, IntradayTerms};
pub use balancing_duty::ImbalanceRule;
pub use control_areas::ControlArea;
pub use greek::{Deviations, GreekCharge};
pub use order::{Order, PriceStep, Trade, aggregate, clear, total_power};
pub use pricing::{Costs, Prices};
pub use rules::{AuctionTerms, Products, Rules, round_down_to_lots, whole_lots};
pub use terms::SiteTerms;
pub use zones::{BiddingZone, FIRST_INTRADAY_AUCTION_DAY, is_eic, is_off_the_auctions_clock};
