//! Laws that hold whichever features meet, tried on random portfolios. `JACOBID_LAW_CASES` sets how
//! many.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::portfolio::{Battery, HOUR, Outage, Portfolio, Site, time};
use crate::common::*;

/// With five zones and four days, this many cases meet every pair of them once.
const USUAL_CASES: u64 = 20;
const STRATEGIES: &str =
    "--strategy optimal --strategy point --strategy quantile --strategy constant";

/// Tries a law on each random portfolio, and prints those that break it.
pub(super) fn for_each_portfolio(law: impl Fn(&Portfolio)) {
    let cases =
        std::env::var("JACOBID_LAW_CASES").map_or(USUAL_CASES, |count| count.parse().unwrap());
    let mut broken = Vec::new();
    for portfolio in (0..cases).map(Portfolio::draw) {
        if std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| law(&portfolio))).is_err() {
            println!("{portfolio:?}");
            broken.push(portfolio.seed);
        }
    }
    assert!(
        broken.is_empty(),
        "the law is broken with the seeds {broken:?}"
    );
}

fn bid(portfolio: &Portfolio, flags: &str) -> Run {
    let folder = portfolio.write();
    run(&format!(
        "bid {folder}/s.toml --day {} {flags}",
        portfolio.day
    ))
}

/// Backtests the delivery day and the one before it.
pub fn backtest(portfolio: &Portfolio, flags: &str) -> Run {
    backtest_from(portfolio.day.yesterday().unwrap(), portfolio, flags)
}

fn backtest_from(first: jiff::civil::Date, portfolio: &Portfolio, flags: &str) -> Run {
    let folder = portfolio.write();
    run(&format!(
        "backtest {folder}/s.toml --from {first} --to {} {flags}",
        portfolio.day
    ))
}

/// What a strategy sells at a clearing price, by each product's start and end.
pub(super) fn sold_at(bids: &[Row], strategy: &str, price: f64) -> BTreeMap<(i64, i64), f64> {
    let mut sold = BTreeMap::new();
    for row in bids.iter().filter(|row| row["strategy"] == strategy) {
        let clears = row["limit_price"].is_empty() || number(row, "limit_price") <= price;
        let product = (second(row, "time"), second(row, "end"));
        *sold.entry(product).or_default() += if clears { number(row, "bid_mw") } else { 0.0 };
    }
    sold
}

/// A price below all the limit prices that a portfolio can have, and then each of them.
const PRICES: [f64; 4] = [-100.0, -12.5, 0.0, 20.0];

#[track_caller]
pub(super) fn assert_all_within(
    values: impl IntoIterator<Item = f64>,
    expected: impl IntoIterator<Item = f64>,
    slack: f64,
) {
    let values: Vec<f64> = values.into_iter().collect();
    let expected: Vec<f64> = expected.into_iter().collect();
    assert!(
        !values.is_empty() && values.len() == expected.len(),
        "{} against {} values",
        values.len(),
        expected.len()
    );
    for (index, (value, expected)) in values.iter().zip(&expected).enumerate() {
        assert!(
            (value - expected).abs() <= slack,
            "value {index} is {value}, not within {slack} of {expected}"
        );
    }
}

#[test]
fn a_site_that_is_out_all_day_changes_the_bids_no_more_than_removing_it() {
    for_each_portfolio(|portfolio| {
        // These three rest on the portfolio's past, in which the site did run: the month's
        // deviations, the errors that the worst days came with, and the load factors behind the
        // battery's prices.
        let without = Portfolio {
            has_greek_charge: false,
            risk_weight: 0.0,
            ..portfolio.with_batteries(|_| None)
        };
        let mut with = without.clone();
        let outage = Outage {
            start: with.day_start(),
            end: Some(with.day_start() + 25 * HOUR),
            available_share: 0.0,
        };
        with.sites.push(Site {
            name: "south",
            capacity: 100.0,
            outages: vec![outage],
            ..with.sites[0].clone()
        });

        let [with, without] =
            [with, without].map(|portfolio| bid(&portfolio, STRATEGIES).rows("bids.csv"));
        let capacity: f64 = portfolio.sites.iter().map(|site| site.capacity).sum();
        for price in PRICES {
            let volumes = |bids: &[Row], strategy| {
                sold_at(bids, strategy, price)
                    .into_values()
                    .collect::<Vec<_>>()
            };
            assert_all_within(volumes(&with, "point"), volumes(&without, "point"), 1e-9);
            // The other sites' models are the same, but the total's own model and the past days'
            // ranks are not.
            for strategy in ["quantile", "optimal"] {
                let mean = |bids| {
                    volumes(bids, strategy).iter().sum::<f64>()
                        / volumes(bids, strategy).len() as f64
                };
                assert_all_within([mean(&with)], [mean(&without)], 0.015 * capacity);
                assert_all_within(
                    volumes(&with, strategy),
                    volumes(&without, strategy),
                    0.1 * capacity,
                );
            }
        }
    });
}

