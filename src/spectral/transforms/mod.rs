//! From coefficients to the points, through a pointwise equation, and back.

#[macro_use]
pub mod pointwise;

mod fourier;
mod legendre;
pub mod operator;
pub mod recipe;
pub mod transform;
