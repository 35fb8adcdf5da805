//! Which input comes next. Inputs are grouped by size, and each group gets its share of the cost,
//! so that neither the many small ones nor the few slow ones crowd the others out. Besides, each
//! family's largest member comes early, since that is where counters overflow.

use std::collections::VecDeque;
use std::ops::RangeInclusive;

use fastrand::Rng;

use super::mutate::mutated;
use super::recipe::Recipe;
use super::subject::Subject;
use super::{families, thresholds};

/// The largest size in each group, and its share.
const GROUPS: [(usize, u32); 7] = [
    (80, 2),
    (700, 5),
    (2_400, 3),
    (9_000, 2),
    (30_000, 1),
    (72_000, 3),
    (usize::MAX, 1),
];
/// Of each group's inputs that did something new, so many are kept to be changed.
const MOST_KEPT: usize = 200;
/// Before any input of a group has been tried, it is taken to cost so much more than the one below.
const GROWTH: f64 = 6.0;
/// After each so many runs, one more family's largest member is due. They may take a slow packer
/// a minute each, which a small budget should be spared.
const RUNS_PER_LARGEST: u64 = 200;
/// By the clock, a largest member may be expected to take this share of the time that is left.
const SHARE_OF_A_LARGEST: f64 = 0.125;
/// Sizes are given up once the packer has timed out on so many of a group, and on most of it.
const MOST_TIMEOUTS: u32 = 2;

struct Group {
    sizes: RangeInclusive<usize>,
    share: f64,
    /// The families' members that are still to come, the next one last.
    members: Vec<Recipe>,
    kept: Vec<Recipe>,
    /// What its finished inputs cost, and how many are finished and under way.
    spent: f64,
    finished: u32,
    open: u32,
    timeouts: u32,
}

pub(super) struct Schedule {
    groups: Vec<Group>,
    /// How many of them, from the smallest on, the packer has time for.
    usable_groups: usize,
    /// Each family whose largest member is still to come, with the size to try.
    waiting: VecDeque<(usize, usize)>,
    open_largest: usize,
    /// The size and the cost of the largest input that has run.
    yardstick: (usize, f64),
    largest_noise: usize,
    rng: Rng,
}

/// How an input ended.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum End {
    Ran,
    /// The packer refused it, or there was no room for it.
    Refused,
    /// The packer was stopped for the sake of the budget.
    Hurried,
    /// The packer had the spec's whole `timeout`.
    TimedOut,
}

/// An input to try.
pub(super) struct Order {
    pub recipe: Recipe,
    pub group: usize,
    /// The family of which it is to be the largest member.
    pub largest_of: Option<usize>,
    pub expected_cost: f64,
    pub seed: u64,
}

impl Schedule {
    pub fn new(subject: &Subject, seed: u64) -> Self {
        let (mut rng, mut first) = (Rng::with_seed(seed), 1);
        let (least, most) = subject.sizes.clone().into_inner();
        let groups = GROUPS.map(|(last, share)| Group {
            sizes: std::mem::replace(&mut first, last.saturating_add(1)).max(least)
                ..=last.min(most),
            share: share.into(),
            members: Vec::new(),
            kept: Vec::new(),
            spent: 0.0,
            finished: 0,
            open: 0,
            timeouts: 0,
        });
        let steps = subject.known_coverage.1.iter().copied().collect();
        let code: Vec<_> = subject.instructions(&steps).into_values().collect();
        let cpu = subject.program.test.cpu();
        let thresholds = thresholds::named_in(cpu, &code, families::EVERY_SIZE + 1..=most);
        let members = families::all(most, &thresholds, &mut rng);
        let mut groups = Vec::from(groups);
        groups.retain(|group| !group.sizes.is_empty());
        let mut schedule = Self {
            usable_groups: groups.len(),
            groups,
            waiting: families::LARGEST_FIRST.map(|family| (family, most)).into(),
            open_largest: 0,
            yardstick: (0, 0.0),
            largest_noise: subject.largest_noise,
            rng,
        };
        for mut member in members {
            let index = schedule.fit(&mut member);
            schedule.groups[index].members.push(member);
        }
        for input in &subject.inputs {
            schedule.keep(Recipe::of_file(&input.raw));
        }
        schedule
    }

    /// Gives `recipe` a size that is allowed, and returns its group.
    fn fit(&mut self, recipe: &mut Recipe) -> usize {
        let (len, last) = (recipe.len(), self.groups.len() - 1);
        let index = self
            .groups
            .iter()
            .position(|group| len <= *group.sizes.end())
            .unwrap_or(last);
        let sizes = &self.groups[index].sizes;
        if !sizes.contains(&len) {
            recipe.resize(len.clamp(*sizes.start(), *sizes.end()), &mut self.rng);
        }
        index
    }

    /// Keeps an input to be changed.
    pub fn keep(&mut self, mut recipe: Recipe) {
        let index = self.fit(&mut recipe);
        let kept = &mut self.groups[index].kept;
        match kept.len() {
            MOST_KEPT => kept[self.rng.usize(..MOST_KEPT)] = recipe,
            _ => kept.push(recipe),
        }
    }

    fn expected_cost(&self, index: usize) -> Option<f64> {
        let mean =
            |group: &Group| (group.finished > 0).then(|| group.spent / f64::from(group.finished));
        match index {
            0 => mean(&self.groups[0]).or(Some(0.0)),
            _ => {
                mean(&self.groups[index]).or_else(|| Some(mean(&self.groups[index - 1])? * GROWTH))
            }
        }
    }

