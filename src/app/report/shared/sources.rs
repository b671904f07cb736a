//! Shows which vendor is worth its fee: each source's error, its weight in the blended point
//! forecast, and what the blend would lose without it.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::app::report::render::Format::{Fixed, Sized, Text};
use crate::app::report::render::{Listing, Section};
use crate::base::calendar::Period;
use crate::base::choices::Market;
use crate::base::table::Table;
use crate::base::text::distinct;
use crate::base::units::{Money, Mw, Mwh};
use crate::data::price_book::PriceBook;
use crate::data::series::{SiteView, View};
use crate::forecast::scoring::ratio_interval;
use crate::forecast::weather::BlendedSite;

const RECENT_DAYS: i64 = 90;
pub const RECENT: &str = "over the last 90 days";
/// The name of the last row, which is the blend itself.
const BLEND: &str = "blend";

/// One source's sums over all sites and measured periods. Each period is weighted by capacity.
#[derive(Default)]
struct Totals {
    /// The capacity for which the blend had a forecast.
    blended: f64,
    /// The capacity for which this source had a forecast.
    present: f64,
    /// The capacity for which no other source had one.
    alone: f64,
    error: f64,
    absolute_error: f64,
    weight: f64,
}

/// The portfolio's output less its blended forecast, in one period.
#[derive(Default)]
struct BlendError {
    with_source: Mw,
    without_source: Mw,
}

/// The blend's absolute error on one day, and what dropping a source would have added.
#[derive(Default)]
struct DailyLoss {
    error: Mwh,
    extra_error: Mwh,
    /// `None` on a day without prices.
    extra_cost: Option<Money>,
}

/// Adds up one source's record, site by site.
#[derive(Default)]
struct Tally {
    totals: Totals,
    errors: BTreeMap<Period, BlendError>,
}

impl Tally {
    /// A site that lacks the source counts toward the blend's error, but not toward the source's.
    fn add_site(
        &mut self,
        name: &str,
        blended: &BlendedSite,
        site: SiteView,
        periods: Range<Period>,
    ) {
        let sources = &blended.sources;
        let source_index = sources.all.iter().position(|source| source.name == name);
        let mut with_source = sources.blender(None);
        let mut without_source = sources.blender(source_index);
        let totals = &mut self.totals;
        for period in periods {
            let Some((actual, capacity)) =
                site.actual_share(period).zip(site.capacity().get(period))
            else {
                continue;
            };
            let Some(blend) = with_source.share(period) else {
                continue;
            };
            totals.blended += capacity;

            let parts = with_source.parts(period);
            let contribution = match source_index {
                Some(index) => {
                    let part = parts.into_iter().find(|part| part.source == index);
                    part.map(|part| (part.share, part.weight))
                }
                None => (name == BLEND).then_some((blend, 1.0)),
            };
            if let Some((share, weight)) = contribution {
                totals.present += capacity;
                totals.error += (share - actual) * capacity;
                totals.absolute_error += (share - actual).abs() * capacity;
                totals.weight += weight * capacity;
            }

            let blend_of_others = without_source.share(period);
            if blend_of_others.is_none() {
                totals.alone += capacity;
            }
            let error = self.errors.entry(period).or_default();
            error.with_source += Mw((actual - blend) * capacity);
            error.without_source += Mw((actual - blend_of_others.unwrap_or(blend)) * capacity);
        }
    }

    fn daily_losses(&self, view: &View, prices: &PriceBook) -> Vec<DailyLoss> {
        let calendar = view.calendar();
        let mut days = BTreeMap::<_, DailyLoss>::new();
        for (&period, error) in &self.errors {
            let with = error.with_source.over(calendar.step());
            let without = error.without_source.over(calendar.step());
            let day = days.entry(calendar.date(period)).or_default();
            day.error += with.abs();
            day.extra_error += without.abs() - with.abs();
            if let Some(costs) = prices.costs(period) {
                *day.extra_cost.get_or_insert_default() +=
                    costs.of_deviation(without) - costs.of_deviation(with);
            }
        }
        days.into_values().collect()
    }
}

/// A ratio of two sums over days. The daily terms are kept for its confidence interval.
struct Ratio {
    numerators: Vec<f64>,
    denominators: Vec<f64>,
}

impl Ratio {
    fn extra_error_percent(days: &[DailyLoss]) -> Self {
        Self {
            numerators: days.iter().map(|day| 100.0 * day.extra_error.0).collect(),
            denominators: days.iter().map(|day| day.error.0).collect(),
        }
    }

