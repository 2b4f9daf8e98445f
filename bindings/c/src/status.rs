//! What a call returns. The variants have the prefix that their names need in C.

use core::mem::ManuallyDrop;

use graphquant::Error;
use graphquant::store::StoreError;

/// What became of a call. Errors are negative, and later releases may add more.
#[repr(i32)]
#[derive(Clone, Copy)]
pub enum Status {
    /// It is done.
    GqOk = 0,
    /// A poll has nothing to give.
    GqNothing = 1,
    /// A pointer is null or misaligned, a size is negative, or the slice lies within the memory.
    GqErrorPointer = -1,
    /// This is no open node. Or its memory has been moved or reused, or the node has been replaced.
    GqErrorNode = -2,
    /// Another call is at work on this node, or another node is being opened.
    GqErrorBusy = -3,
    /// The memory is smaller than `gq_memory_size` says.
    GqErrorMemory = -4,
    /// The slice is cut short or damaged.
    GqErrorDamaged = -5,
    /// The bytes are no slice from `graphquant slices`, or not of the kind that this function opens.
    GqErrorKind = -6,
    /// The slice was not planned with `--float f32`.
    GqErrorFloat = -7,
    /// The slice is from a later release, or needs a quantizer or code that is not built in.
    GqErrorUnsupported = -8,
    /// The number of readings is wrong.
    GqErrorCount = -9,
    /// The node takes no readings now, or none for this epoch.
    GqErrorEpoch = -10,
    /// A reading is out of bounds or not finite. The epoch runs all the same, and is marked.
    GqErrorReading = -11,
    /// The packet is damaged, or from a stranger, another plan or another epoch. It is safe to go on.
    GqErrorPacket = -12,
    /// A time that is not the network's has gone back, as that of a 32-bit timer does when it wraps.
    GqErrorTime = -13,
    /// The new slice cannot follow the running one, or has been polled; or a change is under way.
    GqErrorChange = -14,
}

// No error is dropped, since nothing is ever freed here. That lets the compiler leave their words out.
impl Status {
    /// Runs a call's body, in which an error leaves early.
    pub(crate) fn of(body: impl FnOnce() -> Result<Self, Self>) -> Self {
        let (Ok(status) | Err(status)) = body();
        status
    }

    pub(crate) fn of_loading(error: Error) -> Self {
        match *ManuallyDrop::new(error) {
            Error::Store(StoreError::Damaged { .. }) => Self::GqErrorDamaged,
            Error::Store(StoreError::WrongKind { .. } | StoreError::Stream) => Self::GqErrorKind,
            Error::Store(StoreError::OtherFloat { .. }) => Self::GqErrorFloat,
            _ => Self::GqErrorUnsupported,
        }
    }

    pub(crate) fn of_changing(error: Error) -> Self {
        core::mem::forget(error);
        Self::GqErrorChange
    }

    pub(crate) fn of_starting(error: Error) -> Self {
        match *ManuallyDrop::new(error) {
            Error::InvalidReading { .. } | Error::OutOfBounds { .. } => Self::GqErrorReading,
            Error::WrongLength { .. } => Self::GqErrorCount,
            _ => Self::GqErrorEpoch,
        }
    }
}
