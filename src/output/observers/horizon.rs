//! `Horizons.h5`, and the warning of a lost horizon.

use serde_json::json;

use crate::diagnostics::horizon::{Horizon, HorizonFinder};
use crate::evolution::Slice;
use crate::output::observer::{FileLayout, Observer, Table};
use crate::output::warnings::Warnings;
use crate::setup::Setup;

pub struct HorizonSeries {
    every: f64,
    finder: HorizonFinder,
    last: Option<Horizon>,
    /// Whether the last search failed.
    lost: bool,
}

impl HorizonSeries {
    pub fn new(every: f64, setup: &Setup) -> Self {
        let finder = HorizonFinder::new(&setup.hole, &setup.domain);
        Self { every, finder, last: None, lost: false }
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
        let tables = vec![
            table("Area", &["Area"]),
            table("ArealMass", &["ArealMass"]),
            table("ChristodoulouMass", &["ChristodoulouMass"]),
            table("CoordCenterInertial", &["x", "y", "z"]),
            table("DimensionfulInertialSpin", &["Sx", "Sy", "Sz"]),
            table("chiInertial", &["chix", "chiy", "chiz"]),
            table("RicciScalar", &["Min", "Max"]),
        ];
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
        (self.lost, self.last) = (found.is_err(), found.ok());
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
        [self.lost].map(f64::from).into_iter().chain(self.finder.shape.clone()).chain(last).collect()
    }

    fn restore(&mut self, state: &[f64]) {
        let (shape, last) = state[1..].split_at(self.finder.shape.len());
        (self.lost, self.finder.shape) = (state[0] > 0.0, shape.to_vec());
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
        vec![("horizon".into(), json!(horizon))]
    }
}
