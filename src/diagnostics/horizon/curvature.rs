//! The intrinsic geometry of a surface, against the unit sphere's metric and its derivative D_A.

use std::array::from_fn;

use super::surface::SurfacePoint;
use crate::spectral::basis::sphere::Sphere;

/// The intrinsic geometry at one point.
pub struct Intrinsic {
    /// The weight in ∮ dA.
    pub area: f64,
    /// q^AB.
    pub inverse: [[f64; 2]; 2],
    /// q^AB C^C_AB, where C is the connection of q_AB less that of the unit sphere.
    pub connection: [f64; 2],
    /// The scalar curvature R.
    pub ricci: f64,
}

/// Uses √q R = √q q^AB (δ_AB + C^C_AD C^D_CB - C^C_CD C^D_AB) + D_C [√q (q^AB C^C_AB - q^CB C^A_AB)].
pub fn intrinsic(sphere: &Sphere, points: &[SurfacePoint]) -> Vec<Intrinsic> {
    let metric: [Vec<f64>; 4] = from_fn(|c| points.iter().map(|point| point.metric[c / 2][c % 2]).collect());
    let slopes = sphere.gradient(&metric);
    let sum = |term: &dyn Fn(usize, usize) -> f64| term(0, 0) + term(0, 1) + term(1, 0) + term(1, 1);
    let mut flux = [vec![], vec![]];
    let mut geometry = Vec::with_capacity(points.len());
    for (p, point) in points.iter().enumerate() {
        let q = point.metric;
        let density = point.density();
        let inverse = [[q[1][1], -q[0][1]], [-q[0][1], q[0][0]]].map(|row| row.map(|c| c / density.powi(2)));
        let slope = |c: usize, a: usize, b: usize| slopes[4 * c + 2 * a + b][p];
        let lowered = |d, a, b| (slope(a, b, d) + slope(b, a, d) - slope(d, a, b)) / 2.0;
        let c: [[[f64; 2]; 2]; 2] =
            inverse.map(|up| from_fn(|a| from_fn(|b| up[0] * lowered(0, a, b) + up[1] * lowered(1, a, b))));
        let connection = c.map(|c| sum(&|a, b| inverse[a][b] * c[a][b]));
        let trace: [f64; 2] = from_fn(|b| c[0][0][b] + c[1][1][b]);
        for a in 0..2 {
            flux[a].push(density * (connection[a] - inverse[a][0] * trace[0] - inverse[a][1] * trace[1]));
        }
        let quadratic = sum(&|a, b| inverse[a][b] * sum(&|e, d| c[e][a][d] * c[d][e][b]));
        let ricci =
            inverse[0][0] + inverse[1][1] + quadratic - trace[0] * connection[0] - trace[1] * connection[1];
        geometry.push(Intrinsic { area: density * sphere.nodes[p].weight, inverse, connection, ricci });
    }
    let divergence = sphere.gradient(&flux);
    for (p, point) in geometry.iter_mut().enumerate() {
        point.ricci += (divergence[0][p] + divergence[3][p]) / points[p].density();
    }
    geometry
}
