//! Checking what can be checked of the caller's pointers.

use core::mem::MaybeUninit;

use crate::Status;

pub(crate) fn check<T>(pointer: *const T) -> Result<(), Status> {
    if pointer.is_null() || !pointer.is_aligned() { Err(Status::GqErrorPointer) } else { Ok(()) }
}

/// # Safety
/// Unless it is null or misaligned, `first` must point to `count` items that last for `'a`.
pub(crate) unsafe fn items<'a, T>(first: *const T, count: usize) -> Result<&'a [T], Status> {
    check(first)?;
    // A negative length, such as a radio driver's error code, arrives as a huge one.
    if count > isize::MAX as usize / size_of::<T>() {
        return Err(Status::GqErrorPointer);
    }
    // SAFETY: it is neither null, misaligned nor too long, and the caller vouches for the rest.
    Ok(unsafe { core::slice::from_raw_parts(first, count) })
}

/// A place for a result.
///
/// # Safety
/// Unless it is null or misaligned, `pointer` must be writable, and have no other use for `'a`.
pub(crate) unsafe fn place<'a, T>(pointer: *mut T) -> Result<&'a mut MaybeUninit<T>, Status> {
    check(pointer)?;
    // SAFETY: it is neither null nor misaligned, and the caller vouches for the rest.
    Ok(unsafe { &mut *pointer.cast() })
}
