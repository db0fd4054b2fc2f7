//! What can be said against a set-up before it runs.

use serde_yaml::Mapping;

use super::checks::first_interface;
use crate::physics::horizons::Horizons;
use crate::physics::kerr::{Coordinates, length};
use crate::physics::pulse::Pulse;
use crate::physics::tide::Tide;
use crate::setup::keys::Complaint;
use crate::setup::spelling::round;
use crate::setup::{Domain, ExplicitBeyond, STABLE_SPIN, Scheme, Settings, Setup, hole_tail};

/// The spin from which spherical coordinates are far better.
const HIGH_SPIN: f64 = 0.75;
/// The greatest tail of the hole's metric that passes, as in a run.
const HOLE_TAIL: f64 = 2e-3;
/// The greatest error with which a shell may interpolate a pulse, as a share of its peak.
const PULSE_ERROR: f64 = 0.1;
/// A pulse reaches this many widths from its centre.
const REACH: f64 = 3.0;
/// The greatest share of a pulse's peak that may lie on the excision sphere.
const OVERLAP: f64 = 0.1;

/// The greatest E r² and w r of a tide at the outer boundary, and the least times that light crosses the domain
/// while it rises.
const STRONG_TIDE: f64 = 0.1;
const QUICK_TIDE: f64 = 0.5;
const CROSSINGS: f64 = 3.0;

/// Choices that put the results in doubt.
pub fn warnings(settings: &Settings, setup: &Setup) -> Vec<Complaint> {
    let (hole, domain, mut all) = (&setup.hole, &setup.domain, vec![]);
    let mut warn = |key: &str, message: String| all.push(Complaint::new(key, message));
    let (spin, stable) = (round(length(hole.spin), 4), STABLE_SPIN[hole.coordinates as usize]);
    if spin > stable {
        warn(
            "spacetime.spin",
            format!(
                "has magnitude {spin}; runs are known to be stable only up to {stable} in these coordinates, so watch the constraints"
            ),
        );
    }
    let tail = |shell: usize| hole_tail(hole, domain.center, domain.edges[shell], domain.lmax[shell]);
    if let Some(shell) = (0..domain.shells()).find(|&shell| tail(shell) > HOLE_TAIL) {
        warn(
            "domain.lmax",
            format!(
                "{} drops about {:.0e} of the hole's metric in shell {shell}; raise it, or set it to auto",
                domain.lmax[shell],
                tail(shell)
            ),
        );
    }
    for (path, pulse) in
        settings.problem.spacetime.named_pulses().iter().filter(|(_, pulse)| pulse.amplitude != 0.0)
    {
        doubts_of_pulse(pulse, domain).into_iter().for_each(|message| warn(path, message));
    }
    setup
        .tide
        .iter()
        .flat_map(|tide| doubts_of_tide(tide, domain))
        .for_each(|message| warn("spacetime.tide", message));
    let is_split =
        setup.time.explicit_beyond != ExplicitBeyond::Nowhere && setup.time.stepper.splits_by_region();
    if is_split && setup.equations.gamma2.is_zero() {
        warn("equations.gamma2", "is zero, which makes a run split by region unstable".into());
    }
    let horizons = Horizons::new(hole, domain.center);
    if horizons.span(domain.edges[1]).0 <= horizons.outer {
        all.push(first_interface(&settings.problem, setup, "across"));
    }
    all
}

fn doubts_of_tide(tide: &Tide, domain: &Domain) -> Vec<String> {
    let (mut all, outer) = (vec![], domain.outer_radius());
    let (size, speed) = (tide.strength.abs() * outer * outer, tide.frequency.abs() * outer);
    if size > STRONG_TIDE {
        all.push(format!(
            "is too strong for the domain: E r^2 = {size:.2} at the outer boundary, and its strength is right only to second order in that; weaken it, or move the boundary in"
        ));
    }
    if speed > QUICK_TIDE {
        all.push(format!(
            "is too quick for the domain: its pattern moves at {speed:.2} times the speed of light at the outer boundary, where it is a wave; slow it, or move the boundary in"
        ));
    }
    if tide.turn_on < CROSSINGS * outer {
        all.push(format!(
            "rises so abruptly that it sends in a wave; give it a turn_on of {} or more",
            round(CROSSINGS * outer, 3)
        ));
    }
    all
}

