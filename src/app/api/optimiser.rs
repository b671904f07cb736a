//! The strategy `optimal`, on an ensemble and price scenarios that the caller holds.

use super::ensemble::Ensemble;
use super::gate::{Gate, plant_orders};
use super::order::Order;
use super::price_scenarios::PriceScenarios;
use crate::app::settings::Settings;
use crate::base::choices::{Market, Technology};
use crate::base::error::{Error, Result};
use crate::base::text::Currency;
use crate::base::units::Mw;
use crate::data::series::{Panel, Series, Site, View};
use crate::market::Rules;
use crate::trading::bidding::{AuctionForecast, ExpectedCosts, Scenarios};
use crate::trading::policy::{ModelChoice, StrategySettings, optimal_quantities};
use crate::trading::product::Product;
use crate::trading::supply::OrderShape;

/// The plants' day-ahead orders that earn most, as the strategy `optimal` finds them. There is one
/// for each product. It plans no battery; [`plan_battery`](crate::plan_battery) does that.
///
/// `settings` give the attitude to risk: `risk_weight`, `risk_basis` and `band`. The rest depends
/// on where the prices come from.
///
/// - jacobid's scenarios bring the market's rules and the sites' terms with them, and `settings` must
///   not state others. With `None`, the attitude to risk is also that of the run or the call that made
///   the scenarios. They are paired with the paths by the rank of the forecast error, and centred on
///   the expected spread, so the orders are those of [`Command::Bid`](crate::Command::Bid).
/// - Your own scenarios are taken as they are, for one delivery day and one site, whose terms and
///   market the settings give. The first path goes with the first scenario, and so on. If there are
///   fewer of either, those are repeated.
///
#[cfg_attr(not(doctest), doc = concat!("```\n", include_str!("../../../examples/own_paths.rs"), "```"))]
///
/// # Errors
///
/// If a setting is wrong, or the paths and the prices are for different periods. The Greek charge is
/// refused, since it depends on the month's earlier bids.
pub fn optimise(
    ensemble: &Ensemble,
    prices: &PriceScenarios,
    settings: Option<&Settings>,
) -> Result<Vec<Order>> {
    let defaults = Settings::default();
    let stated = settings.unwrap_or(&defaults);
    stated.validate()?;
    check_same_periods(ensemble, prices)?;
    let is_greek = |gate: &Gate| gate.market.rules.greek.is_some();
    if stated.greek_charge || prices.gate.as_deref().is_some_and(is_greek) {
        let problem = "it depends on the month's earlier bids, which `optimise` does not know; run \
                       the command `bid`";
        return Err(Error::setting("greek-charge", problem));
    }
    let Some(gate) = &prices.gate else {
        return on_price_paths(ensemble, prices, stated);
    };
    check_same_terms(stated, gate)?;
    let strategy = settings.map_or(gate.strategy, Settings::strategy_settings);
    Ok(on_modelled_prices(ensemble, gate, &strategy))
}

/// A term that the scenarios were not made with would be ignored.
fn check_same_terms(settings: &Settings, gate: &Gate) -> Result<()> {
    let mut stated = settings.stated_terms().into_iter();
    let Some((key, _)) = stated.find(|(key, value)| gate.terms.get(key) != Some(value)) else {
        return Ok(());
    };
    let problem = "the price scenarios were made with another value, and bring it with them; give it \
                   to `PriceScenarios::predict`, or to the backtest";
    Err(Error::setting(key, problem))
}

/// The ensemble may have more periods than the products do, where a product lacks part of its forecast.
fn check_same_periods(ensemble: &Ensemble, prices: &PriceScenarios) -> Result<()> {
    let of_paths = ensemble.times();
    let of_prices = prices.times();
    let has_same_step = ensemble.calendar.step_seconds() == prices.calendar.step_seconds();
    let is_covered = of_prices
        .iter()
        .all(|time| of_paths.binary_search(time).is_ok());
    let is_same = match &prices.gate {
        Some(gate) => {
            let day = gate.data.view().periods();
            is_covered
                && ensemble
                    .periods()
                    .iter()
                    .all(|members| day.contains(&members.period))
        }
        None => of_paths == of_prices,
    };
    if has_same_step && is_same {
        return Ok(());
    }
    let describe = |times: &[jiff::Timestamp], minutes: usize| {
        let start = times
            .first()
            .map_or(String::new(), |start| format!(" from {start}"));
        format!("{} periods of {minutes} minutes{start}", times.len())
    };
    let problem = format!(
        "it has {}, and the prices have {}; give both for the same periods",
        describe(&of_paths, ensemble.calendar.step_minutes()),
        describe(&of_prices, prices.calendar.step_minutes())
    );
    Err(Error::setting("ensemble", problem))
}

