//! The decision for one period. The backtest and the live command both make it here.

use std::sync::{Arc, Mutex};

use super::battery_offer::BatteryOffer;
use super::battery_period::{BatteryPeriod, LocalPlants};
use super::charge_value::{ChargeValues, ComingPeriod, Valuation};
use super::instruction::{Instructions, Reason};
use super::merit_order::{Block, ImbalanceMarket};
use super::setup::{Steering, SteeringDay};
use super::site_offer::{SiteOffer, setpoint_to_keep};
use crate::base::calendar::Period;
use crate::base::units::{Mw, Price};
use crate::forecast::prices::ImbalancePrices;
use crate::market::{Asset, BatteryId, SiteId, SiteTerms};
use crate::trading::battery::ChargeRange;
use crate::trading::policy::context::SteerContext;

/// Steers one portfolio through consecutive periods.
pub struct Steerer {
    steering: Steering,
    /// The values are costly, and hold until midnight or until an auction has cleared.
    charge_values: Mutex<Option<(Knowledge, Arc<[ChargeValues]>)>>,
}

/// What the values of the charges depend on.
#[derive(Clone, Copy, PartialEq)]
struct Knowledge {
    today_ends: Period,
    knows_next_day: bool,
    revision: usize,
}

impl Steerer {
    pub fn new(steering: Steering) -> Self {
        Self {
            steering,
            charge_values: Mutex::new(None),
        }
    }

    pub fn decide(&self, context: &SteerContext) -> Instructions {
        let day = self.steering.day_of(context.now().period);
        let mut instructions = Instructions::of_schedule(context);
        let expected = day.forecast.expected(context.now().period).ok();
        if let Some((prices, clearing)) = expected.zip(context.now().clearing) {
            instructions.expected = Some(prices);
            let values = self.charge_values(context, day);
            let decision = Decision {
                steering: &self.steering,
                context,
                prices,
                clearing,
            };
            decision.improve(&mut instructions, &values);
        }
        instructions
    }

    /// One for each battery that is steered.
    fn charge_values(&self, context: &SteerContext, day: &SteeringDay) -> Arc<[ChargeValues]> {
        let knowledge = Knowledge {
            today_ends: day.forecast.periods.end,
            knows_next_day: context.now().period >= day.knows_next_day_from,
            revision: context.revision,
        };
        let mut kept = self
            .charge_values
            .lock()
            .expect("no thread panics while it holds the lock");
        if let Some((known, values)) = &*kept
            && *known == knowledge
        {
            return values.clone();
        }
        let steered = if self.steering.settings.only_reduces_imbalance {
            0
        } else {
            context.batteries.len()
        };
        let values: Arc<[ChargeValues]> = (0..steered)
            .map(|index| self.value_charge(context, BatteryId(index), day, knowledge))
            .collect();
        *kept = Some((knowledge, values.clone()));
        values
    }

    fn value_charge(
        &self,
        context: &SteerContext,
        id: BatteryId,
        day: &SteeringDay,
        knowledge: Knowledge,
    ) -> ChargeValues {
        let is_today = |period| period < knowledge.today_ends;
        let known = context
            .coming
            .iter()
            .take_while(|coming| knowledge.knows_next_day || is_today(coming.period))
            .count();
        let coming_period = |index: usize| {
            let coming = &context.coming[index];
            let day_ahead = coming.clearing.unwrap_or(day.forecast.mean_day_ahead);
            ComingPeriod {
                period: coming.period,
                battery: battery_period(context, id, index, day_ahead, |terms| {
                    terms.running(day_ahead)
                }),
                day_ahead,
                for_reserves: for_reserves(context, id, index, known),
            }
        };
        let valuation = Valuation {
            battery: &context.portfolio.batteries[id.0].battery,
            today: &day.forecast,
            impact: self.steering.impact,
            largest_deviation: self.steering.settings.largest_deviation,
        };
        let coming: Vec<ComingPeriod> = (0..known).map(coming_period).collect();
        valuation.values(&coming)
    }
}

/// A battery in the coming period with this index. `running` gives the share of a site that runs.
fn battery_period<'a>(
    context: &SteerContext<'a>,
    id: BatteryId,
    index: usize,
    clearing: Price,
    running: impl Fn(&SiteTerms) -> f64,
) -> BatteryPeriod<'a> {
    BatteryPeriod {
        battery: &context.portfolio.batteries[id.0].battery,
        plants: LocalPlants::of(
            context.portfolio,
            id,
            &context.coming[index].forecasts,
            clearing,
            running,
        ),
        plan: &context.batteries[id.0].remaining[index],
        step: context.step,
    }
}

/// Where the coming period with this index must end, to hold its own reserve and the next period's.
/// Only the first `known` periods count.
fn for_reserves(context: &SteerContext, id: BatteryId, index: usize, known: usize) -> ChargeRange {
    let battery = &context.portfolio.batteries[id.0].battery;
    let plans = context.batteries[id.0]
        .remaining
        .range(index..known.min(index + 2));
    plans.fold(ChargeRange::default(), |range, plan| {
        range.intersect(battery.range_holding(plan.reserve))
    })
}

/// A period whose imbalance prices have a forecast.
struct Decision<'a> {
    steering: &'a Steering,
    context: &'a SteerContext<'a>,
    prices: ImbalancePrices,
    clearing: Price,
}

