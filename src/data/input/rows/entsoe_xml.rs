//! Reads ENTSO-E's XML documents: prices (A44), forecasts (A69), generation (A74, A75) and
//! imbalance prices (A85).

use std::collections::BTreeMap;

use quick_xml::events::Event;

use super::steps;
use crate::base::calendar::DAY;
use crate::base::choices::Technology;
use crate::base::error::{Error, Place, Result};
use crate::base::limits;
use crate::data::input::cells::area;
use crate::data::input::cells::number::MAX_MAGNITUDE;
use crate::data::input::cells::stamp::moment;
use crate::data::input::options::Options;
use crate::data::input::tracks::sum::sum;
use crate::data::input::tracks::summary::Content;
use crate::data::input::tracks::track::{Reading, Track};
use crate::data::series::column;

/// The field that tells solar, offshore wind and onshore wind apart. `--where` can choose by it.
const PLANT_TYPE: &str = "psrType";
/// The longest `Period` element that is accepted, in seconds: a year, with a margin.
const MAX_INTERVAL: i64 = 400 * DAY;
/// The finest resolution that is accepted, in seconds.
const MIN_STEP: i64 = 300;

/// An element's text fields by name, at any depth, and the line that it starts on.
#[derive(Default)]
struct Element {
    line: u32,
    fields: Vec<(String, String)>,
    /// A document's series, a series' periods, or a period's points.
    children: Vec<Element>,
}

impl Element {
    fn get(&self, name: &str) -> Option<&str> {
        self.fields
            .iter()
            .find(|(field, _)| field == name)
            .map(|(_, text)| text.as_str())
    }
}

/// Parses a document into its series, periods and points. All other nesting is flattened.
fn parse(name: &str, text: &str) -> Result<Element> {
    let mut reader = quick_xml::Reader::from_str(text);
    let mut open = vec![Element::default()];
    let mut path: Vec<String> = Vec::new();
    let mut line = 1;
    // The offset up to which line breaks have been counted.
    let mut counted = 0;
    let is_kept = |tag: &str| ["TimeSeries", "Period", "Point"].contains(&tag);
    loop {
        let position = (reader.buffer_position() as usize).min(text.len());
        line += text.as_bytes()[counted..position]
            .iter()
            .filter(|&&byte| byte == b'\n')
            .count() as u32;
        counted = position;
        let damaged = |cause: &str| {
            Place::file(name)
                .line(line)
                .error(format!("damaged XML ({cause})"), "download it again")
        };
        let event = reader
            .read_event()
            .map_err(|error| damaged(&error.to_string()))?;
        match event {
            Event::Start(_) if path.len() == limits::DEPTH => {
                return Err(damaged(&format!(
                    "nested deeper than the limit of {}",
                    limits::DEPTH
                )));
            }
            Event::Start(tag) => {
                let tag: String = tag.local_name().as_ref().into();
                open.extend(is_kept(&tag).then(|| Element {
                    line,
                    ..Element::default()
                }));
                path.push(tag);
            }
            Event::End(_) => {
                if path.pop().is_some_and(|tag| is_kept(&tag))
                    && let (Some(done), Some(parent)) = (open.pop(), open.last_mut())
                {
                    parent.children.push(done);
                }
            }
            Event::Text(content) => {
                let content = content.xml10_content();
                // A bare `value` goes by the name of what holds it.
                let tag = path.iter().rfind(|tag| *tag != "value");
                if let Some(tag) = tag
                    && let Some(element) = open.last_mut()
                    && !content.trim().is_empty()
                {
                    element.fields.push((tag.clone(), content.trim().into()));
                }
            }
            Event::Eof if path.is_empty() => return Ok(open.swap_remove(0)),
            Event::Eof => return Err(damaged("it ends too early")),
            _ => {}
        }
    }
}

/// Reads the document in the file called `name` into tracks.
pub fn read(name: &str, text: &str, options: &Options) -> Result<Content> {
    let document = parse(name, text)?;
    if let Some(reason) = why_empty(&document) {
        return Ok(Content::none(reason));
    }
    let (layout, measure) = layout_and_column(name, &document)?;
    let series_count = document.children.len();
    let is_other_auction = |series| column_of(series, measure).is_none();
    if series_count > 0 && document.children.iter().all(is_other_auction) {
        return Ok(Content::none(
            "it holds only the series of other auctions, such as the second sequence",
        ));
    }
    let mut series = choose(name, &document, measure, options)?;
    let conditions: Vec<_> = options
        .conditions
        .iter()
        .filter(|(field, _)| field == PLANT_TYPE)
        .cloned()
        .collect();
    if !conditions.is_empty() && !column::is_price(measure) {
        series.retain(|series| {
            conditions
                .iter()
                .any(|(_, wanted)| series.get(PLANT_TYPE) == Some(wanted))
        });
        if series.is_empty() {
            return Ok(Content::none("it has no series of that psrType"));
        }
    }
    let parts = tracks_by_column(name, &document, &series, measure, options)?;
    if parts.is_empty() {
        return Err(unsupported(
            name,
            "it has no day-ahead, solar or wind series",
        ));
    }
    let mut notes = Vec::new();
    let tracks = parts
        .into_values()
        .map(|parts| sum(parts.into_values().collect(), &mut notes))
        .collect::<Result<_>>()?;
    let mut ignored = Vec::new();
    if series.len() < series_count {
        ignored.push(format!("{} other series", series_count - series.len()));
    }
    Ok(Content {
        layout,
        zone: "UTC".into(),
        tracks,
        two_sided: true,
        conditions,
        ignored,
        notes,
        ..Content::default()
    })
}

