//! A quantizer or lossless code that plans and slices share.

#[cfg(target_has_atomic = "ptr")]
pub(crate) type Shared<P> = alloc::sync::Arc<P>;

/// Cores without atomic operations have no `Arc`. Firmware loads its slice once, so the part is
/// simply never freed, which keeps a node `Send`.
#[cfg(not(target_has_atomic = "ptr"))]
pub(crate) type Shared<P> = &'static P;

/// What a type parameter of a shared part has to be: `'static` for a reference, and else anything.
#[cfg(target_has_atomic = "ptr")]
pub(crate) trait Sharable {}
#[cfg(target_has_atomic = "ptr")]
impl<T> Sharable for T {}
#[cfg(not(target_has_atomic = "ptr"))]
pub(crate) use core::any::Any as Sharable;

#[cfg(feature = "serde")]
pub(crate) fn share<P: 'static>(part: P) -> Shared<P> {
    #[cfg(target_has_atomic = "ptr")]
    return alloc::sync::Arc::new(part);
    #[cfg(not(target_has_atomic = "ptr"))]
    alloc::boxed::Box::leak(alloc::boxed::Box::new(part))
}
