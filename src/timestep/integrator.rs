//! A scheme and a step controller, joined into accepted steps.

use serde::{Deserialize, Serialize};

use super::control::{Control, ControlState, Controller, Rejection};
use super::method::{Attempt, Method};
use super::ode::{SolveFailure, SplitOde};
use super::vectors::Vectors;
use crate::scalar::sums::combine_in_threads;
use crate::setup::Scheme;

/// Why no step could be taken. Every rank gets the same error, and the state is as it was.
#[derive(Debug, Clone, thiserror::Error)]
pub enum StepError {
    #[error("the implicit solver failed at t = {time:.6}, even with the step cut to {dt:.3e}: {cause}")]
    Solver { time: f64, dt: f64, cause: SolveFailure },
    #[error("the implicit solver failed at t = {time:.6}: {cause}")]
    Options { time: f64, cause: SolveFailure },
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

impl StepError {
    /// The same with its times multiplied by a `unit`.
    pub fn in_units(mut self, unit: f64) -> Self {
        match &mut self {
            Self::Solver { time, dt, .. }
            | Self::NonFinite { time, dt }
            | Self::Tolerance { time, dt, .. } => {
                *time *= unit;
                *dt *= unit;
            }
            Self::Options { time, .. } => *time *= unit,
        }
        self
    }
}

/// The step just taken, while its stages are at hand.
struct LastStep {
    dt: f64,
    /// The numbers from before it, and whether it took over a rate.
    before: StepperState,
    took_rate: bool,
    /// Its start, if it was interpolated from a longer step.
    start: Option<Vec<f64>>,
}

/// An integrator's numbers, which are the same on every rank.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct StepperState {
    pub time: f64,
    pub steps: u64,
    pub rejected_steps: u64,
    pub control: ControlState,
}

impl StepperState {
    pub const START: Self = Self { time: 0.0, steps: 0, rejected_steps: 0, control: ControlState::Fresh };

    pub fn in_units_of(self, time: f64) -> Self {
        Self { time: self.time / time, control: self.control.in_units_of(time), ..self }
    }
}

/// All that an integrator needs to go on as if it had never stopped.
pub struct Memory<V> {
    pub stepper: StepperState,
    /// The state, and after it a rate if the scheme carries one over. Every rank has as many.
    pub vectors: Vec<V>,
}

/// Advances a state from t = 0, one accepted step at a time.
pub struct Integrator {
    method: Box<dyn Method + Send + Sync>,
    vectors: Vectors,
    controller: Controller,
    control: Control,
    time: f64,
    last_step: Option<LastStep>,
    steps: u64,
    rejected: u64,
    /// The solves that failed since this was last taken, and were retried in shorter steps.
    pub retries: Vec<StepError>,
}

impl Integrator {
    /// Without `control.step`, the scheme must be one that [adapts](Scheme::adapts).
    pub fn new(scheme: Scheme, control: Control, u: Vec<f64>) -> Self {
        Self::restore(scheme, control, Memory { stepper: StepperState::START, vectors: vec![u] })
    }

    /// Goes on from an [`Integrator::memory`], under a `control` that may have changed.
    pub fn restore(scheme: Scheme, control: Control, memory: Memory<Vec<f64>>) -> Self {
        let StepperState { time, steps, rejected_steps, control: control_state } = memory.stepper;
        let mut saved = memory.vectors.into_iter();
        let mut vectors = Vectors::new(saved.next().expect("a memory holds the state"));
        let mut method = scheme.method(&mut vectors);
        if let Some(rate) = saved.next() {
            method.restore(&mut vectors, rate);
        }
        Self {
            method,
            vectors,
            controller: Controller::new(scheme, &control, time, control_state),
            control,
            time,
            last_step: None,
            steps,
            rejected: rejected_steps,
            retries: vec![],
        }
    }

    pub fn memory(&self) -> Memory<&[f64]> {
        let registers = std::iter::once(Vectors::STATE).chain(self.method.carried());
        Memory {
            stepper: StepperState {
                time: self.time,
                steps: self.steps,
                rejected_steps: self.rejected,
                control: self.controller.state(),
            },
            vectors: registers.map(|register| self.vectors.get(register)).collect(),
        }
    }

    /// The [`Integrator::memory`] from before the last step, if that is still at hand.
    pub fn earlier_memory(&self) -> Option<Memory<&[f64]>> {
        let last = self.last_step.as_ref().filter(|last| last.start.is_none())?;
        let origin = self.method.origin();
        let registers = std::iter::once(origin.state).chain(origin.rate.filter(|_| last.took_rate));
        let vectors = registers.map(|register| self.vectors.get(register)).collect();
        Some(Memory { stepper: last.before, vectors })
    }

