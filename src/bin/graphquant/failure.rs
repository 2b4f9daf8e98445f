//! Why a command stopped, in terms of its flags.

use std::fmt::{self, Display};
use std::io;
use std::process::ExitCode;

use graphquant::Error;
use graphquant::io::{Problem, ProblemKind, Setting};
use graphquant::run::cluster::ClusterError;

pub type Result<T> = std::result::Result<T, Failure>;

pub const SPIKES_AS_GAPS: &str = "--out-of-bounds gap --missing neighbours";

#[derive(Debug)]
pub enum Failure {
    /// Flags that do not work together.
    Usage(String),
    /// Files or values that cannot be used.
    Input(String),
}

impl Failure {
    pub fn writing(what: impl Display, error: &io::Error) -> Self {
        Self::Input(format!("cannot write {what}: {error}"))
    }

    pub fn exit_code(&self) -> ExitCode {
        match self {
            Self::Input(_) => ExitCode::from(1),
            Self::Usage(_) => ExitCode::from(2),
        }
    }
}

impl Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Self::Usage(message) | Self::Input(message)) = self;
        f.write_str(message)
    }
}

impl From<Problem> for Failure {
    fn from(problem: Problem) -> Self {
        Self::Input(with_flag(&problem))
    }
}

/// An error or a warning, followed by the flag that does what its last words advise.
pub fn with_flag(problem: &Problem) -> String {
    let flag = match (problem.setting(), problem.kind()) {
        (Some(Setting::GraphLayout), _) => "--graph-layout edges or matrix",
        (Some(Setting::EdgeColumns), _) => "--edge-columns SOURCE,TARGET[,WEIGHT]",
        (Some(Setting::Distances), _) => "--distances",
        (Some(Setting::Nodes), _) => "--nodes FILE",
        (Some(Setting::HeightColumn), _) => "--height NAME",
        (Some(Setting::SignalLayout), _) => "--layout rows or columns",
        (Some(Setting::IdColumn), _) => "--id-column NAME",
        (Some(Setting::TimeColumns), _) => "--time-columns A,B",
        (Some(Setting::Columns), _) => "--columns A,B",
        (Some(Setting::GapSpellings), _) => "--na VALUE",
        (Some(Setting::ByPosition), _) => "--by-position",
        (Some(Setting::Resampling), _) => "--resample DURATION",
        (Some(Setting::Rows), _) => "--where COLUMN=VALUE",
        (Some(Setting::Bounds), _) => SPIKES_AS_GAPS,
        (_, ProblemKind::Asymmetric) => "--symmetrize max, mean or sum",
        (_, ProblemKind::Gaps) => "--missing neighbours",
        _ => return problem.to_string(),
    };
    match flag.split_once(' ').zip(problem.suggestion()) {
        Some(((name, _), value)) => format!("{problem} with {name} {}", for_shell(value)),
        None => format!("{problem} with {flag}"),
    }
}

/// A value from a file, safe to paste into a shell.
fn for_shell(value: &str) -> String {
    match value.chars().all(|letter| letter.is_alphanumeric() || "+,-./:=_".contains(letter)) {
        true => value.to_owned(),
        false => format!("'{}'", value.replace('\'', r"'\''")),
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match error {
            Error::File(problem) => problem.into(),
            Error::Incompatible { .. } => Self::Usage(error.to_string()),
            Error::FrameTooLarge { fitting: 1.., .. } => {
                Self::Input(format!("{error}; set that with --frame"))
            }
            Error::TargetUnreachable { needs_fit: true, .. } => {
                Self::Input(format!("{error} with --fit-polynomial"))
            }
            Error::TargetUnreachable { needs_delay: Some(delay), .. } => {
                Self::Input(format!("{error}; allow that with --delay {delay}"))
            }
            Error::Cluster(ClusterError::ListensOnLoopback { .. }) => {
                Self::Input(format!("{error} with --listen, such as --listen 0.0.0.0"))
            }
            Error::Cluster(ClusterError::CannotListen { .. }) => {
                Self::Input(format!("{error}; --listen IP[:PORT] chooses another address"))
            }
            _ => Self::Input(error.to_string()),
        }
    }
}
