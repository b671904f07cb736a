//! A schedule of production and consumption as an ESS `Schedule_MarketDocument`, version 5.2 (IEC 62325-451-2).

use std::io;

use jiff::Timestamp;
use quick_xml::Writer;
use quick_xml::events::{BytesDecl, BytesText, Event};

use super::book::{OrderBook, volume_at};
use crate::base::calendar::instant;
use crate::base::units::{Mw, Price};

const NAMESPACE: &str = "urn:iec62325.351:tc57wg16:451-2:scheduledocument:5:2";

/// Who nominates to whom and where, by their Energy Identification Codes.
pub struct Parties<'a> {
    pub sender: &'a str,
    pub receiver: &'a str,
    pub area: &'a str,
}

type Xml = Writer<Vec<u8>>;

/// ESS has no negative quantities, so each direction has a series of its own.
#[derive(Clone, Copy)]
enum Direction {
    Production,
    Consumption,
}

/// `volumes` has one for each product of the book's day, and is negative for a purchase.
pub fn schedule_document(
    book: &OrderBook,
    volumes: &[Mw],
    parties: &Parties,
    revision: u32,
    created: Timestamp,
) -> io::Result<String> {
    let mut xml = Writer::new_with_indent(Vec::new(), b' ', 2);
    xml.write_event(Event::Decl(BytesDecl::new("1.0", Some("UTF-8"), None)))?;
    xml.create_element("Schedule_MarketDocument")
        .with_attribute(("xmlns", NAMESPACE))
        .write_inner_content(|xml| {
            // A revision must keep the identifier of the document that it replaces.
            field(
                xml,
                "mRID",
                format!("{}-{}", parties.sender, book.day.strftime("%Y%m%d")),
            )?;
            field(xml, "revisionNumber", revision)?;
            field(xml, "type", "A01")?; // balance responsible schedule
            field(xml, "process.processType", "A01")?; // day ahead
            field(xml, "process.classificationType", "A01")?; // detail
            code(xml, "sender_MarketParticipant.mRID", parties.sender)?;
            field(xml, "sender_MarketParticipant.marketRole.type", "A08")?; // balance responsible party
            code(xml, "receiver_MarketParticipant.mRID", parties.receiver)?;
            field(xml, "receiver_MarketParticipant.marketRole.type", "A04")?; // system operator
            field(xml, "createdDateTime", created.strftime("%FT%TZ"))?;
            interval(xml, "schedule_Time_Period.timeInterval", book)?;
            code(xml, "domain.mRID", parties.area)?;
            for &direction in directions(book, volumes) {
                group(xml, "TimeSeries", |xml| {
                    series_head(xml, direction, parties, revision)?;
                    period(xml, book, volumes, direction)
                })?;
            }
            Ok(())
        })?;
    Ok(String::from_utf8_lossy(&xml.into_inner()).into_owned() + "\n")
}

/// A later revision must not drop a series, so consumption is there if the orders buy at any price.
fn directions(book: &OrderBook, volumes: &[Mw]) -> &'static [Direction] {
    let least = book
        .curves
        .iter()
        .map(|curve| volume_at(curve, Price(f64::MIN)));
    if least
        .chain(volumes.iter().copied())
        .any(|volume| volume < Mw::ZERO)
    {
        &[Direction::Production, Direction::Consumption]
    } else {
        &[Direction::Production]
    }
}

fn series_head(
    xml: &mut Xml,
    direction: Direction,
    parties: &Parties,
    revision: u32,
) -> io::Result<()> {
    let (name, business_type, side) = match direction {
        Direction::Production => ("production", "A01", "in"),
        Direction::Consumption => ("consumption", "A04", "out"),
    };
    field(xml, "mRID", name)?;
    field(xml, "version", revision)?;
    field(xml, "businessType", business_type)?;
    field(xml, "product", "8716867000016")?; // active power
    field(xml, "objectAggregation", "A03")?; // party
    code(xml, &format!("{side}_Domain.mRID"), parties.area)?;
    code(
        xml,
        &format!("{side}_MarketParticipant.mRID"),
        parties.sender,
    )?;
    field(xml, "measurement_Unit.name", "MAW")
}

fn period(xml: &mut Xml, book: &OrderBook, volumes: &[Mw], direction: Direction) -> io::Result<()> {
    group(xml, "Period", |xml| {
        interval(xml, "timeInterval", book)?;
        field(
            xml,
            "resolution",
            format!("PT{}M", book.product_seconds / 60),
        )?;
        for (index, &volume) in volumes.iter().enumerate() {
            let quantity = match direction {
                Direction::Production => volume,
                Direction::Consumption => -volume,
            };
            group(xml, "Point", |xml| {
                field(xml, "position", index + 1)?;
                field(xml, "quantity", quantity.max(Mw::ZERO).0)
            })?;
        }
        Ok(())
    })
}

fn interval(xml: &mut Xml, name: &str, book: &OrderBook) -> io::Result<()> {
    group(xml, name, |xml| {
        field(xml, "start", instant(book.seconds.start).strftime("%FT%RZ"))?;
        field(xml, "end", instant(book.seconds.end).strftime("%FT%RZ"))
    })
}

fn group(
    xml: &mut Xml,
    name: &str,
    content: impl FnOnce(&mut Xml) -> io::Result<()>,
) -> io::Result<()> {
    xml.create_element(name)
        .write_inner_content(content)
        .map(drop)
}

fn field(xml: &mut Xml, name: &str, value: impl ToString) -> io::Result<()> {
    xml.create_element(name)
        .write_text_content(BytesText::new(&value.to_string()))
        .map(drop)
}

fn code(xml: &mut Xml, name: &str, eic: &str) -> io::Result<()> {
    xml.create_element(name)
        .with_attribute(("codingScheme", "A01"))
        .write_text_content(BytesText::new(eic))
        .map(drop)
}
