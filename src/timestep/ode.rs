//! What a stepper asks of the system that it advances.

use std::ops::Range;

/// An implicit solve that did not converge, and why.
#[derive(Debug, Clone, thiserror::Error)]
#[error("{0}")]
pub struct SolveFailure(pub String);

/// An autonomous system du/dt = f_I(u) + f_E(u), of which this rank holds a part.
///
/// Methods that take `&mut self` are collective: a stepper calls them in the same order on every rank,
/// and their scalar results agree between ranks.
pub trait SplitOde {
    /// The number of unknowns on this rank.
    fn size(&self) -> usize;

    /// The entries outside which f_I vanishes; `None` if it vanishes on every rank.
    fn implicit_entries(&self) -> Option<Range<usize>>;

    /// The entries outside which f_E vanishes; `None` if it vanishes on every rank.
    fn explicit_entries(&self) -> Option<Range<usize>>;

    /// Writes f_I(u) into the implicit entries of `rate` and leaves the others alone.
    fn implicit(&mut self, u: &[f64], rate: &mut [f64]);

    /// Writes f_E(u) into the explicit entries of `rate` and leaves the others alone.
    fn explicit(&mut self, u: &[f64], rate: &mut [f64]);

    /// Solves u - α f_I(u) = `known` on the implicit entries of `u`, which hold a first guess.
    /// The other entries of `u` must already equal those of `known`.
    ///
    /// Boundary conditions may replace some of these equations. A stepper therefore takes f_I at a solved
    /// stage as (u - known) / α, and never from [`SplitOde::implicit`].
    fn solve(&mut self, alpha: f64, known: &[f64], u: &mut [f64]) -> Result<(), SolveFailure>;

    /// Restores the conditions that tie implicit entries to explicit ones, after an update that no solve
    /// followed. Without that, the next step would start from values of lower order.
    fn reconcile(&mut self, _u: &mut [f64]) {}

    /// The size of a step's estimated `error`, which may be overwritten, in units of the tolerance.
    fn error_ratio(&mut self, error: &mut [f64]) -> f64;

    /// Whether `holds` is true on every rank.
    fn everywhere(&mut self, holds: bool) -> bool;
}
