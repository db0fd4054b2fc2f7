//! The dragging of frames by the spin, as far as it is diagonal in the harmonics about the spin's axis.
//!
//! With ∂_φ the turn about that axis, ∂_t ψ gains Ω ∂_φ ψ and ∂_t Π gains Ω ∂_φ Π + c (∂_r - 1/r) ∂_φ ψ. On the
//! horizon the term in c rivals the radial ones by the factor 2 a m / (r₊ - r₋), so the mean over a sphere, in
//! which it vanishes, is a poor model of the inner shells.

use std::f64::consts::PI;

use faer::Mat;

use crate::physics::geometry::Geometry;
use crate::physics::kerr::{Kerr, length};
use crate::spectral::harmonics::{frame, gauss_legendre, harmonics, mode_index};
use crate::spectral::layout::Layout;

#[derive(Clone)]
pub struct Dragging {
    /// The first so many of the rank's shells have a block for each order.
    pub shells: usize,
    /// On their spheres, Ω = β^φ and c = -2 N g^rφ.
    pub turning: Vec<f64>,
    pub cross: Vec<f64>,
    /// For each degree, from the real harmonics about z to those about the spin.
    pub to_spin: Vec<Mat<f64>>,
    /// For each degree, ∂_φ on the real harmonics about z, as (to, from, weight).
    generators: Vec<Vec<(usize, usize, f64)>>,
}

/// Ω and c on a sphere, at the latitude where cos²θ has its mean.
fn coefficients(hole: &Kerr, radius: f64) -> [f64; 2] {
    let (upright, [sin, cos]) =
        (Kerr { spin: [0.0, 0.0, length(hole.spin)], ..*hole }, [2.0, 1.0].map(|x: f64| (x / 3.0).sqrt()));
    let Geometry { lapse, shift, spatial_inverse: g, .. } =
        Geometry::new(&upright.metric([radius * sin, 0.0, radius * cos]));
    [shift[1], -2.0 * lapse * (sin * g[(0, 1)] + cos * g[(2, 1)])].map(|x| x / (radius * sin))
}

/// The overlaps of the harmonics about an axis with those about z.
fn rotations(axis: [f64; 3], lmax: usize) -> Vec<Mat<f64>> {
    let angles = |[x, y, z]: [f64; 3]| (x.hypot(y).atan2(z), y.atan2(x));
    let [up, first, second] = frame(angles(axis).0, angles(axis).1);
    let (mut all, around): (Vec<_>, _) =
        ((0..=lmax).map(|l| Mat::zeros(2 * l + 1, 2 * l + 1)).collect(), 2 * lmax + 1);
    for ((cos, weight), k) in
        gauss_legendre(lmax + 1).into_iter().flat_map(|ring| (0..around).map(move |k| (ring, k)))
    {
        let (theta, phi) = (cos.acos(), 2.0 * PI * k as f64 / around as f64);
        let seen =
            angles([first, second, up].map(|unit| crate::scalar::sums::dot(&unit, &frame(theta, phi)[0])));
        let (own, about_z) = (harmonics(0, lmax, seen.0, seen.1), harmonics(0, lmax, theta, phi));
        for (l, overlaps) in all.iter_mut().enumerate() {
            *overlaps += Mat::from_fn(2 * l + 1, 2 * l + 1, |i, j| {
                weight * 2.0 * PI / around as f64 * own[l * l + i].re * about_z[l * l + j].re
            });
        }
    }
    all
}

impl Dragging {
    /// For the first so many `shells` of a layout, about a hole of mass 1.
    pub fn new(hole: &Kerr, layout: &Layout, shells: usize) -> Self {
        let spheres = shells.checked_sub(1).map_or(0, |last| layout.spheres_of(last).end);
        let (turning, cross) = layout.radii[..spheres].iter().map(|&r| coefficients(hole, r).into()).unzip();
        let to_spin = (0..shells)
            .map(|shell| layout.lmax_of(shell))
            .max()
            .map_or(vec![], |lmax| rotations(hole.spin, lmax));
        let generator =
            |(l, to_spin): (usize, &Mat<f64>)| {
                let own = Mat::from_fn(2 * l + 1, 2 * l + 1, |i, j| {
                    if i + j == 2 * l { i as f64 - l as f64 } else { 0.0 }
                });
                let (matrix, first) = (to_spin.transpose() * own * to_spin, mode_index(l, -(l as isize)));
                let entries = (0..=2 * l).flat_map(|i| (0..=2 * l).map(move |j| (i, j)));
                entries
                    .filter(|&at| matrix[at].abs() > 1e-12)
                    .map(|(i, j)| (first + i, first + j, matrix[(i, j)]))
                    .collect()
            };
        Self {
            generators: to_spin.iter().enumerate().map(generator).collect(),
            shells,
            turning,
            cross,
            to_spin,
        }
    }

    /// Adds Ω ∂_φ `x`, times a `factor` for each sphere, to some slots of a batch.
    pub fn add(
        &self,
        layout: &Layout,
        batch: usize,
        factor: impl Fn(usize) -> f64,
        x: &[f64],
        out: &mut [f64],
    ) {
        let (batch, lanes) = (&layout.batches[batch], layout.lanes());
        if batch.spheres.start >= self.turning.len() {
            return;
        }
        let rates =
            batch.register(|sphere| self.turning.get(sphere).map_or(0.0, |rate| rate * factor(sphere)));
        for (out, x) in out.chunks_exact_mut(batch.slot_length).zip(x.chunks_exact(batch.slot_length)) {
            for &(to, from, weight) in self.generators[..=batch.grid.lmax].iter().flatten() {
                for ((out, x), rate) in out[to * lanes..].iter_mut().zip(&x[from * lanes..]).zip(&rates) {
                    *out += weight * rate * x;
                }
            }
        }
    }
}
