//! The memory map.

use minijinja::{Value, context};

use super::percent;
use crate::harness::AddressRange;
use crate::harness::guard::Contract;
use crate::text::grouped;

/// A part of memory with a purpose, such as "packed data". Regions may overlap.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Region {
    pub name: String,
    pub range: AddressRange,
}

impl Region {
    pub fn new(name: impl Into<String>, range: AddressRange) -> Self {
        Self {
            name: name.into(),
            range,
        }
    }

    /// The memory that a run under `contract` uses.
    pub fn all_in(contract: &Contract) -> Vec<Self> {
        let regions = contract.regions().into_iter();
        regions
            .map(|(name, range)| Self::new(name, range))
            .collect()
    }
}

pub(super) fn values(regions: &[Region]) -> Option<Value> {
    let last = regions.iter().map(|region| region.range.last()).max()?;
    let end = (u64::from(last) + 1).next_power_of_two().max(0x1_0000);
    let mut sorted: Vec<_> = regions.iter().collect();
    sorted.sort_by_key(|region| region.range);
    let rows = sorted.iter().map(|Region { name, range }| {
        context! {
            name,
            range => range.to_string(),
            bytes => grouped(range.size()),
            left => percent(range.first().into(), end as f64),
            width => percent(range.size() as f64, end as f64),
        }
    });
    let ticks = (0..4).map(|quarter| format!("${:04x}", end / 4 * quarter));
    Some(context! { rows => rows.collect::<Vec<_>>(), ticks => ticks.collect::<Vec<_>>() })
}
