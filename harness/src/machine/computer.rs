//! A system of any kind, as a machine holds it.
//!
//! A run makes one call through the trait object. Behind it, the run loop is compiled for its board
//! and for the one observer, whose calls are inlined.

use std::any::Any;
use std::panic::{RefUnwindSafe, UnwindSafe};

use super::observers::Observers;
use crate::stop::Stop;
use crate::system::{RunState, System};

pub(super) trait Computer: System + Any + Send + Sync + UnwindSafe + RefUnwindSafe {
    /// [`System::advance`].
    fn run(
        &mut self,
        state: &mut RunState,
        observers: Option<&mut Observers<'_>>,
        deadline: u64,
    ) -> Option<Stop>;
    /// [`System::has_same_future`].
    fn runs_like(&self, other: &dyn Any) -> bool;
    fn boxed_clone(&self) -> Box<dyn Computer>;
}

impl<S: System + Clone + Any + Send + Sync + UnwindSafe + RefUnwindSafe> Computer for S {
    fn run(
        &mut self,
        state: &mut RunState,
        observers: Option<&mut Observers<'_>>,
        deadline: u64,
    ) -> Option<Stop> {
        self.advance(state, observers, deadline)
    }

    fn runs_like(&self, other: &dyn Any) -> bool {
        other
            .downcast_ref()
            .is_some_and(|other| self.has_same_future(other))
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
