//! `settle`: statements, owners' pages and invoices.

mod gaps;

use std::ops::RangeInclusive;

use crate::common::*;

const QUICK: &str = "--model empirical --paths 100 --scenarios 100";
const FIRST: &str = "2025-05-19";
const LAST: &str = "2025-05-20";
/// An owner whose name HTML, CSV and the file system must all take as text.
const SOUTH: &str = "=<b>../South</b>";

/// Three synthetic wind farms under dual prices. `field` is North's, `coast` is [`SOUTH`]'s, and `hill` is the
/// desk's. Their meters are the sample's, each moved by some hours, so that their imbalances partly cancel.
struct Desk {
    folder: File,
}

impl Desk {
    fn new() -> Self {
        let scenario = format!(
            "bidding-zone = 'BE'\nrecord = 'desk.db'\ndata = ['sites.csv', 'prices.csv']\n\
             [[site]]\nname = 'field'\nowner = 'North'\nfee = 1.5\nsubsidy = 10\n\
             [[site]]\nname = 'coast'\nowner = '{SOUTH}'\nfee = 2\nmarginal-cost = 3\n\
             [[site]]\nname = 'hill'\n"
        );
        let desk = Self {
            folder: folder([("s.toml", scenario)]),
        };
        desk.set_meters(|_, _, reading| Some(reading));
        desk.set_prices(|row| row);
        desk
    }

    /// A desk that has bid and cleared [`FIRST`] and [`LAST`].
    fn traded() -> Self {
        let desk = Self::new();
        desk.trade(19..=20);
        desk
    }

    fn trade(&self, days_of_may: RangeInclusive<i8>) {
        for day in days_of_may {
            run(&self.command("bid", &format!("--day 2025-05-{day:02} {QUICK}")));
            run(&self.command("clear", &format!("--day 2025-05-{day:02}")));
        }
    }

    /// `change` gets a site, a time and its reading.
    fn set_meters(&self, change: impl Fn(&str, &str, f64) -> Option<f64>) {
        let sample = sample();
        let mut table = String::from("time,site,forecast_mw,actual_mw,capacity_mw\n");
        for (site, hours) in [("field", 0), ("coast", 7), ("hill", 31)] {
            for (row, source) in sample.iter().zip(&sample[hours..]) {
                let reading = source["actual_mw"].parse().ok();
                let reading = reading.and_then(|reading| change(site, &row["time"], reading));
                let reading = reading.map_or(String::new(), |reading| reading.to_string());
                table += &format!(
                    "{},{site},{},{reading},120\n",
                    row["time"], source["forecast_mw"]
                );
            }
        }
        self.write("sites.csv", &table);
    }

    fn set_prices(&self, change: impl Fn(Row) -> Row) {
        let mut table = String::from("time,day_ahead_price,up_price,down_price\n");
        for row in sample().into_iter().map(change) {
            table += &format!(
                "{},{},{},{}\n",
                row["time"], row["day_ahead_price"], row["up_price"], row["down_price"]
            );
        }
        self.write("prices.csv", &table);
    }

    fn write(&self, name: &str, content: &str) -> String {
        let path = format!("{}/{name}", self.folder);
        std::fs::write(&path, content).unwrap();
        path
    }

    fn edit_scenario(&self, old: &str, new: &str) {
        let scenario = std::fs::read_to_string(format!("{}/s.toml", self.folder)).unwrap();
        assert!(scenario.contains(old));
        self.write("s.toml", &scenario.replace(old, new));
    }

    fn recorded_settlements(&self) -> i64 {
        let record = rusqlite::Connection::open(format!("{}/desk.db", self.folder)).unwrap();
        record
            .query_row("SELECT count(*) FROM settlements", [], |row| row.get(0))
            .unwrap()
    }

    fn command(&self, name: &str, flags: &str) -> String {
        format!("{name} {}/s.toml {flags}", self.folder)
    }

    fn settle(&self, flags: &str) -> Run {
        run(&self.command("settle", &format!("--from {FIRST} --to {LAST} {flags}")))
    }
}

fn sample() -> Vec<Row> {
    let rows = rows("data/synthetic-wind.csv").into_iter();
    rows.filter(|row| day(row) >= "2025-03-25").collect()
}

fn line(run: &Run, site: &str) -> Row {
    let mut lines = run.rows("statement.csv").into_iter();
    lines.find(|line| line["site"] == site).unwrap()
}

fn cents(amount: f64) -> i64 {
    (100.0 * amount).round() as i64
}

fn texts(run: &Run, name: &str, column: &str) -> Vec<String> {
    run.rows(name)
        .iter()
        .map(|row| row[column].clone())
        .collect()
}

