//! A user's parts for `f32`, as parts for `f64`.

use std::ops::RangeInclusive;
use std::sync::Arc;

use sprs::{CsMat, CsMatView};

use super::narrowing::Narrowing;
use crate::allocator::{Problem, Promise};
use crate::code::{Context, LosslessCode};
use crate::filter::Polynomial;
use crate::model::Estimate;
use crate::operator::Interval;
use crate::quantizer::format::{Format, Messages};
use crate::quantizer::{Noise, Slot, Slots};
use crate::real::Sealed;
use crate::scheme::{Design, Tables};
use crate::{
    BitAllocator, ErrorModel, GraphOperator, Plan, PolynomialFilter, Quantizer, Result, Scheme,
};

/// A part that needs nothing but itself.
pub(super) struct Widened<P>(pub(super) P);

pub(super) struct WideOperator {
    matrix: CsMat<f64>,
    interval: Interval,
}

/// It is only ever asked about its planner's operator, and is shown the user's own.
pub(super) struct WideFilter<'a> {
    pub(super) filter: &'a dyn PolynomialFilter<f32>,
    pub(super) operator: &'a dyn GraphOperator<f32>,
}

pub(super) struct WideCode {
    pub(super) code: Arc<dyn LosslessCode<f32>>,
    pub(super) quantizer: Arc<dyn Quantizer<f32>>,
}

pub(super) struct WideModel<'a> {
    pub(super) model: &'a dyn ErrorModel<f32>,
    pub(super) narrowing: Narrowing,
}

impl WideOperator {
    pub(super) fn new(operator: &dyn GraphOperator<f32>) -> Self {
        let matrix = operator.matrix().map(|&entry| f64::from(entry));
        Self { matrix, interval: operator.interval() }
    }
}

impl GraphOperator for WideOperator {
    fn matrix(&self) -> CsMatView<'_, f64> {
        self.matrix.view()
    }

    fn interval(&self) -> Interval {
        self.interval
    }
}

impl PolynomialFilter for WideFilter<'_> {
    fn ideal(&self, _: &dyn GraphOperator) -> Result<Polynomial> {
        self.filter.ideal(self.operator)
    }

    fn ideal_gap(&self, _: &dyn GraphOperator) -> Result<f64> {
        self.filter.ideal_gap(self.operator)
    }

    fn polynomial(&self, _: &dyn GraphOperator, order: usize) -> Result<Polynomial> {
        self.filter.polynomial(self.operator, order)
    }

    fn degree(&self) -> Option<usize> {
        self.filter.degree()
    }
}

impl Scheme for Widened<&dyn Scheme<f32>> {
    fn name(&self) -> &str {
        self.0.name()
    }

    fn tables(&self, design: &Design<'_>) -> Result<Vec<Tables>> {
        self.0.tables(&design.cast())
    }
}

impl BitAllocator for Widened<&dyn BitAllocator<f32>> {
    fn allocate(&self, problem: &Problem) -> Result<Vec<u8>> {
        self.0.allocate(&problem.cast())
    }

    fn real_valued(&self, problem: &Problem) -> Option<Vec<f64>> {
        self.0.real_valued(&problem.cast())
    }

    fn promise(&self) -> Promise {
        self.0.promise()
    }
}

impl Quantizer for Widened<Arc<dyn Quantizer<f32>>> {
    fn name(&self) -> &str {
        self.0.name()
    }

    fn encode(&self, value: f64, slot: &Slot) -> u32 {
        self.0.encode(value as f32, &narrow_slot(slot))
    }

    fn decode(&self, code: u32, slot: &Slot) -> f64 {
        self.0.decode(code, &narrow_slot(slot)).into()
    }

    fn noise(&self, round: usize, bits: u8) -> Noise {
        self.0.noise(round, bits)
    }

    fn widths(&self) -> RangeInclusive<u8> {
        self.0.widths()
    }

    fn round_trip(&self, values: &[f64], slots: &Slots<'_>, decoded: &mut [f64]) {
        let Slots { round, first_signal, lanes, nodes, bits, ranges, dither } = *slots;
        let ranges = &narrow_each(ranges);
        let dither = &Vec::from_iter(dither.iter().copied().map(narrow_dither));
        let slots = Slots { round, first_signal, lanes, nodes, bits, ranges, dither };
        write_wide(decoded, |own| self.0.round_trip(&narrow_each(values), &slots, own));
    }

    fn encode_each(&self, values: &[f64], slots: &[Slot], codes: &mut [u32]) {
        let slots = Vec::from_iter(slots.iter().map(narrow_slot));
        self.0.encode_each(&narrow_each(values), &slots, codes);
    }

    fn decode_each(&self, codes: &[u32], slots: &[Slot], values: &mut [f64]) {
        let slots = Vec::from_iter(slots.iter().map(narrow_slot));
        write_wide(values, |own| self.0.decode_each(codes, &slots, own));
    }
}