#[test]
fn scaling_every_megawatt_scales_bids_and_money_and_leaves_prices_alone() {
    const SCALE: f64 = 4.0;
    for_each_portfolio(|portfolio| {
        let larger = Portfolio {
            scale: SCALE,
            ..portfolio.clone()
        };
        let [small, large] = [portfolio, &larger].map(|portfolio| bid(portfolio, STRATEGIES));
        let scaled_bids = small
            .numbers("bids.csv", "bid_mw")
            .into_iter()
            .map(|power| SCALE * power);
        assert_all_within(large.numbers("bids.csv", "bid_mw"), scaled_bids, 1e-6);

        let expected_prices = |run: &Run| figures(&run.summary()["products"], "expected_price");
        assert_all_within(expected_prices(&large), expected_prices(&small), 1e-4);
        let revenues = |run: &Run| figures(&run.summary()["strategies"], "expected_revenue");
        assert_all_within(
            revenues(&large),
            revenues(&small).into_iter().map(|money| SCALE * money),
            0.1,
        );

        let [small, large] =
            [portfolio, &larger].map(|portfolio| backtest(portfolio, "--strategy optimal"));
        assert_all_within(
            [large.figure("/strategies/0/net")],
            [SCALE * small.figure("/strategies/0/net")],
            0.1,
        );
    });
}

/// Those of a list's records that have a number under the key.
fn figures(records: &Value, key: &str) -> Vec<f64> {
    records
        .as_array()
        .unwrap()
        .iter()
        .filter_map(|record| record[key].as_f64())
        .collect()
}

#[test]
fn the_order_of_sites_files_and_rows_changes_nothing() {
    for_each_portfolio(|portfolio| {
        let shuffled = Portfolio {
            shuffle_seed: Some(portfolio.seed),
            ..portfolio.clone()
        };
        let [plain, shuffled] = [portfolio, &shuffled].map(|portfolio| bid(portfolio, STRATEGIES));
        assert_eq!(plain.text("bids.csv"), shuffled.text("bids.csv"));
        assert_eq!(
            plain.summary()["strategies"],
            shuffled.summary()["strategies"]
        );
        assert_eq!(plain.alerts(), shuffled.alerts());
    });
}

#[test]
fn bids_stay_within_what_can_be_delivered() {
    for_each_portfolio(|portfolio| {
        let boldest = if portfolio.has_dual_prices {
            ""
        } else {
            "--strategy all-or-nothing"
        };
        let run = bid(portfolio, &format!("{STRATEGIES} {boldest}"));
        let bids = run.rows("bids.csv");
        let grid_limit = portfolio
            .battery
            .and_then(|battery| battery.grid_limit)
            .unwrap_or(f64::INFINITY);
        let is_told_of_shared_periods = run.has_alert("outage-within-period");

        for strategy in ["optimal", "point", "quantile", "constant", "all-or-nothing"] {
            let traded =
                portfolio.with_batteries(|battery| (strategy == "optimal").then_some(battery));
            let shared_power = traded.battery.map_or(0.0, |battery| battery.power);
            let bought = |battery: Option<Battery>| {
                let from_grid = battery.filter(|battery| battery.charges_from_grid);
                from_grid.map_or(0.0, |battery| battery.power)
            };
            let at_sites = traded
                .sites
                .iter()
                .map(|site| within_limit(site, bought(site.battery)));
            let most_bought = bought(traded.battery) + at_sites.sum::<f64>();
            for price in PRICES {
                for ((mut start, mut end), sold) in sold_at(&bids, strategy, price) {
                    if is_told_of_shared_periods {
                        start -= start % HOUR;
                        end = start + HOUR;
                    }
                    let feed_in = |site: &Site| {
                        let battery = site.battery.map_or(0.0, |battery| battery.power);
                        within_limit(site, running_capacity(site, start, end, price) + battery)
                    };
                    let most_sold = traded.sites.iter().map(feed_in).sum::<f64>() + shared_power;
                    let possible =
                        -most_bought.min(grid_limit) - 1e-6..=most_sold.min(grid_limit) + 1e-6;
                    assert!(
                        possible.contains(&sold),
                        "{strategy} sells {sold} at {price} from {}",
                        time(start)
                    );
                }
            }
        }
    });
}

