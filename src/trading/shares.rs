//! Allocates a portfolio's settlement to its sites and batteries.
//!
//! Each party's imbalance is settled at the price that the portfolio got. Under dual prices no party,
//! and no group of them, then does worse than alone. docs/settlement.md has a worked example.

use std::ops::AddAssign;

use super::ledger::Position;
use super::portfolio::{InstalledBattery, Portfolio};
use super::settlement::{Delivery, Settlement, imbalance_price};
use crate::base::units::{Money, Mwh, Price};
use crate::market::{BatteryId, Deviations, GreekCharge, Prices, Rules, SiteId};

/// A portfolio is in balance if its imbalance is less than a meter resolves.
const BALANCED: Mwh = Mwh(0.0005);

/// Who has a line in the accounts.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Party {
    /// A site, together with any battery of its own.
    Site(SiteId),
    /// A battery that belongs to no site.
    Battery(BatteryId),
}

/// The site in whose accounts a battery counts. That of the whole portfolio belongs to none, unless
/// there is only one.
pub fn owning_site(portfolio: &Portfolio, installed: &InstalledBattery) -> Option<SiteId> {
    let only_site = (portfolio.sites.len() == 1).then_some(SiteId(0));
    installed.site.or(only_site)
}

/// The sites in their order, and then the batteries that belong to none.
pub fn parties(portfolio: &Portfolio) -> Vec<Party> {
    let sites = portfolio.sites().map(|(id, _)| Party::Site(id));
    let shared = portfolio
        .batteries()
        .filter(|(_, installed)| owning_site(portfolio, installed).is_none());
    sites
        .chain(shared.map(|(id, _)| Party::Battery(id)))
        .collect()
}

/// Each asset's position in one period.
#[derive(Debug, Clone, Default)]
pub struct Positions {
    pub sites: Vec<Position>,
    pub batteries: Vec<Position>,
}

/// One party's part of a period's settlement, or the sum of its parts over several.
#[derive(Debug, Clone, Copy, Default)]
pub struct Share {
    pub settlement: Settlement,
    /// What the same imbalance would have cost, had the party been settled by itself.
    pub imbalance_cost_alone: Money,
    pub produced: Mwh,
    pub charged: Mwh,
    pub discharged: Mwh,
    /// The part of `settlement.production` that is subsidy.
    pub subsidy: Money,
    /// What its owner pays the desk.
    pub fee: Money,
}

/// One share for each of the portfolio's [`parties`]. Their settlements add up to the one that
/// [`settle`](super::settlement::settle) makes of the sum of the positions.
pub fn allocate_settlement(
    positions: &Positions,
    delivery: &Delivery,
    prices: Prices,
    portfolio: &Portfolio,
    rules: &Rules,
) -> Vec<Share> {
    let mut shares = before_imbalance(positions, delivery, prices.day_ahead, portfolio, rules);
    let surpluses: Vec<Mwh> = shares
        .iter()
        .map(|share| share.settlement.surplus())
        .collect();
    let payments = balancing_payments(&surpluses, prices, rules);
    for ((share, surplus), payment) in shares.iter_mut().zip(surpluses).zip(payments) {
        let alone = imbalance_price(surplus, prices, rules);
        share.settlement.balancing = payment;
        share.settlement.imbalance_cost = surplus * prices.day_ahead - payment;
        share.imbalance_cost_alone = surplus * (prices.day_ahead - alone);
    }
    shares
}

/// The parts of each share that do not depend on the other parties.
fn before_imbalance(
    positions: &Positions,
    delivery: &Delivery,
    day_ahead: Price,
    portfolio: &Portfolio,
    rules: &Rules,
) -> Vec<Share> {
    let traded = |position: Position| Settlement {
        offered: position.offered.over(rules.step),
        sold: position.sold.over(rules.step),
        day_ahead: position.revenue,
        intraday: position.intraday_revenue,
        ..Settlement::default()
    };
    let mut shares = Vec::with_capacity(portfolio.sites.len());
    for (id, site) in portfolio.sites() {
        let produced = delivery.sites[id.0].over(rules.step);
        let value = site.terms.production_value(day_ahead);
        shares.push(Share {
            settlement: Settlement {
                delivered: produced,
                production: produced * value,
                ..traded(positions.sites[id.0])
            },
            produced,
            subsidy: produced * (value + site.terms.marginal_cost),
            fee: produced * site.fee,
            ..Share::default()
        });
    }
    for (id, installed) in portfolio.batteries() {
        let flows = delivery.batteries.get(id.0).copied().unwrap_or_default();
        let charged = flows.charge.over(rules.step);
        let discharged = flows.discharge.over(rules.step);
        let share = Share {
            settlement: Settlement {
                delivered: discharged - charged,
                wear: discharged * installed.battery.wear,
                ..traded(positions.batteries[id.0])
            },
            charged,
            discharged,
            ..Share::default()
        };
        match owning_site(portfolio, installed) {
            Some(site) => shares[site.0] += share,
            None => shares.push(share),
        }
    }
    shares
}

