//! The file that `--plan` names.

use std::fs::File;
use std::path::Path;

use graphquant::Error;
use graphquant::Plan;
use graphquant::run::cluster::Part;
use graphquant::store::{PlanFile, StoreError};

use crate::args::{FilterArgs, Missing};
use crate::design::check_repeats;
use crate::failure::{Failure, Result};
use crate::input;
use crate::output::warn;
use crate::stack::Stack;

pub struct Stored<'a> {
    path: &'a Path,
    pub file: PlanFile<File>,
}

impl<'a> Stored<'a> {
    pub fn open(path: &'a Path) -> Result<Self> {
        let file = input::seekable(path)?;
        Ok(Self { path, file: PlanFile::open(file).map_err(refused(path))? })
    }

    pub fn plan(&mut self) -> Result<Plan> {
        self.file.plan().map_err(refused(self.path))
    }

    pub fn part(&mut self, process: usize, processes: usize) -> Result<Part> {
        self.file.part(process, processes).map_err(refused(self.path))
    }

    /// Readings for every node, followed by those of any ids that the plan lacks. The flags and
    /// paths that depend on the plan are checked first.
    pub fn read_signals(&mut self, args: &FilterArgs) -> Result<Stack> {
        let tables = self.file.tables();
        if args.design.synthesize && tables.input_count() == 1 {
            let plan = input::name(self.path);
            return Err(Failure::Usage(format!(
                "--synthesize is given, but {plan} is no synthesis"
            )));
        }
        check_repeats("--signal", args.signal.len(), tables.input_count())?;
        args.check_paths(tables.output_count())?;
        let ids = self.file.ids().map_err(refused(self.path))?.unwrap_or_else(|| {
            let plan = input::name(self.path);
            warn(format_args!("{plan}: the plan has no ids, so its nodes are numbered from 0"));
            (0..self.file.node_count()).map(|node| node.to_string()).collect()
        });
        let links = args.readings.missing.map(|Missing::Neighbours| self.file.links()).transpose();
        let links = links.map_err(refused(self.path))?;
        Stack::read(&args.signal, |path| args.readings.read_for_ids(path, &ids, links.as_ref()))
    }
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
