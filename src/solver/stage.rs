//! The preconditioner of an implicit stage, with Π eliminated (Lau, Lovelace and Pfeiffer 2011, Sec. III).
//!
//! The linearized stage equations are
//!
//! ```text
//! (1 - α A) δψ + α N δΠ = r_ψ        G_ψ δψ + G_Π δΠ = r_Π
//! ```
//! where the second is δΠ - α δ(∂_t Π) or, on a bounding sphere, a condition. The first gives δΠ, which
//! leaves blocks of half the size for δψ. A and G_Π hold no angular derivative, so they do not depend on l.

use faer::Mat;

use super::blocks::{BlockIndex, BlockSolver, Factors};
use super::linearization::{Linearization, Sector};
use crate::parallel::{World, threads};
use crate::spectral::banded::Banded;
use crate::spectral::layout::Layout;
use crate::spectral::local::Local;
use crate::spectral::tensor::TensorType;

/// The slots of ψ, which those of Π follow.
const SLOTS: usize = 10;
/// A degree at which every slot exists.
const FULL: usize = 2;

/// The linearized equations of a rank's IMEX shells.
pub struct Background {
    /// The rates of ψ and Π, without viscosity.
    pub volume: Linearization,
    /// The conditions on the outermost sphere, if this rank has it.
    pub closure: Option<Linearization>,
    pub viscosity: f64,
}

/// All that depends on α.
struct Factored {
    alpha: f64,
    factors: Factors,
    /// The parts of -G_Π / (α N) and of -(1 - α A) / (α N) that hold no radial matrix.
    reduce: Local,
    recover: Local,
    /// 1 / (α N).
    over_lapse: Local,
}

/// The exact inverse of the background's stage equations, at any α.
pub struct StagePreconditioner {
    background: Background,
    solver: BlockSolver,
    lapse: Vec<f64>,
    /// The radial matrices of -G_Π / (α N) and of -(1 - α A) / (α N).
    reduce: Banded,
    recover: Banded,
    /// The most recently used comes last.
    cache: Vec<Factored>,
    capacity: usize,
}

