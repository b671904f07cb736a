//! `backtest --bids`, and the strategy `given`.

use super::*;

fn words(flags: &str) -> String {
    format!("backtest --data {WIND_FILE} {QUICK} --model empirical --strategy optimal {flags}")
}

/// A file that offers these steps in every hour of the day.
fn hourly(steps: &[(f64, &str)]) -> File {
    wind_with(|row| {
        let step = |&(power, limit): &(f64, &str)| {
            with(timed(&row, &[("bid_mw", power)]), "limit_price", limit)
        };
        let steps = steps.iter().filter(|_| day(&row) == DAY);
        steps.map(step).collect()
    })
}

fn of_given(run: &Run, name: &str, column: &str) -> Vec<f64> {
    let mut rows = run.rows(name);
    rows.retain(|row| row["strategy"] == "given");
    rows.iter().map(|row| number(row, column)).collect()
}

/// A price that half of the day's hours reach.
fn median_price() -> f64 {
    let mut prices = of_day("day_ahead_price");
    prices.sort_by(f64::total_cmp);
    prices[12]
}

#[test]
fn a_step_sells_from_its_limit_up_and_what_is_not_taken_stops() {
    let limit = median_price();
    let bids = hourly(&[(10.0, ""), (30.0, &limit.to_string())]);
    let backtest = run(&words(&format!("--curtailable 1 --bids {bids}")));
    let prices = of_day("day_ahead_price").into_iter();
    let shares: Vec<f64> = prices
        .map(|price| if price >= limit { 1.0 } else { 0.25 })
        .collect();
    let sold: Vec<f64> = shares.iter().map(|share| 40.0 * share).collect();
    assert_close(
        &of_given(&backtest, "settlement.csv", "sold_mwh"),
        &sold,
        1e-6,
    );
    let outputs = of_day("actual_mw").into_iter().zip(shares);
    let delivered: Vec<f64> = outputs.map(|(output, share)| output * share).collect();
    assert_close(
        &of_given(&backtest, "settlement.csv", "delivered_mwh"),
        &delivered,
        1e-3,
    );
    assert!(backtest.has_alert("timing-unknown"));
}

#[test]
fn the_last_issue_before_gate_closure_replaces_a_products_whole_curve() {
    let issues = [
        ("2025-05-19 09:00", 1.0, ""),
        ("2025-05-19 09:00", 2.0, "-100"),
        ("2025-05-19 11:00", 4.0, ""),
        ("2025-05-19 12:01", 8.0, ""),
    ];
    let bids = wind_with(|row| {
        let issue = |&(issued, power, limit): &(&str, f64, &str)| {
            let step = with(timed(&row, &[("bid_mw", power)]), "limit_price", limit);
            with(step, "issued", issued)
        };
        issues
            .iter()
            .filter(|_| day(&row) == DAY)
            .map(issue)
            .collect()
    });
    let backtest = run(&words(&format!("--bids {bids}")));
    assert_close(
        &of_given(&backtest, "settlement.csv", "sold_mwh"),
        &[4.0; 24],
        1e-9,
    );
    assert!(backtest.tells("24 rows came after gate closure") && !backtest.tells("cannot vouch"));
}

#[test]
fn a_battery_alone_delivers_only_the_steps_that_clear() {
    let data = wind_with(|row| {
        let price = with(timed(&row, &[]), "day_ahead_price", &row["day_ahead_price"]);
        vec![with(price, "imbalance_price", &row["up_price"])]
    });
    let bids = file(
        "bids.csv",
        "time,end,bid_mw,limit_price\n\
         2025-05-20 03:00,2025-05-20 04:00,-10,\n\
         2025-05-20 08:00,2025-05-20 09:00,5,3000\n\
         2025-05-20 19:00,2025-05-20 20:00,5,-100\n",
    );
    let backtest = run(&format!(
        "backtest --data {data} {QUICK} --battery-mw 10 --battery-mwh 20 --battery-grid-charging \
         --battery-price-model week --bids {bids}"
    ));
    let mut expected = [0.0; 24];
    expected[3] = -10.0;
    expected[19] = 5.0;
    for column in ["sold_mwh", "delivered_mwh"] {
        assert_close(
            &of_given(&backtest, "settlement.csv", column),
            &expected,
            1e-6,
        );
    }
}

