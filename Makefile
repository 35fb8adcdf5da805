# Tests that need the corpus are skipped without it.
ifneq ($(wildcard ../shared/corpus),)
export CRUNCHLAB_CORPUS ?= $(abspath ../shared/corpus)
endif
ifneq ($(wildcard target/vice),)
export CRUNCHLAB_VICE ?= $(abspath target/vice)
endif

.PHONY: verify test test-slow golden bench lint fuzz assemblers release-record

# Every depacker on the built-in samples, or on FILES, through ca65 and vasm.
verify: assemblers
	cargo run --locked --quiet -- verify --assembler external $(FILES)

assemblers:
	.ci/install ca65 npm
	cargo run --locked -- setup

test:
	INSTA_UPDATE=no cargo test --locked --workspace --no-fail-fast -- --skip slow::

# The tests that pack or unpack a whole corpus the slow way, or shrink many random routines.
test-slow:
	cargo test --locked --workspace --test external --test shrink slow::

# Rewrites golden/ and the examples' generated depackers. Review the difference before you commit it.
golden:
	rm -f golden/*.snap
	INSTA_UPDATE=always cargo test --locked --lib golden::
	cargo run --locked --quiet -- stub --format apv2 -o examples/c64/depack.s
	cargo run --locked --quiet -- stub --format ice -o examples/st/depack.s
	cargo run --locked --quiet -- stub --format zx0 --machine amiga -o examples/amiga/depack.s

# Measured figures beside their targets. It fails on an error, and on bytes or cycles that are worse
# than docs/benchmarks.md says. ONLY=ice runs those with "ice" in their name.
bench:
	cargo bench --locked --bench targets -- $(ONLY)

lint:
	cargo fmt --all --check
	cargo clippy --locked --workspace --all-targets -- -D warnings

# Two minutes on each reader, or on ONLY. Needs `cargo install cargo-fuzz`.
fuzz:
	fuzz/run $(ONLY)

# Records the Rust interface, flags and JSON keys of HEAD, which later changes must keep.
release-record: RELEASE = $(shell git rev-parse --short=7 HEAD)
release-record:
	for crate in crunchlab-harness crunchlab; do \
		RUSTC_BOOTSTRAP=crunchlab,crunchlab_harness cargo rustdoc --locked -p $$crate --lib -- -Z unstable-options --output-format json || exit; \
	done
	python3 tests/compatibility/record_api.py target/doc/crunchlab_harness.json target/doc/crunchlab.json \
		>tests/compatibility/released/api_$(RELEASE).rs
	printf '#[rustfmt::skip]\nmod api_%s;\n' $(RELEASE) >>tests/compatibility/released/mod.rs
	CRUNCHLAB_RECORD_RELEASE=$(RELEASE) cargo test --locked --test compatibility