fn unsupported(name: &str, problem: &str) -> Error {
    Place::file(name).error(
        problem,
        "give an ENTSO-E document of type A44, A69, A75 or A85, or a table",
    )
}

/// The name of a document's layout, and the canonical column that its values belong to.
fn layout_and_column(name: &str, document: &Element) -> Result<(&'static str, &'static str)> {
    let is_day_ahead = document
        .get("process.processType")
        .is_none_or(|process| process == "A01");
    let problem = match document.get("type") {
        Some("A44") => return Ok(("ENTSO-E XML prices", column::DAY_AHEAD)),
        Some("A69") if is_day_ahead => return Ok(("ENTSO-E XML forecasts", column::FORECAST)),
        Some("A74" | "A75") => return Ok(("ENTSO-E XML generation", column::ACTUAL)),
        Some("A85") => return Ok(("ENTSO-E XML imbalance prices", column::IMBALANCE)),
        Some("A69") => "this forecast is not the day-ahead one",
        Some(other) => &format!("a document of type {other}"),
        None => document.get("text").unwrap_or("not an ENTSO-E document"),
    };
    Err(unsupported(name, problem))
}

/// The chosen series as tracks, by column and then by plant type. A column is the sum of its types.
fn tracks_by_column<'a>(
    name: &str,
    document: &Element,
    chosen: &[&'a Element],
    measure: &'static str,
    options: &Options,
) -> Result<BTreeMap<&'a str, BTreeMap<&'a str, Track>>> {
    let mut parts: BTreeMap<&str, BTreeMap<&str, Track>> = BTreeMap::new();
    for series in chosen {
        let Some(measure) = column_of(series, measure) else {
            continue;
        };
        let omits_repeats = series.get("curveType") == Some("A03");
        for period in &series.children {
            for (column_name, readings) in readings(name, period, omits_repeats, measure)? {
                let part = series.get(PLANT_TYPE).unwrap_or(column_name);
                let is_price = column::is_price(column_name);
                let by_part = parts.entry(column_name).or_default();
                let track = by_part.entry(part).or_insert_with(|| Track {
                    column: column_name.into(),
                    site: options.site.clone(),
                    file: name.into(),
                    header: part.into(),
                    unit: if is_price { "per MWh" } else { "MW" },
                    currency: series.get("currency_Unit.name").map(String::from),
                    area: area_of(series, document).map(String::from),
                    is_provisional: status(document) == Some("A01"),
                    ..Track::default()
                });
                track.readings.extend(readings);
            }
        }
    }
    Ok(parts)
}

/// A document's status: A01 is intermediate, A02 final, A09 cancelled and A13 withdrawn.
fn status(document: &Element) -> Option<&str> {
    document.get("docStatus")
}

/// Why a well-formed reply holds nothing to read.
fn why_empty(document: &Element) -> Option<&'static str> {
    if matches!(status(document), Some("A09" | "A13")) {
        return Some("the document has been withdrawn");
    }
    let is_acknowledgement = document.get("type").is_none();
    (is_acknowledgement && document.get("text")?.starts_with("No matching data"))
        .then_some("it says that there is no data")
}

fn area_of<'a>(series: &'a Element, document: &'a Element) -> Option<&'a str> {
    let fields = [
        "in_Domain.mRID",
        "inBiddingZone_Domain.mRID",
        "area_Domain.mRID",
        "controlArea_Domain.mRID",
    ];
    fields
        .iter()
        .find_map(|field| series.get(field).or(document.get(field)))
}

