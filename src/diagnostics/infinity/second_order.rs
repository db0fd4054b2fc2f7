//! What the master functions of linear theory miss of the strain, even at infinity.
//!
//! There the Zerilli-Moncrief function measures Bondi's mass aspect, and the rate of the area of the spheres. Both
//! have terms in the square of the wave. By Bondi's balance law, with M = 1,
//!
//! ```text
//! r h_lm = (that of the master functions) + √((l-2)! / (l+2)!) [∫ |r ∂_u h|² du - ∂_u |r h|²]_lm
//! ```
//! in scalar harmonics. The integral is the nonlinear memory (Christodoulou 1991; Mitman et al. 2021).

use std::f64::consts::PI;

use faer::{Mat, c64};

use super::modes;
use crate::spectral::basis::harmonics::{gauss_legendre, wigner};

/// The rows that are on the sphere at once.
const CHUNK: usize = 256;
/// Central differences of orders 2, 4, 6 and 8.
const DIFFERENCES: [&[f64]; 4] = [
    &[1.0 / 2.0],
    &[2.0 / 3.0, -1.0 / 12.0],
    &[3.0 / 4.0, -3.0 / 20.0, 1.0 / 60.0],
    &[4.0 / 5.0, -1.0 / 5.0, 4.0 / 105.0, -1.0 / 280.0],
];

/// The derivative down each column of at least three rows, `step` apart.
pub fn rate(values: &Mat<c64>, step: f64) -> Mat<c64> {
    let last = values.nrows() - 1;
    Mat::from_fn(last + 1, values.ncols(), |i, mode| {
        let at = |row: usize| values[(row, mode)] / step;
        match i.min(last - i).min(DIFFERENCES.len()) {
            0 if i == 0 => 2.0 * at(1) - 1.5 * at(0) - 0.5 * at(2),
            0 => 1.5 * at(last) - 2.0 * at(last - 1) + 0.5 * at(last - 2),
            reach => {
                (1..).zip(DIFFERENCES[reach - 1]).map(|(k, weight)| weight * (at(i + k) - at(i - k))).sum()
            }
        }
    })
}

/// What is to be added to a strain that has a row for each time and a column for each of the [`modes`].
pub fn correction(strain: &Mat<c64>, lmax: usize, step: f64) -> Mat<c64> {
    let rings = gauss_legendre(3 * lmax / 2 + 1);
    let around = 3 * lmax + 1;
    let all: Vec<_> = modes(lmax).collect();
    // ₋ₛY_lm, as `[mode][point]`.
    let harmonics = |spin: isize| {
        let mut values = Mat::<c64>::zeros(all.len(), rings.len() * around);
        for (mode, &(l, m)) in all.iter().enumerate() {
            for (ring, (cos, _)) in rings.iter().enumerate() {
                let size = ((2 * l + 1) as f64 / (4.0 * PI)).sqrt() * wigner(m, spin, l, cos.acos())[l];
                for k in 0..around {
                    values[(mode, ring * around + k)] =
                        c64::from_polar(size, 2.0 * PI * (m * k as isize) as f64 / around as f64);
                }
            }
        }
        values
    };
    let synthesis = harmonics(2);
    let scalars = harmonics(0);
    let analysis = Mat::from_fn(scalars.ncols(), all.len(), |point, mode| {
        let l = all[mode].0;
        let weight = rings[point / around].1 * 2.0 * PI / around as f64;
        scalars[(mode, point)].conj() * weight / (((l - 1) * l * (l + 1) * (l + 2)) as f64).sqrt()
    });
    let square = |wave: &Mat<c64>| {
        let mut projected = Mat::zeros(wave.nrows(), wave.ncols());
        for start in (0..wave.nrows()).step_by(CHUNK) {
            let rows = CHUNK.min(wave.nrows() - start);
            let values = wave.subrows(start, rows) * &synthesis;
            let squares =
                Mat::from_fn(rows, values.ncols(), |i, point| c64::from(values[(i, point)].norm_sqr()));
            projected.subrows_mut(start, rows).copy_from(squares * &analysis);
        }
        projected
    };
    let flux = square(&rate(strain, step));
    // The trapezoid rule, with the first term of Euler and Maclaurin.
    let mut total = -rate(&(square(strain) + &flux * faer::Scale(c64::from(step * step / 12.0))), step);
    for mode in 0..all.len() {
        let mut memory = c64::ZERO;
        for i in 1..flux.nrows() {
            memory += step * (flux[(i - 1, mode)] + flux[(i, mode)]) / 2.0;
            total[(i, mode)] += memory;
        }
    }
    total
}
