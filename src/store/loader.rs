//! Finding a stored plan's quantizer.

use alloc::sync::Arc;
use core::fmt;

use super::StoreError;
use super::built_in;
use super::exact::unwrap;
use super::rules::Rules;
use crate::{Quantizer, Real};

/// Loads plans and slices, with a quantizer of your own if they need one.
#[derive(Clone, Default)]
pub struct Loader<T: Real = f64> {
    quantizer: Option<Arc<dyn Quantizer<T>>>,
}

impl<T: Real> Loader<T> {
    /// A loader that knows the built-in quantizers.
    #[must_use]
    pub fn new() -> Self {
        Self::default()
    }

    /// Supplies the quantizer. Its name and parameters must be the stored ones.
    #[must_use]
    pub fn quantizer(self, quantizer: impl Quantizer<T> + 'static) -> Self {
        Self { quantizer: Some(Arc::new(quantizer)) }
    }

    pub(crate) fn resolve(&self, rules: &Rules) -> Result<Arc<dyn Quantizer<T>>, StoreError> {
        let (name, parameters) = (&rules.quantizer, unwrap(&rules.parameters));
        let found = match &self.quantizer {
            Some(own) => built_in::is_named(own, name, &parameters).then(|| Arc::clone(own)),
            None => built_in::find(name, &parameters),
        };
        found.ok_or_else(|| StoreError::NeedsQuantizer { name: name.clone(), parameters })
    }
}

impl<T: Real> fmt::Debug for Loader<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let quantizer = self.quantizer.as_ref().map(|quantizer| quantizer.name());
        formatter.debug_struct("Loader").field("quantizer", &quantizer).finish()
    }
}
