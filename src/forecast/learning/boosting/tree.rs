//! One regression tree.

use serde::{Deserialize, Serialize};

/// A node is stored as a bare number or a short list, since a model has thousands.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Node {
    Leaf(f32),
    /// The feature, the threshold, and the index of the child for values up to the threshold. The
    /// other child has the next index.
    Split(u16, f32, u16),
}

/// A tree's nodes, with the root first.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Tree(pub Vec<Node>);

impl Tree {
    pub fn predict(&self, row: &[f32]) -> f32 {
        let mut index = 0;
        loop {
            match self.0[index] {
                Node::Leaf(value) => return value,
                Node::Split(feature, threshold, child) => {
                    index = usize::from(child) + usize::from(row[usize::from(feature)] > threshold);
                }
            }
        }
    }

    /// Whether every walk through a stored tree ends in a leaf, for rows of `width` features.
    pub fn is_sound(&self, width: usize) -> bool {
        let is_valid_node = |(index, node): (usize, &Node)| match *node {
            Node::Leaf(value) => value.is_finite(),
            Node::Split(feature, _, child) => {
                let later_nodes = index + 1..self.0.len() - 1;
                usize::from(feature) < width && later_nodes.contains(&usize::from(child))
            }
        };
        !self.0.is_empty() && self.0.iter().enumerate().all(is_valid_node)
    }
}
