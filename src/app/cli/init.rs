//! `init`: a scenario and sample data to start from.

use std::io::Write;
use std::path::Path;

use super::arguments::DEFAULT_SCENARIO;
use super::console::{Failure, WRITING, print};

/// What a bidding zone sets by itself.
const WITHOUT_ZONE: &str = "\
# Name a bidding zone, such as BE, DE-LU, GR or GB, and it sets the four keys below it.
# bidding-zone = \"BE\"
timezone = \"Europe/Brussels\"
currency = \"EUR\"
gate-closure = \"12:00\"
lot-size = 0.1";

fn scenario(zone: Option<&str>) -> String {
    let about = "# It sets the day, gate closure, products, lot, tick, price range, currency and local time.";
    let auction = zone.map_or(WITHOUT_ZONE.into(), |zone| {
        format!("{about}\nbidding-zone = \"{zone}\"")
    });
    include_str!("jacobid.toml").replace("# {auction}", &auction)
}

pub fn run(folder: &Path, zone: Option<&str>, is_example: bool) -> Result<(), Failure> {
    let scenario = scenario(zone);
    let with_samples = [
        (DEFAULT_SCENARIO, scenario.as_str()),
        (
            "synthetic-solar.csv",
            include_str!("../../../data/synthetic-solar.csv"),
        ),
        (
            "synthetic-wind.csv",
            include_str!("../../../data/synthetic-wind.csv"),
        ),
    ];
    let (files, beside, next): (&[_], _, _) = match is_example {
        true => (
            &[(DEFAULT_SCENARIO, include_str!("belgium.toml"))],
            "",
            "download\n  jacobid backtest --out report",
        ),
        false => (
            &with_samples,
            " and two synthetic samples",
            "bid --out today",
        ),
    };
    if let Some(path) = files
        .iter()
        .map(|(name, _)| folder.join(name))
        .find(|path| path.exists())
    {
        return Err(Failure(
            format!(
                "{} exists already; name another folder, as in `jacobid init demo`",
                path.display()
            ),
            1,
        ));
    }
    let _whole = WRITING.lock();
    for (name, content) in files {
        let write = || {
            std::fs::create_dir_all(folder)?;
            let mut draft = tempfile::Builder::new()
                .prefix(".jacobid")
                .make_in(folder, |path| std::fs::File::create_new(path))?;
            draft.write_all(content.as_bytes())?;
            draft
                .persist_noclobber(folder.join(name))
                .map_err(|error| error.error)
        };
        write().map_err(|error| {
            Failure(
                format!("cannot write {}: {error}", folder.join(name).display()),
                1,
            )
        })?;
    }
    let enter = if folder == Path::new(".") {
        String::new()
    } else {
        format!("  cd {}\n", folder.display())
    };
    print(&format!(
        "Wrote {DEFAULT_SCENARIO}{beside}. Next:\n{enter}  jacobid {next}\n"
    ))
}
