//! What `bid --record` adds to the desk's record: the bids of the strategy that the orders are for.

use jiff::civil::Date;

use super::day::DayBids;
use crate::app::commands::findings::Findings;
use crate::app::commands::outdated_bids::{
    broken_plans, open_battery_orders, undeliverable_offers,
};
use crate::app::commands::schedule::Schedule;
use crate::app::record::{
    Pending, Promise, Record, RecordedBattery, RecordedBid, RecordedDay, RecordedForecast,
    RecordedProduct, RecordedSite, Writer,
};
use crate::app::report::Provenance;
use crate::app::report::shared::bids::{NamedStrategy, leading};
use crate::app::settings::Settings;
use crate::base::calendar::{Calendar, label, shift};
use crate::base::clock;
use crate::base::error::Result;
use crate::base::findings::AlertCode;
use crate::base::units::{Mw, Price};
use crate::data::series::{Panel, SiteView};
use crate::forecast::scoring::{LEVELS, PeriodForecast};
use crate::market::{Asset, Auction, Order, SiteTerms};
use crate::trading::backtest::{DayResult, ModelDay};
use crate::trading::order_split::split_order;
use crate::trading::policy::Decision;
use crate::trading::portfolio::Portfolio;

/// How many days after its own a bid looks for others that have been made in advance.
const STANDING_DAYS: i64 = 7;

/// Fails, before any model is fitted, if the record is unusable or the day's auction has cleared.
pub fn check_open(settings: &Settings, day: Date) -> Result<()> {
    match Record::open_if_named(settings.record.as_deref())? {
        Some(record) => record.check_open(day, Auction::DayAhead),
        None => Ok(()),
    }
}

/// One transaction for all the days. Missing if the settings name no record.
pub fn pending(
    days: &[DayBids],
    schedules: Vec<Schedule>,
    provenance: &Provenance,
    findings: &mut Findings,
) -> Result<Option<Pending>> {
    let settings = provenance.settings;
    let Some(path) = settings.record.as_deref() else {
        return Ok(None);
    };
    let bids: Vec<RecordedBid> = days.iter().map(day_ahead_bid).collect();
    if days[0].book.listed.len() > 1 {
        let label = &Recorder::new(&days[0]).strategy.label;
        findings.note(format!("the record holds the bids of `{label}` alone"));
    }
    if let Some(record) = Record::open_if_present(path)? {
        review_superseded(&record, &bids, provenance, findings)?;
        review_standing(&record, &bids, days[0].inputs().panel(), findings)?;
        if !bids[0].batteries.is_empty()
            && let Some(eve) = record.day(shift(bids[0].day, -1))?
        {
            findings.add_all(open_battery_orders(&eve, bids[0].day));
        }
    }

    let run = provenance.to_recorded_run(findings.as_slice());
    Ok(Some(Pending::new(path, run, move |writer| {
        writer.add_bids(&bids)?;
        // These schedules may be sent, so any that differs from them must have a higher revision.
        for schedule in &schedules {
            let day = schedule.nomination.day;
            writer
                .record()
                .check_nomination(day, schedule.last.as_ref())?;
            if schedule.is_new() {
                writer.add_nomination(&schedule.nomination)?;
            }
        }
        Ok(())
    })))
}

/// The transaction for an intraday bid. It fails if the position has changed since `day` was read.
pub fn pending_intraday(
    record: Record,
    bid: RecordedBid,
    day: &RecordedDay,
    provenance: &Provenance,
    findings: &mut Findings,
) -> Result<Option<Pending>> {
    let bids = [bid];
    review_superseded(&record, &bids, provenance, findings)?;
    let intraday = day.intraday.iter();
    let mut statuses = vec![(day.bid.auction, day.status.clone())];
    statuses.extend(intraday.map(|earlier| (earlier.bid.auction, earlier.status.clone())));

    let run = provenance.to_recorded_run(findings.as_slice());
    let write = move |writer: &Writer| {
        for (auction, status) in &statuses {
            writer
                .record()
                .check_status(bids[0].day, *auction, status)?;
        }
        writer.add_bids(&bids)
    };
    let path = provenance.settings.record.as_deref();
    Ok(path.map(|path| Pending::new(path, run, write)))
}

fn day_ahead_bid(bids: &DayBids) -> RecordedBid {
    with_orders(bids, Recorder::new(bids).day_ahead_orders())
}

/// A day's bid as the record gives it back, with these orders of its sites and batteries.
pub fn with_orders(bids: &DayBids, mut orders: Vec<Order>) -> RecordedBid {
    for order in &mut orders {
        order.steps.retain(|step| step.power != Mw::ZERO);
    }
    orders.retain(|order| !order.steps.is_empty());
    orders.sort_by_key(|order| (order.delivery.start, order.asset));
    Recorder::new(bids).bid(orders)
}

