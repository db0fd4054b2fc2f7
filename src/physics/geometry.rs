//! The 3+1 split of a metric, and its Christoffel symbols.

use super::indices::{Sym3, Sym4};
use crate::scalar::Scalar;

record! {
    /// The metric ψ_ab with its derivatives Π_ab = -t^c ∂_c ψ_ab and Φ_kab = ∂_k ψ_ab.
    pub struct Fields<S> {
        psi: Sym4<S>,
        pi: Sym4<S>,
        phi: [Sym4<S>; 3],
    }
}

/// What follows from the metric alone.
pub struct Geometry<S> {
    pub lapse: S,
    pub shift: [S; 3],
    /// t^a. The one-form t_a is (-lapse, 0, 0, 0).
    pub normal: [S; 4],
    /// g^ij.
    pub spatial_inverse: Sym3<S>,
    /// ψ^ab.
    pub inverse: Sym4<S>,
}

/// The inverse and the determinant of a spatial metric.
#[inline(always)]
pub fn invert<S: Scalar>(g: &Sym3<S>) -> (Sym3<S>, S) {
    let cofactor = sym3!(i, j => g[((i + 1) % 3, (j + 2) % 3)].neg_mul_add(g[((i + 2) % 3, (j + 1) % 3)], g[((i + 1) % 3, (j + 1) % 3)] * g[((i + 2) % 3, (j + 2) % 3)]));
    let determinant = dot!(k < 3 => g[(0, k)], cofactor[(0, k)]);
    let scale = determinant.recip();
    (sym3!(i, j => cofactor[(i, j)] * scale), determinant)
}

/// A^ab B_ab.
#[inline(always)]
pub fn contract<S: Scalar>(up: &Sym4<S>, down: &Sym4<S>) -> S {
    let above = dot!(k < 3 => up[(0, k + 1)], down[(0, k + 1)])
        + dot!(k < 3 => up[(k + 1, (k + 1) % 3 + 1)], down[(k + 1, (k + 1) % 3 + 1)]);
    dot!(a < 4 => up[(a, a)], down[(a, a)]) + above + above
}

/// v^b T_ba.
#[inline(always)]
pub fn along<S: Scalar>(vector: &[S; 4], tensor: &Sym4<S>) -> [S; 4] {
    each!(a < 4 => dot!(b < 4 => vector[b], tensor[(b, a)]))
}

/// v^k T_kab.
#[inline(always)]
pub fn advect<S: Scalar>(vector: &[S; 3], tensor: &[Sym4<S>; 3]) -> Sym4<S> {
    sym4!(a, b => dot!(k < 3 => vector[k], tensor[k][(a, b)]))
}

impl<S: Scalar> Geometry<S> {
    #[inline(always)]
    pub fn new(psi: &Sym4<S>) -> Self {
        let (g, _) = invert(&sym3!(i, j => psi[(i + 1, j + 1)]));
        let shift = each!(i < 3 => dot!(j < 3 => g[(i, j)], psi[(0, j + 1)]));
        let lapse = (dot!(i < 3 => shift[i], psi[(0, i + 1)]) - psi[(0, 0)]).sqrt();
        let rate = lapse.recip();
        let normal = [rate, shift[0] * -rate, shift[1] * -rate, shift[2] * -rate];
        let inverse = sym4!(a, b => match (a.checked_sub(1), b.checked_sub(1)) {
            (Some(i), Some(j)) => normal[a].neg_mul_add(normal[b], g[(i, j)]),
            _ => -rate * normal[b],
        });
        Self { lapse, shift, normal, spatial_inverse: g, inverse }
    }

    /// Γ_abc, with the time derivatives taken from Π and Φ.
    #[inline(always)]
    pub fn christoffel(&self, fields: &Fields<S>) -> [Sym4<S>; 4] {
        let advected = advect(&self.shift, &fields.phi);
        let rate = sym4!(a, b => self.lapse.neg_mul_add(fields.pi[(a, b)], advected[(a, b)]));
        let d = [&rate, &fields.phi[0], &fields.phi[1], &fields.phi[2]];
        each!(a < 4 => sym4!(b, c => if a == b {
            d[c][(a, a)] * 0.5
        } else if a == c {
            d[b][(a, a)] * 0.5
        } else {
            (d[b][(a, c)] + d[c][(a, b)] - d[a][(b, c)]) * 0.5
        }))
    }
}

/// The gauge constraint C_a = H_a + Γ_a (Lindblom et al. 2006, Eq. 40).
#[inline(always)]
pub fn gauge_constraint<S: Scalar>(source: &[S; 4], geometry: &Geometry<S>, gamma: &[Sym4<S>; 4]) -> [S; 4] {
    each!(a < 4 => source[a] + contract(&geometry.inverse, &gamma[a]))
}
