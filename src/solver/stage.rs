//! The preconditioner of the implicit stages, with Π eliminated (Lau, Lovelace and Pfeiffer 2011, Sec. III).
//!
//! In the eigenvectors of the collocation rule the stages decouple, each with its own real or complex shift σ:
//!
//! ```text
//! (A - σ) δψ - N δΠ = r_ψ        C δψ + (B - σ E) δΠ = r_Π
//! ```
//! The second is the Π equation where E = 1, and on a bounding sphere, where E = 0, a condition. The first gives
//! δΠ = y + (A - σ) δψ / N with y = -r_ψ / N, which leaves blocks of half the size:
//!
//! ```text
//! [C + (B - σ E) (A - σ) / N] δψ = r_Π + (σ E - B) y
//! ```
//! A and B hold no angular derivative, so they do not depend on l.

use std::ops::Range;

use faer::{Mat, c64};

use super::blocks::{BlockIndex, BlockSolver, Factors};
use super::dragging::Dragging;
use super::joins::{Face, Neighbours, Side};
use super::linearization::{Linearization, Rows, Sector};
use super::mixing::{Halves, Mix, halves, mix};
use crate::parallel::{World, threads};
use crate::spectral::banded::Banded;
use crate::spectral::layout::Layout;
use crate::spectral::slot_matrix::SlotMatrix;
use crate::spectral::tensor::TensorType;
use crate::timestep::Stages;

/// The slots of ψ, which those of Π follow.
const SLOTS: usize = 10;
/// A degree at which every slot exists.
const FULL: usize = 2;

/// The linearized equations of a rank's IMEX shells.
pub struct Jacobian {
    /// The rates of ψ and Π, without viscosity.
    pub volume: Linearization,
    /// The conditions on the outermost sphere, if this rank has it.
    pub outer: Option<Linearization>,
    pub viscosity: f64,
    pub neighbours: Neighbours,
    pub dragging: Dragging,
}

/// One of the decoupled systems.
struct Shifted {
    sigma: c64,
    factors: Factors,
    /// The terms of Re σ E - B and of (A - Re σ) / N that hold no radial matrix.
    reduce: SlotMatrix,
    recover: SlotMatrix,
}

/// The exact inverse of the stage equations about a spherical hole, at any step.
pub struct StagePreconditioner {
    jacobian: Jacobian,
    solver: BlockSolver,
    lapse: Vec<f64>,
    /// The radial matrices of -B and of A / N.
    reduce: Banded,
    recover: Banded,
    /// E and 1 / N.
    evolves: SlotMatrix,
    over_lapse: SlotMatrix,
    /// The most recently used comes last.
    cache: Vec<(Stages, Vec<Shifted>)>,
    capacity: usize,
}

/// How the derivative of some order of one slot enters an output slot.
fn entry(linearization: &Linearization, sphere: usize, output: usize, slot: usize, order: usize) -> f64 {
    let terms = linearization.terms(sphere, FULL);
    terms
        .filter(|(row, term)| (*row, term.slot, term.order) == (output, slot, order))
        .map(|t| t.1.weight)
        .sum()
}

/// The terms without derivatives, as `[output slot][slot]`.
fn algebraic(linearization: &Linearization, sphere: usize) -> [[f64; 2 * SLOTS]; 2 * SLOTS] {
    let mut matrix = [[0.0; 2 * SLOTS]; 2 * SLOTS];
    for (output, term) in linearization.terms(sphere, FULL).filter(|(_, term)| term.order == 0) {
        matrix[output][term.slot] += term.weight;
    }
    matrix
}

fn unit(a: usize, b: usize) -> f64 {
    f64::from(u8::from(a == b))
}

/// The stages that hold the parts of a decoupled system.
fn parts_of(shift: usize) -> Range<usize> {
    (2 * shift).saturating_sub(1)..2 * shift + 1
}

/// On one shell and parity: the terms of the block that do not depend on l, by the power of σ, and A / N.
struct Eliminated {
    constant: Mat<f64>,
    linear: Mat<f64>,
    to_pi: Mat<f64>,
}

