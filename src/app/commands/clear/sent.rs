//! Replaces a recorded bid's orders by those that were really sent, from `--bids`.

use jiff::civil::Date;

use super::prices::DayPrices;
use crate::app::commands::findings::Findings;
use crate::app::record::{RecordedAuction, RecordedBid};
use crate::app::settings::Settings;
use crate::base::calendar::{Calendar, HOUR, label};
use crate::base::error::{Error, Place, Result};
use crate::base::findings::AlertCode;
use crate::base::text::counted;
use crate::base::units::{Hours, Mw, Mwh, Price, ROUNDING};
use crate::data::input::{BidRow, load_bids};
use crate::market::{Asset, AuctionTerms, BatteryId, Order, PriceStep, SiteId, aggregate};
use crate::trading::given_orders::{GivenCurve, GivenOrders, battery_sale};
use crate::trading::policy::Strategy;

/// `bids.csv` rounds its volumes, so a step that differs by less than this many MW is unchanged.
const LEAST_CHANGE_MW: f64 = 1e-4;
/// A plan may leave the battery's range by this share of its energy without an alert.
const CHARGE_TOLERANCE: f64 = 0.01;
/// The plants may sell this many times what the day was expected to need before there is an alert.
const SALE_TOLERANCE: f64 = 1.25;

/// The bid as it was sent. `None` without `--bids`, or if the file has the recorded orders.
pub fn changed_bid(
    settings: &Settings,
    recorded: &RecordedAuction,
    calendar: &Calendar,
    prices: &mut DayPrices,
    findings: &mut Findings,
) -> Result<Option<RecordedBid>> {
    let Some(path) = &settings.bids else {
        return Ok(None);
    };
    let bid = &recorded.bid;
    if bid.auction.is_intraday() {
        let problem = "is for the day-ahead auction; if intraday orders were changed by hand, give the exchange's --trades";
        return Err(Error::setting("bids", problem));
    }
    let mut file = load_bids(
        settings.source(path)?,
        bid.auction,
        &settings.deadlines(None)?,
    )?;
    if bid.batteries.is_empty() {
        file.refuse_battery_trades()?;
    }
    prices.fingerprints.extend(file.fingerprints);
    findings.add_all(file.findings);
    findings.excuse_unknown_timing();
    file.rows
        .retain(|row| bid.seconds.contains(&row.delivery.start));
    check_limit_prices(&file.rows, &settings.auction_terms(), bid.day)?;
    let given = GivenOrders::new(&file.rows, bid.auction, calendar, |_| bid.product_seconds())?;
    check_products(&given, bid, &file.name, calendar)?;

    let mut sent = bid.clone();
    let mut changed = Vec::new();
    for curve in given.within(bid.seconds.clone()) {
        if sent.replace_orders(curve, prices.of(&curve.total.delivery)) {
            changed.push(curve.total.delivery.start);
        }
    }
    // Once an edited file is recorded, its edited rows match the record and keep their old energies.
    if !bid.is_changed_by_hand() {
        check_energies(&file.rows, &changed)?;
    }
    let Some(&first) = changed.first() else {
        findings.note(format!("{}: it has the recorded orders", file.name));
        return Ok(None);
    };
    let difference = format!(
        "differs from the recorded orders in {}, first at {}",
        counted(changed.len(), "product"),
        label(calendar.zone(), first)
    );
    if recorded.clearing.is_some() && !settings.reclear {
        let problem = format!("it {difference}, and the day has cleared with those");
        let remedy = "if this file is what was sent, add --reclear";
        return Err(Place::file(file.name).error(problem, remedy));
    }
    findings.note(format!(
        "{}: it {difference}; the record now holds it as what was sent",
        file.name
    ));

    sent.orders
        .sort_by_key(|order| (order.delivery.start, order.asset));
    sent.strategy = Strategy::Given.to_string();
    // The promised revenue was that of other orders.
    sent.promise = None;
    alert_to_implausible_sales(&sent, bid, calendar, findings);
    alert_to_undeliverable_plans(&sent, bid, calendar, findings);
    Ok(Some(sent))
}

