//! Newton's method through SNES: with the preconditioner alone while that contracts fast, else with GMRES.
//!
//! The preconditioned residual δ = P⁻¹F measures an iterate's error. Where u - δ is known to shrink that
//! error by a factor θ, and θ ‖δ‖ is within the tolerance, u - δ is accepted without another residual
//! (Hairer and Wanner, Solving Ordinary Differential Equations II, Sec. IV.8).

use std::ffi::CStr;

use crate::parallel::{World, threads};
use crate::petsc::{Linear, Outcome, Petsc, Problem, Snes, Verdict};

/// Past this θ, GMRES is cheaper.
const SLOW: f64 = 0.4;
/// The most iterations with the preconditioner alone.
const CHORD_ITERATIONS: usize = 25;
/// A θ that is not measured is trusted less with each solve.
const DOUBT: f64 = 1.1;
/// A slow θ is forgotten at this rate, so that the preconditioner alone gets another try.
const PARDON: f64 = 0.97;
/// Options that are about the Krylov solver, and so would be lost on the preconditioner alone.
const KRYLOV_OPTIONS: [&str; 9] = [
    "-ksp_",
    "-pc_",
    "-snes_type",
    "-snes_rtol",
    "-snes_atol",
    "-snes_stol",
    "-snes_max_",
    "-snes_ksp_",
    "-snes_linesearch_",
];
const PIECE: usize = 1 << 14;

/// The equations F(u) = 0. Every method is collective.
pub trait Equations {
    /// F(u), or with a `tangent` the Jacobian's product with that.
    fn evaluate(&mut self, u: &[f64], tangent: Option<&[f64]>, out: &mut [f64]);
    fn precondition(&mut self, r: &[f64], out: &mut [f64]);
}

/// When to stop, as Euclidean norms of the error.
#[derive(Debug, Clone, Copy)]
pub struct Accuracy {
    pub tolerance: f64,
    /// An error this small is put down to rounding once it stops falling.
    pub noise: f64,
}

/// The work of some solves.
#[derive(Debug, Clone, Copy, Default)]
pub struct Effort {
    pub residuals: u64,
    pub newton: u64,
    /// As PETSc counts them: a step by the preconditioner alone is one.
    pub krylov: u64,
}

pub struct Newton {
    chord: Option<Snes>,
    krylov: Snes,
    world: World,
    correction: Vec<f64>,
    /// The θ to expect in the next solve.
    pub contraction: f64,
}

impl Newton {
    /// A solver for `size` entries on this rank, which reads PETSc options with the `prefix`. Collective.
    pub fn new(
        (petsc, prefix): (&Petsc, &CStr),
        (world, size): (&World, usize),
        always_krylov: bool,
        max_iterations: usize,
    ) -> Result<Self, String> {
        let entries = (world.handle().expect("PETSc runs under MPI"), size);
        let snes = |linear, iterations| {
            Snes::new(petsc, entries, prefix, linear, iterations).map_err(|e| e.to_string())
        };
        let with_chord = !always_krylov && !petsc.has_option(&KRYLOV_OPTIONS);
        Ok(Self {
            chord: with_chord.then(|| snes(Linear::PreconditionerOnly, CHORD_ITERATIONS)).transpose()?,
            krylov: snes(Linear::Gmres, max_iterations)?,
            world: world.clone(),
            correction: vec![0.0; size],
            contraction: SLOW,
        })
    }

    /// Improves the guess `u`, and adds to `effort`. The error says why it failed. Collective.
    pub fn solve(
        &mut self,
        equations: &mut dyn Equations,
        u: &mut [f64],
        accuracy: Accuracy,
        effort: &mut Effort,
    ) -> Result<(), String> {
        let mut iteration = Iteration {
            equations,
            world: &self.world,
            correction: &mut self.correction,
            accuracy,
            effort,
            chord: true,
            contraction: self.contraction,
            error: f64::INFINITY,
        };
        match self.chord.as_mut().filter(|_| self.contraction <= SLOW) {
            Some(chord) => {
                iteration.contraction = (DOUBT * self.contraction).min(SLOW);
                let converged = iteration.run(chord, u)?.failure.is_none();
                self.contraction = iteration.contraction;
                if converged {
                    subtract(u, iteration.correction);
                    effort.newton += 1;
                    effort.krylov += 1;
                    return Ok(());
                }
            }
            None => self.contraction *= PARDON,
        }
        (iteration.chord, iteration.error) = (false, f64::INFINITY);
        match iteration.run(&mut self.krylov, u)? {
            Outcome { failure: None, .. } => Ok(()),
            Outcome { failure: Some(reason), iterations, linear_iterations } => Err(format!(
                "SNES stopped with {reason} after {iterations} Newton and {linear_iterations} Krylov iterations"
            )),
        }
    }
}

