//! Storing a device's slice: its part of the deployment, and then its slice of the plan or stream.

use alloc::vec::Vec;

use super::built_in::Untrained;
use super::container::{DEVICE_VERSION, Prefix, STREAM_VERSION, encode, section};
use super::cursor::Cursor;
use super::error::StoreError;
use super::slice::{self, KIND};
use super::slice_reader::Resolve;
use super::{Loader, stream_slice, v4};
use crate::code::payload::Codec;
use crate::node::{NodePlan, StreamNode};
use crate::protocol::deployment::{Access, Site};
use crate::protocol::device::term::Term;
use crate::protocol::schedule::Timing;
use crate::protocol::{Deployment, Device, Schedule};
use crate::support::shared::share;
use crate::{Error, Real, Result};

/// A device's slice in its two parts. The first has passed its checksum.
pub(super) struct Parts<'a> {
    pub(super) site: &'a [u8],
    pub(super) slice: &'a [u8],
}

impl<'a> Parts<'a> {
    /// `None` if the bytes have no deployment.
    fn find<T: Real>(bytes: &'a [u8]) -> Result<Option<Self>, StoreError> {
        let Some(rest) = KIND.after_preamble::<T>(bytes, DEVICE_VERSION)? else { return Ok(None) };
        let (site, slice) = Prefix::split(rest)?;
        Ok(Some(Self { site, slice }))
    }

    pub(super) fn of<T: Real>(bytes: &'a [u8]) -> Result<Self, StoreError> {
        Self::find::<T>(bytes)?.ok_or(StoreError::WrongKind {
            expected: "a device's slice, which `graphquant slices` or a `Deployment` writes",
        })
    }

    pub(super) fn is_stream(&self) -> bool {
        KIND.split_version(self.slice).is_ok_and(|(version, _)| version == STREAM_VERSION)
    }

    fn plan_device<T: Real>(&self, resolve: Resolve<'_, T>) -> Result<Device<T>, StoreError> {
        let plan = slice::read(self.slice, resolve)?;
        let site = read_site(self.site, &plan)?;
        Term::of_plan(plan, site).map(Device::new).map_err(unsuitable)
    }

    fn stream_device<T: Real>(&self, resolve: Resolve<'_, T>) -> Result<Device<T>, StoreError> {
        let node = stream_slice::read(self.slice, resolve)?;
        let site = read_site(self.site, node.plan())?;
        Term::of_stream(node, site).map(Device::new).map_err(unsuitable)
    }
}

/// The slice of a plan or stream, without any deployment before it.
pub(super) fn bare<T: Real>(bytes: &[u8]) -> Result<&[u8], StoreError> {
    Ok(Parts::find::<T>(bytes)?.map_or(bytes, |parts| parts.slice))
}

impl Deployment {
    /// The slice for the device that runs this node of a plan. Every later release loads it.
    ///
    /// # Errors
    /// If no endpoint can be made with these settings, there are too few addresses, or as
    /// [`NodePlan::to_bytes`].
    pub fn slice<T: Real>(&self, node: &NodePlan<T>) -> Result<Vec<u8>> {
        let site = self.site(node)?;
        Term::of_plan(node.clone(), site.clone())?;
        Ok([write_site(site, node)?, node.to_bytes()?].concat())
    }

    /// The same for a node of a stream.
    ///
    /// # Errors
    /// As [`slice`](Self::slice).
    pub fn stream_slice<T: Real>(&self, node: &StreamNode<T>) -> Result<Vec<u8>> {
        let site = self.site(node.plan())?;
        Term::of_stream(node.clone(), site.clone())?;
        Ok([write_site(site, node.plan())?, node.to_bytes()?].concat())
    }
}

impl<T: Real> Device<T> {
    /// A fresh device, from what a [`Deployment`] wrote. Make one after every restart. Use a
    /// [`Loader`] for a quantizer or code of your own.
    ///
    /// # Errors
    /// As [`Loader::device`].
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        Loader::new().device(bytes)
    }

    /// As [`from_bytes`](Self::from_bytes), for a plan's slice alone. Firmware then has no code for streams.
    ///
    /// # Errors
    /// As [`Loader::device`], or if the slice is a stream's.
    pub fn for_plan(bytes: &[u8]) -> Result<Self> {
        Ok(Parts::of::<T>(bytes)?.plan_device(&Loader::new().resolver())?)
    }

    /// As [`from_bytes`](Self::from_bytes), for a stream's slice alone. Firmware then has no code for plans,
    /// and none for a trained quantizer.
    ///
    /// # Errors
    /// As [`Loader::device`], or if the slice is a plan's or needs [`LloydMax`](crate::quantizer::LloydMax).
    pub fn for_stream(bytes: &[u8]) -> Result<Self> {
        Ok(Parts::of::<T>(bytes)?.stream_device(&|stored, code, seed| {
            let expected = "a stream's slice with an untrained, built-in quantizer";
            let quantizer =
                share(Untrained::find(&stored).ok_or(StoreError::WrongKind { expected })?);
            if code.is_none() { Ok(Codec { quantizer, seed, code: None }) } else { Err(UNSUITABLE) }
        })?)
    }
}