    /// The denominators add up to one, so the ratio is the total cost.
    fn extra_cost(days: &[DailyLoss]) -> Self {
        let costs: Vec<f64> = days
            .iter()
            .filter_map(|day| Some(day.extra_cost?.0))
            .collect();
        Self {
            denominators: vec![1.0 / costs.len() as f64; costs.len()],
            numerators: costs,
        }
    }

    fn value(&self) -> f64 {
        self.numerators.iter().sum::<f64>() / self.denominators.iter().sum::<f64>()
    }

    fn interval(&self) -> Option<[f64; 2]> {
        ratio_interval(&self.numerators, &self.denominators)
    }
}

struct Row<'a> {
    source: &'a str,
    totals: Totals,
    extra_error_percent: Ratio,
    extra_cost: Ratio,
}

/// The table over the last days that a view has measured.
pub fn recent_table(made: &[BlendedSite], view: &View, market: Option<Market>) -> Table {
    let end = view.measured_until();
    let start = end - RECENT_DAYS * view.calendar().slots() as i64;
    table(made, view, market, start..end)
}

/// A row for each source and then one for the blend, over those periods that the view has measured.
pub fn table(
    made: &[BlendedSite],
    view: &View,
    market: Option<Market>,
    periods: Range<Period>,
) -> Table {
    let prices = PriceBook::new(market, |name| view.column(name));
    let sources = made.iter().flat_map(|site| &site.sources.all);
    let names = distinct(sources.map(|source| source.name.as_str()));
    let mut rows = Vec::new();
    for name in names.into_iter().chain([BLEND]) {
        let mut tally = Tally::default();
        for site in made {
            tally.add_site(name, site, view.site(site.site_index), periods.clone());
        }
        let can_be_dropped = name != BLEND && tally.totals.alone < tally.totals.present;
        let losses = if can_be_dropped {
            tally.daily_losses(view, &prices)
        } else {
            Vec::new()
        };
        if tally.totals.present > 0.0 {
            rows.push(Row {
                source: name,
                totals: tally.totals,
                extra_error_percent: Ratio::extra_error_percent(&losses),
                extra_cost: Ratio::extra_cost(&losses),
            });
        }
    }
    Table::of(&rows)
        .text("source", |row| row.source)
        .number("present_percent", |row| {
            100.0 * row.totals.present / row.totals.blended
        })
        .number("alone_percent", |row| {
            (row.totals.alone > 0.0).then(|| 100.0 * row.totals.alone / row.totals.blended)
        })
        .number("mae_percent", |row| {
            100.0 * row.totals.absolute_error / row.totals.present
        })
        .number("bias_percent", |row| {
            100.0 * row.totals.error / row.totals.present
        })
        .number("weight_percent", |row| {
            100.0 * row.totals.weight / row.totals.blended
        })
        .number("extra_error_percent", |row| row.extra_error_percent.value())
        .interval("extra_error_interval", |row| {
            row.extra_error_percent.interval()
        })
        .number("extra_cost", |row| row.extra_cost.value())
        .interval("extra_cost_interval", |row| row.extra_cost.interval())
        .finish()
}

/// `span` is a phrase that says which days the table covers. Without blended sites there is none.
pub fn section(table: &Table, span: &str) -> Option<Section> {
    let note = format!(
        "The forecast is a blend of these, weighted by their recent errors. Errors are in % of \
         capacity, {span}. The last columns say what dropping one would have added to the blend's \
         error, and to the imbalance cost of bidding the blend. Where an interval includes zero, \
         the source may add nothing."
    );
    let columns = [
        ("Source", "source", Text),
        ("There, %", "present_percent", Fixed(0)),
        ("Alone, %", "alone_percent", Fixed(0)),
        ("Error", "mae_percent", Fixed(2)),
        ("Bias", "bias_percent", Fixed(2)),
        ("Weight, %", "weight_percent", Fixed(0)),
        ("Error added, %", "extra_error_percent", Fixed(1)),
        ("95% interval", "extra_error_interval", Fixed(1)),
        ("Cost added", "extra_cost", Sized),
        ("95% interval", "extra_cost_interval", Fixed(0)),
    ];
    (!table.is_empty()).then(|| {
        Section::new("Sources of the forecast", note)
            .table(Listing::new(table, "/sources", &columns))
    })
}
