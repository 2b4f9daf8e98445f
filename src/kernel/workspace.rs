//! What runs keep from one to the next.

use std::fmt;
use std::sync::Arc;

use super::aligned::Aligned;
use super::interleaved::Interleaved;
use super::reach::Fronts;
use crate::Real;
use crate::operator::shift::Shift;
use crate::support::parallel::Pool;

/// Memory that runs borrow, so that only the first has to allocate it. A clone starts without it.
#[derive(Default)]
pub(crate) struct Workspace<T> {
    pub(super) batches: Pool<Buffers<T>>,
    staging: Pool<Aligned<T>>,
    pub(super) interleaved: Option<Arc<Interleaved<T>>>,
    pub(super) fronts: Option<Arc<Fronts>>,
}

#[derive(Default)]
pub(super) struct Buffers<T> {
    /// The latest rounds' quantized values, `[round % len][row][lane]`.
    pub(super) values: Vec<Aligned<T>>,
    /// What neighbours never read, tile by tile.
    pub(super) private: Aligned<T>,
    /// Tiles of messages, dither and grids.
    pub(super) scratch: Aligned<T>,
}

impl<T: Real> Workspace<T> {
    /// For many runs on `shift`, and on no other. It keeps a second copy of the matrix, on which
    /// single signals are faster.
    pub(crate) fn tuned_for(shift: &Shift<T>) -> Self {
        let interleaved = Interleaved::new(&shift.rows).map(Arc::new);
        Self { interleaved, fronts: Some(Arc::new(Fronts::new(&shift.rows))), ..Self::default() }
    }

    pub(super) fn with_staging<R>(&self, len: usize, work: impl FnOnce(&mut [T]) -> R) -> R {
        self.staging.with(Aligned::default, |staging| {
            staging.resize(len);
            work(staging)
        })
    }
}

impl<T> Clone for Workspace<T> {
    fn clone(&self) -> Self {
        let interleaved = self.interleaved.clone();
        Self {
            batches: Pool::default(),
            staging: Pool::default(),
            interleaved,
            fronts: self.fronts.clone(),
        }
    }
}

impl<T> fmt::Debug for Workspace<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("Workspace")
    }
}
