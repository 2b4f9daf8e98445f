//! A whole plan: a header and blocks of rows.

mod block;
mod caveat;
mod file;
mod header;
pub(crate) mod region;
mod stream;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use self::block::Block;
pub use self::file::PlanFile;
use self::header::Header;
use self::region::{Arrays, Region, flatten};
use super::container::Layered;
use super::error::{StoreError, ensure};
use super::{Loader, record, v1, v2};
use crate::kernel::Workspace;
use crate::operator::shift::{Rows, Shift, places};
use crate::plan::Spending;
use crate::program::{Program, toggle_seed};
use crate::recurrence::Recurrence;
use crate::{Plan, Real, Result};

type Whole<T> = Layered<v1::Whole<T>, v2::Whole<T>>;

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
    let (rules, tables) = (header.rules(), header.tables()?);
    let codec = loader.resolve(&rules)?;
    let (mut region, mut costs) = (Region::new(&tables), Vec::new());
    let mut gains = vec![Vec::new(); tables.order()];
    let mut error_bounds = vec![Vec::new(); tables.output_count()];
    for index in 0..header.block_count()? {
        let (rows, block) = (header.rows_of(index), block(index)?);
        block.check(header, &tables, rows.clone())?;
        region.extend(&block, rows.start, &rows)?;
        costs.extend_from_slice(&block.v1.costs);
        let bounds = [&block.v1.error_bounds, &block.v2.further_error_bounds]
            .map(|own| own.chunks(rows.len()));
        let lists = gains.iter_mut().zip(block.v1.gains.chunks(rows.len()));
        for (all, own) in lists.chain(error_bounds.iter_mut().zip(bounds.into_iter().flatten())) {
            all.extend(own.iter().map(|value| value.0));
        }
    }
    let Arrays { rows, nodes, centring, bits, ranges, models } = region.finish(rules.model_len());
    let (polynomials, ideals) = header.polynomials()?;
    let shift = shift(rows, nodes)?;
    let program = Program {
        workspace: Workspace::tuned_for(&shift),
        shift,
        recurrence: Recurrence::new(&tables),
        tables,
        centring,
        bits,
        ranges,
        codec,
        models,
        link: rules.link()?,
        fingerprint: toggle_seed(rules.v1.plan_id, rules.v1.seed).into(),
    };
    let spending = Spending {
        costs,
        budget: header.v1.budget,
        readings_per_frame: header.v2.readings_per_frame,
        coded_bits: header.v2.coded_bits,
    };
    let plan = Plan {
        program,
        spending,
        scheme: header.v1.scheme.clone(),
        polynomials,
        ideals,
        gains: flatten(gains),
        error_bounds: header.v1.totals.largest_error_bound.map(|_| flatten(error_bounds)),
        prediction: header.prediction()?,
    };
    ensure(v1::Totals::of(&plan) == header.v1.totals, "its totals do not add up")?;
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
        record::unseal::<T, _, _, _, _>(deserializer, |Layered { v1, v2 }: Whole<T>| {
            const MISCOUNTED: StoreError =
                StoreError::Damaged { reason: "it has too few or too many blocks" };
            let (mut blocks, mut additions) = (v1.blocks.into_iter(), v2.blocks.into_iter());
            let next_block = |_| {
                Ok(Block {
                    v1: blocks.next().ok_or(MISCOUNTED)?,
                    v2: additions.next().unwrap_or_default(),
                })
            };
            let plan = assemble(self, &Header { v1: v1.header, v2: v2.header }, next_block)?;
            if blocks.len() + additions.len() == 0 { Ok(plan) } else { Err(MISCOUNTED.into()) }
        })
    }
}

impl<T: Real> Serialize for Plan<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let header = Header::new(self).map_err(serde::ser::Error::custom)?;
        let blocks = blocks(self, &header).map_err(serde::ser::Error::custom)?;
        let (version, (blocks, additions)) =
            (header.version(), blocks.map(|block| (block.v1, block.v2)).unzip());
        let whole = Whole {
            v1: v1::Whole { header: header.v1, blocks },
            v2: v2::Whole { header: header.v2, blocks: additions },
        };
        record::seal::<T, S>(version, &whole, serializer)
    }
}

impl<'de, T: Real> Deserialize<'de> for Plan<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Loader::new().deserialize_plan(deserializer)
    }
}
