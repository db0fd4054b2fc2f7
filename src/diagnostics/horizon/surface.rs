//! How a surface r = h(θ, φ) sits in the slice. Spatial indices refer to the unit vectors (r, θ, φ).

use std::array::from_fn;

use super::band::{Band, Sample};
use crate::physics::geometry::Geometry;
use crate::physics::indices::Sym4;
use crate::scalar::sums::dot;
use crate::spectral::basis::sphere::Sphere;

type Vector = [f64; 3];
type Matrix = [Vector; 3];

/// The position of ψ_ij among the ten components of ψ_ab.
const PAIR: [[usize; 3]; 3] = [[4, 5, 6], [5, 7, 8], [6, 8, 9]];
/// How many of each component's indices are θ or φ.
const TANGENTIAL: [usize; 10] = [0, 0, 1, 1, 0, 1, 1, 2, 2, 2];

/// The geometry at one point of a surface. Indices A, B refer to the unit vectors of the unit sphere.
pub struct SurfacePoint {
    pub radius: f64,
    /// D_A h.
    pub slope: [f64; 2],
    /// The induced metric q_AB.
    pub metric: [[f64; 2]; 2],
    /// Θ = ∇_i s^i + K_ij s^i s^j - K, the expansion of the outgoing light rays.
    pub expansion: f64,
    /// |∇(r - h)|: the change of h for a unit of proper distance along the normal s^i.
    pub steepness: f64,
    /// ω_A = K_ij s^i e^j_A.
    pub twist: [f64; 2],
    /// H = ∇_i s^i.
    pub mean_curvature: f64,
    /// σ_AB of the outgoing light rays, and the trace-free part of K_AB.
    pub shear: [[f64; 2]; 2],
    pub slice_shear: [[f64; 2]; 2],
    pub normal: Vector,
    pub shift: Vector,
    pub lapse: f64,
}

impl SurfacePoint {
    /// √q, the proper area per solid angle.
    pub fn density(&self) -> f64 {
        (self.metric[0][0] * self.metric[1][1] - self.metric[0][1].powi(2)).sqrt()
    }
}

/// The 3+1 split of ψ_ab, as plain matrices.
pub struct ThreePlusOne {
    pub metric: Matrix,
    pub inverse: Matrix,
    pub shift: Vector,
    pub lapse: f64,
}

impl ThreePlusOne {
    pub fn new(psi: &[f64; 10]) -> Self {
        let Geometry { lapse, shift, spatial_inverse, .. } = Geometry::new(&Sym4(*psi));
        Self {
            metric: spatial(psi),
            inverse: from_fn(|i| from_fn(|j| spatial_inverse[(i, j)])),
            shift,
            lapse,
        }
    }
}

/// The geometry of the surface with the given radius on each ray.
pub fn embed(sphere: &Sphere, band: &Band, radii: &[f64]) -> Vec<SurfacePoint> {
    let samples: Vec<Sample> = radii.iter().enumerate().map(|(ray, &r)| band.at(ray, r)).collect();
    let slopes = sphere.partials(radii, 0);
    let hessian = sphere.gradient(&slopes);
    // Derivatives along the surface; ψ_tt needs none.
    let along: [[Vec<f64>; 2]; 9] = from_fn(|c| {
        let values: Vec<f64> = samples.iter().map(|sample| sample[0][c + 1]).collect();
        sphere.partials(&values, TANGENTIAL[c + 1])
    });
    let point = |(p, sample): (usize, &Sample)| {
        let slope = [slopes[0][p], slopes[1][p]];
        let partial =
            |a: usize| from_fn(|c| if c == 0 { 0.0 } else { along[c - 1][a][p] - slope[a] * sample[1][c] });
        let gradient = flat_gradient(sample, [partial(0), partial(1)], radii[p], sphere.nodes[p].cotangent);
        geometry(sample, &gradient, radii[p], slope, from_fn(|a| from_fn(|b| hessian[2 * a + b][p])))
    };
    samples.iter().enumerate().map(point).collect()
}