/// How the derivative of some order of one slot enters an output slot.
fn entry(linearization: &Linearization, sphere: usize, (output, slot): (usize, usize), order: usize) -> f64 {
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

impl StagePreconditioner {
    /// It keeps the factors for `capacity` values of α.
    pub fn new(layout: &Layout, background: Background, capacity: usize, world: &World) -> Self {
        let solver = BlockSolver::new(layout, Sector::both(TensorType::metric().slots()), world);
        let each =
            |pair, order| (0..layout.spheres).map(|i| entry(&background.volume, i, pair, order)).collect();
        let (minus_lapse, shift): (Vec<f64>, Vec<f64>) = (each((0, SLOTS), 0), each((0, 0), 1));
        let lapse: Vec<f64> = minus_lapse.iter().map(|n| -n).collect();
        let reduce = Banded::new(layout, |shell| {
            let (grid, first) = (&layout.grids[shell], layout.spheres_of(shell).start);
            let viscosity = grid.viscosity();
            Mat::from_fn(grid.points(), grid.points(), |i, j| {
                let rate =
                    shift[first + i] * grid.derivative[(i, j)] - background.viscosity * viscosity[(i, j)];
                if solver.neighbours.evolves(layout, first + i) { rate / lapse[first + j] } else { 0.0 }
            })
        });
        let recover = Banded::new(layout, |shell| {
            let (grid, first) = (&layout.grids[shell], layout.spheres_of(shell).start);
            Mat::from_fn(grid.points(), grid.points(), |i, j| {
                shift[first + i] / lapse[first + i] * grid.derivative[(i, j)]
            })
        });
        Self { background, solver, lapse, reduce, recover, cache: vec![], capacity }
    }

    /// Gets ready for stages with this α, and says whether that took a factorization. Collective.
    pub fn prepare(&mut self, layout: &Layout, alpha: f64) -> bool {
        if let Some(hit) = self.cache.iter().position(|factored| factored.alpha == alpha) {
            self.cache[hit..].rotate_left(1);
            return false;
        }
        if self.cache.len() == self.capacity {
            self.cache.remove(0);
        }
        let [reduce, recover, over_lapse] = self.local_parts(layout, alpha);
        self.cache.push(Factored { alpha, factors: self.factor(layout, alpha), reduce, recover, over_lapse });
        true
    }

    fn local_parts(&self, layout: &Layout, alpha: f64) -> [Local; 3] {
        let (Background { volume, closure, .. }, lapse) = (&self.background, &self.lapse);
        let metric = TensorType::metric();
        let kind = |slot: usize| (metric.slots()[slot].spin, metric.slots()[slot].parity);
        let pairs = (0..SLOTS).flat_map(|a| (0..SLOTS).map(move |b| (a, b)));
        let pattern: Vec<_> = pairs.filter(|&(a, b)| kind(a) == kind(b)).collect();
        let rates: Vec<_> = (0..layout.spheres).map(|sphere| algebraic(volume, sphere)).collect();
        let conditions = closure.as_ref().map(|closure| algebraic(closure, 0));
        let unit = |a: usize, b: usize| f64::from(u8::from(a == b));
        let g_pi = |sphere: usize, a: usize, b: usize| match &conditions {
            _ if self.solver.neighbours.evolves(layout, sphere) => {
                unit(a, b) - alpha * rates[sphere][SLOTS + a][SLOTS + b]
            }
            Some(conditions) if sphere + 1 == layout.spheres => conditions[a][SLOTS + b],
            _ => 0.0,
        };
        [
            Local::new(layout, pattern.clone(), |i, a, b| -g_pi(i, a, b) / (alpha * lapse[i])),
            Local::new(layout, pattern, |i, a, b| (rates[i][a][b] - unit(a, b) / alpha) / lapse[i]),
            Local::new(layout, (0..SLOTS).map(|a| (a, a)).collect(), |i, _, _| 1.0 / (alpha * lapse[i])),
        ]
    }

    fn factor(&self, layout: &Layout, alpha: f64) -> Factors {
        let (background, lapse, neighbours) = (&self.background, &self.lapse, self.solver.neighbours);
        let sectors = self.solver.sectors.clone().map(|psi| [psi.shifted(SLOTS), psi]);
        // Adds the part of G_ψ or G_Π that comes from the rates and from the outer conditions.
        let add_equations = |BlockIndex { shell, parity, l }, columns: &Sector, matrix: &mut Mat<f64>| {
            let (grid, [pi, psi]) = (&layout.grids[shell], &sectors[parity]);
            for (point, sphere) in layout.spheres_of(shell).enumerate() {
                if neighbours.evolves(layout, sphere) {
                    background.volume.add_rows((sphere, l, -alpha), [pi, columns], (grid, point), matrix);
                } else if let Some(closure) =
                    background.closure.as_ref().filter(|_| sphere + 1 == layout.spheres)
                {
                    closure.add_rows((0, l, 1.0), [psi, columns], (grid, point), matrix);
                }
            }
        };
        // -G_Π (1 - α A) / (α N) for each shell and parity.
        let eliminated = threads::map(2 * layout.grids.len(), |position| {
            let (shell, parity) = (position / 2, position % 2);
            let (grid, [pi, psi]) = (&layout.grids[shell], &sectors[parity]);
            let (n, size, viscosity) = (grid.points(), psi.size() * grid.points(), grid.viscosity());
            let first = layout.spheres_of(shell).start;
            let mut g_pi = Mat::from_fn(size, size, |i, j| {
                match i / n == j / n && neighbours.evolves(layout, first + i % n) {
                    true => {
                        f64::from(u8::from(i == j)) + alpha * background.viscosity * viscosity[(i % n, j % n)]
                    }
                    false => 0.0,
                }
            });
            add_equations(BlockIndex { shell, parity, l: FULL }, pi, &mut g_pi);
            let mut to_pi = Mat::zeros(size, size);
            for (point, sphere) in layout.spheres_of(shell).enumerate() {
                background.volume.add_rows(
                    (sphere, FULL, 1.0 / lapse[sphere]),
                    [psi, psi],
                    (grid, point),
                    &mut to_pi,
                );
                (point..size).step_by(n).for_each(|i| to_pi[(i, i)] -= 1.0 / (alpha * lapse[sphere]));
            }
            g_pi * to_pi
        });
        self.solver.factor(layout, |index| {
            let mut matrix = eliminated[2 * index.shell + index.parity].clone();
            add_equations(index, &sectors[index.parity][1], &mut matrix);
            matrix
        })
    }

    /// Solves for the α that was last prepared. Collective.
    pub fn apply(&mut self, layout: &Layout, r: &[f64], out: &mut [f64]) {
        let (factored, half) = (self.cache.last().expect("an α is prepared"), SLOTS * layout.slot_length());
        let (reduce, recover) = (&self.reduce, &self.recover);
        threads::for_each(out.chunks_mut(2 * half), |batch, out| {
            out[..half].copy_from_slice(&layout.batch(r, batch)[half..]);
            factored.reduce.add(layout, layout.batch(r, batch), batch, &mut out[..half]);
            reduce.add(|other| layout.batch(r, other), batch, &mut out[..half]);
        });
        self.solver.solve(layout, &factored.factors, out);
        let (psi, pi): (Vec<&[f64]>, Vec<&mut [f64]>) = out
            .chunks_mut(2 * half)
            .map(|batch| batch.split_at_mut(half))
            .map(|(psi, pi)| (&*psi, pi))
            .unzip();
        threads::for_each(pi.into_iter(), |batch, pi| {
            recover.set(|other| psi[other], batch, pi);
            factored.recover.add(layout, psi[batch], batch, pi);
            factored.over_lapse.add(layout, layout.batch(r, batch), batch, pi);
        });
    }
}
