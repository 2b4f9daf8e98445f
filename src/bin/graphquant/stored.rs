//! The file that `--plan` names.

use std::fs::File;
use std::io::Seek;
use std::path::Path;

use graphquant::run::cluster::Part;
use graphquant::store::{Loader, PlanFile, StoreError};
use graphquant::{Error, Graph, Plan};

use crate::args::{FilterArgs, Missing};
use crate::design::check_repeats;
use crate::failure::{Failure, Result};
use crate::input;
use crate::output::warn;
use crate::planned::Planned;
use crate::stack::Stack;

pub struct Stored<'a> {
    path: &'a Path,
    pub file: PlanFile<File>,
}

/// The plan or stream in a file, and the readings for it.
pub fn load(args: &FilterArgs, path: &Path) -> Result<(Planned, Stack)> {
    let mut file = input::seekable(path)?;
    let (stream, ids) = match Loader::new().stream(&mut file) {
        Err(Error::Store(StoreError::WrongKind { .. })) => {
            file.rewind()
                .map_err(|error| Failure::Input(format!("{}: {error}", input::name(path))))?;
            let mut stored = Stored::new(path, file)?;
            let signals = stored.read_signals(args)?;
            return Ok((Planned::Plan(stored.plan()?.into()), signals));
        }
        other => other.map_err(refused(path))?,
    };
    args.design.check_for_stream()?;
    check_repeats("--signal", args.signal.len(), 1)?;
    args.check_paths(stream.output_count())?;
    let plan = stream.messages();
    let signals = read_signals(args, path, plan.node_count(), ids, || links(plan))?;
    Ok((Planned::Stream(stream.into()), signals))
}

impl<'a> Stored<'a> {
    pub fn open(path: &'a Path) -> Result<Self> {
        Self::new(path, input::seekable(path)?)
    }

    fn new(path: &'a Path, file: File) -> Result<Self> {
        Ok(Self { path, file: PlanFile::open(file).map_err(refused(path))? })
    }

    pub fn plan(&mut self) -> Result<Plan> {
        self.file.plan().map_err(refused(self.path))
    }

    pub fn part(&mut self, process: usize, processes: usize) -> Result<Part> {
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
        let ids = self.file.ids().map_err(refused(self.path))?;
        read_signals(args, self.path, self.file.node_count(), ids, || self.file.links())
    }
}

/// Readings for every node, followed by those of any ids that the plan lacks.
fn read_signals(
    args: &FilterArgs,
    path: &Path,
    nodes: usize,
    ids: Option<Vec<String>>,
    links: impl FnOnce() -> graphquant::Result<Graph>,
) -> Result<Stack> {
    let ids = ids.unwrap_or_else(|| {
        let plan = input::name(path);
        warn(format_args!("{plan}: the plan has no ids, so its nodes are numbered from 0"));
        (0..nodes).map(|node| node.to_string()).collect()
    });
    let links = args.readings.missing.map(|Missing::Neighbours| links()).transpose();
    let links = links.map_err(refused(path))?;
    Stack::read(&args.signal, |path| args.readings.read_for_ids(path, &ids, links.as_ref()))
}

fn links(plan: &Plan) -> graphquant::Result<Graph> {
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
            Error::Store(
                StoreError::OtherFloat { .. }
                | StoreError::NeedsQuantizer { .. }
                | StoreError::NeedsCode { .. },
            ) => "; only a program that uses the library can run it",
            _ => "",
        };
        Failure::Input(format!("{}: {error}{advice}", input::name(path)))
    }
}
