//! One order on one shell, and the way from a layout's vectors to its own and back.

use faer::{c32, c64};

use super::equations::Equations;
use crate::solver::inverse::Entry;
use crate::solver::joins::Side;
use crate::solver::orders::Order;
use crate::spectral::harmonics::mode_index;
use crate::spectral::layout::Layout;

pub struct Piece {
    pub shell: usize,
    /// Its place among the orders.
    pub order: usize,
    pub equations: Equations,
    /// The side and the member of each signal that it trades.
    pub inlets: Vec<(Side, usize)>,
    /// For each side, the weights of a member's unknowns in its signal.
    pub weights: [Vec<f64>; 2],
}

impl Piece {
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
        let (members, n) = (self.equations.members(), layout.grids[self.shell].points());
        let mut amplitudes = vec![c32::ZERO; members.len() * n];
        for run in layout.runs(self.shell) {
            for (member, profile) in members.iter().zip(amplitudes.chunks_exact_mut(n)) {
                let first = member.slot * layout.batches[run.batch].slot_length + run.lane;
                for (lane, amplitude) in profile[run.points.clone()].iter_mut().enumerate() {
                    *amplitude = c32::of(order.amplitude(parts, copy, |part, m| {
                        x[run.batch][part][first + mode_index(member.l, m) * layout.lanes() + lane]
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
        for (a, member) in self.equations.members().iter().enumerate() {
            let first = member.slot * layout.batches[batch].slot_length + run.lane;
            for (lane, point) in run.points.clone().enumerate() {
                order.spread(
                    out.len(),
                    |copy| amplitude(copy, a * n + point).widened(),
                    |part, m, value| {
                        out[part][first + mode_index(member.l, m) * layout.lanes() + lane] = value;
                    },
                );
            }
        }
    }
}
