//! The `graphquant` command.

mod addresses;
mod args;
mod cluster;
mod demo;
mod design;
mod destination;
mod drafts;
mod failure;
mod filter;
mod filters;
mod float;
mod format;
#[path = "../../io/formulas.rs"]
mod formulas;
mod hosts;
mod input;
mod methods;
mod network;
mod output;
mod paths;
mod plan;
mod planned;
mod progress;
mod readings;
mod report;
mod run;
mod slices;
mod spectrum;
mod stack;
mod stored;
mod streams;
mod summary;
mod values;

use std::process::ExitCode;

use clap::Parser;

use crate::args::{Cli, Command};
use crate::failure::{Failure, Result};

fn main() -> ExitCode {
    match dispatch(Cli::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => {
            output::print_to_stderr(format_args!("error: {failure}"));
            failure.exit_code()
        }
    }
}

fn dispatch(cli: Cli) -> Result<()> {
    if let Some(threads) = cli.threads {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.get()).build_global();
        pool.map_err(|error| Failure::Input(format!("cannot start {threads} threads: {error}")))?;
    }
    match cli.command {
        Command::Demo(args) => demo::run(&args),
        Command::Filter(args) => filter::run(&args),
        Command::Plan(args) => plan::run(&args),
        Command::Slices(args) => slices::run(&args),
    }
}
