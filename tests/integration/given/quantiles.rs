//! `--quantiles`, and the model `given`.

use jacobid::{Array, Command, Dataset, Settings};

use super::*;

/// P10, P50 and P90 at 40%, 50% and 55% of the vendor's forecast.
fn halved(sample: &Row) -> Row {
    let forecast = number(sample, "forecast_mw");
    let shares = [("q10", 0.4), ("q50", 0.5), ("q90", 0.55)];
    timed(
        sample,
        &shares.map(|(name, share)| (name, share * forecast)),
    )
}

fn share_of_vendor(share: f64) -> Vec<f64> {
    let forecasts = of_day("forecast_mw").into_iter();
    forecasts.map(|forecast| share * forecast).collect()
}

fn words(command: &str, data: impl ToString, quantiles: &File) -> String {
    let data = data.to_string();
    format!("{command} --data {data} {QUICK} --day {DAY} --quantiles {quantiles}")
}

fn two_sites() -> File {
    wind_with(|row| {
        ["a", "b"]
            .map(|site| with(row.clone(), "site", site))
            .into()
    })
}

#[test]
fn the_forecast_has_the_given_quantiles_and_tails_beyond_them() {
    let quantiles = wind_with(|row| vec![halved(&row)]);
    let forecast = run(&words("forecast", WIND_FILE, &quantiles));
    for (column, share) in [("q05", 0.372), ("q10", 0.4), ("q50", 0.5), ("q90", 0.55)] {
        let found = forecast.numbers("quantiles.csv", column);
        assert_close(&found, &share_of_vendor(share), 0.3);
    }
    assert!(forecast.tells("cannot vouch") && forecast.alerts().is_empty());
}

#[test]
fn recalibration_moves_quantiles_that_were_too_low() {
    let quantiles = wind_with(|row| vec![halved(&row)]);
    let forecast = run(&(words("forecast", WIND_FILE, &quantiles) + " --recalibrate"));
    let median: f64 = forecast.numbers("quantiles.csv", "q50").iter().sum();
    assert!(median > share_of_vendor(0.55).iter().sum());
}

#[test]
fn one_days_quantiles_are_enough_to_bid_without_a_vendor() {
    let data = wind_with(|row| vec![without(row, "forecast_mw")]);
    let quantiles = wind_with(|row| Vec::from_iter((day(&row) == DAY).then(|| halved(&row))));
    let bid = run(&words("bid", &data, &quantiles));
    let bids = bid.numbers("bids.csv", "bid_mw");
    assert_close(&bids, &share_of_vendor(0.5), 10.0);
    assert_eq!(bid.rows("bids.csv")[0]["model"], "given");
}

#[test]
fn an_issue_after_gate_closure_is_not_seen() {
    let issued = |row: &Row, clock: &str| {
        let eve = day(row).parse::<jiff::civil::Date>().unwrap().yesterday();
        format!("{} {clock}", eve.unwrap())
    };
    let quantiles = wind_with(|row| {
        let late = timed(&row, &[("q10", 1.0), ("q50", 2.0), ("q90", 3.0)]);
        vec![
            with(halved(&row), "issued", issued(&row, "11:00")),
            with(late, "issued", issued(&row, "12:01")),
        ]
    });
    let forecast = run(&words("forecast", WIND_FILE, &quantiles));
    let medians = forecast.numbers("quantiles.csv", "q50");
    assert_close(&medians, &share_of_vendor(0.5), 0.3);
    assert!(!forecast.tells("cannot vouch"));
}

#[test]
fn holes_and_crossed_quantiles_get_alerts_on_their_day_only() {
    let quantiles = wind_with(|row| match &row["time"][..13] {
        "2025-05-20T07" => vec![with(halved(&row), "q90", "")],
        "2025-05-20T09" => vec![with(halved(&row), "q90", 0)],
        _ => vec![halved(&row)],
    });
    let words = words("bid", WIND_FILE, &quantiles);
    let bid = run(&words);
    assert!(bid.has_alert("quantiles-missing") && bid.tells("1 period, first at 2025-05-20T07"));
    assert!(bid.has_alert("quantiles-crossed") && bid.tells("1 period, first at 2025-05-20T09"));
    assert_eq!(bid.rows("bids.csv").len(), 24);
    let next = run(&format!("{words} --day 2025-05-21"));
    assert!(!next.has_alert("quantiles-missing") && !next.has_alert("quantiles-crossed"));
}

#[test]
fn a_portfolio_takes_quantiles_by_site_or_for_its_total() {
    let data = two_sites();
    let for_total = wind_with(|row| vec![halved(&row)]);
    let total = run(&words("forecast", &data, &for_total));
    let lows = total.numbers("quantiles.csv", "q10");
    assert_close(&lows, &share_of_vendor(0.4), 0.3);
    assert!(!total.has_alert("quantiles-missing"));

    let by_site = wind_with(|row| {
        ["a", "b"]
            .map(|site| with(halved(&row), "site", site))
            .into()
    });
    let summed = run(&words("forecast", &data, &by_site));
    let medians = summed.numbers("quantiles.csv", "q50");
    assert_close(&medians, &share_of_vendor(1.0), 3.0);
}

