//! The inverse of one radial block, and the signals that its solution sends.
//!
//! A complex system acts on two real vectors, its *parts*. Its matrices are kept with the imaginary part below
//! the real one, and its columns with the imaginary parts after the real ones, so that one real product holds
//! all four terms.

use std::cell::RefCell;

use faer::linalg::matmul::matmul;
use faer::linalg::solvers::DenseSolveCore;
use faer::{Accum, Mat, MatMut, MatRef, Par, c64};
use pulp::Simd;

use super::joins::Side;
use crate::scalar::simd::sized;
use crate::spectral::radial::RadialGrid;

/// What a block makes of a right side.
#[derive(Clone, Copy)]
pub enum Yield {
    Solution,
    /// As `[side][slot]`.
    Signals,
}

/// One that all orders m share.
pub struct Block {
    inverse: Mat<f64>,
    /// From a right side to the signals, as `[part][side][slot]`.
    pub to_signals: Mat<f64>,
}

/// A complex block for one order. Each is read for a single vector, so memory sets the pace, and single
/// precision halves it. The arithmetic is double, so that the preconditioner stays linear.
pub struct OrderBlock {
    /// For each [`Yield`], the columns of a [`Block`].
    matrices: [Vec<f32>; 2],
}

thread_local! {
    static PRODUCT: RefCell<Vec<f64>> = RefCell::default();
}

fn product<'a>(buffer: &'a mut Vec<f64>, matrix: &Mat<f64>, columns: MatRef<f64>) -> MatRef<'a, f64> {
    let (stride, count) = (matrix.nrows().next_multiple_of(8), columns.ncols());
    let all = MatMut::from_column_major_slice_mut(sized(buffer, stride * count), stride, count);
    let mut product = all.subrows_mut(0, matrix.nrows());
    matmul(&mut product, Accum::Replace, matrix, columns, 1.0, Par::Seq);
    faer::reborrow::IntoConst::into_const(product)
}

/// Writes the parts of a product, from its terms, into the leading columns of `out`.
fn fold(terms: MatRef<f64>, parts: usize, out: &mut Mat<f64>) {
    let mut out = out.subcols_mut(0, terms.ncols());
    if parts == 1 {
        return out.copy_from(terms);
    }
    let (rr, ri, ir, ii) = terms.split_at(terms.nrows() / 2, terms.ncols() / 2);
    let (real, imaginary) = out.split_at_col_mut(terms.ncols() / 2);
    faer::zip!(real, rr, ii).for_each(|faer::unzip!(out, rr, ii)| *out = rr - ii);
    faer::zip!(imaginary, ri, ir).for_each(|faer::unzip!(out, ri, ir)| *out = ri + ir);
}

impl Block {
    /// `present` says which of the slots exist.
    pub fn new(
        mut matrix: Mat<c64>,
        parts: usize,
        grid: &RadialGrid,
        present: &[bool],
        joined: [bool; 2],
    ) -> Self {
        let (n, size, width) = (grid.points(), matrix.nrows(), present.len());
        for side in Side::BOTH.into_iter().filter(|&side| joined[side as usize]) {
            let weights = side.condition(grid);
            for first in (0..size).step_by(n) {
                (0..n).for_each(|j| matrix[(first + side.point(grid), first + j)] += weights[j]);
            }
        }
        let inverse = stacked_inverse(matrix, parts, |row| present[row / n]);
        let mut signals = Mat::zeros(2 * width, size);
        for side in Side::BOTH {
            let weights = side.signal(grid);
            (0..size).for_each(|j| signals[(side as usize * width + j / n, j)] = weights[j % n]);
        }
        let mut to_signals = Mat::zeros(parts * 2 * width, size);
        for part in 0..parts {
            let (out, inverse) =
                (to_signals.subrows_mut(part * 2 * width, 2 * width), inverse.subrows(part * size, size));
            matmul(out, Accum::Replace, &signals, inverse, 1.0, Par::Seq);
        }
        Self { inverse, to_signals }
    }

    fn matrix(&self, outcome: Yield) -> &Mat<f64> {
        [&self.inverse, &self.to_signals][outcome as usize]
    }

    /// From the leading `columns` of `vectors`, which hold some `parts`, into `signals` or else in place.
    pub fn apply(
        &self,
        parts: usize,
        columns: usize,
        vectors: &mut Mat<f64>,
        signals: Option<&mut Mat<f64>>,
    ) {
        let matrix = self.matrix(if signals.is_some() { Yield::Signals } else { Yield::Solution });
        PRODUCT.with_borrow_mut(|buffer| {
            let terms = product(buffer, matrix, vectors.subcols(0, columns));
            fold(terms, parts, signals.unwrap_or(vectors));
        });
    }
}

impl OrderBlock {
    pub fn of(block: &Block) -> Self {
        let single = |outcome| {
            let matrix = block.matrix(outcome);
            (0..matrix.ncols()).flat_map(|j| matrix.col_as_slice(j).iter().map(|&x| x as f32)).collect()
        };
        Self { matrices: [Yield::Solution, Yield::Signals].map(single) }
    }

