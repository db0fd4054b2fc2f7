//! What the integrator asks of a family of schemes.

use super::ode::{SolveFailure, SplitOde};
use super::vectors::{Register, Vectors};

/// A step to try.
#[derive(Debug, Clone, Copy)]
pub struct Attempt {
    /// The time at its start.
    pub time: f64,
    pub dt: f64,
    /// Whether its error is wanted.
    pub estimate: bool,
}

/// Where the step just accepted started from.
pub struct Origin {
    pub state: Register,
    /// The rate that it would have taken over from the step before.
    pub rate: Option<Register>,
}

/// A step that has been computed and not yet accepted.
pub struct Trial {
    /// The state at its end.
    pub result: Register,
    /// Its estimated error, if that was asked for.
    pub error: Register,
    /// How far it moves the state, if its estimate is of an error that does not add up over the steps.
    pub motion: Option<Register>,
}

/// One step of a scheme, from [`Vectors::STATE`].
pub trait Method {
    /// Tries a step, and leaves the state as it is. Collective.
    fn attempt(
        &mut self,
        ode: &mut dyn SplitOde,
        vectors: &mut Vectors,
        step: Attempt,
    ) -> Result<Trial, SolveFailure>;

    /// Makes the last trial's result the state. With `carry`, the next step may start from its last rate.
    fn accept(&mut self, ode: &dyn SplitOde, vectors: &mut Vectors, carry: bool);

    /// The state at the fraction θ of the step just accepted, whose size was `dt`.
    fn dense<'a>(&'a self, vectors: &'a Vectors, theta: f64, dt: f64) -> Vec<(f64, &'a [f64])>;

    fn origin(&self) -> Origin;

    /// The rate that the next step takes over from the last.
    fn carried(&self) -> Option<Register>;

    /// Takes over what [`Method::carried`] named in an earlier run.
    fn restore(&mut self, vectors: &mut Vectors, rate: Vec<f64>);
}

/// What is known of the rates at the start of the coming step.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Start {
    Unknown,
    /// The last stage of the step before holds one of them.
    Carried,
    /// A rejected trial has left them in place.
    Ready,
}
