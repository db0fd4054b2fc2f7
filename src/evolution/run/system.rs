//! Einstein's equations as the split system that a stepper advances.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::evolution::equations::imex::Imex;
use crate::evolution::equations::inverse::Inverse;
use crate::evolution::equations::rates::Rates;
use crate::evolution::equations::region::Region;
use crate::evolution::tolerances::Departure;
use crate::evolution::tolerances::Tolerances;
use crate::parallel::signals;
use crate::parallel::{Phase, World};
use crate::petsc::Petsc;
use crate::physics::fields::{PI, PSI};
use crate::scalar::sums::dot;
use crate::schedule::{Plan, gmres_restart};
use crate::setup::{Setup, SolverMethod};
use crate::solver::iteration::{Effort, Experience, Newton, NewtonSettings, Nonlinear, Staleness};
use crate::timestep::{SolveFailure, SplitOde, Stages};
use std::borrow::Cow;

/// Work done since t = 0; the same on every rank.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Work {
    pub rates: u64,
    pub solves: u64,
    pub factorizations: u64,
    pub effort: Effort,
}

/// All that a system carries from one step to the next.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct History {
    pub work: Work,
    /// The root's is that of all ranks with a solver.
    pub experience: Experience,
    /// Whether the state has been through [`System::settle`].
    pub settled: bool,
    pub staleness: Staleness,
}

impl History {
    /// Notes that the preconditioner is new.
    pub(super) fn renew(&mut self) {
        self.staleness = Staleness::RENEWED;
        self.experience.contraction = None;
    }
}

pub struct System {
    pub rates: Rates,
    pub history: History,
    /// The state about which the preconditioner is built, unless that is the unperturbed hole.
    pub base_state: Option<Vec<f64>>,
    pub tolerances: Tolerances,
    /// On the ranks with IMEX shells.
    solver: Option<StageSolver>,
    world: World,
    /// Whether the domain has IMEX shells, explicit ones, and explicit terms on IMEX shells.
    has_imex: bool,
    has_explicit: bool,
    splits_terms: bool,
    /// Whether some rank takes no part in solves.
    has_bystanders: bool,
    /// Whether the hole has changed, and whether it has a cloud.
    has_changed: bool,
    has_cloud: bool,
    guess_scale: f64,
    /// The size of the last step that was solved for.
    last_step: f64,
}

struct StageSolver {
    preconditioner: Inverse,
    newton: Newton,
    /// For a single stage, until the state has settled, if the stepper's own solves are of several.
    single: Option<Newton>,
}

/// The volume norm √∫(|ψ|² + |Π|²) dV. Collective.
pub fn volume_norm(rates: &Rates, world: &World, u: &[f64]) -> f64 {
    let shells = rates.regions().flat_map(|region| region.layout.square_integrals(region.own(u), 0..PI.end));
    world.sum([shells.sum()])[0].sqrt()
}

/// The size of any scalar field: that of φ and P in the volume norm, and in the Euclidean one. Collective.
pub fn field_size(rates: &Rates, world: &World, u: &[f64]) -> Option<Departure> {
    let mut squares = [0.0; 2];
    for region in rates.regions() {
        let slots = region.content.scalar()?.slots();
        squares[0] += region.layout.square_integrals(region.own(u), slots.clone()).iter().sum::<f64>();
        squares[1] += region.layout.pieces(region.own(u), slots).map(|piece| dot(piece, piece)).sum::<f64>();
    }
    let [volume, euclidean] = world.sum(squares).map(f64::sqrt);
    Some(Departure { volume, euclidean })
}

impl System {
    /// The preconditioner is built about a `base`, or else the unperturbed state `hole`. Collective.
    pub fn new(
        setup: &Setup,
        plan: &Plan,
        world: &World,
        petsc: &Petsc,
        mut rates: Rates,
        (hole, base): (&[f64], Option<Vec<f64>>),
        tolerances: Tolerances,
    ) -> Result<Self, SolveFailure> {
        let solver = rates.imex.as_mut().map(|imex| {
            let size = imex.region.entries.len();
            let stages = setup.time.stepper.coupled_stages();
            let newton = |stages: usize| {
                let always_krylov = setup.solver.method == SolverMethod::NewtonKrylov;
                let max_iterations = setup.solver.max_iterations;
                let settings = NewtonSettings {
                    prefix: "",
                    always_krylov,
                    max_iterations,
                    restart: gmres_restart(setup),
                };
                Newton::new(petsc, &imex.world, stages * size, settings)
            };
            let single = (stages > 1).then(|| newton(1)).transpose()?;
            let newton = newton(stages)?;
            Ok(StageSolver {
                preconditioner: Inverse::new(
                    imex,
                    (setup, plan),
                    &base.as_deref().unwrap_or(hole)[..size],
                    base.is_none(),
                ),
                newton,
                single,
            })
        });
        let solver: Result<_, SolveFailure> = solver.transpose();
        if let Some(refusal) = world.share(world.is_root().then(|| solver.as_ref().err().cloned())) {
            return Err(refusal);
        }
        Ok(Self {
            solver: solver?,
            history: History::default(),
            base_state: base,
            tolerances,
            world: world.clone(),
            has_imex: plan.imex_shells > 0,
            has_explicit: plan.imex_shells < setup.domain.shells(),
            splits_terms: plan.imex_shells > 0 && setup.equations.splits_terms(),
            has_bystanders: plan.regions(world.size() - 1)[0].is_empty(),
            has_changed: setup.present.is_some(),
            has_cloud: setup.problem.has_cloud(),
            last_step: 0.0,
            guess_scale: setup.solver.guess_scale,
            rates,
        })
    }

