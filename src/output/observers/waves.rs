//! The waveform file: r h mode by mode, and the energy and angular momentum radiated, at each radius.

use serde_json::json;

use super::integral::Integrals;
use super::observer::{Constant, FileLayout, Observer, Table};
use super::warnings::Warnings;
use crate::diagnostics::waves::WaveSphere;
use crate::evolution::{Probe, Slice};
use crate::input::Input;
use crate::output::formats::waveform;
use crate::spectral::vectors::field::Section;

pub struct WaveSeries {
    every: f64,
    mass: f64,
    lmax: usize,
    radii: Vec<f64>,
    /// The outer boundary's radius, from which a reader can tell when its echo arrives.
    boundary: f64,
    /// The spheres on this rank's shells.
    spheres: Vec<(Probe, WaveSphere)>,
    /// For each radius, the energy and the three components of angular momentum.
    radiated: Integrals,
}

/// The four fluxes through every sphere, at each of some slices. Collective.
fn fluxes(spheres: &mut [(Probe, WaveSphere)], slices: &[Slice]) -> Vec<Vec<f64>> {
    let mut local = vec![];
    for (probe, sphere) in spheres {
        local.extend(slices.iter().flat_map(|slice| sphere.measure(&slice.section(probe)).flux));
    }
    let all = slices[0].world.concatenate(&local);
    let at =
        |index: usize| all.chunks_exact(4).skip(index).step_by(slices.len()).flatten().copied().collect();
    (0..slices.len()).map(at).collect()
}

impl WaveSeries {
    pub fn new(input: &Input, slice: &Slice) -> Self {
        let radii = input.output().wave_radii.clone();
        let lmax = input.output().wave_lmax;
        let sphere = |&radius: &f64| {
            let shell = slice.setup.domain.shell_at(radius);
            let make = || {
                WaveSphere::new(
                    radius,
                    lmax,
                    slice.setup.hole.mass,
                    &Section::of(&slice.reference(shell), radius),
                )
            };
            slice.shells().contains(&shell).then(|| (Probe::new(radius), make()))
        };
        let spheres = radii.iter().filter_map(sphere).collect();
        let boundary = slice.setup.domain.edges[slice.setup.domain.shells()];
        let zeros = vec![0.0; 4 * radii.len()];
        Self {
            every: input.output().every,
            mass: slice.setup.hole.mass,
            lmax,
            radii,
            boundary,
            spheres,
            radiated: Integrals::new(slice.setup.time.stepper, slice.time, zeros.clone(), zeros),
        }
    }

    /// The tables that `scri` extrapolates with, for the unperturbed hole that the waves are measured on. It takes
    /// its clock from that of the lapse and expects Schwarzschild's time, so those are an observer's at rest.
    fn for_scri(&self, group: &str, radius: f64) -> [Constant; 4] {
        let constant = |name: &str, clock: &str, delay: f64, value: f64| Constant {
            table: Table::new(format!("{group}/{name}.dat"), &[clock, name]),
            follows: format!("{group}/Radiated.dat"),
            delay,
            value,
        };
        let ratio = radius / (2.0 * self.mass);
        let delay = 2.0 * self.mass * (ratio - 1.0).ln();
        [
            constant("ArealRadius", "Time", 0.0, radius),
            constant("CoordRadius", "Time", 0.0, radius),
            constant("InitialAdmEnergy", "Time", 0.0, self.mass),
            constant("AverageLapse", "SchwarzschildTime", delay, (1.0 - ratio.recip()).sqrt()),
        ]
    }
}

impl Observer for WaveSeries {
    fn name(&self) -> &'static str {
        "waves"
    }

    fn every(&self) -> f64 {
        self.every
    }

    fn layout(&self) -> FileLayout {
        let mut layout = FileLayout { file: waveform::FINITE_RADII.into(), ..FileLayout::default() };
        for &radius in &self.radii {
            let group = waveform::group(&self.radii, radius);
            layout.tables.extend(waveform::tables(&group, self.lmax));
            layout.constants.extend(self.for_scri(&group, radius));
            let numbers = [("CoordRadius", radius), ("OuterBoundaryRadius", self.boundary)];
            layout.attributes.extend(waveform::attributes(&group, &numbers));
        }
        layout
    }

    fn observe(&mut self, slice: &Slice, _warnings: &mut Warnings) -> Vec<Vec<f64>> {
        let mut local = vec![];
        for waves in self.spheres.iter_mut().map(|(probe, sphere)| sphere.measure(&slice.section(probe))) {
            local.extend(waves.flux.into_iter().chain(waves.strain.iter().flat_map(|h| [h.re, h.im])));
        }
        let all = slice.world.concatenate(&local);
        let totals = self.radiated.until(slice, |slices| fluxes(&mut self.spheres, slices));
        let mut rows = vec![];
        for (sphere, totals) in all.chunks_exact(all.len() / self.radii.len()).zip(totals.chunks_exact(4)) {
            let (flux, strain) = sphere.split_at(4);
            rows.extend(strain.chunks_exact(2).map(|h| vec![slice.time, h[0], h[1]]));
            rows.push([&[slice.time], totals, flux].concat());
        }
        rows
    }

    fn after_step(&mut self, slice: &Slice, _warnings: &mut Warnings) {
        self.radiated.advance(slice, |slices| fluxes(&mut self.spheres, slices));
    }

    /// A row of `Radiated.dat` for each radius.
    fn state(&self) -> Vec<f64> {
        let Integrals { time, totals, rates, .. } = &self.radiated;
        let spheres = totals.chunks_exact(4).zip(rates.chunks_exact(4));
        spheres.flat_map(|(totals, rates)| [&[*time], totals, rates].concat()).collect()
    }

    fn restore(&mut self, state: &[f64]) {
        let Some(&time) = state.first() else { return };
        let columns =
            |first: usize| state.chunks_exact(9).flat_map(|row| &row[first..first + 4]).copied().collect();
        self.radiated.time = time;
        self.radiated.totals = columns(1);
        self.radiated.rates = columns(5);
    }

    fn summary(&self) -> Vec<(String, serde_json::Value)> {
        let sphere = |(radius, totals): (&f64, &[f64])| json!({ "radius": radius, "energy": totals[0], "angular_momentum": totals[1..] });
        let spheres = self.radii.iter().zip(self.radiated.totals.chunks_exact(4));
        vec![("radiated".into(), spheres.map(sphere).collect())]
    }
}
