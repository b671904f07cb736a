//! What a run does to its output folder, and what it says of flags that it ignores.

use std::path::Path;
use std::process::{Child, Command, Stdio};

use crate::common::*;

const ORDERS: &str = "--bidding-zone BE --orders curve --per-site";

fn start(words: &str, folder: &Path) -> Child {
    let mut command = Command::new(env!("CARGO_BIN_EXE_jacobid"));
    command
        .args(words.split_whitespace())
        .arg("--out")
        .arg(folder);
    command
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap()
}

/// Gives what it said on standard error.
fn run_into(words: &str, folder: &Path) -> String {
    let output = start(words, folder).wait_with_output().unwrap();
    let stderr = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.success(), "{words}: {stderr}");
    stderr
}

fn visible_files(folder: &Path) -> Vec<String> {
    let names = folder
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let mut names: Vec<String> = names.filter(|name| !name.starts_with('.')).collect();
    names.sort();
    names
}

#[test]
fn a_command_removes_its_own_earlier_outputs_and_no_others() {
    let folder = tempfile::tempdir().unwrap();
    let out = folder.path();
    std::fs::write(out.join("battery.csv"), "the user's own").unwrap();
    run_into(&format!("bid {WIND} {ORDERS}"), out);
    run_into(&format!("fit {WIND} --model empirical"), out);
    std::fs::write(out.join("site-quantiles.csv"), "edited by the user").unwrap();
    assert!(
        run_into(&format!("bid {WIND}"), out).contains("site-quantiles.csv is from an earlier run")
    );
    let kept = [
        "battery.csv",
        "bids.csv",
        "model.json",
        "quantiles.csv",
        "report.html",
        "site-quantiles.csv",
        "summary.json",
    ];
    assert_eq!(visible_files(out), kept);
}

#[test]
fn orders_from_a_release_that_kept_no_list_are_removed_too() {
    let folder = tempfile::tempdir().unwrap();
    run_into(&format!("bid {WIND} {ORDERS}"), folder.path());
    std::fs::remove_file(folder.path().join(".jacobid-outputs")).unwrap();
    run_into(&format!("bid {WIND}"), folder.path());
    assert_eq!(
        visible_files(folder.path()),
        ["bids.csv", "quantiles.csv", "report.html", "summary.json"]
    );
}

#[test]
fn a_run_waits_for_another_that_is_writing_into_its_folder() {
    let folder = tempfile::tempdir().unwrap();
    let other_run = std::fs::File::create(folder.path().join(".jacobid-outputs")).unwrap();
    other_run.lock().unwrap();
    let mut child = start(&format!("bid {WIND}"), folder.path());
    // Its four drafts are the last that it does before it asks for the lock.
    while folder.path().read_dir().unwrap().count() < 5 {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::yield_now();
    }
    std::thread::sleep(std::time::Duration::from_millis(200));
    assert_eq!(visible_files(folder.path()), [""; 0]);

    drop(other_run);
    assert!(child.wait().unwrap().success());
    assert_eq!(visible_files(folder.path()).len(), 4);
}

#[test]
fn no_command_overwrites_its_input() {
    let sample = std::fs::read_to_string("data/synthetic-wind.csv").unwrap();
    for (command, name) in [
        ("prices --model naive", "prices.csv"),
        ("check", "data.csv"),
        ("bid", "bids.csv"),
    ] {
        let input = folder([(name, sample.clone())]);
        for data in [format!("{}/./{name}", input), input.to_string()] {
            let words = format!("{command} --data {data} --timezone Europe/Brussels");
            let output = start(&words, input.to_string().as_ref())
                .wait_with_output()
                .unwrap();
            assert_eq!(output.status.code(), Some(1), "{words}");
            assert!(
                String::from_utf8_lossy(&output.stderr).contains("would overwrite this input"),
                "{words}"
            );
            assert_eq!(visible_files(input.to_string().as_ref()), [name]);
            assert_eq!(
                std::fs::read_to_string(format!("{}/{name}", input)).unwrap(),
                sample
            );
        }
    }
}

#[test]
fn a_flag_that_changes_nothing_gets_a_warning_and_keeps_the_exit_status() {
    let plain = run(&format!("bid {WIND} --strict --holiday 2025-05-01"));
    assert_eq!(plain.stderr, "");
    let ignored = [
        "--forecast mine.csv",
        "--from 2025-05-01",
        "--to 2025-05-03",
        "--sweep band",
        "--revision 2",
    ];
    let warned = run(&format!(
        "bid {WIND} --strict --holiday 2025-05-01 {}",
        ignored.join(" ")
    ));
    assert_eq!(warned.text("bids.csv"), plain.text("bids.csv"));
    assert_eq!(warned.stderr.lines().count(), ignored.len());
    assert!(
        ignored
            .iter()
            .all(|flag| warned.stderr.contains(flag.split(' ').next().unwrap())),
        "{}",
        warned.stderr
    );
    assert!(
        warned
            .stderr
            .contains("warning: `bid` ignores --forecast; it is for `score`")
    );
}

#[test]
fn every_table_of_a_backtest_with_a_battery_can_be_reached() {
    let mut settings =
        jacobid::Settings::from_scenario("scenarios/solar-battery.toml".as_ref(), None).unwrap();
    settings.paths = 200;
    settings.model = vec!["empirical".into()];
    settings.battery.price_model = Some("arx".into());
    settings.from = Some("2025-05-29".parse().unwrap());
    let report = jacobid::Command::Backtest.run(&settings).unwrap();

    let names = report.table_names();
    assert_eq!(
        names.len(),
        std::collections::BTreeSet::from_iter(&names).len(),
        "{names:?}"
    );
    assert!(
        report
            .table("battery")
            .unwrap()
            .numbers("stored_mwh")
            .is_some()
    );
    assert!(
        report
            .table("battery_results")
            .unwrap()
            .numbers("percent_of_hindsight")
            .is_some()
    );
}
