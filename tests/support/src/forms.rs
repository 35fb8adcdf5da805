//! Specs and sources as editors save them.

use super::project::{Project, Ran};

fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(to_bytes).collect()
}

pub const FORMS: [fn(&str) -> Vec<u8>; 8] = [
    |text| text.replace('\n', "\r\n").into(),
    |text| text.replace('\n', "\r").into(),
    |text| format!("\u{feff}{text}").into(),
    |text| format!("{text}\x1a\x1a").into(),
    |text| text.chars().map(|c| c as u8).collect(),
    |text| {
        utf16(
            &format!("\u{feff}{}", text.replace('\n', "\r\n")),
            u16::to_le_bytes,
        )
    },
    |text| utf16(&format!("\u{feff}{text}"), u16::to_be_bytes),
    |text| utf16(text, u16::to_le_bytes),
];

/// Every form of a spec, a source and an include with awkward names gives the clean result.
pub fn check(assembler: &str) {
    let spec = "# déjà vu\n[[test]]\nname = 'a'\nmachine = '6502'\nsource = '-é 1.S'
[[test]]\nname = 'b'\nmachine = '68000'\nsource = '-é 2.S'\n";
    let files = [
        ("-spec.TOML", spec),
        (
            "-é 1.S",
            "; café\n .include \"-ü x/i.s\"\n rts\n .incbin \"-ü x/b\"\n",
        ),
        (
            "-é 2.S",
            "* café\n include \"-ü x\\i.s\"\n rts\n incbin \"-ü x/b\"\n",
        ),
        ("-ü x/i.s", " nop ; naïve\n"),
    ];
    let project = Project::new(&files);
    project.write("-ü x/b", "12");
    let arguments = [
        "test",
        "--json",
        "--assembler",
        assembler,
        "--",
        "-spec.TOML",
    ];
    let run = || {
        Ran::of(&mut project.command_with_tools(&arguments))
            .expect(0, &[])
            .json()
    };
    let clean = run();
    assert_eq!(
        [&clean["cases"][0]["bytes"], &clean["cases"][1]["bytes"]],
        [4, 6]
    );
    for (index, form) in FORMS.iter().enumerate() {
        for (name, text) in files {
            project.write(name, form(text));
        }
        assert_eq!(run(), clean, "form {index}");
    }
}
