//! The account of what has flowed into the horizon, and how far that may miss the horizon's change.
//!
//! Four quantities are kept, without dimension: the irreducible mass over M, and the angular momentum over M².

use std::array::from_fn;

use super::horizon::Flux;
use crate::physics::kerr::length;
use crate::setup::Setup;

/// The share of all that has flowed in by which a run may miss: without `accuracy`, and at the least.
const SHARES: [f64; 2] = [0.03, 0.003];
/// That share over `accuracy`. The change of a horizon is of second order, and so far more sensitive than a wave.
const ACCURACY_FACTOR: f64 = 30.0;
/// The rounding error of a horizon's mass and spin, and three times the rate at which rounding makes them creep.
const ROUNDING: f64 = 1e-10;
const CREEP: f64 = 1e-13;
/// The same rate on a cloud's grid, whose first shell is finer.
const CLOUD_CREEP: f64 = 3e-13;
/// What truncation may move the hole by before any flux, over the share that is allowed. It is relative to the square of a
/// wave; and where the hole moves by itself or mixes in the wave's first order, to the wave.
const TRUNCATION: [f64; 2] = [0.01, 0.03];
/// The most that it may move a hole that is left alone.
const QUIET: f64 = 1e-5;
/// The phase of a wave between two samples, and the frequency of a ringdown.
const SAMPLE_PHASE: f64 = 0.3;
const RINGING: f64 = 0.6;

type Four = [f64; 4];

/// The four quantities and their rates at one time.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Sample {
    pub time: f64,
    pub values: Four,
    pub rates: Four,
}

impl Sample {
    /// For a hole whose first mass is the unit; none, if the flux is not finite.
    pub fn new(time: f64, flux: &Flux, mass: f64) -> Option<Self> {
        let four =
            |own: f64, spin: [f64; 3]| from_fn(|i| if i == 0 { own } else { spin[i - 1] / mass } / mass);
        let values: Four = four(flux.irreducible_mass(), flux.spin);
        let rates: Four = four(flux.irreducible_mass_rate(), flux.torque);
        values.iter().chain(&rates).all(|x| x.is_finite()).then_some(Self { time, values, rates })
    }
}

/// The sizes of the mass's part and of the angular momentum's.
fn sizes([mass, x, y, z]: Four) -> [f64; 2] {
    [mass.abs(), length([x, y, z])]
}

fn greater_share(errors: Four, scales: [f64; 2]) -> f64 {
    let [mass, spin] = sizes(errors);
    (mass / scales[0]).max(spin / scales[1])
}

/// What a set-up may miss.
pub struct Allowance {
    pub mass: f64,
    /// As a share of all that has flowed in.
    pub share: f64,
    /// The time between samples that resolves the fluxes.
    pub spacing: f64,
    /// What is allowed in any case: at once, and in unit time.
    offset: f64,
    drift: f64,
    /// Boundary data move the horizon by their own truncation error: until when, and by how much.
    rise_time: f64,
    rising_offset: f64,
}

impl Allowance {
    pub fn new(setup: &Setup) -> Self {
        let Setup { hole, problem, .. } = setup;
        let wanted = setup.accuracy.map_or(SHARES[0], |wanted| (ACCURACY_FACTOR * wanted).min(SHARES[0]));
        let share = wanted.max(SHARES[1]);
        let strain = problem.strain(hole);
        let moved = match setup.equations.well_balanced && setup.is_spherical() {
            true => 0.0,
            false if problem.is_quiet() => setup.accuracy.unwrap_or(QUIET).min(QUIET),
            false => TRUNCATION[1] * wanted * strain,
        };
        Self {
            mass: hole.mass,
            share,
            spacing: SAMPLE_PHASE / problem.peak_frequency().max(RINGING / hole.mass),
            offset: ROUNDING + TRUNCATION[0] * share * strain * strain + moved,
            drift: (if problem.has_cloud() { CLOUD_CREEP } else { CREEP }
                + share * problem.finest_rate(hole).unwrap_or(0.0))
                / hole.mass,
            rise_time: problem.rise_time(),
            rising_offset: TRUNCATION[1] * share * problem.driven_size(hole.mass),
        }
    }
}

/// What has flowed in between two samples.
pub struct Account {
    pub first: Sample,
    pub last: Sample,
    pub integrals: Four,
    /// The integrals of the rates' [`sizes`].
    turnover: [f64; 2],
    greatest_mass: f64,
}

