//! The inverse of a second-order system with one dense radial block per shell, parity and degree.
//!
//! A solve finds the signals that each shell would send if alone, solves the interface system, adds what
//! each shell receives to its right side, and applies the shell's inverse once.
//!
//! A complex system acts on two real vectors, its *parts*. Its matrices are kept with the imaginary part below
//! the real one, and its columns with the imaginary parts after the real ones, so that one real product holds
//! all four terms.

use std::cell::RefCell;

use faer::linalg::matmul::matmul;
use faer::linalg::solvers::DenseSolveCore;
use faer::{Accum, Mat, MatMut, MatRef, Par, c64};

use super::interfaces::{Interfaces, Scattering, Signals};
use super::joins::{Neighbours, Side};
use super::linearization::Sector;
use super::signal::{Channel, Transfer};
use crate::parallel::{World, threads};
use crate::scalar::simd::sized;
use crate::spectral::layout::{Layout, copy_run};
use crate::spectral::radial::RadialGrid;

/// Names a block. The shell is counted within the rank, and the parity is 0 for even.
#[derive(Debug, Clone, Copy)]
pub struct BlockIndex {
    pub shell: usize,
    pub parity: usize,
    pub l: usize,
}

impl BlockIndex {
    fn channel(self) -> usize {
        2 * self.l + self.parity
    }
}

struct Block {
    inverse: Mat<f64>,
    /// From a right side to the signals, as `[part][side][slot]`.
    to_signals: Mat<f64>,
}

/// One factored system.
pub struct Factors {
    parts: usize,
    blocks: Vec<Block>,
    interfaces: Interfaces,
}

/// A block's vectors, with a column for each part and order m.
struct Columns {
    /// The right side, and then the solution.
    vectors: Mat<f64>,
    signals: Mat<f64>,
}

/// Factors and solves systems in some slots of a layout.
pub struct BlockSolver {
    pub sectors: [Sector; 2],
    pub neighbours: Neighbours,
    world: World,
    /// By shell and then by channel.
    indices: Vec<BlockIndex>,
    /// The position of each shell's first block.
    starts: Vec<usize>,
    columns: Vec<Columns>,
    /// For systems of one part, and of two.
    signals: Vec<Signals>,
}

impl BlockSolver {
    /// For systems of up to so many `parts`.
    pub fn new(
        layout: &Layout,
        sectors: [Sector; 2],
        neighbours: Neighbours,
        parts: usize,
        world: &World,
    ) -> Self {
        let of_shell = |shell| {
            (0..2 * layout.lmax_of(shell) + 2).map(move |c| BlockIndex { shell, parity: c % 2, l: c / 2 })
        };
        let indices: Vec<_> = (0..layout.grids.len()).flat_map(of_shell).collect();
        let columns = |&BlockIndex { shell, parity, l }: &BlockIndex| Columns {
            vectors: Mat::zeros(sectors[parity].size() * layout.grids[shell].points(), parts * (2 * l + 1)),
            signals: Mat::zeros(2 * sectors[parity].size(), parts * (2 * l + 1)),
        };
        let signals = |parts: usize| {
            let channel = |c: usize| Channel { width: parts * sectors[c % 2].size(), columns: c / 2 * 2 + 1 };
            Signals::new(
                layout.grids.len(),
                &(0..2 * neighbours.greatest_lmax + 2).map(channel).collect::<Vec<_>>(),
            )
        };
        Self {
            columns: indices.iter().map(columns).collect(),
            starts: (0..indices.len()).filter(|&position| indices[position].channel() == 0).collect(),
            signals: (1..=parts).map(signals).collect(),
            world: world.clone(),
            indices,
            neighbours,
            sectors,
        }
    }

    /// Factors the system whose blocks `matrix` gives, of which one of a single part takes the real part. The
    /// conditions of [`super::joins`] are added to their rows, and the slots that a degree lacks are ignored.
    /// Collective.
    pub fn factor(
        &self,
        layout: &Layout,
        parts: usize,
        matrix: impl Fn(BlockIndex) -> Mat<c64> + Sync,
    ) -> Factors {
        let (sectors, neighbours, indices) = (&self.sectors, &self.neighbours, &self.indices);
        let blocks = threads::map(indices.len(), |position| {
            let index @ BlockIndex { shell, parity, l } = indices[position];
            let joined = Side::BOTH.map(|side| neighbours.joined(shell, side));
            Block::new(matrix(index), parts, &layout.grids[shell], &sectors[parity].present(l), joined)
        });
        let scattering = |shell: usize| {
            let response = |to: Side, from: Side| {
                let channel = |c: usize| {
                    let (width, grid) = (sectors[c % 2].size(), &layout.grids[shell]);
                    let holds =
                        |side| c / 2 <= layout.lmax_of(shell) && neighbours.shares(shell, side, c / 2);
                    let entry = |part: usize, row: usize, column: usize| {
                        let at = (
                            (2 * part + to as usize) * width + row,
                            column * grid.points() + from.point(grid),
                        );
                        if holds(to) && holds(from) {
                            blocks[self.starts[shell] + c].to_signals[at]
                        } else {
                            0.0
                        }
                    };
                    Mat::from_fn(parts * width, parts * width, |i, j| {
                        let sign = if i / width < j / width { -1.0 } else { 1.0 };
                        sign * entry((i / width) ^ (j / width), i % width, j % width)
                    })
                };
                Transfer((0..2 * neighbours.greatest_lmax + 2).map(channel).collect())
            };
            Scattering {
                reflect_in: response(Side::Inner, Side::Inner),
                transmit_in: response(Side::Inner, Side::Outer),
                transmit_out: response(Side::Outer, Side::Inner),
                reflect_out: response(Side::Outer, Side::Outer),
            }
        };
        let responses: Vec<_> = (0..layout.grids.len()).map(scattering).collect();
        Factors { interfaces: Interfaces::new(&self.world, &responses), parts, blocks }
    }

