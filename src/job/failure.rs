//! How a verb can end other than by finishing, and the exit status of each way.

use std::fmt::Display;
use std::process::ExitCode;

use crate::evolution::EvolutionError;
use crate::output::folder::FolderError;
use crate::output::storage::file::FileError;

/// Why a verb did not finish.
#[derive(Debug, thiserror::Error, serde::Serialize, serde::Deserialize)]
pub enum Failure {
    /// Bad input or usage: status 2.
    #[error("{0}")]
    Input(String),
    /// A run stopped early and can be resumed: status 75.
    #[error("{0}")]
    Stopped(String),
    /// The reader of standard output left, as `head` does: status 0.
    #[error("standard output was closed")]
    ClosedPipe,
    /// Anything else: status 1.
    #[error("{0}")]
    Other(String),
}

impl Failure {
    /// For `map_err`: the user's mistake.
    pub fn input(error: impl Display) -> Self {
        Self::Input(error.to_string())
    }

    /// For `map_err`: any other failure.
    pub fn other(error: impl Display) -> Self {
        Self::Other(error.to_string())
    }

    /// For `map_err`: a failed write to standard output.
    pub fn printing(error: std::io::Error) -> Self {
        match error.kind() {
            std::io::ErrorKind::BrokenPipe => Self::ClosedPipe,
            _ => Self::Other(format!("cannot write to standard output: {error}")),
        }
    }

    /// Logs the message and gives the exit status.
    pub fn report(&self) -> ExitCode {
        match self {
            Self::Input(message) | Self::Other(message) => log::error!("{message}"),
            Self::Stopped(message) => log::info!("{message}"),
            Self::ClosedPipe => {}
        }
        self.status().into()
    }

    pub fn status(&self) -> u8 {
        match self {
            Self::Input(_) => 2,
            Self::Stopped(_) => 75,
            Self::ClosedPipe => 0,
            Self::Other(_) => 1,
        }
    }
}

impl From<FileError> for Failure {
    fn from(error: FileError) -> Self {
        Self::other(error)
    }
}

impl From<EvolutionError> for Failure {
    fn from(error: EvolutionError) -> Self {
        match error {
            EvolutionError::Options(message) => Self::Input(message),
            EvolutionError::Interrupted(signal) => Self::Stopped(signal.into()),
            EvolutionError::Failed(message) => Self::Other(message),
        }
    }
}

impl From<FolderError> for Failure {
    fn from(error: FolderError) -> Self {
        match error {
            FolderError::Refused(message) => Self::Input(message),
            FolderError::File(error) => error.into(),
        }
    }
}
