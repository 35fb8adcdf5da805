//! Released flags and JSON keys. Each is a line in released/*.txt, which must still be true.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use serde_json::Value;
use test_support::data::C64_INTRO;
use test_support::project::Project;

const RELEASED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/compatibility/released");

/// Between them these print every JSON key with a value that is not null. Add to them.
const JSON_COMMANDS: &[&str] = &[
    "pack text.txt -o t.apv2 --format apv2 --profile instant",
    "pack text.txt -o t.mix --format mix --profile instant",
    "pack text.txt -o t.ice --format ice --picture --picture-bytes 800",
    "pack disk.d64 -o set --format zipcode",
    "unpack t.ice -o back",
    "info t.apv2",
    "info t.mix",
    "info t.ice",
    "info 1!set",
    "info cut.apv2",
    "info cut.ice",
    "info padded.ice",
    "verify t.ice cut.apv2 --in-place",
    "verify t.ice --in-place --gap 0",
    "sfx c64.prg -o out.prg --profile instant --limit 4096",
    "sfx c64.prg -o out.prg --profile instant --entry basic",
    "sfx c64.prg -o out.prg --profile instant --format mix",
    "sfx st.prg -o out.tos --limit 4096",
    "info out.tos",
    "run c64.prg --max-cycles 1000",
    "run exit.tos",
    "test v1.toml --profile",
    "test depacker.toml --profile",
    "pack text.txt -o t.zx0 --format zx0 --profile instant",
    "pack text.txt -o st.mix --format mix --machine st --profile instant",
    "info t.zx0",
    "info st.mix",
    "info c64.prg",
    "info out.prg",
    "info st.prg",
    "info amiga.exe",
    "verify text.txt --format zx0 --profile instant",
    "unpack out.prg -o back.prg",
    "sfx st.prg -o out.tos --format mix --profile instant",
    "sfx amiga.exe -o out.exe --profile instant --limit 4096",
    "run amiga.exe",
    "test ranked.toml",
    "test broken.toml",
    "stress ranked.toml --runs 20",
    "stress depacker.toml --runs 20",
    "stress broken.toml --runs 20",
    "shrink padded.toml --detours 0",
    "shrink broken.toml",
];

const DEPACKER_SPEC: &str = "[[test]]\nname = 'a'\nmachine = '6502'\nsource = 'rts.s'
inputs = ['text.txt']\nformat = 'apv2'\nprofile = 'instant'";

const RANKED_SPEC: &str = "[[test]]\nname = 'a'\nmachine = '6502'\nstub = 'small'
inputs = ['text.txt']\nformat = 'zx0'
[[test]]\nname = 'b'\nmachine = '6502'\nstub = 'fast'\nformat = 'zx0'";

const PADDED_SPEC: &str = "[[test]]\nname = 'a'\nmachine = '6502'\nsource = 'padded.s'
expect_registers = { a = 1 }";

/// Each flag and argument in the help, with whether it takes a value, and each named value.
fn flags(project: &Project) -> Vec<String> {
    let help = project.ok("--help");
    let commands = help.split("Commands:\n").nth(1).unwrap().lines();
    let commands = commands.map_while(|line| line.split_whitespace().next());
    let mut found = Vec::new();
    for command in commands.filter(|&command| command != "help") {
        let help = project.ok(&format!("{command} -h"));
        let (mut subject, mut arguments) = (String::new(), 0);
        for line in help.lines().take_while(|l| !l.starts_with("Example")) {
            let usage = line.trim_start().split("  ").next().unwrap();
            if usage.starts_with('-') {
                let takes = if usage.contains('<') { " VALUE" } else { "" };
                let words = usage.split([' ', ',', '[']);
                for flag in words.filter(|word| word.starts_with('-')) {
                    subject = format!("{command} {flag}{takes}");
                    found.push(subject.clone());
                }
            } else if line.starts_with("  <") || line.starts_with("  [") {
                arguments += 1;
                subject = format!("{command} argument {arguments}");
                found.push(subject.clone());
                found.extend(usage.ends_with("...").then(|| format!("{subject} repeats")));
            }
            for (_, aliases) in ["[alias: ", "[aliases: "]
                .iter()
                .flat_map(|tag| line.split_once(tag))
            {
                let aliases = aliases.split(']').next().unwrap().split(", ");
                found.extend(aliases.map(|alias| format!("{command} {alias} is an alias")));
            }
            if let Some((_, values)) = line.split_once("[possible values: ") {
                let values = values.split(']').next().unwrap().split(", ");
                found.extend(values.map(|value| format!("{subject} = {value}")));
            }
        }
    }
    found
}

