//! Storing a node's slice.

use alloc::vec::Vec;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::container::{Kind, Layered, Prefix, section};
use super::error::{StoreError, ensure};
use super::exact::{Exact, wrap};
use super::rules::{Common, Rules, check_centring, check_format, check_weight};
use super::{Loader, record, v1, v2};
use crate::code::payload::Models;
use crate::node::plan::{InputBounds, NodePlan, Sender};
use crate::quantizer::format::Format;
use crate::{Real, Result};

pub(super) const KIND: Kind = Kind { magic: *b"GQNODE\r\n", name: "a node's slice of a plan" };

type Slice<T> = Layered<v1::Slice<T>, v2::Slice<T>>;

impl<T: Real> v1::Sender<T> {
    fn new(sender: &Sender<T>) -> Self {
        let (bits, ranges) =
            sender.formats.iter().map(|format| (format.bits, Exact(format.range))).unzip();
        Self { node: sender.node, weight: Exact(sender.weight), bits, ranges }
    }

    fn load(&self, is_own: bool, order: usize, models: Models) -> Result<Sender<T>, StoreError> {
        ensure(
            self.bits.len() == order && self.ranges.len() == order,
            "a node has too few or too many rounds",
        )?;
        check_weight(self.weight.0)?;
        let formats = self
            .bits
            .iter()
            .zip(&self.ranges)
            .map(|(&bits, range)| Format { bits, range: range.0 });
        formats.clone().try_for_each(check_format)?;
        let is_unheard = self.weight.0.is_zero() && self.bits.iter().all(|&bits| bits == 0);
        ensure(
            is_own || is_unheard || !self.bits.contains(&0),
            "a neighbour's message has no bits",
        )?;
        Ok(Sender { node: self.node, weight: self.weight.0, formats: formats.collect(), models })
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

    fn load(self, loader: &Loader<T>) -> Result<NodePlan<T>> {
        let (Self { v1, v2 }, rules) = (&self, self.rules());
        let tables = rules.tables()?;
        let bounds =
            [[v1.low, v1.high, v1.midpoint]].into_iter().chain(v2.further_bounds.iter().copied());
        let inputs: Vec<_> = bounds.map(InputBounds::load).collect();
        let offsets: Vec<T> =
            [&v1.offset].into_iter().chain(&v2.further_offsets).map(|offset| offset.0).collect();
        check_centring(inputs.iter().copied(), offsets.iter().copied())?;
        let per_sender = rules.model_len().saturating_mul(tables.order());
        let expected = [
            tables.input_count(),
            tables.output_count(),
            per_sender.saturating_mul(1 + v1.neighbours.len()),
        ];
        ensure(
            [inputs.len(), offsets.len(), v2.models.len()] == expected,
            "a list has the wrong length",
        )?;
        let nodes = || v1.neighbours.iter().map(|neighbour| neighbour.node);
        let ordered = nodes().is_sorted_by(|a, b| a < b) && nodes().all(|node| node != v1.own.node);
        ensure(ordered, "a node's neighbours are out of order")?;
        let sender = |(index, sender): (usize, &v1::Sender<T>)| {
            let numbers = v2.models[index * per_sender..][..per_sender].to_vec();
            sender.load(index == 0, tables.order(), Models { numbers, len: rules.model_len() })
        };
        let mut neighbours = Vec::with_capacity(v1.neighbours.len());
        for neighbour in (1..).zip(&v1.neighbours) {
            neighbours.push(sender(neighbour)?);
        }
        Ok(NodePlan {
            plan_id: v1.rules.plan_id,
            codec: loader.resolve(&rules)?,
            link: rules.link()?,
            own: sender((0, &v1.own))?,
            neighbours,
            inputs,
            offsets,
            tables,
        })
    }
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
    /// Loads what [`NodePlan::to_bytes`] wrote.
    ///
    /// # Errors
    /// A [`StoreError`] if the bytes are damaged, newer, or for another float, quantizer or code.
    pub fn node(&self, bytes: &[u8]) -> Result<NodePlan<T>> {
        let (version, rest) = KIND.check_preamble::<T>(bytes)?;
        let (prefix, body) = Prefix::read(rest)?;
        Slice::load(prefix.open_layers(version, 0, body)?, self)
    }

    /// Loads a slice from any serde format.
    ///
    /// # Errors
    /// As [`node`](Self::node), in the format's own error type.
    pub fn deserialize_node<'de, D: Deserializer<'de>>(
        &self,
        deserializer: D,
    ) -> Result<NodePlan<T>, D::Error> {
        record::unseal::<T, _, _, _, _>(deserializer, |slice: Slice<T>| slice.load(self))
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