/// What each party is paid for its surplus, or pays for its shortfall. All get the portfolio's price,
/// unless that leaves some better off than alone and others worse, as price impact can.
fn balancing_payments(surpluses: &[Mwh], prices: Prices, rules: &Rules) -> Vec<Money> {
    let total: Mwh = surpluses.iter().copied().sum();
    let is_balanced = total.abs() < BALANCED;
    let common_price = if is_balanced {
        prices.day_ahead.max(prices.surplus).min(prices.shortfall)
    } else {
        imbalance_price(total, prices, rules)
    };
    let paid_alone = |surplus: Mwh| surplus * imbalance_price(surplus, prices, rules);
    let gain = |&surplus: &Mwh| surplus * common_price - paid_alone(surplus);
    let gains: Vec<Money> = surpluses.iter().map(gain).collect();

    let has_winners = gains.iter().any(|&gain| gain > Money::ZERO);
    let has_losers = gains.iter().any(|&gain| gain < Money::ZERO);
    // A balanced portfolio's last fraction of a kWh has another price, so it too leaves a rest to share.
    let needs_sharing = is_balanced || (has_winners && has_losers);
    if !needs_sharing {
        return surpluses
            .iter()
            .map(|&surplus| surplus * common_price)
            .collect();
    }
    let alone: Vec<Money> = surpluses.iter().copied().map(paid_alone).collect();
    let joint_gain = paid_alone(total) - alone.iter().copied().sum();
    let parts = share_joint_gain(joint_gain, &gains, surpluses);
    let payments = alone.into_iter().zip(parts);
    payments.map(|(alone, part)| alone + part).collect()
}

/// A joint gain goes to the parties that gain, and a joint loss to those that lose, in proportion to
/// their own. If there are no such parties, it goes by the size of each imbalance.
fn share_joint_gain(joint_gain: Money, gains: &[Money], surpluses: &[Mwh]) -> Vec<Money> {
    let side = joint_gain.0.signum();
    let on_that_side = gains.iter().map(|gain| (side * gain.0).max(0.0));
    let sizes = surpluses.iter().map(|surplus| surplus.0.abs());
    share_out(joint_gain, on_that_side.collect())
        .or_else(|| share_out(joint_gain, sizes.collect()))
        .unwrap_or_else(|| vec![Money::ZERO; gains.len()])
}

/// Splits an amount in proportion to weights. Missing if they are all zero.
fn share_out(amount: Money, weights: Vec<f64>) -> Option<Vec<Money>> {
    let whole: f64 = weights.iter().sum();
    let parts = weights.into_iter().map(|weight| amount * (weight / whole));
    (whole > 0.0).then(|| parts.collect())
}

/// One party's part of a monthly charge.
#[derive(Debug, Clone, Copy, Default)]
pub struct ChargeShare {
    pub allocated: Money,
    /// What it would have been charged by itself.
    pub alone: Money,
}

/// Shares the portfolio's monthly charge in proportion to what each party would have been charged
/// alone. Tolerances shrink with size, so the charge can exceed the sum of those. The excess is shared
/// by absolute deviation.
pub fn allocate_charge(
    greek: &GreekCharge,
    portfolio: &Deviations,
    parties: &[Deviations],
) -> Vec<ChargeShare> {
    let charge = greek.charge(portfolio);
    let alone: Vec<Money> = parties.iter().map(|party| greek.charge(party)).collect();
    let covered = charge.min(alone.iter().copied().sum());
    let by_charge = share_out(covered, alone.iter().map(|charge| charge.0).collect());
    let deviations = parties.iter().map(|party| party.absolute);
    let by_deviation = share_out(charge - covered, deviations.collect());

    let part = |parts: &Option<Vec<Money>>, index: usize| {
        parts.as_ref().map_or(Money::ZERO, |parts| parts[index])
    };
    let shares = alone.iter().enumerate().map(|(index, &alone)| ChargeShare {
        allocated: part(&by_charge, index) + part(&by_deviation, index),
        alone,
    });
    shares.collect()
}

/// Rounds amounts to cents that add up to their rounded sum. The odd cents go to the amounts that
/// rounding down would cost most, so none moves by as much as a cent.
pub fn round_to_cents(amounts: &[Money]) -> Vec<Money> {
    let exact: Vec<f64> = amounts.iter().map(|amount| 100.0 * amount.0).collect();
    let mut cents: Vec<f64> = exact.iter().map(|cents| cents.floor()).collect();
    let odd_cents = exact.iter().sum::<f64>().round() - cents.iter().sum::<f64>();
    let mut by_loss: Vec<usize> = (0..exact.len()).collect();
    by_loss.sort_by(|&a, &b| (exact[b] - cents[b]).total_cmp(&(exact[a] - cents[a])));
    for &index in by_loss.iter().take(odd_cents as usize) {
        cents[index] += 1.0;
    }
    cents.iter().map(|cents| Money(cents / 100.0)).collect()
}

