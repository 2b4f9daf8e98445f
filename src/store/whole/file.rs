//! Plan files: the header, each block and the ids are sections that can be read on their own.

use std::fmt;
use std::io::{self, Read, Seek, SeekFrom, Write};

use super::block::Block;
use super::header::Header;
use super::{assemble, blocks};
use crate::error::check_length;
use crate::operator::Interval;
use crate::plan::Prediction;
use crate::scheme::Tables;
use crate::store::Loader;
use crate::store::container::{CUT_SHORT, Kind, Prefix, check_end, encode, section};
use crate::store::error::{StoreError, ensure};
use crate::{Graph, Plan, Real, Result};

pub(super) const KIND: Kind = Kind { magic: *b"GQPLAN\r\n", name: "a plan file" };
pub(super) const PREAMBLE_BYTES: u64 = 13;
pub(super) const PREFIX_BYTES: u64 = 12;

/// Ties a section after the header to its plan and its place.
fn salt(header: &Header, place: usize) -> u64 {
    u64::from(header.v1.rules.plan_id) << 32 | (place as u64 + 1)
}

pub(super) fn failed(error: io::Error) -> StoreError {
    StoreError::Io { reason: error.to_string() }
}

impl<T: Real> Plan<T> {
    /// Writes a plan file, which every later release opens.
    ///
    /// # Errors
    /// If writing fails, or a quantizer of your own has a [reserved name](crate::Quantizer::name).
    pub fn save(&self, writer: impl Write) -> Result<()> {
        self.write(None, writer)
    }

    /// As [`save`](Self::save), with a name for each node.
    ///
    /// # Errors
    /// If there is not one id per node, or as [`save`](Self::save).
    pub fn save_with_ids(&self, ids: &[impl AsRef<str>], writer: impl Write) -> Result<()> {
        check_length("ids, one per node", self.node_count(), ids.len())?;
        self.write(Some(ids.iter().map(AsRef::as_ref).collect()), writer)
    }

    /// Reads a plan file whose quantizer is built in.
    ///
    /// # Errors
    /// As [`PlanFile::open`] and [`PlanFile::plan`].
    pub fn load(reader: impl Read + Seek) -> Result<Self> {
        PlanFile::open(reader)?.plan()
    }

    fn write(&self, ids: Option<Vec<&str>>, mut writer: impl Write) -> Result<()> {
        let header = Header::new(self)?;
        let mut put = |bytes: Vec<u8>| writer.write_all(&bytes).map_err(failed);
        let version = header.version();
        put(KIND.preamble::<T>(version))?;
        put(section(0, &header.encode(version)?))?;
        for (place, block) in blocks(self, &header)?.enumerate() {
            put(section(salt(&header, place), &block.encode(version)?))?;
        }
        put(section(salt(&header, header.block_count()?), &encode(&ids)?))?;
        Ok(writer.flush().map_err(failed)?)
    }
}

/// An open plan file. It holds the header, and reads the rest on request.
pub struct PlanFile<R, T: Real = f64> {
    reader: R,
    version: u32,
    pub(crate) loader: Loader<T>,
    pub(crate) header: Header,
    pub(crate) tables: Tables,
    interval: Interval,
    prediction: Prediction,
    /// Each block's, and then that of the ids.
    sections: Vec<Section>,
}

struct Section {
    /// Where its body starts.
    position: u64,
    prefix: Prefix,
}

impl Section {
    fn body(&self, reader: &mut (impl Read + Seek)) -> Result<Vec<u8>, StoreError> {
        read_at(reader, self.position, self.prefix.length)
    }
}

impl<T: Real> Loader<T> {
    /// Opens a plan file, to load with this loader's quantizer.
    ///
    /// # Errors
    /// As [`PlanFile::open`].
    pub fn open<R: Read + Seek>(&self, mut reader: R) -> Result<PlanFile<R, T>> {
        let start = reader.stream_position().map_err(failed)?;
        let end = reader.seek(SeekFrom::End(0)).map_err(failed)?;
        let (version, _) =
            KIND.check_preamble::<T>(&read_at(&mut reader, start, PREAMBLE_BYTES)?)?;
        let mut position = start + PREAMBLE_BYTES;
        let mut next_section = |reader: &mut R| {
            let (prefix, _) = Prefix::read(&read_at(reader, position, PREFIX_BYTES)?)?;
            let body = position + PREFIX_BYTES;
            position =
                body.checked_add(prefix.length).filter(|&next| next <= end).ok_or(CUT_SHORT)?;
            Ok::<_, StoreError>(Section { position: body, prefix })
        };
        let first = next_section(&mut reader)?;
        let header: Header = first.prefix.open_layers(version, 0, &first.body(&mut reader)?)?;
        // Callers size lists by the count of nodes before they read any block.
        ensure(u64::from(header.v1.nodes) <= end - start, "it is too short for its nodes")?;
        let sections = (0..=header.block_count()?).map(|_| next_section(&mut reader));
        let sections = sections.collect::<Result<_, _>>()?;
        check_end(position == end)?;
        let (tables, prediction) = (header.tables()?, header.prediction()?);
        let interval = header.polynomials()?.1[0].interval();
        let loader = self.clone();
        Ok(PlanFile { reader, version, loader, header, tables, interval, prediction, sections })
    }
}

