//! What a user meets: refusals, warnings, the terminal, and the commands shown in the docs.

use std::process::{Command, Stdio};

use crate::common::*;

const BINARY: &str = env!("CARGO_BIN_EXE_jacobid");

#[test]
fn bad_input_gets_one_message_and_no_file() {
    let without = |column: &'static str| {
        wind_with(move |row| vec![row.into_iter().filter(|(name, _)| name != column).collect()])
    };
    let in_kilowatts = wind_with(|row| vec![map(row, "actual_mw", |power| power * 1000.0)]);
    let no_actual = without("actual_mw");
    let no_capacity = without("capacity_mw");
    let mistyped = file("s.toml", "capcity = 3");
    let far = file(
        "far.csv",
        "time,price\n1901-01-01T00:00Z,1\n1901-01-01T01:00Z,1\n",
    );
    let cases = [
        (format!("bid --data {no_actual}"), 1, "no actual_mw column"),
        (format!("bid --data {no_capacity}"), 1, "--capacity MW"),
        (
            format!("bid --data {in_kilowatts}"),
            1,
            "line 2, column `actual_mw`",
        ),
        (
            format!("bid --data data/synthetic-wind.csv --data {far}"),
            1,
            "limit of 120 years",
        ),
        (format!("bid {WIND} --day 2025-02-10"), 1, "needs 14 days"),
        (
            format!("bid {WIND} --day 2025-07-01"),
            1,
            "no forecast_mw for 2025-07-01",
        ),
        (
            format!("bid {WIND} --market single"),
            1,
            "no imbalance_price column",
        ),
        (
            format!("bid {WIND} --map actual_mw=Meter"),
            1,
            "no header `Meter`",
        ),
        (format!("bid {WIND} --fitted README.md"), 1, "not JSON"),
        (
            "prices scenarios/wind-dual.toml --day 2025-02-10".into(),
            1,
            "needs 28 days",
        ),
        (
            "bid --data nowhere.csv".into(),
            1,
            "cannot read nowhere.csv",
        ),
        (format!("bid {mistyped}"), 2, "did you mean `capacity`?"),
        (
            format!("bid {WIND} --model trackng"),
            2,
            "did you mean `tracking`?",
        ),
        (
            format!("bid {WIND} --driver actual_mw"),
            2,
            "not known for the delivery day",
        ),
        (
            format!("bid {WIND} --strategy perfect"),
            2,
            "use it in `backtest`",
        ),
        (format!("bid {WIND} --risk-weight NaN"), 2, "finite"),
        (
            "bid scenarios/wind-dual.toml --paths 2000000".into(),
            2,
            "out of range",
        ),
    ];
    for (words, status, message) in cases {
        let run = attempt(&words);
        assert!(
            run.status == Some(status)
                && run.stderr.contains(message)
                && run.stderr.lines().count() == 1,
            "{words}: {:?} {}",
            run.status,
            run.stderr
        );
        assert!(run.wrote_nothing());
    }
}

#[test]
fn check_flags_suspect_values_and_nothing_in_sound_data() {
    assert_eq!(
        [SOLAR, WIND]
            .map(|scenario| run(&format!("check {scenario}")).summary()["warnings"].to_string()),
        ["[]", "[]"]
    );
    let mut earlier = std::collections::VecDeque::from(["0".to_owned(), "0".into()]);
    let late = wind_with(|row| {
        earlier.push_back(row["forecast_mw"].clone());
        vec![with(row, "forecast_mw", earlier.pop_front().unwrap())]
    });
    let on_a_day = |power: f64| {
        wind_with(move |row| {
            vec![if day(&row) == "2025-03-03" {
                with(row, "actual_mw", power)
            } else {
                row
            }]
        })
    };
    let counter = wind_with(|row| vec![with(row.clone(), "actual_mw", &row["time"][11..13])]);
    let placeholder = wind_with(|row| {
        vec![match &row["time"][..13] {
            "2025-03-03T12" => with(row, "up_price", -9999),
            "2025-03-03T13" => with(row, "up_price", -999),
            _ => row,
        }]
    });
    for (data, flags, warning) in [
        (late, "", "shifted 120 minutes earlier"),
        (on_a_day(33.0), "", "stuck"),
        (counter, "", "running total"),
        (placeholder, "", "up_price is -9999 or the like in 1 period"),
        (on_a_day(130.0), "", "over capacity"),
        (on_a_day(-999.0), "", "count as missing"),
        (on_a_day(0.0), "--technology solar", "at night"),
    ] {
        let run = run(&format!("check {WIND} --data {data} {flags}"));
        assert!(run.stderr.contains(warning), "{warning}: {}", run.stderr);
    }
}

#[test]
fn checks_own_file_and_a_folder_of_overlapping_parts_bid_alike() {
    let expected = run(&format!("bid {WIND}")).rows("bids.csv");
    let checked = run(&format!("check {WIND}"));
    assert_eq!(
        run(&format!("bid {WIND} --data {}", checked.path("data.csv"))).rows("bids.csv"),
        expected
    );
    let folder = tempfile::tempdir().unwrap();
    let text = checked.text("data.csv");
    let lines: Vec<&str> = text.lines().collect();
    std::fs::write(folder.path().join("a.csv"), lines[..2000].join("\n")).unwrap();
    std::fs::write(
        folder.path().join("b.csv"),
        [&lines[..1], &lines[1500..]].concat().join("\n"),
    )
    .unwrap();
    assert_eq!(
        run(&format!("bid {WIND} --data {}", folder.path().display())).rows("bids.csv"),
        expected
    );
}

