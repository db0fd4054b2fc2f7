//! What disturbs the hole. The rest of the program asks a [`Problem`] for what it needs, and not for its kind.

use std::f64::consts::FRAC_PI_4;

use super::cloud::Cloud;
use super::domain::MOST_LMAX;
use super::follow::NOTABLE_CHANGE;
use super::spelling::round;
use crate::physics::kerr::{Kerr, length};
use crate::physics::pulse::Pulse;
use crate::physics::scalar_field::ScalarField;
use crate::physics::tide::Tide;
use crate::scalar::sums::dot;
use crate::spectral::basis::tensor::Parity;

/// The longest step in a steady tide, in masses.
const TIDAL_STEP: f64 = 1e6;
/// The same times (E R²)², at the outer radius R and without spin. The preconditioner leaves out how the tide couples the
/// orders m, and how the hole changes within a step. In longer steps the iterations grow.
const STRONG_TIDAL_STEP: f64 = 300.0;
/// There R counts as at least this many masses, so that no step changes the spin by more than a few percent.
const LEAST_STEP_RADIUS: f64 = 16.0;
/// The factor in [`false_rate`]; `tools/fit degrees` measures it.
const FALSE_RATE: f64 = 4e-3;
/// What `lmax: auto` allows of that, as a share of the tide's own rates.
const RATE_SHARE: f64 = 0.01;
/// A false rate below this is lost in the creep by rounding.
const HIDDEN_RATE: f64 = 1e-14;
/// The rounding error of the horizon's shear, which is about E |w - Ω_H|.
const SHEAR_ROUNDING: f64 = 3e-17;
/// Truncation shears a spinning horizon, and the tide changes that false shear. This weighs the square of the hole's tail
/// against the true shear.
const FALSE_SHEAR: f64 = 30.0;
/// With spin the heating is the small difference of two rates, Ω_H/w times as large. `accuracy` allows for this much of that.
const MOST_CANCELLATION: f64 = 1e4;
/// The outer radius that `accuracy` gives a tide, in masses, and the least. In between, it keeps E R² and w R below the
/// last two.
const TIDAL_RADIUS: [f64; 2] = [16.0, 10.0];
const TIDAL_LIMITS: [f64; 2] = [0.05, 0.4];
/// A hole reflects the waves that would spin it up much beyond this.
const MOST_FINAL_SPIN: f64 = 0.9;

/// A scalar field's equation is linear, however faint it is. So its stand-in has at least this r h over its radius.
const LEAST_STAND_IN: f64 = 1e-4;

/// The default is a quiet hole.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Problem {
    /// The initial perturbation.
    pub pulses: Vec<Pulse>,
    /// The data on the outer boundary.
    pub tide: Option<Tide>,
    pub scalar: Option<ScalarField>,
}

impl Problem {
    /// Whether the exact solution is the hole alone.
    pub fn is_quiet(&self) -> bool {
        self.pulses.is_empty() && self.tide.is_none() && self.scalar.is_none()
    }

    /// Whether the boundary or a cloud acts on the hole for ever, so that its mass and spin drift slowly over a long run.
    pub fn is_driven(&self) -> bool {
        self.tide.is_some() || self.has_cloud()
    }

    pub fn has_cloud(&self) -> bool {
        self.scalar.is_some_and(|field| field.pulse().is_none())
    }

    pub fn cloud(&self, hole: &Kerr) -> Option<Cloud> {
        Cloud::new(&self.scalar?, hole)
    }

    /// Whether it has a pulse of either kind.
    pub fn has_waves(&self) -> bool {
        !self.pulses.is_empty() || self.scalar.is_some_and(|field| field.pulse().is_some())
    }

    /// The pulses that a run is planned for. A gravitational one of the same place and energy stands in for one of the
    /// scalar field; it holds shorter waves, like that one's stress.
    pub fn waves(&self) -> Vec<Pulse> {
        let stand_in = self.scalar.and_then(|field| {
            let own = field.pulse()?;
            let unit = Pulse {
                amplitude: 1.0,
                radius: own.radius,
                width: own.width,
                frequency: own.frequency.abs().max(field.potential.mu),
                l: field.l.max(2),
                m: field.m as i32 * own.frequency.signum() as i32,
                parity: Parity::Even,
                rotating: field.m != 0 && own.frequency != 0.0,
            };
            let peaks = self.pulses.iter().map(Pulse::peak).filter(|&peak| peak > 0.0);
            let least = peaks.fold(LEAST_STAND_IN * own.radius, f64::min) / unit.peak();
            Some(Pulse { amplitude: (field.energy() / unit.charges()[0]).sqrt().max(least), ..unit })
        });
        self.pulses.iter().copied().chain(stand_in).collect()
    }

