//! `Horizons.h5`, and the warning of a lost horizon.

use serde_json::json;

use super::observer::{FileLayout, Observer, Table};
use super::warnings::Warnings;
use crate::diagnostics::horizon::{Horizon, HorizonFinder};
use crate::evolution::Slice;
use crate::output::formats::series::HORIZONS;
use crate::physics::kerr::{Kerr, length};
use crate::setup::Setup;

/// How far the dimensionless spin may drift, or the mass as a share of itself, before a warning.
const MOST_DRIFT: f64 = 0.1;

fn drift(hole: &Kerr, horizon: &Horizon) -> f64 {
    let spin = horizon.dimensionless_spin();
    length(std::array::from_fn(|i| spin[i] - hole.spin[i]))
        .max((horizon.christodoulou_mass() / hole.mass - 1.0).abs())
}

pub struct HorizonSeries {
    every: f64,
    finder: HorizonFinder,
    last: Option<Horizon>,
    /// Whether the last search failed.
    lost: bool,
    /// In a driven run, the hole that the gauge and the excision sphere were made for.
    first_hole: Option<Kerr>,
    quadrupole_table: Option<&'static str>,
}

impl HorizonSeries {
    pub fn new(every: f64, setup: &Setup) -> Self {
        let finder = HorizonFinder::for_fluxes(setup);
        Self {
            every,
            finder,
            last: None,
            lost: false,
            first_hole: setup.problem.is_driven().then_some(setup.hole),
            quadrupole_table: setup.problem.quadrupole_table(),
        }
    }
}

impl Observer for HorizonSeries {
    fn name(&self) -> &'static str {
        "horizon"
    }

    fn every(&self) -> f64 {
        self.every
    }

    fn layout(&self) -> FileLayout {
        let table = |name: &str, columns: &[&str]| {
            Table::new(format!("AhA.dir/{name}.dat"), &[&["Time"], columns].concat())
        };
        let mut tables = vec![
            table("Area", &["Area"]),
            table("ArealMass", &["ArealMass"]),
            table("ChristodoulouMass", &["ChristodoulouMass"]),
            table("CoordCenterInertial", &["x", "y", "z"]),
            table("DimensionfulInertialSpin", &["Sx", "Sy", "Sz"]),
            table("chiInertial", &["chix", "chiy", "chiz"]),
            table("RicciScalar", &["Min", "Max"]),
            table("Fluxes", &["dM/dt", "dJx/dt", "dJy/dt", "dJz/dt"]),
        ];
        tables.extend(
            self.quadrupole_table.map(|name| table(name, &["Exx", "Exy", "Exz", "Eyy", "Eyz", "Ezz"])),
        );
        FileLayout::new(HORIZONS, tables)
    }

    fn observe(&mut self, slice: &Slice, warnings: &mut Warnings) -> Vec<Vec<f64>> {
        let Some(surface) = self.finder.find(slice) else { return vec![] };
        let found = surface.as_ref().map_err(|cause| *cause).and_then(|surface| self.finder.measure(surface));
        let time = slice.time;
        match (&found, self.lost) {
            (Err(cause), false) => {
                warnings.raise(format!("t = {time}: the apparent horizon AhA is lost: {cause}"))
            }
            (Ok(_), true) => log::warn!("t = {time}: the apparent horizon AhA is found again"),
            _ => {}
        }
        let has_drifted =
            |horizon: &Horizon| self.first_hole.is_some_and(|hole| drift(&hole, horizon) > MOST_DRIFT);
        if found.as_ref().is_ok_and(has_drifted) && !self.last.as_ref().is_some_and(has_drifted) {
            warnings.raise(format!(
                "t = {time}: the hole's mass or spin has drifted by {MOST_DRIFT} from those that the gauge was fixed for, so \
                 the grid fits it ever less; watch the constraints, or start anew from the present mass and spin"
            ));
        }
        self.lost = found.is_err();
        self.last = found.ok();
        let (Some(horizon), Ok(surface)) = (&self.last, surface) else { return vec![] };
        let flux = self.finder.flux(&surface, slice);
        let rows: [&[f64]; 9] = [
            &[horizon.area],
            &[horizon.irreducible_mass()],
            &[horizon.christodoulou_mass()],
            &horizon.center,
            &horizon.spin,
            &horizon.dimensionless_spin(),
            &horizon.ricci,
            &[&[flux.mass_rate()], &flux.torque[..]].concat(),
            &horizon.quadrupole,
        ];
        rows[..8 + usize::from(self.quadrupole_table.is_some())]
            .iter()
            .map(|row| [&[time], *row].concat())
            .collect()
    }

    fn state(&self) -> Vec<f64> {
        let last = self.last.iter().flat_map(|h| [&[h.area][..], &h.center, &h.spin, &h.ricci].concat());
        [self.lost].map(f64::from).into_iter().chain(self.finder.shape.clone()).chain(last).collect()
    }

    fn restore(&mut self, state: &[f64]) {
        let (shape, last) = state[1..].split_at(self.finder.shape.len());
        self.lost = state[0] > 0.0;
        self.finder.shape = shape.to_vec();
        self.last =
            last.try_into().ok().map(|[area, x, y, z, sx, sy, sz, least, greatest]: [f64; 9]| Horizon {
                area,
                center: [x, y, z],
                spin: [sx, sy, sz],
                ricci: [least, greatest],
                quadrupole: [f64::NAN; 6],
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
        vec![("horizon".into(), json!(horizon))]
    }
}
