//! The stage equations of the degrees that the spin couples.
//!
//! On the shells and in the steps where that matters, the lowest degrees leave the blocks of
//! [`super::averaged`], and are solved for together in each [`Order`]. The coupling falls by a constant factor
//! with each degree of distance, so those systems are [banded](band). That leaves an error far above the rounding of
//! single precision, which halves their memory and their time.
//!
//! They are most of a shell's work, and independent for each order and shift. So they are [dealt](dealer) out over the ranks.

mod band;
mod coupling;
mod dealer;
mod equations;
mod holder;
mod piece;
mod system;

use std::sync::Arc;

pub use dealer::Share;
pub use equations::{RingJacobian, band};
use faer::{Mat, c32, c64};
pub use holder::Holder;

use self::dealer::Dealer;
use self::equations::OrderEquations;
use self::holder::Task;
use self::piece::ShellOrder;
use super::blocks::Responses;
use super::inverse::Entry;
use super::mixing::Halves;
use crate::parallel::{Packet, World, threads};
use crate::solver::interfaces::conditions::Side;
use crate::solver::interfaces::signal::Signal;
use crate::solver::jacobian::orders::{Order, in_copy};
use crate::spectral::vectors::layout::Layout;
use crate::timestep::Stages;

/// What is coupled on a shell.
#[derive(Debug, Clone, Copy, Default)]
pub struct Extent {
    /// So many of the lowest degrees, each with those within `reach` of it.
    pub degrees: usize,
    pub reach: usize,
    /// The least α of a step that needs it.
    pub from: f64,
}

pub struct Coupled {
    pub(super) orders: Arc<[Order]>,
    extents: Vec<Extent>,
    /// This rank's, by shell, order and shift; each with its shifts.
    shares: Vec<(ShellOrder, std::ops::Range<usize>)>,
    dealer: Dealer,
    /// The angular frequency of the frame.
    frame: f64,
}

/// Names the factors of one step.
pub struct CoupledFactors {
    pub slot: usize,
    /// For each share, the shift and the copy of its systems.
    systems: Vec<Vec<(usize, usize)>>,
}

/// For each share and system, a signal in each inlet: what the shell sends alone, and then what it receives.
pub struct Traded(Vec<Vec<Vec<c64>>>);

fn parts(shift: usize) -> usize {
    Stages::parts(shift).len()
}

impl Coupled {
    /// With an extent for each of the layout's shells, of which the `first` is numbered as in the `shares` of all ranks.
    /// Collective.
    pub fn new(
        layout: &Layout,
        jacobian: &RingJacobian,
        (orders, extents): (Arc<[Order]>, Vec<Extent>),
        (first, shares): (usize, &[Share]),
        frame: f64,
        world: &World,
    ) -> Self {
        let rank = world.rank();
        let own: Vec<&Share> = shares.iter().filter(|share| share.owner == rank).collect();
        let groups: Vec<_> = own.chunk_by(|a, b| (a.shell, a.order) == (b.shell, b.order)).collect();
        let built = threads::map(groups.len(), |group| {
            let (shell, order) = (groups[group][0].shell - first, groups[group][0].order);
            let Extent { degrees, reach, .. } = extents[shell];
            let harmonics = orders[order].harmonics(degrees);
            let all = Side::BOTH.into_iter().flat_map(|side| (0..harmonics.len()).map(move |a| (side, a)));
            let inlets: Vec<_> =
                all.filter(|&(side, a)| jacobian.neighbours.shares(shell, side, harmonics[a].l)).collect();
            let mut request =
                OrderEquations::packed(jacobian, layout, shell, orders[order].m, harmonics, reach);
            request.put(&inlets.iter().map(|&(side, a)| [side as usize, a]).collect::<Vec<_>>());
            for side in Side::BOTH {
                request.put(&jacobian.neighbours.signal(shell, side).on_points(&layout.grids[shell], side));
            }
            let piece = ShellOrder { shell, order, harmonics: harmonics.to_vec(), inlets };
            groups[group]
                .iter()
                .map(|share| ((piece.clone(), share.shifts.clone()), request.clone()))
                .collect::<Vec<_>>()
        });
        let (own, requests) = built.into_iter().flatten().unzip();
        let mut dealer = Dealer::new(world, shares);
        dealer.ask(Task::Build, requests);
        Self { orders, extents, shares: own, dealer, frame }
    }

