//! Failures, rate limits, keys and proxies.

use super::*;

#[test]
fn one_service_fails_alone() {
    let server = Server::new(|call| {
        if call.path == "/api" {
            entsoe_prices(call, 0)
        } else {
            reply(400, "", "no such field")
        }
    });
    let folder = TempDir::new().unwrap();
    let (status, said) = server.run(
        folder.path(),
        &format!("{PRICES} --source elia:wind {OCTOBER}"),
    );
    assert!(
        status == 1 && said.contains("elia-wind failed") && said.contains("no such field"),
        "{said}"
    );
    assert_eq!(values(&folder, FILE, PRICE).len(), 73);
}

#[test]
fn a_run_that_is_killed_goes_on_where_it_stopped() {
    let server = Server::new(|call| {
        std::thread::sleep(Duration::from_secs(if call.number == 1 { 60 } else { 0 }));
        elia(call, instant(MORNING))
    });
    let folder = TempDir::new().unwrap();
    let words = "download --bidding-zone BE --source elia:solar --download-from 2025-01-01 --download-to 2025-03-10";
    let mut child = server.command(folder.path(), words).spawn().unwrap();
    while server.calls().len() < 2 && child.try_wait().unwrap().is_none() {
        std::thread::sleep(Duration::from_millis(20));
    }
    child.kill().and_then(|()| child.wait()).unwrap();
    assert_eq!(server.run(folder.path(), words).0, 0);
    let calls = server.calls();
    assert!(calls.len() == 3 && calls[2].query == calls[1].query);
    assert_eq!(
        values(&folder, "downloads/elia-solar/2025-03.csv", "actual_mw").len(),
        10 * 96
    );
}

#[test]
fn a_key_goes_to_its_own_host_and_nowhere_else() {
    let other = Server::new(|call| entsoe_prices(call, 0));
    let target = other.url.clone();
    let home = Server::new(move |call| {
        reply(
            302,
            &format!(
                "Location: {target}{}\r\n",
                call.raw.split(' ').nth(1).unwrap()
            ),
            "",
        )
    });
    let folder = TempDir::new().unwrap();
    let (status, said) = home.run(
        folder.path(),
        &format!(
            "{PRICES} --source open-meteo:weather --latitude 51 --longitude 4 {OCTOBER} --json"
        ),
    );
    assert!(
        status == 1 && said.contains("a redirect would take the key to"),
        "{said}"
    );
    assert!(home.calls().iter().all(|call| call.raw.contains(KEY)));
    assert!(other.calls().len() == 1 && !other.calls()[0].raw.contains(KEY));
    assert!(!said.contains(KEY) && !every_text(folder.path()).contains(KEY));

    let (status, said) = printed(
        home.command(folder.path(), PRICES)
            .env_remove("JACOBID_ENTSOE_KEY")
            .output()
            .unwrap(),
    );
    assert!(status == 1 && said.contains("JACOBID_ENTSOE_KEY"), "{said}");
}

#[test]
fn a_proxy_in_the_environment_is_used() {
    let server = Server::new(|call| entsoe_prices(call, 0));
    let proxy = Server::new(|_| reply(403, "", ""));
    let folder = TempDir::new().unwrap();
    let output = server
        .command(folder.path(), &format!("{PRICES} {OCTOBER}"))
        .env("ALL_PROXY", &proxy.url)
        .output()
        .unwrap();
    assert!(printed(output).0 == 1 && server.calls().is_empty() && !proxy.calls().is_empty());
}

#[test]
fn a_second_attempt_keeps_to_the_rate_limit() {
    let server = Server::new(|_| reply(503, "", ""));
    let folder = TempDir::new().unwrap();
    let words = "download --bidding-zone DK1 --source energy-charts:day-ahead-prices \
                 --source energinet:day-ahead-prices --download-from 2025-09-01 --download-to 2025-09-01";
    let mut child = server.command(folder.path(), words).spawn().unwrap();
    while server.calls().len() < 2 && child.try_wait().unwrap().is_none() {
        std::thread::sleep(Duration::from_millis(20));
    }
    // This is longer than the pause of Energinet's other datasets.
    std::thread::sleep(Duration::from_secs(4));
    child.kill().and_then(|()| child.wait()).unwrap();
    assert_eq!(server.calls().len(), 2);
}

#[test]
fn a_range_that_gets_no_reply_is_halved() {
    let server = Server::new(|call| match entsoe_span(call).count() as i64 > 14 * DAY {
        true => Vec::new(),
        false => entsoe_generation(call, 1.month(), 400),
    });
    let folder = TempDir::new().unwrap();
    let words = format!("{GENERATION} --download-from 2026-01-01 --download-to 2026-02-28");
    assert_eq!(alerts(&server, &folder, &words), (0, vec![]));
    assert_eq!(
        stored(&folder, "entsoe-generation-BE", "actual_mw").len(),
        59 * 24
    );
}
