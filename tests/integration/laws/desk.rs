//! `bid`, `clear` and `settle`, run day by day, give what the backtest gives.

use serde_json::Value;

use super::portfolio::{Battery, Portfolio, Site};
use super::properties::for_each_portfolio;
use crate::common::*;

pub(super) const QUICK: &str = "--model empirical --paths 100 --scenarios 100 --strategy optimal";

/// The same portfolio with meters that show what the backtest's plants do. They record stops at a limit
/// price, but no spill at a grid limit and no restart for a battery.
pub(super) fn truly_metered(portfolio: &Portfolio) -> Portfolio {
    let mut portfolio = portfolio.with_batteries(|battery| {
        Some(Battery {
            grid_limit: None,
            start_share: Some(0.5),
            ..battery
        })
    });
    for site in &mut portfolio.sites {
        site.flags_stops = true;
        site.grid_limit = None;
        if portfolio.battery.or(site.battery).is_some() {
            site.curtailable = 0.0;
        }
    }
    // `clear` needs each product's own price.
    if portfolio.step_minutes == 60 {
        portfolio.product_minutes = Some(60);
    }
    portfolio
}

/// Adds the flows of the backtest's batteries to the scenario's data.
fn measure_batteries(folder: &File, backtest: &Run) {
    let columns = ["time", "end", "site", "charge_mw", "discharge_mw"];
    let rows = of_optimal(backtest, "battery.csv");
    let columns = columns
        .into_iter()
        .filter(|&name| !rows[0][name].is_empty());
    let columns: Vec<&str> = columns.collect();
    let mut flows = columns.join(",");
    for row in &rows {
        let cells: Vec<&str> = columns.iter().map(|&name| row[name].as_str()).collect();
        flows += &format!("\n{}", cells.join(","));
    }
    std::fs::write(format!("{folder}/flows.csv"), flows).unwrap();
    let path = format!("{folder}/s.toml");
    let scenario = std::fs::read_to_string(&path).unwrap();
    std::fs::write(
        path,
        scenario.replacen("data = [", "data = ['flows.csv', ", 1),
    )
    .unwrap();
}

pub(super) fn of_optimal(run: &Run, name: &str) -> Vec<Row> {
    let rows = run.rows(name).into_iter();
    rows.filter(|row| row["strategy"] == "optimal").collect()
}

#[track_caller]
fn assert_near(value: f64, expected: &Value, tolerance: f64) {
    let expected = expected.as_f64().unwrap();
    assert!(
        (value - expected).abs() <= tolerance,
        "{value} against {expected}"
    );
}

/// Backtests the portfolio, runs the same days from a record, and returns that settlement.
fn settle_beside_backtest(drawn: &Portfolio) -> Run {
    let portfolio = truly_metered(drawn);
    let folder = portfolio.write();
    let has_battery = portfolio.batteries().next().is_some();
    // The scenario's starting charge holds for a backtest's first day alone.
    let first = if has_battery {
        portfolio.day
    } else {
        portfolio.day.yesterday().unwrap()
    };
    let days = format!("--from {first} --to {}", portfolio.day);
    let backtest = run(&format!("backtest {folder}/s.toml {days} {QUICK}"));

    let desk = format!("{folder}/s.toml --record {folder}/desk.db");
    for day in first
        .series(jiff::Span::new().days(1))
        .take_while(|&day| day <= portfolio.day)
    {
        run(&format!("bid {desk} --day {day} {QUICK}"));
        run(&format!("clear {desk} --day {day}"));
    }
    if has_battery {
        measure_batteries(&folder, &backtest);
    }
    let settled = run(&format!("settle {desk} {days}"));
    // The charge on a part of a month is provisional.
    let status = if portfolio.has_greek_charge {
        "estimated"
    } else {
        "measured"
    };
    assert_eq!(settled.summary()["status"], status);
    assert!(
        settled
            .rows("days.csv")
            .iter()
            .all(|day| day["status"] == "measured")
    );

    assert_same_periods(&settled, &backtest);
    assert_same_accounts(&settled, &backtest);
    settled
}

fn assert_same_periods(settled: &Run, backtest: &Run) {
    let simulated = of_optimal(backtest, "settlement.csv");
    for column in [
        "sold_mwh",
        "delivered_mwh",
        "day_ahead_revenue",
        "balancing_revenue",
        "net",
    ] {
        let values = settled.numbers("settlement.csv", column);
        assert_eq!(values.len(), simulated.len());
        for (value, row) in values.into_iter().zip(&simulated) {
            assert_near(value, &number(row, column).into(), 1e-3);
        }
    }
}

fn assert_same_accounts(settled: &Run, backtest: &Run) {
    let summary = backtest.summary();
    let mut strategies = summary["strategies"].as_array().unwrap().iter();
    let optimal = strategies
        .find(|strategy| strategy["strategy"] == "optimal")
        .unwrap();
    let line_sum = |column| settled.numbers("statement.csv", column).iter().sum();
    for (column, total) in [
        ("day_ahead_revenue", "day_ahead_revenue"),
        ("balancing_revenue", "balancing_revenue"),
        ("charge", "charges"),
    ] {
        assert_near(line_sum(column), &optimal[total], 0.01);
    }
    assert_near(line_sum("net"), &optimal["net"], 0.03);

    let lines = settled.rows("statement.csv");
    let site_costs = summary["site_costs"].as_array().unwrap();
    assert_eq!(lines.len(), site_costs.len());
    for costs in site_costs {
        let line = lines
            .iter()
            .find(|line| costs["label"] == line["label"])
            .unwrap();
        for column in ["imbalance_cost", "alone_cost"] {
            assert_near(number(line, column), &costs[column], 0.02);
        }
    }
}

#[test]
fn the_desks_days_equal_the_backtest() {
    for_each_portfolio(|portfolio| drop(settle_beside_backtest(portfolio)));
}

#[test]
fn they_do_so_with_dual_prices_and_sites_that_stop_at_different_prices() {
    let mut portfolio = Portfolio::draw(1).with_batteries(|_| None);
    portfolio.has_dual_prices = true;
    portfolio.price_impact = 0.0;
    let terms = [
        ("north", 0.5, -45.0),
        ("east", 1.0, -30.0),
        ("west", 0.0, 12.5),
    ];
    let sites = terms.map(|(name, curtailable, subsidy)| Site {
        name,
        curtailable,
        subsidy,
        is_solar: false,
        outages: Vec::new(),
        ..portfolio.sites[0].clone()
    });
    portfolio.sites = sites.into();

    let settled = settle_beside_backtest(&portfolio);
    let total = |name, column| settled.numbers(name, column).iter().sum::<f64>();
    assert!(total("settlement.csv", "sold_mwh") < total("settlement.csv", "offered_mwh"));
    assert!(total("statement.csv", "imbalance_cost") < total("statement.csv", "alone_cost"));
}
