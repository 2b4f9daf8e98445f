//! Version 1 of a node's slice.

use alloc::vec::Vec;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::container::{Kind, Prefix, section};
use super::error::{StoreError, ensure};
use super::exact::Exact;
use super::rules::{Rules, check_centring, check_format, check_weight};
use super::{Loader, record};
use crate::node::format::Format;
use crate::node::plan::{NodePlan, Sender};
use crate::{Real, Result};

const KIND: Kind = Kind { magic: *b"GQNODE\r\n", name: "a node's slice of a plan" };

#[derive(Serialize, Deserialize)]
#[serde(bound = "")]
struct Slice<T: Real> {
    rules: Rules,
    low: Exact<T>,
    high: Exact<T>,
    midpoint: Exact<T>,
    offset: Exact<T>,
    own: StoredSender<T>,
    neighbours: Vec<StoredSender<T>>,
}

#[derive(Serialize, Deserialize)]
#[serde(bound = "")]
struct StoredSender<T: Real> {
    node: u32,
    weight: Exact<T>,
    bits: Vec<u8>,
    ranges: Vec<Exact<T>>,
}

impl<T: Real> StoredSender<T> {
    fn new(sender: &Sender<T>) -> Self {
        let (bits, ranges) =
            sender.formats.iter().map(|format| (format.bits, Exact(format.range))).unzip();
        Self { node: sender.node, weight: Exact(sender.weight), bits, ranges }
    }

    fn load(&self, order: usize) -> Result<Sender<T>, StoreError> {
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
        Ok(Sender { node: self.node, weight: self.weight.0, formats: formats.collect() })
    }
}

impl<T: Real> Slice<T> {
    fn new(plan: &NodePlan<T>) -> Result<Self, StoreError> {
        Ok(Self {
            rules: Rules::new(plan.plan_id, plan.seed, &*plan.quantizer, &plan.tables)?,
            low: Exact(plan.low),
            high: Exact(plan.high),
            midpoint: Exact(plan.midpoint),
            offset: Exact(plan.offset),
            own: StoredSender::new(&plan.own),
            neighbours: plan.neighbours.iter().map(StoredSender::new).collect(),
        })
    }

    fn load(self, loader: &Loader<T>) -> Result<NodePlan<T>> {
        let tables = self.rules.tables()?;
        let centring @ [low, high, midpoint, offset] =
            [self.low.0, self.high.0, self.midpoint.0, self.offset.0];
        check_centring(centring)?;
        let nodes = || self.neighbours.iter().map(|neighbour| neighbour.node);
        let ordered =
            nodes().is_sorted_by(|a, b| a < b) && nodes().all(|node| node != self.own.node);
        ensure(ordered, "a node's neighbours are out of order")?;
        let neighbours = self.neighbours.iter().map(|neighbour| neighbour.load(tables.order()));
        Ok(NodePlan {
            plan_id: self.rules.plan_id,
            seed: self.rules.seed,
            quantizer: loader.resolve(&self.rules)?,
            low,
            high,
            midpoint,
            offset,
            own: self.own.load(tables.order())?,
            neighbours: neighbours.collect::<Result<_, _>>()?,
            tables,
        })
    }
}

impl<T: Real> NodePlan<T> {
    /// The slice in the crate's compact format, which every later release loads.
    ///
    /// # Errors
    /// If a quantizer of your own has a [reserved name](crate::Quantizer::name).
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        Ok([KIND.preamble::<T>(), section(0, &Slice::new(self)?)?].concat())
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
    /// A [`StoreError`] if the bytes are damaged, newer, or for another float or quantizer.
    pub fn node(&self, bytes: &[u8]) -> Result<NodePlan<T>> {
        let (prefix, body) = Prefix::read(KIND.check_preamble::<T>(bytes)?)?;
        prefix.open::<Slice<T>>(0, body)?.load(self)
    }

    /// Loads a slice from any serde format.
    ///
    /// # Errors
    /// As [`node`](Self::node), in the format's own error type.
    pub fn deserialize_node<'de, D: Deserializer<'de>>(
        &self,
        deserializer: D,
    ) -> Result<NodePlan<T>, D::Error> {
        record::unseal::<T, _, _, _>(deserializer, |slice: Slice<T>| slice.load(self))
    }
}

impl<T: Real> Serialize for NodePlan<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        record::seal::<T, S>(Slice::new(self).map_err(serde::ser::Error::custom)?, serializer)
    }
}

impl<'de, T: Real> Deserialize<'de> for NodePlan<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Loader::new().deserialize_node(deserializer)
    }
}
