//! The iteration that solves F(u) = 0, with any preconditioner. Nothing here knows of shells.
//!
//! [`policy`] decides what to do after each correction, [`solve`] does it through PETSc, and [`newton`] holds PETSc's
//! objects from one solve to the next.

mod anderson;
mod newton;
mod policy;
mod solve;
mod staleness;
#[cfg(test)]
mod tests;

pub use anderson::Anderson;
pub use newton::{Newton, NewtonSettings};
pub use policy::{Accuracy, Experience, Measurement};
pub use solve::{Effort, Nonlinear};
pub use staleness::Staleness;
