//! How a number of bits per message becomes each message's width and range.
//!
//! | Rate | Chooses | Used |
//! |---|---|---|
//! | [`Widths`] | each width, within the narrowest safe range | whenever widths are not given |
//! | [`Steps`] | each step, and a width and range to fit | first, under a lossless code |
//! | [`Given`] | nothing | for [`Budget::Fixed`](super::Budget::Fixed) |

mod spectra;
mod steps;
mod widths;

use std::rc::Rc;

use ndarray::Array3;

use self::steps::Steps;
use self::widths::{Given, Widths};
use super::assembly::{Assembler, Draft};
use super::candidates::CheapModel;
use super::readings::Centres;
use super::request::{Aim, Request};
use super::search::Dial;
use crate::Result;

pub(super) trait Rate {
    fn centres(&self) -> &Centres;

    fn dial(&self) -> Dial;

    /// The bits that a typical message of those that count has, with the dial at `bits`.
    fn typical_bits(&self, _order: usize, bits: f64) -> f64 {
        bits
    }

    /// What schemes are told of the samples' spectra in time, if the cost depends on those.
    fn spectra(&self, _order: usize) -> Option<Rc<Array3<f64>>> {
        None
    }

    /// The program with the dial at `bits`.
    fn draft(&self, assembler: &mut Assembler<'_>, model: &CheapModel, bits: f64) -> Result<Draft>;

    /// The setting of the dial that `draft` amounts to, which was made with it at `bits`.
    fn used_bits(&self, _draft: &Draft, bits: f64) -> f64 {
        bits
    }

    /// Whether the next rate could beat `best`, the best draft by this one.
    fn leaves_room(&self, _best: &Draft) -> bool {
        false
    }
}

/// The rates to try, in turn.
pub(super) fn rates<'a>(request: &'a Request<'a>) -> Vec<Box<dyn Rate + 'a>> {
    if let Aim::Widths(widths, cost) = &request.aim {
        return vec![Box::new(Given::new(request, widths, *cost))];
    }
    let widths = Box::new(Widths::new(request));
    match request.readings.signals.samples() {
        Some(samples) if request.code.is_some() && request.may_widen_ranges => {
            vec![Box::new(Steps::new(request, samples)), widths]
        }
        _ => vec![widths],
    }
}
