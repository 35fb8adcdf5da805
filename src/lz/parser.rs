//! The forward-arrivals parser.
//!
//! A packet's cost depends on the model, and the model on every packet before it. So the parser
//! walks forward and keeps the cheapest few ways to arrive at each position, each with its exact
//! model. A way is only priced when it is offered; its model is made if it is still among the
//! cheapest when its position is reached.

use std::ops::Range;
use std::rc::Rc;

use super::{Matches, Packet};

/// A format's prices, in the units of [`super::rabs::BIT`].
pub(crate) trait CostModel {
    /// All that has been learned from the packets so far. Cloned for every arrival.
    type State: Clone;

    fn max_length(&self) -> usize;
    /// The offset that a match can repeat cheaply, or 0.
    fn last_offset(&self, state: &Self::State) -> u16;
    fn literal_cost(&self, state: &Self::State, position: usize) -> u32;
    /// A match costs the sum of this and the next two.
    fn match_cost(&self, state: &Self::State, position: usize) -> u32;
    fn offset_cost(&self, state: &Self::State, position: usize, offset: u16) -> u32;
    /// May depend on whether `offset` is the last offset, but on nothing else about it.
    fn length_cost(&self, state: &Self::State, position: usize, offset: u16, length: u16) -> u32;
    /// Learns from `packet`, and returns what it really cost.
    fn advance(&self, state: &mut Self::State, position: usize, packet: Packet) -> u32;
}

/// How wide the parser searches.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Effort {
    /// Arrivals kept at each position.
    pub(crate) arrivals: usize,
    /// How many of them may end in the same kind of packet with the same last offset.
    pub(crate) twins: usize,
    /// How many of them, cheapest first, try matches at new offsets.
    pub(crate) explorers: usize,
    /// How many of them try every length of every match. That pays where lengths have favourites.
    pub(crate) thorough: usize,
    /// Candidates of a lower rank than this are tried.
    pub(crate) ranks: u8,
    /// A match this long is taken without looking at the positions inside it.
    pub(crate) take_at_once: usize,
    /// Added to the price of a match at a new offset, and of one at the last offset. Prices look
    /// only at the past, and miss that a literal also trains the model.
    pub(crate) tolls: [i32; 2],
}

/// The widest search tries every length up to this.
const EVERY_LENGTH_UP_TO: usize = 24;
const LONG_MATCH: usize = 32;

impl Effort {
    /// The lengths that the arrival at `place` prices: the short ones and the last few, and more of both in a wider search.
    fn lengths(
        self,
        place: usize,
        shortest: usize,
        longest: usize,
    ) -> impl Iterator<Item = usize> + use<> {
        let every = match (place < self.thorough, longest >= LONG_MATCH) {
            (true, false) => longest,
            // Inside a long run every position offers the same, so one arrival tries it for all.
            (true, true) if place == 0 => longest,
            (_, true) if self.thorough > 0 => 0,
            _ => (2 + self.arrivals).min(EVERY_LENGTH_UP_TO),
        };
        let last = longest
            .saturating_sub(every / 6 + 1)
            .max(every + 1)
            .max(shortest);
        (shortest..=longest.min(every)).chain(last..=longest)
    }
}

struct Arrival<S> {
    state: S,
    cost: i64,
    step: Option<u32>,
}

struct Offer<S> {
    from: Rc<Arrival<S>>,
    packet: Packet,
    cost: i64,
    toll: i32,
    /// Offers with the same key have nearly the same future.
    key: (u16, bool),
}

struct Parser<'a, M: CostModel> {
    matches: &'a Matches,
    model: &'a M,
    effort: Effort,
    range: Range<usize>,
    /// For each position, the cheapest offers so far, cheapest first.
    offers: Vec<Vec<Offer<M::State>>>,
    /// Every arrival's packet, and the step before it.
    steps: Vec<(Packet, Option<u32>)>,
}

/// The cheapest packets found for the positions in `range`, starting from `state`.
pub(crate) fn parse<M: CostModel>(
    matches: &Matches,
    model: &M,
    effort: Effort,
    range: Range<usize>,
    state: M::State,
) -> Vec<Packet> {
    let offers = (0..=range.len()).map(|_| Vec::new()).collect();
    let mut parser = Parser {
        matches,
        model,
        effort,
        range: range.clone(),
        offers,
        steps: Vec::new(),
    };
    let mut arrivals = vec![Rc::new(Arrival {
        state,
        cost: 0,
        step: None,
    })];
    let mut position = range.start;
    while position < range.end {
        let next = position + parser.leave(position, &arrivals);
        for passed in position + 1..next {
            parser.offers[passed - range.start] = Vec::new();
        }
        position = next;
        arrivals.clear();
        parser.arrive(position, &mut arrivals);
    }
    let last = arrivals[0].step.map(|step| parser.steps[step as usize]);
    let mut packets: Vec<Packet> = std::iter::successors(last, |(_, before)| {
        before.map(|step| parser.steps[step as usize])
    })
    .map(|(packet, _)| packet)
    .collect();
    packets.reverse();
    packets
}

