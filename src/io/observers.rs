//! The time series of the horizon, the waves and the spectra, and the warnings that come with them.

use serde_json::json;

use super::input::Input;
use super::observer::{Attribute, Layout, Observer, Table, Value};
use crate::diagnostics::horizon::{Horizon, HorizonFinder};
use crate::diagnostics::resolution::{Direction, Shortfall, Spectra, shortfalls};
use crate::diagnostics::waves::WaveSphere;
use crate::evolution::Slice;
use crate::evolution::setup::Domain;

/// The observers that an input asks for. They depend on the slice's set-up, but not on its fields.
pub fn all(input: &Input, slice: &Slice) -> Vec<Box<dyn Observer>> {
    let mut observers: Vec<Box<dyn Observer>> = vec![];
    // The waves go first: ranks far from the hole would otherwise start on them only once the horizon is found.
    if !input.output.wave_radii.is_empty() {
        observers.push(Box::new(WaveSeries::new(input, slice)));
    }
    if let Some(every) = input.output.horizon_every {
        let finder = HorizonFinder::new(&slice.setup.hole, &slice.setup.domain);
        observers.push(Box::new(HorizonSeries { every, finder, last: None, lost: false, leaking: false }));
    }
    observers.push(Box::new(SpectrumSeries::new(input, slice)));
    observers
}

struct HorizonSeries {
    every: f64,
    finder: HorizonFinder,
    last: Option<Horizon>,
    /// Whether the last search failed, and whether light has ever entered through the excision sphere.
    lost: bool,
    leaking: bool,
}

impl Observer for HorizonSeries {
    fn name(&self) -> &'static str {
        "horizon"
    }

    fn every(&self) -> f64 {
        self.every
    }

    fn layout(&self) -> Layout {
        let table = |name: &str, columns: &[&str]| {
            Table::new(format!("AhA.dir/{name}.dat"), &[&["Time"], columns].concat())
        };
        let tables = vec![
            table("Area", &["Area"]),
            table("ArealMass", &["ArealMass"]),
            table("ChristodoulouMass", &["ChristodoulouMass"]),
            table("CoordCenterInertial", &["x", "y", "z"]),
            table("DimensionfulInertialSpin", &["Sx", "Sy", "Sz"]),
            table("chiInertial", &["chix", "chiy", "chiz"]),
            table("RicciScalar", &["Min", "Max"]),
        ];
        Layout { file: "Horizons.h5".into(), tables, attributes: vec![] }
    }

    fn observe(&mut self, slice: &Slice) -> Vec<Vec<f64>> {
        let Some(sighting) = self.finder.observe(slice) else { return vec![] };
        let time = slice.time;
        if sighting.inflow > 0.0 && !self.leaking {
            self.leaking = true;
            log::warn!(
                "t = {time}: a characteristic turned inward at the excision sphere (r = {}): light enters the \
                 domain there at speed {:.1e} with no boundary condition, so later results are unsound; choose a \
                 smaller domain.inner_radius",
                slice.setup.domain.edges[0],
                sighting.inflow,
            );
        }
        match (&sighting.horizon, self.lost) {
            (Err(cause), false) => log::warn!("t = {time}: the apparent horizon AhA is lost: {cause}"),
            (Ok(_), true) => log::warn!("t = {time}: the apparent horizon AhA is found again"),
            _ => {}
        }
        self.lost = sighting.horizon.is_err();
        self.last = sighting.horizon.ok();
        let Some(horizon) = &self.last else { return vec![] };
        let rows: [&[f64]; 7] = [
            &[horizon.area],
            &[horizon.irreducible_mass()],
            &[horizon.christodoulou_mass()],
            &horizon.center,
            &horizon.spin,
            &horizon.dimensionless_spin(),
            &horizon.ricci,
        ];
        rows.map(|row| [&[time], row].concat()).into()
    }

    fn state(&self) -> Vec<f64> {
        let last = self.last.iter().flat_map(|h| [&[h.area][..], &h.center, &h.spin, &h.ricci].concat());
        [self.lost, self.leaking]
            .map(f64::from)
            .into_iter()
            .chain(self.finder.shape.clone())
            .chain(last)
            .collect()
    }

    fn restore(&mut self, state: &[f64]) {
        let (shape, last) = state[2..].split_at(self.finder.shape.len());
        (self.lost, self.leaking, self.finder.shape) = (state[0] > 0.0, state[1] > 0.0, shape.to_vec());
        self.last = last.try_into().ok().map(|[area, x, y, z, sx, sy, sz, least, greatest]: [f64; 9]| {
            Horizon { area, center: [x, y, z], spin: [sx, sy, sz], ricci: [least, greatest] }
        });
    }

    fn summary(&self) -> Vec<(String, serde_json::Value)> {
        let horizon = self.last.as_ref().map(|horizon| {
            json!({
                "irreducible_mass": horizon.irreducible_mass(),
                "christodoulou_mass": horizon.christodoulou_mass(),
                "dimensionless_spin": horizon.dimensionless_spin(),
            })
        });
        vec![("horizon".into(), json!(horizon)), ("inflow_at_excision".into(), json!(self.leaking))]
    }
}

