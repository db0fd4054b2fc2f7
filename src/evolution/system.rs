//! Einstein's equations as the split system that a stepper advances.

use std::ops::Range;

use super::EvolutionError;
use super::imex::Imex;
use super::plan::Plan;
use super::rates::Rates;
use super::region::{PI, PSI};
use super::setup::Setup;
use crate::parallel::{Phase, World};
use crate::petsc::Petsc;
use crate::solver::newton::{Accuracy, Effort, Equations, Newton};
use crate::solver::stage::StagePreconditioner;
use crate::timestep::{SolveFailure, SplitOde};

/// The error of a solve, as a part of that allowed in an adaptive step.
const SOLVER_SHARE: f64 = 0.03;
/// The relative error of a solve in a fixed step, whose own error is unknown.
const FIXED_STEP_TOLERANCE: f64 = 1e-8;
/// The absolute tolerance is an error of that size all over a ball of this radius, in masses.
const TYPICAL_RADIUS: f64 = 10.0;

/// The size of the initial data's departure from the unperturbed hole, which relative tolerances refer to.
#[derive(Debug, Clone, Copy)]
pub struct Departure {
    /// In the norm of step errors.
    pub volume: f64,
    /// In the Euclidean norm of the coefficients.
    pub euclidean: f64,
}

/// Work done since t = 0; the same on every rank.
#[derive(Debug, Clone, Copy, Default)]
pub struct Work {
    pub rates: u64,
    pub solves: u64,
    pub factorizations: u64,
    pub effort: Effort,
}

pub struct System {
    pub rates: Rates,
    pub work: Work,
    /// On the ranks with IMEX shells.
    solver: Option<(StagePreconditioner, Newton)>,
    world: World,
    mass: f64,
    /// Whether the domain has IMEX shells, explicit ones, and explicit terms on IMEX shells.
    has_imex: bool,
    has_explicit: bool,
    splits_terms: bool,
    /// Whether some rank takes no part in solves.
    has_bystanders: bool,
    guess_scale: f64,
    step_tolerance: f64,
    solver_tolerance: f64,
    /// The rounding error of a state.
    rounding: f64,
}

/// The volume norm ‖ψ‖² + M² ‖Π‖², of which this returns the root. Collective.
pub fn volume_norm(rates: &Rates, world: &World, mass: f64, u: &[f64]) -> f64 {
    let weights: [f64; PI.end] =
        std::array::from_fn(|slot| if PSI.contains(&slot) { 1.0 } else { mass * mass });
    let shells = rates
        .regions()
        .flat_map(|region| region.layout.square_integrals(&u[region.entries.clone()], &weights));
    world.sum([shells.sum()])[0].sqrt()
}

impl System {
    /// The preconditioner is built about the `background` state. Collective.
    pub fn new(
        (setup, plan): (&Setup, &Plan),
        (world, petsc): (&World, &Petsc),
        mut rates: Rates,
        background: &[f64],
        departure: Departure,
    ) -> Result<Self, EvolutionError> {
        let (time, options, mass) = (&setup.time, &setup.solver, setup.hole.mass);
        let solver = rates.imex.as_mut().map(|imex| {
            let (own, capacity) = (imex.region.entries.clone(), time.scheme.diagonals() + 1);
            let newton = Newton::new(
                (petsc, c""),
                (&imex.world, own.len()),
                options.always_krylov,
                options.max_iterations,
            )?;
            Ok((imex.preconditioner(&background[own], setup.equations.viscosity, capacity), newton))
        });
        let solver = solver.transpose().map_err(EvolutionError::Options);
        let refusal = world.share(world.is_root().then(|| solver.as_ref().err().map(ToString::to_string)));
        if let Some(message) = refusal {
            return Err(EvolutionError::Options(message));
        }

        let ball = (4.0 / 3.0 * std::f64::consts::PI * (TYPICAL_RADIUS * mass).powi(3)).sqrt();
        let default = if time.step.is_some() { FIXED_STEP_TOLERANCE } else { SOLVER_SHARE * time.tolerance };
        // The Euclidean norm of a field of size 1 on the IMEX shells.
        let unit = (4.0
            * std::f64::consts::PI
            * setup.domain.radial_points[..plan.imex_shells].iter().sum::<usize>() as f64)
            .sqrt();
        Ok(Self {
            solver: solver?,
            work: Work::default(),
            world: world.clone(),
            has_imex: plan.imex_shells > 0,
            has_explicit: plan.imex_shells < setup.domain.shells(),
            splits_terms: plan.imex_shells > 0 && setup.equations.splits_terms(),
            has_bystanders: plan.regions(world.size() - 1)[0].is_empty(),
            guess_scale: options.guess_scale,
            step_tolerance: time.tolerance * departure.volume + time.absolute_tolerance * ball,
            solver_tolerance: options.tolerance.unwrap_or(default) * departure.euclidean
                + SOLVER_SHARE * time.absolute_tolerance,
            rounding: f64::EPSILON * unit,
            rates,
            mass,
        })
    }

    /// The contraction that the solver expects of its next iteration, on the ranks that have one.
    pub fn contraction(&self) -> Option<f64> {
        self.solver.as_ref().map(|(_, newton)| newton.contraction)
    }

