//! Parses XML, and extracts its tables as grids. An element becomes an object of its attributes
//! and children, and repeated children become a list, so that tables are found as in JSON.

use std::collections::{HashMap, HashSet};

use quick_xml::XmlVersion;
use quick_xml::escape::resolve_predefined_entity;
use quick_xml::events::{BytesStart, Event};

use super::grid::Grid;
use super::records;
use super::tree::Node;
use crate::base::error::{Place, Result};
use crate::base::limits;

/// The attributes that may give a field its name, as in `<Forecast elementName="TTT">`.
const NAME_ATTRIBUTES: [&str; 3] = ["name", "elementName", "key"];
/// How many opening bytes are searched for the signs of an ENTSO-E document.
const MARKET_DOCUMENT_PREFIX: usize = 2000;
/// How many opening bytes are searched for an `<html` tag.
const HTML_PREFIX: usize = 500;

/// An element or an attribute, without its namespace.
#[derive(Default)]
struct Element {
    name: String,
    text: String,
    /// Its attributes come first.
    children: Vec<Element>,
}

pub fn is_xml(text: &str) -> bool {
    text.trim_start().starts_with('<')
}

/// Whether the text is an ENTSO-E market document, or ENTSO-E's reply that there is none. These
/// need a separate reader, because their points have positions instead of times.
pub fn is_market_document(text: &str) -> bool {
    let opening = &text[..text.floor_char_boundary(MARKET_DOCUMENT_PREFIX)];
    let follows = |tag: &'static str| opening.split(tag).skip(1).map(str::trim_start);
    let is_type_code = |rest: &str| {
        rest.get(2..3) == Some("<") && rest.bytes().take(2).all(|byte| byte.is_ascii_digit())
    };
    ["MarketDocument", "urn:iec62325"]
        .iter()
        .any(|mark| opening.contains(mark))
        || follows("<type>A").any(is_type_code)
        || follows("<Reason>").any(|rest| rest.starts_with("<code>") || rest.starts_with("<text>"))
}

/// One grid for each table in the text.
pub fn grids(file: &str, text: &str) -> Result<Vec<Grid>> {
    if text.len() > limits::JSON_BYTES {
        return Err(Place::file(file).error(
            format!(
                "larger than XML's limit of {} MiB",
                limits::JSON_BYTES >> 20
            ),
            "split it",
        ));
    }
    let opening = &text[..text.floor_char_boundary(HTML_PREFIX)];
    if opening.to_ascii_lowercase().contains("<html") {
        return Err(Place::file(file).error(
            "it is a web page",
            "download the data again, or save its table as CSV",
        ));
    }
    let root = parse(file, text)?;
    let mut record_names = HashSet::new();
    root.gather_record_names(&mut record_names);
    records::grids(file, &root.into_node(&record_names))
}

fn parse(file: &str, text: &str) -> Result<Element> {
    let mut reader = quick_xml::Reader::from_str(text);
    reader.config_mut().expand_empty_elements = true;
    let mut current = Element::default();
    let mut parents: Vec<Element> = Vec::new();
    loop {
        let position = (reader.buffer_position() as usize).min(text.len());
        let damaged = |cause: String| {
            let line = 1 + text.as_bytes()[..position]
                .iter()
                .filter(|&&byte| byte == b'\n')
                .count();
            Place::file(file)
                .line(line as u32)
                .error(format!("damaged XML ({cause})"), "download it again")
        };
        let event = reader
            .read_event()
            .map_err(|error| damaged(error.to_string()))?;
        match event {
            Event::Start(_) if parents.len() == limits::DEPTH => {
                return Err(damaged(format!(
                    "nested deeper than the limit of {}",
                    limits::DEPTH
                )));
            }
            Event::Start(tag) => {
                let opened =
                    Element::opened_by(&tag).map_err(|error| damaged(error.to_string()))?;
                parents.push(std::mem::replace(&mut current, opened));
            }
            Event::End(_) => {
                let closed = std::mem::replace(&mut current, parents.pop().unwrap_or_default());
                // An inline schema only describes the records, and holds no data.
                if closed.name != "schema" {
                    current.children.push(closed.named_by_attribute());
                }
            }
            Event::Text(content) => current.push_text(&content.xml10_content()),
            Event::CData(content) => current.push_text(&content.xml10_content()),
            Event::GeneralRef(entity) => match entity.resolve_char_ref() {
                Ok(Some(letter)) => current.text.push(letter),
                _ => current
                    .text
                    .push_str(resolve_predefined_entity(&entity.xml10_content()).unwrap_or("?")),
            },
            Event::Eof if !parents.is_empty() => return Err(damaged("it ends too early".into())),
            Event::Eof if current.children.len() == 1 => return Ok(current.children.remove(0)),
            Event::Eof => return Ok(current),
            _ => {}
        }
    }
}