    /// Makes the factors of some shifts, of which the first is real, in a step of some α. They replace any in that slot. For each
    /// shift and shell, it also gives what that sends for the signals that it receives. Collective.
    pub fn factor(
        &mut self,
        slot: usize,
        shifts: &[c64],
        alpha: f64,
    ) -> (CoupledFactors, Vec<Vec<Responses>>) {
        let degrees = |extent: &Extent| if alpha >= extent.from { extent.degrees } else { 0 };
        let (mut systems, mut requests) = (vec![], vec![]);
        for (piece, own) in &self.shares {
            let order = &self.orders[piece.order];
            let own =
                own.clone().filter(|&shift| shift < shifts.len() && degrees(&self.extents[piece.shell]) > 0);
            let own: Vec<_> = own
                .flat_map(|shift| (0..order.copies(parts(shift))).map(move |copy| (shift, copy)))
                .collect();
            let turning = c64::new(0.0, order.m as f64 * self.frame);
            let sigmas: Vec<c64> =
                own.iter().map(|&(shift, copy)| in_copy(copy, shifts[shift]) - turning).collect();
            requests.push(Packet::default().with(&[slot]).with(&sigmas));
            systems.push(own);
        }
        let empty = |extent| Responses { degrees: degrees(extent), matrices: Default::default() };
        let mut all: Vec<Vec<_>> = shifts.iter().map(|_| self.extents.iter().map(empty).collect()).collect();
        let answers = self.dealer.ask(Task::Factor, requests);
        for (((piece, _), systems), mut answer) in self.shares.iter().zip(&systems).zip(answers) {
            for &(shift, _) in systems {
                let size = piece.harmonics.len();
                let mut matrices = [(); 2].map(|()| [(); 2].map(|()| Mat::zeros(size, size)));
                for &(from, b) in &piece.inlets {
                    for (&(to, a), &signal) in piece.inlets.iter().zip(answer.take::<c64>()) {
                        matrices[to as usize][from as usize][(a, b)] = signal;
                    }
                }
                let lists = all[shift][piece.shell].matrices.iter_mut().flatten();
                lists.zip(matrices.into_iter().flatten()).for_each(|(list, matrix)| list.push(matrix));
            }
        }
        (CoupledFactors { slot, systems }, all)
    }

    /// Solves each shell alone. Each batch holds r_Π in the place of ψ, and r_ψ times a `scale` of each sphere in that of Π.
    /// Once they are read, they go to some `work`, which fills the wait for the owners of other shells. Collective.
    pub fn begin(
        &mut self,
        layout: &Layout,
        factors: &CoupledFactors,
        batches: &mut [Halves],
        scale: &[f64],
        work: impl FnOnce(&mut [Halves]),
    ) -> Traded {
        let Self { orders, shares, .. } = &*self;
        let requests = threads::map(shares.len(), |index| {
            let (piece, _) = &shares[index];
            let order = &orders[piece.order];
            let mut request = Packet::default().with(&[factors.slot]);
            for &(shift, copy) in &factors.systems[index] {
                let own = Stages::parts(shift);
                request.put(&piece.gather(layout, order, copy, |batch| &batches[batch].psi[own.clone()]));
                let mut given = piece.gather(layout, order, copy, |batch| &batches[batch].pi[own.clone()]);
                let scales = scale[layout.spheres_of(piece.shell)].iter().cycle();
                given.iter_mut().zip(scales).for_each(|(given, scale)| *given /= *scale as f32);
                request.put(&given);
            }
            request
        });
        let answers = self.dealer.ask_during(Task::Begin, requests, || work(batches));
        Traded(
            answers
                .into_iter()
                .zip(&factors.systems)
                .map(|(mut answer, systems)| systems.iter().map(|_| answer.take().to_vec()).collect())
                .collect(),
        )
    }

