//! The stage equations of the degrees that the spin couples.
//!
//! On the shells and in the steps where that matters, the lowest degrees leave the blocks of
//! [`super::averaged`], and are solved for together in each [`Order`]. The coupling falls by a constant factor
//! with each degree of distance, so those systems are [banded](band). That leaves an error far above the rounding of
//! single precision, which halves their memory and their time.

mod band;
mod coupling;
mod equations;
mod piece;
mod system;

use std::sync::Arc;

pub use equations::RingJacobian;
use faer::{Mat, c32, c64};

use self::equations::OrderEquations;
use self::piece::ShellOrder;
use self::system::OrderFactors;
use super::blocks::Responses;
use super::inverse::Entry;
use crate::parallel::threads;
use crate::solver::interfaces::conditions::Side;
use crate::solver::interfaces::signal::Signal;
use crate::solver::jacobian::orders::{Order, in_copy};
use crate::spectral::vectors::layout::Layout;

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
    /// By shell and order.
    shell_orders: Vec<ShellOrder>,
    /// The angular frequency of the frame.
    frame: f64,
}

/// Those of one shift.
pub struct CoupledFactors {
    parts: usize,
    /// The degrees that each shell couples in this step.
    degrees: Vec<usize>,
    /// By shell_order and copy; none on a shell that couples nothing.
    systems: Vec<Vec<OrderFactors>>,
}

/// By shell_order and copy, the unknowns and y; and once they are complete, δψ and δΠ.
pub struct Solutions(Vec<Vec<[Vec<c32>; 2]>>);

impl Coupled {
    /// With an extent for each of the layout's shells.
    pub fn new(
        layout: &Layout,
        jacobian: &RingJacobian,
        orders: Arc<[Order]>,
        extents: Vec<Extent>,
        frame: f64,
    ) -> Self {
        let of_shell =
            |shell: usize| (0..Order::within(&orders, extents[shell].degrees).len()).map(move |i| (shell, i));
        let places: Vec<_> = (0..extents.len()).flat_map(of_shell).collect();
        let shell_orders = threads::map(places.len(), |place| {
            let (shell, order) = places[place];
            let m = orders[order].m;
            let harmonics = orders[order].harmonics(extents[shell].degrees);
            let all = Side::BOTH.into_iter().flat_map(|side| (0..harmonics.len()).map(move |a| (side, a)));
            let equations = OrderEquations::new(jacobian, layout, shell, m, harmonics, extents[shell].reach);
            let signal = |side| jacobian.neighbours.signal(shell, side).on_points(&layout.grids[shell], side);
            ShellOrder {
                weights: Side::BOTH.map(|side| equations.on_unknowns(&signal(side))),
                equations,
                inlets: all
                    .filter(|&(side, a)| jacobian.neighbours.shares(shell, side, harmonics[a].l))
                    .collect(),
                shell,
                order,
            }
        });
        Self { orders, extents, shell_orders, frame }
    }

    /// The factors of each shift, in a step of some α. The first shift is real.
    pub fn factor(&self, layout: &Layout, shifts: &[c64], alpha: f64) -> Vec<CoupledFactors> {
        let parts = |shift: usize| 1 + usize::from(shift > 0);
        let is_needed = |shell: usize| alpha >= self.extents[shell].from;
        let of_piece = |shell_order: usize| {
            let ShellOrder { shell, order, equations, inlets, .. } = &self.shell_orders[shell_order];
            let order = &self.orders[*order];
            let grid = &layout.grids[*shell];
            let turning = c64::new(0.0, order.m as f64 * self.frame);
            let copies = |(shift, &sigma): (usize, &c64)| {
                (0..order.copies(parts(shift))).map(move |copy| (shift, in_copy(copy, sigma) - turning))
            };
            let (owners, sigmas): (Vec<_>, Vec<_>) = shifts.iter().enumerate().flat_map(copies).unzip();
            let rows: Vec<usize> =
                inlets.iter().map(|&(side, a)| a * grid.points() + side.point(grid)).collect();
            let systems =
                if is_needed(*shell) { OrderFactors::all(equations, &rows, &sigmas) } else { vec![] };
            owners.into_iter().zip(systems)
        };
        let empty = |shift: usize| CoupledFactors {
            parts: parts(shift),
            degrees: self
                .extents
                .iter()
                .enumerate()
                .map(|(shell, own)| if is_needed(shell) { own.degrees } else { 0 })
                .collect(),
            systems: self.shell_orders.iter().map(|_| vec![]).collect(),
        };
        let mut factors: Vec<_> = (0..shifts.len()).map(empty).collect();
        for (shell_order, systems) in threads::map(self.shell_orders.len(), of_piece).into_iter().enumerate()
        {
            systems.for_each(|(shift, system)| factors[shift].systems[shell_order].push(system));
        }
        factors
    }

