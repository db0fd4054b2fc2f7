//! The exact inverse of the stage equations of the metric and a cloud together, about any state of their symmetry.
//!
//! In a step of a million masses, the hole's mass and spin and the cloud's charge are all but free. A preconditioner that left
//! out a part in a million of their coupling would make them seem to decay, and its corrections would seem to have converged. So
//! each shell's whole [`equations`] are factored in double precision, which the symmetry keeps small. The shells are joined
//! through their [interfaces](crate::solver::interfaces), with a channel for each shift.

mod equations;
mod factors;

use std::sync::Arc;

use faer::{Mat, c64};

pub use self::equations::CloudJacobian;
use self::equations::ShellEquations;
use self::factors::Factors;
use super::recent::Recent;
use crate::parallel::World;
use crate::parallel::threads;
use crate::solver::interfaces::conditions::Side;
use crate::solver::interfaces::signal::{Channel, Transfer};
use crate::solver::interfaces::system::{Interfaces, Scattering, Signals};
use crate::solver::jacobian::helical::Pattern;
use crate::spectral::vectors::layout::Layout;
use crate::timestep::Stages;

struct Shell {
    equations: ShellEquations,
    inlets: Vec<Inlet>,
}

/// A pattern that a shell shares with a neighbour.
struct Inlet {
    side: Side,
    pattern: usize,
    /// The row that takes the neighbour's signal, and the weight of each point in the shell's own.
    row: usize,
    weights: Vec<f64>,
}

impl Shell {
    /// What a vector sends through an inlet.
    fn signal(&self, inlet: &Inlet, x: &[f64]) -> f64 {
        inlet
            .weights
            .iter()
            .zip(x[inlet.pattern..].iter().step_by(self.equations.width))
            .map(|(w, x)| w * x)
            .sum()
    }
}

/// The factors for one size of step.
struct Step {
    /// The shifts, as they act on the decoupled stages from the right.
    shifts: Mat<f64>,
    /// By shell and shift: the factors, and for each part the solution for a unit signal in each inlet.
    shells: Vec<Vec<(Factors, Mat<f64>)>>,
    interfaces: Interfaces,
    signals: Signals,
}

pub struct DensePreconditioner {
    patterns: Vec<Pattern>,
    shells: Vec<Shell>,
    world: World,
    /// The most recently used comes last.
    cache: Recent<Step>,
}

impl DensePreconditioner {
    /// The `patterns` are those of any shell on any rank. It keeps the factors of so many steps.
    pub fn new(
        layout: &Layout,
        jacobian: &CloudJacobian,
        patterns: Vec<Pattern>,
        capacity: usize,
        world: &World,
    ) -> Self {
        let shell = |shell: usize| {
            let grid = &layout.grids[shell];
            let own = Pattern::within(&patterns, layout.lmax_of(shell));
            let inlet = |(side, pattern): (Side, usize)| {
                let neighbours = jacobian.neighbours_of(&own[pattern]);
                neighbours.shares(shell, side, own[pattern].l).then(|| Inlet {
                    side,
                    pattern,
                    row: side.point(grid) * own.len() + pattern,
                    weights: neighbours.signal(shell, side).on_points(grid, side),
                })
            };
            let all =
                Side::BOTH.into_iter().flat_map(|side| (0..own.len()).map(move |pattern| (side, pattern)));
            Shell {
                equations: ShellEquations::new(jacobian, layout, shell, own),
                inlets: all.filter_map(inlet).collect(),
            }
        };
        Self {
            shells: threads::map(layout.grids.len(), shell),
            patterns,
            world: world.clone(),
            cache: Recent::new(capacity),
        }
    }

    /// Gets ready for these stages, and says whether that took a factorization. Collective.
    pub fn prepare(&mut self, stages: Stages) -> bool {
        if self.cache.recall(stages) {
            return false;
        }
        log::debug!("factoring the cloud and the metric for α = {:.4e} M", stages.alpha());
        self.cache.make_room();
        let rule = stages.rule;
        let shifts: Vec<c64> = rule.eigenvalues.iter().map(|eigenvalue| eigenvalue / stages.dt).collect();
        let own = &self.shells;
        let shells = threads::map(own.len(), |shell| {
            let Shell { equations, inlets } = &own[shell];
            let matrices = equations.matrices();
            threads::map(shifts.len(), |shift| {
                let factors = Factors::new(&matrices, shifts[shift], shift > 0);
                let mut responses = Mat::zeros(equations.size(), Stages::parts(shift).len() * inlets.len());
                inlets.iter().enumerate().for_each(|(index, inlet)| responses[(inlet.row, index)] = 1.0);
                factors.solve(responses.as_mut());
                (factors, responses)
            })
        });
        let responses: Vec<_> =
            own.iter().zip(&shells).map(|(shell, factors)| self.scattering(shell, factors)).collect();
        let channel = |shift| Channel { width: Stages::parts(shift).len() * self.patterns.len(), columns: 1 };
        self.cache.push(
            stages,
            Step {
                shifts: (&rule.decouple * &rule.derivative * &rule.couple).transpose() / stages.dt,
                interfaces: Interfaces::new(&self.world, &responses),
                signals: Signals::new(own.len(), &(0..shifts.len()).map(channel).collect::<Vec<_>>()),
                shells,
            },
        );
        true
    }

