//! Test problems of two unknowns, in any number of copies.

use std::ops::Range;

use faer::linalg::solvers::Solve;
use faer::{Col, Mat};

use super::super::{SolveFailure, SplitOde, Stages};

/// How a problem's right-hand side is divided.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Division {
    Implicit,
    Explicit,
    /// The problem's first term is implicit, its second explicit.
    ByTerm,
    /// Every x is implicit, every y explicit.
    ByRegion,
}

type Rate = Box<dyn Fn(f64, f64) -> [[f64; 2]; 2] + Send>;

/// The state is all x, then all y.
pub struct ModelOde {
    terms: Rate,
    pub split: Division,
    /// Both terms are multiplied by 1 + `pulsation` cos t, which changes the clock to t + `pulsation` sin t.
    pub pulsation: f64,
    pub copies: usize,
    pub tolerance: f64,
    /// Solves fail beyond this α.
    pub largest_alpha: f64,
    pub alphas: Vec<f64>,
    /// The largest distance of a first guess from its solution.
    pub worst_guess: f64,
    pub evaluations: [usize; 2],
}

impl ModelOde {
    pub fn new(split: Division, terms: impl Fn(f64, f64) -> [[f64; 2]; 2] + Send + 'static) -> Self {
        Self {
            terms: Box::new(terms),
            split,
            pulsation: 0.0,
            copies: 1,
            tolerance: 1e-6,
            largest_alpha: f64::INFINITY,
            alphas: Vec::new(),
            worst_guess: 0.0,
            evaluations: [0; 2],
        }
    }

    /// dr/dt = r (1 - r²) / 2 and dφ/dt = r²: two nonlinear terms that do not commute.
    pub fn spiral(split: Division) -> Self {
        Self::new(split, |x, y| {
            let square = x * x + y * y;
            [[x * (1.0 - square) / 2.0, y * (1.0 - square) / 2.0], [-square * y, square * x]]
        })
    }

    /// d(x + iy)/dt = (`growth` + i `frequency`) (x + iy).
    pub fn mode(split: Division, growth: f64, frequency: f64) -> Self {
        Self::new(split, move |x, y| [[-frequency * y, frequency * x], [growth * x, growth * y]])
    }

    /// f_I and f_E.
    fn parts(&self, time: f64, x: f64, y: f64) -> [[f64; 2]; 2] {
        let [a, b] =
            (self.terms)(x, y).map(|term| term.map(|rate| rate * (1.0 + self.pulsation * time.cos())));
        let total = [a[0] + b[0], a[1] + b[1]];
        match self.split {
            Division::Implicit => [total, [0.0; 2]],
            Division::Explicit => [[0.0; 2], total],
            Division::ByTerm => [a, b],
            Division::ByRegion => [[total[0], 0.0], [0.0, total[1]]],
        }
    }

    fn evaluate(
        &mut self,
        time: f64,
        part: usize,
        entries: Option<Range<usize>>,
        u: &[f64],
        rate: &mut [f64],
    ) {
        self.evaluations[part] += 1;
        for i in entries.expect("a part that vanishes is never evaluated") {
            let copy = i % self.copies;
            rate[i] = self.parts(time, u[copy], u[self.copies + copy])[part][i / self.copies];
        }
    }
}

/// The solution of [`ModelOde::spiral`] that starts from (1/2, 0).
pub fn spiral_at(t: f64) -> Vec<f64> {
    let radius = (1.0 + 3.0 * (-t).exp()).sqrt().recip();
    let angle = ((t.exp() + 3.0) / 4.0).ln();
    vec![radius * angle.cos(), radius * angle.sin()]
}

impl SplitOde for ModelOde {
    fn size(&self) -> usize {
        2 * self.copies
    }

    fn implicit_entries(&self) -> Option<Range<usize>> {
        let end = if self.split == Division::ByRegion { self.copies } else { self.size() };
        (self.split != Division::Explicit).then_some(0..end)
    }

    fn explicit_entries(&self) -> Option<Range<usize>> {
        let start = if self.split == Division::ByRegion { self.copies } else { 0 };
        (self.split != Division::Implicit).then_some(start..self.size())
    }

    fn implicit(&mut self, time: f64, u: &[f64], rate: &mut [f64]) {
        self.evaluate(time, 0, self.implicit_entries(), u, rate);
    }

    fn explicit(&mut self, time: f64, u: &[f64], rate: &mut [f64]) {
        self.evaluate(time, 1, self.explicit_entries(), u, rate);
    }

    fn solve(&mut self, stages: Stages, known: &[f64], u: &mut [f64]) -> Result<(), SolveFailure> {
        let end = self.implicit_entries().expect("nothing is solved without an implicit part").end;
        assert_eq!(known[end..], u[end..known.len()]);
        self.alphas.push(stages.alpha());
        if stages.alpha() > self.largest_alpha {
            u[..end].fill(f64::NAN);
            return Err(SolveFailure::Diverged("Newton's method diverged".into()));
        }
        let size = 2 * stages.count();
        for copy in 0..self.copies {
            let entry = |k: usize| k * self.copies + copy;
            let residual = |v: &Col<f64>, k: usize| {
                let change = |j: usize| v[2 * j + k % 2] - known[entry(k % 2)];
                let slope: f64 =
                    (0..stages.count()).map(|j| stages.rule.derivative[(k / 2, j)] * change(j)).sum();
                slope - stages.dt * self.parts(stages.time(k / 2), v[k / 2 * 2], v[k / 2 * 2 + 1])[0][k % 2]
            };
            let guess = Col::from_fn(size, |k| u[entry(k)]);
            let mut v = guess.clone();
            for _ in 0..10 {
                let moved = |j: usize| Col::from_fn(size, |k| v[k] + if k == j { 1e-6 } else { 0.0 });
                let jacobian =
                    Mat::from_fn(size, size, |k, j| (residual(&moved(j), k) - residual(&v, k)) / 1e-6);
                v = &v - jacobian.partial_piv_lu().solve(Col::from_fn(size, |k| residual(&v, k)));
            }
            self.worst_guess = self.worst_guess.max((&v - guess).norm_l2());
            (0..size).for_each(|k| u[entry(k)] = v[k]);
        }
        Ok(())
    }

    fn error_ratio(&mut self, error: &mut [f64]) -> f64 {
        error.iter().map(|e| e * e).sum::<f64>().sqrt() / self.tolerance
    }

    fn everywhere(&mut self, holds: bool) -> bool {
        holds
    }
}
