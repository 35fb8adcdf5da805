//! What `info` and `pack` tell about a packed file.

use serde_json::Value;

/// Facts, each under its JSON key; for people, `in_place_margin` is shown as "in place margin".
#[derive(Debug, Default)]
pub(crate) struct Description {
    pub facts: Vec<(&'static str, Value)>,
    /// Rows with the same keys, which `info` lists as a table.
    pub records: Vec<Vec<(&'static str, Value)>>,
    /// Whole sentences, for stderr.
    pub warnings: Vec<String>,
}

impl Description {
    pub fn fact(&mut self, key: &'static str, value: impl Into<Value>) {
        self.facts.push((key, value.into()));
    }
}
