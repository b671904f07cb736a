//! Adds the days up to a statement, whose lines are in whole cents and add up to the portfolio's total.

use std::collections::BTreeMap;
use std::ops::{AddAssign, RangeInclusive};

use jiff::civil::Date;

use super::day::DaySettlement;
use super::estimates::Estimates;
use crate::app::record::{LineKey, RecordedLine};
use crate::base::units::{Money, Mwh};
use crate::market::{Deviations, GreekCharge};
use crate::trading::shares::{ChargeShare, Share, allocate_charge, round_to_cents};

/// The energy and money of a site or of the shared battery, or the sum of several such lines.
#[derive(Debug, Clone, Copy, Default)]
pub struct Line {
    pub produced: Mwh,
    pub charged: Mwh,
    pub discharged: Mwh,
    pub delivered: Mwh,
    pub sold: Mwh,
    pub day_ahead: Money,
    /// After the exchange's fees.
    pub intraday: Money,
    pub balancing: Money,
    pub subsidy: Money,
    /// Its part of the monthly charges.
    pub charge: Money,
    pub fee: Money,
    pub marginal_cost: Money,
    pub wear: Money,
    /// What the imbalance lost against the day-ahead price, with the charge. It is no payment.
    pub imbalance_cost: Money,
    /// The same, had the line been settled by itself.
    pub alone_cost: Money,
    pub estimates: Estimates,
}

/// Each of a line's amounts of money.
const AMOUNTS: [fn(&mut Line) -> &mut Money; 10] = [
    |line| &mut line.day_ahead,
    |line| &mut line.intraday,
    |line| &mut line.balancing,
    |line| &mut line.subsidy,
    |line| &mut line.charge,
    |line| &mut line.fee,
    |line| &mut line.marginal_cost,
    |line| &mut line.wear,
    |line| &mut line.imbalance_cost,
    |line| &mut line.alone_cost,
];

impl Line {
    pub fn new(share: &Share, charge: ChargeShare, estimates: Estimates) -> Self {
        let settlement = &share.settlement;
        Self {
            produced: share.produced,
            charged: share.charged,
            discharged: share.discharged,
            delivered: settlement.delivered,
            sold: settlement.sold,
            day_ahead: settlement.day_ahead,
            intraday: settlement.intraday,
            balancing: settlement.balancing,
            subsidy: share.subsidy,
            charge: charge.allocated,
            fee: share.fee,
            marginal_cost: share.subsidy - settlement.production,
            wear: settlement.wear,
            imbalance_cost: settlement.imbalance_cost + charge.allocated,
            alone_cost: share.imbalance_cost_alone + charge.alone,
            estimates,
        }
    }

    pub fn sum(lines: impl IntoIterator<Item = Self>) -> Self {
        let mut sum = Self::default();
        for line in lines {
            sum += line;
        }
        sum
    }

    /// What is due to the owner.
    pub fn payout(&self) -> Money {
        self.day_ahead + self.intraday + self.balancing + self.subsidy - self.charge - self.fee
    }

    /// The payout less the running costs, which the owner bears itself.
    pub fn net(&self) -> Money {
        self.payout() - self.marginal_cost - self.wear
    }
}

impl AddAssign for Line {
    fn add_assign(&mut self, mut other: Self) {
        self.produced += other.produced;
        self.charged += other.charged;
        self.discharged += other.discharged;
        self.delivered += other.delivered;
        self.sold += other.sold;
        self.estimates += other.estimates;
        for amount in AMOUNTS {
            *amount(self) += *amount(&mut other);
        }
    }
}

/// One line on one day, unrounded.
pub struct DayLine {
    pub day: Date,
    pub key: LineKey,
    pub line: Line,
}

impl DayLine {
    pub fn recorded(&self) -> RecordedLine {
        let line = &self.line;
        RecordedLine {
            day: self.day,
            key: self.key.clone(),
            sold: line.sold,
            delivered: line.delivered,
            day_ahead: line.day_ahead,
            intraday: line.intraday,
            balancing: line.balancing,
            subsidy: line.subsidy,
            charge: line.charge,
            fee: line.fee,
            is_estimate: line.estimates.is_estimate(),
        }
    }
}

/// What each site and the desk have earned over some days.
pub struct Statement {
    /// By the site's name, and then the shared battery.
    pub lines: Vec<(LineKey, Line)>,
    /// In order of day.
    pub day_lines: Vec<DayLine>,
}

