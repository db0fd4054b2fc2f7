//! Carries an outgoing wave from one radius to infinity, by the Zerilli or the Regge-Wheeler equation.
//!
//! With M = 1, the retarded time u and x = 1/r, either is 2 ∂_u ∂_x Ψ = -∂_x [x² (1 - 2x) ∂_x Ψ] + W Ψ. It is
//! regular at x = 0, and needs no condition but the wave at the radius. So the result is causal, and the end of
//! a series does not spoil what came before.

use std::f64::consts::PI;

use faer::linalg::solvers::{DenseSolveCore, Solve};
use faer::{Mat, MatRef};

use crate::spectral::basis::tensor::Parity;
use crate::timestep::{Stages, barycentric};

/// Chebyshev points in x, besides the radius itself.
const POINTS: usize = 32;
/// The stages of Radau IIA in a step of u.
const STAGES: usize = 7;

/// The times within a step at which the wave is needed, as parts of it. The last is 1.
pub fn nodes() -> &'static [f64] {
    &Stages::radau(STAGES, 0.0, 1.0).rule.nodes
}

/// r² times the potential, over 1 - 2x (Martel and Poisson 2005).
fn potential(l: usize, parity: Parity, x: f64) -> f64 {
    let mu = ((l - 1) * (l + 2)) as f64;
    match parity {
        Parity::Even => {
            (mu * mu * (mu + 2.0 + 6.0 * x) + 36.0 * x * x * (mu + 2.0 * x)) / (mu + 6.0 * x).powi(2)
        }
        Parity::Odd => mu + 2.0 - 6.0 * x,
    }
}

/// One step for Ψ less its value at the radius: a matrix on that, and one on the wave at the [`nodes`].
pub struct Transport {
    propagator: Mat<f64>,
    forcing: Mat<f64>,
}

impl Transport {
    pub fn new(l: usize, parity: Parity, radius: f64, step: f64) -> Self {
        let x: Vec<f64> = (0..=POINTS).map(|i| (1.0 - (PI * i as f64 / POINTS as f64).cos()) / 2.0).collect();
        let weights = barycentric(&x);
        let slope = |i: usize, j: usize| if i == j { 0.0 } else { weights[j] / weights[i] / (x[i] - x[j]) };
        let diagonal = |i: usize| -(0..=POINTS).map(|j| slope(i, j)).sum::<f64>();
        let first =
            Mat::from_fn(POINTS + 1, POINTS + 1, |i, j| if i == j { diagonal(i) } else { slope(i, j) });
        let second = &first * &first;
        let w = |i: usize| potential(l, parity, x[i] / radius);
        let terms = Mat::from_fn(POINTS, POINTS + 1, |i, j| {
            let near = x[i] / radius;
            let own = if j == i || j == POINTS { w(i) } else { 0.0 };
            let flux =
                x[i] * (x[i] * (1.0 - 2.0 * near) * second[(i, j)] + (2.0 - 6.0 * near) * first[(i, j)]);
            own - if j < POINTS { flux } else { 0.0 }
        });
        // The rate of each value, from the values and, in the last column, from the wave at the radius.
        let rates = first.submatrix(0, 0, POINTS, POINTS).partial_piv_lu().inverse() * terms / (2.0 * radius);

        let rule = Stages::radau(STAGES, 0.0, step).rule;
        let size = STAGES * POINTS;
        let split = |index: usize| (index / POINTS, index % POINTS);
        let system = Mat::from_fn(size, size, |row, column| {
            let (s, i) = split(row);
            let (t, j) = split(column);
            f64::from(u8::from(i == j)) * rule.derivative[(s, t)] / step
                - f64::from(u8::from(s == t)) * rates[(i, j)]
        });
        let sources =
            Mat::from_fn(size, POINTS + STAGES, |row, j| match (split(row), j.checked_sub(POINTS)) {
                ((_, i), None) => rates[(i, j)],
                ((s, i), Some(t)) => f64::from(u8::from(s == t)) * rates[(i, POINTS)],
            });
        let changes = system.partial_piv_lu().solve(sources);
        let last = changes.subrows(size - POINTS, POINTS);
        Self {
            propagator: last.subcols(0, POINTS) + Mat::<f64>::identity(POINTS, POINTS),
            forcing: last.subcols(POINTS, STAGES).to_owned(),
        }
    }

    /// The waves at infinity at the end of each step. `waves` has a column for each, and a row for each node of
    /// each step; they are zero before the first.
    pub fn carry(&self, waves: MatRef<f64>) -> Mat<f64> {
        let mut rest = Mat::zeros(POINTS, waves.ncols());
        let mut far = Mat::zeros(waves.nrows() / STAGES, waves.ncols());
        for step in 0..far.nrows() {
            let here = waves.subrows(step * STAGES, STAGES);
            rest = &self.propagator * &rest + &self.forcing * here;
            far.row_mut(step).copy_from(rest.row(0) + here.row(STAGES - 1));
        }
        far
    }
}
