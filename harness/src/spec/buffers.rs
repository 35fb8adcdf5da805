//! Where a depacker's packed data and its output go.

use super::blocks::{check_clear_of_code, read_block};
use super::program::Program;
use super::surroundings::Surroundings;
use super::value::{Count, Expression, Scope, Value};
use super::{Error, Input};
use crate::AddressRange;

/// The room left around data that is placed automatically, so that the guards see a stray access.
pub(crate) const GAP: u32 = 32;
const PAGE: u32 = 256;

#[derive(Clone, Copy)]
struct Buffer<'a> {
    name: &'static str,
    len: usize,
    /// The spec's address for it.
    at: Option<&'a Value>,
    align: Option<Count>,
    wish: Option<u32>,
}

/// The output's place and the packed data's. Defines their symbols too.
pub(super) fn place(
    program: &Program,
    scope: &mut Scope,
    input: &Input,
    surroundings: Surroundings,
    known_taken: Option<&[AddressRange]>,
) -> Result<[AddressRange; 2], Error> {
    let test = program.test;
    scope.define("packed_size", input.packed.len() as u32);
    scope.define("output_size", input.raw.len() as u32);
    if let Some(address) = input.load_address() {
        scope.define("load_address", address);
    }
    let [own_output, own_packed] = ["output", "packed"].map(|name| {
        let implied = || Value::new(test.name.span(), Expression(name.to_owned()));
        scope.has_symbol(name).then(implied)
    });
    let output = Buffer {
        name: "output",
        len: input.raw.len(),
        at: test.output_at.as_ref().or(own_output.as_ref()),
        align: test.output_align,
        wish: surroundings.output_at,
    };
    let packed = Buffer {
        name: "packed",
        len: input.packed.len(),
        at: test.packed_at.as_ref().or(own_packed.as_ref()),
        align: test.packed_align,
        wish: surroundings.packed_at,
    };
    let mut taken = match known_taken {
        Some(known) => known.to_vec(),
        None => taken(program, scope)?,
    };
    // What has a fixed address goes first: the other may refer to it, or must avoid it.
    let refers_to = |buffer: Buffer, other: &str| {
        let terms = buffer
            .at
            .into_iter()
            .flat_map(|at| at.get_ref().0.split(['+', '-', ' ', '(', ')']));
        terms
            .into_iter()
            .any(|term| term.strip_suffix("_end").unwrap_or(term) == other)
    };
    let is_packed_first = refers_to(output, "packed")
        || output.at.is_none() && packed.at.is_some() && !refers_to(packed, "output");
    let mut put = |buffer: Buffer| {
        let range = buffer.find_room(program, scope, &taken, &input.name)?;
        taken.push(range);
        scope.define(buffer.name, range.first());
        scope.define(format!("{}_end", buffer.name), range.last() + 1);
        Ok::<_, Error>(range)
    };
    let [output_range, mut packed_range] = match is_packed_first {
        true => put(packed).and_then(|packed| Ok([put(output)?, packed]))?,
        false => [put(output)?, put(packed)?],
    };
    if surroundings.apart && packed_range.overlaps(output_range) {
        packed_range = put(Buffer {
            at: None,
            wish: Some(packed_range.first()),
            ..packed
        })?;
    }
    Ok([output_range, packed_range])
}

/// The memory that is spoken for wherever the input goes.
pub(crate) fn taken(program: &Program, scope: &Scope) -> Result<Vec<AddressRange>, Error> {
    let test = program.test;
    let blocks = test.load.iter().chain(&test.expect);
    let blocks = blocks.flat_map(|block| read_block(program, scope, block));
    let named = test.writable.iter().chain(&test.readable);
    let mut ranges: Vec<_> = program.ranges().collect();
    ranges.extend(program.image.reserved());
    ranges.extend(blocks.map(|placed| placed.range));
    ranges.extend(named.flat_map(|value| scope.range(value)));
    if let Some(area) = &test.data_area {
        let area = scope.range(area)?;
        ranges.extend(
            area.first()
                .checked_sub(1)
                .and_then(|last| AddressRange::new(0, last)),
        );
        ranges.extend(AddressRange::new(
            area.last() + 1,
            test.machine.0.cpu().last_address(),
        ));
    } else if test.stub.is_none() {
        ranges.extend(test.machine.0.description().hardware);
    }
    Ok(ranges)
}

impl Buffer<'_> {
    /// The place that the spec names, or else the free one that is fewest pages from the wish.
    fn find_room(
        self,
        program: &Program,
        scope: &Scope,
        taken: &[AddressRange],
        input: &str,
    ) -> Result<AddressRange, Error> {
        let Self { name, len, .. } = self;
        let what = || format!("the {name} data of {input}");
        if let Some(at) = self.at {
            let range = scope.block(at, len)?;
            return check_clear_of_code(program, at, range, &what()).map(|()| range);
        }
        let ram = program.test.machine.0.free_ram();
        let align = self.align.map_or(1, Count::narrow);
        let step = u64::from(PAGE).next_multiple_of(align.into());
        let wish = u64::from(self.wish.map_or(0, |wish| wish - wish % align));
        // The lowest place in each free stretch, and the highest, and the wish itself.
        let ends = taken
            .iter()
            .map(|range| range.last().saturating_add(1 + GAP))
            .chain([ram.first()]);
        let lowest = ends
            .map(u64::from)
            .map(|first| first + (wish % step + step - first % step) % step);
        let starts = taken
            .iter()
            .map(|range| range.first().saturating_sub(GAP))
            .chain([ram.last() + 1]);
        let highest = starts.filter_map(|end| {
            let last_start = u64::from(end).checked_sub(len as u64)?;
            last_start.checked_sub((last_start + step - wish % step) % step)
        });
        let free = lowest.chain(highest).chain([wish]).filter_map(|first| {
            let range = AddressRange::with_len(first.try_into().ok()?, len)?;
            let padded =
                AddressRange::with_len(range.first().checked_sub(GAP)?, len + 2 * GAP as usize)?;
            let is_in_ram = ram.contains(range.first()) && ram.contains(range.last());
            (is_in_ram && !taken.iter().any(|other| other.overlaps(padded))).then_some(range)
        });
        free.min_by_key(|range| (u64::from(range.first()).abs_diff(wish), range.first()))
            .ok_or_else(|| {
                let cause = format!(
                    "no free memory holds the {len} bytes of {}: set `{name}_at`",
                    what()
                );
                program.document.error(&program.test.name, cause)
            })
    }
}
