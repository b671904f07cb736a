//! A site that goes missing, changes its capacity, or is a small part of a portfolio.

use super::*;

#[test]
fn a_missing_site_is_told_until_it_is_retired() {
    let portfolio = |columns: &'static [&str]| {
        wind_with(move |row| {
            let lost = between(
                with(row.clone(), "site", "lost"),
                ["2025-05-01", "2026"],
                |row| {
                    columns
                        .iter()
                        .fold(row, |row, column| with(row, column, ""))
                },
            );
            [vec![with(row, "site", "kept")], lost].concat()
        })
    };
    let alone = run(&format!("bid {WIND}")).figure("/energy/0/mean_mwh");
    for (columns, is_bid) in [
        (&["forecast_mw"][..], true),
        (&["forecast_mw", "actual_mw"], false),
    ] {
        let data = portfolio(columns);
        let told = bid(WIND, &data, "");
        assert_eq!(
            (told.alerts(), &told.summary()["alerts"][0]["site"]),
            (vec!["site-missing".into()], &"lost".into())
        );
        assert_eq!(told.figure("/energy/0/mean_mwh") > 1.2 * alone, is_bid);

        let retired = file(
            "s.toml",
            "timezone = 'Europe/Brussels'\n[[site]]\nname = 'lost'\nlast-day = 2025-04-30",
        );
        assert_eq!(bid(&retired.to_string(), &data, "--paths 500").stderr, "");
    }
}

#[test]
fn a_changed_capacity_is_told_and_an_incredible_one_is_not_believed() {
    let clean = run(&format!("bid {WIND}"));
    for factor in [1.5, 1000.0] {
        let data = wind_with(|row| {
            between(row, [DAY, "2026"], |row| {
                map(row, "capacity_mw", |power| power * factor)
            })
        });
        let run = bid(WIND, &data, "");
        assert_eq!(run.alerts()[0], "capacity-changed");
        assert!(factor < 3.0 || bid_change(&run, &clean) == 0.0);
    }
}

#[test]
fn a_doubt_about_a_small_part_of_a_portfolio_is_a_note() {
    for (size, is_alert) in [(0.5, true), (0.02, false)] {
        let data = wind_with(|row| {
            let columns = ["forecast_mw", "actual_mw", "capacity_mw"];
            let second = columns.iter().fold(row.clone(), |row, column| {
                map(row, column, |power| size * power)
            });
            let second = with(second, "site", "second");
            let derated = between(second, ["2025-05-15", "2026"], |row| {
                map(row, "actual_mw", |power| 0.4 * power)
            });
            [vec![with(row, "site", "first")], derated].concat()
        });
        let morning = bid(WIND, &data, "");
        assert!(morning.tells("second: over the last 5 measured days"));
        assert_eq!(morning.has_alert("meter-level"), is_alert);
    }
}
