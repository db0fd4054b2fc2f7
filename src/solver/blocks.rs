//! The inverse of a second-order system with one dense radial block per shell, parity and degree.
//!
//! A solve finds the signals that each shell would send if alone, solves the interface system, adds what
//! each shell receives to its right side, and applies the shell's inverse once.

use faer::linalg::matmul::matmul;
use faer::linalg::solvers::DenseSolveCore;
use faer::{Accum, Mat, Par};

use super::interfaces::{Interfaces, Signals};
use super::joins::{Neighbours, Side};
use super::linearization::Sector;
use super::signal::{Transfer, WIDTH};
use crate::parallel::{World, threads};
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
    fn new(position: usize, lmax: usize) -> Self {
        Self { shell: position / (2 * lmax + 2), parity: position / (lmax + 1) % 2, l: position % (lmax + 1) }
    }
}

struct Block {
    inverse: Mat<f64>,
    /// From a right side to the signals sent inward and outward, `WIDTH` rows each.
    to_signals: Mat<f64>,
}

/// One factored system.
pub struct Factors {
    blocks: Vec<Block>,
    interfaces: Interfaces,
}

/// A block's vectors, with a column for each order m.
struct Columns {
    right_side: Mat<f64>,
    signals: Mat<f64>,
    solution: Mat<f64>,
}

/// Factors and solves systems in the leading slots of a layout.
pub struct BlockSolver {
    pub sectors: [Sector; 2],
    pub neighbours: Neighbours,
    world: World,
    columns: Vec<Columns>,
    signals: Signals,
}

impl BlockSolver {
    pub fn new(layout: &Layout, sectors: [Sector; 2], world: &World) -> Self {
        let columns = |position: usize| {
            let BlockIndex { shell, parity, l } = BlockIndex::new(position, layout.lmax);
            let zeros = Mat::zeros(sectors[parity].size() * layout.grids[shell].points(), 2 * l + 1);
            Columns { right_side: zeros.clone(), signals: Mat::zeros(2 * WIDTH, 2 * l + 1), solution: zeros }
        };
        Self {
            columns: (0..2 * (layout.lmax + 1) * layout.grids.len()).map(columns).collect(),
            signals: Signals::new(layout.grids.len(), layout.lmax),
            neighbours: Neighbours::new(layout, world),
            world: world.clone(),
            sectors,
        }
    }

    /// Factors the system whose blocks `matrix` gives. Their rows on joined spheres are ignored, and so are
    /// the slots that a degree lacks. Collective.
    pub fn factor(&self, layout: &Layout, matrix: impl Fn(BlockIndex) -> Mat<f64> + Sync) -> Factors {
        let (sectors, neighbours, count) = (&self.sectors, self.neighbours, 2 * (layout.lmax + 1));
        let blocks = threads::map(self.columns.len(), |position| {
            let index = BlockIndex::new(position, layout.lmax);
            let joined = Side::BOTH.map(|side| neighbours.joined(index.shell, side));
            Block::new(matrix(index), &layout.grids[index.shell], (&sectors[index.parity], index.l), joined)
        });
        let scattering = |(shell, (grid, blocks)): (usize, (&RadialGrid, &[Block]))| {
            let response = |to: Side, from: Side| {
                Transfer::new(count, |block, row, column| {
                    let to_signals = &blocks[block].to_signals;
                    let (row, column) =
                        (to as usize * WIDTH + row, column * grid.points() + from.point(grid));
                    let exists = neighbours.joined(shell, from) && column < to_signals.ncols();
                    if exists { to_signals[(row, column)] } else { 0.0 }
                })
            };
            Side::BOTH.map(|to| Side::BOTH.map(|from| response(to, from)))
        };
        let responses: Vec<_> =
            layout.grids.iter().zip(blocks.chunks(count)).enumerate().map(scattering).collect();
        Factors { interfaces: Interfaces::new(&self.world, &responses, layout.lmax), blocks }
    }

