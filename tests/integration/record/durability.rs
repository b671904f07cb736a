//! The record stays whole, and agrees with the output folder, whatever happens to a run.

use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;

use super::*;

const BINARY: &str = env!("CARGO_BIN_EXE_jacobid");

impl Desk {
    /// Starts a run that writes into the folder `out`.
    fn start(&self, words: &str) -> Child {
        let mut command = Command::new(BINARY);
        command
            .args(words.split_whitespace())
            .args(["--out", &self.path("out")]);
        command
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()
            .unwrap()
    }

    fn finish(&self, words: &str) {
        assert!(self.start(words).wait().unwrap().success(), "{words}");
    }

    /// Every bid in the record is complete, and any file of orders is of the one that counts.
    #[track_caller]
    fn assert_whole(&self) {
        assert_eq!(self.value::<String>("PRAGMA integrity_check"), "ok");
        let bids = self.count("bids");
        assert_eq!(self.count("runs WHERE command = 'bid'"), bids);
        assert_eq!(
            self.value::<i64>("SELECT count(DISTINCT bid) FROM orders"),
            bids
        );
        assert_eq!(self.count("forecasts"), 3 * 24 * bids);

        let offered: f64 = self.value("SELECT sum(mw) FROM current_orders");
        for (name, column) in [("bids.csv", "bid_mw"), ("curve.csv", "mw_at_4000")] {
            let path = self.path(&format!("out/{name}"));
            if Path::new(&path).exists() {
                assert_close(&[totals(&rows(&path), column).iter().sum()], &[offered]);
            }
        }
    }
}

/// A bid whose volumes differ from those of the rounds next to it.
fn varied_bid(desk: &Desk, round: usize) -> String {
    let strategy = ["point", "quantile", "constant"][round % 3];
    desk.bid(&format!(
        "--orders curve --seed {round} --strategy {strategy}"
    ))
}

#[test]
fn a_run_that_is_killed_leaves_the_record_whole_and_no_file_that_contradicts_it() {
    let desk = Desk::new();
    desk.finish(&varied_bid(&desk, 0));
    let mut random = Random::seed_from_u64(1);
    let journal = desk.path("desk.db-journal");
    for round in 1..=16 {
        let mut child = desk.start(&varied_bid(&desk, round));
        // Nothing is written while a run computes, so the delay counts from its transaction's start.
        while !Path::new(&journal).exists() && child.try_wait().unwrap().is_none() {
            std::thread::sleep(Duration::from_micros(100));
        }
        std::thread::sleep(Duration::from_micros(
            2_f64.powf(random.random_range(7.0..16.0)) as u64,
        ));
        child.kill().unwrap();
        child.wait().unwrap();
        desk.assert_whole();
    }
    desk.finish(&varied_bid(&desk, 17));
    desk.finish(&desk.clear(""));
    assert!(Path::new(&desk.path("out/bids.csv")).exists());
    desk.assert_whole();
}

#[test]
#[cfg(unix)]
fn a_full_disk_changes_neither_the_record_nor_the_folder() {
    let desk = Desk::new();
    desk.finish(&varied_bid(&desk, 0));
    // The limit is on each file's size, so the record must be larger than any output.
    desk.open()
        .execute_batch("CREATE TABLE padding AS SELECT zeroblob(4000000)")
        .unwrap();
    let record = desk.bytes();
    let bids = std::fs::read(desk.path("out/bids.csv")).unwrap();
    // In blocks of 512 bytes. The first fails the output files, and the second the record's growth.
    for (blocks, culprit) in [
        (1, "cannot write"),
        (record.len() / 512, "its disk has room"),
    ] {
        let script = format!("trap '' XFSZ; ulimit -f {blocks}; exec \"$@\"");
        let output = Command::new("sh")
            .args(["-c", &script, "sh", BINARY])
            .args(varied_bid(&desk, 1).split_whitespace())
            .args(["--days", "3", "--out", &desk.path("out")])
            .output()
            .unwrap();
        let stderr = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.code() == Some(1) && stderr.contains(culprit),
            "{stderr}"
        );
        desk.assert_whole();
        assert!(
            desk.bytes() == record && std::fs::read(desk.path("out/bids.csv")).unwrap() == bids
        );
    }
}

