//! Finding the setting that stands in a refused request's way, by trying the request without it.

use super::answer::{answer, widest_message};
use super::filters::Fitting;
use super::request::Request;
use super::{Budget, Plan, Planner};
use crate::quantizer::noise_table::supported_widths;
use crate::{Error, Result};

/// A total budget works with any frame that fits, but with fewer bits than this it buys little.
const USEFUL_BITS: u8 = 4;

/// The plan, or the most helpful refusal.
pub(super) fn plan(planner: &Planner<'_>, budget: &Budget) -> Result<Plan> {
    let request = match Request::new(planner, budget) {
        Err(refusal @ Error::FrameTooLarge { .. }) => {
            return without_room(planner, budget, refusal);
        }
        other => other?,
    };
    let (target, reachable) = match answer(&request) {
        Err(Error::TargetUnreachable { target, reachable, .. }) => (target, reachable),
        other => return other,
    };
    if request.is_limited_by_link
        && let Some(refusal) = smaller_frame(planner, budget, *request.widths.end())?
    {
        return Err(refusal);
    }
    // A user who has ruled the fit out knows of it.
    let is_fixed = planner.fits_polynomial.is_none() && request.filters.fitting == Fitting::Never;
    let needs_fit = is_fixed && works(&planner.clone().fit_polynomial(true), budget)?.is_some();
    Err(Error::TargetUnreachable { target, reachable, needs_fit, needs_delay: None })
}

/// The answer to a request whose frames have no room for its narrowest codes, as `refusal` says.
fn without_room(planner: &Planner<'_>, budget: &Budget, refusal: Error) -> Result<Plan> {
    let (narrowest, widest) =
        supported_widths(&*planner.quantizer, &planner.bit_limits)?.into_inner();
    let wanted = match *budget {
        Budget::PerMessage(bits) => bits.ceil() as u8,
        Budget::Total(_) => USEFUL_BITS,
        Budget::Fixed(_) => return Err(refusal),
        Budget::TargetMse(_) => {
            // A plan of no rounds needs no frame.
            let silent =
                planner.clone().order(0).fit_polynomial(planner.fits_polynomial != Some(false));
            if planner.order.is_none() && works(&silent, budget)?.is_some() {
                return plan(&silent, budget);
            }
            return Err(smaller_frame(planner, budget, narrowest - 1)?.unwrap_or(refusal));
        }
    };
    let for_wanted = too_large(planner, wanted.clamp(narrowest, widest));
    Err(for_wanted.filter(|own| own.0 > 0).map_or(refusal, |own| own.1))
}

/// A refusal that names the most readings per frame with which the request works, if there is such a
/// number. It does not work with widths of up to `too_narrow`.
fn smaller_frame(
    planner: &Planner<'_>,
    budget: &Budget,
    mut too_narrow: u8,
) -> Result<Option<Error>> {
    let mut enough = *supported_widths(&*planner.quantizer, &planner.bit_limits)?.end() + 1;
    let mut found = None;
    // The most room comes first, since a target that it misses is missed by all. Then it bisects.
    let mut bits = enough - 1;
    while bits > too_narrow {
        let Some((fitting, refusal)) = too_large(planner, bits) else { break };
        let next = match works(&planner.clone().readings_per_frame(fitting), budget)? {
            Some(widest) => {
                enough = bits;
                found = Some(refusal);
                // Small frames are filled up, so a plan's own width is only a hint.
                widest.min(too_narrow.midpoint(enough))
            }
            // Not even one code of this width fits, which says nothing of narrower ones.
            None if fitting == 0 => {
                enough = bits;
                bits - 1
            }
            None => {
                too_narrow = bits;
                too_narrow.midpoint(enough)
            }
        };
        bits = next.max(too_narrow + 1).min(enough - 1);
    }
    Ok(found)
}

/// If the planner's frames have no room for codes of `bits` bits: the readings that do fit, and the refusal.
fn too_large(planner: &Planner<'_>, bits: u8) -> Option<(usize, Error)> {
    match planner.link?.check_fit(planner.readings_per_frame, bits) {
        Err(refusal @ Error::FrameTooLarge { fitting, .. }) => Some((fitting, refusal)),
        _ => None,
    }
}

/// The widest message of a plan for this request, if there is one.
fn works(planner: &Planner<'_>, budget: &Budget) -> Result<Option<u8>> {
    match Request::new(planner, budget).and_then(|request| widest_message(&request)) {
        Err(Error::Cancelled) => Err(Error::Cancelled),
        // The user did not make this request, so its faults are not theirs to hear.
        other => Ok(other.unwrap_or(None)),
    }
}
