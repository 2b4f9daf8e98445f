//! The file that `--plan` names.

use std::fs::File;
use std::path::Path;

use graphquant::Error;
use graphquant::Plan;
use graphquant::io::Signals;
use graphquant::run::cluster::Part;
use graphquant::store::{PlanFile, StoreError};

use crate::args::{Missing, ReadingArgs};
use crate::failure::{Failure, Result};
use crate::input;
use crate::output::warn;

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

    /// Readings for every node, followed by those of any ids that the plan lacks.
    pub fn read_signals(&mut self, path: &Path, args: &ReadingArgs) -> Result<Signals> {
        let ids = self.file.ids().map_err(refused(self.path))?.unwrap_or_else(|| {
            let plan = input::name(self.path);
            warn(format_args!("{plan}: the plan has no ids, so its nodes are numbered from 0"));
            (0..self.file.node_count()).map(|node| node.to_string()).collect()
        });
        let links = args.missing.map(|Missing::Neighbours| self.file.links()).transpose();
        args.read_for_ids(path, &ids, links.map_err(refused(self.path))?.as_ref())
    }
}

fn refused(path: &Path) -> impl Fn(Error) -> Failure {
    move |error| {
        let advice = match error {
            Error::Store(StoreError::WrongKind { .. }) => "; write one with graphquant plan",
            Error::Store(StoreError::Damaged { .. }) => "; copy it again, or plan again",
            Error::Store(StoreError::OtherFloat { .. } | StoreError::NeedsQuantizer { .. }) => {
                "; only a program that uses the library can run it"
            }
            _ => "",
        };
        Failure::Input(format!("{}: {error}{advice}", input::name(path)))
    }
}
