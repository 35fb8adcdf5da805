//! Pack-Ice and ZipCode against real files and other people's tools.

use std::collections::HashMap;
use std::fs;
use std::path::Path;
use std::process::Command;

use crunchlab::harness::machine::MachineKind;
use crunchlab::{Format, PackOptions, Packed, StubKind, Verification, VerifyOptions, pack, unpack};
use libtest_mimic::Trial;
use serde_json::Value;
use sha2::{Digest, Sha256};
use test_support::manifest;

use crate::needs::{self, Missing, trial};

pub fn trials() -> Vec<Trial> {
    let mut trials = vec![
        trial("ice::corpus_decodes_and_is_described", corpus_decodes),
        trial("ice::corpus_repacks_to_its_optimal_size", corpus_repacks),
        trial("ice::packed_programs_unpack", programs_unpack),
        trial("ice::zipcode_sets_decode", zipcode_sets_decode),
        trial(
            "ice::zipcode_agrees_with_cbmconvert",
            agrees_with_cbmconvert,
        ),
    ];
    for kind in [StubKind::Small, StubKind::Fast] {
        for (manner, in_place) in [("copying", false), ("in_place", true)] {
            let name = format!("slow::ice::corpus_on_the_68000_{kind}_{manner}");
            trials.push(trial(&name, move || corpus_on_the_68000(kind, in_place)));
        }
    }
    trials
}

type Row = HashMap<String, String>;

fn ice_files() -> Result<Vec<(Row, Packed)>, Missing> {
    let folder = needs::corpus("ice")?;
    let rows = manifest::rows(&folder).unwrap();
    assert_eq!(rows.iter().filter(|row| row["bench"] == "1").count(), 16);
    let read = |row: Row| {
        let packed = Packed::recognise(&fs::read(folder.join(&row["file"])).unwrap());
        (row, packed.unwrap())
    };
    Ok(rows.into_iter().map(read).collect())
}

pub fn sha256(bytes: &[u8]) -> String {
    Sha256::digest(bytes)
        .iter()
        .map(|byte| format!("{byte:02x}"))
        .collect()
}

fn verified(name: &str, packed: &Packed, options: &VerifyOptions) -> Verification {
    let verification = crunchlab::verify(packed, None, options).unwrap();
    assert_eq!(verification.failure, None, "{name}");
    verification
}

fn corpus_decodes() -> Result<(), Missing> {
    for (row, packed) in ice_files()? {
        assert_eq!(
            sha256(&unpack(&packed).unwrap()),
            row["raw_sha256"],
            "{row:?}"
        );
        let mut info = assert_cmd::cargo::cargo_bin_cmd!("crunchlab");
        let output = info
            .args(["info", "--json"])
            .arg(needs::corpus("ice")?.join(&row["file"]));
        let info: Value = serde_json::from_slice(&output.output().unwrap().stdout).unwrap();
        assert_eq!(info["dialect"], row["version"], "{row:?}");
        assert_eq!(info["magic"], row["magic"], "{row:?}");
        assert_eq!(
            info["picture"],
            row["picture"].starts_with("yes"),
            "{row:?}"
        );
        assert_eq!(
            info["in_place_margin"].to_string(),
            row["inplace_margin"],
            "{row:?}"
        );
    }
    Ok(())
}

fn corpus_repacks() -> Result<(), Missing> {
    for (row, original) in ice_files()?.iter().filter(|(row, _)| row["bench"] == "1") {
        let raw = unpack(original).unwrap();
        let ours = pack(&raw, Format::Ice, &PackOptions::default()).unwrap();
        assert!(
            ours.size() <= row["optimal_size"].parse().unwrap(),
            "{row:?}"
        );
        assert!(
            ym2149_sndh_replayer::ice_depack(ours.bytes()).unwrap() == raw,
            "{row:?}"
        );
    }
    Ok(())
}