/// Φ_kti and Φ_kij for each k, from ∂_θ and ∂_φ / sin θ of the components at a fixed radius.
fn flat_gradient(sample: &Sample, partials: [[f64; 10]; 2], r: f64, cot: f64) -> [(Vector, Matrix); 3] {
    let psi = &sample[0];
    let scale = r.recip();
    let tangential = |a: usize| {
        // What the turning of the unit vectors adds to the derivative of a vector.
        let turn =
            |v: Vector| if a == 0 { [-v[1], v[0], 0.0] } else { [-v[2], -cot * v[2], v[0] + cot * v[1]] };
        let vector = turn(mixed(psi));
        let matrix = spatial(psi).map(turn);
        (
            from_fn(|i| (partials[a][1 + i] + vector[i]) * scale),
            from_fn(|i| from_fn(|j| (partials[a][PAIR[i][j]] + matrix[i][j] + matrix[j][i]) * scale)),
        )
    };
    [(mixed(&sample[1]), spatial(&sample[1])), tangential(0), tangential(1)]
}

/// The expansion of a level set of F = r - h (Gundlach 1998), with K_ij = Π_ij / 2 + Φ_(ij)a t^a.
fn geometry(
    sample: &Sample,
    phi: &[(Vector, Matrix); 3],
    r: f64,
    slope: [f64; 2],
    hessian: [[f64; 2]; 2],
) -> SurfacePoint {
    let ThreePlusOne { metric, inverse, shift, lapse } = ThreePlusOne::new(&sample[0]);
    let over_r = r.recip();
    let over_lapse = lapse.recip();
    let gradient = [1.0, -slope[0] * over_r, -slope[1] * over_r];
    let raised = apply(&inverse, &gradient);
    let steepness = dot(&raised, &gradient).sqrt();
    let normal = raised.map(|c| c / steepness);

    let half: Matrix = from_fn(|i| from_fn(|j| (phi[i].0[j] - dot(&phi[i].1[j], &shift)) * over_lapse));
    let curvature: Matrix = from_fn(|i| from_fn(|j| (sample[2][PAIR[i][j]] + half[i][j] + half[j][i]) / 2.0));
    // ∇_i ∇_j F over the steepness. Along the surface, that is ∇_i s_j.
    let bending: Matrix = from_fn(|i| {
        from_fn(|j| {
            let flat = match (i, j) {
                (0, 0) => 0.0,
                (0, a) | (a, 0) => slope[a - 1],
                _ => (if i == j { r } else { 0.0 }) - hessian[i - 1][j - 1],
            };
            let along_normal: f64 = (0..3).map(|k| normal[k] * phi[k].1[i][j]).sum();
            let connection = (dot(&phi[i].1[j], &normal) + dot(&phi[j].1[i], &normal) - along_normal) / 2.0;
            flat * over_r * over_r / steepness - connection
        })
    });
    let tangents = [[slope[0], r, 0.0], [slope[1], 0.0, r]];
    let along =
        |tensor: &Matrix| tangents.map(|e| apply(tensor, &e)).map(|row| tangents.map(|e| dot(&row, &e)));
    let induced = along(&metric);
    let (mean_curvature, surface_shear) = trace_and_rest(&induced, &along(&bending));
    let (slice_trace, slice_shear) = trace_and_rest(&induced, &along(&curvature));
    let momentum = apply(&curvature, &normal);
    SurfacePoint {
        radius: r,
        slope,
        metric: induced,
        expansion: mean_curvature - slice_trace,
        steepness,
        twist: tangents.map(|e| dot(&momentum, &e)),
        mean_curvature,
        shear: from_fn(|a| from_fn(|b| surface_shear[a][b] - slice_shear[a][b])),
        slice_shear,
        normal,
        shift,
        lapse,
    }
}

/// The trace of a tensor along the surface, and its trace-free part, made symmetric.
fn trace_and_rest(q: &[[f64; 2]; 2], tensor: &[[f64; 2]; 2]) -> (f64, [[f64; 2]; 2]) {
    let mixed = tensor[0][1] + tensor[1][0];
    let trace = (q[1][1] * tensor[0][0] + q[0][0] * tensor[1][1] - q[0][1] * mixed)
        / (q[0][0] * q[1][1] - q[0][1] * q[0][1]);
    (trace, from_fn(|a| from_fn(|b| (tensor[a][b] + tensor[b][a] - trace * q[a][b]) / 2.0)))
}

fn mixed(psi: &[f64; 10]) -> Vector {
    [psi[1], psi[2], psi[3]]
}

fn spatial(psi: &[f64; 10]) -> Matrix {
    from_fn(|i| from_fn(|j| psi[PAIR[i][j]]))
}

fn apply(matrix: &Matrix, vector: &Vector) -> Vector {
    from_fn(|i| dot(&matrix[i], vector))
}
