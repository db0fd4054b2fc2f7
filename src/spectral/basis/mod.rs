//! Chebyshev polynomials in the radius, tensor harmonics on the spheres, and their collocation points.

pub mod angular;
pub mod harmonics;
pub mod radial;
pub mod sphere;
pub mod tensor;
