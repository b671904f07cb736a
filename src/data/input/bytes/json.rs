//! JSON to grids.

use super::grid::Grid;
use super::records;
use super::tree::Node;
use crate::base::error::{Place, Result};
use crate::base::limits;

pub fn is_json(text: &str) -> bool {
    let mut signs = text.chars().filter(|c| !c.is_whitespace());
    matches!(
        (signs.next(), signs.next()),
        (Some('{'), Some('"' | '}' | '\'')) | (Some('['), Some('{' | '[' | ']'))
    )
}

/// Of JSON without a table: whether it has an empty list where one would be, and so is no error message.
pub fn is_empty_reply(text: &str) -> bool {
    let packed: String = text.split_whitespace().collect();
    packed == "[]"
        || ["records", "results", "data"]
            .iter()
            .any(|key| packed.contains(&format!("\"{key}\":[]")))
}

/// Several values in a row, as in JSON Lines, count as a list.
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
    let mut values: Vec<Node> = (serde_json::Deserializer::from_str(text)
        .into_iter()
        .collect::<Result<_, _>>())
    .map_err(|error| {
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