fn corpus_on_the_68000(kind: StubKind, in_place: bool) -> Result<(), Missing> {
    let mut options = VerifyOptions::default();
    (options.stub.kind, options.stub.in_place) = (kind, in_place);
    options.machine = Some(MachineKind::M68000);
    let column = if in_place {
        "orig_cycles_in_place"
    } else {
        "orig_cycles_copy"
    };
    let (mut ours, mut originals) = (0, 0);
    for (row, packed) in ice_files()? {
        // The proof of a margin takes three runs, which is long for `small` on the largest files.
        let is_large = row["raw_size"].parse::<usize>().unwrap() > 100_000;
        if kind == StubKind::Small && in_place && is_large {
            continue;
        }
        let cycles = verified(&row["file"], &packed, &options).cycles;
        if row["bench"] == "1" {
            ours += cycles;
            originals += row[column].parse::<u64>().unwrap();
        }
    }
    assert!(
        kind == StubKind::Small || 3 * ours <= originals,
        "{ours} cycles against {originals}"
    );
    Ok(())
}

fn programs_unpack() -> Result<(), Missing> {
    let folder = needs::corpus("ice-programs")?;
    let rows = manifest::rows(&folder).unwrap();
    assert!(rows.iter().any(|row| row["loader"] == "no header"));
    for row in rows {
        let packed = Packed::recognise(&fs::read(folder.join(&row["file"])).unwrap()).unwrap();
        assert_eq!(
            sha256(&unpack(&packed).unwrap()),
            row["unpacked_sha256"],
            "{row:?}"
        );
    }
    Ok(())
}

fn read_set(folder: &Path, name: &str, parts: usize) -> Packed {
    let read = |part| fs::read(folder.join(format!("{part}!{name}"))).unwrap();
    Packed::new(Format::ZipCode, (1..=parts).map(read).collect())
}

fn with_id(image: &[u8], id: &str) -> Packed {
    let mut options = PackOptions::default();
    options.disk_id = Some(u16::from_str_radix(id, 16).unwrap().to_be_bytes());
    pack(image, Format::ZipCode, &options).unwrap()
}

/// A disk's line of the manifest, its image, and its set if it comes as one.
type Disk = (Row, Vec<u8>, Option<Packed>);

fn disks() -> Result<Vec<Disk>, Missing> {
    let folder = needs::corpus("zipcode")?;
    let read = |row: Row| match row["file"].split_once('!') {
        Some((_, name)) => {
            let set = read_set(&folder, name, if row["tracks"] == "40" { 5 } else { 4 });
            (row, unpack(&set).unwrap(), Some(set))
        }
        None => {
            let image = fs::read(folder.join(&row["file"])).unwrap();
            (row, image, None)
        }
    };
    let disks: Vec<_> = manifest::rows(&folder)
        .unwrap()
        .into_iter()
        .map(read)
        .collect();
    assert!(disks.len() >= 5);
    Ok(disks)
}

fn zipcode_sets_decode() -> Result<(), Missing> {
    for (row, image, set) in disks()? {
        assert_eq!(sha256(&image), row["d64_sha256"], "{row:?}");
        let ours = with_id(&image, &row["header_id"]);
        let set = set.unwrap_or_else(|| ours.clone());
        // The real sets were written with slightly more raw sectors than need be.
        assert!(
            ours == set || row["kind"] == "real-set" && ours.size() < set.size(),
            "{row:?}"
        );
        for kind in [StubKind::Small, StubKind::Fast] {
            let mut options = VerifyOptions::default();
            options.stub.kind = kind;
            verified(&row["file"], &set, &options);
        }
    }
    Ok(())
}

fn agrees_with_cbmconvert() -> Result<(), Missing> {
    let (disk2zip, zip2disk) = (needs::tool("disk2zip")?, needs::tool("zip2disk")?);
    for (row, image, _) in disks()? {
        // These tools know 35 tracks only.
        let (image, id) = (&image[..174_848], &row["header_id"]);
        let folder = tempfile::tempdir().unwrap();
        let run = |tool: &Path, arguments: &[&str]| {
            let output = Command::new(tool)
                .args(arguments)
                .current_dir(&folder)
                .output()
                .unwrap();
            assert!(output.status.success(), "{output:?}");
        };
        let ours = with_id(image, id);
        fs::write(folder.path().join("disk.d64"), image).unwrap();
        run(&disk2zip, &["-i", id, "disk.d64", "theirs"]);
        assert!(read_set(folder.path(), "theirs", 4) == ours, "{row:?}");

        for (number, part) in (1..).zip(ours.parts()) {
            fs::write(folder.path().join(format!("{number}!ours")), part).unwrap();
        }
        run(&zip2disk, &["ours", "back.d64"]);
        assert!(
            fs::read(folder.path().join("back.d64")).unwrap() == image,
            "{row:?}"
        );
    }
    Ok(())
}
