//! The laws of the intraday auctions: no foresight at any gate, live days that equal the backtest, and
//! batteries that can keep their schedules whatever becomes of their orders.

use std::cell::Cell;
use std::fmt::Write;

use jiff::Span;
use rusqlite::Connection;

use super::desk::{QUICK, of_optimal, truly_metered};
use super::portfolio::{Battery, DAY, HOUR, Portfolio, time};
use super::properties::{assert_all_within, for_each_portfolio};
use crate::common::*;

const QUARTER_HOUR: i64 = HOUR / 4;
/// Each auction with the days before delivery and the hour at which it closes.
const AUCTIONS: [(&str, i64, i8); 3] = [("ida1", 1, 15), ("ida2", 1, 22), ("ida3", 0, 10)];
const ALL_AUCTIONS: &str = "--auction ida1 --auction ida2 --auction ida3";
/// The default round trip gives back 88%.
const ROUND_TRIP: f64 = 0.88;

/// A random portfolio with later issues, a late outage and intraday prices.
struct Desk {
    portfolio: Portfolio,
    folder: File,
}

impl Desk {
    /// Britain has no such auctions, so its portfolios move to the Netherlands.
    fn new(drawn: &Portfolio) -> Self {
        let mut portfolio = drawn.clone();
        portfolio.zone = drawn
            .zone
            .map(|zone| if zone == "GB" { "NL" } else { zone });
        // `clear` needs each day-ahead product's own price.
        if portfolio.step_minutes == 60 {
            portfolio.product_minutes = Some(60);
        }
        let desk = Self {
            folder: portfolio.write(),
            portfolio,
        };
        desk.add_data("issues.csv", &desk.issues());
        desk.add_data("intraday-prices.csv", &desk.prices());
        desk.edit("outages.csv", |rows| {
            format!("{rows}\n{}", desk.late_outage())
        });
        desk.edit("s.toml", |scenario| desk.terms() + scenario);
        desk
    }

    fn path(&self, name: &str) -> String {
        format!("{}/{name}", self.folder)
    }

    fn edit(&self, name: &str, change: impl Fn(&str) -> String) {
        let text = std::fs::read_to_string(self.path(name)).unwrap();
        std::fs::write(self.path(name), change(&text)).unwrap();
    }

    fn add_data(&self, name: &str, content: &str) {
        std::fs::write(self.path(name), content).unwrap();
        let listed = format!("data = ['{name}', ");
        self.edit("s.toml", |scenario| {
            scenario.replacen("data = [", &listed, 1)
        });
    }

    /// The gate of an auction, for the day that comes so many days before the portfolio's.
    fn gate(&self, (_, days_before, hour): (&str, i64, i8), days_earlier: i64) -> i64 {
        let day = self.portfolio.day - Span::new().days(days_before + days_earlier);
        let gate = day.at(hour, 0, 0, 0).in_tz("Europe/Brussels").unwrap();
        gate.timestamp().as_second()
    }

    fn terms(&self) -> String {
        let seed = self.portfolio.seed as usize;
        let fee = [0.0, 1.5][seed % 2];
        let limits = ["", "least-trade = 0.5\n", "largest-trade = 6\n"][seed % 3];
        let moves = ["least-move-gain = 5\n", ""][seed / 2 % 2];
        format!(
            "intraday-fee = {fee}\nintraday-margin = 20\nrepair-margin = 3000\nmorning-meter = true\n\
             {limits}{moves}"
        )
    }

    /// For the last few days, an issue right at each gate that covers the next two days.
    fn issues(&self) -> String {
        let portfolio = &self.portfolio;
        let mut table = String::from("time,site,forecast_mw,issued");
        for (auction, days_earlier) in (-1..3).flat_map(|days| AUCTIONS.map(|one| (one, days))) {
            let issued = self.gate(auction, days_earlier);
            let covered = portfolio
                .periods()
                .filter(|second| (issued..issued + 2 * DAY).contains(second));
            for second in covered {
                for site in &portfolio.sites {
                    let news = 0.3 * portfolio.noise(auction.0, second + issued, 5 * HOUR);
                    let share = portfolio.weather(site.is_solar, second) * (1.0 + news);
                    let power = share.min(1.0) * site.capacity;
                    write!(
                        table,
                        "\n{},{},{power:.3},{}",
                        time(second),
                        site.name,
                        time(issued)
                    )
                    .unwrap();
                }
            }
        }
        table
    }

