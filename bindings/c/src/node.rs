//! The handle, which stands at the start of the caller's memory.

use core::cell::UnsafeCell;
use core::ptr;

use graphquant::protocol::Device;

use crate::lock::Lock;
use crate::{Status, arena, pointers};

/// A handle's tag is one of these, mixed with its own address, so that a copy has none.
const OPEN: usize = 0x6771_6f70;
/// Its device has moved to a successor, which still uses its memory.
const LENT: usize = 0x6771_6c65;

/// The bytes that a handle takes, wherever the memory begins.
pub(crate) const HANDLE_BYTES: usize = size_of::<Node>() + align_of::<Node>();

/// A running node. It lives in the memory that it was opened in.
pub struct Node {
    tag: UnsafeCell<usize>,
    lock: Lock,
    inner: UnsafeCell<Inner>,
}

pub(crate) struct Inner {
    pub(crate) device: Device<f32>,
    /// In microseconds.
    pub(crate) last_poll: Option<u64>,
    /// The handle that it took over from.
    predecessor: *const Node,
}

impl Node {
    /// # Safety
    /// `memory` must be `size` writable bytes that have no other use while the node is in use.
    pub(crate) unsafe fn open(
        slice: &[u8],
        memory: *mut u8,
        size: usize,
        load: fn(&[u8]) -> graphquant::Result<Device<f32>>,
    ) -> Result<*mut Self, Status> {
        pointers::check(memory)?;
        let stored = slice.as_ptr_range();
        let overlaps = stored.start < memory.wrapping_add(size) && memory.cast_const() < stored.end;
        if overlaps || size > isize::MAX as usize {
            return Err(Status::GqErrorPointer);
        }
        let needed = Device::<f32>::memory_needed(slice).map_err(Status::of_loading)?;
        let heap = size.checked_sub(HANDLE_BYTES).filter(|&heap| heap >= needed);
        let heap = heap.ok_or(Status::GqErrorMemory)?;
        let node = memory.wrapping_add(memory.align_offset(align_of::<Self>())).cast::<Self>();
        let fill = || {
            // SAFETY: the handle is aligned and within the memory. Any node that was there is gone now.
            unsafe { (&raw mut (*node).tag).write(UnsafeCell::new(0)) };
            let device = load(slice).map_err(Status::of_loading)?;
            let inner = Inner { device, last_poll: None, predecessor: ptr::null() }.into();
            // SAFETY: as above.
            unsafe { node.write(Self { tag: tag(node, OPEN).into(), lock: Lock::new(), inner }) };
            Ok(node)
        };
        // SAFETY: the heap is the rest of the caller's memory.
        unsafe { arena::lend(memory.wrapping_add(HANDLE_BYTES), heap, fill) }?
    }

    /// Runs `work` on an open node.
    ///
    /// # Safety
    /// Unless it is null or misaligned, `node` must point to readable memory of a handle's size.
    pub(crate) unsafe fn with(
        node: *const Self,
        work: impl FnOnce(&mut Inner) -> Result<Status, Status>,
    ) -> Status {
        Status::of(|| {
            // SAFETY: the caller vouches for the pointer.
            let node = unsafe { Self::checked(node) }?;
            let _held = node.lock.hold()?;
            // SAFETY: the lock is held.
            work(unsafe { &mut *node.inner()? })
        })
    }

    /// Moves the running device of `old` into `new`, which takes over at its first epoch.
    ///
    /// # Safety
    /// As [`with`](Self::with), for both.
    pub(crate) unsafe fn change(old: *const Self, new: *const Self) -> Result<(), Status> {
        // SAFETY: the caller vouches for the pointers.
        let (old, new) = unsafe { (Self::checked(old)?, Self::checked(new)?) };
        if ptr::eq(old, new) {
            return Err(Status::GqErrorChange);
        }
        let _held = (old.lock.hold()?, new.lock.hold()?);
        // SAFETY: both locks are held. Each device is read out of a handle whose tag then says that it
        // is not open, so that none is used in two places.
        unsafe {
            let (running, next) = (old.inner()?, new.inner()?);
            if (*next).last_poll.is_some() {
                return Err(Status::GqErrorChange);
            }
            *new.tag.get() = 0;
            (*running).device.change_to(next.read().device).map_err(Status::of_changing)?;
            *old.tag.get() = tag(old, LENT);
            next.write(Inner { predecessor: old, ..running.read() });
            *new.tag.get() = tag(new, OPEN);
        }
        Ok(())
    }

    /// # Safety
    /// As [`with`](Self::with).
    unsafe fn checked<'a>(node: *const Self) -> Result<&'a Self, Status> {
        pointers::check(node)?;
        // SAFETY: the memory is readable, and only `open` and `change` leave this tag, in a whole handle.
        unsafe { has_tag(node, OPEN).then(|| &*node) }.ok_or(Status::GqErrorNode)
    }

    /// # Safety
    /// The lock must be held.
    unsafe fn inner(&self) -> Result<*mut Inner, Status> {
        let inner = self.inner.get();
        // SAFETY: the lock is held, and the caller of `gq_change` has promised to keep the predecessor's
        // memory while the change lasts. Its tag shows whether that has been reused all the same.
        let is_whole =
            unsafe { !(*inner).device.is_changing() || has_tag((*inner).predecessor, LENT) };
        if is_whole { Ok(inner) } else { Err(Status::GqErrorNode) }
    }
}

fn tag(node: *const Node, state: usize) -> usize {
    node.addr() ^ state
}

/// # Safety
/// `node` must be aligned, and point to readable memory of a handle's size.
unsafe fn has_tag(node: *const Node, state: usize) -> bool {
    // SAFETY: the caller vouches for the pointer, and any bits are a `usize`.
    unsafe { (&raw const (*node).tag).cast::<usize>().read_volatile() == tag(node, state) }
}
