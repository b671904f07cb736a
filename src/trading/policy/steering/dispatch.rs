//! One period's dispatch: every asset's blocks, within the grid limits, against the expected price.

use super::battery_offer::BatteryOffer;
use super::charge_value::ChargeValues;
use super::instruction::{Instructions, Reason};
use super::merit_order::{Block, ImbalanceMarket, cut_to, fill};
use super::setup::Steering;
use super::site_offer::{Freedom, SiteOffer, was_switched};
use crate::base::units::{Mw, Price};
use crate::forecast::prices::ImbalancePrices;
use crate::market::{Asset, BatteryId, ConnectionId, SiteId};
use crate::trading::battery::Reserve;
use crate::trading::connections::PlantOutput;
use crate::trading::ledger::Curtailment;
use crate::trading::policy::context::SteerContext;
use crate::trading::portfolio::Site;

/// A period whose imbalance prices have a forecast.
pub struct Dispatch<'a> {
    context: &'a SteerContext<'a>,
    /// The cleared schedule.
    schedule: &'a Instructions,
    market: ImbalanceMarket,
    sites: Vec<SiteOffer>,
    batteries: Vec<BatteryBlocks<'a>>,
}

/// A battery's net power is its `base` plus what is used of its blocks.
struct BatteryBlocks<'a> {
    base: Mw,
    blocks: Vec<Block>,
    /// Missing if it follows the schedule.
    offer: Option<BatteryOffer<'a>>,
}

impl BatteryBlocks<'_> {
    fn power(&self) -> Mw {
        self.base + self.blocks.iter().map(|block| block.used).sum()
    }
}

impl<'a> Dispatch<'a> {
    /// `values` has one entry for each battery, or none if the batteries follow the schedule.
    pub fn new(
        context: &'a SteerContext<'a>,
        steering: &Steering,
        schedule: &'a Instructions,
        prices: ImbalancePrices,
        clearing: Price,
        values: &'a [ChargeValues],
    ) -> Self {
        let offer = |(id, site): (SiteId, &Site)| {
            let freedom = freedom(context, steering, id, schedule.sites[id.0].0);
            SiteOffer::new(
                &site.terms,
                context.now().forecasts[id.0],
                clearing,
                freedom,
            )
        };
        let mut dispatch = Self {
            context,
            schedule,
            market: market(context, steering, schedule, prices),
            sites: context.portfolio.sites().map(offer).collect(),
            batteries: Vec::new(),
        };
        let batteries = context.portfolio.batteries();
        dispatch.batteries = batteries
            .map(|(id, _)| dispatch.battery_blocks(id, values.get(id.0)))
            .collect();
        dispatch
    }

    /// The best setpoints at the expected prices.
    pub fn solve(mut self) -> Instructions {
        let portfolio = self.context.portfolio;
        for (id, _) in portfolio.connections() {
            let most = self.most_feed_in(id);
            let (base, mut blocks) = self.behind(Some(id));
            cut_to(&mut blocks, most - base);
        }
        for site in &mut self.sites {
            site.firm.used = site.firm.most;
        }
        for (id, _) in portfolio.connections() {
            let least = self.least_feed_in(id);
            let (base, mut blocks) = self.behind(Some(id));
            fill(&mut blocks, |_| least - base);
        }

        let market = self.market;
        let sold = position(self.context);
        let (base, mut blocks) = self.behind(None);
        market.dispatch(&mut blocks, base - sold);
        let surplus = base - sold + blocks.iter().map(|block| block.used).sum();
        self.instructions(surplus)
    }

