//! The conditions between shells of a second-order system: a field and its radial derivative are continuous.
//!
//! They are imposed as (∂_r - κ) f on a shell's inner sphere and (∂_r + κ) f on its outer one, each equal to
//! the same *signal* from the neighbour. With κ > 0, each shell alone is then a well-posed problem at any step.

use crate::parallel::{World, threads};
use crate::spectral::layout::Layout;
use crate::spectral::radial::RadialGrid;

/// One of the two spheres that bound a shell.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Side {
    Inner,
    Outer,
}

impl Side {
    pub const BOTH: [Self; 2] = [Self::Inner, Self::Outer];

    pub fn point(self, grid: &RadialGrid) -> usize {
        self as usize * (grid.points() - 1)
    }

    /// The direction that leaves the shell.
    pub fn sign(self) -> isize {
        2 * self as isize - 1
    }

    /// The weights of the radial points in the shell's own condition on this side.
    pub(super) fn condition(self, grid: &RadialGrid) -> Vec<f64> {
        self.robin(grid, 1.0)
    }

    /// Their weights in the signal to the neighbour on this side.
    pub(super) fn signal(self, grid: &RadialGrid) -> Vec<f64> {
        self.robin(grid, -1.0)
    }

    fn robin(self, grid: &RadialGrid, factor: f64) -> Vec<f64> {
        let mut weights: Vec<f64> = grid.derivative.row(self.point(grid)).iter().copied().collect();
        weights[self.point(grid)] += factor * self.kappa(grid);
        weights
    }

    fn kappa(self, grid: &RadialGrid) -> f64 {
        2.0 * self.sign() as f64 / grid.radii[self.point(grid)]
    }
}

/// Which sides of a rank's shells touch another shell of the system.
#[derive(Debug, Clone, Copy)]
pub struct Neighbours {
    shells: usize,
    ranks: [Option<usize>; 2],
}

impl Neighbours {
    /// The ranks of `world` hold consecutive shells, outward, and at least one each.
    pub fn new(layout: &Layout, world: &World) -> Self {
        Self { shells: layout.grids.len(), ranks: Side::BOTH.map(|side| world.neighbour(side.sign())) }
    }

    fn own(&self, shell: usize, side: Side) -> Option<usize> {
        shell.checked_add_signed(side.sign()).filter(|&other| other < self.shells)
    }

    /// Whether the Π equation holds on a sphere of an IMEX region, and is not replaced by a condition.
    pub fn evolves(&self, layout: &Layout, sphere: usize) -> bool {
        let (shell, point) = layout.locate(sphere);
        point + 1 < layout.grids[shell].points() && (point > 0 || !self.joined(shell, Side::Inner))
    }

    pub fn joined(&self, shell: usize, side: Side) -> bool {
        self.own(shell, side).is_some() || self.ranks[side as usize].is_some()
    }
}

/// Evaluates the conditions on the leading slots of a vector.
pub struct Joins {
    pub neighbours: Neighbours,
    world: World,
    slots: usize,
    /// What each shell sends inward and outward, and what the neighbouring ranks send, as `[slot][mode]`.
    sent: Vec<[Vec<f64>; 2]>,
    received: [Vec<f64>; 2],
}

impl Joins {
    pub fn new(layout: &Layout, slots: usize, world: &World) -> Self {
        let pair = [(); 2].map(|()| vec![0.0; slots * layout.modes()]);
        let (neighbours, sent) = (Neighbours::new(layout, world), vec![pair.clone(); layout.grids.len()]);
        Self { neighbours, world: world.clone(), slots, sent, received: pair }
    }

    /// Lets `volume` fill `out` while the signals of `u` travel, and then writes the conditions over its
    /// slots from `first_row` on, on the joined spheres. Collective.
    pub fn impose(
        &mut self,
        layout: &Layout,
        u: &[f64],
        (out, first_row): (&mut [f64], usize),
        volume: impl FnOnce(&mut [f64]),
    ) {
        let neighbours = self.neighbours;
        threads::for_each(self.sent.iter_mut(), |shell, signals| {
            for side in Side::BOTH.into_iter().filter(|&side| neighbours.joined(shell, side)) {
                layout.radial_sum(u, shell, &side.signal(&layout.grids[shell]), &mut signals[side as usize]);
            }
        });
        let ([inner, outer], [from_inner, from_outer]) = (neighbours.ranks, &mut self.received);
        let outgoing = [(inner, &self.sent[0][0][..]), (outer, &self.sent[neighbours.shells - 1][1][..])];
        self.world.exchange(outgoing, [(inner, from_inner), (outer, from_outer)], || volume(out));

        let (sent, received, lanes) = (&self.sent, &self.received, layout.lanes());
        let length = self.slots * layout.slot_length();
        threads::for_each(out.chunks_mut(layout.batch_length()), |batch, out| {
            let (out, values) =
                (&mut out[first_row * layout.slot_length()..][..length], layout.batch(u, batch));
            for sphere in batch * lanes..layout.spheres.min((batch + 1) * lanes) {
                let (shell, point) = layout.locate(sphere);
                let is_here = |side: &Side| {
                    side.point(&layout.grids[shell]) == point && neighbours.joined(shell, *side)
                };
                let Some(side) = Side::BOTH.into_iter().find(is_here) else { continue };
                let theirs = match neighbours.own(shell, side) {
                    Some(other) => &sent[other][1 - side as usize],
                    None => &received[side as usize],
                };
                let (shift, lane) = (2.0 * side.kappa(&layout.grids[shell]), sphere % lanes);
                let registers = out.chunks_exact_mut(lanes).zip(values.chunks_exact(lanes));
                for ((out, value), (own, theirs)) in
                    registers.zip(sent[shell][side as usize].iter().zip(theirs))
                {
                    out[lane] = own + shift * value[lane] - theirs;
                }
            }
        });
    }
}
