//! The [`basis`] of a shell, the [`vectors`] of coefficients in it, and the [`transforms`] to its points.
//!
//! The fast path works on *batches*: as many concentric spheres as a SIMD register has lanes, taken from
//! consecutive shells of one lmax. Angular work never mixes spheres, so each transform is a small matrix
//! applied to whole registers, and a result does not depend on which spheres share its batch.

#[macro_use]
pub mod transforms;

pub mod basis;
pub mod vectors;
