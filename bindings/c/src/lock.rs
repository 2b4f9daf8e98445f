//! A lock that refuses where another would wait, since an interrupt cannot wait for what it has interrupted.

use core::sync::atomic::AtomicBool;
use core::sync::atomic::Ordering::{Acquire, Release};

use crate::Status;

pub(crate) struct Lock(AtomicBool);

pub(crate) struct Held<'a>(&'a Lock);

impl Lock {
    pub(crate) const fn new() -> Self {
        Self(AtomicBool::new(false))
    }

    pub(crate) fn hold(&self) -> Result<Held<'_>, Status> {
        if self.was_held() { Err(Status::GqErrorBusy) } else { Ok(Held(self)) }
    }

    #[cfg(target_has_atomic = "8")]
    fn was_held(&self) -> bool {
        self.0.swap(true, Acquire)
    }

    /// Two steps keep interrupts out as well, since one that comes between them ends before the second.
    #[cfg(not(target_has_atomic = "8"))]
    fn was_held(&self) -> bool {
        let was_held = self.0.load(Acquire);
        self.0.store(true, core::sync::atomic::Ordering::SeqCst);
        was_held
    }
}

impl Drop for Held<'_> {
    fn drop(&mut self) {
        self.0.0.store(false, Release);
    }
}
