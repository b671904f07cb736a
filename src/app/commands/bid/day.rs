//! Decides the bids of one delivery day.

use jiff::civil::Date;

use super::{deliverable, earlier_plans, earlier_sales, orders};
use crate::app::commands::findings::Findings;
use crate::app::commands::pipeline::{DefaultModels, Inputs, Models, PointForecasts, TradingDays};
use crate::app::record::RecordedDay;
use crate::app::report::File;
use crate::app::report::bid::{BidReport, DayContent};
use crate::app::report::shared::bids::{BidBook, leading, named_strategies};
use crate::app::report::shared::quantiles::model_names;
use crate::app::report::shared::sources;
use crate::app::settings::Settings;
use crate::base::calendar::days;
use crate::base::error::Result;
use crate::base::findings::Finding;
use crate::data::input::Fingerprint;
use crate::data::series::column;
use crate::market::{Auction, Order, Rules};
use crate::trading::backtest::{Desk, WalkForward};
use crate::trading::policy::{Selection, Strategy};

/// One delivery day's bids, with the data and the desk that made them.
pub struct DayBids<'a> {
    pub day: Date,
    pub models: Models<'a>,
    pub desk: Desk,
    pub book: BidBook,
}

impl<'a> DayBids<'a> {
    /// `earlier` is the last day before it that the same run has bid. What concerns this day alone
    /// is in [`Self::findings`], and the rest goes to `findings`.
    pub fn decide(
        forecasts: PointForecasts<'a>,
        day: Date,
        earlier: Option<&DayBids>,
        findings: &mut Findings,
    ) -> Result<Self> {
        let screened = forecasts.screen(day, None, findings);
        let models = screened.choose_models(DefaultModels::First)?;
        let inputs = models.inputs();

        let without_prices = "no spread is expected and revenue is unknown";
        let rules = models.rules(day, day, without_prices, findings)?;
        let recorded = match earlier {
            None if rules.greek.is_some() => earlier_sales::month_so_far(inputs.settings(), day)?,
            _ => Vec::new(),
        };
        let days = TradingDays {
            replay_from: if earlier.is_some() {
                day
            } else {
                replay_start(inputs, &rules, &recorded, day)
            },
            first: day,
            last: day,
            is_live: true,
        };
        let mut desk = models.desk(rules, &selection(inputs.settings()), days, findings)?;
        earlier_plans::restore(&mut desk, inputs, day)?;
        let recorded_sales = earlier_sales::as_orders(&recorded, &inputs.panel().calendar);
        let mut earlier_orders = vec![recorded_sales; desk.policies.len()];
        if let Some(earlier) = earlier {
            earlier.hand_over_batteries(&mut desk);
            earlier_orders = earlier.orders_of_the_month();
        }
        let walk = WalkForward {
            earlier_orders: &earlier_orders,
            ..models.walk(Some(&desk))
        };
        let walked = walk.run(days.replay_from, day, day, inputs.progress())?;

        let book = BidBook {
            calendar: inputs.panel().calendar.clone(),
            auction: Auction::DayAhead,
            terms: desk.rules().auction.clone(),
            listed: named_strategies(&desk, &model_names(&walked.days[0])),
            days: walked.days,
            runs: walked.runs,
        };
        for strategy in &book.listed {
            let portfolio = &desk.policies[strategy.index].portfolio;
            deliverable::check(&book.orders(day, strategy), &inputs.view(day), portfolio)?;
        }
        Ok(Self {
            day,
            models,
            desk,
            book,
        })
    }

    pub fn inputs(&self) -> &Inputs<'a> {
        self.models.inputs()
    }

    /// The alerts and notes on this day's inputs and bids.
    pub fn findings(&self) -> &[Finding] {
        &self.book.days[0].findings
    }

    /// Whether the day was decided early, by a model that has seen only day-ahead errors.
    pub fn has_narrow_bands(&self) -> bool {
        let inputs = self.inputs();
        let settings = inputs.settings();
        settings.days_early > 0 && (settings.fitted.is_some() || !inputs.has_early_history())
    }

    /// The leading strategy's orders in the forms asked for. Files that they need are added to
    /// `fingerprints`.
    pub fn order_files(
        &self,
        findings: &mut Findings,
        fingerprints: &mut Vec<Fingerprint>,
    ) -> Result<orders::OrderFiles> {
        orders::files(self.inputs(), &self.book, findings, fingerprints)
    }

    /// The day's report. Its table of sites shows their `findings`.
    pub fn content(self, order_files: Vec<File>, findings: &[Finding]) -> DayContent {
        let has_narrow_bands = self.has_narrow_bands();
        let leading = leading(&self.book.listed);
        let inputs = self.models.inputs();
        let settings = inputs.settings();
        let view = inputs.view(self.day);
        let report = BidReport {
            settings,
            plant_name: inputs.plant_name(),
            panel: inputs.panel(),
            view: &view,
            desk: &self.desk,
            findings,
            sources: sources::recent_table(self.models.made_sites(), &view, settings.market),
            book: self.book,
        };
        DayContent {
            day: self.day,
            content: report.content(),
            order_files,
            leading,
            has_narrow_bands,
        }
    }

    /// Starts each battery of a later day's desk where this day's plan of the same policy ends.
    fn hand_over_batteries(&self, later: &mut Desk) {
        for (policy, decision) in later.policies.iter_mut().zip(&self.book.days[0].decisions) {
            for plan in &decision.battery_plans {
                let end = plan.flows.last().map_or(plan.start, |flow| flow.stored);
                policy.portfolio.batteries[plan.battery.0].battery.start = Some(end);
            }
        }
    }

    /// Each policy's orders from the start of the month through this day, for the Greek charge.
    fn orders_of_the_month(&self) -> Vec<Vec<Order>> {
        let calendar = &self.book.calendar;
        let periods = calendar.day(self.day.first_of_month()).start..calendar.day(self.day).end;
        let runs = self.book.runs.iter();
        runs.map(|run| run.ledger.orders(periods.clone()).to_vec())
            .collect()
    }
}

/// The strategies to bid with: those asked for, or else `optimal`.
pub fn selection(settings: &Settings) -> Selection {
    let listed = if settings.strategy.is_empty() {
        vec![Strategy::Optimal]
    } else {
        settings.strategy.clone()
    };
    Selection::only(listed, settings.strategy_settings())
}

/// The first day that must be bid in order to bid `day`.
///
/// Under the Greek charge a bid depends on what the plant has sold so far this month. So the
/// month's earlier bids are replayed from the first day that is not `recorded`, unless `scheduled_mw`
/// gives them all. With a battery that column cannot be used, since it includes the battery's trades.
fn replay_start(inputs: &Inputs, rules: &Rules, recorded: &[RecordedDay], day: Date) -> Date {
    if rules.greek.is_none() {
        return day;
    }
    let view = inputs.view(day);
    let schedule = view.column(column::SCHEDULED);
    let mut month_so_far = view.calendar().day(day.first_of_month()).start..view.measured_until();
    let has_battery = inputs.settings().has_battery();
    if has_battery || month_so_far.any(|period| schedule.get(period).is_none()) {
        let is_recorded = |earlier| recorded.iter().any(|known| known.bid.day == earlier);
        let unrecorded = days(day.first_of_month(), day).find(|&earlier| !is_recorded(earlier));
        unrecorded.unwrap_or(day)
    } else {
        day
    }
}