fn within_limit(site: &Site, power: f64) -> f64 {
    power.min(site.grid_limit.unwrap_or(f64::INFINITY))
}

/// The mean over some seconds of what is available and does not stop at a price.
fn running_capacity(site: &Site, start: i64, end: i64, price: f64) -> f64 {
    let shares: Vec<f64> = (start..end)
        .step_by(900)
        .map(|second| site.available_share(second))
        .collect();
    let running = if price < -site.subsidy {
        1.0 - site.curtailable
    } else {
        1.0
    };
    site.capacity * running * shares.iter().sum::<f64>() / shares.len() as f64
}

#[test]
fn bidding_two_days_leaves_the_first_alone_and_nothing_known_later_changes_the_second() {
    for_each_portfolio(|portfolio| {
        let alone = bid(portfolio, "");
        let other_future = Portfolio {
            has_other_future: true,
            forecast_days: 2,
            ..portfolio.clone()
        };
        let [two_days, other_future] = [portfolio, &other_future].map(|data| bid(data, "--days 2"));
        let bids = two_days.text("bids.csv");
        assert!(bids.starts_with(&alone.text("bids.csv")));
        assert_eq!(bids, other_future.text("bids.csv"));
        assert_eq!(two_days.figure("/days/1/days_ahead"), 2.0);
        assert_eq!(two_days.summary()["days"], other_future.summary()["days"]);
    });
}

#[test]
fn bid_equals_that_day_of_a_backtest_and_nothing_known_later_changes_it() {
    for_each_portfolio(|portfolio| {
        // A backtest's later days start from the charge that it has simulated, which `bid` can know
        // only from readings. So with batteries, both start on the delivery day from a given charge.
        let portfolio = &portfolio.with_batteries(|battery| {
            Some(Battery {
                start_share: Some(0.5),
                ..battery
            })
        });
        let alone = bid(portfolio, STRATEGIES);
        let other_future = Portfolio {
            has_other_future: true,
            ..portfolio.clone()
        };
        assert_eq!(
            alone.text("bids.csv"),
            bid(&other_future, STRATEGIES).text("bids.csv")
        );

        let first_day = match portfolio.batteries().next() {
            Some(_) => portfolio.day,
            None => portfolio.day.yesterday().unwrap(),
        };
        let walked = backtest_from(first_day, &other_future, STRATEGIES);
        let mut walked_bids = walked.rows("bids.csv");
        walked_bids.retain(|row| second(row, "time") >= portfolio.day_start());
        assert_eq!(alone.rows("bids.csv"), walked_bids);
        let promise = walked
            .rows("days.csv")
            .into_iter()
            .rfind(|row| row["strategy"] == "optimal")
            .unwrap();
        assert_all_within(
            [number(&promise, "expected_net")],
            [alone.figure("/strategies/3/expected_revenue")],
            0.01,
        );
    });
}

