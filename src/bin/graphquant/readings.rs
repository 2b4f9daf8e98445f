//! Signal files and training files, read as the flags say.

use std::path::{Path, PathBuf};

use graphquant::io::{Gaps, Layout, OutOfBounds, Problem, ProblemKind, Setting, Signals, TextFile};
use graphquant::{Bounds, Graph};

use crate::args::{Beyond, DesignArgs, Missing, ReadingArgs, SignalLayout};
use crate::failure::{Failure, Result, with_flag};
use crate::input;
use crate::network::Network;
use crate::output::{relay, warn};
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
        bounds: Option<Bounds>,
    ) -> Result<Signals> {
        let signals = self.configure(input::text(path)?, bounds).signals(ids, self.gaps(links));
        // A plan file has fixed its nodes.
        let hint = |problem: &Problem| match problem.setting() {
            Some(Setting::Nodes) => ", in a new plan",
            _ => "",
        };
        let signals = signals.map_err(|own| Failure::Input(with_flag(&own) + hint(&own)))?;
        for problem in signals.warnings() {
            match hint(problem) {
                "" => relay(problem),
                hint => warn(with_flag(problem) + hint),
            }
        }
        Ok(signals)
    }

    /// The signal file. A matrix without ids is numbered from 0 if the readings are.
    pub fn read_signals(
        &self,
        path: &Path,
        network: &mut Network,
        bounds: Option<Bounds>,
        is_quantized: bool,
    ) -> Result<Signals> {
        let file = self.place(input::text(path)?, network, bounds);
        let gaps = self.gaps(Some(&network.graph));
        let mut signals = file.signals(&network.ids, gaps);
        // Gaps and spikes are found only once the ids have matched.
        let has_matched = |read: &std::result::Result<Signals, Problem>| {
            read.as_ref().err().is_none_or(|problem| {
                problem.kind() == ProblemKind::Gaps
                    || matches!(problem.setting(), Some(Setting::Bounds | Setting::GapSpellings))
            })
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
            problem.kind() == ProblemKind::Implausible
                && matches!(problem.setting(), Some(Setting::Columns | Setting::Rows))
        };
        signals.warnings().iter().filter(|p| is_quantized || !is_about_bounds(p)).for_each(relay);
        Ok(signals)
    }

    /// What `--train` names, if anything.
    pub fn read_training(
        &self,
        args: &DesignArgs,
        network: &Network,
        has_signal_file: bool,
    ) -> Result<Option<Stack>> {
        let read = |input: usize, path: &Path| {
            // Samples beyond the bounds are never an error: the planner gets them clamped.
            let bounds = args.given_bounds(input).filter(|_| self.treats_spikes());
            self.read_samples(path, network, bounds, has_signal_file)
        };
        (!args.train.is_empty()).then(|| Stack::read(&args.train, read)).transpose()
    }

    /// What `--wanted` names, if anything. It has an output for each of the `training` readings.
    pub fn read_wanted(
        &self,
        args: &DesignArgs,
        network: &Network,
        training: Option<&Stack>,
    ) -> Result<Option<Stack>> {
        let (Some(path), Some(training)) = (&args.wanted, training) else { return Ok(None) };
        let read = |_, path: &Path| self.read_samples(path, network, None, true);
        let wanted = Stack::read(std::slice::from_ref(path), read)?;
        check_alike([wanted.first(), training.first()], [path, &args.train[0]])?;
        Ok(Some(wanted))
    }

    /// A training file, which may cover other times than the signal file. Flags that name
    /// columns it lacks are then left to the signal file, if there is one.
    fn read_samples(
        &self,
        path: &Path,
        network: &Network,
        bounds: Option<Bounds>,
        has_signal_file: bool,
    ) -> Result<Signals> {
        let (mut args, gaps) = (self.clone(), self.gaps(Some(&network.graph)));
        let text = input::text(path)?;
        let ignore = |flag: &str| {
            warn(format_args!("{}: {flag} is ignored, for want of its column", input::name(path)));
        };
        let samples = loop {
            let file = args.place(text.clone(), network, bounds.clone());
            let problem = match file.signals(&network.ids, gaps) {
                Ok(samples) => break samples,
                Err(problem) => problem,
            };
            match problem.setting().filter(|_| has_signal_file) {
                Some(Setting::IdColumn) if args.id_column.is_some() => args.id_column = None,
                Some(Setting::Columns) if !args.columns.is_empty() => args.columns.clear(),
                Some(Setting::TimeColumns) if !args.time_columns.is_empty() => {
                    args.time_columns.clear()
                }
                Some(Setting::TimeColumns) if args.resample.take().is_some() => {
                    ignore("--resample")
                }
                Some(Setting::Rows) if !args.conditions.is_empty() => {
                    args.conditions.clear();
                    ignore("--where");
                }
                _ => return Err(blame(&problem, network)),
            }
        };
        samples.warnings().iter().for_each(relay);
        Ok(samples)
    }

    /// Passes on to a file of positions what concerns it: `--by-position`, and `--id-column` if it
    /// holds the `readings` too.
    pub fn configure_positions(
        &self,
        mut file: TextFile,
        coords: &Path,
        readings: &[PathBuf],
    ) -> TextFile {
        let is_same = |other: &PathBuf| {
            let canonical = coords.canonicalize();
            coords == other || canonical.is_ok_and(|a| other.canonicalize().is_ok_and(|b| a == b))
        };
        if let Some(name) =
            self.id_column.as_ref().filter(|_| readings.first().is_some_and(is_same))
        {
            file = file.with_id_column(name);
        }
        if self.by_position { file.by_position() } else { file }
    }

    /// Whether a reading beyond the bounds is anything but an error.
    pub fn treats_spikes(&self) -> bool {
        matches!(self.out_of_bounds, Some(Beyond::Clamp | Beyond::Gap))
    }

    fn place(&self, file: TextFile, network: &Network, bounds: Option<Bounds>) -> TextFile {
        match &network.points {
            Some(points) => self.configure(file, bounds).with_positions(points),
            None => self.configure(file, bounds),
        }
    }

    fn configure(&self, mut file: TextFile, bounds: Option<Bounds>) -> TextFile {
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
        if let Some(step) = self.resample {
            file = file.with_resampling(step);
        }
        for (column, value) in &self.conditions {
            file = file.with_rows_where(column, value);
        }
        if let Some(bounds) = bounds {
            let treatment = match self.out_of_bounds {
                None | Some(Beyond::Error) => OutOfBounds::Refuse,
                Some(Beyond::Clamp) => OutOfBounds::Clamp,
                Some(Beyond::Gap) => OutOfBounds::Gap,
            };
            file = file.with_bounds(bounds, treatment);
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
