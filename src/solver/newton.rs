//! Newton's method through SNES: with the preconditioner alone, accelerated if need be, and else with GMRES.
//!
//! The user's options may change the method in any way, and may end it early. So where they do more than watch,
//! the result is tested afresh, with nothing of PETSc's in between.

use super::anderson::Anderson;
use super::convergence::{Accuracy, Convergence, Experience, Judgement};
use crate::parallel::{World, crash, threads};
use crate::petsc::{Outcome, Petsc, PetscError, Snes, SnesMethod, SnesProblem, SnesSettings, Verdict};
use crate::scalar::sums::{PIECE, add, combine_in_threads, norm};
use crate::timestep::SolveFailure;

/// The most iterations with the preconditioner alone.
const CHORD_ITERATIONS: usize = 40;
/// Two samples of the rounding error may differ by this factor.
const NOISE_MARGIN: f64 = 4.0;
/// In steps up to this α, the Jacobian's products are differences of residuals, at a third of the cost. In longer
/// ones the slow modes would magnify their error.
const DIFFERENCED_UP_TO: f64 = 4.0;
/// The length of the step in such a difference. Its square and the rounding of a state are both far less.
const DIFFERENCE: f64 = 1e-5;
/// The exit status of an error in PETSc, which is nearly always one of usage.
const USAGE: i32 = 2;

/// The equations F(u) = 0. Every method is collective.
pub trait Nonlinear {
    /// F(u), or with a `tangent` the Jacobian's product with that. Returns the right-hand sides that it took.
    fn evaluate(&mut self, u: &[f64], tangent: Option<&[f64]>, out: &mut [f64]) -> u64;
    fn precondition(&mut self, r: &[f64], out: &mut [f64]);
}

/// The work of some solves. The iterations are PETSc's counts: a step by the preconditioner alone is one of each.
#[derive(Debug, Clone, Copy, Default, serde::Serialize, serde::Deserialize)]
pub struct Effort {
    pub residuals: u64,
    pub newton: u64,
    pub krylov: u64,
}

pub struct NewtonSettings {
    /// That of the PETSc options which it reads.
    pub prefix: &'static str,
    pub always_krylov: bool,
    /// Whether the Jacobian's products may be differences. The unknowns must then be of order 1.
    pub differences: bool,
    pub max_iterations: usize,
    /// The vectors that GMRES may keep.
    pub restart: usize,
}

pub struct Newton {
    chord: Option<Snes>,
    krylov: Snes,
    /// If options change the method: one without them, until a solve has succeeded with them.
    plain: Option<Snes>,
    is_steered: bool,
    differences: bool,
    max_iterations: usize,
    world: World,
    residual: Vec<f64>,
    correction: Vec<f64>,
    /// The residual of the iterate, once a difference has needed it.
    base: Vec<f64>,
    anderson: Anderson,
}

/// Whether an option may change what a solve does, and does not just watch it.
fn steers(name: &str) -> bool {
    ["snes_", "ksp_", "pc_", "npc_", "mat_", "vec_"].iter().any(|object| name.starts_with(object))
        && !["_monitor", "_view", "_converged_reason"].iter().any(|watch| name.contains(watch))
}

/// An error of PETSc's, as every rank gets it; if the others have not met it, the job ends here.
fn refused(world: &World, error: PetscError) -> SolveFailure {
    crash::unless_shared(world, &error.to_string(), USAGE);
    SolveFailure::Refused(error.to_string())
}

