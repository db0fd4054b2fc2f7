//! The input of the finer run, against which `imexbh converge` measures a run.

use super::Input;
use crate::setup::spelling::round;
use crate::setup::{FIXED_STEP_TOLERANCE, MOST_LMAX, MOST_RADIAL_POINTS, Setup};

/// A shell gains a fifth of its radial points and of its degrees, and at least so many of each. Two degrees are the
/// least that reach a field of either parity.
const MORE: [usize; 2] = [4, 2];
/// The factor by which the tolerances fall.
const TIGHTER: f64 = 20.0;
/// The loosest `time.tolerance` of a finer run. Far above it the steps no longer depend on it.
const LOOSEST: f64 = 1e-6;
/// The least factor by which a shorter fixed step cuts the error.
const STEP_GAIN: f64 = 8.0;

impl Input {
    /// The changes, as `--set` takes them, that leave a small part of this input's error.
    pub fn refinement(&self) -> Vec<String> {
        let Setup { domain, time, solver, .. } = &self.setup;
        let raised = |counts: &[usize], least: usize, most: usize| -> Vec<usize> {
            counts.iter().map(|count| (count + least.max(count / 5)).min(most)).collect()
        };
        let tighter = |tolerance: f64, least: f64| round(tolerance / TIGHTER, 3).max(least);
        let mut changes = vec![
            format!("domain.radial_points={:?}", raised(&domain.radial_points, MORE[0], MOST_RADIAL_POINTS)),
            format!("domain.lmax={:?}", raised(&domain.lmax, MORE[1], MOST_LMAX)),
            format!("time.tolerance={:e}", tighter(time.tolerance, 1e-15).min(LOOSEST)),
            format!("time.absolute_tolerance={:e}", tighter(time.absolute_tolerance, 1e-16)),
            format!("time.max_step={:e}", time.max_step / 2.0),
            format!("output.wave_lmax={}", (self.output().wave_lmax + MORE[1]).min(MOST_LMAX)),
            "output.snapshot_every=never".into(),
        ];
        let parts = STEP_GAIN.powf(1.0 / time.stepper.order() as f64).round().max(2.0);
        changes.extend(time.step.map(|step| format!("time.step={:e}", step / parts)));
        let solves = solver.tolerance.or(time.step.map(|_| FIXED_STEP_TOLERANCE));
        changes.extend(solves.map(|tolerance| format!("solver.tolerance={:e}", tighter(tolerance, 1e-16))));
        changes
    }

    /// Says why a comparison with this input would not give the error of the `original`, if it would not.
    pub fn check_finer(&self, original: &Self) -> Result<(), String> {
        let own = &self.setup;
        let other = &original.setup;
        let exceeds = |own: &[usize], other: &[usize]| own.iter().zip(other).all(|(own, other)| own > other);
        let is_same = own.hole == other.hole && own.problem == other.problem;
        let has_same_waves = self.output().wave_radii == original.output().wave_radii
            && self.output().wave_lmax >= original.output().wave_lmax;
        let has_horizon = self.output().horizon_every.is_some() || original.output().horizon_every.is_none();
        let has_shorter_steps = match (own.time.step, other.time.step) {
            (Some(own), Some(other)) => own < other,
            (None, None) => own.time.tolerance < other.time.tolerance || other.time.tolerance <= 1e-15,
            _ => true,
        };
        let faults = [
            (is_same, "has another spacetime"),
            (
                own.domain.edges == other.domain.edges && own.domain.center == other.domain.center,
                "has other shells",
            ),
            (has_same_waves && has_horizon, "lacks some of its output"),
            (
                exceeds(&own.domain.radial_points, &other.domain.radial_points),
                "has no more radial points in some shell",
            ),
            (exceeds(&own.domain.lmax, &other.domain.lmax), "has no more degrees in some shell"),
            (has_shorter_steps, "has no shorter steps"),
        ];
        faults.into_iter().try_for_each(|(holds, fault)| if holds { Ok(()) } else { Err(fault.into()) })
    }
}
