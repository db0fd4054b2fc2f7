//! The fields in a thin range of radii, as short Chebyshev series on each ray of the horizon's grid.

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatRef, Par};

use crate::spectral::basis::harmonics::mode_count;
use crate::spectral::basis::radial::RadialGrid;
use crate::spectral::basis::sphere::{Sphere, TensorBasis};
use crate::spectral::vectors::field::ShellField;

/// The least ln(outer/inner) of a patch: in a thinner one, rounding would spoil the radial derivative.
const THINNEST: f64 = 4e-3;
/// The size of the first Chebyshev term dropped from ψ_ab, which gets differentiated, and from r Π_ab.
const NEGLIGIBLE: [f64; 2] = [2e-14, 4e-12];

/// The frame components of ψ_ab, ∂_r ψ_ab and the spatial part of Π_ab at one point.
pub type Sample = [[f64; 10]; 3];

/// One shell's share of a band, in harmonic coefficients. This is all that travels between ranks.
pub struct Patch {
    radii: [f64; 2],
    /// ψ_ab and Π_ab, as `[term][slot][mode]`.
    series: [Vec<f64>; 2],
}

impl Patch {
    /// Cuts the range `radii` and the harmonics up to `degree` from a shell's ψ_ab and Π_ab.
    pub fn cut(fields: &[ShellField; 2], radii: [f64; 2], degree: usize) -> Self {
        let grid = &fields[0].grid;
        let n = fields[0].grid.points();
        let inner = radii[0].min(grid.outer() / THINNEST.exp()).max(grid.inner());
        let outer = radii[1].max(inner * THINNEST.exp()).min(grid.outer());
        let patch = RadialGrid::new(inner, outer, n);
        let rows: Vec<Vec<f64>> = patch.radii.iter().map(|&r| grid.interpolation(r)).collect();
        let restriction = patch.to_chebyshev() * Mat::from_fn(n, n, |i, j| rows[i][j]);
        let series = |field: &ShellField, negligible: f64| {
            let modes = mode_count(degree);
            let mut terms = Mat::<f64>::zeros(field.tensor.size() * modes, n);
            for (slot, values) in field.coefficients.chunks_exact(mode_count(field.lmax) * n).enumerate() {
                let held = modes.min(mode_count(field.lmax));
                let values = MatRef::from_row_major_slice(&values[..held * n], held, n);
                let out = terms.subrows_mut(slot * modes, held);
                matmul(out, Accum::Replace, values, restriction.transpose(), 1.0, Par::Seq);
            }
            let matters =
                |k: &usize| terms.col_as_slice(*k).iter().any(|c| c.abs() > negligible || c.is_nan());
            // One small term may be an accident of symmetry; two in a row end the series.
            let count = (1..n).find(|&k| !(k..n.min(k + 2)).any(|k| matters(&k))).unwrap_or(n);
            (0..count).map(|k| terms.col_as_slice(k)).collect::<Vec<_>>().concat()
        };
        let series = [series(&fields[0], NEGLIGIBLE[0]), series(&fields[1], NEGLIGIBLE[1] / inner)];
        Self { radii: [inner, outer], series }
    }

    pub fn to_message(&self) -> Vec<f64> {
        [&self.radii[..], &[self.series[0].len() as f64], &self.series[0], &self.series[1]].concat()
    }

    pub fn from_message(message: &[f64]) -> Self {
        let (psi, pi) = message[3..].split_at(message[2] as usize);
        Self { radii: [message[0], message[1]], series: [psi.to_vec(), pi.to_vec()] }
    }
}

/// Adjoining patches, evaluated on the rays.
pub struct Band {
    pieces: Vec<Stretch>,
}

struct Stretch {
    radii: [f64; 2],
    /// ψ_ab and Π_ab, as `[term][component][ray]`.
    series: [Vec<Vec<f64>>; 2],
}

impl Band {
    /// The patches go outward, and hold harmonics up to `lmax`.
    pub fn new(patches: &[Patch], lmax: usize, sphere: &Sphere, metric: &TensorBasis) -> Self {
        let on_rays = |series: &Vec<f64>| {
            let terms = series.chunks_exact(10 * mode_count(lmax));
            terms.map(|term| sphere.components(metric, term)).collect()
        };
        let piece =
            |patch: &Patch| Stretch { radii: patch.radii, series: patch.series.each_ref().map(on_rays) };
        Self { pieces: patches.iter().map(piece).collect() }
    }

    pub fn covers(&self, [inner, outer]: [f64; 2]) -> bool {
        self.pieces[0].radii[0] <= inner && outer <= self.pieces[self.pieces.len() - 1].radii[1]
    }

    /// The fields where a ray reaches the radius `r`.
    pub fn at(&self, ray: usize, r: f64) -> Sample {
        let last = self.pieces.len() - 1;
        let piece = &self.pieces[self.pieces[..last].partition_point(|piece| piece.radii[1] < r)];
        let scale = 2.0 / (piece.radii[1] / piece.radii[0]).ln();
        let x = scale * (r / piece.radii[0]).ln() - 1.0;
        let [psi, pi] = &piece.series;
        let rays = psi[0].len() / 10;
        let mut sample = [[0.0; 10]; 3];
        // T_k, T_(k-1) and their slopes.
        let mut t = 1.0;
        let mut t_below = x;
        let mut slope = 0.0;
        let mut slope_below = 1.0;
        for k in 0..psi.len().max(pi.len()) {
            if let Some(term) = psi.get(k) {
                for c in 0..10 {
                    sample[0][c] += t * term[c * rays + ray];
                    sample[1][c] += slope * term[c * rays + ray];
                }
            }
            if let Some(term) = pi.get(k) {
                (4..10).for_each(|c| sample[2][c] += t * term[c * rays + ray]);
            }
            (slope, slope_below) = (2.0 * (t + x * slope) - slope_below, slope);
            (t, t_below) = (2.0 * x * t - t_below, t);
        }
        sample[1] = sample[1].map(|slope| slope * scale / r);
        sample
    }
}