/// Says which earlier bids give way, and alerts where that is probably a mistake.
fn review_superseded(
    record: &Record,
    bids: &[RecordedBid],
    provenance: &Provenance,
    findings: &mut Findings,
) -> Result<()> {
    let calendar = &provenance.calendar;
    let now = clock::now()?.as_second();
    for bid in bids {
        record.check_open(bid.day, bid.auction)?;
        let Some(earlier) = record.auction(bid.day, bid.auction)? else {
            continue;
        };
        let recorded_at = earlier.status.recorded_at;
        let superseded = format!(
            "the bid for {} that was recorded at {}",
            bid.day,
            label(calendar.zone(), recorded_at)
        );
        let timetable = provenance.settings.timetable().at_gate_of(bid.auction);
        let closure = timetable.closure(calendar, bid.day);
        if let Some(zone) = earlier
            .bid
            .bidding_zone
            .as_ref()
            .filter(|&zone| Some(zone) != bid.bidding_zone.as_ref())
        {
            return Err(record.error(
                format!("{superseded} is in {zone}"),
                "keep a record for each portfolio",
            ));
        }
        let mut in_time = None;
        if closure < now {
            in_time = record.bid_as_of(bid.day, bid.auction, closure)?;
        }
        let is_also_bid =
            |site: &RecordedSite| bid.sites.iter().any(|other| other.name == site.name);
        if !earlier.bid.sites.is_empty() && !earlier.bid.sites.iter().any(is_also_bid) {
            let message = format!(
                "this supersedes {superseded}, which was for other sites; keep a record for each portfolio"
            );
            findings.alert(AlertCode::BidSuperseded, message);
        } else if let Some(in_time) = in_time.filter(|in_time| in_time.bid.orders != bid.orders) {
            let message = format!(
                "the gate has closed, and these orders differ from the bid for {} that was recorded \
                 at {}; if that one was sent, give `clear` the exchange's --trades",
                bid.day,
                label(calendar.zone(), in_time.status.recorded_at)
            );
            findings.alert(AlertCode::BidSuperseded, message);
        } else {
            findings.note(format!("this supersedes {superseded}"));
        }
    }
    Ok(())
}

/// Alerts to the recorded bids for later days that no longer fit, while they can still be replaced.
fn review_standing(
    record: &Record,
    bids: &[RecordedBid],
    panel: &Panel,
    findings: &mut Findings,
) -> Result<()> {
    let first = bids[0].day;
    for standing in record.days(shift(first, 1), shift(first, STANDING_DAYS))? {
        let day = standing.bid.day;
        if standing.clearing.is_some() || bids.iter().any(|bid| bid.day == day) {
            continue;
        }
        let remedy = format!("bid for {day} again, and send those orders");
        findings.add_all(undeliverable_offers(&standing.bid, panel, &remedy));
        for bid in bids {
            findings.add_all(broken_plans(bid, &standing.bid, &remedy));
        }
    }
    Ok(())
}

/// One day's bids by the leading strategy.
struct Recorder<'a> {
    bids: &'a DayBids<'a>,
    strategy: &'a NamedStrategy,
    result: &'a DayResult,
    decision: &'a Decision,
    /// The strategy's production model, or the first if it uses none.
    model: &'a ModelDay,
    portfolio: &'a Portfolio,
    calendar: &'a Calendar,
}

impl<'a> Recorder<'a> {
    fn new(bids: &'a DayBids<'a>) -> Self {
        let book = &bids.book;
        let strategy = &book.listed[leading(&book.listed)];
        let policy = &bids.desk.policies[strategy.index];
        let result = &book.days[0];
        Self {
            bids,
            strategy,
            result,
            decision: &result.decisions[strategy.index],
            model: &result.models[policy.models.production.unwrap_or(0)],
            portfolio: &policy.portfolio,
            calendar: &book.calendar,
        }
    }

