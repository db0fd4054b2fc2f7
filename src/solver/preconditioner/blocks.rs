//! The inverse of a second-order system with one dense radial block per shell, parity and degree.
//!
//! A solve finds the signals that each shell would send if alone, solves the interface system, adds what
//! each shell receives to its right side, and applies the shell's inverse once.
//!
//! The lowest degrees of a shell may be left to the caller, which then gives their [`Responses`] and signals.

use std::sync::Arc;

use faer::{Mat, c64};

use super::inverse::Block;
use crate::parallel::{World, threads};
use crate::solver::interfaces::conditions::{Neighbours, Side};
use crate::solver::interfaces::signal::{Channel, Signal, Transfer};
use crate::solver::interfaces::system::{Interfaces, Scattering, Signals};
use crate::solver::jacobian::orders::Order;
use crate::solver::jacobian::spherical::Sector;
use crate::spectral::vectors::layout::{Layout, copy_run};
use crate::spectral::vectors::symmetry::Symmetry;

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

/// What so many of a shell's lowest degrees send for what they receive.
#[derive(Default)]
pub struct Responses {
    pub degrees: usize,
    /// By the side that sends and the side that receives, for each order and copy.
    pub matrices: [[Vec<Mat<c64>>; 2]; 2],
}

/// The factors of each shell alone.
pub struct Apart {
    parts: usize,
    blocks: Vec<Option<Block>>,
    responses: Vec<Scattering>,
}

