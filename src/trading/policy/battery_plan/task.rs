//! One battery at one gate closure, and the steps that all its plans share.

use std::collections::BTreeMap;

use crate::base::calendar::Period;
use crate::base::findings::Finding;
use crate::base::units::{Mw, Mwh, Price};
use crate::data::series::{BatterySeries, Known, View};
use crate::market::{BatteryId, ConnectionId, SiteId};
use crate::trading::battery::{Battery, BatteryTarget, PlannedFlow, Reserve, Slot};
use crate::trading::feed_in::output_levels;
use crate::trading::policy::context::BidContext;
use crate::trading::product::Product;

/// The battery to be planned, with what is known when it is.
pub struct PlanningTask<'a> {
    pub context: &'a BidContext<'a>,
    pub id: BatteryId,
    pub battery: &'a Battery,
    pub connection: ConnectionId,
    site: Option<SiteId>,
}

impl<'a> PlanningTask<'a> {
    pub fn new(context: &'a BidContext<'a>, id: BatteryId) -> Self {
        let installed = &context.portfolio.batteries[id.0];
        Self {
            context,
            id,
            battery: &installed.battery,
            connection: installed.connection,
            site: installed.site,
        }
    }

    /// What a view knows of the battery's own columns.
    pub fn series<'v>(&self, view: &View<'v>) -> BatterySeries<'v> {
        view.battery(self.site.map(|site| site.0))
    }

    /// Whether the view's day lies after the last day of the battery's site.
    pub fn is_retired(&self, view: &View) -> bool {
        self.site.is_some_and(|site| view.site(site.0).is_retired())
    }

    /// The most reserve that is sold in any period of a product.
    pub fn reserve(&self, view: &View, product: &Product) -> Reserve {
        let series = self.series(view);
        let highest = |sold: Known| {
            let powers = product
                .periods
                .clone()
                .filter_map(|period| sold.get(period));
            Mw(powers.fold(0.0, f64::max))
        };
        Reserve {
            up: highest(series.reserved_up),
            down: highest(series.reserved_down),
        }
    }

    /// Equally likely outputs of the plants behind the battery's connection.
    pub fn outputs(&self, product: &Product) -> Vec<Mw> {
        let context = self.context;
        let Some(site) = context.portfolio.dedicated_site(self.connection) else {
            return context
                .auction()
                .members(product)
                .iter()
                .flat_map(output_levels)
                .collect();
        };
        let by_period = &context.forecasts.feed_in(context.models).at_batteries;
        let mut outputs = Vec::new();
        for period in product.periods.clone() {
            // A site without a plant, or whose plant has no forecast, gives nothing.
            outputs.extend(
                by_period
                    .get(&(site, period))
                    .map_or(&[Mw::ZERO][..], Vec::as_slice),
            );
        }
        outputs
    }

    /// `outputs` are equally likely outputs of the plants behind the battery's connection.
    pub fn slot(&self, view: &View, product: &Product, outputs: &[Mw], prices: Vec<Price>) -> Slot {
        let supply = product.supply_behind(self.context.portfolio, self.connection);
        let hours = product.hours(self.context.rules().step);
        let mut slot = Slot::new(
            self.battery,
            &supply,
            outputs,
            self.reserve(view, product),
            prices,
            hours,
        );
        if self.is_retired(view) {
            slot.sources.clear();
            slot.export_room = Mw::ZERO;
        }
        slot
    }

    /// The flows of each product as setpoints for its periods. Without flows, the battery rests.
    pub fn targets(
        &self,
        view: &View,
        products: &[Product],
        start: Mwh,
        flows: &[PlannedFlow],
    ) -> BTreeMap<Period, BatteryTarget> {
        let rules = self.context.rules();
        let absorbs_imbalance =
            self.context.auction().expected.is_dual || rules.greek.is_some() || rules.impact > 0.0;
        let reserves: Vec<Reserve> = products
            .iter()
            .map(|product| self.reserve(view, product))
            .collect();

        let resting = PlannedFlow::default();
        let mut targets = BTreeMap::new();
        let mut stored = start;
        for (index, product) in products.iter().enumerate() {
            let flow = flows.get(index).unwrap_or(&resting);
            for period in product.periods.clone() {
                stored += self
                    .battery
                    .stored_change(flow.charge(), flow.discharge, rules.step);
                targets.insert(
                    period,
                    BatteryTarget {
                        charge: flow.charge(),
                        spill: flow.spill(),
                        discharge: flow.discharge,
                        stored,
                        absorbs_imbalance,
                        reserve: reserves[index],
                        ..BatteryTarget::default()
                    },
                );
            }
        }
        self.battery.look_ahead(&mut targets, rules.step);
        targets
    }

    /// The state of charge after these setpoints, one for each period.
    pub fn follow<'t>(&self, stored: Mwh, targets: impl Iterator<Item = &'t BatteryTarget>) -> Mwh {
        let step = self.context.rules().step;
        targets.fold(stored, |stored, target| {
            self.battery.charge_after(stored, target, step)
        })
    }

    /// In a portfolio, names the battery's site in a finding.
    pub fn attribute(&self, finding: Finding) -> Finding {
        match self.site {
            Some(site) => self.context.view().site(site.0).attribute(finding),
            None => finding,
        }
    }
}
