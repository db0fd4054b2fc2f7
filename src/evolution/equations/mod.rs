//! The rates of a state, their conditions and their linearization. Nothing here remembers a step.
//!
//! A rank has up to two [regions](region), one [`imex`] and one [`explicit`], which [`rates`] puts together.

mod borders;
pub mod explicit;
pub mod forcing;
pub mod imex;
pub mod inverse;
pub mod kernels;
pub mod outer;
mod penalty;
pub mod phase;
pub mod preconditioner;
pub mod rates;
pub mod region;
mod steered;
mod steering;
pub mod totals;
pub mod unperturbed;
mod viscosity;
