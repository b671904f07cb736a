//! Which vendor is worth its fee: each source's error and weight, and what the blend would lose without it.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::app::report::render::Format::{Fixed, Sized, Text};
use crate::app::report::render::{Listing, Section};
use crate::base::calendar::Period;
use crate::base::choices::Market;
use crate::base::table::Table;
use crate::base::text::distinct;
use crate::base::units::{Money, Mw, Mwh};
use crate::data::series::{SiteView, View};
use crate::forecast::scoring::ratio_interval;
use crate::forecast::weather::BlendedSite;
use crate::market::PriceBook;

const RECENT_DAYS: i64 = 90;
pub const RECENT: &str = "over the last 90 days";

/// One source's sums over sites and measured periods.
#[derive(Default)]
struct Tally {
    name: String,
    /// Capacity, summed where the blend had a forecast, where this source had one, and where no other had.
    offered: f64,
    present: f64,
    alone: f64,
    error: f64,
    absolute_error: f64,
    weight: f64,
    /// The portfolio's output less its forecast: with this source, and without.
    errors: BTreeMap<Period, [Mw; 2]>,
}

/// What dropping a source would have added on one day.
#[derive(Default)]
struct Loss {
    error: Mwh,
    extra_error: Mwh,
    extra_cost: Option<Money>,
}

impl Tally {
    fn add(&mut self, made: &BlendedSite, site: SiteView, periods: Range<Period>) {
        let place = made
            .sources
            .all
            .iter()
            .position(|source| source.name == self.name);
        let (mut with, mut without) = (made.sources.blender(None), made.sources.blender(place));
        for period in periods {
            let (Some(actual), Some(capacity)) =
                (site.actual_share(period), site.capacity().get(period))
            else {
                continue;
            };
            let Some(blend) = with.share(period) else {
                continue;
            };
            self.offered += capacity;
            let own = with
                .parts(period)
                .into_iter()
                .find(|part| Some(part.source) == place);
            if let Some((share, weight)) = own
                .map(|part| (part.share, part.weight))
                .or(place.is_none().then_some((blend, 1.0)))
            {
                self.present += capacity;
                self.error += (share - actual) * capacity;
                self.absolute_error += (share - actual).abs() * capacity;
                self.weight += weight * capacity;
            }

            let other = without.share(period);
            self.alone += if other.is_none() { capacity } else { 0.0 };
            let errors = self.errors.entry(period).or_default();
            for (sum, forecast) in errors.iter_mut().zip([blend, other.unwrap_or(blend)]) {
                *sum += Mw((actual - forecast) * capacity);
            }
        }
    }

    fn losses(&self, view: &View, book: &PriceBook) -> Vec<Loss> {
        let (calendar, mut days) = (view.calendar(), BTreeMap::<_, Loss>::new());
        for (&period, errors) in &self.errors {
            let [with, without] = errors.map(|error| error.over(calendar.step()));
            let day = days.entry(calendar.date(period)).or_default();
            day.error += with.abs();
            day.extra_error += without.abs() - with.abs();
            if let Some(costs) = book.costs(period) {
                *day.extra_cost.get_or_insert_default() +=
                    costs.of_deviation(without) - costs.of_deviation(with);
            }
        }
        days.into_values().collect()
    }
}

struct Row {
    tally: Tally,
    /// Empty for the blend itself, and for a source that no other could replace.
    days: Vec<Loss>,
}

impl Row {
    fn extra_error_percent(&self) -> (Vec<f64>, Vec<f64>) {
        self.days
            .iter()
            .map(|day| (100.0 * day.extra_error.0, day.error.0))
            .unzip()
    }

    /// With equal denominators, so that their ratio is the sum.
    fn extra_costs(&self) -> (Vec<f64>, Vec<f64>) {
        let costs: Vec<f64> = self
            .days
            .iter()
            .filter_map(|day| Some(day.extra_cost?.0))
            .collect();
        let each = vec![1.0 / costs.len() as f64; costs.len()];
        (costs, each)
    }
}

fn ratio((numerators, denominators): (Vec<f64>, Vec<f64>)) -> f64 {
    numerators.iter().sum::<f64>() / denominators.iter().sum::<f64>()
}

fn interval((numerators, denominators): (Vec<f64>, Vec<f64>)) -> Option<[f64; 2]> {
    ratio_interval(&numerators, &denominators)
}

/// The table over the last days that a view has measured.
pub fn recent_table(made: &[BlendedSite], view: &View, market: Option<Market>) -> Table {
    let end = view.measured_until();
    let start = end - RECENT_DAYS * view.calendar().slots() as i64;
    table(made, view, market, start..end)
}

/// Over the periods that the view has measured. The last row is the blend.
pub fn table(
    made: &[BlendedSite],
    view: &View,
    market: Option<Market>,
    periods: Range<Period>,
) -> Table {
    let book = &PriceBook::new(market, |name| view.column(name));
    let names = distinct(
        made.iter()
            .flat_map(|site| &site.sources.all)
            .map(|source| source.name.as_str()),
    );
    let mut rows = Vec::new();
    for name in names.into_iter().chain(["blend"]) {
        let mut tally = Tally {
            name: name.into(),
            ..Tally::default()
        };
        made.iter()
            .for_each(|site| tally.add(site, view.site(site.site_index), periods.clone()));
        let days = if name != "blend" && tally.alone < tally.present {
            tally.losses(view, book)
        } else {
            Vec::new()
        };
        tally.errors.clear();
        rows.extend((tally.present > 0.0).then_some(Row { tally, days }));
    }
    Table::of(&rows)
        .text("source", |row| &row.tally.name)
        .number("present_percent", |row| {
            100.0 * row.tally.present / row.tally.offered
        })
        .number("alone_percent", |row| {
            (row.tally.alone > 0.0).then(|| 100.0 * row.tally.alone / row.tally.offered)
        })
        .number("mae_percent", |row| {
            100.0 * row.tally.absolute_error / row.tally.present
        })
        .number("bias_percent", |row| {
            100.0 * row.tally.error / row.tally.present
        })
        .number("weight_percent", |row| {
            100.0 * row.tally.weight / row.tally.offered
        })
        .number("extra_error_percent", |row| {
            ratio(row.extra_error_percent())
        })
        .interval("extra_error_interval", |row| {
            interval(row.extra_error_percent())
        })
        .number("extra_cost", |row| ratio(row.extra_costs()))
        .interval("extra_cost_interval", |row| interval(row.extra_costs()))
        .finish()
}

/// `span` says which days the table covers.
pub fn section(table: &Table, span: &str) -> Option<Section> {
    let note = format!(
        "The forecast is a blend of these, weighted by their recent errors. Errors are in % of capacity, {span}. The \
         last columns say what dropping one would have added to the blend's error, and to the imbalance cost of \
         bidding the blend. Where an interval includes zero, the source may add nothing."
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
