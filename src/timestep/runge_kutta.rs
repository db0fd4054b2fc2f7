//! Additive Runge-Kutta steps, with an explicit scheme as the case without an implicit matrix.
//!
//! Stage i solves U_i - γ Δt f_I(U_i) = u + Δt Σ_{j<i} [a^I_ij f_I(U_j) + a^E_ij f_E(U_j)].

use std::iter::once;

use super::collocation::Stages;
use super::method::{Attempt, Method, Origin, Start, Trial};
use super::ode::{SolveFailure, SplitOde};
use super::tableau::Tableau;
use super::vectors::{Part, Partition, Register, Sum, Summand, Vectors};

const STATE: Register = Vectors::STATE;

pub struct RungeKutta {
    tableau: &'static Tableau,
    /// f_I and f_E at each stage.
    implicit: Vec<Register>,
    explicit: Vec<Register>,
    stage: Register,
    /// The right side of a stage's equation, and in the end the error.
    known: Register,
    start: Start,
    /// Whether the system of the last step had an implicit and an explicit part.
    parts: [bool; 2],
}

impl RungeKutta {
    pub fn new(tableau: &'static Tableau, vectors: &mut Vectors) -> Self {
        let solved = if tableau.implicit.is_empty() { 0 } else { tableau.stages() };
        Self {
            tableau,
            implicit: vectors.add_many(solved, Part::Implicit),
            explicit: vectors.add_many(tableau.stages(), Part::Explicit),
            stage: vectors.add(Part::All),
            known: vectors.add(Part::All),
            start: Start::Unknown,
            parts: [false; 2],
        }
    }

    /// The first and last stage of the rate that can be the same at both.
    fn first_and_last(&self) -> (Register, Register) {
        let rates = if self.implicit.is_empty() { &self.explicit } else { &self.implicit };
        (rates[0], rates[rates.len() - 1])
    }

    /// Both rates of every stage, with weights that depend on the stage alone.
    fn weighted(&self, weight: impl Fn(usize) -> f64) -> Vec<Summand> {
        let parts = [&self.implicit, &self.explicit].into_iter().zip(self.parts).filter(|part| part.1);
        let stages = parts.flat_map(|(rates, _)| rates.iter().enumerate());
        stages.map(|(j, &rate)| (weight(j), rate)).collect()
    }

    fn begin(&mut self, ode: &mut dyn SplitOde, time: f64, vectors: &mut Vectors) {
        let (first, last) = self.first_and_last();
        let carried = (self.start == Start::Carried).then_some(first);
        if std::mem::replace(&mut self.start, Start::Ready) == Start::Ready {
            return;
        }
        if carried.is_some() {
            vectors.swap(first, last);
        }
        if self.parts[0] && carried.is_none() {
            let (u, rate) = vectors.pair(STATE, self.implicit[0]);
            ode.implicit(time, u, rate);
        }
        if self.parts[1] && carried != Some(self.explicit[0]) {
            let (u, rate) = vectors.pair(STATE, self.explicit[0]);
            ode.explicit(time, u, rate);
        }
    }
}

fn terms<'a>(scale: f64, row: &'a [f64], rates: &'a [Register]) -> impl Iterator<Item = Summand> + 'a {
    row.iter().zip(rates).map(move |(a, &rate)| (scale * a, rate))
}

impl Method for RungeKutta {
    fn attempt(
        &mut self,
        ode: &mut dyn SplitOde,
        vectors: &mut Vectors,
        Attempt { time, dt, estimate }: Attempt,
    ) -> Result<Trial, SolveFailure> {
        let tableau = self.tableau;
        let partition = Partition::of(ode);
        self.parts = [partition.implicit.is_some(), partition.explicit.is_some()];
        let solves = self.parts[0];
        assert!(!(solves && self.implicit.is_empty()), "an explicit scheme cannot advance an implicit part");
        self.begin(ode, time, vectors);

        let stage = self.stage;
        let known = self.known;
        let alpha = tableau.diagonal * dt;
        // Each stage's f_I is formed in the pass that prepares the next.
        let mut sums = Vec::new();
        for (i, row) in tableau.explicit.iter().enumerate() {
            let now = time + dt * row.iter().sum::<f64>();
            let sum = terms(dt, row, &self.explicit);
            if solves {
                let sum = sum.chain(terms(dt, tableau.implicit[i], &self.implicit));
                let guess = terms(alpha, tableau.guess[i], &self.implicit);
                sums.push(Sum::new(known, sum.chain(once((1.0, STATE)))));
                sums.push(Sum::new(stage, guess.chain(once((1.0, known)))));
            } else {
                sums.push(Sum::new(stage, sum.chain(once((1.0, STATE)))));
            }
            vectors.combine(&partition, &sums);
            sums.clear();
            if solves {
                let (right_side, u) = vectors.pair(known, stage);
                ode.solve(Stages::single(now, alpha), right_side, u)?;
                sums.push(Sum::slope(self.implicit[i + 1], stage, known, alpha));
            }
            if self.parts[1] {
                let (u, rate) = vectors.pair(stage, self.explicit[i + 1]);
                ode.explicit(now, u, rate);
            }
        }

        // The last stage has the final weights on f_I, and in an explicit scheme on f_E too.
        if !self.implicit.is_empty() {
            let row = tableau.explicit[tableau.stages() - 2];
            let missing = |j: usize| dt * (tableau.weight(j) - row.get(j).unwrap_or(&0.0));
            let update = self.explicit.iter().enumerate().map(|(j, &rate)| (missing(j), rate));
            sums.push(Sum::new(stage.on(Part::Explicit), update.chain(once((1.0, stage)))));
        }
        if estimate {
            sums.push(Sum::new(known, self.weighted(|j| dt * (tableau.weight(j) - tableau.embedded[j]))));
        }
        vectors.combine(&partition, &sums);
        if self.parts == [true; 2] {
            ode.reconcile(vectors.get_mut(stage));
        }
        Ok(Trial { result: stage, error: known, motion: None })
    }

    fn accept(&mut self, _ode: &dyn SplitOde, vectors: &mut Vectors, carry: bool) {
        vectors.swap(STATE, self.stage);
        let exact = self.implicit.is_empty() || self.parts == [true, false];
        self.start = if carry && exact { Start::Carried } else { Start::Unknown };
    }

    fn dense<'a>(&'a self, vectors: &'a Vectors, theta: f64, dt: f64) -> Vec<(f64, &'a [f64])> {
        let mut terms =
            self.weighted(|j| dt * (self.tableau.dense_weight(j, theta) - self.tableau.weight(j)));
        terms.push((1.0, STATE));
        vectors.terms(terms)
    }

    fn origin(&self) -> Origin {
        Origin { state: self.stage, rate: Some(self.first_and_last().0) }
    }

    fn carried(&self) -> Option<Register> {
        (self.start == Start::Carried).then(|| self.first_and_last().1)
    }

    fn restore(&mut self, vectors: &mut Vectors, rate: Vec<f64>) {
        vectors.set(self.first_and_last().1, rate);
        self.start = Start::Carried;
    }
}
