//! All messages of some consecutive readings, and what each node holds of them.
//!
//! A *column* is a reading. Round `k` of column `c` travels in the packet of period `c + k`. Each row's
//! columns lie side by side, so that all loops run along time.

use std::ops::Range;

use ndarray::ArrayView2;

use crate::Real;
use crate::node::stream::window::{STAND_IN_PERIODS, Window};
use crate::program::Program;
use crate::quantizer::format::stand_in;
use crate::quantizer::{Slots, dither};
use crate::recurrence::add_scaled;
use crate::support::parallel;
use crate::support::simd::vectorized;

/// About this many values make one task for a thread.
const VALUES_PER_TASK: usize = 1 << 14;
/// Keeps the draws of losses apart from dither with the same seed.
const LOSS_KEY: u64 = 0x6c6f_7373_6c6f_7373;

/// What becomes of the messages.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Conditions {
    pub(crate) is_quantized: bool,
    /// The number of the signals' first column, which dither and losses depend on.
    pub(crate) first_signal: u64,
    pub(crate) loss: f64,
    pub(crate) loss_seed: u64,
}

/// Writes a row's messages, with some scratch space. It is called indirectly, so that the vector code
/// around it is compiled once.
type MakeMessages<'a, E, T> = dyn Fn(&E, usize, &mut [T], &mut Vec<T>) + Sync + 'a;

impl Conditions {
    /// How many earlier columns a stand-in, or a message that is made from stand-ins, can come from.
    pub(crate) fn reach(self, rounds: usize) -> usize {
        if self.loss > 0.0 { (rounds + 1) * usize::from(STAND_IN_PERIODS) } else { 0 }
    }
}

pub(crate) struct Exchange<'a, T> {
    program: &'a Program<T>,
    /// With the number of the first column here, which need not be the signals' first.
    conditions: Conditions,
    len: usize,
    /// `q` and `e`, as `[round][row][column]`.
    values: Vec<Vec<T>>,
    errors: Vec<Vec<T>>,
    /// `[entry of S][period]`: the age of the last packet that has been heard. Empty without loss.
    ages: Vec<u8>,
    /// Memory for the rounds to come.
    spare: Vec<Vec<T>>,
    /// The messages that had to be moved into their range, among the columns that count.
    pub(crate) overloads: u64,
}

impl<'a, T: Real> Exchange<'a, T> {
    /// Runs `columns` of the checked `signals`, whose first and last readings stand for those beyond.
    /// Overloads are counted in the `counted` ones of these, from 0. `spare` is memory to use again.
    pub(crate) fn new(
        program: &'a Program<T>,
        signals: ArrayView2<'_, T>,
        columns: Range<isize>,
        counted: Range<usize>,
        conditions: Conditions,
        spare: Vec<Vec<T>>,
    ) -> Self {
        let first_signal = conditions.first_signal.wrapping_add_signed(columns.start as i64);
        let mut exchange = Self {
            program,
            conditions: Conditions { first_signal, ..conditions },
            len: columns.len(),
            values: Vec::new(),
            errors: Vec::new(),
            ages: Vec::new(),
            spare,
            overloads: 0,
        };
        if conditions.loss > 0.0 {
            exchange.ages = exchange.draw_ages();
        }
        let last = signals.ncols() as isize - 1;
        exchange.add_round(counted.clone(), &|_, row, messages, _| {
            let readings = signals.row(program.shift.node_of_row[row] as usize);
            let bounds = program.centring.inputs[row];
            for (message, column) in messages.iter_mut().zip(columns.clone()) {
                *message = bounds.centred(readings[column.clamp(0, last) as usize]);
            }
        });
        for _ in 1..program.order() {
            exchange.add_round(counted.clone(), &|exchange, row, messages, scratch| {
                vectorized(
                    #[inline(always)]
                    || exchange.next_messages(row, messages, scratch),
                );
            });
        }
        exchange
    }

    /// Calls `visit` for each of a row's weights in the order of its sum, with the values that the
    /// weight multiplies in the outputs for `columns`.
    #[inline(always)]
    pub(crate) fn for_each_term(
        &self,
        window: Window,
        row: usize,
        columns: Range<usize>,
        scratch: &mut Vec<T>,
        mut visit: impl FnMut(&[T]),
    ) {
        let at_lag =
            |lag: usize| columns.start + window.delay - lag..columns.end + window.delay - lag;
        for own in [&self.values, &self.errors] {
            for (round, lag) in window.taps() {
                visit(&self.part(&own[round], row)[at_lag(lag)]);
            }
        }
        let rows = &self.program.shift.rows;
        for entry in rows.span(row).filter(|&entry| rows.columns[entry] as usize != row) {
            for round in 0..window.rounds {
                let held = self.held(round, row, entry, scratch);
                for lag in window.lags(round) {
                    visit(&held[at_lag(lag)]);
                }
            }
        }
    }

    pub(crate) fn into_spare(self) -> Vec<Vec<T>> {
        self.values.into_iter().chain(self.errors).collect()
    }

    pub(crate) fn rows_per_task(&self) -> usize {
        VALUES_PER_TASK.div_ceil(self.len)
    }

