//! Each plan's account, measured against bidding the forecast and against perfect foresight.
//!
//! The coefficient of prescriptiveness is that of Bertsimas and Kallus (2020).

use std::fmt;

use jiff::civil::Date;
use rayon::prelude::*;

use super::ledger::{Account, Ledger};
use super::operation::{Operation, in_hindsight};
use super::promises::Promises;
use crate::base::calendar::HOUR;
use crate::base::numeric::{lower_tail_mean, quantile, sorted};
use crate::base::text::distinct;
use crate::base::units::{Money, Mwh, Price};
use crate::data::series::Panel;
use crate::forecast::scoring::ratio_interval;
use crate::market::Settlement;
use crate::trading::battery::Battery;
use crate::trading::bidding::{Plan, Strategy, TAIL};

pub struct StrategyResult {
    pub plan: Plan,
    pub total: Settlement,
    pub charges: Money,
    pub net: Money,
    pub percent_of_perfect: f64,
    /// Of a day's net less that of `perfect`.
    pub var: Money,
    pub cvar: Money,
    pub prescriptiveness: f64,
    /// Over `point`.
    pub gain: Gain,
    /// Over the same bids at any price, where part of them has a limit.
    pub limit_gain: Option<Gain>,
    /// Over what was really sold, where that is known.
    pub gain_over_sent: Option<Gain>,
    /// Over what was sold, or else the forecast at any price: the total, and then the parts that add up to it.
    pub added: Vec<Share>,
    pub battery: Option<BatteryResult>,
    pub promises: Option<Promises>,
    pub months: Vec<MonthResult>,
    pub days: Vec<DayNet>,
}

#[derive(Debug, Clone, Copy)]
pub struct Gain {
    pub total: Money,
    pub per_mwh: Price,
    /// 95%, per MWh.
    pub interval: Option<[f64; 2]>,
}

pub struct Share {
    pub name: &'static str,
    pub gain: Gain,
    pub daily: Vec<f64>,
}

/// Against the same plan without its battery.
pub struct BatteryResult {
    pub battery: Battery,
    pub gain: Gain,
    pub imbalance_saving: Gain,
    pub hindsight: Money,
    pub cycles: f64,
}

#[derive(Debug, Clone, Copy)]
pub struct DayNet {
    /// Before the monthly charge.
    pub settled: Settlement,
    pub over_perfect: Money,
}

#[derive(Debug, Clone)]
pub struct MonthResult {
    pub first_day: Date,
    /// Not every period of it was settled, so a charge is only what those periods alone would bring.
    pub partial: bool,
    pub charge: Money,
    pub net: Money,
    pub gain: Money,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Verdict {
    Yardstick,
    Baseline,
    TooFewDays,
    Better,
    Worse,
    WithinNoise,
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Yardstick => "yardstick",
            Self::Baseline => "baseline",
            Self::TooFewDays => "too few days",
            Self::Better => "better",
            Self::Worse => "worse",
            Self::WithinNoise => "within noise",
        })
    }
}

impl StrategyResult {
    pub fn verdict(&self) -> Verdict {
        match (self.plan.strategy, self.gain.interval) {
            (Strategy::Perfect, _) => Verdict::Yardstick,
            (Strategy::Point, _) => Verdict::Baseline,
            (_, None) => Verdict::TooFewDays,
            (_, Some([low, _])) if low > 0.0 => Verdict::Better,
            (_, Some([_, high])) if high < 0.0 => Verdict::Worse,
            _ => Verdict::WithinNoise,
        }
    }
}

/// One for each plan; none if nothing could be settled, or if `point` or `perfect` is not among them.
pub fn compare(panel: &Panel, ledger: &Ledger, plans: &[Plan]) -> Vec<StrategyResult> {
    let [point, perfect, sent] =
        [Strategy::Point, Strategy::Perfect, Strategy::Sent].map(|strategy| {
            let place = plans
                .iter()
                .position(|plan| plan.strategy == strategy)
                .filter(|_| !ledger.days.is_empty())?;
            Some(ledger.account_of(place, strategy))
        });
    let (Some(point), Some(perfect)) = (point, perfect) else {
        return Vec::new();
    };
    let batteries = distinct(plans.iter().filter_map(|plan| plan.battery)).into_par_iter();
    let hindsight = batteries
        .map(|own| {
            (
                own,
                in_hindsight(&own, panel, &ledger.rules, &ledger.results),
            )
        })
        .collect();
    let at_any_price = plans
        .iter()
        .position(|plan| plan.strategy == Strategy::Point)
        .map(|place| ledger.account_at_any_price(place));
    let yardsticks = Yardsticks {
        ledger,
        point,
        point_at_any_price: at_any_price.unwrap_or_default(),
        perfect,
        sent,
        hindsight,
        clairvoyant: ledger.clairvoyant(),
        energy: ledger.energy(),
    };
    plans
        .par_iter()
        .enumerate()
        .map(|(place, &plan)| yardsticks.measure(place, plan))
        .collect()
}

