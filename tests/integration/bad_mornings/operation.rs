//! A clean morning, stray files in the data folder, and a terminal that hangs up.

use super::*;

#[test]
fn a_clean_morning_is_silent_even_when_strict() {
    for scenario in [WIND, SOLAR] {
        let run = run(&format!("bid {scenario} --strict"));
        assert_eq!((run.stderr.as_str(), run.alerts()), ("", vec![]));
    }
}

#[test]
fn notes_in_a_data_folder_do_not_stop_the_run() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::copy("data/synthetic-wind.csv", folder.path().join("wind.csv")).unwrap();
    std::fs::write(
        folder.path().join("notes.txt"),
        "Meter changed on 2025-03-01, see the log.\nAsk the vendor.",
    )
    .unwrap();
    let words = format!("bid {WIND} --data {}", folder.path().display());
    assert!(
        run(&words).stderr.is_empty()
            && run(&words).summary()["warnings"]
                .to_string()
                .contains("notes.txt")
    );

    std::fs::write(folder.path().join("today.csv"), "").unwrap();
    assert_eq!(run(&words).alerts(), ["file-unread"]);
}

#[cfg(unix)]
#[test]
fn a_hang_up_that_is_ignored_does_not_end_the_run() {
    let script = format!(
        "trap '' HUP; \"$0\" backtest {WIND} & pid=$!; while kill -HUP $pid 2>/dev/null && [ $((n += 1)) -lt 20 ]; \
         do sleep 0.02; done; wait $pid"
    );
    let output = std::process::Command::new("sh")
        .args(["-c", &script, env!("CARGO_BIN_EXE_jacobid")])
        .output()
        .unwrap();
    assert_eq!(output.status.code(), Some(0));
}
