//! What is known only afterwards: each tranche's output, and the offers of `perfect` and `sent`.

use crate::base::calendar::Period;
use crate::base::units::Mw;
use crate::data::series::{Panel, column};
use crate::market::{Offer, Rules};
use crate::trading::bidding::{Bidder, Decision, Product, Strategy};

/// A period is settled as long as sites with at most this share of capacity lack a reading.
const MOST_UNMEASURED: f64 = 0.2;

/// One period's output, by tranche.
#[derive(Debug, Clone)]
pub struct Output {
    /// Had nothing stopped.
    pub possible: Vec<Mw>,
    pub metered: Vec<Mw>,
    /// The part of both for which a forecast stands in for a reading.
    pub estimated: Mw,
}

impl Output {
    pub fn of(panel: &Panel, rules: &Rules, period: Period) -> Option<Self> {
        let clearing = || rules.clearing(&panel.calendar, period, |name| panel.column(name));
        let zeros = vec![Mw::ZERO; rules.tranches.len()];
        let (mut output, mut unmeasured) = (
            Self {
                possible: zeros.clone(),
                metered: zeros,
                estimated: Mw::ZERO,
            },
            0.0,
        );
        for (place, tranche) in rules.tranches.iter().enumerate() {
            for site in tranche.sites.iter().map(|&site| &panel.sites[site]) {
                let Some((forecast, capacity)) =
                    site.forecast.get(period).zip(site.capacity.get(period))
                else {
                    continue;
                };
                let (forecast, reading) = (
                    Mw(forecast.clamp(0.0, capacity)),
                    site.actual.get(period).map(Mw),
                );
                if reading.is_none() {
                    unmeasured += capacity;
                    output.estimated += forecast;
                }
                output.metered[place] += reading.unwrap_or(forecast);
                let running = if site.was_held_back(period) {
                    tranche.running(clearing())
                } else {
                    1.0
                };
                output.possible[place] +=
                    reading.map_or(forecast, |reading| unstopped(reading, running, forecast));
            }
        }
        let whole = panel.total().capacity.get(period)?;
        (unmeasured <= MOST_UNMEASURED * whole).then_some(output)
    }

    pub fn total(&self) -> Mw {
        self.possible.iter().copied().sum()
    }
}

/// What a site could have made while only the share `running` of it ran. Settlement cuts that share out again.
fn unstopped(reading: Mw, running: f64, forecast: Mw) -> Mw {
    if running > 0.0 {
        reading / running
    } else {
        forecast
    }
}

/// Each tranche's part in some outputs, or in the product's forecast if they come to nothing.
pub fn shares<'a>(outputs: impl Iterator<Item = &'a Output>, product: &Product) -> Vec<f64> {
    let mut sums = vec![0.0; product.shares.len()];
    for output in outputs {
        sums.iter_mut()
            .zip(&output.possible)
            .for_each(|(sum, power)| *sum += power.0.max(0.0));
    }
    let whole: f64 = sums.iter().sum();
    if whole > 0.0 {
        sums.iter().map(|sum| sum / whole).collect()
    } else {
        product.shares.clone()
    }
}

/// Where there is no reading or no schedule, both bid the forecast.
pub fn add_offers(
    panel: &Panel,
    bidder: &Bidder,
    products: &[Product],
    decisions: &mut [Decision],
) {
    for (plan, decision) in bidder.plans.iter().zip(decisions) {
        let offer = match plan.strategy {
            Strategy::Perfect => perfect,
            Strategy::Sent => sent,
            _ => continue,
        };
        let rules = &bidder.rules;
        let offers = products.iter().map(|product| {
            offer(panel, rules, product).unwrap_or_else(|| {
                rules.offer(
                    product.forecast,
                    &product.tranche_capacities,
                    &product.shares,
                )
            })
        });
        decision.offers = offers.collect();
    }
}

fn perfect(panel: &Panel, rules: &Rules, product: &Product) -> Option<Offer> {
    let outputs: Vec<Output> = product
        .periods
        .clone()
        .filter_map(|period| Output::of(panel, rules, period))
        .collect();
    let quantity = Mw::mean(outputs.iter().map(Output::total));
    (!outputs.is_empty()).then(|| {
        rules.offer(
            quantity,
            &product.tranche_capacities,
            &shares(outputs.iter(), product),
        )
    })
}

fn sent(panel: &Panel, rules: &Rules, product: &Product) -> Option<Offer> {
    let sold: Vec<Mw> = product
        .periods
        .clone()
        .map(|period| panel.column(column::SCHEDULED).get(period).map(Mw))
        .collect::<Option<_>>()?;
    Some(Offer {
        firm: Mw::mean(sold),
        limited: vec![Mw::ZERO; rules.limits().len()],
    })
}
