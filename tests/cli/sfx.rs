//! `crunchlab sfx`.

use std::fs;
use std::process::Output;

use assert_cmd::cargo::cargo_bin_cmd;
use serde_json::Value;
use tempfile::TempDir;

use test_support::data::{C64_INTRO, scraps};

struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        folder.write("intro.prg", C64_INTRO);
        folder.write("music.prg", &[&[0x00, 0xc0], &scraps(300, 1)[..]].concat());
        folder.write("ST.PRG", include_bytes!("../../samples/intro-st.prg"));
        folder
    }

    fn write(&self, name: &str, bytes: &[u8]) {
        fs::write(self.0.path().join(name), bytes).unwrap();
    }

    fn read(&self, name: &str) -> Option<Vec<u8>> {
        fs::read(self.0.path().join(name)).ok()
    }

    fn sfx_on(&self, threads: &str, arguments: &str) -> Output {
        let mut command = cargo_bin_cmd!("crunchlab");
        command
            .current_dir(&self.0)
            .env("RAYON_NUM_THREADS", threads);
        command
            .args(["sfx", "-o", "out.prg"])
            .args(arguments.split(' '))
            .output()
            .unwrap()
    }

    /// The exit code, stdout and stderr.
    fn sfx(&self, arguments: &str) -> (Option<i32>, String, String) {
        let output = self.sfx_on("2", &format!("--profile instant {arguments}"));
        let text = |bytes| String::from_utf8(bytes).unwrap();
        (
            output.status.code(),
            text(output.stdout),
            text(output.stderr),
        )
    }
}

#[test]
fn json_has_the_sizes_and_cycles_on_both_machines() {
    let folder = Folder::new();
    for (inputs, machine) in [("intro.prg music.prg", "c64"), ("ST.PRG", "st")] {
        let (code, out, _) = folder.sfx(&format!("{inputs} --json"));
        let json: Value = serde_json::from_str(&out).unwrap();
        let number = |key: &str| json[key].as_u64().unwrap() as usize;
        assert_eq!((code, json["machine"].as_str()), (Some(0), Some(machine)));
        assert_eq!(number("total_bytes"), folder.read("out.prg").unwrap().len());
        assert_eq!(
            number("total_bytes"),
            number("packed_bytes") + number("stub_bytes")
        );
        assert!(number("elapsed_cycles") > number("cycles"));
    }
}

#[test]
fn the_limit_is_counted_to_the_byte() {
    let folder = Folder::new();
    folder.sfx("intro.prg");
    let size = folder.read("out.prg").unwrap().len();
    for (limit, code, said) in [
        (size + 2, 0, "2 bytes left"),
        (size, 0, "0 bytes left"),
        (size - 2, 1, "2 bytes over"),
    ] {
        let (found, out, _) = folder.sfx(&format!("intro.prg --limit {limit}"));
        assert_eq!(found, Some(code));
        assert!(out.contains(said) && out.contains("overwrites  $"), "{out}");
    }
}

#[test]
fn the_search_gives_the_same_file_on_any_number_of_cores() {
    let folder = Folder::new();
    let files = ["1", "5"].map(|threads| {
        assert!(
            folder
                .sfx_on(threads, "intro.prg --bare --profile balanced --format mix")
                .status
                .success()
        );
        folder.read("out.prg")
    });
    assert_eq!(files[0], files[1]);
}

#[test]
fn labels_name_the_entry_and_the_costs_in_the_report() {
    let folder = Folder::new();
    folder.write("music.lbl", b"al C:c010 .play_tune\n");
    let (code, out, _) =
        folder.sfx("music.prg --labels music.lbl --entry play_tune --report r.html");
    assert!(
        code == Some(0) && out.contains("starts      at $c010"),
        "{out}"
    );
    let page = String::from_utf8(folder.read("r.html").unwrap()).unwrap();
    assert!(page.contains("play_tune") && page.contains("next_packet"));
}

#[test]
fn a_failure_leaves_the_old_output() {
    let folder = Folder::new();
    folder.write("out.prg", b"old");
    folder.write("vector.prg", &[0x14, 0x03, 0x00, 0x30]);
    folder.write("high.prg", &[0xff; 5]);
    for (arguments, code, said) in [
        ("music.prg", 2, "music.prg: it has no SYS line"),
        ("intro.prg high.prg", 2, "high.prg: "),
        ("music.prg --entry c000", 2, "a hex address starts with"),
        ("ST.PRG --format ice --bare", 2, "--bare does not apply"),
        (
            "intro.prg --stub fast",
            2,
            "--stub does not apply to a C64 program",
        ),
        ("intro.prg vector.prg --interrupts on", 2, "cannot be on"),
        ("ST.PRG --max-seconds 0.001", 1, "try --stub fast"),
    ] {
        let (found, _, error) = folder.sfx(arguments);
        assert!(
            found == Some(code) && error.contains(said),
            "{arguments}: {found:?} {error}"
        );
        assert_eq!(folder.read("out.prg").unwrap(), b"old");
    }
}

#[test]
fn a_slow_result_is_shown_beside_the_quick_one() {
    let folder = Folder::new();
    let text = test_support::data::TEXT;
    folder.write(
        "text.prg",
        &[&[0x00, 0x40], text, test_support::data::NOISE].concat(),
    );
    let said = |flags| folder.sfx(&format!("text.prg --entry 0x4000 {flags}")).1;
    let quick = said("--format zx0");
    let bytes = quick.split(' ').nth(1).unwrap();
    let slow = said("--format mix");
    assert!(
        slow.contains(&format!("quicker     {bytes} bytes in 0.")),
        "{slow}"
    );
    assert!(!quick.contains("quicker") && !said("--max-seconds 30").contains("quicker"));
}