impl StagePreconditioner {
    /// For solves of up to so many `stages`. It keeps the factors for `capacity` sizes of step.
    pub fn new(layout: &Layout, jacobian: Jacobian, stages: usize, capacity: usize, world: &World) -> Self {
        let (sectors, neighbours) = (Sector::both(TensorType::metric().slots()), &jacobian.neighbours);
        let mut solver = BlockSolver::new(layout, sectors, neighbours.clone(), stages.min(2), world);
        solver.dragging = Some(jacobian.dragging.clone());
        let lapse: Vec<f64> =
            (0..layout.spheres()).map(|i| -entry(&jacobian.volume, i, 0, SLOTS, 0)).collect();
        let shift: Vec<f64> = (0..layout.spheres()).map(|i| entry(&jacobian.volume, i, 0, 0, 1)).collect();
        let reduce = layout.banded(|shell| {
            let (grid, first) = (&layout.grids[shell], layout.spheres_of(shell).start);
            let viscosity = grid.viscosity();
            Mat::from_fn(grid.points(), grid.points(), |i, j| match neighbours.evolves(layout, first + i) {
                true => jacobian.viscosity * viscosity[(i, j)] - shift[first + i] * grid.derivative[(i, j)],
                false => 0.0,
            })
        });
        let recover = layout.banded(|shell| {
            let (grid, first) = (&layout.grids[shell], layout.spheres_of(shell).start);
            Mat::from_fn(grid.points(), grid.points(), |i, j| {
                shift[first + i] / lapse[first + i] * grid.derivative[(i, j)]
            })
        });
        let diagonal = |value: &dyn Fn(usize) -> f64| {
            SlotMatrix::new(&layout.batches, SLOTS, |i, a, b| if a == b { value(i) } else { 0.0 })
        };
        let evolves = diagonal(&|i| f64::from(u8::from(neighbours.evolves(layout, i))));
        let over_lapse = diagonal(&|i| lapse[i].recip());
        Self { jacobian, solver, lapse, reduce, recover, evolves, over_lapse, cache: vec![], capacity }
    }

    /// Gets ready for these stages, and says whether that took a factorization. Collective.
    pub fn prepare(&mut self, layout: &Layout, stages: Stages) -> bool {
        let fits = |(own, _): &(Stages, _)| (own.dt, own.count()) == (stages.dt, stages.count());
        if let Some(hit) = self.cache.iter().position(fits) {
            self.cache[hit..].rotate_left(1);
            return false;
        }
        if self.cache.len() == self.capacity {
            self.cache.remove(0);
        }
        let Self { jacobian, solver: BlockSolver { sectors, .. }, lapse, .. } = &*self;
        let eliminated = threads::map(2 * layout.grids.len(), |i| {
            jacobian.eliminate(layout, i / 2, &sectors[i % 2], lapse)
        });
        let rates: Vec<_> = (0..layout.spheres()).map(|sphere| algebraic(&jacobian.volume, sphere)).collect();
        let conditions = jacobian.outer.as_ref().map(|outer| algebraic(outer, 0));
        let evolves: Vec<bool> =
            (0..layout.spheres()).map(|i| jacobian.neighbours.evolves(layout, i)).collect();
        let shifted = |(shift, eigenvalue): (usize, &c64)| {
            let sigma = eigenvalue / stages.dt;
            let block = |index: BlockIndex, m: isize| {
                let own = &eliminated[2 * index.shell + index.parity];
                let mut matrix = jacobian.block(layout, index, &sectors[index.parity], own, lapse, sigma);
                if m != 0 {
                    jacobian.drag(layout, index, own, lapse, sigma, m as f64, &mut matrix);
                }
                matrix
            };
            let reduce = |sphere: usize, a: usize, b: usize| match &conditions {
                _ if evolves[sphere] => sigma.re * unit(a, b) - rates[sphere][SLOTS + a][SLOTS + b],
                Some(conditions) if sphere + 1 == layout.spheres() => -conditions[a][SLOTS + b],
                _ => 0.0,
            };
            let recover = |i: usize, a: usize, b: usize| (rates[i][a][b] - sigma.re * unit(a, b)) / lapse[i];
            Shifted {
                sigma,
                factors: self.solver.factor(layout, parts_of(shift).len(), block),
                reduce: SlotMatrix::new(&layout.batches, SLOTS, reduce),
                recover: SlotMatrix::new(&layout.batches, SLOTS, recover),
            }
        };
        let systems = stages.rule.eigenvalues.iter().enumerate().map(shifted).collect();
        self.cache.push((stages, systems));
        true
    }

