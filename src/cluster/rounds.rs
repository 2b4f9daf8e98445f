//! The kernel on one part, with the border's codes swapped after every round.

use ndarray::{Array2, ArrayView2, Axis, Slice};

use super::exchange::Exchange;
use super::{ClusterError, Part, Traffic};
use crate::kernel::batch::{Batch, Network};
use crate::kernel::{NARROW, ROWS_TO_SHARE, WIDE};
use crate::node::format::RoundQuantizer;
use crate::node::packing::{Unpacker, pack};
use crate::node::reading::check_reading;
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
    // Before any round, so that peers hear of a bad reading at once.
    for (own, &row) in readings.outer_iter().zip(&part.shift.row_of_node) {
        let (node, row) = (part.node_of_row[row as usize] as usize, row as usize);
        let bounds = part.centring.bounds(row);
        for (signal, &reading) in own.iter().enumerate() {
            check_reading((node, signal), reading, bounds, options.clamp)?;
        }
    }
    let mut run = Run {
        part,
        exchange,
        readings: readings.view(),
        first_signal: options.first_signal,
        done: 0,
        output: Output { values: Array2::zeros(readings.dim()), overloads: 0, clamped: 0 },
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
        let network = Network { halo: part.halo_nodes.len(), ..job.network() };
        let mut reused = None;
        while self.done + LANES <= self.readings.ncols() {
            let shared = part.shift.len() >= ROWS_TO_SHARE;
            let batch =
                reused.get_or_insert_with(|| Batch::<T, LANES>::keeping_messages(network, shared));
            let columns = Slice::from(self.done..self.done + LANES);
            let first_signal = self.first_signal.wrapping_add(self.done as u64);
            self.output.clamped += job.load(batch, self.readings.slice_axis(Axis(1), columns));
            for round in 0..part.recurrence.order() {
                self.output.overloads += batch.advance(round, first_signal);
                let quantizer = RoundQuantizer {
                    quantizer: &*part.quantizer,
                    seed: part.seed,
                    round,
                    first_signal,
                };
                let outgoing = self.encode_borders(&quantizer, batch);
                let incoming = self.exchange.swap(outgoing)?;
                self.decode_halo(&quantizer, &incoming, batch.halo_mut(round))?;
            }
            batch.advance(part.recurrence.order(), first_signal);
            job.store(batch, self.output.values.slice_axis_mut(Axis(1), columns));
            self.done += LANES;
        }
        Ok(())
    }

    fn encode_borders<const LANES: usize>(
        &mut self,
        quantizer: &RoundQuantizer<'_, T>,
        batch: &Batch<'_, T, LANES>,
    ) -> Vec<(usize, Vec<u8>)> {
        let part = self.part;
        let borders = part.borders.iter().enumerate().filter(|(_, border)| !border.sent.is_empty());
        let packets = borders.map(|(process, border)| {
            let rows = border
                .sent
                .iter()
                .map(|&row| (row as usize, part.format(quantizer.round, row as usize)));
            let mut bytes = vec![0; packed_len(rows.clone().map(|(_, format)| format.bits), LANES)];
            let codes = rows.flat_map(|(row, format)| {
                let lanes = batch.messages(row).into_iter().enumerate();
                lanes.map(move |(lane, message)| {
                    (quantizer.encode(part.node_of_row[row], format, lane, message).0, format.bits)
                })
            });
            pack(codes, &mut bytes);
            self.traffic.messages += (border.sent.len() * LANES) as u64;
            self.traffic.code_bytes += bytes.len() as u64;
            (process, bytes)
        });
        packets.collect()
    }

    fn decode_halo<const LANES: usize>(
        &self,
        quantizer: &RoundQuantizer<'_, T>,
        incoming: &[Vec<u8>],
        halo: &mut [[T; LANES]],
    ) -> Result<(), ClusterError> {
        let part = self.part;
        for (process, (border, bytes)) in part.borders.iter().zip(incoming).enumerate() {
            let rows =
                border.heard.clone().map(|row| (row, part.halo_format(quantizer.round, row)));
            if bytes.len() != packed_len(rows.clone().map(|(_, format)| format.bits), LANES) {
                return Err(ClusterError::Disagreement { process, what: "border" });
            }
            let mut codes = Unpacker::new(bytes);
            for (row, format) in rows {
                for (lane, value) in halo[row].iter_mut().enumerate() {
                    *value = quantizer.decode(
                        part.halo_nodes[row],
                        format,
                        lane,
                        codes.take(format.bits),
                    );
                }
            }
        }
        Ok(())
    }
}

fn packed_len(widths: impl Iterator<Item = u8>, lanes: usize) -> usize {
    (widths.map(usize::from).sum::<usize>() * lanes).div_ceil(8)
}
