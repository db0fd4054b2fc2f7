//! The frequencies that pulses bring in, and those that the hole sends out again. The hole's mass is 1.
//!
//! A hole reflects a wave below the frequency of its light ring, and swallows it above. The step between the two is as
//! wide as the ringdown's damping (Schutz and Will 1985). So a narrow pulse returns only a small part of itself, and an error of
//! its own size counts for much more.

use std::collections::BTreeMap;
use std::f64::consts::{PI, SQRT_2};

use crate::physics::kerr::{Kerr, length};
use crate::physics::pulse::{self, Pulse};
use crate::spectral::basis::harmonics::frame;

/// The damping rate of the fundamental modes.
const DAMPING: f64 = 0.09;
/// What leaves a pulse without meeting the hole, as a share of it.
const DIRECT: f64 = 1e-5;
/// The square of a pulse, over the pulse and its strain.
pub const SQUARE: f64 = 0.1;
/// A pulse's near field at this radius rings the hole at once.
const NEAR: f64 = 2.5;
const SAMPLES: usize = 96;
/// The step in ln ω from one line to the next.
const LINE_SPACING: f64 = 0.05;

/// The angular frequency of light that circles a hole, with its spin if that is positive.
pub fn light_frequency(spin: f64) -> f64 {
    let radius = 2.0 + 2.0 * (2.0 / 3.0 * (-spin).acos()).cos();
    (radius.powf(1.5) + spin).recip()
}

/// The frequency above which a hole swallows waves of a degree, for the part of its spin that is along their orbit.
pub fn threshold(degree: usize, spin: f64) -> f64 {
    (((degree - 1) * (degree + 2)) as f64).sqrt() * light_frequency(spin)
}

/// The share of a wave's amplitude that is reflected.
pub fn reflection(frequency: f64, threshold: f64) -> f64 {
    (1.0 + (PI * (frequency - threshold) / DAMPING).exp()).powf(-0.5)
}

pub fn norm(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().map(|value| value * value).sum::<f64>().sqrt()
}

/// A wave of one degree with a Gaussian spectrum.
pub struct Band {
    pub degree: usize,
    /// The least and the greatest spin that its parts have along their orbits.
    pub spins: [f64; 2],
    /// Frequencies, and amplitudes whose [`norm`] is the wave's strain.
    pub samples: Vec<(f64, f64)>,
}

impl Band {
    /// That of the derivatives of a profile, with the keys of a pulse.
    fn new(strain: f64, degree: usize, spins: [f64; 2], derivatives: f64, width: f64, carrier: f64) -> Self {
        let peak = carrier / 2.0 + (carrier * carrier / 4.0 + 2.0 * derivatives / (width * width)).sqrt();
        let least = (peak - 12.0 / width).max(0.0);
        let spacing = (peak + 12.0 / width - least) / SAMPLES as f64;
        let sample = |i: usize| {
            let frequency = least + (i as f64 + 0.5) * spacing;
            let gaussian = |center: f64| (-((frequency - center) * width).powi(2) / 4.0).exp();
            (frequency, (frequency / peak).powf(derivatives) * (gaussian(carrier) + gaussian(-carrier)))
        };
        let mut samples: Vec<_> = (0..SAMPLES).map(sample).collect();
        let scale = strain / norm(samples.iter().map(|sample| sample.1));
        samples.iter_mut().for_each(|sample| sample.1 *= scale);
        Self { degree, spins, samples }
    }

    /// The strain of the part that has some weight at each frequency.
    pub fn weighed(&self, weight: impl Fn(f64) -> f64) -> f64 {
        norm(self.samples.iter().map(|&(frequency, amplitude)| amplitude * weight(frequency)))
    }
}

/// The amplitudes near one frequency.
pub struct Line {
    pub frequency: f64,
    pub ingoing: f64,
    pub outgoing: f64,
}

