//! The conditions between shells of a second-order system: a field and its radial derivative are continuous.
//!
//! They are imposed as (∂_r - κ) f on a shell's inner sphere and (∂_r + κ) f on its outer one, each equal to
//! the same *signal* from the neighbour. With κ > 0, each shell alone is then a well-posed problem at any step.
//!
//! A degree that the neighbour lacks gets no signal, and keeps the value that the condition has for the
//! unperturbed hole. In an evolution its condition gains a term in Π, which lets waves out.

use crate::parallel::{World, threads};
use crate::spectral::harmonics::mode_count;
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

    /// The weight of Π that makes the condition one on the incoming field, Π ∓ n^k Φ_k, about a hole of mass 1.
    pub(super) fn outgoing(self, grid: &RadialGrid) -> f64 {
        -self.sign() as f64 * (1.0 + 2.0 / grid.radii[self.point(grid)]).sqrt()
    }

    fn robin(self, grid: &RadialGrid, factor: f64) -> Vec<f64> {
        let mut weights: Vec<f64> = grid.derivative.row(self.point(grid)).iter().copied().collect();
        weights[self.point(grid)] += factor * self.kappa(grid);
        weights
    }

    pub(super) fn kappa(self, grid: &RadialGrid) -> f64 {
        2.0 * self.sign() as f64 / grid.radii[self.point(grid)]
    }
}

/// Which sides of a rank's shells touch another shell of the system.
#[derive(Debug, Clone)]
pub struct Neighbours {
    /// For each shell, the lmax of the shell on each side.
    lmax: Vec<[Option<usize>; 2]>,
    /// That of any shell on any rank.
    pub greatest_lmax: usize,
}

impl Neighbours {
    /// The ranks of `world` hold consecutive shells, outward, and at least one each. Collective.
    pub fn new(layout: &Layout, world: &World) -> Self {
        let shells = layout.grids.len();
        let beyond = |side: Side, sent: usize| {
            let mut lmax = [0.0];
            world.pass(-side.sign(), &[layout.lmax_of(sent) as f64], &mut lmax);
            world.neighbour(side.sign()).map(|_| lmax[0] as usize)
        };
        let own = (0..shells).map(|shell| Some(layout.lmax_of(shell)));
        let (inner, outer) = (beyond(Side::Inner, shells - 1), beyond(Side::Outer, 0));
        let row: Vec<_> = [inner].into_iter().chain(own).chain([outer]).collect();
        let greatest_lmax = world.max(layout.lmax() as f64) as usize;
        Self { lmax: row.windows(3).map(|three| [three[0], three[2]]).collect(), greatest_lmax }
    }

    /// Whether the Π equation holds on a sphere of an IMEX region, and is not replaced by a condition.
    pub fn evolves(&self, layout: &Layout, sphere: usize) -> bool {
        let (shell, point) = layout.locate(sphere);
        point + 1 < layout.grids[shell].points() && (point > 0 || !self.joined(shell, Side::Inner))
    }

    pub fn joined(&self, shell: usize, side: Side) -> bool {
        self.lmax[shell][side as usize].is_some()
    }

    /// Whether the shell on a side holds a degree.
    pub fn shares(&self, shell: usize, side: Side, l: usize) -> bool {
        self.lmax[shell][side as usize].is_some_and(|lmax| l <= lmax)
    }

    /// The modes of the shell on a side.
    fn modes(&self, shell: usize, side: Side) -> usize {
        self.lmax[shell][side as usize].map_or(0, mode_count)
    }

    /// The joined spheres of one batch.
    pub fn faces<'a>(&'a self, layout: &'a Layout, batch: usize) -> impl Iterator<Item = Face> + 'a {
        layout.batches[batch].spheres.clone().enumerate().filter_map(|(lane, sphere)| {
            let (shell, point) = layout.locate(sphere);
            let side = Side::BOTH.into_iter().find(|side| side.point(&layout.grids[shell]) == point)?;
            self.joined(shell, side).then(|| Face { lane, shell, side, their_modes: self.modes(shell, side) })
        })
    }
}

/// A sphere on which a shell meets another.
pub struct Face {
    pub lane: usize,
    pub shell: usize,
    pub side: Side,
    pub their_modes: usize,
}

