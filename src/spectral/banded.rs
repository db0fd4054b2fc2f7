//! A radial matrix for each shell, applied to batches.

use faer::Mat;
use pulp::Simd;

use super::layout::Layout;
use super::simd::{lanes, prefetch, registers, registers_mut};

/// One matrix per shell, kept for each batch as the columns of all spheres that its shells contain.
pub struct Banded {
    batches: Vec<(usize, Vec<f64>)>,
}

impl Banded {
    pub fn new(layout: &Layout, matrix: impl Fn(usize) -> Mat<f64>) -> Self {
        let matrices: Vec<_> = (0..layout.grids.len()).map(matrix).collect();
        let lanes = layout.lanes();
        let batch = |batch: usize| {
            let own = batch * lanes..((batch + 1) * lanes).min(layout.spheres);
            let first = layout.spheres_of(layout.locate(own.start).0).start;
            let end = layout.spheres_of(layout.locate(own.end - 1).0).end;
            let mut columns = vec![0.0; (end - first) * lanes];
            for (lane, (shell, row)) in own.map(|sphere| layout.locate(sphere)).enumerate() {
                for (column, sphere) in layout.spheres_of(shell).enumerate() {
                    columns[(sphere - first) * lanes + lane] = matrices[shell][(row, column)];
                }
            }
            (first, columns)
        };
        Self { batches: (0..layout.batches()).map(batch).collect() }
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
        let ((first, columns), lanes) = (&self.batches[batch], lanes());
        let spheres = *first..first + columns.len() / lanes;
        let spheres: Vec<&[f64]> = spheres.map(|sphere| &source(sphere / lanes)[sphere % lanes..]).collect();
        vectorized!(multiply(columns, &spheres, out, add));
    }
}

#[inline(always)]
fn multiply<S: Simd>(simd: S, columns: &[f64], spheres: &[&[f64]], out: &mut [f64], add: bool) {
    let (blocks, rest) = registers_mut::<S>(out).as_chunks_mut::<12>();
    let done = blocks.len() * 12;
    for (i, block) in blocks.iter_mut().enumerate() {
        multiply_block(simd, columns, (spheres, i * 12), block, add);
    }
    for (i, entry) in rest.iter_mut().enumerate() {
        multiply_block(simd, columns, (spheres, done + i), std::array::from_mut(entry), add);
    }
}

#[inline(always)]
fn multiply_block<S: Simd, const N: usize>(
    simd: S,
    columns: &[f64],
    (spheres, start): (&[&[f64]], usize),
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
