//! The ZipCode decoders give no alarm. They take one track, so the test brings a packer of tracks.

use crunchlab::harness::spec::{self, Formats, Spec};
use crunchlab::harness::stress::{self, Budget};
use crunchlab::{Format, PackOptions, pack};
use test_support::data::TEXT;
use test_support::project::Project;

const SECTOR_BYTES: usize = 256;
/// An empty sector is stored as its track, its number and its one value.
const EMPTY_RECORD_BYTES: usize = 3;
/// A track of each zone, from the third and the fourth file of a set.
const TRACKS: [usize; 4] = [17, 24, 26, 35];

fn sectors(tracks: impl IntoIterator<Item = usize>) -> usize {
    let of_track = |track| match track {
        ..=17 => 21,
        18..=24 => 19,
        25..=30 => 18,
        _ => 17,
    };
    tracks.into_iter().map(of_track).sum()
}

/// The format's name is a track's number. The input is that track of a disk that is otherwise empty.
struct Tracks;

impl Formats for Tracks {
    fn pack(&self, format: &str, _: Option<&str>, raw: &[u8]) -> Result<Vec<u8>, String> {
        let track: usize = format.parse().unwrap();
        let mut disk = vec![0; SECTOR_BYTES * sectors(1..=35)];
        disk[SECTOR_BYTES * sectors(1..track)..][..raw.len()].copy_from_slice(raw);
        let set = pack(&disk, Format::ZipCode, &PackOptions::default()).unwrap();
        let (part, first, last) = if track < 26 { (2, 17, 25) } else { (3, 26, 35) };
        let records = &set.parts()[part][2..];
        let [before, after] =
            [first..track, track + 1..last + 1].map(|tracks| EMPTY_RECORD_BYTES * sectors(tracks));
        Ok(records[before..records.len() - after].to_vec())
    }

    fn version(&self) -> String {
        "tracks".into()
    }
}

/// `unreached` counts the branches that serve as jumps, a run of length 0, which no packer writes,
/// and the loop that the last zone does not need.
fn assert_sound(kind: &str, unreached: usize) {
    let project = Project::new(&[]);
    project.ok(&format!("stub -o t.s --format zipcode --stub {kind}"));
    let test = |track: usize| {
        let size = SECTOR_BYTES * sectors([track]);
        let raw: Vec<_> = TEXT.iter().copied().cycle().take(size).collect();
        project.write(&format!("{track}.bin"), raw);
        format!(
            "[[test]]\nname = 'track-{track}'\nmachine = 'c64'\nsource = 't.s'\nassembler = 'builtin'
format = '{track}'\ninputs = ['{track}.bin']\nmin_input = {size}\nmax_input = {size}\nreusable = true
registers = {{ a = '<packed', y = '>packed', x = '>output' }}\nwritable = ['$f7-$ff']
expect_registers = {{ a = '<packed_end', y = '>packed_end' }}\n"
        )
    };
    project.write("crunchlab.toml", TRACKS.map(test).concat());

    let (mut how, mut options) = (spec::Options::default(), stress::Options::default());
    how.formats = Some(&Tracks);
    options.budget = test_support::stress_time().map_or(Budget::Runs(400), |time| {
        Budget::Time(time / TRACKS.len() as u32)
    });
    let spec = Spec::load(project.path("crunchlab.toml")).unwrap();
    let results = stress::run(&spec, &how, &options).unwrap();
    assert!(results.ok(), "{results:#?}");
    for test in &results.tests {
        println!("{kind}, {}: {} runs", test.name, test.runs);
        assert!(test.inputs > 20, "{test:#?}");
        assert!(
            test.branches - test.branches_covered <= unreached,
            "{test:#?}"
        );
    }
}

#[test]
fn the_small_decoder_is_sound() {
    assert_sound("small", 3);
}

#[test]
fn the_fast_decoder_is_sound() {
    assert_sound("fast", 5);
}
