//! What the terminal and the page show of `bid`. The first screen says which plant and day it is
//! for, whether to trust it, what to offer, and what that should earn.

use super::feeds::{self, Feeds};
use super::tables::{Tables, step_column};
use crate::app::report::render::Format::{Fixed, Sized, Text};
use crate::app::report::render::chart::{BAND, Shape, colour};
use crate::app::report::render::{Document, Figure, Listing, Section};
use crate::app::report::shared::bids::{BidBook, NamedStrategy};
use crate::app::report::shared::charts::{
    FAN_NOTE, by_product, fan_with_bids, histogram, meter_and_forecast,
};
use crate::app::report::shared::quantiles::energy_listing;
use crate::base::choices::RiskBasis;
use crate::base::text::{amount, distinct};
use crate::base::units::Price;
use crate::data::series::{Panel, View};
use crate::trading::backtest::{DayResult, Desk};
use crate::trading::policy::Decision;

const RECENT_DAYS: i64 = 14;
/// The chance of a negative price gets a chart only if it reaches this at some time of day.
const CHARTED_CHANCE: f64 = 0.005;

/// Shows the leading strategy's decision.
pub struct Page<'a> {
    pub plant_name: &'a str,
    pub panel: &'a Panel,
    pub view: &'a View<'a>,
    pub desk: &'a Desk,
    pub book: &'a BidBook,
    pub lead: &'a NamedStrategy,
    pub tables: &'a Tables,
}