impl<R: Read + Seek, T: Real> PlanFile<R, T> {
    /// Reads the header, and checks that the file is all there.
    ///
    /// # Errors
    /// A [`StoreError`] if reading fails, or the file is damaged, newer, a stream's or for the other
    /// float.
    pub fn open(reader: R) -> Result<Self> {
        Loader::new().open(reader)
    }

    /// Loads the whole plan, and checks every byte of the file.
    ///
    /// # Errors
    /// A [`StoreError`] if reading fails, the file is damaged, or its quantizer is not at hand.
    pub fn plan(&mut self) -> Result<Plan<T>> {
        let Self { reader, version, loader, header, sections, .. } = self;
        let plan = assemble(loader, header, |index| {
            let section = &sections[index];
            section.prefix.open_layers(*version, salt(header, index), &section.body(reader)?)
        })?;
        self.ids().map(|_| plan)
    }

    /// Each node's name, if the file has them.
    ///
    /// # Errors
    /// A [`StoreError`] if reading fails or they are damaged.
    pub fn ids(&mut self) -> Result<Option<Vec<String>>> {
        let place = self.sections.len() - 1;
        let section = &self.sections[place];
        let ids: Option<Vec<String>> =
            section.prefix.open(salt(&self.header, place), &section.body(&mut self.reader)?)?;
        ensure(
            ids.as_ref().is_none_or(|ids| ids.len() == self.node_count()),
            "it has too few or too many ids",
        )?;
        Ok(ids)
    }

    /// Who talks to whom, as a graph whose edges all weigh 1.
    ///
    /// # Errors
    /// As [`ids`](Self::ids).
    pub fn links(&mut self) -> Result<Graph> {
        let (mut nodes, mut links) = (Vec::new(), Vec::new());
        for index in 0..self.header.block_count()? {
            let block = self.block(index)?;
            for (row, entries) in (nodes.len()..).zip(block.entries(nodes.len())) {
                let earlier =
                    entries.map(|(column, _)| column as usize).filter(|&column| column < row);
                links.extend(earlier.map(|column| [row as u32, column as u32]));
            }
            nodes.extend_from_slice(block.nodes());
        }
        let ends = links.into_iter().map(|rows| rows.map(|row| nodes[row as usize] as usize));
        Graph::from_edges(nodes.len(), ends.map(|[from, to]| (from, to, 1.0)))
    }

    pub(crate) fn block(&mut self, index: usize) -> Result<Block<T>, StoreError> {
        let (section, salt) = (&self.sections[index], salt(&self.header, index));
        let block: Block<T> =
            section.prefix.open_layers(self.version, salt, &section.body(&mut self.reader)?)?;
        block.check(&self.header, &self.tables, self.header.rows_of(index)).map(|()| block)
    }
}

impl<R, T: Real> PlanFile<R, T> {
    /// As [`Plan::node_count`].
    #[must_use]
    pub fn node_count(&self) -> usize {
        self.header.v1.nodes as usize
    }

    /// As [`Plan::edge_count`].
    #[must_use]
    pub fn edge_count(&self) -> usize {
        self.header.v1.totals.edges as usize
    }

    /// As [`Plan::order`].
    #[must_use]
    pub fn order(&self) -> usize {
        self.tables.order()
    }

    /// As [`Plan::tables`].
    #[must_use]
    pub fn tables(&self) -> &Tables {
        &self.tables
    }

    /// The interval that the plan's polynomials were fitted on.
    #[must_use]
    pub fn interval(&self) -> Interval {
        self.interval
    }

    /// As [`Plan::budget`].
    #[must_use]
    pub fn budget(&self) -> u64 {
        self.header.v1.budget
    }

    /// As [`Plan::spent_bits`].
    #[must_use]
    pub fn spent_bits(&self) -> u64 {
        self.header.spent_bits()
    }

    /// As [`Plan::prediction`].
    #[must_use]
    pub fn prediction(&self) -> &Prediction {
        &self.prediction
    }

    /// As [`Plan::largest_error_bound`].
    #[must_use]
    pub fn largest_error_bound(&self) -> Option<f64> {
        self.header.v1.totals.largest_error_bound.map(|bound| bound.0)
    }
}

impl<R, T: Real> fmt::Debug for PlanFile<R, T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("PlanFile")
            .field("nodes", &self.node_count())
            .field("order", &self.order())
            .field("quantizer", &self.header.v1.rules.quantizer)
            .finish_non_exhaustive()
    }
}

/// Up to `length` bytes.
pub(super) fn read_at(
    reader: &mut (impl Read + Seek),
    position: u64,
    length: u64,
) -> Result<Vec<u8>, StoreError> {
    let mut bytes = Vec::new();
    reader.seek(SeekFrom::Start(position)).map_err(failed)?;
    reader.take(length).read_to_end(&mut bytes).map_err(failed)?;
    Ok(bytes)
}