impl AddAssign for Share {
    fn add_assign(&mut self, other: Self) {
        self.settlement += other.settlement;
        self.imbalance_cost_alone += other.imbalance_cost_alone;
        self.produced += other.produced;
        self.charged += other.charged;
        self.discharged += other.discharged;
        self.subsidy += other.subsidy;
        self.fee += other.fee;
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{assert_all_near, rules, seeded};

    fn payments(surpluses: &[f64], prices: [f64; 3], impact: f64) -> Vec<f64> {
        let [day_ahead, surplus, shortfall] = prices.map(Price);
        let prices = Prices {
            day_ahead,
            surplus,
            shortfall,
        };
        let rules = rules(60, |settings| settings.price_impact = impact);
        let surpluses: Vec<Mwh> = surpluses.iter().copied().map(Mwh).collect();
        let payments = balancing_payments(&surpluses, prices, &rules);
        payments.iter().map(|payment| payment.0).collect()
    }

    #[test]
    fn the_worked_example_comes_out() {
        let paid = payments(&[5.0, 1.0, -2.0], [50.0, 30.0, 80.0], 0.0);
        assert_all_near(&paid, &[150.0, 30.0, -60.0], 1e-9);
    }

    #[test]
    fn in_a_balanced_portfolio_the_parties_trade_at_the_day_ahead_price() {
        for rounding in [-1e-9, 0.0, 1e-9] {
            let paid = payments(&[2.0, rounding - 2.0], [50.0, 30.0, 80.0], 0.0);
            assert_all_near(&paid, &[100.0, -100.0], 1e-6);
        }
    }

    #[test]
    fn a_site_that_nets_with_nobody_pays_nothing_for_the_others_impact() {
        // The portfolio gets 60 - 2 for 2 MWh. Alone they would get 59, 5 × 55 and -4 × 64.
        let paid = payments(&[1.0, 5.0, -4.0], [50.0, 60.0, 60.0], 1.0);
        assert_all_near(&paid[..1], &[59.0], 1e-9);
        assert_all_near(&[paid.iter().sum()], &[116.0], 1e-9);
    }

    #[test]
    fn odd_cents_go_to_the_largest_remainders() {
        let amounts = [0.334, 0.333, 0.333, -2.0, 0.0].map(Money);
        assert_eq!(
            round_to_cents(&amounts),
            [0.34, 0.33, 0.33, -2.0, 0.0].map(Money)
        );
    }

    proptest! {
        #![proptest_config(seeded(300))]

        #[test]
        fn payments_add_up_and_nobody_loses_if_the_portfolio_gains(
            surpluses in prop::collection::vec(-9.0..9.0, 1..6),
            prices in prop::array::uniform3(-50.0..200.0),
            impact in prop::sample::select(vec![0.0, 0.0, 2.0]),
        ) {
            let alone = |surplus: f64| {
                let published = if surplus > 0.0 { prices[1] } else { prices[2] };
                surplus * (published - impact * surplus)
            };
            let paid = payments(&surpluses, prices, impact);
            let together = alone(surpluses.iter().sum());
            prop_assert!((paid.iter().sum::<f64>() - together).abs() < 1e-8);
            if together >= surpluses.iter().copied().map(alone).sum::<f64>() {
                prop_assert!(paid.iter().zip(&surpluses).all(|(paid, &surplus)| *paid >= alone(surplus) - 1e-8));
            }
        }

        #[test]
        fn charges_add_up_and_nobody_loses_if_the_portfolio_gains(
            periods in prop::collection::vec(prop::array::uniform3((0.0..30.0, 0.3..1.7)), 1..30),
        ) {
            let mut parties = [Deviations::default(); 3];
            let mut portfolio = Deviations::default();
            for sites in &periods {
                for (party, &(metered, factor)) in parties.iter_mut().zip(sites) {
                    party.record(Mwh(metered), Mwh(metered * factor));
                }
                let metered = sites.iter().map(|site| site.0).sum();
                portfolio.record(Mwh(metered), Mwh(sites.iter().map(|site| site.0 * site.1).sum()));
            }
            let greek = GreekCharge::default();
            let shares = allocate_charge(&greek, &portfolio, &parties);
            let allocated: Money = shares.iter().map(|share| share.allocated).sum();
            prop_assert!((allocated - greek.charge(&portfolio)).0.abs() < 1e-8);
            if allocated <= shares.iter().map(|share| share.alone).sum() {
                prop_assert!(shares.iter().all(|share| share.allocated.0 <= share.alone.0 + 1e-8));
            }
        }
    }
}
