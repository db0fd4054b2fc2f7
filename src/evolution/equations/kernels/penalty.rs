//! The penalty on a sphere where an explicit shell meets another shell.

use crate::physics::boundary::Surface;
use crate::physics::geometry::Fields;
use crate::physics::indices::Sym4;
use crate::scalar::record::Place;
use crate::spectral::transforms::pointwise::{Equation, Point};

record! {
    pub struct FaceInputs<S> {
        /// The other shell's fields less the shell's own.
        jump: Fields<S>,
        psi: Sym4<S>,
    }
}

record! {
    pub struct FaceData<S> {
        /// +1 on a shell's outer sphere, -1 on its inner one.
        side: S,
        /// The sphere's quadrature weight.
        weight: S,
        gamma2: S,
    }
}

pub struct Penalty {
    pub gamma1: f64,
}

impl Equation for Penalty {
    #[inline(always)]
    fn at<P: Point>(&self, point: &mut P) {
        let FaceData::<P::Scalar> { side, weight, gamma2 } = point.data(Place::START);
        let surface = Surface::new(&point.input(FaceInputs::psi()));
        let jump = point.input(FaceInputs::jump());
        point.output(Place::START, surface.penalty(&jump, side, weight, self.gamma1, gamma2));
    }
}

kernel!(differentiable Penalty);
