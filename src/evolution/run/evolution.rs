//! A running evolution, in the user's units.

use super::phase::CloudPhase;
use super::saved::ScalarMemory;
use super::saved::{Restored, Saved};
use super::slice::Slice;
use super::system::field_size;
use super::system::{History, System, volume_norm};
use crate::evolution::boundary_data::boundary_data;
use crate::evolution::equations::rates::Rates;
use crate::evolution::error::EvolutionError;
use crate::evolution::initial::InitialData;
use crate::evolution::reference::MetricState;
use crate::evolution::tolerances::{Departure, Tolerances, dense_tolerance};
use crate::parallel::World;
use crate::parallel::signals;
use crate::petsc::Petsc;
use crate::scalar::sums::norm;
use crate::schedule::{Plan, courant_limit};
use crate::setup::{Scheme, Setup};
use crate::timestep::{Control, Integrator, Memory, SolveFailure, StepError, StepperState};

/// The first adaptive step of an IMEX run, in masses.
const FIRST_STEP: f64 = 0.25;
/// Conditions fix Π between shells through the change of ψ over a step, so its rounding error is that of ψ over
/// the step's size. Steps shorter than this, in masses, are interpolated.
const SHORTEST_SOLVE: f64 = 1.0 / 65536.0;

/// Work done since t = 0; the same on every rank.
#[derive(Debug, Clone, Copy, Default)]
pub struct Counters {
    pub steps: u64,
    pub rejected_steps: u64,
    pub rhs_evaluations: u64,
    pub implicit_solves: u64,
    pub newton_iterations: u64,
    pub krylov_iterations: u64,
    pub factorizations: u64,
}

/// Methods that take `&mut self`, and the constructors, are collective.
pub struct Evolution {
    /// With the grid and the reference hole that the run now has.
    setup: Setup,
    /// The same for a hole of mass 1.
    scaled: Setup,
    plan: Plan,
    world: World,
    reference: MetricState,
    system: System,
    control: Control,
    integrator: Integrator,
    /// The system's history before the last step.
    earlier: History,
    retries: u64,
    phase: CloudPhase,
}

impl Evolution {
    /// Solves for the initial data, or goes on from what was `saved`. Threads come from rayon's global pool.
    pub fn new(
        setup: &Setup,
        world: &World,
        petsc: &Petsc,
        saved: Option<Saved>,
    ) -> Result<Self, EvolutionError> {
        let plan = Plan::new(setup, world.whole().size());
        let scaled = setup.in_units_of_mass();
        let reference = MetricState::reference(&scaled, plan.shares[world.rank()].clone());
        let mut rates = Rates::new(&scaled, &plan, world, &reference);
        let hole = rates.state(&reference);
        let (forcing, driven) = boundary_data(&scaled).unzip();
        if let Some(boundary) = rates.boundary() {
            boundary.forcing = forcing;
        }
        let Restored { mut memory, departure, scalar, history, base_state } = match saved {
            Some(saved) => saved.restore(setup, &mut rates, world)?,
            None => {
                let data = InitialData::new(&scaled, &reference, plan.imex_shells, world, petsc)?;
                let initial = data.metric.as_ref().unwrap_or(&reference);
                let less = |u: &[f64], v: &[f64]| u.iter().zip(v).map(|(u, v)| u - v).collect::<Vec<_>>();
                let mut u = rates.state(initial);
                rates.set_boundary_from(&u);
                let pulses = Departure {
                    volume: volume_norm(&rates, world, &less(&u, &hole)),
                    euclidean: norm(world, &less(&initial.values, &reference.values)),
                };
                for (region, field) in
                    rates.regions().filter_map(|region| Some((region, data.scalar.as_ref()?)))
                {
                    region.insert_scalar(field, &mut u[region.entries.clone()]);
                }
                Restored {
                    departure: driven.map_or(pulses, |driven| driven.weaker(pulses)),
                    scalar: field_size(&rates, world, &u)
                        .map(|first_size| ScalarMemory { first_size, phase: 0.0 }),
                    history: History::default(),
                    base_state: scaled.problem.has_cloud().then(|| u.clone()),
                    memory: Memory { stepper: StepperState::START, vectors: vec![u] },
                }
            }
        };
        rates.set_time(memory.stepper.time);
        // Earlier releases kept fewer symmetries.
        rates
            .regions()
            .for_each(|region| region.keep_symmetry(&mut memory.vectors[0][region.entries.clone()]));
        let dense_tolerance = dense_tolerance(&scaled, departure, driven);
        let mut tolerances = Tolerances::new(&scaled, plan.imex_shells, departure, dense_tolerance);
        tolerances.first_field = scalar.map(|scalar| scalar.first_size);
        let mut system = System::new(&scaled, &plan, world, petsc, rates, (&hole, base_state), tolerances)?;
        system.history = history;
        let control = control(&scaled, &plan, dense_tolerance, setup.hole.mass);
        Ok(Self {
            integrator: Integrator::restore(scaled.time.stepper, control, memory),
            setup: setup.clone(),
            world: world.clone(),
            earlier: history,
            retries: 0,
            phase: CloudPhase::new(scalar.map_or(0.0, |scalar| scalar.phase)),
            scaled,
            plan,
            reference,
            system,
            control,
        })
    }