struct Yardsticks<'a> {
    ledger: &'a Ledger,
    point: Account,
    point_at_any_price: Account,
    perfect: Account,
    sent: Option<Account>,
    clairvoyant: Account,
    /// What each battery would have earned with true prices and output.
    hindsight: Vec<(Battery, Money)>,
    energy: Mwh,
}

impl Yardsticks<'_> {
    fn measure(&self, place: usize, plan: Plan) -> StrategyResult {
        let own = self.ledger.account_of(place, plan.strategy);
        let days: Vec<DayNet> = (0..own.daily.len())
            .map(|day| DayNet {
                settled: own.days[day],
                over_perfect: own.daily[day] - self.perfect.daily[day],
            })
            .collect();
        let against_perfect = sorted(days.iter().map(|day| day.over_perfect.0));
        let mut gain = self.gain(&own, &self.point);
        gain.interval = gain.interval.filter(|_| plan.strategy != Strategy::Point);
        let has_limit = !self.ledger.rules.limits().is_empty() && plan.strategy != Strategy::Sent;

        let plant = self.ledger.operations[place]
            .as_ref()
            .map(|_| self.ledger.account_of_plant(place));
        let unlimited = has_limit.then(|| self.ledger.account_at_any_price(place));
        let bare = plant.as_ref().unwrap_or(&own);
        let baseline = self.sent.as_ref().unwrap_or(&self.point_at_any_price);
        let mut added = vec![
            self.share("in all", &own, baseline),
            self.share(
                "better volumes",
                unlimited.as_ref().unwrap_or(bare),
                baseline,
            ),
        ];
        added.extend(
            unlimited
                .as_ref()
                .map(|unlimited| self.share("limit prices", bare, unlimited)),
        );
        added.extend(
            plant
                .as_ref()
                .map(|plant| self.share("the battery", &own, plant)),
        );

        StrategyResult {
            plan,
            added,
            total: own.total,
            charges: own.charges.values().copied().sum(),
            net: own.net(),
            percent_of_perfect: 100.0 * own.net().0 / self.perfect.net().0,
            var: Money(quantile(&against_perfect, TAIL)),
            cvar: Money(lower_tail_mean(&against_perfect, TAIL)),
            prescriptiveness: gain.total.0 / (self.clairvoyant.net() - self.point.net()).0,
            gain,
            limit_gain: unlimited.map(|unlimited| self.gain(bare, &unlimited)),
            battery: self.ledger.operations[place]
                .as_ref()
                .and_then(|operation| self.battery(operation, bare, &own)),
            gain_over_sent: self
                .sent
                .as_ref()
                .filter(|_| plan.strategy != Strategy::Sent)
                .map(|sent| self.gain(&own, sent)),
            promises: Promises::score(self.ledger, place, plan.preference.basis, &own),
            months: own
                .charges
                .iter()
                .map(|(&first_day, &charge)| self.month(first_day, charge, &own))
                .collect(),
            days,
        }
    }

    fn gain(&self, own: &Account, other: &Account) -> Gain {
        self.share("", own, other).gain
    }

    fn share(&self, name: &'static str, own: &Account, other: &Account) -> Share {
        let daily: Vec<f64> = own
            .daily
            .iter()
            .zip(&other.daily)
            .map(|(&own, &other)| (own - other).0)
            .collect();
        Share {
            name,
            gain: self.summed(&daily, own.net() - other.net()),
            daily,
        }
    }

    fn summed(&self, daily: &[f64], total: Money) -> Gain {
        let energies: Vec<f64> = self.ledger.days.iter().map(|day| day.energy.0).collect();
        Gain {
            total,
            per_mwh: Price(total.0 / self.energy.0),
            interval: ratio_interval(daily, &energies),
        }
    }

    fn battery(
        &self,
        operation: &Operation,
        plant: &Account,
        own: &Account,
    ) -> Option<BatteryResult> {
        let savings: Vec<f64> = plant
            .days
            .iter()
            .zip(&own.days)
            .map(|(plant, own)| (plant.imbalance_cost - own.imbalance_cost).0)
            .collect();
        Some(BatteryResult {
            battery: operation.battery,
            gain: self.gain(own, plant),
            imbalance_saving: self.summed(&savings, Money(savings.iter().sum())),
            hindsight: self
                .hindsight
                .iter()
                .find(|(battery, _)| *battery == operation.battery)?
                .1,
            cycles: operation.cycles(self.ledger.rules.step),
        })
    }

    fn month(&self, first_day: Date, charge: Money, own: &Account) -> MonthResult {
        let settled = &self.ledger.days;
        let days = settled.partition_point(|day| day.day < first_day)
            ..settled.partition_point(|day| day.day <= first_day.last_of_month());
        let periods: usize = settled[days.clone()]
            .iter()
            .map(|day| day.outcomes.len())
            .sum();
        // A spring month is an hour short.
        let whole_hours = f64::from(first_day.days_in_month()) * 24.0 - 1.0;
        MonthResult {
            first_day,
            partial: periods as f64 * self.ledger.rules.step.0 < whole_hours - 1.0 / HOUR as f64,
            charge,
            net: own.daily[days.clone()].iter().copied().sum(),
            gain: days.map(|day| own.daily[day] - self.point.daily[day]).sum(),
        }
    }
}
