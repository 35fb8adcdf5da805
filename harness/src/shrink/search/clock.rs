//! How much of the search's time is spent.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use crate::shrink::Options;

#[derive(Clone, Copy)]
pub struct Clock<'a> {
    start: Instant,
    time: Duration,
    cancel: Option<&'a AtomicBool>,
    /// The share of the time at which the present part of the search ends.
    end: f64,
}

impl<'a> Clock<'a> {
    pub fn start(options: &Options<'a>) -> Self {
        Self {
            start: Instant::now(),
            time: options.time,
            cancel: options.cancel,
            end: 1.0,
        }
    }

    pub fn until(self, end: f64) -> Self {
        Self { end, ..self }
    }

    pub fn is_cancelled(&self) -> bool {
        self.cancel.is_some_and(|flag| flag.load(Ordering::Relaxed))
    }

    /// The share of the time that is spent; all of it once the search is cancelled.
    pub fn spent(&self) -> f64 {
        match self.is_cancelled() {
            true => 1.0,
            false => self.start.elapsed().as_secs_f64() / self.time.as_secs_f64(),
        }
    }

    pub fn goes_on(&self) -> bool {
        self.spent() < self.end
    }
}
