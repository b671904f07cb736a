//! A morning from download to bids, and sources that keep or miss their publishing schedules.

use super::*;

#[test]
fn the_belgian_example_goes_from_init_to_tomorrows_bids() {
    let server = Server::at(MORNING, belgium);
    let folder = belgian_example(&server);
    let download = "download --download-from 2026-08-15";
    let (status, first) = server.run(folder.path(), download);
    assert!(
        status == 0
            && first.contains("Elia Open Data Licence")
            && first.contains("CC BY 4.0. Fetched"),
        "{first}"
    );

    // Three datasets of solar output and two of imbalance prices join without a seam.
    let start = "2026-08-15T00:00+02:00";
    let now = MORNING;
    assert_eq!(
        stored(&folder, "elia-solar", "actual_mw"),
        quarter_hours(start, now, solar_output)
    );
    let prices = stored(
        &folder,
        "elia-imbalance-prices",
        "imbalance_price (EUR/MWh)",
    );
    assert_eq!(prices, quarter_hours(start, now, imbalance_price));
    let mut forecast = quarter_hours(start, "2026-10-28T00:00+01:00", solar_forecast);
    forecast.extend(quarter_hours(
        "2026-11-02T00:00+01:00",
        "2026-11-22T00:00+01:00",
        solar_forecast,
    ));
    assert_eq!(stored(&folder, "elia-solar", "forecast_mw"), forecast);

    let calls = server.calls().len();
    let (status, said) = server.run(
        folder.path(),
        "backtest --paths 200 --model calibrated --strategy optimal --out year",
    );
    assert!(
        status == 0 && said.contains("optimal earned") && said.contains("EUR"),
        "{said}"
    );
    let (status, said) = server.run(folder.path(), "bid --paths 200 --out today");
    assert!(status == 0 && said.contains("expected revenue"), "{said}");
    let bids = rows(folder.path().join("today/bids.csv").to_str().unwrap());
    assert_eq!(
        (bids.len(), bids[0]["time"].as_str()),
        (96, "2026-11-21T00:00:00+01:00")
    );
    let midday = number(&bids[52], "bid_mw") / solar_forecast(instant(&bids[52]["time"]));
    assert!((0.8..1.2).contains(&midday), "{midday}");
    assert_eq!(
        server.calls().len(),
        calls,
        "no other command touches the network"
    );

    let (status, again) = server.run(folder.path(), download);
    assert!(status == 0 && !again.contains("Licence"), "{again}");
    let history = server
        .calls()
        .split_off(calls)
        .into_iter()
        .filter(|call| ["ods032", "ods209"].contains(&elia_dataset(call)));
    assert_eq!(
        history
            .map(|call| elia_span(&call).count() as i64 / DAY)
            .sum::<i64>(),
        31
    );
}

#[test]
fn a_bid_for_another_day_than_the_next_auctions_is_an_alert_unless_the_day_is_named() {
    let server = Server::at("2027-03-27T11:15+01:00", belgium);
    let folder = belgian_example(&server);
    assert_eq!(
        alerts(&server, &folder, "download --download-from 2027-02-15"),
        (0, vec![])
    );
    let bid = |now, flags: &str| {
        alerts(
            &Server::at(now, belgium),
            &folder,
            &format!("bid --model empirical --paths 200 --out today {flags}"),
        )
    };
    assert_eq!(bid("2027-03-27T12:00+01:00", ""), (0, vec![]));
    assert_eq!(
        values(&folder, "today/bids.csv", "bid_mw").len(),
        92,
        "the clocks go forward"
    );
    assert_eq!(
        bid("2027-03-27T12:01+01:00", ""),
        (3, vec!["gate-passed".into()])
    );
    assert_eq!(
        bid("2027-05-01T09:00+02:00", ""),
        (3, vec!["gate-passed".into()])
    );
    assert_eq!(
        bid("2027-03-26T11:15+01:00", ""),
        (3, vec!["day-not-next".into()])
    );
    assert_eq!(
        bid("2027-05-01T09:00+02:00", "--day 2027-03-28"),
        (0, vec![])
    );
    let without_sources = "--data downloads --bidding-zone BE --strict";
    assert_eq!(bid("2027-05-01T09:00+02:00", without_sources), (0, vec![]));
}

#[test]
fn a_dataset_that_falls_silent_is_an_alert_even_beside_one_that_works() {
    let cases = [
        (
            "ods210",
            "`ods210` has no forecast_mw from 2026-11-20 on, but should reach 2026-11-22T00:00:00+01:00",
        ),
        (
            "ods209",
            "`ods209` has no actual_mw after 2026-11-16T00:00:00+01:00",
        ),
        (
            "ods162",
            "`ods162` has no imbalance_price from 2026-11-20 on",
        ),
        (
            "ods134",
            "`ods134` has no imbalance_price after 2026-11-16T00:00:00+01:00",
        ),
        (
            "/price",
            "`price` has no day_ahead_price after 2026-11-17T00:00:00+01:00",
        ),
    ];
    for (silent, complaint) in cases {
        let server = Server::at(MORNING, move |call, now| match call.path.contains(silent) {
            true if silent == "ods210" => ok("[]"),
            true => belgium(call, now - 4 * DAY),
            false => belgium(call, now),
        });
        let folder = belgian_example(&server);
        let (status, said) =
            server.run(folder.path(), "download --download-from 2026-11-12 --json");
        assert!(status == 3 && said.contains(complaint), "{silent}: {said}");
        assert_eq!(
            said.matches("download-stale").count(),
            1,
            "{silent}: {said}"
        );
    }
}

