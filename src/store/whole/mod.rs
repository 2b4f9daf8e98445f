//! A whole plan: a header and blocks of rows.

mod block;
mod caveat;
mod file;
mod header;
pub(crate) mod region;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use self::block::Block;
pub use self::file::PlanFile;
use self::header::{Header, Totals};
use self::region::{Region, flatten};
use super::error::{StoreError, ensure};
use super::{Loader, record};
use crate::operator::shift::{Rows, Shift, places};
use crate::plan::slice::toggle_seed;
use crate::recurrence::Recurrence;
use crate::{Plan, Real, Result};

#[derive(Serialize, Deserialize)]
#[serde(bound = "")]
struct Whole<T: Real> {
    header: Header,
    blocks: Vec<Block<T>>,
}

fn blocks<T: Real>(
    plan: &Plan<T>,
    header: &Header,
) -> Result<impl Iterator<Item = Block<T>>, StoreError> {
    Ok((0..header.block_count()?).map(|index| Block::new(plan, header.rows_of(index))))
}

/// `block` gives each block in turn, unchecked. Memory grows only as they come, whatever the header
/// claims.
fn assemble<T: Real>(
    loader: &Loader<T>,
    header: &Header,
    mut block: impl FnMut(usize) -> Result<Block<T>, StoreError>,
) -> Result<Plan<T>> {
    let (rules, tables) = (&header.rules, header.rules.tables()?);
    let quantizer = loader.resolve(rules)?;
    let mut region = Region::new(tables.order());
    let (mut costs, mut error_bounds) = (Vec::new(), Vec::new());
    let mut gains = vec![Vec::new(); tables.order()];
    for index in 0..header.block_count()? {
        let (rows, block) = (header.rows_of(index), block(index)?);
        block.check(header, tables.order(), rows.clone())?;
        region.extend(&block, rows.start, &rows)?;
        costs.extend_from_slice(&block.costs);
        error_bounds.extend(block.error_bounds.iter().map(|bound| bound.0));
        for (all, own) in gains.iter_mut().zip(block.gains.chunks(rows.len())) {
            all.extend(own.iter().map(|gain| gain.0));
        }
    }
    let [polynomial, ideal] = header.polynomials()?;
    let plan = Plan {
        shift: shift(region.rows, region.nodes)?,
        scheme: header.scheme.clone(),
        recurrence: Recurrence::new(&tables),
        tables,
        polynomial,
        ideal,
        quantizer,
        seed: rules.seed,
        fingerprint: toggle_seed(rules.plan_id, rules.seed).into(),
        centring: region.centring,
        costs,
        budget: header.budget,
        bits: flatten(region.bits),
        ranges: flatten(region.ranges),
        gains: flatten(gains),
        error_bounds: header.totals.largest_error_bound.map(|_| error_bounds),
        prediction: header.prediction()?,
    };
    ensure(Totals::of(&plan) == header.totals, "its totals do not add up")?;
    Ok(plan)
}

/// Checks that each node has one row, and that links go both ways and are in order.
fn shift<T: Real>(rows: Rows<T>, node_of_row: Vec<u32>) -> Result<Shift<T>, StoreError> {
    let row_of_node = places(&node_of_row);
    ensure(!row_of_node.contains(&u32::MAX), "a node has two rows")?;
    let columns = |row: usize| &rows.columns[rows.span(row)];
    let node = |column: &u32| node_of_row[*column as usize];
    for (row, own) in node_of_row.iter().enumerate() {
        ensure(
            columns(row).iter().map(node).is_sorted_by(|a, b| a < b),
            "a node's neighbours are out of order",
        )?;
        let is_mirrored =
            |&other: &u32| columns(other as usize).binary_search_by_key(own, node).is_ok();
        ensure(columns(row).iter().all(is_mirrored), "a link goes one way only")?;
    }
    Ok(Shift { rows, node_of_row, row_of_node })
}

impl<T: Real> Loader<T> {
    /// Loads a plan from any serde format.
    ///
    /// # Errors
    /// As [`PlanFile::open`] and [`PlanFile::plan`], in the format's own error type.
    pub fn deserialize_plan<'de, D: Deserializer<'de>>(
        &self,
        deserializer: D,
    ) -> Result<Plan<T>, D::Error> {
        record::unseal::<T, _, _, _>(deserializer, |Whole { header, blocks }| {
            const MISCOUNTED: StoreError =
                StoreError::Damaged { reason: "it has too few or too many blocks" };
            let mut blocks = blocks.into_iter();
            let plan = assemble(self, &header, |_| blocks.next().ok_or(MISCOUNTED))?;
            if blocks.len() == 0 { Ok(plan) } else { Err(MISCOUNTED.into()) }
        })
    }
}

impl<T: Real> Serialize for Plan<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let header = Header::new(self).map_err(serde::ser::Error::custom)?;
        let blocks = blocks(self, &header).map_err(serde::ser::Error::custom)?.collect();
        record::seal::<T, S>(Whole { header, blocks }, serializer)
    }
}

impl<'de, T: Real> Deserialize<'de> for Plan<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Loader::new().deserialize_plan(deserializer)
    }
}
