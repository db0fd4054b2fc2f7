//! One solve: the corrections that its [policy](super::policy) asks for, each through PETSc's SNES.

use super::anderson::Anderson;
use super::policy::{Decision, Method, Policy};
use crate::parallel::{World, crash};
use crate::petsc::{Outcome, PetscError, Snes, SnesProblem, Verdict};
use crate::scalar::sums::{add, norm};
use crate::timestep::SolveFailure;

/// Two samples of the rounding error may differ by this factor.
const ROUNDING_MARGIN: f64 = 4.0;
/// The exit status of an error in PETSc, which is nearly always one of usage.
const USAGE: i32 = 2;

/// The equations F(u) = 0. Every method is collective.
pub trait Nonlinear {
    /// F(u), or with a `tangent` the Jacobian's product with that. Returns the right-hand sides that it took.
    fn evaluate(&mut self, u: &[f64], tangent: Option<&[f64]>, out: &mut [f64]) -> u64;
    fn precondition(&mut self, r: &[f64], out: &mut [f64]);
}

/// The work of some solves. The iterations are PETSc's counts: a step by the preconditioner alone is one of each.
#[derive(Debug, Clone, Copy, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Effort {
    pub residuals: u64,
    pub newton: u64,
    pub krylov: u64,
}

/// An error of PETSc's, as every rank gets it; if the others have not met it, the job ends here.
pub fn refused(world: &World, error: PetscError) -> SolveFailure {
    crash::unless_shared(world, &error.to_string(), USAGE);
    SolveFailure::Refused(error.to_string())
}

/// Every method is collective.
pub struct Solve<'a> {
    pub equations: &'a mut dyn Nonlinear,
    pub world: &'a World,
    pub policy: Policy<'a>,
    pub effort: &'a mut Effort,
    /// Room for δ.
    pub correction: &'a mut [f64],
    /// Whether the user's options set the tolerance of the linear solver, which may then measure another norm.
    pub has_user_options: bool,
}

impl Solve<'_> {
    fn run(
        &mut self,
        snes: &mut Snes,
        u: &mut [f64],
        residual: &mut [f64],
        update: Option<&mut [f64]>,
    ) -> Result<Outcome, SolveFailure> {
        let outcome = snes.solve(self, u, residual, update).map_err(|error| refused(self.world, error))?;
        self.effort.newton += outcome.iterations;
        self.effort.krylov += outcome.linear_iterations;
        Ok(outcome)
    }

    /// Corrects `u` by the preconditioner alone, and says whether that was enough.
    pub fn by_preconditioner(
        &mut self,
        snes: &mut Snes,
        anderson: &mut Anderson,
        u: &mut [f64],
        residual: &mut [f64],
    ) -> Result<bool, SolveFailure> {
        // PETSc holds this while it calls back.
        let update = std::mem::take(&mut self.correction);
        anderson.restart();
        let has_converged = loop {
            let outcome = self.run(snes, u, residual, Some(update))?;
            let size = if outcome.failure.is_some() { f64::NAN } else { norm(self.world, update) };
            let decision = self.policy.after_correction(size);
            let decision = self.with_rounding(decision, u);
            if decision == Decision::Fail {
                return Err(SolveFailure::Diverged("a correction was not finite".into()));
            }
            match self.policy.method() {
                Method::Chord => {}
                Method::Anderson => anderson.accelerate(self.world, u, update),
                Method::NewtonKrylov => {
                    // The last correction may have done harm.
                    add(u, 1.0, update);
                    break false;
                }
            }
            if decision == Decision::Accept {
                break true;
            }
        };
        self.correction = update;
        Ok(has_converged)
    }

    pub fn by_newton_krylov(
        &mut self,
        snes: &mut Snes,
        u: &mut [f64],
        residual: &mut [f64],
    ) -> Result<(), SolveFailure> {
        match self.run(snes, u, residual, None)? {
            Outcome { failure: None, .. } => Ok(()),
            Outcome { failure: Some(reason), iterations, linear_iterations } => {
                Err(SolveFailure::Diverged(format!(
                    "SNES stopped with {reason} after {iterations} Newton and {linear_iterations} Krylov iterations"
                )))
            }
        }
    }

    /// The user's options may change the method in any way, and may end it early. So its result is tested afresh, and
    /// it is repeated for as long as it gains.
    pub fn by_user_options(
        &mut self,
        snes: &mut Snes,
        u: &mut [f64],
        residual: &mut [f64],
        rounds: usize,
    ) -> Result<(), SolveFailure> {
        let mut before = f64::INFINITY;
        for _ in 0..rounds {
            self.by_newton_krylov(snes, u, residual)?;
            self.residual(u, residual);
            match self.judge(1, u, residual) {
                Verdict::Converged => return Ok(()),
                Verdict::GoOn if self.policy.error() < before => before = self.policy.error(),
                _ => break,
            }
        }
        let excess = self.policy.error() / self.policy.allowed();
        Err(SolveFailure::Diverged(format!(
            "SNES called an error of {excess:.1e} times the tolerance converged"
        )))
    }

    /// The decision that follows from the rounding error of δ near `u`, if that was asked for. It is the change of δ
    /// when `u` moves in its last digits.
    fn with_rounding(&mut self, decision: Decision, u: &[f64]) -> Decision {
        if decision != Decision::MeasureRounding {
            return decision;
        }
        let wobble = |(i, x): (usize, &f64)| {
            x * (1.0 + f64::EPSILON * ((i.wrapping_mul(2_654_435_761) >> 7) % 5) as f64)
        };
        let mut moved: Vec<f64> = u.iter().enumerate().map(wobble).collect();
        let mut here = vec![0.0; u.len()];
        let mut there = vec![0.0; u.len()];
        self.residual(u, &mut here);
        self.residual(&moved, &mut there);
        add(&mut there, -1.0, &here);
        self.equations.precondition(&there, &mut moved);
        self.policy.after_rounding(ROUNDING_MARGIN * norm(self.world, &moved))
    }
}

impl SnesProblem for Solve<'_> {
    fn residual(&mut self, u: &[f64], out: &mut [f64]) {
        self.effort.residuals += self.equations.evaluate(u, None, out);
    }

    fn product(&mut self, u: &[f64], v: &[f64], out: &mut [f64]) {
        self.equations.evaluate(u, Some(v), out);
    }

    fn precondition(&mut self, r: &[f64], out: &mut [f64]) {
        self.equations.precondition(r, out);
    }

    fn judge(&mut self, iteration: usize, u: &[f64], residual: &[f64]) -> Verdict {
        self.equations.precondition(residual, self.correction);
        let decision = self.policy.at_iterate(norm(self.world, self.correction), iteration == 0);
        match self.with_rounding(decision, u) {
            Decision::Accept => Verdict::Converged,
            Decision::Fail => Verdict::GiveUp,
            Decision::Continue | Decision::MeasureRounding => Verdict::GoOn,
        }
    }

    fn linear_tolerance(&mut self) -> Option<f64> {
        (!self.has_user_options).then(|| self.policy.linear_tolerance())
    }
}
