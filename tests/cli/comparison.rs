//! Depackers side by side, in `test` and `verify`.

use serde_json::{Value, json};
use test_support::data::mixture;
use test_support::project::Project;

const OWN: &str =
    "source = 'depack.s'\nformat = 'ice'\nregisters = { a0 = 'packed', a1 = 'output' }";

fn test(name: &str, machine: &str, keys: &str) -> String {
    format!("[[test]]\nname = '{name}'\nmachine = '{machine}'\nassembler = 'builtin'\n{keys}\n")
}

/// `depack.s` is our small Pack-Ice depacker, with a wasted instruction at its start.
fn project(tests: &[String]) -> Project {
    let depacker = format!("\tnop\n{}", include_str!("../../examples/st/depack.s"));
    let project = Project::new(&[("crunchlab.toml", &tests.concat()), ("depack.s", &depacker)]);
    project.write("a.bin", mixture(1, 900));
    project.write(
        "b.bin",
        b"to be or not to be, that is the question".repeat(9),
    );
    project
}

fn json_of(project: &Project, command: &str) -> Value {
    let (code, stdout, stderr) = project.outcome(command);
    assert_eq!(code, 0, "{stdout}{stderr}");
    serde_json::from_str(&stdout).unwrap()
}

fn column(comparison: &Value, key: &str) -> Value {
    comparison["rows"]
        .as_array()
        .unwrap()
        .iter()
        .map(|row| row[key].clone())
        .collect()
}

#[test]
fn a_users_depacker_is_ranked_among_ours() {
    let project = project(&[
        test("mine <&>", "st", &format!("{OWN}\ninputs = ['*.bin']")),
        test("fast", "st", "format = 'ice'\nstub = 'fast'"),
        test("small", "68000", "format = 'ice'\nstub = 'small'"),
        test(
            "other processor",
            "c64",
            "format = 'apv2'\nstub = 'small'\nprofile = 'instant'",
        ),
    ]);
    let results = json_of(&project, "test --json --chart c.svg --report r.html");
    let [comparison] = &results["comparisons"].as_array().unwrap()[..] else {
        panic!("{results}")
    };
    assert_eq!(
        column(comparison, "name"),
        json!(["small", "mine <&>", "fast"])
    );
    assert_eq!(column(comparison, "unbeaten"), json!([true, false, true]));
    let figure = |row: usize, key: &str| comparison["rows"][row][key].as_u64().unwrap();
    assert_eq!(figure(1, "total_bytes"), figure(0, "total_bytes") + 2);
    assert_eq!(figure(1, "cycles"), figure(0, "cycles") + 2 * 4);

    let verified = json_of(
        &project,
        "verify a.bin b.bin --format ice --json --assembler builtin",
    );
    let ours = &verified["comparisons"][0];
    assert_eq!(column(ours, "name"), json!(["ice small", "ice fast"]));
    for key in ["packed_bytes", "depacker_bytes", "cycles"] {
        assert_eq!(
            column(ours, key),
            json!([figure(0, key), figure(2, key)]),
            "{key}"
        );
    }

    for file in ["c.svg", "r.html"] {
        let text = project.read_text(file);
        assert!(text.contains(">mine &lt;&amp;&gt;</text>"), "{file}");
        assert_eq!(
            (
                text.matches("<circle").count(),
                text.matches("class=\"hollow\"").count()
            ),
            (3, 1)
        );
    }
    let (_, text, _) = project.outcome("test");
    let table = text
        .lines()
        .skip_while(|line| !line.contains("3 depackers for the 68000, on 2 inputs"));
    let marks: Vec<_> = table
        .skip(2)
        .take(3)
        .map(|line| line.ends_with('*'))
        .collect();
    assert_eq!(marks, [true, false, true], "{text}");
}

#[test]
fn only_shared_inputs_and_sound_depackers_count() {
    let project = project(&[
        test("both", "st", &format!("{OWN}\ninputs = ['*.bin']")),
        test(
            "wrong",
            "st",
            &format!("{OWN}\ninputs = ['*.bin']\nexpect_registers = {{ d0 = 900 }}"),
        ),
        test(
            "one",
            "st",
            "format = 'ice'\nstub = 'fast'\ninputs = ['b.bin']",
        ),
    ]);
    let results: Value = serde_json::from_str(&project.outcome("test --json").1).unwrap();
    let comparison = &results["comparisons"][0];
    assert_eq!(column(comparison, "name"), json!(["both", "one"]));
    assert_eq!(comparison["inputs"], json!(["b.bin"]));
    assert_eq!(
        comparison["rows"][0]["cycles"],
        results["cases"][1]["cycles"]
    );
    project
        .test(&["-f", "both", "--chart", "c.svg"])
        .expect(2, &["there is no chart"]);
    assert!(!project.path("c.svg").exists());
}

/// Of mix, each input has a depacker of its own.
#[test]
fn every_depacker_that_verify_runs_can_be_entered() {
    let verified = json_of(
        &project(&[]),
        "verify b.bin --json --assembler builtin --profile instant",
    );
    let entry = |case: &Value| {
        let [format, stub, machine] =
            ["format", "stub", "machine"].map(|key| case[key].as_str().unwrap());
        let keys = format!(
            "format = '{format}'\nstub = '{stub}'\nprofile = 'instant'\ninputs = ['*.bin']"
        );
        test(&format!("{format} {stub} {machine}"), machine, &keys)
    };
    let entries: Vec<_> = verified["cases"]
        .as_array()
        .unwrap()
        .iter()
        .map(entry)
        .collect();
    let project = project(&entries);
    let results = json_of(&project, "test --json");
    assert_eq!(
        results["cases"].as_array().unwrap().len(),
        2 * entries.len()
    );
    assert_eq!(results["comparisons"].as_array().unwrap().len(), 2);
    assert_eq!(json_of(&project, "stress --runs 15 --json")["ok"], true);
}

#[test]
fn a_wrong_entry_is_explained() {
    for (machine, keys, message) in [
        (
            "st",
            "format = 'ice'\nstub = 'tiny'",
            "there is no stub `tiny`; there are small, fast",
        ),
        (
            "c64",
            "format = 'ice'\nstub = 'small'",
            "which machine c64 does not have",
        ),
        (
            "st",
            "format = 'ice'\nstub = 'small'\nsource = 'depack.s'",
            "has `stub`, so the format gives",
        ),
        ("st", "stub = 'small'", "so it needs `format`"),
    ] {
        let project = project(&[test("t", machine, &format!("{keys}\ninputs = ['b.bin']"))]);
        project.test(&[]).expect(2, &[message]);
    }
}
