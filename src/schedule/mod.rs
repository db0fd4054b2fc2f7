//! The cost model, the split by region, and the shells of each rank.

mod cost;
mod courant;
mod memory;
mod plan;
mod reach;

pub use courant::courant_limit;
pub use memory::{dragged_shells, gmres_restart};
pub use plan::Plan;