/// The default has no pulse.
#[derive(Default)]
pub struct Spectrum {
    /// One for each pulse.
    pub bands: Vec<Band>,
    /// Those, their squares and their near fields together.
    pub lines: Vec<Line>,
    /// The strain of all that comes in, and about the least that goes out.
    pub strain: f64,
    pub signal: f64,
}

impl Spectrum {
    pub fn new(hole: &Kerr, pulses: &[Pulse]) -> Self {
        let mut spectrum = Self::default();
        let mut powers = BTreeMap::<i32, [f64; 2]>::new();
        let mut add = |band: &Band| {
            let threshold = threshold(band.degree, band.spins[1]);
            for &(frequency, amplitude) in &band.samples {
                let power = powers.entry((frequency.ln() / LINE_SPACING).round() as i32).or_default();
                power[0] += amplitude.powi(2);
                power[1] += (amplitude * reflection(frequency, threshold)).powi(2);
            }
        };
        for pulse in pulses.iter().filter(|pulse| pulse.amplitude != 0.0) {
            let Pulse { l, width, frequency, .. } = *pulse;
            let strain = pulse.peak();
            let spins = spins_along(pulse, hole);
            let count = pulse.derivatives() as f64;
            let own = Band::new(strain, l, spins, count, width, frequency);
            let near = near_field(pulse);
            add(&own);
            add(&Band::new(
                SQUARE * strain * strain,
                2 * l,
                spins,
                2.0 * count,
                width / SQRT_2,
                2.0 * frequency,
            ));
            add(&Band::new(near, l, spins, count, (2.0 * count).sqrt() / threshold(l, spins[1]), 0.0));
            let returned =
                own.weighed(|frequency| reflection(frequency, threshold(l, spins[0])).hypot(DIRECT));
            spectrum.signal = spectrum.signal.hypot(returned);
            spectrum.strain = spectrum.strain.hypot(strain + near);
            spectrum.bands.push(own);
        }
        let line = |(index, [ingoing, outgoing]): (i32, [f64; 2])| Line {
            frequency: (f64::from(index) * LINE_SPACING).exp(),
            ingoing: ingoing.sqrt(),
            outgoing: outgoing.sqrt(),
        };
        let faint = 1e-13 * spectrum.signal;
        spectrum.lines = powers.into_iter().map(line).filter(|line| line.ingoing > faint).collect();
        spectrum
    }
}

/// A pattern that does not rotate has a part that turns with the hole, which is the one that returns.
fn spins_along(pulse: &Pulse, hole: &Kerr) -> [f64; 2] {
    let [x, y, z] = hole.spin;
    let along = z * f64::from(pulse.m) / pulse.l as f64;
    let along = if pulse.rotating { along } else { along.abs() };
    let tilt = x.hypot(y);
    let whole = length(hole.spin);
    let least = if pulse.rotating { along - tilt } else { along };
    [least.max(-whole), (along + tilt).min(whole)]
}

/// r h close to the hole at the start. For a wide pulse of a high degree, that can far exceed its strain.
fn near_field(pulse: &Pulse) -> f64 {
    let size = |&(theta, phi): &(f64, f64)| {
        norm(pulse::strain(&[*pulse], &frame(theta, phi), 0.0, [NEAR, 0.0, 0.0]).0)
    };
    NEAR * [(0.5, 0.3), (1.1, 1.3), (1.5, 2.9)].iter().map(size).fold(0.0, f64::max)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_hole_stops_reflecting_near_the_frequencies_at_which_it_rings() {
        // Leaver's fundamental modes, with m = l.
        for (degree, spin, known) in
            [(2, 0.0, 0.3737), (4, 0.0, 0.8092), (2, 0.7, 0.5326), (2, 0.99, 0.8709), (2, -0.7, 0.3098)]
        {
            assert!((threshold(degree, spin) / known - 1.0).abs() < 0.06, "{degree}, {spin}");
        }
    }
}