#[test]
fn runs_at_once_take_turns() {
    let desk = Desk::new();
    let bidders: Vec<Child> = (0..3)
        .map(|round| desk.start(&varied_bid(&desk, round)))
        .collect();
    for mut bidder in bidders {
        assert!(bidder.wait().unwrap().success());
    }
    assert_eq!(desk.count("bids"), 3);
    desk.assert_whole();

    // Whichever comes first, the day is cleared once, and for the bid that counts.
    let rivals = [varied_bid(&desk, 3), desk.clear(""), desk.clear("")];
    for mut rival in rivals.map(|words| desk.start(&words)) {
        assert!(matches!(rival.wait().unwrap().code(), Some(0 | 1)));
    }
    desk.finish(&desk.clear(""));
    assert_eq!(
        (
            desk.count("clearings"),
            desk.count("current_bids WHERE clearing NOTNULL")
        ),
        (1, 1)
    );
    desk.assert_whole();
}

#[test]
fn a_foreign_file_or_a_newer_record_is_refused_and_left_untouched() {
    let desk = Desk::new();
    let assert_refused = |complaint: &str| {
        let before = desk.bytes();
        for words in [desk.bid(""), desk.clear("")] {
            let message = refusal(&words);
            assert!(message.contains(complaint), "{message}");
        }
        assert!(desk.bytes() == before);
        std::fs::remove_file(desk.path("desk.db")).unwrap();
    };
    for content in ["x", "time,price\n2025-05-20,1\n"] {
        desk.write("desk.db", content);
        assert_refused("not a jacobid record");
    }
    desk.open().execute_batch("CREATE TABLE bids (x)").unwrap();
    assert_refused("not a jacobid record");

    // A run that is killed before its first commit leaves an empty file.
    desk.write("desk.db", "");
    run(&desk.bid(""));
    desk.open()
        .execute_batch("PRAGMA user_version = 2")
        .unwrap();
    assert_refused("format version 2");
}

#[test]
fn a_record_of_format_version_1_still_opens_and_grows() {
    let desk = Desk::new();
    let fixture = std::fs::read_to_string("tests/fixtures/record-1.sql").unwrap();
    desk.open().execute_batch(&fixture).unwrap();
    let sold: f64 = desk.value("SELECT sum(sold_mw) FROM current_trades");

    // Clearing its orders afresh gives its trades and its nomination once more.
    let cleared = run(&desk.clear(&format!("--reclear {PARTIES}")));
    assert_eq!(cleared.summary()["repeated"], true);
    assert_close(
        &[cleared.figure("/sold_mwh"), cleared.figure("/revision")],
        &[sold, 1.0],
    );
    assert_eq!(cleared.rows("battery.csv").len(), 24);
    run(&desk.bid("--day 2025-05-21"));
    assert_eq!(desk.count("current_bids"), 2);
}

#[cfg(unix)]
#[test]
fn a_repeated_clearing_does_not_replace_the_files_of_one_that_overtook_it() {
    use std::io::Write;

    let desk = Desk::new();
    run(&desk.bid(""));
    let clear_by = |name: &str| desk.clear(&format!("--trades {}", desk.path(name)));
    let first_trades = trades_table(DAY, &[1.0; 24]);
    desk.write("first.csv", &first_trades);
    desk.write("second.csv", &trades_table(DAY, &[2.0; 24]));
    desk.finish(&clear_by("first.csv"));

    // A pipe holds the repeated run up after it has read the record.
    let made = Command::new("mkfifo").arg(desk.path("pipe.csv")).status();
    assert!(made.unwrap().success());
    let mut repeated = desk.start(&clear_by("pipe.csv"));
    let mut pipe = std::fs::File::create(desk.path("pipe.csv")).unwrap();
    desk.finish(&clear_by("second.csv"));
    pipe.write_all(first_trades.as_bytes()).unwrap();
    drop(pipe);

    assert_eq!(repeated.wait().unwrap().code(), Some(1));
    let position = rows(&desk.path("out/position.csv"));
    assert_close(&totals(&position, "sold_mw"), &[2.0; 24]);
}
