//! Checking, before any work, that the files of a command do not get in each other's way.

use std::path::{Path, PathBuf};

use crate::args::{FilterArgs, GraphArgs, OutputArgs, PlanArgs};
use crate::destination::Destination;
use crate::failure::{Failure, Result};
use crate::input::is_stdin;
use crate::output::OutputFile;

/// The flags that can all name one table.
const TABLE_FLAGS: [&str; 3] = ["--coords", "--signal", "--train"];

/// A file, and the flag that names it.
struct Given<'a> {
    flag: &'static str,
    path: &'a Path,
}

impl FilterArgs {
    pub fn check_paths(&self) -> Result<()> {
        let mut inputs = self.graph.inputs();
        inputs.push(Given { flag: "--signal", path: &self.signal });
        inputs.extend(given("--train", &self.design.train));
        inputs.extend(given("--plan", &self.plan));
        inputs.extend(given("--hosts", &self.cluster.hosts));
        let writes = self.cluster.process.unwrap_or(0) == 0;
        check(&inputs, &if writes { self.output.files() } else { Vec::new() })
    }
}

impl PlanArgs {
    pub fn check_paths(&self) -> Result<()> {
        let mut inputs = self.graph.inputs();
        inputs.extend(given("--train", &self.design.train));
        check(&inputs, &self.output.files())
    }
}

impl GraphArgs {
    fn inputs(&self) -> Vec<Given<'_>> {
        let files =
            [("--graph", &self.graph), ("--coords", &self.coords), ("--nodes", &self.nodes)];
        files.into_iter().filter_map(|(flag, path)| given(flag, path)).collect()
    }
}

impl OutputArgs {
    fn files(&self) -> Vec<Given<'_>> {
        given("--output", &self.output).into_iter().chain(given("--report", &self.report)).collect()
    }

    pub fn writes_to(&self, stream: &Destination) -> bool {
        self.files().iter().any(|file| Destination::of(file.path).is_ok_and(|to| to == *stream))
    }
}

fn given<'a>(flag: &'static str, path: &'a Option<PathBuf>) -> Option<Given<'a>> {
    path.as_deref().map(|path| Given { flag, path })
}

fn check(inputs: &[Given<'_>], outputs: &[Given<'_>]) -> Result<()> {
    let (piped, stored): (Vec<_>, Vec<_>) = inputs.iter().partition(|input| is_stdin(input.path));
    let flags: Vec<&str> = piped.iter().map(|input| input.flag).collect();
    if flags.len() > 1 && !flags.iter().all(|flag| TABLE_FLAGS.contains(flag)) {
        return Err(Failure::Usage(format!("{} cannot share standard input", flags.join(" and "))));
    }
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
        let is_in_place = flag == "--output" && readers.contains(&"--signal");
        if let Some(reader) = readers.first().filter(|_| !is_in_place) {
            return Err(Failure::Usage(format!("{flag} would overwrite the file of {reader}")));
        }
        taken.push((flag, destination));
    }
    Ok(())
}
