//! What is known of a period only afterwards: each site's output, and the prices.

use std::sync::Arc;

use crate::base::calendar::Period;
use crate::base::units::{Mw, Mwh, Price};
use crate::data::price_book::PriceBook;
use crate::data::series::{Panel, Site, column};
use crate::market::{Prices, Rules};
use crate::trading::battery::{Battery, DispatchInput, Flow};
use crate::trading::portfolio::{InstalledBattery, Portfolio};
use crate::trading::product::Product;

/// A period is settled as long as sites with at most this share of capacity lack a reading.
const MOST_UNMEASURED: f64 = 0.2;

/// One period's output, by site.
#[derive(Debug, Clone)]
pub struct Output {
    /// What each site would have made had nothing stopped.
    pub possible: Vec<Mw>,
    pub metered: Vec<Mw>,
    /// The part of both for which a forecast stands in for a reading.
    pub estimated: Mw,
    /// Whether enough of the portfolio has a reading for the period to be settled.
    pub is_measured: bool,
}

impl Output {
    /// A site's forecast stands in where it has no reading.
    fn of(panel: &Panel, portfolio: &Portfolio, period: Period, clearing: Option<Price>) -> Self {
        let zeros = vec![Mw::ZERO; portfolio.sites.len()];
        let mut output = Self {
            possible: zeros.clone(),
            metered: zeros,
            estimated: Mw::ZERO,
            is_measured: false,
        };
        let mut unmeasured_capacity = 0.0;
        for (id, site) in portfolio.sites() {
            let data = &panel.sites[id.0];
            let Some((forecast, capacity)) =
                data.forecast.get(period).zip(data.capacity.get(period))
            else {
                continue;
            };
            let forecast = Mw(forecast.clamp(0.0, capacity));
            let Some(reading) = data.actual.get(period).map(Mw) else {
                unmeasured_capacity += capacity;
                output.estimated += forecast;
                output.metered[id.0] = forecast;
                output.possible[id.0] = forecast;
                continue;
            };
            // Nothing tells what a site would have made that the desk's own steering held down.
            if data.steered.get(period).is_some() {
                output.metered[id.0] = reading;
                output.possible[id.0] = forecast.max(reading);
                continue;
            }
            // A site that really stopped has metered only its running share. The reading is scaled
            // up here, because each policy's own stops are applied to the possible output.
            let stopped_at = clearing.filter(|_| data.was_held_back(period));
            let running = stopped_at.map_or(1.0, |price| site.terms.running(price));
            output.metered[id.0] = reading;
            output.possible[id.0] = if running > 0.0 {
                reading / running
            } else {
                forecast
            };
        }
        let capacity = panel.total().capacity.get(period);
        output.is_measured =
            capacity.is_some_and(|capacity| unmeasured_capacity <= MOST_UNMEASURED * capacity);
        output
    }

    /// Each site's possible output, held to its own grid limit.
    pub fn within_site_limits(&self, portfolio: &Portfolio) -> impl Iterator<Item = Mw> {
        let sites = self.possible.iter().zip(portfolio.site_limits());
        sites.map(|(power, &limit)| power.min(limit))
    }

    /// What the portfolio would have made had nothing stopped.
    pub fn total(&self) -> Mw {
        self.possible.iter().copied().sum()
    }
}

/// What each site could have fed in, summed over some periods. A standstill's consumption counts as none.
pub fn site_totals<'a>(
    portfolio: &Portfolio,
    outputs: impl Iterator<Item = &'a Output>,
) -> Vec<f64> {
    let mut totals = Vec::new();
    for output in outputs {
        totals.resize(output.possible.len(), 0.0);
        for (total, power) in totals.iter_mut().zip(output.within_site_limits(portfolio)) {
            *total += power.0.max(0.0);
        }
    }
    totals
}

/// What a real battery was measured to do in one period.
#[derive(Debug, Clone, Copy)]
pub struct BatteryReading {
    charge: Mw,
    discharge: Mw,
    stored: Option<Mwh>,
}

