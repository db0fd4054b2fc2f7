//! The last sphere of a region: ten conditions if its shells are IMEX, and a penalty if they are explicit.

use crate::physics::boundary::Surface;
use crate::physics::geometry::Fields;
use crate::physics::indices::Sym4;
use crate::scalar::Scalar;
use crate::scalar::record::Place;
use crate::setup::OuterBoundary;
use crate::spectral::transforms::pointwise::{Equation, Point};

record! {
    pub struct OuterInputs<S> {
        own: Fields<S>,
        /// The boundary data, or the fields of the explicit shell beyond.
        beyond: Fields<S>,
        /// On an explicit shell alone.
        d_psi: [Sym4<S>; 3],
    }
}

record! {
    pub struct OuterData<S> {
        /// H_a.
        source: [S; 4],
        over_radius: S,
        /// The sphere's quadrature weight.
        weight: S,
        gamma2: S,
    }
}

/// What lies beyond the last sphere of a region.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Beyond {
    Nothing(OuterBoundary),
    ExplicitShell,
}

pub struct Outer {
    pub beyond: Beyond,
    /// γ1, for a penalty.
    pub penalty: Option<f64>,
}

impl Equation for Outer {
    #[inline(always)]
    fn at<P: Point>(&self, point: &mut P) {
        let own = point.input(OuterInputs::own());
        let other = point.input(OuterInputs::beyond());
        let OuterData::<P::Scalar> { source, over_radius, weight, gamma2 } = point.data(Place::START);
        let surface = Surface::new(&own.psi);
        let zero = weight.constant(0.0);
        let change = Fields {
            psi: own.psi.minus(&other.psi),
            pi: own.pi.minus(&other.pi),
            phi: each!(k < 3 => own.phi[k].minus(&other.phi[k])),
        };
        let incoming =
            surface.wave(&change, -1.0, if self.beyond == Beyond::ExplicitShell { gamma2 } else { zero });
        // How far the incoming field is from the one that meets the conditions; an IMEX shell may give any
        // ten numbers that vanish with that.
        let excess = match self.beyond {
            Beyond::ExplicitShell | Beyond::Nothing(OuterBoundary::Frozen) => incoming,
            Beyond::Nothing(OuterBoundary::Dirichlet) if self.penalty.is_none() => change.psi,
            Beyond::Nothing(OuterBoundary::Dirichlet) => surface.dirichlet_excess(&own),
            Beyond::Nothing(OuterBoundary::ConstraintPreserving) => {
                let drift = sym4!(a, b => change.psi[(a, b)] * over_radius);
                let conditions = surface.preserving(&own, &source, &incoming, &drift);
                match self.penalty {
                    None => conditions.as_tensor(),
                    Some(_) => surface.preserving_excess(&own.psi, &conditions),
                }
            }
        };
        let Some(gamma1) = self.penalty else { return point.output(Place::START, excess) };
        let violation = each!(k < 3 => point.input(OuterInputs::d_psi().at(k)).minus(&own.phi[k]));
        let jump = surface.outer_jump(&excess, &violation, weight, gamma2);
        point.output(Place::START, surface.penalty(&jump, weight.constant(1.0), weight, gamma1, gamma2));
    }
}

kernel!(differentiable Outer);