    /// Frees most of its memory. It can no longer solve.
    pub fn retire(&mut self) {
        self.solver = None;
    }

    /// Makes the tolerances of any scalar field refer to a state. Collective.
    pub fn measure_field(&mut self, u: &[f64]) {
        self.tolerances.field = field_size(&self.rates, &self.world, u);
    }

    /// Begins a step from a state. The preconditioner is rebuilt about it if the mass or the spin has drifted, as the iterations show.
    pub fn begin_step(&mut self, setup: &Setup, plan: &Plan, time: f64, state: &[f64]) {
        if self.history.staleness.is_due() {
            let wasted = self.history.staleness.wasted;
            log::debug!(
                "rebuilding the preconditioner about the present state, since the old one has cost {wasted} iterations"
            );
            if let (Some(imex), Some(solver)) = (&mut self.rates.imex, &mut self.solver) {
                solver.preconditioner.release();
                solver.preconditioner =
                    Inverse::new(imex, (setup, plan), &state[imex.region.entries.clone()], false);
            }
            self.base_state = Some(state.to_vec());
            self.history.renew();
        }
        if let (Some(imex), Some(solver)) = (&self.rates.imex, &mut self.solver) {
            solver.preconditioner.begin(time, &state[imex.region.entries.clone()]);
        }
    }

    /// Makes a state meet the conditions on the IMEX shells' bounding spheres, with no advance in time.
    ///
    /// Initial data meets them only to its truncation error. A first step would remove that at once, however
    /// short it is, and so could neither pass a tight tolerance nor keep its order. Like the solve for the
    /// initial data, this one is not counted. Collective.
    pub fn settle(&mut self, alpha: f64, u: &mut [f64]) -> Result<(), SolveFailure> {
        let mut known = vec![0.0; u.len()];
        let mut settled = u.to_vec();
        let before = self.history;
        let work = before.work;
        self.implicit(0.0, u, &mut known);
        known.iter_mut().zip(&*u).for_each(|(rate, u)| *rate = u - alpha * *rate);
        match self.solve(Stages::single(0.0, alpha), &known, &mut settled) {
            Ok(()) => u.copy_from_slice(&settled),
            // This will recur in the first step, which retries and reports it.
            Err(SolveFailure::Diverged(_)) => {}
            Err(failure) => {
                self.history = before;
                return Err(failure);
            }
        }
        self.history.work = Work { factorizations: self.history.work.factorizations, ..work };
        self.history.settled = true;
        self.rates.forget();
        Ok(())
    }

    fn solve_here(&mut self, stages: Stages, known: &[f64], u: &mut [f64]) -> Result<(), SolveFailure> {
        let (Some(imex), Some(StageSolver { preconditioner, newton, single })) =
            (&mut self.rates.imex, &mut self.solver)
        else {
            self.rates.work_ahead(known);
            return Ok(());
        };
        let History { work, experience, settled, .. } = &mut self.history;
        let layout = &imex.region.layout;
        single.take_if(|_| *settled);
        let known = &known[..layout.size()];
        let u = &mut u[..stages.count() * layout.size()];
        if self.guess_scale != 1.0 {
            for batch in u.chunks_exact_mut(layout.size()).flat_map(|stage| layout.split(stage)) {
                let metric = batch.len() / layout.slots * PSI.end;
                batch[..metric].iter_mut().for_each(|psi| *psi *= self.guess_scale);
            }
        }
        work.factorizations += preconditioner.prepare(imex, stages);
        let weight = self.tolerances.field_weight(stages);
        let mut equations = StageEquations { imex, preconditioner, stages, known, weight };
        let newton = single.as_mut().unwrap_or(newton);
        equations.weigh(u, 1);
        let outcome =
            newton.solve(&mut equations, u, self.tolerances.accuracy(stages), experience, &mut work.effort);
        equations.weigh(u, -1);
        outcome?;
        if *settled {
            newton.trust_options();
        }
        Ok(())
    }
}

