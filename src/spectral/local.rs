//! A matrix on the slots of each sphere, applied to batches.

use pulp::Simd;

use super::layout::Layout;
use super::simd::{registers, registers_mut};

/// One sparse matrix per sphere, all with the same pattern, and the same for every mode.
pub struct Local {
    /// The (row, column) of each entry.
    pattern: Vec<(usize, usize)>,
    /// `[batch][entry][lane]`.
    entries: Vec<f64>,
}

impl Local {
    /// `entry` takes a sphere, a row and a column.
    pub fn new(
        layout: &Layout,
        pattern: Vec<(usize, usize)>,
        entry: impl Fn(usize, usize, usize) -> f64,
    ) -> Self {
        let lanes = layout.lanes();
        let mut entries = vec![0.0; layout.batches() * pattern.len() * lanes];
        for sphere in 0..layout.spheres {
            for (i, &(row, column)) in pattern.iter().enumerate() {
                entries[(sphere / lanes * pattern.len() + i) * lanes + sphere % lanes] =
                    entry(sphere, row, column);
            }
        }
        Self { pattern, entries }
    }

    /// Adds the matrices times `u` to `out`; both are some slots of one batch.
    pub fn add(&self, layout: &Layout, u: &[f64], batch: usize, out: &mut [f64]) {
        #[inline(always)]
        fn run<S: Simd>(
            simd: S,
            pattern: &[(usize, usize)],
            modes: usize,
            [entries, u]: [&[f64]; 2],
            out: &mut [f64],
        ) {
            let (u, out) = (registers::<S>(u), registers_mut::<S>(out));
            for (&(row, column), &entry) in pattern.iter().zip(registers::<S>(entries)) {
                for (sum, &value) in out[row * modes..][..modes].iter_mut().zip(&u[column * modes..]) {
                    *sum = simd.mul_add_e_f64s(entry, value, *sum);
                }
            }
        }
        let entries = &self.entries[batch * self.pattern.len() * layout.lanes()..];
        vectorized!(run(&self.pattern, layout.modes(), [entries, u], out));
    }
}
