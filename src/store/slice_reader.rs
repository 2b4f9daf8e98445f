//! Loading a node's slice, with every check on it. `v1` and `v2` have the order of the fields.

use alloc::{vec, vec::Vec};

use super::StoreError;
use super::built_in::Identity;
use super::cursor::Cursor;
use super::rules::{check_bounds, check_format};
use crate::Real;
use crate::code::payload::{Codec, Models};
use crate::node::Link;
use crate::node::plan::{InputBounds, NodePlan, Sender};
use crate::quantizer::format::Format;
use crate::recurrence::tables::{OutputWeights, Tables};

/// The fewest bytes of a stored sender.
pub(super) const LEAST_SENDER: usize = 7;

/// Finds the codec for a quantizer, a lossless code and a seed.
pub(super) type Resolve<'a, T> =
    &'a dyn Fn(Identity<'_>, Option<Identity<'_>>, u64) -> Result<Codec<T>, StoreError>;

/// What a slice has besides its ids and its quantizer.
struct Content<'a, T> {
    tables: Tables,
    inputs: Vec<InputBounds<T>>,
    offsets: Vec<T>,
    own: Sender<T>,
    neighbours: Vec<Sender<T>>,
    code: Option<Identity<'a>>,
    link: Option<Link>,
}

pub(super) fn read<T: Real>(
    version: u32,
    body: &[u8],
    resolve: Resolve<'_, T>,
) -> Result<NodePlan<T>, StoreError> {
    let cursor = &mut Cursor::new(body);
    let plan_id = cursor.word();
    let seed = cursor.long();
    let quantizer = identity(cursor);
    let mut content = Content::of_version_1(cursor);
    if version > 1 {
        content.add_version_2(cursor);
    }
    cursor.finish()?;
    let Content { tables, inputs, offsets, own, neighbours, code, link } = content;
    let codec = resolve(quantizer, code, seed)?;
    Ok(NodePlan { plan_id, tables, codec, link, inputs, offsets, own, neighbours })
}

impl<'a, T: Real> Content<'a, T> {
    fn of_version_1(cursor: &mut Cursor<'a>) -> Self {
        let tables = tables(cursor);
        let rounds = tables.scale.len().saturating_sub(1);
        let inputs = vec![bounds(cursor)];
        let offsets = vec![cursor.real()];
        let own = sender(cursor, rounds);
        let count = cursor.count(LEAST_SENDER);
        let neighbours = cursor.items(count, |cursor, _| sender::<T>(cursor, rounds));
        let mut last = None;
        for Sender { node, weight, formats, .. } in &neighbours {
            let is_in_order = last.replace(node) < Some(node) && *node != own.node;
            cursor.require(is_in_order, "a node's neighbours are out of order");
            let silent = formats.iter().filter(|format| format.bits == 0).count();
            let is_unheard = weight.is_zero() && silent == rounds;
            cursor.require(silent == 0 || is_unheard, "a neighbour's message has no bits");
        }
        Self { tables, inputs, offsets, own, neighbours, code: None, link: None }
    }

    fn add_version_2(&mut self, cursor: &mut Cursor<'a>) {
        let steps = self.tables.scale.len();
        let rounds = steps.saturating_sub(1);
        let further_outputs = cursor.count(2);
        self.tables.outputs.reserve_exact(further_outputs);
        for _ in 0..further_outputs {
            let (of_values, of_errors) = (cursor.reals(steps), cursor.reals(rounds));
            self.tables.outputs.push(OutputWeights { of_values, of_errors });
        }
        let inputs = cursor.count(1);
        self.tables.inputs = rows(cursor, inputs, Some(steps));
        cursor.require(inputs == 0 || further_outputs == 0, "its tables are malformed");

        self.code = cursor.flag().then(|| identity(cursor));
        let model_len = if self.code.is_some() { cursor.word() as usize } else { 0 };
        if cursor.flag() {
            self.link = Link::checked(cursor.short(), cursor.short());
            cursor.require(self.link.is_some(), "its link holds no frame");
        }

        let further_inputs = cursor.count_of(inputs.saturating_sub(1), 3 * size_of::<T>());
        self.inputs.reserve_exact(further_inputs);
        for _ in 0..further_inputs {
            self.inputs.push(bounds(cursor));
        }
        let further_offsets = cursor.count_of(further_outputs, size_of::<T>());
        self.offsets.reserve_exact(further_offsets);
        for _ in 0..further_offsets {
            self.offsets.push(cursor.real());
        }

        let senders = 1 + self.neighbours.len();
        let numbers = cursor.count_of(model_len.saturating_mul(rounds).saturating_mul(senders), 1);
        let mut models = || {
            let numbers = cursor.items(numbers / senders, |cursor, _| cursor.signed());
            Models { numbers, len: model_len }
        };
        self.own.models = models();
        for neighbour in &mut self.neighbours {
            neighbour.models = models();
        }
    }
}

fn identity<'a>(cursor: &mut Cursor<'a>) -> Identity<'a> {
    let name = cursor.list(1);
    let count = cursor.count(size_of::<f64>());
    Identity { name, parameters: cursor.items(count, |cursor, _| cursor.any_real()) }
}

fn tables(cursor: &mut Cursor<'_>) -> Tables {
    let steps = cursor.count(size_of::<f64>());
    cursor.require(steps > 0, "its tables are malformed");
    let scale = cursor.items(steps, |cursor, _| cursor.real());
    let mut triangle = || {
        let count = cursor.count_of(steps, 1);
        rows(cursor, count, None)
    };
    let (recurrence, mut feedback) = (triangle(), triangle());
    let of_errors = feedback.pop().unwrap_or_default();
    let outputs = vec![OutputWeights { of_values: cursor.reals(steps), of_errors }];
    Tables { scale, recurrence, feedback, outputs, inputs: Vec::new() }
}

/// Rows of this `length`, or else each as long as its index.
fn rows(cursor: &mut Cursor<'_>, count: usize, length: Option<usize>) -> Vec<Vec<f64>> {
    cursor.items(count, |cursor, index| cursor.reals(length.unwrap_or(index)))
}

fn bounds<T: Real>(cursor: &mut Cursor<'_>) -> InputBounds<T> {
    let bounds = InputBounds { low: cursor.real(), high: cursor.real(), centre: cursor.real() };
    cursor.check(check_bounds(bounds));
    bounds
}

fn sender<T: Real>(cursor: &mut Cursor<'_>, rounds: usize) -> Sender<T> {
    let (node, weight) = (cursor.word(), cursor.real());
    let widths = cursor.count_of(rounds, 1);
    let widths = cursor.bytes(widths);
    let ranges = cursor.count_of(rounds, size_of::<T>());
    let formats = cursor.items(ranges, |cursor, round| {
        let format = Format { bits: widths.get(round).copied().unwrap_or(0), range: cursor.real() };
        cursor.check(check_format(format));
        format
    });
    Sender { node, weight, formats, models: Models::default() }
}
