//! The kernel on one part, with the border's codes swapped after every round.

use ndarray::{Array2, ArrayView2, Axis, Slice};

use super::exchange::Exchange;
use super::{ClusterError, Part, Traffic};
use crate::code::packing::{Unpacker, pack};
use crate::kernel::batch::{Batch, Shape};
use crate::kernel::{NARROW, ROWS_TO_SHARE, WIDE};
use crate::run::{Output, RunOptions};
use crate::{Real, Result};

struct Run<'a, 'e, T: Real> {
    part: &'a Part<T>,
    exchange: &'a mut Exchange<'e>,
    readings: ArrayView2<'a, T>,
    first_signal: u64,
    /// Signals done so far.
    done: usize,
    output: Output<Array2<T>>,
    traffic: Traffic,
}

pub(super) fn run<T: Real>(
    part: &Part<T>,
    exchange: &mut Exchange<'_>,
    readings: ArrayView2<'_, T>,
    options: RunOptions,
) -> Result<(Output<Array2<T>>, Traffic)> {
    // A peer that is still joining would take an early exit for a restart, and wait for it.
    exchange.swap([])?;
    // Before any round, so that peers hear of a bad reading at once.
    let rows = part.shift.row_of_node.iter().cycle().zip(part.shift.by_node(&part.centring.inputs));
    for (own, (&row, bounds)) in readings.outer_iter().zip(rows) {
        for (signal, &reading) in own.iter().enumerate() {
            bounds.check(
                reading,
                options.clamp,
                part.node_of_row[row as usize] as usize,
                signal,
            )?;
        }
    }
    let mut run = Run {
        part,
        exchange,
        readings: readings.view(),
        first_signal: options.first_signal,
        done: 0,
        output: Output {
            values: Array2::zeros((part.centring.offsets.len(), readings.ncols())),
            overloads: 0,
            clamped: 0,
        },
        traffic: Traffic::default(),
    };
    run.batches::<WIDE>()?;
    run.batches::<NARROW>()?;
    run.batches::<1>()?;
    Ok((run.output, run.traffic))
}

impl<T: Real> Run<'_, '_, T> {
    /// Runs as many full batches as are left.
    fn batches<const LANES: usize>(&mut self) -> Result<(), ClusterError> {
        let (part, job) = (self.part, self.part.job());
        let is_shared = part.shift.len() >= ROWS_TO_SHARE;
        let shape =
            Shape { ring: None, halo: part.halo_nodes.len(), is_shared, keeps_messages: true };
        while self.done + LANES <= self.readings.ncols() {
            let mut batch = Batch::<T, LANES>::new(&job, shape);
            let columns = Slice::from(self.done..self.done + LANES);
            let first_signal = self.first_signal.wrapping_add(self.done as u64);
            self.output.clamped += batch.load(self.readings.slice_axis(Axis(1), columns));
            for round in 0..part.recurrence.order() {
                self.output.overloads += batch.advance(round, first_signal);
                let borders = Borders::<T, LANES> { part, round, first_signal };
                let outgoing = borders.encode(&batch, &mut self.traffic);
                borders.decode(&self.exchange.swap(outgoing)?, batch.halo_mut(round))?;
            }
            batch.advance(part.recurrence.order(), first_signal);
            batch.store(self.output.values.slice_axis_mut(Axis(1), columns));
            self.done += LANES;
        }
        Ok(())
    }
}

/// The border's messages of one batch and round.
struct Borders<'a, T: Real, const LANES: usize> {
    part: &'a Part<T>,
    round: usize,
    first_signal: u64,
}

impl<T: Real, const LANES: usize> Borders<'_, T, LANES> {
    /// Under a lossless code each row's payload follows a byte with its length. A narrow batch would
    /// not earn that back, so its codes go end to end, as they do without a code.
    fn is_coded(&self) -> bool {
        self.part.codec.code.is_some() && LANES == WIDE
    }

    fn encode(&self, batch: &Batch<'_, T, LANES>, traffic: &mut Traffic) -> Vec<(usize, Vec<u8>)> {
        let borders =
            self.part.borders.iter().enumerate().filter(|(_, border)| !border.sent.is_empty());
        let packets = borders.map(|(process, border)| {
            let rows = border.sent.iter().map(|&row| {
                let context = self.part.context(self.round, row as usize, self.first_signal);
                let messages = batch.messages(row as usize);
                (
                    context,
                    std::array::from_fn::<_, LANES, _>(|lane| {
                        context.messages.encode(lane, messages[lane]).0
                    }),
                )
            });
            let mut bytes = Vec::new();
            if self.is_coded() {
                for (context, codes) in rows {
                    let payload = &mut [0; 4 * WIDE][..context.messages.format.packed_len(LANES)];
                    let len = self.part.codec.write(&context, &codes, payload);
                    bytes.push(len as u8);
                    bytes.extend_from_slice(&payload[..len]);
                }
            } else {
                bytes.resize(self.packed_len(border.sent.iter().map(|&row| row as usize)), 0);
                pack(
                    rows.flat_map(|(context, codes)| codes.map(|code| (code, context.bits()))),
                    &mut bytes,
                );
            }
            traffic.messages += (border.sent.len() * LANES) as u64;
            traffic.code_bytes += bytes.len() as u64;
            (process, bytes)
        });
        packets.collect()
    }

    fn decode(&self, incoming: &[Vec<u8>], halo: &mut [[T; LANES]]) -> Result<(), ClusterError> {
        let own_rows = self.part.shift.len();
        for (process, (border, bytes)) in self.part.borders.iter().zip(incoming).enumerate() {
            let disagreement = ClusterError::Disagreement { process, what: "border" };
            let (mut rest, mut packed) = (&bytes[..], Unpacker::new(bytes));
            for row in border.heard.clone() {
                let (context, mut codes) =
                    (self.part.context(self.round, own_rows + row, self.first_signal), [0; LANES]);
                if self.is_coded() {
                    let len = rest.split_off_first().map(|&len| usize::from(len));
                    let Some(payload) = len.and_then(|len| rest.split_off(..len)) else {
                        return Err(disagreement);
                    };
                    self.part.codec.read(&context, payload, &mut codes);
                } else {
                    codes.fill_with(|| packed.take(context.bits()));
                }
                halo[row] = std::array::from_fn(|lane| context.messages.decode(lane, codes[lane]));
            }
            let left = if self.is_coded() {
                0
            } else {
                self.packed_len(border.heard.clone().map(|row| own_rows + row))
            };
            if rest.len() != left {
                return Err(disagreement);
            }
        }
        Ok(())
    }

    fn packed_len(&self, rows: impl Iterator<Item = usize>) -> usize {
        let widths = rows.map(|row| usize::from(self.part.context(self.round, row, 0).bits()));
        (widths.sum::<usize>() * LANES).div_ceil(8)
    }
}
