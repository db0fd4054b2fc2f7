//! The spin of a horizon, from its approximate Killing vectors.
//!
//! The vectors φ^A = ε^AB D_B z of least shear solve Δ²z + D^A(R D_A z) = -λ Δz. Each of the three lowest,
//! scaled so that ∮ (z - z̄)² dA = A³/48π² as on a Kerr horizon, carries the angular momentum
//! ∮ ω_A φ^A dA / 8π (Lovelace et al. 2008, Appendix A). The spin's size is the root of their squares, and
//! its direction that of the same integral with the coordinates for z (Owen et al. 2019).

use std::array::from_fn;
use std::f64::consts::PI;

use faer::linalg::triangular_solve::{solve_lower_triangular_in_place, solve_upper_triangular_in_place};
use faer::{Mat, Par, Side};

use super::curvature::Intrinsic;
use super::surface::SurfacePoint;
use crate::scalar::sums::{add, dot};
use crate::spectral::basis::harmonics::mode_count;
use crate::spectral::basis::sphere::Sphere;

/// The degree of the trial functions. The spin's error is of second order in what they leave out.
const DEGREE: usize = 8;
/// Where ∮ |ω| bounds the dimensionless spin below `FAINT`, a lower degree gives as small an absolute error.
const FAINT: f64 = 1e-3;
const FAINT_DEGREE: usize = 2;

/// The trial functions of the Rayleigh-Ritz method: the harmonics from l = 1.
pub struct KillingBasis {
    /// Each one's value, two first and four second derivatives on the grid.
    functions: Vec<Vec<Vec<f64>>>,
}

impl KillingBasis {
    pub fn new(sphere: &Sphere) -> Self {
        let modes = mode_count(DEGREE.min(sphere.lmax - 1));
        let function = |mode: usize| {
            let value = vec![sphere.values(&(0..modes).map(|i| f64::from(i == mode)).collect::<Vec<_>>())];
            let slope = sphere.gradient(&value);
            let hessian = sphere.gradient(&slope);
            [value, slope, hessian].concat()
        };
        Self { functions: (1..modes).map(function).collect() }
    }

    /// The angular momentum, or `None` if the induced metric is degenerate.
    pub fn spin(&self, sphere: &Sphere, points: &[SurfacePoint], geometry: &[Intrinsic]) -> Option<[f64; 3]> {
        let n = points.len();
        let area = geometry.iter().map(|point| point.area).sum::<f64>();
        // ω_A ε^AB dA / 8π, to be contracted with D_B z.
        let current: [Vec<f64>; 2] = [(1, -1.0), (0, 1.0)].map(|(a, sign)| {
            let weighted = points.iter().zip(&sphere.nodes).map(|(point, node)| point.twist[a] * node.weight);
            weighted.map(|twist| sign * twist / (8.0 * PI)).collect()
        });
        let bound = 4.0 * current.iter().flatten().map(|c| c.abs()).sum::<f64>();
        let count = if bound < FAINT { mode_count(FAINT_DEGREE) - 1 } else { self.functions.len() };
        let functions = &self.functions[..count];

        let potentials = least_shear(functions, geometry)?;
        let momentum = |k: usize| {
            let mut z = vec![0.0; n];
            let mut integral = 0.0;
            for (f, &weight) in functions.iter().zip(potentials.col_as_slice(k)) {
                add(&mut z, weight, &f[0]);
                integral += weight * (dot(&current[0], &f[1]) + dot(&current[1], &f[2]));
            }
            let moment = |power| z.iter().zip(geometry).map(|(z, g)| z.powi(power) * g.area).sum::<f64>();
            integral * (area.powi(3) / (48.0 * PI * PI) / (moment(2) - moment(1).powi(2) / area)).sqrt()
        };
        let size = (0..3).map(|k| momentum(k).powi(2)).sum::<f64>().sqrt();

        let direction: [f64; 3] = from_fn(|i| {
            let term = |p: usize, a: usize| {
                let point = &points[p];
                let frame = &sphere.nodes[p].frame;
                current[a][p] * (point.slope[a] * frame[0][i] + point.radius * frame[1 + a][i])
            };
            (0..n).map(|p| term(p, 0) + term(p, 1)).sum()
        });
        let length = dot(&direction, &direction).sqrt();
        Some(direction.map(|c| if length > 0.0 { c * size / length } else { 0.0 }))
    }
}

/// The three combinations z with the least ∮ ((Δz)² - R |Dz|²) dA / ∮ |Dz|² dA, as columns.
fn least_shear(functions: &[Vec<Vec<f64>>], geometry: &[Intrinsic]) -> Option<Mat<f64>> {
    let n = geometry.len();
    let count = functions.len();
    // The rows hold Δz, D_θ z and D_φ z; `shear` and `norm` hold what multiplies them in the integrals.
    let [mut trial, mut shear, mut norm] = from_fn(|_| Mat::<f64>::zeros(3 * n, count));
    for (j, f) in functions.iter().enumerate() {
        let trial = trial.col_as_slice_mut(j);
        let shear = shear.col_as_slice_mut(j);
        let norm = norm.col_as_slice_mut(j);
        for (p, g) in geometry.iter().enumerate() {
            let slope = [f[1][p], f[2][p]];
            let hessian = dot(g.inverse.as_flattened(), &[f[3][p], f[4][p], f[5][p], f[6][p]]);
            trial[p] = hessian - dot(&g.connection, &slope);
            shear[p] = g.area * trial[p];
            for (a, row) in [n + p, 2 * n + p].into_iter().enumerate() {
                trial[row] = slope[a];
                norm[row] = g.area * dot(&g.inverse[a], &slope);
                shear[row] = -g.ricci * norm[row];
            }
        }
    }
    let factor = (trial.subrows(n, 2 * n).transpose() * norm.subrows(n, 2 * n)).llt(Side::Lower).ok()?;
    let mut reduced = trial.transpose() * shear;
    solve_lower_triangular_in_place(factor.L(), reduced.as_mut(), Par::Seq);
    solve_lower_triangular_in_place(factor.L(), reduced.as_mut().transpose_mut(), Par::Seq);
    let mut lowest = reduced.self_adjoint_eigen(Side::Lower).ok()?.U().subcols(0, 3).to_owned();
    solve_upper_triangular_in_place(factor.L().transpose(), lowest.as_mut(), Par::Seq);
    Some(lowest)
}
