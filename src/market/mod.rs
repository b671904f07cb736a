//! Market rules, settlement and charges.

mod balancing_duty;
mod control_areas;
mod greek;
pub mod orders;
mod pricing;
mod rules;
mod settlement;
mod terms;
mod zones;

pub use balancing_duty::ImbalanceRule;
pub use control_areas::ControlArea;
pub use greek::{Deviations, GreekCharge};
pub use pricing::{Costs, PriceBook, Prices, implied_market};
pub use rules::{AuctionTerms, Offer, Products, Rules};
pub use settlement::Settlement;
pub use terms::SiteTerms;
pub use zones::{BiddingZone, FIRST_INTRADAY_AUCTION_DAY, is_eic, is_off_the_auctions_clock};
