//! The memory that a rank needs, counted from the arrays that it holds.

use std::ops::Range;

use super::coupling::dense_size;
use super::deal::Deal;
use crate::physics::fields::IMEX_SLOTS;
use crate::setup::Setup;
use crate::spectral::basis::harmonics::mode_count;

/// The memory of a rank that has loaded its libraries, in bytes, as `peak_memory_bytes` of a tiny grid shows it.
pub const LIBRARY_BYTES: f64 = 60e6;
/// The states held beside the stepper's: the background, and the copies of output and checkpoints.
const OTHER_STATES: usize = 5;
/// The vectors of a solve: its residual and correction, and PETSc's update.
const SOLVER_VECTORS: usize = 3;
/// Those that Newton-Krylov adds to the basis of GMRES.
const KRYLOV_VECTORS: usize = 8;
/// The states that each slow mode needs beside its responses: four that last, and three in a sweep.
const MODE_STATES: usize = 7;
/// The entries of an even and an odd block for each pair of radial points, and the factor by which the rows
/// for the signals and the buffers add to them.
const BLOCK_ENTRIES: [f64; 2] = [7.0 * 7.0, 3.0 * 3.0];
const BLOCK_EXCESS: f64 = 1.3;
/// With a cloud, the matrices of a shell beside its factors.
const DENSE_COPIES: usize = 12;
/// The numbers at each grid point for a hole that is not spherical: the gauge, the damping and the exact metric.
const POINT_DATA: f64 = 29.0;
/// What the free data of a pulse add to the peak, likewise.
const FREE_DATA: f64 = 20.0;
/// The components that a thread holds on the rings of a batch, for each of its eight lanes.
const RING_COMPONENTS: f64 = 8.0 * 450.0;

/// The vectors that GMRES keeps. It stalls on the slow modes of a displaced hole if it restarts, so it gets as many
/// as a budget allows. It takes them only as it needs them.
pub fn gmres_restart(setup: &Setup) -> usize {
    const BUDGET: usize = 1 << 30;
    let bytes =
        setup.domain.grid_points() / 2 * IMEX_SLOTS * size_of::<f64>() * setup.time.stepper.coupled_stages();
    (BUDGET / bytes).clamp(if setup.time.stepper.coupled_stages() > 1 { 20 } else { 100 }, 300)
}

/// The bytes of the coupled systems that a rank holds, and of the interfaces between those of its `shells`.
pub(super) fn coupled(setup: &Setup, deal: &Deal, rank: usize, shells: Range<usize>) -> f64 {
    let held: Vec<_> = deal.held_by(rank).collect();
    let equations: f64 =
        held.chunk_by(|a, b| (a.shell, a.order) == (b.shell, b.order)).map(|order| order[0].equations).sum();
    let interfaces =
        deal.coupling.units.iter().filter(|unit| shells.contains(&unit.shell)).map(|unit| unit.interfaces);
    let factors: f64 = held.iter().map(|unit| unit.factors).chain(interfaces).sum();
    size_of::<faer::c32>() as f64 * (factors * setup.time.stepper.factorizations() as f64 + equations)
}

/// The predicted peak in bytes, without those, of a rank with some IMEX and some explicit shells.
pub(super) fn predict(setup: &Setup, [imex, explicit]: [Range<usize>; 2], threads: usize) -> f64 {
    let domain = &setup.domain;
    let scheme = setup.time.stepper;
    let coefficients = |shells: &Range<usize>| domain.points_in(shells.clone()) as f64 / 2.0;
    // A displaced hole needs GMRES. That takes its basis ten vectors at a time, and seldom more than twenty.
    let krylov = if domain.center == [0.0; 3] { 0 } else { KRYLOV_VECTORS + gmres_restart(setup).min(20) };
    let solver = (SOLVER_VECTORS + krylov) * scheme.coupled_stages();
    let modes = setup.slow_modes(!setup.problem.is_quiet());
    let deflation = modes * (MODE_STATES + scheme.factorizations() * scheme.coupled_stages());
    let imex_states =
        scheme.vectors(1 + usize::from(setup.equations.splits_terms())) + OTHER_STATES + solver + deflation;
    let states = coefficients(&imex) * (setup.content(false).slots() * imex_states) as f64
        + coefficients(&explicit) * (setup.content(true).slots() * (scheme.vectors(1) + OTHER_STATES)) as f64;
    let factors = |shell: usize| {
        if setup.problem.has_cloud() {
            let copies = scheme.factorizations() * scheme.coupled_stages() + DENSE_COPIES;
            return copies as f64 * dense_size(setup, shell).powi(2);
        }
        let all = (0..=domain.lmax[shell]).flat_map(|l| [(l, 0), (l, 1)]);
        let kept = all.filter(|&(l, parity)| setup.symmetry().allows_degree(l, parity));
        let blocks = domain.radial_points[shell].pow(2) as f64
            * BLOCK_EXCESS
            * kept.map(|(_, parity)| BLOCK_ENTRIES[parity]).sum::<f64>();
        // Three terms of each parity's blocks serve every step.
        let shared = 3.0 * domain.radial_points[shell].pow(2) as f64 * BLOCK_ENTRIES.iter().sum::<f64>();
        blocks * (scheme.factorizations() * scheme.coupled_stages()) as f64 + shared
    };
    let factors: f64 = imex.clone().map(factors).sum();
    let per_point = if setup.is_spherical() { 0.0 } else { POINT_DATA }
        + if setup.problem.pulses.is_empty() { 0.0 } else { FREE_DATA };
    let data = domain.points_in(imex.start..explicit.end) as f64 * per_point;
    let lmax = domain.lmax[imex.start..explicit.end].iter().copied().max().unwrap_or(0);
    let rings = (2 * threads * mode_count(lmax)) as f64 * RING_COMPONENTS;
    LIBRARY_BYTES + size_of::<f64>() as f64 * (states + factors + data + rings)
}
