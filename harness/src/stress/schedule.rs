//! Which input comes next. Inputs are grouped by size, and each group gets its share of the cost,
//! so that neither the many small ones nor the few slow ones crowd the others out.

use std::ops::RangeInclusive;

use fastrand::Rng;

use super::mutate::mutated;
use super::recipe::{Piece, Recipe};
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
}

pub(super) struct Schedule {
    groups: Vec<Group>,
    largest_noise: usize,
    rng: Rng,
}

/// An input to try.
pub(super) struct Order {
    pub recipe: Recipe,
    pub group: usize,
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
        });
        let steps = subject.known_coverage.1.iter().copied().collect();
        let code: Vec<_> = subject.instructions(&steps).into_values().collect();
        let cpu = subject.program.test.machine.0.cpu();
        let thresholds = thresholds::named_in(cpu, &code, families::EVERY_SIZE + 1..=most);
        let mut members = families::all(most, &thresholds, &mut rng);
        let largest = [
            vec![Piece::run(0, most)],
            vec![Piece::noise(subject.largest_noise, &mut rng)],
        ];
        let among_the_first = members.len() - members.len() / 30;
        members.splice(among_the_first..among_the_first, largest.map(Recipe));
        let groups = groups
            .into_iter()
            .filter(|group| !group.sizes.is_empty())
            .collect();
        let mut schedule = Self {
            groups,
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

    /// The next input, from the group that has had least and whose inputs cost no more than `affordable`.
    pub fn next(&mut self, affordable: f64) -> Order {
        let open =
            (0..self.groups.len()).filter_map(|index| Some((index, self.expected_cost(index)?)));
        let had = |&(index, cost): &(usize, f64)| {
            let group = &self.groups[index];
            (group.spent + cost * (f64::from(group.open) + 0.25)) / group.share
        };
        let open = open.filter(|&(index, cost)| index == 0 || cost <= affordable);
        let (index, expected_cost) = open
            .min_by(|a, b| had(a).total_cmp(&had(b)))
            .unwrap_or_default();
        let mut recipe = self.recipe_for(index);
        let most = *self.groups[index].sizes.end();
        if recipe.len() > most {
            recipe.resize(most, &mut self.rng);
        }
        self.fit(&mut recipe);
        self.groups[index].open += 1;
        Order {
            recipe,
            group: index,
            expected_cost,
            seed: self.rng.u64(..),
        }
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

    pub fn charge(&mut self, group: usize, cost: f64) {
        let group = &mut self.groups[group];
        (group.spent, group.finished, group.open) =
            (group.spent + cost, group.finished + 1, group.open - 1);
    }
}