impl Element {
    fn opened_by(tag: &BytesStart) -> quick_xml::Result<Self> {
        let mut element = Self {
            name: tag.local_name().as_ref().into(),
            ..Self::default()
        };
        for attribute in tag.attributes() {
            let attribute = attribute?;
            let key: &str = attribute.key.as_ref();
            if !key.starts_with("xmlns") && !key.starts_with("xsi:") {
                let name = attribute.key.local_name().as_ref().into();
                let text = attribute
                    .normalized_value(XmlVersion::Implicit1_0)?
                    .into_owned();
                element.children.push(Self {
                    name,
                    text,
                    children: Vec::new(),
                });
            }
        }
        Ok(element)
    }

    /// The white space that indents children is not kept.
    fn push_text(&mut self, text: &str) {
        self.text.push_str(if self.text.is_empty() {
            text.trim_start()
        } else {
            text
        });
    }

    /// Rewrites `<field name="Power">3</field>` as `<Power>3</Power>`. The element may also have a
    /// `value` and a `unit`, but no other children.
    fn named_by_attribute(mut self) -> Self {
        let is_name = |child: &Self| NAME_ATTRIBUTES.contains(&child.name.as_str());
        let is_part = |child: &Self| {
            (is_name(child) || child.name == "value" || child.name == "unit")
                && child.children.is_empty()
        };
        let values = self
            .children
            .iter()
            .filter(|child| child.name == "value")
            .count();
        let Some(index) = self.children.iter().position(is_name) else {
            return self;
        };
        if values > 1 || !self.children.iter().all(is_part) {
            return self;
        }
        self.name = self.children.remove(index).text;
        if let Some(index) = self.children.iter().position(|child| child.name == "value") {
            self.text = self.children.remove(index).text;
        }
        self
    }

    /// Collects the names of non-leaf elements that are repeated anywhere in the document. Such an
    /// element becomes a list even where it occurs once, so that it is still read as a row.
    fn gather_record_names(&self, names: &mut HashSet<String>) {
        let mut seen = HashSet::new();
        for child in self
            .children
            .iter()
            .filter(|child| !child.children.is_empty())
        {
            if !seen.insert(&child.name) && !names.contains(&child.name) {
                names.insert(child.name.clone());
            }
            child.gather_record_names(names);
        }
    }

    fn into_node(self, record_names: &HashSet<String>) -> Node {
        let text = self.text.trim().to_owned();
        if self.children.is_empty() {
            return Node::Cell(text);
        }
        let mut groups: Vec<(String, Vec<Node>)> = Vec::new();
        let mut index_by_name: HashMap<String, usize> = HashMap::new();
        for child in self.children {
            let index = *index_by_name.entry(child.name.clone()).or_insert_with(|| {
                groups.push((child.name.clone(), Vec::new()));
                groups.len() - 1
            });
            groups[index].1.push(child.into_node(record_names));
        }
        let field = |(name, mut nodes): (String, Vec<Node>)| {
            let is_single =
                nodes.len() == 1 && (nodes[0].cell().is_some() || !record_names.contains(&name));
            let node = if is_single {
                nodes.remove(0)
            } else {
                Node::List(nodes)
            };
            (name, node)
        };
        // Text beside children becomes a field under the element's name.
        let text_field = (!text.is_empty()).then_some((self.name, Node::Cell(text)));
        Node::Object(groups.into_iter().map(field).chain(text_field).collect())
    }
}