    /// Solves for the stages that were last prepared. Collective.
    ///
    /// `out` first gets r_Π in the place of ψ and y in that of Π, which then turn into δψ and δΠ where they are.
    pub fn apply(&mut self, layout: &Layout, r: &[f64], out: &mut [f64]) {
        let (Stages { rule, .. }, systems) = self.cache.last().expect("some stages are prepared");
        let (mut all, lapse, Jacobian { neighbours, dragging, .. }) =
            (Halves::of(layout, out), &self.lapse, &self.jacobian);
        threads::for_each(all.iter_mut(), |index, Halves { psi, pi }| {
            let ((r_psi, r_pi), batch) = (halves(layout, r, index), &layout.batches[index]);
            mix(&rule.decouple, Mix::Set { stages: &r_pi, scale: &batch.register(|_| 1.0) }, psi);
            mix(
                &rule.decouple,
                Mix::Set { stages: &r_psi, scale: &batch.register(|i| -lapse[i].recip()) },
                pi,
            );
        });
        for (shift, system) in systems.iter().enumerate() {
            let own = all
                .iter_mut()
                .map(|Halves { psi, pi }| (&mut psi[parts_of(shift)], &mut pi[parts_of(shift)]));
            let (mut psi, mut pi): (Vec<_>, Vec<_>) = own.unzip();
            let reduce = RadialOperator {
                radial: &self.reduce,
                local: &system.reduce,
                turn: &self.evolves,
                angle: system.sigma.im,
            };
            threads::for_each(psi.iter_mut(), |batch, psi| {
                reduce.add(&pi, batch, psi);
                let evolves = |sphere| -f64::from(u8::from(neighbours.evolves(layout, sphere)));
                psi.iter_mut()
                    .zip(&*pi[batch])
                    .for_each(|(out, y)| dragging.add(layout, batch, evolves, y, out));
                for face in neighbours.faces(layout, batch) {
                    psi.iter_mut()
                        .zip(&*pi[batch])
                        .for_each(|(out, y)| let_out(layout, batch, &face, y, out));
                }
            });
            self.solver.solve(layout, &system.factors, &mut psi);
            let recover = RadialOperator {
                radial: &self.recover,
                local: &system.recover,
                turn: &self.over_lapse,
                angle: -system.sigma.im,
            };
            threads::for_each(pi.iter_mut(), |batch, pi| {
                recover.add(&psi, batch, pi);
                let over_lapse = |sphere: usize| lapse[sphere].recip();
                pi.iter_mut()
                    .zip(&*psi[batch])
                    .for_each(|(out, x)| dragging.add(layout, batch, over_lapse, x, out));
            });
        }
        if rule.stages() > 1 {
            threads::for_each(all.iter_mut().flat_map(|Halves { psi, pi }| [psi, pi]), |_, half| {
                mix(&rule.couple, Mix::InPlace, half);
            });
        }
    }
}

/// The operator `radial` + `local` + i `angle` `turn`.
struct RadialOperator<'a> {
    radial: &'a Banded,
    local: &'a SlotMatrix,
    turn: &'a SlotMatrix,
    angle: f64,
}

impl RadialOperator<'_> {
    /// Adds it times `x`, by batch and part, to the parts of one batch.
    fn add(&self, x: &[&mut [&mut [f64]]], batch: usize, out: &mut [&mut [f64]]) {
        for (part, out) in out.iter_mut().enumerate() {
            self.radial.add(|other| x[other][part], batch, out);
            self.local.add(1.0, x[batch][part], batch, out);
            if let Some(other) = x[batch].get(1 - part) {
                self.turn.add(if part == 0 { -self.angle } else { self.angle }, other, batch, out);
            }
        }
    }
}

/// Adds -B y for the degrees that leave through a face.
fn let_out(layout: &Layout, batch: usize, face: &Face, y: &[f64], out: &mut [f64]) {
    let (modes, weight) = (layout.batches[batch].modes(), face.side.outgoing(&layout.grids[face.shell]));
    for (slot, mode) in (0..SLOTS).flat_map(|slot| (face.their_modes..modes).map(move |mode| (slot, mode))) {
        let at = (slot * modes + mode) * layout.lanes() + face.lane;
        out[at] -= weight * y[at];
    }
}

impl Jacobian {
    /// Adds C or B, whichever has these `columns`, but for viscosity and the conditions between shells.
    fn add_equations(
        &self,
        layout: &Layout,
        shell: usize,
        l: usize,
        psi: &Sector,
        columns: &Sector,
        matrix: &mut Mat<f64>,
    ) {
        let (grid, pi) = (&layout.grids[shell], psi.shifted(SLOTS));
        for (point, sphere) in layout.spheres_of(shell).enumerate() {
            if self.neighbours.evolves(layout, sphere) {
                self.volume.add_rows(sphere, l, Rows { outputs: &pi, grid, point }, columns, matrix);
            } else if let Some(outer) = self.outer.as_ref().filter(|_| sphere + 1 == layout.spheres()) {
                outer.add_rows(0, l, Rows { outputs: psi, grid, point }, columns, matrix);
            }
        }
    }

