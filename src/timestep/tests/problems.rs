//! Test problems of two unknowns, in any number of copies.

use std::ops::Range;

use super::super::{SolveFailure, SplitOde};

/// How a problem's right-hand side is divided.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Split {
    Implicit,
    Explicit,
    /// The problem's first term is implicit, its second explicit.
    ByTerm,
    /// Every x is implicit, every y explicit.
    ByRegion,
}

type Terms = Box<dyn Fn(f64, f64) -> [[f64; 2]; 2] + Send>;

/// The state is all x, then all y.
pub struct Problem {
    terms: Terms,
    pub split: Split,
    pub copies: usize,
    pub tolerance: f64,
    /// Solves fail beyond this α.
    pub largest_alpha: f64,
    pub alphas: Vec<f64>,
    /// The largest distance of a first guess from its solution.
    pub worst_guess: f64,
    pub evaluations: [usize; 2],
}

impl Problem {
    pub fn new(split: Split, terms: impl Fn(f64, f64) -> [[f64; 2]; 2] + Send + 'static) -> Self {
        Self {
            terms: Box::new(terms),
            split,
            copies: 1,
            tolerance: 1e-6,
            largest_alpha: f64::INFINITY,
            alphas: Vec::new(),
            worst_guess: 0.0,
            evaluations: [0; 2],
        }
    }

    /// dr/dt = r (1 - r²) / 2 and dφ/dt = r²: two nonlinear terms that do not commute.
    pub fn spiral(split: Split) -> Self {
        Self::new(split, |x, y| {
            let square = x * x + y * y;
            [[x * (1.0 - square) / 2.0, y * (1.0 - square) / 2.0], [-square * y, square * x]]
        })
    }

    /// d(x + iy)/dt = (`growth` + i `frequency`) (x + iy).
    pub fn mode(split: Split, growth: f64, frequency: f64) -> Self {
        Self::new(split, move |x, y| [[-frequency * y, frequency * x], [growth * x, growth * y]])
    }

    /// f_I and f_E.
    fn parts(&self, x: f64, y: f64) -> [[f64; 2]; 2] {
        let [a, b] = (self.terms)(x, y);
        let total = [a[0] + b[0], a[1] + b[1]];
        match self.split {
            Split::Implicit => [total, [0.0; 2]],
            Split::Explicit => [[0.0; 2], total],
            Split::ByTerm => [a, b],
            Split::ByRegion => [[total[0], 0.0], [0.0, total[1]]],
        }
    }

    fn evaluate(&mut self, part: usize, entries: Option<Range<usize>>, u: &[f64], rate: &mut [f64]) {
        self.evaluations[part] += 1;
        for i in entries.expect("a part that vanishes is never evaluated") {
            let copy = i % self.copies;
            rate[i] = self.parts(u[copy], u[self.copies + copy])[part][i / self.copies];
        }
    }
}

/// The solution of [`Problem::spiral`] that starts from (1/2, 0).
pub fn spiral_at(t: f64) -> Vec<f64> {
    let (radius, angle) = ((1.0 + 3.0 * (-t).exp()).sqrt().recip(), ((t.exp() + 3.0) / 4.0).ln());
    vec![radius * angle.cos(), radius * angle.sin()]
}

impl SplitOde for Problem {
    fn size(&self) -> usize {
        2 * self.copies
    }

    fn implicit_entries(&self) -> Option<Range<usize>> {
        let end = if self.split == Split::ByRegion { self.copies } else { self.size() };
        (self.split != Split::Explicit).then_some(0..end)
    }

    fn explicit_entries(&self) -> Option<Range<usize>> {
        let start = if self.split == Split::ByRegion { self.copies } else { 0 };
        (self.split != Split::Implicit).then_some(start..self.size())
    }

    fn implicit(&mut self, u: &[f64], rate: &mut [f64]) {
        self.evaluate(0, self.implicit_entries(), u, rate);
    }

    fn explicit(&mut self, u: &[f64], rate: &mut [f64]) {
        self.evaluate(1, self.explicit_entries(), u, rate);
    }

    fn solve(&mut self, alpha: f64, known: &[f64], u: &mut [f64]) -> Result<(), SolveFailure> {
        let end = self.implicit_entries().expect("nothing is solved without an implicit part").end;
        assert_eq!(known[end..], u[end..]);
        self.alphas.push(alpha);
        if alpha > self.largest_alpha {
            u[..end].fill(f64::NAN);
            return Err(SolveFailure("Newton's method diverged".into()));
        }
        for (i, j) in (0..self.copies).zip(self.copies..) {
            let residual = |x: f64, y: f64| {
                let rate = self.parts(x, y)[0];
                [x - alpha * rate[0] - known[i], y - alpha * rate[1] - known[j]]
            };
            let (mut x, mut y) = (u[i], u[j]);
            for _ in 0..8 {
                let (r, right, up) = (residual(x, y), residual(x + 1e-6, y), residual(x, y + 1e-6));
                let [a, b, c, d] = [right[0] - r[0], up[0] - r[0], right[1] - r[1], up[1] - r[1]];
                let scale = 1e-6 / (a * d - b * c);
                (x, y) = (x - scale * (d * r[0] - b * r[1]), y - scale * (a * r[1] - c * r[0]));
            }
            self.worst_guess = self.worst_guess.max((x - u[i]).hypot(y - u[j]));
            (u[i], u[j]) = (x, y);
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
