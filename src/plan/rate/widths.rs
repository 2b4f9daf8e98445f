//! Widths within the narrowest safe ranges: from the allocator, or as the user gave them.

use super::Rate;
use crate::Result;
use crate::plan::Table;
use crate::plan::assembly::{Assembler, Draft};
use crate::plan::candidates::CheapModel;
use crate::plan::readings::Centres;
use crate::plan::request::{Aim, Request};
use crate::plan::search::Dial;
use crate::quantizer::Accuracy;

/// What the best order leaves per message, on the paper's networks and the data in the manual.
const USUAL_BITS: f64 = 4.5;

pub(super) struct Widths<'a> {
    request: &'a Request<'a>,
    centres: Centres,
}

pub(super) struct Given<'a> {
    widths: &'a Table<u8>,
    mean_bits: f64,
    centres: Centres,
}

impl<'a> Widths<'a> {
    pub(super) fn new(request: &'a Request<'a>) -> Self {
        Self { request, centres: Centres::on_midpoints(request) }
    }

    /// The allocator's budget with the dial at `bits`.
    fn allowance(&self, order: usize, bits: f64) -> u64 {
        let even = self.request.tariff.even_budget(order, bits);
        match self.request.aim {
            // The dial ends where every message has the most bits. An allocator that caps a node's
            // share of the budget still has a use for the rest.
            Aim::Spend(budget) if bits >= (*self.request.widths.end()).into() => even.max(budget),
            _ => even,
        }
    }
}

impl Rate for Widths<'_> {
    fn centres(&self) -> &Centres {
        &self.centres
    }

    fn dial(&self) -> Dial {
        let (least, most) = self.request.widths.clone().into_inner();
        Dial { limits: least.into()..=most.into(), usual: USUAL_BITS, is_stepped: true }
    }

    fn typical_bits(&self, order: usize, bits: f64) -> f64 {
        self.request.live_bits(order, bits)
    }

    fn draft(&self, assembler: &mut Assembler<'_>, _: &CheapModel, bits: f64) -> Result<Draft> {
        let budget = self.allowance(assembler.order(), bits);
        let widths = assembler.allocate(budget)?;
        let draft = assembler.with_widths(&widths)?;
        // A variance that is not exact is measured on real messages, and the bits are shared again.
        if draft.accuracy == Accuracy::Exact || !assembler.calibrate(&draft.program)? {
            return Ok(draft);
        }
        let widths = assembler.allocate(budget)?;
        assembler.with_widths(&widths)
    }

    fn used_bits(&self, draft: &Draft, _: f64) -> f64 {
        let packed = draft.program.packed_bits(&self.request.network.costs_of_whole());
        self.request.tariff.mean_bits(draft.program.order(), packed)
    }
}

impl<'a> Given<'a> {
    pub(super) fn new(request: &Request<'_>, widths: &'a Table<u8>, cost: u64) -> Self {
        let (least, most) = request.widths.clone().into_inner();
        let mean_bits = request.tariff.mean_bits(widths.len(), cost);
        let mean_bits = mean_bits.clamp(least.into(), most.into());
        Self { widths, mean_bits, centres: Centres::on_midpoints(request) }
    }
}

impl Rate for Given<'_> {
    fn centres(&self) -> &Centres {
        &self.centres
    }

    fn dial(&self) -> Dial {
        Dial { limits: self.mean_bits..=self.mean_bits, usual: self.mean_bits, is_stepped: true }
    }

    fn draft(&self, assembler: &mut Assembler<'_>, _: &CheapModel, _: f64) -> Result<Draft> {
        assembler.with_widths(self.widths)
    }
}
