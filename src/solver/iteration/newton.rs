//! A solver that lasts from one solve to the next: PETSc's objects, the user's options for them, and room to work.

use super::anderson::Anderson;
use super::policy::{Accuracy, Experience, Method, Policy};
use super::solve::{Effort, Nonlinear, Solve, refused};
use crate::parallel::World;
use crate::petsc::{Petsc, Snes, SnesMethod, SnesSettings};
use crate::timestep::SolveFailure;

pub struct NewtonSettings {
    /// That of the PETSc options which it reads.
    pub prefix: &'static str,
    pub always_krylov: bool,
    pub max_iterations: usize,
    /// The vectors that GMRES may keep.
    pub restart: usize,
}

pub struct Newton {
    /// For corrections by the preconditioner alone, unless the user asks for another method.
    chord: Option<Snes>,
    krylov: Snes,
    /// Whether PETSc options change the method.
    has_user_options: bool,
    /// Until those are trusted: a solver without them, which tells whether they are to blame for a failure.
    without_options: Option<Snes>,
    max_iterations: usize,
    world: World,
    residual: Vec<f64>,
    correction: Vec<f64>,
    anderson: Anderson,
}

/// Whether an option may change what a solve does, and does not just watch it.
fn changes_the_method(name: &str) -> bool {
    ["snes_", "ksp_", "pc_", "npc_", "mat_", "vec_"].iter().any(|object| name.starts_with(object))
        && !["_monitor", "_view", "_converged_reason"].iter().any(|watch| name.contains(watch))
}

impl Newton {
    /// A solver for `size` entries on this rank. Collective.
    pub fn new(
        petsc: &Petsc,
        world: &World,
        size: usize,
        settings: NewtonSettings,
    ) -> Result<Self, SolveFailure> {
        let NewtonSettings { prefix, always_krylov, max_iterations, restart } = settings;
        let names = petsc.names(prefix);
        let has_user_options = names.iter().any(|name| changes_the_method(name));
        let has_tolerance =
            names.iter().any(|name| ["snes_rtol", "snes_atol", "snes_stol"].contains(&name.as_str()));
        let krylov = SnesMethod::NewtonKrylov { restart, max_iterations };
        let snes = |method, prefix, own_test| {
            let communicator = world.handle().expect("PETSc runs under MPI");
            Snes::new(petsc, communicator, size, SnesSettings { method, prefix, own_test })
                .map_err(|e| refused(world, e))
        };
        Ok(Self {
            chord: (!always_krylov && !has_user_options)
                .then(|| snes(SnesMethod::Chord, Some(prefix), true))
                .transpose()?,
            krylov: snes(krylov, Some(prefix), !has_tolerance)?,
            without_options: has_user_options.then(|| snes(krylov, None, true)).transpose()?,
            has_user_options,
            max_iterations,
            world: world.clone(),
            residual: vec![0.0; size],
            correction: vec![0.0; size],
            anderson: Anderson::default(),
        })
    }

    /// Improves the guess `u`, and adds to `experience` and `effort`. Collective.
    pub fn solve(
        &mut self,
        equations: &mut dyn Nonlinear,
        u: &mut [f64],
        accuracy: Accuracy,
        experience: &mut Experience,
        effort: &mut Effort,
    ) -> Result<(), SolveFailure> {
        experience.age();
        let method = if self.chord.is_some() { Method::Chord } else { Method::NewtonKrylov };
        let mut solve = Solve {
            equations,
            world: &self.world,
            policy: Policy::new(method, accuracy, experience),
            effort,
            correction: &mut self.correction,
            has_user_options: self.has_user_options,
        };
        let residual = &mut self.residual;
        if let Some(chord) = &mut self.chord
            && solve.by_preconditioner(chord, &mut self.anderson, u, residual)?
        {
            return Ok(());
        }
        if !self.has_user_options {
            return solve.by_newton_krylov(&mut self.krylov, u, residual);
        }
        let retry = self.without_options.as_mut().map(|snes| (snes, u.to_vec()));
        match (solve.by_user_options(&mut self.krylov, u, residual, self.max_iterations), retry) {
            (Err(SolveFailure::Diverged(cause)), Some((snes, mut guess))) => {
                solve.has_user_options = false;
                solve.by_newton_krylov(snes, &mut guess, residual)?;
                Err(SolveFailure::BadOptions(format!(
                    "{cause}. It converges without the PETSc options; change or drop them"
                )))
            }
            (outcome, _) => outcome,
        }
    }

    /// Stops laying a failure to PETSc's options, once they have worked in a real step.
    pub fn trust_options(&mut self) {
        self.without_options = None;
    }
}