    /// Replaces a right side by the solution. `x` holds the sectors' slots for each batch and part. Collective.
    pub fn solve(&mut self, layout: &Layout, factors: &Factors, x: &mut [&mut [&mut [f64]]]) {
        let (sectors, neighbours, indices) = (&self.sectors, &self.neighbours, &self.indices);
        let (parts, lanes, given) = (factors.parts, layout.lanes(), &*x);
        threads::for_each(self.columns.iter_mut(), |position, columns| {
            let BlockIndex { shell, parity, l } = indices[position];
            let (n, orders) = (layout.grids[shell].points(), 2 * l + 1);
            for run in layout.runs(shell) {
                let slot_length = layout.batches[run.batch].slot_length;
                for (part, x) in given[run.batch].iter().enumerate() {
                    for m in 0..orders {
                        let column =
                            &mut columns.vectors.col_as_slice_mut(part * orders + m)[run.points.start..];
                        for (a, slot) in sectors[parity].slots.iter().enumerate() {
                            let at = slot * slot_length + (l * l + m) * lanes + run.lane;
                            copy_run(&mut column[a * n..][..run.points.len()], &x[at..]);
                        }
                    }
                }
            }
            PRODUCT.with_borrow_mut(|buffer| {
                let right_side = columns.vectors.subcols(0, parts * orders);
                fold(
                    product(buffer, &factors.blocks[position].to_signals, right_side),
                    parts,
                    &mut columns.signals,
                );
            });
        });

        let signals = &mut self.signals[parts - 1];
        signals.edges.iter_mut().flatten().for_each(|signal| signal.clear());
        for (index, columns) in indices.iter().zip(&self.columns) {
            let (width, orders) = (sectors[index.parity].size(), 2 * index.l + 1);
            for side in Side::BOTH.into_iter().filter(|&side| neighbours.shares(index.shell, side, index.l)) {
                let mut sent = signals.edges[index.shell][side as usize].channel_mut(index.channel());
                for part in 0..parts {
                    let own = columns.signals.submatrix(side as usize * width, part * orders, width, orders);
                    sent.as_mut().subrows_mut(part * width, width).copy_from(own);
                }
            }
        }
        factors.interfaces.solve(&self.world, signals);

        let edges = &signals.edges;
        threads::for_each(self.columns.iter_mut(), |position, columns| {
            let index @ BlockIndex { shell, parity, l } = indices[position];
            let (grid, width, orders) = (&layout.grids[shell], sectors[parity].size(), 2 * l + 1);
            for side in Side::BOTH.into_iter().filter(|&side| neighbours.shares(shell, side, l)) {
                let received = edges[shell][side as usize].channel(index.channel());
                for (part, m) in (0..parts).flat_map(|part| (0..orders).map(move |m| (part, m))) {
                    let rows =
                        columns.vectors.col_as_slice_mut(part * orders + m)[side.point(grid)..].iter_mut();
                    rows.step_by(grid.points())
                        .enumerate()
                        .for_each(|(a, row)| *row += received[(part * width + a, m)]);
                }
            }
            PRODUCT.with_borrow_mut(|buffer| {
                let right_side = columns.vectors.subcols(0, parts * orders);
                fold(
                    product(buffer, &factors.blocks[position].inverse, right_side),
                    parts,
                    &mut columns.vectors,
                );
            });
        });

        let (columns, starts) = (&self.columns, &self.starts);
        threads::for_each(x.iter_mut(), |index, x| {
            let batch = &layout.batches[index];
            for shell in layout.locate(batch.spheres.start).0..=layout.locate(batch.spheres.end - 1).0 {
                let run = layout.runs(shell).find(|run| run.batch == index).expect("the shell is here");
                let n = layout.grids[shell].points();
                for (channel, columns) in
                    columns[starts[shell]..][..2 * batch.grid.lmax + 2].iter().enumerate()
                {
                    let (l, sector) = (channel / 2, &sectors[channel % 2]);
                    for (part, x) in x.iter_mut().enumerate() {
                        for m in 0..=2 * l {
                            let solution =
                                &columns.vectors.col_as_slice(part * (2 * l + 1) + m)[run.points.start..];
                            for (a, slot) in sector.slots.iter().enumerate() {
                                let at = slot * batch.slot_length + (l * l + m) * lanes + run.lane;
                                copy_run(&mut x[at..][..run.points.len()], &solution[a * n..]);
                            }
                        }
                    }
                }
            }
        });
    }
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
    fn new(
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
