//! `crunchlab run`, as a user calls it.

use std::fs;

use assert_cmd::cargo::cargo_bin_cmd;
use crunchlab_harness::machine::MachineKind;
use serde_json::{Value, json};
use tempfile::TempDir;

use test_support::snippet::assemble;
use test_support::tos_program::tos_file;

/// `10 SYS2061`, then: lda #7, sta $c000, rts.
const PRG: &[u8] = b"\x01\x08\x0b\x08\x0a\x00\x9e2061\0\0\0\xa9\x07\x8d\x00\xc0\x60";

struct Ran {
    code: i32,
    stdout: String,
    stderr: String,
    folder: TempDir,
}

impl Ran {
    fn json(&self, keys: &[&str]) -> Value {
        let all: Value = serde_json::from_str(&self.stdout).expect(&self.stderr);
        keys.iter().map(|&key| all[key].clone()).collect()
    }
}

/// Runs the first of `files`.
fn run(files: &[(&str, &[u8])], options: &str) -> Ran {
    let folder = TempDir::new().unwrap();
    files
        .iter()
        .for_each(|(name, bytes)| fs::write(folder.path().join(name), bytes).unwrap());
    let mut command = cargo_bin_cmd!("crunchlab");
    let output = command
        .current_dir(&folder)
        .args(["run", files[0].0])
        .args(options.split_whitespace())
        .output()
        .unwrap();
    let [stdout, stderr] =
        [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    Ran {
        code: output.status.code().unwrap(),
        stdout,
        stderr,
        folder,
    }
}

#[test]
fn a_prg_starts_at_its_sys_and_memory_can_be_dumped() {
    let ran = run(
        &[("a.prg", PRG)],
        "--machine c64 --until $0812 --dump 0xc000-49152=out.bin --json",
    );
    assert_eq!(
        (
            ran.code,
            ran.json(&["ok", "stop", "cycles", "elapsed_cycles"])
        ),
        (0, json!([true, "reached", 6, 6]))
    );
    assert_eq!(fs::read(ran.folder.path().join("out.bin")).unwrap(), [7]);
    assert!(
        run(&[("a.prg", PRG)], "")
            .stdout
            .starts_with("returned to BASIC\n")
    );
    assert_eq!(
        run(&[("a.prg", PRG)], "--machine 6502 --json").json(&["stop", "cycles"]),
        json!(["returned", 12])
    );
}

#[test]
fn a_trace_shows_time_labels_disassembly_and_registers() {
    let labels = b"al C:080d .main\nal C:0812 .done\n";
    let ran = run(
        &[("a.prg", PRG), ("a.lbl", labels)],
        "--trace --labels a.lbl --until done",
    );
    let lines: Vec<_> = ran
        .stdout
        .lines()
        .map(|line| line.split_whitespace().collect::<Vec<_>>().join(" "))
        .collect();
    assert_eq!(
        lines[2],
        "2 4 $080f main+2 8d00c0 sta $c000 a=07 x=00 y=00 sp=f6 pc=0812 nv--dizc"
    );
    assert_eq!(lines[3], "reached $0812");
}

#[test]
fn a_long_trace_counts_like_a_plain_run() {
    let code = assemble(MachineKind::St, "move.w #9000,d0\nloop: dbra d0,loop / rts").bytes();
    let [plain, traced] = ["", "--trace"]
        .map(|trace| run(&[("a.bin", &code)], &format!("--machine st --json {trace}")));
    assert_eq!(plain.stdout, traced.stdout);
    assert_eq!(traced.stderr.lines().count(), 1 + 9003);
}

#[test]
fn a_raw_binary_is_called_with_the_registers_given() {
    let ran = run(
        &[("a.bin", &[0xe8, 0x60])],
        "--machine 6502 --origin 0x200 --set x=$41 --json",
    );
    assert_eq!(ran.json(&["registers"])[0]["x"], 0x42);
}

#[test]
fn an_elf_executable_is_called_with_its_bss_cleared() {
    // move.l $2006,d0, rts; then four bytes of BSS.
    let code = [0x20, 0x38, 0x20, 0x06, 0x4e, 0x75];
    let header = [
        0x0002_0004,
        1,
        0x2000,
        52,
        0,
        0,
        0x0034_0020,
        0x0001_0028,
        0_u32,
    ];
    let segment = [1, 84, 0x2000, 0x2000, 6, 10, 7, 2_u32];
    let longs: Vec<_> = header
        .iter()
        .chain(&segment)
        .flat_map(|long| long.to_be_bytes())
        .collect();
    let elf = [&b"\x7fELF\x01\x02\x01"[..], &[0; 9], &longs, &code].concat();
    let result = run(&[("a.elf", &elf)], "--json").json(&["machine", "cycles", "registers"]);
    assert_eq!(
        (&result[0], &result[1], &result[2]["d0"]),
        (&json!("68000"), &json!(32), &json!(0))
    );
}

#[test]
fn a_tos_program_prints_and_its_exit_code_is_the_verdict() {
    for (code, verdict) in [(0, 0), (2, 1)] {
        let source =
            format!("move.l #$20021,-(sp) / trap #1 / move.l #$4c000{code},-(sp) / trap #1");
        let ran = run(
            &[(
                "A.PRG",
                &tos_file(&assemble(MachineKind::St, &source).bytes(), 0, 0),
            )],
            "--json",
        );
        assert_eq!(
            (ran.code, ran.json(&["machine", "console", "exit_code"])),
            (verdict, json!(["st", "!", code]))
        );
    }
}

#[test]
fn a_crash_exits_1_with_cause_registers_and_last_instructions() {
    let cases: [(&str, &[u8], &str, &str); 5] = [
        ("6502", &[0xea, 0x02], "JAM", "$2001  jam"),
        ("c64", &[0xea, 0x00], "BRK", "$2001  brk"),
        ("6502", &[0x4c, 0x00, 0x20], "timed out", "$2000  jmp $2000"),
        (
            "68000",
            &[0x4a, 0x78, 0x30, 0x01],
            "address error: $3001",
            "$2000  tst.w",
        ),
        (
            "st",
            &[0x4e, 0x71, 0x4a, 0xfc],
            "illegal instruction $4afc",
            "$2002  illegal",
        ),
    ];
    for (machine, code, cause, last) in cases {
        let ran = run(
            &[("a.bin", code)],
            &format!("--machine {machine} --origin 0x2000 --max-cycles 1000"),
        );
        let (head, recent) = ran.stdout.split_once("last instructions:").unwrap();
        assert!(
            ran.code == 1 && head.contains(cause) && head.contains("sp=") && recent.contains(last),
            "{}",
            ran.stdout
        );
    }
}

#[test]
fn bad_input_exits_2_with_the_cause() {
    let cases: [(&str, &[u8], &str, &str); 12] = [
        ("a.prg", b"", "", "a.prg: the file is empty"),
        ("a.prg", b"\x01\x08\0\0", "", "give --entry"),
        ("a.bin", PRG, "", "needs --origin"),
        ("a.prg", PRG, "--machine st", "$601a"),
        ("a.prg", b"\x60\x1a\0\0\xff", "", "a.prg: damaged"),
        ("a.bin", PRG, "--origin 0xfff0", "do not fit"),
        (
            "a.prg",
            PRG,
            "--until nowhere",
            "`nowhere` is no known symbol",
        ),
        ("a.prg", PRG, "--until 0x10000", "no address $10000"),
        ("a.prg", PRG, "--dump 2-1=out", "runs backward"),
        ("a.prg", PRG, "--dump 1-2=a.prg", "a.prg"),
        ("a.prg", PRG, "--set d0=1", "no register d0"),
        ("a.prg", PRG, "--roms .", "no file `kernal*`"),
    ];
    for (name, bytes, options, cause) in cases {
        let ran = run(&[(name, bytes)], options);
        assert!(
            ran.code == 2 && ran.stderr.contains(cause),
            "{options}: {}",
            ran.stderr
        );
        assert_eq!(fs::read(ran.folder.path().join(name)).unwrap(), bytes);
    }
}
