//! The pointwise equations, wired to the inputs and data of the transforms.
//!
//! Every kernel's first 50 inputs are ψ_ab, Π_ab and Φ_kab, or ∂_k ψ_ab in place of Φ_kab on IMEX shells.

use super::setup::OuterBoundary;
use crate::physics::boundary::Surface;
use crate::physics::geometry::{Fields, Geometry, advect, gauge_constraint};
use crate::physics::harmonic::{Gauge, damping, lower_order, phi_rate, transport};
use crate::physics::indices::Sym4;
use crate::spectral::pointwise::{Kernel, Point};
use crate::spectral::scalar::Scalar;

/// Where later inputs of a shell start. IMEX shells have ∂_j ∂_k ψ_ab after ∂_k Π_ab.
pub mod input {
    pub const D_PI: usize = 50;
    pub const DD_PSI: usize = 80;
    pub const D_PSI: usize = 80;
    pub const D_PHI: usize = 110;
}

/// Where γ0, the explicit γ0 and γ2 start in a shell's data, after H_a and ∂_i H_a.
pub const DAMPING: usize = 16;

#[inline(always)]
pub fn tensor<P: Point>(point: &P, first: usize) -> Sym4<P::Scalar> {
    Sym4(point.inputs(first))
}

#[inline(always)]
pub fn triple<P: Point>(point: &P, first: usize) -> [Sym4<P::Scalar>; 3] {
    each!(k < 3 => tensor(point, first + 10 * k))
}

#[inline(always)]
pub fn fields<P: Point>(point: &P, first: usize) -> Fields<P::Scalar> {
    Fields { psi: tensor(point, first), pi: tensor(point, first + 10), phi: triple(point, first + 20) }
}

#[inline(always)]
pub fn gauge<P: Point>(point: &P) -> Gauge<P::Scalar> {
    Gauge { source: point.data(0), gradient: each!(i < 3 => point.data(4 + 4 * i)) }
}

/// ∂_j ∂_k ψ_ab on an IMEX shell.
#[inline(always)]
pub fn hessian<P: Point>(point: &P, j: usize, k: usize) -> Sym4<P::Scalar> {
    tensor(point, input::DD_PSI + 10 * [[0, 1, 2], [1, 3, 4], [2, 4, 5]][j][k])
}

#[inline(always)]
fn output<P: Point>(point: &mut P, fields: Fields<P::Scalar>) {
    point.output(0, fields.psi.0);
    point.output(10, fields.pi.0);
    each!(k < 3 => point.output(20 + 10 * k, fields.phi[k].0));
}

#[inline(always)]
fn difference<S: Scalar>(x: &Sym4<S>, y: &Sym4<S>) -> Sym4<S> {
    sym4!(a, b => x[(a, b)] - y[(a, b)])
}

#[inline(always)]
fn add_scaled<S: Scalar>(x: &Sym4<S>, factor: S, y: &Sym4<S>) -> Sym4<S> {
    sym4!(a, b => x[(a, b)].plus(factor, y[(a, b)]))
}

/// The principal terms that a [`Volume`] holds.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Principal {
    None,
    SecondOrder,
    FirstOrder { gamma1: f64 },
}

/// Some terms of the rates within a shell.
#[derive(Debug, Clone, Copy)]
pub struct Volume {
    pub principal: Principal,
    pub lower_order: bool,
    /// The weights of the two parts of γ0.
    pub damping: [f64; 2],
}

