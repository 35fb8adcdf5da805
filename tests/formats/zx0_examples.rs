//! The example ZX0 depackers, on data with every kind of literal run and match.

use proptest::prelude::*;

use crunchlab::harness::spec::{Formats, Options, Spec};
use test_support::project::Project;

struct Zx0;

impl Formats for Zx0 {
    fn pack(&self, _format: &str, _profile: Option<&str>, raw: &[u8]) -> Result<Vec<u8>, String> {
        Ok(zx0::compress(raw))
    }

    fn version(&self) -> String {
        "zx0 1.0.0".into()
    }
}

/// Literals, each followed by a copy of some length from some way back.
fn data() -> impl Strategy<Value = Vec<u8>> {
    let length = prop_oneof![0..6usize, 254..259usize];
    let piece = (
        prop::collection::vec(any::<u8>(), 1..270),
        length,
        any::<prop::sample::Index>(),
    );
    prop::collection::vec(piece, 1..4).prop_map(|pieces| {
        let mut data = Vec::new();
        for (literals, length, from) in pieces {
            data.extend(literals);
            let from = from.index(data.len());
            (from..from + length).for_each(|at| data.push(data[at]));
        }
        data
    })
}

proptest! {
    #![proptest_config(test_support::seeded(20))]

    #[test]
    fn both_give_back_what_was_packed(data in data()) {
        let spec = include_str!("../../examples/zx0/crunchlab.toml")
            .replace("../../samples/*.*", "data")
            .replace(r#"packer = ["zx0", "{input}", "{output}"]"#, "format = 'zx0'");
        let project = Project::new(&[
            ("crunchlab.toml", &spec),
            ("6502.s", include_str!("../../examples/zx0/6502.s")),
            ("68000.s", include_str!("../../examples/zx0/68000.s")),
        ]);
        project.write("data", data);
        let mut options = Options::default();
        options.formats = Some(&Zx0);
        options.assembler = Some(crunchlab::harness::toolchain::Choice::Builtin);
        options.repack = true;
        let results = Spec::load(project.path("crunchlab.toml"))?.run(&options)?;
        let explanations: Vec<_> = results.cases().map(|(_, case)| case.explanation()).collect();
        prop_assert_eq!(explanations, [None, None]);
    }
}
