//! The `solver` section: choices for the implicit solves.

use serde::{Deserialize, Serialize};

use super::keys::Kind;

/// The relative error of a solve in a fixed step, whose own error is unknown.
pub const FIXED_STEP_TOLERANCE: f64 = 1e-8;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum SolverMethod {
    Auto,
    NewtonKrylov,
}

section! {
    pub struct Solver() {
        /// the error allowed in a solve, relative like `time.tolerance`
        #[key(Kind::Optional(&Kind::Number(1e-16, 1.0), &["auto"]), "auto: 3% of a step's, or 1e-8 for fixed steps", adjustable)]
        tolerance: Option<f64> = |given| given.flatten(),
        /// `auto` turns to GMRES only where the preconditioner alone is slow
        #[key(Kind::Word(&["auto", "newton-krylov"]), "auto", adjustable)]
        method: SolverMethod = |given| given.unwrap_or(SolverMethod::Auto),
        /// the most Newton-Krylov iterations in a solve
        #[key(Kind::Whole(1, 1000), "12", adjustable)]
        max_iterations: usize = |given| given.unwrap_or(12),
        /// a factor on the metric in each first guess; the paper uses 1.00001
        #[key(Kind::Number(0.5, 2.0), "1", adjustable)]
        guess_scale: f64 = |given| given.unwrap_or(1.0),
    }
}
