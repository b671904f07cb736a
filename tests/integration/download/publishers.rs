//! Each service's own parameters and replies.

use super::*;

#[test]
fn german_prices_come_from_the_coupled_auction_and_from_a_control_area() {
    let server = Server::new(|call| {
        let hours = || entsoe_span(call).step_by(HOUR as usize);
        if let Some(area) = call.query.get("controlArea_Domain") {
            let fields = format!("<area_Domain.mRID>{area}</area_Domain.mRID>");
            let point = "<imbalance_Price.amount>7</imbalance_Price.amount>";
            let reported = hours().filter(|_| area.starts_with("10YDE-"));
            return entsoe_document(
                call,
                reported.map(|hour| entsoe_series(hour, &fields, point)),
            );
        }
        // The second sequence fills the first page, as if the wish for the first were ignored.
        let position = "classificationSequence_AttributeInstanceComponent.position";
        assert_eq!(call.query[position], "1");
        let sequence = |number: i32| {
            let fields = format!("<{position}>{number}</{position}>");
            let point = format!("<price.amount>{number}</price.amount>");
            hours().map(move |hour| entsoe_series(hour, &fields, &point))
        };
        entsoe_document(call, sequence(2).chain(sequence(1)))
    });
    let sources = "--source entsoe:day-ahead-prices --source entsoe:imbalance-prices";
    let words = format!(
        "download --bidding-zone DE-LU {sources} --download-from 2026-05-01 --download-to 2026-05-05"
    );
    for (flags, area) in [
        ("", "10YDE-VE-------2"),
        ("--control-area Amprion", "10YDE-RWENET---I"),
    ] {
        let folder = TempDir::new().unwrap();
        assert_eq!(
            alerts(&server, &folder, &format!("{words} {flags}")),
            (0, vec![])
        );
        assert_eq!(
            values(
                &folder,
                "downloads/entsoe-day-ahead-prices-DE-LU/2026-05.csv",
                PRICE
            ),
            [1.0; 120]
        );
        let imbalance = "downloads/entsoe-imbalance-prices-DE-LU/2026-05.csv";
        assert_eq!(
            values(&folder, imbalance, "imbalance_price (EUR/MWh)"),
            [7.0; 120]
        );
        assert_eq!(
            server.calls().last().unwrap().query["controlArea_Domain"],
            area
        );
    }
}

#[test]
fn elexons_london_days_cover_the_auctions_days() {
    let server = Server::at("2026-10-26T01:20Z", elexon);
    let folder = TempDir::new().unwrap();
    let words = "download --bidding-zone GB --source elexon:imbalance-prices";
    assert_eq!(
        alerts(
            &server,
            &folder,
            &format!("{words} --download-from 2026-10-25")
        ),
        (0, vec![])
    );
    let prices = stored(
        &folder,
        "elexon-imbalance-prices",
        "imbalance_price (GBP/MWh)",
    );
    let numbers = (1..=48).chain(1..=50).chain(1..=2).map(f64::from);
    assert_eq!(
        prices,
        (instant("2026-10-24T00:00+01:00")..)
            .step_by(1800)
            .zip(numbers)
            .collect()
    );

    // Just after midnight the day has no price yet.
    let later = Server::at("2026-10-27T00:05Z", elexon);
    assert_eq!(
        alerts(
            &later,
            &folder,
            &format!("{words} --download-latest-prices")
        ),
        (0, vec![])
    );
    assert_eq!(later.calls().len(), 2);
    let stopped = Server::at("2026-10-27T12:00Z", |call, now| {
        elexon(call, now - 3 * HOUR)
    });
    assert_eq!(
        alerts(
            &stopped,
            &folder,
            &format!("{words} --download-latest-prices")
        )
        .1,
        ["download-stale"]
    );
}

const OMIE: &str = "download --bidding-zone ES --source omie:day-ahead-prices --source omie:ida1-prices \
                    --source omie:ida2-prices --source omie:ida3-prices";