impl<M: CostModel> Parser<'_, M> {
    /// Turns the offers that survived at `position` into arrivals, cheapest first.
    fn arrive(&mut self, position: usize, arrivals: &mut Vec<Rc<Arrival<M::State>>>) {
        for Offer {
            from, packet, toll, ..
        } in std::mem::take(&mut self.offers[position - self.range.start])
        {
            let before = from.cost;
            self.steps.push((packet, from.step));
            // The last offer from an arrival takes its model over, which saves copying pages.
            let mut state =
                Rc::try_unwrap(from).map_or_else(|kept| kept.state.clone(), |last| last.state);
            let paid = self
                .model
                .advance(&mut state, position - packet.length(), packet);
            let cost = before + i64::from(paid) + i64::from(toll);
            arrivals.push(Rc::new(Arrival {
                state,
                cost,
                step: Some(self.steps.len() as u32 - 1),
            }));
        }
        arrivals.sort_by_key(|arrival| arrival.cost);
    }

    /// Offers every packet that can start at `position`. Returns how far on to look next.
    fn leave(&mut self, position: usize, arrivals: &[Rc<Arrival<M::State>>]) -> usize {
        let gap = self.matches.source.gap(position);
        if gap > 0 {
            for from in arrivals {
                self.offer(position, from, Packet::Skip { length: gap as u16 }, 0, 0);
            }
            return gap;
        }
        let mut longest = 0;
        for (place, from) in arrivals.iter().enumerate() {
            let cost = self.model.literal_cost(&from.state, position);
            self.offer(position, from, Packet::Literal, cost, 0);
            longest = longest.max(self.offer_matches(position, from, place));
        }
        if longest >= self.effort.take_at_once {
            longest
        } else {
            1
        }
    }

    /// Returns the greatest length offered.
    fn offer_matches(
        &mut self,
        position: usize,
        from: &Rc<Arrival<M::State>>,
        place: usize,
    ) -> usize {
        let (model, state) = (self.model, &from.state);
        let last_offset = model.last_offset(state);
        let max_length = model.max_length().min(self.range.end - position);
        let repeat = self
            .matches
            .source
            .match_length(position, last_offset.into(), max_length);
        let candidates = if place < self.effort.explorers {
            self.matches.at(position)
        } else {
            &[]
        };
        if repeat == 0 && candidates.is_empty() {
            return 0;
        }
        let ranks = self.effort.ranks;
        let fresh = candidates
            .iter()
            .filter(|candidate| candidate.rank < ranks && candidate.offset != last_offset)
            .map(|it| (it.offset, usize::from(it.shortest), usize::from(it.longest)));
        let opening = model.match_cost(state, position);
        let mut fresh_length_costs = [None; EVERY_LENGTH_UP_TO + 1];
        let mut greatest = 0;
        for (offset, shortest, longest) in (repeat > 0)
            .then_some((last_offset, 1, repeat))
            .into_iter()
            .chain(fresh)
        {
            let repeats = offset == last_offset;
            let (shortest, longest) = (shortest.min(max_length), longest.min(max_length));
            greatest = greatest.max(longest);
            let base = opening + model.offset_cost(state, position, offset);
            for length in self.effort.lengths(place, shortest, longest) {
                let price = || model.length_cost(state, position, offset, length as u16);
                let length_cost = match fresh_length_costs.get_mut(length) {
                    Some(known) if !repeats => *known.get_or_insert_with(price),
                    _ => price(),
                };
                let packet = Packet::Match {
                    offset,
                    length: length as u16,
                };
                self.offer(
                    position,
                    from,
                    packet,
                    base + length_cost,
                    self.effort.tolls[usize::from(repeats)],
                );
            }
        }
        greatest
    }

    fn offer(
        &mut self,
        position: usize,
        from: &Rc<Arrival<M::State>>,
        packet: Packet,
        price: u32,
        toll: i32,
    ) {
        let cost = from.cost + i64::from(price) + i64::from(toll);
        let offers = &mut self.offers[position + packet.length() - self.range.start];
        if offers
            .get(self.effort.arrivals - 1)
            .is_some_and(|dearest| dearest.cost <= cost)
        {
            return;
        }
        let key = match packet {
            Packet::Match { offset, .. } => (offset, true),
            _ => (self.model.last_offset(&from.state), false),
        };
        let place = offers.partition_point(|offer| offer.cost <= cost);
        let mut twins = (0..offers.len()).filter(|&index| offers[index].key == key);
        match twins.nth(self.effort.twins - 1) {
            Some(dearest_twin) if dearest_twin < place => return,
            Some(dearest_twin) => drop(offers.remove(dearest_twin)),
            None => offers.truncate(self.effort.arrivals - 1),
        }
        offers.insert(
            place,
            Offer {
                from: from.clone(),
                packet,
                cost,
                toll,
                key,
            },
        );
    }
}