fn on_modelled_prices(ensemble: &Ensemble, gate: &Gate, strategy: &StrategySettings) -> Vec<Order> {
    let forecasts = gate.forecasts(Some(ensemble.feed_in.clone()));
    let models = ModelChoice {
        production: Some(0),
        spread: (!gate.market.spreads.is_empty()).then_some(0),
    };
    let auction = forecasts.auction(models);
    let quantities = optimal_quantities(
        &auction,
        forecasts.scenarios(models),
        || forecasts.scenarios_for_the_tail(models),
        strategy,
    );
    orders(&auction, &quantities, &gate.shape)
}

fn on_price_paths(
    ensemble: &Ensemble,
    prices: &PriceScenarios,
    settings: &Settings,
) -> Result<Vec<Order>> {
    if !settings.site.is_empty() {
        let problem = "your own price scenarios are for a single site; give its terms outside the \
                       [[site]] tables, or take the scenarios of `PriceScenarios::predict`";
        return Err(Error::setting("site", problem));
    }
    let panel = single_site(ensemble, settings)?;
    let day = panel.calendar.date(prices.periods[0]);
    let view = View::at_gate_closure(&panel, settings.timetable(), day);
    let expected = ExpectedCosts::of_scenarios(&panel.calendar, &prices.periods, &prices.prices);
    let market = if expected.is_dual {
        Market::Dual
    } else {
        Market::Single
    };
    let rules = settings.rules(&panel, Some(market), Currency::default())?;
    rules.auction.products.check(&panel.calendar, day)?;

    let portfolio = settings.portfolio(&panel);
    let products = Product::all(&view, &rules, &portfolio);
    check_whole_products(&view, &rules, &products, ensemble)?;
    let auction = AuctionForecast {
        view: &view,
        rules: &rules,
        products: &products,
        ensemble: ensemble.periods(),
        is_in_random_order: ensemble.feed_in.is_in_random_order,
        expected: &expected,
    };
    let scenarios = Scenarios::from_price_paths(&auction, &prices.prices);
    let quantities = optimal_quantities(
        &auction,
        &scenarios,
        || &scenarios,
        &settings.strategy_settings(),
    );
    Ok(orders(
        &auction,
        &quantities,
        &portfolio.order_shape(&rules.auction, day),
    ))
}

/// A panel of one site, whose point forecast is the ensemble's median.
fn single_site(ensemble: &Ensemble, settings: &Settings) -> Result<Panel> {
    let periods = ensemble.periods();
    let first = periods[0].period;
    let site = Site {
        forecast: Series::new(first, ensemble.quantile(0.5)?),
        capacity: Series::new(
            first,
            periods.iter().map(|members| members.capacity.0).collect(),
        ),
        ..Site::new("total", settings.technology.unwrap_or(Technology::Mixed))
    };
    let calendar = ensemble
        .calendar
        .clone()
        .with_days_of(settings.auction_zone()?);
    Ok(Panel::new(
        calendar,
        vec![site],
        Default::default(),
        Vec::new(),
    ))
}

/// Refuses paths of which some part would get no order.
fn check_whole_products(
    view: &View,
    rules: &Rules,
    products: &[Product],
    ensemble: &Ensemble,
) -> Result<()> {
    let is_bid = |period| {
        products
            .iter()
            .any(|product| product.periods.contains(&period))
    };
    let Some(unbid) = ensemble
        .periods()
        .iter()
        .find(|members| !is_bid(members.period))
    else {
        return Ok(());
    };
    let start = view.calendar().label(unbid.period);
    let problem = if view.periods().contains(&unbid.period) {
        let minutes = rules
            .auction
            .products
            .minutes_on(view.day(), view.calendar());
        format!(
            "from {start} it covers only part of a product of {minutes} minutes; give whole products"
        )
    } else {
        format!(
            "the period from {start} lies after the delivery day {}; give one day, and set the \
             timezone or the bidding zone",
            view.day()
        )
    };
    Err(Error::setting("ensemble", problem))
}

fn orders(auction: &AuctionForecast, quantities: &[Mw], shape: &OrderShape) -> Vec<Order> {
    let mut orders = Vec::new();
    for (product, &quantity) in auction.products.iter().zip(quantities) {
        orders.extend(plant_orders(
            product,
            auction.before_grid_limit(quantity, product),
            shape,
        ));
    }
    orders
}