#[test]
fn unusable_quantiles_are_refused_with_the_way_out() {
    let refused = |data: &dyn ToString, change: &dyn Fn(Row) -> Vec<Row>| {
        let quantiles = wind_with(|row| change(halved(&row)));
        refusal(&words("bid", data.to_string(), &quantiles))
    };
    let misspelt = refused(&two_sites(), &|row| vec![with(row, "site", "c")]);
    assert!(
        misspelt.contains("`c` is none of the sites (a, b)"),
        "{misspelt}"
    );
    let one_sided = refused(&WIND_FILE, &|row| vec![without(row, "q10")]);
    assert!(one_sided.contains("one below the median"), "{one_sided}");
    let in_kw = refused(&WIND_FILE, &|row| {
        let columns = ["q10", "q50", "q90"].into_iter();
        vec![columns.fold(row, |row, column| map(row, column, |mw| 1000.0 * mw))]
    });
    assert!(in_kw.contains("kW"), "{in_kw}");
    let no_file = attempt(&format!("bid {WIND} --model given")).stderr;
    assert!(no_file.contains("--quantiles"), "{no_file}");
}

#[test]
fn a_backtests_own_quantiles_come_back_with_the_same_score() {
    let backtest =
        format!("backtest --data {WIND_FILE} {QUICK} --strategy optimal --model empirical");
    let first = run(&format!(
        "{backtest} --model tracking --from {DAY} --to 2025-05-23"
    ));
    let again = format!(
        "{backtest} --model given --quantiles {}",
        first.path("quantiles.csv")
    );
    assert!(refusal(&again).contains("--where model="));

    let second = run(&format!("{again} --where model=empirical"));
    let summary = second.summary();
    let models = summary["forecasts"]["standings"].as_array().unwrap();
    let crps = |name: &str| {
        let model = models.iter().find(|model| model["model"] == name);
        model.unwrap()["score"].as_f64().unwrap()
    };
    assert!((crps("given") / crps("empirical") - 1.0).abs() < 0.02);
}

#[test]
fn quantiles_and_a_price_forecast_can_be_arrays() {
    let sample = rows(WIND_FILE);
    let start = sample[0]["time"].parse().unwrap();
    let array = |name: &str, value: &dyn Fn(&Row) -> Option<f64>| {
        let values = sample.iter().map(|row| value(row).unwrap_or(f64::NAN));
        Array::new(name, start, 60, &values.collect::<Vec<_>>())
    };
    let columns = [
        "actual_mw",
        "capacity_mw",
        "day_ahead_price",
        "up_price",
        "down_price",
    ];
    let mut arrays = columns
        .map(|name| array(name, &|row| row[name].parse().ok()))
        .to_vec();
    for name in ["q10", "q50", "q90"] {
        let value = |row: &Row| Some(number(&halved(row), name));
        arrays.push(array(&format!("quantiles:{name}"), &value));
    }
    arrays.push(array("price-forecast:q10", &|_| Some(40.0)));
    arrays.push(array("price-forecast:q90", &|_| Some(60.0)));

    let mut settings = Settings::default();
    settings.timezone = Some("Europe/Brussels".into());
    settings.day = Some(DAY.parse().unwrap());
    settings.paths = 200;
    let data = Dataset::from_arrays(arrays).unwrap();
    let report = Command::Bid.run_on(&data, &settings).unwrap();
    let quantiles = report.table("quantiles").unwrap();
    assert_close(
        quantiles.numbers("q50").unwrap(),
        &share_of_vendor(0.5),
        0.3,
    );
    let prices = report.table("products").unwrap();
    assert_close(prices.numbers("expected_price").unwrap(), &[50.0; 24], 0.5);
}

#[test]
fn the_median_fills_a_vendors_hole_in_a_bid_but_not_in_a_backtest() {
    let data = wind_with(|row| {
        vec![if day(&row) == DAY {
            with(row, "forecast_mw", "")
        } else {
            row
        }]
    });
    let quantiles = wind_with(|row| vec![halved(&row)]);
    let bid = run(&(words("bid", &data, &quantiles) + " --strategy point"));
    assert_close(
        &bid.numbers("bids.csv", "bid_mw"),
        &share_of_vendor(0.5),
        0.01,
    );

    let points = |flags: &str| {
        let backtest = run(&format!(
            "backtest --data {data} {QUICK} --from 2025-05-19 --to 2025-05-21 --strategy point \
             --model empirical {flags}"
        ));
        backtest.numbers("bids.csv", "bid_mw")
    };
    assert_eq!(
        points(&format!("--model given --quantiles {quantiles}")),
        points("")
    );
}
