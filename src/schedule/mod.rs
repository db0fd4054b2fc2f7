//! The cost model, the split by region, and the shells of each rank.

mod cost;
mod coupling;
mod courant;
mod memory;
mod plan;
mod reach;

pub use coupling::coupled_extent;
pub use courant::courant_limit;
pub use memory::{LIBRARY_BYTES, gmres_restart};
pub use plan::Plan;
