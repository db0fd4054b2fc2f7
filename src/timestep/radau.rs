//! Radau IIA: all stages of a step in one solve. With s stages it has order 2s - 1, and is L-stable.
//!
//! Its stage order is s, so conditions between shells cost it no order, and the polynomial through the start
//! and the stages is its dense output. The error between the steps is far above that at their ends, so it is
//! what the estimate measures: the size of that polynomial's highest Chebyshev term. Made of values alone,
//! that stays bounded for stiff modes.

use super::collocation::{Collocation, Stages, barycentric};
use super::method::{Attempt, Method, Origin, Trial};
use super::ode::{SolveFailure, SplitOde};
use super::quadrature::lagrange;
use super::vectors::{Part, Register, Vectors};
use crate::scalar::sums::combine_in_threads;

pub struct Radau {
    rule: &'static Collocation,
    /// The start of the step, and the nodes.
    times: Vec<f64>,
    /// The weights of the values at those times in the highest Chebyshev term.
    highest: Vec<f64>,
    /// One after another.
    stages: Vec<f64>,
    /// The state at the step's end, and once that is accepted, at its start.
    result: Register,
    error: Register,
    motion: Register,
}

impl Radau {
    pub fn new(stages: usize, vectors: &mut Vectors) -> Self {
        let rule = Collocation::radau(stages);
        let times = [&[0.0], &rule.nodes[..]].concat();
        Self {
            highest: barycentric(&times)
                .iter()
                .map(|weight| weight * 2f64.powi(1 - 2 * stages as i32))
                .collect(),
            stages: vec![0.0; stages * vectors.get(Vectors::STATE).len()],
            result: vectors.add(Part::All),
            error: vectors.add(Part::All),
            motion: vectors.add(Part::All),
            rule,
            times,
        }
    }

    /// The start and the stages, each with a weight.
    fn weighted<'a>(&'a self, start: &'a [f64], weight: impl Fn(usize) -> f64) -> Vec<(f64, &'a [f64])> {
        let values = std::iter::once(start).chain(self.stages.chunks_exact(start.len()));
        values.enumerate().map(|(j, value)| (weight(j), value)).collect()
    }
}

impl Method for Radau {
    fn attempt(
        &mut self,
        ode: &mut dyn SplitOde,
        vectors: &mut Vectors,
        step: Attempt,
    ) -> Result<Trial, SolveFailure> {
        assert!(ode.explicit_entries().is_none(), "Radau IIA cannot advance an explicit part");
        let (start, result) = vectors.pair(Vectors::STATE, self.result);
        // From this guess, the first correction takes one right-hand side, and solves a linear problem exactly.
        self.stages
            .chunks_exact_mut(start.len())
            .for_each(|stage| combine_in_threads(&[(1.0, start)], 0, stage));
        ode.solve(Stages::radau(self.rule.stages(), step.time, step.dt), start, &mut self.stages)?;
        combine_in_threads(&[(1.0, &self.stages)], self.stages.len() - start.len(), result);
        if step.estimate {
            let (start, error) = vectors.pair(Vectors::STATE, self.error);
            combine_in_threads(&self.weighted(start, |j| self.highest[j]), 0, error);
            // The mean departure from the start, which unlike the last does not vanish after a whole period.
            let (start, motion) = vectors.pair(Vectors::STATE, self.motion);
            let share = (self.rule.stages() as f64).recip();
            combine_in_threads(&self.weighted(start, |j| if j == 0 { -1.0 } else { share }), 0, motion);
        }
        Ok(Trial { result: self.result, error: self.error, motion: Some(self.motion) })
    }

    fn accept(&mut self, _ode: &dyn SplitOde, vectors: &mut Vectors, _carry: bool) {
        vectors.swap(Vectors::STATE, self.result);
    }

    fn dense<'a>(&'a self, vectors: &'a Vectors, theta: f64, _dt: f64) -> Vec<(f64, &'a [f64])> {
        self.weighted(vectors.get(self.result), |j| lagrange(&self.times, j, theta))
    }

    fn origin(&self) -> Origin {
        Origin { state: self.result, rate: None }
    }

    fn carried(&self) -> Option<Register> {
        None
    }

    fn restore(&mut self, _vectors: &mut Vectors, _rate: Vec<f64>) {}
}