#[test]
fn lines_add_up_to_the_cent_and_keep_the_desks_money_apart() {
    let desk = Desk::traded();
    // The terms are those of the bid, whatever the scenario says by now.
    desk.edit_scenario("fee = 1.5", "fee = 9");
    desk.edit_scenario("North", "West");
    let settled = desk.settle("--per-site --strict --terms bid");

    for column in ["day_ahead_revenue", "balancing_revenue"] {
        let lines: i64 = settled
            .numbers("statement.csv", column)
            .into_iter()
            .map(cents)
            .sum();
        assert_eq!(
            lines,
            cents(settled.numbers("settlement.csv", column).iter().sum())
        );
        assert_eq!(
            lines,
            cents(settled.numbers("site-settlement.csv", column).iter().sum())
        );
    }
    let [field, coast, hill] = ["field", "coast", "hill"].map(|site| line(&settled, site));
    assert_eq!(field["owner"], "North");
    assert!((number(&field, "fee") - 1.5 * number(&field, "produced_mwh")).abs() < 0.01);
    assert!((number(&field, "subsidy") - 10.0 * number(&field, "produced_mwh")).abs() < 0.01);
    let running_cost = number(&coast, "payout") - number(&coast, "net");
    assert!((running_cost - 3.0 * number(&coast, "produced_mwh")).abs() < 0.01);

    let profit = number(&field, "fee") + number(&coast, "fee") + number(&hill, "net");
    assert_eq!(cents(settled.figure("/desk/profit")), cents(profit));
    let due = settled.figure("/desk/due_to_owners");
    assert_eq!(
        cents(due),
        cents(number(&field, "payout") + number(&coast, "payout"))
    );
    assert_eq!(
        cents(profit + due - running_cost),
        cents(settled.figure("/portfolio/net_before_fees"))
    );

    let saving = |line: &Row| number(line, "alone_cost") - number(line, "imbalance_cost");
    assert!(
        [&field, &coast, &hill]
            .into_iter()
            .all(|line| saving(line) > 1.0)
    );

    let summary = settled.summary();
    let [south, north] =
        [0, 1].map(|index| settled.text(summary["owners"][index]["page"].as_str().unwrap()));
    assert!(
        north.contains(">field<")
            && south.contains(">coast<")
            && south.contains("&lt;b&gt;../South")
    );
    for (page, others) in [(north, ["coast", "South"]), (south, ["field", "North"])] {
        for other in others.into_iter().chain(["hill", "desk.db", "sites.csv"]) {
            assert!(!page.contains(other), "{other}");
        }
    }
}

#[test]
fn wrong_terms_are_noticed_and_a_correction_is_not_undone_unasked() {
    let desk = Desk::traded();
    let wrong = desk.settle("--strict");
    desk.edit_scenario("name = 'hill'", "name = 'hill'\nowner = 'West'");
    desk.edit_scenario("fee = 1.5", "fee = 2.5");
    let noticed = desk.settle("");
    assert_eq!(noticed.alerts(), ["terms-changed"]);
    assert_eq!(noticed.text("statement.csv"), wrong.text("statement.csv"));
    assert!(
        noticed
            .stdout
            .replace('\n', " ")
            .contains("Nothing has changed for the 2 days")
    );

    let corrected = desk.settle("--terms current --strict");
    let hill = line(&corrected, "hill");
    assert_eq!(hill["owner"], "West");
    let change = |site: &str, owner: &str, cause: &str| -> f64 {
        let rows = corrected.rows("changes.csv").into_iter();
        let rows = rows
            .filter(|row| row["site"] == site && row["owner"] == owner && row["cause"] == cause);
        rows.map(|row| number(&row, "payout_change")).sum()
    };
    assert!((change("hill", "West", "owner") - number(&hill, "payout")).abs() < 0.05);
    assert!((change("hill", "", "owner") + number(&hill, "payout")).abs() < 0.05);
    let produced = number(&line(&corrected, "field"), "produced_mwh");
    assert!((change("field", "North", "fee or subsidy") + produced).abs() < 0.05);

    let plain = desk.command("settle", &format!("--from {FIRST} --to {LAST}"));
    let refused = attempt(&plain);
    assert_eq!(refused.status, Some(2));
    assert!(refused.stderr.contains("corrected terms"));
    assert_eq!(
        desk.settle("--terms bid").text("statement.csv"),
        wrong.text("statement.csv")
    );
}

