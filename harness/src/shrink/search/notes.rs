//! What the user should know of the bytes that were not saved.

use std::sync::Mutex;

use crate::shrink::analysis::cfg::{Cfg, list};

/// Each sentence, with the places that it is about.
#[derive(Default)]
pub struct Notes(Mutex<Vec<(String, Vec<String>)>>);

impl Notes {
    /// Starts with the lines and the variables that are left alone.
    pub fn new(cfgs: &[Cfg]) -> Self {
        let notes = Self::default();
        for cfg in cfgs {
            for (index, node) in cfg.nodes.iter().enumerate() {
                if let Some(reason) = node.skip_reason {
                    notes.add(&format!("left alone, since {reason}"), cfg.describe(index));
                }
            }
            for (cause, name) in &cfg.premises.volatile {
                notes.add(&format!("every access stays, since {cause}"), name.clone());
            }
        }
        notes
    }

    pub fn add(&self, sentence: &str, place: String) {
        let Ok(mut notes) = self.0.lock() else {
            return;
        };
        match notes.iter_mut().find(|(own, _)| own == sentence) {
            Some((_, places)) if places.contains(&place) => {}
            Some((_, places)) => places.push(place),
            None => notes.push((sentence.to_owned(), vec![place])),
        }
    }

    pub fn into_sentences(self) -> impl Iterator<Item = String> {
        let notes = self.0.into_inner().unwrap_or_default().into_iter();
        notes.map(|(sentence, places)| format!("{sentence}: {}", list(&places)))
    }
}
