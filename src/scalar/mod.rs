//! Numbers: SIMD lanes, duals, named groups of them, and the allocator of their arrays.

#[macro_use]
pub mod simd;
#[macro_use]
pub mod record;

pub mod allocator;
mod number;
pub mod sums;

pub use number::{Dual, Lanes, Real, Scalar, dual};
