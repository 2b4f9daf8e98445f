//! Storing a node's slice.

use alloc::vec::Vec;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::container::{Kind, Layered, Prefix, check_end, section};
use super::device_slice::bare;
use super::error::StoreError;
use super::exact::{Exact, wrap};
use super::rules::{Common, Rules};
use super::slice_reader::{self, Resolve};
use super::{Loader, record, v1, v2};
use crate::node::plan::{NodePlan, Sender};
use crate::{Real, Result};

pub(super) const KIND: Kind = Kind { magic: *b"GQNODE\r\n", name: "a node's slice of a plan" };

type Slice<T> = Layered<v1::Slice<T>, v2::Slice<T>>;

impl<T: Real> v1::Sender<T> {
    fn new(sender: &Sender<T>) -> Self {
        let (bits, ranges) =
            sender.formats.iter().map(|format| (format.bits, Exact(format.range))).unzip();
        Self { node: sender.node, weight: Exact(sender.weight), bits, ranges }
    }
}

impl<T: Real> Slice<T> {
    fn new(plan: &NodePlan<T>) -> Result<Self, StoreError> {
        let NodePlan { plan_id, tables, codec, link, own, neighbours, .. } = plan;
        let rules =
            Common { plan_id: *plan_id, tables, codec, model_len: own.models.len, link: *link }
                .store()?;
        let [low, high, midpoint] = plan.inputs[0].store();
        let v1 = v1::Slice {
            rules: rules.v1,
            low,
            high,
            midpoint,
            offset: Exact(plan.offsets[0]),
            own: v1::Sender::new(own),
            neighbours: neighbours.iter().map(v1::Sender::new).collect(),
        };
        let v2 = v2::Slice {
            rules: rules.v2,
            further_bounds: plan.inputs[1..].iter().map(|bounds| bounds.store()).collect(),
            further_offsets: wrap(&plan.offsets[1..]),
            models: [own]
                .into_iter()
                .chain(neighbours)
                .flat_map(|sender| &sender.models.numbers)
                .copied()
                .collect(),
        };
        Ok(Self { v1, v2 })
    }

    fn rules(&self) -> Rules<'_> {
        Layered { v1: &self.v1.rules, v2: &self.v2.rules }
    }
}

/// Loads a slice that has nothing before or after it.
pub(super) fn read<T: Real>(
    bytes: &[u8],
    resolve: Resolve<'_, T>,
) -> Result<NodePlan<T>, StoreError> {
    let (version, rest) = KIND.check_preamble::<T>(bytes)?;
    let (body, rest) = Prefix::split(rest)?;
    check_end(rest.is_empty())?;
    slice_reader::read(version, body, resolve)
}

impl<T: Real> NodePlan<T> {
    /// The slice in the crate's compact format, which every later release loads.
    ///
    /// # Errors
    /// If a quantizer or code of your own has a [reserved name](crate::Quantizer::name).
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let slice = Slice::new(self)?;
        let version = slice.rules().version();
        Ok([KIND.preamble::<T>(version), section(0, &slice.encode(version)?)].concat())
    }

    /// Loads what [`to_bytes`](Self::to_bytes) wrote. Use a [`Loader`] for a quantizer of your own.
    ///
    /// # Errors
    /// As [`Loader::node`].
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        Loader::new().node(bytes)
    }
}

impl<T: Real> Loader<T> {
    /// Loads what [`NodePlan::to_bytes`] wrote, or the same from a device's slice.
    ///
    /// # Errors
    /// A [`StoreError`] if the bytes are damaged, newer, or for another float, quantizer or code.
    pub fn node(&self, bytes: &[u8]) -> Result<NodePlan<T>> {
        Ok(read(bare::<T>(bytes)?, &self.resolver())?)
    }

    /// Loads a slice from any serde format.
    ///
    /// # Errors
    /// As [`node`](Self::node), in the format's own error type.
    pub fn deserialize_node<'de, D: Deserializer<'de>>(
        &self,
        deserializer: D,
    ) -> Result<NodePlan<T>, D::Error> {
        record::unseal::<T, _, _, _, _>(deserializer, |slice: Slice<T>| {
            Ok(slice_reader::read(2, &slice.encode(2)?, &self.resolver())?)
        })
    }
}

impl<T: Real> Serialize for NodePlan<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let slice = Slice::new(self).map_err(serde::ser::Error::custom)?;
        record::seal::<T, S>(slice.rules().version(), &slice, serializer)
    }
}

impl<'de, T: Real> Deserialize<'de> for NodePlan<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Loader::new().deserialize_node(deserializer)
    }
}