    /// They stray far enough to stop and start plants. Now and then IDA1 has no result.
    fn prices(&self) -> String {
        let portfolio = &self.portfolio;
        let start = portfolio.day_start();
        let mut table = String::from("time,ida1_price,ida2_price,ida3_price");
        for second in (start - 3 * DAY..start + 2 * DAY).step_by(QUARTER_HOUR as usize) {
            let period = second - second % (60 * portfolio.step_minutes);
            write!(table, "\n{}", time(second)).unwrap();
            for (auction, ..) in AUCTIONS {
                let price = portfolio.day_ahead_price(period)
                    + 45.0 * portfolio.noise(auction, period, HOUR);
                if self.has_result(auction) || second < start {
                    write!(table, ",{price:.2}").unwrap();
                } else {
                    table.push(',');
                }
            }
        }
        table
    }

    fn has_result(&self, auction: &str) -> bool {
        auction != "ida1" || self.portfolio.seed % 4 != 3
    }

    /// The first site trips for the afternoon, which is reported after IDA1.
    fn late_outage(&self) -> String {
        let start = self.portfolio.day_start();
        let [from, to, issued] = [13, 17, -7].map(|hour| time(start + hour * HOUR));
        format!("{from},{to},{},0,{issued}", self.portfolio.sites[0].name)
    }

    fn command(&self, name: &str, flags: &str) -> String {
        let folder = &self.folder;
        let day = self.portfolio.day;
        format!("{name} {folder}/s.toml --record {folder}/desk.db --day {day} {flags}")
    }

    fn bid(&self, auction: &str) -> Run {
        run(&self.command("bid", &format!("--auction {auction} {QUICK}")))
    }

    fn clear(&self, auction: &str) -> Run {
        let outcome = if self.has_result(auction) {
            ""
        } else {
            "--no-result"
        };
        run(&self.command("clear", &format!("--auction {auction} {outcome}")))
    }

    /// Changes the cells of a file that `is_unknown` picks, by their rows and headers.
    fn halve(&self, name: &str, is_unknown: impl Fn(&Row, &str) -> bool) {
        let rows = rows(&self.path(name));
        let mut table = Vec::from_iter(rows[0].keys().cloned()).join(",");
        for row in &rows {
            let cell = |(header, cell): (&String, &String)| match cell.parse::<f64>() {
                Ok(value) if is_unknown(row, header) => (value / 2.0).to_string(),
                _ => cell.clone(),
            };
            table += &format!("\n{}", Vec::from_iter(row.iter().map(cell)).join(","));
        }
        std::fs::write(self.path(name), table).unwrap();
    }

    /// The same desk and record, with other values for all that an auction's gate does not know.
    fn with_other_future(&self, auction: (&str, i64, i8)) -> Self {
        let other = Self::new(&self.portfolio);
        std::fs::copy(self.path("desk.db"), other.path("desk.db")).unwrap();
        let gate = self.gate(auction, 0);
        let midnight = self.gate(("", auction.1, 0), 0);
        let start = self.portfolio.day_start();
        let measured_until = if auction.0 == "ida3" { gate } else { midnight };
        let is_from = |row: &Row, first: i64| second(row, "time") >= first;

        other.halve("issues.csv", |row, _| second(row, "issued") > gate);
        other.halve("prices.csv", |row, header| match header {
            "day_ahead_price" => is_from(row, start + 25 * HOUR),
            _ => is_from(row, midnight),
        });
        other.halve("intraday-prices.csv", |row, header| {
            is_from(row, start) && header >= auction.0
        });
        for site in &self.portfolio.sites {
            let is_unknown =
                |row: &Row, header: &str| header == "actual_mw" && is_from(row, measured_until);
            other.halve(&format!("{}.csv", site.name), is_unknown);
        }
        let site = self.portfolio.sites[0].name;
        let [from, to, issued] = [start + 18 * HOUR, start + 20 * HOUR, gate + 60].map(time);
        other.edit("outages.csv", |rows| {
            format!("{rows}\n{from},{to},{site},0,{issued}")
        });
        other
    }
}

#[test]
fn no_intraday_order_depends_on_what_its_gate_does_not_know() {
    for_each_portfolio(|portfolio| {
        let desk = Desk::new(portfolio);
        desk.bid("day-ahead");
        desk.clear("day-ahead");
        for auction in AUCTIONS {
            let with_other_future = desk.with_other_future(auction).bid(auction.0);
            let bids = desk.bid(auction.0);
            assert!(
                bids.numbers("bids.csv", "bid_mw")
                    .iter()
                    .any(|&power| power != 0.0)
            );
            assert!(
                bids.text("bids.csv") == with_other_future.text("bids.csv"),
                "{auction:?}"
            );
            desk.clear(auction.0);
        }
    });
}