#[test]
fn a_day_bears_its_part_of_the_whole_months_charge() {
    let desk = Desk::traded();
    let rates = "[greek]\nabsolute-rate = 40\nsquare-rate = 0\nabsolute-tolerance = 0.01\ntolerance-min = 0\n";
    desk.edit_scenario("name = 'hill'\n", &format!("name = 'hill'\n{rates}"));
    let both = desk.settle("--greek-charge");
    let one = desk.settle(&format!("--greek-charge --from {LAST}"));
    let charge = both.figure("/portfolio/charge");
    assert!(charge > 1.0);
    assert!((one.figure("/portfolio/charge") - charge / 2.0).abs() < 0.011);
    assert!(one.rows("changes.csv").is_empty());
    assert_eq!(desk.recorded_settlements(), 2);

    let field = line(&one, "field");
    assert_eq!(field["status"], "estimated");
    assert_eq!(field["provisional_charge_days"], "1");
    assert!(
        one.text(one.summary()["owners"][0]["page"].as_str().unwrap())
            .contains("provisional")
    );
}

#[test]
fn standby_draw_counts_against_subsidy_and_fee() {
    let desk = Desk::traded();
    desk.set_meters(|_, time, _| Some(if time < LAST { 1.0 } else { -0.25 }));
    let field = line(&desk.settle(""), "field");
    assert_eq!(
        ["produced_mwh", "subsidy", "fee"].map(|column| number(&field, column)),
        [18.0, 180.0, 27.0]
    );
}

#[test]
fn an_invoice_differs_by_volume_or_by_price() {
    let desk = Desk::traded();
    let periods = desk.settle("").rows("settlement.csv");
    let invoice = |change: &dyn Fn(usize) -> Option<(f64, f64)>| {
        let mut table = String::from("time,imbalance_mwh,amount\n");
        for (index, row) in periods.iter().enumerate() {
            let Some((extra_mwh, extra_money)) = change(index) else {
                continue;
            };
            let surplus = number(row, "delivered_mwh") - number(row, "sold_mwh") + extra_mwh;
            let price = number(
                row,
                if surplus > 0.0 {
                    "surplus_price"
                } else {
                    "shortfall_price"
                },
            );
            table += &format!(
                "{},{surplus:.3},{:.2}\n",
                row["time"],
                surplus * price + extra_money
            );
        }
        format!("--invoice {}", desk.write("invoice.csv", &table))
    };

    let agreed = desk.settle(&format!("--strict {}", invoice(&|_| Some((0.0, 0.0)))));
    assert!(agreed.rows("differences.csv").is_empty());

    // The operator also bills a day that was never cleared.
    let whole = invoice(&|_| Some((0.0, 0.0)));
    let rows = std::fs::read_to_string(format!("{}/invoice.csv", desk.folder)).unwrap();
    desk.write(
        "invoice.csv",
        &format!("{rows}2025-05-21T00:00:00+02:00,5,250\n"),
    );
    assert!(desk.settle(&whole).rows("differences.csv").is_empty());
    let longer = desk.settle(&format!("{whole} --to 2025-05-21"));
    assert_eq!(texts(&longer, "differences.csv", "cause"), ["not settled"]);
    assert_eq!(longer.figure("/invoice/difference"), 250.0);

    // Each day is the sum of 24 hours, which were all rounded up.
    let mut sums = String::from("time,imbalance_mwh,amount\n");
    for hours in periods.chunks(24) {
        let sum = |column| hours.iter().map(|row| number(row, column)).sum::<f64>();
        let surplus = sum("delivered_mwh") - sum("sold_mwh") + 24.0 * 0.0004;
        sums += &format!(
            "{},{surplus},{}\n",
            hours[0]["time"],
            sum("balancing_revenue") + 24.0 * 0.004
        );
    }
    let summed = desk.settle(&format!("--invoice {}", desk.write("invoice.csv", &sums)));
    assert!(summed.rows("differences.csv").is_empty());

    // Days in UTC end two hours after the last settled one.
    let daily = "time,imbalance_mwh,amount\n2025-05-19T00:00Z,1,2\n2025-05-20T00:00Z,1,2\n";
    let daily = desk.settle(&format!("--invoice {}", desk.write("invoice.csv", daily)));
    assert_eq!(
        texts(&daily, "differences.csv", "cause").last().unwrap(),
        "not settled"
    );

    let checked = desk.settle(&invoice(&|index| match index {
        3 => Some((0.01, 0.0)),
        9 => Some((0.0, -1.0)),
        20 => Some((-400.0, 0.0)),
        21 => Some((400.0, 25.0)),
        30 => None,
        _ => Some((0.0, 0.0)),
    }));
    assert_eq!(checked.alerts(), ["invoice-differs"]);
    let times = [3, 9, 20, 21, 30].map(|index| periods[index]["time"].clone());
    assert_eq!(texts(&checked, "differences.csv", "time"), times);
    let causes = [
        "volume",
        "price",
        "volume",
        "volume and price",
        "not invoiced",
    ];
    assert_eq!(texts(&checked, "differences.csv", "cause"), causes);
    assert!((checked.numbers("differences.csv", "from_price")[3] - 25.0).abs() < 0.1);

    let refused = |content: &str| {
        let invoice = desk.write("invoice.csv", content);
        refusal(&desk.command(
            "settle",
            &format!("--from {FIRST} --to {LAST} --invoice {invoice}"),
        ))
    };
    assert!(
        refused("time,imbalance_mwh\n2025-05-19T00:00Z,1\n2025-05-19T01:00Z,1\n")
            .contains("amount")
    );
    let header = "time,imbalance_mwh,amount";
    assert!(
        refused(&format!(
            "{header}\n2025-05-19T00:00Z,1,2\n2025-05-19T01:00Z,1,\n"
        ))
        .contains("line 3")
    );
    assert!(
        refused(&format!(
            "{header}\n2024-05-19T00:00Z,1,2\n2024-05-19T01:00Z,1,2\n"
        ))
        .contains("settled days")
    );
}

