//! The preconditioner of the implicit stages, with Π eliminated (Lau, Lovelace and Pfeiffer 2011, Sec. III).
//!
//! In the eigenvectors of the collocation rule the stages decouple, each with its own real or complex shift σ:
//!
//! ```text
//! (A - σ) δψ - N δΠ = r_ψ        C δψ + (B - σ E) δΠ = r_Π
//! ```
//! The second is the Π equation where E = 1, and on a shell's outer sphere, where E = 0, a condition. The first gives
//! δΠ = y + (A - σ) δψ / N with y = -r_ψ / N, which leaves blocks of half the size:
//!
//! ```text
//! [C + (B - σ E) (A - σ) / N] δψ = r_Π + (σ E - B) y
//! ```
//! Those are [averaged](super::averaged) over spheres, or [coupled](super::coupled) in the degree.

use faer::{Mat, c64};

use super::averaged::Eliminated;
use super::averaged::{Jacobian, algebraic, entry, width};
use super::blocks::{Apart, BlockIndex, BlockSolver, Factors};
use super::coupled::{Coupled, CoupledFactors};
use super::mixing::{Halves, Mix, halves, mix};
use super::recent::Recent;
use crate::parallel::work::Work;
use crate::parallel::{World, threads};
use crate::setup::Scheme;
use crate::solver::interfaces::conditions::{Face, evolves};
use crate::solver::jacobian::spherical::Sector;
use crate::spectral::vectors::banded::Banded;
use crate::spectral::vectors::layout::Layout;
use crate::spectral::vectors::rotation::Rotation;
use crate::spectral::vectors::slot_matrix::SlotMatrix;
use crate::spectral::vectors::symmetry::Symmetry;
use crate::timestep::Stages;

/// One of the decoupled systems.
struct Shifted {
    sigma: c64,
    factors: Factors,
    /// The terms of Re σ E - B and of (A - Re σ) / N that hold no radial matrix.
    reduce: SlotMatrix,
    recover: SlotMatrix,
}

/// The inverse of the stage equations at any step: exact about a spherical hole, and close about one that spins.
pub struct StagePreconditioner {
    jacobian: Jacobian,
    /// By shell and parity.
    eliminated: Vec<Eliminated>,
    solver: BlockSolver,
    coupled: Coupled,
    /// To the axes in which the equations are linearized, if those are not the grid's.
    rotation: Option<Rotation>,
    lapse: Vec<f64>,
    /// The radial matrices of -B and of A / N.
    reduce: Banded,
    recover: Banded,
    /// E and 1 / N.
    evolves: SlotMatrix,
    over_lapse: SlotMatrix,
    cache: Recent<(Vec<Shifted>, CoupledFactors)>,
}

fn unit(a: usize, b: usize) -> f64 {
    f64::from(u8::from(a == b))
}

impl StagePreconditioner {
    pub fn new(
        layout: &Layout,
        jacobian: Jacobian,
        coupled: Coupled,
        rotation: Option<Rotation>,
        (sectors, symmetry): ([Sector; 2], Symmetry),
        scheme: Scheme,
        world: &World,
    ) -> Self {
        let stages = scheme.coupled_stages();
        let neighbours = &jacobian.neighbours;
        let mut solver = BlockSolver::new(layout, sectors, neighbours.clone(), stages.min(2), world);
        solver.orders = coupled.orders.clone();
        solver.symmetry = symmetry;
        let lapse: Vec<f64> =
            (0..layout.spheres()).map(|i| -entry(&jacobian.volume, i, 0, width(layout), 0)).collect();
        let shift: Vec<f64> = (0..layout.spheres()).map(|i| entry(&jacobian.volume, i, 0, 0, 1)).collect();
        let reduce = layout.banded(|shell| {
            let grid = &layout.grids[shell];
            let first = layout.spheres_of(shell).start;
            let viscosity = grid.viscosity();
            Mat::from_fn(grid.points(), grid.points(), |i, j| match evolves(layout, first + i) {
                true => jacobian.viscosity * viscosity[(i, j)] - shift[first + i] * grid.derivative[(i, j)],
                false => 0.0,
            })
        });
        let recover = layout.banded(|shell| {
            let grid = &layout.grids[shell];
            let first = layout.spheres_of(shell).start;
            Mat::from_fn(grid.points(), grid.points(), |i, j| {
                shift[first + i] / lapse[first + i] * grid.derivative[(i, j)]
            })
        });
        let diagonal = |value: &dyn Fn(usize) -> f64| {
            SlotMatrix::new(&layout.batches, width(layout), |i, a, b| if a == b { value(i) } else { 0.0 })
        };
        let evolves = diagonal(&|i| f64::from(u8::from(evolves(layout, i))));
        let over_lapse = diagonal(&|i| lapse[i].recip());
        let sectors = &solver.sectors;
        let eliminated = threads::map(2 * layout.grids.len(), |i| {
            jacobian.eliminate(layout, i / 2, &sectors[i % 2], &lapse)
        });
        Self {
            jacobian,
            eliminated,
            solver,
            coupled,
            rotation,
            lapse,
            reduce,
            recover,
            evolves,
            over_lapse,
            cache: Recent::new(scheme.factorizations()),
        }
    }

