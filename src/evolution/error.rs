//! Why an evolution cannot go on.

use crate::timestep::SolveFailure;

/// Every rank gets the same error from the same call.
#[derive(Debug, thiserror::Error)]
pub enum EvolutionError {
    /// PETSc refuses the user's options.
    #[error("{0}")]
    Options(String),
    /// The signal that came before there were initial data.
    #[error("{0}")]
    Interrupted(&'static str),
    #[error("{0}")]
    Failed(String),
}

impl From<SolveFailure> for EvolutionError {
    fn from(failure: SolveFailure) -> Self {
        match failure {
            SolveFailure::Refused(message) => Self::Options(message),
            other => Self::Failed(other.to_string()),
        }
    }
}
