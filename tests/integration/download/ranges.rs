//! How a span of days is cut into requests, and what happens when one fails.

use super::*;

#[test]
fn entsoe_is_asked_for_less_than_a_month_and_a_refused_range_is_halved() {
    let winter = format!("{GENERATION} --download-from 2026-01-01 --download-to 2026-03-31");
    // The limit of today; a stricter one; and that with the status of success.
    for (most, status, calls) in [
        (1.month(), 400, 4),
        (10.days(), 400, 2 + 13),
        (10.days(), 200, 2 + 13),
    ] {
        let server = Server::new(move |call| entsoe_generation(call, most, status));
        let folder = TempDir::new().unwrap();
        assert_eq!(alerts(&server, &folder, &winter), (0, vec![]));
        assert_eq!(
            stored(&folder, "entsoe-generation-BE", "actual_mw").len(),
            90 * 24 - 1
        );
        assert_eq!(server.calls().len(), calls);
    }
}

#[test]
fn a_stretch_that_fails_blocks_no_other_and_is_all_that_is_asked_again() {
    let winter = format!("{GENERATION} --download-from 2026-01-01 --download-to 2026-03-31");
    let faults: [fn() -> Vec<u8>; 3] = [
        || reply(400, "", "no"),
        || ok("<html>Sorry</html>"),
        || reply(503, "", ""),
    ];
    for fault in faults {
        let is_bad = |call: &Call| entsoe_span(call).contains(&instant("2026-03-01T00:00Z"));
        let server = Server::new(move |call| {
            if is_bad(call) {
                fault()
            } else {
                entsoe_generation(call, 1.month(), 400)
            }
        });
        let folder = TempDir::new().unwrap();
        let (status, said) = server.run(folder.path(), &winter);
        assert!(
            status == 1 && said.contains("failed, 2026-02-06 to 2026-03-04"),
            "{said}"
        );
        assert_eq!(
            stored(&folder, "entsoe-generation-BE", "actual_mw").len(),
            (90 - 27) * 24 - 1
        );

        let mended = Server::new(|call| entsoe_generation(call, 1.month(), 400));
        assert_eq!(
            (mended.run(folder.path(), &winter).0, mended.calls().len()),
            (0, 1)
        );
    }
}

#[test]
fn a_service_that_serves_nothing_gets_few_calls() {
    type Answer = fn(&Call) -> Vec<u8>;
    let hangs_up: Answer = |_| Vec::new();
    let cases: [(Answer, usize); 5] = [
        (|_| reply(401, "", ""), 1),
        (|_| reply(403, "", "quota exceeded"), 1),
        (|_| reply(400, "", "quota exceeded"), 6),
        (|_| reply(400, "", ""), 6),
        (hangs_up, 4 + 1),
    ];
    for (answer, calls) in cases {
        let server = Server::new(answer);
        let folder = TempDir::new().unwrap();
        assert_eq!(
            alerts(&server, &folder, GENERATION),
            (1, vec!["download-failed".into()])
        );
        assert_eq!(server.calls().len(), calls);
    }
    let (_, said) =
        Server::new(|_| reply(401, "", "")).run(TempDir::new().unwrap().path(), GENERATION);
    assert!(said.contains("leaves 731 days to fetch"), "{said}");
}

#[test]
fn pages_are_joined_across_a_clock_change_and_final_days_are_not_asked_again() {
    let server = Server::new(|call| entsoe_prices(call, 0));
    let folder = TempDir::new().unwrap();
    let words = format!("{PRICES} --download-from 2025-10-20 --download-to 2025-10-29");
    assert_eq!(server.run(folder.path(), &words).0, 0);
    assert_eq!(
        values(&folder, FILE, PRICE),
        (22..22 + 241)
            .map(|hour| f64::from(hour % 24))
            .collect::<Vec<_>>()
    );
    assert_eq!(
        (server.run(folder.path(), &words).0, server.calls().len()),
        (0, 3)
    );

    std::fs::remove_file(folder.path().join(FILE)).unwrap();
    assert_eq!(
        (
            server.run(folder.path(), &words).0,
            values(&folder, FILE, PRICE).len()
        ),
        (0, 241)
    );
}

#[test]
fn passing_faults_are_tried_again_and_retry_after_is_kept() {
    let server = Server::new(|call| match call.number {
        0 => reply(429, "Retry-After: 2\r\n", "slow down"),
        1 => reply(500, "", ""),
        2 => {
            std::thread::sleep(Duration::from_secs(5));
            entsoe_prices(call, 1000)
        }
        _ => entsoe_prices(call, 0),
    });
    let folder = TempDir::new().unwrap();
    assert_eq!(
        server
            .run(
                folder.path(),
                &format!("{PRICES} {OCTOBER} --download-timeout 2")
            )
            .0,
        0
    );
    let calls = server.calls();
    assert!(calls.len() == 4 && calls[1].at - calls[0].at >= Duration::from_secs(2));
    assert_eq!(values(&folder, FILE, PRICE)[..3], [22.0, 23.0, 0.0]);
}

#[test]
fn the_last_day_is_whole_on_the_scenarios_clock() {
    let folder = TempDir::new().unwrap();
    let words = "download --source elia:solar --download-from 2026-11-03 --download-to 2026-11-04";
    assert_eq!(
        alerts(&Server::at(MORNING, elia), &folder, words),
        (0, vec![])
    );
    assert!(stored(&folder, "elia-solar", "actual_mw").contains_key(&instant("2026-11-04T23:45Z")));
}
