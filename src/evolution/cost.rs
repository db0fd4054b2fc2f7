//! What a step costs and how long it may be, for choosing the split and balancing the ranks.
//!
//! Costs are in units of one explicit right-hand side on one sphere. The constants come from `imexbh bench`
//! and from timed runs; docs/performance.md has the measurements.

use super::setup::Setup;

/// The cost of an explicit stage on one sphere.
const EXPLICIT: f64 = 1.0;
/// That of one residual, and of the preconditioner for each radial point of the sphere's shell.
const RESIDUAL: f64 = 0.55;
const BLOCKS: f64 = 0.02;
/// That of the explicit terms of a split equation.
const EXPLICIT_TERMS: f64 = 0.3;
/// That of the sphere that closes a region.
const CLOSURE: f64 = 4.0;
/// The residuals in a solve about a spherical hole, and those added for each unit of spin.
const ITERATIONS: [f64; 2] = [1.1, 4.0];

/// The stability radius of ARK4, to which the rates next to an IMEX shell are fitted. A larger one does not help there.
const COUPLED_RADIUS: f64 = 3.68;

/// The cost of one stage on a shell, where the shells below `split` are IMEX.
pub fn stage(setup: &Setup, split: usize, shell: usize) -> f64 {
    let points = setup.domain.radial_points[shell] as f64;
    let closure = if shell + 1 == split || shell + 1 == setup.domain.shells() { CLOSURE } else { 0.0 };
    if shell >= split {
        return EXPLICIT * points + closure;
    }
    let iterations = ITERATIONS[0] + ITERATIONS[1] * setup.hole.spin.into_iter().fold(0.0, f64::hypot);
    let terms = if setup.equations.splits_terms() { EXPLICIT_TERMS } else { 0.0 };
    iterations * (RESIDUAL * (points + closure) + BLOCKS * points * points) + terms * points
}

/// A bound on the size of the eigenvalues of an explicit shell, fitted to those of the linearized equations.
///
/// A shell `next_to_imex` has faster ones, since its neighbour answers the incoming field at once.
fn fastest_rate(setup: &Setup, shell: usize, next_to_imex: bool) -> f64 {
    let (domain, equations, mass) = (&setup.domain, &setup.equations, setup.hole.mass);
    let (inner, n) = (domain.edges[shell], domain.radial_points[shell] as f64);
    let length = inner * (domain.edges[shell + 1] / inner).ln();
    let (penalty, viscous) = (n * (n - 1.0) / length, equations.viscosity * n / length);
    let outgoing = ((inner - 2.0 * mass) / (inner + 2.0 * mass)).max(0.0);
    let alone = (0.27 + 0.2 * outgoing) * penalty;
    let coupled = if next_to_imex { (0.16 + 0.37 * outgoing) * penalty + 0.65 * viscous } else { 0.0 };
    let radial = alone.max(coupled) * (1.0 + equations.gamma1).max(1.0);
    let angular = (domain.lmax as f64 + 2.0) / inner;
    let gamma0 = equations.gamma0.at(inner) + equations.gamma0_explicit.at(inner);
    radial.hypot(angular).max(viscous).max(2.0 * gamma0).max(equations.gamma2.at(inner))
}

/// For each split, from no IMEX shell to all, the longest stable step of the explicit shells.
fn courant_limits(setup: &Setup) -> Vec<f64> {
    let (radius, mut limits, mut beyond) =
        (setup.time.scheme.stability_radius(), vec![f64::INFINITY], 0.0f64);
    for shell in (0..setup.domain.shells()).rev() {
        let first = if shell > 0 { radius.min(COUPLED_RADIUS) } else { radius }
            / fastest_rate(setup, shell, shell > 0);
        limits.push(first.min(radius / beyond));
        beyond = beyond.max(fastest_rate(setup, shell, false));
    }
    limits.reverse();
    limits
}

/// The longest stable step of the explicit shells, where the shells below `split` are IMEX.
pub fn courant_limit(setup: &Setup, split: usize) -> f64 {
    if split == setup.domain.shells() { f64::INFINITY } else { courant_limits(setup)[split] }
}

/// The steps of a whole run, if none may be longer than `limit`.
fn steps(setup: &Setup, limit: f64) -> f64 {
    let (time, mass) = (&setup.time, setup.hole.mass);
    if let Some(step) = time.step {
        return time.end / step * (step / limit).ceil().max(1.0);
    }
    let (limit, outer) = (limit.min(time.max_step), setup.domain.edges[setup.domain.shells()]);
    // Steps resolve the pulse until it and the ringdown have left, and then grow tenfold in a few dozen.
    let (active, accurate) = setup.pulse.map_or((0.0, limit), |pulse| {
        let period = pulse.width.min(4.0 * mass);
        (time.end.min(pulse.radius + outer + 80.0 * mass), 3.5 * period * time.tolerance.powf(0.25))
    });
    let quiet = (time.end - active) / limit;
    active / accurate.min(limit) + quiet.max(((time.end - active) / accurate).ln_1p() * 8.0)
}

/// The split that is predicted to finish first, and why.
pub fn best_split(setup: &Setup) -> (usize, String) {
    let (shells, limits) = (setup.domain.shells(), courant_limits(setup));
    let step = |split: usize| (0..shells).map(|shell| stage(setup, split, shell)).sum::<f64>();
    let total = |split: usize| step(split) * steps(setup, limits[split]);
    let totals: Vec<f64> = (0..=shells).map(total).collect();
    let best = (1..=shells).rev().min_by(|&a, &b| totals[a].total_cmp(&totals[b])).expect("there is a shell");
    let choice = match best == shells {
        true => "every shell is IMEX".to_owned(),
        false => format!(
            "the shells beyond r = {} are explicit, with steps up to {:.3}",
            setup.domain.edges[best], limits[best]
        ),
    };
    let runner_up = match (1..shells).map(|split| totals[split]).reduce(f64::min) {
        Some(split) if best == shells => {
            format!("; the best split would take {:.2} times as long", split / totals[best])
        }
        Some(_) => format!("; all IMEX would take {:.2} times as long", totals[shells] / totals[best]),
        None => String::new(),
    };
    let (r_step, r_dt) = (step(best) / step(0), steps(setup, limits[0]) / steps(setup, limits[best]));
    let reason = format!(
        "explicit_beyond: auto: {choice}. A step costs R_step = {r_step:.2} explicit ones and is on average \
         R_dt = {r_dt:.1} times as long{runner_up}"
    );
    (best, reason)
}
