//! Ranks, who owns which shell, exchanges, reductions, and failing together.

mod clock;
pub mod crash;
pub mod launch;
pub mod signals;
pub mod threads;
mod together;
pub mod traffic;
mod world;

pub use clock::Phase;
pub use world::World;