fn doubts_of_pulse(pulse: &Pulse, domain: &Domain) -> Vec<String> {
    let (mut all, inner, outer) = (vec![], domain.edges[0], domain.outer_radius());
    let reach = round(pulse.radius + REACH * pulse.width, 6);
    if reach > outer {
        all.push(format!(
            "reaches r = {reach}, so the outer boundary at {outer} cuts it off; enlarge the domain"
        ));
    }
    if pulse.radius < inner || (-((pulse.radius - inner) / pulse.width).powi(2)).exp() > OVERLAP {
        all.push(format!(
            "overlaps the excision sphere at {inner}, which cuts it off; raise its radius, or lower its width"
        ));
    }
    // On its way in and out again it crosses every shell, but only those where it starts must hold it at once.
    let crossed = 0..=domain.shell_at(pulse.radius + pulse.width);
    let errors = crossed.map(|shell| (shell, interpolation_error(pulse, domain, shell)));
    if let Some((shell, error)) =
        errors.max_by(|a, b| a.1.total_cmp(&b.1)).filter(|worst| worst.1 > PULSE_ERROR)
    {
        all.push(format!(
            "is too narrow for the grid: shell {shell} resolves it with an error of {:.0}%; widen it, or raise \
             domain.radial_points from {}, or use more shells",
            100.0 * error,
            domain.radial_points[shell]
        ));
    }
    all
}

/// The greatest error between a shell's points as the pulse passes through it, over the pulse's peak.
fn interpolation_error(pulse: &Pulse, domain: &Domain, shell: usize) -> f64 {
    let (grid, peak) = (domain.grid(shell), pulse.peak());
    let between: Vec<f64> = grid.radii.windows(2).map(|pair| (pair[0] + pair[1]) / 2.0).collect();
    let error = |&center: &f64| {
        let wave = |r: f64| pulse.far_wave(r - center + pulse.radius).re;
        let values: Vec<f64> = grid.radii.iter().map(|&r| wave(r)).collect();
        let miss = |&r: &f64| (crate::scalar::sums::dot(&grid.interpolation(r), &values) - wave(r)).abs();
        between.iter().map(miss).fold(0.0, f64::max)
    };
    between.iter().chain(&grid.radii).map(error).fold(0.0, f64::max) / peak
}

/// Choices among a user's `values` that have no effect, or for which there are better ones.
pub fn remarks(values: &Mapping, setup: &Setup) -> Vec<Complaint> {
    let (mut all, time) = (vec![], &setup.time);
    let default = Setup::on(&[1.9, 10.0], 4, 2).time.tolerance;
    let has_tolerance = values.get("time").is_some_and(|time| time.get("tolerance").is_some());
    if has_tolerance && time.tolerance != default && setup.is_undisturbed() {
        all.push(Complaint::new(
            "time.tolerance",
            "has no effect without a pulse or a tide, to which it is relative; set time.absolute_tolerance",
        ));
    }
    if time.explicit_beyond != ExplicitBeyond::Nowhere && time.stepper == Scheme::Dp5 {
        all.push(Complaint::new(
            "time.explicit_beyond",
            "has no effect, since with dp5 every shell is explicit",
        ));
    }
    if setup.hole.coordinates == Coordinates::KerrSchild && length(setup.hole.spin) > HIGH_SPIN {
        let hint = "is high for Kerr-Schild coordinates; spacetime.coordinates: spherical-kerr-schild is far more \
                    accurate on the same grid";
        all.push(Complaint::new("spacetime.spin", hint));
    }
    all
}
