//! Tests that read small files from end to end, and the helpers that they share. All values are
//! synthetic.

mod bad_input;
mod batteries;
mod gates;
mod headers;
mod json_and_xml;
mod long_tables;
mod matrices;
mod resampling;
mod several_tables;
mod times;
mod titles;
mod units;

use crate::app::settings::{FileSettings, Settings};
use crate::base::calendar::instant;
use crate::base::error::Result;
use crate::data::input::tracks::overlap::normalise;
use crate::data::input::{Dataset, JoinSettings, Reading, Source, Track, file, load};

/// Adjusts the default settings for one case.
pub type Change = fn(&mut Settings);

/// Reads a file called `f`, by default in Brussels time.
pub fn tracks(bytes: &[u8], change: impl Fn(&mut Settings)) -> Result<Vec<Track>> {
    let mut settings = Settings {
        timezone: Some("Europe/Brussels".into()),
        ..Settings::default()
    };
    change(&mut settings);
    let files = file::read(
        "f",
        bytes.to_vec(),
        &settings.read_options(&FileSettings::default(), &[])?,
    )?;
    files
        .into_iter()
        .flat_map(|(_, tracks)| tracks)
        .map(normalise)
        .collect()
}

/// A reading as `month-day hour:minute/minutes=value`, in UTC and rounded to six decimals.
fn show(reading: &Reading) -> String {
    let start = instant(reading.start).strftime("%m-%d %H:%M");
    let minutes = reading.seconds / 60;
    let value = (reading.value * 1e6).round() / 1e6;
    format!("{start}/{minutes}={value}")
}

/// One column of a file, with each reading as [`show`] writes it.
pub fn read(content: impl AsRef<[u8]>, column: &str, change: Change) -> String {
    let tracks = tracks(content.as_ref(), change).unwrap();
    let readings = tracks
        .iter()
        .filter(|track| track.column == column)
        .flat_map(|track| &track.readings);
    readings.map(show).collect::<Vec<_>>().join(" ")
}

/// The error message for a file that must be refused.
pub fn refusal(content: impl AsRef<[u8]>) -> String {
    tracks(content.as_ref(), |_| {}).unwrap_err().to_string()
}

/// Loads a file with command-line flags such as `--map actual_mw=Meter`.
fn dataset(content: &str, flags: &[String]) -> Result<Dataset> {
    let mut settings = Settings {
        timezone: Some("Europe/Brussels".into()),
        ..Settings::default()
    };
    for flag in flags {
        let (name, value) = flag.split_once(' ').unwrap();
        match name {
            "--map" => settings.map.push(value.into()),
            "--where" => settings.r#where.push(value.into()),
            "--driver" => settings.driver.push(value.into()),
            "--timezone" => settings.timezone = Some(value.into()),
            "--data-timezone" => settings.data_timezone = Some(value.into()),
            "--label" => settings.label = Some(serde_json::from_value(value.into()).unwrap()),
            "--unit" => settings.unit = Some(serde_json::from_value(value.into()).unwrap()),
            _ => panic!("{flag}"),
        }
    }
    let options = settings.read_options(&FileSettings::default(), &settings.driver)?;
    load(
        &[Source {
            path: "f".into(),
            content: Some(content.into()),
            options,
        }],
        &JoinSettings::default(),
    )?
    .latest()
}

/// Every column that a file gives with these flags, as its name followed by its readings.
fn try_read_all(content: &str, flags: &[String]) -> Result<String> {
    let mut shown = Vec::new();
    for track in &dataset(content, flags)?.tracks {
        shown.push(track.column.clone());
        shown.extend(track.readings.iter().map(show));
    }
    Ok(shown.join(" "))
}

/// Like [`try_read_all`], but shows an error as `refused: ...`.
fn read_all(content: &str, flags: &[&str]) -> String {
    let flags: Vec<String> = flags.iter().map(|&flag| flag.into()).collect();
    try_read_all(content, &flags).unwrap_or_else(|error| format!("refused: {error}"))
}

/// The notes on how a file was read.
fn notes(content: &str) -> String {
    dataset(content, &[]).unwrap().summaries[0].notes.join("; ")
}

/// Reads a file again with the first flag that its error suggests, unquoted as a shell would.
fn after_pasting(content: &str) -> String {
    let message = try_read_all(content, &[]).unwrap_err().to_string();
    let suggestion = &message[message.find(" --").unwrap() + 1..];
    let (name, rest) = suggestion.split_once(' ').unwrap();
    let value = match rest.chars().next().unwrap() {
        quote @ ('"' | '\'') => rest[1..].split(quote).next().unwrap(),
        _ => rest.split([' ', ',', ';']).next().unwrap(),
    };
    read_all(content, &[&format!("{name} {value}")])
}

/// The values of a table of one row, as "column=value ...", or its refusal.
fn one_row(header: &str, cells: &str, flags: &[&str]) -> String {
    read_all(&format!("{header}\n2025-06-02 12:00,{cells}\n"), flags).replace(" 06-02 10:00/60", "")
}

/// An exchange's report on one day, in which each hour's price is that hour's number.
fn day_report(title: &str) -> String {
    let rows: String = (1..=24)
        .map(|hour| format!("{hour},{hour},900,3,4\n"))
        .collect();
    format!("{title}\nHour,Price,Volume,Export,Import\n{rows}Base (1-24),12.5,,,\n")
}

/// A time series of an ENTSO-E document: its XML fields, its hour of the day, and its points as
/// pairs of position and value.
pub type Series<'a> = (&'a str, usize, &'a [(usize, f64)]);

/// An ENTSO-E market document of type `kind`, with quarter hours on 1 January 2024.
pub fn document(kind: &str, series: &[Series]) -> String {
    let to_xml = |&(fields, hour, points): &Series| {
        let points: String = points
            .iter()
            .map(|(position, value)| {
                format!(
                    "<Point><position>{position}</position><quantity>{value}</quantity></Point>"
                )
            })
            .collect();
        let interval = format!(
            "<start>2024-01-01T{hour:02}:00Z</start><end>2024-01-01T{:02}:00Z</end>",
            hour + 1
        );
        format!(
            "<TimeSeries>{fields}<Period><timeInterval>{interval}</timeInterval><resolution>PT15M</resolution>{points}</Period></TimeSeries>"
        )
    };
    format!(
        "<?xml version=\"1.0\"?><Document><type>{kind}</type>{}</Document>",
        series.iter().map(to_xml).collect::<String>()
    )
}
