//! Between the user's order of nodes and the kernel's order of rows: readings in, outputs out.

use ndarray::{ArrayView2, ArrayViewMut2, Axis};

use super::Job;
use super::aligned::prefetch_lanes;
use crate::Real;
use crate::node::plan::InputBounds;
use crate::support::parallel;
use crate::support::simd::{row_by_row, vectorized};

/// Readings and outputs lie scattered in memory, so each is fetched this many rows early.
const ROWS_AHEAD: usize = 16;

/// Each row's bounds, what it subtracts first and what it adds last.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Centring<T> {
    /// `[input][row]`.
    pub(crate) inputs: Vec<InputBounds<T>>,
    /// `[output][row]`.
    pub(crate) offsets: Vec<T>,
}

impl<T: Real> Centring<T> {
    pub(crate) fn to_f64(&self) -> Centring<f64> {
        let widened = |own: &InputBounds<T>| InputBounds {
            low: own.low.into(),
            high: own.high.into(),
            centre: own.centre.into(),
        };
        let inputs = self.inputs.iter().map(widened).collect();
        Centring { inputs, offsets: self.offsets.iter().map(|&offset| offset.into()).collect() }
    }
}

#[inline(always)]
fn lanes_of<T: Real, const LANES: usize>(matrix: &ArrayView2<'_, T>, row: usize) -> [T; LANES] {
    let given = matrix.row(row);
    match given.as_slice().and_then(|all| all.first_chunk()) {
        Some(&contiguous) => contiguous,
        None => std::array::from_fn(|lane| given[lane]),
    }
}

#[inline(always)]
fn set_lanes<T: Real, const LANES: usize>(
    matrix: &mut ArrayViewMut2<'_, T>,
    row: usize,
    lanes: [T; LANES],
) {
    if LANES == 1 {
        matrix[[row, 0]] = lanes[0];
        return;
    }
    let mut place = matrix.row_mut(row);
    match place.as_slice_mut().and_then(|all| all.first_chunk_mut()) {
        Some(contiguous) => *contiguous = lanes,
        None => place.iter_mut().zip(lanes).for_each(|(place, value)| *place = value),
    }
}

/// Returns how many readings were not finite, or had to be clamped.
#[inline(always)]
fn centre<T: Real, const LANES: usize>(
    rows: &mut [[T; LANES]],
    bounds: &[InputBounds<T>],
    is_clamped: bool,
) -> u64 {
    let any = InputBounds { low: T::min_value(), high: T::max_value(), centre: T::zero() };
    let mut bad = [0u64; LANES];
    for (row, &own) in rows.iter_mut().zip(bounds) {
        if LANES > 1 {
            row_by_row();
        }
        let InputBounds { low, high, .. } = if is_clamped { own } else { any };
        for (value, bad) in row.iter_mut().zip(&mut bad) {
            let lifted = if *value > low { *value } else { low };
            let clamped = if lifted < high { lifted } else { high };
            *bad += u64::from(clamped != *value);
            *value = clamped - own.centre;
        }
    }
    bad.iter().sum()
}

impl<T: Real> Job<'_, T> {
    /// Writes one input's centred readings for the rows from `first_row` on, and returns how many
    /// were bad.
    #[inline(never)]
    pub(super) fn read<const LANES: usize>(
        &self,
        readings: &ArrayView2<'_, T>,
        input: usize,
        first_row: usize,
        centred: &mut [[T; LANES]],
    ) -> u64 {
        let (above, nodes) = (input * self.shift.len(), &self.shift.node_of_row);
        // Copying first keeps this loop short, so that many of its cache misses overlap.
        match readings.as_slice() {
            Some(all) => {
                let all = &all.as_chunks::<LANES>().0[above..];
                centred
                    .iter_mut()
                    .zip(&nodes[first_row..])
                    .for_each(|(own, &node)| *own = all[node as usize]);
            }
            None => {
                for (row, own) in (first_row..).zip(&mut *centred) {
                    if let Some(&later) = nodes.get(row + ROWS_AHEAD).filter(|_| LANES > 1) {
                        prefetch_lanes::<T, LANES>(
                            readings.row(above + later as usize).to_slice().unwrap_or(&[]),
                            0,
                        );
                    }
                    *own = lanes_of(readings, above + nodes[row] as usize);
                }
            }
        }
        let Some(centring) = self.centring else {
            return centred.as_flattened().iter().filter(|value| !value.is_finite()).count() as u64;
        };
        let bounds = &centring.inputs[above + first_row..];
        let is_clamped = self.quantization.is_some();
        vectorized(
            #[inline(always)]
            move || centre(centred, bounds, is_clamped),
        )
    }

    #[inline(always)]
    pub(super) fn with_offset<const LANES: usize>(
        &self,
        place: usize,
        mut lanes: [T; LANES],
    ) -> [T; LANES] {
        let offset = self.centring.map_or(T::zero(), |centring| centring.offsets[place]);
        lanes.iter_mut().for_each(|value| *value += offset);
        lanes
    }

    /// Scatters one output's finished rows, from `first_row` on, to their nodes.
    #[inline(always)]
    pub(super) fn write<const LANES: usize>(
        &self,
        matrix: &mut ArrayViewMut2<'_, T>,
        output: usize,
        first_row: usize,
        finished: &[[T; LANES]],
    ) {
        let (above, nodes) = (output * self.shift.len(), &self.shift.node_of_row);
        for (row, &lanes) in (first_row..).zip(finished) {
            if let Some(&later) = nodes.get(row + ROWS_AHEAD).filter(|_| LANES > 1) {
                prefetch_lanes::<T, LANES>(
                    matrix.row(above + later as usize).to_slice().unwrap_or(&[]),
                    0,
                );
            }
            set_lanes(matrix, above + nodes[row] as usize, self.with_offset(above + row, lanes));
        }
    }

    /// Fills every node's outputs from `finished(output, row)`, offset included. Unlike scattering, this can be
    /// shared among threads.
    pub(crate) fn gather<const LANES: usize>(
        &self,
        mut matrix: ArrayViewMut2<'_, T>,
        is_shared: bool,
        finished: impl Fn(usize, usize) -> [T; LANES] + Sync + Send,
    ) {
        const NODES_PER_TASK: usize = 8192;
        let nodes = self.shift.len();
        for (output, mut matrix) in matrix.axis_chunks_iter_mut(Axis(0), nodes.max(1)).enumerate() {
            let rows = self.shift.row_of_node.chunks(NODES_PER_TASK);
            let tasks = matrix.axis_chunks_iter_mut(Axis(0), NODES_PER_TASK).zip(rows);
            parallel::map(tasks, is_shared, |(mut matrix, rows)| {
                let all = rows.iter().map(|&row| finished(output, row as usize));
                match matrix.as_slice_mut() {
                    Some(places) => places
                        .as_chunks_mut()
                        .0
                        .iter_mut()
                        .zip(all)
                        .for_each(|(place, lanes)| *place = lanes),
                    None => all
                        .enumerate()
                        .for_each(|(index, lanes)| set_lanes(&mut matrix, index, lanes)),
                }
            });
        }
    }
}