    /// Each share's systems of one shift, if it has any.
    fn of_shift<'a>(
        &'a self,
        factors: &'a CoupledFactors,
        shift: usize,
        traded: &'a mut Traded,
    ) -> impl Iterator<Item = (&'a ShellOrder, &'a Order, &'a mut [Vec<c64>])> {
        let all = self.shares.iter().zip(&factors.systems).zip(&mut traded.0);
        all.filter_map(move |(((piece, _), systems), signals)| {
            let [first, end] =
                [shift, shift + 1].map(|shift| systems.partition_point(|system| system.0 < shift));
            (first < end).then(|| (piece, &self.orders[piece.order], &mut signals[first..end]))
        })
    }

    /// Writes the signals of the shells alone, for one shift.
    pub fn send(
        &self,
        factors: &CoupledFactors,
        shift: usize,
        traded: &mut Traded,
        edges: &mut [[Signal; 2]],
    ) {
        for (piece, order, copies) in self.of_shift(factors, shift, traded) {
            for (inlet, &(side, a)) in piece.inlets.iter().enumerate() {
                edges[piece.shell][side as usize].add_amplitudes(
                    order,
                    piece.harmonics[a],
                    parts(shift),
                    |copy| copies[copy][inlet],
                );
            }
        }
    }

    /// Reads those that the shells receive.
    pub fn receive(
        &self,
        factors: &CoupledFactors,
        shift: usize,
        traded: &mut Traded,
        edges: &[[Signal; 2]],
    ) {
        for (piece, order, copies) in self.of_shift(factors, shift, traded) {
            for (copy, signals) in copies.iter_mut().enumerate() {
                for (signal, &(side, a)) in signals.iter_mut().zip(&piece.inlets) {
                    *signal = edges[piece.shell][side as usize].amplitude(
                        order,
                        piece.harmonics[a],
                        parts(shift),
                        copy,
                    );
                }
            }
        }
    }

    /// Completes the solutions with those, and writes them over their degrees. Collective.
    pub fn finish(
        &mut self,
        layout: &Layout,
        factors: &CoupledFactors,
        traded: Traded,
        batches: &mut [Halves],
    ) {
        let request = |systems: &Vec<Vec<c64>>| {
            let single = |signals: &Vec<c64>| signals.iter().copied().map(c32::of).collect::<Vec<_>>();
            systems.iter().fold(Packet::default().with(&[factors.slot]), |request, signals| {
                request.with(&single(signals))
            })
        };
        let answers = self.dealer.ask(Task::Finish, traded.0.iter().map(request).collect());
        let unpack = |(mut answer, systems): (Packet, &Vec<_>)| -> Vec<[Vec<c32>; 2]> {
            systems.iter().map(|_| [(); 2].map(|()| answer.take().to_vec())).collect()
        };
        let solutions: Vec<_> = answers.into_iter().zip(&factors.systems).map(unpack).collect();
        let Self { orders, shares, .. } = &*self;
        let halves = batches.iter_mut().flat_map(|Halves { psi, pi }| [psi, pi]);
        threads::for_each(halves, |index, out| {
            let (batch, field) = (index / 2, index % 2);
            let spheres = &layout.batches[batch].spheres;
            let below = |shell: usize| shares.partition_point(|(piece, _)| piece.shell < shell);
            for share in below(layout.locate(spheres.start).0)..below(layout.locate(spheres.end - 1).0 + 1) {
                let (piece, _) = &shares[share];
                for (first, &(shift, _)) in
                    factors.systems[share].iter().enumerate().filter(|(_, (_, copy))| *copy == 0)
                {
                    let amplitude = |copy: usize, at: usize| solutions[share][first + copy][field][at];
                    piece.scatter(
                        layout,
                        &orders[piece.order],
                        batch,
                        amplitude,
                        &mut out[Stages::parts(shift)],
                    );
                }
            }
        });
    }
}