#[test]
fn every_output_describes_the_same_order() {
    for_each_portfolio(|portfolio| {
        let portfolio = Portfolio {
            zone: portfolio.zone.or(Some("NL")),
            ..portfolio.clone()
        };
        let plain = bid(&portfolio, "");
        let bids = plain.rows("bids.csv");
        let auction = saved_auction(&bids, portfolio.zone == Some("GB"));
        let forms = format!(
            "--orders curve --orders nord-pool --portfolio P --order-area AMP --auction-file {auction}"
        );
        let run = bid(&portfolio, &forms);
        assert_eq!(run.text("bids.csv"), plain.text("bids.csv"));

        for price in PRICES {
            let sold: Vec<f64> = sold_at(&bids, "optimal", price).into_values().collect();
            assert_all_within(sold_by_curve(&run, price), sold.clone(), 1e-6);
            assert_all_within(sold_by_nord_pool(&run, price), sold.clone(), 1e-6);
            for rows in [
                sold_by_summary(&run, price),
                sold_by_table(&terminal_table(&run), price),
                sold_by_table(&page_table(&run), price),
            ] {
                // Products that are shorter than a period share its row.
                let products_per_row = sold.len() / rows.len();
                let each_product = rows
                    .into_iter()
                    .flat_map(|power| std::iter::repeat_n(power, products_per_row));
                assert_all_within(each_product, sold.clone(), 1e-6);
            }
        }

        assert_schedule_is_the_cleared_order(&portfolio, &bids);
    });
}

fn assert_schedule_is_the_cleared_order(portfolio: &Portfolio, bids: &[Row]) {
    let area = if portfolio.zone == Some("DE-LU") {
        "--control-area Amprion"
    } else {
        ""
    };
    let run = bid(
        portfolio,
        &format!("--orders ess --sender 11XSENDER------1 --receiver 10XRECEIVER----2 {area}"),
    );
    let folder = portfolio.write();
    let prices = rows(&format!("{folder}/prices.csv"));
    let cleared = sold_at(bids, "optimal", 0.0).into_keys().map(|product| {
        let price = prices
            .iter()
            .rfind(|row| second(row, "time") <= product.0)
            .unwrap();
        // Hourly data cannot tell a shorter product's price, and the schedule then holds the whole
        // offer.
        // A run with a battery takes its step from the products.
        let has_battery = portfolio.batteries().next().is_some();
        let is_known = has_battery || product.1 - product.0 >= 60 * portfolio.step_minutes;
        sold_at(
            bids,
            "optimal",
            if is_known {
                number(price, "day_ahead_price")
            } else {
                f64::MAX
            },
        )[&product]
    });
    let quantities = nominated(&run);
    assert_all_within(quantities, cleared, 1e-6);
}

/// Production less consumption, for each product of `schedule.xml`.
pub(super) fn nominated(run: &Run) -> Vec<f64> {
    let mut series = run.schedule().into_iter();
    let production = series.next().unwrap();
    let consumption = series.next().unwrap_or(vec![0.0; production.len()]);
    production
        .iter()
        .zip(consumption)
        .map(|(sold, bought)| sold - bought)
        .collect()
}

fn saved_auction(bids: &[Row], is_british: bool) -> File {
    let contracts: Vec<Value> = (sold_at(bids, "optimal", 0.0).into_keys())
        .map(
            |(start, end)| json!({ "id": format!("c{start}"), "deliveryStart": time(start), "deliveryEnd": time(end) }),
        )
        .collect();
    let currency = json!({ "currencyCode": if is_british { "GBP" } else { "EUR" }, "minPrice": -500, "maxPrice": 4000 });
    let areas = json!([{ "areaCode": "AMP", "contracts": contracts }]);
    file(
        "auction.json",
        &json!({ "id": "A-1", "currencies": [currency], "contracts": areas }).to_string(),
    )
}

/// The volume of the highest of a curve's points that lies at or below a price.
fn volume_at(points: impl Iterator<Item = (f64, f64)>, price: f64) -> f64 {
    points
        .filter(|&(at, _)| at <= price)
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .unwrap()
        .1
}

fn sold_by_curve(run: &Run, price: f64) -> Vec<f64> {
    let sold = |row: &Row| {
        let points = row.keys().filter_map(|name| {
            Some((
                name.strip_prefix("mw_at_")?.parse().unwrap(),
                number(row, name),
            ))
        });
        volume_at(points, price)
    };
    run.rows("curve.csv").iter().map(sold).collect()
}