    /// What each shell sends for the signals that it receives.
    pub fn responses(&self, factors: &CoupledFactors) -> Vec<Responses> {
        let empty = |&degrees: &usize| Responses { degrees, matrices: Default::default() };
        let mut all: Vec<_> = factors.degrees.iter().map(empty).collect();
        for (shell_order, systems) in self.shell_orders.iter().zip(&factors.systems) {
            for system in systems {
                let size = shell_order.equations.harmonics().len();
                let mut matrices = [(); 2].map(|()| [(); 2].map(|()| Mat::zeros(size, size)));
                for (inlet, &(from, b)) in shell_order.inlets.iter().enumerate() {
                    for (&(to, a), signal) in shell_order
                        .inlets
                        .iter()
                        .zip(shell_order.signals(system.responses.col_as_slice(inlet)))
                    {
                        matrices[to as usize][from as usize][(a, b)] = signal;
                    }
                }
                let lists = all[shell_order.shell].matrices.iter_mut().flatten();
                lists.zip(matrices.into_iter().flatten()).for_each(|(list, matrix)| list.push(matrix));
            }
        }
        all
    }

    /// Solves each shell alone, for r_Π and r_ψ times a `scale` of each sphere.
    pub fn begin(
        &self,
        layout: &Layout,
        factors: &CoupledFactors,
        r_pi: &[&mut [&mut [f64]]],
        r_psi: &[&mut [&mut [f64]]],
        scale: &[f64],
    ) -> Solutions {
        Solutions(threads::map(self.shell_orders.len(), |index| {
            let shell_order = &self.shell_orders[index];
            let order = &self.orders[self.shell_orders[index].order];
            let solve = |(copy, system): (usize, &OrderFactors)| {
                let mut psi = shell_order.gather(layout, order, factors.parts, copy, r_pi);
                let mut given = shell_order.gather(layout, order, factors.parts, copy, r_psi);
                let scales = scale[layout.spheres_of(shell_order.shell)].iter().cycle();
                given.iter_mut().zip(scales).for_each(|(given, scale)| *given /= *scale as f32);
                let y = shell_order.equations.reduce(system.sigma, &given, &mut psi);
                system.solve(&mut psi);
                [psi, y]
            };
            factors.systems[index].iter().enumerate().map(solve).collect()
        }))
    }

    /// Writes the signals of the shells alone.
    pub fn send(&self, parts: usize, solutions: &Solutions, edges: &mut [[Signal; 2]]) {
        for (shell_order, copies) in
            self.shell_orders.iter().zip(&solutions.0).filter(|(_, copies)| !copies.is_empty())
        {
            let signals: Vec<_> = copies.iter().map(|[psi, _]| shell_order.signals(psi)).collect();
            for (inlet, &(side, a)) in shell_order.inlets.iter().enumerate() {
                let order = &self.orders[shell_order.order];
                let harmonic = shell_order.equations.harmonics()[a];
                edges[shell_order.shell][side as usize]
                    .add_amplitudes(order, harmonic, parts, |copy| signals[copy][inlet]);
            }
        }
    }

    /// Completes the solutions with the signals that the shells receive, and writes them over their degrees.
    pub fn finish(
        &self,
        layout: &Layout,
        factors: &CoupledFactors,
        Solutions(mut solutions): Solutions,
        edges: &[[Signal; 2]],
        fields: [&mut [&mut [&mut [f64]]]; 2],
    ) {
        let parts = factors.parts;
        threads::for_each(solutions.iter_mut(), |index, copies| {
            let ShellOrder { shell, order, equations, inlets, .. } = &self.shell_orders[index];
            for (copy, ([psi, y], system)) in copies.iter_mut().zip(&factors.systems[index]).enumerate() {
                let received = |&(side, a): &(Side, usize)| {
                    edges[*shell][side as usize].amplitude(
                        &self.orders[*order],
                        equations.harmonics()[a],
                        parts,
                        copy,
                    )
                };
                system.respond(&inlets.iter().map(received).map(c32::of).collect::<Vec<_>>(), psi);
                equations.recover(system.sigma, psi, y);
            }
        });
        for (field, out) in fields.into_iter().enumerate() {
            threads::for_each(out.iter_mut(), |batch, out| {
                let spheres = &layout.batches[batch].spheres;
                let below =
                    |shell: usize| self.shell_orders.partition_point(|shell_order| shell_order.shell < shell);
                for index in
                    below(layout.locate(spheres.start).0)..below(layout.locate(spheres.end - 1).0 + 1)
                {
                    let shell_order = &self.shell_orders[index];
                    let copies = &solutions[index];
                    if !copies.is_empty() {
                        let order = &self.orders[shell_order.order];
                        shell_order.scatter(layout, order, batch, |copy, at| copies[copy][field][at], out);
                    }
                }
            });
        }
    }
}
