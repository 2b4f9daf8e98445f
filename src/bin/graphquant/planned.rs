//! What the planner makes, or a plan file holds: a plan or a stream.

use std::io::{self, Write};

use graphquant::{Plan, Stream};

use crate::args::DesignArgs;
use crate::failure::Result;
use crate::float::Float;
use crate::run::Run;
use crate::stack::Stack;
use crate::streams;

pub enum Planned<T> {
    Plan(Box<Plan<T>>),
    Stream(Box<Stream<T>>),
}

impl<T: Float> Planned<T> {
    /// The plan that has the rounds, widths and filters.
    pub fn messages(&self) -> &Plan<T> {
        match self {
            Self::Plan(plan) => plan,
            Self::Stream(stream) => stream.messages(),
        }
    }

    pub fn stream(&self) -> Option<&Stream<T>> {
        match self {
            Self::Plan(_) => None,
            Self::Stream(stream) => Some(stream),
        }
    }

    pub fn output_count(&self) -> usize {
        self.stream().map_or(self.messages().tables().output_count(), Stream::output_count)
    }

    pub fn run(&self, signals: &Stack, args: &DesignArgs) -> Result<Run> {
        match self {
            Self::Plan(plan) => Run::quantized(plan, signals, args.frame),
            Self::Stream(stream) => streams::run(stream, signals, args.loss.unwrap_or(0.0)),
        }
    }

    pub fn save(&self, ids: &[String], file: impl Write) -> io::Result<()> {
        let saved = match self {
            Self::Plan(plan) => plan.save_with_ids(ids, file),
            Self::Stream(stream) => stream.save_with_ids(ids, file),
        };
        saved.map_err(io::Error::other)
    }
}
