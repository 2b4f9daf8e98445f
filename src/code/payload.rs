//! A frame's codes as bytes: through the lossless code where that is shorter, and else packed.
//!
//! The length tells the two apart, so no bit is spent on saying which it is.

use alloc::vec::Vec;

use super::packing::{Unpacker, pack};
use super::{Context, LosslessCode};
use crate::quantizer::format::{Format, Messages};
use crate::quantizer::max_code;
use crate::support::shared::{Sharable, Shared};
use crate::{Quantizer, Real};

/// How every message of a plan becomes bytes.
#[derive(Clone)]
pub(crate) struct Codec<T: Sharable> {
    pub(crate) quantizer: Shared<dyn Quantizer<T>>,
    pub(crate) seed: u64,
    pub(crate) code: Option<Shared<dyn LosslessCode<T>>>,
}

/// The lossless code's models of some messages, end to end.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Models {
    pub(crate) numbers: Vec<i32>,
    /// The numbers in each model; zero without a code.
    pub(crate) len: usize,
}

impl Models {
    pub(crate) fn get(&self, message: usize) -> &[i32] {
        &self.numbers[message * self.len..][..self.len]
    }

    #[cfg(feature = "std")]
    pub(crate) fn select(&self, messages: impl IntoIterator<Item = usize>) -> Self {
        let numbers = messages.into_iter().flat_map(|message| self.get(message)).copied();
        Self { numbers: numbers.collect(), len: self.len }
    }
}

/// Which frame it is.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Place {
    pub(crate) sender: u32,
    pub(crate) round: usize,
    pub(crate) first_signal: u64,
}

impl<T: Real> Codec<T> {
    pub(crate) fn context<'a>(
        &'a self,
        Place { sender, round, first_signal }: Place,
        format: Format<T>,
        model: &'a [i32],
    ) -> Context<'a, T> {
        let (quantizer, seed) = (&*self.quantizer, self.seed);
        Context {
            messages: Messages { quantizer, seed, sender, round, first_signal, format },
            model,
        }
    }

    /// Writes a payload into `bytes`, which has the packed length, and returns how long it is.
    pub(crate) fn write(&self, context: &Context<'_, T>, codes: &[u32], bytes: &mut [u8]) -> usize {
        if let (Some(code), [shorter @ .., _]) = (&self.code, &mut *bytes) {
            if context.messages.format.range.is_zero() {
                return 0;
            }
            shorter.fill(0);
            let taken = code.encode(codes, context, shorter);
            if let Some(taken) = taken.filter(|&taken| taken <= shorter.len()) {
                return taken;
            }
        }
        pack(codes.iter().map(|&code| (code, context.bits())), bytes);
        bytes.len()
    }

    pub(crate) fn read(&self, context: &Context<'_, T>, bytes: &[u8], codes: &mut [u32]) {
        let format = context.messages.format;
        match &self.code {
            _ if format.range.is_zero() => codes.fill(0),
            Some(code) if bytes.len() < format.packed_len(codes.len()) => {
                // The buffer is reused, and what it held must not reach the result.
                codes.fill(0);
                code.decode(bytes, context, codes);
                codes.iter_mut().for_each(|code| *code = (*code).min(max_code(format.bits)));
            }
            _ => {
                let mut packed = Unpacker::new(bytes);
                codes.fill_with(|| packed.take(format.bits));
            }
        }
    }
}