    /// The input to follow so many `runs`, unless the packer has time for none. With a budget of runs, `seconds_left`
    /// is infinite.
    pub fn next(&mut self, runs: u64, seconds_left: f64) -> Option<Order> {
        let order = self
            .next_largest(runs, seconds_left)
            .or_else(|| self.next_by_share(seconds_left))?;
        self.groups[order.group].open += 1;
        Some(order)
    }

    fn next_largest(&mut self, runs: u64, seconds_left: f64) -> Option<Order> {
        let &(family, size) = self.waiting.front()?;
        let size = size.min(*self.groups[..self.usable_groups].last()?.sizes.end());
        let (known_size, known_cost) = self.yardstick;
        let expected_cost = known_cost * size as f64 / known_size.max(1) as f64;
        let turn = 1 + families::LARGEST_FIRST.len() - self.waiting.len();
        // By the clock they go one at a time, since the packer may be far slower than expected.
        let is_due = runs >= RUNS_PER_LARGEST * turn as u64
            && known_size > 0
            && expected_cost <= seconds_left * SHARE_OF_A_LARGEST
            && (seconds_left.is_infinite() || self.open_largest == 0);
        self.waiting.pop_front_if(|_| is_due)?;
        self.open_largest += 1;
        let mut recipe = families::largest(family, size, &mut self.rng);
        Some(Order {
            group: self.fit(&mut recipe),
            recipe,
            largest_of: Some(family),
            expected_cost,
            seed: self.rng.u64(..),
        })
    }

    /// From the group that has had least, of those whose inputs there is time for.
    fn next_by_share(&mut self, seconds_left: f64) -> Option<Order> {
        let open =
            (0..self.usable_groups).filter_map(|index| Some((index, self.expected_cost(index)?)));
        let had = |&(index, cost): &(usize, f64)| {
            let group = &self.groups[index];
            (group.spent + cost * (f64::from(group.open) + 0.25)) / group.share
        };
        let open = open.filter(|&(index, cost)| index == 0 || cost <= seconds_left * 0.7);
        let (group, expected_cost) = open.min_by(|a, b| had(a).total_cmp(&had(b)))?;
        let mut recipe = self.recipe_for(group);
        let most = *self.groups[group].sizes.end();
        if recipe.len() > most {
            recipe.resize(most, &mut self.rng);
        }
        self.fit(&mut recipe);
        Some(Order {
            recipe,
            group,
            largest_of: None,
            expected_cost,
            seed: self.rng.u64(..),
        })
    }

    fn recipe_for(&mut self, index: usize) -> Recipe {
        let (group, rng) = (&mut self.groups[index], &mut self.rng);
        let (least, most) = group.sizes.clone().into_inner();
        let turn = (group.finished + group.open) % 5;
        if let Some(member) = group.members.pop_if(|_| turn < 3) {
            return member;
        }
        if rng.bool() && !group.kept.is_empty() {
            let [recipe, other] = [(); 2].map(|()| &group.kept[rng.usize(..group.kept.len())]);
            return mutated(recipe, other, most, rng);
        }
        // A mixture packs badly, and must leave room for that.
        let most = most
            .min(self.largest_noise + self.largest_noise / 4)
            .max(least);
        let len = if rng.bool() {
            rng.usize(least..=most)
        } else {
            (rng.usize(least..=most) & !0xff).max(least)
        };
        families::mixture(len, rng)
    }

    /// Takes note of what an input cost, and how it ended.
    pub fn charge(&mut self, order: &Order, cost: f64, end: End) {
        let (group, size) = (&mut self.groups[order.group], order.recipe.len());
        group.spent += cost;
        group.finished += 1;
        group.open -= 1;
        group.timeouts += u32::from(end == End::TimedOut);
        if group.timeouts >= MOST_TIMEOUTS && 2 * group.timeouts > group.finished {
            self.usable_groups = self.usable_groups.min(order.group);
        }
        if end == End::Ran && size >= self.yardstick.0 {
            self.yardstick = (size, cost);
        }
        if let Some(family) = order.largest_of {
            self.open_largest -= 1;
            self.try_smaller(family, size, end);
        }
    }

    /// Queues a family again whose largest member was too large to run.
    fn try_smaller(&mut self, family: usize, size: usize, end: End) {
        let smaller = match end {
            End::Ran => return,
            // A packer's limit is most often just under a power of two.
            End::Refused => {
                let noise = Some(self.largest_noise).filter(|&noise| noise < size);
                noise.unwrap_or(0).max((1 << size.ilog2()) - 1)
            }
            // Time-outs are slow to learn of, so one counts for every family.
            End::Hurried | End::TimedOut => {
                for (_, other) in &mut self.waiting {
                    *other = (size / 4).clamp(1, *other);
                }
                size / 4
            }
        };
        if smaller >= *self.groups[0].sizes.start() {
            self.waiting.push_front((family, smaller));
        }
    }

    /// Whether each family has run at the largest size that the packer and the memory allow.
    pub fn has_tried_largest(&self) -> bool {
        self.waiting.is_empty() && self.open_largest == 0
    }

    /// Whether the packer has timed out on the smallest inputs, so that none is left to try.
    pub fn is_exhausted(&self) -> bool {
        self.usable_groups == 0
    }
}
