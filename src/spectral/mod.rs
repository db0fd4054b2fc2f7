//! Radial grids, tensor harmonics, transforms, and fields on a shell.
//!
//! The fast path works on *batches*: as many concentric spheres as a SIMD register has lanes, taken from
//! consecutive shells of one lmax. Angular work never mixes spheres, so each transform is a small matrix
//! applied to whole registers, and a result does not depend on which spheres share its batch.

#[macro_use]
pub mod pointwise;

pub mod angular;
pub mod banded;
pub mod batch;
pub mod field;
mod fourier;
pub mod harmonics;
pub mod layout;
mod legendre;
pub mod operator;
pub mod radial;
pub mod recipe;
pub mod rotation;
pub mod slot_matrix;
pub mod sphere;
pub mod tensor;
pub mod transform;
pub mod turning;