#[test]
fn omies_auctions_keep_their_own_columns_in_their_newest_versions() {
    let server = Server::at("2026-10-25T14:00+01:00", omie);
    let folder = TempDir::new().unwrap();
    assert_eq!(
        alerts(
            &server,
            &folder,
            &format!("{OMIE} --download-from 2026-10-23")
        ),
        (0, vec![])
    );
    assert_eq!(
        server
            .run(
                folder.path(),
                "check --data downloads --bidding-zone ES --out clean"
            )
            .0,
        0
    );

    let prices_at = |time| {
        ["day_ahead", "ida1", "ida2", "ida3"].map(|auction| {
            let source = format!("omie-{}-prices-ES", auction.replace('_', "-"));
            stored(&folder, &source, &format!("{auction}_price (EUR/MWh)"))
                .get(&instant(time))
                .copied()
        })
    };
    assert_eq!(
        prices_at("2026-10-23T11:45+02:00"),
        [Some(48.2), Some(1048.2), Some(2048.2), None]
    );
    assert_eq!(
        prices_at("2026-10-24T12:00+02:00"),
        [Some(49.2), Some(1049.2), None, Some(3049.2)]
    );
    assert_eq!(
        prices_at("2026-10-25T12:00+01:00"),
        [Some(53.1), Some(1053.1), Some(2053.1), Some(3053.1)]
    );
    assert_eq!(
        prices_at("2026-10-26T00:00+01:00"),
        [Some(1.1), None, None, None]
    );

    let evening = Server::at("2026-10-25T17:00+01:00", omie);
    assert_eq!(
        alerts(
            &evening,
            &folder,
            &format!("{OMIE} --download-latest-prices")
        ),
        (0, vec![])
    );
    assert!(
        evening
            .calls()
            .iter()
            .all(|call| call.query["filename"].starts_with("marginalpibc_20261026"))
    );
    assert_eq!(
        prices_at("2026-10-26T00:00+01:00"),
        [Some(1.1), Some(1001.1), None, None]
    );
}

#[test]
fn an_auction_without_a_result_is_no_alert_and_one_that_is_not_published_is() {
    let folder = TempDir::new().unwrap();
    let words = "download --bidding-zone ES --source omie:ida2-prices --download-from 2026-10-23";
    assert_eq!(
        alerts(&Server::at("2026-10-24T09:00+02:00", omie), &folder, words),
        (0, vec![])
    );
    let stopped = Server::at("2026-10-25T09:00+01:00", |call, now| omie(call, now - DAY));
    assert_eq!(alerts(&stopped, &folder, words).1, ["download-stale"]);
}

#[test]
fn intraday_prices_neither_stand_in_for_day_ahead_ones_nor_sway_a_bid() {
    let folder = TempDir::new().unwrap();
    let server = Server::at("2025-05-09T12:00+02:00", omie);
    let words = "download --bidding-zone ES --source omie:ida1-prices --download-from 2025-05-07 --download-to 2025-05-08";
    assert_eq!(alerts(&server, &folder, words), (0, vec![]));
    let (status, said) = server.run(folder.path(), "prices --data downloads --bidding-zone ES");
    assert!(status == 1 && said.contains("no day_ahead_price"), "{said}");

    let bid = "bid scenarios/wind-dual.toml --day 2025-05-08 --model empirical --paths 200 --data data/synthetic-wind.csv";
    let with_intraday = format!("{bid} --data {}", folder.path().join("downloads").display());
    let [with, without] = [with_intraday.as_str(), bid].map(crate::common::run);
    assert_eq!(with.text("bids.csv"), without.text("bids.csv"));
    assert_eq!(
        with.summary()["strategies"],
        without.summary()["strategies"]
    );
    assert!(
        crate::common::attempt(&format!("{with_intraday} --driver ida1_price"))
            .stderr
            .contains("is not known")
    );
}

