//! Relocation without a table.
//!
//! The upper word of an address in a program is small, and most often 0. It is packed as a marker:
//! a word that the program does not hold otherwise. The second stage looks for the markers, and a
//! model soon learns after which opcodes they come. What cannot be marked gets an instruction.

use minijinja::{Value, context};

/// Up to so many addresses, an instruction for each is shorter than the search for markers.
const FEW_ADDRESSES: usize = 4;

/// A long in the program, to which the start of a target is to be added.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Address {
    /// Even.
    pub offset: usize,
    pub target: usize,
}

/// The words from `first` on stand for the upper words 0 to `last_page` in `target`.
struct Markers {
    target: usize,
    first: usize,
    last_page: usize,
}

pub(super) struct Relocator {
    /// Rising.
    markers: Vec<Markers>,
    unmarked: Vec<Address>,
}

fn word(bytes: &[u8], offset: usize) -> usize {
    u16::from_be_bytes([bytes[offset], bytes[offset + 1]]).into()
}

impl Relocator {
    /// Puts markers into `bytes`, whose length is even.
    pub fn mark(bytes: &mut [u8], mut addresses: Vec<Address>, target_sizes: &[usize]) -> Self {
        addresses.sort();
        let overlap = |first: usize| {
            addresses
                .get(first + 1)
                .is_some_and(|next| next.offset < addresses[first].offset + 4)
        };
        let mut by_target = vec![Vec::new(); target_sizes.len()];
        let mut unmarked = Vec::new();
        for (index, &address) in addresses.iter().enumerate() {
            let is_alone = !overlap(index) && !index.checked_sub(1).is_some_and(overlap);
            let is_inside = word(bytes, address.offset) <= target_sizes[address.target] >> 16;
            match is_alone && is_inside && addresses.len() > FEW_ADDRESSES {
                true => by_target[address.target].push(address),
                false => unmarked.push(address),
            }
        }
        by_target
            .iter_mut()
            .filter(|few| few.len() <= 2)
            .for_each(|few| unmarked.append(few));

        let mut is_taken = vec![false; 1 << 16];
        (0..bytes.len())
            .step_by(2)
            .for_each(|offset| is_taken[word(bytes, offset)] = true);
        let (mut markers, mut from) = (Vec::new(), 0);
        for (target, addresses) in by_target.iter().enumerate() {
            let Some(last_page) = addresses.iter().map(|it| word(bytes, it.offset)).max() else {
                continue;
            };
            let mut ranges = is_taken[from..].windows(last_page + 1);
            let Some(first) = ranges.position(|range| !range.contains(&true)) else {
                unmarked.extend(addresses);
                continue;
            };
            let first = from + first;
            for address in addresses {
                let marker = (first + word(bytes, address.offset)) as u16;
                bytes[address.offset..][..2].copy_from_slice(&marker.to_be_bytes());
            }
            markers.push(Markers {
                target,
                first,
                last_page,
            });
            from = first + last_page + 1;
        }
        unmarked.sort();
        Self { markers, unmarked }
    }

    pub fn is_needed(&self) -> bool {
        !(self.markers.is_empty() && self.unmarked.is_empty())
    }

    /// Whether anything is relocated to `target`.
    pub fn needs(&self, target: usize) -> bool {
        self.markers.iter().any(|it| it.target == target)
            || self.unmarked.iter().any(|it| it.target == target)
    }

    /// For the macro `relocate`. `base` gives the operand that holds a target's address.
    pub fn values(&self, base: impl Fn(usize) -> String) -> Value {
        let (mut word, mut offset) = (0, 0);
        let markers = self.markers.iter().map(|it| {
            let step = it.first - std::mem::replace(&mut word, it.first);
            context! { step, last_page => it.last_page, base => base(it.target) }
        });
        let unmarked = self.unmarked.iter().map(|it| {
            let step = it.offset - std::mem::replace(&mut offset, it.offset);
            context! { step, offset => it.offset, base => base(it.target) }
        });
        context! {
            markers => markers.collect::<Vec<_>>(),
            unmarked => unmarked.collect::<Vec<_>>(),
        }
    }
}
