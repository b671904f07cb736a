//! Runs the binary, reads what it wrote, and makes altered copies of the synthetic samples.

pub mod server;

use std::cell::Cell;
use std::collections::BTreeMap;
use std::path::PathBuf;

use serde_json::Value;
use tempfile::TempDir;

pub const SOLAR: &str = "scenarios/solar-single.toml --paths 500";
pub const WIND: &str = "scenarios/wind-dual.toml --paths 500";
/// A row of a CSV file, by header.
pub type Row = BTreeMap<String, String>;

thread_local! {
    /// The `--seed` of this test's runs, while it is inside [`for_each_seed`].
    static SEED: Cell<Option<u64>> = const { Cell::new(None) };
}

/// Repeats a statistical test with five seeds, so that it cannot pass by luck. Every run of the
/// binary within `test` gets the current one as its `--seed`.
pub fn for_each_seed(mut test: impl FnMut()) {
    for seed in 0..5 {
        // Only a test that fails shows this, and its last seed is then the one at fault.
        println!("seed {seed}");
        SEED.set(Some(seed));
        test();
    }
    SEED.set(None);
}

/// A finished run of the binary. Its output folder lasts as long as this value.
pub struct Run {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
    out: TempDir,
}

/// Runs the binary, whatever the outcome. The words are split at spaces, and `--out` is added.
pub fn attempt(words: &str) -> Run {
    attempt_at(None, words)
}

/// Likewise, and with its clock set if `now` is given.
pub fn attempt_at(now: Option<&str>, words: &str) -> Run {
    let out = TempDir::new().unwrap();
    let output = assert_cmd::cargo::cargo_bin_cmd!("jacobid")
        .args(words.split_whitespace())
        .args(SEED.get().map(|seed| format!("--seed={seed}")))
        .envs(now.map(|now| ("JACOBID_NOW", now)))
        .arg("--out")
        .arg(out.path())
        .output()
        .unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Run {
        status: output.status.code(),
        stdout: text(output.stdout),
        stderr: text(output.stderr),
        out,
    }
}

/// Runs the binary, which must succeed.
#[track_caller]
pub fn run(words: &str) -> Run {
    let run = attempt(words);
    assert_eq!(run.status, Some(0), "{words}: {}", run.stderr);
    run
}

/// The message of a run that must fail.
#[track_caller]
pub fn refusal(words: &str) -> String {
    let run = attempt(words);
    assert!(
        run.status == Some(1) && run.wrote_nothing(),
        "{words}: {:?} {}",
        run.status,
        run.stderr
    );
    run.stderr
}

impl Run {
    pub fn path(&self, name: &str) -> String {
        self.out.path().join(name).display().to_string()
    }