impl<T: Real> Loader<T> {
    /// Loads what a [`Deployment`] wrote.
    ///
    /// # Errors
    /// A [`StoreError`] if the bytes are damaged, newer, a slice without a deployment, or for another
    /// float, quantizer or code.
    pub fn device(&self, bytes: &[u8]) -> Result<Device<T>> {
        let parts = Parts::of::<T>(bytes)?;
        let load = if parts.is_stream() { Parts::stream_device } else { Parts::plan_device };
        Ok(load(&parts, &self.resolver())?)
    }
}

/// Nothing of this kind is ever written.
const UNSUITABLE: StoreError = StoreError::Damaged { reason: "its settings do not suit its node" };

/// A refusal of settings owns no memory. Forgetting it, with the checks inlined, leaves its words and
/// figures out of firmware.
#[inline(always)]
fn unsuitable(refusal: Error) -> StoreError {
    core::mem::forget(refusal);
    UNSUITABLE
}

impl v4::Site {
    fn new<T: Real>(site: Site, plan: &NodePlan<T>) -> Result<Self> {
        let mut slots = Vec::new();
        let (readings_per_frame, access) = match site.access {
            Access::Asking { readings_per_frame, round_trip, patience } => {
                (readings_per_frame as u16, v4::Access::Asking { round_trip, patience })
            }
            Access::Window { period, window } => (0, v4::Access::Window { period, window }),
            Access::Slots(schedule) => {
                slots = schedule.slots_around(plan)?;
                (schedule.readings_per_frame, v4::Access::Slots(v4::Timing::new(schedule.timing)))
            }
        };
        let settings = v4::Settings {
            plan_id: plan.plan_id,
            node: plan.own.node,
            first_epoch: site.first_epoch,
            clamp: site.clamp,
            readings_per_frame,
            access,
        };
        Ok(Self { settings, addresses: site.addresses, slots })
    }
}

fn write_site<T: Real>(site: Site, plan: &NodePlan<T>) -> Result<Vec<u8>> {
    let stored = v4::Site::new(site, plan)?;
    Ok([KIND.preamble::<T>(DEVICE_VERSION), section(0, &encode(&stored)?)].concat())
}

fn read_site<T: Real>(body: &[u8], plan: &NodePlan<T>) -> Result<Site, StoreError> {
    let cursor = &mut Cursor::new(body);
    let v4::Settings { plan_id, node, first_epoch, clamp, readings_per_frame, access } =
        v4::Settings::read(cursor);
    let is_own = plan_id == plan.plan_id && node == plan.own.node;
    cursor.require(is_own, "its settings are for another node or plan");
    let nodes = 1 + plan.neighbours.len();
    cursor.count_of(nodes, 1);
    let addresses = cursor.items(nodes, |cursor, _| cursor.long());
    cursor.count_of(if matches!(access, v4::Access::Slots(_)) { nodes } else { 0 }, 1);

    let access = match access {
        v4::Access::Asking { round_trip, patience } => {
            Access::Asking { readings_per_frame: readings_per_frame.into(), round_trip, patience }
        }
        v4::Access::Window { period, window } => Access::Window { period, window },
        v4::Access::Slots(timing) => {
            let slots = cursor.items(nodes, |cursor, _| {
                let slot = cursor.word();
                cursor.require(slot < timing.slot_count, "a slot is too high");
                slot
            });
            let timing = timing.load(if readings_per_frame == 0 { 1 } else { plan.order() as u32 });
            let empty = Schedule { plan_id, readings_per_frame, timing, slots: Vec::new() };
            Access::Slots(empty.part(plan, &slots))
        }
    };
    cursor.finish()?;
    Ok(Site { access, addresses, first_epoch, clamp })
}

impl v4::Timing {
    fn new(timing: Timing) -> Self {
        let Timing { period, guard, byte_time, waking, longest_packet, slot_count, copies, .. } =
            timing;
        Self { period, guard, byte_time, waking, longest_packet, slot_count, copies }
    }

    fn load(self, rounds: u32) -> Timing {
        let Self { period, guard, byte_time, waking, longest_packet, slot_count, copies } = self;
        Timing { period, guard, byte_time, waking, longest_packet, slot_count, copies, rounds }
    }
}