    fn times(&self, outcome: Yield, x: &[c64]) -> Vec<c64> {
        #[inline(always)]
        fn run<S: Simd>(_simd: S, matrix: &[f32], x: &[c64], of_real: &mut [f64], of_imaginary: &mut [f64]) {
            for (column, x) in matrix.chunks_exact(of_real.len()).zip(x) {
                for ((&entry, real), imaginary) in column.iter().zip(&mut *of_real).zip(&mut *of_imaginary) {
                    *real += f64::from(entry) * x.re;
                    *imaginary += f64::from(entry) * x.im;
                }
            }
        }
        let matrix = &self.matrices[outcome as usize];
        let rows = matrix.len() / x.len() / 2;
        let (mut of_real, mut of_imaginary) = (vec![0.0; 2 * rows], vec![0.0; 2 * rows]);
        vectorized!(run(matrix, x, &mut of_real, &mut of_imaginary));
        (0..rows)
            .map(|i| c64::new(of_real[i] - of_imaginary[rows + i], of_imaginary[i] + of_real[rows + i]))
            .collect()
    }

    /// Like [`Block::apply`], with the blocks of one degree for its [`orders`] about the spin, and the matrix
    /// that turns the real harmonics to those about the spin.
    pub fn apply(
        blocks: &[Self],
        to_spin: &Mat<f64>,
        parts: usize,
        vectors: &mut Mat<f64>,
        signals: Option<&mut Mat<f64>>,
    ) {
        let (count, outcome) =
            (to_spin.nrows(), if signals.is_some() { Yield::Signals } else { Yield::Solution });
        let turned: Vec<_> =
            (0..parts).map(|part| vectors.subcols(part * count, count) * to_spin.transpose()).collect();
        let (l, size, out) = (count / 2, vectors.nrows(), signals.unwrap_or(vectors));
        let mut results = vec![Mat::<f64>::zeros(out.nrows(), count); parts];
        for (m, block) in orders(l, parts).zip(blocks) {
            // The coefficient of exp(i m φ), twice over.
            let (cos, sin, turn) =
                (l + m.unsigned_abs(), l - m.unsigned_abs(), c64::new(0.0, m.signum() as f64));
            let entry = |i: usize, j: usize| {
                c64::new(turned[0][(i, j)], turned.get(1).map_or(0.0, |part| part[(i, j)]))
            };
            let x: Vec<c64> = (0..size).map(|i| entry(i, cos) - turn * entry(i, sin)).collect();
            // For a real system the order -m is the conjugate, which makes up the other half.
            let share = if m != 0 && parts == 2 { 0.5 } else { 1.0 };
            for (i, y) in block.times(outcome, &x).into_iter().enumerate() {
                for (j, y) in [(cos, share * y), (sin, share * turn * y)] {
                    results.iter_mut().zip([y.re, y.im]).for_each(|(part, y)| part[(i, j)] += y);
                }
            }
        }
        for (part, result) in results.iter().enumerate() {
            matmul(out.subcols_mut(part * count, count), Accum::Replace, result, to_spin, 1.0, Par::Seq);
        }
    }
}

/// The parts of the inverse on the rows and columns that are `present`; it vanishes on the others.
fn stacked_inverse(mut matrix: Mat<c64>, parts: usize, present: impl Fn(usize) -> bool) -> Mat<f64> {
    let size = matrix.nrows();
    let absent = || (0..size).filter(|&i| !present(i));
    for i in absent() {
        matrix.row_mut(i).fill(c64::ZERO);
        matrix.col_mut(i).fill(c64::ZERO);
        matrix[(i, i)] = c64::ONE;
    }
    // Conditions and equations differ in size by powers of the step, which would mislead the pivoting.
    let mut largest = vec![0.0f64; size];
    for j in 0..size {
        largest.iter_mut().zip(matrix.col_as_slice(j)).for_each(|(most, x)| *most = most.max(x.l1_norm()));
    }
    let scales: Vec<f64> = largest.iter().map(|most| most.recip()).collect();
    let mut stacked = if parts == 1 {
        Mat::from_fn(size, size, |i, j| matrix[(i, j)].re * scales[i]).partial_piv_lu().inverse()
    } else {
        for j in 0..size {
            matrix.col_as_slice_mut(j).iter_mut().zip(&scales).for_each(|(x, scale)| *x *= scale);
        }
        let (inverse, mut stacked) = (matrix.partial_piv_lu().inverse(), Mat::zeros(2 * size, size));
        for j in 0..size {
            let (real, imaginary) = stacked.col_as_slice_mut(j).split_at_mut(size);
            for ((real, imaginary), z) in real.iter_mut().zip(imaginary).zip(inverse.col_as_slice(j)) {
                (*real, *imaginary) = (z.re, z.im);
            }
        }
        stacked
    };
    for (j, scale) in scales.iter().enumerate() {
        stacked.col_as_slice_mut(j).iter_mut().for_each(|x| *x *= scale);
    }
    absent().for_each(|i| stacked[(i, i)] = 0.0);
    stacked
}

/// The orders of a degree that need a block of their own, in a system of some parts.
pub fn orders(l: usize, parts: usize) -> std::ops::RangeInclusive<isize> {
    (if parts == 1 { 0 } else { -(l as isize) })..=l as isize
}
