//! The rows of `bids.csv`.

use std::sync::Arc;

use crate::backtest::{DayResult, Desk, Plan, Role};
use crate::calendar::{Calendar, HOUR, instant, label};
use crate::report::files::Csv;
use crate::report::{Bid, Writer};
use crate::settings::BidsFormat;
use crate::units::{Hours, Price};

#[derive(Clone)]
pub struct BidRows {
    calendar: Calendar,
    /// The listed plans, each with its place, its model's name and its spread model's.
    pub plans: Vec<(usize, Plan, Option<String>, Option<String>)>,
    product_seconds: Option<i64>,
    curtailable: f64,
    limit: Price,
    is_local: bool,
}

impl BidRows {
    pub fn new(calendar: &Calendar, desk: &Desk, models: &[String]) -> Self {
        let named = |(index, plan): (usize, &Plan)| {
            (
                index,
                *plan,
                plan.model.map(|model| models[model].clone()),
                plan.spreads.map(|spreads| desk.spreads[spreads].name.clone()),
            )
        };
        Self {
            calendar: calendar.clone(),
            plans: desk.plans.iter().enumerate().filter(|(_, plan)| plan.role == Role::Listed).map(named).collect(),
            product_seconds: desk.settings.product_minutes.map(|minutes| i64::from(minutes) * 60),
            curtailable: desk.rules.curtailable,
            limit: desk.rules.limit,
            is_local: desk.settings.bids_format == BidsFormat::Local,
        }
    }

    /// A portfolio that can stop only in part has two rows for each product.
    pub fn of(&self, day: &DayResult, listed: usize) -> Vec<Bid> {
        let ((index, plan, model, _), zone) = (&self.plans[listed], self.calendar.zone());
        let time = |second| {
            if self.is_local {
                zone.to_datetime(instant(second)).strftime("%Y-%m-%d %H:%M").to_string()
            } else {
                label(zone, second)
            }
        };
        let mut rows = Vec::new();
        for (product, offer) in day.products.iter().zip(&day.bids[*index].offers) {
            let seconds = self.calendar.second(product.periods.start)..self.calendar.second(product.periods.end);
            let length = self.product_seconds.unwrap_or(i64::MAX).min(seconds.end - seconds.start);
            let tranches = [
                (self.curtailable < 1.0).then_some((offer.firm, None)),
                (self.curtailable > 0.0).then_some((offer.limited, Some(self.limit))),
            ];
            for start in seconds.step_by(length as usize) {
                rows.extend(tranches.into_iter().flatten().map(|(power, limit_price)| Bid {
                    time: time(start),
                    end: time(start + length),
                    model: model.clone(),
                    strategy: plan.strategy,
                    energy: power.over(Hours(length as f64 / HOUR as f64)),
                    power,
                    limit_price,
                }));
            }
        }
        rows
    }

    /// Likewise in RFC 3339, whatever the file's format.
    pub fn standard(&self, day: &DayResult) -> Vec<Bid> {
        let standard = Self { is_local: false, ..self.clone() };
        (0..self.plans.len()).flat_map(|listed| standard.of(day, listed)).collect()
    }

    pub fn file(self, days: &Arc<Vec<DayResult>>) -> (&'static str, Writer) {
        let days = days.clone();
        let write = move |out: &mut dyn std::io::Write| {
            let mut csv = Csv::new(
                out,
                self.is_local,
                ["time", "end", "model", "strategy", "bid_mw", "bid_mwh", "limit_price", "spread_model"],
            )?;
            for (listed, (_, plan, _, spread_model)) in self.plans.iter().enumerate() {
                let strategy = plan.strategy.to_string();
                for bid in days.iter().flat_map(|day| self.of(day, listed)) {
                    csv.text(&bid.time)?.text(&bid.end)?.text(bid.model.as_deref().unwrap_or(""))?.text(&strategy)?;
                    csv.number(bid.power.0, 6)?
                        .number(bid.energy.0, 6)?
                        .number(bid.limit_price.map(|price| price.0), 6)?;
                    csv.text(spread_model.as_deref().unwrap_or(""))?.end_row()?;
                }
            }
            csv.finish()
        };
        ("bids.csv", Box::new(write))
    }
}