#[test]
fn weather_comes_from_runs_before_gate_closure_and_feeds_a_new_sites_bid() {
    let server = Server::new(open_meteo);
    let folder = TempDir::new().unwrap();
    let words =
        format!("download --bidding-zone BE --source open-meteo:weather --longitude 4 {OCTOBER}");
    let (status, said) = server.run(
        folder.path(),
        &format!("{words} --latitude 51 --gate-closure 06:00"),
    );
    assert!(
        status == 0
            && said.contains("NOT for commercial use")
            && said.contains("after gate closure"),
        "{said}"
    );
    let first_hours =
        |column| values(&folder, "downloads/open-meteo-weather/2025-10.csv", column)[..2].to_vec();
    assert_eq!(
        (first_hours("wind_speed_100m_ms"), first_hours("ghi_wm2")),
        (vec![22.0, 23.0], vec![23.0, 0.0])
    );
    assert!(
        server
            .run(folder.path(), &format!("{words} --latitude 52"))
            .1
            .contains("remove that folder")
    );

    assert_eq!(server.calls()[0].query["models"], "icon_global");
    let scenario = "[[source]]\nservice = 'open-meteo'\nseries = 'weather'\nmodel = 'ecmwf_ifs025'";
    std::fs::write(folder.path().join("other.toml"), scenario).unwrap();
    let other_model =
        format!("download other.toml --bidding-zone BE --latitude 51 --longitude 4 {OCTOBER}");
    assert!(
        server
            .run(folder.path(), &other_model)
            .1
            .contains("`icon_global`, and now `ecmwf_ifs025`")
    );
    assert_eq!(
        server
            .run(folder.path(), &format!("{other_model} --out other"))
            .0,
        0
    );
    assert_eq!(server.calls()[1].query["models"], "ecmwf_ifs025");

    let bid = "bid --data downloads --bidding-zone BE --capacity 9 --driver wind_speed_100m_ms --day 2025-10-26 --out today";
    assert_eq!(server.run(folder.path(), bid).0, 0);
    assert_eq!(values(&folder, "today/bids.csv", "bid_mw").len(), 100);
}

#[test]
fn energinet_is_asked_by_its_two_datasets_and_paged_within_its_rate_limit() {
    let server = Server::new(|call| {
        let [start, end] = ["start", "end"].map(|name| parsed(&call.query[name], "%FT%R"));
        let (clock, price, step) = if call.path.ends_with("Elspotprices") {
            ("HourUTC", "SpotPriceEUR", 3600)
        } else {
            ("TimeUTC", "DayAheadPriceEUR", 900)
        };
        let all = (start..end)
            .step_by(step)
            .map(|at| json!({ clock: written(at, "%FT%T"), "PriceArea": "DK2", price: 24.459999 }));
        let offset = call
            .query
            .get("offset")
            .map_or(0, |offset| offset.parse().unwrap());
        let records: Vec<Value> = all.clone().skip(offset).take(60).collect();
        ok(json!({ "total": all.count(), "records": records }).to_string())
    });
    let folder = TempDir::new().unwrap();
    let words = "download --bidding-zone DK2 --source energinet:day-ahead-prices --download-from 2025-09-30 --download-to 2025-10-01";
    assert_eq!(server.run(folder.path(), words).0, 0);
    let counts = ["09", "10"].map(|month| {
        values(
            &folder,
            &format!("downloads/energinet-day-ahead-prices-DK2/2025-{month}.csv"),
            PRICE,
        )
        .len()
    });
    let calls = server.calls();
    assert!(
        counts == [24, 96]
            && calls.len() == 3
            && calls[1].at - calls[0].at > Duration::from_millis(3333)
    );
}

#[test]
fn a_dutch_scenario_gets_no_german_prices_by_the_name_of_tennet() {
    let server = Server::new(|_| ok(NO_DATA));
    let words = "download --bidding-zone NL --source entsoe:imbalance-prices:TenneT";
    let (status, said) = server.run(TempDir::new().unwrap().path(), words);
    assert!(
        status == 2 && said.contains("German control area") && server.calls().is_empty(),
        "{said}"
    );
}