#[test]
fn holes_and_volumes_beyond_capacity_get_alerts() {
    let bids = hourly(&[(5000.0, "")]);
    let backtest = run(&words(&format!("--bids {bids} --to 2025-05-21")));
    assert!(backtest.has_alert("given-bids-too-large") && backtest.has_alert("given-bids-missing"));
    assert!(backtest.tells("no row for 24 products, first at 2025-05-21T00:00"));
}

#[test]
fn a_file_of_several_strategies_needs_a_choice() {
    let first = run(&words(&format!("--strategy point --from {DAY} --to {DAY}")));
    let again = words(&format!("--bids {}", first.path("bids.csv")));
    assert!(refusal(&again).contains("--where strategy="));
    let second = run(&format!("{again} --where strategy=point"));
    let sold = of_given(&second, "settlement.csv", "sold_mwh");
    assert_close(&sold, &of_day("forecast_mw"), 0.01);
}

#[test]
fn curves_that_no_auction_takes_are_refused_at_their_line() {
    let refused = |bids: File| refusal(&words(&format!("--bids {bids}")));
    let twice = refused(hourly(&[(1.0, "5"), (2.0, "5")]));
    assert!(
        twice.contains("line 3") && twice.contains("same product and limit"),
        "{twice}"
    );
    let falling = refused(hourly(&[(9.0, ""), (-2.0, "5")]));
    assert!(falling.contains("less at a higher price"), "{falling}");
    let quarter = "time,end,bid_mw\n2025-05-20 03:00,2025-05-20 03:15,1\n";
    let too_short = refused(file("bids.csv", quarter));
    assert!(
        too_short.contains("none of the auction's products"),
        "{too_short}"
    );
}

#[test]
fn a_later_issue_replaces_just_its_own_products_of_a_longer_row() {
    let bids = file(
        "bids.csv",
        "time,end,bid_mw,limit_price,issued\n\
         2025-05-20 12:00,2025-05-20 17:00,10,,2025-05-19 09:00\n\
         2025-05-20 12:00,2025-05-20 13:00,20,,2025-05-19 10:00\n\
         2025-05-20 14:00,2025-05-20 15:00,30,-400,2025-05-19 10:00\n\
         2025-05-20 16:00,2025-05-20 18:00,40,,2025-05-19 11:00\n",
    );
    let backtest = run(&words(&format!("--bids {bids}")));
    let sold = of_given(&backtest, "settlement.csv", "sold_mwh");
    assert_close(
        &sold[12..19],
        &[20.0, 10.0, 30.0, 10.0, 40.0, 40.0, 0.0],
        1e-9,
    );
}

#[test]
fn a_purchase_and_a_batterys_part_are_each_held_against_their_asset() {
    let purchase = hourly(&[(-5000.0, ""), (5000.0, "20")]);
    assert!(run(&words(&format!("--bids {purchase}"))).has_alert("given-bids-too-large"));

    for (power, is_too_large) in [(10, false), (100, true)] {
        let rows = format!("time,end,bid_mw,battery_mw\n{DAY} 12:00,{DAY} 13:00,100,{power}\n");
        let bids = file("bids.csv", &rows);
        let battery = "--battery-mw 10 --battery-mwh 20 --battery-price-model week";
        let alone = words(&format!("{battery} --bids {bids}")).replace("optimal", "given");
        let backtest = run(&alone);
        assert_eq!(backtest.has_alert("given-bids-too-large"), is_too_large);
    }
}

#[test]
fn a_limit_price_may_have_a_unit_and_no_column_is_passed_over() {
    let bids = |header: &str, cell: &str| {
        let rows = format!("time,end,bid_mw,{header}\n{DAY} 12:00,{DAY} 13:00,10,{cell}\n");
        file("bids.csv", &rows)
    };
    for (header, cell, sold) in [
        ("Limit price (EUR/MWh)", "3000", 0.0),
        ("Price (EUR/kWh)", "3", 0.0),
        ("comment", "3000", 10.0),
    ] {
        let file = bids(header, cell);
        let backtest = run(&words(&format!("--bids {file}")));
        assert_eq!(of_given(&backtest, "settlement.csv", "sold_mwh")[12], sold);
    }
    for (header, cell, reason) in [
        ("side", "buy", "not understood"),
        ("min_price", "500", "not understood"),
        ("auction", "ida1", "no row is for the auction day-ahead"),
    ] {
        let file = bids(header, cell);
        let message = refusal(&words(&format!("--bids {file}")));
        assert!(
            message.contains(header) && message.contains(reason),
            "{message}"
        );
    }
}
