//! Ranks, who owns which shell, exchanges, reductions, and failing together.

mod clock;
pub mod threads;
pub mod crash;
pub mod launch;
mod together;
mod world;

pub use clock::Phase;
pub use world::World;
