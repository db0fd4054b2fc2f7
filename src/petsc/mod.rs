//! PETSc's SNES and KSP behind a safe interface.

mod library;
mod snes;

pub use library::{Petsc, PetscError, most_entries, version};
pub use snes::{Outcome, Snes, SnesMethod, SnesProblem, SnesSettings, Verdict};
