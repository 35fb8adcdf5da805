//! The assemblers agree on every generated depacker, and the report works in a browser.

use std::collections::HashSet;
use std::fs;
use std::path::Path;
use std::process::Command;

use crunchlab::harness::Cpu;
use crunchlab::harness::toolchain::Choice;
use crunchlab::ice::Dialect;
use crunchlab::{Error, Format, PackOptions, Packed, Profile, StubKind, StubOptions};
use libtest_mimic::Trial;
use serde_json::Value;
use tempfile::TempDir;

use crate::needs::{self, Missing};

const SAMPLES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/samples");

pub fn trials() -> Vec<Trial> {
    vec![
        needs::trial("product::ca65_and_rsasm_agree_on_every_depacker", || {
            assemblers_agree(
                Cpu::Mos6502,
                &[Format::Apv2, Format::Mix, Format::ZipCode, Format::Zx0],
            )
        }),
        needs::trial("product::vasm_and_rsasm_agree_on_every_depacker", || {
            assemblers_agree(Cpu::M68000, &[Format::Ice, Format::Zx0])
        }),
        needs::trial(
            "product::the_assemblers_agree_on_self_extractors",
            self_extractors_agree,
        ),
        needs::trial("product::the_report_works_in_chromium", report_in_chromium),
    ]
}

/// Every combination of the options, with values on both sides of what shorter encodings hold.
fn all_options() -> Vec<StubOptions> {
    fn times<T: Copy>(
        all: Vec<StubOptions>,
        values: &[T],
        set: fn(&mut StubOptions, T),
    ) -> Vec<StubOptions> {
        let with = |mut options: StubOptions, value| {
            set(&mut options, value);
            options
        };
        all.iter()
            .flat_map(|options| values.iter().map(|&value| with(options.clone(), value)))
            .collect()
    }
    let dialects = [
        None,
        Some(Dialect::V0),
        Some(Dialect::V1Long),
        Some(Dialect::V1Byte),
    ];
    let placements = [
        (false, None),
        (true, None),
        (true, Some(13)),
        (true, Some(217)),
    ];
    let all = vec![StubOptions::default()];
    let all = times(all, &[StubKind::Small, StubKind::Fast], |options, kind| {
        options.kind = kind
    });
    let all = times(all, &placements, |options, placement| {
        (options.in_place, options.gap) = placement
    });
    let all = times(all, &[false, true], |options, picture| {
        options.picture = picture
    });
    let all = times(all, &dialects, |options, dialect| options.dialect = dialect);
    times(all, &[None, Some(0x40f0)], |options, origin| {
        options.origin = origin
    })
}

/// Files whose depackers may be fitted to them.
fn packed_samples(format: Format) -> Vec<Packed> {
    let pack = |name| {
        let raw = fs::read(Path::new(SAMPLES).join(name)).unwrap();
        crunchlab::pack(&raw, format, &PackOptions::with_profile(Profile::Balanced)).ok()
    };
    ["intro-c64.prg", "text.txt", "runs.bin", "noise.bin"]
        .into_iter()
        .filter_map(pack)
        .collect()
}

/// A mix depacker follows from the model in the header, so each changed bit there may give another.
fn neighbours(packed: &Packed) -> Vec<Packed> {
    let flipped = |bit: usize| {
        let mut bytes = packed.bytes().to_vec();
        bytes[bit / 8] ^= 1 << (bit % 8);
        Packed::new(packed.format(), vec![bytes])
    };
    (0..24 * 8).map(flipped).collect()
}

fn self_extractors_agree() -> Result<(), Missing> {
    for cpu in [Cpu::Mos6502, Cpu::M68000] {
        Choice::External
            .resolve(cpu)
            .map_err(|error| Missing(error.to_string()))?;
    }
    for args in [
        "intro-c64.prg --format apv2 --profile instant",
        "intro-c64.prg --format apv2 --profile instant --bare",
        "intro-c64.prg --format mix --profile instant",
        "intro-c64.prg --format mix --profile balanced --bare",
        "intro-st.prg --stub small",
        "intro-st.prg --stub fast",
    ] {
        let folder = TempDir::new().unwrap();
        let [external, builtin] = ["external", "builtin"].map(|assembler| {
            let path = folder.path().join(assembler);
            let mut sfx = Command::new(env!("CARGO_BIN_EXE_crunchlab"));
            sfx.arg("sfx")
                .args(args.split(' '))
                .args(["--assembler", assembler, "-o"])
                .arg(&path);
            let output = sfx.current_dir(SAMPLES).output().unwrap();
            assert!(output.status.success(), "{args}: {output:?}");
            fs::read(path).unwrap()
        });
        assert_eq!(external, builtin, "{args}");
    }
    Ok(())
}