    /// Gets ready for these stages, and says whether that took a factorization. Collective.
    pub fn prepare(&mut self, layout: &Layout, stages: Stages) -> bool {
        if self.cache.recall(stages) {
            return false;
        }
        log::debug!("factoring the preconditioner, since none is kept for α = {:.4e} M", stages.alpha());
        let slot = self.cache.make_room().map_or(self.cache.count(), |(_, oldest)| oldest.slot);
        let shifts: Vec<c64> =
            stages.rule.eigenvalues.iter().map(|eigenvalue| eigenvalue / stages.dt).collect();
        let (coupled, responses) = self.coupled.factor(slot, &shifts, stages.alpha());
        let Self { jacobian, solver: BlockSolver { sectors, .. }, lapse, .. } = &*self;
        let eliminated = &self.eliminated;
        let rates: Vec<_> = (0..layout.spheres()).map(|sphere| algebraic(&jacobian.volume, sphere)).collect();
        let conditions = jacobian.outer.as_ref().map(|outer| algebraic(outer, 0));
        let evolves: Vec<bool> = (0..layout.spheres()).map(|i| evolves(layout, i)).collect();

        // Ranks differ in this work, so all of it comes before the first message.
        let apart = |(shift, responses): (usize, _)| {
            let block = |index: BlockIndex| {
                let own = &eliminated[2 * index.shell + index.parity];
                jacobian.block(layout, index, &sectors[index.parity], own, lapse, shifts[shift])
            };
            self.solver.factor(layout, Stages::parts(shift).len(), block, responses)
        };
        let apart: Vec<_> = responses.into_iter().enumerate().map(apart).collect();
        let shifted = |(&sigma, apart): (&c64, Apart)| {
            let reduce = |sphere: usize, a: usize, b: usize| match &conditions {
                _ if evolves[sphere] => {
                    sigma.re * unit(a, b) - rates[sphere][width(layout) + a][width(layout) + b]
                }
                Some(conditions) if sphere + 1 == layout.spheres() => -conditions[a][width(layout) + b],
                _ => 0.0,
            };
            let recover = |i: usize, a: usize, b: usize| (rates[i][a][b] - sigma.re * unit(a, b)) / lapse[i];
            Shifted {
                sigma,
                factors: self.solver.join(apart),
                reduce: SlotMatrix::new(&layout.batches, width(layout), reduce),
                recover: SlotMatrix::new(&layout.batches, width(layout), recover),
            }
        };
        let systems = shifts.iter().zip(apart).map(shifted).collect();
        self.cache.push(stages, (systems, coupled));
        true
    }

