//! One regression tree.

use serde::{Deserialize, Serialize};

/// It is stored as a short list, since a model has thousands.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Node {
    Leaf(f32),
    /// The feature, its threshold, and the place of the child for values up to that. The other child follows it.
    Split(u16, f32, u16),
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Tree(pub Vec<Node>);

impl Tree {
    pub fn predict(&self, row: &[f32]) -> f32 {
        let mut place = 0;
        loop {
            match self.0[place] {
                Node::Leaf(value) => return value,
                Node::Split(feature, threshold, child) => {
                    place = usize::from(child) + usize::from(row[usize::from(feature)] > threshold);
                }
            }
        }
    }

    /// Whether every walk through a stored tree ends in a leaf.
    pub fn is_sound(&self, width: usize) -> bool {
        !self.0.is_empty()
            && self.0.iter().enumerate().all(|(place, node)| match *node {
                Node::Leaf(value) => value.is_finite(),
                Node::Split(feature, _, child) => {
                    usize::from(feature) < width
                        && (place + 1..self.0.len() - 1).contains(&usize::from(child))
                }
            })
    }
}