    pub fn save(&self) -> Saved {
        Saved::new(&self.setup, self.integrator.memory(), &self.system, self.phase.now)
    }

    /// Goes on with other edges, or another present hole. It is then just as if it had been resumed.
    pub fn refit(&mut self, setup: &Setup, petsc: &Petsc) -> Result<(), EvolutionError> {
        self.system.retire();
        let new = (&setup.in_units_of_mass(), &Plan::new(setup, self.world.whole().size()));
        let saved = self.save().moved((&self.scaled, &self.plan), setup, new, &self.world);
        *self = Self { retries: self.retries, ..Self::new(setup, &self.world, petsc, Some(saved))? };
        Ok(())
    }

    /// Takes one accepted step, which never passes `time.end`, and returns its size. A signal in a solve leaves all as it was.
    pub fn step(&mut self) -> Result<f64, EvolutionError> {
        let mass = self.setup.hole.mass;
        let world = self.world.clone();
        let failed = |error: StepError| match error {
            StepError::Options { cause: SolveFailure::Interrupted, .. } => {
                EvolutionError::Interrupted(signals::caught_anywhere(&world).expect("a rank has had one"))
            }
            StepError::Options { cause: SolveFailure::Refused(message), .. } => {
                EvolutionError::Options(message)
            }
            error => EvolutionError::Failed(error.in_units(mass).to_string()),
        };
        self.system.measure_field(self.integrator.state());
        let is_due = self.plan.imex_shells > 0 && !self.system.history.settled;
        if let Some(u) = self.integrator.initial_state().filter(|_| is_due) {
            // This α is that of ARK4's first step, which then shares the factors.
            self.system
                .settle(FIRST_STEP / 4.0, u)
                .map_err(|cause| failed(StepError::Options { time: 0.0, cause }))?;
        }
        self.system.begin_step(&self.scaled, &self.plan, self.integrator.time(), self.integrator.state());
        self.earlier = self.system.history;
        let before = self.integrator.memory().stepper;
        let outcome = self.integrator.step(&mut self.system);
        if let Err(StepError::Options { cause: SolveFailure::Interrupted, .. }) = outcome {
            let vectors = self.integrator.memory().vectors.into_iter().map(<[f64]>::to_vec).collect();
            self.go_back(Memory { stepper: before, vectors });
        }
        for retry in std::mem::take(&mut self.integrator.retries) {
            self.retries += 1;
            // The 1st, 4th, 16th, ... are reported, so that a hard run does not flood its log.
            if let StepError::Solver { time, dt, cause } = retry.in_units(mass)
                && self.retries.is_power_of_two()
                && self.retries.ilog2().is_multiple_of(2)
            {
                let count = self.retries;
                // Adaptive steps may try too much once, as they do with their error.
                let is_routine = count == 1 && self.control.step.is_none();
                log::log!(
                    if is_routine { log::Level::Info } else { log::Level::Warn },
                    "a step of {dt:.3e} from t = {time:.6} is retried in smaller ones: {cause} (failed solves so far: {count})"
                );
            }
        }
        self.phase.advance(&self.system.rates, &self.integrator, &self.world);
        outcome.map(|dt| dt * mass).map_err(failed)
    }

    pub fn can_rewind(&self) -> bool {
        self.integrator.earlier_memory().is_some()
    }

    /// Takes the last step back, if it [can](Evolution::can_rewind). The next repeats it, bit for bit.
    pub fn rewind(&mut self) {
        let Memory { stepper, vectors } = self.integrator.earlier_memory().expect("the last step is at hand");
        self.go_back(Memory { stepper, vectors: vectors.into_iter().map(<[f64]>::to_vec).collect() });
        self.phase = CloudPhase::new(self.phase.before);
    }

    /// To the start of the last step that was tried.
    fn go_back(&mut self, memory: Memory<Vec<f64>>) {
        // The stages go before their successors come.
        self.integrator = Integrator::new(Scheme::Dp5, self.control, vec![]);
        self.integrator = Integrator::restore(self.scaled.time.stepper, self.control, memory);
        self.system.history = self.earlier;
    }

    pub fn time(&self) -> f64 {
        if self.finished() { self.setup.time.end } else { self.integrator.time() * self.setup.hole.mass }
    }

    pub fn finished(&self) -> bool {
        self.integrator.finished()
    }

