//! A running evolution, in the user's units.

use super::background::Metric;
use super::calibration::calibrate;
use super::error::EvolutionError;
use super::initial;
use super::rates::Rates;
use super::saved::{Restored, Saved};
use super::slice::Slice;
use super::system::{History, System, volume_norm};
use super::tolerances::{Departure, Tolerances, leeway};
use crate::parallel::World;
use crate::petsc::Petsc;
use crate::scalar::sums::norm;
use crate::schedule::{Plan, courant_limit};
use crate::setup::{Scheme, Setup};
use crate::timestep::{Control, Integrator, Memory, SolveFailure, StepError};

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
    setup: Setup,
    /// The same for a hole of mass 1.
    scaled: Setup,
    plan: Plan,
    world: World,
    background: Metric,
    system: System,
    control: Control,
    integrator: Integrator,
    /// The system's history before the last step.
    earlier: History,
    retries: u64,
}

impl Evolution {
    /// Solves for the initial data, or goes on from what was `saved`. Threads come from rayon's global pool.
    pub fn new(
        setup: &Setup,
        world: &World,
        petsc: &Petsc,
        saved: Option<Saved>,
    ) -> Result<Self, EvolutionError> {
        let (plan, scaled) = (Plan::new(setup, world.size()), setup.in_units_of_mass());
        let background = Metric::unperturbed(&scaled, plan.shares[world.rank()].clone());
        let mut rates = Rates::new(&scaled, &plan, world, &background);
        let hole = rates.state(&background);
        let (forcing, tidal) = scaled.tide.map(|tide| calibrate(&scaled, tide)).unzip();
        rates.boundary().into_iter().for_each(|boundary| boundary.forcing = forcing.clone());
        let Restored { memory, departure, history, reference } = match saved {
            Some(saved) => saved.restore(&mut rates, world, setup.hole.mass)?,
            None => {
                let initial = (!scaled.pulses.is_empty())
                    .then(|| initial::perturbed(&scaled, &background, world, petsc));
                let initial = initial.transpose()?;
                let initial = initial.as_ref().unwrap_or(&background);
                let less = |u: &[f64], v: &[f64]| u.iter().zip(v).map(|(u, v)| u - v).collect::<Vec<_>>();
                let u = rates.state(initial);
                rates.set_boundary_from(&u);
                let pulses = Departure {
                    volume: volume_norm(&rates, world, &less(&u, &hole)),
                    euclidean: norm(world, &less(&initial.values, &background.values)),
                };
                let departure = tidal.map_or(pulses, |tidal| tidal.weaker(pulses));
                let memory = Memory { scalars: Default::default(), vectors: vec![u] };
                Restored { memory, departure, history: History::new(), reference: None }
            }
        };
        let leeway = leeway(&scaled, departure, tidal);
        let tolerances = Tolerances::new(&scaled, plan.imex_shells, departure, leeway);
        let mut system = System::new(&scaled, &plan, world, petsc, rates, &hole, tolerances)?;
        system.history = history;
        reference.into_iter().for_each(|state| system.refer_to(&scaled, state));
        let control = control(&scaled, &plan, leeway, setup.hole.mass);
        Ok(Self {
            integrator: Integrator::restore(scaled.time.stepper, control, memory),
            setup: setup.clone(),
            world: world.clone(),
            earlier: history,
            retries: 0,
            scaled,
            plan,
            background,
            system,
            control,
        })
    }

    pub fn save(&self) -> Saved {
        Saved::new(self.integrator.memory(), &self.system)
    }