    fn bid(&self, orders: Vec<Order>) -> RecordedBid {
        let inputs = self.bids.inputs();
        let settings = inputs.settings();
        let periods = &self.result.periods;
        RecordedBid {
            day: self.bids.day,
            auction: self.bids.book.auction,
            seconds: self.calendar.second(periods.start)..self.calendar.second(periods.end),
            step_seconds: self.calendar.step_seconds(),
            bidding_zone: settings.zone().map(|zone| zone.name.into()),
            currency: inputs.currency().0,
            strategy: self.strategy.strategy.to_string(),
            model: self.model.used.to_string(),
            grid_limit: settings.battery.grid_limit.map(Mw),
            sites: self.sites(),
            batteries: self.batteries(),
            products: self.products(),
            orders,
            stop_limits: Vec::new(),
            fee: Price::ZERO,
            forecasts: self.forecasts(&self.model.forecasts, inputs.view(self.bids.day).total()),
            promise: self.decision.revenue.as_ref().map(|revenue| Promise {
                expected_revenue: revenue.expected_revenue,
                revenue_p10: revenue.revenue_p10,
                revenue_p90: revenue.revenue_p90,
                expected_imbalance_cost: revenue.expected_imbalance_cost,
                risk_basis: settings.risk_basis,
                var: revenue.var,
                cvar: revenue.cvar,
            }),
        }
    }

    fn sites(&self) -> Vec<RecordedSite> {
        let inputs = self.bids.inputs();
        let view = inputs.view(self.bids.day);
        let mut sites = Vec::new();
        for (id, site) in self.portfolio.sites() {
            let name = &inputs.panel().sites[id.0].name;
            let simulated = self
                .model
                .sites
                .iter()
                .find(|simulated| simulated.name == *name);
            let forecasts = simulated.map_or(&[][..], |simulated| &simulated.forecasts);
            sites.push(RecordedSite {
                name: name.clone(),
                owner: site.owner.clone(),
                fee: site.fee,
                terms: self.terms_of_the_day(site.terms),
                grid_limit: inputs.settings().site_settings(name).connection_limit(),
                forecasts: self.forecasts(forecasts, view.site(id.0)),
            });
        }
        sites
    }

    /// An order's limit price is raised to the day's floor, and the site stops by its order.
    fn terms_of_the_day(&self, terms: SiteTerms) -> SiteTerms {
        let floor = self.bids.book.terms.floor(self.bids.day);
        SiteTerms {
            limit_price: floor.map_or(terms.limit_price, |floor| terms.limit_price.max(floor)),
            ..terms
        }
    }

    fn forecasts(&self, forecasts: &[PeriodForecast], site: SiteView) -> Vec<RecordedForecast> {
        let record = |forecast: &PeriodForecast| {
            let quantile =
                |level| Mw(forecast.quantiles[LEVELS.partition_point(|&known| known < level)]);
            RecordedForecast {
                time: self.calendar.second(forecast.period),
                point: site.deliverable_forecast(forecast.period).map(Mw),
                mean: Mw(forecast.mean),
                p10: quantile(0.1),
                p50: quantile(0.5),
                p90: quantile(0.9),
            }
        };
        forecasts.iter().map(record).collect()
    }

    fn batteries(&self) -> Vec<RecordedBattery> {
        let inputs = self.bids.inputs();

        let mut batteries = Vec::new();
        for (id, installed) in self.portfolio.batteries() {
            let plan = self
                .decision
                .battery_plans
                .iter()
                .find(|plan| plan.battery == id);
            let targets = plan.iter().flat_map(|plan| &plan.targets);
            batteries.push(RecordedBattery {
                site: installed
                    .site
                    .map(|site| inputs.panel().sites[site.0].name.clone()),
                ratings: installed.battery,
                start: plan.map_or(installed.battery.least, |plan| plan.start),
                expected_profit: plan.map(|plan| plan.expected_profit).unwrap_or_default(),
                plan: targets
                    .map(|(&period, &target)| (self.calendar.second(period), target))
                    .collect(),
            });
        }
        batteries
    }

    /// The index of the product, among the day's, that an order lies within.
    fn product_of(&self, order: &Order) -> usize {
        let products = &self.result.products;
        products.partition_point(|product| product.seconds.end <= order.delivery.start)
    }

    fn products(&self) -> Vec<RecordedProduct> {
        let book = self.bids.book.orders(self.bids.day, self.strategy);
        let record = |curve: &Order| RecordedProduct {
            delivery: curve.delivery.clone(),
            expected_price: self.decision.prices.get(self.product_of(curve)).copied(),
        };
        book.curves.iter().map(record).collect()
    }

    /// The sites' parts of the plants' orders, and the batteries' orders.
    fn day_ahead_orders(&self) -> Vec<Order> {
        let ledger = &self.bids.book.runs[self.strategy.index].ledger;
        let mut orders = Vec::new();
        for order in ledger.orders(self.result.periods.clone()) {
            if order.asset == Asset::Plants {
                let product = &self.result.products[self.product_of(order)];
                orders.extend(split_order(order, product, self.portfolio));
            } else {
                orders.push(order.clone());
            }
        }
        orders
    }
}