    fn eliminate(&self, layout: &Layout, shell: usize, psi: &Sector, lapse: &[f64]) -> Eliminated {
        let (grid, first) = (&layout.grids[shell], layout.spheres_of(shell).start);
        let (n, size, viscosity) = (grid.points(), psi.size() * grid.points(), grid.viscosity());
        let evolves: Vec<bool> =
            layout.spheres_of(shell).map(|i| self.neighbours.evolves(layout, i)).collect();
        let (mut a, mut b) = (Mat::zeros(size, size), Mat::zeros(size, size));
        for (point, sphere) in layout.spheres_of(shell).enumerate() {
            self.volume.add_rows(sphere, FULL, Rows { outputs: psi, grid, point }, psi, &mut a);
            for start in (0..size).step_by(n).filter(|_| evolves[point]) {
                (0..n).for_each(|j| b[(start + point, start + j)] = -self.viscosity * viscosity[(point, j)]);
            }
        }
        self.add_equations(layout, shell, FULL, psi, &psi.shifted(SLOTS), &mut b);
        let point: Vec<usize> = (0..size).map(|i| i % n).collect();
        let to_pi = Mat::from_fn(size, size, |i, j| a[(i, j)] / lapse[first + point[i]]);
        let linear = Mat::from_fn(size, size, |i, j| {
            -b[(i, j)] / lapse[first + point[j]] - if evolves[point[i]] { to_pi[(i, j)] } else { 0.0 }
        });
        Eliminated { constant: &b * &to_pi, linear, to_pi }
    }

    fn block(
        &self,
        layout: &Layout,
        index: BlockIndex,
        psi: &Sector,
        own: &Eliminated,
        lapse: &[f64],
        sigma: c64,
    ) -> Mat<c64> {
        let (BlockIndex { shell, l, .. }, mut real) = (index, own.constant.clone());
        self.add_equations(layout, shell, l, psi, psi, &mut real);
        let mut matrix =
            faer::zip!(&real, &own.linear).map(|faer::unzip!(real, linear)| real + sigma * linear);
        let (grid, size) = (&layout.grids[shell], real.nrows());
        for (point, sphere) in layout.spheres_of(shell).enumerate() {
            for row in (point..size).step_by(grid.points()) {
                if self.neighbours.evolves(layout, sphere) {
                    matrix[(row, row)] += sigma * sigma / lapse[sphere];
                } else if let Some(side) = self.leaves(layout, index, point) {
                    (0..size).for_each(|j| matrix[(row, j)] += side.outgoing(grid) * own.to_pi[(row, j)]);
                    matrix[(row, row)] -= sigma * side.outgoing(grid) / lapse[sphere];
                }
            }
        }
        matrix
    }

    /// Turns a block into that of an order m about the spin, in which σ is σ - i m Ω on each sphere.
    #[allow(clippy::too_many_arguments)]
    fn drag(
        &self,
        layout: &Layout,
        index: BlockIndex,
        own: &Eliminated,
        lapse: &[f64],
        sigma: c64,
        m: f64,
        matrix: &mut Mat<c64>,
    ) {
        let (grid, spheres) = (&layout.grids[index.shell], layout.spheres_of(index.shell));
        let (n, size) = (grid.points(), matrix.nrows());
        let change: Vec<c64> =
            self.dragging.turning[spheres.clone()].iter().map(|rate| c64::new(0.0, -m * rate)).collect();
        let evolves: Vec<f64> =
            spheres.clone().map(|i| f64::from(u8::from(self.neighbours.evolves(layout, i)))).collect();
        for j in 0..size {
            let terms = own.linear.col_as_slice(j).iter().zip(own.to_pi.col_as_slice(j));
            let (points, here) = (change.iter().zip(&evolves).cycle(), change[j % n]);
            for ((entry, (linear, to_pi)), (there, evolves)) in
                matrix.col_as_slice_mut(j).iter_mut().zip(terms).zip(points)
            {
                *entry += here * linear + (here - there) * (evolves * to_pi);
            }
        }
        for (point, sphere) in spheres.enumerate() {
            let (cross, shifted) = (c64::new(0.0, m * self.dragging.cross[sphere]), sigma + change[point]);
            for first in (0..size).step_by(n) {
                let row = first + point;
                if evolves[point] > 0.0 {
                    (0..n).for_each(|j| matrix[(row, first + j)] += cross * grid.derivative[(point, j)]);
                    matrix[(row, row)] +=
                        (shifted * shifted - sigma * sigma) / lapse[sphere] - cross / grid.radii[point];
                } else if let Some(side) = self.leaves(layout, index, point) {
                    matrix[(row, row)] -= change[point] * side.outgoing(grid) / lapse[sphere];
                }
            }
        }
    }

    /// The side through which a degree leaves its shell at a point, if the shell beyond lacks it.
    fn leaves(&self, layout: &Layout, BlockIndex { shell, l, .. }: BlockIndex, point: usize) -> Option<Side> {
        Side::BOTH.into_iter().find(|&side| {
            side.point(&layout.grids[shell]) == point
                && self.neighbours.joined(shell, side)
                && !self.neighbours.shares(shell, side, l)
        })
    }
}