    /// Takes one accepted step, which never passes `time.end`, and returns its size.
    pub fn step(&mut self) -> Result<f64, EvolutionError> {
        let mass = self.setup.hole.mass;
        let failed = |error: StepError| match error {
            StepError::Options { cause: SolveFailure::Refused(message), .. } => {
                EvolutionError::Options(message)
            }
            error => EvolutionError::Failed(error.in_units(mass).to_string()),
        };
        let is_due = self.plan.imex_shells > 0 && !self.system.history.settled;
        if let Some(u) = self.integrator.initial_state().filter(|_| is_due) {
            // This α is that of ARK4's first step, which then shares the factors.
            self.system
                .settle(FIRST_STEP / 4.0, u)
                .map_err(|cause| failed(StepError::Options { time: 0.0, cause }))?;
        }
        self.system.keep_up(&self.scaled, self.integrator.state());
        self.earlier = self.system.history;
        let outcome = self.integrator.step(&mut self.system);
        for retry in std::mem::take(&mut self.integrator.retries) {
            self.retries += 1;
            // The 1st, 4th, 16th, ... are reported, so that a hard run does not flood its log.
            if let StepError::Solver { time, dt, cause } = retry.in_units(mass)
                && self.retries.is_power_of_two()
                && self.retries.ilog2().is_multiple_of(2)
            {
                let count = self.retries;
                log::warn!(
                    "a step of {dt:.3e} from t = {time:.6} is retried in smaller ones: {cause} (failed solves so far: {count})"
                );
            }
        }
        outcome.map(|dt| dt * mass).map_err(failed)
    }

    pub fn can_rewind(&self) -> bool {
        self.integrator.earlier_memory().is_some()
    }

    /// Takes the last step back, if it [can](Evolution::can_rewind). The next repeats it, bit for bit.
    pub fn rewind(&mut self) {
        let Memory { scalars, vectors } = self.integrator.earlier_memory().expect("the last step is at hand");
        let memory = Memory { scalars, vectors: vectors.into_iter().map(<[f64]>::to_vec).collect() };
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

    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    /// The fields at a time within the last step, by dense output.
    pub fn slice(&self, time: f64) -> Slice<'_> {
        let Self { setup, scaled, plan, world, background, integrator, .. } = self;
        let now = self.time();
        let (rates, terms) = (&self.system.rates, vec![]);
        Slice { time, setup, scaled, plan, world, rates, background, integrator, now, terms }.at(time)
    }
}

/// The user's choice of steps, kept within the Courant limit of the explicit shells of a split domain. Messages
/// are in units in which the hole has a `mass`.
fn control(setup: &Setup, plan: &Plan, leeway: f64, mass: f64) -> Control {
    let (time, limit) = (&setup.time, courant_limit(setup, plan.imex_shells));
    let first_step = match time.stepper {
        Scheme::Radau { stages } => first_radau_step(setup, stages, leeway),
        _ => limit.min(FIRST_STEP),
    };
    let wanted = Control {
        end: time.end,
        shortest_solve: 0.0,
        step: time.step,
        first_step,
        max_step: time.max_step,
        leeway,
    };
    if time.stepper.is_explicit() {
        // The step control finds the true limit, which is a little beyond the estimate.
        return wanted;
    }
    let step = time.step.map(|step| {
        let parts = (step / limit).ceil().max(1.0);
        if parts > 1.0 {
            let (step, limit) = (step * mass, limit * mass);
            log::warn!("time.step {step} is past the explicit shells' Courant limit of {limit:.3}, so each is taken in {parts} parts");
        }
        step / parts
    });
    Control { step, max_step: time.max_step.min(limit), shortest_solve: SHORTEST_SOLVE.min(limit), ..wanted }
}

/// The step in which the pulses' quickest wave meets the tolerance, since each wrong guess costs a factorization.
/// Over a step Δt, a wave of frequency ω has the Chebyshev terms 2 (ωΔt/4)^s / s!.
fn first_radau_step(setup: &Setup, stages: usize, leeway: f64) -> f64 {
    /// A pulse holds frequencies up to this many times that of its peak.
    const BANDWIDTH: f64 = 1.3;
    let frequency = BANDWIDTH * setup.pulses.iter().map(|pulse| pulse.peak_frequency()).fold(0.0, f64::max);
    let factorial = (1..=stages).product::<usize>() as f64;
    if frequency == 0.0 {
        1.0
    } else {
        4.0 / frequency * (leeway * factorial / 4.0).powf(1.0 / stages as f64)
    }
}