    /// The highest degree that it puts in, or 2.
    pub fn degree(&self) -> usize {
        self.pulses.iter().map(|pulse| pulse.l).chain(self.scalar.map(|field| field.l)).fold(2, usize::max)
    }

    /// The peak of r h / M far away, of all pulses together.
    pub fn strain(&self, hole: &Kerr) -> f64 {
        self.waves().iter().map(Pulse::peak).fold(0.0, f64::hypot) / hole.mass
    }

    /// About what a hole becomes if it swallows the pulses whole, unless that is nearly itself.
    pub fn final_hole(&self, hole: &Kerr) -> Option<Kerr> {
        let [energy, momentum] =
            [0, 1].map(|i| self.waves().iter().map(|pulse| pulse.charges()[i]).sum::<f64>());
        let mass = hole.mass + energy;
        let mut spin = hole.spin.map(|spin| spin * (hole.mass / mass).powi(2));
        spin[2] += momentum / (mass * mass);
        let spin = spin.map(|part| part * (MOST_FINAL_SPIN.max(length(hole.spin)) / length(spin)).min(1.0));
        Some(Kerr { mass, spin, ..*hole }).filter(|last| last.difference(hole) > NOTABLE_CHANGE)
    }

    /// The frequency at which the spectrum of the quickest pulse peaks.
    pub fn peak_frequency(&self) -> f64 {
        self.waves().iter().map(Pulse::peak_frequency).fold(0.0, f64::max)
    }

    /// The radius beyond which the pulses are negligible at the start.
    pub fn reach(&self) -> f64 {
        self.waves().iter().map(Pulse::reach).fold(0.0, f64::max)
    }

    /// The radius of the farthest pulse's outer flank, and so the time at which that reaches the hole.
    pub fn flank(&self) -> f64 {
        self.waves().iter().map(|pulse| pulse.radius + 2.0 * pulse.width).fold(0.0, f64::max)
    }

