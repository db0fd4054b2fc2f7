//! Semi-implicit spectral deferred corrections (Lau, Lovelace and Pfeiffer 2011, Appendix B).
//!
//! A sweep crosses the nodes in IMEX Euler substeps of width w_m, corrected by the rates of the sweep before:
//!
//! U_m - w_m f_I(U_m) = U_{m-1} + w_m [f_E(U_{m-1}) - f_E,old(m-1) - f_I,old(m)] + ∫_{m-1}^{m} f_old dt.
//!
//! Where the step's end is a node, its value is the result: the paper's quadrature update would let stiff
//! modes grow without bound. Legendre and Radau-left nodes have only that update.

use std::iter::once;

use super::collocation::Stages;
use super::method::{Attempt, Method, Origin, Start, Trial};
use super::ode::{SolveFailure, SplitOde};
use super::quadrature::{integration_weights, lagrange};
use super::vectors::{Part, Partition, Register, Sum, Summand, Vectors};
use crate::setup::Nodes;

const STATE: Register = Vectors::STATE;

/// Index 0 of `times`, `values` and the rates is the step's start, whether or not it is a node.
pub struct Sisdc {
    nodes: Nodes,
    corrections: usize,
    /// The sweep whose result is of one order less than the last's.
    embedded: Option<usize>,
    times: Vec<f64>,
    /// Substeps that mirror each other are equal to the last bit, so that they share a factorization.
    widths: Vec<f64>,
    /// For each substep, and last for the whole step, the weights that integrate over it.
    integrals: Vec<Vec<f64>>,
    values: Vec<Register>,
    implicit: Vec<Register>,
    explicit: Vec<Register>,
    /// The right side of each substep's equation.
    known: Vec<Register>,
    /// The state at the step's end, and once that is accepted, at its start.
    result: Register,
    error: Register,
    start: Start,
}

impl Sisdc {
    pub fn new(
        nodes: Nodes,
        count: usize,
        corrections: usize,
        embedded: Option<usize>,
        vectors: &mut Vectors,
    ) -> Self {
        let points = nodes.points(count);
        let lead = (!nodes.has_start()).then_some(0.0);
        let times: Vec<f64> = lead.into_iter().chain(points.iter().copied()).collect();
        let spans = times.windows(2).map(|pair| (pair[0], pair[1]));
        let integral = |(from, to)| lead.into_iter().chain(integration_weights(&points, from, to)).collect();
        let all: Vec<f64> = spans.clone().map(|(from, to)| to - from).collect();
        let first_equal = |w: &f64| *all.iter().find(|other| (*other - w).abs() < 1e-14).unwrap_or(w);
        let values: Vec<Register> = once(STATE).chain(vectors.add_many(all.len(), Part::All)).collect();
        Self {
            nodes,
            corrections,
            embedded,
            widths: all.iter().map(first_equal).collect(),
            integrals: spans.chain(once((0.0, 1.0))).map(integral).collect(),
            implicit: vectors.add_many(times.len(), Part::Implicit),
            explicit: vectors.add_many(times.len(), Part::Explicit),
            known: vectors.add_many(all.len(), Part::All),
            result: if nodes.has_end() { values[all.len()] } else { vectors.add(Part::All) },
            error: vectors.add(Part::All),
            start: Start::Unknown,
            values,
            times,
        }
    }

    fn last(&self) -> usize {
        self.widths.len()
    }

    fn begin(&mut self, ode: &mut dyn SplitOde, time: f64, vectors: &mut Vectors, partition: &Partition) {
        match std::mem::replace(&mut self.start, Start::Ready) {
            Start::Ready => return,
            Start::Carried => vectors.swap(self.implicit[0], self.implicit[self.last()]),
            Start::Unknown if self.nodes.has_start() && partition.implicit.is_some() => {
                let (u, rate) = vectors.pair(STATE, self.implicit[0]);
                ode.implicit(time, u, rate);
            }
            Start::Unknown => {}
        }
        if partition.explicit.is_some() {
            let (u, rate) = vectors.pair(STATE, self.explicit[0]);
            ode.explicit(time, u, rate);
        }
    }