    /// Solves for the stages that were last prepared. Collective.
    ///
    /// `out` first gets r_Π in the place of ψ and y in that of Π, which then turn into δψ and δΠ where they are.
    pub fn apply(&mut self, layout: &Layout, r: &[f64], out: &mut [f64]) {
        let (Stages { rule, .. }, (systems, factors)) = self.cache.current();
        let neighbours = &self.jacobian.neighbours;
        let coupled = &mut self.coupled;
        Work::BlockPoints.note(
            rule.stages()
                * (0..layout.grids.len())
                    .map(|shell| layout.points(shell) * layout.grids[shell].points())
                    .sum::<usize>(),
        );
        let to_y: Vec<f64> = self.lapse.iter().map(|lapse| -lapse.recip()).collect();
        threads::for_each(Halves::of(layout, out).iter_mut(), |index, Halves { psi, pi }| {
            let (r_psi, r_pi) = halves(layout, r, index);
            let batch = &layout.batches[index];
            mix(&rule.decouple, Mix::Set { stages: &r_pi, scale: &batch.register(|_| 1.0) }, psi);
            mix(&rule.decouple, Mix::Set { stages: &r_psi, scale: &batch.register(|i| to_y[i]) }, pi);
        });
        self.rotation.iter().for_each(|rotation| rotation.forth(layout, out));
        let mut all = Halves::of(layout, out);
        let reduce = |system: &Shifted, (mut psi, pi): OfShift| {
            let reduce = RadialOperator {
                radial: &self.reduce,
                local: &system.reduce,
                turn: &self.evolves,
                angle: system.sigma.im,
            };
            threads::for_each(psi.iter_mut(), |batch, psi| {
                reduce.add(&pi, batch, psi);
                for face in neighbours.faces(layout, batch) {
                    psi.iter_mut()
                        .zip(&*pi[batch])
                        .for_each(|(out, y)| let_out(layout, batch, &face, y, out));
                }
            });
        };
        let recover = |(system, (psi, mut pi)): (&Shifted, OfShift)| {
            let recover = RadialOperator {
                radial: &self.recover,
                local: &system.recover,
                turn: &self.over_lapse,
                angle: -system.sigma.im,
            };
            threads::for_each(pi.iter_mut(), |batch, pi| recover.add(&psi, batch, pi));
        };
        // The steps before and after each shift's blocks are taken while a rank would wait for others.
        let mut traded = coupled.begin(layout, factors, &mut all, &to_y, |all| {
            systems.iter().zip(by_shift(all, systems.len())).for_each(|(system, own)| reduce(system, own));
        });
        let mut solved = None;
        for (shift, (system, mut own)) in systems.iter().zip(by_shift(&mut all, systems.len())).enumerate() {
            let send = |edges: &mut _| coupled.send(factors, shift, &mut traded, edges);
            let work = || solved.take().into_iter().for_each(recover);
            let received = self.solver.solve(layout, &system.factors, &mut own.0, send, work);
            coupled.receive(factors, shift, &mut traded, received);
            solved = Some((system, own));
        }
        solved.into_iter().for_each(recover);
        coupled.finish(layout, factors, traded, &mut all);
        if rule.stages() > 1 {
            threads::for_each(all.iter_mut().flat_map(|Halves { psi, pi }| [psi, pi]), |_, half| {
                mix(&rule.couple, Mix::InPlace, half);
            });
        }
        self.rotation.iter().for_each(|rotation| rotation.back(layout, out));
    }
}

/// The parts of one shift in each batch: those in the place of ψ, and of Π.
type OfShift<'a, 'b> = (Vec<&'a mut [&'b mut [f64]]>, Vec<&'a mut [&'b mut [f64]]>);

fn by_shift<'a, 'b>(batches: &'a mut [Halves<'b>], shifts: usize) -> Vec<OfShift<'a, 'b>> {
    let mut all: Vec<OfShift> = (0..shifts).map(|_| Default::default()).collect();
    for Halves { psi, pi } in batches {
        let mut rest = [&mut psi[..], &mut pi[..]];
        for (shift, own) in all.iter_mut().enumerate() {
            let parts = ..Stages::parts(shift).len();
            let [psi, pi] =
                rest.each_mut().map(|rest| rest.split_off_mut(parts).expect("each shift has its parts"));
            own.0.push(psi);
            own.1.push(pi);
        }
    }
    all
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
    let modes = layout.batches[batch].modes();
    let weight = face.unshared.pi;
    for (slot, mode) in
        (0..width(layout)).flat_map(|slot| (face.their_modes..modes).map(move |mode| (slot, mode)))
    {
        let at = (slot * modes + mode) * layout.lanes() + face.lane;
        out[at] -= weight * y[at];
    }
}
