//! Radial grids, tensor harmonics, transforms, and fields on a shell.

pub mod field;
pub mod harmonics;
pub mod radial;
pub mod scalar;
pub mod tensor;
