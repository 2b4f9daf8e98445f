//! The quantizers that load by name alone.

use alloc::sync::Arc;

use super::StoreError;
use crate::quantizer::{Dithered, LloydMax, Slot, Stochastic, Uniform};
use crate::{Quantizer, Real};

/// Later releases start their new quantizers' names with this, so as to capture no user's.
const RESERVED_PREFIX: &str = "graphquant/";
const SAMPLES_PER_WIDTH: u32 = 32;

pub(super) fn is_named<T: Real>(
    quantizer: &dyn Quantizer<T>,
    name: &str,
    parameters: &[f64],
) -> bool {
    let own = quantizer.parameters().into_iter().map(f64::to_bits);
    quantizer.name() == name && own.eq(parameters.iter().map(|value| value.to_bits()))
}

pub(super) fn find<T: Real>(name: &str, parameters: &[f64]) -> Option<Arc<dyn Quantizer<T>>> {
    let plain: [Arc<dyn Quantizer<T>>; 3] =
        [Arc::new(Dithered), Arc::new(Stochastic), Arc::new(Uniform)];
    let trained = LloydMax::from_parameters(parameters).ok();
    let mut all = plain.into_iter().chain(trained.map(|trained| Arc::new(trained) as _));
    all.find(|quantizer| is_named(quantizer, name, parameters))
}

/// Refuses a quantizer that another would take the place of on loading.
pub(super) fn check_name<T: Real>(quantizer: &dyn Quantizer<T>) -> Result<(), StoreError> {
    let name = quantizer.name();
    let namesake = find(name, &quantizer.parameters());
    if name.starts_with(RESERVED_PREFIX) || namesake.is_some_and(|other| differ(quantizer, &other))
    {
        return Err(StoreError::ReservedName { name: name.into() });
    }
    Ok(())
}

/// Compares codes and values on a sample of every width.
fn differ<T: Real>(one: &dyn Quantizer<T>, other: &dyn Quantizer<T>) -> bool {
    let mut samples =
        (1..=T::MAX_BITS).flat_map(|bits| (0..SAMPLES_PER_WIDTH).map(move |i| (bits, i)));
    samples.any(|(bits, index)| {
        let slot = Slot::new(bits, T::one()).at(0, index, 0, 0);
        let value = T::from_f64(2.0 * f64::from(index) / f64::from(SAMPLES_PER_WIDTH - 1) - 1.0);
        let code = one.encode(value, &slot).min(slot.max_code());
        code != other.encode(value, &slot) || one.decode(code, &slot) != other.decode(code, &slot)
    })
}