/// A file that is cut short must not pass for a day on which nothing was sent.
fn check_products(
    given: &GivenOrders,
    bid: &RecordedBid,
    file: &str,
    calendar: &Calendar,
) -> Result<()> {
    let refusal = |problem: &str, second: i64, remedy: &str| -> Error {
        let problem = format!("{problem} {}", label(calendar.zone(), second));
        Place::file(file).error(problem, remedy)
    };
    let has_no_row = |order: &&Order| given.within(order.delivery.clone()).next().is_none();
    if let Some(order) = bid.orders.iter().find(has_no_row) {
        let remedy = "give every product of the day, with a volume of 0 where nothing was sent";
        return Err(refusal("it has no row for", order.delivery.start, remedy));
    }
    let is_unrecorded = |curve: &&GivenCurve| {
        let mut products = bid.products.iter();
        products.all(|product| product.delivery != curve.total.delivery)
    };
    if let Some(curve) = given.within(bid.seconds.clone()).find(is_unrecorded) {
        let remedy = "add that product's forecast, and run `bid` again";
        let problem = "the recorded bid has no product at";
        return Err(refusal(problem, curve.total.delivery.start, remedy));
    }
    Ok(())
}

/// The exchange would have refused a limit price outside its range, so no such order was sent.
fn check_limit_prices(rows: &[BidRow], auction: &AuctionTerms, day: Date) -> Result<()> {
    let floor = auction.floor(day).unwrap_or(Price(f64::NEG_INFINITY));
    let cap = auction.cap.unwrap_or(Price(f64::INFINITY));
    let is_outside = |row: &&BidRow| {
        row.step
            .limit
            .is_some_and(|limit| limit < floor || limit > cap)
    };
    let Some(row) = rows.iter().find(is_outside) else {
        return Ok(());
    };
    let problem = format!(
        "the limit price is outside the auction's range of {} to {}",
        floor.0, cap.0
    );
    Err(row
        .location
        .clone()
        .error(problem, "correct it, or --price-floor and --price-cap"))
}

/// Only `bid_mw` counts, so a change to `bid_mwh` alone must not pass for no change. `changed` has
/// the starts of the products that differ from the record.
fn check_energies(rows: &[BidRow], changed: &[i64]) -> Result<()> {
    let is_unchanged = |row: &BidRow| !changed.iter().any(|start| row.delivery.contains(start));
    let Some(row) = rows
        .iter()
        .find(|row| row.has_other_energy && is_unchanged(row))
    else {
        return Ok(());
    };
    let problem = "bid_mwh has been changed, but bid_mw has not";
    let remedy = "change bid_mw too, which is what counts";
    Err(row.location.clone().error(problem, remedy))
}

fn is_battery(order: &Order) -> bool {
    matches!(order.asset, Asset::Battery(_))
}

/// The steps of the sum of one product's orders.
fn summed(orders: &[Order]) -> Vec<PriceStep> {
    aggregate(orders)
        .pop()
        .map_or(Vec::new(), |curve| curve.steps)
}

fn are_same(steps: &[PriceStep], others: &[PriceStep]) -> bool {
    let at = |steps: &[PriceStep], limit| -> Mw {
        let matching = steps.iter().filter(|step| step.limit == limit);
        matching.map(|step| step.power).sum()
    };
    let mut limits = steps.iter().chain(others).map(|step| step.limit);
    limits.all(|limit| (at(steps, limit) - at(others, limit)).abs().0 < LEAST_CHANGE_MW)
}