fn narrow_each(values: &[f64]) -> Vec<f32> {
    values.iter().map(|&value| value as f32).collect()
}

fn write_wide(places: &mut [f64], write: impl FnOnce(&mut [f32])) {
    let mut values = vec![0.0; places.len()];
    write(&mut values);
    places.iter_mut().zip(values).for_each(|(place, value)| *place = value.into());
}

fn narrow_slot(&Slot { node, round, signal, bits, range, dither }: &Slot) -> Slot<f32> {
    Slot { node, round, signal, bits, range: range as f32, dither: narrow_dither(dither) }
}

/// The dither that `f32` draws in the same place.
fn narrow_dither(dither: f64) -> f32 {
    // In `f64` the dither keeps all 32 bits of its word.
    let word = ((dither + 0.5) * 2f64.powi(32)) as u32;
    f32::dither_from_word(word.into())
}

impl WideCode {
    fn narrow<'a>(&'a self, context: &Context<'a>) -> Context<'a, f32> {
        let Messages { seed, sender, round, first_signal, format, .. } = context.messages;
        let format = Format { bits: format.bits, range: format.range as f32 };
        let quantizer = &*self.quantizer;
        let messages = Messages { quantizer, seed, sender, round, first_signal, format };
        Context { messages, model: context.model }
    }
}

impl LosslessCode for WideCode {
    fn name(&self) -> &str {
        self.code.name()
    }

    fn encode(&self, codes: &[u32], context: &Context<'_>, bytes: &mut [u8]) -> Option<usize> {
        self.code.encode(codes, &self.narrow(context), bytes)
    }

    fn decode(&self, bytes: &[u8], context: &Context<'_>, codes: &mut [u32]) {
        self.code.decode(bytes, &self.narrow(context), codes);
    }

    fn fit(&self, codes: &[u32], context: &Context<'_>, readings_per_frame: usize) -> Vec<i32> {
        self.code.fit(codes, &self.narrow(context), readings_per_frame)
    }
}

impl ErrorModel for WideModel<'_> {
    fn estimate(&self, plan: &Plan) -> Result<Estimate> {
        self.model.estimate(&self.narrowing.plan(plan.clone()))
    }

    fn is_against_ideal(&self) -> bool {
        self.model.is_against_ideal()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::quantizer::Dithered;

    #[test]
    fn a_narrowed_slot_is_the_one_that_single_precision_draws() {
        for signal in 0..10_000 {
            let wide = Slot::new(5, 1.5).at(7, 3, 2, signal);
            assert_eq!(narrow_slot(&wide), Slot::new(5, 1.5f32).at(7, 3, 2, signal));
        }
    }

    /// It takes values only together, as a quantizer in another language would like to.
    struct Wholesale;

    impl Quantizer<f32> for Wholesale {
        fn name(&self) -> &str {
            "wholesale"
        }

        fn encode(&self, _: f32, _: &Slot<f32>) -> u32 {
            panic!("asked to encode a single value")
        }

        fn decode(&self, _: u32, _: &Slot<f32>) -> f32 {
            panic!("asked to decode a single value")
        }

        fn noise(&self, round: usize, bits: u8) -> Noise {
            Quantizer::<f32>::noise(&Dithered, round, bits)
        }

        fn round_trip(&self, values: &[f32], slots: &Slots<'_, f32>, decoded: &mut [f32]) {
            Dithered.round_trip(values, slots, decoded);
        }

        fn encode_each(&self, values: &[f32], slots: &[Slot<f32>], codes: &mut [u32]) {
            Dithered.encode_each(values, slots, codes);
        }

        fn decode_each(&self, codes: &[u32], slots: &[Slot<f32>], values: &mut [f32]) {
            Dithered.decode_each(codes, slots, values);
        }
    }

    #[test]
    fn many_values_go_in_one_call_and_come_out_as_they_do_singly() {
        let together = Widened::<Arc<dyn Quantizer<f32>>>(Arc::new(Wholesale));
        let singly = Widened::<Arc<dyn Quantizer<f32>>>(Arc::new(Dithered));
        let values = [0.3, -1.2, 0.7, 0.01];
        let all = Slots {
            round: 2,
            first_signal: 5,
            lanes: 2,
            nodes: &[3, 8],
            bits: &[4, 9],
            ranges: &[1.5, 0.75],
            dither: &[0.1, -0.3, 0.45, 0.0],
        };
        let slots: Vec<Slot> = all.iter().collect();

        let (mut codes, mut decoded, mut returned) = ([0; 4], [0.0; 4], [0.0; 4]);
        together.encode_each(&values, &slots, &mut codes);
        together.decode_each(&codes, &slots, &mut decoded);
        together.round_trip(&values, &all, &mut returned);
        for (index, slot) in slots.iter().enumerate() {
            assert_eq!(codes[index], singly.encode(values[index], slot));
            assert_eq!(decoded[index], singly.decode(codes[index], slot));
        }
        assert_eq!(returned, decoded);
    }
}
