//! A few terms of the Jacobian that join all shells, added to the inverse of the stage equations by Woodbury's formula.
//!
//! Each stage's residual gains Σ_k G_k (L_k U), for some columns G_k and linear functions L_k of that stage's U. The inverse P⁻¹
//! without them commutes with every function B of the rule's matrix. So one P⁻¹(x ⊗ G_k) for each k gives the responses
//! P⁻¹(B x ⊗ G_k) = B P⁻¹(x ⊗ G_k) to that column in every stage.

use faer::linalg::matmul::matmul;
use faer::linalg::solvers::DenseSolveCore;
use faer::{Accum, Mat, MatMut, MatRef, Par};

use super::recent::Recent;
use crate::timestep::Stages;

/// What the L_k make of each of some stages in turn.
pub type Measure<'a> = &'a dyn Fn(&[f64]) -> Vec<f64>;
/// Writes P⁻¹(x ⊗ G_k), from k and x.
pub type Respond<'a> = &'a mut dyn FnMut(usize, &[f64], &mut [f64]);

/// x ⊗ `column`.
pub fn in_stages(x: &[f64], column: &[f64]) -> Vec<f64> {
    x.iter().flat_map(|x| column.iter().map(move |g| x * g)).collect()
}

struct Responses {
    /// For each column, the stages of its response.
    vectors: Vec<f64>,
    /// From the L_k of each stage of a solution, to what each of its stages loses of each of those vectors.
    weights: Mat<f64>,
}

pub struct Feedback {
    /// The number of columns, and the entries of each on this rank.
    rank: usize,
    size: usize,
    cache: Recent<Responses>,
}

/// In the decoupled stages, the function that keeps just one eigenvalue, times 1 or i. It takes the real part to `part`.
fn projector(count: usize, part: usize) -> Mat<f64> {
    let real = (part.div_ceil(2) * 2).saturating_sub(1);
    let mut matrix = Mat::zeros(count, count);
    matrix[(part, real)] = 1.0;
    match part {
        0 => {}
        _ if part == real => matrix[(part + 1, part + 1)] = 1.0,
        _ => matrix[(real, part)] = -1.0,
    }
    matrix
}

impl Feedback {
    /// It keeps the responses for so many steps.
    pub fn new(rank: usize, size: usize, capacity: usize) -> Self {
        Self { rank, size, cache: Recent::new(capacity) }
    }

    /// Drops its responses, for when the terms change.
    pub fn forget(&mut self) {
        self.cache.clear();
    }

    /// Gets ready for the stages that P⁻¹ solves for. Collective.
    pub fn prepare(&mut self, stages: Stages, respond: Respond, measure: Measure) {
        if self.cache.recall(stages) {
            return;
        }
        self.cache.make_room();
        let count = stages.count();
        let rule = stages.rule;
        let Self { rank, size, .. } = *self;
        let seed = |stage: usize| {
            (0..count)
                .filter(|part| *part == 0 || part % 2 == 1)
                .map(|part| rule.couple[(stage, part)])
                .sum::<f64>()
        };
        let mut vectors = vec![0.0; rank * count * size];
        let x: Vec<f64> = (0..count).map(seed).collect();
        vectors.chunks_exact_mut(count * size).enumerate().for_each(|(k, response)| respond(k, &x, response));
        let seen = measure(&vectors);
        let functions: Vec<Mat<f64>> =
            (0..count).map(|part| &rule.couple * projector(count, part) * &rule.decouple).collect();
        // The unknowns are the L_k of the solution in the decoupled stages, and the rows those in each stage.
        let system = Mat::from_fn(count * rank, count * rank, |row, unknown| {
            let [(stage, i), (part, k)] = [row, unknown].map(|index| (index / rank, index % rank));
            let response: f64 =
                (0..count).map(|j| functions[part][(stage, j)] * seen[(k * count + j) * rank + i]).sum();
            response + if i == k { rule.couple[(stage, part)] } else { 0.0 }
        });
        let spread = Mat::from_fn(count * rank * count, count * rank, |row, unknown| {
            let (stage, vector) = (row / (rank * count), row % (rank * count));
            if vector / count == unknown % rank {
                functions[unknown / rank][(stage, vector % count)]
            } else {
                0.0
            }
        });
        let weights = spread * system.partial_piv_lu().inverse();
        self.cache.push(stages, Responses { vectors, weights });
    }

    /// Turns a solution without the terms into that with them. Collective.
    pub fn correct(&self, solution: &mut [f64], measure: Measure) {
        let (stages, Responses { vectors, weights }) = self.cache.current();
        let count = stages.count();
        let size = self.size;
        let terms = count * self.rank;
        let seen = measure(solution);
        let weights = weights * MatRef::from_column_major_slice(&seen, terms, 1);
        matmul(
            MatMut::from_column_major_slice_mut(solution, size, count),
            Accum::Add,
            MatRef::from_column_major_slice(vectors, size, terms),
            MatRef::from_column_major_slice(weights.col_as_slice(0), terms, count),
            -1.0,
            Par::Seq,
        );
    }
}