/// Evaluates the conditions on the leading slots of a vector.
pub struct Joins {
    pub neighbours: Neighbours,
    world: World,
    slots: usize,
    /// What each shell sends inward and outward, and what the neighbouring ranks send, as `[slot][mode]`.
    sent: Vec<[Vec<f64>; 2]>,
    received: [Vec<f64>; 2],
    /// What is subtracted from each shell's conditions, likewise.
    offsets: Vec<[Vec<f64>; 2]>,
}

impl Joins {
    /// If the layout has more than `slots` slots, the next as many are Π, whose equations the conditions
    /// replace. Collective.
    pub fn new(layout: &Layout, slots: usize, world: &World) -> Self {
        let (neighbours, last) = (Neighbours::new(layout, world), layout.grids.len() - 1);
        let pair = |shell| Side::BOTH.map(|_| vec![0.0; slots * mode_count(layout.lmax_of(shell))]);
        let sent: Vec<_> = (0..=last).map(pair).collect();
        let received = Side::BOTH.map(|side| vec![0.0; slots * neighbours.modes(side as usize * last, side)]);
        Self { neighbours, world: world.clone(), slots, offsets: sent.clone(), sent, received }
    }

    /// Makes the conditions hold for a state: in the degrees that a neighbour lacks, or in `all`. Collective.
    pub fn refer_to(&mut self, layout: &Layout, state: &[f64], all: bool) {
        let (mut out, first_row) = (vec![0.0; state.len()], layout.slots - self.slots);
        self.impose(layout, state, true, &mut out, |_| ());
        for Face { shell, side, their_modes, .. } in
            (0..layout.batches.len()).flat_map(|b| self.neighbours.faces(layout, b))
        {
            let sphere = layout.spheres_of(shell).start + side.point(&layout.grids[shell]);
            let (values, modes) =
                (layout.sphere(&out, sphere, first_row..layout.slots), layout.modes_on(sphere));
            let kept = values
                .enumerate()
                .map(|(i, value)| if all || i % modes >= their_modes { value } else { 0.0 });
            self.offsets[shell][side as usize] = kept.collect();
        }
    }

    /// Lets `volume` fill `out` while the signals of `u` travel, and then writes the conditions over its last
    /// slots on the joined spheres; of a tangent, their change. Collective.
    pub fn impose(
        &mut self,
        layout: &Layout,
        u: &[f64],
        is_tangent: bool,
        out: &mut [f64],
        volume: impl FnOnce(&mut [f64]),
    ) {
        let neighbours = &self.neighbours;
        threads::for_each(self.sent.iter_mut().flatten(), |index, signal| {
            let (shell, side) = (index / 2, Side::BOTH[index % 2]);
            if neighbours.joined(shell, side) {
                layout.radial_sum(u, shell, &side.signal(&layout.grids[shell]), signal);
            }
        });
        let [inner, outer] = Side::BOTH.map(|side| self.world.neighbour(side.sign()));
        let outgoing = [(inner, &self.sent[0][0][..]), (outer, &self.sent[self.sent.len() - 1][1][..])];
        let [from_inner, from_outer] = &mut self.received;
        self.world.exchange(outgoing, [(inner, from_inner), (outer, from_outer)], || volume(out));

        let (sent, received, offsets, slots) = (&self.sent, &self.received, &self.offsets, self.slots);
        let (lanes, first_row) = (layout.lanes(), layout.slots - slots);
        threads::for_each(layout.split(out), |batch, out| {
            let (values, modes) = (layout.batch(u, batch), layout.batches[batch].modes());
            for Face { lane, shell, side, their_modes } in neighbours.faces(layout, batch) {
                let theirs = match shell.checked_add_signed(side.sign()).and_then(|other| sent.get(other)) {
                    Some(other) => &other[1 - side as usize],
                    None => &received[side as usize],
                };
                let (own, offsets) = (&sent[shell][side as usize], &offsets[shell][side as usize]);
                let (grid, weight) = (&layout.grids[shell], f64::from(u8::from(!is_tangent)));
                let (shift, outgoing) =
                    (2.0 * side.kappa(grid), if first_row > 0 { side.outgoing(grid) } else { 0.0 });
                for slot in 0..slots {
                    for mode in 0..modes {
                        let (i, row) =
                            (slot * modes + mode, ((first_row + slot) * modes + mode) * lanes + lane);
                        let other = if mode < their_modes {
                            -theirs[slot * their_modes + mode]
                        } else {
                            outgoing * values[row]
                        };
                        out[row] = own[i] + shift * values[i * lanes + lane] + other - weight * offsets[i];
                    }
                }
            }
        });
    }
}
