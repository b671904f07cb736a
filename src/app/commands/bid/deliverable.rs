//! The last guard before bids are written: no order may sell or buy more than the assets can
//! deliver or take.
//!
//! It recomputes each limit from the sites' availability, and uses none of the products that the
//! bids were made for.

use std::ops::RangeInclusive;

use crate::base::calendar::Period;
use crate::base::error::{Error, Result};
use crate::base::text::distinct;
use crate::base::units::{Mw, Price};
use crate::data::series::View;
use crate::market::Asset;
use crate::market::forms::{OrderBook, volume_at};
use crate::trading::ledger::Ledger;
use crate::trading::portfolio::Portfolio;

const TOLERANCE_MW: f64 = 1e-6;

/// Tries every curve at each price at which a site starts to run, and at the auction's floor.
pub fn check(book: &OrderBook, view: &View, portfolio: &Portfolio) -> Result<()> {
    let calendar = view.calendar();
    let most_bought = most_bought(portfolio);
    let floor = book.floor.unwrap_or(Price(f64::MIN));
    let limits = portfolio
        .sites
        .iter()
        .map(|site| site.terms.limit_price.max(floor));
    let prices = distinct(limits.chain([floor]));

    for curve in &book.curves {
        let seconds = &curve.delivery;
        let periods = calendar.containing(seconds.start)..=calendar.containing(seconds.end - 1);
        for &price in &prices {
            let most_sold = most_sold(view, portfolio, periods.clone(), price);
            let possible = -most_bought.0 - TOLERANCE_MW..=most_sold.0 + TOLERANCE_MW;
            let sold = volume_at(curve, price).0;
            if !possible.contains(&sold) {
                return Err(fault(book, seconds.start, sold, -most_bought, most_sold));
            }
        }
    }
    Ok(())
}

/// The same for an intraday auction's `book`, which changes the position in `ledger`. A position that is
/// out of bounds already may stay so, since an order with a limit price need not be filled.
pub fn check_change(
    book: &OrderBook,
    ledger: &Ledger,
    view: &View,
    portfolio: &Portfolio,
) -> Result<()> {
    let calendar = view.calendar();
    for curve in &book.curves {
        let seconds = &curve.delivery;
        let periods = calendar.containing(seconds.start)..=calendar.containing(seconds.end - 1);
        let held = ledger.sold_over(Asset::Portfolio, seconds);
        let least = held.min(-portfolio.battery_power());
        // A battery's sale stands beside whatever the plants hold.
        let most = held.max(most_sold(view, portfolio, periods, Price(f64::MAX)));
        let most = most.max(portfolio.grid_limit().min(held + portfolio.battery_power()));
        for price in [f64::MIN, f64::MAX] {
            let position = (held + volume_at(curve, Price(price))).0;
            if !(least.0 - TOLERANCE_MW..=most.0 + TOLERANCE_MW).contains(&position) {
                return Err(fault(book, seconds.start, position, least, most));
            }
        }
    }
    Ok(())
}

fn fault(book: &OrderBook, start: i64, sold: f64, least: Mw, most: Mw) -> Error {
    let problem = format!(
        "trades {sold} MW, where from {} to {} MW are possible. This is a fault in jacobid; please \
         report it, and bid with another --strategy meanwhile",
        least.0, most.0
    );
    book.refusal(start, &problem)
}

/// What the batteries may draw from the grid.
fn most_bought(portfolio: &Portfolio) -> Mw {
    let from_grid = portfolio
        .batteries
        .iter()
        .filter(|installed| installed.battery.grid_charging);
    from_grid
        .map(|installed| {
            installed
                .battery
                .power
                .min(portfolio.connection(installed.connection).limit)
        })
        .sum()
}

/// What the plants that run at a clearing price and the batteries can feed in together.
fn most_sold(
    view: &View,
    portfolio: &Portfolio,
    periods: RangeInclusive<Period>,
    price: Price,
) -> Mw {
    let mut by_site = Vec::new();
    for (id, site) in portfolio.sites() {
        let capacities = periods
            .clone()
            .map(|period| Mw(view.site(id.0).capacity().get(period).unwrap_or(0.0)));
        by_site.push(Mw::mean(capacities) * site.terms.running(price));
    }
    let mut shared_battery = Mw::ZERO;
    for installed in &portfolio.batteries {
        match portfolio.dedicated_site(installed.connection) {
            Some(site) => by_site[site.0] += installed.battery.power,
            None => shared_battery += installed.battery.power,
        }
    }
    let sites = by_site.iter().zip(portfolio.site_limits());
    let within_limits: Mw = sites.map(|(power, &limit)| power.min(limit)).sum();
    (within_limits + shared_battery).min(portfolio.grid_limit())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::series::column;
    use crate::testing::{day, order, panel, portfolio, view};

    #[test]
    fn an_order_beyond_what_runs_at_its_price_is_refused() {
        // The plant has 100 MW, of which 40 stop below a price of 0.
        let data = panel(60, 2, &[(column::FORECAST, &|_| 50.0)], &[]);
        let portfolio = portfolio(|settings| settings.curtailable = 0.4);
        let start = data.calendar.second(data.calendar.day(day(1)).start);
        let is_deliverable = |firm: f64, limited: f64| {
            let orders = [order(
                start..start + 3600,
                &[(None, firm), (Some(0.0), limited)],
            )];
            let book = OrderBook::new(day(1), &data.calendar, &Default::default(), &orders);
            check(&book, &view(&data, 1), &portfolio).is_ok()
        };
        assert!(is_deliverable(60.0, 40.0) && is_deliverable(0.0, 100.0));
        for (firm, limited) in [(60.1, 0.0), (60.0, 40.1), (-0.1, 0.0), (f64::NAN, 0.0)] {
            assert!(!is_deliverable(firm, limited), "{firm} and {limited}");
        }
    }
}