#[test]
fn a_desks_day_of_four_auctions_equals_the_backtest() {
    for_each_portfolio(|portfolio| {
        // Under the Greek charge a backtest replays the month's earlier days, which this record lacks.
        let desk = Desk::new(&Portfolio {
            has_greek_charge: false,
            ..truly_metered(portfolio)
        });
        // The meters run on through intraday stops, where only the live desk would leave them out.
        if desk
            .portfolio
            .sites
            .iter()
            .any(|site| site.curtailable > 0.0)
        {
            desk.edit("s.toml", |scenario| {
                format!("measurement-lag = 3\n{scenario}")
            });
        }
        let scenario = desk.path("s.toml");
        let days = format!("--from {0} --to {0}", portfolio.day);
        let backtest = run(&format!(
            "backtest {scenario} {days} {QUICK} {ALL_AUCTIONS}"
        ));
        if portfolio.batteries().next().is_some() {
            desk.add_data("flows.csv", &battery_readings(&backtest));
        }
        for auction in ["day-ahead", "ida1", "ida2", "ida3"] {
            desk.bid(auction);
            desk.clear(auction);
        }
        let settled = run(&format!(
            "settle {scenario} --record {} {days}",
            desk.path("desk.db")
        ));

        let simulated = of_optimal(&backtest, "settlement.csv");
        for column in ["sold_mwh", "day_ahead_revenue", "intraday_revenue"] {
            let expected = simulated.iter().map(|row| number(row, column));
            assert_all_within(settled.numbers("settlement.csv", column), expected, 1e-3);
        }
        let by_line: f64 = settled
            .numbers("statement.csv", "intraday_revenue")
            .iter()
            .sum();
        assert_all_within(
            [by_line],
            [backtest.figure("/strategies/0/intraday_revenue")],
            0.011,
        );
        // The meters show only the stops of the day-ahead auction.
        if desk
            .portfolio
            .sites
            .iter()
            .all(|site| site.curtailable == 0.0)
        {
            let costs = settled.numbers("statement.csv", "imbalance_cost");
            let labels = settled
                .rows("statement.csv")
                .into_iter()
                .map(|line| line["label"].clone());
            let simulated = backtest.summary()["site_costs"].as_array().unwrap().clone();
            let cost_of = |label: String| {
                let costs = simulated
                    .iter()
                    .find(|costs| costs["label"] == label)
                    .unwrap();
                costs["imbalance_cost"].as_f64().unwrap()
            };
            assert_all_within(costs, labels.map(cost_of), 0.02);
        }
        let gains = (1..4).map(|row| backtest.figure(&format!("/auctions/{row}/gain")));
        let net = backtest.figure("/auctions/0/net") + gains.sum::<f64>();
        assert_all_within([net], [backtest.figure("/strategies/0/net")], 0.01);
    });
}

/// What the backtest's batteries did, as data.
fn battery_readings(backtest: &Run) -> String {
    let rows = of_optimal(backtest, "battery.csv");
    let mut columns = vec![
        "time",
        "end",
        "site",
        "charge_mw",
        "discharge_mw",
        "stored_mwh",
    ];
    columns.retain(|&name| !rows[0][name].is_empty());
    let line = |row: &Row| Vec::from_iter(columns.iter().map(|&name| row[name].as_str())).join(",");
    format!(
        "{}\n{}",
        columns.join(","),
        Vec::from_iter(rows.iter().map(line)).join("\n")
    )
}

#[test]
fn every_outcome_of_a_batterys_orders_leaves_a_schedule_that_it_can_keep() {
    let with_limit_prices = Cell::new(0);
    for_each_portfolio(|portfolio| {
        if portfolio.batteries().next().is_none() {
            return;
        }
        let desk = Desk::new(portfolio);
        // A largest trade can keep a schedule from being mended.
        desk.edit("s.toml", |scenario| {
            scenario.replace("largest-trade = 6\n", "")
        });
        desk.bid("day-ahead");
        desk.clear("day-ahead");
        let at_sites = portfolio
            .sites
            .iter()
            .filter_map(|site| Some((site.name, site.battery?)));
        let shared = portfolio.battery.map(|battery| ("", battery));
        let batteries: Vec<(&str, Battery)> = shared.into_iter().chain(at_sites).collect();

        for auction in AUCTIONS {
            if auction.0 == "ida3" {
                desk.add_data("charge.csv", &far_from_plan(&desk, &batteries));
            }
            let bids = desk.bid(auction.0);
            // A battery that is far from its plan may be unable to hold a reserve in time.
            let has_reserve = batteries.iter().any(|(_, battery)| battery.reserve > 0.0);
            let is_excused = has_reserve && !bids.tells("cannot deliver");
            assert!(
                is_excused || !bids.has_alert("battery-off-schedule"),
                "{}",
                bids.stderr
            );
            let record = Connection::open(desk.path("desk.db")).unwrap();
            for (site, battery) in &batteries {
                let orders = RecordedOrders::read(&record, auction.0, site);
                with_limit_prices.set(with_limit_prices.get() + orders.limit_prices());
                // The charge falls with every sale, so these two outcomes bound all the others in which
                // the repairs are filled.
                orders.assert_kept(battery, &desk.portfolio, -450.0);
                orders.assert_kept(battery, &desk.portfolio, 450.0);
            }
            desk.clear(auction.0);
        }
    });
    assert!(with_limit_prices.get() > 0);
}

