//! The last guard before bids are written: no order may sell or buy more than the assets can deliver or take.
//!
//! It recomputes each limit from the sites' availability, and uses none of the products that the bids were made for.

use crate::base::calendar::Period;
use crate::base::error::Result;
use crate::base::units::{Mw, Price};
use crate::data::series::View;
use crate::market::Rules;
use crate::market::orders::OrderBook;
use crate::trading::battery::Battery;

/// A battery's trades are rounded to the nearest lot, which may lie this share of one beyond its power.
const ROUNDING_LOTS: f64 = 0.501;

pub fn check(book: &OrderBook, view: &View, rules: &Rules, battery: Option<Battery>) -> Result<()> {
    let calendar = view.calendar();
    let battery_power = battery.map_or(Mw::ZERO, |battery| {
        battery.power + Mw(ROUNDING_LOTS * book.lot)
    });
    let may_buy = battery.is_some_and(|battery| battery.grid_charging);
    let most_bought = if may_buy {
        battery_power.min(rules.grid_limit())
    } else {
        Mw::ZERO
    };
    let mut prices = vec![book.floor.unwrap_or(Price(f64::MIN))];
    prices.extend(
        rules
            .limits()
            .into_iter()
            .filter(|&limit| book.floor.is_none_or(|floor| limit > floor)),
    );

    for curve in book.curves() {
        let seconds = curve.seconds();
        let periods = calendar.containing(seconds.start)..=calendar.containing(seconds.end - 1);
        for &price in &prices {
            let plant = Mw::mean(
                periods
                    .clone()
                    .map(|period| running_capacity(view, rules, period, price)),
            );
            let most_sold = (plant + battery_power).min(rules.grid_limit());
            let sold = curve.sold(price).0;
            if !(-most_bought.0 - 1e-6..=most_sold.0 + 1e-6).contains(&sold) {
                let problem = format!(
                    "trades {sold} MW, where from {} to {} MW are possible. This is a fault in jacobid; please report \
                     it, and bid with another --strategy meanwhile",
                    (-most_bought).0,
                    most_sold.0
                );
                return Err(book.refusal(seconds.start, &problem));
            }
        }
    }
    Ok(())
}

/// What is available, less what stops at this clearing price.
fn running_capacity(view: &View, rules: &Rules, period: Period, price: Price) -> Mw {
    let mut sum = Mw::ZERO;
    for tranche in &rules.tranches {
        for &site in &tranche.sites {
            sum +=
                Mw(view.site(site).capacity().get(period).unwrap_or(0.0)) * tranche.running(price);
        }
    }
    sum
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::series::column;
    use crate::market::orders::Step;
    use crate::testing::{day, panel, rules, view};

    #[test]
    fn an_order_beyond_what_runs_at_its_price_is_refused() {
        // The plant has 100 MW, of which 40 stop below a price of 0.
        let data = panel(60, 2, &[(column::FORECAST, &|_| 50.0)], &[]);
        let rules = rules(60, |settings| settings.curtailable = 0.4);
        let start = data.calendar.second(data.calendar.day(day(1)).start);
        let is_deliverable = |firm: f64, limited: f64| {
            let step = |power, limit_price| Step {
                seconds: start..start + 3600,
                power: Mw(power),
                limit_price,
            };
            let book = OrderBook {
                day: day(1),
                seconds: start..start + 3600,
                product_seconds: 3600,
                local_zone: data.calendar.zone().clone(),
                lot: 0.1,
                tick: None,
                floor: None,
                cap: None,
                steps: vec![step(firm, None), step(limited, Some(Price::ZERO))],
            };
            check(&book, &view(&data, 1), &rules, None).is_ok()
        };
        assert!(is_deliverable(60.0, 40.0) && is_deliverable(0.0, 100.0));
        for (firm, limited) in [(60.1, 0.0), (60.0, 40.1), (-0.1, 0.0), (f64::NAN, 0.0)] {
            assert!(!is_deliverable(firm, limited), "{firm} and {limited}");
        }
    }
}
