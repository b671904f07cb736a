//! The last guard before bids are written: no order may sell or buy more than the assets can
//! deliver or take.
//!
//! It recomputes each limit from the sites' availability, and uses none of the products that the
//! bids were made for.

use crate::base::calendar::Period;
use crate::base::error::Result;
use crate::base::text::distinct;
use crate::base::units::{Mw, Price};
use crate::data::series::View;
use crate::market::forms::{OrderBook, volume_at};
use crate::trading::portfolio::Portfolio;

/// A battery's trades are rounded to the nearest lot, so they may exceed its power by this share of
/// a lot.
const ROUNDING_LOTS: f64 = 0.501;
const TOLERANCE_MW: f64 = 1e-6;

/// Tries every curve at each price at which a site starts to run, and at the auction's floor.
pub fn check(book: &OrderBook, view: &View, portfolio: &Portfolio) -> Result<()> {
    let calendar = view.calendar();
    let grid_limit = portfolio.grid_limit();
    let mut discharge = Mw::ZERO;
    let mut most_bought = Mw::ZERO;
    for (_, installed) in portfolio.batteries() {
        let power = installed.battery.power + Mw(ROUNDING_LOTS * book.lot);
        discharge += power;
        if installed.battery.grid_charging {
            most_bought += power.min(portfolio.connection(installed.connection).limit);
        }
    }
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
            let capacities = periods
                .clone()
                .map(|period| running_capacity(view, portfolio, period, price));
            let most_sold = (Mw::mean(capacities) + discharge).min(grid_limit);
            let possible = -most_bought.0 - TOLERANCE_MW..=most_sold.0 + TOLERANCE_MW;
            let sold = volume_at(curve, price).0;
            if !possible.contains(&sold) {
                let problem = format!(
                    "trades {sold} MW, where from {} to {} MW are possible. This is a fault in \
                     jacobid; please report it, and bid with another --strategy meanwhile",
                    (-most_bought).0,
                    most_sold.0
                );
                return Err(book.refusal(seconds.start, &problem));
            }
        }
    }
    Ok(())
}

/// The sites' available capacity, less the part that is curtailed at this clearing price.
fn running_capacity(view: &View, portfolio: &Portfolio, period: Period, price: Price) -> Mw {
    let running = portfolio.sites().map(|(id, site)| {
        let capacity = view.site(id.0).capacity().get(period).unwrap_or(0.0);
        Mw(capacity) * site.terms.running(price)
    });
    running.sum()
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
