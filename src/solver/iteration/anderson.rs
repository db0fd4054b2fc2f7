//! Anderson's (1965) acceleration of the iteration u → u - δ(u).
//!
//! It converges like GMRES, but on the nonlinear equations themselves, so it needs no Newton iteration around it
//! and no product with the Jacobian.

use std::collections::VecDeque;

use faer::Mat;
use faer::linalg::solvers::Solve;

use crate::parallel::{World, threads};
use crate::scalar::sums::{PIECE, add, dots};

/// The earlier iterates that are kept.
const DEPTH: usize = 6;
/// Keeps corrections that are nearly parallel from getting large weights.
const REGULARIZATION: f64 = 1e-10;

struct Iterate {
    /// u - δ, and δ.
    result: Vec<f64>,
    correction: Vec<f64>,
    /// The products of δ with those of the iterates before it, and with itself; the latest first.
    products: Vec<f64>,
}

#[derive(Default)]
pub struct Anderson {
    /// The latest first. Only `held` of them belong to this solve.
    iterates: VecDeque<Iterate>,
    held: usize,
}

impl Anderson {
    pub fn restart(&mut self) {
        self.held = 0;
    }

    /// Replaces `u`, the last iterate less its `correction`, by the mean of such results whose corrections cancel
    /// best. Collective.
    pub fn accelerate(&mut self, world: &World, u: &mut [f64], correction: &[f64]) {
        let spare = (self.iterates.len() > self.held.min(DEPTH)).then(|| self.iterates.pop_back()).flatten();
        let mut own = spare.unwrap_or(Iterate { result: vec![], correction: vec![], products: vec![] });
        self.held = self.held.min(DEPTH) + 1;
        let earlier = self.iterates.iter().take(self.held - 1).map(|iterate| &iterate.correction[..]);
        own.products =
            dots(world, correction, &std::iter::once(correction).chain(earlier).collect::<Vec<_>>());
        u.clone_into(&mut own.result);
        correction.clone_into(&mut own.correction);
        self.iterates.push_front(own);
        let weights = self.weights();
        let iterates = &self.iterates;
        threads::for_each(u.chunks_mut(PIECE), |piece, u| {
            // As differences, which leaves the digits that all iterates share as they are.
            let part = |age: usize| &iterates[age].result[piece * PIECE..][..u.len()];
            let mut change = vec![0.0; u.len()];
            let latest = part(0);
            for (age, weight) in weights.iter().enumerate().skip(1) {
                change
                    .iter_mut()
                    .zip(part(age).iter().zip(latest))
                    .for_each(|(sum, (a, b))| *sum += weight * (a - b));
            }
            add(u, 1.0, &change);
        });
    }

    /// They sum to 1, and give the least mean of the corrections.
    fn weights(&self) -> Vec<f64> {
        let product = |i: usize, j: usize| self.iterates[i.min(j)].products[i.abs_diff(j)];
        let scales = Mat::from_fn(self.held, 1, |i, _| product(i, i).max(f64::MIN_POSITIVE).sqrt().recip());
        let cosines = Mat::from_fn(self.held, self.held, |i, j| {
            product(i, j) * scales[(i, 0)] * scales[(j, 0)] + if i == j { REGULARIZATION } else { 0.0 }
        });
        let solution = cosines.partial_piv_lu().solve(&scales * faer::Scale(scales[(0, 0)].recip()));
        let weights: Vec<f64> = (0..self.held).map(|i| solution[(i, 0)] * scales[(i, 0)]).collect();
        let total: f64 = weights.iter().sum();
        weights.iter().map(|weight| weight / total).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_linear_iteration_that_diverges_is_solved_once_its_modes_are_spanned() {
        let factors = [0.2, 1.0, 1.7, 2.5, -0.5];
        let mut u = vec![1.0; 5];
        let mut anderson = Anderson::default();
        for _ in 0..=factors.len() + 1 {
            let correction: Vec<f64> = u.iter().zip(factors).map(|(u, factor)| factor * (u - 3.0)).collect();
            add(&mut u, -1.0, &correction);
            anderson.accelerate(&World::serial(), &mut u, &correction);
        }
        assert!(u.iter().all(|u| (u - 3.0).abs() < 1e-6), "{u:?}");
    }
}
