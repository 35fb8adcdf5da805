//! How far writing is ahead of reading, which decides where a stream can lie in place.

/// How far a depacker is when it has written a packet.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Progress {
    /// The position after the packet.
    pub(crate) written: usize,
    /// The bytes fetched by then.
    pub(crate) read: usize,
}

impl Progress {
    /// The lowest position at which the stream may start, if the output is never to reach a byte
    /// before it has been fetched.
    pub(crate) fn lowest_start(all: &[Self], stream_bytes: usize) -> isize {
        let unfinished = all.iter().filter(|step| step.read < stream_bytes);
        unfinished
            .map(|step| step.written as isize - step.read as isize)
            .max()
            .unwrap_or(-(stream_bytes as isize))
    }
}
