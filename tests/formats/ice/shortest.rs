//! The parse is as short as a search that tries everything.

use crunchlab::ice::Dialect;
use proptest::prelude::*;

use test_support::data::{mixture, noise};
use test_support::packing::{DIALECTS, pack};
use test_support::seeded;

const NEVER: usize = usize::MAX / 2;

/// `rows` are each the last value of a code and its bits.
fn bits(rows: &[(usize, usize)], value: usize) -> usize {
    rows.iter()
        .find(|row| value <= row.0)
        .map_or(NEVER / 4, |row| row.1)
}

fn match_bits(length: usize, value: usize) -> usize {
    let offsets: &[_] = if length == 2 {
        &[(63, 7), (575, 10)]
    } else {
        &[(31, 7), (287, 9), (4383, 14)]
    };
    bits(&[(2, 1), (3, 2), (5, 4), (9, 6), (1033, 14)], length) + bits(offsets, value)
}

fn fewest_bits(data: &[u8], dialect: Dialect) -> usize {
    let byte_runs = matches!(dialect, Dialect::V1Byte | Dialect::V2);
    let long_counts: &[_] = if dialect == Dialect::V0 {
        &[(1038, 19)]
    } else {
        &[(269, 17), (33037, 32)]
    };
    let counts = [&[(0, 1), (1, 2), (4, 4), (7, 6), (14, 9)], long_counts].concat();
    let run_bits: Vec<_> = (0..=data.len())
        .map(|count| bits(&counts, count) + 8 * count)
        .collect();
    let (mut after_match, mut after_run) = (vec![0], vec![1]);
    let mut equal = vec![0; data.len() + 1];
    for end in 1..=data.len() {
        let (mut best, mut covered) = (NEVER, 1);
        for distance in 1..=data.len() - end {
            let same = data[end - 1] == data[end - 1 + distance];
            equal[distance] = if same { equal[distance] + 1 } else { 0 };
            let is_run = byte_runs && distance == 1;
            let longest = equal[distance].min(if is_run { 1033 } else { distance });
            for length in covered + 1..=longest {
                let value = if is_run {
                    0
                } else {
                    distance - length + usize::from(byte_runs)
                };
                best = best.min(after_run[end - length] + match_bits(length, value));
            }
            covered = covered.max(longest);
        }
        after_match.push(best);
        let runs = (0..=end).map(|start| after_match[start] + run_bits[end - start]);
        after_run.push(runs.min().unwrap());
    }
    after_run[data.len()] + usize::from(dialect != Dialect::V0)
}

fn assert_shortest(data: &[u8], dialect: Dialect) {
    let (frame, anchor_unit) = match dialect {
        Dialect::V0 => (8, 4),
        Dialect::V1Long => (12, 4),
        _ => (12, 1),
    };
    let least = frame + fewest_bits(data, dialect) / 8;
    let size = pack(data, dialect).size();
    assert!(
        (least + 1..=least + anchor_unit).contains(&size),
        "{dialect}: {size}, from {least}"
    );
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn short_inputs(seed: u64, bytes in 1..700_usize, dialect in 0..4_usize) {
        assert_shortest(&mixture(seed, bytes), DIALECTS[dialect]);
    }
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn inputs_longer_than_the_window(seed: u64, dialect in 0..4_usize) {
        assert_shortest(&mixture(seed, 7000), DIALECTS[dialect]);
    }
}

#[test]
fn periodic_inputs() {
    for period in [1, 2, 3, 7, 31, 32, 33, 300] {
        let data: Vec<_> = noise(2, period).into_iter().cycle().take(2600).collect();
        assert_shortest(&data, Dialect::V2);
        assert_shortest(&data, Dialect::V1Long);
    }
}

#[test]
fn matches_at_the_edge_of_reach() {
    for between in 4380..4385 {
        let twice = noise(3, 200);
        assert_shortest(
            &[&twice, &noise(4, between)[..], &twice].concat(),
            Dialect::V2,
        );
    }
}
