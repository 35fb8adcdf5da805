//! Checks that an edit, once assembled, has changed no more than it meant to.
//!
//! A `*+4`, a `label+3` or a local label in the wrong scope may each lead elsewhere afterward.

use crate::cpu::{Exit, Instruction};
use crate::image::Image;
use crate::shrink::analysis::cfg::Cfg;
use crate::shrink::model::Operand;
use crate::shrink::source::{Addresses, Change, Link, Sources};

fn target(instruction: &Instruction) -> Option<u32> {
    match instruction.decoded.exit {
        Exit::Branch(to) | Exit::Jump(Some(to)) | Exit::Call(Some(to)) => Some(to),
        _ => None,
    }
}

/// Whether each instruction that was left alone is the same and points at the same, and each new
/// one leads where its link says.
pub fn is_sound(
    old: &Cfg,
    changes: &[Change],
    links: &[Link],
    sources: &Sources,
    image: &Image,
) -> bool {
    let (before, after, cpu) = (
        Addresses::new(old.image, old.sources),
        Addresses::new(image, sources),
        old.isa.cpu,
    );
    let follow = |address| after.follow(&before, address);
    let is_rewritten = |line| {
        changes
            .iter()
            .any(|change| matches!(change, Change::Set(own, _) if *own == line))
    };
    let left_alone = old.nodes.iter().map(|node| &node.instruction);
    let mut left_alone = left_alone.filter(|own| {
        before
            .line_at(own.address)
            .is_some_and(|line| !is_rewritten(line))
    });
    let is_same = |own: &Instruction, address: Option<u32>| {
        address
            .and_then(|address| image.instruction_at(cpu, address))
            .is_some_and(|new| {
                let [own_op, new_op] =
                    [own, &new].map(|instruction| old.isa.op(&instruction.decoded));
                let points_alike = |own: Operand, new: Operand| {
                    !own.has_address()
                        || follow(own.value).is_none_or(|address| address == new.value)
                };
                own_op.verb == new_op.verb
                    && target(own)
                        .and_then(follow)
                        .is_none_or(|to| target(&new) == Some(to))
                    && points_alike(own_op.source, new_op.source)
                    && points_alike(own_op.target, new_op.target)
            })
    };
    let holds = |link: &Link| match *link {
        Link::LeadsTo(from, _) | Link::Copies(from, _) if !after.has(from) => true,
        Link::LeadsTo(from, to) => {
            let instruction = after
                .at_or_after(from)
                .and_then(|address| image.instruction_at(cpu, address));
            instruction.and_then(|instruction| target(&instruction)) == after.at_or_after(to)
        }
        Link::Copies(copy, source) => before
            .at_or_after(source)
            .and_then(|address| old.image.instruction_at(cpu, address))
            .is_some_and(|own| is_same(&own, after.at_or_after(copy))),
    };
    left_alone.all(|own| is_same(own, follow(own.address))) && links.iter().all(holds)
}