    #[inline(always)]
    fn part<'s>(&self, all: &'s [T], row: usize) -> &'s [T] {
        &all[row * self.len..][..self.len]
    }

    fn periods(&self) -> usize {
        self.len + self.program.order()
    }

    /// Each direction of each link loses each packet by itself.
    fn draw_ages(&self) -> Vec<u8> {
        let Conditions { first_signal, loss, loss_seed, .. } = self.conditions;
        let shift = &self.program.shift;
        let mut draws = vec![0.0; self.periods()];
        let mut ages = Vec::with_capacity(shift.rows.values.len() * draws.len());
        for (row, &receiver) in shift.node_of_row.iter().enumerate() {
            for (other, _) in shift.rows.row(row) {
                let sender = shift.node_of_row[other];
                let seed = loss_seed ^ LOSS_KEY;
                draw(&mut draws, seed, sender, receiver, first_signal);
                let mut age = 0u8;
                for &draw in &draws {
                    let is_lost = other != row && draw + 0.5 < loss;
                    age = if is_lost { age.saturating_add(1) } else { 0 };
                    ages.push(age);
                }
            }
        }
        ages
    }

    /// A round of the sender in an `entry` of this `row` of `S`, as the row holds it.
    #[inline(always)]
    fn held<'s>(
        &'s self,
        round: usize,
        row: usize,
        entry: usize,
        scratch: &'s mut Vec<T>,
    ) -> &'s [T] {
        let sender = self.program.shift.rows.columns[entry] as usize;
        let sent = self.part(&self.values[round], sender);
        if self.ages.is_empty() {
            return sent;
        }
        let own = self.part(&self.values[round], row);
        let range = self.program.ranges[round * self.program.node_count() + sender];
        let ages = &self.ages[entry * self.periods() + round..][..self.len];
        scratch.clear();
        scratch.extend(ages.iter().enumerate().map(|(column, &age)| match age {
            ..=STAND_IN_PERIODS => sent[column.saturating_sub(age.into())],
            _ => stand_in(own[column], range),
        }));
        scratch
    }

    /// A row's `m[k]`, for the first round that is not there yet.
    #[inline(always)]
    fn next_messages(&self, row: usize, messages: &mut [T], scratch: &mut Vec<T>) {
        let round = self.values.len();
        let rows = &self.program.shift.rows;
        messages.fill(T::zero());
        for entry in rows.span(row) {
            add_scaled(messages, rows.values[entry], self.held(round - 1, row, entry, scratch));
        }
        let values = |j: usize| self.part(&self.values[j], row);
        let errors = |j: usize| self.part(&self.errors[j], row);
        self.program.recurrence.steps[round].message(messages, values, errors);
    }

    /// Has `make` write each row's messages, and quantizes them.
    fn add_round(&mut self, counted: Range<usize>, make: &MakeMessages<'_, Self, T>) {
        let [mut values, mut errors] = [(); 2].map(|()| {
            let mut buffer = self.spare.pop().unwrap_or_default();
            buffer.resize(self.program.node_count() * self.len, T::zero());
            buffer
        });
        let per_task = self.rows_per_task() * self.len;
        let is_large = values.len() > per_task;
        let tasks = values.chunks_mut(per_task).zip(errors.chunks_mut(per_task)).enumerate();
        let overloads = parallel::map(tasks, is_large, |(task, (values, errors))| {
            let rows = values.chunks_mut(self.len).zip(errors.chunks_mut(self.len));
            let mut scratch = Vec::new();
            let mut overloads = 0;
            vectorized(
                #[inline(always)]
                || {
                    for (row, (values, messages)) in (task * self.rows_per_task()..).zip(rows) {
                        make(self, row, messages, &mut scratch);
                        overloads += self.quantize(row, messages, values, &counted, &mut scratch);
                    }
                },
            );
            overloads
        });
        self.overloads += overloads.into_iter().sum::<u64>();
        self.values.push(values);
        self.errors.push(errors);
    }

    /// Writes `q` to `values`, turns the `messages` into `e = q − m`, and returns the overloads.
    #[inline(always)]
    fn quantize(
        &self,
        row: usize,
        messages: &mut [T],
        values: &mut [T],
        counted: &Range<usize>,
        dither: &mut Vec<T>,
    ) -> u64 {
        let Self { program, conditions, .. } = self;
        let round = self.values.len();
        let index = round * program.node_count() + row;
        let is_sent = program.ranges.get(index).is_some_and(|range| !range.is_zero());
        let mut overloads = 0;
        if is_sent {
            let format = program.format(index);
            overloads = messages[counted.clone()].iter().filter(|m| m.abs() > format.range).count();
            for message in &mut *messages {
                *message = format.limit(*message);
            }
        }
        if is_sent && conditions.is_quantized {
            let nodes = &program.shift.node_of_row[row..=row];
            let first_signal = conditions.first_signal;
            dither.resize(self.len, T::zero());
            draw(dither, program.codec.seed, nodes[0], round as u32, first_signal);
            let slots = Slots {
                round: round as u32,
                first_signal,
                lanes: self.len,
                nodes,
                bits: &program.bits[index..=index],
                ranges: &program.ranges[index..=index],
                dither,
            };
            program.codec.quantizer.round_trip(messages, &slots, values);
        } else {
            values.copy_from_slice(messages);
        }
        for (message, &value) in messages.iter_mut().zip(&*values) {
            *message = value - *message;
        }
        overloads as u64
    }
}

/// The dither of one node's consecutive signals.
#[inline(never)]
fn draw<T: Real>(out: &mut [T], seed: u64, node: u32, round: u32, first_signal: u64) {
    vectorized(
        #[inline(always)]
        || dither::fill_signals(out, seed, node, round, first_signal),
    );
}