fn sold_by_nord_pool(run: &Run, price: f64) -> Vec<f64> {
    let order: Value = serde_json::from_str(&run.text("nord-pool-order.json")).unwrap();
    let sold = |curve: &Value| {
        let points = &curve["curvePoints"];
        -volume_at(
            figures(points, "price")
                .into_iter()
                .zip(figures(points, "volume")),
            price,
        )
    };
    order["curves"]
        .as_array()
        .unwrap()
        .iter()
        .map(sold)
        .collect()
}

fn sold_by_summary(run: &Run, price: f64) -> Vec<f64> {
    let clears = |key: &str| {
        key == "any_price_mw"
            || key
                .strip_prefix("mw_with_limit_")
                .is_some_and(|limit| limit.parse::<f64>().unwrap() <= price)
    };
    let sold = |product: &Value| {
        let steps = product
            .as_object()
            .unwrap()
            .iter()
            .filter(|(key, _)| clears(key));
        steps.map(|(_, power)| power.as_f64().unwrap()).sum()
    };
    run.summary()["products"]
        .as_array()
        .unwrap()
        .iter()
        .map(sold)
        .collect()
}

/// The table of bids as a person sees it, with its labels as the first row.
type ShownTable = Vec<Vec<String>>;

fn terminal_table(run: &Run) -> ShownTable {
    let lines = run
        .stdout
        .lines()
        .skip_while(|line| !line.starts_with("The bids") || line.contains("median forecast"));
    let cells = |line: &str| {
        line.split("  ")
            .map(|cell| cell.trim().to_owned())
            .filter(|cell| !cell.is_empty())
            .collect()
    };
    lines
        .skip_while(|line| !line.starts_with("Time"))
        .take_while(|line| !line.is_empty())
        .map(cells)
        .collect()
}

fn page_table(run: &Run) -> ShownTable {
    let page = run.text("report.html");
    let table = page
        .split("<table")
        .find(|table| table.contains("Bid, MW"))
        .unwrap()
        .split("</table>")
        .next()
        .unwrap();
    let texts = |row: &str| -> Vec<String> {
        let after_tags = row
            .split('>')
            .skip(1)
            .map(|rest| rest.split('<').next().unwrap().trim().to_owned());
        after_tags.filter(|text| !text.is_empty()).collect()
    };
    table.split("<tr").skip(1).map(texts).collect()
}

fn sold_by_table(table: &ShownTable, price: f64) -> Vec<f64> {
    let labels = &table[0];
    let has_steps = labels.contains(&"At any price".into());
    let clears = |label: &str| match label.strip_prefix("Limit ") {
        Some(limit) => limit.parse::<f64>().unwrap() <= price,
        None => label == if has_steps { "At any price" } else { "Bid, MW" },
    };
    let sold = |row: &Vec<String>| {
        let steps = labels.iter().zip(row).filter(|(label, _)| clears(label));
        steps
            .map(|(_, cell)| cell.replace('−', "-").parse::<f64>().unwrap())
            .sum()
    };
    table[1..].iter().map(sold).collect()
}

#[test]
fn a_flagged_stop_is_settled_as_it_was_metered() {
    let stops_met = std::cell::Cell::new(0);
    for_each_portfolio(|portfolio| {
        let mut portfolio = portfolio.with_batteries(|_| None);
        for site in &mut portfolio.sites {
            site.flags_stops = true;
            // These meters show no limit of the connection.
            site.grid_limit = None;
        }
        let folder = portfolio.write();
        let mut metered: BTreeMap<i64, f64> = BTreeMap::new();
        for row in portfolio
            .sites
            .iter()
            .flat_map(|site| rows(&format!("{folder}/{}.csv", site.name)))
        {
            *metered.entry(second(&row, "time")).or_default() += number(&row, "actual_mw");
        }
        let settled = backtest(&portfolio, "--strategy point").rows("settlement.csv");
        let stops = settled
            .iter()
            .filter(|row| number(row, "sold_mwh") < number(row, "offered_mwh"));
        stops_met.set(stops_met.get() + stops.count());
        let hours = portfolio.step_minutes as f64 / 60.0;
        let expected = settled
            .iter()
            .map(|row| metered[&second(row, "time")] * hours);
        assert_all_within(
            settled.iter().map(|row| number(row, "delivered_mwh")),
            expected,
            1e-5,
        );
    });
    assert!(stops_met.get() > 0);
}
