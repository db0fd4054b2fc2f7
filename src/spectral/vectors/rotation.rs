//! Rotations of whole vectors, which mix the orders of each degree alike in every slot.

use std::f64::consts::PI;

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, Par};

use super::layout::Layout;
use crate::parallel::threads;
use crate::scalar::sums::dot;
use crate::spectral::basis::harmonics::{frame, gauss_legendre, harmonics};

/// The change to axes whose third lies along a given direction.
pub struct Rotation {
    /// The new axes.
    pub axes: [[f64; 3]; 3],
    /// For each degree, the overlaps of the harmonics about the new axes with those about the old.
    overlaps: Vec<Mat<f64>>,
}

fn angles([x, y, z]: [f64; 3]) -> (f64, f64) {
    (x.hypot(y).atan2(z), y.atan2(x))
}

impl Rotation {
    pub fn onto(direction: [f64; 3], lmax: usize) -> Self {
        let [up, first, second] = frame(angles(direction).0, angles(direction).1);
        let axes = [first, second, up];
        let around = 2 * lmax + 1;
        let mut overlaps: Vec<_> = (0..=lmax).map(|l| Mat::zeros(2 * l + 1, 2 * l + 1)).collect();
        for (cos, weight) in gauss_legendre(lmax + 1) {
            for k in 0..around {
                let theta = cos.acos();
                let phi = 2.0 * PI * k as f64 / around as f64;
                let seen = angles(axes.map(|axis| dot(&axis, &frame(theta, phi)[0])));
                let new = harmonics(0, lmax, seen.0, seen.1);
                let old = harmonics(0, lmax, theta, phi);
                for (l, overlaps) in overlaps.iter_mut().enumerate() {
                    *overlaps += Mat::from_fn(2 * l + 1, 2 * l + 1, |i, j| {
                        weight * 2.0 * PI / around as f64 * new[l * l + i].re * old[l * l + j].re
                    });
                }
            }
        }
        Self { axes, overlaps }
    }

    /// Refers each of some states to the new axes.
    pub fn forth(&self, layout: &Layout, states: &mut [f64]) {
        self.apply(layout, states, true);
    }

    pub fn back(&self, layout: &Layout, states: &mut [f64]) {
        self.apply(layout, states, false);
    }

    fn apply(&self, layout: &Layout, states: &mut [f64], forth: bool) {
        let lanes = layout.lanes();
        let count = layout.batches.len();
        let batches = states.chunks_exact_mut(layout.size()).flat_map(|state| layout.split(state));
        threads::for_each(batches, |index, values| {
            let batch = &layout.batches[index % count];
            let mut before = Mat::zeros(lanes, batch.modes());
            for slot in values.chunks_exact_mut(batch.slot_length) {
                let mut slot = MatMut::from_column_major_slice_mut(slot, lanes, batch.modes());
                before.copy_from(&slot);
                for (l, overlaps) in self.overlaps[..=batch.grid.lmax].iter().enumerate() {
                    let matrix = if forth { overlaps.transpose() } else { overlaps.as_ref() };
                    let to = slot.as_mut().subcols_mut(l * l, 2 * l + 1);
                    let from = before.subcols(l * l, 2 * l + 1);
                    matmul(to, Accum::Replace, from, matrix, 1.0, Par::Seq);
                }
            }
        });
    }
}
