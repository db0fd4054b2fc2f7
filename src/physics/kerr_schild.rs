//! The Kerr solution in Kerr-Schild coordinates.

use super::geometry::{Fields, Geometry, advect, contract};
use super::harmonic::Gauge;
use super::indices::Sym4;
use crate::spectral::scalar::{Dual, Scalar};

/// A black hole at the origin.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct KerrSchild {
    pub mass: f64,
    /// The dimensionless spin vector.
    pub spin: [f64; 3],
}

/// A vector's components along the unit vectors `frame`.
pub fn in_frame(vector: [f64; 3], frame: &[[f64; 3]; 3]) -> [f64; 3] {
    each!(i < 3 => dot!(k < 3 => frame[i][k], vector[k]))
}

impl KerrSchild {
    /// The same hole, described along the unit vectors `frame`.
    pub fn in_frame(&self, frame: &[[f64; 3]; 3]) -> Self {
        Self { mass: self.mass, spin: in_frame(self.spin, frame) }
    }

    /// ψ_ab = η_ab + 2 M r³ / (r⁴ + (a·x)²) l_a l_b, where r is the Boyer-Lindquist radius.
    pub fn metric<S: Scalar>(&self, x: [S; 3]) -> Sym4<S> {
        let a = self.spin.map(|spin| spin * self.mass);
        let a2 = dot!(k < 3 => a[k], a[k]);
        let axial = x[0] * a[0] + x[1] * a[1] + x[2] * a[2];
        let half = (dot!(k < 3 => x[k], x[k]) + -a2) * 0.5;
        let r2 = half + (half * half).plus(axial, axial).sqrt();
        let r = r2.sqrt();
        let (height, scale) = (axial * r.recip(), (r2 + a2).recip());
        let swirl = each!(i < 3 => x[(i + 1) % 3] * a[(i + 2) % 3] - x[(i + 2) % 3] * a[(i + 1) % 3]);
        let spatial = each!(i < 3 => (swirl[i].plus(r, x[i]) + height * a[i]) * scale);
        let null = [r.constant(1.0), spatial[0], spatial[1], spatial[2]];
        let strength = r * r2 * (r2 * r2).plus(axial, axial).recip() * (2.0 * self.mass);
        sym4!(a, b => strength * null[a] * null[b] + if a != b { 0.0 } else if a == 0 { -1.0 } else { 1.0 })
    }

    /// ψ_ab, Π_ab and Φ_kab at a position.
    pub fn fields<S: Scalar>(&self, x: [S; 3]) -> Fields<S> {
        let moved = [0, 1, 2].map(|k| self.metric(Dual::along(x, k)));
        let psi = Sym4(moved[0].0.map(|c| c.value));
        let phi = moved.map(|metric| Sym4(metric.0.map(|c| c.slope)));
        let normal = Geometry::new(&psi).normal;
        Fields { psi, pi: advect(&each!(k < 3 => -normal[k + 1]), &phi), phi }
    }

    /// The gauge source H_a = -Γ_a that keeps the hole stationary.
    pub fn gauge(&self, x: [f64; 3]) -> Gauge<f64> {
        let moved = [0, 1, 2].map(|k| {
            let fields = self.fields(Dual::along(x, k));
            let geometry = Geometry::new(&fields.psi);
            geometry.christoffel(&fields).map(|gamma| -contract(&geometry.inverse, &gamma))
        });
        Gauge { source: moved[0].map(|c| c.value), gradient: moved.map(|source| source.map(|c| c.slope)) }
    }

    /// The trace of the extrinsic curvature, K = g^ij (½ Π_ij + t^a Φ_ija).
    pub fn mean_curvature<S: Scalar>(&self, x: [S; 3]) -> S {
        let Fields { psi, pi, phi } = self.fields(x);
        let Geometry { normal, spatial_inverse: g, .. } = Geometry::new(&psi);
        dot!(i < 3, j < 3 => g[(i, j)], pi[(i + 1, j + 1)] * 0.5 + dot!(a < 4 => normal[a], phi[i][(j + 1, a)]))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::physics::geometry::gauge_constraint;
    use crate::physics::harmonic::{lower_order, phi_rate, transport};

    #[test]
    fn schwarzschild_has_its_known_mean_curvature() {
        let (hole, r) = (KerrSchild { mass: 2.0, spin: [0.0; 3] }, 7.0f64);
        let exact = 4.0 / (r * r) * (1.0 + 6.0 / r) * (1.0 + 4.0 / r).powf(-1.5);
        assert!((hole.mean_curvature([2.0, 3.0, -6.0]) - exact).abs() < 1e-15);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), ..ProptestConfig::with_cases(32) })]

        #[test]
        fn kerr_is_a_stationary_solution(
            spin in prop::array::uniform3(-0.55..0.55f64),
            x in prop::array::uniform3(1.0..4.0f64),
        ) {
            let hole = KerrSchild { mass: 1.3, spin };
            let (fields, gauge) = (hole.fields(x), hole.gauge(x));
            let moved = [0, 1, 2].map(|k| hole.fields(Dual::along(x, k)));
            let slope = |t: Sym4<Dual<f64>>| Sym4(t.0.map(|c| c.slope));
            let (d_pi, d_phi) = (moved.map(|f| slope(f.pi)), moved.map(|f| f.phi.map(slope)));
            let geometry = Geometry::new(&fields.psi);
            let (gamma, g) = (geometry.christoffel(&fields), geometry.spatial_inverse);
            let divergence = sym4!(a, b => dot!(j < 3, k < 3 => g[(j, k)], d_phi[j][k][(a, b)]));
            let principal = transport(&geometry, &d_pi, &divergence);
            let lower = lower_order(&fields, &geometry, &gamma, &gauge);
            let mut rates = sym4!(a, b => principal[(a, b)] + lower[(a, b)]).0.to_vec();
            rates.extend(transport(&geometry, &fields.phi, &fields.pi).0);
            rates.extend(gauge_constraint(&gauge.source, &geometry, &gamma));
            for j in 0..3 {
                let advected = advect(&geometry.shift, &d_phi.map(|d| d[j]));
                rates.extend(phi_rate(j, &fields, &geometry, [&advected, &d_pi[j], &Sym4([0.0; 10])], 1.0).0);
            }
            prop_assert!(lower.0.iter().any(|term| term.abs() > 1e-4));
            prop_assert!(rates.iter().all(|rate| rate.abs() < 1e-12), "{rates:?}");
        }
    }
}
