//! Tables over the 24-bit address space that cost only the pages in use, and RAM made of one.

const ADDRESS_SPACE: usize = 1 << 24;
const SMALL_PAGE: usize = 0x1000;

fn boxed<T: Clone, const N: usize>(value: T) -> Box<[T; N]> {
    vec![value; N]
        .try_into()
        .unwrap_or_else(|_| unreachable!("the vector has N items"))
}

/// A `T` for each address, at first the default, in `PAGES` pages of `PAGE`.
#[derive(Clone)]
pub(crate) struct Paged<
    T,
    const PAGE: usize = SMALL_PAGE,
    const PAGES: usize = { ADDRESS_SPACE / SMALL_PAGE },
> {
    pages: [Option<Box<[T; PAGE]>>; PAGES],
}

impl<T, const PAGE: usize, const PAGES: usize> Default for Paged<T, PAGE, PAGES> {
    fn default() -> Self {
        const { assert!(PAGE * PAGES == ADDRESS_SPACE) };
        Self {
            pages: [const { None }; PAGES],
        }
    }
}

impl<T: Copy + Default, const PAGE: usize, const PAGES: usize> Paged<T, PAGE, PAGES> {
    #[inline(always)]
    fn split(address: u32) -> (usize, usize) {
        (address as usize / PAGE % PAGES, address as usize % PAGE)
    }

    #[inline(always)]
    pub fn get(&self, address: u32) -> T {
        let (page, offset) = Self::split(address);
        match &self.pages[page] {
            Some(page) => page[offset],
            None => T::default(),
        }
    }

    #[inline(always)]
    pub fn get_mut(&mut self, address: u32) -> &mut T {
        let (page, offset) = Self::split(address);
        &mut self.pages[page].get_or_insert_with(Self::blank)[offset]
    }

    #[cold]
    fn blank() -> Box<[T; PAGE]> {
        boxed(T::default())
    }

    /// Changes the `len` entries from `address`.
    pub fn update(&mut self, address: u32, len: usize, change: impl Fn(&mut T)) {
        for (page, span) in Self::spans(address, len) {
            self.pages[page].get_or_insert_with(Self::blank)[span]
                .iter_mut()
                .for_each(&change);
        }
    }

    /// Changes every entry of the pages in use.
    pub fn update_all(&mut self, change: impl Fn(&mut T)) {
        for page in self.pages.iter_mut().flatten() {
            page.iter_mut().for_each(&change);
        }
    }

    /// The entries of the pages in use, by address.
    pub fn iter(&self) -> impl Iterator<Item = (u32, T)> {
        let starts = (0..).step_by(PAGE);
        let pages = starts
            .zip(self.pages.iter())
            .filter_map(|(start, page)| Some((start, page.as_ref()?)));
        pages.flat_map(|(start, page)| (start..).zip(page.iter().copied()))
    }

    /// The pages that `len` bytes from `address` touch, and their offsets in each.
    fn spans(address: u32, len: usize) -> impl Iterator<Item = (usize, std::ops::Range<usize>)> {
        let start = address as usize;
        let end = start.saturating_add(len).min(ADDRESS_SPACE);
        let pages = if start < end {
            start / PAGE..end.div_ceil(PAGE)
        } else {
            0..0
        };
        pages.map(move |page| {
            let base = page * PAGE;
            (page, start.max(base) - base..end.min(base + PAGE) - base)
        })
    }
}

type Bytes = Paged<u8>;

/// RAM that holds seeded noise until it is written.
#[derive(Clone)]
pub(crate) struct Ram {
    bytes: Bytes,
    seed: u64,
}

impl Ram {
    pub fn new(seed: u64) -> Self {
        Self {
            bytes: Paged::default(),
            seed,
        }
    }

    #[inline(always)]
    fn page(&mut self, page: usize) -> &mut [u8; SMALL_PAGE] {
        let seed = self.seed;
        self.bytes.pages[page].get_or_insert_with(|| noise(seed, page))
    }

    /// The byte, or the aligned word, at `address`.
    #[inline(always)]
    pub fn unit<const N: usize>(&mut self, address: u32) -> &mut [u8; N] {
        let (page, offset) = Bytes::split(address);
        &mut self.page(page).as_chunks_mut().0[offset / N]
    }

    /// Like `unit`, unless its page has yet to be filled.
    #[inline(always)]
    pub fn unit_in_use<const N: usize>(&mut self, address: u32) -> Option<&mut [u8; N]> {
        let (page, offset) = Bytes::split(address);
        Some(&mut self.bytes.pages[page].as_mut()?.as_chunks_mut().0[offset / N])
    }

    pub fn write(&mut self, address: u32, mut bytes: &[u8]) {
        for (page, span) in Bytes::spans(address, bytes.len()) {
            let (now, later) = bytes.split_at(span.len());
            self.page(page)[span].copy_from_slice(now);
            bytes = later;
        }
    }

    /// Fills `out` from `address`, up to the end of the address space.
    pub fn read(&self, address: u32, mut out: &mut [u8]) {
        for (page, span) in Bytes::spans(address, out.len()) {
            let (now, later) = out.split_at_mut(span.len());
            match &self.bytes.pages[page] {
                Some(bytes) => now.copy_from_slice(&bytes[span]),
                None => now.copy_from_slice(&noise(self.seed, page)[span]),
            }
            out = later;
        }
    }

    pub fn array<const N: usize>(&self, address: u32) -> [u8; N] {
        let mut bytes = [0; N];
        self.read(address & 0xff_ffff, &mut bytes);
        bytes
    }

    /// Whether the long at `address` has left its noise, which means that something stored it.
    pub fn long_was_stored(&self, address: u32) -> bool {
        let (page, offset) = Bytes::split(address);
        noise(self.seed, page)[offset..][..4] != self.array::<4>(address)
    }
}

#[cold]
fn noise(seed: u64, page: usize) -> Box<[u8; SMALL_PAGE]> {
    let mut bytes = boxed(0);
    let page_seed = fastrand::Rng::with_seed(seed).u64(..) ^ (page as u64) << 32;
    fastrand::Rng::with_seed(page_seed).fill(&mut bytes[..]);
    bytes
}

/// The 6502's whole address space, as noise.
pub(crate) fn noise_64k(seed: u64) -> Box<[u8; 0x1_0000]> {
    let mut bytes = boxed(0);
    fastrand::Rng::with_seed(seed).fill(&mut bytes[..]);
    bytes
}
