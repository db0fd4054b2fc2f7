//! A sparse matrix between the members of an order, with its own entries at each radial point.
//!
//! Vectors are `[member][point]`.

use std::ops::Range;

use faer::{Mat, c32, c64};
use pulp::Simd;

use crate::solver::inverse::Entry;

/// Entries below this share of the largest are left out. Most of them are zeros but for rounding.
const NEGLIGIBLE: f64 = 1e-10;

pub struct Coupling {
    points: usize,
    /// For each column, its rows, and their entries as `[row][point]`.
    columns: Vec<(Vec<usize>, Vec<c32>)>,
}

impl Coupling {
    /// From a matrix for each point, within the `band` of rows of each column.
    pub fn new(matrices: &[&Mat<c64>], band: impl Fn(usize) -> Range<usize>) -> Self {
        let least = NEGLIGIBLE * matrices.iter().map(|matrix| matrix.norm_max()).fold(0.0, f64::max);
        let column = |b: usize| {
            let profile = |a: usize| matrices.iter().map(move |matrix| matrix[(a, b)]);
            let rows: Vec<usize> = band(b).filter(|&a| profile(a).any(|x| x.l1_norm() > least)).collect();
            let entries = rows.iter().flat_map(|&a| profile(a)).map(c32::of).collect();
            (rows, entries)
        };
        Self { points: matrices.len(), columns: (0..matrices[0].ncols()).map(column).collect() }
    }

    /// Each row of a column, with its entries.
    pub fn column(&self, b: usize) -> impl Iterator<Item = (usize, &[c32])> {
        let (rows, entries) = &self.columns[b];
        rows.iter().copied().zip(entries.chunks_exact(self.points))
    }

    /// Adds its product with `x`.
    pub fn add(&self, x: &[c32], out: &mut [c32]) {
        #[inline(always)]
        fn run<S: Simd>(simd: S, coupling: &Coupling, x: &[c32], out: &mut [c32]) {
            for (b, x) in x.chunks_exact(coupling.points).enumerate() {
                let (registers, rest) = S::as_simd_c32s(x);
                for (a, entries) in coupling.column(b) {
                    let (out, entries) =
                        (S::as_mut_simd_c32s(&mut out[a * x.len()..][..x.len()]), S::as_simd_c32s(entries));
                    for ((out, &entry), &x) in out.0.iter_mut().zip(entries.0).zip(registers) {
                        *out = simd.mul_add_e_c32s(entry, x, *out);
                    }
                    for ((out, entry), x) in out.1.iter_mut().zip(entries.1).zip(rest) {
                        *out += entry * x;
                    }
                }
            }
        }
        vectorized!(run(self, x, out));
    }
}

/// The columns of one member in a dense matrix, within a band of members as rows.
pub struct Panel {
    pub rows: Range<usize>,
    pub entries: Mat<c64>,
}

impl Panel {
    pub fn zeros(rows: Range<usize>, points: usize) -> Self {
        Self { entries: Mat::zeros(rows.len() * points, points), rows }
    }

    /// Adds diag(`left`) `radial` diag(`right`) to the rows of the member `a`, if it has them.
    pub fn add(&mut self, a: usize, left: &[c32], radial: Option<&Mat<f64>>, right: &[c32]) {
        #[inline(always)]
        fn run<S: Simd>(
            _: S,
            out: &mut Mat<c64>,
            first: usize,
            left: &[c32],
            radial: &Mat<f64>,
            right: &[c32],
        ) {
            for (j, right) in right.iter().map(|right| right.widened()).enumerate() {
                let column = out.col_as_slice_mut(j)[first..].iter_mut();
                for ((entry, left), radial) in column.zip(left).zip(radial.col_as_slice(j)) {
                    *entry += left.widened() * right * radial;
                }
            }
        }
        if !self.rows.contains(&a) {
            return;
        }
        let (first, entries) = ((a - self.rows.start) * left.len(), &mut self.entries);
        match radial {
            Some(radial) => vectorized!(run(entries, first, left, radial, right)),
            None => (0..left.len())
                .for_each(|j| entries[(first + j, j)] += left[j].widened() * right[j].widened()),
        }
    }
}
