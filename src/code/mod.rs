//! Lossless codes, which shorten a frame without changing what it says.
//!
//! Safe ranges are wide and real messages are not, so a quantizer's codes are very predictable.
//! Give the planner a code and sample signals, and it spends mean bits through the code. Outputs,
//! the error model and every guarantee are those of the same plan at fixed widths.
//!
//! | Code | Pick it when |
//! |---|---|
//! | none (default) | you have no samples, or need frames of one length |
//! | [`Predictive`] | a frame holds consecutive readings |
//!
//! Write your own by implementing [`LosslessCode`], and check it with `verify::code`.

mod arithmetic;
pub(crate) mod packing;
pub(crate) mod payload;
mod predictive;
mod training;

use alloc::vec::Vec;
use core::fmt;

pub use self::predictive::Predictive;
use crate::quantizer::Slot;
use crate::quantizer::format::Messages;
use crate::{Quantizer, Real};

/// Turns the codes of one frame into bytes, and back.
///
/// Each frame has to decode alone, so both directions must be pure functions of their arguments.
/// They run on the nodes: compute in integers, or in arithmetic that gives the same bits
/// everywhere, and do not allocate.
///
/// A frame whose bytes would be no shorter than its packed codes is sent packed. So no reading,
/// however unlike the samples, makes a frame longer than it is without a code.
///
/// This code sends a single byte for a frame that never changes:
///
/// ```
/// # #[cfg(feature = "std")] {
/// use graphquant::code::{Context, LosslessCode};
/// use graphquant::verify::{self, Settings};
///
/// struct Steady;
///
/// impl LosslessCode for Steady {
///     fn name(&self) -> &str {
///         "steady"
///     }
///
///     fn encode(&self, codes: &[u32], _: &Context<'_>, bytes: &mut [u8]) -> Option<usize> {
///         *bytes.first_mut()? = u8::try_from(codes[0]).ok()?;
///         codes.iter().all(|&code| code == codes[0]).then_some(1)
///     }
///
///     fn decode(&self, bytes: &[u8], _: &Context<'_>, codes: &mut [u32]) {
///         codes.fill(bytes.first().copied().unwrap_or(0).into());
///     }
/// }
///
/// verify::code(&Steady, Settings::new()).assert_passed();
/// # }
/// ```
#[cfg_attr(target_has_atomic = "ptr", auto_impl::auto_impl(&, Box, Arc))]
#[cfg_attr(not(target_has_atomic = "ptr"), auto_impl::auto_impl(&, Box))]
pub trait LosslessCode<T: Real = f64>: Send + Sync {
    /// The name that plan files know this code by. Names that start with `graphquant/` are reserved.
    fn name(&self) -> &str;

    /// Writes `codes` to the start of `bytes`, which comes filled with zeros, and returns how many
    /// bytes they took. Returns `None` if they do not fit.
    fn encode(&self, codes: &[u32], context: &Context<'_, T>, bytes: &mut [u8]) -> Option<usize>;

    /// Fills `codes` from exactly the bytes that [`encode`](Self::encode) took.
    ///
    /// Other bytes may give any codes, but no panic. Codes beyond the width are clamped.
    fn decode(&self, bytes: &[u8], context: &Context<'_, T>, codes: &mut [u32]);

    /// Learns the [`model`](Context::model) of one sender and round from the `codes` that the
    /// samples give, of which each run of `readings_per_frame` is a frame.
    ///
    /// Only the planner calls this. Every model must have the same length; the plan stores them.
    fn fit(&self, codes: &[u32], context: &Context<'_, T>, readings_per_frame: usize) -> Vec<i32> {
        let _ = (codes, context, readings_per_frame);
        Vec::new()
    }

    /// The settings that plan files store beside the name.
    fn parameters(&self) -> Vec<f64> {
        Vec::new()
    }
}

/// What both ends of a link know about a frame, apart from its bytes.
#[derive(Clone, Copy)]
pub struct Context<'a, T = f64> {
    pub(crate) messages: Messages<'a, T>,
    pub(crate) model: &'a [i32],
}

impl<'a, T: Real> Context<'a, T> {
    /// The width of every code in the frame.
    #[must_use]
    pub fn bits(&self) -> u8 {
        self.messages.format.bits
    }

    /// The sender, round, range and dither of the frame's code number `index`.
    #[must_use]
    pub fn slot(&self, index: usize) -> Slot<T> {
        self.messages.slot(index)
    }

    /// The quantizer that made the codes.
    #[must_use]
    pub fn quantizer(&self) -> &'a dyn Quantizer<T> {
        self.messages.quantizer
    }

    /// What [`LosslessCode::fit`] learnt for this sender and round; empty during the fit.
    #[must_use]
    pub fn model(&self) -> &'a [i32] {
        self.model
    }
}

impl<T: Real> fmt::Debug for Context<'_, T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Context")
            .field("first_slot", &self.slot(0))
            .field("model", &self.model)
            .finish_non_exhaustive()
    }
}
