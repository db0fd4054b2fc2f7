//! What the integrator asks of a family of schemes.

use super::ode::{SolveFailure, SplitOde};
use super::vectors::{Slot, Term, Vectors};

/// A step that has been computed and not yet accepted.
pub struct Trial {
    /// The state at its end.
    pub result: Slot,
    /// Its estimated error, if that was asked for.
    pub error: Slot,
}

/// One step of a scheme, from [`Vectors::STATE`].
pub trait Method {
    /// Tries a step of size `dt`, and leaves the state as it is. Collective.
    fn attempt(
        &mut self,
        ode: &mut dyn SplitOde,
        vectors: &mut Vectors,
        dt: f64,
        estimate: bool,
    ) -> Result<Trial, SolveFailure>;

    /// Makes the last trial's result the state. With `carry`, the next step may start from its last rate.
    fn accept(&mut self, ode: &dyn SplitOde, vectors: &mut Vectors, carry: bool);

    /// The state at the fraction θ of the step just accepted, whose size was `dt`.
    fn dense(&self, theta: f64, dt: f64) -> Vec<Term>;

    /// The rate that the next step takes over from the last.
    fn carried(&self) -> Option<Slot>;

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