struct WaveSeries {
    every: f64,
    lmax: usize,
    radii: Vec<f64>,
    /// The spheres on this rank's shells, each with its shell.
    spheres: Vec<(usize, WaveSphere)>,
    /// For each radius, the last row of `Radiated.dat`: the time, four totals and their four fluxes.
    radiated: Vec<[f64; 9]>,
}

impl WaveSeries {
    fn new(input: &Input, slice: &Slice) -> Self {
        let (radii, lmax) = (input.output.wave_radii.clone(), input.output.wave_lmax);
        let sphere = |&radius: &f64| {
            let shell = slice.setup.domain.shell_at(radius);
            let make = || WaveSphere::new(radius, lmax, slice.setup.hole.mass, &slice.background(shell));
            slice.shells().contains(&shell).then(|| (shell, make()))
        };
        let spheres = radii.iter().filter_map(sphere).collect();
        Self { every: input.output.every, lmax, radii, spheres, radiated: vec![] }
    }

    fn group(radius: f64) -> String {
        format!("R{:04}.dir", radius.round())
    }
}

impl Observer for WaveSeries {
    fn name(&self) -> &'static str {
        "waves"
    }

    fn every(&self) -> f64 {
        self.every
    }

    fn layout(&self) -> Layout {
        let mut layout = Layout { file: "rh_FiniteRadii_CodeUnits.h5".into(), ..Layout::default() };
        for &radius in &self.radii {
            let group = Self::group(radius);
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
            ];
            let attribute =
                |(name, value): (&str, Value)| Attribute { group: group.clone(), name: name.into(), value };
            layout.attributes.extend(attributes.map(attribute));
        }
        layout
    }

    fn observe(&mut self, slice: &Slice) -> Vec<Vec<f64>> {
        let mut local = vec![];
        for spheres in self.spheres.chunk_by(|a, b| a.0 == b.0) {
            let (psi, pi) = (slice.psi(spheres[0].0), slice.pi(spheres[0].0));
            for waves in spheres.iter().map(|(_, sphere)| sphere.measure(&psi, &pi)) {
                local.extend(waves.flux.into_iter().chain(waves.strain.iter().flat_map(|h| [h.re, h.im])));
            }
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
                row[5 + i] = flux[i];
            }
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
        let sphere = |(radius, row): (&f64, &[f64; 9])| json!({ "radius": radius, "energy": row[1], "angular_momentum": row[2..5] });
        vec![("radiated".into(), self.radii.iter().zip(&self.radiated).map(sphere).collect())]
    }
}

struct SpectrumSeries {
    every: f64,
    spectra: Spectra,
    domain: Domain,
    /// The time from which the next look is due.
    due: f64,
    /// The memory of [`shortfalls`].
    peak: f64,
    /// For each shell, whether it has been reported short of radial points, and of degrees.
    reported: Vec<[bool; 2]>,
}