impl Newton {
    /// A solver for `size` entries on this rank. Collective.
    pub fn new(
        petsc: &Petsc,
        world: &World,
        size: usize,
        settings: NewtonSettings,
    ) -> Result<Self, SolveFailure> {
        let NewtonSettings { prefix, always_krylov, differences, max_iterations, restart } = settings;
        let (names, krylov) = (petsc.names(prefix), SnesMethod::NewtonKrylov { restart, max_iterations });
        let is_steered = names.iter().any(|name| steers(name));
        let has_tolerance =
            names.iter().any(|name| ["snes_rtol", "snes_atol", "snes_stol"].contains(&name.as_str()));
        let snes = |method, prefix, own_test| {
            let communicator = world.handle().expect("PETSc runs under MPI");
            Snes::new(petsc, communicator, size, SnesSettings { method, prefix, own_test })
                .map_err(|e| refused(world, e))
        };
        Ok(Self {
            chord: (!always_krylov && !is_steered)
                .then(|| snes(SnesMethod::Chord, Some(prefix), true))
                .transpose()?,
            krylov: snes(krylov, Some(prefix), !has_tolerance)?,
            plain: is_steered.then(|| snes(krylov, None, true)).transpose()?,
            is_steered,
            differences: differences && !is_steered,
            base: vec![],
            anderson: Anderson::default(),
            max_iterations,
            world: world.clone(),
            residual: vec![0.0; size],
            correction: vec![0.0; size],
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
        let (world, residual, correction) = (&self.world, &mut self.residual, &mut self.correction);
        let test = Convergence::new(accuracy, experience);
        let mut solve = Solve {
            equations,
            world,
            test,
            effort,
            base: None,
            correction: &mut [],
            is_steered: self.is_steered,
        };
        if let Some(chord) = self.chord.as_mut().filter(|_| solve.test.tries_chord()) {
            if solve.by_chord(chord, &mut self.anderson, u, residual, correction)? {
                return Ok(());
            }
            solve.test.restart();
        }
        solve.correction = correction;
        solve.base = (self.differences && accuracy.alpha <= DIFFERENCED_UP_TO).then_some(&mut self.base);
        if !self.is_steered {
            return solve.by_krylov(&mut self.krylov, u, residual);
        }
        let guess = self.plain.as_ref().map(|_| u.to_vec());
        let outcome = solve.by_steered(&mut self.krylov, u, residual, self.max_iterations);
        match (outcome, self.plain.as_mut().zip(guess)) {
            (Err(SolveFailure::Diverged(cause)), Some((plain, mut guess))) => {
                solve.is_steered = false;
                solve.test.restart();
                solve.by_krylov(plain, &mut guess, residual)?;
                Err(SolveFailure::Hopeless(format!(
                    "{cause}. It converges without the PETSc options; change or drop them"
                )))
            }
            (outcome, _) => outcome,
        }
    }

    /// Stops laying a failure to PETSc's options, once they have worked in a real step.
    pub fn trust_options(&mut self) {
        self.plain = None;
    }
}

/// One solve, as SNES sees it.
struct Solve<'a> {
    equations: &'a mut dyn Nonlinear,
    world: &'a World,
    test: Convergence<'a>,
    effort: &'a mut Effort,
    /// Room for δ, while PETSc does not hold it.
    correction: &'a mut [f64],
    /// If products are differences: the residual of the last iterate that was judged.
    base: Option<&'a mut Vec<f64>>,
    is_steered: bool,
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
    fn by_chord(
        &mut self,
        snes: &mut Snes,
        anderson: &mut Anderson,
        u: &mut [f64],
        residual: &mut [f64],
        update: &mut [f64],
    ) -> Result<bool, SolveFailure> {
        anderson.restart();
        for _ in 0..CHORD_ITERATIONS {
            let failed = self.run(snes, u, residual, Some(update))?.failure.is_some();
            let progress =
                match self.test.after_correction(if failed { f64::NAN } else { norm(self.world, update) }) {
                    Judgement::Faint => {
                        let noise = self.noise(u);
                        self.test.with_noise(noise)
                    }
                    progress => progress,
                };
            match progress {
                Judgement::Converged => {
                    if self.test.is_accelerated() {
                        anderson.accelerate(self.world, u, update);
                    }
                    return Ok(true);
                }
                Judgement::NonFinite => {
                    return Err(SolveFailure::Diverged("a correction was not finite".into()));
                }
                _ if self.test.is_hopeless() => break,
                _ if self.test.accelerates() => anderson.accelerate(self.world, u, update),
                _ => {}
            }
        }
        if self.test.grew() {
            add(u, 1.0, update);
        }
        self.test.abandon_chord();
        Ok(false)
    }

    fn by_krylov(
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

    /// Repeats a solve that the user's options end early, for as long as it gains.
    fn by_steered(
        &mut self,
        snes: &mut Snes,
        u: &mut [f64],
        residual: &mut [f64],
        rounds: usize,
    ) -> Result<(), SolveFailure> {
        let mut before = f64::INFINITY;
        for _ in 0..rounds {
            self.by_krylov(snes, u, residual)?;
            self.residual(u, residual);
            let verdict = self.judge(1, u, residual);
            if verdict == Verdict::Converged {
                return Ok(());
            } else if verdict == Verdict::GiveUp
                || self.test.error() >= std::mem::replace(&mut before, self.test.error())
            {
                break;
            }
        }
        let excess = self.test.error() / self.test.allowed();
        Err(SolveFailure::Diverged(format!(
            "SNES called an error of {excess:.1e} times the tolerance converged"
        )))
    }

    /// The rounding error of δ near `u`, from its change when `u` moves in its last digits.
    fn noise(&mut self, u: &[f64]) -> f64 {
        let wobble = |(i, x): (usize, &f64)| {
            x * (1.0 + f64::EPSILON * ((i.wrapping_mul(2_654_435_761) >> 7) % 5) as f64)
        };
        let mut moved: Vec<f64> = u.iter().enumerate().map(wobble).collect();
        let (mut here, mut there) = (vec![0.0; u.len()], vec![0.0; u.len()]);
        self.residual(u, &mut here);
        self.residual(&moved, &mut there);
        add(&mut there, -1.0, &here);
        self.equations.precondition(&there, &mut moved);
        NOISE_MARGIN * norm(self.world, &moved)
    }
}

impl SnesProblem for Solve<'_> {
    fn residual(&mut self, u: &[f64], out: &mut [f64]) {
        self.effort.residuals += self.equations.evaluate(u, None, out);
    }

    fn product(&mut self, u: &[f64], v: &[f64], out: &mut [f64]) {
        let Some(base) = &self.base else {
            self.equations.evaluate(u, Some(v), out);
            return;
        };
        let step = DIFFERENCE / norm(self.world, v).max(f64::MIN_POSITIVE.sqrt());
        combine_in_threads(&[(1.0, u), (step, v)], 0, self.correction);
        self.equations.evaluate(self.correction, None, out);
        threads::for_each(out.chunks_mut(PIECE).zip(base.chunks(PIECE)), |_, (out, base)| {
            out.iter_mut().zip(base).for_each(|(out, base)| *out = (*out - base) * step.recip());
        });
    }

    fn precondition(&mut self, r: &[f64], out: &mut [f64]) {
        self.equations.precondition(r, out);
    }

    fn judge(&mut self, iteration: usize, u: &[f64], residual: &[f64]) -> Verdict {
        self.equations.precondition(residual, self.correction);
        let progress = match self.test.at_iterate(norm(self.world, self.correction), iteration == 0) {
            Judgement::Faint => {
                let noise = self.noise(u);
                self.test.with_noise(noise)
            }
            progress => progress,
        };
        match progress {
            Judgement::Converged => Verdict::Converged,
            Judgement::NonFinite => Verdict::GiveUp,
            _ => {
                self.base.iter_mut().for_each(|base| residual.clone_into(base));
                Verdict::GoOn
            }
        }
    }

    /// Under the user's options the linear solver may measure another norm, so it keeps a relative tolerance.
    fn linear_tolerance(&mut self) -> Option<f64> {
        (!self.is_steered).then(|| self.test.linear_tolerance())
    }
}