/// A reading at the gate of IDA3, at which each battery is empty, half full or full.
fn far_from_plan(desk: &Desk, batteries: &[(&str, Battery)]) -> String {
    let gate = desk.gate(AUCTIONS[2], 0);
    let period = format!(
        "{},{}",
        time(gate - 60 * desk.portfolio.step_minutes),
        time(gate)
    );
    let share = (desk.portfolio.seed / 2 % 3) as f64 / 2.0;
    match batteries {
        [("", battery)] => format!("time,end,stored_mwh\n{period},{}", share * battery.energy()),
        _ => batteries.iter().fold(
            "time,end,site,stored_mwh".into(),
            |table, (site, battery)| {
                format!("{table}\n{period},{site},{}", share * battery.energy())
            },
        ),
    }
}

/// One period of a battery's plan, in MW.
struct Planned {
    time: i64,
    purchase: f64,
    spill: f64,
    discharge: f64,
}

/// One battery's part of an intraday bid, as the record has it.
struct RecordedOrders {
    start: f64,
    plan: Vec<Planned>,
    /// Each step's time, limit price and MW.
    steps: Vec<(i64, Option<f64>, f64)>,
}

impl RecordedOrders {
    fn read(record: &Connection, auction: &str, site: &str) -> Self {
        let of_battery = |columns: &str, table: &str| {
            let query = format!(
                "SELECT {columns} FROM {table} AS rows JOIN current_bids ON current_bids.id = rows.bid
                 JOIN assets ON assets.id = rows.asset
                 WHERE auction = '{auction}' AND kind = 'battery' AND name = '{site}' ORDER BY 1"
            );
            record.prepare(&query).unwrap()
        };
        let mut plan = of_battery(
            "rows.time, charge_mw - spill_mw, spill_mw, discharge_mw",
            "battery_plans",
        );
        let plan = plan.query_map([], |row| {
            Ok(Planned {
                time: row.get(0)?,
                purchase: row.get(1)?,
                spill: row.get(2)?,
                discharge: row.get(3)?,
            })
        });
        let mut steps = of_battery("rows.time, limit_price, rows.mw", "orders");
        let steps = steps.query_map([], |row| row.try_into());
        Self {
            start: of_battery("start_mwh", "batteries")
                .query_row([], |row| row.get(0))
                .unwrap(),
            plan: plan.unwrap().map(Result::unwrap).collect(),
            steps: steps.unwrap().map(Result::unwrap).collect(),
        }
    }

    fn limit_prices(&self) -> usize {
        self.steps
            .iter()
            .filter(|(_, limit, _)| limit.is_some())
            .count()
    }

    /// Follows the plan with all that the orders trade at one price. Whole lots and the least trade
    /// leave it a little play.
    fn assert_kept(&self, battery: &Battery, portfolio: &Portfolio, price: f64) {
        let hours = portfolio.step_minutes as f64 / 60.0;
        let least_trade = if portfolio.seed % 3 == 1 {
            0.5
        } else {
            portfolio.lot()
        };
        let slack = 0.02 * battery.energy() + least_trade * hours;
        let mut stored = self.start;
        for planned in &self.plan {
            let steps = self.steps.iter().filter(|(time, ..)| *time == planned.time);
            let cleared = steps.filter(|(_, limit, _)| limit.is_none_or(|limit| price >= limit));
            let sold: f64 = cleared.map(|(.., power)| power).sum();
            let sold_back = sold.clamp(0.0, planned.purchase.max(0.0));
            let bought_back = (-sold).clamp(0.0, planned.discharge);
            let charge =
                planned.spill + planned.purchase - sold_back + (-sold).max(0.0) - bought_back;
            let discharge = planned.discharge - bought_back + sold.max(0.0) - sold_back;
            stored += hours * (charge * ROUND_TRIP.sqrt() - discharge / ROUND_TRIP.sqrt());

            let when = time(planned.time);
            assert!(
                (-slack..battery.energy() + slack).contains(&stored),
                "{stored} MWh at {when}"
            );
            let is_reserved = portfolio.reserved_seconds().contains(&planned.time);
            let free_power = battery.power - if is_reserved { battery.reserve } else { 0.0 };
            assert!(
                charge.max(discharge) < free_power + 1e-3,
                "{charge} and {discharge} MW at {when}"
            );
            assert!(charge + discharge < battery.power + 1e-3, "{when}");
        }
    }
}
