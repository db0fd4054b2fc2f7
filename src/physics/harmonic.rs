//! The generalized harmonic equations (Lindblom et al. 2006, Eqs. 35-37), term by term.
//!
//! ```text
//! ∂_t ψ_ab  = V^k ∂_k ψ_ab - N Π_ab + γ1 V^k C_kab
//! ∂_t Π_ab  = V^k ∂_k Π_ab - N g^jk ∂_j Φ_kab + lower + damping + γ1 γ2 V^k C_kab
//! ∂_t Φ_jab = V^k ∂_k Φ_jab - N ∂_j Π_ab + ½ N t^c t^d Φ_jcd Π_ab + N g^km t^c Φ_jkc Φ_mab + N γ2 C_jab
//! ```
//! with C_kab = ∂_k ψ_ab - Φ_kab, which vanishes identically on IMEX shells.

use super::geometry::{Fields, Geometry, advect, along};
use super::indices::Sym4;
use crate::scalar::Scalar;

record! {
    /// The gauge source H_a and its gradient ∂_i H_a. It does not depend on time.
    pub struct Gauge<S> {
        source: [S; 4],
        gradient: [[S; 4]; 3],
    }
}

/// V^k ∂_k f_ab - N `other`_ab: the form of the principal part of every equation.
#[inline(always)]
pub fn transport<S: Scalar>(geometry: &Geometry<S>, gradient: &[Sym4<S>; 3], other: &Sym4<S>) -> Sym4<S> {
    let advected = advect(&geometry.shift, gradient);
    sym4!(a, b => geometry.lapse.neg_mul_add(other[(a, b)], advected[(a, b)]))
}

/// ψ^cd T_da, as `[a][c]`.
#[inline(always)]
pub fn raise<S: Scalar>(geometry: &Geometry<S>, tensor: &Sym4<S>) -> [[S; 4]; 4] {
    each!(a < 4 => each!(c < 4 => dot!(d < 4 => geometry.inverse[(c, d)], tensor[(d, a)])))
}

/// The terms of ∂_t Π_ab that are neither principal nor damping:
///
/// ```text
/// 2N ψ^cd (g^jk Φ_jca Φ_kdb - Π_ca Π_db - ψ^ef Γ_ace Γ_bdf) - 2N ∇_(a H_b)
///     - ½ N t^c t^d Π_cd Π_ab - N t^c Π_cj g^jk Φ_kab
/// ```
#[inline(always)]
pub fn lower_order<S: Scalar>(
    fields: &Fields<S>,
    geometry: &Geometry<S>,
    gamma: &[Sym4<S>; 4],
    gauge: &Gauge<S>,
) -> Sym4<S> {
    let Fields { pi, phi, .. } = fields;
    let g = &geometry.spatial_inverse;
    let source_up = along(&gauge.source, &geometry.inverse);
    let mixed = each!(a < 4 => raise(geometry, &gamma[a]));
    let mut half = sym4!(a, b => dot!(c < 4 => source_up[c], gamma[c][(a, b)])
        - dot!(c < 4, d < 4 => mixed[a][c][d], mixed[b][d][c]));

    let pi_normal = along(&geometry.normal, pi);
    let stretch = dot!(c < 4 => geometry.normal[c], pi_normal[c]) * 0.25;
    let pi_mixed = raise(geometry, pi);
    half = sym4!(a, b => stretch.neg_mul_add(pi[(a, b)], half[(a, b)]) - dot!(c < 4 => pi_mixed[a][c], pi[(c, b)]));

    each!(j < 3 => {
        let phi_up = advect(&each!(k < 3 => g[(j, k)]), phi);
        let phi_mixed = raise(geometry, &phi[j]);
        let drag = pi_normal[j + 1] * 0.5;
        half = sym4!(a, b => drag.neg_mul_add(phi_up[(a, b)], half[(a, b)])
            + dot!(c < 4 => phi_mixed[a][c], phi_up[(c, b)]));
    });

    let slope = &gauge.gradient;
    sym4!(a, b => geometry.lapse * match (a.checked_sub(1), b.checked_sub(1)) {
        (Some(i), Some(j)) => half[(a, b)] + half[(a, b)] - slope[i][b] - slope[j][a],
        (None, Some(j)) => half[(a, b)] + half[(a, b)] - slope[j][a],
        _ => half[(a, b)] + half[(a, b)],
    })
}

/// The damping term γ0 N (2 t_(a C_b) - ψ_ab t^c C_c) of ∂_t Π_ab.
#[inline(always)]
pub fn damping<S: Scalar>(psi: &Sym4<S>, geometry: &Geometry<S>, constraint: &[S; 4], gamma0: S) -> Sym4<S> {
    let strength = -(gamma0 * geometry.lapse);
    let normal_part = strength * dot!(c < 4 => geometry.normal[c], constraint[c]);
    let time_part = strength * geometry.lapse;
    sym4!(a, b => match (a, b) {
        (0, 0) => (time_part + time_part).mul_add(constraint[b], psi[(a, b)] * normal_part),
        (0, _) => time_part.mul_add(constraint[b], psi[(a, b)] * normal_part),
        _ => psi[(a, b)] * normal_part,
    })
}

/// ∂_t Φ_jab for one j, from `advected` = V^k ∂_k Φ_jab, `slope` = ∂_j Π_ab and `violation` = C_jab.
#[inline(always)]
pub fn phi_rate<S: Scalar>(
    j: usize,
    Fields { pi, phi, .. }: &Fields<S>,
    geometry: &Geometry<S>,
    [advected, slope, violation]: [&Sym4<S>; 3],
    gamma2: S,
) -> Sym4<S> {
    let phi_normal = along(&geometry.normal, &phi[j]);
    let stretch = dot!(c < 4 => geometry.normal[c], phi_normal[c]) * 0.5;
    let turn = each!(m < 3 => dot!(k < 3 => geometry.spatial_inverse[(m, k)], phi_normal[k + 1]));
    let turned = advect(&turn, phi);
    sym4!(a, b => geometry.lapse.mul_add(gamma2.mul_add(violation[(a, b)], stretch.mul_add(pi[(a, b)], turned[(a, b)])) - slope[(a, b)], advected[(a, b)]))
}
