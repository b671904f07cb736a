//! Parses JSON, and extracts its tables as grids.

use super::grid::Grid;
use super::records;
use super::tree::Node;
use crate::base::error::{Place, Result};
use crate::base::limits;

/// Whether the text opens as a JSON object, or as a list of objects or lists.
pub fn is_json(text: &str) -> bool {
    let mut signs = text.chars().filter(|c| !c.is_whitespace());
    matches!(
        (signs.next(), signs.next()),
        (Some('{'), Some('"' | '}' | '\'')) | (Some('['), Some('{' | '[' | ']'))
    )
}

/// Tells an API's empty result from its error message, for JSON in which no table was found. An
/// empty result has an empty list where the table would be.
pub fn is_empty_reply(text: &str) -> bool {
    let packed: String = text.split_whitespace().collect();
    packed == "[]"
        || ["records", "results", "data"]
            .iter()
            .any(|key| packed.contains(&format!("\"{key}\":[]")))
}

/// One grid for each table in the text. Several top-level values, as in JSON Lines, form a list.
pub fn grids(name: &str, text: &str) -> Result<Vec<Grid>> {
    let refuse = |problem: String, remedy: &str| Place::file(name).error(problem, remedy);
    if text.len() > limits::JSON_BYTES {
        return Err(refuse(
            format!(
                "larger than JSON's limit of {} MiB",
                limits::JSON_BYTES >> 20
            ),
            "split it",
        ));
    }
    let parsed = serde_json::Deserializer::from_str(text).into_iter();
    let mut values: Vec<Node> = parsed.collect::<Result<_, _>>().map_err(|error| {
        refuse(
            format!("damaged JSON ({error})"),
            "download or export it again",
        )
    })?;
    if values.iter().any(|value| value.depth() > limits::DEPTH) {
        return Err(refuse(
            format!("nested deeper than the limit of {}", limits::DEPTH),
            "export a flatter table",
        ));
    }

    let root = if values.len() == 1 {
        values.swap_remove(0)
    } else {
        Node::List(values)
    };
    records::grids(name, &root)
}
