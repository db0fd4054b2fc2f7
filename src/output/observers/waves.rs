//! The waveform file: r h mode by mode, and the energy and angular momentum radiated, at each radius.

use serde_json::json;

use crate::diagnostics::waves::WaveSphere;
use crate::evolution::{Probe, Slice};
use crate::input::Input;
use crate::output::observer::{Attribute, FileLayout, Observer, Table, Value};
use crate::output::warnings::Warnings;
use crate::spectral::field::Section;

pub struct WaveSeries {
    every: f64,
    lmax: usize,
    radii: Vec<f64>,
    /// The outer boundary's radius, from which a reader can tell when its echo arrives.
    boundary: f64,
    /// The spheres on this rank's shells.
    spheres: Vec<(Probe, WaveSphere)>,
    /// For each radius, the last row of `Radiated.dat`: the time, four totals and their four fluxes.
    radiated: Vec<[f64; 9]>,
}

impl WaveSeries {
    pub fn new(input: &Input, slice: &Slice) -> Self {
        let (radii, lmax) = (input.output().wave_radii.clone(), input.output().wave_lmax);
        let sphere = |&radius: &f64| {
            let shell = slice.setup.domain.shell_at(radius);
            let make = || {
                WaveSphere::new(
                    radius,
                    lmax,
                    slice.setup.hole.mass,
                    &Section::of(&slice.background(shell), radius),
                )
            };
            slice.shells().contains(&shell).then(|| (Probe::new(radius), make()))
        };
        let spheres = radii.iter().filter_map(sphere).collect();
        let boundary = slice.setup.domain.edges[slice.setup.domain.shells()];
        Self { every: input.output().every, lmax, radii, boundary, spheres, radiated: vec![] }
    }

    /// A radius names its group by the nearest whole number, unless two would then share one.
    fn group(&self, radius: f64) -> String {
        let is_crowded = self.radii.windows(2).any(|pair| pair[0].round() == pair[1].round());
        let exact = if is_crowded { radius } else { radius.round() }.to_string();
        let (whole, fraction) = exact.split_at(exact.find('.').unwrap_or(exact.len()));
        format!("R{whole:0>4}{fraction}.dir")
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
        let mut layout = FileLayout { file: "rh_FiniteRadii_CodeUnits.h5".into(), ..FileLayout::default() };
        for &radius in &self.radii {
            let group = self.group(radius);
            for (l, m) in (2..=self.lmax as isize).flat_map(|l| (-l..=l).map(move |m| (l, m))) {
                layout
                    .tables
                    .push(Table::new(format!("{group}/Y_l{l}_m{m}.dat"), &["Time", "Re(rh)", "Im(rh)"]));
            }
            let legend = ["Time", "E", "Jx", "Jy", "Jz", "dE/dt", "dJx/dt", "dJy/dt", "dJz/dt"];
            layout.tables.push(Table::new(format!("{group}/Radiated.dat"), &legend));
            let attributes = [
                ("FrameType", Value::Integer(1)),
                ("DataType", Value::Integer(1)),
                ("RIsScaledOut", Value::Integer(1)),
                ("MIsScaledOut", Value::Integer(0)),
                ("CoordRadius", Value::Real(radius)),
                ("OuterBoundaryRadius", Value::Real(self.boundary)),
            ];
            let attribute =
                |(name, value): (&str, Value)| Attribute { group: group.clone(), name: name.into(), value };
            layout.attributes.extend(attributes.map(attribute));
        }
        layout
    }

    fn observe(&mut self, slice: &Slice, _warnings: &mut Warnings) -> Vec<Vec<f64>> {
        let mut local = vec![];
        for waves in self.spheres.iter_mut().map(|(probe, sphere)| sphere.measure(&slice.section(probe))) {
            local.extend(waves.flux.into_iter().chain(waves.strain.iter().flat_map(|h| [h.re, h.im])));
        }
        let all = slice.world.concatenate(&local);
        self.radiated.resize(self.radii.len(), [slice.time, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]);
        let mut rows = vec![];
        for (sphere, row) in all.chunks_exact(all.len() / self.radii.len()).zip(&mut self.radiated) {
            let (flux, strain) = sphere.split_at(4);
            rows.extend(strain.chunks_exact(2).map(|h| vec![slice.time, h[0], h[1]]));
            // The trapezoid rule converges exponentially over a smooth burst.
            for i in 0..4 {
                row[1 + i] += (slice.time - row[0]) * (row[5 + i] + flux[i]) / 2.0;
            }
            row[5..].copy_from_slice(flux);
            row[0] = slice.time;
            rows.push(row.to_vec());
        }
        rows
    }

    fn state(&self) -> Vec<f64> {
        self.radiated.concat()
    }

    fn restore(&mut self, state: &[f64]) {
        self.radiated = state.as_chunks().0.to_vec();
    }

    fn summary(&self) -> Vec<(String, serde_json::Value)> {
        let sphere = |(radius, row): (&f64, &[f64; 9])| {
            let (energy, momentum) = (row[1], &row[2..5]);
            json!({ "radius": radius, "energy": energy, "angular_momentum": momentum })
        };
        vec![("radiated".into(), self.radii.iter().zip(&self.radiated).map(sphere).collect())]
    }
}