impl Statement {
    /// The statement of the days in `range`. A monthly charge is found from all of its month's `days`,
    /// so that it does not depend on that range.
    pub fn new(
        days: &[DaySettlement],
        range: RangeInclusive<Date>,
        greek: Option<&GreekCharge>,
    ) -> Self {
        let months = days.chunk_by(|a, b| a.day.first_of_month() == b.day.first_of_month());
        let mut day_lines: Vec<DayLine> =
            months.flat_map(|month| day_lines(month, greek)).collect();
        day_lines.retain(|line| range.contains(&line.day));

        let mut sums: BTreeMap<&LineKey, Line> = BTreeMap::new();
        for day_line in &day_lines {
            *sums.entry(&day_line.key).or_default() += day_line.line;
        }
        let mut lines: Vec<(LineKey, Line)> = sums
            .into_iter()
            .map(|(key, line)| (key.clone(), line))
            .collect();
        lines.sort_by_key(|(key, _)| key.site.is_none());
        for amount in AMOUNTS {
            let exact: Vec<Money> = lines.iter_mut().map(|(_, line)| *amount(line)).collect();
            for ((_, line), rounded) in lines.iter_mut().zip(round_to_cents(&exact)) {
                *amount(line) = rounded;
            }
        }
        Self { lines, day_lines }
    }

    pub fn total(&self) -> Line {
        Line::sum(self.lines.iter().map(|&(_, line)| line))
    }

    /// The owners' names, in order.
    pub fn owners(&self) -> Vec<&str> {
        let mut owners: Vec<&str> = self
            .lines
            .iter()
            .filter_map(|(key, _)| key.owner.as_deref())
            .collect();
        owners.sort_unstable();
        owners.dedup();
        owners
    }

    /// The lines of an owner, or of the desk itself.
    pub fn lines_of(&self, owner: Option<&str>) -> Vec<(LineKey, Line)> {
        let lines = self
            .lines
            .iter()
            .filter(|(key, _)| key.owner.as_deref() == owner);
        lines.cloned().collect()
    }

    /// The sum of the lines of an owner, or of the desk itself.
    pub fn total_of(&self, owner: Option<&str>) -> Line {
        Line::sum(self.lines_of(owner).into_iter().map(|(_, line)| line))
    }

    /// All fees, and the net of what has no owner.
    pub fn desk_profit(&self) -> Money {
        self.total().fee + self.total_of(None).net()
    }
}

/// The lines of a month's days. Each bears an even part of its party's monthly charge.
fn day_lines(month: &[DaySettlement], greek: Option<&GreekCharge>) -> Vec<DayLine> {
    let mut portfolio = Deviations::default();
    let mut deviations: BTreeMap<&LineKey, Deviations> = BTreeMap::new();
    let mut day_counts: BTreeMap<&LineKey, f64> = BTreeMap::new();
    for day in month {
        portfolio = portfolio + day.deviations;
        for party in &day.parties {
            let sum = deviations.entry(&party.key).or_default();
            *sum = *sum + party.deviations;
            *day_counts.entry(&party.key).or_default() += 1.0;
        }
    }

    let parties: Vec<Deviations> = deviations.values().copied().collect();
    let charges = greek.map_or(Vec::new(), |greek| {
        allocate_charge(greek, &portfolio, &parties)
    });
    let charges: BTreeMap<&LineKey, ChargeShare> = deviations.into_keys().zip(charges).collect();
    let is_final = month.len() == month[0].day.days_in_month() as usize
        && month.iter().all(|day| !day.estimates.lacks_volume());
    let charge_days = usize::from(greek.is_some() && !is_final);
    let party_days = month
        .iter()
        .flat_map(|day| day.parties.iter().map(|party| (day.day, party)));
    let lines = party_days.map(|(day, party)| {
        let of_month = charges.get(&party.key).copied().unwrap_or_default();
        let charge = ChargeShare {
            allocated: of_month.allocated / day_counts[&party.key],
            alone: of_month.alone / day_counts[&party.key],
        };
        DayLine {
            day,
            key: party.key.clone(),
            line: Line::new(
                &party.share,
                charge,
                Estimates {
                    charge_days,
                    ..party.estimates
                },
            ),
        }
    });
    lines.collect()
}
