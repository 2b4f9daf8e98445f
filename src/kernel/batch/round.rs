//! One round's work on a tile of a batch's rows.
//!
//! The tile goes through the dither, the product, the quantizer, the feedback and the output while it is
//! in the first-level cache.

use std::ops::Range;

use super::{Batch, Layout, TILE, Tile};
use crate::Real;
use crate::kernel::fused::{Parts, TwoTaps};
use crate::kernel::interleaved::MOST_PLACES;
use crate::kernel::quantization::TileQuantization;
use crate::kernel::wide::WideRound;
use crate::kernel::{WIDE, product, stages};

impl<T: Real, const LANES: usize> Batch<'_, T, LANES> {
    fn multiply(&self, rows: Range<usize>, values: &[T], products: &mut [T]) {
        match &self.job.workspace.interleaved {
            Some(matrix) if LANES == 1 && self.mask < MOST_PLACES => {
                matrix.multiply(rows.start, values, self.mask, products);
            }
            _ => {
                let (values, products) = (values.as_chunks().0, products.as_chunks_mut().0);
                product::multiply::<T, LANES>(
                    &self.job.shift.rows,
                    rows,
                    values,
                    self.mask,
                    products,
                );
            }
        }
    }

    /// Returns the number of overloads.
    #[inline(never)]
    pub(super) fn compute(&self, round: usize, first_signal: u64, mut tile: Tile<'_, T>) -> u64 {
        let is_sent = round < self.job.recurrence.order();
        let Some(quantization) = self.job.quantization.filter(|_| is_sent) else {
            self.start(round, &mut tile);
            return self.finish_in_stages(round, None, &mut tile);
        };
        let quantization = quantization.of_tile::<LANES>(round, first_signal, tile.rows.clone());
        self.draw_dither(round, &quantization, &mut tile);

        if self.is_fused && LANES == WIDE && round > 0 {
            let (bits, ranges) = quantization.formats();
            let whole = WideRound {
                matrix: &self.job.shift.rows,
                first_row: tile.rows.start,
                previous: self.values_of(round - 1),
                mask: self.mask,
                bits,
                ranges,
            };
            return self.finish_at_once(round, &mut tile, |taps, parts| whole.run(taps, parts));
        }
        quantization.spread_grids(&mut tile.scratch[2 * TILE..]);
        self.start(round, &mut tile);
        match self.is_fused {
            true => self.finish_at_once(round, &mut tile, TwoTaps::run),
            false => self.finish_in_stages(round, Some(quantization), &mut tile),
        }
    }

    /// Meanwhile it fetches what the rest of the round needs, unless one signal's state is small anyway.
    fn draw_dither(
        &self,
        round: usize,
        quantization: &TileQuantization<'_, T, LANES>,
        tile: &mut Tile<'_, T>,
    ) {
        let dither = &mut tile.scratch[TILE..][..tile.values.len()];
        if LANES == 1 {
            return quantization.draw_dither(dither, [&[]; 5]);
        }
        let Layout { outputs, error_rounds, .. } = self.layout;
        let part = |index: usize| &tile.private[index * self.layout.tile..];
        let previous = self.values_of(round + self.buffers.values.len() - 1);
        let behind = self.job.reach(LANES).behind(tile.rows.start) & self.mask;
        let upcoming = [
            &*tile.values,
            part(0),
            part(outputs),
            part(outputs + error_rounds - 1),
            &previous[behind * LANES..],
        ];
        quantization.draw_dither(dither, upcoming);
    }

    /// Puts the products into the scratch space. In round 0 the readings take their place.
    fn start(&self, round: usize, tile: &mut Tile<'_, T>) {
        let products = &mut tile.scratch[..tile.values.len()];
        if round == 0 {
            products.copy_from_slice(tile.values);
            tile.private[..self.layout.outputs * self.layout.tile].fill(T::zero());
        } else {
            self.multiply(tile.rows.clone(), self.values_of(round - 1), products);
        }
    }

    /// All rows' values of a recent round, or nothing for the round that is being written.
    fn values_of(&self, round: usize) -> &[T] {
        &self.buffers.values[round % self.buffers.values.len()]
    }

    /// From the products in the scratch space to the round's values, errors and outputs.
    fn finish_in_stages(
        &self,
        round: usize,
        quantization: Option<TileQuantization<'_, T, LANES>>,
        Tile { rows, values, private, scratch }: &mut Tile<'_, T>,
    ) -> u64 {
        let Layout { tile, outputs, error_rounds, inputs, kept_messages } = self.layout;
        let step = &self.job.recurrence.steps[round];
        let len = values.len();
        let (outputs, rest) = private.split_at_mut(outputs * tile);
        let (errors, rest) = rest.split_at_mut(error_rounds * tile);
        let (inputs, kept) = rest.split_at_mut(inputs * tile);
        let (messages, rest) = scratch.split_at_mut(TILE);
        let (dither, ranges) = rest.split_at(TILE);
        let messages = &mut messages[..len];

        if round > 0 {
            let own_values = |past: usize| match (round - past) % self.buffers.values.len() {
                0 => &**values,
                _ => &self.values_of(past)[(rows.start & self.mask) * LANES..][..len],
            };
            let own_errors = |past: usize| &errors[past % error_rounds * tile..][..len];
            stages::message(step, messages, &own_values, &own_errors);
        }
        for (&weight, input) in step.from_inputs.iter().zip(inputs.chunks(tile)) {
            stages::add(messages, weight, input);
        }
        if kept_messages > 0 {
            kept[..len].copy_from_slice(messages);
        }

        let outputs = step.to_outputs.iter().zip(outputs.chunks_mut(tile));
        let Some(quantization) = quantization else {
            for (weights, output) in outputs {
                stages::add(output, weights.by_value, messages);
            }
            if round < self.job.recurrence.order() {
                values.copy_from_slice(messages);
            }
            return 0;
        };
        quantization.quantize(messages, &dither[..len], values);
        let errors = &mut errors[round % error_rounds * tile..][..len];
        let overloads = stages::compare(messages, values, ranges, errors);
        for (&weights, output) in outputs {
            stages::absorb(weights, values, errors, output);
        }
        overloads
    }

    /// The same in one `pass`, but for any further outputs.
    fn finish_at_once(
        &self,
        round: usize,
        Tile { rows, values, private, scratch }: &mut Tile<'_, T>,
        pass: impl FnOnce(TwoTaps<T>, Parts<'_, T>) -> u64,
    ) -> u64 {
        let Layout { tile, outputs, .. } = self.layout;
        let step = &self.job.recurrence.steps[round];
        let (outputs, errors) = private.split_at_mut(outputs * tile);
        let (output, other_outputs) = outputs.split_at_mut(tile);
        let (even, odd) = errors.split_at_mut(tile);
        let (errors, latest_errors) =
            if round.is_multiple_of(2) { (even, odd) } else { (odd, even) };

        // Rounds before the first have no weight, but what stands in their places has to be finite.
        if round < 2 {
            values.fill(T::zero());
            errors.fill(T::zero());
        }
        let dither = &scratch[TILE..];
        let (latest_values, latest_errors) = match round {
            0 => (dither, dither),
            _ => (&self.values_of(round - 1)[(rows.start & self.mask) * LANES..], &*latest_errors),
        };
        let parts = Parts { scratch, latest_values, latest_errors, values, errors, output };
        let overloads = pass(TwoTaps::of(step, round), parts);
        for (&weights, output) in step.to_outputs[1..].iter().zip(other_outputs.chunks_mut(tile)) {
            stages::absorb(weights, values, errors, output);
        }
        overloads
    }
}