    /// Whether the time is at the end, to rounding.
    pub fn finished(&self) -> bool {
        self.time >= self.control.end * (1.0 - 4.0 * f64::EPSILON)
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

    /// The size of the step just taken, while dense output can reach into it.
    pub fn last_step(&self) -> Option<f64> {
        self.last_step.as_ref().map(|last| last.dt)
    }

    /// Weights and vectors whose sum is the state at a time within the last step. At its end, and where
    /// there is no last step, that is the state itself.
    pub fn dense(&self, time: f64) -> Vec<(f64, &[f64])> {
        let Some(last) = self.last_step.as_ref().filter(|_| time < self.time) else {
            return vec![(1.0, self.state())];
        };
        let theta = (1.0 - (self.time - time) / last.dt).max(0.0);
        match &last.start {
            Some(start) => vec![(1.0 - theta, start), (theta, self.state())],
            None => self.method.dense(&self.vectors, theta, last.dt),
        }
    }

    /// Takes one accepted step, and returns its size. The time must be short of the end. Collective.
    pub fn step(&mut self, ode: &mut impl SplitOde) -> Result<f64, StepError> {
        assert!(!self.finished() && ode.size() == self.state().len());
        self.last_step = None;
        let before = self.memory().stepper;
        let took_rate = self.method.carried().is_some();
        let time = self.time;
        let end = self.control.end;
        let estimate = matches!(self.controller, Controller::Adaptive(_));
        loop {
            let (proposed, reached) = self.controller.propose(time);
            // A step that misses the end by rounding alone keeps its size.
            let slack = (8.0 * f64::EPSILON * end).min(1e-3 * proposed);
            let dt = if reached > end + slack { end - time } else { proposed };
            let solved = dt.max(self.control.shortest_solve);
            log::debug!("step {}: trying {dt:.4e} M from t = {time:.6} M", self.steps + 1);
            let (rejection, error) = match self.attempt(ode, Attempt { time, dt: solved, estimate }) {
                Ok(ratio) if ratio <= 1.0 => {
                    // The rates of a sliver are mostly rounding.
                    self.method.accept(ode, &mut self.vectors, dt == solved && dt > 1e-3 * proposed);
                    let start = (dt < solved).then(|| self.shorten(solved, dt));
                    self.controller.accept(dt, ratio);
                    self.time = if reached >= end - slack { end } else { reached };
                    self.steps += 1;
                    self.last_step = Some(LastStep { dt, before, took_rate, start });
                    return Ok(dt);
                }
                Ok(ratio) if ratio.is_finite() => {
                    (Rejection::Error(ratio), StepError::Tolerance { time, dt, ratio })
                }
                Ok(_) if estimate => (Rejection::Breakdown, StepError::NonFinite { time, dt }),
                Ok(_) => return Err(StepError::NonFinite { time, dt }),
                Err(cause @ SolveFailure::Diverged(_)) => {
                    (Rejection::Breakdown, StepError::Solver { time, dt, cause })
                }
                Err(cause) => return Err(StepError::Options { time, cause }),
            };
            log::debug!("the step is rejected: {rejection:?}");
            self.rejected += 1;
            if !self.controller.reject(dt, rejection) || dt <= self.control.shortest_solve {
                return Err(error);
            }
            if let StepError::Solver { .. } = error {
                self.retries.push(error);
            }
        }
    }

    /// Tries a step, and returns its error in units of the tolerance: 0 for a fixed step, NaN if not finite.
    fn attempt(&mut self, ode: &mut dyn SplitOde, step: Attempt) -> Result<f64, SolveFailure> {
        let trial = self.method.attempt(ode, &mut self.vectors, step)?;
        if !step.estimate {
            return Ok(if ode.everywhere(self.vectors.is_finite(trial.result)) { 0.0 } else { f64::NAN });
        }
        let motion = trial.motion.map_or(0.0, |motion| ode.error_ratio(self.vectors.get_mut(motion)));
        Ok(ode.error_ratio(self.vectors.get_mut(trial.error)) / (1.0 + self.control.dense_tolerance * motion))
    }

    /// Moves the state back to `dt` after the start of the step just accepted, and returns that start.
    fn shorten(&mut self, solved: f64, dt: f64) -> Vec<f64> {
        let start = self.vectors.get(self.method.origin().state).to_vec();
        let mut state = self.state().to_vec();
        combine_in_threads(&self.method.dense(&self.vectors, dt / solved, solved), 0, &mut state);
        self.vectors.set(Vectors::STATE, state);
        start
    }
}
