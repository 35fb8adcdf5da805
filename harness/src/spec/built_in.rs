//! A test whose program is one of the depackers that come with a format.

use super::formats::{Depacker, DepackerRequest};
use super::keys::{Block, Test};
use super::packer::Packer;
use super::program::{BuiltIn, Program, Start};
use super::shapes::{Parsed, Registers};
use super::value::{Count, Expression, Value};
use super::{Error, Input, Options};

impl Test {
    /// Fills in what a test with `stub` may leave out. Its `inputs` are those of the last test
    /// before it that has some.
    pub(super) fn complete_stub(&mut self, earlier: &[Self]) {
        let alignment = self.machine.0.cpu().description().alignment;
        if self.stub.is_some() && alignment > 1 {
            self.packed_align.get_or_insert(Count(alignment.into()));
            self.output_align.get_or_insert(Count(alignment.into()));
        }
        let mut with_inputs = earlier.iter().filter(|test| test.inputs.is_some());
        if let (Some(_), None, Some(other)) = (&self.stub, &self.inputs, with_inputs.next_back()) {
            self.inputs.clone_from(&other.inputs);
            self.input_skip = self.input_skip.or(other.input_skip);
        }
    }
}

impl Program<'_> {
    /// Gives a test with `stub` its depacker. That waits until other tests have saved their files.
    pub(super) fn fit_to_first_input(&mut self, options: &Options) -> Result<(), Error> {
        let (document, test) = (self.document, self.test);
        if test.stub.is_none() {
            return Ok(());
        }
        let packer = Packer::of(document, test, options)?;
        let paths = test.input_paths(document)?.into_iter();
        let mut inputs = paths.map(|path| packer.read(document, test, path, None, options));
        // An input that cannot be packed is an error of its own, unless all are such.
        let first = inputs
            .next()
            .ok_or_else(|| document.error(&test.name, "it has no inputs"))?;
        let input = first.or_else(|error| inputs.find_map(Result::ok).ok_or(error))?;
        if let Some(fitted) = self.fitted_to(&input, options)? {
            *self = fitted;
        }
        Ok(())
    }

    /// With `stub`, the program that reads `input`, unless this one does: a format may make a
    /// depacker for each file.
    pub(crate) fn fitted_to(
        &self,
        input: &Input,
        options: &Options,
    ) -> Result<Option<Self>, Error> {
        let Self { document, test, .. } = *self;
        let (Some(kind), Some(format), Some(formats)) = (&test.stub, &test.format, options.formats)
        else {
            return Ok(None);
        };
        let assembler = options.assembler.or(test.assembler.map(|parsed| parsed.0));
        let request = DepackerRequest {
            format: format.get_ref(),
            kind: kind.get_ref(),
            machine: test.machine.0,
            origin: test
                .origin
                .as_ref()
                .map(|at| self.scope().address(at))
                .transpose()?,
            assembler: assembler.unwrap_or_default(),
            packed: &input.packed,
        };
        let Depacker {
            mut image,
            contract,
            entry,
            registers,
            loads,
        } = formats
            .depacker(&request)
            .map_err(|cause| document.error(kind, cause))?;
        if image.segments() == self.image.segments() {
            return Ok(None);
        }
        image.entry = Some(entry);
        let work = contract
            .regions()
            .into_iter()
            .filter(|(name, _)| name != "code");
        image.reserve(work.map(|(_, range)| range));

        let value = |text| Value::new(kind.span(), Expression(text));
        let block = |(at, bytes): (u32, Vec<_>)| Block {
            at: value(at.to_string()),
            file: None,
            bytes: Some(bytes.into_iter().map(value).collect()),
            words: None,
            longs: None,
        };
        let registers = registers
            .into_iter()
            .map(|(register, text)| (Parsed(register), value(text)));
        let built_in = BuiltIn {
            contract,
            registers: registers.collect(),
            load: loads.into_iter().map(block).collect(),
        };
        Ok(Some(Self {
            document,
            test,
            image,
            start: Start::BuiltIn(built_in.into()),
        }))
    }

    pub(super) fn built_in(&self) -> Option<&BuiltIn> {
        match &self.start {
            Start::BuiltIn(built_in) => Some(built_in),
            _ => None,
        }
    }

    /// The registers that each call of it gets.
    pub(super) fn registers(&self) -> &Registers {
        self.built_in()
            .map_or(&self.test.registers, |own| &own.registers)
    }

    /// The memory that is loaded before it runs.
    pub(super) fn blocks(&self) -> impl Iterator<Item = &Block> {
        let own = self.built_in().into_iter().flat_map(|own| &own.load);
        own.chain(&self.test.load)
    }
}
