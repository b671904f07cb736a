//! `init`: a scenario and sample data to start from.

use std::io::{self, Write};
use std::path::Path;

use super::arguments::DEFAULT_SCENARIO;
use super::console::{Failure, WRITING, print};

/// A file of `data/`, as its name and its content.
macro_rules! sample {
    ($name:literal) => {
        ($name, include_str!(concat!("../../../data/", $name)))
    };
}

/// The keys that a bidding zone would set, for a scenario that names none.
const WITHOUT_ZONE: &str = "\
# Name a bidding zone, such as BE, DE-LU, GR or GB, and it sets the four keys below it.
# bidding-zone = \"BE\"
timezone = \"Europe/Brussels\"
currency = \"EUR\"
gate-closure = \"12:00\"
lot-size = 0.1";

/// The commented scenario for the synthetic samples.
fn scenario(zone: Option<&str>) -> String {
    let about = "# It sets the day, gate closure, products, lot, tick, price range, currency and local time.";
    let auction = zone.map_or(WITHOUT_ZONE.into(), |zone| {
        format!("{about}\nbidding-zone = \"{zone}\"")
    });
    include_str!("jacobid.toml").replace("# {auction}", &auction)
}

/// The same scenario with the later issues, the outage and the prices that the intraday auctions need.
fn intraday_scenario(scenario: &str) -> String {
    let data = "data = [
    \"synthetic-solar.csv\",
    \"synthetic-solar-issues.csv\",
    \"synthetic-solar-outage.csv\",
    \"synthetic-intraday-prices.csv\",
]
morning-meter = true";
    scenario.replace("data = [\"synthetic-solar.csv\"]", data)
}

/// Writes the starter files into `folder`, and overwrites nothing. With `is_example` the only file
/// is a scenario on real Belgian data, which `download` then fetches.
pub fn run(folder: &Path, zone: Option<&str>, is_example: bool) -> Result<(), Failure> {
    let summary = if is_example {
        write_files(folder, &[(DEFAULT_SCENARIO, include_str!("belgium.toml"))])?;
        format!("Wrote {DEFAULT_SCENARIO}.")
    } else {
        let scenario = scenario(zone);
        let intraday = intraday_scenario(&scenario);
        let files = [
            (DEFAULT_SCENARIO, scenario.as_str()),
            ("intraday.toml", intraday.as_str()),
            sample!("synthetic-solar.csv"),
            sample!("synthetic-solar-issues.csv"),
            sample!("synthetic-solar-outage.csv"),
            sample!("synthetic-intraday-prices.csv"),
            sample!("synthetic-wind.csv"),
        ];
        write_files(folder, &files)?;
        format!("Wrote {DEFAULT_SCENARIO}, intraday.toml and synthetic sample data.")
    };
    let change_folder = if folder == Path::new(".") {
        String::new()
    } else {
        format!("  cd {}\n", folder.display())
    };
    let next_commands = if is_example {
        "  jacobid download\n  jacobid backtest --out report"
    } else {
        "  jacobid bid --out today"
    };
    print(&format!(
        "{summary} Next:\n{change_folder}{next_commands}\n"
    ))
}

/// Writes pairs of name and content, unless any of the files exists already.
fn write_files(folder: &Path, files: &[(&str, &str)]) -> Result<(), Failure> {
    let mut paths = files.iter().map(|(name, _)| folder.join(name));
    if let Some(existing) = paths.find(|path| path.exists()) {
        return Err(Failure::runtime(format!(
            "{} exists already; name another folder, as in `jacobid init demo`",
            existing.display()
        )));
    }
    let _writing = WRITING.lock();
    for (name, content) in files {
        write_new_file(folder, name, content).map_err(|error| {
            let path = folder.join(name);
            Failure::runtime(format!("cannot write {}: {error}", path.display()))
        })?;
    }
    Ok(())
}

/// Writes a hidden draft and then renames it, so that the file is never seen half written.
fn write_new_file(folder: &Path, name: &str, content: &str) -> io::Result<()> {
    std::fs::create_dir_all(folder)?;
    let mut draft = tempfile::Builder::new()
        .prefix(".jacobid")
        .make_in(folder, |path| std::fs::File::create_new(path))?;
    draft.write_all(content.as_bytes())?;
    draft.persist_noclobber(folder.join(name))?;
    Ok(())
}
