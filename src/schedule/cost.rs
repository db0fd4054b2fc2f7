//! What a step costs, for choosing the split, balancing the ranks and predicting a run's time.
//!
//! Costs are in units of one explicit right-hand side at one grid point. `tools/fit cost` measures the
//! constants, and `tools/accuracy` prints the times beside those that they predict.

use super::coupling::{Unit, dense_size};
use super::courant::{courant_limit, courant_limits};
use super::deal::affordable;
use crate::parallel::work::Work;
use crate::physics::fields::IMEX_SLOTS;
use crate::physics::kerr::length;
use crate::setup::{Output, Scheme, Setup};

/// The cost of one residual, and of the preconditioner for each radial point of the shell.
const RESIDUAL: f64 = 0.55;
const BLOCKS: f64 = 0.014;
/// That of one entry in the factors of coupled degrees, with its share of the factorizations.
const COUPLED: f64 = 0.002;
/// That of the explicit terms of a split equation: by their count of inputs, 50 of an explicit shell's 200, and
/// of outputs.
const EXPLICIT_TERMS: f64 = 0.3;
/// The sphere that closes a region fills a batch alone, with about half the work of a shell's: so many spheres.
const CLOSING_SPHERES: f64 = 4.0;
/// The residuals in a solve about a spherical hole, and those added for each unit of spin.
const ITERATIONS: [f64; 2] = [1.4, 1.1];
/// While a wave is there, ARK4's steps are this many times its period, times the fourth root of the tolerance.
const ACCURATE_STEP: f64 = 4.4;
/// That period is a pulse's width, or this many masses for the ringdown if that is less.
const RINGING_PERIOD: f64 = 4.0;
/// The masses for which a hole rings.
const RINGDOWN: f64 = 80.0;
/// The steps in which the step size then grows by a factor e.
const GROWING_STEPS: f64 = 8.0;
/// Radau IIA's steps are as long as a polynomial through its s stages follows a wave: that wave's phase in a step is
/// c₀ (c₁ s! tolerance)^(1/s). Its frequency is the pulse's, in quadrature with that of the ringdown.
const RADAU_STEP: [f64; 2] = [3.75, 150.0];
const RINGING: f64 = 0.5;
/// Its residuals for each stage: about a spherical hole, about any other, and in a driven run.
const RADAU_ITERATIONS: [f64; 3] = [1.2, 3.0, 6.0];
/// With a cloud: the cost of factoring a shell in each step, over the cube of its unknowns and for each stage; and the steps in
/// which the initial data settle.
const DENSE: f64 = 8e-6;
const SETTLING_STEPS: f64 = 30.0;
/// The rows of the constraints that a step measures, if it holds many.
const MEASURED_ROWS: f64 = 5.0;
/// The steps in which boundary data rise.
const RISING_STEPS: f64 = 40.0;
/// The seconds of the unit of cost on an AMD EPYC of 2021, and the stages that the initial data cost.
const SECONDS: f64 = 1.3e-6;
const FIRST_STAGES: f64 = 30.0;

fn iterations(setup: &Setup) -> f64 {
    ITERATIONS[0] + ITERATIONS[1] * length(setup.hole.spin)
}

/// What this rank has done so far.
pub fn counted_work() -> f64 {
    let weights = [
        (Work::ExplicitPoints, 1.0),
        (Work::ImplicitPoints, RESIDUAL),
        (Work::BlockPoints, BLOCKS),
        (Work::CoupledEntries, COUPLED),
    ];
    weights.iter().map(|(work, weight)| weight * work.so_far()).sum()
}

/// That of some coupled systems, for one stage.
pub(super) fn coupled<'a>(setup: &Setup, units: impl IntoIterator<Item = &'a Unit>) -> f64 {
    let entries = units.into_iter().fold(0.0, |sum, unit| sum + unit.factors);
    iterations(setup) * COUPLED * entries / setup.time.stepper.coupled_stages() as f64
}

