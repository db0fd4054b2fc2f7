//! Initial data, and the IMEX and explicit regions. Everything here works in units of the hole's mass;
//! [`Evolution`] and [`Slice`] convert.

pub mod background;
mod calibration;
mod error;
mod explicit;
pub mod fields;
mod forcing;
mod imex;
mod initial;
mod interfaces;
pub mod kernels;
mod outer;
mod preconditioner;
mod rates;
pub mod region;
mod running;
mod saved;
mod slice;
mod staleness;
mod symmetry;
mod system;
pub mod timings;
mod tolerances;
pub mod unperturbed;
mod viscosity;

pub use error::EvolutionError;
pub use running::{Counters, Evolution};
pub use saved::Saved;
pub use slice::{Probe, Slice};