#[test]
fn users_text_stays_text() {
    let data = wind_with(|row| {
        ["=1+1", "<script>x()</script>"]
            .map(|site| with(row.clone(), "site", site))
            .to_vec()
    });
    let run = run(&format!(
        "backtest {WIND} --data {data} --from 2025-05-30 --model empirical --per-site"
    ));
    assert!(
        run.text("site-quantiles.csv").contains(",'=1+1,")
            && !run.text("site-quantiles.csv").contains(",=1+1")
    );
    assert!(
        run.text("report.html").contains("&lt;script&gt;x()")
            && !run.text("report.html").contains("<script>x()")
    );
}

#[test]
fn output_fits_a_terminal_without_colour() {
    for command in [
        "bid",
        "backtest --from 2025-05-01",
        "fit",
        "forecast",
        "check",
        "prices --from 2025-05-01 --days-ahead 2",
        "prices --list",
        "bid --help",
    ] {
        let run = run(&format!("{command} {SOLAR}"));
        assert!(
            run.stdout.lines().count() > 3
                && run
                    .stdout
                    .lines()
                    .all(|line| line.chars().count() <= 100 && !line.contains('\x1b')),
            "{}",
            run.stdout
        );
    }
}

#[test]
fn a_closed_pipe_is_no_error() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let output = Command::new(BINARY)
        .arg("bid")
        .args(WIND.split(' '))
        .stdout(writer)
        .output()
        .unwrap();
    assert_eq!((output.status.code(), output.stderr), (Some(0), Vec::new()));
}

#[cfg(unix)]
#[test]
fn an_interrupt_while_writing_leaves_whole_files() {
    let folder = tempfile::tempdir().unwrap();
    let mut child = Command::new(BINARY)
        .args(["forecast", "scenarios/solar-single.toml", "--out"])
        .arg(folder.path())
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    while folder.path().read_dir().unwrap().next().is_none() && child.try_wait().unwrap().is_none()
    {
        std::thread::yield_now();
    }
    Command::new("sh")
        .arg("-c")
        .arg(format!("kill -INT {}", child.id()))
        .status()
        .unwrap();
    child.wait().unwrap();
    let mut names: Vec<_> = folder
        .path()
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().file_name())
        .collect();
    names.sort();
    assert_eq!(
        names,
        [
            ".jacobid-outputs",
            "paths.csv",
            "quantiles.csv",
            "report.html",
            "summary.json"
        ]
    );
    assert_eq!(
        std::fs::read_to_string(folder.path().join("paths.csv"))
            .unwrap()
            .lines()
            .count(),
        97
    );
}

/// Runs every `jacobid` line of the `sh` blocks, in order, in an empty folder.
#[test]
fn the_commands_in_the_readme_and_the_guide_run() {
    for page in ["README.md", "docs/guide.md"] {
        let folder = tempfile::tempdir().unwrap();
        let text = std::fs::read_to_string(page).unwrap().replace("\\\n", "");
        let lines = text
            .split("```sh\n")
            .skip(1)
            .flat_map(|block| block.split("```").next().unwrap().lines());
        let mut count = 0;
        for line in lines.map(|line| line.split(" #").next().unwrap()) {
            let (words, home) = match (
                line.strip_prefix("jacobid "),
                line.strip_prefix("cargo run --release -- "),
            ) {
                (Some(words), _) => (words, folder.path()),
                (_, Some(words)) => (words, std::path::Path::new(".")),
                _ => continue,
            };
            let output = Command::new(BINARY)
                .args(words.split_whitespace())
                .current_dir(home)
                .output()
                .unwrap();
            assert!(
                output.status.success(),
                "{line}: {}",
                String::from_utf8_lossy(&output.stderr)
            );
            count += 1;
        }
        assert!(count >= 3, "{page}");
    }
}

#[test]
fn the_scenario_reference_lists_every_key() {
    let reference = std::fs::read_to_string("docs/scenario.md").unwrap();
    let settings = serde_json::to_value(jacobid::Settings::default()).unwrap();
    for key in settings.as_object().unwrap().keys().chain(
        ["greek", "battery"]
            .iter()
            .flat_map(|table| settings[table].as_object().unwrap().keys()),
    ) {
        assert!(
            reference.contains(&format!("`{key}`")) || reference.contains(&format!("[{key}]")),
            "{key}"
        );
    }
}

#[test]
fn a_terminal_gets_one_screen_with_the_headline_last_and_a_pipe_every_row() {
    let mut settings =
        jacobid::Settings::from_scenario("scenarios/solar-single.toml".as_ref(), None).unwrap();
    settings.paths = 200;
    settings.currency = None;
    settings.from = Some(jiff::civil::date(2025, 5, 15));
    for (command, opening) in [
        (jacobid::Command::Bid, "Offer"),
        (jacobid::Command::Backtest, "On "),
    ] {
        let report = command.run(&settings).unwrap();
        let screen = report.brief(80);
        let piped = report.to_string();
        assert!(
            screen.lines().count() < 24 && screen.lines().all(|line| line.chars().count() <= 80),
            "{screen}"
        );
        assert!(
            screen.rsplit("\n\n").next().unwrap().starts_with(opening),
            "{screen}"
        );
        assert!(piped.lines().count() > screen.lines().count() && !piped.contains('¤'));
    }
}
