//! What each site's imbalance cost over a backtest, alone and within the portfolio.

use jiff::civil::Date;
use rayon::prelude::*;

use super::accounts::{Backtest, SettledDay};
use super::day::{ClearedAuction, DayResult};
use super::execution::PolicyRun;
use super::outcome::SettledPeriod;
use crate::base::calendar::Period;
use crate::base::units::{Money, Mw, Mwh, Price};
use crate::forecast::scoring::ratio_interval;
use crate::market::{Asset, Deviations};
use crate::trading::intraday_result::SiteShares;
use crate::trading::ledger::Position;
use crate::trading::order_split::site_sales;
use crate::trading::shares::{Party, Positions, allocate_charge, allocate_settlement, parties};

/// A month with fewer settled days is the worst only if no month has as many.
const FEWEST_DAYS_IN_MONTH: usize = 14;

/// One party's imbalance costs. They include its part of any monthly charge.
pub struct PartyCosts {
    pub party: Party,
    pub produced: Mwh,
    /// Had the same sales been settled by themselves.
    pub alone: ImbalanceCost,
    pub in_portfolio: ImbalanceCost,
}

/// What an imbalance lost against trading the same energy day-ahead.
pub struct ImbalanceCost {
    pub total: Money,
    /// Per MWh produced. It is not finite if nothing was.
    pub per_mwh: Price,
    /// The 95% confidence interval of `per_mwh`.
    pub interval: Option<[f64; 2]>,
    /// The first day of the month with the highest cost per MWh, and that cost.
    pub worst_month: Option<(Date, Price)>,
}

/// One party's sums over a day.
#[derive(Clone, Copy, Default)]
struct PartyDay {
    produced: Mwh,
    alone: Money,
    in_portfolio: Money,
    deviations: Deviations,
}

/// The sums over one settled day.
struct DayCosts {
    day: Date,
    parties: Vec<PartyDay>,
    deviations: Deviations,
}

/// One for each of the run's parties.
pub fn party_costs(backtest: &Backtest, run: &PolicyRun) -> Vec<PartyCosts> {
    let parties = parties(&run.portfolio);
    let settled_days = backtest.days.par_iter();
    let mut days: Vec<DayCosts> = settled_days
        .map(|day| day_costs(backtest, run, day, parties.len()))
        .collect();
    for month in days.chunk_by_mut(in_same_month) {
        add_charge(backtest, month);
    }
    let costs = parties
        .into_iter()
        .enumerate()
        .map(|(index, party)| PartyCosts {
            party,
            produced: days.iter().map(|day| day.parties[index].produced).sum(),
            alone: summarise(&days, index, |sums| sums.alone),
            in_portfolio: summarise(&days, index, |sums| sums.in_portfolio),
        });
    costs.collect()
}

fn in_same_month(a: &DayCosts, b: &DayCosts) -> bool {
    a.day.first_of_month() == b.day.first_of_month()
}

fn day_costs(backtest: &Backtest, run: &PolicyRun, day: &SettledDay, parties: usize) -> DayCosts {
    let result = &backtest.results[day.index];
    let mut costs = DayCosts {
        day: day.day,
        parties: vec![PartyDay::default(); parties],
        deviations: Deviations::default(),
    };
    for settled in result.settled_periods() {
        let shares = allocate_settlement(
            &positions(backtest, run, result, &settled),
            &run.delivery(&settled),
            settled.prices,
            &run.portfolio,
            &backtest.rules,
        );
        for (sums, share) in costs.parties.iter_mut().zip(&shares) {
            let settlement = &share.settlement;
            sums.produced += share.produced;
            sums.alone += share.imbalance_cost_alone;
            sums.in_portfolio += settlement.imbalance_cost;
            sums.deviations
                .record(settlement.delivered, settlement.sold);
        }
        let delivered = shares.iter().map(|share| share.settlement.delivered);
        let sold = shares.iter().map(|share| share.settlement.sold);
        costs.deviations.record(delivered.sum(), sold.sum());
    }
    costs
}