    pub fn text(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn rows(&self, name: &str) -> Vec<Row> {
        rows(&self.path(name))
    }

    pub fn summary(&self) -> Value {
        serde_json::from_str(&self.text("summary.json")).unwrap()
    }

    /// The number in `summary.json` at a JSON pointer.
    #[track_caller]
    pub fn figure(&self, pointer: &str) -> f64 {
        self.summary()
            .pointer(pointer)
            .and_then(Value::as_f64)
            .unwrap_or_else(|| panic!("no {pointer}"))
    }

    /// The codes of the alerts.
    pub fn alerts(&self) -> Vec<String> {
        self.summary()["alerts"]
            .as_array()
            .unwrap()
            .iter()
            .map(|alert| alert["code"].as_str().unwrap().into())
            .collect()
    }

    pub fn has_alert(&self, code: &str) -> bool {
        self.alerts().iter().any(|alert| alert == code)
    }

    /// Whether an alert or a note has this text.
    pub fn tells(&self, text: &str) -> bool {
        self.summary()["warnings"]
            .as_array()
            .unwrap()
            .iter()
            .any(|warning| warning.as_str().unwrap().contains(text))
    }

    /// A column of one of the CSV files that the run wrote.
    pub fn numbers(&self, name: &str, column: &str) -> Vec<f64> {
        self.rows(name)
            .iter()
            .map(|row| number(row, column))
            .collect()
    }

    /// The quantities of each series in `schedule.xml`.
    pub fn schedule(&self) -> Vec<Vec<f64>> {
        let quantities = |series: &str| {
            let texts = series.split("<quantity>").skip(1);
            texts
                .map(|rest| rest.split('<').next().unwrap().parse().unwrap())
                .collect()
        };
        self.text("schedule.xml")
            .split("<TimeSeries>")
            .skip(1)
            .map(quantities)
            .collect()
    }

    pub fn wrote_nothing(&self) -> bool {
        self.out.path().read_dir().unwrap().next().is_none()
    }
}

/// How far a run's bids lie from a reference run's: the summed absolute differences, as a share of
/// the reference's volume.
pub fn bid_change(run: &Run, reference: &Run) -> f64 {
    let bids = run.numbers("bids.csv", "bid_mw");
    let reference = reference.numbers("bids.csv", "bid_mw");
    assert_eq!(bids.len(), reference.len());
    let differences = bids
        .iter()
        .zip(&reference)
        .map(|(bid, other)| (bid - other).abs());
    differences.sum::<f64>() / reference.iter().sum::<f64>()
}

pub fn rows(path: &str) -> Vec<Row> {
    csv::Reader::from_path(path)
        .unwrap()
        .deserialize()
        .map(Result::unwrap)
        .collect()
}

pub fn number(row: &Row, column: &str) -> f64 {
    row[column].parse().unwrap()
}

/// A time in a row, as a Unix second.
pub fn second(row: &Row, column: &str) -> i64 {
    row[column].parse::<jiff::Timestamp>().unwrap().as_second()
}

/// A file that lasts as long as this value, and displays as its path.
pub struct File {
    path: PathBuf,
    _folder: TempDir,
}

impl std::fmt::Display for File {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.path.display().fmt(f)
    }
}

pub fn file(name: &str, content: &str) -> File {
    let folder = TempDir::new().unwrap();
    std::fs::write(folder.path().join(name), content).unwrap();
    File {
        path: folder.path().join(name),
        _folder: folder,
    }
}

/// A folder of files, given as pairs of name and content.
pub fn folder(files: impl IntoIterator<Item = (impl AsRef<str>, String)>) -> File {
    let folder = TempDir::new().unwrap();
    for (name, content) in files {
        std::fs::write(folder.path().join(name.as_ref()), content).unwrap();
    }
    File {
        path: folder.path().into(),
        _folder: folder,
    }
}

/// The synthetic wind sample, with each row turned into any number of others.
pub fn wind_with(change: impl FnMut(Row) -> Vec<Row>) -> File {
    changed("data/synthetic-wind.csv", change)
}

/// The synthetic solar sample, with each row turned into any number of others.
pub fn solar_with(change: impl FnMut(Row) -> Vec<Row>) -> File {
    changed("data/synthetic-solar.csv", change)
}

fn changed(path: &str, mut change: impl FnMut(Row) -> Vec<Row>) -> File {
    let rows: Vec<Row> = rows(path).into_iter().flat_map(&mut change).collect();
    let mut writer = csv::Writer::from_writer(Vec::new());
    writer.write_record(rows[0].keys()).unwrap();
    rows.iter()
        .for_each(|row| writer.write_record(row.values()).unwrap());
    file(
        "changed.csv",
        &String::from_utf8(writer.into_inner().unwrap()).unwrap(),
    )
}

/// The row with one cell set.
pub fn with(mut row: Row, column: &str, value: impl ToString) -> Row {
    row.insert(column.into(), value.to_string());
    row
}

/// Changes a number, and leaves an empty cell empty.
pub fn map(row: Row, column: &str, change: impl Fn(f64) -> f64) -> Row {
    match row[column].parse() {
        Ok(value) => with(row, column, change(value)),
        Err(_) => row,
    }
}

/// The date of a row, as it is written there.
pub fn day(row: &Row) -> &str {
    &row["time"][..10]
}

pub fn without(mut row: Row, column: &str) -> Row {
    row.remove(column);
    row
}
