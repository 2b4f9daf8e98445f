//! Checking, before any work, that the files of a command do not get in each other's way.

use std::path::{Path, PathBuf};

use crate::args::{FilterArgs, GraphArgs, OutputArgs, PlanArgs};
use crate::destination::Destination;
use crate::failure::{Failure, Result};
use crate::input::is_stdin;
use crate::output::OutputFile;
use crate::slices::{self, SlicesArgs};

/// The flags that can all name one table.
const TABLE_FLAGS: [&str; 3] = ["--coords", "--signal", "--train"];

/// A file, and the flag that names it.
struct Given<'a> {
    flag: &'static str,
    path: &'a Path,
}

impl FilterArgs {
    pub fn check_stdin(&self) -> Result<()> {
        check_stdin(&self.inputs())
    }

    /// For a run with so many `outputs`.
    pub fn check_paths(&self, outputs: usize) -> Result<()> {
        if self.cluster.process.unwrap_or(0) != 0 {
            return Ok(());
        }
        let paths = self.output.paths(outputs);
        if let Some(pattern) = self.output.output.as_ref().filter(|_| outputs > 1) {
            [pattern]
                .into_iter()
                .chain(&paths)
                .try_for_each(|path| check_is_file(path, outputs))?;
        }
        let files: Vec<_> =
            given("--output", &paths).chain(given("--report", &self.output.report)).collect();
        // A resampled table has lost the rows that it was made from.
        let may_replace =
            self.signal.len() == 1 && outputs == 1 && self.readings.resample.is_none();
        check(&self.inputs(), &files, may_replace)
    }

    fn inputs(&self) -> Vec<Given<'_>> {
        let mut inputs = self.graph.inputs();
        inputs.extend(given("--signal", &self.signal));
        inputs.extend(given("--train", &self.design.train));
        inputs.extend(given("--wanted", &self.design.wanted));
        inputs.extend(given("--plan", &self.plan));
        inputs.extend(given("--hosts", &self.cluster.hosts));
        inputs
    }
}

impl PlanArgs {
    pub fn check_paths(&self) -> Result<()> {
        let mut inputs = self.graph.inputs();
        inputs.extend(given("--train", &self.design.train));
        inputs.extend(given("--wanted", &self.design.wanted));
        check_stdin(&inputs)?;
        check(&inputs, &self.output.files(), false)
    }
}

impl SlicesArgs {
    pub fn check_paths(&self) -> Result<()> {
        let mut inputs = Vec::from_iter(given("--plan", [&self.plan]));
        inputs.extend(given("--addresses", &self.addresses));
        check_stdin(&inputs)?;
        if is_stdin(&self.output) || self.output.exists() && !self.output.is_dir() {
            return Err(Failure::Usage("--output has to name a folder".into()));
        }
        let files = [slices::TABLE.into(), slices::file_name(0)].map(|name| self.output.join(name));
        let existing = given("--output", &files).filter(|_| self.output.is_dir());
        check(&inputs, &existing.collect::<Vec<_>>(), false)
    }
}

impl GraphArgs {
    fn inputs(&self) -> Vec<Given<'_>> {
        let files =
            [("--graph", &self.graph), ("--coords", &self.coords), ("--nodes", &self.nodes)];
        files.into_iter().flat_map(|(flag, path)| given(flag, path)).collect()
    }
}

impl OutputArgs {
    /// Where each of so many `outputs` goes. For several, `y.csv` gives `y-0.csv` and so on.
    pub fn paths(&self, outputs: usize) -> Vec<PathBuf> {
        let Some(path) = &self.output else { return Vec::new() };
        let numbered = |output: usize| {
            let mut name = path.file_stem().unwrap_or_default().to_owned();
            name.push(format!("-{output}"));
            if let Some(extension) = path.extension().filter(|own| !own.is_empty()) {
                name.push(".");
                name.push(extension);
            }
            path.with_file_name(name)
        };
        if outputs == 1 { vec![path.clone()] } else { (0..outputs).map(numbered).collect() }
    }

    fn files(&self) -> Vec<Given<'_>> {
        given("--output", &self.output).chain(given("--report", &self.report)).collect()
    }

    pub fn writes_to(&self, stream: &Destination) -> bool {
        self.files().iter().any(|file| Destination::of(file.path).is_ok_and(|to| to == *stream))
    }
}

fn given<'a>(
    flag: &'static str,
    paths: impl IntoIterator<Item = &'a PathBuf>,
) -> impl Iterator<Item = Given<'a>> {
    paths.into_iter().map(move |path| Given { flag, path })
}

/// A bank's tables would run together in a stream.
fn check_is_file(path: &Path, outputs: usize) -> Result<()> {
    match Destination::of(path).map_err(|error| Failure::writing(path.display(), &error))? {
        Destination::File(_) => Ok(()),
        _ => Err(Failure::Usage(format!(
            "this bank writes {outputs} files, but {} is a stream; give --output a name such as y.csv",
            path.display()
        ))),
    }
}

fn check_stdin(inputs: &[Given<'_>]) -> Result<()> {
    let piped = inputs.iter().filter(|input| is_stdin(input.path));
    let flags: Vec<&str> = piped.map(|input| input.flag).collect();
    if flags.len() > 1 && !flags.iter().all(|flag| TABLE_FLAGS.contains(flag)) {
        return Err(Failure::Usage(format!("{} cannot share standard input", flags.join(" and "))));
    }
    Ok(())
}

/// `may_replace` says whether the output may take the signal file's place.
fn check(inputs: &[Given<'_>], outputs: &[Given<'_>], may_replace: bool) -> Result<()> {
    let stored: Vec<_> = inputs.iter().filter(|input| !is_stdin(input.path)).collect();
    let mut taken: Vec<(&str, Destination)> = Vec::new();
    for output in outputs {
        let (flag, destination) = (output.flag, OutputFile::check(output.path)?);
        if let Some((other, _)) = taken.iter().find(|other| other.1 == destination) {
            return Err(Failure::Usage(format!("{other} and {flag} need a file each")));
        }
        let readers = stored.iter().filter(|input| {
            matches!(destination, Destination::File(_))
                && Destination::of(input.path).is_ok_and(|read| read == destination)
        });
        let readers: Vec<&str> = readers.map(|input| input.flag).collect();
        // Filtering in place keeps the table's ids, positions and layout.
        let is_in_place = may_replace && flag == "--output" && readers.contains(&"--signal");
        if let Some(reader) = readers.first().filter(|_| !is_in_place) {
            return Err(Failure::Usage(format!("{flag} would overwrite the file of {reader}")));
        }
        taken.push((flag, destination));
    }
    Ok(())
}