fn assemblers_agree(cpu: Cpu, formats: &[Format]) -> Result<(), Missing> {
    let external = Choice::External
        .resolve(cpu)
        .map_err(|error| Missing(error.to_string()))?;
    for &format in formats {
        let mut packed = packed_samples(format);
        if format == Format::Mix {
            packed.extend(neighbours(&packed[0]));
        }
        let generic = all_options().into_iter().map(|options| (options, None));
        let fitted = packed
            .iter()
            .map(|packed| (StubOptions::default(), Some(packed)));
        let mut compared = HashSet::new();
        for (mut options, packed) in generic.chain(fitted) {
            options.cpu = Some(cpu);
            let builtin = match crunchlab::stub(format, &options, packed, Choice::Builtin) {
                Err(Error::Unsupported(_) | Error::DoesNotFit(_) | Error::Damaged { .. }) => {
                    continue;
                }
                result => result.unwrap(),
            };
            if compared.insert(builtin.source) {
                let stub = crunchlab::stub(format, &options, packed, Choice::External).unwrap();
                assert_eq!(stub.assembler, external);
                assert_eq!(
                    stub.image.bytes(),
                    builtin.image.bytes(),
                    "{format} {options:?}"
                );
            }
        }
        assert!(!compared.is_empty(), "{format} has no depacker");
        println!(
            "{format}: {external} agrees on {} depackers",
            compared.len()
        );
    }
    Ok(())
}

const HOSTILE_NAME: &str = "<img src=x onerror=alert(1)>&amp;\"'.txt";
const HOSTILE_LABEL: &str = "</script><b>x&lt";

fn report_in_chromium() -> Result<(), Missing> {
    let chromium = needs::tool("chromium")?;
    let folder = TempDir::new().unwrap();
    let path = |name| folder.path().join(name);
    // Dear bytes, and then a run that is nearly free.
    let noise = include_bytes!("../../samples/noise.bin");
    fs::write(path(HOSTILE_NAME), [&noise[..512], &[b'<'; 512]].concat()).unwrap();
    fs::write(
        path("labels"),
        format!("al C:0000 .{HOSTILE_LABEL}\nal C:0200 .run\n"),
    )
    .unwrap();
    let mut verify = Command::new(env!("CARGO_BIN_EXE_crunchlab"));
    verify.args([
        "verify",
        HOSTILE_NAME,
        "--format=ice",
        "--report=report.html",
        "--labels=labels",
    ]);
    let output = verify.current_dir(&folder).output().unwrap();
    assert!(output.status.success(), "{output:?}");

    let page = fs::read_to_string(path("report.html")).unwrap();
    fs::write(
        path("probe.html"),
        format!("{page}<script>{}</script>", include_str!("report_probe.js")),
    )
    .unwrap();
    let seen = load(&chromium, &path("probe.html"));

    assert_eq!(seen["heading"], format!("{HOSTILE_NAME}, ice small passed"));
    assert_eq!(seen["symbols"], serde_json::json!([HOSTILE_LABEL, "run"]));
    assert_eq!(seen["injected"], 0);
    assert!(
        seen["dearBrightness"].as_u64().unwrap() > 400
            && seen["cheapBrightness"].as_u64().unwrap() < 120,
        "{seen}"
    );
    let tip = |key: &str| seen[key].as_str().unwrap();
    assert!(
        tip("dearTip").starts_with(&format!("$0048 {HOSTILE_LABEL}+72\nliteral: ")),
        "{seen}"
    );
    assert!(
        tip("cheapTip").starts_with("$0308 run+264\nmatch: ") && tip("cheapTip").ends_with("<<<<"),
        "{seen}"
    );
    assert_eq!(seen["shown"], serde_json::json!([["case-1"], ["case-2"]]));
    Ok(())
}

/// What report_probe.js finds in the page.
fn load(chromium: &Path, page: &Path) -> Value {
    let profile = TempDir::new().unwrap();
    let mut command = Command::new(chromium);
    command.args([
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--window-size=1400,1000",
        "--timeout=60000",
        "--dump-dom",
    ]);
    // Chromium does not start as root with its sandbox.
    #[cfg(unix)]
    if std::os::unix::fs::MetadataExt::uid(&fs::metadata(page).unwrap()) == 0 {
        command.arg("--no-sandbox");
    }
    command.arg(format!("--user-data-dir={}", profile.path().display()));
    let output = command.arg(page).output().unwrap();
    let dom = String::from_utf8_lossy(&output.stdout);
    let found = dom
        .split_once("<!--seen")
        .and_then(|(_, rest)| rest.split_once("seen-->"));
    serde_json::from_str(
        found
            .unwrap_or_else(|| panic!("the probe did not run: {output:?}"))
            .0,
    )
    .unwrap()
}
