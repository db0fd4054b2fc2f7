//! Boundary data that move: what a problem adds to the fields that the outer conditions refer to.

/// The data of a problem, in the frame of the run.
pub trait Forcing: Send + Sync {
    /// What is added at a time, each with its slot and its mode.
    fn at(&self, time: f64) -> Vec<(usize, usize, f64)>;
}
