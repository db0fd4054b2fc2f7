//! Initial data, the IMEX and explicit regions, and the scheduler.

mod closure;
pub mod cost;
mod explicit;
mod imex;
mod initial;
pub mod kernels;
mod plan;
mod rates;
pub mod region;
mod saved;
pub mod setup;
mod slice;
pub mod still;
mod system;
pub mod timings;
mod viscosity;

use std::sync::Arc;

use crate::parallel::World;
use crate::petsc::Petsc;
use crate::solver::newton::norm;
use crate::spectral::angular::AngularGrid;
use crate::timestep::{Control, Integrator};
use initial::Metric;
pub use plan::Plan;
use rates::Rates;
pub use saved::Saved;
use setup::Setup;
pub use slice::Slice;
use system::{Departure, System, volume_norm};

/// The first adaptive step of an IMEX run, in masses.
const FIRST_STEP: f64 = 0.25;

/// Why an evolution cannot go on. Every rank gets the same error from the same call.
#[derive(Debug, thiserror::Error)]
pub enum EvolutionError {
    /// PETSc refuses the user's options.
    #[error("{0}")]
    Options(String),
    #[error("{0}")]
    Failed(String),
}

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

/// A running evolution. Methods that take `&mut self`, and the constructors, are collective.
pub struct Evolution {
    setup: Setup,
    plan: Plan,
    world: World,
    background: Metric,
    departure: Departure,
    system: System,
    integrator: Integrator,
}

impl Evolution {
    /// Solves for the initial data. Threads come from rayon's global pool.
    pub fn start(setup: &Setup, world: &World, petsc: &Petsc) -> Result<Self, EvolutionError> {
        let (plan, grid) = (Plan::new(setup, world.size()), Arc::new(AngularGrid::new(setup.domain.lmax)));
        let shells = &plan.shares[world.rank()];
        let background = Metric::unperturbed(setup, shells.clone(), &grid);
        let perturbed = |pulse| Metric::perturbed((setup, pulse), shells.clone(), &grid, (world, petsc));
        let initial = setup.pulse.as_ref().map(perturbed).transpose()?;
        let initial = initial.as_ref().unwrap_or(&background);

        let mut rates = Rates::new(setup, &plan, world, &grid, &background);
        let (u, still) = (rates.state(initial), rates.state(&background));
        rates.set_boundary_from(&u);
        let less = |u: &[f64], v: &[f64]| u.iter().zip(v).map(|(u, v)| u - v).collect::<Vec<_>>();
        let departure = Departure {
            volume: volume_norm(&rates, world, setup.hole.mass, &less(&u, &still)),
            euclidean: norm(world, &less(&initial.values, &background.values)),
        };
        let system = System::new((setup, &plan), (world, petsc), rates, &still, departure)?;
        let integrator = Integrator::new(setup.time.scheme, control(setup, &plan), u);
        Ok(Self {
            setup: setup.clone(),
            plan,
            world: world.clone(),
            background,
            departure,
            system,
            integrator,
        })
    }

    pub fn resume(setup: &Setup, world: &World, petsc: &Petsc, saved: Saved) -> Result<Self, EvolutionError> {
        let (plan, grid) = (Plan::new(setup, world.size()), Arc::new(AngularGrid::new(setup.domain.lmax)));
        let background = Metric::unperturbed(setup, plan.shares[world.rank()].clone(), &grid);
        let (rates, departure) = (Rates::new(setup, &plan, world, &grid, &background), saved.departure());
        let still = rates.state(&background);
        let mut system = System::new((setup, &plan), (world, petsc), rates, &still, departure)?;
        let memory = saved.restore(&mut system, world)?;
        let integrator = Integrator::restore(setup.time.scheme, control(setup, &plan), memory);
        Ok(Self {
            setup: setup.clone(),
            plan,
            world: world.clone(),
            background,
            departure,
            system,
            integrator,
        })
    }

    pub fn save(&self) -> Saved {
        Saved::new(self.integrator.memory(), &self.system, self.departure)
    }

    /// Takes one accepted step, which never passes `time.end`, and returns its size.
    pub fn step(&mut self) -> Result<f64, EvolutionError> {
        if let Some(u) = self.integrator.initial_state().filter(|_| self.plan.imex_shells > 0) {
            // This α is that of ARK4's first step, which then shares the factors.
            self.system.settle(FIRST_STEP / 4.0 * self.setup.hole.mass, u);
        }
        self.integrator.step(&mut self.system).map_err(|error| EvolutionError::Failed(error.to_string()))
    }

    pub fn time(&self) -> f64 {
        self.integrator.time()
    }

    pub fn finished(&self) -> bool {
        self.time() >= self.setup.time.end
    }

    pub fn counters(&self) -> Counters {
        let work = &self.system.work;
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
        let Self { setup, plan, world, background, .. } = self;
        Slice {
            time,
            setup,
            plan,
            world,
            rates: &self.system.rates,
            background,
            terms: self.integrator.dense(time),
        }
    }
}

/// The user's choice of steps, kept within the Courant limit of the explicit shells of a split domain.
fn control(setup: &Setup, plan: &Plan) -> Control {
    let (time, limit) = (&setup.time, cost::courant_limit(setup, plan.imex_shells));
    let first_step = limit.min(FIRST_STEP * setup.hole.mass);
    if time.scheme.is_explicit() {
        // The step control finds the true limit, which is a little beyond the estimate.
        return Control { end: time.end, step: time.step, first_step, max_step: time.max_step };
    }
    let step = time.step.map(|step| {
        let parts = (step / limit).ceil().max(1.0);
        if parts > 1.0 {
            log::warn!("time.step {step} is past the explicit shells' Courant limit of {limit:.3}, so each is taken in {parts} parts");
        }
        step / parts
    });
    Control { end: time.end, step, first_step, max_step: time.max_step.min(limit) }
}