impl BatteryReading {
    /// Missing unless both flows were measured.
    fn of(panel: &Panel, installed: &InstalledBattery, period: Period) -> Option<Self> {
        let series = panel.battery(installed.site.map(|site| site.0));
        Some(Self {
            charge: Mw(series.charge.get(period)?),
            discharge: Mw(series.discharge.get(period)?),
            stored: series.stored.get(period).map(Mwh),
        })
    }

    /// The reading in place of a simulated flow. A charge that was not measured follows from the flows.
    pub fn flow(&self, battery: &Battery, now: &DispatchInput) -> Flow {
        let computed = now.stored + battery.stored_change(self.charge, self.discharge, now.hours);
        Flow {
            charge: self.charge,
            discharge: self.discharge,
            stored: self
                .stored
                .unwrap_or(computed.max(Mwh::ZERO).min(battery.energy)),
            produced: now.running,
        }
    }
}

/// As much as the data has of a period that was bid.
#[derive(Debug, Clone)]
pub struct PeriodOutcome {
    pub period: Period,
    /// The index of its product among the day's.
    pub product: usize,
    /// The day-ahead price of that product.
    pub clearing: Option<Price>,
    pub prices: Option<Prices>,
    /// Each site's point forecast, held to what was available. It was known at the gate.
    pub forecasts: Arc<[Mw]>,
    pub output: Output,
    /// For each battery, what it really did.
    pub batteries: Vec<Option<BatteryReading>>,
    /// What was really sold.
    pub scheduled: Option<Mw>,
}

/// A period whose output and prices are both known.
#[derive(Debug, Clone, Copy)]
pub struct SettledPeriod<'a> {
    pub period: Period,
    /// The index of its product among the day's.
    pub product: usize,
    pub prices: Prices,
    pub output: &'a Output,
    /// What was really sold.
    pub scheduled: Option<Mw>,
}

impl PeriodOutcome {
    /// One for each period of the products.
    pub fn all(
        panel: &Panel,
        rules: &Rules,
        portfolio: &Portfolio,
        products: &[Product],
    ) -> Vec<Self> {
        let book = PriceBook::of_panel(rules.stated, panel);
        let schedule = panel.column(column::SCHEDULED);
        let mut outcomes = Vec::new();
        for (index, product) in products.iter().enumerate() {
            let clearing = book.clearing(product.periods.clone());
            outcomes.extend(product.periods.clone().map(|period| {
                Self {
                    period,
                    product: index,
                    clearing,
                    prices: book.prices(period, product.periods.clone()),
                    forecasts: point_forecasts(panel, period),
                    output: Output::of(panel, portfolio, period, clearing),
                    batteries: portfolio
                        .batteries
                        .iter()
                        .map(|installed| BatteryReading::of(panel, installed, period))
                        .collect(),
                    scheduled: schedule.get(period).map(Mw),
                }
            }));
        }
        outcomes
    }

    pub fn measured_output(&self) -> Option<&Output> {
        Some(&self.output).filter(|output| output.is_measured)
    }

    pub fn settled(&self) -> Option<SettledPeriod<'_>> {
        Some(SettledPeriod {
            period: self.period,
            product: self.product,
            prices: self.prices?,
            output: self.measured_output()?,
            scheduled: self.scheduled,
        })
    }
}

/// Each site's forecast for a period, or zero where it has none.
pub(super) fn point_forecasts(panel: &Panel, period: Period) -> Arc<[Mw]> {
    let of_site = |site: &Site| {
        let forecast = site.forecast.get(period)?;
        Some(Mw(forecast.clamp(0.0, site.capacity.get(period)?)))
    };
    panel
        .sites
        .iter()
        .map(|site| of_site(site).unwrap_or_default())
        .collect()
}

/// The outcomes of each product in turn.
pub fn by_product(outcomes: &[PeriodOutcome]) -> impl Iterator<Item = &[PeriodOutcome]> {
    outcomes.chunk_by(|a, b| a.product == b.product)
}