impl RecordedBid {
    /// Makes the assets' orders for a product add up to `curve`. Returns whether any has changed.
    fn replace_orders(&mut self, curve: &GivenCurve, price: Option<Price>) -> bool {
        let delivery = &curve.total.delivery;
        let of_product = self
            .orders
            .extract_if(.., |order| order.delivery == *delivery);
        let (mut batteries, mut sites): (Vec<Order>, Vec<Order>) = of_product.partition(is_battery);

        let recorded_steps = summed(&batteries);
        let has_plant = self.sites.iter().any(|site| !site.forecasts.is_empty());
        let battery_steps = match &curve.of_batteries {
            _ if self.batteries.is_empty() => &recorded_steps,
            _ if !has_plant => &curve.total.steps,
            stated => stated.as_ref().unwrap_or(&recorded_steps),
        };
        let have_batteries_changed = !are_same(battery_steps, &recorded_steps);
        if have_batteries_changed {
            let sent = self.split_among_batteries(&curve.total, battery_steps, &batteries);
            self.follow_orders(&sent, price);
            batteries = sent;
        }
        let of_plants = curve.of_plants(&summed(&batteries));
        let have_sites_changed = !are_same(&of_plants.steps, &summed(&sites));
        if have_sites_changed {
            sites = self.split_among_sites(&of_plants, &sites);
        }
        let orders = sites.into_iter().chain(batteries);
        self.orders
            .extend(orders.filter(|order| !order.steps.is_empty()));
        have_batteries_changed || have_sites_changed
    }

    /// A step goes to the sites that had one at its limit price. A new limit price goes to those
    /// that can stop, and anything else to all of them by their forecasts.
    fn split_among_sites(&self, order: &Order, recorded: &[Order]) -> Vec<Order> {
        let assets: Vec<Asset> = (0..self.sites.len()).map(SiteId).map(Asset::Site).collect();
        let forecast = |index: usize| -> f64 {
            let forecasts = self.forecasts_over(SiteId(index), &order.delivery).iter();
            forecasts.map(|forecast| forecast.mean.0.max(0.0)).sum()
        };
        let forecasts: Vec<f64> = (0..assets.len()).map(forecast).collect();
        let sites = self.sites.iter().zip(&forecasts);
        let stoppable: Vec<f64> = sites
            .map(|(site, mw)| site.terms.curtailable * mw)
            .collect();
        let plants = self
            .sites
            .iter()
            .map(|site| f64::from(!site.forecasts.is_empty()));
        let plants: Vec<f64> = plants.collect();
        let weights = |step: &PriceStep| {
            let of_stoppable = step.limit.map_or(Vec::new(), |_| stoppable.clone());
            let volumes = recorded_volumes(&assets, recorded, step);
            vec![volumes, of_stoppable, forecasts.clone(), plants.clone()]
        };
        split(order, &order.steps, &assets, weights)
    }

    /// A step goes to the batteries that had one at its limit price, or else to all by their power.
    fn split_among_batteries(
        &self,
        curve: &Order,
        steps: &[PriceStep],
        recorded: &[Order],
    ) -> Vec<Order> {
        let ids = (0..self.batteries.len()).map(BatteryId);
        let assets: Vec<Asset> = ids.map(Asset::Battery).collect();
        let powers = self.batteries.iter().map(|battery| battery.ratings.power.0);
        let powers: Vec<f64> = powers.collect();
        let weights =
            |step: &PriceStep| vec![recorded_volumes(&assets, recorded, step), powers.clone()];
        split(curve, steps, &assets, weights)
    }

    /// Changes each battery's plan for one product so that it delivers its order. `sent` has one for
    /// each battery. The later states of charge move with it.
    fn follow_orders(&mut self, sent: &[Order], price: Option<Price>) {
        let step = Hours(self.step_seconds as f64 / HOUR as f64);
        for (battery, order) in self.batteries.iter_mut().zip(sent) {
            let delivery = &order.delivery;
            let sale = battery_sale(&order.steps, price);
            let ratings = battery.ratings;
            let mut moved = Mwh::ZERO;
            for (start, target) in battery.plan.range_mut(delivery.start..) {
                if delivery.contains(start) {
                    let before = ratings.stored_change(target.charge, target.discharge, step);
                    target.discharge = sale.max(Mw::ZERO);
                    if sale > Mw::ZERO {
                        target.spill = Mw::ZERO;
                    }
                    target.charge = (-sale).max(Mw::ZERO) + target.spill;
                    moved += ratings.stored_change(target.charge, target.discharge, step) - before;
                }
                target.stored += moved;
            }
        }
    }
}

