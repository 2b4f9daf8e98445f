//! The allocator, which hands out the caller's memory while a node is being opened.
//!
//! A node allocates at no other time. Nothing is given back: the memory is free once the caller stops
//! using the node.

use core::alloc::{GlobalAlloc, Layout};
use core::ptr;
use core::sync::atomic::Ordering::Relaxed;
use core::sync::atomic::{AtomicPtr, AtomicUsize};

use crate::Status;
use crate::lock::Lock;

#[global_allocator]
static ARENA: Arena =
    Arena { lock: Lock::new(), next: AtomicPtr::new(ptr::null_mut()), left: AtomicUsize::new(0) };

struct Arena {
    lock: Lock,
    next: AtomicPtr<u8>,
    left: AtomicUsize,
}

/// Runs `work`, whose allocations come from these `size` bytes.
///
/// # Safety
/// The memory must be writable, and have no other use while anything that `work` allocates is in use.
pub(crate) unsafe fn lend<R>(
    memory: *mut u8,
    size: usize,
    work: impl FnOnce() -> R,
) -> Result<R, Status> {
    let _held = ARENA.lock.hold()?;
    ARENA.next.store(memory, Relaxed);
    ARENA.left.store(size, Relaxed);
    let result = work();
    ARENA.left.store(0, Relaxed);
    Ok(result)
}

// SAFETY: each block is aligned, lies within the lent memory, and follows the one before. Only the call
// that holds the lock allocates, so no two move `next` at once.
unsafe impl GlobalAlloc for Arena {
    #[inline(never)]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let next = self.next.load(Relaxed);
        let padding = next.align_offset(layout.align());
        let taken = padding.saturating_add(layout.size());
        let Some(left) = self.left.load(Relaxed).checked_sub(taken) else { return ptr::null_mut() };
        self.left.store(left, Relaxed);
        self.next.store(next.wrapping_add(taken), Relaxed);
        next.wrapping_add(padding)
    }

    unsafe fn dealloc(&self, _: *mut u8, _: Layout) {}
}