/// The column of a series in a document about `measure`, or `None` for an auction that is not read.
/// Among day-ahead prices, the first sequence is the coupled auction and the second is another
/// exchange's. Among intraday prices (A07), the sequence is the auction's number.
fn column_of(series: &Element, measure: &'static str) -> Option<&'static str> {
    let sequence = series.get("classificationSequence_AttributeInstanceComponent.position");
    match series.get("contract_MarketAgreement.type") {
        None | Some("A01") => sequence
            .is_none_or(|sequence| sequence == "1")
            .then_some(measure),
        Some("A07") if measure == column::DAY_AHEAD => {
            let auction: usize = sequence?.parse().ok()?;
            column::INTRADAY.get(auction.checked_sub(1)?).copied()
        }
        Some(_) => None,
    }
}

/// The series to read. Other auctions, consumption, and other areas and technologies are left out.
fn choose<'a>(
    name: &str,
    document: &'a Element,
    measure: &'static str,
    options: &Options,
) -> Result<Vec<&'a Element>> {
    let is_wanted = |series: &&Element| {
        column_of(series, measure).is_some()
            && series.get("outBiddingZone_Domain.mRID").is_none()
            && series.get("cancelledTS") != Some("A01")
    };
    let mut series: Vec<&Element> = document.children.iter().filter(is_wanted).collect();
    let area = |series: &Element| area_of(series, document).unwrap_or_default().to_owned();
    let mut areas: Vec<String> = series.iter().map(|series| area(series)).collect();
    areas.sort();
    areas.dedup();
    let is_elsewhere = |wanted: &String| areas.iter().any(|found| area::differ(found, wanted));
    if areas.len() > 1 || options.area.as_ref().is_some_and(is_elsewhere) {
        let chosen = &areas[options.choose_area(name, &areas, None)?];
        series.retain(|series| area(series) == *chosen);
    }
    if column::is_price(measure) {
        return Ok(series);
    }
    let technology = |series: &'a Element| match series.get(PLANT_TYPE)? {
        "B16" => Some((Technology::Solar, series)),
        "B18" | "B19" => Some((Technology::Wind, series)),
        _ => None,
    };
    options.choose_technology(name, series.into_iter().filter_map(technology).collect())
}

/// A period's readings by column. `omits_repeats` is set for curve type A03, which leaves out a
/// point that repeats the one before.
fn readings(
    name: &str,
    period: &Element,
    omits_repeats: bool,
    measure: &'static str,
) -> Result<BTreeMap<&'static str, Vec<Reading>>> {
    let fault = |element: &Element, field: &str| {
        Place::file(name)
            .line(element.line)
            .error(format!("no valid {field}"), "download it again")
    };
    let time = |field| {
        period
            .get(field)
            .and_then(|text| moment(text, &jiff::tz::TimeZone::UTC))
            .ok_or_else(|| fault(period, field))
    };
    let step = period
        .get("resolution")
        .and_then(steps::duration)
        .ok_or_else(|| fault(period, "resolution"))?;
    let start = time("start")?;
    let end = time("end")?;
    if !(1..=MAX_INTERVAL).contains(&(end - start)) || step < MIN_STEP {
        return Err(fault(
            period,
            "interval of up to a year, in steps of 5 minutes or more",
        ));
    }
    let mut points: BTreeMap<&str, Vec<Reading>> = BTreeMap::new();
    for point in &period.children {
        let position = point
            .get("position")
            .and_then(|text| text.parse::<i64>().ok());
        let position = position
            .filter(|position| (1..=(end - start) / step).contains(position))
            .ok_or_else(|| fault(point, "position"))?;
        let amount = ["price.amount", "quantity", "imbalance_Price.amount"]
            .iter()
            .find_map(|field| point.get(field));
        let value = amount.map_or(Some(f64::NAN), |text| {
            text.parse()
                .ok()
                .filter(|value: &f64| value.abs() < MAX_MAGNITUDE)
        });
        let value = value.ok_or_else(|| fault(point, "amount"))?;
        let column = match point.get("imbalance_Price.category") {
            Some("A04") => column::DOWN,
            Some("A05") => column::UP,
            _ => measure,
        };
        points.entry(column).or_default().push(Reading {
            start: start + (position - 1) * step,
            seconds: step as u32,
            line: point.line,
            value,
        });
    }
    if omits_repeats {
        for readings in points.values_mut() {
            fill_omitted_points(readings, step, end);
        }
    }
    Ok(points)
}

/// Repeats each reading up to the next one, and the last one up to `end`.
fn fill_omitted_points(readings: &mut Vec<Reading>, step: i64, end: i64) {
    readings.sort_by_key(|reading| reading.start);
    let ends = readings.iter().skip(1).map(|next| next.start).chain([end]);
    let repeated = |(&reading, until): (&Reading, i64)| {
        (reading.start..until.max(reading.end()))
            .step_by(step as usize)
            .map(move |start| Reading { start, ..reading })
    };
    *readings = readings.iter().zip(ends).flat_map(repeated).collect();
}
