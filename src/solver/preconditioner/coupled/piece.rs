//! One order on one shell, and the way from a layout's vectors to its own and back.

use faer::{c32, c64};

use super::equations::OrderEquations;
use crate::solver::interfaces::conditions::Side;
use crate::solver::jacobian::orders::Order;
use crate::solver::preconditioner::inverse::Entry;
use crate::spectral::basis::harmonics::mode_index;
use crate::spectral::vectors::layout::Layout;

pub struct ShellOrder {
    pub shell: usize,
    /// Its place among the orders.
    pub order: usize,
    pub equations: OrderEquations,
    /// The side and the harmonic of each signal that it trades.
    pub inlets: Vec<(Side, usize)>,
    /// For each side, the weights of a harmonic's unknowns in its signal.
    pub weights: [Vec<f64>; 2],
}

impl ShellOrder {
    /// What a solution sends through each inlet.
    pub fn signals(&self, unknowns: &[c32]) -> Vec<c64> {
        let signal = |&(side, a): &(Side, usize)| {
            let weights = &self.weights[side as usize];
            weights.iter().zip(&unknowns[a * weights.len()..]).map(|(weight, x)| weight * x.widened()).sum()
        };
        self.inlets.iter().map(signal).collect()
    }

    /// The amplitudes of one copy, from the parts of each batch.
    pub fn gather(
        &self,
        layout: &Layout,
        order: &Order,
        parts: usize,
        copy: usize,
        x: &[&mut [&mut [f64]]],
    ) -> Vec<c32> {
        let harmonics = self.equations.harmonics();
        let n = layout.grids[self.shell].points();
        let mut amplitudes = vec![c32::ZERO; harmonics.len() * n];
        for run in layout.runs(self.shell) {
            for (harmonic, profile) in harmonics.iter().zip(amplitudes.chunks_exact_mut(n)) {
                let first = harmonic.slot * layout.batches[run.batch].slot_length + run.lane;
                for (lane, amplitude) in profile[run.points.clone()].iter_mut().enumerate() {
                    *amplitude = c32::of(order.amplitude(parts, copy, |part, m| {
                        x[run.batch][part][first + mode_index(harmonic.l, m) * layout.lanes() + lane]
                    }));
                }
            }
        }
        amplitudes
    }

    /// The inverse for one batch, from the `amplitude` of each copy and entry.
    pub fn scatter(
        &self,
        layout: &Layout,
        order: &Order,
        batch: usize,
        amplitude: impl Fn(usize, usize) -> c32,
        out: &mut [&mut [f64]],
    ) {
        let run = layout.runs(self.shell).find(|run| run.batch == batch).expect("the shell is in the batch");
        let n = layout.grids[self.shell].points();
        for (a, harmonic) in self.equations.harmonics().iter().enumerate() {
            let first = harmonic.slot * layout.batches[batch].slot_length + run.lane;
            for (lane, point) in run.points.clone().enumerate() {
                order.spread(
                    out.len(),
                    |copy| amplitude(copy, a * n + point).widened(),
                    |part, m, value| {
                        out[part][first + mode_index(harmonic.l, m) * layout.lanes() + lane] = value;
                    },
                );
            }
        }
    }
}
