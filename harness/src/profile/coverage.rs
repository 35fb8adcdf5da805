//! What a run did that another might not: the guide of a search for inputs.

use std::hash::{Hash, Hasher};

/// Features share bits, as in AFL. A depacker has a few thousand.
const FEATURE_WORDS: usize = 1 << 10;
const SLOTS: usize = 1 << 12;
const NOWHERE: u32 = u32::MAX;

/// A set of things that runs did: a loop ran so often, a sum carried, a page was crossed.
#[derive(Clone)]
pub(crate) struct Features(Box<[u64; FEATURE_WORDS]>);

impl Default for Features {
    fn default() -> Self {
        Self(Box::new([0; FEATURE_WORDS]))
    }
}

impl Features {
    fn insert(&mut self, feature: impl Hash) {
        let mut hasher = Multiplier(0);
        feature.hash(&mut hasher);
        let bit = (hasher.finish() >> 48) as usize;
        self.0[bit / 64] |= 1 << (bit % 64);
    }

    /// Adds `other`, and returns whether any of it was new.
    pub fn absorb(&mut self, other: &Self) -> bool {
        let mut new = 0;
        for (own, other) in self.0.iter_mut().zip(other.0.iter()) {
            new |= other & !*own;
            *own |= other;
        }
        new != 0
    }
}

/// The standard hasher is slower, and need not give the same in the next release of Rust.
struct Multiplier(u64);

impl Hasher for Multiplier {
    fn write(&mut self, bytes: &[u8]) {
        bytes.iter().for_each(|&byte| self.write_u32(byte.into()));
    }

    fn write_u32(&mut self, word: u32) {
        self.0 = (self.0.rotate_left(23) ^ u64::from(word)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    }

    fn finish(&self) -> u64 {
        self.0
    }
}

/// An instruction that has run.
struct Site {
    pc: u32,
    /// Where it went last, and how many times in a row.
    next: u32,
    streak: u32,
    /// The last two targets that were added to the steps.
    recorded: [u32; 2],
    /// A bit for each combination of carry, zero and negative that it left, and one for a page crossing.
    outcomes: u32,
}

/// Gathers the features of several runs, and the steps from one instruction to the next.
pub(crate) struct Coverage {
    /// By the low bits of an address, the index of the site that was last seen there.
    slots: Box<[u32; SLOTS]>,
    sites: Vec<Site>,
    features: Features,
    steps: Vec<(u32, u32)>,
}

impl Default for Coverage {
    fn default() -> Self {
        Self {
            slots: Box::new([NOWHERE; SLOTS]),
            sites: Vec::new(),
            features: Features::default(),
            steps: Vec::new(),
        }
    }
}

impl Coverage {
    /// A run that has gone astray must not make the search for a site take ever longer.
    const MOST_SITES: usize = 1 << 13;

    #[inline(always)]
    fn index_of(&mut self, pc: u32) -> usize {
        let index = self.slots[pc as usize % SLOTS] as usize;
        match self.sites.get(index) {
            Some(site) if site.pc == pc => index,
            _ => self.find_or_add(pc),
        }
    }

    #[cold]
    fn find_or_add(&mut self, pc: u32) -> usize {
        if self.sites.len() == Self::MOST_SITES {
            return 0;
        }
        let slot = &mut self.slots[pc as usize % SLOTS];
        let known = (*slot != NOWHERE).then(|| self.sites.iter().position(|site| site.pc == pc));
        let index = known.flatten().unwrap_or_else(|| {
            self.sites.push(Site {
                pc,
                next: NOWHERE,
                streak: 0,
                recorded: [NOWHERE; 2],
                outcomes: 0,
            });
            self.sites.len() - 1
        });
        *slot = index as u32;
        index
    }

    /// `flags` has carry, zero and negative in its low three bits.
    #[inline(always)]
    pub fn count(&mut self, pc: u32, next: u32, flags: u8) {
        let index = self.index_of(pc);
        let site = &mut self.sites[index];
        site.outcomes |= 1 << (flags & 7);
        if site.next != next {
            self.end_streak(index, next);
        }
        self.sites[index].streak += 1;
    }

    pub fn cross_page(&mut self, pc: u32) {
        let index = self.index_of(pc);
        self.sites[index].outcomes |= 1 << 8;
    }

    fn end_streak(&mut self, index: usize, next: u32) {
        let site = &mut self.sites[index];
        let left = std::mem::replace(&mut site.next, next);
        let streak = std::mem::take(&mut site.streak);
        if streak == 0 {
            return;
        }
        // Counters go wrong where their low byte wraps.
        let class = match (streak, streak as u8) {
            (..=8, _) => streak,
            (255.., low @ (254.. | ..=1)) => 0x100 | u32::from(low) | streak.ilog2() << 16,
            _ => streak.ilog2() << 16,
        };
        self.features.insert((site.pc, left, class));
        if site.recorded.contains(&left) {
            return;
        }
        site.recorded = [left, site.recorded[0]];
        self.steps.push((site.pc, left));
        if self.steps.len().is_multiple_of(Self::MOST_SITES) {
            self.steps.sort_unstable();
            self.steps.dedup();
        }
    }

    /// The features, and each step that was taken, in order of address.
    pub fn finish(mut self) -> (Features, Vec<(u32, u32)>) {
        for index in 0..self.sites.len() {
            self.end_streak(index, NOWHERE);
            let Site { pc, outcomes, .. } = self.sites[index];
            for outcome in (0..9_u32).filter(|outcome| outcomes >> outcome & 1 != 0) {
                self.features.insert((pc, outcome));
            }
        }
        self.steps.sort_unstable();
        self.steps.dedup();
        (self.features, self.steps)
    }
}