impl<'a> Decision<'a> {
    /// Replaces the schedule's setpoints by the best ones at the expected prices.
    fn improve(&self, instructions: &mut Instructions, values: &'a [ChargeValues]) {
        let context = self.context;
        let scheduled: Vec<_> = instructions
            .sites
            .iter()
            .map(|&(curtailment, _)| curtailment)
            .collect();
        let sites = SiteOffer::all(
            context.portfolio,
            &context.now().forecasts,
            self.clearing,
            &scheduled,
        );
        let free_sites = self.hold_sites(&sites, instructions);
        let batteries = self.battery_offers(values);

        // The portfolio's expected imbalance, if the assets that are free to move kept to the schedule.
        let mut scheduled_surplus = -context
            .ledger
            .position(Asset::Portfolio, context.now().period)
            .sold;
        for (site, &(curtailment, _)) in sites.iter().zip(&instructions.sites) {
            scheduled_surplus += site.feed_in(curtailment);
        }
        for (index, (plan, _)) in instructions.batteries.iter().enumerate() {
            scheduled_surplus += batteries.get(index).map_or(
                plan.discharge - plan.purchase(),
                BatteryOffer::scheduled_feed_in,
            );
        }

        let mut least_surplus = scheduled_surplus;
        let mut blocks: Vec<Block> = Vec::new();
        for site in free_sites.iter().map(|id| &sites[id.0]) {
            least_surplus += site.least - site.feed_in(site.scheduled);
            blocks.push(site.block);
        }
        for battery in &batteries {
            least_surplus += battery.least_feed_in() - battery.scheduled_feed_in();
            blocks.extend(battery.blocks());
        }
        let market = self.market(scheduled_surplus);
        let shares = market.dispatch(&blocks, least_surplus);
        let used: Mw = blocks
            .iter()
            .zip(&shares)
            .map(|(block, &share)| block.power * share)
            .sum();

        let (site_shares, mut battery_shares) = shares.split_at(free_sites.len());
        let free_power: Mw = free_sites.iter().map(|id| sites[id.0].block.power).sum();
        for (id, &share) in free_sites.iter().zip(site_shares) {
            let site = &sites[id.0];
            let headroom =
                site.headroom(&market, least_surplus + used) * (site.block.power.0 / free_power.0);
            let curtailment = site
                .curtailment(share, headroom)
                .filter(|_| !self.is_better_pooled(site, &sites));
            instructions.sites[id.0] = (curtailment, Reason::Cost(site.block.cost));
        }
        for (battery, instruction) in batteries.iter().zip(&mut instructions.batteries) {
            let (of_battery, rest) = battery_shares.split_at(battery.block_count());
            battery_shares = rest;
            let power = battery.power(of_battery);
            *instruction = (
                battery.target(power),
                Reason::ChargeValue(battery.charge_value(power)),
            );
        }
    }

    /// Gives the sites that may not be switched their last setpoints, and returns those that are free.
    fn hold_sites(&self, sites: &[SiteOffer], instructions: &mut Instructions) -> Vec<SiteId> {
        let settings = &self.steering.settings;
        let context = self.context;
        let rest =
            (f64::from(settings.switch_minutes) / 60.0 / context.step.0 - 1e-9).ceil() as i64;
        let mut free = Vec::new();
        for (index, site) in sites.iter().enumerate() {
            let id = SiteId(index);
            if settings.only_reduces_imbalance && site.scheduled.is_some() {
                continue;
            }
            match setpoint_to_keep(context.ledger, id, context.now().period, rest) {
                // Keeping a stop or a cap could cause a shortfall, which the zone's rule outranks.
                Some(Some(_)) if settings.only_reduces_imbalance => {
                    free.extend(site.can_move().then_some(id))
                }
                Some(kept) => instructions.sites[index] = (kept, Reason::RecentlySwitched),
                None => free.extend(site.can_move().then_some(id)),
            }
        }
        free
    }

    fn battery_offers(&self, values: &'a [ChargeValues]) -> Vec<BatteryOffer<'a>> {
        let context = self.context;
        let running = |terms: &SiteTerms| {
            let pays_to_run =
                self.prices.middle() + terms.production_value(self.clearing) >= Price::ZERO;
            if pays_to_run {
                1.0
            } else {
                1.0 - terms.curtailable
            }
        };
        let offer = |(index, values): (usize, &'a ChargeValues)| {
            let id = BatteryId(index);
            BatteryOffer::new(
                battery_period(context, id, 0, self.clearing, running),
                values.at_end_of(context.now().period),
                context.batteries[index].stored,
                context.discharged_today[index],
                for_reserves(context, id, 0, context.coming.len()),
            )
        };
        values.iter().enumerate().map(offer).collect()
    }

    /// Steering never has to undo an imbalance that the schedule has already.
    fn market(&self, scheduled_surplus: Mw) -> ImbalanceMarket {
        let settings = &self.steering.settings;
        let largest = if settings.only_reduces_imbalance {
            Mw::ZERO
        } else {
            settings.largest_deviation
        };
        ImbalanceMarket {
            prices: self.prices,
            impact: self.steering.impact,
            step: self.context.step,
            lowest: if settings.only_reduces_imbalance {
                Mw::ZERO
            } else {
                scheduled_surplus.min(-largest)
            },
            highest: scheduled_surplus.max(largest),
        }
    }

    /// Among several plants, what one makes above its forecast is as likely to cover another's shortfall
    /// as to be a surplus. So where only a surplus would lose money, the middle price decides.
    fn is_better_pooled(&self, site: &SiteOffer, sites: &[SiteOffer]) -> bool {
        let cost = site.block.cost;
        let plants = sites.iter().filter(|site| site.feed_in(None) > Mw::ZERO);
        site.scheduled.is_none()
            && self.prices.surplus <= cost
            && cost < self.prices.middle()
            && plants.count() > 1
    }
}