/// The equations of one solve.
struct StageEquations<'a> {
    imex: &'a mut Imex,
    preconditioner: &'a mut Inverse,
    stages: Stages,
    known: &'a [f64],
    /// The unknowns hold any scalar field times this power of two, so that one norm serves it and the metric.
    weight: Option<f64>,
}

impl StageEquations<'_> {
    /// Multiplies the field in some states by a power of the weight.
    fn weigh(&self, states: &mut [f64], power: i32) {
        let Region { layout, content, .. } = &self.imex.region;
        if let Some((scalar, weight)) = content.scalar().zip(self.weight) {
            let factor = weight.powi(power);
            layout.pieces_mut(states, scalar.slots()).flatten().for_each(|value| *value *= factor);
        }
    }

    fn unweighed<'u>(&self, unknowns: &'u [f64]) -> Cow<'u, [f64]> {
        let mut states = Cow::Borrowed(unknowns);
        self.weight.inspect(|_| self.weigh(states.to_mut(), -1));
        states
    }
}

impl Nonlinear for StageEquations<'_> {
    fn evaluate(&mut self, u: &[f64], tangent: Option<&[f64]>, out: &mut [f64]) -> u64 {
        let tangent = tangent.map(|tangent| self.unweighed(tangent));
        let count = self.imex.residual(self.stages, self.known, &self.unweighed(u), tangent.as_deref(), out);
        // The next norm then ends the solve on all ranks.
        if signals::caught().is_some() {
            out[0] = f64::NAN;
        }
        count
    }

    fn precondition(&mut self, r: &[f64], out: &mut [f64]) {
        self.preconditioner.apply(self.imex, r, out);
        self.weigh(out, 1);
    }
}

impl SplitOde for System {
    fn size(&self) -> usize {
        self.rates.size()
    }

    fn implicit_entries(&self) -> Option<Range<usize>> {
        self.has_imex.then(|| self.rates.imex.as_ref().map_or(0..0, |imex| imex.region.entries.clone()))
    }

    fn explicit_entries(&self) -> Option<Range<usize>> {
        let start =
            if self.splits_terms { 0 } else { self.implicit_entries().map_or(0, |entries| entries.end) };
        (self.has_explicit || self.splits_terms).then(|| start..self.size())
    }

    fn reconcile(&mut self, u: &mut [f64]) {
        self.rates.meet_explicit(u);
    }

    fn implicit(&mut self, time: f64, u: &[f64], rate: &mut [f64]) {
        self.rates.set_time(time);
        self.history.work.rates += 1;
        if let Some(imex) = &mut self.rates.imex {
            let own = imex.region.entries.clone();
            imex.implicit_rate(&u[own.clone()], &mut rate[own]);
        }
    }

    fn explicit(&mut self, time: f64, u: &[f64], rate: &mut [f64]) {
        self.rates.set_time(time);
        self.history.work.rates += 1;
        self.rates.explicit_rate(u, None, rate);
    }

    fn solve(&mut self, stages: Stages, known: &[f64], u: &mut [f64]) -> Result<(), SolveFailure> {
        self.history.work.solves += 1;
        self.rates.set_time(stages.end);
        self.last_step = stages.dt;
        let before = self.history.work.effort.krylov;
        let mut outcome = Phase::Solve.time(|| {
            self.rates.pass_inward(known, None);
            self.solve_here(stages, known, u)
        });
        if self.has_bystanders {
            (self.history.work, outcome) =
                self.world.share(self.world.is_root().then_some((self.history.work, outcome)));
        }
        if outcome.is_err() && signals::caught_anywhere(&self.world).is_some() {
            outcome = Err(SolveFailure::Interrupted);
        }
        let iterations = self.history.work.effort.krylov - before;
        let note = match (self.has_cloud, self.has_changed) {
            (true, _) => Staleness::note_cloud,
            (_, true) => Staleness::note_changing,
            _ => Staleness::note,
        };
        note(&mut self.history.staleness, stages.alpha(), iterations, outcome.is_ok());
        outcome.inspect_err(|_| self.rates.forget())
    }

    fn error_ratio(&mut self, error: &mut [f64]) -> f64 {
        self.rates.forget();
        // Where conditions fix Π, it follows from the other values and has no error of its own.
        self.rates.imex.iter().for_each(|imex| imex.clear_conditions(error));
        let metric = volume_norm(&self.rates, &self.world, error) / self.tolerances.step(self.last_step);
        let field = field_size(&self.rates, &self.world, error).zip(self.tolerances.field_step());
        field.map_or(metric, |(error, allowed)| metric.hypot(error.volume / allowed))
    }

    fn everywhere(&mut self, holds: bool) -> bool {
        self.rates.forget();
        !self.world.any(!holds)
    }
}
