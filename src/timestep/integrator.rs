//! A scheme and a step controller, joined into accepted steps.

use super::control::{Control, Controller, Scalars, Setback};
use super::method::Method;
use super::ode::{SolveFailure, SplitOde};
use super::scheme::Scheme;
use super::vectors::Vectors;

/// Why no step could be taken. Every rank gets the same error, and the state is as it was.
#[derive(Debug, Clone, thiserror::Error)]
pub enum StepError {
    #[error("the implicit solver failed at t = {time:.6}, even with the step cut to {dt:.3e}: {cause}")]
    Solver { time: f64, dt: f64, cause: SolveFailure },
    #[error(
        "the fields became non-finite (NaN or infinite) in a step of {dt:.3e} from t = {time:.6}: \
         the evolution is unstable; try a smaller step or a finer grid"
    )]
    NonFinite { time: f64, dt: f64 },
    #[error(
        "the error at t = {time:.6} is {ratio:.3e} times the tolerance, even with the step cut to {dt:.3e}: \
         the tolerance is below rounding, or the solution is becoming singular"
    )]
    Tolerance { time: f64, dt: f64, ratio: f64 },
}

/// All that an integrator needs to go on as if it had never stopped.
pub struct Memory<V> {
    /// Finite numbers, the same on every rank.
    pub scalars: Scalars,
    /// The state, and after it a rate if the scheme carries one over. Every rank has as many.
    pub vectors: Vec<V>,
}

/// Advances a state from t = 0, one accepted step at a time.
pub struct Integrator {
    method: Box<dyn Method + Send + Sync>,
    vectors: Vectors,
    controller: Controller,
    end: f64,
    time: f64,
    /// The size of the last step, while its stages are at hand.
    last_step: Option<f64>,
    steps: u64,
    rejected: u64,
    failed_solves: u64,
}

impl Integrator {
    /// Without `control.step`, the scheme must be one that [adapts](Scheme::adapts).
    pub fn new(scheme: Scheme, control: Control, u: Vec<f64>) -> Self {
        Self::restore(scheme, control, Memory { scalars: Scalars::new(), vectors: vec![u] })
    }

    /// Goes on from an [`Integrator::memory`], under a `control` that may have changed.
    pub fn restore(scheme: Scheme, control: Control, memory: Memory<Vec<f64>>) -> Self {
        let get = |name: &str| memory.scalars.get(name).copied().unwrap_or(0.0);
        let mut saved = memory.vectors.into_iter();
        let mut vectors = Vectors::new(saved.next().expect("a memory holds the state"));
        let mut method = scheme.method(&mut vectors);
        if let Some(rate) = saved.next() {
            method.restore(&mut vectors, rate);
        }
        Self {
            method,
            vectors,
            controller: Controller::new(scheme, &control, get("time"), &memory.scalars),
            end: control.end,
            time: get("time"),
            last_step: None,
            steps: get("steps") as u64,
            rejected: get("rejected_steps") as u64,
            failed_solves: 0,
        }
    }

    pub fn memory(&self) -> Memory<&[f64]> {
        let own =
            [("time", self.time), ("steps", self.steps as f64), ("rejected_steps", self.rejected as f64)];
        let scalars = own.into_iter().chain(self.controller.save());
        let slots = std::iter::once(Vectors::STATE).chain(self.method.carried());
        Memory {
            scalars: scalars.map(|(name, value)| (name.to_owned(), value)).collect(),
            vectors: slots.map(|slot| self.vectors.get(slot)).collect(),
        }
    }

    pub fn time(&self) -> f64 {
        self.time
    }

    pub fn state(&self) -> &[f64] {
        self.vectors.get(Vectors::STATE)
    }

    /// The state, for a change before the first step.
    pub fn initial_state(&mut self) -> Option<&mut [f64]> {
        (self.steps == 0).then(|| self.vectors.get_mut(Vectors::STATE))
    }

    pub fn steps(&self) -> u64 {
        self.steps
    }

    pub fn rejected(&self) -> u64 {
        self.rejected
    }

    /// Weights and vectors whose sum is the state at a time within the last step. At its end, and where
    /// there is no last step, that is the state itself.
    pub fn dense(&self, time: f64) -> Vec<(f64, &[f64])> {
        let Some(dt) = self.last_step.filter(|_| time < self.time) else {
            return vec![(1.0, self.state())];
        };
        let terms = self.method.dense((1.0 - (self.time - time) / dt).max(0.0), dt).into_iter();
        terms.filter(|term| term.0 != 0.0).map(|(weight, slot)| (weight, self.vectors.get(slot))).collect()
    }

    /// Takes one accepted step, and returns its size. The time must be short of the end. Collective.
    pub fn step(&mut self, ode: &mut impl SplitOde) -> Result<f64, StepError> {
        assert!(self.time < self.end && ode.size() == self.state().len());
        self.last_step = None;
        let (time, adaptive) = (self.time, matches!(self.controller, Controller::Adaptive(_)));
        loop {
            let (proposed, reached) = self.controller.propose(time);
            // A step that misses the end by rounding alone keeps its size.
            let slack = (8.0 * f64::EPSILON * self.end).min(1e-3 * proposed);
            let dt = if reached > self.end + slack { self.end - time } else { proposed };
            let (setback, error) = match self.attempt(ode, dt, adaptive) {
                Ok(ratio) if ratio <= 1.0 => {
                    // The rates of a sliver are mostly rounding.
                    self.method.accept(ode, &mut self.vectors, dt > 1e-3 * proposed);
                    self.controller.accept(dt, ratio);
                    self.time = if reached >= self.end - slack { self.end } else { reached };
                    (self.steps, self.last_step) = (self.steps + 1, Some(dt));
                    return Ok(dt);
                }
                Ok(ratio) if ratio.is_finite() => {
                    (Setback::Error(ratio), StepError::Tolerance { time, dt, ratio })
                }
                Ok(_) if adaptive => (Setback::Breakdown, StepError::NonFinite { time, dt }),
                Ok(_) => return Err(StepError::NonFinite { time, dt }),
                Err(cause) => (Setback::Breakdown, StepError::Solver { time, dt, cause }),
            };
            self.rejected += 1;
            if !self.controller.reject(dt, setback) {
                return Err(error);
            }
            if let StepError::Solver { cause, .. } = error {
                self.warn(dt, &cause);
            }
        }
    }

    /// Tries a step, and returns its error in units of the tolerance: 0 for a fixed step, NaN if not finite.
    fn attempt(&mut self, ode: &mut dyn SplitOde, dt: f64, adaptive: bool) -> Result<f64, SolveFailure> {
        let trial = self.method.attempt(ode, &mut self.vectors, dt, adaptive)?;
        if adaptive {
            return Ok(ode.error_ratio(self.vectors.get_mut(trial.error)));
        }
        Ok(if ode.everywhere(self.vectors.is_finite(trial.result)) { 0.0 } else { f64::NAN })
    }

    /// Reports the 1st, 4th, 16th, ... failed solve, so that a hard run does not flood its log.
    fn warn(&mut self, dt: f64, cause: &SolveFailure) {
        self.failed_solves += 1;
        if self.failed_solves.is_power_of_two() && self.failed_solves.ilog2().is_multiple_of(2) {
            log::warn!(
                "a step of {dt:.3e} from t = {:.6} is retried in smaller ones: {cause} (failed solves so far: {})",
                self.time,
                self.failed_solves
            );
        }
    }
}