#[test]
fn services_that_keep_their_schedules_raise_no_alert_at_any_hour() {
    let folder = TempDir::new().unwrap();
    let sources = "--source elia:solar --source elia:imbalance-prices --source energy-charts:day-ahead-prices";
    // Without a time zone, the scenario's days are not Elia's.
    let words = format!("download {sources}:BE --download-from 2026-10-29");
    for time in [
        "00:05", "00:20", "01:10", "10:59", "11:10", "12:54", "16:00", "23:59",
    ] {
        let server = Server::at(&format!("2026-11-03T{time}+01:00"), belgium);
        assert_eq!(alerts(&server, &folder, &words), (0, vec![]), "at {time}");
    }
    let output = quarter_hours(
        "2026-10-29T00:00+01:00",
        "2026-11-03T23:45+01:00",
        solar_output,
    );
    assert_eq!(stored(&folder, "elia-solar", "actual_mw"), output);
}

#[test]
fn an_update_of_the_latest_prices_asks_only_for_what_is_missing() {
    let morning = Server::at(MORNING, belgium);
    let folder = belgian_example(&morning);
    assert_eq!(
        morning
            .run(folder.path(), "download --download-from 2026-11-19")
            .0,
        0
    );
    let update = |now| {
        let server = Server::at(now, belgium);
        assert_eq!(
            alerts(&server, &folder, "download --download-latest-prices"),
            (0, vec![]),
            "at {now}"
        );
        let name = |call: &Call| {
            if call.path == "/price" {
                "price".into()
            } else {
                elia_dataset(call).to_owned()
            }
        };
        let mut asked: Vec<String> = server.calls().iter().map(name).collect();
        asked.sort();
        asked
    };
    assert_eq!(update("2026-11-20T11:30+01:00"), ["ods162", "price"]);
    assert_eq!(update("2026-11-20T13:00+01:00"), ["ods162", "price"]);
    assert_eq!(update("2026-11-20T23:45+01:00"), ["ods162"]);
    assert_eq!(
        update("2026-11-21T00:15+01:00"),
        ["ods134", "ods162", "price"]
    );
    let mut prices = quarter_hours(
        "2026-11-19T00:00+01:00",
        "2026-11-21T00:15+01:00",
        imbalance_price,
    );
    // Yesterday's last quarter hour has left the live dataset, and is not yet in the history.
    prices.remove(&instant("2026-11-20T23:45+01:00"));
    assert_eq!(
        stored(
            &folder,
            "elia-imbalance-prices",
            "imbalance_price (EUR/MWh)"
        ),
        prices
    );
    assert_eq!(
        stored(&folder, "energy-charts-day-ahead-prices-BE", PRICE).len(),
        3 * 96
    );

    let daily = Server::at("2026-11-21T11:15+01:00", belgium);
    assert_eq!(
        alerts(&daily, &folder, "download --download-from 2026-11-19"),
        (0, vec![])
    );
    let prices = quarter_hours(
        "2026-11-19T00:00+01:00",
        "2026-11-21T11:15+01:00",
        imbalance_price,
    );
    assert_eq!(
        stored(
            &folder,
            "elia-imbalance-prices",
            "imbalance_price (EUR/MWh)"
        ),
        prices
    );
}

#[test]
fn a_forecast_that_comes_after_the_gate_is_an_alert_only_at_first() {
    let server = Server::new(|call| entsoe_wind(call, |_| true));
    let folder = TempDir::new().unwrap();
    let words = "download --bidding-zone BE --source entsoe:forecast --technology wind --strict --download-from 2026-11-18";
    assert_eq!(
        alerts(
            &server,
            &folder,
            &format!("{words} --download-to 2026-11-20")
        ),
        (3, vec!["published-late".into()])
    );
    let (status, said) = server.run(folder.path(), words);
    assert!(status == 0 && said.contains("after gate closure"), "{said}");
}

#[test]
fn missing_days_are_named_on_every_run_and_raise_no_alert() {
    let server = Server::at(MORNING, |call, now| {
        match call.query["filename"].contains("_2026101") {
            true => reply(404, "", ""),
            false => omie(call, now),
        }
    });
    let folder = TempDir::new().unwrap();
    let words = "download --bidding-zone ES --source omie:day-ahead-prices --download-from 2026-10-16 \
                 --download-to 2026-10-22 --strict";
    for _ in 0..2 {
        let (status, said) = server.run(folder.path(), words);
        assert!(
            status == 0 && said.contains("no values for 4 days: 2026-10-16, 2026-10-17"),
            "{said}"
        );
    }
    let prices = stored(&folder, "omie-day-ahead-prices-ES", PRICE);
    assert_eq!(
        prices[&instant("2026-10-22T00:00+02:00")],
        1.3,
        "the third version, although there is no second"
    );
}
