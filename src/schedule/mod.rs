//! The cost model, the split by region, and the shells of each rank.

mod cost;
mod courant;
mod memory;
mod plan;

pub use courant::courant_limit;
pub use memory::gmres_restart;
pub use plan::Plan;
