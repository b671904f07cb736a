//! The cache of fits may change how long a run takes, and nothing else.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;

use crate::common::*;

const QUICK: &str = "--timezone Europe/Brussels --paths 100 --scenarios 100";
const FROM_WEATHER: &str = "--driver wind_speed_100m_ms --driver wind_direction_100m";
/// No refit falls between these two days.
const DAY: &str = "2025-05-27";
const NEXT_DAY: &str = "2025-05-28";

/// The wind sample from April on, changed row by row.
fn spring(mut change: impl FnMut(Row) -> Vec<Row>) -> File {
    wind_with(|row| {
        if day(&row) < "2025-04-01" {
            Vec::new()
        } else {
            change(row)
        }
    })
}

/// Two farms that have only weather, and are each other's neighbours.
fn farms(mut change: impl FnMut(Row) -> Option<Row>) -> File {
    spring(|row| {
        let west = with(without(row, "forecast_mw"), "site", "west");
        let east = map(west.clone(), "wind_speed_100m_ms", |speed| speed.powf(1.05));
        let farms = [west, with(east, "site", "east")];
        farms.into_iter().filter_map(&mut change).collect()
    })
}

fn entries(folder: impl AsRef<Path>) -> BTreeSet<PathBuf> {
    let entries = fs::read_dir(folder).into_iter().flatten();
    entries.map(|entry| entry.unwrap().path()).collect()
}

/// Runs with the cache and without, and checks that both print and write the same. Gives the number
/// of entries that were added.
#[track_caller]
fn added_by(words: &str, cache: impl AsRef<Path>) -> usize {
    let before = entries(&cache);
    let cached = run(&format!("{words} --cache {}", cache.as_ref().display()));
    let plain = run(&format!("{words} --no-cache"));
    assert_eq!(cached.stdout, plain.stdout);
    assert_eq!(cached.stderr, plain.stderr);
    for path in entries(plain.path("")) {
        let name = path.file_name().unwrap().to_str().unwrap();
        assert!(cached.text(name) == plain.text(name), "{name} differs");
    }
    entries(&cache).difference(&before).count()
}

#[test]
fn a_backtest_with_other_trading_settings_fits_nothing_again() {
    let cache = TempDir::new().unwrap();
    let data = spring(|row| vec![row]);
    let words =
        format!("backtest --data {data} {QUICK} --from 2025-05-25 --to {DAY} --strategy optimal");
    assert!(added_by(&words, &cache) >= 4);
    assert_eq!(added_by(&format!("{words} --band 0.3"), &cache), 0);
}

#[test]
fn the_next_morning_fits_nothing_again_although_the_file_has_grown() {
    let cache = TempDir::new().unwrap();
    let morning = |delivery_day: &str, unmeasured_from: &str| {
        let data = farms(|row| match day(&row) {
            day if day > delivery_day => None,
            day if day >= unmeasured_from => Some(with(row, "actual_mw", "")),
            _ => Some(row),
        });
        let words = format!("bid --data {data} {QUICK} {FROM_WEATHER} --day {delivery_day}");
        added_by(&words, &cache)
    };
    assert!(morning(DAY, "2025-05-26") > 10);
    assert_eq!(morning(NEXT_DAY, DAY), 0);
}

#[test]
fn a_change_in_past_data_or_in_a_setting_is_fitted_afresh() {
    let cache = TempDir::new().unwrap();
    let fit = |data: &File, flags: &str| {
        added_by(
            &format!("fit --data {data} {QUICK} --day {DAY} --model calibrated {flags}"),
            &cache,
        )
    };
    let data = spring(|row| vec![row]);
    assert_eq!(fit(&data, ""), 1);
    assert_eq!(fit(&data, ""), 0);
    for flags in [
        "--window-days 30",
        "--measurement-lag 3",
        "--driver wind_speed_100m_ms",
    ] {
        assert_eq!(fit(&data, flags), 1, "{flags}");
    }
    for column in ["actual_mw", "forecast_mw", "capacity_mw"] {
        let corrected = spring(|row| match day(&row) {
            "2025-05-05" => vec![map(row, column, |value| 1.01 * value)],
            _ => vec![row],
        });
        assert_eq!(fit(&corrected, ""), 1, "{column}");
    }
}

#[test]
fn a_change_in_one_farms_past_is_learned_afresh() {
    let cache = TempDir::new().unwrap();
    let fit = |data: &File| {
        let flags = format!("{QUICK} {FROM_WEATHER} --day 2025-05-02 --model empirical");
        added_by(&format!("fit --data {data} {flags}"), &cache)
    };
    fit(&farms(Some));
    for column in ["actual_mw", "wind_speed_100m_ms"] {
        let corrected = farms(|row| {
            let is_changed = day(&row) == "2025-04-20" && row["site"] == "east";
            Some(if is_changed {
                map(row, column, |value| 0.9 * value)
            } else {
                row
            })
        });
        assert!(fit(&corrected) > 1, "{column}");
    }
}

#[test]
fn a_damaged_or_unwritable_cache_changes_no_output() {
    let cache = TempDir::new().unwrap();
    let words = format!("bid {WIND} --model empirical");
    assert_eq!(added_by(&words, &cache), 1);
    let entry = entries(&cache).pop_first().unwrap();
    let sound = fs::read(&entry).unwrap();
    let mut damaged = sound.clone();
    let digit = damaged.iter_mut().skip(100).find(|byte| **byte == b'1');
    *digit.unwrap() = b'9';
    fs::write(&entry, damaged).unwrap();
    assert_eq!(added_by(&words, &cache), 0);
    assert_eq!(fs::read(&entry).unwrap(), sound);

    // Nobody can make a folder within a file, whatever their permissions.
    assert_eq!(added_by(&words, entry.join("folder")), 0);
}

#[test]
fn the_cache_keeps_to_its_size_limit() {
    let cache = TempDir::new().unwrap();
    let data = farms(Some);
    let bytes = || -> u64 {
        entries(&cache)
            .iter()
            .map(|path| path.metadata().unwrap().len())
            .sum()
    };
    let words = format!(
        "fit --data {data} {QUICK} {FROM_WEATHER} --model empirical --day 2025-05-10 --cache {}",
        cache.path().display()
    );
    run(&words);
    assert!(bytes() > 1_000_000);
    run(&format!("{words} --cache-mb 1"));
    assert!((500_000..=1_000_000).contains(&bytes()));
}

#[cfg(target_os = "linux")]
#[test]
fn the_cache_lies_in_the_users_home_unless_it_is_moved_or_turned_off() {
    let caches_with = |variable: &str, flags: &str| -> Vec<&str> {
        let home = TempDir::new().unwrap();
        let scenario = fs::canonicalize("scenarios/wind-dual.toml").unwrap();
        let output = Command::new(env!("CARGO_BIN_EXE_jacobid"))
            .args(["fit", "--model", "empirical"])
            .arg(scenario)
            .args(flags.split_whitespace())
            .current_dir(&home)
            .env_clear()
            .env("HOME", home.path())
            .env("JACOBID_CACHE", variable)
            .output();
        assert!(output.unwrap().status.success());
        let folders = [".cache/jacobid", "moved", "named", "off"].into_iter();
        folders
            .filter(|name| home.path().join(name).exists())
            .collect()
    };
    assert_eq!(caches_with("", ""), [".cache/jacobid"]);
    assert_eq!(caches_with("moved", ""), ["moved"]);
    assert_eq!(caches_with("moved", "--cache named"), ["named"]);
    assert!(caches_with("off", "").is_empty());
    assert!(caches_with("moved", "--no-cache").is_empty());
}