    pub fn counters(&self) -> Counters {
        let work = &self.system.history.work;
        Counters {
            steps: self.integrator.steps(),
            rejected_steps: self.integrator.rejected(),
            rhs_evaluations: work.rates + work.effort.residuals,
            implicit_solves: work.solves,
            newton_iterations: work.effort.newton,
            krylov_iterations: work.effort.krylov,
            factorizations: work.factorizations,
        }
    }

    pub fn setup(&self) -> &Setup {
        &self.setup
    }

    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    /// The fields at a time within the last step, by dense output.
    pub fn slice(&self, time: f64) -> Slice<'_> {
        let Self { setup, scaled, plan, world, reference, integrator, phase, .. } = self;
        let now = self.time();
        let rates = &self.system.rates;
        let terms = vec![];
        let is_stale = self.system.history.staleness.is_due();
        Slice { is_stale, time, setup, scaled, plan, world, rates, reference, integrator, phase, now, terms }
            .at(time)
    }
}

/// The user's choice of steps, kept within the Courant limit of the explicit shells of a split domain. Messages
/// are in units in which the hole has a `mass`.
fn control(setup: &Setup, plan: &Plan, dense_tolerance: f64, mass: f64) -> Control {
    let time = &setup.time;
    let limit = courant_limit(setup, plan.imex_shells);
    let first_step = match time.stepper {
        Scheme::Radau { stages } => first_radau_step(setup, stages, dense_tolerance),
        _ => limit.min(FIRST_STEP),
    };
    let wanted = Control {
        end: time.end,
        shortest_solve: 0.0,
        step: time.step,
        first_step,
        max_step: time.max_step,
        dense_tolerance,
    };
    if time.stepper.is_explicit() {
        // The step control finds the true limit, which is a little beyond the estimate.
        return wanted;
    }
    let step = time.step.map(|step| {
        let parts = (step / limit).ceil().max(1.0);
        if parts > 1.0 && setup.present.as_ref().is_none_or(|present| present.since == 0.0) {
            let step = step * mass;
            let limit = limit * mass;
            log::warn!("time.step {step} is past the explicit shells' Courant limit of {limit:.3}, so each is taken in {parts} parts");
        }
        step / parts
    });
    Control { step, max_step: time.max_step.min(limit), shortest_solve: SHORTEST_SOLVE.min(limit), ..wanted }
}

/// The step in which the pulses' quickest wave meets the tolerance, since each wrong guess costs a factorization.
/// Over a step Δt, a wave of frequency ω has the Chebyshev terms 2 (ωΔt/4)^s / s!.
fn first_radau_step(setup: &Setup, stages: usize, dense_tolerance: f64) -> f64 {
    /// A pulse holds frequencies up to this many times that of its peak.
    const BANDWIDTH: f64 = 1.3;
    let frequency = BANDWIDTH * setup.problem.peak_frequency();
    let factorial = (1..=stages).product::<usize>() as f64;
    if frequency == 0.0 {
        1.0
    } else {
        4.0 / frequency * (dense_tolerance * factorial / 4.0).powf(1.0 / stages as f64)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::input::Input;
    use crate::petsc::in_own_process;

    const STRUCK: &str = "
spacetime: {mass: 2, pulse: {strain: 1e-3, radius: 14, width: 6}}
domain: {edges: [3.6, 10, 20, 34], radial_points: 17, lmax: 4}
time: {end: 4, step: 0.25}";

    fn finish(mut evolution: Evolution) -> Vec<f64> {
        while !evolution.finished() {
            evolution.step().unwrap();
        }
        evolution.slice(evolution.time()).pi(0).at([3.0, 4.0, 5.0])
    }

    fn distance(a: &[f64], b: &[f64]) -> f64 {
        a.iter().zip(b).fold(0.0, |sum, (a, b)| (a - b).hypot(sum))
    }

    #[test]
    fn a_run_goes_on_with_other_edges() {
        in_own_process("a_run_goes_on_with_other_edges", |world, petsc| {
            let setup = Input::parse(STRUCK, "", &[]).unwrap().setup;
            let mut first = Evolution::new(&setup, world, petsc, None).unwrap();
            for _ in 0..8 {
                first.step().unwrap();
            }
            let halfway = first.slice(2.0).pi(0).at([3.0, 4.0, 5.0]);
            let on = |edges: [f64; 4]| {
                let mut copy = Evolution::new(&setup, world, petsc, Some(first.save())).unwrap();
                let mut domain = setup.domain.clone();
                domain.edges = edges.into();
                copy.refit(&setup.with_domain(domain), petsc).unwrap();
                finish(copy)
            };
            let expected = on([3.6, 10.0, 20.0, 34.0]);
            for edges in [[3.8, 10.0, 20.0, 34.0], [3.5, 12.0, 21.0, 34.0]] {
                let miss = distance(&on(edges), &expected) / distance(&halfway, &expected);
                assert!(0.0 < miss && miss < 1e-3, "{miss}");
            }
        });
    }
}