fn keys(path: &str, value: &Value) -> Vec<String> {
    let kind = match value {
        Value::Null => return vec![format!("{path} exists")],
        Value::Bool(_) => "a boolean",
        Value::Number(number) if number.is_f64() => "a fraction",
        Value::Number(_) => "an integer",
        Value::String(_) => "a string",
        Value::Array(_) => "a list",
        Value::Object(_) => "an object",
    };
    let mut found = vec![format!("{path} exists"), format!("{path} is {kind}")];
    for item in value.as_array().into_iter().flatten() {
        found.extend(keys(&format!("{path}[]"), item));
    }
    for (key, item) in value.as_object().into_iter().flatten() {
        found.extend(keys(&format!("{path}.{key}"), item));
    }
    found
}

fn project() -> Project {
    let project = Project::with_text();
    let golden = include_str!("../stored/specs/v1.golden.toml");
    project.write(
        "v1.golden.toml",
        golden.replace("\nbytes = ", "\nbytes = 1"),
    );
    project.write("v1.toml", include_str!("../stored/specs/v1.toml"));
    project.write("copy.s", include_str!("../stored/specs/copy.s"));
    project.write("depacker.toml", DEPACKER_SPEC);
    project.write("rts.s", " rts");
    project.write("ranked.toml", RANKED_SPEC);
    project.write("broken.toml", DEPACKER_SPEC.replace("rts.s", "missing.s"));
    project.write("padded.toml", PADDED_SPEC);
    project.write("padded.s", " lda #0\n lda #1\n rts");
    project.write("amiga.exe", test_support::hunk_program::self_checking());
    project.write("in.bin", "crunch");
    project.write("disk.d64", test_support::data::disk());
    project.write("c64.prg", C64_INTRO);
    project.write("st.prg", include_bytes!("../../samples/intro-st.prg"));
    project.write("exit.tos", test_support::tos_program::self_checking());
    let mut ice = project.pack_text("ice");
    project.write("padded.ice", [&ice[..], &[0; 9]].concat());
    ice[11] ^= 1;
    project.write("cut.ice", ice);
    project.write("cut.apv2", &project.pack_text("apv2")[..40]);
    project
}

#[test]
fn every_released_flag_and_json_key_is_still_there() {
    let project = project();
    let mut now = BTreeSet::from_iter(flags(&project));
    for line in JSON_COMMANDS {
        let (_, json, errors) = project.outcome(&format!("{line} --json"));
        let json = serde_json::from_str(&json).unwrap_or_else(|_| panic!("{line}: {errors}"));
        let command = line.split(' ').next().unwrap();
        now.extend(keys(&format!("{command} --json: "), &json));
    }
    if let Ok(release) = std::env::var("CRUNCHLAB_RECORD_RELEASE") {
        let lines: String = now.iter().map(|line| format!("{line}\n")).collect();
        fs::write(Path::new(RELEASED).join(format!("{release}.txt")), lines).unwrap();
    }
    let records = fs::read_dir(RELEASED).unwrap().map(|e| e.unwrap().path());
    let records = records.filter(|path| path.extension().unwrap() == "txt");
    let released: String = records.map(|p| fs::read_to_string(p).unwrap()).collect();
    assert!(released.lines().count() > 300, "the records are missing");
    let lost: Vec<_> = released.lines().filter(|l| !now.contains(*l)).collect();
    assert!(lost.is_empty(), "released, and no longer so: {lost:#?}");
}
