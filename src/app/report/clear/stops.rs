//! The stops as a control room needs them: in spans, and with what a battery still takes.

use std::ops::Range;

use crate::app::record::RecordedDay;
use crate::base::units::Mw;
use crate::market::forms::tidy;
use crate::market::{Asset, BatteryId, SiteId};
use crate::trading::clearing::Stop;

/// Consecutive products in which a site has the same instruction.
#[derive(Clone)]
pub struct StopSpan {
    pub site: SiteId,
    /// In Unix seconds.
    pub seconds: Range<i64>,
    /// The share of the site that goes on running for the grid.
    pub running: f64,
    /// What it makes on top of that, to charge a battery.
    pub for_battery: Mw,
}

/// Site by site, in order of time.
pub fn spans(day: &RecordedDay) -> Vec<StopSpan> {
    let mut spans = Vec::new();
    for stops in day.stops().chunk_by(|a, b| a.delivery == b.delivery) {
        let product = StoppedProduct { day, stops };
        let to_act_on = stops.iter().filter(|stop| !product.is_idle(stop));
        spans.extend(to_act_on.map(|stop| StopSpan {
            site: stop.site,
            seconds: stop.delivery.clone(),
            running: stop.running,
            for_battery: product.for_battery(stop),
        }));
    }
    spans.sort_by_key(|span| (span.site, span.seconds.start));
    let continues = |a: &StopSpan, b: &StopSpan| {
        let is_alike = a.running == b.running && a.for_battery == b.for_battery;
        a.site == b.site && a.seconds.end == b.seconds.start && is_alike
    };
    let join = |run: &[StopSpan]| StopSpan {
        seconds: run[0].seconds.start..run[run.len() - 1].seconds.end,
        ..run[0]
    };
    spans.chunk_by(continues).map(join).collect()
}

/// A product in which some sites stop.
struct StoppedProduct<'a> {
    day: &'a RecordedDay,
    stops: &'a [Stop],
}

impl StoppedProduct<'_> {
    /// Whether the site has nothing to stop, like a solar plant at night or a battery alone.
    fn is_idle(&self, stop: &Stop) -> bool {
        let forecasts = self.day.bid.forecasts_over(stop.site, &stop.delivery);
        self.sold(Asset::Site(stop.site)).is_none()
            && forecasts.iter().all(|forecast| forecast.p90 <= Mw::ZERO)
    }

    /// A battery that the sites share draws on each by the output that it is expected to hold back.
    fn for_battery(&self, stop: &Stop) -> Mw {
        let mut needed = Mw::ZERO;
        for (index, battery) in self.day.bid.batteries.iter().enumerate() {
            let share = match &battery.site {
                Some(name) => f64::from(*name == self.day.bid.sites[stop.site.0].name),
                None => self.share_of_stopped_output(stop),
            };
            needed += self.unbought_charge(BatteryId(index), stop.delivery.start) * share;
        }
        Mw(tidy(needed.0))
    }

    /// The planned charge that the battery's trade does not cover, since it was to come out of an
    /// offer that was not taken.
    fn unbought_charge(&self, battery: BatteryId, second: i64) -> Mw {
        let Some(target) = self.day.bid.target(battery, second) else {
            return Mw::ZERO;
        };
        let sold = self.sold(Asset::Battery(battery)).unwrap_or_default();
        let unbought = target.charge - target.discharge + sold;
        unbought.min(target.charge).max(Mw::ZERO)
    }

    fn share_of_stopped_output(&self, stop: &Stop) -> f64 {
        let stopped_output = |stop: &Stop| {
            let forecasts = self.day.bid.forecasts_over(stop.site, &stop.delivery);
            let means = forecasts.iter().map(|forecast| forecast.mean.0.max(0.0));
            (1.0 - stop.running) * means.sum::<f64>()
        };
        let whole: f64 = self.stops.iter().map(stopped_output).sum();
        if whole > 0.0 {
            stopped_output(stop) / whole
        } else {
            0.0
        }
    }

    /// Missing if the asset neither offered nor sold.
    fn sold(&self, asset: Asset) -> Option<Mw> {
        let trades = self.day.trades_at(self.stops[0].delivery.start);
        let sales = trades
            .filter(|trade| trade.asset == asset)
            .map(|trade| trade.sold);
        sales.reduce(|sum, sold| sum + sold)
    }
}
