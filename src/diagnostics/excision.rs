//! Whether anything enters the domain through the excision sphere, where there is no condition.

use std::array::from_fn;

use crate::physics::geometry::Geometry;
use crate::physics::indices::Sym4;
use crate::spectral::basis::sphere::{Sphere, TensorBasis};
use crate::spectral::basis::tensor::TensorType;

pub struct Excision {
    sphere: Sphere,
    metric: TensorBasis,
}

impl Excision {
    pub fn new(lmax: usize) -> Self {
        Self { sphere: Sphere::new(lmax + 2), metric: TensorBasis::new(TensorType::metric()) }
    }

    /// The greatest speed N - β^i s_i of light along the normal s_i into the domain, from ψ_ab on the sphere as
    /// `[slot][mode]`. It is negative while excision is sound.
    pub fn inflow(&self, psi: &[f64]) -> f64 {
        let values = self.sphere.components(&self.metric, psi);
        let n = self.sphere.points();
        let speed = |p: usize| {
            let Geometry { lapse, shift, spatial_inverse, .. } =
                Geometry::new(&Sym4(from_fn(|c| values[c * n + p])));
            lapse - shift[0] / spatial_inverse[(0, 0)].sqrt()
        };
        (0..n).map(speed).fold(f64::NAN, f64::max)
    }
}