impl Account {
    pub fn open(first: Sample) -> Self {
        Self { first, last: first, integrals: [0.0; 4], turnover: [0.0; 2], greatest_mass: first.values[0] }
    }

    /// Takes in the weights and the samples of a rule that integrates from the last sample onward.
    pub fn add(&mut self, rule: &[(f64, Sample)]) {
        for (weight, sample) in rule {
            self.integrals = from_fn(|i| self.integrals[i] + weight * sample.rates[i]);
            self.turnover = from_fn(|i| self.turnover[i] + weight * sizes(sample.rates)[i]);
            self.last = *sample;
        }
        self.greatest_mass = self.greatest_mass.max(self.last.values[0]);
    }

    pub fn change(&self) -> Four {
        from_fn(|i| self.last.values[i] - self.first.values[i])
    }

    /// What a miss of the mass and one of the angular momentum are relative to. A wave without angular momentum of its
    /// own leaves errors in that like those in the mass. The trapezoid rule errs at its ends, by up to half of what samples of
    /// some `spacing` stand for there.
    fn scales(&self, allowance: &Allowance, spacing: f64) -> [f64; 2] {
        let rising = if self.first.time < allowance.rise_time { allowance.rising_offset } else { 0.0 };
        let floor = allowance.offset + rising + allowance.drift * (self.last.time - self.first.time);
        let pending: [f64; 2] =
            from_fn(|i| spacing * (sizes(self.first.rates)[i] + sizes(self.last.rates)[i]) / 2.0);
        let [mass, spin] = from_fn(|i| self.turnover[i] + pending[i] / allowance.share);
        [mass, mass + spin].map(|scale| scale + floor / allowance.share)
    }

    /// The greater of the two relative sizes of some errors.
    pub fn weigh(&self, errors: Four, allowance: &Allowance) -> f64 {
        greater_share(errors, self.scales(allowance, allowance.spacing))
    }

    /// The same once the flux has ceased, for errors that may last until then.
    pub fn weigh_lasting(&self, errors: Four, allowance: &Allowance) -> f64 {
        greater_share(errors, self.scales(allowance, 0.0))
    }

    fn errors(&self) -> Four {
        from_fn(|i| self.change()[i] - self.integrals[i])
    }

    /// How far the integrals miss the change.
    pub fn miss(&self, allowance: &Allowance) -> f64 {
        self.weigh(self.errors(), allowance)
    }

    /// How far the irreducible mass is below its greatest, on the same scale.
    pub fn fall(&self, allowance: &Allowance) -> f64 {
        self.weigh([self.greatest_mass - self.last.values[0], 0.0, 0.0, 0.0], allowance)
    }

    /// The worse of the two misses, in words.
    pub fn describe(&self, allowance: &Allowance) -> String {
        let mass = allowance.mass;
        let errors = self.errors();
        if self.weigh([errors[0], 0.0, 0.0, 0.0], allowance) == self.miss(allowance) {
            let change = mass * self.change()[0];
            let flux = mass * self.integrals[0];
            return format!(
                "its irreducible mass has changed by {change:.3e}, where the flux into it gives {flux:.3e}"
            );
        }
        let [miss, flux] = [errors, self.integrals].map(|four| mass * mass * sizes(four)[1]);
        format!(
            "its angular momentum is off by {miss:.3e}, where the flux into it gives a change of {flux:.3e}"
        )
    }

    pub fn to_numbers(&self) -> Vec<f64> {
        let [first, last] = [self.first, self.last].map(|s| [&[s.time][..], &s.values, &s.rates].concat());
        [&first[..], &last, &self.integrals, &self.turnover, &[self.greatest_mass]].concat()
    }

    pub fn from_numbers(numbers: &[f64]) -> Option<Self> {
        let numbers: &[f64; 25] = numbers.try_into().ok()?;
        let four = |start: usize| from_fn(|i| numbers[start + i]);
        let sample =
            |start: usize| Sample { time: numbers[start], values: four(start + 1), rates: four(start + 5) };
        Some(Self {
            first: sample(0),
            last: sample(9),
            integrals: four(18),
            turnover: [numbers[22], numbers[23]],
            greatest_mass: numbers[24],
        })
    }
}
