//! What is cleared from the record is what was bid, whichever features meet.

use super::properties::{assert_all_within, for_each_portfolio, nominated, sold_at};
use crate::common::*;

#[test]
fn the_position_and_the_nomination_are_the_bids_cleared() {
    for_each_portfolio(|portfolio| {
        let folder = portfolio.write();
        let day = format!(
            "{folder}/s.toml --day {} --record {folder}/desk.db",
            portfolio.day
        );
        let bids = run(&format!("bid {day}")).rows("bids.csv");
        let products: Vec<(i64, i64)> = sold_at(&bids, "optimal", 0.0).into_keys().collect();
        let parties = match portfolio.zone {
            Some(_) => "--sender 11XSENDER------1 --receiver 10XRECEIVER----2",
            None => "",
        };
        let clear = format!("clear {day} {parties}");
        if products[0].1 - products[0].0 < 60 * portfolio.step_minutes {
            assert!(refusal(&clear).contains("give each product's own price"));
            return;
        }

        let prices = rows(&format!("{folder}/prices.csv"));
        let sold_in = |&(start, end): &(i64, i64)| {
            let within = prices
                .iter()
                .filter(|row| (start..end).contains(&second(row, "time")));
            let within: Vec<f64> = within.map(|row| number(row, "day_ahead_price")).collect();
            let price = within.iter().sum::<f64>() / within.len() as f64;
            sold_at(&bids, "optimal", price)[&(start, end)]
        };
        let sold: Vec<f64> = products.iter().map(sold_in).collect();

        let cleared = run(&clear);
        let position = cleared.rows("position.csv");
        let position_at = |&(start, _): &(i64, i64)| {
            let of_sites = position.iter().filter(|row| second(row, "time") == start);
            of_sites.map(|row| number(row, "sold_mw")).sum()
        };
        assert_all_within(products.iter().map(position_at), sold.clone(), 1e-5);
        if portfolio.zone.is_some() {
            assert_all_within(nominated(&cleared), sold, 1e-6);
        }
    });
}
