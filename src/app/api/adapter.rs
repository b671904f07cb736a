//! Answers the loop's questions by asking a user's policy, for which it makes the contexts.

use super::battery_state::BatteryState;
use super::context::BidContext;
use super::custom_orders::{day_ahead_bids, intraday_bids, validate_and_merge};
use super::gate::Gate;
use super::running_policy::RunningPolicy;
use super::steering::SteerContext;
use crate::base::error::Result;
use crate::base::units::{Mwh, Price};
use crate::data::series::SharedView;
use crate::market::{Asset, Auction, BatteryId};
use crate::trading::ledger::Setpoint;
use crate::trading::policy::{
    self as inner, BatteryPlanner, Bids, CustomPolicy, IntradayBids, IntradayContext,
    follow_limit_prices,
};

impl CustomPolicy for RunningPolicy {
    fn name(&self) -> &str {
        &self.name
    }

    fn runs_batteries(&self) -> bool {
        self.runs_batteries
    }

    fn in_loop<'a>(&'a self, planner: Option<&'a BatteryPlanner>) -> Box<dyn inner::Policy + 'a> {
        Box::new(Adapter {
            running: self,
            planner,
        })
    }

    fn check(&self) -> Result<()> {
        self.take_error().map_or(Ok(()), Err)
    }
}

/// A policy that has failed sends no orders and follows the clearing, until the loop stops.
struct Adapter<'a> {
    running: &'a RunningPolicy,
    /// Missing if the run has no battery.
    planner: Option<&'a BatteryPlanner>,
}

impl inner::Policy for Adapter<'_> {
    fn bid(&self, context: &inner::BidContext) -> Bids {
        let states_of_charge = |id: BatteryId| {
            let stored_at_start = self
                .planner
                .map_or(Mwh::ZERO, |planner| planner.expected_start(context, id));
            let stored = context
                .batteries
                .get(id.0)
                .map_or(stored_at_start, |state| state.stored);
            (stored, stored_at_start)
        };
        let user_context = self.bid_context(Auction::DayAhead, context, states_of_charge);
        let orders = self.running.call(user_context.day(), |policy| {
            Ok(validate_and_merge(
                &user_context,
                context.portfolio,
                policy.bid(&user_context)?,
            )?)
        });
        let orders = orders
            .or_else(|| validate_and_merge(&user_context, context.portfolio, Vec::new()).ok());
        day_ahead_bids(context, self.planner, orders.unwrap_or_default())
    }

    fn bid_intraday(&self, context: &IntradayContext) -> IntradayBids {
        let first_period = context.bid.products()[0].periods.start;
        let states_of_charge = |id: BatteryId| {
            let battery = &context.bid.portfolio.batteries[id.0].battery;
            let commitment = &context.batteries[id.0];
            let mut stored_at_start = commitment.stored;
            for (_, target) in commitment.remaining.range(..first_period) {
                stored_at_start =
                    battery.charge_after(stored_at_start, target, context.bid.rules().step);
            }
            (commitment.stored, stored_at_start)
        };
        let user_context = self.bid_context(context.auction, &context.bid, states_of_charge);
        let bids = self.running.call(user_context.day(), |policy| {
            let in_auction = |fault| format!("in {}, {fault}", context.auction);
            let orders = policy.bid_intraday(&user_context)?;
            let orders = validate_and_merge(&user_context, context.bid.portfolio, orders)
                .map_err(in_auction)?;
            Ok(intraday_bids(context, &user_context, orders))
        });
        bids.unwrap_or_default()
    }

    fn steer(&self, context: &inner::SteerContext) -> Vec<Setpoint> {
        let user_context = self.steer_context(context);
        let calendar = user_context.data.calendar();
        let terms = &self.running.data.gates[&Auction::DayAhead]
            .market
            .rules
            .auction;
        let by_orders = || follow_limit_prices(context, terms);
        let setpoints = self
            .running
            .call(calendar.date(user_context.period), |policy| {
                let refusal = |fault| {
                    format!(
                        "the setpoints from {} {fault}",
                        calendar.label(user_context.period)
                    )
                };
                Ok(policy
                    .steer(&user_context)?
                    .replace(by_orders(), context)
                    .map_err(refusal)?)
            });
        setpoints.unwrap_or_else(by_orders)
    }
}

impl Adapter<'_> {
    /// `states_of_charge` gives what a battery holds now, and what it will hold as the first product starts.
    fn bid_context(
        &self,
        auction: Auction,
        context: &inner::BidContext,
        states_of_charge: impl Fn(BatteryId) -> (Mwh, Mwh),
    ) -> BidContext {
        let data = &self.running.data.gates[&auction];
        let gate = Gate {
            data: SharedView::new(context.view(), data.panel.clone()),
            market: data.market.clone(),
            products: context.products().to_vec(),
            shape: context.order_shape(),
            strategy: self.running.data.strategy,
            terms: self.running.data.terms.clone(),
        };
        let periods = || {
            gate.deliveries()
                .map(|(_, product)| product.periods.clone())
        };
        let position = |asset| {
            let sold = |(seconds, _)| context.ledger.sold_over(asset, &seconds).0;
            gate.deliveries().map(sold).collect()
        };
        let price = |period| context.ledger.price(Auction::DayAhead, period);
        let mut batteries = Vec::new();
        for (id, installed) in context.portfolio.batteries() {
            let (stored, stored_at_start) = states_of_charge(id);
            batteries.push(BatteryState {
                site: installed
                    .site
                    .map(|site| data.panel.sites[site.0].name.clone()),
                ratings: installed.battery,
                stored,
                stored_at_start,
                position: position(Asset::Battery(id)),
            });
        }
        BidContext {
            auction,
            position: position(Asset::Portfolio),
            day_ahead_prices: periods()
                .map(|periods| Price::mean(periods.filter_map(price)).0)
                .collect(),
            batteries,
            feed_in: context.forecasts.feed_in(context.models).clone(),
            gate: gate.into(),
        }
    }

    fn steer_context(&self, context: &inner::SteerContext) -> SteerContext {
        let data = &self.running.data;
        let panel = &data.gates[&Auction::DayAhead].panel;
        let traded = context.now();
        let sold = |asset| context.ledger.position(asset, traded.period).sold;
        let mut batteries = Vec::new();
        for ((id, installed), state) in context.portfolio.batteries().zip(context.batteries) {
            batteries.push(BatteryState {
                site: installed.site.map(|site| panel.sites[site.0].name.clone()),
                ratings: installed.battery,
                stored: state.stored,
                stored_at_start: state.stored,
                position: vec![sold(Asset::Battery(id)).0],
            });
        }
        SteerContext {
            data: SharedView::at_start_of(panel.clone(), data.steering, traded.period),
            period: traded.period,
            day_ahead_price: traded.clearing,
            position: sold(Asset::Portfolio),
            forecasts: traded.forecasts.clone(),
            batteries,
        }
    }
}
