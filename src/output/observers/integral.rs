//! The integrals of some rates over time, taken step by step so that no cadence enters them.

use std::ops::Range;

use crate::evolution::Slice;
use crate::setup::{Nodes, Scheme};
use crate::timestep::integration_weights;

/// Enough for the square of the dense output of `radau13`.
const MOST_NODES: usize = 15;

pub struct Integrals {
    /// Those of a step, from 0 to 1.
    nodes: Vec<f64>,
    /// The time that the totals have reached, which is the end of a step, and the rates then.
    pub time: f64,
    pub totals: Vec<f64>,
    pub rates: Vec<f64>,
    /// The step after that, and the rates at each of its nodes.
    sampled: Option<(Range<f64>, Vec<Vec<f64>>)>,
}

impl Integrals {
    pub fn new(scheme: Scheme, time: f64, totals: Vec<f64>, rates: Vec<f64>) -> Self {
        let nodes = Nodes::Lobatto.points((scheme.order() + 2).min(MOST_NODES));
        Self { nodes, time, totals, rates, sampled: None }
    }

    /// The totals at a slice's time. `measure` gives the rates at each of some slices. Collective, if that is.
    pub fn until(&mut self, slice: &Slice, measure: impl FnOnce(&[Slice]) -> Vec<Vec<f64>>) -> Vec<f64> {
        let Some(step) = slice.step() else { return self.totals.clone() };
        let size = step.end - step.start;
        let (_, samples) = match self.sampled.take().filter(|(sampled, _)| *sampled == step) {
            Some(sampled) => self.sampled.insert(sampled),
            None => {
                let slices: Vec<_> =
                    self.nodes.iter().map(|node| slice.at(step.end - (1.0 - node) * size)).collect();
                self.sampled.insert((step.clone(), measure(&slices)))
            }
        };
        let weights = integration_weights(&self.nodes, 0.0, 1.0 - (step.end - slice.time) / size);
        let total = |i: usize| {
            // A checkpoint of an earlier release has the totals of its last row, which need not be at its step's end.
            let gap = (step.start - self.time) * (self.rates[i] + samples[0][i]) / 2.0;
            let within: f64 = weights.iter().zip(&*samples).map(|(weight, rates)| weight * rates[i]).sum();
            self.totals[i] + gap + size * within
        };
        (0..self.totals.len()).map(total).collect()
    }

    /// Takes in the step that a slice ends. Collective, like [`Integrals::until`].
    pub fn advance(&mut self, slice: &Slice, measure: impl FnOnce(&[Slice]) -> Vec<Vec<f64>>) {
        self.totals = self.until(slice, measure);
        if let Some((step, mut samples)) = self.sampled.take() {
            self.time = step.end;
            self.rates = samples.pop().expect("a step has nodes");
        }
    }
}
