//! `Horizons.h5`, and the warning of a lost horizon.

use serde_json::json;

use crate::diagnostics::horizon::{Horizon, HorizonFinder};
use crate::evolution::Slice;
use crate::output::observer::{FileLayout, Observer, Table};
use crate::output::warnings::Warnings;
use crate::physics::kerr::{Kerr, length};
use crate::setup::Setup;

/// How far a tide may change the dimensionless spin, or the mass as a share of itself, before a warning.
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
    /// In a tide, the hole that the gauge and the excision sphere were made for.
    tidal: Option<Kerr>,
}

impl HorizonSeries {
    pub fn new(every: f64, setup: &Setup) -> Self {
        let finder = HorizonFinder::new(&setup.hole, &setup.domain);
        Self { every, finder, last: None, lost: false, tidal: setup.tide.map(|_| setup.hole) }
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
        ];
        tables.extend(self.tidal.map(|_| table("TidalMoments", &["Exx", "Exy", "Exz", "Eyy", "Eyz", "Ezz"])));
        FileLayout::new("Horizons.h5", tables)
    }

    fn observe(&mut self, slice: &Slice, warnings: &mut Warnings) -> Vec<Vec<f64>> {
        let Some(found) = self.finder.observe(slice) else { return vec![] };
        let time = slice.time;
        match (&found, self.lost) {
            (Err(cause), false) => {
                warnings.raise(format!("t = {time}: the apparent horizon AhA is lost: {cause}"))
            }
            (Ok(_), true) => log::warn!("t = {time}: the apparent horizon AhA is found again"),
            _ => {}
        }
        let has_drifted =
            |horizon: &Horizon| self.tidal.is_some_and(|hole| drift(&hole, horizon) > MOST_DRIFT);
        if found.as_ref().is_ok_and(has_drifted) && !self.last.as_ref().is_some_and(has_drifted) {
            warnings.raise(format!(
                "t = {time}: the hole's mass or spin has drifted by {MOST_DRIFT} from those that the gauge was fixed for, so \
                 the grid fits it ever less; watch the constraints, or start anew from the present mass and spin"
            ));
        }
        (self.lost, self.last) = (found.is_err(), found.ok());
        let Some(horizon) = &self.last else { return vec![] };
        let rows: [&[f64]; 8] = [
            &[horizon.area],
            &[horizon.irreducible_mass()],
            &[horizon.christodoulou_mass()],
            &horizon.center,
            &horizon.spin,
            &horizon.dimensionless_spin(),
            &horizon.ricci,
            &horizon.tidal_moments,
        ];
        rows[..7 + usize::from(self.tidal.is_some())].iter().map(|row| [&[time], *row].concat()).collect()
    }

    fn state(&self) -> Vec<f64> {
        let last = self.last.iter().flat_map(|h| [&[h.area][..], &h.center, &h.spin, &h.ricci].concat());
        [self.lost].map(f64::from).into_iter().chain(self.finder.shape.clone()).chain(last).collect()
    }

    fn restore(&mut self, state: &[f64]) {
        let (shape, last) = state[1..].split_at(self.finder.shape.len());
        (self.lost, self.finder.shape) = (state[0] > 0.0, shape.to_vec());
        self.last =
            last.try_into().ok().map(|[area, x, y, z, sx, sy, sz, least, greatest]: [f64; 9]| Horizon {
                area,
                center: [x, y, z],
                spin: [sx, sy, sz],
                ricci: [least, greatest],
                tidal_moments: [f64::NAN; 6],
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
