//! What each intraday auction added. The leading policy is run again without its later auctions, and
//! each of those runs is compared with the one before.

use super::accounts::{Account, Backtest};
use super::gain::{Gain, daily_differences};
use crate::base::numeric::{lower_tail_mean, sorted};
use crate::base::units::{Money, Mwh};
use crate::market::Auction;
use crate::trading::bidding::TAIL;
use crate::trading::policy::{PolicySpec, Role, Strategy, leading_intraday_policy};

/// The leading policy, had it traded up to one auction.
pub struct AuctionGain {
    pub auction: Auction,
    /// The index of the leading policy.
    pub policy: usize,
    /// What it bought and sold in that auction.
    pub traded: Mwh,
    pub net: Money,
    /// Over stopping an auction earlier. Missing for the day-ahead auction.
    pub gain: Option<Gain>,
    pub absolute_imbalance: Mwh,
    /// The CVaR of a day's net less that of `perfect`.
    pub cvar: Money,
}

/// One for the day-ahead auction and one for each of the intraday `auctions`. There are none if no
/// listed policy trades those.
pub fn auction_gains(
    backtest: &Backtest,
    policies: &[&PolicySpec],
    auctions: &[Auction],
) -> Vec<AuctionGain> {
    let leading = leading_intraday_policy(policies.iter().copied());
    let is_perfect = |spec: &&PolicySpec| spec.strategy == Strategy::Perfect;
    let perfect = policies.iter().position(is_perfect);
    let Some((leading, perfect)) = leading.zip(perfect).filter(|_| !auctions.is_empty()) else {
        return Vec::new();
    };
    let perfect = backtest.account(&backtest.runs[perfect]);

    // Steering causes imbalance on purpose, which would hide what the auctions do.
    let is_unsteered = |spec: &&PolicySpec| spec.role == Role::Unsteered(leading);
    let through_all = policies.iter().position(is_unsteered).unwrap_or(leading);

    let mut gains = Vec::new();
    let mut before: Option<Account> = None;
    for &auction in [Auction::DayAhead].iter().chain(auctions) {
        let stops_here = |spec: &&PolicySpec| spec.role == Role::UpTo(auction);
        let run = &backtest.runs[policies.iter().position(stops_here).unwrap_or(through_all)];
        let account = backtest.account(run);
        let mut traded = Mwh::ZERO;
        let mut absolute_imbalance = Mwh::ZERO;
        for settled in backtest.settled_periods() {
            let trades = run.ledger.trades_covering(settled.period);
            let of_auction = trades.filter(|trade| trade.auction == auction);
            let energies = of_auction.map(|trade| trade.energy());
            // The fee is on each asset's intraday trade, so those are not netted.
            traded += if auction.is_intraday() {
                energies.map(Mwh::abs).sum()
            } else {
                energies.sum::<Mwh>().abs()
            };
            absolute_imbalance += run.settle(&settled, &backtest.rules).surplus().abs();
        }
        let against_perfect = sorted(daily_differences(&account, &perfect));
        gains.push(AuctionGain {
            auction,
            policy: leading,
            traded,
            net: account.net(),
            gain: before.map(|before| Gain::of(backtest, &daily_differences(&account, &before))),
            absolute_imbalance,
            cvar: Money(lower_tail_mean(&against_perfect, TAIL)),
        });
        before = Some(account);
    }
    gains
}