/// What each asset's recorded order had at a step's limit price, where that went the same way.
fn recorded_volumes(assets: &[Asset], recorded: &[Order], step: &PriceStep) -> Vec<f64> {
    let volume = |asset: &Asset| {
        let order = recorded.iter().find(|order| order.asset == *asset);
        let power = order.map_or(0.0, |order| order.step(step.limit).0);
        (power * step.power.0.signum()).max(0.0)
    };
    assets.iter().map(volume).collect()
}

/// An order like `curve` for each asset. Each of `steps` is shared by the first of its lists of
/// `weights` that is not all zero.
fn split(
    curve: &Order,
    steps: &[PriceStep],
    assets: &[Asset],
    weights: impl Fn(&PriceStep) -> Vec<Vec<f64>>,
) -> Vec<Order> {
    let empty_order = |&asset: &Asset| Order {
        asset,
        steps: Vec::new(),
        ..curve.clone()
    };
    let mut orders: Vec<Order> = assets.iter().map(empty_order).collect();
    for step in steps
        .iter()
        .filter(|step| step.power.abs().0 >= LEAST_CHANGE_MW)
    {
        let is_usable = |weights: &Vec<f64>| weights.iter().any(|&weight| weight > 0.0);
        let weights = weights(step)
            .into_iter()
            .find(is_usable)
            .unwrap_or_default();
        let whole: f64 = weights.iter().sum();
        for (order, weight) in orders.iter_mut().zip(weights) {
            if weight > 0.0 {
                let power = step.power * (weight / whole);
                order.steps.push(PriceStep { power, ..*step });
            }
        }
    }
    orders
}

/// The sum of the plants' orders for each product.
fn plant_curves(bid: &RecordedBid) -> Vec<Order> {
    let of_sites = bid.orders.iter().filter(|order| !is_battery(order));
    aggregate(&Vec::from_iter(of_sites.cloned()))
}

/// Catches a slip such as 540 for 54.0. The record has no capacities, so the measure is the day's
/// highest P90, or the largest recorded sale if that is more.
fn alert_to_implausible_sales(
    sent: &RecordedBid,
    recorded: &RecordedBid,
    calendar: &Calendar,
    findings: &mut Findings,
) {
    let highs = recorded.forecasts.iter().map(|forecast| forecast.p90);
    let sales = plant_curves(recorded)
        .into_iter()
        .map(|curve| curve.total());
    let expected = highs.chain(sales).fold(Mw::ZERO, Mw::max);
    let mut curves = plant_curves(sent);
    curves.retain(|curve| curve.can_leave(Mw::ZERO, expected * SALE_TOLERANCE));
    let Some(first) = curves.first() else { return };
    let (least, most) = first.extremes();
    let trade = if least < -ROUNDING {
        format!("buy {:.1} MW", -least.0)
    } else {
        format!("sell {:.1} MW", most.0)
    };
    let message = format!(
        "the plants are unlikely to deliver the orders that were sent in {}: at {} they {trade}, and \
         they were expected to make at most {:.1} MW that day; correct the file and clear again with \
         --reclear, or trade the difference",
        counted(curves.len(), "product"),
        label(calendar.zone(), first.delivery.start),
        expected.0
    );
    findings.alert(AlertCode::GivenBidsTooLarge, message);
}

fn alert_to_undeliverable_plans(
    sent: &RecordedBid,
    recorded: &RecordedBid,
    calendar: &Calendar,
    findings: &mut Findings,
) {
    let batteries = sent.batteries.iter().zip(&recorded.batteries);
    for (battery, _) in batteries.filter(|(battery, before)| battery != before) {
        let ratings = &battery.ratings;
        let slack = ratings.energy * CHARGE_TOLERANCE;
        let beyond = battery.plan.iter().find(|(_, target)| {
            let is_too_strong =
                target.charge.max(target.discharge).0 > ratings.power.0 + LEAST_CHANGE_MW;
            is_too_strong
                || target.stored < ratings.least - slack
                || target.stored > ratings.most + slack
        });
        if let Some((&second, _)) = beyond {
            let message = format!(
                "the battery cannot deliver the orders that were sent: at {} they exceed its power, \
                 or leave it too full or too empty; trade the difference, or expect an imbalance",
                label(calendar.zone(), second)
            );
            findings.alert(AlertCode::GivenBidsTooLarge, message);
        }
    }
}
