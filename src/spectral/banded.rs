//! A radial matrix for each shell, applied to batches.

use faer::Mat;
use pulp::Simd;

use super::layout::Layout;
use super::simd::{registers, registers_mut};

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

    /// Sets `out`, some slots of one batch, to the matrices times the slots of `u` from `slot` on.
    pub fn set(&self, layout: &Layout, (u, slot): (&[f64], usize), batch: usize, out: &mut [f64]) {
        vectorized!(multiply(layout, &self.batches[batch], &u[slot * layout.slot_length()..], out, false));
    }

    /// Like [`Banded::set`], but adds to `out`.
    pub fn add(&self, layout: &Layout, (u, slot): (&[f64], usize), batch: usize, out: &mut [f64]) {
        vectorized!(multiply(layout, &self.batches[batch], &u[slot * layout.slot_length()..], out, true));
    }
}

#[inline(always)]
fn multiply<S: Simd>(
    simd: S,
    layout: &Layout,
    band: &(usize, Vec<f64>),
    u: &[f64],
    out: &mut [f64],
    add: bool,
) {
    let (blocks, rest) = registers_mut::<S>(out).as_chunks_mut::<12>();
    let done = blocks.len() * 12;
    for (i, block) in blocks.iter_mut().enumerate() {
        multiply_block(simd, layout, band, &u[i * 12 * S::F64_LANES..], block, add);
    }
    for (i, entry) in rest.iter_mut().enumerate() {
        multiply_block(simd, layout, band, &u[(done + i) * S::F64_LANES..], std::array::from_mut(entry), add);
    }
}

#[inline(always)]
fn multiply_block<S: Simd, const N: usize>(
    simd: S,
    layout: &Layout,
    (first, columns): &(usize, Vec<f64>),
    u: &[f64],
    out: &mut [S::f64s; N],
    add: bool,
) {
    let (lanes, stride) = (S::F64_LANES, layout.batch_length());
    let mut sums = if add { *out } else { [simd.splat_f64s(0.0); N] };
    for (j, &column) in registers::<S>(columns).iter().enumerate() {
        let values = &u[(first + j) / lanes * stride + (first + j) % lanes..][..(N - 1) * lanes + 1];
        for k in 0..N {
            sums[k] = simd.mul_add_e_f64s(column, simd.splat_f64s(values[k * lanes]), sums[k]);
        }
    }
    *out = sums;
}