    /// For messages.
    pub fn name(&self) -> &'static str {
        match (self.has_waves(), self.has_cloud()) {
            (true, _) => "the pulse",
            (_, true) => "the cloud",
            _ => "the tide",
        }
    }

    /// The angular frequency at which the boundary data turn about z.
    pub fn pattern_frequency(&self) -> f64 {
        self.tide.map_or(0.0, |tide| tide.frequency)
    }

    /// The time at which they have their full size.
    pub fn rise_time(&self) -> f64 {
        self.tide.map_or(0.0, |tide| tide.turn_on)
    }

    /// That size, as a change of the metric at some radius.
    pub fn driven_size(&self, radius: f64) -> f64 {
        self.tide.map_or(0.0, |tide| tide.strength.abs() * radius * radius)
    }

    /// The least rate of the hole's mass or spin that a driven run should get right.
    pub fn finest_rate(&self, hole: &Kerr) -> Option<f64> {
        let of_cloud = |cloud: Cloud| 2.0 * cloud.frequency.im.abs() * cloud.energy;
        self.tide.map(|tide| tide.finest_rate(hole)).or_else(|| self.cloud(hole).map(of_cloud))
    }

    /// The outer radius that suits the boundary data, if there are any.
    pub fn driven_radius(&self, hole: &Kerr) -> Option<f64> {
        let Tide { strength, frequency, .. } = self.tide?.in_units_of(hole.mass);
        let most = (TIDAL_LIMITS[0] / strength.abs()).sqrt().min(TIDAL_LIMITS[1] / frequency.abs());
        Some(hole.mass * most.floor().clamp(TIDAL_RADIUS[1], TIDAL_RADIUS[0]))
    }

    /// The relative error of a driven run's worse flux, over that of its torque.
    pub fn rate_gain(&self, hole: &Kerr) -> f64 {
        self.tide.map_or(0.0, |tide| match (tide.frequency * hole.mass).abs() {
            0.0 => 1.0,
            frequency => (tide.lag(hole) / frequency).clamp(1.0, MOST_CANCELLATION),
        })
    }

    /// The relative error of its rates that an lmax leaves, in a shell that reaches out to some radius and drops a `tail` of
    /// the hole's metric.
    pub fn rate_truncation(&self, hole: &Kerr, radius: f64, lmax: usize, tail: f64) -> f64 {
        let Some(tide) = &self.tide else { return 0.0 };
        let drift = (false_rate(tide, radius, lmax) - HIDDEN_RATE).max(0.0) / tide.finest_rate(hole);
        let powers = if lmax < 4 { 1.0 } else { self.driven_size(radius).powi(lmax as i32 - 1) };
        drift + powers + self.of_shear(hole, FALSE_SHEAR * tail * tail)
    }

    /// That which rounding leaves.
    pub fn rate_rounding(&self, hole: &Kerr) -> f64 {
        self.of_shear(hole, SHEAR_ROUNDING)
    }

    /// What an error of the horizon's shear makes of the rates.
    fn of_shear(&self, hole: &Kerr, error: f64) -> f64 {
        let shear = self.tide.map_or(0.0, |tide| tide.in_units_of(hole.mass).strength.abs() * tide.lag(hole));
        if shear > 0.0 { self.rate_gain(hole) * error / shear } else { 0.0 }
    }

    /// Whether its metric is its own image in the hole's centre. A scalar field of one harmonic does not change that.
    pub fn is_even_under_inversion(&self) -> bool {
        self.pulses.iter().all(|pulse| pulse.l.is_multiple_of(2) == (pulse.parity == Parity::Even))
    }

    /// Whether it is a scalar field of degree 0 alone.
    pub fn is_round(&self) -> bool {
        self.pulses.is_empty() && self.tide.is_none() && self.scalar.is_some_and(|field| field.l == 0)
    }

    /// Whether it is its own image under half a turn about z.
    pub fn has_even_orders(&self) -> bool {
        self.pulses.iter().all(|pulse| pulse.m % 2 == 0)
    }

    /// The table in `Horizons.h5` for the quadrupole of the horizon's curvature, if that is of interest.
    pub fn quadrupole_table(&self) -> Option<&'static str> {
        self.tide.map(|_| "TidalMoments")
    }

    /// Why there is no wave to carry to infinity, and what to do, if there is none.
    pub fn lacks_a_far_wave(&self) -> Option<&'static str> {
        if !self.has_waves() {
            return Some("it has no pulse, and so no wave; add spacetime.pulse");
        }
        self.tide
            .map(|_| "its tide is no outgoing wave, and has no limit at infinity; run without spacetime.tide")
    }

    /// The default of `time.max_step`, in a frame in which the boundary data turn at some `frequency`.
    pub fn longest_step(&self, hole: &Kerr, outer_radius: f64, frequency: f64) -> f64 {
        if let Some(cloud) = self.cloud(hole) {
            return round(cloud.longest_step(), 2) * hole.mass;
        }
        if !self.is_driven() {
            return 100.0 * hole.mass;
        }
        let size = self.driven_size(outer_radius.max(LEAST_STEP_RADIUS * hole.mass));
        // Near the greatest spin, a small change of it is a large one of the metric.
        let strong = STRONG_TIDAL_STEP * (1.0 - dot(&hole.spin, &hole.spin)).sqrt();
        let steady = round((strong / size.powi(2)).min(TIDAL_STEP), 2) * hole.mass;
        round(FRAC_PI_4 / frequency.abs().max(1e-300), 3).min(steady)
    }

    /// The lmax of a shell that reaches out to some radius, and needs `undriven` without the boundary data.
    pub fn driven_lmax(&self, hole: &Kerr, radius: f64, undriven: usize) -> usize {
        // A tide adds its degree to the hole's own.
        self.tide.map_or(undriven, |tide| (undriven + 2).clamp(tidal_lmax(&tide, hole, radius), MOST_LMAX))
    }

    pub fn in_units_of(&self, length: f64) -> Self {
        Self {
            pulses: self.pulses.iter().map(|pulse| pulse.in_units_of(length)).collect(),
            tide: self.tide.map(|tide| tide.in_units_of(length)),
            scalar: self.scalar.map(|field| field.in_units_of(length)),
        }
    }
}

/// About the rate at which the hole's mass and spin drift because an lmax cuts off the powers of a tide, in a shell
/// that reaches out to some radius.
fn false_rate(tide: &Tide, radius: f64, lmax: usize) -> f64 {
    FALSE_RATE * (tide.strength.abs() * radius * radius).powi(lmax as i32 + 1)
}

/// The lmax that a tide needs in such a shell. It has degree 2, and its square, which does its work, has 4.
fn tidal_lmax(tide: &Tide, hole: &Kerr, radius: f64) -> usize {
    let most = RATE_SHARE * tide.finest_rate(hole);
    (4..MOST_LMAX).find(|&lmax| false_rate(tide, radius, lmax) <= most).unwrap_or(MOST_LMAX)
}
