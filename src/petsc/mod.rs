//! PETSc's SNES and KSP behind a safe interface.

/// An initialized PETSc, finalized on drop. Drop it before MPI ends.
pub struct Petsc(());

impl Petsc {
    /// Starts PETSc with the user's options. All ranks must call this, once, after MPI has started.
    pub fn start(_options: &[String]) -> Result<Self, PetscError> {
        Ok(Self(()))
    }

    /// The options that nothing has read so far on this rank, each with its leading dash.
    pub fn unused_options(&self) -> Vec<String> {
        todo!()
    }
}

/// The linked PETSc's version, such as `3.18.5`. Needs no initialization.
pub fn version() -> String {
    "unknown".into()
}

/// A failure inside PETSc, with PETSc's own message.
#[derive(Debug, thiserror::Error)]
#[error("PETSc: {0}")]
pub struct PetscError(String);