#[test]
fn a_battery_is_settled_on_its_flows_and_without_them_on_its_trades() {
    let folder = folder([("empty", String::new())]);
    let scenario = "scenarios/solar-battery.toml";
    let bidding =
        format!("{QUICK} --strategy optimal --battery-price-model week --battery-start-mwh 0");
    let days = format!("--from {LAST} --to {LAST}");
    let backtest = run(&format!("backtest {scenario} {days} {bidding}"));
    let of_optimal = |name| -> Vec<Row> {
        let rows = backtest.rows(name).into_iter();
        rows.filter(|row| row["strategy"] == "optimal").collect()
    };
    let desk = format!("{scenario} --record {folder}/desk.db");
    run(&format!("bid {desk} --day {LAST} {bidding}"));
    let cleared = run(&format!("clear {desk} --day {LAST}"));
    let traded = cleared.numbers("battery.csv", "sold_mw");
    let planned = cleared.numbers("battery.csv", "charge_mw");

    let unmeasured = run(&format!("settle {desk} {days}"));
    let [battery] = &unmeasured.rows("statement.csv")[..] else {
        panic!("the battery belongs to the only site's line");
    };
    assert_eq!(battery["status"], "estimated");
    assert_eq!(battery["estimated_battery_periods"], "96");
    assert!(number(battery, "discharged_mwh") > 0.0);
    // It gives what it has sold, and may charge from spill beside what it has bought.
    let sold: f64 = traded.iter().map(|sold| sold.max(0.0) / 4.0).sum();
    assert!((number(battery, "discharged_mwh") - sold).abs() < 0.01);
    assert!(number(battery, "charged_mwh") > sold - traded.iter().sum::<f64>() / 4.0 - 0.01);

    // One meter at the connection shows the simulated plant, after its stops and spills, and the battery.
    let simulated = of_optimal("settlement.csv");
    let mut table = String::from("time,actual_mw,charge_mw,discharge_mw,imbalance_price\n");
    for (row, flows) in simulated.iter().zip(of_optimal("battery.csv")) {
        let meter = 4.0 * number(row, "delivered_mwh");
        table += &format!(
            "{},{meter},{},{},{}\n",
            row["time"], flows["charge_mw"], flows["discharge_mw"], row["surplus_price"]
        );
    }
    // With output to spare, it charges all that was planned, and so gives no more than it has stored.
    let mut sunny = String::from("time,actual_mw,imbalance_price\n");
    for row in &simulated {
        sunny += &format!("{},25,{}\n", row["time"], row["surplus_price"]);
    }
    let sunny = file("meters.csv", &sunny);
    let sunny = run(&format!("settle {desk} {days} --data {sunny}"))
        .rows("statement.csv")
        .remove(0);
    assert!((number(&sunny, "charged_mwh") - planned.iter().sum::<f64>() / 4.0).abs() < 0.1);

    let mut charging_only = String::from("time,actual_mw,charge_mw,imbalance_price\n");
    for row in &simulated {
        charging_only += &format!("{},5,0.5,50\n", row["time"]);
    }
    let charging_only = file("meters.csv", &charging_only);
    let half_measured = run(&format!("settle {desk} {days} --data {charging_only}"))
        .rows("statement.csv")
        .remove(0);
    assert_eq!(number(&half_measured, "charged_mwh"), 12.0);
    assert_eq!(half_measured["discharged_mwh"], battery["discharged_mwh"]);

    let meters = file("meters.csv", &table);
    let measured = run(&format!(
        "settle {desk} {days} --data {meters} --meter-includes-battery"
    ));
    assert_eq!(measured.summary()["status"], "measured");
    let net: f64 = simulated.iter().map(|row| number(row, "net")).sum();
    assert!((measured.figure("/portfolio/net_before_fees") - net).abs() < 0.05);
    assert_eq!(
        measured.figure("/desk/profit"),
        measured.figure("/portfolio/net_before_fees")
    );
}