impl SpectrumSeries {
    /// A look costs a pass over the whole grid, so after t = 20 `every` they thin out to one in t/20.
    const THINNING: f64 = 20.0;
    /// Shells beyond this many in one direction are named in `summary.json` only.
    const MOST_WARNINGS: usize = 3;

    fn new(input: &Input, slice: &Slice) -> Self {
        let domain = slice.setup.domain.clone();
        Self {
            every: input.output.constraints_every.max(2.0 * slice.setup.hole.mass),
            spectra: Spectra::new(slice),
            due: 0.0,
            peak: 0.0,
            reported: vec![[false; 2]; domain.shells()],
            domain,
        }
    }

    fn short_of(&self, direction: Direction) -> Vec<usize> {
        (0..self.reported.len()).filter(|&shell| self.reported[shell][direction as usize]).collect()
    }

    fn report(&mut self, time: f64, Shortfall { shell, direction, share, subject }: Shortfall) {
        if std::mem::replace(&mut self.reported[shell][direction as usize], true) {
            return;
        }
        let (key, value) = match direction {
            Direction::Radial => ("domain.radial_points", self.domain.radial_points[shell]),
            Direction::Angular => ("domain.lmax", self.domain.lmax),
        };
        let (count, edges) = (self.short_of(direction).len(), &self.domain.edges[shell..]);
        if count <= Self::MOST_WARNINGS {
            log::warn!(
                "t = {time}: shell {shell} (r = {:.2} to {:.2}) is under-resolved: its last coefficients are \
                 {share:.0e} of {subject}; raise {key} from {value}",
                edges[0],
                edges[1],
            );
        } else if count == Self::MOST_WARNINGS + 1 {
            log::warn!("t = {time}: {key} falls short on further shells; summary.json lists them all");
        }
    }
}

impl Observer for SpectrumSeries {
    fn name(&self) -> &'static str {
        "spectra"
    }

    fn every(&self) -> f64 {
        self.every
    }

    fn layout(&self) -> Layout {
        let table = |(shell, &points): (usize, &usize)| {
            let radial = (0..points).map(|k| format!("Chebyshev{k}"));
            let angular = (0..=self.domain.lmax).map(|l| format!("Degree{l}"));
            let legend = ["Time".into()].into_iter().chain(radial).chain(angular).collect();
            Table { path: format!("Spectra.dir/Shell{shell}.dat"), legend }
        };
        let tables = self.domain.radial_points.iter().enumerate().map(table).collect();
        Layout { file: "Reductions.h5".into(), tables, attributes: vec![] }
    }

    fn observe(&mut self, slice: &Slice) -> Vec<Vec<f64>> {
        if slice.time < self.due {
            return vec![];
        }
        self.due = slice.time * (1.0 + 1.0 / Self::THINNING);
        let spectra = self.spectra.measure(slice);
        for shortfall in shortfalls(&spectra, &self.domain.edges, &mut self.peak) {
            self.report(slice.time, shortfall);
        }
        spectra
            .iter()
            .map(|s| [&[slice.time][..], &s.departure.radial, &s.departure.angular].concat())
            .collect()
    }

    fn state(&self) -> Vec<f64> {
        [self.due, self.peak].into_iter().chain(self.reported.concat().into_iter().map(f64::from)).collect()
    }

    fn restore(&mut self, state: &[f64]) {
        (self.due, self.peak) = (state[0], state[1]);
        self.reported =
            state[2..].as_chunks().0.iter().map(|flags: &[f64; 2]| flags.map(|flag| flag > 0.0)).collect();
    }

    fn summary(&self) -> Vec<(String, serde_json::Value)> {
        let [radial, angular] =
            [Direction::Radial, Direction::Angular].map(|direction| self.short_of(direction));
        vec![("under_resolved_shells".into(), json!({ "radial_points": radial, "lmax": angular }))]
    }
}
