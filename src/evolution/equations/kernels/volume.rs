//! The rates within a shell.

use crate::physics::fields::field_operands;
use crate::physics::geometry::{Fields, Geometry, advect, gauge_constraint};
use crate::physics::harmonic::{Gauge, damping, lower_order, phi_rate, transport};
use crate::physics::indices::{Sym3, Sym4};
use crate::spectral::transforms::pointwise::{Equation, Point};
use crate::spectral::transforms::transform::Operand;

record! {
    /// The inputs on an IMEX shell, where Φ_kab is ∂_k ψ_ab.
    pub struct SecondOrder<S> {
        fields: Fields<S>,
        d_pi: [Sym4<S>; 3],
        dd_psi: Sym3<Sym4<S>>,
    }
}

record! {
    /// The inputs on an explicit shell. They start like those of [`SecondOrder`].
    pub struct FirstOrder<S> {
        fields: Fields<S>,
        d_pi: [Sym4<S>; 3],
        d_psi: [Sym4<S>; 3],
        /// ∂_j Φ_kab as `[j][k]`.
        d_phi: [[Sym4<S>; 3]; 3],
    }
}

/// The operands that make the inputs of either kind.
pub fn operands(first_order: bool) -> Vec<Operand> {
    let [d_psi, d_pi, d_phi] = field_operands(0, first_order, 1);
    let derivatives = if first_order { vec![d_pi, d_psi, d_phi] } else { vec![d_pi, d_phi] };
    [&field_operands(0, first_order, 0)[..], &derivatives].concat()
}

record! {
    /// The fixed data of a shell.
    pub struct ShellData<S> {
        gauge: Gauge<S>,
        gamma0: S,
        gamma0_explicit: S,
        gamma2: S,
    }
}

/// The principal terms that a [`Volume`] holds.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Principal {
    None,
    SecondOrder,
    FirstOrder { gamma1: f64 },
}

/// Some terms of the rates. Its outputs are those of the fields that the shell evolves.
#[derive(Debug, Clone, Copy)]
pub struct Volume {
    pub principal: Principal,
    pub lower_order: bool,
    /// Whether it holds the damping by `gamma0`, and by `gamma0_explicit`.
    pub implicit_damping: bool,
    pub explicit_damping: bool,
}

impl Equation for Volume {
    #[inline(always)]
    fn at<P: Point>(&self, point: &mut P) {
        // The fields are loaded anew where they are needed, which keeps fewer of them in registers.
        let own = point.input(SecondOrder::fields());
        let geometry = Geometry::new(&own.psi);
        let gamma = geometry.christoffel(&own);
        let constraint = gauge_constraint(&point.data(ShellData::gauge()).source, &geometry, &gamma);
        let gamma0 = point.data(ShellData::gamma0()) * f64::from(u8::from(self.implicit_damping))
            + point.data(ShellData::gamma0_explicit()) * f64::from(u8::from(self.explicit_damping));
        let mut rate = damping(&own.psi, &geometry, &constraint, gamma0);
        if self.lower_order {
            let own = point.input(SecondOrder::fields());
            let gauge = point.data(ShellData::gauge());
            rate = rate.plus(&lower_order(&own, &geometry, &gamma, &gauge));
        }
        let g = &geometry.spatial_inverse;
        let zero = Sym4::zeros(gamma0);
        let mut divergence = zero;
        match self.principal {
            Principal::None => {
                point.output(Fields::psi(), zero);
                return point.output(Fields::pi(), rate);
            }
            Principal::SecondOrder => {
                let Fields { pi, phi, .. } = point.input(SecondOrder::fields());
                point.output(Fields::psi(), transport(&geometry, &phi, &pi));
                each!((j, k) in [(0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2)] => {
                    let weight = if j == k { g[(j, k)] } else { g[(j, k)] * 2.0 };
                    divergence = divergence.plus_scaled(weight, &point.input(SecondOrder::dd_psi().at(j, k)));
                });
            }
            Principal::FirstOrder { gamma1 } => {
                let mut carried = zero;
                let gamma2 = point.data(ShellData::gamma2());
                each!(j < 3 => {
                    let own = point.input(FirstOrder::fields());
                    let violation = point.input(FirstOrder::d_psi().at(j)).minus(&own.phi[j]);
                    if gamma1 != 0.0 {
                        carried = carried.plus_scaled(geometry.shift[j] * gamma1, &violation);
                    }
                    let d_phi = each!(k < 3 => point.input(FirstOrder::d_phi().at(k).at(j)));
                    let advected = advect(&geometry.shift, &d_phi);
                    divergence = divergence.plus(&advect(&each!(k < 3 => g[(j, k)]), &d_phi));
                    let terms = [&advected, &point.input(FirstOrder::d_pi().at(j)), &violation];
                    let rate = phi_rate(j, &point.input(FirstOrder::fields()), &geometry, terms, gamma2);
                    point.output(Fields::phi().at(j), rate);
                });
                let d_psi = point.input(FirstOrder::d_psi());
                let pi = point.input(FirstOrder::fields()).pi;
                point.output(Fields::psi(), transport(&geometry, &d_psi, &pi).plus(&carried));
                rate = rate.plus_scaled(gamma2, &carried);
            }
        }
        let principal = transport(&geometry, &point.input(SecondOrder::d_pi()), &divergence);
        point.output(Fields::pi(), rate.plus(&principal));
    }
}

kernel!(differentiable Volume);
