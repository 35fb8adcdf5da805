//! A system of any kind, as a machine holds it.
//!
//! A run makes one call through the trait object. Behind it, the run loop is compiled for its board
//! and for the one observer, whose calls are inlined.

use std::any::Any;
use std::panic::{RefUnwindSafe, UnwindSafe};

use super::observers::Observers;
use crate::stop::Stop;
use crate::system::{RunState, System};

pub(super) trait Computer: System + Send + Sync + UnwindSafe + RefUnwindSafe {
    /// [`System::advance`].
    fn run(
        &mut self,
        state: &mut RunState,
        observers: Option<&mut Observers<'_>>,
        deadline: u64,
    ) -> Option<Stop>;

    fn boxed_clone(&self) -> Box<dyn Computer>;
}

impl<S: System + Clone + Send + Sync + UnwindSafe + RefUnwindSafe> Computer for S {
    fn run(
        &mut self,
        state: &mut RunState,
        observers: Option<&mut Observers<'_>>,
        deadline: u64,
    ) -> Option<Stop> {
        self.advance(state, observers, deadline)
    }

    fn boxed_clone(&self) -> Box<dyn Computer> {
        Box::new(self.clone())
    }
}

impl Clone for Box<dyn Computer> {
    fn clone(&self) -> Self {
        self.boxed_clone()
    }
}

impl dyn Computer {
    /// The system, for a loader that knows its type.
    pub fn downcast<S: Any>(&mut self) -> Option<&mut S> {
        (self as &mut dyn Any).downcast_mut()
    }
}