    fn battery_blocks(&self, id: BatteryId, values: Option<&'a ChargeValues>) -> BatteryBlocks<'a> {
        let context = self.context;
        let (plan, _) = &self.schedule.batteries[id.0];
        let Some(values) = values else {
            return BatteryBlocks {
                base: plan.net_power(),
                blocks: Vec::new(),
                offer: None,
            };
        };
        let installed = &context.portfolio.batteries[id.0];
        let sites = &context.portfolio.connection(installed.connection).sites;
        let firm_output: Mw = sites.iter().map(|site| self.sites[site.0].firm.most).sum();
        let offer = BatteryOffer {
            battery: &installed.battery,
            value: values.at_end_of(context.now().period),
            step: context.step,
            stored: context.batteries[id.0].stored,
            discharged_today: context.discharged_today[id.0],
            reserve: plan.reserve,
            for_reserves: context.range_for_reserves(id, 0..2),
            export_room: self.most_feed_in(installed.connection) - firm_output,
        };
        let (base, blocks) = offer.blocks();
        BatteryBlocks {
            base,
            blocks,
            offer: Some(offer),
        }
    }

    /// The blocks behind a connection, or of the whole portfolio, and what is fed in with none of them.
    fn behind(&mut self, connection: Option<ConnectionId>) -> (Mw, Vec<&mut Block>) {
        let portfolio = self.context.portfolio;
        let only_site = connection.and_then(|id| portfolio.dedicated_site(id));
        let mut base = Mw::ZERO;
        let mut blocks = Vec::new();
        for (index, site) in self.sites.iter_mut().enumerate() {
            if only_site.is_none_or(|only| only == SiteId(index)) {
                blocks.extend([&mut site.firm, &mut site.held, &mut site.flexible]);
            }
        }
        for (battery, installed) in self.batteries.iter_mut().zip(&portfolio.batteries) {
            if only_site.is_none() || Some(installed.connection) == connection {
                base += battery.base;
                blocks.extend(&mut battery.blocks);
            }
        }
        (base, blocks)
    }

    fn reserve_at(&self, connection: ConnectionId) -> Reserve {
        let battery = self.context.portfolio.battery_at(connection);
        battery.map_or(Reserve::default(), |id| {
            self.schedule.batteries[id.0].0.reserve
        })
    }

    fn most_feed_in(&self, connection: ConnectionId) -> Mw {
        self.context.portfolio.connection(connection).limit - self.reserve_at(connection).up
    }

    /// A battery that may not draw on the grid can take no more than its plants make.
    fn least_feed_in(&self, connection: ConnectionId) -> Mw {
        let portfolio = self.context.portfolio;
        let battery = portfolio
            .battery_at(connection)
            .map(|id| &portfolio.batteries[id.0].battery);
        let may_draw = battery.is_none_or(|battery| battery.grid_charging);
        let drawn = if may_draw {
            portfolio.connection(connection).limit
        } else {
            Mw::ZERO
        };
        self.reserve_at(connection).down - drawn
    }

    /// `surplus` is the portfolio's expected imbalance after the dispatch.
    fn instructions(&self, surplus: Mw) -> Instructions {
        let portfolio = self.context.portfolio;
        let mut is_displaced = vec![false; self.sites.len()];
        for (battery, installed) in self.batteries.iter().zip(&portfolio.batteries) {
            for site in &portfolio.connection(installed.connection).sites {
                is_displaced[site.0] |= battery.power() > Mw::ZERO;
            }
        }
        let flexible: Mw = self.sites.iter().map(|site| site.flexible.used).sum();
        let of_site = |(index, site): (usize, &SiteOffer)| {
            let headroom =
                self.headroom(SiteId(index), surplus) * (site.flexible.used.0 / flexible.0);
            site.instruction(headroom, is_displaced[index])
        };
        let sites: Vec<_> = self.sites.iter().enumerate().map(of_site).collect();

        let of_battery = |(index, battery): (usize, &BatteryBlocks)| {
            let Some(offer) = &battery.offer else {
                return self.schedule.batteries[index];
            };
            let connection = portfolio.connection(portfolio.batteries[index].connection);
            let may_spill = connection.limit.0.is_finite()
                && connection
                    .sites
                    .iter()
                    .all(|site| sites[site.0].0.is_none());
            let costs = connection.sites.iter().map(|site| self.sites[site.0].cost);
            let spill_cost = costs.reduce(Price::max).filter(|_| may_spill);
            (
                offer.target(battery.power(), spill_cost),
                Reason::ChargeValue(offer.charge_value(battery.power())),
            )
        };
        Instructions {
            expected: Some(self.market.prices),
            batteries: self.batteries.iter().enumerate().map(of_battery).collect(),
            sites,
        }
    }

    /// By how much the plants together may exceed their forecast, before this site should be capped.
    fn headroom(&self, id: SiteId, surplus: Mw) -> Mw {
        let market = &self.market;
        let cost = self.sites[id.0].cost;
        let is_scheduled_to_run = self.schedule.sites[id.0].0.is_none();
        if !is_scheduled_to_run {
            return (market.wanted_surplus(cost) - surplus).max(Mw::ZERO);
        }
        // Among several plants, what one makes above its forecast is as likely to cover another's shortfall
        // as to be a surplus. So under two prices, the middle one decides whether it pays.
        let plants = || {
            self.context
                .now()
                .forecasts
                .iter()
                .filter(|&&forecast| forecast > Mw::ZERO)
        };
        if market.prices.surplus <= cost
            && cost < market.prices.middle()
            && plants().nth(1).is_some()
        {
            return Mw(f64::INFINITY);
        }
        // What the weather adds is no deviation on purpose, so the upper limit on those does not apply.
        (market.break_even_surplus(cost).max(market.lowest) - surplus).max(Mw::ZERO)
    }
}

fn position(context: &SteerContext) -> Mw {
    context
        .ledger
        .position(Asset::Portfolio, context.now().period)
        .sold
}

/// `scheduled` is the site's setpoint on the cleared schedule.
fn freedom(
    context: &SteerContext,
    steering: &Steering,
    site: SiteId,
    scheduled: Option<Curtailment>,
) -> Freedom {
    let now = context.now();
    let curtailable = context.portfolio.sites[site.0].terms.curtailable;
    if curtailable == 0.0 || (steering.settings.only_reduces_imbalance && scheduled.is_some()) {
        Freedom::Scheduled(scheduled)
    } else if was_switched(
        context.ledger,
        site,
        now.period,
        steering.settings.switch_periods(context.step),
    ) {
        Freedom::Held(context.ledger.curtailment(site, now.period - 1))
    } else if now.forecasts[site.0] > Mw::ZERO {
        Freedom::Free
    } else {
        Freedom::Scheduled(scheduled)
    }
}

/// The limit on deviations is widened to include the imbalance that the schedule itself would have.
fn market(
    context: &SteerContext,
    steering: &Steering,
    schedule: &Instructions,
    prices: ImbalancePrices,
) -> ImbalanceMarket {
    let plants = PlantOutput::new(
        context.portfolio,
        context.now().forecasts.to_vec(),
        schedule.outputs(context),
    );
    let plans = context
        .batteries
        .iter()
        .map(|battery| &battery.remaining[0]);
    let powers: Vec<Mw> = plans.map(|plan| plan.discharge - plan.purchase()).collect();
    let scheduled_surplus =
        plants.feed_in_with(context.portfolio, &powers).total() - position(context);
    let settings = &steering.settings;
    let (lowest, highest) = if settings.only_reduces_imbalance {
        (Mw::ZERO, Mw(f64::INFINITY))
    } else {
        let largest = settings.largest_deviation;
        (
            scheduled_surplus.min(-largest),
            scheduled_surplus.max(largest),
        )
    };
    ImbalanceMarket {
        prices,
        impact: steering.impact,
        step: context.step,
        lowest,
        highest,
    }
}
