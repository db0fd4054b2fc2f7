//! A radial matrix for each shell, applied to batches.

use std::ops::Range;

use faer::Mat;
use pulp::Simd;

use super::batch::{Batch, locate};
use crate::scalar::simd::{prefetch, registers, registers_mut};

/// One matrix per shell.
pub struct Banded {
    batches: Vec<BatchRows>,
}

/// The rows of one batch.
struct BatchRows {
    /// The batch and the lane of each sphere of the shells that it touches.
    sources: Vec<(usize, usize)>,
    /// A register for each of those.
    columns: Vec<f64>,
}

impl Banded {
    /// `shells` are the spheres of each matrix.
    pub fn new(batches: &[Batch], shells: &[Range<usize>], matrix: impl Fn(usize) -> Mat<f64>) -> Self {
        let matrices: Vec<_> = (0..shells.len()).map(matrix).collect();
        let shell_of = |sphere: usize| shells.partition_point(|shell| shell.end <= sphere);
        let entry = |row: usize, column: usize| {
            let shell = shell_of(row);
            let own = &shells[shell_of(row)];
            if own.contains(&column) { matrices[shell][(row - own.start, column - own.start)] } else { 0.0 }
        };
        let band = |batch: &Batch| {
            let reach =
                shells[shell_of(batch.spheres.start)].start..shells[shell_of(batch.spheres.end - 1)].end;
            BatchRows {
                sources: reach.clone().map(|sphere| locate(batches, sphere)).collect(),
                columns: reach.flat_map(|column| batch.register(|row| entry(row, column))).collect(),
            }
        };
        Self { batches: batches.iter().map(band).collect() }
    }

    /// Sets `out`, some slots of one batch, to the matrices times as many slots of a vector. `source` gives
    /// those slots of any batch.
    pub fn set<'a>(&self, source: impl Fn(usize) -> &'a [f64], batch: usize, out: &mut [f64]) {
        self.multiply(&source, batch, out, false);
    }

    /// Like [`Banded::set`], but adds to `out`.
    pub fn add<'a>(&self, source: impl Fn(usize) -> &'a [f64], batch: usize, out: &mut [f64]) {
        self.multiply(&source, batch, out, true);
    }

    fn multiply<'a>(&self, source: &dyn Fn(usize) -> &'a [f64], batch: usize, out: &mut [f64], add: bool) {
        let BatchRows { sources, columns } = &self.batches[batch];
        let spheres: Vec<&[f64]> = sources.iter().map(|&(batch, lane)| &source(batch)[lane..]).collect();
        vectorized!(multiply(columns, &spheres, out, add));
    }
}

#[inline(always)]
fn multiply<S: Simd>(simd: S, columns: &[f64], spheres: &[&[f64]], out: &mut [f64], add: bool) {
    let (blocks, rest) = registers_mut::<S>(out).as_chunks_mut::<12>();
    let done = blocks.len() * 12;
    for (i, block) in blocks.iter_mut().enumerate() {
        multiply_block(simd, columns, spheres, i * 12, block, add);
    }
    for (i, entry) in rest.iter_mut().enumerate() {
        multiply_block(simd, columns, spheres, done + i, std::array::from_mut(entry), add);
    }
}

#[inline(always)]
fn multiply_block<S: Simd, const N: usize>(
    simd: S,
    columns: &[f64],
    spheres: &[&[f64]],
    start: usize,
    out: &mut [S::f64s; N],
    add: bool,
) {
    let lanes = S::F64_LANES;
    let mut sums = if add { *out } else { [simd.splat_f64s(0.0); N] };
    prefetch::<N, _>(out, 4 * N);
    for (j, (&column, sphere)) in registers::<S>(columns).iter().zip(spheres).enumerate() {
        prefetch::<16, _>(sphere, (start + 4 * N + 2 * (j % 6)) * lanes);
        let values = &sphere[start * lanes..][..(N - 1) * lanes + 1];
        for k in 0..N {
            sums[k] = simd.mul_add_e_f64s(column, simd.splat_f64s(values[k * lanes]), sums[k]);
        }
    }
    *out = sums;
}