/// Each asset's part of the portfolio's position.
fn positions(
    backtest: &Backtest,
    run: &PolicyRun,
    result: &DayResult,
    settled: &SettledPeriod,
) -> Positions {
    let product = &result.products[settled.product];
    let position = |asset| run.ledger.position(asset, settled.period);
    let batteries = run.portfolio.batteries();
    let batteries: Vec<Position> = batteries
        .map(|(id, _)| position(Asset::Battery(id)))
        .collect();
    let day_ahead = |position: &Position| position.sold - position.sold_intraday;
    let plants = day_ahead(&position(Asset::Portfolio)) - batteries.iter().map(day_ahead).sum();

    // A product's orders are all alike. A real sale takes their place, and is split by forecast.
    let price = settled.prices.day_ahead;
    let mut orders = run.ledger.orders_covering(settled.period);
    let order = orders.find(|order| order.asset == Asset::Plants);
    let sales: Vec<Mw> = match order.filter(|_| day_ahead(&position(Asset::Plants)) != Mw::ZERO) {
        Some(order) => site_sales(order, price, product, &run.portfolio),
        None => product
            .site_shares
            .iter()
            .map(|&share| plants * share)
            .collect(),
    };
    let sites = sales.into_iter().map(|sold| Position {
        offered: sold,
        sold,
        revenue: sold.over(backtest.rules.step) * price,
        ..Position::default()
    });
    let mut sites: Vec<Position> = sites.collect();
    for auction in &result.intraday {
        add_intraday_volumes(run, auction, settled.period, &mut sites);
    }
    Positions { sites, batteries }
}

/// Adds each site's part of the plants' trade in an auction. The cost of imbalance needs only volumes.
fn add_intraday_volumes(
    run: &PolicyRun,
    result: &ClearedAuction,
    period: Period,
    sites: &mut [Position],
) {
    let sold = run.ledger.sold_in(result.auction, Asset::Plants, period);
    let products = &result.products;
    let index = products.partition_point(|product| product.periods.end <= period);
    let Some(product) = products.get(index).filter(|_| sold != Mw::ZERO) else {
        return;
    };
    let positions: Vec<Mw> = sites.iter().map(|site| site.sold).collect();
    let shares = SiteShares {
        positions: &positions,
        forecast_shares: &product.site_shares,
        running: &run
            .ledger
            .running_after(result.auction, &run.portfolio, period),
    };
    for (site, part) in sites.iter_mut().zip(shares.split(sold)) {
        site.sold += part;
        site.sold_intraday += part;
    }
}

/// Spreads each party's part of the month's charge evenly over the days.
fn add_charge(backtest: &Backtest, month: &mut [DayCosts]) {
    let Some(greek) = &backtest.rules.greek else {
        return;
    };
    let mut portfolio = Deviations::default();
    let mut parties = vec![Deviations::default(); month[0].parties.len()];
    for day in month.iter() {
        portfolio = portfolio + day.deviations;
        for (sum, party) in parties.iter_mut().zip(&day.parties) {
            *sum = *sum + party.deviations;
        }
    }
    let charges = allocate_charge(greek, &portfolio, &parties);
    let days = month.len() as f64;
    for day in month {
        for (party, charge) in day.parties.iter_mut().zip(&charges) {
            party.alone += charge.alone / days;
            party.in_portfolio += charge.allocated / days;
        }
    }
}

fn summarise(days: &[DayCosts], party: usize, cost: fn(&PartyDay) -> Money) -> ImbalanceCost {
    let costs = |days: &[DayCosts]| -> Vec<f64> {
        days.iter().map(|day| cost(&day.parties[party]).0).collect()
    };
    let energies = |days: &[DayCosts]| -> Vec<f64> {
        days.iter()
            .map(|day| day.parties[party].produced.0)
            .collect()
    };
    let per_mwh = |days: &[DayCosts]| {
        let energy: f64 = energies(days).iter().sum();
        Price(costs(days).iter().sum::<f64>() / energy.max(0.0))
    };

    let longest = days.chunk_by(in_same_month).map(<[_]>::len).max();
    let fewest_days = longest.unwrap_or(0).min(FEWEST_DAYS_IN_MONTH);
    let worst_month = days
        .chunk_by(in_same_month)
        .filter(|month| month.len() >= fewest_days)
        .map(|month| (month[0].day.first_of_month(), per_mwh(month)))
        .filter(|(_, cost)| cost.0.is_finite())
        .max_by(|a, b| a.1.0.total_cmp(&b.1.0));
    ImbalanceCost {
        total: Money(costs(days).iter().sum()),
        per_mwh: per_mwh(days),
        interval: ratio_interval(&costs(days), &energies(days)),
        worst_month,
    }
}
