//! What the nodes run, without the reasons for it.
//!
//! A [`Plan`](crate::Plan) is a program, its prediction and its spending. The kernel, the slices and
//! the planner's trials need only the program.

mod messages;
mod shape;
mod slice;

use std::sync::OnceLock;

use ndarray::{ArrayRef2, ArrayView2};

pub(crate) use self::shape::Shape;
#[cfg(feature = "serde")]
pub(crate) use self::slice::toggle_seed;
use crate::code::payload::{Codec, Models};
use crate::error::check_length;
use crate::kernel::{Centring, Job, Quantization, Workspace};
use crate::node::Link;
use crate::node::plan::InputBounds;
use crate::operator::shift::Shift;
use crate::quantizer::format::Format;
use crate::recurrence::Recurrence;
use crate::scheme::Tables;
use crate::{Real, Result};

/// All that decides the bits of a run.
///
/// Message number `round·nodes + row` is the one that a row of `shift` sends in that round.
#[derive(Clone)]
pub(crate) struct Program<T> {
    pub(crate) shift: Shift<T>,
    pub(crate) tables: Tables,
    /// The tables, in the form that the kernel runs.
    pub(crate) recurrence: Recurrence<T>,
    pub(crate) centring: Centring<T>,
    /// Each message's width, which is zero if it is not sent.
    pub(crate) bits: Vec<u8>,
    pub(crate) ranges: Vec<T>,
    pub(crate) codec: Codec<T>,
    pub(crate) models: Models,
    pub(crate) link: Option<Link>,
    /// A checksum of all but the seed, computed on first use.
    pub(crate) fingerprint: OnceLock<u32>,
    pub(crate) workspace: Workspace<T>,
}

impl<T: Real> Program<T> {
    pub(crate) fn node_count(&self) -> usize {
        self.shift.len()
    }

    pub(crate) fn order(&self) -> usize {
        self.tables.order()
    }

    pub(crate) fn shape(&self) -> Shape {
        match self.recurrence.is_synthesis() {
            true => Shape::Synthesis(self.tables.input_count()),
            false => Shape::Analysis(self.tables.output_count()),
        }
    }

    /// The width and range of one message.
    pub(crate) fn format(&self, message: usize) -> Format<T> {
        Format { bits: self.bits[message], range: self.ranges[message] }
    }

    /// The most bits that any message has.
    pub(crate) fn widest(&self) -> u8 {
        self.bits.iter().copied().max().unwrap_or(0)
    }

    /// Each row's widths, summed over the rounds.
    pub(crate) fn bits_by_row(&self) -> impl Iterator<Item = usize> {
        let nodes = self.node_count();
        let of_row =
            move |row| self.bits.iter().skip(row).step_by(nodes).map(|&b| usize::from(b)).sum();
        (0..nodes).map(of_row)
    }

    /// What one signal costs at its messages' full widths. `costs` are by row.
    pub(crate) fn packed_bits(&self, costs: &[u32]) -> u64 {
        let messages = self.bits.iter().zip(costs.iter().cycle());
        messages.map(|(&bits, &cost)| u64::from(bits) * u64::from(cost)).sum()
    }

    /// A quantized run, with the dither of `seed`.
    pub(crate) fn job(&self, seed: u64) -> Job<'_, T> {
        let quantization = Quantization {
            quantizer: &*self.codec.quantizer,
            seed,
            node_of_row: &self.shift.node_of_row,
            bits: &self.bits,
            ranges: &self.ranges,
        };
        let plain = Job::plain(&self.shift, &self.recurrence, &self.workspace);
        Job { quantization: Some(quantization), centring: Some(&self.centring), ..plain }
    }

    /// The bounds of one row of a signal.
    pub(crate) fn input_bounds(&self, index: usize) -> InputBounds<T> {
        let node = index % self.node_count();
        self.centring.inputs[index - node + self.shift.row_of_node[node] as usize]
    }

    /// Names the first bad reading.
    pub(crate) fn check_readings(&self, signals: ArrayView2<'_, T>, clamp: bool) -> Result<()> {
        check_rows(self.centring.inputs.len(), &signals)?;
        for (index, readings) in signals.outer_iter().enumerate() {
            let bounds = self.input_bounds(index);
            for (signal, &reading) in readings.iter().enumerate() {
                bounds.check(reading, clamp, index % self.node_count(), signal)?;
            }
        }
        Ok(())
    }
}

pub(crate) fn check_rows<T>(rows: usize, signals: &ArrayRef2<T>) -> Result<()> {
    check_length("readings in a signal, one per node and input", rows, signals.nrows())
}
