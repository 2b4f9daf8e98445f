//! Finding a stored plan's quantizer and lossless code.

use core::fmt;

use super::StoreError;
use super::built_in::Identity;
use crate::code::LosslessCode;
use crate::code::payload::Codec;
use crate::support::shared::{Shared, share};
use crate::{Quantizer, Real};

/// Loads plans and slices, with a quantizer or lossless code of your own if they need one.
#[derive(Clone, Default)]
pub struct Loader<T: Real = f64> {
    quantizer: Option<Shared<dyn Quantizer<T>>>,
    code: Option<Shared<dyn LosslessCode<T>>>,
}

impl<T: Real> Loader<T> {
    /// A loader that knows the built-in quantizers and code.
    #[must_use]
    pub fn new() -> Self {
        Self::default()
    }

    /// Supplies the quantizer. Its name and parameters must be the stored ones.
    #[must_use]
    pub fn quantizer(self, quantizer: impl Quantizer<T> + 'static) -> Self {
        Self { quantizer: Some(share(quantizer)), ..self }
    }

    /// Supplies the lossless code, likewise. A plan without a code ignores it.
    #[must_use]
    pub fn code(self, code: impl LosslessCode<T> + 'static) -> Self {
        Self { code: Some(share(code)), ..self }
    }

    pub(super) fn resolver(
        &self,
    ) -> impl Fn(Identity<'_>, Option<Identity<'_>>, u64) -> Result<Codec<T>, StoreError> {
        |quantizer, code, seed| {
            let quantizer = self.find_quantizer(quantizer)?;
            Ok(Codec { quantizer, seed, code: code.map(|code| self.find_code(code)).transpose()? })
        }
    }

    #[cfg(feature = "std")]
    pub(crate) fn resolve(&self, rules: &super::rules::Rules<'_>) -> Result<Codec<T>, StoreError> {
        use super::exact::unwrap;
        let identity = |name, parameters| Identity { name, parameters: unwrap(parameters) };
        let code =
            rules.v2.code.as_ref().map(|code| identity(code.name.as_bytes(), &code.parameters));
        self.resolver()(
            identity(rules.v1.quantizer.as_bytes(), &rules.v1.parameters),
            code,
            rules.v1.seed,
        )
    }

    fn find_quantizer(&self, stored: Identity<'_>) -> Result<Shared<dyn Quantizer<T>>, StoreError> {
        let quantizer = match &self.quantizer {
            Some(own) => Some(own).filter(|own| stored.is(&Identity::of_quantizer(own))).cloned(),
            None => stored.built_in_quantizer(),
        };
        quantizer.ok_or_else(|| StoreError::NeedsQuantizer {
            name: stored.printable_name(),
            parameters: stored.parameters,
        })
    }

    fn find_code(&self, stored: Identity<'_>) -> Result<Shared<dyn LosslessCode<T>>, StoreError> {
        let code = match &self.code {
            Some(own) => Some(own).filter(|own| stored.is(&Identity::of_code(own))).cloned(),
            None => stored.built_in_code(),
        };
        code.ok_or_else(|| StoreError::NeedsCode {
            name: stored.printable_name(),
            parameters: stored.parameters,
        })
    }
}

impl<T: Real> fmt::Debug for Loader<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let quantizer = self.quantizer.as_ref().map(|quantizer| quantizer.name());
        let code = self.code.as_ref().map(|code| code.name());
        formatter
            .debug_struct("Loader")
            .field("quantizer", &quantizer)
            .field("code", &code)
            .finish()
    }
}
