//! `verify`: which cases run, and what is printed.

use serde_json::Value;

use test_support::data::{NOISE, TEXT};
use test_support::project::Project;

/// Each case's values under `keys`, joined by spaces.
fn cases(result: &Value, keys: &[&str]) -> Vec<String> {
    let text = |case: &Value| {
        keys.iter()
            .map(|&key| case[key].as_str().unwrap())
            .collect::<Vec<_>>()
            .join(" ")
    };
    result["cases"]
        .as_array()
        .unwrap()
        .iter()
        .map(text)
        .collect()
}

#[test]
fn a_plain_file_goes_through_both_processors_with_no_assembler() {
    let result = Project::with_text().json("verify text.txt --profile instant --stub small");
    assert_eq!(result["ok"], true);
    assert_eq!(
        cases(
            &result,
            &["input", "format", "stub", "machine", "assembler"]
        ),
        [
            "text.txt apv2 small c64 rsasm",
            "text.txt mix small c64 rsasm",
            "text.txt ice small st rsasm",
            "text.txt zx0 small c64 rsasm",
            "text.txt zx0 small st rsasm"
        ]
    );
    for case in result["cases"].as_array().unwrap() {
        let number = |key: &str| case[key].as_u64().unwrap();
        assert_eq!(number("raw_bytes"), TEXT.len() as u64);
        assert!(number("packed_bytes") < number("raw_bytes") && number("stub_bytes") > 70);
        assert!(
            number("elapsed_cycles") > number("cycles") && number("cycles") > number("raw_bytes")
        );
        assert_eq!(case["ok"], true);
    }
}

#[test]
fn a_plain_machine_takes_no_cycles_from_the_processor() {
    let project = Project::with_text();
    let [st, plain] = ["st", "68000"]
        .map(|machine| project.json(&format!("verify text.txt --machine {machine}")));
    assert_eq!(
        cases(&plain, &["format", "stub", "machine"]),
        [
            "mix small 68000",
            "ice small 68000",
            "ice fast 68000",
            "zx0 small 68000",
            "zx0 fast 68000"
        ]
    );
    assert_eq!(
        plain["cases"][0]["cycles"],
        plain["cases"][0]["elapsed_cycles"]
    );
    assert_eq!(plain["cases"][0]["cycles"], st["cases"][0]["cycles"]);
}

#[test]
fn a_packed_file_is_taken_as_it_is() {
    let project = Project::with_text();
    let packed = project.pack_text("apv2");
    let result = project.json("verify text.apv2");
    assert!(
        cases(&result, &["format"])
            .iter()
            .all(|format| format == "apv2")
    );
    assert_eq!(result["cases"][0]["packed_bytes"], packed.len());
    assert_eq!(result["cases"][0]["raw_bytes"], TEXT.len());
}

#[test]
fn no_file_means_the_samples_in_every_format() {
    let result = Project::with_text().json("verify --profile instant --stub small");
    let mut formats = cases(&result, &["format"]);
    assert_eq!(formats.len(), 5 * 6 + 1);
    formats.dedup();
    assert_eq!(formats, ["apv2", "mix", "ice", "zipcode", "zx0"]);
}

#[test]
fn in_place_proves_the_margin_and_a_smaller_gap_fails() {
    let project = Project::with_text();
    project.write("data", [NOISE, TEXT].concat());
    let margin = project.json("pack data -o data.ice --format ice")["in_place_margin"]
        .as_u64()
        .unwrap();
    let result = project.json(&format!("verify data.ice --in-place --gap {margin}"));
    assert_eq!(result["cases"][0]["in_place_margin"], margin);

    let output = project.run(&format!("verify data.ice --in-place --gap {}", margin - 1));
    let text = String::from_utf8(output.stdout).unwrap();
    assert_eq!(output.status.code(), Some(1), "{text}");
    assert!(
        text.contains("guard `overtake`") && text.contains("0 verified, 2 failed"),
        "{text}"
    );
}

#[test]
fn what_does_not_fit_is_refused_if_asked_for_and_else_left_out() {
    let project = Project::with_text();
    project.write("full", &TEXT.repeat(30)[..65_536]);
    project.refuses(
        "verify full --format apv2 --profile instant",
        &["full: does not fit", "short"],
    );

    let output = project.run("verify full --profile instant");
    assert!(output.status.success());
    assert!(
        String::from_utf8(output.stderr)
            .unwrap()
            .contains("full: apv2 is left out")
    );
}

#[test]
fn one_bad_input_does_not_hide_the_others() {
    let output = Project::with_text().run("verify absent text.txt --format ice --json");
    let result: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(
        (output.status.code(), &result["ok"]),
        (Some(2), &Value::Bool(false))
    );
    assert_eq!(cases(&result, &["input"]), ["text.txt"; 2]);
    assert!(
        result["errors"][0]
            .as_str()
            .unwrap()
            .starts_with("absent: ")
    );
}

#[test]
fn what_cannot_be_run_says_why() {
    let project = Project::with_text();
    project.refuses(
        "verify text.txt --format ice --machine c64",
        &["68000", "c64"],
    );
    project.refuses(
        "verify --format zipcode --in-place",
        &["zipcode has no in-place depacker"],
    );
    project.refuses(
        "verify text.txt --format ice --assembler external",
        &["is not installed", "setup"],
    );
}