    /// Replaces the right side in the leading slots of `x` by the solution. Collective.
    pub fn solve(&mut self, layout: &Layout, factors: &Factors, x: &mut [f64]) {
        let (sectors, neighbours, lmax, lanes) =
            (&self.sectors, self.neighbours, layout.lmax, layout.lanes());
        threads::for_each(self.columns.iter_mut(), |position, columns| {
            let BlockIndex { shell, parity, l } = BlockIndex::new(position, lmax);
            let n = layout.grids[shell].points();
            for (first, run) in layout.runs(shell) {
                for (a, &slot) in sectors[parity].slots.iter().enumerate() {
                    let values = &x[layout.position(first, slot) + l * l * lanes..];
                    for m in 0..=2 * l {
                        copy_run(
                            &mut columns.right_side.col_as_slice_mut(m)[a * n..][run.clone()],
                            &values[m * lanes..],
                        );
                    }
                }
            }
            let to_signals = &factors.blocks[position].to_signals;
            matmul(&mut columns.signals, Accum::Replace, to_signals, &columns.right_side, 1.0, Par::Seq);
        });

        for (position, columns) in self.columns.iter().enumerate() {
            let BlockIndex { shell, parity, l } = BlockIndex::new(position, lmax);
            for m in 0..=2 * l {
                for (side, values) in columns.signals.col_as_slice(m).as_chunks().0.iter().enumerate() {
                    self.signals.edges[shell][side].0[parity * layout.modes() + l * l + m] = *values;
                }
            }
        }
        factors.interfaces.solve(&self.world, &mut self.signals);

        let edges = &self.signals.edges;
        threads::for_each(self.columns.iter_mut(), |position, columns| {
            let BlockIndex { shell, parity, l } = BlockIndex::new(position, lmax);
            let grid = &layout.grids[shell];
            for side in Side::BOTH.into_iter().filter(|&side| neighbours.joined(shell, side)) {
                for (m, received) in edges[shell][side as usize].0[parity * layout.modes() + l * l..]
                    [..=2 * l]
                    .iter()
                    .enumerate()
                {
                    let rows = columns.right_side.col_as_slice_mut(m)[side.point(grid)..].iter_mut();
                    rows.step_by(grid.points()).zip(received).for_each(|(row, value)| *row += value);
                }
            }
            let inverse = &factors.blocks[position].inverse;
            matmul(&mut columns.solution, Accum::Replace, inverse, &columns.right_side, 1.0, Par::Seq);
        });

        let columns = &self.columns;
        threads::for_each(x.chunks_mut(layout.batch_length()), |batch, x| {
            let last = ((batch + 1) * lanes).min(layout.spheres) - 1;
            for shell in layout.locate(batch * lanes).0..=layout.locate(last).0 {
                let (first, run) =
                    layout.runs(shell).find(|run| run.0 / lanes == batch).expect("the shell is here");
                let (n, own) =
                    (layout.grids[shell].points(), columns[shell * (2 * lmax + 2)..].chunks(lmax + 1));
                for (sector, degrees) in sectors.iter().zip(own) {
                    for (l, columns) in degrees.iter().enumerate() {
                        for m in 0..=2 * l {
                            let solution = &columns.solution.col_as_slice(m)[run.start..];
                            for (a, slot) in sector.slots.iter().enumerate() {
                                let at = slot * layout.slot_length() + (l * l + m) * lanes + first % lanes;
                                copy_run(&mut x[at..][..run.len()], &solution[a * n..]);
                            }
                        }
                    }
                }
            }
        });
    }
}

impl Block {
    fn new(
        mut matrix: Mat<f64>,
        grid: &RadialGrid,
        (sector, l): (&Sector, usize),
        joined: [bool; 2],
    ) -> Self {
        let (n, size) = (grid.points(), matrix.nrows());
        for side in Side::BOTH.into_iter().filter(|&side| joined[side as usize]) {
            let weights = side.condition(grid);
            for first in (0..size).step_by(n) {
                matrix.row_mut(first + side.point(grid)).fill(0.0);
                (0..n).for_each(|j| matrix[(first + side.point(grid), first + j)] = weights[j]);
            }
        }
        let absent = || (0..size).filter(|i| sector.spins[i / n] > l);
        for i in absent() {
            matrix.row_mut(i).fill(0.0);
            matrix.col_mut(i).fill(0.0);
            matrix[(i, i)] = 1.0;
        }
        // Conditions and equations differ in size by powers of the step, which would mislead the pivoting.
        let mut largest = vec![0.0f64; size];
        for j in 0..size {
            largest.iter_mut().zip(matrix.col_as_slice(j)).for_each(|(most, x)| *most = most.max(x.abs()));
        }
        let scales: Vec<f64> = largest.iter().map(|most| most.recip()).collect();
        for j in 0..size {
            matrix.col_as_slice_mut(j).iter_mut().zip(&scales).for_each(|(x, scale)| *x *= scale);
        }
        let mut inverse = matrix.partial_piv_lu().inverse();
        for (j, scale) in scales.iter().enumerate() {
            inverse.col_as_slice_mut(j).iter_mut().for_each(|x| *x *= scale);
        }
        absent().for_each(|i| inverse[(i, i)] = 0.0);

        let mut signals = Mat::zeros(2 * WIDTH, size);
        for side in Side::BOTH {
            let weights = side.signal(grid);
            (0..size).for_each(|j| signals[(side as usize * WIDTH + j / n, j)] = weights[j % n]);
        }
        Self { to_signals: signals * &inverse, inverse }
    }
}
