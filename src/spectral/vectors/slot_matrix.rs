//! A matrix on the slots of each sphere, applied to batches.

use pulp::Simd;

use super::batch::Batch;
use crate::scalar::simd::{registers, registers_mut};

/// One sparse matrix per sphere, all with the same pattern, and the same for every mode.
pub struct SlotMatrix {
    /// The (row, column) of each entry.
    pattern: Vec<(usize, usize)>,
    /// For each batch, its modes, and its entries as `[entry][lane]`.
    batches: Vec<(usize, Vec<f64>)>,
}

impl SlotMatrix {
    /// `entry` takes a sphere, a row and a column. Entries that vanish on every sphere are dropped.
    pub fn new(batches: &[Batch], slots: usize, entry: impl Fn(usize, usize, usize) -> f64) -> Self {
        let spheres = batches.last().map_or(0, |last| last.spheres.end);
        let pairs = (0..slots).flat_map(|row| (0..slots).map(move |column| (row, column)));
        let pattern: Vec<_> = pairs.filter(|&(a, b)| (0..spheres).any(|i| entry(i, a, b) != 0.0)).collect();
        let entries = |batch: &Batch| {
            let registers = pattern.iter().flat_map(|&(a, b)| batch.register(|sphere| entry(sphere, a, b)));
            (batch.modes(), registers.collect())
        };
        Self { batches: batches.iter().map(entries).collect(), pattern }
    }

    /// Adds `scale` times the matrices times `u` to `out`; both are some slots of one batch.
    pub fn add(&self, scale: f64, u: &[f64], batch: usize, out: &mut [f64]) {
        #[inline(always)]
        fn run<S: Simd>(simd: S, matrix: &SlotMatrix, scale: f64, u: &[f64], batch: usize, out: &mut [f64]) {
            let u = registers::<S>(u);
            let out = registers_mut::<S>(out);
            let (modes, entries) = &matrix.batches[batch];
            for (&(row, column), &entry) in matrix.pattern.iter().zip(registers::<S>(entries)) {
                let entry = simd.mul_f64s(entry, simd.splat_f64s(scale));
                for (sum, &value) in out[row * modes..][..*modes].iter_mut().zip(&u[column * modes..]) {
                    *sum = simd.mul_add_e_f64s(entry, value, *sum);
                }
            }
        }
        vectorized!(run(self, scale, u, batch, out));
    }
}