impl Kernel for Volume {
    #[inline(always)]
    fn at<P: Point>(&self, point: &mut P) {
        let own = fields(point, 0);
        let geometry = Geometry::new(&own.psi);
        let gamma = geometry.christoffel(&own);
        let [implicit, explicit, gamma2] = point.data(DAMPING);
        let constraint = gauge_constraint(&point.data(0), &geometry, &gamma);
        let gamma0 = implicit * self.damping[0] + explicit * self.damping[1];
        let mut rate = damping(&own.psi, &geometry, &constraint, gamma0);
        if self.lower_order {
            let lower = lower_order(&fields(point, 0), &geometry, &gamma, &gauge(point));
            rate = sym4!(a, b => rate[(a, b)] + lower[(a, b)]);
        }
        let (g, zero) = (&geometry.spatial_inverse, gamma2.constant(0.0));
        let mut divergence = Sym4([zero; 10]);
        match self.principal {
            Principal::None => {
                point.output(0, [zero; 10]);
                return point.output(10, rate.0);
            }
            Principal::SecondOrder => {
                point.output(0, transport(&geometry, &triple(point, 20), &tensor(point, 10)).0);
                each!((j, k) in [(0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2)] => {
                    let weight = if j == k { g[(j, k)] } else { g[(j, k)] * 2.0 };
                    divergence = add_scaled(&divergence, weight, &hessian(point, j, k));
                });
            }
            Principal::FirstOrder { gamma1 } => {
                let mut carried = Sym4([zero; 10]);
                each!(j < 3 => {
                    let violation = difference(&tensor(point, input::D_PSI + 10 * j), &tensor(point, 20 + 10 * j));
                    if gamma1 != 0.0 {
                        carried = add_scaled(&carried, geometry.shift[j] * gamma1, &violation);
                    }
                    let d_phi = each!(k < 3 => tensor(point, input::D_PHI + 30 * k + 10 * j));
                    let (advected, across) = (advect(&geometry.shift, &d_phi), advect(&each!(k < 3 => g[(j, k)]), &d_phi));
                    divergence = sym4!(a, b => divergence[(a, b)] + across[(a, b)]);
                    let terms = [&advected, &tensor(point, input::D_PI + 10 * j), &violation];
                    point.output(20 + 10 * j, phi_rate(j, &fields(point, 0), &geometry, terms, gamma2).0);
                });
                let psi_rate = transport(&geometry, &triple(point, input::D_PSI), &tensor(point, 10));
                point.output(0, sym4!(a, b => psi_rate[(a, b)] + carried[(a, b)]).0);
                rate = add_scaled(&rate, gamma2, &carried);
            }
        }
        let principal = transport(&geometry, &triple(point, input::D_PI), &divergence);
        point.output(10, sym4!(a, b => rate[(a, b)] + principal[(a, b)]).0);
    }
}

/// The penalty on a sphere where an explicit shell meets another shell.
///
/// The inputs are the other's fields less the shell's own, and then its own ψ_ab. The data are the side
/// (±1), the quadrature weight and γ2.
pub struct Join {
    pub gamma1: f64,
}

impl Kernel for Join {
    #[inline(always)]
    fn at<P: Point>(&self, point: &mut P) {
        let [side, weight, gamma2] = point.data(0);
        let surface = Surface::new(&tensor(point, 50));
        output(point, surface.penalty(&fields(point, 0), side, weight, self.gamma1, gamma2));
    }
}

/// What lies beyond the last sphere of a region.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Beyond {
    Nothing(OuterBoundary),
    ExplicitShell,
}

/// The ten conditions on the last sphere of an IMEX region, or the penalty on that of an explicit one.
///
/// After its own fields come the initial ones, or those of the explicit shell beyond, and on an explicit
/// shell ∂_k ψ_ab. The data are H_a, 1/r, the quadrature weight and γ2.
pub struct Closing {
    pub beyond: Beyond,
    /// γ1, for a penalty.
    pub penalty: Option<f64>,
}

impl Kernel for Closing {
    #[inline(always)]
    fn at<P: Point>(&self, point: &mut P) {
        let (own, other) = (fields(point, 0), fields(point, 50));
        let [over_radius, weight, gamma2] = point.data(4);
        let (surface, zero) = (Surface::new(&own.psi), weight.constant(0.0));
        let change = Fields {
            psi: difference(&own.psi, &other.psi),
            pi: difference(&own.pi, &other.pi),
            phi: each!(k < 3 => difference(&own.phi[k], &other.phi[k])),
        };
        let incoming =
            surface.wave(&change, -1.0, if self.beyond == Beyond::ExplicitShell { gamma2 } else { zero });
        let excess = match self.beyond {
            Beyond::ExplicitShell | Beyond::Nothing(OuterBoundary::Frozen) => incoming,
            Beyond::Nothing(OuterBoundary::Dirichlet) if self.penalty.is_none() => change.psi,
            Beyond::Nothing(OuterBoundary::Dirichlet) => surface.dirichlet_excess(&own),
            Beyond::Nothing(OuterBoundary::ConstraintPreserving) => {
                let drift = sym4!(a, b => change.psi[(a, b)] * over_radius);
                let conditions = surface.preserving(&own, &point.data(0), &incoming, &drift);
                match self.penalty {
                    None => conditions.as_tensor(),
                    Some(_) => surface.preserving_excess(&own.psi, &conditions),
                }
            }
        };
        let Some(gamma1) = self.penalty else { return point.output(0, excess.0) };
        let violation = each!(k < 3 => difference(&tensor(point, 100 + 10 * k), &own.phi[k]));
        let jump = surface.outer_jump(&excess, &violation, weight, gamma2);
        output(point, surface.penalty(&jump, weight.constant(1.0), weight, gamma1, gamma2));
    }
}