impl Page<'_> {
    pub fn document(&self) -> Document {
        let day = self.result().day;
        let offered_mwh = self.book.orders(day, self.lead).offered().0;
        let mut headline = vec![self.first_sentence(offered_mwh)];
        let mut figures = vec![self.offer_figure(offered_mwh), self.revenue_figure()];
        figures.extend(self.price_figures());
        let sections = if self.panel.has_plant() {
            headline.extend(self.decision().reason.clone());
            self.sections()
        } else {
            self.sections_without_plant()
        };

        let weekday_and_date = day.strftime("%A %Y-%m-%d");
        Document {
            title: format!("{}: bids for {weekday_and_date}", self.plant_name),
            assurance: Some(format!("No alerts. {}", Feeds::of(self.view).sentence())),
            figures,
            headline,
            sentences_in_figures: 1,
            sections,
        }
    }

    fn sections(&self) -> Vec<Section> {
        let mut sections = vec![self.output_and_bids()];
        sections.extend(self.day_ahead_price());
        sections.push(self.recent_weeks());
        if self.panel.plants().len() > 1 {
            sections.push(feeds::site_section(&self.tables.sites));
        }
        sections.push(self.possible_results().folded());
        sections.push(self.bids().folded());
        sections.extend(self.imbalance_costs().map(Section::folded));
        sections.push(self.energy().folded());
        sections
    }

    fn sections_without_plant(&self) -> Vec<Section> {
        let note = "The table shows how fresh each feed was at gate closure.";
        let feeds = Section::new("Feeds", note).table(feeds::listing(&self.tables.feeds));
        let mut sections = Vec::from_iter(self.day_ahead_price());
        sections.extend([self.bids().folded(), feeds.folded()]);
        sections
    }

    fn result(&self) -> &DayResult {
        &self.book.days[0]
    }

    fn decision(&self) -> &Decision {
        &self.result().decisions[self.lead.index]
    }

    fn first_sentence(&self, offered_mwh: f64) -> String {
        let offer = format!(
            "Offer {} MWh for {}",
            amount(offered_mwh),
            self.result().day
        );
        let Some(revenue) = &self.decision().revenue else {
            return format!("{offer}.");
        };
        let currency = &self.desk.rules().currency;
        format!(
            "{offer}, for an expected revenue of {} after {} of imbalance cost. Four days in five \
             like it earn from {} to {}.",
            currency.amount(revenue.expected_revenue.0),
            currency.amount(revenue.expected_imbalance_cost.0),
            amount(revenue.revenue_p10.0),
            amount(revenue.revenue_p90.0)
        )
    }

    fn offer_figure(&self, offered_mwh: f64) -> Figure {
        let [low, high] = ["p10_mwh", "p90_mwh"].map(|column| {
            let by_model = self.tables.energy.numbers(column);
            amount(by_model.map_or(f64::NAN, |by_model| by_model[0]))
        });
        let detail = if self.panel.has_plant() {
            format!("Output is {low} to {high} MWh on four days in five.")
        } else {
            "Sales less purchases.".into()
        };
        Figure::new("Offer", format!("{} MWh", amount(offered_mwh)), detail)
    }

    fn revenue_figure(&self) -> Figure {
        let label = "Expected revenue";
        let Some(revenue) = &self.decision().revenue else {
            let detail = "It needs recent prices, and a strategy that uses a model.";
            return Figure::new(label, "unknown", detail);
        };
        let expected = self
            .desk
            .rules()
            .currency
            .amount(revenue.expected_revenue.0);
        let detail = format!(
            "It is {} to {} on four days in five.",
            amount(revenue.revenue_p10.0),
            amount(revenue.revenue_p90.0)
        );
        Figure::new(label, expected, detail)
    }

    /// Empty without a price forecast.
    fn price_figures(&self) -> Vec<Figure> {
        let prices = &self.decision().prices;
        let chances = prices.iter().map(|price| price.chance_negative);
        let Some(highest_chance) = chances.reduce(f64::max) else {
            return Vec::new();
        };
        let mean = Price::mean(prices.iter().map(|price| price.mean));
        vec![
            Figure::new(
                "Expected price",
                self.desk.rules().currency.amount(mean.0),
                "Per MWh, as the day's mean.",
            ),
            Figure::new(
                "Chance of a negative price",
                format!("{:.0}%", 100.0 * highest_chance),
                "At the likeliest time of day.",
            ),
        ]
    }

    fn output_and_bids(&self) -> Section {
        let ledger = &self.book.runs[self.lead.index].ledger;
        let chart = fan_with_bids(self.panel, &self.result().models[0], ledger);
        Section::new("Output and bids", FAN_NOTE).chart(&chart)
    }

    fn day_ahead_price(&self) -> Option<Section> {
        let prices = &self.decision().prices;
        if prices.is_empty() {
            return None;
        }
        let chart = |unit: &str| by_product(unit, self.result(), self.view.calendar());
        let p10 = prices.iter().map(|price| price.p10.0).collect();
        let p90 = prices.iter().map(|price| price.p90.0);
        let means = prices.iter().map(|price| price.mean.0);
        let levels = chart(&self.desk.rules().currency.per_mwh())
            .layer("four days in five", BAND, Shape::Band(p10), p90)
            .layer("expected", colour(0), Shape::Line, means);
        let note = "The band comes from how far the price model has missed over the last year.";
        let section = Section::new("Day-ahead price", note).chart(&levels);
        if prices
            .iter()
            .all(|price| price.chance_negative < CHARTED_CHANCE)
        {
            return Some(section);
        }

        let percents = prices.iter().map(|price| 100.0 * price.chance_negative);
        let chances = chart("Chance of a negative price, %");
        Some(section.chart(&chances.layer("", colour(1), Shape::Bars, percents)))
    }

    fn recent_weeks(&self) -> Section {
        let calendar = self.view.calendar();
        let end = self.view.periods().start;
        let start = end - RECENT_DAYS * calendar.slots() as i64;
        let total = self.view.total();
        let chart = meter_and_forecast(total, start..end, calendar.per_hour(), "%d %b %H:%M");
        let note = "The meter should follow the forecast. The table shows how fresh each feed was \
                    at gate closure.";
        Section::new("The last two weeks", note)
            .chart(&chart)
            .table(feeds::listing(&self.tables.feeds))
    }

    /// A histogram of the day's result, and a table of every strategy's revenue and CVaR.
    fn possible_results(&self) -> Section {
        let currency = &self.desk.rules().currency;
        let basis = if self.desk.policies[self.lead.index].settings.risk.basis == RiskBasis::Total {
            "profit"
        } else {
            "result against selling exactly what is produced"
        };
        let note = format!(
            "The chart shows the day's {basis}. A bad day is the mean of its worst 5%, also called \
             CVaR."
        );
        let mut section = Section::new("What the day may bring", note);
        if let Some(revenue) = &self.decision().revenue {
            section = section.chart(&histogram(&revenue.results, &currency.label("Result")));
        }

        let revenue = currency.label("Revenue");
        let mut columns = vec![
            ("Strategy", "strategy", Text),
            ("Model", "model", Text),
            ("Offered, MWh", "offered_mwh", Sized),
            (&revenue, "expected_revenue", Sized),
            ("Imbalance cost", "expected_imbalance_cost", Sized),
            ("A bad day", "cvar", Sized),
        ];
        let strategies = &self.tables.strategies;
        let spread_models = strategies.texts("spread_model");
        if spread_models.is_none_or(|names| distinct(names.iter().flatten()).len() > 1) {
            columns.push(("Price model", "spread_model", Text));
        }
        section.key_table(Listing::new(strategies, "/strategies", &columns))
    }

    /// The order as it is sent: each step of its curve, to the last decimal of a lot.
    fn bids(&self) -> Section {
        let day = self.result().day;
        let auction = &self.desk.rules().auction;
        let in_lots = Fixed(exact_decimals(auction.lot()));
        let limits = self.desk.portfolio.limit_prices(auction, day);
        let steps: Vec<(String, String)> = limits
            .iter()
            .map(|&limit| (format!("Limit {}", limit.0), step_column(limit)))
            .collect();

        let mut columns = vec![("Time", "clock", Text), ("Bid, MW", "bid_mw", in_lots)];
        if !steps.is_empty() {
            columns.push(("At any price", "any_price_mw", in_lots));
        }
        for (label, column) in &steps {
            columns.push((label, column, in_lots));
        }
        let mut note = "All is mean power. A purchase is negative.";
        if self.panel.has_plant() {
            columns.extend([
                ("Forecast", "vendor_mw", Sized),
                ("P10", "p10_mw", Sized),
                ("P50", "p50_mw", Sized),
                ("P90", "p90_mw", Sized),
            ]);
            note = "All is mean power. The steps add up to the bid, and each sells only at or \
                    above its limit price. P10, P50 and P90 are quantiles of output.";
        }

        let mut heading = "The bids".to_owned();
        if self.desk.policies.len() > 1 {
            heading += &format!(" of {}", self.lead.label);
        }
        let calendar = &self.panel.calendar;
        let product_minutes = auction.products.minutes_on(day, calendar);
        if product_minutes < calendar.step_minutes() {
            heading += &format!(", for every {product_minutes} minutes of each row");
        }
        let listing = Listing::new(&self.tables.products, "/products", &columns);
        Section::new(heading, note).key_table(listing)
    }

    /// Under dual prices a surplus and a shortfall each have a line. Under a single price they
    /// mirror each other, so the spread alone is shown.
    fn imbalance_costs(&self) -> Option<Section> {
        let costs = &self.decision().costs;
        if costs.is_empty() {
            return None;
        }
        let heading = "What an imbalance should cost";
        let unit = self.desk.rules().currency.per_mwh();
        let chart = by_product(&unit, self.result(), self.view.calendar());
        let surplus = costs.iter().map(|cost| cost.of_surplus().0);
        if costs.iter().any(|cost| cost.premiums().0 > 0.0) {
            let shortfall = costs.iter().map(|cost| cost.of_shortfall().0);
            let chart = chart
                .layer("too much output", colour(0), Shape::Line, surplus)
                .layer("too little", colour(1), Shape::Dashed, shortfall);
            let note =
                "For each MWh, against the day-ahead price. Bids lean away from the dearer side.";
            return Some(Section::new(heading, note).chart(&chart));
        }
        let chart = chart.layer("", colour(0), Shape::Bars, surplus);
        let note = "The day-ahead price less the imbalance price. Above zero it pays to sell more \
                    than is produced, if this forecast is right.";
        Some(Section::new(heading, note).chart(&chart))
    }

    fn energy(&self) -> Section {
        let note =
            "P10 is what one day in ten like this falls short of, and P90 what one in ten exceeds.";
        Section::new("The day's energy", note).table(energy_listing(&self.tables.energy))
    }
}

/// How many decimals show every multiple of a lot.
fn exact_decimals(lot: f64) -> usize {
    lot.to_string()
        .split_once('.')
        .map_or(0, |(_, decimals)| decimals.len())
}
