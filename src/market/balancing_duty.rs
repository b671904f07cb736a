//! What each bidding zone says of causing an imbalance on purpose. docs/orders.md names the sources.

use super::zones::BiddingZone;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum ImbalanceRule {
    Allowed,
    /// A party must plan for balance. Whether a helpful imbalance is tolerated is not known.
    PlanForBalance,
    /// It is charged for by the month, whichever way the system leans.
    Penalised,
    Forbidden,
    Unknown,
}

impl BiddingZone {
    pub fn imbalance_rule(&self) -> ImbalanceRule {
        match self.name {
            "BE" | "NL" | "GB" => ImbalanceRule::Allowed,
            "DK1" | "DK2" | "FI" => ImbalanceRule::PlanForBalance,
            "GR" => ImbalanceRule::Penalised,
            "DE-LU" => ImbalanceRule::Forbidden,
            _ => ImbalanceRule::Unknown,
        }
    }
}