    pub fn set_contraction(&mut self, contraction: f64) {
        self.solver.iter_mut().for_each(|(_, newton)| newton.contraction = contraction);
    }

    /// Makes a state meet the conditions on the IMEX shells' bounding spheres, with no advance in time.
    ///
    /// Initial data meets them only to its truncation error. A first step would remove that at once, however
    /// short it is, and so could neither pass a tight tolerance nor keep its order. Like the solve for the
    /// initial data, this one is not counted. Collective.
    pub fn settle(&mut self, alpha: f64, u: &mut [f64]) {
        let (mut known, mut settled) = (vec![0.0; u.len()], u.to_vec());
        let work = self.work;
        self.implicit(u, &mut known);
        known.iter_mut().zip(&*u).for_each(|(rate, u)| *rate = u - alpha * *rate);
        // A failure will recur in the first step, which reports it.
        if self.solve(alpha, &known, &mut settled).is_ok() {
            u.copy_from_slice(&settled);
        }
        self.work = Work { factorizations: self.work.factorizations, ..work };
        self.rates.forget();
    }

    fn solve_here(&mut self, alpha: f64, known: &[f64], u: &mut [f64]) -> Result<(), String> {
        let (Some(imex), Some((preconditioner, newton))) = (&mut self.rates.imex, &mut self.solver) else {
            self.rates.work_ahead(known);
            return Ok(());
        };
        let (own, layout) = (imex.region.entries.clone(), &imex.region.layout);
        if self.guess_scale != 1.0 {
            for batch in u[own.clone()].chunks_exact_mut(layout.batch_length()) {
                batch[..PSI.end * layout.slot_length()].iter_mut().for_each(|psi| *psi *= self.guess_scale);
            }
        }
        self.work.factorizations += u64::from(preconditioner.prepare(layout, alpha));
        // The rounding of second derivatives is amplified by the slow modes, more so in long steps.
        let noise = 1e5 * self.rounding * (1.0 + alpha / self.mass);
        let accuracy = Accuracy { tolerance: self.solver_tolerance, noise };
        let mut stage = Stage { imex, preconditioner, alpha, known: &known[own.clone()] };
        newton.solve(&mut stage, &mut u[own], accuracy, &mut self.work.effort)
    }

    /// Tells the ranks without IMEX shells how a solve went. Collective.
    fn share_outcome(&mut self, outcome: Result<(), String>) -> Result<(), String> {
        let Work { factorizations, effort: Effort { residuals, newton, krylov }, .. } = &mut self.work;
        let mut numbers = vec![*factorizations, *residuals, *newton, *krylov, u64::from(outcome.is_err())];
        self.world.broadcast(0, &mut numbers);
        [*factorizations, *residuals, *newton, *krylov] = [numbers[0], numbers[1], numbers[2], numbers[3]];
        match numbers[4] {
            0 => Ok(()),
            _ => Err(self.world.share(outcome.err().filter(|_| self.world.is_root()))),
        }
    }
}

/// The equations of one stage.
pub struct Stage<'a> {
    pub imex: &'a mut Imex,
    pub preconditioner: &'a mut StagePreconditioner,
    pub alpha: f64,
    pub known: &'a [f64],
}

impl Equations for Stage<'_> {
    fn evaluate(&mut self, u: &[f64], tangent: Option<&[f64]>, out: &mut [f64]) {
        self.imex.stage((self.alpha, self.known), u, tangent, out);
    }

    fn precondition(&mut self, r: &[f64], out: &mut [f64]) {
        self.preconditioner.apply(&self.imex.region.layout, r, out);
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

    fn implicit(&mut self, u: &[f64], rate: &mut [f64]) {
        self.work.rates += 1;
        if let Some(imex) = &self.rates.imex {
            imex.implicit_rate(&u[imex.region.entries.clone()], &mut rate[imex.region.entries.clone()]);
        }
    }

    fn explicit(&mut self, u: &[f64], rate: &mut [f64]) {
        self.work.rates += 1;
        self.rates.explicit_rate(u, None, rate);
    }

    fn solve(&mut self, alpha: f64, known: &[f64], u: &mut [f64]) -> Result<(), SolveFailure> {
        self.work.solves += 1;
        let mut outcome = Phase::Solve.time(|| {
            self.rates.pass_inward(known, None);
            self.solve_here(alpha, known, u)
        });
        if self.has_bystanders {
            outcome = self.share_outcome(outcome);
        }
        outcome.map_err(SolveFailure).inspect_err(|_| self.rates.forget())
    }

    fn error_ratio(&mut self, error: &mut [f64]) -> f64 {
        self.rates.forget();
        // Where conditions fix Π, it follows from the other values and has no error of its own.
        if let Some(imex) = &self.rates.imex {
            let layout = &imex.region.layout;
            for sphere in (0..layout.spheres).filter(|&sphere| imex.has_conditions(sphere)) {
                layout.set_sphere(error, sphere, PI.start, std::iter::repeat(0.0));
            }
        }
        volume_norm(&self.rates, &self.world, self.mass, error) / self.step_tolerance
    }

    fn everywhere(&mut self, holds: bool) -> bool {
        self.rates.forget();
        !self.world.any(!holds)
    }
}
