//! The inverse of the [`stage`] equations about a stationary hole.
//!
//! Each shell inverts one radial block for each degree ([`averaged`], [`blocks`]), or near a spinning hole one system for
//! each order ([`coupled`]). A cloud has the exact inverse about its present state ([`dense`]).

pub mod averaged;
pub mod blocks;
pub mod coupled;
pub mod deflation;
pub mod dense;
pub mod feedback;
pub mod inverse;
pub mod mixing;
mod recent;
pub mod slow;
pub mod stage;
