//! Radial grids, tensor harmonics, transforms, and fields on a shell.
//!
//! The fast path works on *batches*: as many concentric spheres as a SIMD register has lanes, taken from
//! consecutive shells. Angular work never mixes spheres, so each transform is a small matrix applied to
//! whole registers, and a result does not depend on which spheres share its batch.

#[macro_use]
pub mod simd;

pub mod allocator;
pub mod angular;
pub mod banded;
pub mod field;
mod fourier;
pub mod harmonics;
pub mod layout;
mod legendre;
pub mod local;
pub mod operator;
pub mod pointwise;
pub mod radial;
pub mod recipe;
pub mod scalar;
pub mod tensor;
pub mod transform;
