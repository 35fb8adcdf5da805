//! Where an instruction stands in the source.

use super::Image;
use crate::cpu::Instruction;

impl Instruction {
    /// The nearest label of `image` as `name` or `name+3`, if the instruction lies in the image.
    pub fn label(&self, image: &Image) -> Option<String> {
        let label = image.label_before(self.address)?;
        let inside =
            image.line_at(self.address).is_some() || image.bytes_from(self.address).is_some();
        match self.address - label.value {
            0 => Some(label.name.clone()),
            offset => inside.then(|| format!("{}+{offset}", label.name)),
        }
    }

    /// Address and disassembly, then label and source line where `image` has them:
    /// `$1005  sta $3000,x  (loop+3, copy.s:7)`.
    pub fn describe(&self, image: Option<&Image>) -> String {
        let label = image.and_then(|image| self.label(image));
        let line = image.and_then(|image| image.line_at(self.address));
        let places: Vec<_> = label
            .into_iter()
            .chain(line.map(|line| line.to_string()))
            .collect();
        if places.is_empty() {
            self.to_string()
        } else {
            format!("{self}  ({})", places.join(", "))
        }
    }
}
