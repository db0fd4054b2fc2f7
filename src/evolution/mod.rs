//! Einstein's equations on the grid. Everything here works in units of the hole's mass; [`Evolution`] and [`Slice`]
//! convert.
//!
//! The [`reference`] hole fixes the gauge. From it and the problem come the [`initial`] data and any boundary data. The
//! [`equations`] give the rates of a state, and a [`run`] steps it.

mod boundary_data;
pub mod equations;
mod error;
mod initial;
pub mod reference;
mod run;
pub mod timings;
mod tolerances;

pub use error::EvolutionError;
pub use run::evolution::{Counters, Evolution};
pub use run::saved::{RunState, Saved};
pub use run::slice::{Probe, Slice};
pub use run::system::{History, Work};
pub use tolerances::Departure;
