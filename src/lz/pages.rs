//! The memory that an adaptive model learns in.

use std::rc::Rc;

type Page = [u8; 256];
const GROUP: usize = 16;

/// 64 KiB of model state.
pub(crate) trait Memory {
    fn get(&self, address: u16) -> u8;
    fn get_mut(&mut self, address: u16) -> &mut u8;
}

/// Plain memory, for following one path.
#[derive(Clone)]
pub(crate) struct FlatPages(Box<[u8; 0x1_0000]>);

impl FlatPages {
    pub(crate) fn filled(byte: u8) -> Self {
        Self(
            vec![byte; 0x1_0000]
                .try_into()
                .expect("the sizes are equal"),
        )
    }
}

impl Memory for FlatPages {
    #[inline(always)]
    fn get(&self, address: u16) -> u8 {
        self.0[usize::from(address)]
    }

    #[inline(always)]
    fn get_mut(&mut self, address: u16) -> &mut u8 {
        &mut self.0[usize::from(address)]
    }
}

/// Copy-on-write memory. Thousands of the parser's paths each have an exact model of their own,
/// and pay only for the pages in which they differ.
#[derive(Clone)]
pub(crate) struct SharedPages([Rc<[Rc<Page>; GROUP]>; 256 / GROUP]);

impl From<&FlatPages> for SharedPages {
    fn from(flat: &FlatPages) -> Self {
        let (pages, _) = flat.0.as_chunks::<256>();
        Self(std::array::from_fn(|group| {
            Rc::new(std::array::from_fn(|page| {
                Rc::new(pages[group * GROUP + page])
            }))
        }))
    }
}

impl Memory for SharedPages {
    #[inline(always)]
    fn get(&self, address: u16) -> u8 {
        let [index, page] = address.to_le_bytes().map(usize::from);
        self.0[page / GROUP][page % GROUP][index]
    }

    #[inline(always)]
    fn get_mut(&mut self, address: u16) -> &mut u8 {
        let [index, page] = address.to_le_bytes().map(usize::from);
        let group = Rc::make_mut(&mut self.0[page / GROUP]);
        &mut Rc::make_mut(&mut group[page % GROUP])[index]
    }
}