/// One solve, as SNES sees it.
struct Iteration<'a> {
    equations: &'a mut dyn Equations,
    world: &'a World,
    /// δ at the last iterate.
    correction: &'a mut [f64],
    accuracy: Accuracy,
    effort: &'a mut Effort,
    /// Whether steps are taken by the preconditioner alone.
    chord: bool,
    contraction: f64,
    /// ‖δ‖.
    error: f64,
}

impl Iteration<'_> {
    fn run(&mut self, snes: &mut Snes, u: &mut [f64]) -> Result<Outcome, String> {
        let outcome = snes.solve(self, u).map_err(|error| error.to_string())?;
        self.effort.newton += outcome.iterations;
        self.effort.krylov += outcome.linear_iterations;
        Ok(outcome)
    }
}

impl Problem for Iteration<'_> {
    fn residual(&mut self, u: &[f64], out: &mut [f64]) {
        self.effort.residuals += 1;
        self.equations.evaluate(u, None, out);
    }

    fn product(&mut self, u: &[f64], v: &[f64], out: &mut [f64]) {
        self.equations.evaluate(u, Some(v), out);
    }

    fn precondition(&mut self, r: &[f64], out: &mut [f64]) {
        // Without a Krylov solver, `r` is the residual that was just judged.
        if !self.chord {
            return self.equations.precondition(r, out);
        }
        threads::for_each(out.chunks_mut(PIECE).zip(self.correction.chunks(PIECE)), |_, (out, delta)| {
            out.copy_from_slice(delta)
        });
    }

    fn judge(&mut self, iteration: usize, residual: &[f64]) -> Verdict {
        self.equations.precondition(residual, self.correction);
        let error = norm(self.world, self.correction);
        let ratio = error / std::mem::replace(&mut self.error, error);
        let Accuracy { tolerance, noise } = self.accuracy;
        if !error.is_finite() {
            return Verdict::GiveUp;
        }
        if error <= noise && ratio > SLOW {
            return Verdict::Converged;
        }
        if !self.chord {
            // A guess is never taken as it is: it comes from an explicit formula, which is not stable.
            let converged = error <= tolerance && (iteration > 0 || error == 0.0);
            return if converged { Verdict::Converged } else { Verdict::GoOn };
        }
        if iteration > 0 {
            self.contraction = ratio.clamp(f64::EPSILON, 2.0);
        }
        match self.contraction {
            theta if theta > SLOW => Verdict::GiveUp,
            theta if theta / (1.0 - theta) * error <= tolerance => Verdict::Converged,
            _ => Verdict::GoOn,
        }
    }

    fn linear_tolerance(&mut self) -> f64 {
        (0.5 * self.accuracy.tolerance).min(0.1 * self.error)
    }
}

/// The Euclidean norm over all ranks, whatever the number of threads. Collective.
pub fn norm(world: &World, x: &[f64]) -> f64 {
    let square = |piece: usize| {
        let piece = faer::ColRef::from_slice(&x[piece * PIECE..x.len().min((piece + 1) * PIECE)]);
        piece.transpose() * piece
    };
    world.sum([threads::map(x.len().div_ceil(PIECE), square).iter().sum()])[0].sqrt()
}

fn subtract(u: &mut [f64], correction: &[f64]) {
    threads::for_each(u.chunks_mut(PIECE).zip(correction.chunks(PIECE)), |_, (u, correction)| {
        u.iter_mut().zip(correction).for_each(|(u, delta)| *u -= delta);
    });
}