/// The cost of one stage on a shell but for those, where the shells below `split` are IMEX.
pub fn stage(setup: &Setup, split: usize, shell: usize) -> f64 {
    let domain = &setup.domain;
    let points = setup.domain.radial_points[shell] as f64;
    let fields = setup.content(false).slots() as f64 / IMEX_SLOTS as f64;
    let sphere = fields * domain.points_in(shell..shell + 1) as f64 / points;
    let closing = if shell + 1 == split || shell + 1 == domain.shells() { CLOSING_SPHERES } else { 0.0 };
    if shell >= split {
        return sphere * (points + closing);
    }
    let iterations = iterations(setup);
    let terms = if setup.equations.splits_terms() { EXPLICIT_TERMS } else { 0.0 };
    if setup.problem.has_cloud() {
        return iterations * sphere * RESIDUAL * (points + closing)
            + DENSE * dense_size(setup, shell).powi(3);
    }

    iterations * sphere * (RESIDUAL * (points + closing) + BLOCKS * points * points) + sphere * terms * points
}

/// The steps of a whole run, if none may be longer than `limit`.
fn steps(setup: &Setup, limit: f64) -> f64 {
    let time = &setup.time;
    let mass = setup.hole.mass;
    if let Some(step) = time.step {
        return time.end / step * (step / limit).ceil().max(1.0);
    }
    // Steps resolve the pulses until they and the ringdown have left, and then grow.
    let limit = limit.min(time.max_step);
    if setup.problem.has_cloud() {
        return SETTLING_STEPS.min(time.end / mass)
            + if limit < time.max_step { 1.0 } else { 2.0 } * time.end / limit;
    }
    let mut active = 0.0f64;
    let mut accurate = limit;
    for pulse in &setup.problem.waves() {
        active = active.max(time.end.min(pulse.radius + setup.domain.outer_radius() + RINGDOWN * mass));
        accurate = accurate.min(match time.stepper {
            Scheme::Radau { stages } => {
                let factorial = (1..=stages).product::<usize>() as f64;
                let phase =
                    RADAU_STEP[0] * (RADAU_STEP[1] * factorial * time.tolerance).powf(1.0 / stages as f64);
                phase / pulse.peak_frequency().hypot(RINGING / mass)
            }
            _ => ACCURATE_STEP * pulse.width.min(RINGING_PERIOD * mass) * time.tolerance.powf(0.25),
        });
    }
    let quiet = time.end - active;
    active / accurate + (quiet / limit).max((quiet / accurate).ln_1p() * GROWING_STEPS)
}

/// The seconds of a whole run, if the ranks together take so long for a stage.
pub fn seconds(setup: &Setup, output: &Output, split: usize, stage: f64) -> f64 {
    let scheme = setup.time.stepper;
    let rise = setup.problem.rise_time();
    let rising = if rise > 0.0 && setup.time.step.is_none() {
        RISING_STEPS * (setup.time.end / rise).min(1.0)
    } else {
        0.0
    };
    let stages = match scheme {
        Scheme::Radau { stages } => {
            let case = if setup.problem.is_driven() { 2 } else { usize::from(!setup.is_spherical()) };
            stages as f64 * RADAU_ITERATIONS[case] / iterations(setup)
        }
        _ => scheme.solves().max(scheme.explicit_evaluations()) as f64,
    };
    let steps = steps(setup, courant_limit(setup, split)) + rising;
    let rows = (setup.time.end / output.constraints_every).min(MEASURED_ROWS * steps);
    SECONDS * stage * (steps * stages + 2.0 * rows + FIRST_STAGES)
}

/// The split that is predicted to finish first, and why.
pub fn best_split(setup: &Setup) -> (usize, String) {
    let shells = setup.domain.shells();
    let limits = courant_limits(setup);
    let units = affordable(setup, false, shells, 1).units;
    let step = |split: usize| {
        (0..shells).map(|shell| stage(setup, split, shell)).sum::<f64>()
            + coupled(setup, units.iter().filter(|unit| unit.shell < split))
    };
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
    let r_step = step(best) / step(0);
    let r_dt = steps(setup, limits[0]) / steps(setup, limits[best]);
    let reason = format!(
        "explicit_beyond: auto: {choice}. A step costs R_step = {r_step:.2} explicit ones and is on average \
         R_dt = {r_dt:.1} times as long{runner_up}"
    );
    (best, reason)
}