/// One factored system.
pub struct Factors {
    parts: usize,
    /// None for a degree that is left to the caller, or that the symmetry leaves empty.
    blocks: Vec<Option<Block>>,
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
    /// Those in which [`Responses`] come.
    pub orders: Arc<[Order]>,
    /// That of every right side.
    pub symmetry: Symmetry,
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
            orders: Arc::new([]),
            symmetry: Symmetry::default(),
            indices,
            neighbours,
            sectors,
        }
    }

    /// Factors the system whose blocks `matrix` gives, of which one of a single part takes the real part. The
    /// conditions of [`crate::solver::interfaces::conditions`] are added to their rows, and the slots that a degree lacks are ignored. The first
    /// shells may have degrees that are `left` to the caller.
    pub fn factor(
        &self,
        layout: &Layout,
        parts: usize,
        matrix: impl Fn(BlockIndex) -> Mat<c64> + Sync,
        mut left: Vec<Responses>,
    ) -> Apart {
        let sectors = &self.sectors;
        let neighbours = &self.neighbours;
        let indices = &self.indices;
        let symmetry = self.symmetry;
        left.resize_with(layout.grids.len(), Responses::default);
        let blocks = threads::map(indices.len(), |position| {
            let index @ BlockIndex { shell, parity, l } = indices[position];
            let conditions = Side::BOTH.map(|side| neighbours.condition(shell, side, l));
            let signals = Side::BOTH.map(|side| neighbours.signal(shell, side));
            let present = sectors[parity].present(l);
            (l >= left[shell].degrees && symmetry.allows_degree(l, parity) && !present.is_empty()).then(
                || Block::new(matrix(index), parts, &layout.grids[shell], &present, conditions, signals),
            )
        });
        let scattering = |(shell, mut left): (usize, Responses)| {
            let mut response = |to: Side, from: Side| {
                let channel = |c: usize| {
                    let width = sectors[c % 2].size();
                    let grid = &layout.grids[shell];
                    let holds =
                        |side| c / 2 <= layout.lmax_of(shell) && neighbours.shares(shell, side, c / 2);
                    let block =
                        (holds(to) && holds(from)).then(|| blocks[self.starts[shell] + c].as_ref()).flatten();
                    let entry = |part: usize, row: usize, column: usize| {
                        let at = (
                            (2 * part + to as usize) * width + row,
                            column * grid.points() + from.point(grid),
                        );
                        block.map_or(0.0, |block| block.to_signals[at])
                    };
                    Mat::from_fn(parts * width, parts * width, |i, j| {
                        let sign = if i / width < j / width { -1.0 } else { 1.0 };
                        sign * entry((i / width) ^ (j / width), i % width, j % width)
                    })
                };
                Transfer {
                    by_channel: (0..2 * neighbours.greatest_lmax + 2).map(channel).collect(),
                    by_order: std::mem::take(&mut left.matrices[to as usize][from as usize]),
                    degrees: left.degrees,
                    orders: self.orders.clone(),
                    parts,
                }
            };
            Scattering {
                reflect_in: response(Side::Inner, Side::Inner),
                transmit_in: response(Side::Inner, Side::Outer),
                transmit_out: response(Side::Outer, Side::Inner),
                reflect_out: response(Side::Outer, Side::Outer),
            }
        };
        Apart { responses: left.into_iter().enumerate().map(scattering).collect(), parts, blocks }
    }

    /// Factors the system between the shells. Collective.
    pub fn join(&self, Apart { parts, blocks, responses }: Apart) -> Factors {
        Factors { interfaces: Interfaces::new(&self.world, &responses), parts, blocks }
    }

    /// Replaces a right side by the solution. `x` holds the sectors' slots for each batch and part. `send` adds the
    /// signals of the degrees that are left out, on each side of each shell, and what arrives there is returned.
    /// Some `work` is done while they travel. Collective.
    pub fn solve(
        &mut self,
        layout: &Layout,
        factors: &Factors,
        x: &mut [&mut [&mut [f64]]],
        send: impl FnOnce(&mut [[Signal; 2]]),
        work: impl FnOnce(),
    ) -> &[[Signal; 2]] {
        let sectors = &self.sectors;
        let neighbours = &self.neighbours;
        let indices = &self.indices;
        let parts = factors.parts;
        let lanes = layout.lanes();
        let given = &*x;
        threads::for_each(self.columns.iter_mut(), |position, columns| {
            let Some(block) = &factors.blocks[position] else { return };
            let BlockIndex { shell, parity, l } = indices[position];
            let n = layout.grids[shell].points();
            let orders = 2 * l + 1;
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
            block.apply(parts, parts * orders, &mut columns.vectors, Some(&mut columns.signals));
        });

        let signals = &mut self.signals[parts - 1];
        signals.edges.iter_mut().flatten().for_each(|signal| signal.clear());
        for ((index, columns), _) in
            indices.iter().zip(&self.columns).zip(&factors.blocks).filter(|(_, block)| block.is_some())
        {
            let width = sectors[index.parity].size();
            let orders = 2 * index.l + 1;
            for side in Side::BOTH.into_iter().filter(|&side| neighbours.shares(index.shell, side, index.l)) {
                let mut sent = signals.edges[index.shell][side as usize].channel_mut(index.channel());
                for part in 0..parts {
                    let own = columns.signals.submatrix(side as usize * width, part * orders, width, orders);
                    sent.as_mut().subrows_mut(part * width, width).copy_from(own);
                }
            }
        }
        send(&mut signals.edges);
        factors.interfaces.solve(&self.world, signals, work);

        let edges = &signals.edges;
        threads::for_each(self.columns.iter_mut(), |position, columns| {
            let Some(block) = &factors.blocks[position] else { return };
            let index @ BlockIndex { shell, parity, l } = indices[position];
            let grid = &layout.grids[shell];
            let width = sectors[parity].size();
            let orders = 2 * l + 1;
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
            block.apply(parts, parts * orders, &mut columns.vectors, None);
        });

        let columns = &self.columns;
        let starts = &self.starts;
        threads::for_each(x.iter_mut(), |index, x| {
            let batch = &layout.batches[index];
            for shell in layout.locate(batch.spheres.start).0..=layout.locate(batch.spheres.end - 1).0 {
                let run = layout.runs(shell).find(|run| run.batch == index).expect("the shell is here");
                let n = layout.grids[shell].points();
                for channel in
                    (0..2 * batch.grid.lmax + 2).filter(|c| factors.blocks[starts[shell] + c].is_some())
                {
                    let l = channel / 2;
                    let sector = &sectors[channel % 2];
                    let columns = &columns[starts[shell] + channel];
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
        edges
    }
}
