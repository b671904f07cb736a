//! What jacobid has written, handed back as the user's own, gives what it gave before.

use super::properties::{assert_all_within, backtest, for_each_portfolio};
use crate::common::*;

fn of_strategy(run: &Run, strategy: &str, column: &str) -> Vec<f64> {
    let mut rows = run.rows("settlement.csv");
    rows.retain(|row| row["strategy"] == strategy);
    rows.iter().map(|row| number(row, column)).collect()
}

#[test]
fn a_backtests_own_bids_sell_and_earn_the_same_as_given() {
    for_each_portfolio(|portfolio| {
        let flags = "--model empirical --strategy optimal";
        let first = backtest(portfolio, flags);
        let second = backtest(
            portfolio,
            &format!("{flags} --bids {}", first.path("bids.csv")),
        );
        let mut columns = vec!["sold_mwh", "day_ahead_revenue"];
        // A file does not say how much spill a battery counts on, nor which battery trades.
        if portfolio.batteries().next().is_none() {
            columns.push("net");
        }
        for column in columns {
            let expected = of_strategy(&second, "optimal", column);
            assert_all_within(of_strategy(&second, "given", column), expected, 0.01);
        }
        assert!(
            !second.has_alert("given-bids-missing") && !second.has_alert("given-bids-too-large")
        );
    });
}

#[test]
fn a_portfolios_own_quantiles_come_back_unchanged() {
    for_each_portfolio(|portfolio| {
        let folder = portfolio.write();
        let forecast = format!(
            "forecast {folder}/s.toml --day {} --per-site",
            portfolio.day
        );
        let first = run(&format!("{forecast} --model empirical"));
        let largest = first
            .numbers("quantiles.csv", "q95")
            .into_iter()
            .fold(0.0, f64::max);
        for name in ["quantiles.csv", "site-quantiles.csv"] {
            let second = run(&format!(
                "{forecast} --model given --quantiles {}",
                first.path(name)
            ));
            for column in ["q10", "q50", "q90"] {
                let expected = first.numbers(name, column);
                assert_all_within(second.numbers(name, column), expected, 0.02 * largest);
            }
            assert!(
                !second.has_alert("quantiles-missing") && !second.has_alert("quantiles-crossed")
            );
        }
    });
}

#[test]
fn a_price_forecast_that_is_issued_after_gate_closure_changes_no_bid() {
    for_each_portfolio(|portfolio| {
        let folder = portfolio.write();
        let eve = portfolio.day.yesterday().unwrap();
        let prices = rows(&format!("{folder}/prices.csv"));
        let issue = |clock: &str, factor: f64| -> String {
            let of_day = prices
                .iter()
                .filter(|row| second(row, "time") >= portfolio.day_start());
            let line = |row: &Row| {
                let price = factor * number(row, "day_ahead_price");
                format!("{},{eve} {clock},{price}\n", row["time"])
            };
            of_day.map(line).collect()
        };
        let bids = |issues: String| {
            let forecast = file("forecast.csv", &format!("time,issued,forecast\n{issues}"));
            let bid = run(&format!(
                "bid {folder}/s.toml --day {} --model empirical --price-forecast {forecast}",
                portfolio.day
            ));
            assert!(!bid.has_alert("price-forecast-missing"));
            bid.text("bids.csv")
        };
        let in_time = issue("07:00", 1.0);
        assert_eq!(bids(in_time.clone()), bids(in_time + &issue("14:00", -1.0)));
    });
}
