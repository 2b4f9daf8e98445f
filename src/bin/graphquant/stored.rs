//! The file that `--plan` names.

use std::fs::File;
use std::io::{Cursor, Read, Seek};
use std::path::Path;

use graphquant::run::cluster::Part;
use graphquant::store::{Loader, PlanFile, StoreError};
use graphquant::{Bounds, Error, Graph, Plan, Stream};

use crate::args::{FilterArgs, Missing};
use crate::design::check_repeats;
use crate::failure::{Failure, Result};
use crate::float::Float;
use crate::input;
use crate::output::warn;
use crate::planned::Planned;
use crate::stack::Stack;

/// The file, and what its first bytes say that it holds.
pub struct Source<'a> {
    path: &'a Path,
    file: File,
    pub is_f32: bool,
    is_stream: bool,
}

impl<'a> Source<'a> {
    /// Any fault is left for the loading to report.
    pub fn open(path: &'a Path) -> Result<Self> {
        let mut file = input::seekable(path)?;
        let head = Cursor::new(head(&mut file));
        file.rewind().map_err(|error| Failure::Input(format!("{}: {error}", input::name(path))))?;
        let as_plan = PlanFile::<_, f64>::open(head.clone()).err();
        let is_stream = matches!(as_plan, Some(Error::Store(StoreError::Stream)));
        let refusal = if is_stream { Stream::<f64>::load(head).err() } else { as_plan };
        let is_f32 = matches!(refusal, Some(Error::Store(StoreError::OtherFloat { .. })));
        Ok(Self { path, file, is_f32, is_stream })
    }

    fn stream<T: Float>(self) -> Result<(Stream<T>, Vec<String>)> {
        let (stream, ids) = Loader::new().stream(self.file).map_err(refused(self.path))?;
        let ids = ids.unwrap_or_else(|| numbered(self.path, stream.messages().node_count()));
        Ok((stream, ids))
    }
}

/// Bytes enough for a file's preamble.
fn head(file: &mut File) -> Vec<u8> {
    let mut bytes = Vec::new();
    _ = file.take(64).read_to_end(&mut bytes);
    bytes
}

pub struct Stored<'a, T: Float> {
    path: &'a Path,
    pub file: PlanFile<File, T>,
}

/// The plan or stream in a file, and the readings for it.
pub fn load<T: Float>(args: &FilterArgs, source: Source<'_>) -> Result<(Planned<T>, Stack)> {
    let path = source.path;
    if !source.is_stream {
        let mut stored = Stored::new(source)?;
        let signals = stored.read_signals(args)?;
        return Ok((Planned::Plan(stored.plan()?.into()), signals));
    }
    let (stream, ids) = source.stream()?;
    args.design.check_for_stream()?;
    check_repeats("--signal", args.signal.len(), 1)?;
    args.check_paths(stream.output_count())?;
    let plan = stream.messages();
    let bounds = needs_bounds(args).then(|| plan.bounds());
    let links = args.readings.missing.map(|Missing::Neighbours| links(plan)).transpose();
    let signals = read_signals(args, &ids, links.map_err(refused(path))?, bounds)?;
    Ok((Planned::Stream(stream.into()), signals))
}

/// The plan or stream in a file, and its nodes' ids.
pub fn load_with_ids<T: Float>(source: Source<'_>) -> Result<(Planned<T>, Vec<String>)> {
    if source.is_stream {
        let (stream, ids) = source.stream()?;
        return Ok((Planned::Stream(stream.into()), ids));
    }
    let mut stored = Stored::new(source)?;
    Ok((Planned::Plan(stored.plan()?.into()), stored.ids()?))
}

impl<'a, T: Float> Stored<'a, T> {
    pub fn new(Source { path, file, .. }: Source<'a>) -> Result<Self> {
        Ok(Self { path, file: PlanFile::open(file).map_err(refused(path))? })
    }

    fn ids(&mut self) -> Result<Vec<String>> {
        let ids = self.file.ids().map_err(refused(self.path))?;
        Ok(ids.unwrap_or_else(|| numbered(self.path, self.file.node_count())))
    }

    pub fn plan(&mut self) -> Result<Plan<T>> {
        self.file.plan().map_err(refused(self.path))
    }

    pub fn part(&mut self, process: usize, processes: usize) -> Result<Part<T>> {
        self.file.part(process, processes).map_err(refused(self.path))
    }

    /// The flags and paths that depend on the plan are checked first.
    pub fn read_signals(&mut self, args: &FilterArgs) -> Result<Stack> {
        let tables = self.file.tables();
        let mistaken = [
            (args.design.synthesize && tables.input_count() == 1, "--synthesize", "synthesis"),
            (args.design.stream, "--stream", "stream"),
            (args.design.loss.is_some(), "--loss", "stream"),
        ];
        if let Some((_, flag, kind)) = mistaken.into_iter().find(|own| own.0) {
            let plan = input::name(self.path);
            return Err(Failure::Usage(format!("{flag} is given, but {plan} is no {kind}")));
        }
        check_repeats("--signal", args.signal.len(), tables.input_count())?;
        args.check_paths(tables.output_count())?;
        let ids = self.ids()?;
        let bounds =
            needs_bounds(args).then(|| self.plan().map(|plan| plan.bounds())).transpose()?;
        let links = args.readings.missing.map(|Missing::Neighbours| self.file.links()).transpose();
        read_signals(args, &ids, links.map_err(refused(self.path))?, bounds)
    }
}

/// The run refuses a reading beyond the bounds, unless it is to be treated, or a mean would hide it.
fn needs_bounds(args: &FilterArgs) -> bool {
    args.readings.treats_spikes() || args.readings.resample.is_some()
}

/// Readings for every node, followed by those of any ids that the plan lacks.
fn read_signals<T: Float>(
    args: &FilterArgs,
    ids: &[String],
    links: Option<Graph>,
    bounds: Option<Vec<(T, T)>>,
) -> Result<Stack> {
    Stack::read(&args.signal, |input, path| {
        let own = bounds.as_ref().map(|all| {
            let own = all[input * ids.len()..][..ids.len()].iter();
            Bounds::per_node(
                own.map(|&(low, high)| (low.as_typed(), high.as_typed())).collect::<Vec<_>>(),
            )
        });
        args.readings.read_for_ids(path, ids, links.as_ref(), own)
    })
}

fn numbered(path: &Path, nodes: usize) -> Vec<String> {
    let plan = input::name(path);
    warn(format_args!("{plan}: the plan has no ids, so its nodes are numbered from 0"));
    (0..nodes).map(|node| node.to_string()).collect()
}

fn links<T: Float>(plan: &Plan<T>) -> graphquant::Result<Graph> {
    let mut edges = Vec::new();
    for node in 0..plan.node_count() {
        let slice = plan.node(node)?;
        edges.extend(
            slice.neighbours().filter(|&other| other < node).map(|other| (node, other, 1.0)),
        );
    }
    Graph::from_edges(plan.node_count(), edges)
}

fn refused(path: &Path) -> impl Fn(Error) -> Failure {
    move |error| {
        let advice = match error {
            Error::Store(StoreError::WrongKind { .. }) => "; write one with graphquant plan",
            Error::Store(StoreError::Damaged { .. }) => "; copy it again, or plan again",
            Error::Store(StoreError::NeedsQuantizer { .. } | StoreError::NeedsCode { .. }) => {
                "; only a program that uses the library can run it"
            }
            _ => "",
        };
        Failure::Input(format!("{}: {error}{advice}", input::name(path)))
    }
}
