//! Reading a section's body field by field, in postcard's encoding.
//!
//! Firmware loads slices this way. It takes a fifth of the flash that serde's derived code does, and it
//! allocates only what the node keeps.

use alloc::vec::Vec;

use super::StoreError;
use crate::Real;

const MALFORMED: &str = "a section is malformed";

/// After a fault it reads zeros and empty lists, so that only [`finish`](Self::finish) can fail.
pub(super) struct Cursor<'a> {
    rest: &'a [u8],
    fault: Option<&'static str>,
}

impl<'a> Cursor<'a> {
    pub(super) fn new(body: &'a [u8]) -> Self {
        Self { rest: body, fault: None }
    }

    /// Only a fault in a writer gets past the checksum to here, so firmware does without the reasons.
    #[inline(always)]
    pub(super) fn require(&mut self, holds: bool, reason: &'static str) {
        self.note(holds, if cfg!(feature = "std") { reason } else { MALFORMED });
    }

    fn note(&mut self, holds: bool, reason: &'static str) {
        if !holds {
            self.fault.get_or_insert(reason);
            self.rest = &[];
        }
    }

    #[inline(always)]
    pub(super) fn check(&mut self, outcome: Result<(), &'static str>) {
        if let Err(reason) = outcome {
            self.require(false, reason);
        }
    }

    /// The first fault, if there was one or if bytes are left.
    pub(super) fn finish(&mut self) -> Result<(), StoreError> {
        self.require(self.rest.is_empty(), MALFORMED);
        self.fault.map_or(Ok(()), |reason| Err(StoreError::Damaged { reason }))
    }

    pub(super) fn bytes(&mut self, count: usize) -> &'a [u8] {
        self.require(count <= self.rest.len(), MALFORMED);
        let taken;
        (taken, self.rest) = self.rest.split_at_checked(count).unwrap_or_default();
        taken
    }

    pub(super) fn byte(&mut self) -> u8 {
        self.bytes(1).first().copied().unwrap_or(0)
    }

    /// Seven bits per byte, lowest first.
    pub(super) fn long(&mut self) -> u64 {
        let mut number = 0;
        for shift in (0..u64::BITS).step_by(7) {
            let byte = self.byte();
            self.require(shift < 63 || byte <= 1, MALFORMED);
            number |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                break;
            }
        }
        number
    }

    pub(super) fn up_to(&mut self, most: u32) -> u32 {
        let number = self.long();
        self.require(number <= most.into(), MALFORMED);
        most.min(number as u32)
    }

    pub(super) fn word(&mut self) -> u32 {
        self.up_to(u32::MAX)
    }

    pub(super) fn short(&mut self) -> u16 {
        self.up_to(u16::MAX.into()) as u16
    }

    pub(super) fn signed(&mut self) -> i32 {
        let folded = self.word();
        (folded >> 1) as i32 ^ -((folded & 1) as i32)
    }

    /// A `bool`, or whether an optional field is there.
    pub(super) fn flag(&mut self) -> bool {
        self.up_to(1) == 1
    }

    /// The length of a list whose items take at least `size` bytes each.
    pub(super) fn count(&mut self, size: usize) -> usize {
        let count = self.word() as usize;
        self.require(count <= self.rest.len() / size, MALFORMED);
        if self.fault.is_some() { 0 } else { count }
    }

    /// The same, for a list that must have this length.
    pub(super) fn count_of(&mut self, length: usize, size: usize) -> usize {
        let count = self.count(size);
        self.require(count == length, "a list has the wrong length");
        count
    }

    /// The bytes of a list whose items take `size` each.
    pub(super) fn list(&mut self, size: usize) -> &'a [u8] {
        let count = self.count(size);
        self.bytes(count * size)
    }

    pub(super) fn any_real<T: Real>(&mut self) -> T {
        T::from_little_endian(self.bytes(size_of::<T>()))
    }

    pub(super) fn real<T: Real>(&mut self) -> T {
        let value: T = self.any_real();
        self.require(value.is_finite(), "a number is not finite");
        value
    }

    /// A list of finite numbers, which must have this length.
    pub(super) fn reals<T: Real>(&mut self, length: usize) -> Vec<T> {
        let count = self.count_of(length, size_of::<T>());
        self.items(count, |cursor, _| cursor.real())
    }

    /// So many items, each read by `read` with its index.
    pub(super) fn items<V>(
        &mut self,
        count: usize,
        read: impl Fn(&mut Self, usize) -> V,
    ) -> Vec<V> {
        let mut items = Vec::with_capacity(count);
        for index in 0..count {
            items.push(read(self, index));
        }
        items
    }
}