    fn scattering(&self, shell: &Shell, factors: &[(Factors, Mat<f64>)]) -> Scattering {
        let width = self.patterns.len();
        let on = |side: Side| shell.inlets.iter().enumerate().filter(move |(_, inlet)| inlet.side == side);
        let response = |to: Side, from: Side| {
            let channel = |(shift, (_, responses)): (usize, &(Factors, Mat<f64>))| {
                let parts = Stages::parts(shift).len();
                let mut matrix = Mat::zeros(parts * width, parts * width);
                for ((index, given), (_, sent)) in
                    on(from).flat_map(|given| on(to).map(move |sent| (given, sent)))
                {
                    for (i, j) in (0..parts).flat_map(|i| (0..parts).map(move |j| (i, j))) {
                        let value =
                            shell.signal(sent, responses.col_as_slice((i ^ j) * shell.inlets.len() + index));
                        matrix[(i * width + sent.pattern, j * width + given.pattern)] =
                            if i < j { -value } else { value };
                    }
                }
                matrix
            };
            let by_channel = factors.iter().enumerate().map(channel).collect();
            Transfer { by_channel, by_order: vec![], degrees: 0, orders: Arc::new([]), parts: 1 }
        };
        Scattering {
            reflect_in: response(Side::Inner, Side::Inner),
            transmit_in: response(Side::Inner, Side::Outer),
            transmit_out: response(Side::Outer, Side::Inner),
            reflect_out: response(Side::Outer, Side::Outer),
        }
    }

    /// Solves for the stages that were last prepared. What lies outside the patterns gets zeros. Collective.
    pub fn apply(&mut self, layout: &Layout, r: &[f64], out: &mut [f64]) {
        let (stages, Step { shifts, shells: factors, interfaces, signals }) = self.cache.current_mut();
        let rule = stages.rule;
        let (shells, patterns, size) = (&self.shells, &self.patterns, layout.size());
        // Each entry of a shell's vector, with its place in a stage and its weight there.
        let entries = |shell: usize, half: usize| {
            let own = &patterns[..shells[shell].equations.width];
            let rows = layout
                .spheres_of(shell)
                .flat_map(move |sphere| own.iter().map(move |pattern| (sphere, pattern)));
            rows.enumerate().flat_map(move |(row, (sphere, pattern))| {
                let place = move |(slot, mode, weight)| {
                    (row, layout.position(sphere, slot) + mode * layout.lanes(), weight)
                };
                pattern.entries(half).map(place)
            })
        };
        let mut alone = threads::map(shells.len(), |shell| {
            let equations = &shells[shell].equations;
            let [values, momenta] = [0, 1].map(|half| {
                let mut given = Mat::<f64>::zeros(equations.size(), stages.count());
                for (row, place, weight) in entries(shell, half) {
                    (0..stages.count())
                        .for_each(|stage| given[(row, stage)] += weight * r[stage * size + place]);
                }
                given * rule.decouple.transpose()
            });
            let y = equations.g(&values);
            let mut x = momenta - equations.b(&y);
            let mut evolving = x.subrows_mut(0, equations.evolving());
            evolving += y.subrows(0, equations.evolving()) * &*shifts;
            for (shift, (factors, _)) in factors[shell].iter().enumerate() {
                factors.solve(x.get_mut(.., Stages::parts(shift)));
            }
            [x, y]
        });
        let channels = || {
            (0..rule.eigenvalues.len())
                .flat_map(|shift| Stages::parts(shift).enumerate().map(move |part| (shift, part)))
        };
        for ((shell, [x, _]), edges) in shells.iter().zip(&alone).zip(&mut signals.edges) {
            edges.iter_mut().for_each(|signal| signal.clear());
            for (inlet, (shift, (part, stage))) in
                shell.inlets.iter().flat_map(|inlet| channels().map(move |all| (inlet, all)))
            {
                edges[inlet.side as usize].channel_mut(shift)[(part * patterns.len() + inlet.pattern, 0)] =
                    shell.signal(inlet, x.col_as_slice(stage));
            }
        }
        interfaces.solve(&self.world, signals, || ());
        threads::for_each(alone.iter_mut(), |shell, [x, y]| {
            let Shell { equations, inlets } = &shells[shell];
            for (shift, (_, responses)) in factors[shell].iter().enumerate() {
                let parts = Stages::parts(shift);
                let received = Mat::from_fn(responses.ncols(), parts.len(), |row, j| {
                    let (i, inlet) = (row / inlets.len(), &inlets[row % inlets.len()]);
                    let signal = signals.edges[shell][inlet.side as usize].channel(shift);
                    signal[((i ^ j) * patterns.len() + inlet.pattern, 0)] * if i > j { -1.0 } else { 1.0 }
                });
                let mut own = x.get_mut(.., parts);
                own += responses * received;
            }
            *y += equations.g(x) * &*shifts - equations.t(x);
        });
        out.fill(0.0);
        for (shell, halves) in alone.iter().enumerate() {
            for (half, solution) in halves.iter().enumerate() {
                let solution = solution * rule.couple.transpose();
                for (row, place, weight) in entries(shell, half) {
                    (0..stages.count())
                        .for_each(|stage| out[stage * size + place] += weight * solution[(row, stage)]);
                }
            }
        }
    }
}