    /// The integral of the present rates over a span, less `euler` times those of its Euler substep.
    fn integral(&self, span: usize, dt: f64, euler: f64) -> impl Iterator<Item = Summand> + '_ {
        self.integrals[span].iter().enumerate().flat_map(move |(q, weight)| {
            let less = |node: usize| dt * (weight - if q == node { euler } else { 0.0 });
            [(less(span + 1), self.implicit[q]), (less(span), self.explicit[q])]
        })
    }

    /// The state at the step's end after the present sweep.
    fn end(&self, dt: f64) -> Vec<Summand> {
        if self.nodes.has_end() {
            return vec![(1.0, self.result)];
        }
        self.integral(self.last(), dt, 0.0).chain(once((1.0, STATE))).collect()
    }
}

impl Method for Sisdc {
    fn attempt(
        &mut self,
        ode: &mut dyn SplitOde,
        vectors: &mut Vectors,
        Attempt { time, dt, estimate }: Attempt,
    ) -> Result<Trial, SolveFailure> {
        let partition = Partition::of(ode);
        self.begin(ode, time, vectors, &partition);
        // Sums wait here until something needs their results.
        let mut sums = Vec::new();
        for sweep in 0..=self.corrections {
            if sweep > 0 {
                let correction = |(m, &width)| Sum::new(self.known[m], self.integral(m, dt, width));
                sums.extend(self.widths.iter().enumerate().map(correction));
            }
            for (m, width) in self.widths.iter().enumerate() {
                let alpha = width * dt;
                let known = self.known[m];
                let before = self.values[m];
                let value = self.values[m + 1];
                let now = time + dt * self.times[m + 1];
                let old = f64::from(sweep > 0);
                sums.push(Sum::new(known, [(old, known), (alpha, self.explicit[m]), (1.0, before)]));
                sums.push(Sum::new(value.on(Part::NotImplicit), [(1.0, known)]));
                // Later sweeps find their first guess in place.
                if sweep == 0 {
                    sums.push(Sum::new(value.on(Part::Implicit), [(1.0, before)]));
                }
                vectors.combine(&partition, &sums);
                sums.clear();

                let last_sweep = sweep == self.corrections;
                let needed = !(last_sweep && self.nodes.has_end() && m + 1 == self.last());
                if partition.implicit.is_some() {
                    let (right_side, u) = vectors.pair(known, value);
                    ode.solve(Stages::single(now, alpha), right_side, u)?;
                    if needed || self.nodes.has_start() {
                        sums.push(Sum::slope(self.implicit[m + 1], value, known, alpha));
                    }
                }
                if partition.explicit.is_some() && needed {
                    let (u, rate) = vectors.pair(value, self.explicit[m + 1]);
                    ode.explicit(now, u, rate);
                }
            }
            if estimate && Some(sweep) == self.embedded {
                sums.push(Sum::new(self.error, self.end(dt)));
            }
        }
        if !self.nodes.has_end() {
            sums.push(Sum::new(self.result, self.end(dt)));
        }
        if estimate {
            sums.push(Sum::new(self.error, [(1.0, self.result), (-1.0, self.error)]));
        }
        vectors.combine(&partition, &sums);
        Ok(Trial { result: self.result, error: self.error, motion: None })
    }

    fn accept(&mut self, ode: &dyn SplitOde, vectors: &mut Vectors, carry: bool) {
        vectors.swap(STATE, self.result);
        let exact = self.nodes == Nodes::Lobatto && ode.implicit_entries().is_some();
        self.start = if carry && exact { Start::Carried } else { Start::Unknown };
    }

    /// Interpolates values alone, since Δt times a stiff mode's rate is unbounded.
    fn dense<'a>(&'a self, vectors: &'a Vectors, theta: f64, _dt: f64) -> Vec<(f64, &'a [f64])> {
        let inside = 1..self.times.len() - usize::from(self.nodes.has_end());
        let times: Vec<f64> = [&[0.0], &self.times[inside.clone()], &[1.0]].concat();
        let values = [&[self.result], &self.values[inside], &[STATE]].concat();
        vectors.terms(values.into_iter().enumerate().map(|(j, value)| (lagrange(&times, j, theta), value)))
    }

    fn origin(&self) -> Origin {
        Origin { state: self.result, rate: Some(self.implicit[0]) }
    }

    fn carried(&self) -> Option<Register> {
        (self.start == Start::Carried).then(|| self.implicit[self.last()])
    }

    fn restore(&mut self, vectors: &mut Vectors, rate: Vec<f64>) {
        if self.nodes == Nodes::Lobatto {
            vectors.set(self.implicit[self.last()], rate);
            self.start = Start::Carried;
        }
    }
}
