//! Signal files and training files, read as the flags say.

use std::path::{Path, PathBuf};

use graphquant::Graph;
use graphquant::io::{Gaps, Layout, Problem, ProblemKind, Setting, Signals, TextFile};

use crate::args::{DesignArgs, Missing, ReadingArgs, SignalLayout};
use crate::failure::{Failure, Result, with_flag};
use crate::input;
use crate::network::Network;
use crate::output::relay;
use crate::stack::{Stack, check_alike};
use crate::values::Names;

/// Each method returns readings for every node, followed by those of any other ids.
impl ReadingArgs {
    /// For a stored plan. `links` is needed only to fill gaps.
    pub fn read_for_ids(
        &self,
        path: &Path,
        ids: &[String],
        links: Option<&Graph>,
    ) -> Result<Signals> {
        let signals = self.configure(input::text(path)?).signals(ids, self.gaps(links))?;
        signals.warnings().iter().for_each(relay);
        Ok(signals)
    }

    /// The signal file. A matrix without ids is numbered from 0 if the readings are.
    pub fn read_signals(
        &self,
        path: &Path,
        network: &mut Network,
        is_quantized: bool,
    ) -> Result<Signals> {
        let file = self.place(input::text(path)?, network);
        let gaps = self.gaps(Some(&network.graph));
        let mut signals = file.signals(&network.ids, gaps);
        // Gaps are found only once the ids have matched.
        let has_matched = |read: &std::result::Result<Signals, Problem>| {
            read.as_ref().err().is_none_or(|problem| problem.kind() == ProblemKind::Gaps)
        };
        if network.lacks_ids && !has_matched(&signals) {
            let ids: Vec<String> = (0..network.ids.len()).map(|id| id.to_string()).collect();
            let from_zero = file.signals(&ids, gaps);
            if has_matched(&from_zero) {
                (signals, network.ids) = (from_zero, ids);
            }
        }
        let signals = signals.map_err(|problem| blame(&problem, network))?;
        // Quantities of different sizes harm each other only through the bounds.
        let is_about_bounds = |problem: &Problem| {
            (problem.kind(), problem.setting())
                == (ProblemKind::Implausible, Some(Setting::Columns))
        };
        signals.warnings().iter().filter(|p| is_quantized || !is_about_bounds(p)).for_each(relay);
        Ok(signals)
    }

    /// What `--train` names, if anything.
    pub fn read_training(
        &self,
        paths: &[PathBuf],
        network: &Network,
        has_signal_file: bool,
    ) -> Result<Option<Stack>> {
        let read = |path: &PathBuf| self.read_samples(path, network, has_signal_file);
        (!paths.is_empty()).then(|| Stack::read(paths, read)).transpose()
    }

    /// What `--wanted` names, if anything. It has an output for each of the `training` readings.
    pub fn read_wanted(
        &self,
        args: &DesignArgs,
        network: &Network,
        training: Option<&Stack>,
    ) -> Result<Option<Stack>> {
        let (Some(path), Some(training)) = (&args.wanted, training) else { return Ok(None) };
        let wanted =
            Stack::read(std::slice::from_ref(path), |path| self.read_samples(path, network, true))?;
        check_alike([wanted.first(), training.first()], [path, &args.train[0]])?;
        Ok(Some(wanted))
    }

    /// A training file, which may cover other times than the signal file. Flags that name
    /// columns it lacks are then left to the signal file, if there is one.
    fn read_samples(
        &self,
        path: &Path,
        network: &Network,
        has_signal_file: bool,
    ) -> Result<Signals> {
        let (mut args, gaps) = (self.clone(), self.gaps(Some(&network.graph)));
        let text = input::text(path)?;
        let samples = loop {
            let problem = match args.place(text.clone(), network).signals(&network.ids, gaps) {
                Ok(samples) => break samples,
                Err(problem) => problem,
            };
            match problem.setting().filter(|_| has_signal_file) {
                Some(Setting::IdColumn) if args.id_column.is_some() => args.id_column = None,
                Some(Setting::Columns) if !args.columns.is_empty() => args.columns.clear(),
                Some(Setting::TimeColumns) if !args.time_columns.is_empty() => {
                    args.time_columns.clear()
                }
                _ => return Err(blame(&problem, network)),
            }
        };
        samples.warnings().iter().for_each(relay);
        Ok(samples)
    }

    /// `--id-column`, if the positions are in the same file as the readings.
    pub fn id_column_of(&self, coords: Option<&Path>, readings: &[PathBuf]) -> Option<&str> {
        let readings = readings.first().map(PathBuf::as_path);
        let is_same = |(a, b): (&Path, &Path)| {
            a == b || a.canonicalize().is_ok_and(|a| b.canonicalize().is_ok_and(|b| a == b))
        };
        self.id_column.as_deref().filter(|_| coords.zip(readings).is_some_and(is_same))
    }

    fn place(&self, file: TextFile, network: &Network) -> TextFile {
        match &network.points {
            Some(points) => self.configure(file).with_positions(points),
            None => self.configure(file),
        }
    }

    fn configure(&self, mut file: TextFile) -> TextFile {
        if let Some(name) = &self.id_column {
            file = file.with_id_column(name);
        }
        if let Some(layout) = self.layout {
            file = file.with_layout(match layout {
                SignalLayout::Rows => Layout::NodeRows,
                SignalLayout::Columns => Layout::NodeColumns,
            });
        }
        if self.by_position {
            file = file.by_position();
        }
        let all = |lists: &[Names]| -> Vec<String> {
            lists.iter().flat_map(|list| list.0.clone()).collect()
        };
        file.with_columns(all(&self.columns))
            .with_time_columns(all(&self.time_columns))
            .with_gap_spellings(&self.na)
    }

    fn gaps<'a>(&self, graph: Option<&'a Graph>) -> Gaps<'a> {
        match self.missing.zip(graph) {
            Some((Missing::Neighbours, graph)) => Gaps::FromNeighbours(graph),
            None => Gaps::Refuse,
        }
    }
}

/// Nodes without readings may come from a misread graph, and no summary will say how it was read.
fn blame(problem: &Problem, network: &Network) -> Failure {
    let mut message = with_flag(problem);
    if matches!(problem.setting(), Some(Setting::Nodes | Setting::ByPosition)) {
        let (file, description) = (input::name(&network.path), &network.description);
        message += &format!("\nnote: {file} was read as: {description}");
        if network.points.is_none() {
            message += "\nnote: if that is wrong, see --edge-columns and --graph-layout";
        }
    }
    Failure::Input(message)
}
