//! One process's share of a plan.

use std::fmt;
use std::io::{Read, Seek};
use std::ops::Range;

use crate::code::Context;
use crate::code::payload::{Codec, Models, Place};
use crate::error::check_parameter;
use crate::kernel::{Centring, Job, Quantization, Workspace};
use crate::operator::shift::{Shift, places};
use crate::quantizer::format::Format;
use crate::recurrence::Recurrence;
use crate::store::PlanFile;
use crate::store::whole::region::{Arrays, Region};
use crate::{Real, Result};

/// The rows of a plan that one process computes, and how to decode their neighbours elsewhere.
///
/// [`PlanFile::part`] loads it and [`Cluster`](super::Cluster) runs it.
#[derive(Clone)]
pub struct Part<T: Real = f64> {
    pub(super) process: usize,
    pub(super) plan_id: u32,
    pub(super) network_nodes: usize,
    /// Its "nodes" are places in [`nodes`](Self::nodes). Columns past its rows are the halo's.
    pub(super) shift: Shift<T>,
    pub(super) node_of_row: Vec<u32>,
    pub(super) centring: Centring<T>,
    pub(super) recurrence: Recurrence<T>,
    pub(super) codec: Codec<T>,
    /// `[round][row]`, as are the ranges and models.
    bits: Vec<u8>,
    ranges: Vec<T>,
    models: Models,
    pub(super) halo_nodes: Vec<u32>,
    /// `[halo row][round]`.
    halo_formats: Vec<Format<T>>,
    halo_models: Models,
    workspace: Workspace<T>,
    /// One for each process; its own is empty.
    pub(super) borders: Vec<Border>,
}

/// Links go both ways and both sides list rows in ascending order, so what one process sends is
/// exactly what the other expects.
#[derive(Debug, Clone, Default)]
pub(super) struct Border {
    /// Own rows with a neighbour there.
    pub(super) sent: Vec<u32>,
    /// The halo's rows that are computed there.
    pub(super) heard: Range<usize>,
}

impl<R: Read + Seek, T: Real> PlanFile<R, T> {
    /// Loads the share of one of several processes, reading only the blocks that concern it.
    ///
    /// # Errors
    /// If `process` is not below `processes`, or as [`plan`](Self::plan).
    pub fn part(&mut self, process: usize, processes: usize) -> Result<Part<T>> {
        check_process(process, processes)?;
        let (codec, model_len) =
            (self.loader.resolve(&self.header.rules())?, self.header.rules().model_len());
        let (nodes, order, block_rows) =
            (self.node_count(), self.order(), self.header.v1.block_rows as usize);
        let starts: Vec<usize> = (0..=processes as u64)
            .map(|p| (p * nodes as u64 / processes as u64) as usize)
            .collect();
        let own = starts[process]..starts[process + 1];

        let mut region = Region::new(&self.tables);
        for index in own.start / block_rows..own.end.div_ceil(block_rows) {
            region.extend(&self.block(index)?, index * block_rows, &own)?;
        }
        let Arrays { mut rows, nodes: node_of_row, centring, bits, ranges, models } =
            region.finish(model_len);

        let mut halo: Vec<usize> = rows
            .columns
            .iter()
            .map(|&column| column as usize)
            .filter(|column| !own.contains(column))
            .collect();
        halo.sort_unstable();
        halo.dedup();
        let (mut halo_nodes, mut halo_formats) = (Vec::new(), Vec::new());
        let mut halo_models = Models { numbers: Vec::new(), len: model_len };
        for run in halo.chunk_by(|a, b| a / block_rows == b / block_rows) {
            let block = self.block(run[0] / block_rows)?;
            for row in run.iter().map(|row| row % block_rows) {
                halo_nodes.push(block.nodes()[row]);
                halo_models.numbers.extend((0..order).flat_map(|round| block.model(round, row)));
                halo_formats.extend((0..order).map(|round| block.format(round, row)));
            }
        }

        let in_halo = |row: usize| halo.partition_point(|&other| other < row);
        let heard = starts.windows(2).map(|ends| in_halo(ends[0])..in_halo(ends[1]));
        let mut borders: Vec<_> = heard.map(|heard| Border { sent: Vec::new(), heard }).collect();
        rows.renumber_columns(|row, column| {
            if own.contains(&column) {
                return column - own.start;
            }
            let sent = &mut borders[starts.partition_point(|&start| start <= column) - 1].sent;
            if sent.last() != Some(&(row as u32)) {
                sent.push(row as u32);
            }
            own.len() + in_halo(column)
        });

        let (row_of_place, place_of_row) = sort_rows(&node_of_row);
        Ok(Part {
            process,
            plan_id: self.header.v1.rules.plan_id,
            network_nodes: nodes,
            shift: Shift { rows, node_of_row: place_of_row, row_of_node: row_of_place },
            node_of_row,
            centring,
            recurrence: Recurrence::new(&self.tables),
            codec,
            bits,
            ranges,
            models,
            halo_models,
            workspace: Workspace::default(),
            halo_nodes,
            halo_formats,
            borders,
        })
    }
}

pub(super) fn check_process(process: usize, processes: usize) -> Result<()> {
    check_parameter(process < processes, "the process", process as f64, "below the number of hosts")
}

/// The rows by ascending node, and each row's place in that list.
fn sort_rows(node_of_row: &[u32]) -> (Vec<u32>, Vec<u32>) {
    let mut rows: Vec<u32> = (0..node_of_row.len() as u32).collect();
    rows.sort_unstable_by_key(|&row| node_of_row[row as usize]);
    let places = places(&rows);
    (rows, places)
}

impl<T: Real> Part<T> {
    /// The nodes that this process computes, in ascending order.
    pub fn nodes(&self) -> impl ExactSizeIterator<Item = usize> {
        self.shift.row_of_node.iter().map(|&row| self.node_of_row[row as usize] as usize)
    }

    /// Where its nodes are among the whole network's rows, in each of `lists` stacked lists.
    pub(super) fn stacked_rows(&self, lists: usize) -> impl Iterator<Item = usize> {
        (0..lists)
            .flat_map(move |list| self.nodes().map(move |node| list * self.network_nodes + node))
    }

    pub(super) fn job(&self) -> Job<'_, T> {
        let Self { node_of_row, bits, ranges, .. } = self;
        let (quantizer, seed) = (&*self.codec.quantizer, self.codec.seed);
        let quantization = Some(Quantization { quantizer, seed, node_of_row, bits, ranges });
        Job {
            quantization,
            centring: Some(&self.centring),
            ..Job::plain(&self.shift, &self.recurrence, &self.workspace)
        }
    }

    /// The context of a row's messages. Rows past its own are the halo's.
    pub(super) fn context(&self, round: usize, row: usize, first_signal: u64) -> Context<'_, T> {
        let (sender, format, model) = match row.checked_sub(self.node_of_row.len()) {
            None => {
                let at = round * self.node_of_row.len() + row;
                (
                    self.node_of_row[row],
                    Format { bits: self.bits[at], range: self.ranges[at] },
                    self.models.get(at),
                )
            }
            Some(row) => {
                let at = row * self.recurrence.order() + round;
                (self.halo_nodes[row], self.halo_formats[at], self.halo_models.get(at))
            }
        };
        self.codec.context(Place { sender, round, first_signal }, format, model)
    }
}

impl<T: Real> fmt::Debug for Part<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Part")
            .field("process", &self.process)
            .field("processes", &self.borders.len())
            .field("nodes", &self.node_of_row.len())
            .field("halo", &self.halo_nodes.len())
            .finish_non_exhaustive()
    }
}
